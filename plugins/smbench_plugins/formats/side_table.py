"""Opening a table that an option names beside the graph's own."""

import re
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

import smbench
from smbench_plugins.formats import names

_OWN_FILE_ONLY = re.compile(r"; (choose with :sheet=|name the right :delimiter= or :format=)")
_GLIMPSE = 200  # rows


@dataclass(frozen=True)
class SideTables:
    """The graph's file, with those of its options that hold for its side tables too."""

    file: smbench.InputFile
    decimal: str | None
    comments: bool | None
    ignore: str | None = None
    _ignored: set[str] = field(default_factory=set)
    _columns: list[str] = field(default_factory=list)

    def ignore_in(self, table: smbench.Table, *, is_own: bool = False) -> None:
        """Mark those of the columns in `ignore=` that this table has. In a side table, a number is an unnamed one."""
        header = table.header or [""] * table.width
        self._columns.extend(filter(None, header))
        for name in self._names():
            is_number = name.isdecimal() and not table.find([name])
            is_of_named_column = is_number and any(header[int(name) - 1 : int(name)])
            if is_of_named_column and not is_own:
                continue
            with suppress(smbench.InputError):  # another of the tables may have it
                table.ignore(name)
                self._ignored.add(name)

    def check_ignored(self) -> None:
        if strays := [name for name in self._names() if name not in self._ignored]:
            known = (
                f"; the columns are {', '.join(dict.fromkeys(self._columns))}"
                if self._columns
                else ""
            )
            raise smbench.InputError(f"unknown column {strays[0]!r} in :ignore={known}")

    def _names(self) -> list[str]:
        return [name.strip() for name in self.ignore.split("|")] if self.ignore else []

    @contextmanager
    def table(
        self,
        path: Path,
        is_header: Callable[[list[str]], bool],
        used: Container[str],
        expected: str,
    ) -> Iterator[smbench.Table]:
        """In a workbook, ``path`` may be the name of another sheet. ``used`` are the labels in the graph's file.

        ``expected`` says what its header must hold. Afterwards its marks become doubts.
        """
        own = self.file
        sheet = path.name if not path.exists() and own.suffix in (".xlsx", ".xlsm") else None
        file = own if sheet else smbench.InputFile(path, encoding=own.encoding)
        try:
            read = partial(smbench.read_table, file, is_header, sheet=sheet, comments=self.comments)
            table = read(
                header=_needs_header(read(ragged=True, stop=_GLIMPSE), is_header, expected)
            )
            for remark in () if sheet else file.notes:
                own.notes.append(type(remark)(f"{path.name}: {_OWN_FILE_ONLY.sub('', remark)}"))
            table = _without_total(table, path, used)
            yield table
            table.warn_of_marks(f"{path.name}: ")
        except smbench.InputError as error:
            text = _OWN_FILE_ONLY.sub("; keep that table in a file of its own", str(error))
            raise smbench.InputError(text).within(file.name) from None


def _needs_header(
    top: smbench.Table, is_header: Callable[[list[str]], bool], expected: str
) -> bool | None:
    """Return true if the first row must be taken for the header. Only a table of two columns can do without one."""
    if top.header is not None or top.width <= 2:
        return None
    first_row = [top.cells(column, 1)[0] for column in range(top.width)]
    if not is_header(first_row):
        raise smbench.InputError(
            f"{top.place(0)}: no row names the columns as smbench needs them; {expected}"
        )
    return True  # a third name that is a number, such as a year, made the row look like a weighted edge


def _without_total(table: smbench.Table, path: Path, used: Container[str]) -> smbench.Table:
    last = np.arange(len(table)) == len(table) - 1
    row = table.select(last)
    label = next((cell for column in range(row.width) for cell in row.cells(column) if cell), "")
    if label in used or not names.TOTAL.fullmatch(names.key(label)):
        return table
    smbench.warn(
        f"{path.name}: left out the last row, {label!r}, as a total; if it is a vertex, move it up"
    )
    return table.select(~last)

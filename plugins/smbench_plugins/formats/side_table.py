"""Opening a *side table*: one that the option ``pairs=`` or ``vertices=`` names.

The graph's own file is the *main* one. Some of its options hold for the side tables too, and
``ignore=`` may name columns of any of them. So a reader makes one `SideTables`, hands it to
`linking.py` and `vertex_table.py`, and in the end asks it whether every ignored column was found.
"""

import re
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

import smbench
from smbench_plugins.formats import names

# "; choose with :sheet=", at the end of a message. These options do not reach a side table.
_ADVICE_FOR_MAIN_FILE = re.compile(
    r"; (choose with :sheet=|name the right :delimiter= or :format=)"
)
_ROWS_SAMPLED = 200  # to see whether there is a header


@dataclass(frozen=True)
class SideTables:
    """The main file, with those of the user's options that hold for its side tables too."""

    file: smbench.InputFile
    decimal: str | None
    comments: bool | None
    ignore: str | None = None
    _found_names: set[str] = field(default_factory=set)  # those in `ignore` that some table has
    _all_headers: list[str] = field(default_factory=list)  # of the tables so far, for an error

    def ignore_in(self, table: smbench.Table, *, is_main: bool = False) -> None:
        """Ignore those of the columns in ``ignore=`` that this table has.

        A number may mean any column of the main table, but in a side table only an unnamed one.
        """
        header = table.header or [""] * table.width
        self._all_headers.extend(filter(None, header))
        for name in self._names_to_ignore():
            is_number = name.isdecimal() and not table.find([name])
            # A slice, as the number may be beyond this table's last column.
            numbers_a_named_column = is_number and any(header[int(name) - 1 : int(name)])
            if numbers_a_named_column and not is_main:
                continue
            with suppress(smbench.InputError):  # another of the tables may have it
                table.ignore(name)
                self._found_names.add(name)

    def check_ignored(self) -> None:
        """Refuse a name in ``ignore=`` that no table had. Call it after all have been read."""
        unknown = [name for name in self._names_to_ignore() if name not in self._found_names]
        if not unknown:
            return
        fault = f"unknown column {unknown[0]!r} in :ignore="
        if self._all_headers:
            fault += f"; the columns are {', '.join(dict.fromkeys(self._all_headers))}"
        raise smbench.InputError(fault)

    def _names_to_ignore(self) -> list[str]:
        return [name.strip() for name in self.ignore.split("|")] if self.ignore else []

    @contextmanager
    def table(
        self,
        path: Path,
        is_header: Callable[[list[str]], bool],
        labels: Container[str],
        expected: str,
    ) -> Iterator[smbench.Table]:
        """Yield a side table. An error within the block gets the name of that table's file.

        If the main file is a workbook, ``path`` may be the title of another of its sheets.
        ``labels`` are those in the main file, and ``expected`` tells the user what the header must
        hold. After the block, there are warnings of a workbook's struck, hidden or commented cells.
        """
        is_sheet = not path.exists() and self.file.suffix in (".xlsx", ".xlsm")
        sheet = path.name if is_sheet else None
        file = self.file if sheet else smbench.InputFile(path, encoding=self.file.encoding)
        try:
            read = partial(smbench.read_table, file, is_header, sheet=sheet, comments=self.comments)
            top = read(ragged=True, stop=_ROWS_SAMPLED)
            table = read(header=_header_setting(top, is_header, expected))
            if not sheet:
                self._take_over_notes(file, path)
            table = _without_total(table, path, labels)
            yield table
            table.warn_of_marks(f"{path.name}: ")
        except smbench.InputError as error:
            text = _ADVICE_FOR_MAIN_FILE.sub("; keep that table in a file of its own", str(error))
            raise smbench.InputError(text).within(file.name) from None

    def _take_over_notes(self, side_file: smbench.InputFile, path: Path) -> None:
        """Copy a side file's notes to the main file, as only those reach the graph."""
        for remark in side_file.notes:
            text = f"{path.name}: {_ADVICE_FOR_MAIN_FILE.sub('', remark)}"
            self.file.notes.append(type(remark)(text))  # its type says whether it is a warning


def _header_setting(
    top: smbench.Table, is_header: Callable[[list[str]], bool], expected: str
) -> bool | None:
    """Return the argument ``header`` for `read_table`.

    ``top`` is the table's first rows, read without that argument. Only a table of one or two
    columns can do without a header.
    """
    if top.header is not None or top.width <= 2:
        return None
    first_row = [top.cells(column, 1)[0] for column in range(top.width)]
    if not is_header(first_row):
        raise smbench.InputError(
            f"{top.place(0)}: no row names the columns as smbench needs them; {expected}"
        )
    # A third name that is a number, such as a year, made the row look like a weighted edge.
    return True


def _without_total(table: smbench.Table, path: Path, labels: Container[str]) -> smbench.Table:
    """Leave out a last row that starts with a word such as ``Total``, unless that is a vertex."""
    is_last = np.arange(len(table)) == len(table) - 1
    last_row = table.select(is_last)
    cells = [cell for column in range(last_row.width) for cell in last_row.cells(column)]
    first_text = next(filter(None, cells), "")
    if first_text in labels or not names.TOTAL.fullmatch(names.key(first_text)):
        return table
    smbench.warn(
        f"{path.name}: left out the last row, {first_text!r}, as a total; "
        "if it is a vertex, move it up"
    )
    return table.select(~is_last)

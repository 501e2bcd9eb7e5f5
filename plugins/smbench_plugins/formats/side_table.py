"""Opening a table that an option names beside the graph's own."""

import re
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import smbench
from smbench_plugins.formats import names

_OWN_FILE_ONLY = re.compile(r"; (choose with :sheet=|name the right :delimiter= or :format=)")


@dataclass(frozen=True)
class Beside:
    """The graph's file, with those of its options that hold for its side tables too."""

    file: smbench.InputFile
    decimal: str | None
    comments: bool | None

    @contextmanager
    def table(
        self, path: Path, is_header: Callable[[list[str]], bool], used: Container[str]
    ) -> Iterator[smbench.Table]:
        """In a workbook, ``path`` may be the name of another sheet. ``used`` are the labels in the graph's file."""
        own = self.file
        sheet = path.name if not path.exists() and own.suffix in (".xlsx", ".xlsm") else None
        file = own if sheet else smbench.InputFile(path, encoding=own.encoding, max_edges=own.max_vertices)
        try:
            table = smbench.read_table(file, is_header, sheet=sheet, comments=self.comments)
            for remark in () if sheet else file.notes:
                own.notes.append(type(remark)(f"{path.name}: {_OWN_FILE_ONLY.sub('', remark)}"))
            yield _without_total(table, path, used)
        except smbench.InputError as error:
            text = _OWN_FILE_ONLY.sub("; keep that table in a file of its own", str(error))
            raise smbench.InputError(text).within(file.name) from None


def _without_total(table: smbench.Table, path: Path, used: Container[str]) -> smbench.Table:
    last = np.arange(len(table)) == len(table) - 1
    row = table.select(last)
    label = next((cell for column in range(row.width) for cell in row.cells(column) if cell), "")
    if label in used or not names.TOTAL.fullmatch(names.key(label)):
        return table
    smbench.warn(f"{path.name}: left out the last row, {label!r}, as a total; if it is a vertex, move it up")
    return table.select(~last)

"""What a reader keeps of a user's table: the cells that it did not use, and whom each row is about.

Such a cell may hold a remark like "do not transplant". `Table.as_source` makes these records, and a
graph carries them. Only `match` looks at them, to show them beside each transplant it proposes.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from smbench.model.arrays import Ints
from smbench.model.marks import Mark


class UnusedColumn(NamedTuple):
    """A column that the reader did not use."""

    name: str
    """Its header, or its number if it has none."""
    option: str | None
    """What ``:ignore=`` calls it. ``None`` if it has no name that an option can hold."""
    is_ignored: bool
    """Whether it was marked as ignored, and not just left out."""
    cells: Callable[[], list[str]]
    """Returns its cells. It is a call, so that a large file stays packed until it is needed."""


class TableWarning(NamedTuple):
    """One of the warnings that a reader gave about a table."""

    text: str
    column: str | None
    """The name of the unused column that it is about, if any."""
    only_lists_cells: bool
    """Whether it says no more than that some rows hold cells or marks which were not understood."""


@dataclass(frozen=True, eq=False)
class SourceTable:
    """A table as it was read. Its rows are numbered from 0, and its marks go by those numbers."""

    file: str
    sheet: str | None
    """The name of its sheet, if the file is a workbook."""
    lines: Ints | None
    """Where each row stands in the file, if that is known."""
    columns: tuple[UnusedColumn, ...]
    marks: tuple[Mark, ...] = ()
    """The strikes, comments and the like that a workbook has on its rows."""
    warnings: tuple[TableWarning, ...] = ()
    labels: Sequence[Hashable] = ()
    """The labels of the vertices that the rows are about."""
    ends: tuple[Ints, ...] = ()
    """Whom each row is about, as indices into `labels`, or -1 for nobody.

    A table of vertices has one array, and a table of edges has two.
    """
    donors: Sequence[str] | None = None
    """The donor of each row, who belongs to its first end."""

    def without_column(self, name: str) -> "SourceTable":
        """Return the table as it would be had the reader used the column of this name."""
        columns = tuple(column for column in self.columns if column.name != name)
        warnings = tuple(warning for warning in self.warnings if warning.column != name)
        return replace(self, columns=columns, warnings=warnings)

"""What a reader keeps of a user's table: the cells that it did not use, and whose they are.

Such a cell may hold a remark like "do not transplant". So for each row we also keep the vertex, or
the two ends of the edge, that the row describes. `Table.as_source`, in `files/table.py`, makes a
`SourceTable`, and the graph carries it. The command ``smbench match`` then shows the unused cells
beside each transplant that it proposes: see `programme/review/`.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from smbench.model.arrays import Ints
from smbench.model.marks import Mark


class UnusedColumn(NamedTuple):
    """A column that the reader did not use."""

    name: str
    """Its header. If it has none, its number from 1, as in ``column 3``."""
    option: str | None
    """What a user writes after ``:ignore=`` to declare the column harmless.

    It is ``None`` if the column has no header that can be written there.
    """
    is_ignored: bool
    """Whether it was declared harmless, as by ``:ignore=``. If not, the reader did not know it."""
    cells: Callable[[], list[str]]
    """Returns its cells. Until it is called, those of a large file stay in a compact array."""
    is_ignored_by_user: bool = False
    """Whether ``:ignore=`` named it. A reader may also ignore a column of its own accord."""


class TableWarning(NamedTuple):
    """One of the warnings that a reader gave about a table."""

    text: str
    column: str | None
    """The name of the unused column that it is about, if any."""
    only_lists_cells: bool
    """Whether it only names some cells, or some `Mark` on rows, that were not understood.

    An example is "left out the column 'remark', with 'urgent'". `match` drops such a warning, and
    instead names those of the cells that concern its transplants.
    """


@dataclass(frozen=True, eq=False)
class SourceTable:
    """A table as it was read. Its rows are numbered from 0, here and in `Mark.row`."""

    file: str
    sheet: str | None
    """The name of its sheet, if the file is a workbook."""
    lines: Ints | None
    """For each row, its line in the text or its number in the sheet, from 1, if that is known."""
    columns: tuple[UnusedColumn, ...]
    marks: tuple[Mark, ...] = ()
    """In a workbook, the rows that are struck through, are hidden, have comments, and the like."""
    warnings: tuple[TableWarning, ...] = ()
    labels: Sequence[Hashable] = ()
    """The labels of the vertices that the rows describe."""
    ends: tuple[Ints, ...] = ()
    """The vertices that each row describes, as indices into `labels`.

    A table of edges has two arrays, with each row's first end and its second. A table of vertices
    has one, with each row's vertex. The index is -1 where a row describes no vertex of the graph.
    There is no array if the reader did not say what the rows describe.
    """
    donors: Sequence[str] | None = None
    """The name of each row's donor, or ``None`` if the table does not name donors.

    The donor belongs to the row's vertex in ``ends[0]``.
    """

    def without_column(self, name: str) -> "SourceTable":
        """Return a copy without the unused column of this name, and without the warnings on it.

        This is for a column that turns out to be used after all, for example as the costs.
        """
        columns = tuple(column for column in self.columns if column.name != name)
        warnings = tuple(warning for warning in self.warnings if warning.column != name)
        return replace(self, columns=columns, warnings=warnings)

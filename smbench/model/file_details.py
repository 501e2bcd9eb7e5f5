"""What a graph remembers of the file that it was read from, apart from its vertices and edges.

None of it changes a weight or a chance. It lets an error name a line, lets `match` show the cells
that no reader used, and gives back the arcs of a directed file. Each graph holds one `FileDetails`,
which other modules reach through `file_details_of` and `with_file_details` in `graph.py`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from smbench.model.source_tables import SourceTable

_DEFAULT_DECIMAL_MARKS = (None, ".")


class CostFault(NamedTuple):
    """A cell whose number could not be a cost."""

    place: str
    """Where the cell is, in words for an error message."""
    value: float
    """The number in the cell, or NaN if it has none."""


@dataclass(frozen=True, eq=False)
class FileDetails:
    """The details of a graph's file. A graph that was made in Python has the defaults.

    Only `vertex_marks` counts for the key of a saved row, because it decides how costs are read.
    """

    make_pool: Callable[[], Any] | None = None
    """Makes the `Pool` of the arcs that the graph's edges came from. ``None`` without arcs."""
    headers: tuple[str, str] | None = None
    """The file's names for the columns that hold the two ends of an edge."""
    unread_columns: Mapping[str, str] = field(default_factory=dict)
    """The columns of `Graph.vertex_data` that were neither used nor ignored, with their files."""
    tables: tuple[SourceTable, ...] = ()
    """The tables that were read, with the cells that were not used."""
    cost_faults: Mapping[str, CostFault] = field(default_factory=dict)
    """For a column of `Graph.edge_data`, its first row that could not be a cost.

    That is an error only if the user later names the column as the costs.
    """
    failure_faults: Mapping[str, str] = field(default_factory=dict)
    """For a column ``will fail``, its first faulty row in words. That is an error under --runs."""
    vertex_places: tuple[str, ...] = ()
    """Where each vertex is listed, for error messages. It is empty if that is not known."""
    vertex_marks: tuple[str | None, str] | None = None
    """The `decimal_marks` that the reader gave for `Graph.vertex_data`, if it gave any."""

    @property
    def decimal_marks(self) -> tuple[str | None, str]:
        """The decimal mark that the user named, or ``None``, and the one usual in such a table."""
        return self.vertex_marks or _DEFAULT_DECIMAL_MARKS

    def for_pool(self, of_pool: "FileDetails") -> "FileDetails":
        """Return a pool's details, ``of_pool``, with those that it takes from its two-way graph.

        The pool keeps its own details of the vertices, since it also has the altruists.
        """
        return replace(
            of_pool,
            headers=self.headers,
            unread_columns=self.unread_columns,
            tables=self.tables,
            cost_faults=self.cost_faults,
            failure_faults=self.failure_faults,
        )

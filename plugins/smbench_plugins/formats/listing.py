"""A graph between being read and being assembled.

A `Listing` holds the vertices' labels, and a *record* for each edge or arc as the file lists it.
Records may still repeat, or be self-loops. A reader makes a listing, passes it through steps that
each return a changed copy, and ends with `Listing.graph`, which calls `smbench.assemble`.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

import smbench
from smbench_plugins.formats.ids import doubt_ids, tidied
from smbench_plugins.formats.options import Ids

Indices = NDArray[np.integer[Any]]
Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Listing:
    """The vertices and records of a file. All fields but the last two go to `smbench.assemble`."""

    labels: list[str]
    u: Indices
    """Each record's first end, as an index into `labels`. In an arc, this end gives."""
    v: Indices
    """Each record's second end."""
    place: Callable[[int], str]
    """Says where a record stands in the file, for an error."""
    weight: Floats | None = None
    p_edge: Floats | None = None
    directed: bool = False
    p_vertex: Floats | None = None
    altruists: Sequence[int] = ()
    donors: list[str] | None = None
    """The name of each record's donor."""
    vertex_data: dict[str, list[str]] | None = None
    """Further columns of the vertices, by name."""
    donor_vertices: dict[str, int] | None = None
    """The vertex of every donor, also of those who have no record."""
    headers: tuple[str, str] | None = None
    """The file's names for the columns of the two ends."""
    unread_columns: dict[str, str] | None = None
    """Those of `vertex_data` that were not understood, each with the name of its file."""
    edge_data: dict[str, Floats] | None = None
    """Further numbers for each record, such as costs, by name."""
    vertex_places: Sequence[str] = ()
    """Where each vertex is listed, for errors about its cost or its times."""
    vertex_marks: tuple[str | None, str] | None = None
    """For costs in `vertex_data`: the decimal mark that the user named, and the usual one."""
    tables: tuple[Any, ...] = ()
    """The unused cells of other tables, from `Table.as_source`.

    Those of `table` are added only in `graph`, as its rows' vertices may yet be renumbered.
    """
    table: smbench.Table | None = None
    """The table from whose rows the records came, if there is one."""
    rows: Indices | None = None
    """The row of `table` behind each record. It is ``None`` while every row has a record."""

    def only(self, mask: NDArray[np.bool_]) -> "Listing":
        """Return the listing with those records at which the mask is true. All vertices stay."""
        if mask.all():
            return self
        kept = np.flatnonzero(mask)
        return replace(
            self,
            u=self.u[kept],
            v=self.v[kept],
            place=lambda record: self.place(int(kept[record])),
            weight=None if self.weight is None else self.weight[kept],
            p_edge=None if self.p_edge is None else self.p_edge[kept],
            donors=self.donors and [self.donors[record] for record in kept],
            edge_data={name: values[kept] for name, values in (self.edge_data or {}).items()},
            rows=kept if self.rows is None else self.rows[kept],
        )

    def renumbered(self, labels: list[str], new_index: Indices) -> "Listing":
        """Return the same records among other vertices, which have these labels.

        ``new_index`` has each old vertex's index among them, or -1 if it has none. Its records then
        have -1 as an end. The vertices' chances and columns are not changed: the caller must do so.
        """
        altruists = {int(new_index[vertex]) for vertex in self.altruists} - {-1}
        donor_vertices = {
            donor: int(new_index[vertex])
            for donor, vertex in (self.donor_vertices or {}).items()
            if new_index[vertex] >= 0
        }
        return replace(
            self,
            labels=labels,
            u=new_index[self.u],
            v=new_index[self.v],
            altruists=sorted(altruists),
            donor_vertices=donor_vertices,
        )

    def with_ids(self, ids: Ids) -> "Listing":
        """Warn of doubtful labels, and return the listing with them tidied if ``ids`` asks for it.

        Every format whose labels are the file's own calls this, with the user's option.
        """
        if ids != "text":
            doubt_ids(self.labels)
        changes = tidied(self.labels) if ids == "tidy" else {}
        return self._merged(changes) if changes else self

    def _merged(self, changes: Mapping[str, str | None]) -> "Listing":
        """Merge each label in ``changes`` into the one that it maps to, which keeps its own data.

        A label that becomes ``None`` goes, with its records.
        """
        staying = [old for old, label in enumerate(self.labels) if label not in changes]
        vertex_of = {self.labels[old]: new for new, old in enumerate(staying)}
        final_labels = (changes.get(label, label) for label in self.labels)
        new_index = np.array([vertex_of.get(label or "", -1) for label in final_labels], np.int32)

        vertex_data = {}
        for name, column in (self.vertex_data or {}).items():
            vertex_data[name] = [column[old] for old in staying]
        places = [self.vertex_places[old] for old in staying] if self.vertex_places else []
        merged = replace(
            self.renumbered(list(vertex_of), new_index),
            p_vertex=None if self.p_vertex is None else self.p_vertex[staying],
            vertex_data=vertex_data,
            vertex_places=places,
        )
        return merged.only((merged.u >= 0) & (merged.v >= 0))

    def two_sided(self, unlisted: Callable[[list[str], int], list[str]]) -> "Listing":
        """Return the listing with `u` and `v` as two sides, so that worker 1 is not job 1.

        ``unlisted(labels, side)`` is given the labels of a side, which is 0 or 1. It returns the
        labels of that side's further vertices, which have no edge.
        """
        left_vertices, u = np.unique(self.u, return_inverse=True)
        right_vertices, v = np.unique(self.v, return_inverse=True)
        left = [self.labels[vertex] for vertex in left_vertices]
        right = [self.labels[vertex] for vertex in right_vertices]
        added_left = unlisted(left, 0)
        added_right = unlisted(right, 1)
        left += added_left
        right += added_right
        if set(left).isdisjoint(right):
            return replace(self, labels=[*self.labels, *added_left, *added_right])

        smbench.note(
            "the two sides share names, so they are told apart as 'left NAME' and 'right NAME'"
        )
        labels = [f"left {label}" for label in left] + [f"right {label}" for label in right]
        return replace(self, labels=labels, u=u, v=v + len(left))

    def graph(self, file: smbench.InputFile) -> smbench.Graph:
        """Return the finished graph, if it is within the file's limits."""
        file.check_size(len(self.labels), len(self.u))
        arguments = dict(vars(self))
        del arguments["table"], arguments["rows"]
        if self.table is not None:
            arguments["tables"] = (self._unused_cells(self.table), *self.tables)
        return smbench.assemble(**arguments)

    def _unused_cells(self, table: smbench.Table) -> Any:
        """Return `Table.as_source`, with each row's edge. A row without one has ends of -1."""
        if self.rows is None:
            return table.as_source(self.labels, self.u, self.v, donors=self.donors)

        u = np.full(len(table), -1)
        v = np.full(len(table), -1)
        u[self.rows] = self.u
        v[self.rows] = self.v
        donors = None
        if self.donors:
            donor_of_row = dict(zip(self.rows.tolist(), self.donors, strict=True))
            donors = [donor_of_row.get(row, "") for row in range(len(table))]
        return table.as_source(self.labels, u, v, donors=donors)

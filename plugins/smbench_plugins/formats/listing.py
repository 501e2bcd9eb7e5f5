"""Edges out of a table, between reading them and assembling them."""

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
    """The arguments of `assemble`, and the table that has a row for each record, if there is one."""

    labels: list[str]
    u: Indices
    v: Indices
    weight: Floats | None
    p_edge: Floats | None
    place: Callable[[int], str]
    directed: bool = False
    p_vertex: Floats | None = None
    altruists: Sequence[int] = ()
    donors: list[str] | None = None
    vertex_data: dict[str, list[str]] | None = None
    donor_vertices: dict[str, int] | None = None
    headers: tuple[str, str] | None = None
    unread_columns: dict[str, str] | None = None
    edge_data: dict[str, Floats] | None = None
    vertex_places: Sequence[str] = ()
    vertex_marks: tuple[str | None, str] | None = None
    tables: tuple[Any, ...] = ()
    """From `Table.as_source`, for all tables but `table`, whose vertices are known only in the end."""
    table: smbench.Table | None = None
    rows: Indices | None = None
    """The row of `table` behind each record, once some records are gone."""

    def only(self, rows: NDArray[np.bool_]) -> "Listing":
        """The vertices all stay."""
        if rows.all():
            return self
        kept = np.flatnonzero(rows)
        weight, p_edge = (
            None if values is None else values[kept] for values in (self.weight, self.p_edge)
        )
        u, v, donors = (
            self.u[kept],
            self.v[kept],
            self.donors and [self.donors[row] for row in kept],
        )
        data = {name: values[kept] for name, values in (self.edge_data or {}).items()}
        moved = replace(self, u=u, v=v, donors=donors, weight=weight, p_edge=p_edge, edge_data=data)
        table_rows = kept if self.rows is None else self.rows[kept]
        return replace(moved, rows=table_rows, place=lambda row: self.place(int(kept[row])))

    def renumbered(self, labels: list[str], new: Indices) -> "Listing":
        """Among other vertices. ``new`` has each old one's number there, or -1, which its edges then have too."""
        altruists = sorted({int(new[vertex]) for vertex in self.altruists} - {-1})
        donors = {
            name: int(new[own])
            for name, own in (self.donor_vertices or {}).items()
            if new[own] >= 0
        }
        return replace(
            self,
            labels=labels,
            u=new[self.u],
            v=new[self.v],
            altruists=altruists,
            donor_vertices=donors,
        )

    def with_ids(self, ids: Ids) -> "Listing":
        """The one check of ids, for every format whose labels are the file's own."""
        if ids != "text":
            doubt_ids(self.labels)
        return (
            self._renamed(changes) if ids == "tidy" and (changes := tidied(self.labels)) else self
        )

    def _renamed(self, changes: Mapping[str, str | None]) -> "Listing":
        """Merge labels into others, whose own chances and columns count. One that becomes None goes, with its rows."""
        stays = [index for index, label in enumerate(self.labels) if label not in changes]
        number = {self.labels[old]: index for index, old in enumerate(stays)}
        new = np.array(
            [number.get(changes.get(label, label) or "", -1) for label in self.labels], np.int32
        )
        p_vertex = None if self.p_vertex is None else self.p_vertex[stays]
        data = {
            key: [column[old] for old in stays] for key, column in (self.vertex_data or {}).items()
        }
        merged = replace(self.renumbered(list(number), new), p_vertex=p_vertex, vertex_data=data)
        return merged.only((merged.u >= 0) & (merged.v >= 0))

    def two_sided(
        self, unlisted: Callable[[list[str], int], list[str]] = lambda labels, side: []
    ) -> "Listing":
        """Worker 1 and job 1 are two vertices. ``unlisted`` adds to a side the vertices without an edge."""
        (lefts, u), (rights, v) = (
            np.unique(self.u, return_inverse=True),
            np.unique(self.v, return_inverse=True),
        )
        left, right = ([self.labels[index] for index in side] for side in (lefts, rights))
        left, right = left + unlisted(left, 0), right + unlisted(right, 1)
        if set(left).isdisjoint(right):
            return replace(self, labels=[*self.labels, *left[len(lefts) :], *right[len(rights) :]])
        smbench.note(
            "the two sides share names, so they are told apart as 'left NAME' and 'right NAME'"
        )
        labels = [f"left {label}" for label in left] + [f"right {label}" for label in right]
        return replace(self, labels=labels, u=u, v=v + len(left))

    def graph(self, file: smbench.InputFile) -> smbench.Graph:
        file.check_size(len(self.labels), len(self.u))
        arguments = {
            name: value for name, value in vars(self).items() if name not in ("table", "rows")
        }
        if self.table is not None:
            arguments["tables"] = (self._source(self.table), *self.tables)
        return smbench.assemble(**arguments)

    def _source(self, table: smbench.Table) -> Any:
        """Say of each row of the table which edge it became. One that became none keeps the ends -1."""
        if self.rows is None:
            return table.as_source(self.labels, self.u, self.v, donors=self.donors)
        u, v = np.full(len(table), -1), np.full(len(table), -1)
        u[self.rows], v[self.rows] = self.u, self.v
        donor_of_row = (
            dict(zip(self.rows.tolist(), self.donors, strict=True)) if self.donors else None
        )
        donors = [donor_of_row.get(row, "") for row in range(len(table))] if donor_of_row else None
        return table.as_source(self.labels, u, v, donors=donors)

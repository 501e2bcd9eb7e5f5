"""Edges out of a table, between reading them and assembling them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

import smbench

Indices = NDArray[np.integer[Any]]
Floats = NDArray[np.float64]
MARKS = {"comma": ",", "point": ".", None: None}


@dataclass(frozen=True)
class Listing:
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

    def only(self, rows: NDArray[np.bool_]) -> "Listing":
        """The vertices all stay."""
        if rows.all():
            return self
        kept = np.flatnonzero(rows)
        weight, p_edge = (None if values is None else values[kept] for values in (self.weight, self.p_edge))
        ends: dict[str, Any] = {"u": self.u[kept], "v": self.v[kept]}
        return replace(self, **ends, weight=weight, p_edge=p_edge, place=lambda row: self.place(int(kept[row])))

    def renamed(self, changes: Mapping[str, str | None]) -> "Listing":
        """Merge labels into others. One that becomes None goes, with its rows."""
        number = {label: index for index, label in enumerate(label for label in self.labels if label not in changes)}
        new = np.array([number.get(changes.get(label, label) or "", -1) for label in self.labels], np.int32)
        u, v = new[self.u], new[self.v]
        return replace(self, labels=list(number), u=u, v=v).only((u >= 0) & (v >= 0))

    def two_sided(self, unlisted: Callable[[list[str], int], list[str]] = lambda labels, side: []) -> "Listing":
        """Worker 1 and job 1 are two vertices. ``unlisted`` adds to a side the vertices without an edge."""
        (lefts, u), (rights, v) = np.unique(self.u, return_inverse=True), np.unique(self.v, return_inverse=True)
        left, right = ([self.labels[index] for index in side] for side in (lefts, rights))
        left, right = left + unlisted(left, 0), right + unlisted(right, 1)
        if set(left).isdisjoint(right):
            return replace(self, labels=[*self.labels, *left[len(lefts) :], *right[len(rights) :]])
        smbench.note("the two sides share names, so they are told apart as 'left NAME' and 'right NAME'")
        labels = [f"left {label}" for label in left] + [f"right {label}" for label in right]
        return replace(self, labels=labels, u=u, v=v + len(left))

    def graph(self, file: smbench.InputFile) -> smbench.Graph:
        file.check_size(len(self.labels), len(self.u))
        fields = self.labels, self.u, self.v, self.weight, self.p_edge, self.p_vertex
        return smbench.assemble(
            *fields,
            directed=self.directed,
            altruists=self.altruists,
            donors=self.donors,
            vertex_data=self.vertex_data,
            place=self.place,
            donor_vertices=self.donor_vertices,
            headers=self.headers,
        )


def probabilities(table: smbench.Table, column: int, decimal: str | None) -> Floats:
    chances = table.numbers(column, "probability", decimal=MARKS[decimal], percent=True)
    if table.header and "%" in table.header[column] and not any("%" in cell for cell in table.cells(column, 200)):
        chances /= 100
    if len(impossible := np.flatnonzero(~((chances >= 0) & (chances <= 1)))):
        row = int(impossible[0])
        raise smbench.InputError(f"{table.place(row)}: the probability {chances[row]:g} is not between 0 and 1")
    return chances

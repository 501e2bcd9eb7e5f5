"""From edges as people record them, with repeats, loops and directions, to the arrays of a simple graph."""

import copy
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from smbench.base.errors import InputError, plural
from smbench.model.arrays import MAX_WEIGHT, Bools, Floats, Ints, altruist_mask, pair_keys
from smbench.model.file_details import CostFault, FileDetails
from smbench.model.spares import Spares, best_of_each_arc

_SLIP = 0.01  # of the rows; fewer reversed ones than that are slips in a list of edges, not a sign of arcs


class TwoWayNote(str):
    """A note on how two-way exchanges were made of arcs. It does not hold for the pool."""

    __slots__ = ()


@dataclass
class Records:
    """The arguments of `assemble`, with a number for each record in every array."""

    labels: Sequence[Hashable]
    u: Ints
    v: Ints
    weight: Floats
    p_edge: Floats | None
    p_vertex: ArrayLike | None
    directed: bool
    altruists: ArrayLike
    vertex_data: Mapping[str, Sequence[str]]
    place: Callable[[int], str]
    donors: Sequence[str] | None = None
    donor_vertices: Mapping[str, int] = field(default_factory=dict)
    headers: tuple[str, str] | None = None
    unread: Mapping[str, str] = field(default_factory=dict)
    edge_data: Mapping[str, Floats] = field(default_factory=dict)
    vertex_places: Sequence[str] = ()
    vertex_marks: tuple[str | None, str] | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def simplified(self) -> tuple[dict[str, Any], Callable[[], dict[str, Any]] | None]:
        """The arguments of a `Graph`, and if the records are arcs, a call that gives those of its `Pool`."""
        self._check_numbers()
        donors = self.donors if self.directed else None
        faults, self.edge_data = self._cost_faults(), self._dearest()
        distinct = self._merge_repeats(self._drop_loops(), donors)
        kept = distinct if donors is None else self._choose_donors(distinct, donors)
        altruists = altruist_mask(self.altruists, len(self.labels))
        pool = partial(self._detached()._pool, kept, distinct, altruists) if self.directed else None
        pairs = self
        if altruists.any():
            self.notes.append(
                TwoWayNote(f"left out {plural(int(altruists.sum()), 'altruist')}, with their arcs")
            )
            kept, pairs = (
                kept[~(altruists[self.u[kept]] | altruists[self.v[kept]])],
                self._without(altruists),
            )
        edges = pairs._exchanges(kept) if self.directed else pairs._arguments(kept)
        return edges | {
            "notes": self.notes,
            "warnings": self.warnings,
            "_file_details": replace(edges["_file_details"], cost_faults=faults),
        }, pool

    def _cost_faults(self) -> dict[str, CostFault]:
        """By column, the first record that holds no possible cost, with its value."""
        bad = {
            name: np.flatnonzero(~(values >= 0) & (self.u != self.v))
            for name, values in self.edge_data.items()
        }
        return {
            name: CostFault(self.place(int(at[0])), self.edge_data[name][at[0]])
            for name, at in bad.items()
            if len(at)
        }

    def _dearest(self) -> Mapping[str, Floats]:
        """Records of one edge or arc, such as those of a patient's donors, all get the highest of their numbers."""
        keys = (
            pair_keys(len(self.labels), self.u, self.v, directed=self.directed)
            if self.edge_data
            else np.empty(0)
        )
        if np.diff(np.sort(keys)).all():
            return self.edge_data
        found, edge = {}, np.unique(keys, return_inverse=True)[1]
        for name, values in self.edge_data.items():
            np.fmax.at(highest := np.full(len(edge), np.nan), edge, values)
            found[name] = highest[edge]
        return found

    def _detached(self) -> "Records":
        """A copy that can be pickled, and that later changes to the caller's arrays do not reach."""
        changing = ("labels", "u", "v", "weight", "p_edge", "p_vertex", "notes")
        return replace(
            self, **{name: copy.copy(getattr(self, name)) for name in changing}, place=str
        )

    def _without(self, vertices: Bools) -> "Records":
        """The others are numbered anew, so the records that touch these are no longer valid."""
        stay, number = ~vertices, np.cumsum(~vertices) - 1
        return replace(
            self,
            labels=list(compress(self.labels, stay)),
            u=number[self.u],
            v=number[self.v],
            p_vertex=np.asarray(self.p_vertex)[stay] if np.ndim(self.p_vertex) else self.p_vertex,  # type: ignore[arg-type]
            vertex_data={
                name: tuple(compress(column, stay)) for name, column in self.vertex_data.items()
            },
            vertex_places=list(compress(self.vertex_places, stay)),
        )

    def _arguments(self, records: Ints) -> dict[str, Any]:
        """Those of a graph with an edge for each of these records."""
        kept = (
            records if self.directed or len(records) < len(self.u) else slice(None)
        )  # a large file is not copied
        return {
            "n": len(self.labels),
            "labels": None if self.labels == range(len(self.labels)) else self.labels,
            "u": self.u[kept],
            "v": self.v[kept],
            "weight": self.weight[kept],
            "p_edge": None if self.p_edge is None else self.p_edge[kept],
            "p_vertex": self.p_vertex,
            "vertex_data": self.vertex_data,
            "edge_data": {name: values[kept] for name, values in self.edge_data.items()},
            "_file_details": FileDetails(
                vertex_places=tuple(self.vertex_places), vertex_marks=self.vertex_marks or None
            ),
        }

    def _check_numbers(self) -> None:
        if len(bad := np.flatnonzero(~((self.weight >= 0) & (self.weight <= MAX_WEIGHT)))):
            value = self.weight[bad[0]]
            fault = "negative" if value < 0 else "too large" if value > 0 else "not a number"
            raise InputError(f"{self.place(int(bad[0]))}: the weight {value:g} is {fault}")
        if self.p_edge is not None and len(
            bad := np.flatnonzero(~((self.p_edge >= 0) & (self.p_edge <= 1)))
        ):
            value = self.p_edge[bad[0]]
            raise InputError(
                f"{self.place(int(bad[0]))}: the probability {value:g} is not between 0 and 1"
            )

    def _drop_loops(self) -> Ints:
        if len(loops := np.flatnonzero(self.u == self.v)):
            self.notes.append(f"left out {plural(len(loops), 'self-loop')} ({self._first(loops)})")
        return np.flatnonzero(self.u != self.v)

    def _merge_repeats(self, kept: Ints, donors: Sequence[str] | None) -> Ints:
        givers = self.u
        if donors is not None:
            number: dict[tuple[int, str], int] = {}
            pairs = zip(self.u.tolist(), donors, strict=True)
            givers = np.array([number.setdefault(giver, len(number)) for giver in pairs], np.int64)
        keys = pair_keys(len(self.labels), givers, self.v, directed=self.directed)
        keys = keys if len(kept) == len(keys) else keys[kept]
        ordered = np.sort(keys)
        repeated = ordered[1:][ordered[1:] == ordered[:-1]]
        if not len(repeated):
            return kept
        # Sorting values is several times faster than sorting indices, so index only the likely repeats.
        likely = np.zeros(2**20 - 3, bool)
        likely[repeated % len(likely)] = True
        suspects = np.flatnonzero(likely[keys % len(likely)])
        _, first, which = np.unique(keys[suspects], return_index=True, return_inverse=True)
        is_repeat = first[which] != np.arange(len(suspects))
        repeats, originals = kept[suspects[is_repeat]], kept[suspects[first[which[is_repeat]]]]
        self._refuse_conflicts(repeats, originals)
        kind = "duplicate arc" if self.directed else "duplicate edge"
        self.notes.append(f"merged {plural(len(repeats), kind)} ({self._first(repeats)})")
        both_ways, distinct = (
            len(np.unique(originals[self.u[repeats] != self.u[originals]])),
            len(kept) - len(repeats),
        )
        if 0 < both_ways < distinct:
            (self.warnings if 2 * both_ways >= _SLIP * len(kept) else self.notes).append(
                f"only {both_ways:,} of {distinct:,} edges are listed both ways, and one way was taken to be enough; "
                "if the rows are arcs, add :directed=true, and if not, :directed=false"
            )
        return np.delete(kept, suspects[is_repeat])

    def _choose_donors(self, kept: Ints, donors: Sequence[str]) -> Ints:
        chances = None if self.p_edge is None else self.p_edge[kept]
        best = kept[best_of_each_arc(self._arcs(kept), self.weight[kept], chances)]
        if len(spares := np.setdiff1d(kept, best)):
            aside = plural(len({(self.u[record], donors[record]) for record in spares}), "donor")
            self.notes.append(
                f"on {plural(len(np.unique(self._arcs(spares))), 'arc')}, a study leaves aside {aside} for a better "
                "one of the same patient; later rounds of `sparsify` turn to them"
            )
        return best

    def _arcs(self, records: Ints) -> Ints:
        return pair_keys(len(self.labels), self.u[records], self.v[records], directed=True)

    def _exchanges(self, kept: Ints) -> dict[str, Any]:
        """Two opposite arcs make an edge, which has the place of the earlier."""
        keys = pair_keys(len(self.labels), self.u[kept], self.v[kept])
        order = np.argsort(keys, kind="stable")
        twins = np.flatnonzero(keys[order[1:]] == keys[order[:-1]])
        twins = twins[np.argsort(order[twins])]
        made = f"{plural(len(kept), 'arc')} gave {plural(len(twins), 'two-way exchange')}"
        self.notes.append(
            TwoWayNote(f"{made}; left out {plural(len(kept) - 2 * len(twins), 'one-way arc')}")
        )
        forth, back = kept[order[twins]], kept[order[twins + 1]]
        chances = None if self.p_edge is None else self.p_edge[forth] * self.p_edge[back]
        sums = {name: values[forth] + values[back] for name, values in self.edge_data.items()}
        weight = self.weight[forth] + self.weight[back]
        return self._arguments(forth) | {"weight": weight, "p_edge": chances, "edge_data": sums}

    def _pool(self, kept: Ints, distinct: Ints, altruists: Bools) -> dict[str, Any]:
        """Files mark the end of a chain by arcs into altruists, which are no transplants."""
        arcs, notes = kept[~altruists[self.v[kept]]], list(self.notes)
        if len(arcs) < len(kept):
            notes.append(f"left out {plural(len(kept) - len(arcs), 'arc')} into altruists")
        pool = self._arguments(arcs) | {"altruists": altruists, "notes": notes}
        if (donors := self.donors) is None:
            return pool
        spares = np.setdiff1d(distinct, arcs)
        spares, order = spares[~altruists[self.v[spares]]], np.argsort(self._arcs(arcs))
        arc = order[self._arcs(arcs)[order].searchsorted(self._arcs(spares))]
        chances = None if self.p_edge is None else self.p_edge[spares]
        return pool | {
            "donors": [donors[record] for record in arcs],
            "_spares": Spares(
                arc, tuple(donors[record] for record in spares), self.weight[spares], chances
            ),
            "_roster": frozenset(
                [*zip(donors, self.u.tolist(), strict=True), *self.donor_vertices.items()]
            ),
        }

    def _refuse_conflicts(self, repeats: Ints, originals: Ints) -> None:
        for name, values in ("weight", self.weight), ("probability", self.p_edge):
            if values is None or not len(
                clashes := np.flatnonzero(values[repeats] != values[originals])
            ):
                continue
            later, earlier = int(repeats[clashes[0]]), int(originals[clashes[0]])
            ends = f"{self.labels[self.u[later]]!r} and {self.labels[self.v[later]]!r}"
            hint = (
                "; if these are two arcs, add :directed=true"
                if self.u[later] != self.u[earlier]
                else ""
            )
            raise InputError(
                f"{self.place(later)}: conflicting duplicate: {ends} have {name} {values[later]:.15g} here "
                f"but {values[earlier]:.15g} at {self.place(earlier)}{hint}"
            )

    def _first(self, records: Ints) -> str:
        return ("first at " if len(records) > 1 else "") + self.place(int(records[0]))

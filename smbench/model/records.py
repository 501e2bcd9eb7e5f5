"""From edges as people record them, with repeats, loops and directions, to the arrays of a simple graph."""

import copy
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from smbench.base.errors import InputError, plural
from smbench.model.arrays import MAX_WEIGHT, Bools, Floats, Ints, altruist_mask, pair_keys
from smbench.model.spares import Spares, best_of_each_arc

_SLIP = 0.01  # of the rows; fewer reversed ones than that are slips in a list of edges, not a sign of arcs


@dataclass(frozen=True)
class Records:
    """The arguments of `assemble`."""

    labels: Sequence[Hashable]
    u: ArrayLike
    v: ArrayLike
    weight: ArrayLike | None
    p_edge: ArrayLike | None
    p_vertex: ArrayLike | None
    directed: bool
    altruists: ArrayLike
    donors: Sequence[str] | None
    vertex_data: Mapping[str, Sequence[str]] | None
    place: Callable[[int], str]
    donor_vertices: Mapping[str, int] | None = None
    headers: tuple[str, str] | None = None

    def simplified(self) -> tuple[dict[str, Any], Callable[[], dict[str, Any]] | None]:
        """The arguments of a `Graph`, and if the records are arcs, a call that gives those of its `Pool`."""
        labels, p_vertex = self.labels, self.p_vertex
        tails, heads = np.asarray(self.u, np.int32), np.asarray(self.v, np.int32)
        weights = np.broadcast_to(np.asarray(1.0 if self.weight is None else self.weight, np.float64), tails.shape)
        chances = None if self.p_edge is None else np.broadcast_to(np.asarray(self.p_edge, np.float64), tails.shape)
        rows = _Rows(labels, tails, heads, weights, chances, self.place, self.directed, [], [])
        rows.check_numbers()
        donors = self.donors if self.directed else None
        distinct = rows.merge_repeats(rows.drop_loops(), donors)
        kept = distinct if donors is None else rows.choose_donors(distinct, donors)
        data = {name: tuple(column) for name, column in (self.vertex_data or {}).items()}
        pool, mask = None, altruist_mask(self.altruists, len(labels))
        if self.directed:
            copies = tails.copy(), heads.copy(), weights.copy(), None if chances is None else chances.copy()
            own = _Rows(labels[:], *copies, str, True, list(rows.notes), [])
            giving = None if donors is None else _Giving(donors, distinct, dict(self.donor_vertices or {}))
            pool = partial(own.pool, kept, copy.copy(p_vertex), mask, giving, data)
        if mask.any():
            rows.notes.append(f"left out {plural(int(mask.sum()), 'altruist')}, with their arcs")
            kept, number = kept[~(mask[tails[kept]] | mask[heads[kept]])], np.cumsum(~mask) - 1
            labels, tails, heads = list(compress(labels, ~mask)), number[tails], number[heads]
            data = {name: tuple(compress(column, ~mask)) for name, column in data.items()}
            p_vertex = np.asarray(p_vertex)[~mask] if np.ndim(p_vertex) else p_vertex  # type: ignore[arg-type]
        if self.directed:
            kept, back = rows.pair_arcs(kept)
            weights = weights[kept] + weights[back]
            chances = None if chances is None else chances[kept] * chances[back]
        elif len(kept) < len(tails):
            weights, chances = weights[kept], None if chances is None else chances[kept]
        if len(kept) < len(tails):
            tails, heads = tails[kept], heads[kept]
        edges = {"u": tails, "v": heads, "weight": weights, "p_edge": chances}
        return _vertices(labels, p_vertex, data) | edges | {"notes": rows.notes, "warnings": rows.warnings}, pool


def _vertices(labels: Sequence[Hashable], p_vertex: ArrayLike | None, data: Any) -> dict[str, Any]:
    names = None if labels == range(len(labels)) else labels
    return {"n": len(labels), "labels": names, "p_vertex": p_vertex, "vertex_data": data}


class _Giving(NamedTuple):
    donors: Sequence[str]
    """Of each record."""
    records: Ints
    """All that are neither loops nor repeats."""
    vertex_of: Mapping[str, int]


@dataclass
class _Rows:
    labels: Sequence[Hashable]
    u: Ints
    v: Ints
    weight: Floats
    p_edge: Floats | None
    place: Callable[[int], str]
    directed: bool
    notes: list[str]
    warnings: list[str]

    def check_numbers(self) -> None:
        if len(bad := np.flatnonzero(~((self.weight >= 0) & (self.weight <= MAX_WEIGHT)))):
            value = self.weight[bad[0]]
            fault = "negative" if value < 0 else "too large" if value > 0 else "not a number"
            raise InputError(f"{self.place(int(bad[0]))}: the weight {value:g} is {fault}")
        if self.p_edge is not None and len(bad := np.flatnonzero(~((self.p_edge >= 0) & (self.p_edge <= 1)))):
            value = self.p_edge[bad[0]]
            raise InputError(f"{self.place(int(bad[0]))}: the probability {value:g} is not between 0 and 1")

    def drop_loops(self) -> Ints:
        if len(loops := np.flatnonzero(self.u == self.v)):
            self.notes.append(f"left out {plural(len(loops), 'self-loop')} ({self._first(loops)})")
        return np.flatnonzero(self.u != self.v)

    def merge_repeats(self, kept: Ints, donors: Sequence[str] | None) -> Ints:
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
        both_ways, distinct = len(np.unique(originals[self.u[repeats] != self.u[originals]])), len(kept) - len(repeats)
        if 0 < both_ways < distinct:
            (self.warnings if 2 * both_ways >= _SLIP * len(kept) else self.notes).append(
                f"only {both_ways:,} of {distinct:,} edges are listed both ways, and one way was taken to be enough; "
                "if the rows are arcs, add :directed=true, and if not, :directed=false"
            )
        return np.delete(kept, suspects[is_repeat])

    def choose_donors(self, kept: Ints, donors: Sequence[str]) -> Ints:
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

    def pair_arcs(self, kept: Ints) -> tuple[Ints, Ints]:
        """The earlier and the later arc of every two-way exchange."""
        keys = pair_keys(len(self.labels), self.u[kept], self.v[kept])
        order = np.argsort(keys, kind="stable")
        twins = np.flatnonzero(keys[order[1:]] == keys[order[:-1]])
        twins = twins[np.argsort(order[twins])]
        self.notes.append(
            f"{plural(len(kept), 'arc')} gave {plural(len(twins), 'two-way exchange')}; "
            f"left out {plural(len(kept) - 2 * len(twins), 'one-way arc')}"
        )
        return kept[order[twins]], kept[order[twins + 1]]

    def pool(
        self, kept: Ints, p_vertex: ArrayLike | None, altruists: Bools, giving: _Giving | None, data: Any
    ) -> dict[str, Any]:
        """Files mark the end of a chain by arcs into altruists, which are no transplants."""
        arcs, notes = kept[~altruists[self.v[kept]]], list(self.notes)
        if len(arcs) < len(kept):
            notes.append(f"left out {plural(len(kept) - len(arcs), 'arc')} into altruists")
        return _vertices(self.labels, p_vertex, data) | {
            "u": self.u[arcs],
            "v": self.v[arcs],
            "weight": self.weight[arcs],
            "p_edge": None if self.p_edge is None else self.p_edge[arcs],
            "altruists": altruists,
            "notes": notes,
            **({} if giving is None else self._donors(arcs, altruists, giving)),
        }

    def _donors(self, arcs: Ints, altruists: Bools, giving: _Giving) -> dict[str, Any]:
        donors, spares = giving.donors, np.setdiff1d(giving.records, arcs)
        spares, order = spares[~altruists[self.v[spares]]], np.argsort(self._arcs(arcs))
        arc = order[self._arcs(arcs)[order].searchsorted(self._arcs(spares))]
        chances = None if self.p_edge is None else self.p_edge[spares]
        return {
            "donors": [donors[record] for record in arcs],
            "_spares": Spares(arc, tuple(donors[record] for record in spares), self.weight[spares], chances),
            "_roster": frozenset([*zip(donors, self.u.tolist(), strict=True), *giving.vertex_of.items()]),
        }

    def _refuse_conflicts(self, repeats: Ints, originals: Ints) -> None:
        for name, values in ("weight", self.weight), ("probability", self.p_edge):
            if values is None or not len(clashes := np.flatnonzero(values[repeats] != values[originals])):
                continue
            later, earlier = int(repeats[clashes[0]]), int(originals[clashes[0]])
            ends = f"{self.labels[self.u[later]]!r} and {self.labels[self.v[later]]!r}"
            hint = "; if these are two arcs, add :directed=true" if self.u[later] != self.u[earlier] else ""
            raise InputError(
                f"{self.place(later)}: conflicting duplicate: {ends} have {name} {values[later]:.15g} here "
                f"but {values[earlier]:.15g} at {self.place(earlier)}{hint}"
            )

    def _first(self, records: Ints) -> str:
        return ("first at " if len(records) > 1 else "") + self.place(int(records[0]))

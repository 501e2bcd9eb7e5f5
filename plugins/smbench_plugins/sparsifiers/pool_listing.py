"""For `marginal` on pools: the exchanges that a plan holds, and a sample of those that a few more tests would add.

A pool has too many exchanges to weigh them all, and most need several new tests. So a path follows every tested arc,
but only a few promising new ones, and fewer once it has one. Any arc may close a cycle.
"""

from typing import NamedTuple

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Bools, Edges, Floats

END = -1
_MOST_OFFERS = 48  # from one donor
_MOST_CELLS = 400_000  # of the table of a plan's exchanges, beyond which the longest are left out


def members_of(pool: smbench.Pool, table: Edges) -> Edges:
    """By exchange, its patients and a chain's altruist, filled up with n."""
    giver = pool.u[table[:, :1]]
    members = np.where(table == END, pool.n, pool.v[table])
    return (
        np.hstack([members, np.where(pool.altruists[giver], giver, pool.n)])
        if pool.chains
        else members
    )


class _Rows(NamedTuple):
    """Arcs in the order of one of their ends, and where each vertex's begin."""

    first: Edges
    arcs: Edges


def _rows_by(ends: Edges, arcs: Edges, n: int) -> _Rows:
    first = np.append(0, np.bincount(ends[arcs], minlength=n).cumsum())
    return _Rows(first, arcs[np.argsort(ends[arcs], kind="stable")].astype(np.int32))


class _Paths(NamedTuple):
    u: Edges
    v: Edges
    longest: Edges
    """By start: the most arcs of a chain from it, or less than 0 for those of a cycle."""
    tested: _Rows
    offers: Edges
    """By donor, new arcs, the best first."""
    breadth: Edges
    """By the number of new arcs in a path so far, how many offers it tries."""
    incoming: _Rows
    is_open: Bools
    """By arc, whether it may close a cycle."""
    is_tested: Bools


class Lister:
    def __init__(self, pool: smbench.Pool, most: int) -> None:
        """``most`` is about the size of a sample."""
        self._pool, self._chance, self._most, self._breadth = pool, pool.p_realized, most, 4.0
        self._u, self._v, every = pool.u.copy(), pool.v.copy(), np.arange(pool.m)
        self._outgoing, self._incoming = (
            _rows_by(pool.u, every, pool.n),
            _rows_by(pool.v, every, pool.n),
        )
        self._caps = self._full_caps = pool.cycles, min(pool.chains, pool.n)

    def held(self, tested: Edges) -> Edges:
        """Rows of arcs in the order of giving, filled up with -1."""
        self._caps = self._full_caps
        incoming, no_offers = (
            _rows_by(self._v, tested, self._pool.n),
            np.full((self._pool.n, 1), END, np.int32),
        )
        while True:
            paths = self._paths(tested, tested, no_offers, [0], incoming)
            table, count = self._list(paths, _MOST_CELLS // max(self._caps), wants_new=False)
            if count <= len(table) or max(self._caps) <= 2:
                return table
            cycles, chains = self._caps
            self._caps = (cycles, chains * 3 // 4) if chains >= cycles else (cycles - 1, chains)

    def in_use(self, tested: Edges) -> Bools:
        """Which of a plan's arcs are in an exchange. If the longest cannot be listed, all count."""
        is_used = np.zeros(self._pool.m + 1, bool)
        is_used[self.held(tested)] = True
        return np.asarray(is_used[tested] | (self._caps != self._full_caps))

    def sample(
        self, tested: Edges, fitting: Edges, cost_of_patient: Floats, rng: np.random.Generator
    ) -> Edges:
        """Exchanges with some of the arcs ``fitting``. They are as long as those of the last call of `held`."""
        pool, promise = self._pool, np.full(self._pool.m, -np.inf)
        weight = pool.weight[fitting]
        surplus = np.maximum(weight - cost_of_patient[pool.v[fitting]], 0.2 * weight)
        promise[fitting] = (
            surplus * self._chance[fitting] * (0.3 + rng.random(len(fitting), np.float32))
        )
        most_offers = min(_MOST_OFFERS, int(np.diff(self._outgoing.first).max(initial=1)))
        while True:
            first = int(np.clip(self._breadth, 1, most_offers))
            offers = _best_offers(self._outgoing, promise, np.full((pool.n, first), END, np.int32))
            later = int(np.clip(self._breadth / 4, 1, first))
            breadth = [first, later, later, *[int(self._breadth >= 1)] * (max(self._caps) - 3)]
            paths = self._paths(tested, np.append(tested, fitting), offers, breadth, self._incoming)
            table, count = self._list(paths, 3 * self._most, wants_new=True)
            was, self._breadth = (
                self._breadth,
                self._breadth * min(2.0, (self._most / (count + 1)) ** 0.4),
            )
            self._breadth = min(self._breadth, 4.0 * most_offers)
            if was < 1 or (count <= len(table) and self._breadth < 1.5 * was):
                self._breadth = max(self._breadth, 0.5)
                return table

    def _paths(
        self, tested: Edges, closing: Edges, offers: Edges, breadth: list[int], incoming: _Rows
    ) -> _Paths:
        pool, (cycles, chains) = self._pool, self._caps
        is_open, is_tested = np.zeros((2, pool.m), bool)
        is_open[closing] = is_tested[tested] = True
        longest, by_count = (
            np.where(pool.altruists, chains, -cycles),
            np.array(breadth + [0] * max(self._caps)),
        )
        outgoing = _rows_by(self._u, tested, pool.n)
        return _Paths(
            self._u, self._v, longest, outgoing, offers, by_count, incoming, is_open, is_tested
        )

    def _list(self, paths: _Paths, most: int, *, wants_new: bool) -> tuple[Edges, int]:
        width, n = max(self._caps), self._pool.n
        table, stack = np.empty((most + 1, width), np.int32), np.zeros((3, width + 1), np.int64)
        count = _list_paths(paths, wants_new, table, stack, np.full(n, END), np.zeros(n, bool))
        return table[: min(count, most)], count


@smbench.compiled
def _best_offers(outgoing: _Rows, promise: Floats, offers: Edges) -> Edges:
    for donor in range(len(offers)):
        least = 0.0
        for slot in range(outgoing.first[donor], outgoing.first[donor + 1]):
            arc, place = outgoing.arcs[slot], offers.shape[1] - 1
            if promise[arc] > least:
                while place > 0 and (
                    offers[donor, place - 1] == END
                    or promise[offers[donor, place - 1]] < promise[arc]
                ):
                    offers[donor, place] = offers[donor, place - 1]
                    place -= 1
                offers[donor, place] = arc
                least = 0.0 if offers[donor, -1] == END else promise[offers[donor, -1]]
    return offers


@smbench.compiled
def _list_paths(
    paths: _Paths, wants_new: bool, table: Edges, stack: Edges, closing: Edges, on_path: Bools
) -> int:
    """Depth first from each vertex. It returns the count of rows, which fills the table if there are too many."""
    u, v, tested, incoming, count = paths.u, paths.v, paths.tested, paths.incoming, 0
    path, cursor, new = stack[0], stack[1], stack[2]
    for start in range(len(on_path)):
        is_chain, longest = (
            paths.longest[start] >= 0,
            abs(paths.longest[start]) - (paths.longest[start] < 0),
        )
        for slot in range(incoming.first[start], incoming.first[start + 1]):
            if paths.is_open[incoming.arcs[slot]]:
                closing[u[incoming.arcs[slot]]] = incoming.arcs[slot]
        depth, cursor[0] = 0 if longest else -1, 0
        while depth >= 0 and count < len(table):
            tip = np.int64(v[path[depth - 1]]) if depth else start
            offer = cursor[depth] - tested.first[tip + 1] + tested.first[tip]
            on_path[tip] = offer < 0 or (
                offer < paths.breadth[new[depth]] and paths.offers[tip, offer] != END
            )
            if not on_path[tip]:
                depth -= 1
                continue
            arc = (
                tested.arcs[tested.first[tip] + cursor[depth]]
                if offer < 0
                else paths.offers[tip, offer]
            )
            cursor[depth] += 1
            if on_path[v[arc]] or (
                v[arc] < start and not (is_chain or wants_new)
            ):  # a plan's cycle is listed once
                continue
            last = (
                closing[v[arc]]
                if not is_chain and closing[v[arc]] != END and v[closing[v[arc]]] == start
                else END
            )
            path[depth], path[depth + 1], new[depth + 1] = arc, last, new[depth] + (offer >= 0)
            for place in range(table.shape[1]):
                table[count, place] = path[place] if place <= depth + 1 else END
            # A cycle with a new arc comes in the turns that end with one.
            count += (
                (new[depth + 1] > 0) == wants_new
                if is_chain
                else last != END and paths.is_tested[last] != wants_new
            )
            if depth + 1 < longest:
                cursor[depth + 1], depth = 0, depth + 1
    return count

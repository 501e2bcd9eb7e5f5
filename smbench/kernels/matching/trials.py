"""Realizations of a graph, and the value of a subgraph in each of them."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from smbench.kernels.matching.cardinality import cardinality_trials, new_forest
from smbench.kernels.matching.coins import TOSS, Coins, make_coins, toss_edges, toss_vertices
from smbench.kernels.matching.lanes import new_lanes
from smbench.kernels.matching.network import Network, fastest_layout
from smbench.kernels.matching.weighted import new_answers, weighted_trials
from smbench.kernels.matching.weighted_state import new_state
from smbench.model.arrays import Bools, Floats, Ints
from smbench.model.graph import Graph

_BATCH = 2**16  # coins; small enough for Ctrl-C to be heard between two batches


class Draw(NamedTuple):
    """What stands in for independent coins, with a row for each trial. ``None`` leaves the coins."""

    present: Bools | None = None
    """Which of all the vertices exist."""
    p_edge: Floats | None = None
    """The chances of the edges that were asked for, if their ends exist."""


Drawer = Callable[[int, range, Ints], Draw]
"""From a stream, some of its trials and some edge ids."""
Scorer = Callable[[int, range], Floats]
"""From a stream and some of its trials to the weight that is matched in each."""


def _batches(trials: range, coins: int) -> Iterator[range]:
    size = 1 + _BATCH // (1 + coins)
    return (trials[start : start + size] for start in range(0, len(trials), size))


def tossed(vertices: Coins, stream: int, trials: range) -> Bools:
    """Who is present in each trial, by the vertices' own coins."""
    present = np.empty((len(trials), len(vertices)), bool)
    toss_vertices(np.uint64(stream), trials.start, vertices, present)
    return present


class Realizations:
    """Draws whole realizations; the kernels toss the same coins, but only as they need them."""

    def __init__(self, graph: Graph, edges: Ints | None = None, draw: Drawer | None = None) -> None:
        """With ``edges``, results are for those alone, in their order."""
        self._ids, self._draw = np.arange(graph.m) if edges is None else edges, draw
        self._ends = graph.u[self._ids].astype(np.intp), graph.v[self._ids].astype(np.intp)
        self._vertices = make_coins(np.arange(graph.n), graph.p_vertex)
        self._edges = make_coins(self._ids, graph.p_edge[self._ids])

    def edges(self, stream: int, trial: int) -> Bools:
        """Which edges exist."""
        return np.asarray(self._table(stream, range(trial, trial + 1))[0])

    def present(self, stream: int, trial: int) -> Bools:
        """Which vertices exist."""
        trials = range(trial, trial + 1)
        drawn = self._draw(stream, trials, self._ids[:0]).present if self._draw else None
        return np.asarray((tossed(self._vertices, stream, trials) if drawn is None else drawn)[0])

    def coins(self, stream: int, trial: int) -> tuple[Bools, Bools]:
        """By the graph's own chances: which vertices exist, and which edges would if their ends did."""
        present, edges = (
            tossed(self._vertices, stream, range(trial, trial + 1)),
            np.empty((1, len(self._edges)), bool),
        )
        toss_edges(np.uint64(stream), trial, self._edges, *self._ends, np.ones_like(present), edges)
        return present[0], edges[0]

    def batches(self, stream: int, trials: range) -> Iterator[Bools]:
        """`edges` as the rows of tables, each of a bounded size."""
        return (
            self._table(stream, some)
            for some in _batches(trials, max(len(self._edges), len(self._vertices)))
        )

    def _table(self, stream: int, trials: range) -> Bools:
        present, p_edge = self._draw(stream, trials, self._ids) if self._draw else Draw()
        present = (
            tossed(self._vertices, stream, trials)
            if present is None
            else np.ascontiguousarray(present)
        )
        exists, key = np.empty((len(trials), len(self._edges)), bool), np.uint64(stream)
        if p_edge is None:
            toss_edges(key, trials.start, self._edges, *self._ends, present, exists)
            return exists
        for row, trial in enumerate(trials):
            toss_edges(
                key,
                trial,
                make_coins(self._ids, p_edge[row]),
                *self._ends,
                present[row:],
                exists[row : row + 1],
            )
        return exists

    def scorer(self, value: Callable[[Bools], float]) -> Scorer:
        """From what one realization is worth, given which edges exist."""

        def score(stream: int, trials: range) -> Floats:
            return np.array(
                [value(exists) for table in self.batches(stream, trials) for exists in table], float
            )

        return score


def realize(graph: Graph, rng: np.random.Generator) -> Ints:
    """Draw a realization, and return the ids of the edges that exist in it. O(n + m)."""
    present = rng.random(graph.n) < graph.p_vertex
    return np.flatnonzero(
        (rng.random(graph.m) < graph.p_edge) & present[graph.u] & present[graph.v]
    )


def kernel_scorer(graph: Graph, edges: Ints, draw: Drawer | None = None) -> Scorer:
    """Lay a subgraph out once. The scorer reuses its buffers, so it serves one thread at a time."""
    net = fastest_layout(graph, edges)
    solve = _weigher(net) if graph.weighted else _counter(net, float(graph.weight[:1].sum()))
    if draw is None:
        return lambda stream, trials: solve(stream, trials, TOSS)
    ids, edge_of_slot = net.edge_coin["id"].astype(np.int64), (net.arc >> 1).astype(np.intp)

    def drawn_values(stream: int, trials: range) -> Iterator[Floats]:
        for some in _batches(trials, max(graph.n, len(ids))):
            present, p_edge = draw(stream, some, ids)
            present = TOSS if present is None else np.ascontiguousarray(present)
            if p_edge is None:
                yield solve(stream, some, present)
                continue
            at_once = len(some) if (p_edge == p_edge[0]).all() else 1
            for row in range(0, len(some), at_once):
                net.edge_coin["threshold"] = thresholds = make_coins(ids, p_edge[row])["threshold"]
                net.coin["threshold"] = thresholds[edge_of_slot]
                yield solve(stream, some[row : row + at_once], present[row:])

    return lambda stream, trials: np.concatenate([np.empty(0), *drawn_values(stream, trials)])


def _weigher(net: Network) -> Callable[[int, range, Bools], Floats]:
    state, no_answers = new_state(net), new_answers(net, 0)

    def weigh(stream: int, trials: range, present: Bools) -> Floats:
        values = np.empty(len(trials))
        weighted_trials(net, state, np.uint64(stream), trials.start, present, values, no_answers)
        return values

    return weigh


def _counter(net: Network, unit: float) -> Callable[[int, range, Bools], Floats]:
    forest, lanes = new_forest(net), new_lanes(net)

    def count(stream: int, trials: range, present: Bools) -> Floats:
        sizes = np.empty(len(trials))
        cardinality_trials(net, forest, lanes, np.uint64(stream), trials.start, present, sizes)
        return sizes * unit

    return count

"""Realizations of a graph, and the value of a subgraph in each of them."""

from collections.abc import Callable, Iterator

import numpy as np

from smbench.matching.cardinality import cardinality_trials, new_forest
from smbench.matching.coins import make_coins, toss_coins, toss_trials
from smbench.matching.lanes import new_lanes
from smbench.matching.network import fastest_layout
from smbench.matching.presence import Presence
from smbench.matching.weighted import new_answers, weighted_trials
from smbench.matching.weighted_state import new_state
from smbench.model.graph import Bools, Floats, Graph, Ints

_BATCH = 2**16  # coins; small enough for Ctrl-C to be heard between two batches

Scorer = Callable[[int, range], Floats]
"""From a stream and some of its trials to the weight of a maximum matching in each."""


class Realizations:
    """Draws whole realizations; the kernels toss the same coins, but only as they need them."""

    def __init__(self, graph: Graph, edges: Ints | None = None) -> None:
        """With ``edges``, results are for those alone, in their order."""
        ids = np.arange(graph.m) if edges is None else edges
        self._u, self._v = graph.u[ids].astype(np.intp), graph.v[ids].astype(np.intp)
        self._presence = Presence(graph._evidence) if graph._evidence else None
        self._vertices, self._edges = make_coins(np.arange(graph.n), graph.p_vertex), make_coins(ids, graph.p_edge[ids])

    def coins(self, stream: int, trial: int) -> tuple[Bools, Bools]:
        """Which vertices exist, and which edges would if their ends did."""
        vertices, edges = np.empty(len(self._vertices), bool), np.empty(len(self._edges), bool)
        toss_coins(np.uint64(stream), trial, self._vertices, self._edges, vertices, edges)
        if self._presence:
            self._presence.settle(vertices, stream, trial)
        return vertices, edges

    def edges(self, stream: int, trial: int) -> Bools:
        vertices, edges = self.coins(stream, trial)
        return edges & vertices[self._u] & vertices[self._v]

    def batches(self, stream: int, trials: range) -> Iterator[Bools]:
        """`edges` as the rows of tables, each of a bounded size."""
        size = 1 + _BATCH // (1 + len(self._edges))
        for start in range(0, len(trials), size):
            some = trials[start : start + size]
            if self._presence:
                yield np.array([self.edges(stream, trial) for trial in some])
                continue
            present, exists = np.empty(len(self._vertices), bool), np.empty((len(some), len(self._edges)), bool)
            toss_trials(np.uint64(stream), some.start, self._vertices, self._edges, self._u, self._v, present, exists)
            yield exists


def realize(graph: Graph, rng: np.random.Generator) -> Ints:
    """Draw a realization, and return the ids of the edges that exist in it. O(n + m)."""
    present = rng.random(graph.n) < graph.p_vertex
    return np.flatnonzero((rng.random(graph.m) < graph.p_edge) & present[graph.u] & present[graph.v])


def kernel_scorer(graph: Graph, edges: Ints) -> Scorer:
    """Lay a subgraph out once. The scorer reuses its buffers, so it serves one thread at a time."""
    net = fastest_layout(graph, edges)
    if graph.weighted:
        state, no_answers = new_state(net), new_answers(net, 0)

        def weigh(stream: int, trials: range) -> Floats:
            values = np.empty(len(trials))
            weighted_trials(net, state, np.uint64(stream), trials.start, values, no_answers)
            return values

        return weigh

    forest, lanes, unit = new_forest(net), new_lanes(net), graph.weight[:1].sum()

    def count(stream: int, trials: range) -> Floats:
        sizes = np.empty(len(trials))
        cardinality_trials(net, forest, lanes, np.uint64(stream), trials.start, sizes)
        return sizes * float(unit)

    return count

"""Realizations of a graph, and the value of a subgraph in each of them.

A *realization* says which vertices and edges exist. A *trial* is one of the numbered realizations
of a *stream*, which is a 64-bit key. In a trial, each vertex and edge has a *coin* that is tossed
by hashing: see `coins.py`. There are two ways to use trials, and they meet the same realizations:

- `Realizations` draws them whole, as tables, for any code that wants to look at them.
- `kernel_scorer` has a matching kernel draw and solve them, which is much faster.

By default, each vertex and edge exists independently with its chance in the graph. A truth that
differs from that gives a `Drawer`. The solvers and truths in `problem/` are the main callers.
"""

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

# Ctrl-C is heard only between calls of a kernel. So trials are split into *batches*, each of which
# tosses only about this many coins.
_COINS_PER_BATCH = 2**16


class Draw(NamedTuple):
    """What a truth puts in place of the graph's chances, with a row for each trial."""

    present: Bools | None = None
    """Which of all the graph's vertices exist. ``None`` leaves that to their own coins."""
    p_edge: Floats | None = None
    """The chances of the edges that were asked for, if their ends exist. ``None`` keeps theirs."""


Drawer = Callable[[int, range, Ints], Draw]
"""From a stream, some of its trials and some edge ids, to the `Draw` for those."""
Scorer = Callable[[int, range], Floats]
"""From a stream and some of its trials, to the weight that is matched in each."""
_Kernel = Callable[[int, range, Bools], Floats]
"""Like a `Scorer`, but it also takes a table of who is present in each trial, or `TOSS`.

That is an empty table, which has the kernel toss the vertices' own coins.
"""


def realize(graph: Graph, rng: np.random.Generator) -> Ints:
    """Draw one realization of a graph, and return the edges that exist in it.

    Each vertex exists with its chance ``p_vertex``. An edge whose ends both exist does so with its
    chance ``p_edge``. The time is O(n + m).

    Args:
        graph: A `Graph` or a `Pool`.
        rng: The generator from which to draw.

    Returns:
        The ids of the edges that exist, in rising order.

    Example:
        >>> import numpy as np
        >>> import smbench
        >>> path = smbench.Graph(4, [0, 1, 2], [1, 2, 3], p_edge=[1, 0, 1], p_vertex=1)
        >>> smbench.realize(path, np.random.default_rng(0)).tolist()
        [0, 2]
    """
    present = rng.random(graph.n) < graph.p_vertex
    passes = rng.random(graph.m) < graph.p_edge
    return np.flatnonzero(passes & present[graph.u] & present[graph.v])


def tossed(vertices: Coins, stream: int, trials: range) -> Bools:
    """Return a table with a row for each trial, which says whose coins come up."""
    present = np.empty((len(trials), len(vertices)), bool)
    toss_vertices(np.uint64(stream), trials.start, vertices, present)
    return present


def tossed_edges(edges: Coins, stream: int, trial: int) -> Bools:
    """Return a mask of the edges that would exist in one trial, if their ends did."""
    # All edges are given one vertex as both their ends, and it is present.
    ends = np.zeros(len(edges), np.intp)
    present = np.ones((1, 1), bool)
    works = np.empty((1, len(edges)), bool)
    toss_edges(np.uint64(stream), trial, edges, ends, ends, present, works)
    return np.asarray(works[0])


def _batches(trials: range, coins_per_trial: int) -> Iterator[range]:
    size = 1 + _COINS_PER_BATCH // (1 + coins_per_trial)
    return (trials[start : start + size] for start in range(0, len(trials), size))


class Realizations:
    """Draws whole realizations of a graph. The kernels toss the same coins, as they need them."""

    def __init__(self, graph: Graph, edges: Ints | None = None, draw: Drawer | None = None) -> None:
        """With ``edges``, results are for those alone, in their order."""
        self._ids = np.arange(graph.m) if edges is None else edges
        self._draw = draw
        self._u = graph.u[self._ids].astype(np.intp)
        self._v = graph.v[self._ids].astype(np.intp)
        self._vertex_coins = make_coins(np.arange(graph.n), graph.p_vertex)
        self._edge_coins = make_coins(self._ids, graph.p_edge[self._ids])

    def edges(self, stream: int, trial: int) -> Bools:
        """Return a mask of the edges that exist in one trial."""
        table = self._table(stream, range(trial, trial + 1))
        return np.asarray(table[0])

    def present(self, stream: int, trial: int) -> Bools:
        """Return a mask of the vertices that exist in one trial."""
        trials = range(trial, trial + 1)
        no_edges = self._ids[:0]
        table = self._draw(stream, trials, no_edges).present if self._draw else None
        if table is None:
            table = tossed(self._vertex_coins, stream, trials)
        return np.asarray(table[0])

    def coins(self, stream: int, trial: int) -> tuple[Bools, Bools]:
        """Return masks of the vertices that exist, and of the edges that would if their ends did.

        This goes by the graph's own chances, and ignores the `Drawer`.
        """
        present = tossed(self._vertex_coins, stream, range(trial, trial + 1))
        return present[0], tossed_edges(self._edge_coins, stream, trial)

    def batches(self, stream: int, trials: range) -> Iterator[Bools]:
        """Yield tables of a bounded size, whose rows are the `edges` of each trial in turn."""
        coins_per_trial = max(len(self._edge_coins), len(self._vertex_coins))
        return (self._table(stream, batch) for batch in _batches(trials, coins_per_trial))

    def scorer(self, value: Callable[[Bools], float]) -> Scorer:
        """Return a scorer that calls ``value`` with the mask of each trial's edges."""

        def score(stream: int, trials: range) -> Floats:
            values: list[float] = []
            for table in self.batches(stream, trials):
                values += [value(exists) for exists in table]
            return np.array(values, float)

        return score

    def _table(self, stream: int, trials: range) -> Bools:
        """Return a row for each trial, which says which edges exist."""
        present, p_edge = self._draw(stream, trials, self._ids) if self._draw else Draw()
        if present is None:
            present = tossed(self._vertex_coins, stream, trials)
        # For another order in memory, numba would compile the kernel again.
        present = np.ascontiguousarray(present)

        exists = np.empty((len(trials), len(self._edge_coins)), bool)
        key = np.uint64(stream)
        if p_edge is None:
            toss_edges(key, trials.start, self._edge_coins, self._u, self._v, present, exists)
            return exists
        for row, trial in enumerate(trials):  # each has its own chances, and so its own coins
            coins = make_coins(self._ids, p_edge[row])
            toss_edges(key, trial, coins, self._u, self._v, present[row:], exists[row : row + 1])
        return exists


def kernel_scorer(graph: Graph, edges: Ints, draw: Drawer | None = None) -> Scorer:
    """Return a scorer for the best matching among some edges.

    The subgraph is laid out once. The scorer reuses its buffers, so it serves one thread at a time.
    """
    net = fastest_layout(graph, edges)
    if graph.weighted:
        solve = _weighted_kernel(net)
    else:
        common_weight = float(graph.weight[:1].sum())  # 0 if there is no edge
        solve = _unweighted_kernel(net, common_weight)
    if draw is None:
        return lambda stream, trials: solve(stream, trials, TOSS)

    ids = net.edge_coin["id"].astype(np.int64)
    # The network has each edge's coin once by edge, and again in the slot of each of its two arcs.
    edge_of_slot = (net.arc >> 1).astype(np.intp)

    def set_chances(p_edge: Floats) -> None:
        thresholds = make_coins(ids, p_edge)["threshold"]
        net.edge_coin["threshold"] = thresholds
        net.coin["threshold"] = thresholds[edge_of_slot]

    def values_in_parts(stream: int, trials: range) -> Iterator[Floats]:
        for batch in _batches(trials, max(graph.n, len(ids))):
            present, p_edge = draw(stream, batch, ids)
            present = TOSS if present is None else np.ascontiguousarray(present)
            if p_edge is None:
                yield solve(stream, batch, present)
                continue

            # The network holds one chance for each edge, so trials share a call only if all their
            # chances agree.
            has_same_chances = (p_edge == p_edge[0]).all()
            at_once = len(batch) if has_same_chances else 1
            for row in range(0, len(batch), at_once):
                set_chances(p_edge[row])
                yield solve(stream, batch[row : row + at_once], present[row:])

    return lambda stream, trials: np.concatenate([np.empty(0), *values_in_parts(stream, trials)])


def _weighted_kernel(net: Network) -> _Kernel:
    state = new_state(net)
    no_answers = new_answers(net, 0)

    def solve(stream: int, trials: range, present: Bools) -> Floats:
        values = np.empty(len(trials))
        weighted_trials(net, state, np.uint64(stream), trials.start, present, values, no_answers)
        return values

    return solve


def _unweighted_kernel(net: Network, common_weight: float) -> _Kernel:
    forest = new_forest(net)
    lanes = new_lanes(net)

    def solve(stream: int, trials: range, present: Bools) -> Floats:
        sizes = np.empty(len(trials))
        cardinality_trials(net, forest, lanes, np.uint64(stream), trials.start, present, sizes)
        return sizes * common_weight

    return solve

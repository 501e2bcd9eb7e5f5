"""One maximum matching of a two-way graph in which everything exists.

`best_matching` is the two-way case of the public `maximum_matching`. The kernels are made for
random trials, in which a *coin* decides whether a vertex or an edge exists. So it lays the graph
out with coins that always come up, and runs one trial of the weighted or the unweighted kernel. Its
result, `Matching`, also serves for the packings of pools.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from smbench.kernels.matching.cardinality import cardinality_matching, new_forest
from smbench.kernels.matching.coins import TOSS
from smbench.kernels.matching.network import Network, lay_out
from smbench.kernels.matching.weighted import new_answers, weighted_trials
from smbench.kernels.matching.weighted_state import WeightedState, new_state
from smbench.model.arrays import Bools, Floats, Ints, all_equal, distinct, uniform_value
from smbench.model.graph import Graph
from smbench.model.id_lists import edge_ids

# A preferred edge's weight is multiplied by this. It breaks ties, and is far above rounding error.
_PREFERENCE = 1 + 1e-12
_ANY_STREAM = np.uint64(0)  # all coins are certain, so all streams give the same trial


@dataclass(frozen=True, eq=False)
class Matching:
    """A matching of a two-way graph, or a packing of a pool's cycles and chains.

    `maximum_matching` returns one. The duals, if they were asked for, prove that a matching is the
    best. Each edge weighs at most the duals of its ends and of the odd sets that hold both. And
    ``vertex_duals.sum()``, plus ``dual * (len(vertices) // 2)`` for each odd set, equals ``value``.

    Example:
        >>> import smbench
        >>> path = smbench.Graph(4, [0, 1, 2], [1, 2, 3], [2, 3, 2])
        >>> best = smbench.maximum_matching(path)
        >>> best.edges.tolist(), best.value, best.proved
        ([0, 2], 4.0, True)
    """

    edges: Ints
    """The ids of the matched edges, or of a pool's arcs, in rising order."""
    value: float
    """Their total weight, or their expected weight if that was to be maximized."""
    vertex_duals: Floats | None = None
    """The dual of each vertex, or ``None`` if duals were not asked for."""
    odd_set_duals: tuple[tuple[Ints, float], ...] = ()
    """If duals were asked for, ``(vertices, dual)`` for each odd set with a positive dual."""
    exchanges: tuple[Ints, ...] = ()
    """In a pool, the arcs of each cycle and chain, in the order of giving."""
    bound: float | None = None
    """In a pool, the most that any packing weighs; for a two-way graph, ``None``.

    It is above ``value`` only under a gap or a time limit.
    """

    @property
    def proved(self) -> bool:
        """Whether it is proved that nothing weighs more."""
        return self.bound is None or self.bound <= self.value


def best_matching(
    graph: Graph,
    edges: ArrayLike | None = None,
    *,
    rng: np.random.Generator | None = None,
    weight: ArrayLike | None = None,
    prefer: ArrayLike = (),
    duals: bool = False,
) -> Matching:
    """Return a matching of the highest weight among some ``edges``, or among all.

    ``weight`` replaces the graph's weights, and an edge is used only if its weight is positive.
    Ties go to the edges in ``prefer``, and are otherwise broken at random if there is an ``rng``.
    With ``duals``, the result has the duals that prove it.
    """
    weights = graph.weight if weight is None else np.asarray(weight, np.float64)
    ids: Ints = np.arange(graph.m) if edges is None else edge_ids(graph, edges)
    ids = ids[weights[ids] > 0]  # a new array, so the caller's is not shuffled
    vertices = np.arange(graph.n)
    if rng is not None:  # the kernels break ties by the order of the layout
        rng.shuffle(ids)
        rng.shuffle(vertices)
    preferred = edge_ids(graph, prefer)
    is_preferred = np.zeros(graph.m, bool)
    is_preferred[preferred] = True
    if not duals and not len(ids):
        return Matching(ids, 0.0)

    # The unweighted kernel is faster, but has no duals.
    is_unweighted = uniform_value(weights) is not None or all_equal(weights[ids])
    if is_unweighted and not duals:
        net = lay_out(graph, ids, vertices, None, certain=True)
        (start,) = is_preferred[ids].nonzero()
        return _as_matching(ids[_largest_matching(net, start)], weights)

    id_weights = weights[ids]
    if len(preferred):
        id_weights[is_preferred[ids]] *= _PREFERENCE
    ids, id_weights = _heaviest_first(ids, id_weights)
    net = lay_out(graph, ids, vertices, id_weights, certain=True)
    state = new_state(net, once=True)
    answers = new_answers(net, 1)
    weighted_trials(net, state, _ANY_STREAM, 0, TOSS, np.empty(1), answers)  # trial 0 alone

    # Edge e has an arc in each direction, 2e and 2e + 1. Both arcs of a matched edge are among the
    # mates, so the even one stands for the edge. A vertex without a mate has NONE, which is odd.
    arcs = answers.mate[:, 0]
    even_arcs = arcs[(arcs & 1) == 0]
    best = _as_matching(ids[even_arcs >> 1], weights)
    if not duals:
        return best
    vertex_duals = answers.dual[vertices.argsort(), 0]  # back in the order of the graph's ids
    return Matching(best.edges, best.value, vertex_duals, _odd_sets(state, vertices))


def _heaviest_first(ids: Ints, weights: Floats) -> tuple[Ints, Floats]:
    """Return edges and their weights in falling order of weight, as the weighted kernel needs."""
    order = (-weights).argsort(kind="stable")
    return ids[order], weights[order]


def _as_matching(edges: Ints, weights: Floats) -> Matching:
    edges = distinct(edges)
    return Matching(edges, float(weights[edges].sum()))


def _largest_matching(net: Network, start: Ints) -> Bools:
    """Return a mask of the edges in a maximum matching that is grown from those in ``start``."""
    forest = new_forest(net)
    cardinality_matching(net, forest, _ANY_STREAM, 0, start)
    u, v = net.tail[0::2], net.tail[1::2]
    return np.asarray(forest.mate[u] == v)


def _odd_sets(state: WeightedState, vertices: Ints) -> tuple[tuple[Ints, float], ...]:
    """Return the vertices and the dual of each blossom that is left with a positive dual.

    A blossom is an odd cycle that the kernel treats as one vertex: see `weighted_state.py`.
    ``vertices`` has the graph's id for each vertex of the network.
    """
    next_vertex = state.node["next_vertex"].tolist()
    blossoms_used = state.search["blossoms_used"][0]
    blossoms = state.node[len(vertices) :][:blossoms_used]

    odd_sets = []
    for blossom in blossoms[(blossoms["size"] > 0) & (blossoms["dual"] > 0)]:
        members = [int(blossom["first_vertex"])]
        while len(members) < blossom["size"]:
            members.append(next_vertex[members[-1]])
        odd_sets.append((np.sort(vertices[members]), float(blossom["dual"])))
    return tuple(odd_sets)

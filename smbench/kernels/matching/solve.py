"""One maximum matching of a graph in which everything exists."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from smbench.kernels.matching.cardinality import cardinality_matching, new_forest
from smbench.kernels.matching.coins import TOSS
from smbench.kernels.matching.network import NONE, Network, lay_out
from smbench.kernels.matching.weighted import new_answers, weighted_trials
from smbench.kernels.matching.weighted_state import WeightedState, new_state
from smbench.model.arrays import Floats, Ints
from smbench.model.graph import Graph, edge_ids

_PREFERENCE = 1 + 1e-12  # breaks ties in weight, and is still far above rounding error


@dataclass(frozen=True, eq=False)
class Matching:
    """Edge ids in rising order, and their total weight.

    The duals, if asked for, prove it optimal: each edge's weight is covered by the duals of its ends and
    of the odd sets that hold both, and ``vertex_duals.sum() + sum(z * (len(s) // 2))`` equals ``value``.
    """

    edges: Ints
    value: float
    vertex_duals: Floats | None = None
    odd_set_duals: tuple[tuple[Ints, float], ...] = ()
    exchanges: tuple[Ints, ...] = ()
    """In a pool, the arcs of each cycle and chain, in the order of giving."""
    bound: float | None = None
    """In a pool, no packing weighs more. It is above `value` only under a gap or a time limit."""

    @property
    def proved(self) -> bool:
        """Whether nothing weighs more."""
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
    """The two-way case of the public `maximum_matching`."""
    weights = graph.weight if weight is None else np.asarray(weight, np.float64)
    ids = np.arange(graph.m) if edges is None else edge_ids(graph, edges)
    ids = ids[weights[ids] > 0]
    vertices = np.arange(graph.n)
    if rng is not None:
        ids, vertices = rng.permutation(ids), rng.permutation(vertices)
    is_preferred = np.zeros(graph.m, bool)
    is_preferred[edge_ids(graph, prefer)] = True
    own = weights[ids]
    if not duals and (len(ids) == 0 or own.min() == own.max()):
        net = lay_out(graph, ids, vertices, None, certain=True)
        return _matching(ids[_largest(net, np.flatnonzero(is_preferred[ids]))], weights)
    own[is_preferred[ids]] *= _PREFERENCE
    order = np.argsort(-own, kind="stable")
    ids, own = ids[order], own[order]
    net = lay_out(graph, ids, vertices, own, certain=True)
    state, answers = new_state(net, once=True), new_answers(net, 1)
    weighted_trials(net, state, np.uint64(0), 0, TOSS, np.empty(1), answers)
    arcs = answers.mate[:, 0]
    best = _matching(ids[arcs[(arcs != NONE) & (arcs % 2 == 0)] // 2], weights)
    if not duals:
        return best
    return Matching(
        best.edges, best.value, answers.dual[vertices.argsort(), 0], _odd_sets(state, vertices)
    )


def _matching(edges: Ints, weights: Floats) -> Matching:
    edges = np.unique(edges)
    return Matching(edges, float(weights[edges].sum()))


def _largest(net: Network, start: Ints) -> Ints:
    forest = new_forest(net)
    cardinality_matching(net, forest, np.uint64(0), 0, start)
    return np.flatnonzero(forest.mate[net.tail[0::2]] == net.tail[1::2])


def _odd_sets(state: WeightedState, vertices: Ints) -> tuple[tuple[Ints, float], ...]:
    following = state.node["next_leaf"].tolist()
    blossoms = state.node[len(vertices) :][: state.search["blossoms"][0]]
    sets = []
    for blossom in blossoms[(blossoms["size"] > 0) & (blossoms["dual"] > 0)]:
        members = [int(blossom["first_leaf"])]
        while len(members) < blossom["size"]:
            members.append(following[members[-1]])
        sets.append((np.sort(vertices[members]), float(blossom["dual"])))
    return tuple(sets)

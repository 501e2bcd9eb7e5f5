"""Maximum-weight matching of one realization: Edmonds' primal-dual algorithm.

The duals are always feasible and matched edges always tight, so the matching is optimal once the dual of every free
vertex has run out. Leaves are peeled off, most of the rest is settled by bidding, and each free vertex that is left
grows a tree. One tree at a time is cheapest while they stay small. But a lone tree must cross all that is nearer than
the nearest free vertex, so once trees grow large, the rest grow together and meet halfway.

Reference: Z. Galil, Efficient algorithms for finding maximum matching in graphs, Computing Surveys, 1986.
"""

from typing import Any, NamedTuple

import numpy as np

from smbench.base.compiler import inline, kernel
from smbench.kernels.matching.bidding import start_by_bidding
from smbench.kernels.matching.blossoms import unpack
from smbench.kernels.matching.coins import trial_of
from smbench.kernels.matching.drawing import draw_rows, draw_vertices
from smbench.kernels.matching.leaves import match_leaves, peel
from smbench.kernels.matching.network import NONE, Array, Network
from smbench.kernels.matching.trees import grow, plant
from smbench.kernels.matching.weighted_state import WeightedState, intercept, top_of
from smbench.model.arrays import Floats

_LARGE_TREES = 4  # given up before the rest are not even tried alone

COMPILED_AS = "the solver for weighted matchings"


class Answers(NamedTuple):
    """By vertex and trial: the matched arc or NONE, and the dual."""

    mate: Array
    dual: Floats


def new_answers(net: Network, trials: int) -> Answers:
    shape = len(net.vertex_coin), trials
    return Answers(np.empty(shape, np.int32), np.empty(shape))


@kernel
def weighted_trials(
    net: Network,
    s: WeightedState,
    stream: np.uint64,
    first: int,
    present: Array,
    values: Floats,
    answers: Answers,
) -> None:
    """The weight of a best matching in each trial from ``first`` on, and the ``answers`` that there is room for."""
    for i in range(len(values)):
        trial = trial_of(stream, first + i)
        draw_vertices(net, s, trial, present, i)
        has_core = len(s.peeled) == 0 or peel(net, s, trial)
        values[i] = _collect_floors(s)
        if has_core:
            draw_rows(net, s, trial)
            start_by_bidding(net, s)
            _list_roots(s)
            while _plant_next(s):
                s.search[0].large_trees += not grow(net, s, s.search[0].large_trees < _LARGE_TREES)
            unpack(net, s)
            values[i] += _collect_core(net, s)
        if i < answers.mate.shape[1]:
            match_leaves(net, s)
            for v in range(len(s.mate)):
                answers.mate[v, i], answers.dual[v, i] = s.mate[v], s.dual[v]


@inline
def _list_roots(s: WeightedState) -> None:
    roots = 0
    for v in s.core[: s.search[0].core]:
        s.roots[roots] = v
        roots += (s.node[v].mate == NONE) & (s.floor[v] < s.vertex[v].level)
    s.search[0].roots, s.search[0].tried, s.search[0].large_trees = roots, 0, 0


@inline
def _plant_next(s: WeightedState) -> bool:
    """Plant the next root alone, or at last all that are left. Say whether there was any."""
    search = s.search[0]
    while search.tried < search.roots and search.large_trees < _LARGE_TREES:
        search.tried += 1
        if _plant_if_unsettled(s, s.roots[search.tried - 1]):
            return True
    if search.large_trees:
        search.large_trees = _LARGE_TREES
        for root in s.roots[: search.roots]:
            _plant_if_unsettled(s, root)
        search.roots = 0
    return bool(search.trees)


@inline
def _plant_if_unsettled(s: WeightedState, v: Any) -> Any:
    top = s.node[top_of(s, v)]
    is_unsettled = top.mate == NONE and top.base == v and s.floor[v] < intercept(s, v)
    if is_unsettled:
        plant(s, v)
    return is_unsettled


@inline
def _collect_floors(s: WeightedState) -> float:
    total = 0.0
    for v in range(len(s.floor)):
        s.mate[v], s.dual[v] = NONE, s.floor[v]
        total += s.floor[v]
    return total


@inline
def _collect_core(net: Network, s: WeightedState) -> float:
    """Copy out the core's matching and duals, and return what it adds to the floors."""
    gain = 0.0
    for v in s.core[: s.search[0].core]:
        arc = s.node[v].mate
        s.mate[v], s.dual[v] = arc, max(s.floor[v], intercept(s, v))
        if arc != NONE:
            gain += net.edge_weight[arc >> 1] / 2 - s.floor[v]
    return gain

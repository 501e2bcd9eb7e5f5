"""A maximum-weight matching of one realization: Edmonds' primal-dual algorithm.

Each vertex has a *dual*, a number that is never negative, and so has each *blossom*, an odd cycle
that is treated as one vertex. The duals are *feasible* if no edge weighs more than the duals of its
ends and of the blossoms that hold both. An edge is *tight* if it weighs just as much. We keep the
duals feasible and all matched edges tight. The matching is then the best once no free (unmatched)
vertex has any dual left.

A trial goes through these stages, which share one `WeightedState`:

1. `leaves.py` peels off the parts that are trees. What is left is the *core*. A vertex that loses
   leaves gets a *floor*, which takes the place of 0 as its lowest dual.
2. `drawing.py` copies the core's edges that exist.
3. `bidding.py` cheaply matches most vertices, or brings their duals down to their floors.
4. `trees.py` grows a tree of tight edges from each free vertex whose dual is still above its floor.
   One tree at a time is cheapest while they stay small. But a lone tree must take in every vertex
   that is nearer than the nearest free vertex, so once trees grow large, the rest grow together and
   meet halfway.
5. `blossoms.py` works out the matching inside each blossom.

`weighted_state.py` describes the state's fields. `network.py` defines arcs, rows and slots, and
`coins.py` the coins that say what exists in a trial.

`trials.py`, `solve.py` and `prices.py` call `weighted_trials`. It is exact up to the rounding of
doubles.

Reference: Z. Galil, Efficient algorithms for finding maximum matching in graphs, ACM Computing
Surveys, 1986.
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

# Once this many lone trees have grown too large, the other roots are not even tried alone.
_MOST_LARGE_TREES = 4

COMPILED_AS = "the solver for weighted matchings"
"""What the user is told is being compiled: see `base/first_use.py`."""


class Answers(NamedTuple):
    """The matchings and duals of some trials, by vertex and trial."""

    mate: Array
    """The matched arc that leaves the vertex, or NONE."""
    dual: Floats


def new_answers(net: Network, trials: int) -> Answers:
    """Return room for the answers of this many trials. Give 0 if only the values are needed."""
    shape = len(net.vertex_coin), trials
    return Answers(np.empty(shape, np.int32), np.empty(shape))


@kernel
def weighted_trials(
    net: Network,
    state: WeightedState,
    stream: np.uint64,
    first: int,
    present: Array,
    values: Floats,
    answers: Answers,
) -> None:
    """Fill ``values`` with the weight of a best matching in each trial, from trial ``first`` on.

    ``present`` says which of the graph's vertices exist, with a row for each trial, or is `TOSS`.
    ``answers`` is filled for as many trials as it has room for. Each row of the network must start
    with its heaviest edge and go down.
    """
    for i in range(len(values)):
        trial = trial_of(stream, first + i)
        draw_vertices(net, state, trial, present, i)
        is_too_dense_to_peel = len(state.peeled) == 0
        has_core = is_too_dense_to_peel or peel(net, state, trial)
        values[i] = _collect_floors(state)

        if has_core:
            draw_rows(net, state, trial)
            start_by_bidding(net, state)
            _list_roots(state)
            while _plant_next(state):
                alone = state.search[0].large_trees < _MOST_LARGE_TREES
                stayed_small = grow(net, state, alone)
                state.search[0].large_trees += not stayed_small
            unpack(net, state)
            values[i] += _collect_core(net, state)

        if i < answers.mate.shape[1]:
            match_leaves(net, state)
            for v in range(len(state.mate)):
                answers.mate[v, i] = state.mate[v]
                answers.dual[v, i] = state.dual[v]


@inline
def _list_roots(state: WeightedState) -> None:
    """List the vertices that bidding has left free with a dual above their floor."""
    search = state.search[0]
    count = 0
    for v in state.core[: search.core_size]:
        # To avoid a branch, each is written, and the count moves on only if it is to be kept.
        state.roots[count] = v
        # No tree has grown yet, so a vertex's `level` is its dual.
        count += (state.node[v].mate == NONE) & (state.floor[v] < state.vertex[v].level)
    search.root_count = count
    search.roots_tried = search.large_trees = 0


@inline
def _plant_next(state: WeightedState) -> bool:
    """Plant the next root alone, or at last all that are left. Return whether there was any."""
    search = state.search[0]
    while search.roots_tried < search.root_count and search.large_trees < _MOST_LARGE_TREES:
        search.roots_tried += 1
        if _plant_if_unsettled(state, state.roots[search.roots_tried - 1]):
            return True

    # If no tree was given up, every root is settled. Otherwise, all the rest grow together.
    if search.large_trees:
        search.large_trees = _MOST_LARGE_TREES  # which tells the caller that they are not alone
        for root in state.roots[: search.root_count]:
            _plant_if_unsettled(state, root)
        search.root_count = 0  # so that the next call plants nothing
    return bool(search.live_trees)


@inline
def _plant_if_unsettled(state: WeightedState, v: Any) -> Any:
    """Plant a tree at ``v`` if it is still free and above its floor. Return whether it was."""
    # `top` is the outermost blossom around v, or v itself. Outside all trees, `intercept` is the
    # dual.
    top = state.node[top_of(state, v)]
    is_unsettled = top.mate == NONE and top.base == v and state.floor[v] < intercept(state, v)
    if is_unsettled:
        plant(state, v)
    return is_unsettled


@inline
def _collect_floors(state: WeightedState) -> float:
    """Start the answer with all vertices free and at their floors, and return the floors' sum."""
    total = 0.0
    for v in range(len(state.floor)):
        floor = state.floor[v]
        state.mate[v] = NONE
        state.dual[v] = floor
        total += floor
    return total


@inline
def _collect_core(net: Network, state: WeightedState) -> float:
    """Copy the core's matching and duals to the answer, and return what it adds to the floors."""
    gain = 0.0
    for v in state.core[: state.search[0].core_size]:
        arc = state.node[v].mate
        dual = max(state.floor[v], intercept(state, v))
        state.mate[v] = arc
        state.dual[v] = dual
        if arc != NONE:  # each end counts half of the edge, and gives up its leaves
            gain += net.edge_weight[arc >> 1] / 2 - state.floor[v]
    return gain

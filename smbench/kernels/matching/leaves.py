"""Peeling the leaves off a weighted realization, which solves the parts that are trees.

A *leaf* is a vertex with one edge. Its neighbour can always gain that edge's weight, less what the
leaf would gain from leaves of its own. The best such gain is the neighbour's *floor*. Once that is
recorded, the leaf can go, and the neighbour may become a leaf in turn. What is left is the *core*.

The best matching weighs the sum of all floors, plus what the core can add to that. In the core, a
vertex's dual never goes below its floor. `weighted.py` calls `peel` before its search, and
`match_leaves` after it if the matching itself is wanted.

A branch that depends on whether an edge exists would often be mispredicted, so there is none. A
condition is made a number, 0 or 1, by which a change is multiplied.

No lists of neighbours are needed either. Each vertex has a *tally* of its remaining arcs: their
count in the low 32 bits, and the sum of their ids in the high 32 bits. For a leaf, the sum is its
one arc.

An *arc* is an edge in one direction: ``arc ^ 1`` is its reverse, and ``arc >> 1`` is its edge.
"""

from typing import Any

import numpy as np

from smbench.base.compiler import inline, step
from smbench.kernels.matching.coins import Trial, comes_up
from smbench.kernels.matching.network import NONE, Network
from smbench.kernels.matching.weighted_state import WeightedState

_SUM_SHIFT = np.uint64(32)
_ONE = np.uint64(1)  # with a plain 1, numba's result would not be unsigned


@step
def peel(net: Network, state: WeightedState, trial: Trial) -> bool:
    """Set the floors, take all trees out of ``in_core``, and return whether any core is left."""
    _tally_arcs(net, state, trial)

    queue = state.roots  # a buffer that is not needed until the search
    queued = 0
    for v in range(len(state.arc_tally)):
        queue[queued] = v
        queued += _degree(state, v) == 1

    done = 0
    peeled_count = 0
    while done < queued:
        v = queue[done]
        done += 1
        # The degree is 1, or 0 if the neighbour was peeled first. Then the rest changes nothing.
        is_leaf = np.uint64(_degree(state, v))
        arc = state.arc_tally[v] >> _SUM_SHIFT
        u = net.tail[arc ^ _ONE]
        gain = net.edge_weight[arc >> _ONE] - state.floor[v]
        state.floor[u] = max(state.floor[u], gain * is_leaf)
        state.arc_tally[v] = 0
        state.arc_tally[u] -= is_leaf * _tally_of(arc ^ _ONE)

        state.peeled[peeled_count] = arc
        peeled_count += int(is_leaf)
        queue[queued] = u
        queued += int(is_leaf) & (_degree(state, u) == 1)
    state.search[0].peeled_count = peeled_count

    core_size = 0
    for v in range(len(state.arc_tally)):
        state.in_core[v] = state.arc_tally[v] != 0
        core_size += state.arc_tally[v] != 0
    return core_size > 0


@step
def match_leaves(net: Network, state: WeightedState) -> None:
    """From the core outwards, match each free vertex to a leaf that set its floor."""
    for i in range(state.search[0].peeled_count - 1, -1, -1):
        arc = np.int64(state.peeled[i])
        leaf = net.tail[arc]
        u = net.tail[arc ^ 1]
        gain = net.edge_weight[arc >> 1] - state.floor[leaf]
        is_taken = np.int32((state.mate[u] == NONE) & (gain >= state.floor[u]))
        # If it is taken, both mates are NONE, and so these sums set them to the arcs.
        state.mate[leaf] += is_taken * (arc - NONE)
        state.mate[u] += is_taken * ((arc ^ 1) - NONE)


@inline
def _degree(state: WeightedState, v: Any) -> Any:
    """Return the number of a vertex's remaining arcs, which is the low half of its tally."""
    return np.uint32(state.arc_tally[v])


@inline
def _tally_of(arc: Any) -> Any:
    """Return what one arc adds to a tally."""
    return (np.uint64(arc) << _SUM_SHIFT) | _ONE


@inline
def _tally_arcs(net: Network, state: WeightedState, trial: Trial) -> None:
    """Toss the edges' coins, tally the arcs that exist, and set all floors to 0."""
    edge_count = len(net.edge_coin)
    for edge in range(edge_count):
        state.drawn[edge] = comes_up(trial.edge_key, net.edge_coin[edge])
    for v in range(len(state.arc_tally)):
        state.arc_tally[v] = 0
        state.floor[v] = 0.0

    for edge in range(edge_count):
        v = net.tail[2 * edge]
        u = net.tail[2 * edge + 1]
        exists = np.uint64(state.drawn[edge] & state.in_core[v] & state.in_core[u])
        state.arc_tally[v] += exists * _tally_of(2 * edge)
        state.arc_tally[u] += exists * _tally_of(2 * edge + 1)

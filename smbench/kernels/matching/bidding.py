"""The weighted kernel's start: feasible duals and a matching of tight edges, found without a heap.

Each vertex has a *dual*. The duals are *feasible* if no edge weighs more than those of its ends,
and an edge is *tight* if it weighs just as much. A vertex's *floor* is the lowest that its dual may
be. `weighted.py` says more, and calls `start_by_bidding` before it grows trees.

Think of a neighbour's dual as its price. A vertex *gains* an edge's weight less that price, or else
its floor by taking no edge. To *bid*, a free vertex takes the neighbour with the best gain, and
raises that neighbour's price until the gain is only as good as the second best. The second-best
gain becomes the bidder's own dual. So their edge is tight, and all others stay feasible. If the
neighbour had a mate, that one is freed, and bids in turn.

This is the augmenting row reduction of Jonker and Volgenant (Computing 38, 1987), on a general
graph. There are no blossoms yet, so a vertex's dual is simply its ``level``.
"""

from typing import Any

import numpy as np

from smbench.base.compiler import inline, step
from smbench.kernels.matching.network import NONE, Network
from smbench.kernels.matching.weighted_state import OUTSIDE, WeightedState

# The most bids that follow from one. Bids settle most vertices at the cost of one scan each, but
# close rivals can outbid each other for long. Whoever is left free grows a tree later.
_MOST_BIDS_IN_A_ROW = 8


@step
def start_by_bidding(net: Network, state: WeightedState) -> None:
    """Reset the search, and let each free vertex of the core that is above its floor bid."""
    _reset(state)
    for v in state.core[: state.search[0].core_size]:
        bidder = np.int64(v)
        if (state.node[v].mate == NONE) & (state.floor[v] < state.vertex[v].level):
            for _ in range(_MOST_BIDS_IN_A_ROW):
                bidder = _bid(net, state, bidder)
                if bidder == NONE:
                    break


@inline
def _reset(state: WeightedState) -> None:
    """Make each vertex of the core free and in no blossom, with a feasible dual."""
    search = state.search[0]
    for v in state.core[: search.core_size]:
        vertex = state.vertex[v]
        node = state.node[v]
        row = state.row[v]

        # A row starts with the vertex's heaviest edge, and half of that weight is a feasible dual.
        dual = state.fitted[v] if len(state.fitted) else state.link[row.start].weight / 2
        has_edges = row.start < row.stop
        vertex.level = max(state.floor[v], dual * has_edges)
        vertex.offset = 0.0
        vertex.due = np.inf
        vertex.label = OUTSIDE

        vertex.group = state.member[v].top = node.group = v
        node.base = node.first_vertex = node.last_vertex = v
        node.mate = node.parent = NONE
        node.size = 1
    search.blossoms_used = search.spare_count = 0


@inline
def _bid(net: Network, state: WeightedState, v: Any) -> Any:
    """Let a free vertex bid. Return the vertex that it displaces, or NONE."""
    best = second = state.floor[v]
    best_link: Any = np.uint32(0)
    for i in range(state.row[v].start, state.row[v].stop):
        link = state.link[i]
        if link.weight <= second:  # and the rest of the row is lighter still
            break
        # These lines keep the two highest gains without a branch.
        gain = link.weight - state.vertex[link.head].level
        second = max(second, min(best, gain))
        best_link = i if gain > best else best_link
        best = max(best, gain)

    state.vertex[v].level = second
    if best == state.floor[v]:  # no edge is worth taking, so it stays free at its floor
        return np.int64(NONE)

    u = state.link[best_link].head
    arc = state.link[best_link].arc
    old_arc = state.node[u].mate
    if old_arc != NONE and best == second:
        # Displacing the mate would raise no price. A tree will sort out the tie.
        return np.int64(NONE)

    state.node[v].mate = arc
    state.node[u].mate = arc ^ 1
    state.vertex[u].level += best - second
    if old_arc == NONE:
        return np.int64(NONE)
    displaced = np.int64(net.tail[old_arc ^ 1])
    state.node[displaced].mate = NONE
    return displaced

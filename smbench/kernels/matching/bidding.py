"""The weighted kernel's start: feasible duals and a matching of tight edges, found without a heap.

A free vertex lowers its dual as far as its second-best neighbour allows, raises that of its best
neighbour to keep their edge tight, and takes it, freeing its old mate to bid in turn. This is the
augmenting row reduction of Jonker and Volgenant (Computing 38, 1987), on a general graph.
"""

from typing import Any

import numpy as np

from smbench.base.compiler import inline, step
from smbench.kernels.matching.network import NONE, Network
from smbench.kernels.matching.weighted_state import OUTSIDE, WeightedState

# Bids settle most vertices at the cost of one scan each, but close rivals can outbid each other for long.
_LONGEST_CHAIN = 8


@step
def start_by_bidding(net: Network, s: WeightedState) -> None:
    _reset(s)
    for v in s.core[: s.search[0].core]:
        bidder = np.int64(v)
        if (s.node[v].mate == NONE) & (s.floor[v] < s.vertex[v].level):
            for _ in range(_LONGEST_CHAIN):
                bidder = _bid(net, s, bidder)
                if bidder == NONE:
                    break


@inline
def _reset(s: WeightedState) -> None:
    """Every vertex of the core alone and free, and every blossom spare."""
    search = s.search[0]
    for v in s.core[: search.core]:
        vertex, node, row = s.vertex[v], s.node[v], s.row[v]
        start = s.fitted[v] if len(s.fitted) else s.link[row.start].weight / 2
        vertex.level = max(s.floor[v], start * (row.start < row.stop))
        vertex.offset, vertex.due, vertex.label = 0.0, np.inf, OUTSIDE
        vertex.group = s.member[v].top = node.group = node.base = node.first_leaf = (
            node.last_leaf
        ) = v
        node.mate = node.parent = NONE
        node.size = 1
    search.blossoms = search.spare = 0


@inline
def _bid(net: Network, s: WeightedState, v: Any) -> Any:
    """Let a free vertex bid; return the vertex that it displaces if that one should bid next."""
    best = second = s.floor[v]
    best_link: Any = np.uint32(0)
    for i in range(s.row[v].start, s.row[v].stop):
        link = s.link[i]
        if link.weight <= second:
            break
        gain = link.weight - s.vertex[link.head].level
        second = max(second, min(best, gain))
        best_link = i if gain > best else best_link
        best = max(best, gain)
    s.vertex[v].level = second
    if best == s.floor[v]:
        return np.int64(NONE)
    u, arc = s.link[best_link].head, s.link[best_link].arc
    old = s.node[u].mate
    if (
        old != NONE and best == second
    ):  # nothing to gain by displacing; a search will sort out the tie
        return np.int64(NONE)
    s.node[v].mate, s.node[u].mate = arc, arc ^ 1
    s.vertex[u].level += best - second
    if old == NONE:
        return np.int64(NONE)
    displaced = np.int64(net.tail[old ^ 1])
    s.node[displaced].mate = NONE
    return displaced

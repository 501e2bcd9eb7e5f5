"""The weighted kernel's start: feasible duals and a matching of tight edges, found without a heap.

A free vertex lowers its dual as far as its second-best neighbour allows, raises that of its best
neighbour to keep their edge tight, and takes it, freeing its old mate to bid in turn. This is the
augmenting row reduction of Jonker and Volgenant (Computing 38, 1987), on a general graph.
"""

from typing import Any

import numpy as np

from smbench.compiler import inline, step
from smbench.matching.coins import Trial, lands
from smbench.matching.network import NONE, Network
from smbench.matching.weighted_state import OUTSIDE, State

# Bids settle most vertices at the cost of one scan each, but close rivals can outbid each other for long.
_LONGEST_CHAIN = 8


@step
def start_by_bidding(net: Network, s: State, trial: Trial) -> None:
    _reset(net, s, trial)
    for v in range(len(s.vertex)):
        if s.vertex[v].level == 0:
            s.vertex[v].level = _heaviest_edge(net, s, trial, v) / 2
    for v in range(len(s.vertex)):
        bidder = np.int64(v)
        if s.node[v].mate == NONE and 0 < s.vertex[v].level < np.inf:
            for _ in range(_LONGEST_CHAIN):
                bidder = _bid(net, s, trial, bidder)
                if bidder == NONE:
                    break


@inline
def _heaviest_edge(net: Network, s: State, trial: Trial, v: Any) -> Any:
    for slot in range(net.first[v], net.first[v + 1]):
        if (s.vertex[net.head[slot]].level < np.inf) & lands(trial.edge_key, net.coin[slot]):
            return net.weight[slot]
    return 0.0


@inline
def _reset(net: Network, s: State, trial: Trial) -> None:
    """Every vertex alone and free. A dropout gets an infinite dual, so no edge to it is ever tight."""
    n, search = len(s.vertex), s.search[0]
    for v in range(n):
        vertex, node = s.vertex[v], s.node[v]
        vertex.level = 0.0 if lands(trial.vertex_key, net.vertex_coin[v]) else np.inf
        vertex.offset, vertex.label = 0.0, OUTSIDE
        vertex.group = vertex.top = node.group = node.base = node.first_leaf = node.last_leaf = v
        node.mate = node.parent = node.place = NONE
        node.size = 1
    for i in range(len(s.spare)):
        s.spare[i] = n + i
        s.node[n + i].size, s.node[n + i].place = 0, NONE
    search.spare, search.edge_key = len(s.spare), trial.edge_key


@inline
def _bid(net: Network, s: State, trial: Trial, v: Any) -> Any:
    """Let a free vertex bid; return the vertex that it displaces if that one should bid next."""
    best = second = 0.0
    best_slot: Any = np.uint32(0)
    for slot in range(net.first[v], net.first[v + 1]):
        if net.weight[slot] <= second:
            break
        gain = net.weight[slot] - s.vertex[net.head[slot]].level
        gain = gain if lands(trial.edge_key, net.coin[slot]) else 0.0
        second = max(second, min(best, gain))
        best_slot = slot if gain > best else best_slot
        best = max(best, gain)
    s.vertex[v].level = second
    if best == 0:
        return np.int64(NONE)
    u, arc = net.head[best_slot], net.arc[best_slot]
    old = s.node[u].mate
    if old != NONE and best == second:  # nothing to gain by displacing; a search will sort out the tie
        return np.int64(NONE)
    s.node[v].mate, s.node[u].mate = arc, arc ^ 1
    s.vertex[u].level += best - second
    if old == NONE:
        return np.int64(NONE)
    displaced = np.int64(net.tail[old ^ 1])
    s.node[displaced].mate = NONE
    return displaced

"""The start of the unweighted kernel, for up to 64 trials at once: each is one bit, or lane, of every word.

Most of a matching needs no search. Leaves are matched to their neighbours, which is always safe (Karp and Sipser),
and the rest is matched greedily. Done for one trial, either would guess a branch wrong at nearly every vertex.
"""

from typing import Any, NamedTuple

import numpy as np

from smbench.base.compiler import inline, step
from smbench.kernels.matching.coins import comes_up, trial_of
from smbench.kernels.matching.network import Array, Network

_PEEL_DENSITY = (
    6  # edges a vertex; in denser graphs leaves are too rare to repay drawing every edge
)
_PEEL_PASSES = 8
_MOST_PAIRS = 2**22  # over all lanes, so a huge graph has fewer
_NOTHING, _ONE = np.uint64(0), np.uint64(1)

# A word with one bit, times this de Bruijn sequence, has the bit's place encoded in its top six bits.
_DE_BRUIJN = np.uint64(0x03F79D71B4CB0A89)
_PLACE = np.argsort((_ONE << np.arange(64, dtype=np.uint64)) * _DE_BRUIJN >> np.uint64(58)).astype(
    np.uint8
)


class Lanes(NamedTuple):
    vertex_key: Array  # by lane
    edge_key: Array
    peeled: Array  # by lane: the pairs made by peeling, which are only counted
    paired: Array  # and those made greedily, whose arcs are in ``arcs``
    arcs: Array
    core: Array  # by vertex: where it exists, and has not been peeled
    free: Array
    exists: Array  # by edge; empty if the network is too dense to peel


def new_lanes(net: Network) -> Lanes:
    n, m = len(net.vertex_coin), len(net.edge_coin)
    width = min(64, 4 + _MOST_PAIRS // (n // 2 + 1))
    return Lanes(
        vertex_key=np.empty(width, np.uint64),
        edge_key=np.empty(width, np.uint64),
        peeled=np.empty(width, np.int64),
        paired=np.empty(width, np.int64),
        arcs=np.empty((width, n // 2), np.uint32),
        core=np.empty(n, np.uint64),
        free=np.empty(n, np.uint64),
        exists=np.empty(m if m <= _PEEL_DENSITY * n else 0, np.uint64),
    )


@step
def start_lanes(
    net: Network, lanes: Lanes, stream: np.uint64, first: int, count: int, present: Array
) -> None:
    for i in range(count):
        lanes.vertex_key[i], lanes.edge_key[i] = trial_of(stream, first + i)
        lanes.peeled[i] = lanes.paired[i] = 0
    for v in range(len(lanes.core)):
        coin = net.vertex_coin[v]
        lanes.core[v] = (
            _column(present, count, coin.id)
            if len(present)
            else _toss(lanes.vertex_key, count, coin)
        )
    for edge in range(len(lanes.exists)):
        lanes.exists[edge] = _toss(lanes.edge_key, count, net.edge_coin[edge])
    if len(lanes.exists):
        _peel(net, lanes, count)
    _match_greedily(net, lanes, count)


@inline
def _toss(keys: Array, count: int, coin: Any) -> Any:
    up = _NOTHING
    for i in range(count):
        up |= np.uint64(comes_up(keys[i], coin)) << np.uint64(i)
    return up


@inline
def _column(present: Array, count: int, vertex: Any) -> Any:
    up = _NOTHING
    for i in range(count):
        up |= np.uint64(present[i, vertex]) << np.uint64(i)
    return up


@inline
def _peel(net: Network, lanes: Lanes, count: int) -> None:
    was_leaf = lanes.free
    was_leaf[:] = _NOTHING
    for _ in range(min(count, _PEEL_PASSES)):
        any_leaf = _NOTHING
        for v in range(len(lanes.core)):
            if lanes.core[v]:
                leaf = _peel_vertex(net, lanes, v)
                was_leaf[v] |= leaf
                any_leaf |= leaf
        if not any_leaf:
            break
    for leaf in was_leaf:
        for i in range(count):
            lanes.peeled[i] += np.int64(leaf >> np.uint64(i) & _ONE)


@inline
def _peel_vertex(net: Network, lanes: Lanes, v: Any) -> Any:
    """Remove a vertex where it has one neighbour or none, and that neighbour too. Return where it had one."""
    once = twice = _NOTHING
    for slot in range(net.first[v], net.first[v + 1]):
        linked = lanes.exists[net.arc[slot] >> 1] & lanes.core[net.head[slot]]
        once, twice = once | linked, twice | (once & linked)
    leaf = lanes.core[v] & once & ~twice
    lanes.core[v] &= twice
    if leaf:
        for slot in range(net.first[v], net.first[v + 1]):
            lanes.core[net.head[slot]] &= ~(leaf & lanes.exists[net.arc[slot] >> 1])
    return leaf


@inline
def _match_greedily(net: Network, lanes: Lanes, count: int) -> None:
    for v in range(len(lanes.core)):
        lanes.free[v] = lanes.core[v]
    for v in range(len(lanes.core)):
        for slot in range(net.first[v], net.first[v + 1]):
            if not lanes.free[v]:
                break
            u, arc = net.head[slot], net.arc[slot]
            taken = lanes.free[v] & lanes.free[u]
            if taken and u > v:
                taken &= (
                    lanes.exists[arc >> 1]
                    if len(lanes.exists)
                    else _toss(lanes.edge_key, count, net.coin[slot])
                )
                lanes.free[v] ^= taken
                lanes.free[u] ^= taken
                _note_pair(lanes, arc, taken)


@inline
def _note_pair(lanes: Lanes, arc: Any, where: Any) -> None:
    while where:
        rest = where & (where - _ONE)
        lane = _PLACE[(where ^ rest) * _DE_BRUIJN >> np.uint64(58)]
        lanes.arcs[lane, lanes.paired[lane]] = arc
        lanes.paired[lane] += 1
        where = rest

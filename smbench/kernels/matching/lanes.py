"""The start of the unweighted kernel, done for up to 64 trials at once.

Most of a matching needs no search. A *leaf*, which is a vertex with one neighbour, can always be
matched to that neighbour (Karp and Sipser). *Peeling* does so, and removes both. What is left, the
*core*, is matched greedily. `cardinality.py` then improves each trial's matching to a maximum one.

Done for one trial, both stages would mispredict a branch at nearly every vertex. So each trial gets
one bit of a 64-bit word, its *lane*. A word then says in which trials something holds, such as
"this vertex is free", and ``&``, ``|`` and ``~`` work on all the trials together.

`network.py` defines arcs, rows and slots, and `coins.py` the coins that say what exists in a trial.
"""

from typing import Any, NamedTuple

import numpy as np

from smbench.base.compiler import inline, step
from smbench.kernels.matching.coins import comes_up, trial_of
from smbench.kernels.matching.network import Array, Network

# We peel only if there are at most this many edges for each vertex. In denser graphs, leaves are
# too rare to repay tossing the coin of every edge.
_PEEL_DENSITY = 6
# The most passes over the vertices. Leaves that remain after them are left to the search.
_PEEL_PASSES = 8
# The room for matched pairs, over all lanes. A huge graph has fewer lanes, but at least a few.
_MOST_PAIRS = 2**22
_FEWEST_LANES = 4

_NO_LANES = np.uint64(0)
_ONE = np.uint64(1)

# To find which bit of a word is its only one, multiply the word by this de Bruijn sequence. The top
# six bits of the product differ for each of the 64 cases, and `_LANE_OF_CODE` translates them.
_DE_BRUIJN = np.uint64(0x03F79D71B4CB0A89)
_CODE_SHIFT = np.uint64(58)
_SINGLE_BITS = _ONE << np.arange(64, dtype=np.uint64)
_LANE_OF_CODE = np.argsort((_SINGLE_BITS * _DE_BRUIJN) >> _CODE_SHIFT).astype(np.uint8)


class Lanes(NamedTuple):
    """The buffers in which `start_lanes` works, and leaves its matchings."""

    vertex_key: Array
    """By lane, the key with which its trial tosses the coins of vertices."""
    edge_key: Array
    """By lane, the key for the coins of edges."""
    peeled: Array
    """By lane, the number of pairs made by peeling. They are only counted, and not listed."""
    paired: Array
    """By lane, the number of pairs made greedily."""
    arcs: Array
    """By lane, a row with an arc for each of the pairs made greedily."""
    core: Array
    """By vertex, the lanes in which it exists and has not been peeled."""
    free: Array
    """By vertex, the lanes in which it is in the core and unmatched."""
    exists: Array
    """By edge, the lanes in which its coin comes up. It is empty if the network is not peeled."""


def new_lanes(net: Network) -> Lanes:
    """Return the buffers for a network."""
    n = len(net.vertex_coin)
    m = len(net.edge_coin)
    width = min(64, _FEWEST_LANES + _MOST_PAIRS // (n // 2 + 1))
    is_sparse = m <= _PEEL_DENSITY * n
    return Lanes(
        vertex_key=np.empty(width, np.uint64),
        edge_key=np.empty(width, np.uint64),
        peeled=np.empty(width, np.int64),
        paired=np.empty(width, np.int64),
        arcs=np.empty((width, n // 2), np.uint32),
        core=np.empty(n, np.uint64),
        free=np.empty(n, np.uint64),
        exists=np.empty(m if is_sparse else 0, np.uint64),
    )


@step
def start_lanes(
    net: Network, lanes: Lanes, stream: np.uint64, first: int, count: int, present: Array
) -> None:
    """Peel and match greedily in ``count`` trials, from trial ``first`` on.

    ``present`` has a row for each lane that says which of the graph's vertices exist, or is `TOSS`.
    """
    for lane in range(count):
        lanes.vertex_key[lane], lanes.edge_key[lane] = trial_of(stream, first + lane)
        lanes.peeled[lane] = lanes.paired[lane] = 0

    for v in range(len(lanes.core)):
        coin = net.vertex_coin[v]
        if len(present):  # `TOSS` is empty
            lanes.core[v] = _lanes_where_present(present, count, coin.id)
        else:
            lanes.core[v] = _toss(lanes.vertex_key, count, coin)
    for edge in range(len(lanes.exists)):
        lanes.exists[edge] = _toss(lanes.edge_key, count, net.edge_coin[edge])

    if len(lanes.exists):  # the network is sparse enough
        _peel(net, lanes, count)
    _match_greedily(net, lanes, count)


@inline
def _toss(keys: Array, count: int, coin: Any) -> Any:
    """Return the lanes in which a coin comes up."""
    word = _NO_LANES
    for lane in range(count):
        word |= np.uint64(comes_up(keys[lane], coin)) << np.uint64(lane)
    return word


@inline
def _lanes_where_present(present: Array, count: int, vertex_id: Any) -> Any:
    word = _NO_LANES
    for lane in range(count):
        word |= np.uint64(present[lane, vertex_id]) << np.uint64(lane)
    return word


@inline
def _peel(net: Network, lanes: Lanes, count: int) -> None:
    """Take leaves and their neighbours out of the core, and count those pairs in each lane."""
    was_leaf = lanes.free  # a buffer that is not needed until the greedy matching
    was_leaf[:] = _NO_LANES
    # A pass costs the same however few lanes there are, so few lanes get few passes.
    for _ in range(min(count, _PEEL_PASSES)):
        any_leaf = _NO_LANES
        for v in range(len(lanes.core)):
            if lanes.core[v]:
                is_leaf = _peel_vertex(net, lanes, v)
                was_leaf[v] |= is_leaf
                any_leaf |= is_leaf
        if not any_leaf:
            break

    for word in was_leaf:
        for lane in range(count):
            lanes.peeled[lane] += np.int64((word >> np.uint64(lane)) & _ONE)


@inline
def _peel_vertex(net: Network, lanes: Lanes, v: Any) -> Any:
    """Remove ``v`` in the lanes where it has one neighbour or none, and that neighbour with it.

    Return the lanes in which it had one.
    """
    has_one = has_two = _NO_LANES  # the lanes with at least one neighbour, and at least two
    for slot in range(net.first[v], net.first[v + 1]):
        is_neighbour = lanes.exists[net.arc[slot] >> 1] & lanes.core[net.head[slot]]
        has_two |= has_one & is_neighbour
        has_one |= is_neighbour

    is_leaf = lanes.core[v] & has_one & ~has_two
    lanes.core[v] &= has_two
    if is_leaf:
        for slot in range(net.first[v], net.first[v + 1]):
            is_partner = is_leaf & lanes.exists[net.arc[slot] >> 1]
            lanes.core[net.head[slot]] &= ~is_partner
    return is_leaf


@inline
def _match_greedily(net: Network, lanes: Lanes, count: int) -> None:
    """In each lane, match each vertex of the core to its first free neighbour."""
    for v in range(len(lanes.core)):
        lanes.free[v] = lanes.core[v]

    for v in range(len(lanes.core)):
        for slot in range(net.first[v], net.first[v + 1]):
            if not lanes.free[v]:
                break
            u = net.head[slot]
            arc = net.arc[slot]
            taken = lanes.free[v] & lanes.free[u]
            if taken and u > v:  # if u is lower, it has already tried this edge
                if len(lanes.exists):
                    taken &= lanes.exists[arc >> 1]
                else:
                    taken &= _toss(lanes.edge_key, count, net.coin[slot])
                lanes.free[v] ^= taken
                lanes.free[u] ^= taken
                _record_pair(lanes, arc, taken)


@inline
def _record_pair(lanes: Lanes, arc: Any, word: Any) -> None:
    """Add an arc to the matching of each lane in ``word``."""
    while word:
        higher_bits = word & (word - _ONE)
        lowest_bit = word ^ higher_bits
        lane = _LANE_OF_CODE[(lowest_bit * _DE_BRUIJN) >> _CODE_SHIFT]
        lanes.arcs[lane, lanes.paired[lane]] = arc
        lanes.paired[lane] += 1
        word = higher_bits

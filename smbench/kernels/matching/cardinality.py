"""Maximum-cardinality matching of one realization: Edmonds' blossom algorithm, with Gabow's labels.

Trees grow from all free vertices at once. When two meet, the matching is augmented and only those two
are dissolved, so a tree that can find nothing is never searched again. Edges are drawn when the search
looks at them. O(nm α(n)) at worst, and close to O(m) on the graphs of this field.

Reference: H. N. Gabow, An efficient implementation of Edmonds' algorithm, JACM 23(2), 1976.
"""

from typing import Any, NamedTuple

import numpy as np

from smbench.base.compiler import inline, kernel, step
from smbench.kernels.matching.coins import Trial, comes_up, trial_of
from smbench.kernels.matching.lanes import Lanes, start_lanes
from smbench.kernels.matching.network import NONE, Array, Network
from smbench.model.arrays import Floats

# A scan skips labels below MATCHED. GONE is a dropout, or a vertex whose partner is settled for good.
GONE, ODD, MATCHED, EVEN = 0, 1, 2, 3

_NODE = np.dtype(
    [
        ("root", np.uint32),
        ("base", np.uint32),  # union-find link towards the base of its blossom
        ("parent", np.uint32),  # of an odd vertex: the even one that reached it
        ("bridge_near", np.int32),  # of an odd vertex turned even: the edge that closed its blossom
        ("bridge_far", np.int32),
        ("next_in_tree", np.int32),
        ("visit", np.uint32),
        ("queued", np.bool_),
        ("orphaned", np.bool_),
        ("was_odd", np.bool_),
    ],
    align=True,
)
_COUNTS = np.dtype([(name, np.int64) for name in ("free", "front", "back", "orphans", "visit")])


class Forest(NamedTuple):
    """The search's state. Between any two scans:

    1. ``mate`` is symmetric, and pairs vertices along edges that exist. A pair made by peeling is only counted:
       both are GONE, with no mate.
    2. A vertex is in a tree just if it is EVEN or ODD, and only then does its ``node`` mean anything. Each free
       vertex is the EVEN root of a tree, ``counts.free`` counts those, and ``next_in_tree`` lists a tree from its root.
    3. From every EVEN vertex an alternating path of even length leads to its root. It starts with the matched edge
       and goes on through the mate's ``parent``; or, if the vertex ``was_odd``, it runs down to ``bridge_near`` and
       crosses to ``bridge_far``. `_flip_to_root` relies on nothing else.
    4. Following ``base`` from an EVEN vertex ends at the base of its outermost blossom. An ODD vertex is in none.
    5. An existing edge at an EVEN vertex that is not ``queued`` leads to a GONE, ODD, ``queued`` or ``orphaned``
       vertex, or stays inside a blossom. So with no queue and no orphans, no augmenting path is left.
    6. ``queued`` and ``orphaned`` mark just the members of ``queue`` and ``orphans``, so neither overflows. Both
       are all false between searches; nothing else is carried from one trial to the next.
    """

    label: Array
    mate: Array
    node: Array
    queue: Array  # a ring of even vertices to scan, its length a power of two
    orphans: Array  # vertices of dissolved trees that other trees may have passed over
    stack: Array
    shortlist: Array
    counts: Array


def new_forest(net: Network) -> Forest:
    n = len(net.vertex_coin)
    return Forest(
        label=np.empty(n, np.uint8),
        mate=np.full(n, NONE, np.int32),
        node=np.zeros(n, _NODE),
        queue=np.empty(1 << n.bit_length(), np.uint32),
        orphans=np.empty(n + 1, np.uint32),
        stack=np.empty(2 * n + 2, np.uint32),
        shortlist=np.empty(len(net.edge_coin) + 1, np.uint32),
        counts=np.zeros(1, _COUNTS),
    )


@kernel
def cardinality_trials(
    net: Network,
    f: Forest,
    lanes: Lanes,
    stream: np.uint64,
    first: int,
    present: Array,
    sizes: Floats,
) -> None:
    """The size of a maximum matching in each trial from ``first`` on."""
    for done in range(0, len(sizes), len(lanes.paired)):
        count = min(len(lanes.paired), len(sizes) - done)
        start_lanes(net, lanes, stream, first + done, count, present[done:])
        for lane in range(count):
            size = lanes.peeled[lane] + lanes.paired[lane]
            if _take_over(net, f, lanes, lane) > 1:
                size += _grow_forest(net, f, trial_of(stream, first + done + lane), np.int64(2))
            sizes[done + lane] = size


@inline
def _take_over(net: Network, f: Forest, lanes: Lanes, lane: int) -> int:
    """Start from one lane's matching, and count the free vertices."""
    size = 0
    for v in range(len(f.label)):
        in_core = int(lanes.core[v] >> np.uint64(lane) & np.uint64(1))
        f.label[v], f.mate[v] = EVEN * in_core, NONE
        size += in_core
    for arc in lanes.arcs[lane, : lanes.paired[lane]]:
        _pair(f, net.tail[arc], net.tail[arc ^ 1])
    return size - 2 * int(lanes.paired[lane])


@kernel
def cardinality_matching(
    net: Network, f: Forest, stream: np.uint64, number: int, start: Array
) -> None:
    """Leave in ``f.mate`` a maximum matching of one trial, grown from the edges in ``start``.

    The vertices left EVEN are exactly those that some maximum matching misses (Gallai and Edmonds).
    """
    trial = trial_of(stream, number)
    _draw_vertices(net, f, trial)
    for edge in start:
        v, u = net.tail[2 * edge], net.tail[2 * edge + 1]
        if f.label[v] == EVEN and f.label[u] == EVEN:
            _pair(f, v, u)
    _match_greedily(net, f, trial)
    _grow_forest(net, f, trial, np.int64(1))


@inline
def _draw_vertices(net: Network, f: Forest, trial: Trial) -> None:
    for v in range(len(f.label)):
        f.label[v] = EVEN if comes_up(trial.vertex_key, net.vertex_coin[v]) else GONE
        f.mate[v] = NONE


@inline
def _pair(f: Forest, v: Any, u: Any) -> None:
    f.mate[v], f.mate[u] = u, v
    f.label[v] = f.label[u] = MATCHED


@step
def _match_greedily(net: Network, f: Forest, trial: Trial) -> None:
    for v in range(len(f.label)):
        if f.label[v] == EVEN:
            for slot in range(net.first[v], net.first[v + 1]):
                u = net.head[slot]
                if (f.label[u] == EVEN) & comes_up(trial.edge_key, net.coin[slot]):
                    _pair(f, v, u)
                    break


@step
def _grow_forest(net: Network, f: Forest, trial: Trial, fewest_roots: Any) -> int:
    """Augment until no path is left or fewer than ``fewest_roots`` are free; count the augmentations."""
    counts = f.counts[0]
    counts.free = counts.front = counts.back = counts.orphans = counts.visit = 0
    for v in range(len(f.label)):
        if f.label[v] == EVEN:
            counts.free += 1
            f.node[v].next_in_tree = NONE
            _enter(f, np.uint32(v), np.uint32(v), False)
            _enqueue(f, np.uint32(v))
    roots = counts.free
    while counts.free >= fewest_roots:
        if counts.front < counts.back:
            v = _dequeue(f)
            if f.label[v] == EVEN:
                _scan(net, f, trial, v)
        elif counts.orphans:
            _adopt_orphans(net, f, trial)
        else:
            break
    while counts.front < counts.back:
        _dequeue(f)
    for i in range(counts.orphans):
        f.node[f.orphans[i]].orphaned = False
    return int(roots - counts.free) // 2


@inline
def _enqueue(f: Forest, v: Any) -> None:
    if not f.node[v].queued:
        f.node[v].queued = True
        f.queue[f.counts[0].back & (len(f.queue) - 1)] = v
        f.counts[0].back += 1


@inline
def _dequeue(f: Forest) -> Any:
    v = f.queue[f.counts[0].front & (len(f.queue) - 1)]
    f.counts[0].front += 1
    f.node[v].queued = False
    return v


@inline
def _enter(f: Forest, v: Any, root: Any, odd: bool) -> None:
    node = f.node[v]
    node.root, node.base, node.visit, node.was_odd = root, v, 0, odd
    f.label[v] = ODD if odd else EVEN


@inline
def _extend(f: Forest, v: Any, u: Any) -> None:
    """Hang the matched vertex ``u`` and its mate below the even vertex ``v``."""
    root, mate = f.node[v].root, np.uint32(f.mate[u])
    _enter(f, u, root, True)
    _enter(f, mate, root, False)
    f.node[u].parent = v
    f.node[mate].next_in_tree = f.node[root].next_in_tree
    f.node[u].next_in_tree = mate
    f.node[root].next_in_tree = u
    _enqueue(f, mate)


@inline
def _scan(net: Network, f: Forest, trial: Trial, v: Any) -> None:
    for i in range(_shortlist(net, f, trial, v)):
        u = f.shortlist[i]
        if f.label[u] == ODD:
            continue
        if f.label[u] == MATCHED:
            _extend(f, v, u)
        elif f.node[u].root != f.node[v].root:
            _augment(f, v, u)
            return
        elif _base(f, u) != _base(f, v):
            _shrink(f, v, u)


@inline
def _shortlist(net: Network, f: Forest, trial: Trial, v: Any) -> int:
    """Pick the neighbours that are MATCHED or EVEN, then those whose edge exists, with no branch to guess wrong."""
    slots = found = 0
    for slot in range(net.first[v], net.first[v + 1]):
        f.shortlist[slots] = slot
        slots += f.label[net.head[slot]] >= MATCHED
    for i in range(slots):
        slot = f.shortlist[i]
        f.shortlist[found] = net.head[slot]
        found += comes_up(trial.edge_key, net.coin[slot])
    return found


@inline
def _adopt_orphans(net: Network, f: Forest, trial: Trial) -> None:
    """Offer the once odd vertices of dissolved trees to the trees that passed them over."""
    for i in range(f.counts[0].orphans):
        u = f.orphans[i]
        f.node[u].orphaned = False
        if f.label[u] == MATCHED:
            for slot in range(net.first[u], net.first[u + 1]):
                v = net.head[slot]
                if f.label[v] == EVEN and comes_up(trial.edge_key, net.coin[slot]):
                    _extend(f, v, u)
                    break
    f.counts[0].orphans = 0


@inline
def _base(f: Forest, v: Any) -> Any:
    while f.node[v].base != v:
        f.node[v].base = f.node[f.node[v].base].base
        v = f.node[v].base
    return v


@step
def _shrink(f: Forest, v: Any, u: Any) -> None:
    """Contract the odd cycle that the edge between two even vertices of one tree closes."""
    top = _common_base(f, _base(f, v), _base(f, u))
    for near, far in (v, u), (u, v):
        base = _base(f, near)
        while base != top:
            odd = np.uint32(f.mate[base])
            f.node[base].base = f.node[odd].base = top
            f.node[odd].bridge_near, f.node[odd].bridge_far = near, far
            f.label[odd] = EVEN
            _enqueue(f, odd)
            base = _base(f, f.node[odd].parent)


@inline
def _common_base(f: Forest, a: Any, b: Any) -> Any:
    """Climb from both bases in turn, so that the cost is that of the cycle and not of the tree's depth."""
    f.counts[0].visit += 1
    visit = f.counts[0].visit
    f.node[a].visit = visit
    while f.node[b].visit != visit:
        f.node[b].visit = visit
        if f.mate[a] != NONE:
            a, b = b, a
        b = _base(f, f.node[f.mate[b]].parent)
    return b


@step
def _augment(f: Forest, v: Any, u: Any) -> None:
    for near, far in (v, u), (u, v):
        _flip_to_root(f, near, far)
        _dissolve(f, f.node[near].root)
    f.counts[0].free -= 2


@inline
def _flip_to_root(f: Forest, v: Any, partner: Any) -> None:
    """Match the even vertex ``v`` to ``partner`` and flip the alternating path from it to its root."""
    depth = 0
    while True:
        old = f.mate[v]
        f.mate[v] = partner
        if old == NONE or f.mate[old] != v:  # the root, or the end of a detour through a blossom
            if depth == 0:
                return
            depth -= 2
            v, partner = f.stack[depth], f.stack[depth + 1]
        elif f.node[v].was_odd:
            v, partner = np.uint32(f.node[v].bridge_near), np.uint32(f.node[v].bridge_far)
            f.stack[depth], f.stack[depth + 1] = partner, v
            depth += 2
        else:
            v, partner = f.node[old].parent, np.uint32(old)
            f.mate[old] = v


@inline
def _dissolve(f: Forest, root: Any) -> None:
    v = np.int32(root)
    while v != NONE:
        node = f.node[v]
        f.label[v] = MATCHED
        if node.was_odd and not node.orphaned:
            node.orphaned = True
            f.orphans[f.counts[0].orphans] = v
            f.counts[0].orphans += 1
        v = node.next_in_tree

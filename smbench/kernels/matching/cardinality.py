"""A maximum matching of one unweighted realization: Edmonds' algorithm, with Gabow's labels.

A vertex is *free* if it has no *mate*. An *alternating path* takes unmatched and matched edges in
turn. If it joins two free vertices, flipping its edges makes the matching one larger, which is
called *augmenting*. A matching is maximum when there is no such path.

To find one, a tree of alternating paths grows from each free vertex, its *root*. A vertex in a tree
is EVEN or ODD by the length of its path to the root. To *scan* an even vertex is to try its edges:

- An edge to a matched vertex outside all trees extends the tree by that vertex and its mate.
- An edge to an even vertex of another tree completes a path, and the matching is augmented.
- An edge to an even vertex of the same tree closes an odd cycle, a *blossom*. All of its vertices
  become even, as each can be reached one way round or the other. Its *base* is nearest the root.

All trees grow at once. When two meet, only those two are dissolved, so a tree that can find nothing
is never searched again. An edge's coin is tossed when the search looks at it. The time is
O(nm α(n)) at worst, and close to O(m) on the graphs of this field.

`lanes.py` makes the first matching for many trials at once, partly by *peeling*, which matches and
removes the vertices that have one neighbour. `network.py` defines arcs, rows and slots, and
`coins.py` the coins that say what exists in a trial.

`trials.py` calls `cardinality_trials`, and `solve.py` and `prices.py` call `cardinality_matching`.

Reference: H. N. Gabow, An efficient implementation of Edmonds' algorithm for maximum matching on
graphs, JACM 23(2), 1976.
"""

from typing import Any, NamedTuple

import numpy as np

from smbench.base.compiler import inline, kernel, step
from smbench.kernels.matching.coins import Trial, comes_up, trial_of
from smbench.kernels.matching.lanes import Lanes, start_lanes
from smbench.kernels.matching.network import NONE, Array, Network
from smbench.model.arrays import Floats

# A vertex's label. The order matters: a scan skips all labels below MATCHED, and GONE must be 0.
GONE = 0  # it has dropped out, or was peeled off
ODD = 1
MATCHED = 2  # and in no tree
EVEN = 3

# What is known of a vertex in a tree.
_NODE = np.dtype(
    [
        ("root", np.uint32),
        ("base", np.uint32),  # a union-find link towards the base of its blossom
        ("parent", np.uint32),  # of an odd vertex: the even one that reached it
        # Of an odd vertex that turned even: the ends of the edge that closed its blossom. The near
        # end is the one on its own side of the cycle.
        ("bridge_near", np.int32),
        ("bridge_far", np.int32),
        ("next_in_tree", np.int32),
        ("visit", np.uint32),  # the number of the last call of `_common_base` that came by
        ("queued", np.bool_),
        ("orphaned", np.bool_),
        ("was_odd", np.bool_),  # whether it entered its tree as an odd vertex
    ],
    align=True,
)
_COUNTS = np.dtype(
    [
        ("free", np.int64),  # free vertices, and so trees
        ("front", np.int64),  # vertices taken from the queue so far
        ("back", np.int64),  # vertices put into the queue so far
        ("orphans", np.int64),
        ("visit", np.int64),  # calls of `_common_base` so far
    ]
)


class Forest(NamedTuple):
    """The search's state. Every step must keep these invariants, which hold between any two scans:

    1. ``mate`` is symmetric, and pairs vertices along edges that exist. A pair made by peeling is
       only counted: both are GONE, with no mate.
    2. A vertex is in a tree just if it is EVEN or ODD, and only then does its ``node`` mean
       anything. Each free vertex is the EVEN root of a tree, ``counts.free`` counts those, and
       ``next_in_tree`` lists a tree from its root.
    3. From every EVEN vertex an alternating path of even length leads to its root. It starts with
       the matched edge and goes on through the mate's ``parent``. But if the vertex ``was_odd``, it
       runs down to ``bridge_near`` and crosses to ``bridge_far``. `_flip_to_root` relies on nothing
       else.
    4. Following ``base`` from an EVEN vertex ends at the base of its outermost blossom. An ODD
       vertex is in no blossom.
    5. An existing edge at an EVEN vertex that is not ``queued`` leads to a GONE, ODD, ``queued`` or
       ``orphaned`` vertex, or stays inside a blossom. So with no queue and no orphans, no
       augmenting path is left.
    6. ``queued`` and ``orphaned`` mark just the members of ``queue`` and ``orphans``, so neither
       overflows. Both are all false between searches. Nothing else is carried from one trial to
       the next.
    """

    label: Array
    """By vertex: GONE, ODD, MATCHED or EVEN."""
    mate: Array
    """By vertex, the vertex to which it is matched, or NONE."""
    node: Array
    """By vertex, a `_NODE` record."""
    queue: Array
    """The even vertices that are still to be scanned: a ring whose length is a power of two."""
    orphans: Array
    """The vertices that were odd in a tree now dissolved. Other trees may have skipped them."""
    stack: Array
    """The work that `_flip_to_root` has put off, as a kernel does not recurse."""
    shortlist: Array
    """The neighbours that the present scan must look at."""
    counts: Array
    """One `_COUNTS` record."""


def new_forest(net: Network) -> Forest:
    """Return the buffers for searching a network."""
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
    forest: Forest,
    lanes: Lanes,
    stream: np.uint64,
    first: int,
    present: Array,
    sizes: Floats,
) -> None:
    """Fill ``sizes`` with the size of a maximum matching in each trial, from trial ``first`` on.

    ``present`` says which of the graph's vertices exist, with a row for each trial, or is `TOSS`.
    """
    width = len(lanes.paired)
    for done in range(0, len(sizes), width):
        count = min(width, len(sizes) - done)
        start_lanes(net, lanes, stream, first + done, count, present[done:])
        for lane in range(count):
            size = lanes.peeled[lane] + lanes.paired[lane]
            free_vertices = _start_from_lane(net, forest, lanes, lane)
            if free_vertices > 1:
                trial = trial_of(stream, first + done + lane)
                size += _grow_forest(net, forest, trial, np.int64(2))  # a path needs two roots
            sizes[done + lane] = size


@kernel
def cardinality_matching(
    net: Network, forest: Forest, stream: np.uint64, number: int, start: Array
) -> None:
    """Leave in ``forest.mate`` a maximum matching of the trial with this ``number``.

    It is grown from as many of the edges in ``start`` as fit. Even a last tree, which can meet no
    other, is grown to its end, so the vertices left EVEN are just those that some maximum matching
    misses (Gallai and Edmonds).
    """
    trial = trial_of(stream, number)
    _draw_vertices(net, forest, trial)
    for edge in start:
        v = net.tail[2 * edge]
        u = net.tail[2 * edge + 1]
        if forest.label[v] == EVEN and forest.label[u] == EVEN:
            _pair(forest, v, u)
    _match_greedily(net, forest, trial)
    _grow_forest(net, forest, trial, np.int64(1))  # go on while even one root is left


@inline
def _start_from_lane(net: Network, forest: Forest, lanes: Lanes, lane: int) -> int:
    """Copy one lane's core and matching into the forest, and return the number of free vertices."""
    core_size = 0
    for v in range(len(forest.label)):
        in_core = int((lanes.core[v] >> np.uint64(lane)) & np.uint64(1))
        forest.label[v] = EVEN * in_core  # or else GONE, without a branch
        forest.mate[v] = NONE
        core_size += in_core
    for arc in lanes.arcs[lane, : lanes.paired[lane]]:
        _pair(forest, net.tail[arc], net.tail[arc ^ 1])
    return core_size - 2 * int(lanes.paired[lane])


@inline
def _draw_vertices(net: Network, forest: Forest, trial: Trial) -> None:
    for v in range(len(forest.label)):
        forest.label[v] = EVEN if comes_up(trial.vertex_key, net.vertex_coin[v]) else GONE
        forest.mate[v] = NONE


@inline
def _pair(forest: Forest, v: Any, u: Any) -> None:
    forest.mate[v] = u
    forest.mate[u] = v
    forest.label[v] = forest.label[u] = MATCHED


@step
def _match_greedily(net: Network, forest: Forest, trial: Trial) -> None:
    for v in range(len(forest.label)):
        if forest.label[v] == EVEN:
            for slot in range(net.first[v], net.first[v + 1]):
                u = net.head[slot]
                if (forest.label[u] == EVEN) & comes_up(trial.edge_key, net.coin[slot]):
                    _pair(forest, v, u)
                    break


@step
def _grow_forest(net: Network, forest: Forest, trial: Trial, fewest_roots: Any) -> int:
    """Augment until no path is left, or fewer than ``fewest_roots`` vertices are free.

    At the start, just the free vertices must be EVEN. Return the number of augmentations.
    """
    counts = forest.counts[0]
    counts.free = counts.front = counts.back = counts.orphans = counts.visit = 0
    for v in range(len(forest.label)):
        if forest.label[v] == EVEN:
            counts.free += 1
            forest.node[v].next_in_tree = NONE
            _enter_tree(forest, np.uint32(v), np.uint32(v), False)  # as its own root, and even
            _enqueue(forest, np.uint32(v))
    free_at_start = counts.free

    while counts.free >= fewest_roots:
        if counts.front < counts.back:
            v = _dequeue(forest)
            if forest.label[v] == EVEN:  # its tree may have been dissolved while it waited
                _scan(net, forest, trial, v)
        elif counts.orphans:
            _adopt_orphans(net, forest, trial)
        else:
            break

    # Clear the marks, for invariant 6.
    while counts.front < counts.back:
        _dequeue(forest)
    for i in range(counts.orphans):
        forest.node[forest.orphans[i]].orphaned = False
    return int(free_at_start - counts.free) // 2


@inline
def _enqueue(forest: Forest, v: Any) -> None:
    if not forest.node[v].queued:
        forest.node[v].queued = True
        place = forest.counts[0].back & (len(forest.queue) - 1)  # modulo the ring's length
        forest.queue[place] = v
        forest.counts[0].back += 1


@inline
def _dequeue(forest: Forest) -> Any:
    place = forest.counts[0].front & (len(forest.queue) - 1)
    v = forest.queue[place]
    forest.counts[0].front += 1
    forest.node[v].queued = False
    return v


@inline
def _enter_tree(forest: Forest, v: Any, root: Any, is_odd: bool) -> None:
    node = forest.node[v]
    node.root = root
    node.base = v
    node.visit = 0
    node.was_odd = is_odd
    forest.label[v] = ODD if is_odd else EVEN


@inline
def _extend(forest: Forest, v: Any, u: Any) -> None:
    """Hang the matched vertex ``u`` and its mate below the even vertex ``v``."""
    root = forest.node[v].root
    mate = np.uint32(forest.mate[u])
    _enter_tree(forest, u, root, True)
    _enter_tree(forest, mate, root, False)
    forest.node[u].parent = v

    # Put both into the tree's list, just after the root.
    forest.node[mate].next_in_tree = forest.node[root].next_in_tree
    forest.node[u].next_in_tree = mate
    forest.node[root].next_in_tree = u
    _enqueue(forest, mate)


@inline
def _scan(net: Network, forest: Forest, trial: Trial, v: Any) -> None:
    """Try the edges of the even vertex ``v``, until one of them augments the matching."""
    for i in range(_shortlist(net, forest, trial, v)):
        u = forest.shortlist[i]
        if forest.label[u] == ODD:  # it has become so during this scan
            continue
        if forest.label[u] == MATCHED:
            _extend(forest, v, u)
        elif forest.node[u].root != forest.node[v].root:
            _augment(forest, v, u)
            return
        elif _base(forest, u) != _base(forest, v):
            _shrink(forest, v, u)


@inline
def _shortlist(net: Network, forest: Forest, trial: Trial, v: Any) -> int:
    """List the neighbours of ``v`` that are MATCHED or EVEN and whose edge exists. Count them.

    A branch on either test would often be mispredicted. So each candidate is written to the next
    place, and the count moves on only if it passes. The first loop lists slots by the label, and
    the second tosses the coins of only those, and overwrites them with the neighbours.
    """
    slot_count = 0
    for slot in range(net.first[v], net.first[v + 1]):
        forest.shortlist[slot_count] = slot
        slot_count += forest.label[net.head[slot]] >= MATCHED

    neighbour_count = 0
    for i in range(slot_count):
        slot = forest.shortlist[i]
        forest.shortlist[neighbour_count] = net.head[slot]
        neighbour_count += comes_up(trial.edge_key, net.coin[slot])
    return neighbour_count


@inline
def _adopt_orphans(net: Network, forest: Forest, trial: Trial) -> None:
    """Hang each orphan that is still in no tree below an even neighbour, if it has one."""
    for i in range(forest.counts[0].orphans):
        u = forest.orphans[i]
        forest.node[u].orphaned = False
        if forest.label[u] == MATCHED:
            for slot in range(net.first[u], net.first[u + 1]):
                v = net.head[slot]
                if forest.label[v] == EVEN and comes_up(trial.edge_key, net.coin[slot]):
                    _extend(forest, v, u)
                    break
    forest.counts[0].orphans = 0


@inline
def _base(forest: Forest, v: Any) -> Any:
    """Return the base of the outermost blossom around ``v``, and halve the chain of links to it."""
    while forest.node[v].base != v:
        forest.node[v].base = forest.node[forest.node[v].base].base
        v = forest.node[v].base
    return v


@step
def _shrink(forest: Forest, v: Any, u: Any) -> None:
    """Make a blossom of the odd cycle that an edge between two even vertices of a tree closes."""
    new_base = _common_base(forest, _base(forest, v), _base(forest, u))
    for near, far in (v, u), (u, v):
        # Climb one side of the cycle, two vertices at a time.
        base = _base(forest, near)
        while base != new_base:
            odd = np.uint32(forest.mate[base])
            forest.node[base].base = forest.node[odd].base = new_base
            forest.node[odd].bridge_near = near
            forest.node[odd].bridge_far = far
            forest.label[odd] = EVEN
            _enqueue(forest, odd)
            base = _base(forest, forest.node[odd].parent)


@inline
def _common_base(forest: Forest, a: Any, b: Any) -> Any:
    """Return the base at which the paths from the bases ``a`` and ``b`` to their root meet.

    The two climb in turn and mark their way, so that the cost is that of the cycle, and not of the
    tree's depth.
    """
    forest.counts[0].visit += 1
    visit = forest.counts[0].visit
    forest.node[a].visit = visit
    while forest.node[b].visit != visit:
        forest.node[b].visit = visit
        if forest.mate[a] != NONE:  # at the root, it waits for the other
            a, b = b, a
        b = _base(forest, forest.node[forest.mate[b]].parent)
    return b


@step
def _augment(forest: Forest, v: Any, u: Any) -> None:
    """Match two even vertices of different trees, flip their paths, and dissolve both trees."""
    for near, far in (v, u), (u, v):
        _flip_to_root(forest, near, far)
        _dissolve(forest, forest.node[near].root)
    forest.counts[0].free -= 2


@inline
def _flip_to_root(forest: Forest, v: Any, partner: Any) -> None:
    """Match the even vertex ``v`` to ``partner``, and flip the path from it to its root."""
    depth = 0
    while True:
        old_mate = forest.mate[v]
        forest.mate[v] = partner
        if old_mate == NONE or forest.mate[old_mate] != v:
            # This is the root, or the end of a detour through a blossom. Go on with what waits.
            if depth == 0:
                return
            depth -= 2
            v = forest.stack[depth]
            partner = forest.stack[depth + 1]
        elif forest.node[v].was_odd:
            # The path crosses the bridge. Flip the part from the near end now, the far part later.
            node = forest.node[v]
            v = np.uint32(node.bridge_near)
            partner = np.uint32(node.bridge_far)
            forest.stack[depth] = partner
            forest.stack[depth + 1] = v
            depth += 2
        else:
            v = forest.node[old_mate].parent
            partner = np.uint32(old_mate)
            forest.mate[old_mate] = v


@inline
def _dissolve(forest: Forest, root: Any) -> None:
    """Label all vertices of a tree MATCHED, and list as orphans those that entered it as odd."""
    v = np.int32(root)
    while v != NONE:
        node = forest.node[v]
        forest.label[v] = MATCHED
        if node.was_odd and not node.orphaned:
            node.orphaned = True
            forest.orphans[forest.counts[0].orphans] = v
            forest.counts[0].orphans += 1
        v = node.next_in_tree

"""The state of the weighted kernel, and the smallest steps that read and change it.

`weighted.py` explains the algorithm, with its duals, trees and blossoms, and `network.py` defines
arcs, rows and slots. The state adds these words:

- A *node* is a vertex or a blossom. A blossom's *children* are nodes that form an odd *ring*. A
  node that is in no blossom is *outermost*, and is the *top* of each vertex in it.
- A *group* is all the vertices of one outermost node. It is named by the number of one of those
  vertices, whose records hold what the whole group shares.
- A search runs on a clock of its own, whose time is measured in weight. As time passes, the duals
  of EVEN vertices fall at the rate 1, and those of ODD ones rise. The dual of a vertex at time t is
  ``offset + level + label * t``, where ``level`` and ``label`` are its group's. So no dual is
  touched as time passes, and labelling a blossom costs O(1) however large it is. A dual's value at
  t = 0 is its *intercept*.
"""

from typing import Any, NamedTuple

import numpy as np

from smbench.base.compiler import inline, step
from smbench.kernels.matching.coins import expected_count
from smbench.kernels.matching.network import NONE, Array, Network
from smbench.kernels.matching.potentials import fitted_duals

# The label of an outermost node, which is also the rate at which its vertices' duals change.
EVEN = -1
OUTSIDE = 0  # it is in no tree
ODD = 1

# We peel only if at most this many edges for each vertex are expected to exist. In denser graphs,
# leaves are too rare to repay it.
_PEEL_DENSITY = 2.5
# The fewest slots at which fitting the first duals is worth its time, even for a single trial.
_WORTH_FITTING = 2000

# Of a vertex, just what a scan reads of each neighbour. The rest is in its `_NODE`.
_VERTEX = np.dtype(
    [
        ("offset", np.float64),
        ("level", np.float64),  # this and `label` count only in the vertex that names a group
        ("due", np.float64),  # the time of its event, or infinity
        ("group", np.uint32),
        ("label", np.int8),
    ],
    align=True,
)

# Nodes below n are the vertices, and the others are blossoms.
_NODE = np.dtype(
    [
        ("mate", np.int32),  # the matched arc that leaves an outermost node, or NONE
        ("base", np.int32),  # the vertex at which it leaves, which decides the matching inside
        ("entry", np.int32),  # of an odd node: the arc to its parent in the tree
        ("group", np.uint32),
        # Of a vertex: the next in a list, in which the vertices of each blossom are consecutive.
        ("next_vertex", np.int32),
        # Of a vertex with an event: the arc to it that will be tight first, and that arc's weight.
        ("event_arc", np.int32),
        ("event_weight", np.float64),
        ("dual", np.float64),  # of a blossom: at time t, its dual is dual - 2 * label * t
        ("first_vertex", np.int32),
        ("size", np.int32),  # the number of its vertices
        ("parent", np.int32),  # the blossom whose child it is, or NONE
        # Of a child: its two neighbours in the ring, and the arc to the next one.
        ("next", np.int32),
        ("previous", np.int32),
        ("ring_arc", np.int32),
        ("last_vertex", np.int32),
        ("visit", np.int64),  # the number of the last search for a common ancestor that came by
    ],
    align=True,
)

# The earliest way to end that a tree has found so far.
_TREE = np.dtype(
    [
        ("deadline", np.float64),  # when it will end, at the latest
        ("exit_vertex", np.int32),  # the even vertex at which it will, or NONE once it has ended
        # The arc from there to a free vertex, or NONE if the exit vertex's dual reaches its floor.
        ("exit_arc", np.int32),
    ]
)

# Of a group: its outermost node, its tree, and its neighbours in the circular list of that tree.
_MEMBER = np.dtype([(name, np.int32) for name in ("top", "tree", "next", "previous")])

_ROW = np.dtype([("start", np.uint32), ("stop", np.uint32)])
_LINK = np.dtype([("weight", np.float64), ("head", np.uint32), ("arc", np.uint32)])
_EVENT = np.dtype([("time", np.float64), ("owner", np.int64)])

# The clock and the counters. A count says how much of the array of that name is in use.
_SEARCH = np.dtype(
    [
        ("now", np.float64),
        ("core_size", np.int64),
        ("peeled_count", np.int64),
        ("root_count", np.int64),
        ("roots_tried", np.int64),  # roots that have had their turn to grow a tree alone
        ("large_trees", np.int64),  # trees that were given up for growing too large alone
        ("live_trees", np.int64),  # trees that have not ended
        ("event_count", np.int64),
        ("pending_count", np.int64),
        ("blossoms_used", np.int64),
        ("spare_count", np.int64),
        ("visit", np.int64),  # searches for a common ancestor so far
    ]
)


class WeightedState(NamedTuple):
    """The buffers of the weighted kernel. Its search covers only the ``core``.

    Every step must keep these invariants, which hold between any two events, up to rounding:

    1. Feasible: no vertex's dual is below its ``floor``, and no blossom's is below 0. Each edge in
       ``link`` weighs at most the duals of its ends and of the blossoms that hold both.
    2. Tight: equality holds on matched edges, on each ``ring_arc``, and on the trees' ``entry``.
    3. Groups: the vertices of an outermost node share one ``group``. The records of the vertex with
       that number hold their ``level``, ``label``, ``top`` and ``tree``. They are listed by taking
       ``size`` steps of ``next_vertex`` from ``first_vertex``.
    4. Blossoms: the children form an odd ring. ``mate`` and ``base`` are true of outermost nodes
       only. Those of inner nodes are stale until `expand` or `unpack` works them out. The first
       ``blossoms_used`` have been used, and those of them whose ``size`` is 0 are in ``spare``.
    5. Trees: a root is its tree's only free EVEN node. Every other EVEN node hangs by its ``mate``
       from an ODD one, which hangs by its ``entry`` from an EVEN one. Every labelled group is in
       its tree's list in ``member``, which may also hold groups that have left the tree or have
       been merged.
    6. Events: whatever would break 1 before its tree's ``deadline`` belongs to a ``pending``
       vertex, or has an event in the heap that is due no later. Unless the tree is alone, an edge
       between two trees has such an event at both ends. An event may be early or stale, so it is
       checked when it is popped.

    Between searches all labels are OUTSIDE, and the heap, ``pending`` and the trees' lists are
    empty. A free vertex whose dual is at its floor is *settled*. Once all are, 1 and 2 prove that
    the matching is the best.
    """

    mate: Array
    """The answer: by vertex, its matched arc or NONE."""
    dual: Array
    """The answer's proof: by vertex, its dual."""
    fitted: Array
    """By vertex, the duals to start from, or empty: see `potentials.py`."""

    # The realization: see `drawing.py`.
    in_core: Array
    """By vertex, whether it exists and has not been peeled."""
    core: Array
    """The list of those vertices."""
    drawn: Array
    """Whether a coin came up: by edge during peeling, and by slot afterwards."""
    row: Array
    """By vertex, where its part of ``link`` starts and stops."""
    link: Array
    """Copies of the slots whose edges exist within the core. Each row falls by weight."""

    # Peeling: see `leaves.py`.
    floor: Array
    """By vertex, what it can gain from its peeled leaves. Its dual never goes below that."""
    arc_tally: Array
    """By vertex, its remaining arcs: their number in the low 32 bits, and their sum in the high."""
    peeled: Array
    """The arc of each peeled leaf, in order. It is empty if the network is too dense to peel."""

    # The search: see `trees.py`, `blossoms.py` and `events.py`.
    vertex: Array
    """By vertex, a `_VERTEX` record."""
    node: Array
    """By node, a `_NODE` record."""
    tree: Array
    """By tree, a `_TREE` record."""
    member: Array
    """By group, a `_MEMBER` record. The record at n + t is the head of the list of tree t."""
    heap: Array
    """The events, as a binary heap by time."""
    heap_place: Array
    """By owner of an event, its index in ``heap``, or NONE."""
    search: Array
    """One `_SEARCH` record."""
    roots: Array
    """The vertices that bidding left free and unsettled."""
    pending: Array
    """The vertices whose edges are yet to be scheduled as events."""
    shortlist: Array
    """The places in ``link`` that the present scan must look at."""
    spare: Array
    """The blossoms that have been expanded, whose nodes can be used again."""


def new_state(net: Network, *, once: bool = False) -> WeightedState:
    """Return the buffers for a weighted network. ``once`` says that they serve a single trial."""
    n = len(net.vertex_coin)
    slots = len(net.head)
    nodes = n + n // 2  # each blossom adds at least two vertices to its largest child
    event_owners = nodes + n  # the nodes, and at most one tree for each vertex
    most_edges_to_peel = _PEEL_DENSITY * n
    has_few_edges = len(net.edge_coin) <= most_edges_to_peel  # which spares summing their chances
    is_sparse = has_few_edges or expected_count(net.edge_coin) <= most_edges_to_peel
    is_worth_fitting = not once or slots >= _WORTH_FITTING

    # A list that is filled without branches is written one place past its end, hence each "+ 1".
    return WeightedState(
        mate=np.empty(n, np.int32),
        dual=np.empty(n),
        fitted=fitted_duals(net) if is_worth_fitting else np.empty(0),
        in_core=np.empty(n, np.uint8),
        core=np.empty(n + 1, np.uint32),
        drawn=np.empty(slots, np.uint8),
        row=np.empty(n, _ROW),
        link=np.zeros(slots + 1, _LINK),
        floor=np.zeros(n),
        arc_tally=np.empty(n, np.uint64),
        peeled=np.empty(n if is_sparse else 0, np.uint32),
        vertex=np.zeros(n, _VERTEX),
        node=np.zeros(nodes, _NODE),
        tree=np.empty(max(n, 1), _TREE),
        member=np.full(8 * n, NONE, np.int32).view(_MEMBER),  # 2n records of four fields
        heap=np.zeros(event_owners, _EVENT),
        heap_place=np.full(event_owners, NONE, np.int32),
        search=np.zeros(1, _SEARCH),
        roots=np.empty(n + 1, np.uint32),
        pending=np.empty(2 * n + 1, np.int32),
        shortlist=np.empty(slots + 1, np.uint32),
        spare=np.empty(n // 2, np.int32),
    )


@inline
def group_of(state: WeightedState, v: Any) -> Any:
    """Return the record that holds the ``level`` and ``label`` of a vertex's group."""
    return state.vertex[state.vertex[v].group]


@inline
def top_of(state: WeightedState, v: Any) -> Any:
    """Return the outermost node that holds a vertex."""
    return np.int64(state.member[state.vertex[v].group].top)


@inline
def tree_of(state: WeightedState, v: Any) -> Any:
    """Return the number of the tree that holds an even or odd vertex."""
    return np.int64(state.member[state.vertex[v].group].tree)


@inline
def intercept(state: WeightedState, v: Any) -> Any:
    """Return a vertex's dual, extended back to time 0.

    For an even vertex, that is also the time at which its dual reaches 0. For a vertex outside all
    trees, it is simply its dual.
    """
    return state.vertex[v].offset + group_of(state, v).level


@inline
def relabel(state: WeightedState, top: Any, label: Any) -> None:
    """Change the rate of an outermost node's duals, and keep their present values."""
    search = state.search[0]
    node = state.node[top]
    group = state.vertex[node.group]
    drift = (group.label - label) * search.now
    group.level += drift
    node.dual -= 2 * drift  # a blossom's dual moves twice as fast as its vertices', the other way
    group.label = label


@inline
def add_to_tree(state: WeightedState, top: Any, tree: Any) -> None:
    """Put an outermost node's group at the front of a tree's list."""
    group = state.node[top].group
    head = len(state.vertex) + tree
    member = state.member[group]
    if member.tree != NONE:  # it is still in the list of a tree that it has left
        following = member.next
        preceding = member.previous
        state.member[preceding].next = following
        state.member[following].previous = preceding

    old_front = state.member[head].next
    member.tree = tree
    member.next = old_front
    member.previous = head
    state.member[old_front].previous = group
    state.member[head].next = group


@step
def regroup(state: WeightedState, node: Any, group: Any, shift: float) -> None:
    """Move a node's vertices to a group whose level is ``shift`` lower, and keep their duals."""
    v = state.node[node].first_vertex
    for _ in range(state.node[node].size):
        state.vertex[v].group = group
        state.vertex[v].offset += shift
        v = state.node[v].next_vertex

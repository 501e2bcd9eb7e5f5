"""The state of the weighted kernel: vertices, nested blossoms, trees and lazy duals.

A search runs on a clock. The dual of a vertex at time t is ``offset + level + label * t``, where ``level``
and ``label`` belong to its group: all the vertices of one outermost blossom. So no dual is touched as time
passes, and labelling a blossom costs O(1) however large it is.
"""

from typing import Any, NamedTuple

import numpy as np

from smbench.base.compiler import inline, step
from smbench.kernels.matching.coins import expected_count
from smbench.kernels.matching.network import NONE, Array, Network
from smbench.kernels.matching.potentials import fitted_duals

# A label is also the rate at which the duals of a blossom's vertices change.
EVEN, OUTSIDE, ODD = -1, 0, 1
_PEEL_DENSITY = (
    2.5  # edges expected to exist, a vertex; in denser graphs leaves are too rare to repay peeling
)
_WORTH_FITTING = 2000  # slots

# Just what a scan reads of a neighbour.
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

# Nodes below n are the vertices; the others are blossoms, whose children form a ring.
_NODE = np.dtype(
    [
        ("mate", np.int32),  # the matched arc that leaves an outermost node
        (
            "base",
            np.int32,
        ),  # inner matchings follow from the base, and are worked out only when needed
        ("entry", np.int32),  # of an odd node: the arc to its parent in the tree
        ("group", np.uint32),
        ("next_leaf", np.int32),  # of a vertex: those of a blossom are consecutive in this list
        ("event_arc", np.int32),  # of a vertex in the heap: the arc to it that will be tight first
        ("event_weight", np.float64),
        ("dual", np.float64),  # of a blossom: at time t it is dual - 2 * label * t
        ("first_leaf", np.int32),
        ("size", np.int32),
        ("parent", np.int32),
        ("next", np.int32),
        ("previous", np.int32),
        ("link", np.int32),  # the arc to `next`
        ("last_leaf", np.int32),
        ("visit", np.int64),
    ],
    align=True,
)
_TREE = np.dtype(
    [
        ("deadline", np.float64),  # when it will end at the latest
        (
            "exit_vertex",
            np.int32,
        ),  # the even vertex at which it will end then, or NONE once it has ended
        (
            "exit_arc",
            np.int32,
        ),  # from there to a free vertex, or NONE if that vertex's dual runs out
    ]
)
_MEMBER = np.dtype([(name, np.int32) for name in ("top", "tree", "next", "previous")])
_ROW = np.dtype([("start", np.uint32), ("stop", np.uint32)])
_LINK = np.dtype([("weight", np.float64), ("head", np.uint32), ("arc", np.uint32)])
_EVENT = np.dtype([("time", np.float64), ("owner", np.int64)])
_COUNTS = (
    "core",
    "peeled",
    "roots",
    "tried",
    "large_trees",
    "trees",
    "events",
    "pending",
    "blossoms",
    "spare",
    "visit",
)
_SEARCH = np.dtype([("now", np.float64), *[(name, np.int64) for name in _COUNTS]])


class WeightedState(NamedTuple):
    """The search's state, which covers only the ``core``. Between any two events, up to rounding:

    1. Feasible: no dual is below its ``floor``, or 0 for a blossom, and each edge in ``link`` weighs at most the duals
       of its ends and of the blossoms that hold both.
    2. Tight: equality holds on matched edges, on the ``link`` arcs of rings, and on the trees' ``entry`` arcs.
    3. Groups: the vertices of an outermost node share one ``group``, the number of one of them, whose records hold
       their ``level``, ``label``, ``top`` and ``tree``. They are ``size`` steps of ``next_leaf`` from ``first_leaf``.
    4. Blossoms: the children form an odd ring. ``mate`` and ``base`` are true of outermost nodes only; inner ones are
       stale until `expand` or `unpack` works them out. The first ``search.blossoms`` have been used, and of those the
       ones of ``size`` 0 are in ``spare``.
    5. Trees: a root is its tree's only free EVEN node. Every other EVEN node hangs by its ``mate`` from an ODD one,
       which hangs by its ``entry`` from an EVEN one. Every labelled group is in its tree's ring in ``member``, which
       may also hold groups that have left the tree or been merged.
    6. Events: whatever would break 1 before its tree's ``deadline`` belongs to a ``pending`` vertex, or has an entry in
       the heap that is due no later. Unless the tree is alone, an edge between two trees has such an entry at both
       ends. An entry may be early or stale, so it is checked when popped. ``place`` is its index in the heap, or NONE.

    Between searches all labels are OUTSIDE, and the heap, ``pending`` and the rings are empty. A free vertex whose
    dual is at its floor is settled; once all are, 1 and 2 prove the matching best.
    """

    mate: Array  # the answer, by vertex: its matched arc
    dual: Array
    fitted: Array  # duals to start from, or empty
    # The realization.
    in_core: Array  # by vertex: it exists, and has not been peeled
    core: Array
    drawn: Array
    row: Array  # by vertex: its part of ``link``, which falls by weight
    link: Array
    # Peeling.
    floor: Array
    arcs: Array  # those left at a vertex: their number in the low half, their sum in the high half
    peeled: Array  # each leaf's arc, in order; empty if the network is too dense to peel
    # The search.
    vertex: Array
    node: Array
    tree: Array
    member: Array  # by group, then the head of each tree's ring
    heap: Array
    place: Array
    search: Array
    roots: Array
    pending: Array  # vertices whose edges are yet to be scheduled
    shortlist: Array
    spare: Array


def new_state(net: Network, *, once: bool = False) -> WeightedState:
    """``once`` says that it will serve a single trial."""
    n, slots = len(net.vertex_coin), len(net.head)
    nodes = n + n // 2
    is_sparse = expected_count(net.edge_coin) <= _PEEL_DENSITY * n
    # A list that is filled without branches needs one place to spare.
    return WeightedState(
        mate=np.empty(n, np.int32),
        dual=np.empty(n),
        fitted=np.empty(0) if once and slots < _WORTH_FITTING else fitted_duals(net),
        in_core=np.empty(n, np.uint8),
        core=np.empty(n + 1, np.uint32),
        drawn=np.empty(slots, np.uint8),
        row=np.empty(n, _ROW),
        link=np.zeros(slots + 1, _LINK),
        floor=np.zeros(n),
        arcs=np.empty(n, np.uint64),
        peeled=np.empty(n if is_sparse else 0, np.uint32),
        vertex=np.zeros(n, _VERTEX),
        node=np.zeros(nodes, _NODE),
        tree=np.empty(max(n, 1), _TREE),
        member=np.full(8 * n, NONE, np.int32).view(_MEMBER),
        heap=np.zeros(nodes + n, _EVENT),
        place=np.full(nodes + n, NONE, np.int32),
        search=np.zeros(1, _SEARCH),
        roots=np.empty(n + 1, np.uint32),
        pending=np.empty(2 * n + 1, np.int32),
        shortlist=np.empty(slots + 1, np.uint32),
        spare=np.empty(n // 2, np.int32),
    )


@inline
def group_of(s: WeightedState, v: Any) -> Any:
    return s.vertex[s.vertex[v].group]


@inline
def top_of(s: WeightedState, v: Any) -> Any:
    return np.int64(s.member[s.vertex[v].group].top)


@inline
def intercept(s: WeightedState, v: Any) -> Any:
    """A vertex's dual, extended back to time 0. An even vertex's dual runs out at just this time."""
    return s.vertex[v].offset + group_of(s, v).level


@inline
def relabel(s: WeightedState, top: Any, label: Any) -> None:
    """Change the rate of an outermost node's duals, keeping their present values."""
    search, node = s.search[0], s.node[top]
    group = s.vertex[node.group]
    drift = (group.label - label) * search.now
    group.level += drift
    node.dual -= 2 * drift
    group.label = label


@inline
def tree_of(s: WeightedState, v: Any) -> Any:
    return np.int64(s.member[s.vertex[v].group].tree)


@inline
def enlist(s: WeightedState, top: Any, tree: Any) -> None:
    """Put an outermost node's group in a tree's ring. It may still be in that of a tree that it has left."""
    group, head = s.node[top].group, len(s.vertex) + tree
    member = s.member[group]
    if member.tree != NONE:
        s.member[member.previous].next, s.member[member.next].previous = (
            member.next,
            member.previous,
        )
    member.tree, member.next, member.previous = tree, s.member[head].next, head
    s.member[member.next].previous = s.member[head].next = group


@step
def regroup(s: WeightedState, node: Any, group: Any, shift: float) -> None:
    """Move a node's vertices to a group whose level is ``shift`` below that of their old one."""
    v = s.node[node].first_leaf
    for _ in range(s.node[node].size):
        s.vertex[v].group = group
        s.vertex[v].offset += shift
        v = s.node[v].next_leaf

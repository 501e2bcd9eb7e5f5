"""The state of the weighted kernel: vertices, nested blossoms, lazy duals and the event heap.

A search runs on a clock. The dual of a vertex at time t is ``offset + level + label * t``, where ``level``
and ``label`` belong to its group: all the vertices of one outermost blossom. So no dual is touched as time
passes, and labelling a blossom costs O(1) however large it is.
"""

from typing import Any, NamedTuple

import numpy as np

from smbench.compiler import inline, step
from smbench.matching.network import NONE, Array, Network

# A label is also the rate at which the duals of a blossom's vertices change.
EVEN, OUTSIDE, ODD = -1, 0, 1

_VERTEX = np.dtype(
    [
        ("offset", np.float64),
        ("level", np.float64),  # this, `label` and `top` count only in the vertex that names a group
        ("group", np.uint32),
        ("top", np.int32),
        ("label", np.int8),
        ("touched", np.bool_),
        ("next_leaf", np.int32),  # the vertices of a blossom are consecutive in this list
    ],
    align=True,
)

# Nodes below n are the vertices; the others are blossoms, whose children form a ring.
_NODE = np.dtype(
    [
        ("mate", np.int32),  # the matched arc that leaves an outermost node
        ("base", np.int32),  # inner matchings follow from the base, and are worked out only when needed
        ("entry", np.int32),  # of an odd node: the arc to its parent in the tree
        ("group", np.uint32),
        ("place", np.int32),  # in the heap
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
_EVENT = np.dtype([("time", np.float64), ("node", np.int64)])
_SEARCH = np.dtype(
    [
        ("now", np.float64),
        ("deadline", np.float64),  # when the search will end, as far as is known
        ("exit_vertex", np.int64),  # the even vertex at which it will end
        ("exit_arc", np.int64),  # from there to a free vertex, or NONE if that vertex's dual runs out
        ("edge_key", np.uint64),
        *[(name, np.int64) for name in ("events", "touched", "pending", "spare", "visit", "scanned")],
    ]
)


class State(NamedTuple):
    """The search's state. Between any two events, up to rounding:

    1. Feasible: no dual is negative, and each existing edge weighs at most the duals of its ends and of the blossoms
       that hold both. A dropout's dual is infinite.
    2. Tight: equality holds on matched edges, on the ``link`` arcs of rings, and on the tree's ``entry`` arcs.
    3. Groups: the vertices of an outermost node share one ``group``, the number of one of them, whose record holds
       their ``level``, ``label`` and ``top``. They are ``size`` steps of ``next_leaf`` from ``first_leaf``.
    4. Blossoms: the children form an odd ring. ``mate`` and ``base`` are true of outermost nodes only; inner ones are
       stale until `expand` or `unpack` works them out. A blossom of ``size`` 0 is in ``spare``.
    5. The tree: its root is the only free EVEN node. Every other EVEN node hangs by its ``mate`` from an ODD one,
       which hangs by its ``entry`` from an EVEN one. Every labelled group is in ``touched``.
    6. Events: whatever would break 1 before the ``deadline`` belongs to a ``pending`` vertex, or has an entry in the
       heap that is due no later. An entry may be early or stale, so it is checked when popped. A node's ``place`` is
       its index in the heap, or NONE.

    Between searches all labels are OUTSIDE, and the heap, ``pending`` and ``touched`` are empty. A free vertex whose
    dual is 0 is settled; once all are, 1 and 2 prove the matching best.
    """

    vertex: Array
    node: Array
    heap: Array
    search: Array
    touched: Array  # groups labelled in this search
    pending: Array  # even vertices yet to be scanned
    spare: Array  # unused blossom nodes


def new_state(net: Network) -> State:
    n = len(net.vertex_coin)
    nodes = n + n // 2
    return State(
        vertex=np.zeros(n, _VERTEX),
        node=np.zeros(nodes, _NODE),
        heap=np.zeros(nodes, _EVENT),
        search=np.zeros(1, _SEARCH),
        touched=np.empty(n, np.uint32),
        pending=np.empty(nodes, np.int32),
        spare=np.empty(n // 2, np.int32),
    )


def vertex_duals(s: State) -> Array:
    """The duals between searches, less any rounding error below 0."""
    duals: Array = s.vertex["offset"] + s.vertex["level"][s.vertex["group"]]
    return duals.clip(min=0)


@inline
def group_of(s: State, v: Any) -> Any:
    return s.vertex[s.vertex[v].group]


@inline
def top_of(s: State, v: Any) -> Any:
    return np.int64(group_of(s, v).top)


@inline
def intercept(s: State, v: Any) -> Any:
    """A vertex's dual, extended back to time 0. An even vertex's dual runs out at just this time."""
    return s.vertex[v].offset + group_of(s, v).level


@inline
def relabel(s: State, top: Any, label: Any) -> None:
    """Change the rate of an outermost node's duals, keeping their present values."""
    search, node = s.search[0], s.node[top]
    group = s.vertex[node.group]
    drift = (group.label - label) * search.now
    group.level += drift
    node.dual -= 2 * drift
    group.label = label
    if not group.touched:
        group.touched = True
        s.touched[search.touched] = node.group
        search.touched += 1


@step
def regroup(s: State, node: Any, group: Any, shift: float) -> None:
    """Move a node's vertices to a group whose level is ``shift`` below that of their old one."""
    v = s.node[node].first_leaf
    for _ in range(s.node[node].size):
        s.vertex[v].group = group
        s.vertex[v].offset += shift
        v = s.vertex[v].next_leaf


@inline
def schedule(s: State, node: Any, time: float) -> bool:
    """Give a node an event, unless it has an earlier one."""
    place = np.int64(s.node[node].place)
    if place == NONE:
        place = s.search[0].events
        s.search[0].events += 1
    elif s.heap[place].time <= time:
        return False
    while place > 0 and s.heap[(place - 1) >> 1].time > time:
        above = s.heap[(place - 1) >> 1]
        _put(s, place, above.node, above.time)
        place = (place - 1) >> 1
    _put(s, place, np.int64(node), time)
    return True


@inline
def pop_event(s: State) -> Any:
    earliest = s.heap[0].node
    s.search[0].events -= 1
    size = s.search[0].events
    node, time = s.heap[size].node, s.heap[size].time
    place = 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += s.heap[child + 1].time < s.heap[child].time  # at worst the vacated last place: harmless
        if s.heap[child].time >= time:
            break
        _put(s, place, s.heap[child].node, s.heap[child].time)
        place = child
    _put(s, place, node, time)
    s.node[earliest].place = NONE
    return earliest


@inline
def _put(s: State, place: Any, node: Any, time: float) -> None:
    s.heap[place].node, s.heap[place].time = node, time
    s.node[node].place = place

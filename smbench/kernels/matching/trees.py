"""Growing the weighted kernel's alternating trees, in the manner of Dijkstra's algorithm.

`weighted.py` explains the whole algorithm. It calls `plant` for one or many *free* (unmatched)
vertices, and then `grow`. This module uses these words:

- Each vertex has a *dual*, a kind of price, which may not fall below its *floor*. An edge is
  *tight* if it weighs just as much as the duals of its ends.
- A *node* is a vertex or a *blossom*, which is an odd cycle that acts as one vertex. A vertex's
  *top* is the outermost node that holds it. All vertices with one top form a *group*, which goes by
  the number of one of them.
- An *arc* is an edge in one direction. It leaves ``net.tail[arc]``, and ``arc ^ 1`` is its reverse.
  A node's ``mate`` is its matched arc.
- Duals change steadily as a clock runs. A dual's *intercept* is its value at the time 0.

The fields of the state are described in `weighted_state.py`. Those most used here are:

- ``link``: the edges that exist, each with its ``weight``, its ``arc`` and its other end ``head``.
  Those of vertex v are at the places ``row[v].start`` to ``row[v].stop``, the heaviest first.
- ``vertex[v].due``: the time of v's event. A vertex has at most one, for its next tight edge.
- ``tree[t].deadline``: the time by which tree t will end, at its ``exit_vertex``.
- ``pending``: the vertices whose events are yet to be scheduled.

A tree is made of tight edges, unmatched and matched in turn. Its root is even, and its nodes are
odd and even in turn. As the clock runs, even duals fall and odd ones rise. So the tree's edges stay
tight, while edges from its even vertices to the outside get tighter. The clock jumps from one event
to the next:

- An edge to a matched node outside all trees becomes tight: the tree takes that node and its mate.
- An edge between two even nodes of the tree becomes tight: their cycle becomes a blossom.
- An odd blossom's dual reaches 0: the blossom is broken up.
- An edge to a free node, or to an even node of another tree, becomes tight: the tree *ends*. That
  edge is matched, and the path to the root is flipped.
- An even vertex's dual reaches its floor: the tree ends too, and that vertex is left free.

No step needs two floats to be equal, so any finite weights are safe.
"""

from typing import Any

import numpy as np

from smbench.base.compiler import inline, step
from smbench.kernels.matching.blossoms import expand, make_even, make_odd, make_pending, shrink
from smbench.kernels.matching.events import clear_events, pop_event, schedule, schedule_edge
from smbench.kernels.matching.network import NONE, Network
from smbench.kernels.matching.weighted_state import (
    EVEN,
    ODD,
    OUTSIDE,
    WeightedState,
    group_of,
    intercept,
    relabel,
    top_of,
    tree_of,
)

# A lone tree is given up when it has scanned more vertices than this, and later grows with others.
_MOST_SCANNED_ALONE = 128
# An edge counts as tight already if it lacks no more than this share of the dual: a few last bits.
_ROUNDING = 2.0**-50


@inline
def plant(state: WeightedState, root: Any) -> None:
    """Start a tree at a free vertex. All trees of a search are planted before any grows."""
    tree = state.search[0].live_trees
    state.search[0].live_trees += 1
    head = len(state.vertex) + tree
    state.member[head].next = state.member[head].previous = head  # an empty list
    state.tree[tree].deadline = np.inf
    make_even(state, top_of(state, root), tree)


@step
def grow(net: Network, state: WeightedState, alone: bool) -> bool:
    """Grow the planted trees until all have ended, and return whether they stayed small.

    ``alone`` says that there is just one, which is given up if it grows large. No other tree can
    take a free vertex from it. So it sets its deadline as soon as it sees one, and need not look at
    anything that is further away.
    """
    search = state.search[0]
    lone_tree = state.tree[0]
    scanned = 0
    while search.live_trees:
        scanned += _schedule_pending(net, state, alone)
        if alone and (search.event_count == 0 or state.heap[0].time >= lone_tree.deadline):
            search.now = max(search.now, lone_tree.deadline)
            _augment(net, state, np.int64(lone_tree.exit_vertex), np.int64(lone_tree.exit_arc))
            _dissolve(state, np.int64(0))
        elif alone and scanned > _MOST_SCANNED_ALONE:  # give it up
            _dissolve(state, np.int64(0))
        else:
            _handle_next_event(net, state)

    clear_events(state)
    search.now = 0.0
    search.pending_count = 0
    return scanned <= _MOST_SCANNED_ALONE


@inline
def _schedule_pending(net: Network, state: WeightedState, alone: bool) -> int:
    """Schedule the events of all pending vertices, and return how many vertices that was.

    A scan may extend its tree, which adds to the pending vertices during the loop.
    """
    done = 0
    while done < state.search[0].pending_count:
        entry = np.int64(state.pending[done])
        done += 1
        v = max(entry, ~entry)  # an entry is v, or ~v from `_look_again`
        if entry == v and group_of(state, v).label == EVEN:
            _scan(net, state, v, alone)
        elif group_of(state, v).label != ODD:
            _reschedule(state, v)
    state.search[0].pending_count = 0
    return done


@inline
def _look_again(state: WeightedState, u: Any) -> None:
    """Have a vertex's own event found anew. Even if the vertex is even, it is not scanned again."""
    state.pending[state.search[0].pending_count] = ~u  # negative, even for vertex 0
    state.search[0].pending_count += 1


@inline
def _tight_at(state: WeightedState, even_intercept: float, u: Any, weight: float) -> Any:
    """Return when an edge from an even vertex to ``u``, which is not odd, becomes tight."""
    slack = even_intercept - weight + intercept(state, u)  # the duals less the weight, at time 0
    # If both ends are even, the slack falls twice as fast.
    return slack * (0.5 if group_of(state, u).label == EVEN else 1.0)


@inline
def _scan(net: Network, state: WeightedState, v: Any, alone: bool) -> None:
    """Schedule the edges of a vertex that has just become even. Follow the tight ones at once."""
    v_intercept = intercept(state, v)
    tree_number = tree_of(state, v)
    tree = state.tree[tree_number]

    time_at_floor = v_intercept - state.floor[v]
    if time_at_floor < tree.deadline:
        tree.deadline = time_at_floor
        tree.exit_vertex = v
        tree.exit_arc = NONE
        if not alone:
            # As owners of events, trees are numbered after the nodes.
            schedule(state, len(state.node) + tree_number, tree.deadline)

    # An edge that is tight within rounding errors of the present time counts as tight now.
    now = state.search[0].now + _ROUNDING * v_intercept
    for i in range(_shortlist(state, v, tree.deadline, alone)):
        link = state.link[state.shortlist[i]]
        u = np.int64(link.head)
        arc = np.int64(link.arc)
        label = group_of(state, u).label
        top = top_of(state, u)
        time = _tight_at(state, v_intercept, u, link.weight)
        if time >= tree.deadline or label == ODD:  # either may have changed during this loop
            continue

        if alone and label == OUTSIDE and state.node[top].mate == NONE:
            tree.deadline = time
            tree.exit_vertex = v
            tree.exit_arc = arc
        elif time <= now and label == OUTSIDE and state.node[top].mate != NONE:
            _extend(net, state, top, arc, tree_number)
        else:
            schedule_edge(state, u, time, arc, link.weight)


@inline
def _shortlist(state: WeightedState, v: Any, deadline: float, alone: bool) -> int:
    """List the edges of the even vertex ``v`` that may matter, and return their number.

    An edge matters if it leaves the blossom of ``v``, for a vertex that is not odd, and is tight
    before the deadline and before that vertex's present event. A branch on those tests would often
    be mispredicted. So each edge is written to the next place, and the count moves on if it passes.

    If its tree is not ``alone``, ``v`` also gets an event of its own, for its first edge to an even
    vertex. Then it need not be looked at again when its tree ends.
    """
    v_intercept = intercept(state, v)
    v_group = state.vertex[v].group
    count = 0
    meeting_time = np.inf
    meeting_link = np.uint32(0)
    for i in range(state.row[v].start, state.row[v].stop):
        link = state.link[i]
        if alone and v_intercept - link.weight >= deadline:
            break  # too late even if the other end's dual were 0, and the rest are lighter still

        neighbour = state.vertex[link.head]
        time = _tight_at(state, v_intercept, link.head, link.weight)
        label = state.vertex[neighbour.group].label
        leaves_blossom = neighbour.group != v_group
        comes_in_time = time < min(neighbour.due, deadline)
        state.shortlist[count] = i
        count += (label != ODD) & leaves_blossom & comes_in_time

        # Keep the first edge to an even vertex to become tight, again without a branch on the edge.
        if not alone:
            time = time if (label == EVEN) & leaves_blossom else np.inf
            meeting_link = np.uint32(i) if time < meeting_time else meeting_link
            meeting_time = min(meeting_time, time)

    if not alone:  # an event's arc leads to its owner, and the link's leads away
        meeting = state.link[meeting_link]
        schedule_edge(state, v, meeting_time, np.int64(meeting.arc ^ 1), meeting.weight)
    return count


@inline
def _reschedule(state: WeightedState, u: Any) -> None:
    """Schedule the first edge to ``u`` to become tight, from an even vertex outside its blossom."""
    first_time = np.inf
    first_link = np.uint32(0)
    for i in range(state.row[u].start, state.row[u].stop):
        v = state.link[i].head
        time = _tight_at(state, intercept(state, v), u, state.link[i].weight)
        is_even = group_of(state, v).label == EVEN
        leaves_blossom = state.vertex[v].group != state.vertex[u].group
        # These lines keep the earliest without a branch.
        time = time if is_even & leaves_blossom else np.inf
        first_link = np.uint32(i) if time < first_time else first_link
        first_time = min(first_time, time)

    first = state.link[first_link]
    schedule_edge(state, u, first_time, np.int64(first.arc ^ 1), first.weight)


@inline
def _handle_next_event(net: Network, state: WeightedState) -> None:
    """Move the clock to the earliest event, and act on that if it still applies."""
    time = state.heap[0].time
    state.search[0].now = max(state.search[0].now, time)
    owner = pop_event(state)

    if owner < len(state.vertex):  # a vertex
        _handle_edge(net, state, owner, time)
    elif owner >= len(state.node):  # a tree
        tree = state.tree[owner - len(state.node)]
        if tree.exit_vertex != NONE:
            _end_tree(net, state, np.int64(tree.exit_vertex), np.int64(NONE))
    else:  # a blossom, which must still exist, and be outermost and odd
        blossom = state.node[owner]
        if blossom.size and blossom.parent == NONE and state.vertex[blossom.group].label == ODD:
            time_at_zero = blossom.dual / 2  # an odd blossom's dual falls at the rate 2
            if time_at_zero > time:
                schedule(state, owner, time_at_zero)
            else:
                expand(net, state, owner)


@inline
def _handle_edge(net: Network, state: WeightedState, u: Any, time: float) -> None:
    """Act on the edge to ``u`` that was to be tight at ``time``, if that is still so."""
    label = group_of(state, u).label
    arc = np.int64(state.node[u].event_arc)
    if label == ODD:
        return

    v = np.int64(net.tail[arc])
    top = top_of(state, u)
    # Since the event was scheduled, v's tree may have ended, or a blossom may have taken both ends.
    is_stale = group_of(state, v).label != EVEN or state.vertex[v].group == state.vertex[u].group
    weight = state.node[u].event_weight
    if not is_stale and _tight_at(state, intercept(state, v), u, weight) <= time:
        if label == OUTSIDE and state.node[top].mate != NONE:
            _extend(net, state, top, arc, tree_of(state, v))
            return  # u is odd now, and edges to an odd vertex get no tighter
        if label == EVEN and tree_of(state, u) == tree_of(state, v):
            shrink(net, state, arc)
        else:
            # The edge joins v's tree to a free node, or to another tree. That tree is ended first,
            # which matches its root and leaves u free. Then v is matched to u in either case.
            if label == EVEN:
                _end_tree(net, state, u, np.int64(NONE))
            _end_tree(net, state, v, arc)

    # A vertex keeps only its first event, so its other edges may need a new one.
    _look_again(state, u)


@inline
def _extend(net: Network, state: WeightedState, top: Any, arc: Any, tree: Any) -> None:
    """Add to a tree the matched node ``top`` and its mate. ``arc`` leads from the tree to it."""
    make_odd(state, top, arc ^ 1, tree)
    mate = net.tail[state.node[top].mate ^ 1]
    make_even(state, top_of(state, mate), tree)


@step
def _end_tree(net: Network, state: WeightedState, v: Any, arc: Any) -> None:
    """End the tree of the even vertex ``v``, which is matched along ``arc``, or left free."""
    _augment(net, state, v, arc)
    _dissolve(state, tree_of(state, v))


@inline
def _augment(net: Network, state: WeightedState, v: Any, arc: Any) -> None:
    """Give the even vertex ``v`` a new matched arc, or NONE, and flip its path to the root."""
    if arc != NONE:
        partner = net.tail[arc ^ 1]
        reached = state.node[top_of(state, partner)]
        reached.mate = arc ^ 1
        reached.base = partner

    while True:
        even = state.node[top_of(state, v)]
        old_arc = even.mate
        even.mate = arc
        even.base = v
        if old_arc == NONE:  # the root
            return

        # Its old mate, which is odd, is matched upwards instead.
        odd = state.node[top_of(state, net.tail[old_arc ^ 1])]
        entry = odd.entry
        odd.mate = entry
        odd.base = net.tail[entry]
        arc = np.int64(entry ^ 1)
        v = np.int64(net.tail[arc])


@inline
def _dissolve(state: WeightedState, tree: Any) -> None:
    """Label all nodes of a tree OUTSIDE.

    Other trees have skipped its odd vertices, so those become pending if any tree is left.
    """
    state.search[0].live_trees -= 1
    state.tree[tree].exit_vertex = NONE
    # ``member`` links the tree's groups in a circle. Its places 0 to n - 1 are for groups, by the
    # same numbers as in ``vertex``, and the place n + t is the head of tree t's circle.
    group = state.member[len(state.vertex) + tree].next
    while group < len(state.vertex):  # until the circle comes back to its head
        vertex = state.vertex[group]
        member = state.member[group]
        # The list may hold groups that have been merged into a blossom, or have left the tree.
        if vertex.group == group and vertex.label != OUTSIDE:
            if state.search[0].live_trees and vertex.label == ODD:
                make_pending(state, np.int64(member.top))
            relabel(state, np.int64(member.top), np.int64(OUTSIDE))
        group = member.next
        member.tree = NONE

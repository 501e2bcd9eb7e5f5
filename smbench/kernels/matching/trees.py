"""Growing the weighted kernel's alternating trees, in the manner of Dijkstra's algorithm.

A tree ends when it reaches a free vertex or another tree, or when some dual in it runs out. Events are ordered by
time, and no step needs two floats to be equal, so any finite weights are safe.
"""

from typing import Any

import numpy as np

from smbench.base.compiler import inline, step
from smbench.kernels.matching.blossoms import expand, make_even, make_odd, push_leaves, shrink
from smbench.kernels.matching.events import clear_events, expect_edge, pop_event, schedule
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

_LARGE = 128  # even vertices in a lone tree, at which it is given up
_ROUNDING = 2.0**-50


@inline
def plant(s: WeightedState, root: Any) -> None:
    tree = s.search[0].trees
    s.search[0].trees += 1
    head = len(s.vertex) + tree
    s.member[head].next = s.member[head].previous = head
    s.tree[tree].deadline = np.inf
    make_even(s, top_of(s, root), tree)


@step
def grow(net: Network, s: WeightedState, alone: bool) -> bool:
    """Grow the planted trees until all have ended. Say whether they stayed small.

    A tree that is ``alone`` is given up if not. It may count on a free vertex as soon as it sees one, and need not look
    at anything that is further away.
    """
    search, only = s.search[0], s.tree[0]
    scanned = 0
    while search.trees:
        scanned += _schedule_pending(net, s, alone)
        if alone and (search.events == 0 or s.heap[0].time >= only.deadline):
            search.now = max(search.now, only.deadline)
            _augment(net, s, np.int64(only.exit_vertex), np.int64(only.exit_arc))
            _dissolve(s, np.int64(0))
        elif alone and scanned > _LARGE:
            _dissolve(s, np.int64(0))
        else:
            _next_event(net, s)
    clear_events(s)
    search.now, search.pending = 0.0, 0
    return scanned <= _LARGE


@inline
def _schedule_pending(net: Network, s: WeightedState, alone: bool) -> int:
    done = 0
    while done < s.search[0].pending:
        entry = np.int64(s.pending[done])
        done += 1
        v = max(entry, ~entry)
        if entry == v and group_of(s, v).label == EVEN:
            _scan(net, s, v, alone)
        elif group_of(s, v).label != ODD:
            _reschedule(s, v)
    s.search[0].pending = 0
    return done


@inline
def _look_again(s: WeightedState, u: Any) -> None:
    """Have a vertex's own event found anew, even if the vertex is even."""
    s.pending[s.search[0].pending] = ~u
    s.search[0].pending += 1


@inline
def _tight_at(s: WeightedState, even_intercept: float, u: Any, weight: float) -> Any:
    """When an edge from an even vertex to ``u``, which is not odd, becomes tight."""
    slack = even_intercept - weight + intercept(s, u)
    return slack * (0.5 if group_of(s, u).label == EVEN else 1.0)


@inline
def _scan(net: Network, s: WeightedState, v: Any, alone: bool) -> None:
    """Schedule the edges of a vertex that has just become even, and follow at once those that are tight."""
    own, number = intercept(s, v), tree_of(s, v)
    tree = s.tree[number]
    if own - s.floor[v] < tree.deadline:
        tree.deadline, tree.exit_vertex, tree.exit_arc = own - s.floor[v], v, NONE
        if not alone:
            schedule(s, len(s.node) + number, tree.deadline)
    now = s.search[0].now + _ROUNDING * own
    for i in range(_shortlist(s, v, tree.deadline, alone)):
        link = s.link[s.shortlist[i]]
        u, arc = np.int64(link.head), np.int64(link.arc)
        label, top, time = group_of(s, u).label, top_of(s, u), _tight_at(s, own, u, link.weight)
        if time >= tree.deadline or label == ODD:
            continue
        if alone and label == OUTSIDE and s.node[top].mate == NONE:
            tree.deadline, tree.exit_vertex, tree.exit_arc = time, v, arc
        elif time <= now and label == OUTSIDE and s.node[top].mate != NONE:
            _extend(net, s, top, arc, number)
        else:
            expect_edge(s, u, time, arc, link.weight)


@inline
def _shortlist(s: WeightedState, v: Any, deadline: float, alone: bool) -> int:
    """Pick the edges of an even vertex that may matter, with no branch that a processor would guess wrong.

    Among other trees, the vertex also gets its own event, so that it need not be looked at when its tree ends.
    """
    own, group, found = intercept(s, v), s.vertex[v].group, 0
    meeting, meeting_link = np.inf, np.uint32(0)
    for i in range(s.row[v].start, s.row[v].stop):
        link = s.link[i]
        if (
            alone and own - link.weight >= deadline
        ):  # too late even if the other end's dual were 0, as are the rest
            break
        other, time = s.vertex[link.head], _tight_at(s, own, link.head, link.weight)
        label, apart = s.vertex[other.group].label, other.group != group
        s.shortlist[found] = i
        found += (label != ODD) & apart & (time < min(other.due, deadline))
        if not alone:
            time = time if (label == EVEN) & apart else np.inf
            meeting_link = np.uint32(i) if time < meeting else meeting_link
            meeting = min(meeting, time)
    if not alone:
        expect_edge(
            s, v, meeting, np.int64(s.link[meeting_link].arc ^ 1), s.link[meeting_link].weight
        )
    return found


@inline
def _reschedule(s: WeightedState, u: Any) -> None:
    """Find the first edge to ``u`` that will be tight, from an even vertex outside its blossom."""
    first, first_link = np.inf, np.uint32(0)
    for i in range(s.row[u].start, s.row[u].stop):
        v = s.link[i].head
        time = _tight_at(s, intercept(s, v), u, s.link[i].weight)
        time = (
            time
            if (group_of(s, v).label == EVEN) & (s.vertex[v].group != s.vertex[u].group)
            else np.inf
        )
        first_link = np.uint32(i) if time < first else first_link
        first = min(first, time)
    expect_edge(s, u, first, np.int64(s.link[first_link].arc ^ 1), s.link[first_link].weight)


@inline
def _next_event(net: Network, s: WeightedState) -> None:
    time = s.heap[0].time
    s.search[0].now = max(s.search[0].now, time)
    owner = pop_event(s)
    if owner < len(s.vertex):
        _reach(net, s, owner, time)
    elif owner >= len(s.node):
        tree = s.tree[owner - len(s.node)]
        if tree.exit_vertex != NONE:
            _end_tree(net, s, np.int64(tree.exit_vertex), np.int64(NONE))
    else:
        blossom = s.node[owner]
        if blossom.size and blossom.parent == NONE and s.vertex[blossom.group].label == ODD:
            if blossom.dual / 2 > time:
                schedule(s, owner, blossom.dual / 2)
            else:
                expand(net, s, owner)


@inline
def _reach(net: Network, s: WeightedState, u: Any, time: float) -> None:
    """Act on the edge that was to be tight at ``time``, if that is still so."""
    label, arc = group_of(s, u).label, np.int64(s.node[u].event_arc)
    if label == ODD:
        return
    v, top = np.int64(net.tail[arc]), top_of(s, u)
    stale = group_of(s, v).label != EVEN or s.vertex[v].group == s.vertex[u].group
    if not stale and _tight_at(s, intercept(s, v), u, s.node[u].event_weight) <= time:
        if label == OUTSIDE and s.node[top].mate != NONE:
            _extend(net, s, top, arc, tree_of(s, v))
            return
        if label == EVEN and tree_of(s, u) == tree_of(s, v):
            shrink(net, s, arc)
        else:
            if label == EVEN:
                _end_tree(net, s, u, np.int64(NONE))
            _end_tree(net, s, v, arc)
    _look_again(s, u)


@inline
def _extend(net: Network, s: WeightedState, top: Any, arc: Any, tree: Any) -> None:
    make_odd(s, top, arc ^ 1, tree)
    make_even(s, top_of(s, net.tail[s.node[top].mate ^ 1]), tree)


@step
def _end_tree(net: Network, s: WeightedState, v: Any, arc: Any) -> None:
    _augment(net, s, v, arc)
    _dissolve(s, tree_of(s, v))


@inline
def _augment(net: Network, s: WeightedState, v: Any, arc: Any) -> None:
    """Give the even vertex ``v`` a new matched arc, or none, and flip the path from it to the root."""
    if arc != NONE:
        reached = s.node[top_of(s, net.tail[arc ^ 1])]
        reached.mate, reached.base = arc ^ 1, net.tail[arc ^ 1]
    while True:
        even = s.node[top_of(s, v)]
        old = even.mate
        even.mate, even.base = arc, v
        if old == NONE:
            return
        odd = s.node[top_of(s, net.tail[old ^ 1])]
        odd.mate, odd.base = odd.entry, net.tail[odd.entry]
        arc = np.int64(odd.entry ^ 1)
        v = np.int64(net.tail[arc])


@inline
def _dissolve(s: WeightedState, tree: Any) -> None:
    """Unlabel a tree. Other trees have passed over its odd vertices, so those are left pending."""
    s.search[0].trees -= 1
    s.tree[tree].exit_vertex = NONE
    group = s.member[len(s.vertex) + tree].next
    while group < len(s.vertex):
        vertex, member = s.vertex[group], s.member[group]
        if vertex.group == group and vertex.label != OUTSIDE:
            if s.search[0].trees and vertex.label == ODD:
                push_leaves(s, np.int64(member.top))
            relabel(s, np.int64(member.top), np.int64(OUTSIDE))
        member.tree, group = NONE, member.next

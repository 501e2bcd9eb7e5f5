"""Making, breaking up and unpacking the weighted kernel's blossoms.

A *blossom* is an odd cycle of tight edges that the search treats as one node. Its *children* are
vertices or smaller blossoms, linked in a *ring*. One child, the *stem*, holds the *base*: the only
vertex that is not matched inside the blossom. The other children are matched in pairs around the
ring. That inner matching follows from the base, so it is worked out only when it is needed.

`trees.py` calls `shrink` when an edge closes an odd cycle, and `expand` when an odd blossom's dual
reaches 0. `weighted.py` calls `unpack` at the end. `weighted_state.py` defines nodes, tops and
groups. An *arc* is an edge in one direction, and ``arc ^ 1`` is its reverse.

A blossom takes over the group of its largest child, so only the smaller children's vertices move.
A blossom that grows or is broken up a little at a time thus costs O(n log n) in all.

Labels are passed as ``np.int64(EVEN)``, as numba would compile a step anew for each plain constant.
"""

from typing import Any

import numpy as np

from smbench.base.compiler import inline, step
from smbench.kernels.matching.events import schedule
from smbench.kernels.matching.network import NONE, Network
from smbench.kernels.matching.weighted_state import (
    EVEN,
    ODD,
    OUTSIDE,
    WeightedState,
    add_to_tree,
    regroup,
    relabel,
    top_of,
    tree_of,
)


@inline
def make_even(state: WeightedState, top: Any, tree: Any) -> None:
    """Put an outermost node into a tree as an even one, whose vertices are then to be scanned."""
    relabel(state, top, np.int64(EVEN))
    add_to_tree(state, top, tree)
    make_pending(state, top)


@inline
def make_odd(state: WeightedState, top: Any, entry: Any, tree: Any) -> None:
    """Put an outermost node into a tree as an odd one. ``entry`` is its arc to its parent there."""
    relabel(state, top, np.int64(ODD))
    add_to_tree(state, top, tree)
    state.node[top].entry = entry
    is_blossom = top >= len(state.vertex)
    if is_blossom:  # its dual now falls at the rate 2
        schedule(state, top, state.node[top].dual / 2)


@inline
def make_pending(state: WeightedState, node: Any) -> None:
    """Add all vertices of a node to those whose edges are yet to be scheduled."""
    search = state.search[0]
    v = state.node[node].first_vertex
    for _ in range(state.node[node].size):
        state.pending[search.pending_count] = v
        search.pending_count += 1
        v = state.node[v].next_vertex


@step
def shrink(net: Network, state: WeightedState, arc: Any) -> None:
    """Make an even blossom of the cycle that a tight arc between even nodes of one tree closes."""
    near = top_of(state, net.tail[arc])
    far = top_of(state, net.tail[arc ^ 1])
    stem = _common_ancestor(net, state, near, far)

    # The ring runs from the stem down to the near node, across the arc, and up from the far node.
    _link_in_ring(state, near, far, arc)
    while near != stem:
        above = _node_above(net, state, near)
        _link_in_ring(state, above, near, _arc_up(state, near) ^ 1)
        near = above
    while far != stem:
        above = _node_above(net, state, far)
        _link_in_ring(state, far, above, _arc_up(state, far))
        far = above

    _enclose(state, _new_blossom(state), stem)


@inline
def _arc_up(state: WeightedState, top: Any) -> Any:
    """Return the arc from an outermost node to its parent in the tree."""
    node = state.node[top]
    is_odd = state.vertex[node.group].label == ODD
    return np.int64(node.entry if is_odd else node.mate)


@inline
def _node_above(net: Network, state: WeightedState, top: Any) -> Any:
    """Return an outermost node's parent in the tree."""
    return top_of(state, net.tail[_arc_up(state, top) ^ 1])


@inline
def _common_ancestor(net: Network, state: WeightedState, a: Any, b: Any) -> Any:
    """Return the even node at which the paths from the even nodes ``a`` and ``b`` meet.

    The two climb in turn and mark their way, so that the cost is that of the cycle, and not of the
    tree's depth.
    """
    state.search[0].visit += 1
    visit = state.search[0].visit
    state.node[a].visit = visit
    while state.node[b].visit != visit:
        state.node[b].visit = visit
        if state.node[a].mate != NONE:  # at the root, it waits for the other
            a, b = b, a
        odd = _node_above(net, state, b)
        b = _node_above(net, state, odd)
    return b


@inline
def _link_in_ring(state: WeightedState, node: Any, following: Any, arc: Any) -> None:
    state.node[node].next = following
    state.node[node].ring_arc = arc
    state.node[following].previous = node


@inline
def _new_blossom(state: WeightedState) -> Any:
    """Return the number of a node that is not in use."""
    search = state.search[0]
    if search.spare_count:
        search.spare_count -= 1
        return np.int64(state.spare[search.spare_count])
    search.blossoms_used += 1
    return len(state.vertex) + search.blossoms_used - 1


@inline
def _enclose(state: WeightedState, top: Any, stem: Any) -> None:
    """Make the unused node ``top`` an even blossom around the ring through ``stem``."""
    blossom = state.node[top]
    now = state.search[0].now
    blossom.mate = state.node[stem].mate
    blossom.base = state.node[stem].base
    blossom.first_vertex = state.node[stem].first_vertex
    blossom.size = 0
    blossom.parent = NONE
    blossom.dual = -2 * now  # so that its dual is 0 now

    # Go once round the ring. Make each child even, and append its vertices to the blossom's list.
    largest = child = stem
    while state.node[child].parent != top:
        node = state.node[child]
        if state.vertex[node.group].label == ODD:
            relabel(state, child, np.int64(EVEN))
            make_pending(state, child)
        node.dual += 2 * now  # an inner blossom's dual stays at its present value
        node.parent = top
        if blossom.size:
            state.node[blossom.last_vertex].next_vertex = node.first_vertex
        blossom.last_vertex = node.last_vertex
        blossom.size += node.size
        if node.size > state.node[largest].size:
            largest = child
        child = np.int64(node.next)

    # Move all other children into the group of the largest.
    blossom.group = state.node[largest].group
    group = state.vertex[blossom.group]
    state.member[blossom.group].top = top
    child = np.int64(state.node[largest].next)
    while child != largest:
        old_group = state.vertex[state.node[child].group]
        regroup(state, child, blossom.group, old_group.level - group.level)
        child = np.int64(state.node[child].next)


@step
def expand(net: Network, state: WeightedState, top: Any) -> None:
    """Break up an odd blossom whose dual has reached 0.

    Of the two ways round the ring from its entry to its base, the one of even length stays in the
    tree. The other children leave the tree. All vertices that are not odd afterwards are pending.
    """
    blossom = state.node[top]
    tree = tree_of(state, blossom.base)
    child = _child_holding(state, top, np.int64(net.tail[blossom.entry]))
    stem = _child_holding(state, top, np.int64(blossom.base))

    relabel(state, top, np.int64(OUTSIDE))
    _release_children(state, top, stem)
    state.node[stem].mate = blossom.mate
    state.node[stem].base = blossom.base
    _match_ring(net, state, stem)

    # The even way starts with the matched edge of the entry's child, and is odd and even in turn.
    is_forwards = state.node[child].mate == state.node[child].ring_arc
    make_odd(state, child, np.int64(blossom.entry), tree)
    while child != stem:
        even = np.int64(state.node[child].next if is_forwards else state.node[child].previous)
        child = np.int64(state.node[even].next if is_forwards else state.node[even].previous)
        make_even(state, even, tree)
        entry = state.node[even].ring_arc ^ 1 if is_forwards else state.node[child].ring_arc
        make_odd(state, child, np.int64(entry), tree)

    # Trees skipped these children while the blossom was odd, and may now reach them.
    child = np.int64(state.node[stem].next)
    while child != stem:
        if state.vertex[state.node[child].group].label == OUTSIDE:
            make_pending(state, child)
        child = np.int64(state.node[child].next)

    blossom.size = 0  # which marks the node as unused
    state.spare[state.search[0].spare_count] = top
    state.search[0].spare_count += 1


@inline
def _child_holding(state: WeightedState, top: Any, node: Any) -> Any:
    """Return the child of the blossom ``top`` that is ``node``, or has it inside."""
    while state.node[node].parent != top:
        node = np.int64(state.node[node].parent)
    return node


@inline
def _release_children(state: WeightedState, top: Any, child: Any) -> None:
    """Make each child of ``top`` outermost, outside all trees, and with its old group again.

    ``child`` is any one of them.
    """
    blossoms_group = state.node[top].group
    while state.node[child].parent == top:
        node = state.node[child]
        node.parent = NONE
        group = state.vertex[node.group]
        state.member[node.group].top = child
        group.label = OUTSIDE
        if node.group != blossoms_group:
            shift = group.offset  # this brings the offset of the vertex that names the group to 0
            group.level = state.vertex[blossoms_group].level + shift
            regroup(state, child, node.group, -shift)
        child = np.int64(node.next)


@step
def _match_ring(net: Network, state: WeightedState, stem: Any) -> None:
    """Match the children of a blossom in pairs, all but ``stem``."""
    child = state.node[stem].next
    while child != stem:
        first = state.node[child]
        second = state.node[first.next]
        arc = first.ring_arc
        first.mate = arc
        first.base = net.tail[arc]
        second.mate = arc ^ 1
        second.base = net.tail[arc ^ 1]
        child = second.next


@step
def unpack(net: Network, state: WeightedState) -> None:
    """Work out the matching inside every blossom, so that each vertex's ``mate`` is true."""
    # The search is over, so `pending` is free. It holds the blossoms whose mate and base are known.
    stack = state.pending
    waiting = 0
    n = len(state.vertex)
    for top in range(n, n + state.search[0].blossoms_used):
        if state.node[top].size and state.node[top].parent == NONE:
            stack[waiting] = top
            waiting += 1

    while waiting:
        waiting -= 1
        top = stack[waiting]
        # The base is the stem of the innermost ring. Its parent is the stem of the next, and so on.
        stem = np.int64(state.node[top].base)
        state.node[stem].mate = state.node[top].mate
        while stem != top:
            _match_ring(net, state, stem)
            child = state.node[stem].next
            while child != stem:
                if child >= n:
                    stack[waiting] = child
                    waiting += 1
                child = state.node[child].next
            stem = np.int64(state.node[stem].parent)

"""Making, breaking and unpacking the weighted kernel's blossoms.

A blossom takes over the group of its largest child, so only the smaller children's vertices move, and a
blossom that grows or is peeled a little at a time costs O(n log n) in all.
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
    enlist,
    regroup,
    relabel,
    top_of,
    tree_of,
)


@inline
def make_even(s: WeightedState, top: Any, tree: Any) -> None:
    relabel(s, top, np.int64(EVEN))
    enlist(s, top, tree)
    push_leaves(s, top)


@inline
def make_odd(s: WeightedState, top: Any, entry: Any, tree: Any) -> None:
    relabel(s, top, np.int64(ODD))
    enlist(s, top, tree)
    s.node[top].entry = entry
    if top >= len(s.vertex):
        schedule(s, top, s.node[top].dual / 2)


@inline
def push_leaves(s: WeightedState, node: Any) -> None:
    search, v = s.search[0], s.node[node].first_leaf
    for _ in range(s.node[node].size):
        s.pending[search.pending] = v
        search.pending += 1
        v = s.node[v].next_leaf


@inline
def _arc_up(s: WeightedState, top: Any) -> Any:
    node = s.node[top]
    return np.int64(node.entry if s.vertex[node.group].label == ODD else node.mate)


@inline
def _above(net: Network, s: WeightedState, top: Any) -> Any:
    return top_of(s, net.tail[_arc_up(s, top) ^ 1])


@inline
def _join(s: WeightedState, node: Any, following: Any, arc: Any) -> None:
    s.node[node].next, s.node[node].link = following, arc
    s.node[following].previous = node


@step
def shrink(net: Network, s: WeightedState, arc: Any) -> None:
    """Turn the odd cycle that a tight arc between two even nodes closes into an even blossom."""
    near, far = top_of(s, net.tail[arc]), top_of(s, net.tail[arc ^ 1])
    stem = _common_ancestor(net, s, near, far)
    _join(s, near, far, arc)
    while near != stem:
        above = _above(net, s, near)
        _join(s, above, near, _arc_up(s, near) ^ 1)
        near = above
    while far != stem:
        above = _above(net, s, far)
        _join(s, far, above, _arc_up(s, far))
        far = above
    _enclose(s, _new_blossom(s), stem)


@inline
def _new_blossom(s: WeightedState) -> Any:
    search = s.search[0]
    if search.spare:
        search.spare -= 1
        return np.int64(s.spare[search.spare])
    search.blossoms += 1
    return len(s.vertex) + search.blossoms - 1


@inline
def _common_ancestor(net: Network, s: WeightedState, a: Any, b: Any) -> Any:
    s.search[0].visit += 1
    visit = s.search[0].visit
    s.node[a].visit = visit
    while s.node[b].visit != visit:
        s.node[b].visit = visit
        if s.node[a].mate != NONE:
            a, b = b, a
        b = _above(net, s, _above(net, s, b))
    return b


@inline
def _enclose(s: WeightedState, top: Any, stem: Any) -> None:
    """Make ``top`` the parent of the ring through ``stem``."""
    blossom, now = s.node[top], s.search[0].now
    blossom.mate, blossom.base = s.node[stem].mate, s.node[stem].base
    blossom.first_leaf, blossom.size = s.node[stem].first_leaf, 0
    blossom.parent, blossom.dual = NONE, -2 * now
    largest = child = stem
    while s.node[child].parent != top:
        node = s.node[child]
        if s.vertex[node.group].label == ODD:
            relabel(s, child, np.int64(EVEN))
            push_leaves(s, child)
        node.dual += 2 * now  # an inner blossom's dual stands still
        node.parent = top
        if blossom.size:
            s.node[blossom.last_leaf].next_leaf = node.first_leaf
        blossom.last_leaf = node.last_leaf
        blossom.size += node.size
        if node.size > s.node[largest].size:
            largest = child
        child = np.int64(node.next)
    blossom.group = s.node[largest].group
    group = s.vertex[blossom.group]
    s.member[blossom.group].top = top
    child = np.int64(s.node[largest].next)
    while child != largest:
        regroup(s, child, blossom.group, s.vertex[s.node[child].group].level - group.level)
        child = np.int64(s.node[child].next)


@step
def expand(net: Network, s: WeightedState, top: Any) -> None:
    """Break up an odd blossom whose dual has run out.

    The even way round from its entry to its base stays in the tree; the other children leave it. All the
    vertices that are not odd afterwards are left pending.
    """
    blossom = s.node[top]
    tree = tree_of(s, blossom.base)
    child = _child_holding(s, top, np.int64(net.tail[blossom.entry]))
    stem = _child_holding(s, top, np.int64(blossom.base))
    relabel(s, top, np.int64(OUTSIDE))
    _release_children(s, top, stem)
    s.node[stem].mate, s.node[stem].base = blossom.mate, blossom.base
    _match_ring(net, s, stem)
    forwards = s.node[child].mate == s.node[child].link
    make_odd(s, child, np.int64(blossom.entry), tree)
    while child != stem:
        even = np.int64(s.node[child].next if forwards else s.node[child].previous)
        child = np.int64(s.node[even].next if forwards else s.node[even].previous)
        make_even(s, even, tree)
        make_odd(
            s, child, np.int64(s.node[even].link ^ 1 if forwards else s.node[child].link), tree
        )
    child = np.int64(s.node[stem].next)
    while child != stem:
        if s.vertex[s.node[child].group].label == OUTSIDE:
            push_leaves(s, child)
        child = np.int64(s.node[child].next)
    blossom.size = 0
    s.spare[s.search[0].spare] = top
    s.search[0].spare += 1


@inline
def _child_holding(s: WeightedState, top: Any, node: Any) -> Any:
    while s.node[node].parent != top:
        node = np.int64(s.node[node].parent)
    return node


@inline
def _release_children(s: WeightedState, top: Any, child: Any) -> None:
    shared = s.node[top].group
    while s.node[child].parent == top:
        node = s.node[child]
        node.parent = NONE
        group = s.vertex[node.group]
        s.member[node.group].top, group.label = child, OUTSIDE
        if node.group != shared:
            shift = group.offset  # keeps the offset of the vertex that names a group at 0
            group.level = s.vertex[shared].level + shift
            regroup(s, child, node.group, -shift)
        child = np.int64(node.next)


@step
def _match_ring(net: Network, s: WeightedState, stem: Any) -> None:
    """Pair off the children of a blossom other than ``stem``."""
    child = s.node[stem].next
    while child != stem:
        first = s.node[child]
        second = s.node[first.next]
        first.mate, first.base = first.link, net.tail[first.link]
        second.mate, second.base = first.link ^ 1, net.tail[first.link ^ 1]
        child = second.next


@step
def unpack(net: Network, s: WeightedState) -> None:
    """Work out the matching inside every blossom, so that each vertex's node holds its own matched arc."""
    waiting = 0
    for top in range(len(s.vertex), len(s.vertex) + s.search[0].blossoms):
        if s.node[top].size and s.node[top].parent == NONE:
            s.pending[waiting] = top
            waiting += 1
    while waiting:
        waiting -= 1
        top = s.pending[waiting]
        stem = np.int64(s.node[top].base)
        s.node[stem].mate = s.node[top].mate
        while stem != top:
            _match_ring(net, s, stem)
            child = s.node[stem].next
            while child != stem:
                if child >= len(s.vertex):
                    s.pending[waiting] = child
                    waiting += 1
                child = s.node[child].next
            stem = np.int64(s.node[stem].parent)

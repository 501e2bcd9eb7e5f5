"""Maximum-weight matching of one realization: Edmonds' primal-dual algorithm, one tree at a time.

The duals are always feasible and matched edges always tight, so the matching is optimal once every free
vertex has dual 0. After a start by bidding, each free vertex with a positive dual grows a tree, in the
manner of Dijkstra's algorithm, until it reaches another free vertex or some dual in it runs out. Events
are ordered by time and no two floats are tested for equality, so any finite weights are safe.

Rows fall by weight and a scan stops at the first edge too light to matter, so most are never drawn.

Reference: Z. Galil, Efficient algorithms for finding maximum matching in graphs, Computing Surveys, 1986.
"""

from typing import Any

import numpy as np

from smbench.compiler import inline, kernel, step
from smbench.matching.bidding import start_by_bidding
from smbench.matching.blossoms import expand, make_even, make_odd, shrink, unpack
from smbench.matching.coins import Trial, lands, trial_of
from smbench.matching.network import NONE, Network
from smbench.matching.weighted_state import (
    EVEN,
    ODD,
    OUTSIDE,
    State,
    group_of,
    intercept,
    pop_event,
    relabel,
    schedule,
    top_of,
)
from smbench.model.graph import Floats


@kernel
def weighted_trials(net: Network, s: State, edge_weight: Floats, stream: np.uint64, first: int, values: Floats) -> None:
    """The weight of a best matching in each trial from ``first`` on. The last one stays in the state."""
    for i in range(len(values)):
        solve_weighted(net, s, trial_of(stream, first + i))
        twice = 0.0
        for v in range(len(s.vertex)):
            if s.node[v].mate != NONE:
                twice += edge_weight[s.node[v].mate >> 1]
        values[i] = twice / 2


@step
def solve_weighted(net: Network, s: State, trial: Trial) -> None:
    start_by_bidding(net, s, trial)
    s.search[0].scanned = 0
    for v in range(len(s.vertex)):
        if s.search[0].scanned > len(s.vertex) // 2:  # so that it costs less than the searches
            _tighten_free(net, s)
        top = s.node[top_of(s, v)]
        if top.mate == NONE and top.base == v and 0 < intercept(s, v) < np.inf:
            _search(net, s, v)
    unpack(net, s)


@step
def _tighten_free(net: Network, s: State) -> None:
    """Lower the duals of the lone free vertices as far as they go, so that searches reach them early.

    Searches shift the duals around them, and a tree explores all that is nearer than the nearest free vertex.
    """
    s.search[0].scanned = 0
    for v in range(len(s.vertex)):
        if top_of(s, v) == v and s.node[v].mate == NONE and 0 < intercept(s, v) < np.inf:
            least = 0.0
            for slot in range(net.first[v], net.first[v + 1]):
                if net.weight[slot] <= least:
                    break
                if lands(s.search[0].edge_key, net.coin[slot]):
                    least = max(least, net.weight[slot] - intercept(s, net.head[slot]))
            s.vertex[v].offset, s.vertex[v].level = 0.0, min(least, intercept(s, v))


@inline
def _search(net: Network, s: State, root: Any) -> None:
    search = s.search[0]
    search.now, search.deadline = 0.0, np.inf
    make_even(s, top_of(s, root))
    while True:
        while search.pending:
            search.pending -= 1
            v = np.int64(s.pending[search.pending])
            if group_of(s, v).label == EVEN:
                _scan(net, s, v)
            else:
                _reschedule(net, s, v)
        if search.events == 0 or s.heap[0].time >= search.deadline:
            break
        time = s.heap[0].time
        search.now = max(search.now, time)
        node = pop_event(s)
        if node < len(s.vertex):
            _reach(net, s, node, time)
        elif s.node[node].parent == NONE:
            expand(net, s, node)
    search.now = max(search.now, search.deadline)
    _augment(net, s, search.exit_vertex, search.exit_arc)
    _clear_tree(s)


@inline
def _tight_at(s: State, even_intercept: float, u: Any, weight: float) -> Any:
    """When an edge from an even vertex to ``u``, which is not odd, becomes tight."""
    slack = even_intercept - weight + intercept(s, u)
    return slack * (0.5 if group_of(s, u).label == EVEN else 1.0)


@inline
def _scan(net: Network, s: State, v: Any) -> None:
    """Schedule the edges of a vertex that has just become even."""
    search, own, group = s.search[0], intercept(s, v), s.vertex[v].group
    search.scanned += 1
    if own < search.deadline:
        search.deadline, search.exit_vertex, search.exit_arc = own, v, NONE
    for slot in range(net.first[v], net.first[v + 1]):
        weight, u = net.weight[slot], net.head[slot]
        if own - weight >= search.deadline:  # too late even if the other end's dual were 0
            break
        time = _tight_at(s, own, u, weight)
        if (time < search.deadline) & lands(search.edge_key, net.coin[slot]) & (group_of(s, u).label != ODD):
            if s.vertex[u].group == group:
                continue
            if group_of(s, u).label == OUTSIDE and s.node[top_of(s, u)].mate == NONE:
                search.deadline, search.exit_vertex, search.exit_arc = time, v, net.arc[slot]
            elif schedule(s, np.int64(u), time):
                s.node[u].event_arc, s.node[u].event_weight = net.arc[slot], weight


@step
def _reschedule(net: Network, s: State, u: Any) -> None:
    """Find anew the first edge to ``u`` that will be tight, from an even vertex outside its blossom."""
    search = s.search[0]
    for slot in range(net.first[u], net.first[u + 1]):
        v = net.head[slot]
        if group_of(s, v).label == EVEN and s.vertex[v].group != s.vertex[u].group:
            time = _tight_at(s, intercept(s, v), u, net.weight[slot])
            if time < search.deadline and lands(search.edge_key, net.coin[slot]) and schedule(s, u, time):
                s.node[u].event_arc, s.node[u].event_weight = net.arc[slot] ^ 1, net.weight[slot]


@inline
def _reach(net: Network, s: State, u: Any, time: float) -> None:
    """Act on the edge that was to be tight at ``time``, if that is still so."""
    label, arc = group_of(s, u).label, np.int64(s.node[u].event_arc)
    if label == ODD:
        return
    v = net.tail[arc]
    inside = s.vertex[v].group == s.vertex[u].group
    if inside or _tight_at(s, intercept(s, v), u, s.node[u].event_weight) > time:
        _reschedule(net, s, u)
    elif label == EVEN:
        shrink(net, s, arc)
        _reschedule(net, s, u)
    else:
        top = top_of(s, u)
        make_odd(s, top, arc ^ 1)
        make_even(s, top_of(s, net.tail[s.node[top].mate ^ 1]))


@inline
def _augment(net: Network, s: State, v: Any, arc: Any) -> None:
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
def _clear_tree(s: State) -> None:
    search = s.search[0]
    for i in range(search.touched):
        v = s.touched[i]
        if s.vertex[v].group == v:
            relabel(s, np.int64(s.vertex[v].top), np.int64(OUTSIDE))
        s.vertex[v].touched = False
    for place in range(search.events):
        s.node[s.heap[place].node].place = NONE
    search.touched = search.events = 0

"""The weighted kernel's heap of events. Each belongs to a vertex, a blossom or a tree, numbered in that order."""

from typing import Any

import numpy as np

from smbench.base.compiler import inline
from smbench.kernels.matching.network import NONE
from smbench.kernels.matching.weighted_state import WeightedState


@inline
def schedule(s: WeightedState, owner: Any, time: float) -> None:
    """Add an event, unless its owner has an earlier one."""
    place = np.int64(s.place[owner])
    if place == NONE:
        place = s.search[0].events
        s.search[0].events += 1
    elif s.heap[place].time <= time:
        return
    while place > 0 and s.heap[(place - 1) >> 1].time > time:
        above = s.heap[(place - 1) >> 1]
        _put(s, place, above.owner, above.time)
        place = (place - 1) >> 1
    _put(s, place, np.int64(owner), time)


@inline
def expect_edge(s: WeightedState, u: Any, time: float, arc: Any, weight: float) -> None:
    """Note that an arc from an even vertex to ``u`` will be tight, unless another will be sooner."""
    if time < s.vertex[u].due:
        s.vertex[u].due, s.node[u].event_arc, s.node[u].event_weight = time, arc, weight
        schedule(s, u, time)


@inline
def pop_event(s: WeightedState) -> Any:
    earliest = s.heap[0].owner
    s.search[0].events -= 1
    size = s.search[0].events
    owner, time = s.heap[size].owner, s.heap[size].time
    place = 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += (
            s.heap[child + 1].time < s.heap[child].time
        )  # at worst the vacated last place: harmless
        if s.heap[child].time >= time:
            break
        _put(s, place, s.heap[child].owner, s.heap[child].time)
        place = child
    _put(s, place, owner, time)
    _forget(s, earliest)
    return earliest


@inline
def clear_events(s: WeightedState) -> None:
    for place in range(s.search[0].events):
        _forget(s, s.heap[place].owner)
    s.search[0].events = 0


@inline
def _forget(s: WeightedState, owner: Any) -> None:
    s.place[owner] = NONE
    if owner < len(s.vertex):
        s.vertex[owner].due = np.inf


@inline
def _put(s: WeightedState, place: Any, owner: Any, time: float) -> None:
    s.heap[place].owner, s.heap[place].time = owner, time
    s.place[owner] = place

"""The weighted kernel's queue of events, a binary heap that is ordered by time.

An *event* is a time at which the search must act, because the duals would stop being feasible: see
`weighted.py` for these words. Each has an *owner*, and an owner has at most one. Owners are
numbered in this order:

- a vertex: an edge to it, from an even vertex, becomes tight, so that it weighs as much as its
  duals;
- a blossom: it is odd, and its dual reaches 0;
- a tree: the dual of one of its even vertices reaches its floor, the lowest that it may be.

An event is only ever moved earlier, and is not removed when it no longer applies. So `trees.py`
checks each one that it pops. ``state.heap_place`` says where each owner's event is in the heap.
"""

from typing import Any

import numpy as np

from smbench.base.compiler import inline
from smbench.kernels.matching.network import NONE
from smbench.kernels.matching.weighted_state import WeightedState


@inline
def schedule(state: WeightedState, owner: Any, time: float) -> None:
    """Give an owner an event at this time, unless it has an earlier one."""
    place = np.int64(state.heap_place[owner])
    if place == NONE:
        place = state.search[0].event_count
        state.search[0].event_count += 1
    elif state.heap[place].time <= time:
        return

    # Move it up, past all later events. The parent of a place is (place - 1) >> 1.
    while place > 0 and state.heap[(place - 1) >> 1].time > time:
        parent = (place - 1) >> 1
        later = state.heap[parent]
        _put(state, place, later.owner, later.time)
        place = parent
    _put(state, place, np.int64(owner), time)


@inline
def schedule_edge(state: WeightedState, u: Any, time: float, arc: Any, weight: float) -> None:
    """Record when an arc from an even vertex to ``u`` will be tight, unless another is sooner."""
    if time < state.vertex[u].due:
        state.vertex[u].due = time
        state.node[u].event_arc = arc
        state.node[u].event_weight = weight
        schedule(state, u, time)


@inline
def pop_event(state: WeightedState) -> Any:
    """Remove the earliest event, and return its owner."""
    earliest = state.heap[0].owner
    state.search[0].event_count -= 1
    size = state.search[0].event_count

    # The last event fills the gap at the top, and moves down past all earlier ones.
    owner = state.heap[size].owner
    time = state.heap[size].time
    place = 0
    while 2 * place + 1 < size:
        # Take the earlier child, without a branch. The right child may be the vacated last place.
        # That still holds the moving event, so choosing it just ends the loop.
        child = 2 * place + 1
        child += state.heap[child + 1].time < state.heap[child].time
        if state.heap[child].time >= time:
            break
        _put(state, place, state.heap[child].owner, state.heap[child].time)
        place = child
    _put(state, place, owner, time)

    _forget(state, earliest)
    return earliest


@inline
def clear_events(state: WeightedState) -> None:
    """Remove all events."""
    for place in range(state.search[0].event_count):
        _forget(state, state.heap[place].owner)
    state.search[0].event_count = 0


@inline
def _forget(state: WeightedState, owner: Any) -> None:
    """Record that an owner has no event."""
    state.heap_place[owner] = NONE
    if owner < len(state.vertex):
        state.vertex[owner].due = np.inf


@inline
def _put(state: WeightedState, place: Any, owner: Any, time: float) -> None:
    state.heap[place].owner = owner
    state.heap[place].time = time
    state.heap_place[owner] = place

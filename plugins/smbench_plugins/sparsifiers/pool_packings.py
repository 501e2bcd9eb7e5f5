"""For `marginal` on pools: nearly best packings of a plan in many trials, by passing messages.

A *packing* is a set of exchanges, cycles and chains, that share no vertex. In each trial:

1. Each vertex sends each of its exchanges a *message*: what the best of its other exchanges would
   gain. An exchange's *belief* is its weight less the messages that it gets. This is repeated.
2. The exchanges are taken greedily, by falling belief.
3. Each exchange may then displace others that together weigh no more.

Where exchanges overlap like the branches of a tree, the messages settle on the best packing.
Otherwise the result falls short by up to a few hundredths, but it is always a real packing. This is
many times as fast as the exact solver, and the messages also say what each vertex could get
elsewhere. `pool_search.py` calls it whenever it values a plan or its tests.

One trial of a small plan holds so few exchanges that its loops would end before they got up to
speed. So many trials are packed as one problem. An *item* of that problem is an exchange in a trial
in which it exists, and a *slot* is a vertex in a trial.

A table of exchanges has one in each *row*, filled up with `END`, which is -1.
"""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Bools, Edges, Floats, Ints, Singles
from smbench_plugins.sparsifiers.pool_arcs import END, ArcArrays
from smbench_plugins.sparsifiers.pool_realizations import Realizations

_DAMPING = 0.5  # the share of the way to its new value that a message moves in one pass
# The sharpness rises from pass to pass. At 1, a message is exactly the best gain of the other
# exchanges. At 0, the messages are the prices of the linear relaxation.
_FIRST_SHARPNESS = 0.5
_LAST_SHARPNESS = 0.95

# Items are taken in bands of belief divided by weight, which saves a full sort. The bands are of
# equal width, and reach from 1 down to -1.
_BANDS = 128
_PASSES_PER_SWAP = 6  # step 3 is taken once for this many passes of messages, rounded up

_NUDGE = 0.02  # each weight is raised by up to this share, which breaks ties
_NUDGE_FACTOR = 0.618  # turns the ids of an exchange's arcs into an arbitrary fraction

_ITEMS_PER_PART = 10_000  # about the most that are packed together, so that they stay in the cache
_MOST_THREADS = 8


class Exchanges(NamedTuple):
    """A plan's exchanges, and when they exist. All fields but the last are by row."""

    table: Edges
    weight: Floats
    nudged_weight: Singles
    chance: Floats
    """That it exists."""
    size: Ints
    """The number of its members."""
    members: Ints
    """By row and place: its patients, and then any altruist."""
    exists: Bools
    """By row and trial. An exchange without weight is taken never to exist."""
    times_existing: Ints
    """The number of trials in which it exists."""
    item_count: int
    """The sum of those numbers."""


class Packings(NamedTuple):
    """A packing of a plan's exchanges in each trial. The arrays have the matched items."""

    exchanges: Exchanges
    row: Ints
    trial: Ints
    elsewhere: Singles
    """By item and place, about what other exchanges would gain if that member left this one."""


def pack_trials(arcs: ArcArrays, table: Edges, realizations: Realizations, passes: int) -> Packings:
    """Return a packing of a table's exchanges in each trial. Their arcs must have been drawn.

    All messages are updated ``passes`` times, which must be at least 2. Much work is done in parts,
    by trial, and shared between threads. That does not change the packings.
    """
    trials = realizations.trials
    vertex_count = len(arcs.p_vertex)
    exchanges = Exchanges(table, *_describe(arcs, table, realizations.row_of, realizations.exists))

    def pack_part(first: int, stop: int) -> tuple[Ints, Ints, Singles]:
        return _pack_part(exchanges, vertex_count, first, stop, passes)

    part_count = min(trials, 1 + exchanges.item_count // _ITEMS_PER_PART)
    if part_count == 1:
        return Packings(exchanges, *pack_part(0, trials))

    bounds = [trials * part // part_count for part in range(part_count + 1)]
    thread_count = min(smbench.usable_threads(), _MOST_THREADS, part_count)
    if thread_count == 1:
        parts = list(map(pack_part, bounds[:-1], bounds[1:]))
    else:
        # Any compiling must happen in this thread, as only its clock is stopped for that.
        pack_part(0, 0)
        with ThreadPoolExecutor(thread_count) as threads:
            parts = list(threads.map(pack_part, bounds[:-1], bounds[1:]))
    return Packings(exchanges, *map(np.concatenate, zip(*parts, strict=True)))


@smbench.compiled
def _describe(
    arcs: ArcArrays, table: Edges, row_of_arc: Ints, arc_exists: Bools
) -> tuple[Floats, Singles, Floats, Ints, Ints, Bools, Ints, int]:
    """Return the fields of `Exchanges` that follow its table."""
    rows, width = table.shape
    trials = arc_exists.shape[1]
    weight = np.empty(rows)
    nudged_weight = np.empty(rows, np.float32)
    chance = np.empty(rows)
    size = np.empty(rows, np.uint32)
    members = np.empty((rows, width + 1), np.uint32)
    exists = np.empty((rows, trials), np.bool_)
    times_existing = np.empty(rows, np.uint32)

    item_count = 0
    for row in range(rows):
        weight[row] = 0.0
        chance[row] = 1.0
        size[row] = 0
        fraction = 0.0
        for place in range(width):
            arc = table[row, place]
            if arc == END:
                break
            weight[row] += arcs.weight[arc]
            chance[row] *= arcs.p_edge[arc] * arcs.p_vertex[arcs.v[arc]]
            fraction += _NUDGE_FACTOR * arc * (place + 1)
            members[row, place] = arcs.v[arc]
            size[row] += 1
        nudged_weight[row] = weight[row] * (1 + _NUDGE * (fraction - int(fraction)))

        has_weight = weight[row] > 0
        for trial in range(trials):
            exists[row, trial] = has_weight
        for place in range(size[row]):
            arc_row = row_of_arc[table[row, place]]
            for trial in range(trials):
                exists[row, trial] &= arc_exists[arc_row, trial]
        count = 0
        for trial in range(trials):
            count += exists[row, trial]
        times_existing[row] = count
        item_count += count

        first_donor = arcs.u[table[row, 0]]
        if arcs.altruists[first_donor]:
            chance[row] *= arcs.p_vertex[first_donor]
            members[row, size[row]] = first_donor
            size[row] += 1
    return weight, nudged_weight, chance, size, members, exists, times_existing, item_count


class _Items(NamedTuple):
    """The items of some trials. The indices are unsigned, so numba does not check their signs."""

    row: Ints
    trial: Ints
    """Counted from the first of those trials."""
    first_slot: Ints
    """By row and place, that member's slot in the first trial. Its others follow in order."""
    slot_count: int


@smbench.compiled
def _pack_part(
    exchanges: Exchanges, vertex_count: int, first: int, stop: int, passes: int
) -> tuple[Ints, Ints, Singles]:
    """Return the arrays of `Packings` for the trials from ``first`` up to ``stop``."""
    items = _list_items(exchanges, vertex_count, first, stop)
    belief, second_best = _pass_messages(exchanges, items, passes)
    order = _by_falling_belief(exchanges, items, belief)
    row_at = _take_in_order(exchanges, items, order)
    for _ in range(0, passes, _PASSES_PER_SWAP):
        _swap_in(exchanges, items, row_at)

    # List the matched items, without a branch: one that is not matched is overwritten.
    count = 0
    for item in range(len(items.row)):
        row, trial = items.row[item], items.trial[item]
        items.row[count] = row
        items.trial[count] = trial
        count += row_at[items.first_slot[row, 0] + trial] == row

    elsewhere = np.empty((count, exchanges.members.shape[1]), np.float32)
    for item in range(count):
        row = items.row[item]
        for place in range(exchanges.size[row]):
            elsewhere[item, place] = second_best[items.first_slot[row, place] + items.trial[item]]
        items.trial[item] += first
    return items.row[:count], items.trial[:count], elsewhere


@smbench.compiled
def _list_items(exchanges: Exchanges, vertex_count: int, first: int, stop: int) -> _Items:
    """Return the items of the trials from ``first`` up to ``stop``, in the order of their rows."""
    rows = len(exchanges.size)

    # Only the vertices that are in some exchange get slots.
    first_slot_of_vertex = np.empty(vertex_count, np.int32)
    first_slot_of_vertex[:] = END
    first_slot = np.empty(exchanges.members.shape, np.uint32)
    slot_count = 0
    most_items = 0
    for row in range(rows):
        most_items += min(int(np.int64(exchanges.times_existing[row])), stop - first)
        for place in range(exchanges.size[row]):
            vertex = exchanges.members[row, place]
            if first_slot_of_vertex[vertex] == END:
                first_slot_of_vertex[vertex] = slot_count
                slot_count += stop - first
            first_slot[row, place] = first_slot_of_vertex[vertex]

    # An item is written before it is known to exist, so the lists have a spare place.
    row_of_item = np.empty(most_items + 1, np.uint32)
    trial_of_item = np.empty(most_items + 1, np.uint32)
    count = np.uint64(0)
    for row in range(rows):
        exists = exchanges.exists[row, first:stop]
        first_item = count
        for trial in range(len(exists)):
            trial_of_item[count] = trial
            count += np.uint64(exists[trial])
        for item in range(first_item, count):
            row_of_item[item] = row
    return _Items(row_of_item[:count], trial_of_item[:count], first_slot, slot_count)


@smbench.compiled
def _list_contests(exchanges: Exchanges, items: _Items) -> tuple[Ints, Ints]:
    """Return the item and the slot of each *contest*: an item's claim on a slot that others want.

    Only these need messages.
    """
    most_claims = len(items.row) * exchanges.members.shape[1]
    item_of_claim = np.empty(most_claims, np.uint32)
    slot_of_claim = np.empty(most_claims, np.uint32)
    claims_at = np.empty(items.slot_count, np.uint32)
    claims_at[:] = 0
    claim_count = np.uint64(0)
    for item in range(len(items.row)):
        row = items.row[item]
        for place in range(exchanges.size[row]):
            slot = items.first_slot[row, place] + items.trial[item]
            item_of_claim[claim_count] = item
            slot_of_claim[claim_count] = slot
            claims_at[slot] += 1
            claim_count += np.uint64(1)

    count = np.uint64(0)
    for claim in range(claim_count):
        slot = slot_of_claim[claim]
        item_of_claim[count] = item_of_claim[claim]
        slot_of_claim[count] = slot
        count += np.uint64(claims_at[slot] > 1)
    return item_of_claim[:count], slot_of_claim[:count]


@smbench.compiled
def _pass_messages(exchanges: Exchanges, items: _Items, passes: int) -> tuple[Singles, Singles]:
    """Return each item's belief, and the second highest gain at each slot.

    What an item *gains* at a slot is its belief, with that slot's own message added back.
    """
    item_of, slot_of = _list_contests(exchanges, items)
    belief = np.empty(len(items.row), np.float32)
    for item in range(len(belief)):
        belief[item] = exchanges.nudged_weight[items.row[item]]
    best = np.empty(items.slot_count, np.float32)
    second = np.empty(items.slot_count, np.float32)
    gain = np.empty(len(item_of), np.float32)
    message = np.empty(len(item_of), np.float32)
    message[:] = 0

    for number in range(passes):
        # Find the two highest gains at each slot.
        best[:] = 0
        second[:] = 0
        for contest in range(len(item_of)):
            slot = slot_of[contest]
            own_gain = belief[item_of[contest]] + message[contest]
            gain[contest] = own_gain
            best_so_far = best[slot]
            second[slot] = max(second[slot], min(best_so_far, own_gain))
            best[slot] = max(best_so_far, own_gain)

        # A message lies between the two. It leans towards the second for the item that gains
        # most, and towards the best for all others.
        progress = number / (passes - 1)
        sharpness = _FIRST_SHARPNESS + (_LAST_SHARPNESS - _FIRST_SHARPNESS) * progress
        share_for_best = np.float32((1 - sharpness) / 2)
        share_for_others = np.float32((1 + sharpness) / 2)
        for contest in range(len(item_of)):
            slot = slot_of[contest]
            share = share_for_best if gain[contest] >= best[slot] else share_for_others
            target = second[slot] + share * (best[slot] - second[slot])
            change = np.float32(_DAMPING) * (target - message[contest])
            message[contest] += change
            belief[item_of[contest]] -= change
    return belief, second


@smbench.compiled
def _by_falling_belief(exchanges: Exchanges, items: _Items, belief: Singles) -> Ints:
    """Return the items by their bands, with a counting sort."""
    band_of = np.empty(len(belief), np.uint32)
    next_place = np.empty(_BANDS + 1, np.uint32)
    next_place[:] = 0
    for item in range(len(belief)):
        shortfall = 1 - belief[item] / exchanges.nudged_weight[items.row[item]]
        band_of[item] = min(_BANDS - 1, max(0, int(shortfall * _BANDS / 2)))
        next_place[band_of[item] + 1] += 1
    for band in range(_BANDS):
        next_place[band + 1] += next_place[band]

    order = np.empty(len(belief), np.uint32)
    for item in range(len(belief)):
        band = band_of[item]
        order[next_place[band]] = item
        next_place[band] += 1
    return order


@smbench.compiled
def _take_in_order(exchanges: Exchanges, items: _Items, order: Ints) -> Ints:
    """Match each item whose slots are free. Return by slot the row that it is in, or `END`."""
    size, first_slot = exchanges.size, items.first_slot
    row_at = np.empty(items.slot_count, np.int32)
    row_at[:] = END

    for item in order:
        row, trial = items.row[item], items.trial[item]
        is_free = True
        for place in range(size[row]):
            is_free &= row_at[first_slot[row, place] + trial] == END
        if is_free:
            for place in range(size[row]):
                row_at[first_slot[row, place] + trial] = row
    return row_at


@smbench.compiled
def _swap_in(exchanges: Exchanges, items: _Items, row_at: Ints) -> None:
    """Let each item displace those that it overlaps, if together they weigh no more."""
    size, weight, first_slot = exchanges.size, exchanges.weight, items.first_slot
    for item in range(len(items.row)):
        row, trial = items.row[item], items.trial[item]
        # Few items succeed, so the displaced weight is summed without a branch.
        displaced_weight = 0.0
        for place in range(size[row]):
            other = row_at[first_slot[row, place] + trial]
            is_first_overlap = other != END
            for earlier in range(place):
                is_first_overlap &= row_at[first_slot[row, earlier] + trial] != other
            displaced_weight += weight[max(other, 0)] * is_first_overlap
        is_outside = row_at[first_slot[row, 0] + trial] != row
        if not ((displaced_weight <= weight[row]) & is_outside):
            continue

        for place in range(size[row]):
            other = row_at[first_slot[row, place] + trial]
            if other != END:
                for other_place in range(size[other]):
                    row_at[first_slot[other, other_place] + trial] = END
            row_at[first_slot[row, place] + trial] = row

"""Finding the cycles and chains whose surplus, their value less their vertices' prices, is above a floor.

It is a depth-first search. A chain is cut off by the most that any walk could still add. A cycle whose surplus is s
can be turned so that its first k arcs of K gain k s / K or more (Lin and Kernighan, 1973), so no other turn is
followed.
"""

from typing import Any, NamedTuple

import numpy as np

from smbench.base.compiler import inline, kernel, step
from smbench.kernels.packing.exchanges import END
from smbench.kernels.packing.listing import set_closing, write_row
from smbench.model.arrays import Bools, Floats, Ints


class Slots(NamedTuple):
    """Arcs in the order of their donors."""

    first: Ints
    head: Ints
    weight: Floats
    chance: Floats
    """With that of the patient."""
    noise: Floats
    """Orders equal arcs."""
    mark: Ints
    """Random; an exchange is known by the sum of its arcs'."""
    first_in: Ints
    incoming: Ints
    tail: Ints
    presence: Floats
    barred: Ints
    """The sorted marks of the exchanges that may not be used."""


class Query(NamedTuple):
    price: Floats
    length: int
    """Of a cycle exactly, and of a chain at most."""
    is_chain: bool
    gain: Floats
    """For cycles, by slot: their sum is at least a cycle's value."""
    onward: Floats
    """For chains, by arcs taken and vertex: the most surplus still to come, over the chance of getting there."""
    floor: float
    only_best: bool
    """Take one exchange from each start, and raise its vertices' prices by its surplus, so that the next differ."""
    may_repeat: bool
    """Whether a chain may be a walk."""
    patience: float
    """The arcs to look at from one start, for a better exchange after a first."""
    most_work: float
    """And in all."""


class Stack(NamedTuple):
    """By depth: the slot taken, and the slots still to try, with their bounds and the order to try them in."""

    path: Ints
    waiting: Ints
    slots: Ints
    bounds: Floats
    keys: Floats
    sums: Floats
    on_path: Bools
    closing: Ints
    """By vertex, its slot to the start."""
    way_back: Floats
    """By vertex, the most gain in two arcs to the start, once that is known."""


# The columns of ``sums``. A cycle's chance leaves its start out until it closes.
WEIGHT, CHANCE, EXPECTED, PAID, GAIN = range(5)


def new_stack(n: int, depth: int, degree: int) -> Stack:
    path, (bounds, keys) = np.zeros(depth + 1, np.int32), np.empty((2, depth + 1, degree))
    slots, sums = np.empty((depth + 1, degree), np.int32), np.zeros((depth + 1, 5))
    return Stack(
        path,
        path.copy(),
        slots,
        bounds,
        keys,
        sums,
        np.zeros(n, bool),
        np.full(n, END, np.int32),
        np.empty(n),
    )


@kernel
def find_exchanges(
    net: Slots, query: Query, stack: Stack, starts: Ints, table: Ints, value: Floats
) -> tuple[int, bool]:
    """Fill rows of slots and their values. Returns their count, and whether no search was cut short."""
    count, is_whole = int(np.int64(0)), True
    for start in starts:
        set_closing(stack.closing, net.tail, net.first_in, net.incoming, start, True)
        for vertex in range(len(stack.way_back) if query.length == 4 else 0):
            stack.way_back[vertex] = np.inf
        count, finished = _search(net, query, stack, start, table, value, count)
        set_closing(stack.closing, net.tail, net.first_in, net.incoming, start, False)
        is_whole &= finished
        if not is_whole and not query.only_best:
            break
    return count, is_whole


@step
def _search(
    net: Slots, query: Query, stack: Stack, start: int, table: Ints, value: Floats, count: int
) -> tuple[int, bool]:
    sums, floor, work, best = stack.sums, query.floor, query.most_work, -np.inf
    sums[0, CHANCE], sums[0, PAID] = (
        net.presence[start] if query.is_chain else 1.0,
        query.price[start],
    )
    depth, tip, is_new, stack.on_path[start] = int(np.int64(0)), np.int64(start), True, True
    while work > 0 and count < len(value):
        if is_new:
            work -= _expand(net, query, stack, depth, tip, floor)
        slot, is_new = _pop(stack, depth, floor, query.only_best), False
        if slot == END:
            if depth == 0:
                break
            stack.on_path[tip], depth = False, depth - 1
            tip = np.int64(net.tail[stack.path[depth]])
            continue
        head, work = net.head[slot], work - 1 - stack.waiting[depth] * query.only_best
        stack.path[depth] = slot
        _extend(net, query, sums, depth, slot)
        worth, size = sums[depth + 1, EXPECTED], depth + 1
        closes = not query.is_chain and size + 1 == query.length
        if closes:
            last = stack.path[size] = stack.closing[head]
            worth, size = (
                (sums[size, WEIGHT] + net.weight[last]) * sums[size, CHANCE] * net.chance[last],
                size + 1,
            )
        surplus = worth - sums[depth + 1, PAID]
        if (
            (closes or query.is_chain)
            and surplus > floor
            and worth > 0
            and not _is_barred(net, stack.path, size)
        ):
            write_row(table, count, stack.path, size)
            value[count] = worth
            if query.only_best:
                best, floor, work = surplus, surplus + 1e-9 * worth, min(work, query.patience)
            else:
                count += 1
        if size < query.length:
            depth, tip, is_new, stack.on_path[head] = (
                depth + 1,
                np.int64(head),
                True,
                not query.may_repeat,
            )
    finished = work > 0 and count < len(value)
    _clear_path(net, stack, start, depth)
    if best > -np.inf:
        _raise_prices(net, query, table[count], start, best)
        count += 1
    return count, finished


@inline
def _clear_path(net: Slots, stack: Stack, start: int, depth: int) -> None:
    stack.on_path[start] = False
    for level in range(depth):
        stack.on_path[net.head[stack.path[level]]] = False


@inline
def _extend(net: Slots, query: Query, sums: Floats, depth: int, slot: int) -> None:
    price, chance = query.price[net.head[slot]], sums[depth, CHANCE] * net.chance[slot]
    sums[depth + 1, WEIGHT], sums[depth + 1, CHANCE] = (
        sums[depth, WEIGHT] + net.weight[slot],
        chance,
    )
    sums[depth + 1, EXPECTED] = sums[depth, EXPECTED] + net.weight[slot] * chance
    sums[depth + 1, PAID], sums[depth + 1, GAIN] = (
        sums[depth, PAID] + price,
        sums[depth, GAIN] + query.gain[slot] - price,
    )


@step
def _expand(net: Slots, query: Query, stack: Stack, depth: int, tip: Any, floor: float) -> int:
    """List the arcs out of the tip that can still beat the floor. Returns how many were looked at."""
    sums, found, left, way_back = stack.sums[depth], 0, query.length - depth - 1, -np.inf
    for slot in range(net.first[tip], net.first[tip + 1]):
        head = net.head[slot]
        if query.is_chain:
            to_come = (
                (net.weight[slot] + query.onward[depth + 1, head]) * sums[CHANCE] * net.chance[slot]
            )
            key = bound = sums[EXPECTED] - sums[PAID] - query.price[head] + to_come
        else:
            key = sums[GAIN] + query.gain[slot] - query.price[head]
            bound = key * query.length / (depth + 1)
            if left == 1:
                last = stack.closing[head]
                if last == END:
                    continue
                key += query.gain[last] - query.price[net.head[last]]
                bound, way_back = min(bound, key), max(way_back, key - sums[GAIN])
            elif left == 2 and depth == 1:
                bound = min(bound, key + stack.way_back[head])
        if bound > floor and not stack.on_path[head]:
            stack.slots[depth, found], stack.bounds[depth, found] = slot, bound
            stack.keys[depth, found], found = key + net.noise[slot], found + 1
    stack.waiting[depth], stack.way_back[tip] = (
        found,
        way_back if depth == 2 else stack.way_back[tip],
    )
    return int(1 + net.first[tip + 1] - net.first[tip])


@inline
def _pop(stack: Stack, depth: int, floor: float, best_first: bool) -> int:
    """The next slot to try, or END. The floor may have risen since they were listed."""
    slots, bounds, keys, size = (
        stack.slots[depth],
        stack.bounds[depth],
        stack.keys[depth],
        stack.waiting[depth],
    )
    chosen, highest = size - 1, -np.inf
    if best_first:
        chosen = END
        for place in range(size):
            if keys[place] > highest and bounds[place] > floor:
                chosen, highest = place, keys[place]
    if chosen == END:
        return END
    slot, stack.waiting[depth] = slots[chosen], size - 1
    slots[chosen], bounds[chosen], keys[chosen] = slots[size - 1], bounds[size - 1], keys[size - 1]
    return int(slot)


@inline
def _is_barred(net: Slots, path: Ints, size: int) -> bool:
    mark, low, high = 0, 0, len(net.barred)
    for place in range(size if high else 0):
        mark += net.mark[path[place]]
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if net.barred[middle] < mark else (low, middle)
    return bool(low < len(net.barred) and net.barred[low] == mark)


@inline
def _raise_prices(net: Slots, query: Query, row: Ints, start: int, surplus: float) -> None:
    size = 0
    for slot in row:
        size += slot != END
    share = surplus / (size + query.is_chain)
    query.price[start] += share * query.is_chain
    for place in range(size):
        query.price[net.head[row[place]]] += share

"""The compiled search for the cycles and chains whose surplus is above a floor.

Each vertex has a price. An exchange's *surplus* is its value less the prices of its vertices.
`pricing.py` builds the records here, and calls `find_exchanges`.

It is a depth-first search from each of some start vertices. The path's last vertex is its *tip*. An
arc is followed only if a bound on the surplus, by any way of going on, is above the floor:

- For a chain, the bound adds the most that any *walk* could still gain, from a table. A walk is
  like a chain, but may visit a vertex again.
- For a cycle, each arc has a *gain*, and a cycle's gains less its prices are at least its surplus.
  If a cycle of K arcs has the surplus s, it has a start from which its first k arcs make k s / K or
  more, for every k (Lin and Kernighan, 1973). So a path that falls behind that pace is dropped. The
  same cycle may still be found from several of its vertices.
"""

from typing import Any, NamedTuple

import numpy as np

from smbench.base.compiler import inline, kernel, step
from smbench.kernels.packing.exchanges import END
from smbench.kernels.packing.listing import set_closing, write_row
from smbench.model.arrays import Bools, Floats, Ints

_LEAST_IMPROVEMENT = 1e-9  # of an exchange's value; another must beat its surplus by that much

# The columns of `Stack.sums`, which describe the path up to a depth.
_WEIGHT = 0
_CHANCE = 1  # that all of it exists. For a cycle, this leaves out the start until the cycle closes.
_CHAIN_VALUE = 2  # its expected weight as a chain
_PRICE = 3  # of its vertices
_GAIN = 4  # its arcs' gains, less their patients' prices
_SUM_COUNT = 5


class PoolNetwork(NamedTuple):
    """A pool's arcs, sorted by their donors. An arc's place in that order is its *slot*."""

    first: Ints
    """By vertex, the first slot of the arcs that leave it. A last entry has the number of slots."""
    head: Ints
    """By slot, the vertex that receives."""
    weight: Floats
    """By slot."""
    chance: Floats
    """By slot, the chance that the arc and its patient exist."""
    noise: Floats
    """By slot, a tiny number that decides which of two equal arcs is tried first."""
    mark: Ints
    """By slot, a random number. An exchange is known by the sum of its arcs' marks."""
    first_in: Ints
    """By vertex, where its part of ``incoming`` starts."""
    incoming: Ints
    """The slots, sorted by the vertex that receives."""
    tail: Ints
    """By slot, the vertex that gives."""
    presence: Floats
    """By vertex, its chance to exist."""
    barred: Ints
    """The sorted marks of the exchanges that may not be used."""


class Query(NamedTuple):
    """What to search for: chains, or cycles of one length."""

    price: Floats
    """By vertex."""
    length: int
    """The number of arcs: of a cycle exactly, and of a chain at most."""
    is_chain: bool
    gain: Floats
    """For cycles, by slot. A cycle's gains add up to at least its value."""
    onward: Floats
    """For chains, by depth and vertex: the most surplus to come, divided by the chance so far."""
    floor: float
    """An exchange's surplus must be above this."""
    only_best: bool
    """Whether to take just the best exchange from each start, in place of all.

    Its vertices' prices are then raised by its surplus, in ``price``, so that the next ones differ.
    """
    may_repeat: bool
    """Whether a chain may visit a vertex again, and so be a mere walk."""
    patience: float
    """With ``only_best``, how many more arcs to look at from a start after a first exchange."""
    most_work: float
    """How many arcs to look at from one start in all."""


class Stack(NamedTuple):
    """The buffers of the search. A *depth* is the number of arcs taken before."""

    path: Ints
    """By depth, the slot that is taken there."""
    waiting: Ints
    """By depth, how many slots are still to be tried there."""
    slots: Ints
    """By depth, those slots."""
    bounds: Floats
    """For each of them, the most surplus to which it can lead."""
    keys: Floats
    """For each of them, how promising it is. With ``only_best``, the highest is tried first."""
    sums: Floats
    """By depth, the path's sums, in the columns `_WEIGHT` to `_GAIN`."""
    on_path: Bools
    """By vertex."""
    closing: Ints
    """By vertex, its slot to the start, or `END`."""
    way_back: Floats
    """For cycles of 4, by vertex: the most gain in two arcs to the start, infinite if unknown."""


def new_stack(n: int, depth: int, degree: int) -> Stack:
    """Return buffers for ``n`` vertices, paths of ``depth`` arcs, and this highest ``degree``."""
    by_depth_and_arc = depth + 1, degree
    return Stack(
        path=np.zeros(depth + 1, np.int32),
        waiting=np.zeros(depth + 1, np.int32),
        slots=np.empty(by_depth_and_arc, np.int32),
        bounds=np.empty(by_depth_and_arc),
        keys=np.empty(by_depth_and_arc),
        sums=np.zeros((depth + 1, _SUM_COUNT)),
        on_path=np.zeros(n, bool),
        closing=np.full(n, END, np.int32),
        way_back=np.empty(n),
    )


@kernel
def find_exchanges(
    net: PoolNetwork, query: Query, stack: Stack, starts: Ints, table: Ints, value: Floats
) -> tuple[int, bool]:
    """Fill ``table`` with the slots of exchanges from these ``starts``, and their ``value``.

    Return their number, and whether every search came to its end before its work ran out or the
    table was full.
    """
    count = int(np.int64(0))  # for a plain 0, numba would compile `_search_from` once more
    is_complete = True
    for start in starts:
        set_closing(stack.closing, net.tail, net.first_in, net.incoming, start, True)
        if query.length == 4:
            for vertex in range(len(stack.way_back)):
                stack.way_back[vertex] = np.inf
        count, finished = _search_from(net, query, stack, start, table, value, count)
        set_closing(stack.closing, net.tail, net.first_in, net.incoming, start, False)

        is_complete &= finished
        if not is_complete and not query.only_best:  # a list that lacks any is of no use
            break
    return count, is_complete


@step
def _search_from(
    net: PoolNetwork, query: Query, stack: Stack, start: int, table: Ints, value: Floats, count: int
) -> tuple[int, bool]:
    """Add one start's exchanges after the first ``count``. Return the count, and if it finished."""
    sums = stack.sums
    floor = query.floor
    work_left = query.most_work
    best_surplus = -np.inf
    sums[0, _CHANCE] = net.presence[start] if query.is_chain else 1.0
    sums[0, _PRICE] = query.price[start]
    stack.on_path[start] = True
    depth = int(np.int64(0))  # for a plain 0, numba would compile each step once more
    tip = np.int64(start)
    is_new_tip = True

    while work_left > 0 and count < len(value):
        if is_new_tip:
            work_left -= _list_next_arcs(net, query, stack, depth, tip, floor)
        is_new_tip = False
        slot = _pop(stack, depth, floor, query.only_best)
        if slot == END:  # the tip has no arc left, so step back
            if depth == 0:
                break
            stack.on_path[tip] = False
            depth -= 1
            tip = np.int64(net.tail[stack.path[depth]])
            continue

        # The slot counts as work. So do all that still wait, if they were searched for the best.
        work_left = work_left - 1 - stack.waiting[depth] * query.only_best
        head = net.head[slot]
        stack.path[depth] = slot
        _add_to_sums(net, query, sums, depth, slot)

        size = depth + 1
        worth = sums[size, _CHAIN_VALUE]
        closes_cycle = not query.is_chain and size + 1 == query.length
        if closes_cycle:
            last = stack.path[size] = stack.closing[head]
            cycle_weight = sums[size, _WEIGHT] + net.weight[last]
            worth = cycle_weight * sums[size, _CHANCE] * net.chance[last]
            size += 1

        surplus = worth - sums[depth + 1, _PRICE]
        is_exchange = closes_cycle or query.is_chain
        if is_exchange and surplus > floor and worth > 0 and not _is_barred(net, stack.path, size):
            write_row(table, count, stack.path, size)
            value[count] = worth
            if query.only_best:  # a better one may overwrite the row
                best_surplus = surplus
                floor = surplus + _LEAST_IMPROVEMENT * worth
                work_left = min(work_left, query.patience)
            else:
                count += 1

        if size < query.length:
            depth += 1
            tip = np.int64(head)
            is_new_tip = True
            stack.on_path[head] = not query.may_repeat

    finished = work_left > 0 and count < len(value)
    _clear_path(net, stack, start, depth)
    if best_surplus > -np.inf:
        _raise_prices(net, query, table[count], start, best_surplus)
        count += 1
    return count, finished


@inline
def _clear_path(net: PoolNetwork, stack: Stack, start: int, depth: int) -> None:
    stack.on_path[start] = False
    for i in range(depth):
        stack.on_path[net.head[stack.path[i]]] = False


@inline
def _add_to_sums(net: PoolNetwork, query: Query, sums: Floats, depth: int, slot: int) -> None:
    """Set the sums of the next depth, for a path that takes ``slot`` at this one."""
    price = query.price[net.head[slot]]
    chance = sums[depth, _CHANCE] * net.chance[slot]
    sums[depth + 1, _WEIGHT] = sums[depth, _WEIGHT] + net.weight[slot]
    sums[depth + 1, _CHANCE] = chance
    sums[depth + 1, _CHAIN_VALUE] = sums[depth, _CHAIN_VALUE] + net.weight[slot] * chance
    sums[depth + 1, _PRICE] = sums[depth, _PRICE] + price
    sums[depth + 1, _GAIN] = sums[depth, _GAIN] + query.gain[slot] - price


@step
def _list_next_arcs(
    net: PoolNetwork, query: Query, stack: Stack, depth: int, tip: Any, floor: float
) -> int:
    """List the arcs out of the tip that can still beat the floor. Return the work that it took."""
    sums = stack.sums[depth]
    arcs_after = query.length - depth - 1
    way_back = -np.inf
    count = 0
    for slot in range(net.first[tip], net.first[tip + 1]):
        head = net.head[slot]
        if query.is_chain:
            if_it_succeeds = net.weight[slot] + query.onward[depth + 1, head]
            to_come = if_it_succeeds * sums[_CHANCE] * net.chance[slot]
            key = bound = sums[_CHAIN_VALUE] - sums[_PRICE] - query.price[head] + to_come
        else:
            key = sums[_GAIN] + query.gain[slot] - query.price[head]
            bound = key * query.length / (depth + 1)
            if arcs_after == 1:  # the closing arc is known, and so is the gain of the whole cycle
                last = stack.closing[head]
                if last == END:
                    continue
                key += query.gain[last] - query.price[net.head[last]]
                bound = min(bound, key)
                way_back = max(way_back, key - sums[_GAIN])
            elif arcs_after == 2 and depth == 1:  # the second arc of a cycle of 4
                bound = min(bound, key + stack.way_back[head])

        if bound > floor and not stack.on_path[head]:
            stack.slots[depth, count] = slot
            stack.bounds[depth, count] = bound
            stack.keys[depth, count] = key + net.noise[slot]
            count += 1

    stack.waiting[depth] = count
    if depth == 2:  # a later path to this tip can then be bounded one arc sooner
        stack.way_back[tip] = way_back
    return int(1 + net.first[tip + 1] - net.first[tip])


@inline
def _pop(stack: Stack, depth: int, floor: float, best_first: bool) -> int:
    """Remove and return the next slot to try at a depth, or return `END` if there is none."""
    slots = stack.slots[depth]
    bounds = stack.bounds[depth]
    keys = stack.keys[depth]
    size = stack.waiting[depth]

    chosen = size - 1  # which is END if none waits
    if best_first:
        chosen = END
        highest_key = -np.inf
        for place in range(size):
            # The floor may have risen since they were listed.
            if keys[place] > highest_key and bounds[place] > floor:
                chosen = place
                highest_key = keys[place]
    if chosen == END:
        return END

    slot = slots[chosen]
    stack.waiting[depth] = size - 1
    slots[chosen] = slots[size - 1]
    bounds[chosen] = bounds[size - 1]
    keys[chosen] = keys[size - 1]
    return int(slot)


@inline
def _is_barred(net: PoolNetwork, path: Ints, size: int) -> bool:
    """Return whether the exchange in the first ``size`` slots of ``path`` may not be used."""
    if len(net.barred) == 0:
        return False
    mark = 0
    for place in range(size):
        mark += net.mark[path[place]]

    # Seek the mark by bisection.
    low = 0
    high = len(net.barred)
    while low < high:
        middle = (low + high) // 2
        if net.barred[middle] < mark:
            low = middle + 1
        else:
            high = middle
    return bool(low < len(net.barred) and net.barred[low] == mark)


@inline
def _raise_prices(net: PoolNetwork, query: Query, row: Ints, start: int, surplus: float) -> None:
    """Share an exchange's surplus out among its vertices' prices, so that it has none left."""
    size = 0
    for slot in row:
        size += slot != END

    # A cycle's start is its last patient, and a chain's start is one more vertex.
    share = surplus / (size + query.is_chain)
    query.price[start] += share * query.is_chain
    for place in range(size):
        query.price[net.head[row[place]]] += share

"""Packing listed exchanges, a connected set at a time."""

import numpy as np

from smbench.base.compiler import compiled, inline, step
from smbench.kernels.packing.listing import END
from smbench.kernels.packing.search import best_packing
from smbench.model.arrays import Bools, Floats, Ints

_FEW = 12  # exchanges, whose subsets are quicker to try than a program is to set up
MOST_ROWS = 3000  # the dense inverse then takes 72 MB


@inline
def _root(parent: Ints, vertex: int) -> int:
    while parent[vertex] != vertex:
        parent[vertex] = parent[parent[vertex]]
        vertex = parent[vertex]
    return vertex


@step
def _common_unit(values: Floats) -> float:
    """The largest number of which all values are multiples, by Euclid's algorithm; 0 if it is too small to help."""
    unit = largest = 0.0
    for value in values:
        largest = max(largest, value)
        while value > 1e-9 * largest and value != unit:
            unit, value = value, abs(unit - value * np.rint(unit / value))
        if 0 < unit < 1e-5 * largest:
            return 0.0
    for value in values:
        if abs(value / unit - np.rint(value / unit)) > 1e-8:
            return 0.0
    return unit


@step
def _by_enumeration(rows: Ints, values: Floats, tie_breaks: Floats, m: int, masks: Ints) -> int:
    """The best subset of the columns, as bits. It goes through the packings in order, and through no other subset."""
    count = len(values)
    for column in range(count):
        masks[column] = 0
        for k in range(rows.shape[1]):
            masks[column] |= int(rows[column, k] < m) << rows[column, k]
    best, highest, subset, used, total, column = 0, 0.0, 0, 0, 0.0, 0
    while column < count or subset:
        if column == count:
            while not subset >> column & 1:
                column -= 1
        elif masks[column] & used:
            column += 1
            continue
        subset, used = subset ^ 1 << column, used ^ masks[column]
        total += values[column] * (1 + 1e-11 * tie_breaks[column]) * (2 * (subset >> column & 1) - 1)
        if total > highest:
            best, highest = subset, total
        column += 1
    return best


@compiled
def pack_components(
    n: int,
    u: Ints,
    v: Ints,
    table: Ints,
    value: Floats,
    tie_breaks: Floats,
    gap: float,
    work: float,
    least: float,
    stop: Bools,
) -> tuple[Bools, Bools, float]:
    """The exchanges chosen, those among which an integer program must seek better, and the most that it could add.

    Ties favour the arcs whose ``tie_breaks``, from 0 to 1, are high. ``work`` is allowed for each exchange. A
    packing worth less than ``least`` need not be the best.
    """
    count, width = table.shape
    parent, has_chains = np.empty(n, np.int32), False
    for vertex in range(n):
        parent[vertex] = vertex
    for exchange in range(count):
        for k in range(width):
            arc = table[exchange, k]
            if arc != END:
                parent[_root(parent, v[arc])] = _root(parent, u[arc])
        has_chains |= table[exchange, width - 1] != END and v[table[exchange, width - 1]] != u[table[exchange, 0]]
    first, following, sizes = np.full(n, END, np.int32), np.empty(count, np.int32), np.zeros(n, np.int32)
    for exchange in range(count):
        root = _root(parent, u[table[exchange, 0]])
        first[root], following[exchange], sizes[root] = exchange, first[root], sizes[root] + 1
    row_of, heights = np.empty(n, np.int32), np.zeros(n, np.int64)
    for vertex in range(n):
        root = _root(parent, vertex)
        row_of[vertex], heights[root] = heights[root], heights[root] + 1
    chosen, undecided = np.zeros(count, np.bool_), np.zeros(count, np.bool_)
    masks, largest, shortfall = np.empty(_FEW, np.int64), 0, 0.0
    for root in range(n):
        largest = root if sizes[root] > sizes[largest] else largest
    for turn in range(n + 1 if n else 0):
        root = turn if turn < n else largest  # last, when it is known what the others are worth
        if turn == largest:
            continue
        m, size = heights[root], sizes[root]
        if size == 1:
            chosen[first[root]] = True
        if size <= 1:
            continue
        rows, members = np.full((m + size, width + has_chains), m, np.int32), np.empty(m + size, np.int32)
        values, costs, exchange = np.zeros(m + size), np.zeros(m + size), first[root]
        for column in range(m):
            rows[column, 0] = column
        for column in range(m, m + size):
            start = u[table[exchange, 0]]
            members[column], values[column], rows[column, 0] = exchange, value[exchange], row_of[start]
            for k in range(width):
                arc = table[exchange, k]
                if arc != END:
                    costs[column] += tie_breaks[arc]
                    if v[arc] != start:
                        rows[column, k + 1] = row_of[v[arc]]
            undecided[exchange], exchange = m > MOST_ROWS, following[exchange]
        if m > MOST_ROWS:
            shortfall = np.inf
            continue
        if size <= _FEW and m <= 62 and values.max() < 1e3 * values[m:].min():  # else its running sum would drift
            best_subset = _by_enumeration(rows[m:], values[m:], costs[m:], m, masks)
            for column in range(size):
                chosen[members[m + column]] = best_subset >> column & 1
            continue
        unit, scale = _common_unit(values), values.max()
        for column in range(m, m + size):
            values[column] /= scale
            costs[column] = values[column] + costs[column] * max(1e-5 * unit / scale, 1e-10 * values[column])
        own_least = least - shortfall if turn == n else 0.0
        for exchange in range(count if own_least > 0 else 0):
            own_least -= value[exchange] * chosen[exchange]
        best, worth_keeping, bound = best_packing(
            rows, values, costs, int(m), unit / scale, gap, work * min(10 + size, 5000), own_least / scale, stop
        )
        is_open = False
        for column in range(m, m + size):
            chosen[members[column]], undecided[members[column]] = best[column], worth_keeping[column]
            bound, is_open = bound - values[column] * best[column], is_open or worth_keeping[column]
        shortfall += bound * scale * is_open
    return chosen, undecided, shortfall


@compiled
def pack_many(
    n: int, u: Ints, v: Ints, table: Ints, value: Floats, exists: Bools, tie_breaks: Floats, gap: float, work: float
) -> Floats:
    """The value for each row of ``exists``, of the exchanges whose arcs all exist in it; NaN if it needs HiGHS."""
    kept, worth, values, stop = table.copy(), value.copy(), np.zeros(len(exists)), np.zeros(1, np.bool_)
    for row in range(len(exists)):
        count = 0
        for exchange in range(len(value)):
            whole = True
            for k in range(table.shape[1]):
                kept[count, k] = table[exchange, k]
                whole &= (table[exchange, k] == END) | exists[row, table[exchange, k]]
            worth[count] = value[exchange]
            count += whole
        chosen, undecided, _ = pack_components(n, u, v, kept[:count], worth[:count], tie_breaks, gap, work, 0.0, stop)
        for exchange in range(count):
            values[row] += np.nan if undecided[exchange] else worth[exchange] * chosen[exchange]
    return values

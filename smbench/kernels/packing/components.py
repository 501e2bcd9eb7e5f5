"""Packing listed exchanges, a connected set at a time."""

import numpy as np

from smbench.base.compiler import allocating, compiled, inline, step
from smbench.kernels.packing.exchanges import END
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
def _connect(u: Ints, v: Ints, table: Ints, parent: Ints) -> bool:
    """Give the vertices of each exchange one root. Returns whether a chain fills the table's width."""
    width, has_chains = table.shape[1], False
    for vertex in range(len(parent)):
        parent[vertex] = vertex
    for exchange in range(len(table)):
        for k in range(width):
            arc = table[exchange, k]
            if arc != END:
                parent[_root(parent, v[arc])] = _root(parent, u[arc])
        has_chains |= (
            table[exchange, width - 1] != END
            and v[table[exchange, width - 1]] != u[table[exchange, 0]]
        )
    return has_chains


@step
def _group(
    u: Ints,
    table: Ints,
    parent: Ints,
    first: Ints,
    following: Ints,
    sizes: Ints,
    heights: Ints,
    row_of: Ints,
) -> int:
    """By root, link its exchanges and count them, and number its vertices. Returns the root with most exchanges."""
    for exchange in range(len(table)):
        root = _root(parent, u[table[exchange, 0]])
        first[root], following[exchange], sizes[root] = exchange, first[root], sizes[root] + 1
    largest = 0
    for vertex in range(len(parent)):
        root = _root(parent, vertex)
        row_of[vertex], heights[root] = heights[root], heights[root] + 1
        largest = vertex if sizes[vertex] > sizes[largest] else largest
    return largest


@inline
def _lay_out(
    u: Ints,
    v: Ints,
    table: Ints,
    tie_breaks: Floats,
    row_of: Ints,
    exchange: int,
    rows: Ints,
    column: int,
) -> float:
    """Write the rows of an exchange's vertices into its column. Returns the sum of its arcs' tie breaks."""
    start, total = u[table[exchange, 0]], 0.0
    rows[column, 0] = row_of[start]
    for k in range(table.shape[1]):
        arc = table[exchange, k]
        if arc != END:
            total += tie_breaks[arc]
            if v[arc] != start:
                rows[column, k + 1] = row_of[v[arc]]
    return total


@inline
def _normalize(values: Floats, costs: Floats, m: int, unit: float, scale: float) -> None:
    """Divide the values by the scale, and turn the tie breaks into costs that are only just above them."""
    for column in range(m, len(values)):
        values[column] /= scale
        costs[column] = values[column] + costs[column] * max(
            1e-5 * unit / scale, 1e-10 * values[column]
        )


@inline
def _still_needed(least: float, value: Floats, chosen: Bools) -> float:
    for exchange in range(len(value) if least > 0 else 0):
        least -= value[exchange] * chosen[exchange]
    return least


@inline
def _mark(chosen: Bools, members: Ints, subset: int) -> None:
    for column in range(len(members)):
        chosen[members[column]] = subset >> column & 1


@inline
def _extremes(values: Floats) -> tuple[float, float]:
    """numpy's own take long to compile."""
    lowest, highest = np.inf, 0.0
    for value in values:
        lowest, highest = min(lowest, value), max(highest, value)
    return lowest, highest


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
        total += (
            values[column] * (1 + 1e-11 * tie_breaks[column]) * (2 * (subset >> column & 1) - 1)
        )
        if total > highest:
            best, highest = subset, total
        column += 1
    return best


@allocating
def _pack_components(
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
    parent, first, following = (
        np.empty(n, np.int32),
        np.empty(n, np.int32),
        np.empty(count, np.int32),
    )
    sizes, heights, row_of = np.zeros(n, np.int32), np.empty(n, np.int64), np.empty(n, np.int32)
    first[:], heights[:] = END, 0
    has_chains = _connect(u, v, table, parent)
    largest = _group(u, table, parent, first, following, sizes, heights, row_of)
    chosen, undecided = np.zeros(count, np.bool_), np.zeros(count, np.bool_)
    masks, shortfall = np.empty(_FEW, np.int64), 0.0
    for turn in range(n + 1 if n else 0):
        root = turn if turn < n else largest  # last, when it is known what the others are worth
        m, size = heights[root], sizes[root]
        if turn == largest or size == 0:
            continue
        if size == 1:
            chosen[first[root]] = True
            continue
        rows, members = (
            np.empty((m + size, width + has_chains), np.int32),
            np.empty(m + size, np.int32),
        )
        values, costs, exchange = np.zeros(m + size), np.zeros(m + size), first[root]
        rows[:] = m
        for column in range(m):
            rows[column, 0] = column
        for column in range(m, m + size):
            members[column], values[column] = exchange, value[exchange]
            costs[column] = _lay_out(u, v, table, tie_breaks, row_of, exchange, rows, column)
            undecided[exchange], exchange = m > MOST_ROWS, following[exchange]
        if m > MOST_ROWS:
            shortfall = np.inf
            continue
        lowest, scale = _extremes(values[m:])
        if size <= _FEW and m <= 62 and scale < 1e3 * lowest:  # else its running sum would drift
            _mark(chosen, members[m:], _by_enumeration(rows[m:], values[m:], costs[m:], m, masks))
            continue
        unit = _common_unit(values)
        _normalize(values, costs, m, unit, scale)
        own_least = _still_needed(least - shortfall if turn == n else 0.0, value, chosen)
        best, worth_keeping, bound = best_packing(
            rows,
            values,
            costs,
            int(m),
            unit / scale,
            gap,
            work * min(10 + size, 5000),
            own_least / scale,
            stop,
        )
        is_open = False
        for column in range(m, m + size):
            chosen[members[column]], undecided[members[column]] = (
                best[column],
                worth_keeping[column],
            )
            bound, is_open = bound - values[column] * best[column], is_open or worth_keeping[column]
        shortfall += bound * scale * is_open
    return chosen, undecided, shortfall


@compiled
def pack_many(
    ends: tuple[int, Ints, Ints],
    table: Ints,
    value: Floats,
    exists: Bools,
    tie_breaks: Floats,
    gap: float,
    work: float,
    least: float,
    stop: Bools,
) -> tuple[Floats, tuple[Bools, Bools, float]]:
    """The value for each row of ``exists``, of the exchanges whose arcs all exist in it; NaN if it needs HiGHS.

    Then `_pack_components` for the last row. It is the only way in, so that the search is compiled once.
    """
    kept, worth, values, (n, u, v) = (
        np.empty(table.shape, np.int32),
        np.empty(len(value)),
        np.zeros(len(exists)),
        ends,
    )
    found = stop, stop, 0.0
    for row in range(len(exists)):
        count = 0
        for exchange in range(len(value)):
            whole = True
            for k in range(table.shape[1]):
                kept[count, k] = table[exchange, k]
                whole &= (table[exchange, k] == END) | exists[row, table[exchange, k]]
            worth[count] = value[exchange]
            count += whole
        found = _pack_components(
            n, u, v, kept[:count], worth[:count], tie_breaks, gap, work, least, stop
        )
        chosen, undecided, _ = found
        for exchange in range(count):
            values[row] += np.nan if undecided[exchange] else worth[exchange] * chosen[exchange]
    return values, found


def compile_search() -> None:
    no_arcs, no_values, exists = np.empty(0, np.int32), np.empty(0), np.ones((1, 1), bool)
    pack_many(
        (0, no_arcs, no_arcs),
        np.empty((0, 2), np.int32),
        no_values,
        exists,
        no_values,
        0.0,
        0.0,
        0.0,
        exists[0],
    )

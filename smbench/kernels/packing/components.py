"""Packing a list of exchanges, one component at a time.

A *component* here is a connected part of the list, and no plugin. Two exchanges are in the same one
if they share a vertex, or are linked by others that do. Components do not affect each other, so
each is packed by itself, in the cheapest way:

- A single exchange is simply taken.
- Of a few exchanges, every packing is tried.
- More than that go to the branch and bound in `search.py`, as a program with a row for each vertex
  and a column for each exchange.

If a component is too large, or its search runs out of work, its exchanges are left *undecided*.
`solve.py`, which calls `pack_many`, then hands those to HiGHS.
"""

import numpy as np

from smbench.base.compiler import allocating, compiled, inline, step
from smbench.kernels.packing.exchanges import END
from smbench.kernels.packing.search import best_packing
from smbench.model.arrays import Bools, Floats, Ints

# The most vertices in a component that is searched. The simplex's dense inverse then takes 72 MB.
_MOST_ROWS = 3000

# The limits for trying every packing. With this few exchanges, that is quicker than setting up a
# program. A set of rows must fit the bits of an integer. And if the highest value is too many times
# the lowest, the running sum would drift.
_MOST_ENUMERATED = 12
_MOST_ROWS_ENUMERATED = 62
_WIDEST_RANGE_ENUMERATED = 1e3

# An arc's tie break, from 0 to 1, is multiplied by a tiny weight and added to an exchange's worth.
# Where every packing is tried, that weight is a share of the exchange's value. In a search, it is
# the larger of such a share and a share of the values' *unit*, of which they are all multiples.
_TIE_SHARE_ENUMERATED = 1e-11
_TIE_SHARE_OF_UNIT = 1e-5
_TIE_SHARE_OF_VALUE = 1e-10

# A search is allowed some work for each exchange. For that, a component counts as having this many
# more than it has, but at most `_MOST_EXCHANGES_COUNTED`.
_EXTRA_EXCHANGES = 10
_MOST_EXCHANGES_COUNTED = 5000

# In seeking a unit of the values: the share of the largest value at which a remainder is taken for
# 0, the share below which a unit is of no help, and how far from whole a multiple may be.
_NO_REMAINDER = 1e-9
_SMALLEST_UNIT = 1e-5
_MULTIPLE_TOLERANCE = 1e-8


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
    """Pack, for each row of ``exists``, the exchanges whose arcs all exist in that row.

    ``ends`` has the number of vertices, and each arc's donor and patient. `_pack_components`
    explains the arguments after ``exists``.

    Return the best packing's value for each row, or NaN where something is undecided, and then the
    result of `_pack_components` for the last row. A caller who wants one packing passes one row in
    which everything exists. With only this way in, the search is compiled only once.
    """
    n, u, v = ends
    kept_table = np.empty(table.shape, np.int32)
    kept_value = np.empty(len(value))
    packing_values = np.zeros(len(exists))
    result = stop, stop, 0.0  # numba needs a first value of the right type

    for row in range(len(exists)):
        # To avoid a branch, each exchange is copied, and the count moves on only if it exists.
        count = 0
        for exchange in range(len(value)):
            is_whole = True
            for k in range(table.shape[1]):
                kept_table[count, k] = table[exchange, k]
                is_whole &= (table[exchange, k] == END) | exists[row, table[exchange, k]]
            kept_value[count] = value[exchange]
            count += is_whole

        result = _pack_components(
            n, u, v, kept_table[:count], kept_value[:count], tie_breaks, gap, work, least, stop
        )
        chosen, undecided, _ = result
        for i in range(count):
            packing_values[row] += np.nan if undecided[i] else kept_value[i] * chosen[i]
    return packing_values, result


def compile_search() -> None:
    """Compile or load `pack_many`, by packing nothing with arguments of the usual types."""
    no_arcs = np.empty(0, np.int32)
    no_values = np.empty(0)
    no_exchanges = np.empty((0, 2), np.int32)
    exists = np.ones((1, 1), bool)
    stop = np.ones(1, bool)
    gap = work = least = 0.0
    ends = 0, no_arcs, no_arcs
    pack_many(ends, no_exchanges, no_values, exists, no_values, gap, work, least, stop)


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
    """Return masks of the chosen and of the undecided exchanges, and the most that could be added.

    Ties favour the arcs whose ``tie_breaks``, from 0 to 1, are high. A packing may fall short of
    the best by the share ``gap``. ``work`` is allowed for each exchange, in arithmetic operations.
    If the best is worth less than ``least``, any packing will do. Another thread may set the one
    flag in ``stop`` to end the search.
    """
    count, width = table.shape
    # A component is known by one of its vertices, its root. Its exchanges form a linked list.
    parent = np.empty(n, np.int32)  # by vertex, a link towards its root
    first = np.empty(n, np.int32)  # by root, its first exchange
    following = np.empty(count, np.int32)  # by exchange, the next one
    sizes = np.zeros(n, np.int32)  # by root, the number of its exchanges
    row_counts = np.empty(n, np.int64)  # by root, the number of its vertices
    row_of = np.empty(n, np.int32)  # by vertex, its number within its component
    first[:] = END
    row_counts[:] = 0
    has_full_chain = _connect(u, v, table, parent)
    largest = _group_by_root(u, table, parent, first, following, sizes, row_counts, row_of)

    chosen = np.zeros(count, np.bool_)
    undecided = np.zeros(count, np.bool_)
    row_masks = np.empty(_MOST_ENUMERATED, np.int64)
    shortfall = 0.0
    # The largest component waits for an extra turn, when it is known what the others are worth.
    turn_count = n + 1 if n else 0
    for turn in range(turn_count):
        root = turn if turn < n else largest
        m = row_counts[root]
        size = sizes[root]
        if turn == largest or size == 0:  # a vertex that is no root has the size 0
            continue
        if size == 1:
            chosen[first[root]] = True
            continue

        # Lay out the `Program` of simplex.py, with m rows. First comes a slack column for each row,
        # which stands for leaving it unused, and then the exchanges. Row m only fills up columns.
        rows = np.empty((m + size, width + has_full_chain), np.int32)
        exchange_of = np.empty(m + size, np.int32)
        values = np.zeros(m + size)
        costs = np.zeros(m + size)  # at first, only the sums of the tie breaks
        rows[:] = m
        for column in range(m):
            rows[column, 0] = column
        exchange = first[root]
        for column in range(m, m + size):
            exchange_of[column] = exchange
            values[column] = value[exchange]
            costs[column] = _write_column(u, v, table, tie_breaks, row_of, exchange, rows, column)
            undecided[exchange] = m > _MOST_ROWS
            exchange = following[exchange]
        if m > _MOST_ROWS:
            shortfall = np.inf
            continue

        lowest, highest = _extremes(values[m:])
        is_small = size <= _MOST_ENUMERATED and m <= _MOST_ROWS_ENUMERATED
        if is_small and highest < _WIDEST_RANGE_ENUMERATED * lowest:
            subset = _best_subset(rows[m:], values[m:], costs[m:], m, row_masks)
            _choose_subset(chosen, exchange_of[m:], subset)
            continue

        # The search gets all values as shares of the highest.
        unit = _common_unit(values)
        _scale_and_add_tie_breaks(values, costs, m, unit, highest)
        # Only in the last turn is it known how much of `least` this component must supply.
        least_in_all = least - shortfall if turn == n else 0.0
        least_here = _still_needed(least_in_all, value, chosen)
        work_here = work * min(_EXTRA_EXCHANGES + size, _MOST_EXCHANGES_COUNTED)
        best, worth_keeping, bound = best_packing(
            rows, values, costs, int(m), unit / highest, gap, work_here, least_here / highest, stop
        )

        is_open = False
        above_best = bound
        for column in range(m, m + size):
            chosen[exchange_of[column]] = best[column]
            undecided[exchange_of[column]] = worth_keeping[column]
            above_best -= values[column] * best[column]
            is_open = is_open or worth_keeping[column]
        shortfall += above_best * highest * is_open
    return chosen, undecided, shortfall


@inline
def _root(parent: Ints, vertex: int) -> int:
    """Return the root of a vertex's component, and halve the chain of links to it."""
    while parent[vertex] != vertex:
        parent[vertex] = parent[parent[vertex]]
        vertex = parent[vertex]
    return vertex


@step
def _connect(u: Ints, v: Ints, table: Ints, parent: Ints) -> bool:
    """Give the vertices of each exchange one root.

    Return whether some chain fills the table's width, and so has one more vertex than that.
    """
    width = table.shape[1]
    has_full_chain = False
    for vertex in range(len(parent)):
        parent[vertex] = vertex
    for exchange in range(len(table)):
        for k in range(width):
            arc = table[exchange, k]
            if arc != END:
                donors_root = _root(parent, u[arc])
                parent[_root(parent, v[arc])] = donors_root
        last_arc = table[exchange, width - 1]
        has_full_chain |= last_arc != END and v[last_arc] != u[table[exchange, 0]]
    return has_full_chain


@step
def _group_by_root(
    u: Ints,
    table: Ints,
    parent: Ints,
    first: Ints,
    following: Ints,
    sizes: Ints,
    row_counts: Ints,
    row_of: Ints,
) -> int:
    """List each component's exchanges and number its vertices. Return the root with the most."""
    for exchange in range(len(table)):
        root = _root(parent, u[table[exchange, 0]])
        following[exchange] = first[root]
        first[root] = exchange
        sizes[root] += 1

    largest = 0
    for vertex in range(len(parent)):
        root = _root(parent, vertex)
        row_of[vertex] = row_counts[root]
        row_counts[root] += 1
        if sizes[vertex] > sizes[largest]:
            largest = vertex
    return largest


@inline
def _write_column(
    u: Ints,
    v: Ints,
    table: Ints,
    tie_breaks: Floats,
    row_of: Ints,
    exchange: int,
    rows: Ints,
    column: int,
) -> float:
    """Write the rows of an exchange's vertices into its column. Return its tie breaks' sum."""
    start = u[table[exchange, 0]]
    total = 0.0
    rows[column, 0] = row_of[start]
    for k in range(table.shape[1]):
        arc = table[exchange, k]
        if arc != END:
            total += tie_breaks[arc]
            if v[arc] != start:
                rows[column, k + 1] = row_of[v[arc]]
    return total


@inline
def _extremes(values: Floats) -> tuple[float, float]:
    """Return the lowest and the highest of some positive values. numpy's take long to compile."""
    lowest = np.inf
    highest = 0.0
    for value in values:
        lowest = min(lowest, value)
        highest = max(highest, value)
    return lowest, highest


@step
def _best_subset(rows: Ints, values: Floats, tie_breaks: Floats, m: int, row_masks: Ints) -> int:
    """Return the best packing of a few columns, with a bit for each column.

    It visits every packing, and no other subset. It takes each further column that fits. Past the
    last column, it drops the last one taken, and goes on with the column after that one.
    """
    count = len(values)
    for column in range(count):
        row_masks[column] = 0
        for k in range(rows.shape[1]):
            row = rows[column, k]
            row_masks[column] |= int(row < m) << row  # the dummy row gets no bit

    best_subset = subset = used_rows = column = 0
    best_total = total = 0.0
    while column < count or subset:
        if column == count:
            while not (subset >> column) & 1:
                column -= 1
        elif row_masks[column] & used_rows:
            column += 1
            continue

        # The same lines take the column or drop it.
        subset ^= 1 << column
        used_rows ^= row_masks[column]
        sign = 2 * ((subset >> column) & 1) - 1
        total += values[column] * (1 + _TIE_SHARE_ENUMERATED * tie_breaks[column]) * sign
        if total > best_total:
            best_subset = subset
            best_total = total
        column += 1
    return best_subset


@inline
def _choose_subset(chosen: Bools, exchanges: Ints, subset: int) -> None:
    for column in range(len(exchanges)):
        chosen[exchanges[column]] = (subset >> column) & 1


@step
def _common_unit(values: Floats) -> float:
    """Return the largest number of which all values are multiples, or 0 if it is too small to help.

    It is found by Euclid's algorithm, and then checked, as rounding errors grow with each step.
    """
    unit = largest = 0.0
    for value in values:
        largest = max(largest, value)
        while value > _NO_REMAINDER * largest and value != unit:
            remainder = abs(unit - value * np.rint(unit / value))
            unit = value
            value = remainder
        if 0 < unit < _SMALLEST_UNIT * largest:
            return 0.0

    for value in values:
        multiple = value / unit
        if abs(multiple - np.rint(multiple)) > _MULTIPLE_TOLERANCE:
            return 0.0
    return unit


@inline
def _scale_and_add_tie_breaks(
    values: Floats, costs: Floats, m: int, unit: float, scale: float
) -> None:
    """Divide the values by ``scale``, and make each cost its value plus a tiny tie break."""
    for column in range(m, len(values)):
        values[column] /= scale
        tie_weight = max(_TIE_SHARE_OF_UNIT * unit / scale, _TIE_SHARE_OF_VALUE * values[column])
        costs[column] = values[column] + costs[column] * tie_weight


@inline
def _still_needed(least: float, value: Floats, chosen: Bools) -> float:
    """Return what is left of a positive ``least`` value after the exchanges that are chosen."""
    if least > 0:
        for exchange in range(len(value)):
            least -= value[exchange] * chosen[exchange]
    return least

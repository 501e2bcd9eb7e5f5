"""Branch and bound for the best packing of one connected set of exchanges.

There is a *row* for each vertex, and a *column* for each exchange. The *relaxation* may take a
column at any *level* from 0 to 1, and gives each row a *price*. `simplex.py` solves it, and says
what *slack* columns are, and which columns are *in play*. Here ``m`` counts the rows and ``n`` the
columns, of which the first ``m`` are the slacks. `components.py` calls `best_packing`.

The relaxation of the whole set gives the *root bound*. The search then *branches* on a column: it
first takes it into the packing, and later rules it out. At each node it solves the relaxation of
what is left, rounds that to a packing, and turns back if the bound shows nothing better there.

Each search has an *aim*, and looks only for packings that are worth that much. A high aim is quick
to settle, as it rules out most columns at once. So there are two stages:

1. A few short searches, the *dives*, try to find a packing that meets the root bound.
2. Complete searches, with ever lower aims, prove that nothing beats the best packing.

If the allowed work runs out, the result says which columns a better packing could still use.
"""

from typing import Any, NamedTuple

import numpy as np

from smbench.base.compiler import allocating, inline, step
from smbench.kernels.packing.exchanges import EXACT
from smbench.kernels.packing.simplex import (
    Program,
    bound,
    level_of,
    move_to_place,
    new_program,
    optimize,
    price_of,
)
from smbench.model.arrays import Bools, Floats, Ints

_NO_AIM = -np.inf
_PROOF = -1  # in place of the number of a dive
_NO_COLUMN = -1

_DIVES = 6  # this many dives aim at the root bound, and then one more has no aim
_EXTRA_DIVE_NODES = 10  # a dive may visit a node for each row, and this many more
_DIVE_NOISE = 0.3  # the most that is added to a level, so that the dives take different columns
# The aims of the proof, as shares of the way from the root bound down to the best packing.
_PROOF_SHARES = (0.125, 0.25, 0.4, 0.6, 1.0)

# Dives aim at the root bound only if the values' unit is over this share of it. With a finer unit,
# a packing is unlikely to meet the bound.
_COARSE_UNIT = 0.002
_UNIT_TOLERANCE = 1e-3  # the share of a unit that is allowed for rounding errors
_NEARLY_A_UNIT = 0.999  # a better packing gains a whole unit, less rounding errors
_LEVEL_TOLERANCE = 1e-6  # a level that is this close to 0 or 1 is not fractional
_SURPLUS_TOLERANCE = 1e-12  # a surplus below this share of a column's cost counts as none

# With fewer columns than this for each row, the first relaxation takes them all at once.
_FEW_COLUMNS_PER_ROW = 6
# Rounding takes the columns above each of these levels in turn, which is cheaper than sorting.
_ROUNDING_LEVELS = (0.51, 0.3, _LEVEL_TOLERANCE, -np.inf)

# The places in `Search.numbers`.
_BEST_VALUE = 0
_LEAST_STEP = 1  # by how much another packing must beat the best
_GAP = 2  # by what share of its value another packing must beat the best
_ROOT_BOUND = 3
_WORK_LEFT = 4
_LEAST_VALUE = 5  # below which no packing is of interest
_NUMBER_COUNT = 6


class Search(NamedTuple):
    """The state of a search, beside that of its `Program`."""

    best: Bools
    """By column, whether it is in the best packing so far."""
    rounded: Ints
    """The columns of the packing that `_round` is making."""
    used: Bools
    """By row, whether that packing uses it."""
    column: Ints
    """By depth, the column that was branched on."""
    taken: Bools
    """By depth, whether that column is taken. If not, that side is done, and it is ruled out."""
    in_play: Ints
    """By depth, how many columns were in play, not counting the one that was branched on."""
    numbers: Floats
    """The numbers that steps share and change, at the places named above."""
    stop: Bools
    """One flag, which another thread may set to end the search."""


@inline
def _needed(search: Search) -> float:
    """Return the least value at which another packing would count as better."""
    best = search.numbers[_BEST_VALUE]
    margin = max(search.numbers[_LEAST_STEP], best * search.numbers[_GAP])
    return float(max(search.numbers[_LEAST_VALUE], best + margin))


@inline
def _is_proved(search: Search) -> bool:
    """Return whether the root bound alone shows that no packing is better."""
    return bool(search.numbers[_ROOT_BOUND] < _needed(search))


@allocating
def best_packing(
    rows: Ints,
    value: Floats,
    cost: Floats,
    m: int,
    unit: float,
    gap: float,
    work: float,
    least: float,
    stop: Bools,
) -> tuple[Bools, Bools, float]:
    """Search for the best packing of a program, and return it with what is proved.

    The first four arguments are those of `new_program`. All values are multiples of ``unit``,
    unless that is 0. A packing need not be found if it is better by less than the share ``gap``, or
    worth less than ``least``. ``work`` limits the search, in arithmetic operations, and setting the
    flag in ``stop`` ends it.

    Return a mask of the best packing's columns, a mask of those that a better one could use, and
    the root bound. The second mask is empty if the packing is proved best.
    """
    n = len(value)
    lp = new_program(rows, value, cost, m)
    flags = np.zeros(n + 1, np.bool_)
    integers = np.zeros(n + 1, np.int32)
    search = Search(
        best=flags,
        rounded=integers,
        used=flags[: m + 1].copy(),
        column=integers.copy(),
        taken=flags.copy(),
        in_play=integers.copy(),
        numbers=np.zeros(_NUMBER_COUNT),
        stop=stop,
    )

    promising_count = _solve_root(lp, stop)
    root_bound = bound(lp, n)
    search.numbers[_LEAST_STEP] = max(unit * _NEARLY_A_UNIT, EXACT * root_bound)
    search.numbers[_GAP] = gap
    search.numbers[_ROOT_BOUND] = root_bound
    search.numbers[_WORK_LEFT] = work
    search.numbers[_LEAST_VALUE] = least

    # Dive, among the columns that the relaxation needed. With unit weights, the highest possible
    # value is nearly always met.
    highest = _NO_AIM  # or else the root bound, rounded down to whole units
    if unit > _COARSE_UNIT * root_bound:
        highest = np.floor(root_bound / unit + _UNIT_TOLERANCE) * unit - _UNIT_TOLERANCE * unit
    dive_count = _DIVES + 1 if highest > 0 else 1
    for dive in range(dive_count):
        aim = highest if dive < _DIVES else _NO_AIM
        if not _is_proved(search):
            _branch(lp, search, promising_count, aim, m + _EXTRA_DIVE_NODES, dive)

    # Prove, among all columns. A caller who names a least value is lowering the aim itself, so
    # then only the last aim is tried.
    finished = False
    shortfall = root_bound - max(search.numbers[_BEST_VALUE], least)
    most_nodes = n << 20  # in effect, only the work limits a proof
    for share in _PROOF_SHARES:
        aim = root_bound - share * shortfall
        is_worth_trying = share == 1 or (least <= 0 and aim > _needed(search))
        if is_worth_trying and not finished and not _is_proved(search):
            is_complete = _branch(lp, search, n, aim, most_nodes, np.int64(_PROOF))
            finished = is_complete and aim <= _needed(search)

    worth_keeping = np.zeros(n, np.bool_)
    if not finished and not _is_proved(search):
        # Get the root's prices back, unless the search is to stop. Any prices give a true answer.
        in_play = 0 if stop[0] else n
        cutoff = np.inf if stop[0] else _NO_AIM
        optimize(lp, in_play, cutoff)
        headroom = bound(lp, n) - _needed(search)
        for column in range(m, n):
            loss = price_of(lp, column) - value[column]
            worth_keeping[column] = search.best[column] or loss <= headroom
    return search.best, worth_keeping, root_bound


@step
def _solve_root(lp: Program, stop: Bools) -> int:
    """Solve the whole relaxation with few columns in play, and return how many that took.

    It starts from the slacks. Each pass brings in, at each row, the column whose cost is furthest
    above its rows' prices, until no column has such a *surplus*.
    """
    m = len(lp.basis)
    n = len(lp.value)
    count = n if n < _FEW_COLUMNS_PER_ROW * m else m
    # By row. The simplex needs these buffers only while it runs.
    best_surplus = lp.ratios
    best_column = lp.candidates
    while True:
        optimize(lp, count, _NO_AIM)

        for row in range(m):
            best_surplus[row] = 0
        for place in range(count, n):
            column = lp.order[place]
            surplus = lp.cost[column] - price_of(lp, column) - _SURPLUS_TOLERANCE * lp.cost[column]
            if surplus > 0:
                for k in range(lp.rows.shape[1]):
                    row = lp.rows[column, k]
                    if row < m and surplus > best_surplus[row]:
                        best_surplus[row] = surplus
                        best_column[row] = column
                        break

        count_before = count
        for row in range(m):
            if best_surplus[row] > 0 and lp.place[best_column[row]] >= count:
                move_to_place(lp, best_column[row], count)
                count += 1
        if count == count_before or stop[0]:
            return count


@step
def _branch(lp: Program, search: Search, count: int, aim: float, nodes: int, dive: Any) -> bool:
    """Seek packings worth at least ``aim`` among the first ``count`` columns, depth first.

    Return whether the search came to its end, within this many ``nodes`` and the work that is left.
    ``dive`` is the number of a dive, from 0, or `_PROOF`.
    """
    m = len(lp.basis)
    depth = int(np.int64(0))  # for a plain 0, numba would compile `_round` once more
    taken_value = 0.0
    finished = False
    while nodes > 0 and search.numbers[_WORK_LEFT] > 0 and not finished:
        pivots = optimize(lp, count, max(aim, _needed(search)) - taken_value)
        work_per_pivot = 8 * count + m * m / 4  # passes over the columns, and a part of the inverse
        # The rest of a node's work counts as two more pivots.
        search.numbers[_WORK_LEFT] -= (pivots + 2) * work_per_pivot
        nodes = 0 if search.stop[0] else nodes - 1

        node_bound = taken_value + bound(lp, count)
        column = _NO_COLUMN
        if node_bound >= max(aim, _needed(search)):
            _round(lp, search, count, depth)
            headroom = node_bound - max(aim, _needed(search))  # rounding may have raised the need
            if headroom >= 0:
                count = _drop_hopeless(lp, count, headroom)
                column = _choose_column(lp, count, dive)

        if column >= 0:  # go down, with this column taken
            move_to_place(lp, column, count - 1)
            search.column[depth] = column
            search.taken[depth] = True
            search.in_play[depth] = count - 1
            depth += 1
            taken_value += lp.value[column]
            count = _take(lp, column, count - 1)
            continue

        # Go back to the last column that was taken, and rule it out instead.
        while depth > 0 and not search.taken[depth - 1]:
            depth -= 1
        finished = depth == 0 or _is_proved(search)
        if not finished:
            column = search.column[depth - 1]
            count = search.in_play[depth - 1]
            search.taken[depth - 1] = False
            taken_value -= lp.value[column]
            for k in range(lp.rows.shape[1]):
                lp.free[lp.rows[column, k]] = True

    for row in range(m):
        lp.free[row] = True
    return finished


@inline
def _drop_hopeless(lp: Program, count: int, headroom: float) -> int:
    """Put out of play the columns that are in no packing that matters. Return the new count.

    Taking a column lowers the bound by its price less its value. If that is more than the
    ``headroom``, the bound falls below the value that is sought.
    """
    for place in range(count - 1, -1, -1):
        column = lp.order[place]
        is_exchange = column >= len(lp.basis)
        if is_exchange and price_of(lp, column) - lp.value[column] > headroom:
            count -= 1
            move_to_place(lp, column, count)
    return count


@inline
def _choose_column(lp: Program, count: int, dive: int) -> int:
    """Return the column to branch on, or `_NO_COLUMN` if only slacks are in play.

    A fractional column comes first: for a dive one that is nearly in, and for the proof a valuable
    one whose level is far from both ends. Then come the columns at 1, and last those at 0.
    """
    chosen = _NO_COLUMN
    highest_merit = -1.0
    for place in range(count):
        column = lp.order[place]
        if column >= len(lp.basis):
            level = level_of(lp, column)
            merit = 1e-9 * (level > 0.5)  # below the least merit of a fractional column, 1e-8
            if _LEVEL_TOLERANCE < level < 1 - _LEVEL_TOLERANCE:
                if dive >= 0:
                    # A hash of the column and the dive, from 0 to 1008. The first dive's is 0.
                    hashed = (np.int64(column) * 2654435761 * dive) % 1009
                    merit = level + _DIVE_NOISE * hashed / 1009
                else:
                    merit = 1e-8 + level * (1 - level) * lp.cost[column]
            if merit > highest_merit:
                chosen = column
                highest_merit = merit
    return chosen


@inline
def _take(lp: Program, column: int, count: int) -> int:
    """Use up a column's rows, and put all columns that need one out of play. Return the count."""
    dummy_row = len(lp.basis)
    for k in range(lp.rows.shape[1]):
        row = lp.rows[column, k]
        lp.free[row] = row == dummy_row  # which only fills up columns, and so stays free

    for place in range(count - 1, -1, -1):
        other = lp.order[place]
        fits = True
        for k in range(lp.rows.shape[1]):
            fits &= lp.free[lp.rows[other, k]]
        if not fits:
            count -= 1
            move_to_place(lp, other, count)
    return count


@step
def _round(lp: Program, search: Search, count: int, depth: int) -> None:
    """To the taken columns, add all that fit, by falling level. Keep the packing if it is best."""
    m = len(lp.basis)
    size = int(np.int64(0))  # for a plain 0, numba would compile `_keep_as_best` once more
    total = 0.0
    for row in range(m):
        search.used[row] = False
    for i in range(depth):
        if search.taken[i]:
            search.rounded[size] = search.column[i]
            size += 1
            total += lp.value[search.column[i]]

    # No column in play shares a row with a taken one, so only those added here need be marked.
    for least_level in _ROUNDING_LEVELS:
        for place in range(count):
            column = lp.order[place]
            fits = column >= m and level_of(lp, column) > least_level
            rows_to_check = lp.rows.shape[1] if fits else 0
            for k in range(rows_to_check):
                fits &= not search.used[lp.rows[column, k]]
            if fits:
                search.rounded[size] = column
                size += 1
                total += lp.value[column]
                for k in range(lp.rows.shape[1]):
                    row = lp.rows[column, k]
                    search.used[row] = row < m  # the dummy row is never used up

    if total > search.numbers[_BEST_VALUE]:
        _keep_as_best(search, size, total, len(lp.value))


@inline
def _keep_as_best(search: Search, size: int, total: float, column_count: int) -> None:
    search.numbers[_BEST_VALUE] = total
    for column in range(column_count):
        search.best[column] = False
    for i in range(size):
        search.best[search.rounded[i]] = True

"""The linear relaxation of a packing, by the dual simplex method with a dense inverse.

The program has a *row* for each vertex, and a *column* for each exchange. In the relaxation, a
column is taken at any *level* from 0 to 1. Each row also has a *slack* column, which is worth
nothing, and takes up what is left unused: the levels of each row's columns must add up to 1. Here
``m`` counts the rows, ``n`` counts the columns, and ``lp`` is the linear program.

The method keeps a *basis* of as many columns as rows, and a *price* for each row, at which the
basic columns just pay for their rows. A column's *surplus* is its cost less its rows' prices. Each
other column sits at level 1 if its surplus is positive, and else at 0. That fixes the basic levels.
While one of those is out of range, a *pivot* swaps its column for another, and lowers the bound.

As every level has a lower and an upper limit, any basis is a valid start. So `search.py` can take
columns out and put them back as it branches, and each solution starts from the last. Rounding
errors can cost time but never exactness: the search trusts only `bound`, which holds for any prices
at all.

Indices are cast to ``np.uint32`` in hot loops, which spares numba's test for a negative index.
"""

from typing import NamedTuple

import numpy as np

from smbench.base.compiler import allocating, inline, step, summing
from smbench.model.arrays import Bools, Floats, Ints

NONBASIC = -1
"""In place of a position in the basis."""

_FEASIBLE = 1e-7  # how far a level may be out of its range
_SMALLEST_PIVOT = 1e-7  # a smaller entry is not divided by
_NEGLIGIBLE_FACTOR = 1e-13  # a row of the inverse that would change by less is left as it is
_LEAST_SURPLUS = 1e-14  # is added to each surplus, so that among zeros the largest pivot wins

# `optimize` gives up after this many pivots, plus some for each row, in case it goes in circles.
_MOST_PIVOTS = 1000
_MOST_PIVOTS_PER_ROW = 50


class Program(NamedTuple):
    """A relaxation, and the state of its solution. With m rows, the first m columns are slacks.

    Many functions also take a ``count``. That many columns at the start of ``order`` are *in play*,
    and the others are held at 0. These invariants hold:

    - ``order`` and ``place`` are inverse permutations of the columns.
    - No column in play has a row that is not ``free``.
    - ``inverse`` is the inverse of the matrix of the columns in ``basis``.
    - The prices of a basic column's rows add up to its ``cost``.
    """

    rows: Ints
    """By column, its rows. It is filled up with m, a dummy row whose price is always 0."""
    value: Floats
    """By column, what it is worth."""
    cost: Floats
    """By column, what is maximized: the value and a little more, which breaks ties."""
    order: Ints
    """By place, the column."""
    place: Ints
    """By column, its place in ``order``."""
    free: Bools
    """By row, whether the search has not yet used it up."""
    basis: Ints
    """By position, the basic column."""
    position: Ints
    """By column, its position in the basis, or `NONBASIC`."""
    inverse: Floats
    """By position and row. Its last entries, for the dummy row, are 0."""
    norm: Floats
    """By position, the squared length of that row of ``inverse``: see `_most_infeasible`."""
    price: Floats
    """By row."""
    level: Floats
    """By position, the level of the basic column."""
    surplus: Floats
    """By column, if it is in play."""
    at_one: Bools
    """By column, whether it is nonbasic and at level 1."""

    # Buffers for one pivot.
    slope: Floats
    """By place, how fast the column's surplus falls as the prices move."""
    candidates: Ints
    """The places of the columns that could enter the basis."""
    ratios: Floats
    """For each of those, how far the prices can move before its surplus changes sign."""
    entering: Floats
    """By position, the entering column in terms of the basis."""


@allocating
def new_program(rows: Ints, value: Floats, cost: Floats, m: int) -> Program:
    """Return a program of ``m`` rows, whose basis is the slacks and whose prices are 0."""
    n = len(value)
    order = np.empty(n, np.int32)
    position = np.empty(n, np.int32)
    inverse = np.zeros((m, m + 1))
    free = np.empty(m + 1, np.bool_)
    norm = np.empty(m)

    position[:] = NONBASIC
    free[:] = True
    norm[:] = 1.0
    for column in range(n):
        order[column] = column
    for row in range(m):
        position[row] = row
        inverse[row, row] = 1.0

    return Program(
        rows=rows,
        value=value,
        cost=cost,
        order=order,
        place=order.copy(),
        free=free,
        basis=order[:m].copy(),
        position=position,
        inverse=inverse,
        norm=norm,
        price=np.zeros(m + 1),
        level=np.zeros(m),
        surplus=np.zeros(n),
        at_one=np.zeros(n, np.bool_),
        slope=np.zeros(n),
        candidates=order.copy(),
        ratios=np.zeros(n),
        entering=np.zeros(m + 1),
    )


@inline
def move_to_place(lp: Program, column: int, place: int) -> None:
    """Swap a column with the one at a place of ``order``, to bring it into or out of play."""
    other = lp.order[place]
    old_place = lp.place[column]
    lp.order[place] = column
    lp.order[old_place] = other
    lp.place[column] = place
    lp.place[other] = old_place


@inline
def price_of(lp: Program, column: int) -> float:
    """Return the sum of the prices of a column's rows."""
    total = 0.0
    for k in range(lp.rows.shape[1]):
        total += lp.price[np.uint32(lp.rows[column, k])]
    return total


@inline
def level_of(lp: Program, column: int) -> float:
    """Return the level of a column that is in play."""
    position = lp.position[column]
    if position != NONBASIC:
        return float(lp.level[position])
    return 1.0 if lp.at_one[column] else 0.0


@step
def bound(lp: Program, count: int) -> float:
    """Return a value that no packing of the columns in play can beat, whatever the prices are.

    It is the price of all free rows, plus all that any column is worth above its rows' prices.
    """
    total = 0.0
    for row in range(len(lp.basis)):
        total += lp.price[row] * lp.free[row]
    for place in range(count):
        column = lp.order[place]
        total += max(0.0, lp.value[column] - price_of(lp, column))
    return total


@step
def optimize(lp: Program, count: int, cutoff: float) -> int:
    """Pivot until all levels are in range, or the bound is below ``cutoff``. Count the pivots."""
    objective = _set_levels(lp, count)
    pivots = 0
    while objective >= cutoff and pivots < _MOST_PIVOTS + _MOST_PIVOTS_PER_ROW * len(lp.basis):
        leaving, excess = _most_infeasible(lp, count)
        if leaving < 0:
            break
        column, distance, fall = _ratio_test(lp, count, leaving, excess)
        if column < 0:
            break
        _pivot(lp, count, leaving, column, distance, excess > 0)
        objective -= fall
        pivots += 1
    return pivots


@summing
def _set_levels(lp: Program, count: int) -> float:
    """Work out all surpluses and levels from the basis and the prices. Return the objective."""
    m = len(lp.basis)
    room = lp.entering  # by row, what is left for the basic columns
    objective = 0.0
    for row in range(m):
        room[row] = lp.free[row]
        objective += lp.price[row] * room[row]

    for place in range(count):
        column = lp.order[place]
        lp.surplus[column] = lp.cost[column] - price_of(lp, column)
        lp.at_one[column] = lp.position[column] == NONBASIC and lp.surplus[column] > 0
        if lp.at_one[column]:
            objective += lp.surplus[column]
            for k in range(lp.rows.shape[1]):
                room[lp.rows[column, k]] -= 1

    for position in range(m):
        total = 0.0
        for row in range(m):
            total += lp.inverse[position, row] * room[row]
        lp.level[position] = total
    return objective


@inline
def _most_infeasible(lp: Program, count: int) -> tuple[int, float]:
    """Return the position that should leave the basis, or -1, and its level's *excess*.

    The excess is how far the level is above its range, and is negative if it is below. The position
    is chosen by the steepest-edge rule: the highest squared excess, divided by ``norm``.
    """
    chosen = -1
    chosen_excess = 0.0
    steepest = 0.0
    for position in range(len(lp.basis)):
        level = lp.level[position]
        if level < 0:
            excess = level
        else:
            highest_level = lp.place[lp.basis[position]] < count  # 1 in play, and else 0
            excess = max(0.0, level - highest_level)
        if abs(excess) > _FEASIBLE and excess * excess > steepest * lp.norm[position]:
            chosen = position
            chosen_excess = excess
            steepest = excess * excess / lp.norm[position]
    return chosen, chosen_excess


@inline
def _ratio_test(lp: Program, count: int, leaving: int, excess: float) -> tuple[int, float, float]:
    """Return the column to enter, or -1; how far the prices move; and how far the objective falls.

    As the prices move, the surplus of one column after another passes 0. Each of those can take up
    some of the excess by going to its other end. The first that can take up all the rest enters.
    """
    # List the columns whose surplus moves towards 0. To avoid a branch, each is written to the next
    # place, and the count moves on only if it is to be kept.
    sign = -1.0 if excess > 0 else 1.0
    candidate_count = 0
    for place in range(count):
        column = np.uint32(lp.order[place])
        slope = 0.0
        for k in range(lp.rows.shape[1]):
            slope += lp.inverse[leaving, np.uint32(lp.rows[column, k])]
        lp.slope[place] = slope
        lp.candidates[candidate_count] = place
        towards_zero = sign * slope if lp.at_one[column] else -sign * slope
        candidate_count += towards_zero > _SMALLEST_PIVOT

    for i in range(candidate_count):
        place = lp.candidates[i]
        column = lp.order[place]
        can_enter = lp.position[column] == NONBASIC
        surplus = abs(lp.surplus[column]) + _LEAST_SURPLUS
        lp.ratios[i] = surplus / abs(lp.slope[place]) if can_enter else np.inf

    remaining = abs(excess)
    distance = 0.0
    fall = 0.0
    while True:
        nearest = -1
        least_ratio = np.inf
        for i in range(candidate_count):
            if lp.ratios[i] < least_ratio:
                nearest = i
                least_ratio = lp.ratios[i]
        if nearest < 0:
            return -1, 0.0, 0.0

        place = lp.candidates[nearest]
        column = lp.order[place]
        fall += remaining * (least_ratio - distance)
        distance = least_ratio
        remaining -= abs(lp.slope[place])
        if remaining <= _FEASIBLE:
            return column, lp.surplus[column] / lp.slope[place], fall

        # The prices move past this column, which goes to its other end.
        lp.ratios[nearest] = np.inf
        change = -1.0 if lp.at_one[column] else 1.0
        lp.at_one[column] = change > 0
        _express_in_basis(lp, column)
        for position in range(len(lp.basis)):
            lp.level[position] -= change * lp.entering[position]


@inline
def _express_in_basis(lp: Program, column: int) -> None:
    """Write a column in terms of the basic columns, into ``entering``."""
    for position in range(len(lp.basis)):
        total = 0.0
        for k in range(lp.rows.shape[1]):
            total += lp.inverse[position, np.uint32(lp.rows[column, k])]
        lp.entering[position] = total


@summing
def _pivot(
    lp: Program, count: int, leaving: int, column: int, distance: float, was_too_high: bool
) -> None:
    """Put ``column`` into the basis at the position ``leaving``, and move the prices.

    They move by the ``distance`` from `_ratio_test`. The old column goes to its upper end if its
    level ``was_too_high``, and else to 0.
    """
    m = len(lp.basis)
    old_column = lp.basis[leaving]
    pivot_row = lp.inverse[leaving]
    for place in range(count):
        lp.surplus[np.uint32(lp.order[place])] -= distance * lp.slope[place]

    _express_in_basis(lp, column)
    lp.at_one[old_column] = was_too_high and lp.place[old_column] < count
    pivot = lp.entering[leaving]
    change = (lp.level[leaving] - lp.at_one[old_column]) / pivot  # of the entering column's level
    for row in range(m):
        lp.price[row] += distance * pivot_row[row]
        pivot_row[row] *= 1 / pivot
    lp.norm[leaving] /= pivot * pivot

    # Eliminate the entering column from all other positions.
    for position in range(m):
        factor = lp.entering[position]
        if position != leaving and abs(factor) > _NEGLIGIBLE_FACTOR:
            lp.level[position] -= change * factor
            other_row = lp.inverse[position]
            norm = 0.0
            for row in range(m):
                other_row[row] -= factor * pivot_row[row]
                norm += other_row[row] * other_row[row]
            lp.norm[position] = norm

    lp.level[leaving] = lp.at_one[column] + change
    lp.basis[leaving] = column
    lp.position[column] = leaving
    lp.position[old_column] = NONBASIC
    lp.at_one[column] = False

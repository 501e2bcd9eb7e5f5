"""The linear relaxation of a packing, by the dual simplex method with a dense inverse.

Every variable lies between 0 and 1, so any basis is dual feasible once the others sit at the right ends. Columns can
thus come and go, and each solution starts from the last. Rounding errors can cost time but never exactness: the search
trusts only `bound`, which holds for any prices at all.
"""

from typing import NamedTuple

import numpy as np

from smbench.base.compiler import allocating, inline, step, summing
from smbench.model.arrays import Bools, Floats, Ints

NONBASIC = -1
_FEASIBLE, _PIVOT = 1e-7, 1e-7


class Program(NamedTuple):
    """With m rows, the first m columns are their slacks.

    - ``order`` and ``place`` are inverse permutations of the columns. A count says how many of the first are *in play*;
      the others are held at 0.
    - No column in play has a row that is not ``free``.
    - ``inverse`` is that of the columns in ``basis``, whose prices make their ``cost`` up exactly.
    """

    rows: Ints
    """Each column's rows, filled up with m, at which all prices are 0."""
    value: Floats
    cost: Floats
    """The value and a little more, which breaks ties."""
    order: Ints
    place: Ints
    free: Bools
    basis: Ints
    position: Ints
    """Of each column in the basis, or `NONBASIC`."""
    inverse: Floats
    norm: Floats
    """The squared length of each row of the inverse, for steepest edges."""
    price: Floats
    level: Floats
    """Of each basic column."""
    surplus: Floats
    """Cost less price."""
    at_one: Bools
    slope: Floats
    candidates: Ints
    ratios: Floats
    entering: Floats


@allocating
def new_program(rows: Ints, value: Floats, cost: Floats, m: int) -> Program:
    n = len(value)
    order, position, inverse = np.empty(n, np.int32), np.empty(n, np.int32), np.zeros((m, m + 1))
    free, norm = np.empty(m + 1, np.bool_), np.empty(m)
    position[:], free[:], norm[:] = NONBASIC, True, 1.0
    for column in range(n):
        order[column] = column
    for row in range(m):
        position[row], inverse[row, row] = row, 1.0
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
def swap(lp: Program, column: int, place: int) -> None:
    other, old = lp.order[place], lp.place[column]
    lp.order[place], lp.order[old], lp.place[column], lp.place[other] = column, other, place, old


@inline
def priced(lp: Program, column: int) -> float:
    total = 0.0
    for k in range(lp.rows.shape[1]):
        total += lp.price[np.uint32(lp.rows[column, k])]
    return total


@inline
def level_of(lp: Program, column: int) -> float:
    position = lp.position[column]
    return float(lp.level[position]) if position != NONBASIC else 1.0 if lp.at_one[column] else 0.0


@step
def bound(lp: Program, count: int) -> float:
    """No packing of the columns in play is worth more."""
    total = 0.0
    for row in range(len(lp.basis)):
        total += lp.price[row] * lp.free[row]
    for place in range(count):
        total += max(0.0, lp.value[lp.order[place]] - priced(lp, lp.order[place]))
    return total


@step
def optimize(lp: Program, count: int, cutoff: float) -> int:
    """Pivot until the levels are feasible, or the bound falls below ``cutoff``. Returns the number of pivots."""
    objective, pivots = _start(lp, count), 0
    while objective >= cutoff and pivots < 1000 + 50 * len(lp.basis):
        leaving, excess = _most_infeasible(lp, count)
        if leaving < 0:
            break
        column, distance, fall = _ratio_test(lp, count, leaving, excess)
        if column < 0:
            break
        _pivot(lp, count, leaving, column, distance, excess > 0)
        objective, pivots = objective - fall, pivots + 1
    return pivots


@summing
def _start(lp: Program, count: int) -> float:
    """Put each nonbasic column at the end that its surplus asks for, and find the levels that this leaves."""
    m, room, objective = len(lp.basis), lp.entering, 0.0
    for row in range(m):
        room[row] = lp.free[row]
        objective += lp.price[row] * room[row]
    for place in range(count):
        column = lp.order[place]
        lp.surplus[column] = lp.cost[column] - priced(lp, column)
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
    chosen, its_excess, steepest = -1, 0.0, 0.0
    for position in range(len(lp.basis)):
        level = lp.level[position]
        excess = level if level < 0 else max(0.0, level - (lp.place[lp.basis[position]] < count))
        if abs(excess) > _FEASIBLE and excess * excess > steepest * lp.norm[position]:
            chosen, its_excess, steepest = position, excess, excess * excess / lp.norm[position]
    return chosen, its_excess


@inline
def _ratio_test(lp: Program, count: int, leaving: int, excess: float) -> tuple[int, float, float]:
    """The entering column, how far the prices move, and the objective's fall. Columns passed on the way change ends."""
    sign, found = -1.0 if excess > 0 else 1.0, 0
    for place in range(count):
        column, slope = np.uint32(lp.order[place]), 0.0
        for k in range(lp.rows.shape[1]):
            slope += lp.inverse[leaving, np.uint32(lp.rows[column, k])]
        lp.slope[place] = slope
        lp.candidates[found] = place
        found += (sign * slope if lp.at_one[column] else -sign * slope) > _PIVOT
    for i in range(found):
        place = lp.candidates[i]
        column = lp.order[place]
        usable = lp.position[column] == NONBASIC
        lp.ratios[i] = (
            (abs(lp.surplus[column]) + 1e-14) / abs(lp.slope[place]) if usable else np.inf
        )
    remaining, distance, fall = abs(excess), 0.0, 0.0
    while True:
        nearest, least = -1, np.inf
        for i in range(found):
            if lp.ratios[i] < least:
                nearest, least = i, lp.ratios[i]
        if nearest < 0:
            return -1, 0.0, 0.0
        place = lp.candidates[nearest]
        column = lp.order[place]
        fall, distance = fall + remaining * (least - distance), least
        remaining -= abs(lp.slope[place])
        if remaining <= _FEASIBLE:
            return column, lp.surplus[column] / lp.slope[place], fall
        lp.ratios[nearest], change = np.inf, -1.0 if lp.at_one[column] else 1.0
        lp.at_one[column] = change > 0
        _express(lp, column)
        for position in range(len(lp.basis)):
            lp.level[position] -= change * lp.entering[position]


@inline
def _express(lp: Program, column: int) -> None:
    """A column in terms of the basis, into ``entering``."""
    for position in range(len(lp.basis)):
        total = 0.0
        for k in range(lp.rows.shape[1]):
            total += lp.inverse[position, np.uint32(lp.rows[column, k])]
        lp.entering[position] = total


@summing
def _pivot(
    lp: Program, count: int, leaving: int, column: int, distance: float, to_top: bool
) -> None:
    m, old, lead = len(lp.basis), lp.basis[leaving], lp.inverse[leaving]
    for place in range(count):
        lp.surplus[np.uint32(lp.order[place])] -= distance * lp.slope[place]
    _express(lp, column)
    lp.at_one[old] = to_top and lp.place[old] < count
    pivot = lp.entering[leaving]
    change = (lp.level[leaving] - lp.at_one[old]) / pivot
    for row in range(m):
        lp.price[row] += distance * lead[row]
        lead[row] *= 1 / pivot
    lp.norm[leaving] /= pivot * pivot
    for position in range(m):
        factor = lp.entering[position]
        if position != leaving and abs(factor) > 1e-13:
            lp.level[position] -= change * factor
            other, norm = lp.inverse[position], 0.0
            for row in range(m):
                other[row] -= factor * lead[row]
                norm += other[row] * other[row]
            lp.norm[position] = norm
    lp.level[leaving] = lp.at_one[column] + change
    lp.basis[leaving], lp.position[column], lp.position[old], lp.at_one[column] = (
        column,
        leaving,
        NONBASIC,
        False,
    )

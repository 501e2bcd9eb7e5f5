"""Branch and bound for the best packing of one connected set of exchanges."""

from typing import Any, NamedTuple

import numpy as np

from smbench.base.compiler import allocating, inline, step
from smbench.kernels.packing.exchanges import EXACT
from smbench.kernels.packing.simplex import (
    Program,
    bound,
    level_of,
    new_program,
    optimize,
    priced,
    swap,
)
from smbench.model.arrays import Bools, Floats, Ints

_DIVES = 6
_PROOF = -1
_NEVER = -np.inf


class Search(NamedTuple):
    best: Bools
    """The columns of the best packing so far."""
    trial: Ints
    used: Bools
    """Rows, while a packing is being rounded."""
    column: Ints
    """By depth, the column that was branched on."""
    taken: Bools
    """Whether it is in the packing. If not, that side is done, and it is ruled out."""
    in_play: Ints
    """How many columns were in play, without it."""
    state: Floats
    stop: Bools
    """One flag, which another thread may set."""


# In ``state``: the best value, by how much and by what share another must beat it, the root's bound, the work left,
# and the least value that is of interest.
BEST, STEP, GAP, ROOT, WORK, LEAST = range(6)


@inline
def _needed(search: Search) -> float:
    best = search.state[BEST]
    return float(max(search.state[LEAST], best + max(search.state[STEP], best * search.state[GAP])))


@inline
def _is_proved(search: Search) -> bool:
    return bool(search.state[ROOT] < _needed(search))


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
    """The best packing found, the columns that a better one could use, and a bound. None can if it is proved best.

    All values are multiples of ``unit``, unless that is 0. ``work`` limits the search, in arithmetic operations.
    A packing worth less than ``least`` need not be found.
    """
    n, lp = len(value), new_program(rows, value, cost, m)
    flags, numbers = np.zeros(n + 1, np.bool_), np.zeros(n + 1, np.int32)
    search = Search(
        flags,
        numbers,
        flags[: m + 1].copy(),
        numbers.copy(),
        flags.copy(),
        numbers.copy(),
        np.zeros(6),
        stop,
    )
    working, state = _sift(lp, stop), search.state
    root = bound(lp, n)
    state[STEP], state[GAP], state[ROOT], state[WORK] = (
        max(unit * 0.999, EXACT * root),
        gap,
        root,
        work,
    )
    state[LEAST] = least
    # Aim at the bound first, which on unit weights is nearly always met, and lets most columns go at once.
    top = np.floor(root / unit + 1e-3) * unit - 1e-3 * unit if unit > 0.002 * root else _NEVER
    for attempt in range(_DIVES + 1 if top > 0 else 1):
        aim = top if attempt < _DIVES else _NEVER
        if not _is_proved(search):
            _branch(lp, search, working, aim, m + 10, attempt)
    # Then prove: seek ever lower aims among all columns, down to whatever would beat the best. A caller who names
    # a least value is lowering the aim itself.
    finished, shortfall = False, root - max(state[BEST], least)
    for share in 0.125, 0.25, 0.4, 0.6, 1.0:
        aim = root - share * shortfall
        if (
            not _is_proved(search)
            and not finished
            and (share == 1 or (least <= 0 and aim > _needed(search)))
        ):
            finished = _branch(lp, search, n, aim, n << 20, np.int64(_PROOF)) and aim <= _needed(
                search
            )
    worth_keeping = np.zeros(n, np.bool_)
    if not finished and not _is_proved(search):
        optimize(lp, 0 if stop[0] else n, np.inf if stop[0] else _NEVER)
        slack = bound(lp, n) - _needed(search)
        for column in range(m, n):
            worth_keeping[column] = (
                search.best[column] or priced(lp, column) - value[column] <= slack
            )
    return search.best, worth_keeping, root


@step
def _sift(lp: Program, stop: Bools) -> int:
    """Solve the relaxation on few columns, and bring in the best at each row until none would help."""
    m, n = len(lp.basis), len(lp.value)
    count = n if n < 6 * m else m
    while True:
        optimize(lp, count, _NEVER)
        # Each row keeps its best offer in buffers that the simplex needs only while it runs.
        for row in range(m):
            lp.ratios[row] = 0
        for place in range(count, n):
            column = lp.order[place]
            surplus = lp.cost[column] - priced(lp, column) - 1e-12 * lp.cost[column]
            for k in range(lp.rows.shape[1] if surplus > 0 else 0):
                row = lp.rows[column, k]
                if row < m and surplus > lp.ratios[row]:
                    lp.ratios[row], lp.candidates[row] = surplus, column
                    break
        before = count
        for row in range(m):
            if lp.ratios[row] > 0 and lp.place[lp.candidates[row]] >= count:
                swap(lp, lp.candidates[row], count)
                count += 1
        if count == before or stop[0]:
            return count


@step
def _branch(lp: Program, search: Search, count: int, aim: float, nodes: int, dive: Any) -> bool:
    """Seek packings worth at least ``aim``, depth first. Returns whether the search ended within its limits.

    A dive, numbered from 0, branches on a column that is nearly in; `_PROOF` on one that is most in doubt.
    """
    depth, fixed, m, finished = int(np.int64(0)), 0.0, len(lp.basis), False
    while nodes > 0 and search.state[WORK] > 0 and not finished:
        pivots = optimize(lp, count, max(aim, _needed(search)) - fixed)
        nodes, search.state[WORK] = (
            nodes - 1,
            search.state[WORK] - (pivots + 2) * (8 * count + m * m / 4),
        )
        nodes *= not search.stop[0]
        reach, column = fixed + bound(lp, count), -1
        if reach >= max(aim, _needed(search)):
            _round(lp, search, count, depth)
            slack = reach - max(aim, _needed(search))
            if slack >= 0:
                count = _drop_hopeless(lp, count, slack)
                column = _choose(lp, count, dive)
        if column >= 0:
            swap(lp, column, count - 1)
            search.column[depth], search.taken[depth], search.in_play[depth] = (
                column,
                True,
                count - 1,
            )
            depth, fixed, count = depth + 1, fixed + lp.value[column], _take(lp, column, count - 1)
            continue
        while depth > 0 and not search.taken[depth - 1]:
            depth -= 1
        finished = depth == 0 or _is_proved(search)
        if not finished:
            column, count = search.column[depth - 1], search.in_play[depth - 1]
            search.taken[depth - 1], fixed = False, fixed - lp.value[column]
            for k in range(lp.rows.shape[1]):
                lp.free[lp.rows[column, k]] = True
    for row in range(m):
        lp.free[row] = True
    return finished


@inline
def _drop_hopeless(lp: Program, count: int, slack: float) -> int:
    """A column that costs more than the slack is in no packing that matters."""
    for place in range(count - 1, -1, -1):
        column = lp.order[place]
        if column >= len(lp.basis) and priced(lp, column) - lp.value[column] > slack:
            count -= 1
            swap(lp, column, count)
    return count


@inline
def _choose(lp: Program, count: int, dive: int) -> int:
    chosen, highest = -1, -1.0
    for place in range(count):
        column = lp.order[place]
        if column >= len(lp.basis):
            level = level_of(lp, column)
            merit = 1e-9 * (level > 0.5)
            if 1e-6 < level < 1 - 1e-6:
                noise = 0.3 * ((np.int64(column) * 2654435761 * dive) % 1009) / 1009
                merit = level + noise if dive >= 0 else 1e-8 + level * (1 - level) * lp.cost[column]
            if merit > highest:
                chosen, highest = column, merit
    return chosen


@inline
def _take(lp: Program, column: int, count: int) -> int:
    """Use a column's rows up, and put all that need one out of play."""
    for k in range(lp.rows.shape[1]):
        lp.free[lp.rows[column, k]] = lp.rows[column, k] == len(lp.basis)
    for place in range(count - 1, -1, -1):
        other, fits = lp.order[place], True
        for k in range(lp.rows.shape[1]):
            fits &= lp.free[lp.rows[other, k]]
        if not fits:
            count -= 1
            swap(lp, other, count)
    return count


@step
def _round(lp: Program, search: Search, count: int, depth: int) -> None:
    """To the columns taken, add all that fit, by falling level, and keep that packing if it is the best."""
    m, size, total = len(lp.basis), int(np.int64(0)), 0.0
    for row in range(m):
        search.used[row] = False
    for level in range(depth):
        if search.taken[level]:
            search.trial[size], size, total = (
                search.column[level],
                size + 1,
                total + lp.value[search.column[level]],
            )
    for least in 0.51, 0.3, 1e-6, _NEVER:
        for place in range(count):
            column = lp.order[place]
            fits = column >= m and level_of(lp, column) > least
            for k in range(lp.rows.shape[1] if fits else 0):
                fits &= not search.used[lp.rows[column, k]]
            if fits:
                search.trial[size], size, total = column, size + 1, total + lp.value[column]
                for k in range(lp.rows.shape[1]):
                    search.used[lp.rows[column, k]] = lp.rows[column, k] < m
    if total > search.state[BEST]:
        _keep_as_best(search, size, total, len(lp.value))


@inline
def _keep_as_best(search: Search, size: int, total: float, columns: int) -> None:
    search.state[BEST] = total
    for column in range(columns):
        search.best[column] = False
    for i in range(size):
        search.best[search.trial[i]] = True

"""Packing many exchanges by several criteria in turn, with HiGHS. `ranked.py` has the words.

The criteria are never merged into one number, as HiGHS's tolerances would swallow the later ones.
Each has a *stage* of its own, whose best total becomes a constraint on the stages after it.

A stage first solves its *relaxation*, in which an exchange may be taken in part. That gives each
exchange a *bound* on the total of any packing that holds it. Exchanges whose bound is too low are
dropped, for all later stages too. Often a *dive*, which rounds the relaxation step by step, meets
the highest bound. Only otherwise is an integer program solved.

Every packing from HiGHS is checked in whole numbers before it is believed.
"""

from typing import Any

import numpy as np

from smbench.base.errors import PluginError
from smbench.kernels.packing.binary import BinaryProgram, highs_for, solve_binary
from smbench.kernels.packing.clock import Clock
from smbench.kernels.packing.highs import run_highs
from smbench.kernels.packing.ranked_constraints import Constraints, each_vertex_once, keeping_totals
from smbench.model.arrays import Floats, Ints

# HiGHS's tolerances are absolute, so a criterion with higher values is scaled down to this.
_HIGHEST_VALUE = 1e6
# Bounds are raised by this share, and by this amount, so that rounding errors lose no packing.
_BOUND_SHARE = 1e-11
_BOUND_AMOUNT = 1e-6
# A level in the relaxation that is this close to 0 or 1 counts as whole.
_WHOLE = 1e-6
# The first integer program of a stage gets only this many exchanges, those of the highest bounds.
# It is quick, and its packing rules out most of the others.
_FIRST_EXCHANGES = 500

_RELAXATION_OPTIONS = {"presolve": "off"}  # it finds little, and each step of a dive would pay
_PROGRAM_OPTIONS = {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0}


def pack_by_programs(members: Ints, values: Ints, clock: Clock) -> Ints:
    """Return the rows of the best packing, or raise `PluginError` if the clock runs out."""
    rows = np.arange(len(members))  # the exchanges that a best packing may still hold
    best = np.zeros(0, np.int64)  # places in `rows`
    criteria = _distinct_criteria(values)

    for number in range(len(criteria)):
        if not criteria[number, rows].any():
            continue
        stage = _Stage(members[rows], criteria[:number, rows], criteria[number, rows], best, clock)
        kept = stage.solve()
        best = np.searchsorted(kept, stage.best)
        rows = rows[kept]
    return rows[best]


def _distinct_criteria(values: Ints) -> Ints:
    """Return a row for each criterion, in its lowest terms, without any that repeats another."""
    criteria: list[Ints] = []
    for criterion in values.T:
        divisor = max(1, np.gcd.reduce(criterion))
        reduced = criterion // divisor
        if not any(np.array_equal(reduced, earlier) for earlier in criteria):
            criteria.append(reduced)
    return np.array(criteria)


class _Stage:
    """The search for the highest total by one criterion, which keeps the earlier totals.

    Args:
        members: By exchange, its vertices.
        earlier: A row of values for each earlier criterion.
        values: By exchange, its value by this criterion.
        best: The exchanges of a packing that is best by the earlier criteria.
        clock: The time for all stages.
    """

    def __init__(
        self, members: Ints, earlier: Ints, values: Ints, best: Ints, clock: Clock
    ) -> None:
        self.best = best
        self._members = members
        self._earlier = earlier
        self._values = values
        self._clock = clock
        self._earlier_totals = earlier[:, best].sum(axis=1)
        self._scale = _scale_for(values)
        self._cost: Floats = -self._scale * values.astype(float)  # HiGHS minimizes
        self._relaxed_constraints = self._constraints_of_relaxation()

    @property
    def _total(self) -> int:
        return int(self._values[self.best].sum())

    def solve(self) -> Ints:
        """Make `best` the best packing. Return the exchanges that an equally good one may hold."""
        relaxation = self._relaxation()
        is_solved = self._run(relaxation)
        bounds, highest_bound = self._bounds(relaxation)
        if is_solved and highest_bound >= self._total + 1:
            self._dive(relaxation)

        promising = np.flatnonzero(bounds >= self._total + 1)
        if len(promising) > 2 * _FIRST_EXCHANGES:
            by_falling_bound = np.argsort(-bounds, kind="stable")
            self._solve_program(np.union1d(by_falling_bound[:_FIRST_EXCHANGES], self.best))
        if highest_bound >= self._total + 1:
            promising = np.flatnonzero(bounds >= self._total + 1)
            self._solve_program(promising)
        return np.union1d(np.flatnonzero(bounds >= self._total), self.best)

    def _constraints_of_relaxation(self) -> Constraints:
        """Return the constraints without digits, which would gain nothing with partial carries."""
        constraints = each_vertex_once(self._members)
        for values, total in zip(self._earlier, self._earlier_totals, strict=True):
            scale = _scale_for(values)
            # Scaled values have rounding errors, which must not rule out any packing.
            margin = 0.0 if scale == 1 else _BOUND_SHARE * np.abs(values[self.best]).sum()
            constraints = constraints.with_row(
                -scale * values.astype(float), scale * (margin - total)
            )
        return constraints

    def _relaxation(self) -> Any:
        """Return a HiGHS that holds the relaxation."""
        matrix, upper, _ = self._relaxed_constraints
        compressed = matrix.indptr, matrix.indices, matrix.data
        highest_levels = np.full(len(self._cost), np.inf)  # a column's members limit it to 1
        program = BinaryProgram(self._cost, compressed, upper, _RELAXATION_OPTIONS, highest_levels)
        return highs_for(program, relaxed=True)

    def _run(self, relaxation: Any) -> bool:
        """Solve the relaxation, and return whether that gave a solution."""
        try:
            is_in_time = run_highs(relaxation, self._clock)
        except PluginError:
            # HiGHS may give up if a criterion's values are nearly equal. The relaxation only saves
            # time, so the integer program can do without it.
            return False
        if not is_in_time:
            raise _out_of_time()
        return bool(relaxation.getModelStatus().name == "kOptimal")

    def _bounds(self, relaxation: Any) -> tuple[Floats, float]:
        """Return each exchange's bound, and a bound on all packings.

        Give each constraint a price of 0 or more, and call an exchange's value less the price of
        what it uses its *profit*. A packing's total is at most the price of all that there is to
        use, plus its exchanges' profits. That holds for any prices, even if HiGHS's are inexact.
        """
        matrix, upper, _ = self._relaxed_constraints
        solution = relaxation.getSolution()
        duals = np.array(solution.row_dual) if solution.dual_valid else np.zeros(len(upper))
        prices = np.maximum(-duals, 0) / self._scale
        profits = self._values - prices @ matrix

        margin = _BOUND_SHARE * (prices @ np.abs(upper)) + _BOUND_AMOUNT
        highest_bound = prices @ upper + np.maximum(profits, 0).sum() + margin
        return highest_bound + np.minimum(profits, 0), float(highest_bound)

    def _dive(self, relaxation: Any) -> None:
        """Seek a good packing, by taking whole the exchange that is nearest to it, and so on."""
        while True:
            levels = np.array(relaxation.getSolution().col_value)
            partial_levels = np.where(levels < 1 - _WHOLE, levels, 0)
            nearest = int(partial_levels.argmax())
            if partial_levels[nearest] < _WHOLE:
                self._consider(np.flatnonzero(levels > 1 - _WHOLE))
                return

            relaxation.changeColBounds(nearest, 1, 1)
            if self._run(relaxation):
                continue
            relaxation.changeColBounds(nearest, 0, 0)
            if not self._run(relaxation):
                return

    def _solve_program(self, columns: Ints) -> None:
        """Make `best` the best packing of some exchanges, if that is better."""
        if not len(columns):
            self._consider(columns)  # with negative values, to take nothing may be better
            return
        matrix, upper, highest_levels = keeping_totals(
            self._members[columns], self._earlier[:, columns], self._earlier_totals
        )
        cost = np.zeros(len(highest_levels))  # carries cost nothing
        cost[: len(columns)] = self._cost[columns]
        highest_cost = -self._scale * (self._total + 0.5)
        options = _PROGRAM_OPTIONS | {"objective_bound": highest_cost}

        compressed = matrix.indptr, matrix.indices, matrix.data
        program = BinaryProgram(cost, compressed, upper, options, highest_levels)
        result = solve_binary(program, self._clock)
        if not result.finished:
            raise _out_of_time()

        # It is empty if HiGHS has proved that none is better.
        packing = columns[result.chosen[result.chosen < len(columns)]]
        keeps_totals = self._consider(packing)
        if len(packing) and not keeps_totals:
            raise PluginError("HiGHS gave a packing that falls short by an earlier criterion")

    def _consider(self, packing: Ints) -> bool:
        """Return whether a packing keeps the earlier totals. If it is also better, keep it."""
        earlier_totals = self._earlier[:, packing].sum(axis=1)
        if (earlier_totals < self._earlier_totals).any():
            return False
        if self._values[packing].sum() > self._total:
            self.best = packing
        return True


def _scale_for(values: Ints) -> float:
    largest = int(np.abs(values).max())
    return 1.0 if largest <= _HIGHEST_VALUE else _HIGHEST_VALUE / largest


def _out_of_time() -> PluginError:
    return PluginError(
        "time ran out before the criteria were settled; raise --time-limit, or leave it out",
        "timeout",
    )

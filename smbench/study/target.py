"""Searching for the smallest budget with which an algorithm reaches a given ratio, the *target*.

`runner.py` calls `reach_target` for a cell that has a target. The study's ``target_by`` says which
limit to search for: the degree, the number of queries, or the cost. In this module a *budget* is
that limit, whichever its kind, as a whole number of units. The unit is 1, except for a cost: with a
unit of 0.1, the budget 25 allows a cost of 2.5. There are three stages:

1. A rough search, with one repeat, finds where the ratio reaches the target.
2. A fine search finds where the lower end of the ratio's interval reaches it.
3. That budget is *confirmed* on trials that the searches never saw, which gives the row. The fine
   search is strict so that this seldom fails. If it does, the budget rises, and the next
   confirmation has fresh trials again.

A *phase* is a text that selects the trials: see `measure.py`. A function that returns a `Job` is a
generator that yields tasks, as `workers/scheduler.py` explains.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from smbench.model.graph import Graph
from smbench.model.limits import Limits
from smbench.study.cells import Cell
from smbench.study.context import Context
from smbench.study.measure import SEARCH_PHASE, Measured, measure
from smbench.study.runs.rows import Row
from smbench.workers.scheduler import Job

# How closely the two searches bracket the budget, as shares of it.
_ROUGH_TOLERANCE = 0.05
_FINE_TOLERANCE = 0.005

_MOST_DOUBLINGS = 8
"""How often the largest budget may be doubled, while the algorithm still makes use of more."""
_STEP_AFTER_DOUBLING = 4 * _ROUGH_TOLERANCE
"""The first step down from such a doubled budget, as a share of it."""
_FIRST_RISE = 0.01
"""The share by which the budget rises after a failed confirmation. It doubles with each failure."""
_LIMIT_DECIMALS = 12
"""A limit is rounded to this many decimals, so that 3 units of 0.1 are 0.3."""


class _Scale(NamedTuple):
    """The budgets among which a search looks."""

    unit: float
    """The limit that a budget of 1 stands for."""
    first_guess: int
    largest: int
    """The budget that is enough to test every edge."""


def reach_target(context: Context, cell: Cell) -> Job[Measured]:
    """Search for the smallest budget that reaches a cell's target, and return the confirmed row.

    If no budget does, the row is that of the largest, and says so.
    """
    search = _TargetSearch(context, cell)
    budget = yield from search.find_budget()
    return (yield from search.confirm(budget))


def confirmation(attempt: int) -> str:
    """Return the phase of an attempt to confirm a budget. Attempt 0 has the usual trials."""
    return f"confirm {attempt}" if attempt else ""


class _TargetSearch:
    """The search for one cell."""

    def __init__(self, context: Context, cell: Cell) -> None:
        assert cell.target is not None
        self._context = context
        self._cell = cell
        self._target = cell.target
        self._kind = context.study.target_by
        self._scale = _scale_of(cell.problem.graph, cell.limits, self._kind)
        self._largest = self._scale.largest
        """The largest budget to try, which `find_budget` may raise."""

    def find_budget(self) -> Job[int]:
        """Return the smallest budget that surely reaches the target, or else the largest."""
        first_guess = min(self._scale.first_guess, self._largest)
        rough_budget = yield from _smallest_passing(
            self._reaches_roughly, first_guess, self._largest, step=1, tolerance=_ROUGH_TOLERANCE
        )
        budget = yield from self._fine_search(rough_budget, step=_ROUGH_TOLERANCE)

        for _ in range(_MOST_DOUBLINGS):
            may_need_more = yield from self._may_need_more_than(budget)
            if not may_need_more:
                break
            self._largest *= 2
            budget = yield from self._fine_search(self._largest, step=_STEP_AFTER_DOUBLING)
        return budget

    def confirm(self, budget: int) -> Job[Measured]:
        """Measure with a budget, which rises until the target is reached or it is the largest."""
        for attempt in itertools.count():
            limits = self._limits(budget)
            phase = confirmation(attempt)
            measured = yield from measure(self._context, self._cell, limits, phase=phase)
            # A row has no ratio if its optimum is 0.
            is_reached = (measured.row.ratio or 0) >= self._target
            if is_reached or budget == self._largest:
                break
            rise = math.ceil(budget * _FIRST_RISE * 2**attempt)
            budget = min(self._largest, budget + rise)

        message = None
        if not is_reached:
            message = f"no limit on {self._kind} reaches the ratio {self._target:g}"
        row = replace(measured.row, target_reached=is_reached, message=message)
        return measured._replace(row=row)

    def _fine_search(self, guess: int, step: float) -> Job[int]:
        return _smallest_passing(
            self._reaches_surely, guess, self._largest, step=step, tolerance=_FINE_TOLERANCE
        )

    def _may_need_more_than(self, budget: int) -> Job[bool]:
        """Return whether to search beyond the largest budget.

        That is so if ``budget`` is the largest, is not enough, and doubling it gives more tests.
        Even a limit that no plan could break may steer an algorithm. For example, the degree sets
        the number of rounds of Algorithm 1.
        """
        if budget < self._largest:
            return False
        is_enough = yield from self._reaches_surely(budget)
        if is_enough:
            return False
        with_double = yield from self._try(2 * budget, repeats=1)
        with_budget = yield from self._try(budget, repeats=1)
        return (with_double.queries or 0) > (with_budget.queries or 0)

    def _reaches_roughly(self, budget: int) -> Job[bool]:
        row = yield from self._try(budget, repeats=1)
        return (row.ratio or 0) >= self._target

    def _reaches_surely(self, budget: int) -> Job[bool]:
        row = yield from self._try(budget)
        # The interval of a perfect ratio may still start below a target such as 1.
        return (row.ratio_low or 0) >= self._target or row.ratio == 1

    def _try(self, budget: int, repeats: int | None = None) -> Job[Row]:
        """Return the row that a budget gives on the trials of the search."""
        limits = self._limits(budget)
        measured = yield from measure(
            self._context, self._cell, limits, phase=SEARCH_PHASE, repeats=repeats
        )
        return measured.row

    def _limits(self, budget: int) -> Limits:
        limit: Any = round(self._scale.unit * budget, _LIMIT_DECIMALS)
        return replace(self._cell.limits, **{self._kind: limit})


def _scale_of(graph: Graph, limits: Limits, kind: str) -> _Scale:
    """Return the scale for one kind of limit: "degree", "queries" or "budget"."""
    if kind == "degree":
        max_degree = int(graph.degrees().max(initial=0))
        return _Scale(unit=1, first_guess=2, largest=max(1, max_degree))
    if kind == "queries":
        return _Scale(unit=1, first_guess=max(1, graph.n // 2), largest=max(1, graph.m))

    # If all costs are equal, that cost is the unit. Otherwise it is a power of ten that is no more
    # than the least cost.
    costs = np.unique(np.concatenate(limits.costs(graph)))
    least_cost, *other_costs = costs[costs > 0].tolist() or [1.0]
    unit = 10.0 ** math.floor(math.log10(least_cost)) if other_costs else least_cost

    cost_of_all_edges = limits.cost(graph, np.arange(graph.m))
    largest = max(1, math.ceil(cost_of_all_edges / unit))
    # In a graph with many edges, this is about the cost of n / 2 of them, as in a perfect matching.
    first_guess = largest * graph.n // (2 * graph.m + graph.n + 1)
    return _Scale(unit, max(1, first_guess), largest)


def _smallest_passing(
    passes: Callable[[int], Job[bool]], guess: int, largest: int, *, step: float, tolerance: float
) -> Job[int]:
    """Return about the smallest budget that ``passes``, or ``largest`` if none does.

    It moves away from the ``guess`` in growing steps until it has both a budget that fails and one
    that passes. Then it bisects between them.

    Args:
        step: The first step, as a share of the budget. It doubles each time, up to 1.
        tolerance: The search ends when the two budgets differ by this share or less, or by 1.
    """
    # These lie outside the range for as long as no budget has been seen to fail, or to pass.
    failing = 0
    passing = largest + 1

    budget = guess
    while passing - failing > max(1, tolerance * failing):
        has_passed = yield from passes(budget)
        if has_passed:
            passing = budget
        else:
            failing = budget

        if passing > largest:  # none has passed yet
            budget = min(largest, math.ceil(failing * (1 + step)))
        elif failing == 0:  # none has failed yet
            budget = max(1, math.floor(passing / (1 + step)))
        else:
            budget = (failing + passing) // 2
        step = min(1, 2 * step)
    return min(passing, largest)

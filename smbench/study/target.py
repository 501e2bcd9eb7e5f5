"""The question turned round: the smallest budget with which an algorithm reaches a ratio."""

import itertools
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from smbench.model.graph import Graph
from smbench.model.limits import Limits
from smbench.study.cells import Cell
from smbench.study.context import Context
from smbench.study.measure import Measured, measure
from smbench.workers.scheduler import Job

_ROUGH, _FINE = 0.05, 0.005  # how closely the two searches bracket the budget, as shares of it
_MOST_DOUBLINGS = 8


def reach_target(context: Context, cell: Cell) -> Job[Measured]:
    """Search on realizations of its own, then confirm on fresh ones; the row is that of the confirmation.

    The search asks the interval's lower end to reach the target, so that a confirmation seldom fails. When
    one does, the budget rises, and the next confirmation has fresh realizations again.
    """
    graph, target, by = cell.problem.graph, cell.target, context.study.target_by
    assert target is not None
    unit, start, largest = _scale(graph, cell.limits, by)

    def limits(steps: int) -> Limits:
        return replace(cell.limits, **{by: round(unit * steps, 12)})

    def roughly(budget: int) -> Job[bool]:
        row, *_ = yield from measure(context, cell, limits(budget), phase="search", repeats=1)
        return (row.ratio or 0) >= target

    def surely(budget: int) -> Job[bool]:
        row, *_ = yield from measure(context, cell, limits(budget), phase="search")
        return (row.ratio_low or 0) >= target or row.ratio == 1

    def spent(budget: int) -> Job[float]:
        row, *_ = yield from measure(context, cell, limits(budget), phase="search", repeats=1)
        return row.queries or 0

    guess = yield from _smallest(roughly, min(start, largest), largest, step=1, tolerance=_ROUGH)
    budget = yield from _smallest(surely, guess, largest, step=_ROUGH, tolerance=_FINE)
    # A limit that no plan can break may still steer an algorithm, as the degree sets the rounds of Algorithm 1.
    for _ in range(_MOST_DOUBLINGS):
        if (
            budget < largest
            or (yield from surely(budget))
            or (yield from spent(2 * budget)) <= (yield from spent(budget))
        ):
            break
        largest *= 2
        budget = yield from _smallest(surely, largest, largest, step=_ROUGH * 4, tolerance=_FINE)
    for attempt in itertools.count():
        measured = yield from measure(context, cell, limits(budget), phase=confirmation(attempt))
        reached = (measured.row.ratio or 0) >= target
        if reached or budget == largest:
            break
        budget = min(largest, budget + math.ceil(budget * 0.01 * 2**attempt))
    message = None if reached else f"no limit on {by} reaches the ratio {target:g}"
    return measured._replace(row=replace(measured.row, target_reached=reached, message=message))


def confirmation(attempt: int) -> str:
    """The phase of an attempt to confirm a budget. The first has the trials that all cells share."""
    return f"confirm {attempt}" if attempt else ""


def _scale(graph: Graph, limits: Limits, by: str) -> tuple[Any, int, int]:
    """The unit in whose steps the search goes, a first guess, and the most steps that a plan can use."""
    if by == "degree":
        return 1, 2, max(1, int(graph.degrees().max(initial=0)))
    if by == "queries":
        return 1, max(1, graph.n // 2), max(1, graph.m)
    costs = np.unique(np.concatenate(limits.costs(graph)))
    least, *others = costs[costs > 0].tolist() or [1.0]
    unit = 10.0 ** math.floor(math.log10(least)) if others else least
    largest = max(1, math.ceil(limits.cost(graph, np.arange(graph.m)) / unit))
    return unit, max(1, largest * graph.n // (2 * graph.m + graph.n + 1)), largest


def _smallest(
    passes: Callable[[int], Job[bool]], guess: int, largest: int, *, step: float, tolerance: float
) -> Job[int]:
    """Gallop from a guess until the answer is bracketed, then bisect. ``largest`` if nothing passes."""
    failing, passing, budget = 0, largest + 1, guess
    while passing - failing > max(1, tolerance * failing):
        if (yield from passes(budget)):
            passing = budget
        else:
            failing = budget
        if passing > largest:
            budget = min(largest, math.ceil(failing * (1 + step)))
        elif failing == 0:
            budget = max(1, math.floor(passing / (1 + step)))
        else:
            budget = (failing + passing) // 2
        step = min(1, 2 * step)
    return min(passing, largest)

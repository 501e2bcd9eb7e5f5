"""Whether what a row over years says of hindsight is true, beyond its weight.

*Hindsight* is the best packing of all match runs together. A row says how many transplants it has,
or else that its weight is only a bound. On a pool, both may differ on another processor, since
packings of one weight can have different numbers of arcs.

So a count that differs from ours is held against the range that all such packings have. Add a small
*shift* s to every weight, and let V(s) be the best weight then. A packing of the weight w with c
arcs now weighs w + s * c, which is at most V(s). That bounds c from above if s is positive, and
from below if it is negative. It needs only weights, which no tie changes.

`rescoring.py` calls `check_hindsight`.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from smbench.study.cells import Cell
from smbench.study.context import Context
from smbench.study.publishing.findings import Unverifiable, Wrong
from smbench.study.publishing.tolerances import agree
from smbench.study.runs.rows import Row
from smbench.workers.judging import Scores, scores_of
from smbench.workers.scheduler import Job
from smbench.workers.store import ProblemSetting, Store

# The shift, as a share of the mean weight. Any gives true bounds. A larger one lets in packings
# that are not quite the best, and a smaller one magnifies the rounding.
_SHIFT = 1e-3
_ROUNDING = 1e-7  # the share by which a best weight may be off


@dataclass(frozen=True)
class _ShiftedOptimum:
    """A task that finds the weight of hindsight in some trials, with all weights shifted."""

    setting: ProblemSetting
    stream: int
    trials: range
    shift: float

    def run(self, store: Store) -> Scores:
        problem = store.problem(self.setting)
        # No weight may be negative. To raise one to 0 only loosens the bound.
        weight = np.maximum(0, problem.prior.weight + self.shift)
        shifted = replace(problem, prior=problem.prior.replace(weight=weight))
        return scores_of(store, shifted.optimum(), self.stream, self.trials)


def check_hindsight(context: Context, cell: Cell, said: Row, true: Row, stream: int) -> Job[str]:
    """Compare a row's ``optimum_is_bound`` and ``optimum_transplants`` with those found here.

    The row's ``optimum`` must be known to be right. This raises a finding, or returns the words
    that say how closely they agree, which are none if only rounding differs.
    """
    said_count = said.optimum_transplants
    true_count = true.optimum_transplants
    if agree(said_count, true_count, 1):
        return ""

    fault = Wrong(f"its optimum_transplants is {said_count}, but its graph gives {true_count}")
    if cell.problem.solver.has_portable_ties:
        raise fault
    # A looser problem stands in for a large one, and its solution may or may not be allowed.
    if said_count is None or true_count is None:
        raise Unverifiable(
            f"its optimum_is_bound is {said.optimum_is_bound}, but not here, "
            "which ties between packings may explain"
        )

    # The gap makes each weight uncertain, which a larger shift outweighs.
    share = max(_SHIFT, math.sqrt(cell.problem.solver.slack))
    mean_weight = float(cell.problem.graph.weight.sum()) / max(1, cell.problem.graph.m)
    size = share * (mean_weight or 1)
    shift = size if said_count > true_count else -size
    best_weight = yield from _most_shifted_weight(context, cell, stream, said.trials or 1, shift)

    # In a pool, each arc is one transplant.
    weight_of_said = (said.optimum or 0) + shift * said_count
    if weight_of_said > best_weight or said_count < 0:
        raise fault
    return ", with optimum_transplants as ties between packings allow"


def _most_shifted_weight(
    context: Context, cell: Cell, stream: int, trials: int, shift: float
) -> Job[float]:
    """Return an upper bound on the mean weight of hindsight, with all weights shifted."""
    setting = cell.named.setting.of_optimum
    pieces = context.split(range(trials), cell.problem.seconds())
    results = yield [_ShiftedOptimum(setting, stream, piece, shift) for piece in pieces]
    if any(scores.shortfall for scores in results):
        raise Unverifiable("time ran out in some solves, so its numbers depend on the machine")

    mean = float(np.concatenate([scores.values for scores in results]).mean())
    return mean * (1 + _ROUNDING) / (1 - cell.problem.solver.slack)

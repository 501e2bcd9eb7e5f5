"""The ceiling as a ratio: a bound on every plan's weight, over a lower bound on the optimum.

Both may rest on sampled trials. The first is wrong with at most the chance `sampled.RISK`, and the
second with a chance of 0.99%, so a ceiling holds with 99% confidence. `run`, `evaluate` and
`sparsify` give it on ``--ceiling``.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from smbench.base.progress_reports import status
from smbench.base.seeds import stream_of
from smbench.model.limits import Limits
from smbench.problem.ceiling.bounds import Bounds
from smbench.problem.ceiling.effort import USUAL_EFFORT
from smbench.problem.ceiling.proofs import PROOFS
from smbench.problem.expectation import expected_value
from smbench.problem.problem import Problem

MOST_ENUMERATED_EDGES = 18
"""Up to this many edges, the optimum is exact. Beyond, it is sampled."""

# The sampled optimum. More trials give a lower ceiling, and take longer.
_STANDARD_ERRORS = 2.33  # that are taken off the mean, for a one-sided confidence of 99.01%
_OPTIMUM_WORK = 2.5e8  # the work allowed, as edges times trials
_TRIAL_OVERHEAD = 1500  # every trial counts as this many edges more
_FEWEST_TRIALS = 100
_MOST_TRIALS = 80_000

# The search of `least_budget`.
_SEARCH_SHARE = 0.3  # each of its bounds gets this share of the steps
_SEARCH_PRECISION = 200  # it stops once its range is within 1 / this of the lower end
_WIDE_RANGE = 4  # a range whose ends differ by this factor is halved by its geometric mean


def why_no_ceiling(problem: Problem, *, adaptive: bool) -> str | None:
    """Return a note that says why there is no ceiling, or None if there is one."""
    proof = PROOFS[problem.ceiling_proof]
    reason = problem.no_ceiling or proof.refusal(problem.truth.graph)
    if adaptive and not proof.quick_stars.is_adaptive:
        reason = "it bounds one-shot plans, and this is adaptive"
    return f"no ceiling: {reason}" if reason else None


def ceiling_of(
    problem: Problem, limits: Limits, seed: int, effort: float = USUAL_EFFORT
) -> float | None:
    """Return a ratio that no plan within the limits exceeds, or None if the optimum is 0.

    The time grows about in proportion to ``effort``. With 0, only the quickest bound is tried.
    """
    optimum = least_optimum(problem, seed, effort)
    if optimum is None:
        return None
    if optimum <= 0:  # the trials could not show that it is above 0
        return 1.0
    bound = Bounds(problem, limits).least(effort, stream_of(seed, "ceiling's program"))
    status("")
    return min(1.0, bound / optimum)


def least_budget(problem: Problem, limits: Limits, by: str, target: float, seed: int) -> int:
    """Return a limit below which no plan reaches the ratio ``target``.

    ``by`` says which limit: "degree", "queries" or "budget". The others are taken from ``limits``.
    """
    needed_value = target * (least_optimum(problem, seed) or 0)
    graph = problem.graph
    enough_for_all = {
        "degree": int(graph.degrees().max(initial=0)),
        "queries": graph.m,
        "budget": math.ceil(limits.cost(graph, np.arange(graph.m))),
    }

    # Bisect between a limit that is proved too low, and one that may be enough.
    too_low = 0
    maybe_enough = enough_for_all[by]
    while maybe_enough - too_low > 1 + too_low // _SEARCH_PRECISION:
        if maybe_enough < _WIDE_RANGE * (too_low + 1):
            middle = (too_low + maybe_enough) // 2
        else:
            middle = math.isqrt((too_low + 1) * maybe_enough)

        tried: dict[str, Any] = {by: middle}
        if Bounds(problem, replace(limits, **tried)).quick(_SEARCH_SHARE) < needed_value:
            too_low = middle
        else:
            maybe_enough = middle
    status("")
    # A budget may lie between two whole numbers, so nothing is known of what is just above.
    return too_low if by == "budget" else too_low + 1


def least_optimum(problem: Problem, seed: int, effort: float = USUAL_EFFORT) -> float | None:
    """Return what the optimum is at least, with 99% confidence, or None if it is surely 0."""
    graph = problem.truth.graph  # with the real chances
    can_be_matched = problem.solver.in_some_exchange()
    if not (graph.weight * graph.p_realized)[can_be_matched].any():
        return None
    if graph.m <= MOST_ENUMERATED_EDGES:
        return expected_value(graph, exact=True) or None

    without_weights, with_weights = PROOFS[problem.ceiling_proof].work_per_edge
    work_per_edge = with_weights if graph.weighted else without_weights
    work_per_trial = graph.m * work_per_edge + _TRIAL_OVERHEAD
    usual_trials = np.clip(_OPTIMUM_WORK / work_per_trial, _FEWEST_TRIALS, _MOST_TRIALS)
    trials = int(usual_trials * max(1, effort))
    status(f"the optimum for the ceiling, in {trials:,} trials")
    # A packing that stops short of the best only lowers this bound, so a gap does no harm.
    score = Problem(graph, gap=problem.gap).optimum()
    values = score(stream_of(seed, "ceiling"), range(trials))

    standard_error = values.std(ddof=1) / math.sqrt(trials)
    # Even if no trial differed from the others, a few still could, so the error is never 0.
    least_error = values.mean() / trials
    return float(values.mean() - _STANDARD_ERRORS * max(standard_error, least_error))

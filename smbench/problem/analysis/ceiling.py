"""An upper bound on the ratio of every one-shot plan under some limits."""

import math

import numpy as np

from smbench.base.compiler import compiled
from smbench.base.progress_reports import status
from smbench.base.seeds import stream_of
from smbench.model.arrays import Floats
from smbench.model.graph import Graph
from smbench.model.limits import Limits
from smbench.problem.analysis.stars import choose_stars, stars_of
from smbench.problem.expectation import expected_value
from smbench.problem.problem import Problem

_WORK, _FEWEST_STEPS, _MOST_STEPS = 1e9, 30, 7000
_FIRST_STEP, _LAST_STEP = 0.2, 0.0003
ENUMERATED, _ERRORS = (
    18,
    2.33,
)  # edges up to which the optimum is exact; beyond, standard errors allowed for


def why_no_ceiling(problem: Problem, limits: Limits, *, adaptive: bool) -> str | None:
    reason = "it bounds one-shot plans, and this is adaptive" if adaptive else problem.no_ceiling
    if limits.budget and not reason:
        reason = "it is proved for limits on degree and queries, not for a budget"
    return reason and f"no ceiling: {reason}"


def ceiling_of(graph: Graph, limits: Limits, seed: int) -> float | None:
    """``None`` if the optimum is 0."""
    optimum = least_optimum(graph, seed)
    return (
        None
        if optimum is None
        else min(1.0, value_bound(graph, limits) / optimum)
        if optimum > 0
        else 1.0
    )


def least_budget(graph: Graph, limits: Limits, by: str, target: float, seed: int) -> int:
    """No plan with a smaller limit on ``by`` reaches the target."""
    needed, failing = target * (least_optimum(graph, seed) or 0), 0
    passing = graph.m if by == "queries" else int(graph.degrees().max(initial=0))
    while passing - failing > 1 + failing // 200:
        budget = (
            (failing + passing) // 2
            if passing < 4 * failing + 4
            else math.isqrt((failing + 1) * passing)
        )
        tried = Limits(limits.degree, budget) if by == "queries" else Limits(budget, limits.queries)
        failing, passing = (
            (budget, passing) if value_bound(graph, tried, 0.3) < needed else (failing, budget)
        )
    return failing + 1


def least_optimum(graph: Graph, seed: int) -> float | None:
    """What the optimum is at least, with 99% confidence."""
    if not (graph.weight * graph.p_realized).any():
        return None
    if graph.m <= ENUMERATED:
        return expected_value(graph, exact=True)
    trials = int(np.clip(2.5e8 / (graph.m * (6 if graph.weighted else 1) + 1500), 100, 80_000))
    status(f"the optimum for the ceiling, in {trials:,} trials")
    values = Problem(graph).optimum()(stream_of(seed, "ceiling"), range(trials))
    # If no trial differed from the others, allow for a few that could.
    return float(
        values.mean()
        - _ERRORS * max(values.std(ddof=1) / math.sqrt(trials), values.mean() / trials)
    )


def value_bound(graph: Graph, limits: Limits, effort: float = 1.0) -> float:
    """No plan's expected matching weighs more. Every step of the descent gives such a bound, and the least is kept."""
    if not graph.m or not (unit := graph.weight.max()):
        return 0.0
    stars, weight, m = stars_of(graph, limits.degree), graph.weight / unit, graph.m
    queries = limits.queries if limits.queries and limits.queries < m else 0
    work = 2 * m * (stars.open_points * max(1, stars.layers) + 12)
    steps = math.ceil(
        effort
        * np.clip(
            _WORK * max(1, m / 10_000) ** 0.45 / work, _FEWEST_STEPS, min(_MOST_STEPS, 40 * m)
        )
    )
    # For each edge, its first end's share of the weight, and what that end pays more than half the price.
    split, tilt, moments = np.full(m, 0.5), np.zeros(m), np.zeros((4, m))
    share, price, use, chosen = np.zeros((4, 2 * m))
    reach, best = weight * graph.p_realized, np.inf
    level = 0.3 * float(reach.mean()) if queries else 0.0
    for done, step in enumerate(np.geomspace(_FIRST_STEP, _LAST_STEP, steps)):
        status(f"the ceiling, step {done + 1:,} of {steps:,}")
        share[0::2], price[0::2], price[1::2] = weight * split, level / 2 + tilt, level / 2 - tilt
        share[1::2] = weight - share[0::2]
        best = min(best, choose_stars(stars, share, price, use, chosen) + level * queries)
        _descend(split, tilt, moments, use, chosen, reach, step)
        if queries:
            level *= math.exp(2 * step * np.clip(4 * (chosen.sum() / (2 * queries) - 1), -1, 1))
    status("")
    return float(best * unit * (1 + 1e-12))


@compiled
def _descend(
    split: Floats,
    tilt: Floats,
    moments: Floats,
    use: Floats,
    chosen: Floats,
    reach: Floats,
    step: float,
) -> None:
    """Shift weight to the end that uses an edge less, and the price to the end that wants it. The steps are Adam's."""
    for edge in range(len(split)):
        for kind in range(2):
            slope = (
                use[2 * edge] - use[2 * edge + 1]
                if kind == 0
                else chosen[2 * edge + 1] - chosen[2 * edge]
            )
            moments[kind, edge] += 0.2 * (slope - moments[kind, edge])
            moments[2 + kind, edge] += 0.02 * (slope * slope - moments[2 + kind, edge])
            move = step * moments[kind, edge] / (np.sqrt(moments[2 + kind, edge]) + 1e-3)
            if kind == 0:
                split[edge] = min(1.0, max(0.0, split[edge] - move))
            else:
                tilt[edge] -= 0.4 * move * reach[edge]

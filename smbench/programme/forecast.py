"""What a plan is expected to achieve, and what a few more or fewer tests would."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from smbench.base.progress_reports import status
from smbench.base.seeds import stream_of
from smbench.model.arrays import Ints
from smbench.problem.problem import Problem
from smbench.problem.truths.truth import realizations_of

MOST_EDGES = 300_000
GAP = 0.005  # of a pool's packings
_STEP = 0.1  # the share of the tests that is a few


@dataclass(frozen=True)
class Forecast:
    queries: int
    value: float
    ratio: float | None
    margin: float
    """Of the ratio, at 95%."""
    least_ratio: float = 0.0
    """What the ratio is at least, with over 99% confidence."""


def forecasts(problem: Problem, plan: Ints, kept: Ints, extend: Callable[[int], Ints], seed: int) -> list[Forecast]:
    """For the plan, then without its least used tests but for those ``kept``, then with what ``extend`` adds."""
    graph = problem.graph
    trials = int(np.clip(problem.solver.forecast_work / (graph.m + 1), 20, 1000))
    stream, step = stream_of(seed, ""), math.ceil(_STEP * len(plan))
    status(f"forecasting what the plan keeps, in {trials:,} trials")
    optimum = problem.optimum_scorer()(stream, range(trials))

    def forecast(edges: Ints) -> Forecast:
        values, best = problem.scorer(edges)(stream, range(trials)), optimum.mean()
        ratio = min(1.0, float(values.mean() / best)) if best else None
        margin = 2 * float((values - ratio * optimum).std() / best / math.sqrt(trials)) if ratio else 0.0
        # If few trials lose anything, their spread is no guide; 5 in so many could.
        least = max(0.0, (ratio or 0) - max(1.5 * margin, 5 / trials))
        return Forecast(len(edges), float(values.mean()), ratio, margin, least)

    tests, use = problem.tests(plan), np.zeros(graph.m)
    worlds = realizations_of(problem.truth, tests)
    for trial in range(min(trials, 200)):
        use[problem.solver.best(tests[worlds.edges(stream_of(seed, "use"), trial)]).edges] += 1
    optional = np.setdiff1d(plan, kept)
    fewer = np.setdiff1d(plan, optional[np.argsort((use * graph.weight)[optional], kind="stable")[:step]])
    others = fewer, np.union1d(plan, extend(step) if step else plan)
    return [forecast(plan), *(forecast(edges) for edges in others if len(edges) != len(plan))]

"""What a plan is expected to achieve, and what a few more or fewer tests would, or a little more or less money."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from smbench.base.progress_reports import status
from smbench.base.seeds import stream_of, trial_stream
from smbench.kernels.packing.clock import in_threads
from smbench.model.arrays import Floats, Ints
from smbench.model.graph import Graph
from smbench.model.limits import Limits
from smbench.problem.problem import Problem
from smbench.problem.truths.truth import realizations_of

MOST_EDGES = 300_000
GAP = 0.005  # of a pool's packings
_PARTS = 10  # of the optimum's trials, which are solved side by side
_STEP = 0.1  # the share of the tests, or of their cost, that is a few


@dataclass(frozen=True)
class Forecast:
    queries: int
    value: float
    ratio: float | None
    margin: float
    """Of the ratio, at 95%."""
    least_ratio: float = 0.0
    """What the ratio is at least, with over 99% confidence."""
    cost: float = 0.0
    people: int = 0
    """To check, if vertices cost something."""


def to_check(graph: Graph, limits: Limits, plan: Ints) -> Ints:
    """The vertices that a plan is the first to touch, if vertices cost something."""
    ends = np.append(graph.u[plan], graph.v[plan]) if limits.vertex_cost else plan[:0]
    return np.setdiff1d(ends, np.array(limits.paid, np.int64))


def forecasts(
    problem: Problem,
    plan: Ints,
    kept: Ints,
    extend: Callable[[Limits], Ints],
    seed: int,
    own: Limits | None = None,
) -> list[Forecast]:
    """For the plan, then without its least used tests but for those ``kept``, then with what ``extend`` adds.

    ``own`` are the plan's limits. Under a budget the two steps are of cost, and otherwise of tests.
    """
    graph, limits = (
        problem.graph,
        replace(problem.limits(own or Limits()), degree=None, queries=None),
    )
    trials = int(np.clip(problem.solver.effort.forecast_work / (graph.m + 1), 20, 1000))
    stream = trial_stream(seed)
    status(f"forecasting what the plan keeps, in {trials:,} trials")

    def optimum_in(part: range) -> Floats:
        return problem.optimum()(stream, part)

    size = math.ceil(trials / _PARTS)
    with in_threads(
        [partial(optimum_in, range(trials)[at : at + size]) for at in range(0, trials, size)]
    ) as optima:
        steps = _steps_of_cost if limits.budget else _steps_of_tests
        less, room = steps(graph, limits, plan, kept, _worth(problem, plan, min(trials, 200), seed))
        others = less, np.append(plan, extend(room)) if room else plan
        plans = [plan, *(edges for edges in others if len(edges) != len(plan))]
        scores = [problem.scorer(edges)(stream, range(trials)) for edges in plans]
        optimum = np.concatenate(optima())

    def forecast(edges: Ints, values: Floats) -> Forecast:
        ratio = min(1.0, float(values.mean() / best)) if (best := optimum.mean()) else None
        margin = (
            2 * float((values - ratio * optimum).std() / best / math.sqrt(trials)) if ratio else 0.0
        )
        # If few trials lose anything, their spread is no guide; 5 in so many could.
        least = max(0.0, (ratio or 0) - max(1.5 * margin, 5 / trials))
        spending = limits.cost(graph, edges), len(to_check(graph, limits, edges))
        return Forecast(len(edges), float(values.mean()), ratio, margin, least, *spending)

    return list(map(forecast, plans, scores))


def _worth(problem: Problem, plan: Ints, trials: int, seed: int) -> Floats:
    """By edge, the weight that it matches in all of some trials."""
    tests, use = problem.tests(plan), np.zeros(problem.graph.m)
    worlds = realizations_of(problem.truth, tests)
    for trial in range(trials):
        use[problem.solver.best(tests[worlds.edges(stream_of(seed, "use"), trial)]).edges] += 1
    return use * problem.graph.weight


def _steps_of_tests(
    graph: Graph, limits: Limits, plan: Ints, kept: Ints, worth: Floats
) -> tuple[Ints, Limits | None]:
    """A smaller plan, and the limits of an addition to this one."""
    step, optional = math.ceil(_STEP * len(plan)), np.setdiff1d(plan, kept)
    least_used = optional[np.argsort(worth[optional], kind="stable")[:step]]
    room = Limits(queries=step, given=(*limits.given, *plan.tolist())) if step else None
    return plan[~np.isin(plan, least_used)], room


def _steps_of_cost(
    graph: Graph, limits: Limits, plan: Ints, kept: Ints, worth: Floats
) -> tuple[Ints, Limits | None]:
    """Like `_steps_of_tests`. A test ranks by its worth for its cost, or by that of a person of it, if that is less."""
    cost, (fees, owed) = limits.cost(graph, plan), limits.costs(graph)
    served = np.bincount(np.append(graph.u, graph.v), np.tile(worth, 2), graph.n).astype(float)
    of_tests, of_people = _for_each_unit(worth, fees), _for_each_unit(served, owed)
    rank = np.minimum.reduce([of_tests[plan], of_people[graph.u[plan]], of_people[graph.v[plan]]])
    order = plan[np.lexsort((-worth[plan], -rank))]
    less = (
        replace(limits, budget=(1 - _STEP) * cost).take(graph, order, after=kept) if cost else plan
    )
    paid = (*limits.paid, *to_check(graph, limits, plan).tolist())
    room = replace(limits, budget=None, given=(*limits.given, *plan.tolist()), paid=paid)
    others, owed = room.fitting(graph, []), room.costs(graph)[1]
    prices = (fees + owed[graph.u] + owed[graph.v])[others[graph.p_realized[others] > 0]]
    step = (
        max(_STEP * cost, prices[prices > 0].min()) if prices.any() else 0
    )  # enough to buy something
    return plan[np.isin(plan, less)], replace(room, budget=step) if step else None


def _for_each_unit(worth: Floats, cost: Floats) -> Floats:
    return np.asarray(np.divide(worth, cost, out=np.full(len(worth), np.inf), where=cost > 0))

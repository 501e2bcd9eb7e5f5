"""Estimating what a plan will achieve, and what a slightly smaller or larger one would.

The smaller plan leaves out the tests whose edges add least to the matchings. The larger one has
further tests, which a quick sparsifier chooses. Each differs from the plan by a tenth of its tests,
or under a budget by a tenth of its cost. All three are scored on the same trials, and compared with
the optimum, which tests every edge.

The `Planner` of `next_round.py` calls `forecasts` when someone asks for a `Plan.forecast`.
"""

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
from smbench.model.limits import Limits, to_check
from smbench.problem.problem import Problem
from smbench.problem.truths.truth import realizations_of

MOST_EDGES = 300_000
"""A larger graph gets no forecast, which would keep the user waiting."""
GAP = 0.005
"""The share by which a pool's packings may fall short of the best. A larger one is quicker."""

# Within these bounds, a forecast has as many trials as can be solved before a user notices a wait.
_LEAST_TRIALS = 20
_MOST_TRIALS = 1000
_MOST_RANKING_TRIALS = 200  # for finding the tests that are matched least
_OPTIMUM_PARTS = 10  # the optimum's trials are cut into this many parts, for several threads
_STEP = 0.1  # the share of the tests, or of their cost, by which the two other plans differ

_STANDARD_ERRORS = 2  # in a margin, for 95% confidence
# The least ratio is this many margins below the ratio. That is three standard errors, for over 99%.
_MARGINS_TO_LEAST_RATIO = 1.5
# If the plan falls short of the optimum in only a few trials, their spread is no guide to the
# error. So the least ratio also allows for this many further trials in which it matches nothing.
_UNSEEN_LOSSES = 5


@dataclass(frozen=True)
class Forecast:
    """What one set of tests is expected to achieve, as estimated from random trials.

    Calling ``Plan.forecast`` gives a list of these.

    Example:
        >>> import smbench
        >>> edges = smbench.Graph(4, [0, 2], [1, 3], [3, 1], p_edge=1, p_vertex=1)
        >>> plan = smbench.sparsify(edges, "greedy", queries=1)
        >>> forecast = plan.forecast()[0]
        >>> forecast.queries, forecast.value, forecast.ratio
        (1, 3.0, 0.75)
    """

    queries: int
    """The number of new tests."""
    value: float
    """The expected weight of the final matching."""
    ratio: float | None
    """The value divided by that of testing every edge. It is None if nothing can be matched."""
    margin: float
    """Half the width of the ratio's 95% confidence interval."""
    least_ratio: float = 0.0
    """What the ratio is at least, with over 99% confidence."""
    cost: float = 0.0
    """What the tests cost, together with the people to check."""
    people: int = 0
    """How many people are to be checked. It is 0 unless vertices cost something."""


def forecasts(
    problem: Problem,
    plan: Ints,
    required: Ints,
    extend: Callable[[Limits], Ints],
    seed: int,
    plan_limits: Limits | None = None,
) -> list[Forecast]:
    """Return the forecast of a plan, then those of a smaller and a larger plan, where they exist.

    Args:
        problem: The problem, with the results of earlier rounds.
        plan: The ids of the new tests.
        required: Those of them that the smaller plan must keep.
        extend: Returns further tests that fit into some limits.
        seed: The seed of the trials.
        plan_limits: The limits that the plan was made under. Only the costs and the budget count.
    """
    graph = problem.graph
    limits = replace(problem.limits(plan_limits or Limits()), degree=None, queries=None)
    # `forecast_work` counts edges times trials. The 1 is for a graph without edges.
    affordable_trials = problem.solver.effort.forecast_work / (graph.m + 1)
    trials = int(np.clip(affordable_trials, _LEAST_TRIALS, _MOST_TRIALS))
    stream = trial_stream(seed)
    status(f"forecasting what the plan keeps, in {trials:,} trials")

    def optimum_in(some_trials: range) -> Floats:
        return problem.optimum()(stream, some_trials)

    size = math.ceil(trials / _OPTIMUM_PARTS)
    parts = [range(start, min(start + size, trials)) for start in range(0, trials, size)]
    # Other threads solve the optimum, while this one makes and scores the plans.
    with in_threads([partial(optimum_in, part) for part in parts]) as wait_for_optima:
        matched_weight = _matched_weight(problem, plan, min(trials, _MOST_RANKING_TRIALS), seed)
        if limits.budget:
            smaller = _without_some_cost(graph, limits, plan, required, matched_weight)
            room = _room_for_more_cost(graph, limits, plan)
        else:
            smaller = _without_some_tests(plan, required, matched_weight)
            room = _room_for_more_tests(limits, plan)
        larger = np.append(plan, extend(room)) if room else plan

        plans = [plan] + [other for other in (smaller, larger) if len(other) != len(plan)]
        scores = [problem.scorer(edges)(stream, range(trials)) for edges in plans]
        optima = np.concatenate(wait_for_optima())

    return [
        _forecast(graph, limits, edges, values, optima)
        for edges, values in zip(plans, scores, strict=True)
    ]


def _forecast(graph: Graph, limits: Limits, plan: Ints, values: Floats, optima: Floats) -> Forecast:
    """Return a plan's forecast, from its value and the optimum in each trial."""
    trials = len(optima)
    optimum = optima.mean()
    ratio = min(1.0, float(values.mean() / optimum)) if optimum else None

    margin = 0.0
    if ratio:
        # The standard error of a ratio of two means, by the delta method.
        residuals = values - ratio * optima
        standard_error = float(residuals.std() / optimum / math.sqrt(trials))
        margin = _STANDARD_ERRORS * standard_error
    largest_error = max(_MARGINS_TO_LEAST_RATIO * margin, _UNSEEN_LOSSES / trials)

    return Forecast(
        queries=len(plan),
        value=float(values.mean()),
        ratio=ratio,
        margin=margin,
        least_ratio=max(0.0, (ratio or 0) - largest_error),
        cost=limits.cost(graph, plan),
        people=len(to_check(graph, limits, plan)),
    )


def _matched_weight(problem: Problem, plan: Ints, trials: int, seed: int) -> Floats:
    """Return for each edge of the graph its weight times the trials in which it is matched."""
    tests = problem.tests(plan)
    times_matched = np.zeros(problem.graph.m)
    realizations = realizations_of(problem.truth, tests)
    for trial in range(trials):
        passed = tests[realizations.edges(stream_of(seed, "use"), trial)]
        times_matched[problem.solver.best(passed).edges] += 1
    return times_matched * problem.graph.weight


def _without_some_tests(plan: Ints, required: Ints, matched_weight: Floats) -> Ints:
    """Return a plan without the tenth of its tests that have the least matched weight."""
    step = math.ceil(_STEP * len(plan))
    optional = np.setdiff1d(plan, required)
    least_first = np.argsort(matched_weight[optional], kind="stable")
    removed = optional[least_first[:step]]
    return plan[~np.isin(plan, removed)]


def _room_for_more_tests(limits: Limits, plan: Ints) -> Limits | None:
    """Return the limits for a tenth more tests on top of a plan, or None if the plan is empty."""
    step = math.ceil(_STEP * len(plan))
    if not step:
        return None
    return Limits(queries=step, given=(*limits.given, *plan.tolist()))


def _without_some_cost(
    graph: Graph, limits: Limits, plan: Ints, required: Ints, matched_weight: Floats
) -> Ints:
    """Return the best of a plan's tests that fit into nine tenths of its cost.

    The *yield* of an edge or a vertex is its matched weight divided by its cost. A test ranks by
    the lowest of three yields: its own, and those of its two ends.
    """
    cost = limits.cost(graph, plan)
    if not cost:
        return plan

    edge_costs, vertex_costs = limits.costs(graph)
    ends = np.append(graph.u, graph.v)
    weight_by_vertex = np.bincount(ends, np.tile(matched_weight, 2), graph.n).astype(float)
    edge_yield = _per_unit_of_cost(matched_weight, edge_costs)
    vertex_yield = _per_unit_of_cost(weight_by_vertex, vertex_costs)
    rank = np.minimum.reduce(
        [edge_yield[plan], vertex_yield[graph.u[plan]], vertex_yield[graph.v[plan]]]
    )

    best_first = plan[np.lexsort((-matched_weight[plan], -rank))]  # by rank, and ties by weight
    smaller_limits = replace(limits, budget=(1 - _STEP) * cost)
    kept = smaller_limits.take(graph, best_first, after=required)
    return plan[np.isin(plan, kept)]


def _room_for_more_cost(graph: Graph, limits: Limits, plan: Ints) -> Limits | None:
    """Return the limits for a tenth more cost on top of a plan, or None if nothing is left to buy.

    If a tenth would buy no test, the budget is the price of the cheapest.
    """
    # Edges that are `given` and vertices that are `paid` do not count against the new budget.
    given = (*limits.given, *plan.tolist())
    paid = (*limits.paid, *to_check(graph, limits, plan).tolist())
    unlimited = replace(limits, budget=None, given=given, paid=paid)

    others = unlimited.fitting(graph, [])
    possible = others[graph.p_realized[others] > 0]
    edge_costs, vertex_costs = unlimited.costs(graph)
    prices = (edge_costs + vertex_costs[graph.u] + vertex_costs[graph.v])[possible]
    if not prices.any():
        return None
    cheapest = prices[prices > 0].min()
    return replace(unlimited, budget=max(_STEP * limits.cost(graph, plan), cheapest))


def _per_unit_of_cost(weight: Floats, cost: Floats) -> Floats:
    """Return each weight divided by its cost, or infinity for what is free."""
    return np.asarray(np.divide(weight, cost, out=np.full(len(weight), np.inf), where=cost > 0))

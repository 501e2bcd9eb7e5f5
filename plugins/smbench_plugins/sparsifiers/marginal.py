"""`marginal`, our own sparsifier: choose each test by what it adds to the tests chosen so far.

A test's *gain* is how much it raises the plan's expected matching. The search grows a plan by the
tests of the highest estimated gains, and then replaces its least useful tests. This module only
picks the search that suits the problem:

- `marginal_two_way.py`, for a two-way graph under limits on degree and queries;
- `marginal_budget.py`, for a two-way graph under a budget;
- `marginal_pool.py`, for a pool. It shares the idea and no step with the others: an edge can be
  valued alone, but an arc is worth nothing without the rest of a cycle or chain.

`staged.py` calls `grow_plan` for each of its batches of tests.
"""

import math

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Edges, Effort, Floats, no_edges
from smbench_plugins.sparsifiers.marginal_budget import BudgetSearch, plan_purchases
from smbench_plugins.sparsifiers.marginal_pool import plan_arcs
from smbench_plugins.sparsifiers.marginal_two_way import TwoWaySearch, plan_edges
from smbench_plugins.sparsifiers.spending import without_redundant_budget
from smbench_plugins.sparsifiers.staged_pool import grow_arcs


def marginal(
    graph: smbench.Graph,
    limits: smbench.Limits,
    rng: np.random.Generator,
    *,
    effort: Effort = 1.0,
) -> Edges:
    """Add the tests that raise the expected matching most, then exchange the least useful for better ones.

    It uses weights, individual probabilities and costs. Time grows about in proportion to `effort`.
    """  # noqa: E501
    limits = without_redundant_budget(limits)
    if isinstance(graph, smbench.Pool):
        return plan_arcs(graph, limits, rng, effort)
    if limits.budget:
        return plan_purchases(graph, limits, rng, effort)
    return plan_edges(graph, limits, rng, effort)


def grow_plan(
    graph: smbench.Graph,
    limits: smbench.Limits,
    rng: np.random.Generator,
    trials: int,
    batches: int,
    bonus: Floats,
) -> Edges:
    """Return a plan that is grown by gains until the limits are reached, with no test replaced.

    It grows in about ``batches`` steps. Before each, it estimates the gains from ``trials`` random
    outcomes. ``bonus`` is added to each edge's gain, except in a pool and under a budget.
    """
    if isinstance(graph, smbench.Pool):
        return grow_arcs(graph, limits, rng, trials, batches)

    if limits.budget:
        batch_cost = limits.left(graph) / batches
        return BudgetSearch(graph, limits, rng, trials).fill(no_edges(), batch_cost)

    queries_left = (limits.queries or graph.m) - len(limits.spent)
    batch_size = max(1, math.ceil(queries_left / batches))
    return TwoWaySearch(graph, limits, rng, trials, bonus=bonus).fill(no_edges(), batch_size)

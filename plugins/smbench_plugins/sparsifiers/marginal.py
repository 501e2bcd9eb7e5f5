"""Our own sparsifier. It is two algorithms under one name: one for two-way graphs, and one for pools.

Both grow a plan by what each test adds to the others, and then replace its least useful tests. They share that idea and
no step: an edge can be priced alone, but an arc is worth nothing without the rest of a cycle or chain.
"""

import math
from typing import Annotated

import numpy as np
from annotated_types import Gt, Le

import smbench
from smbench_plugins.sparsifiers.common import Edges, Floats, no_edges
from smbench_plugins.sparsifiers.marginal_budget import BudgetSearch, plan_purchases
from smbench_plugins.sparsifiers.marginal_pool import plan_arcs
from smbench_plugins.sparsifiers.marginal_two_way import TwoWaySearch, plan_edges
from smbench_plugins.sparsifiers.spending import without_idle_budget
from smbench_plugins.sparsifiers.staged_pool import grow_arcs


def marginal(
    graph: smbench.Graph,
    limits: smbench.Limits,
    rng: np.random.Generator,
    *,
    effort: Annotated[float, Gt(0), Le(1000)] = 1.0,
) -> Edges:
    """Add the tests that raise the expected matching most, then exchange the least useful for better ones.

    It uses weights, individual probabilities and costs. Time grows about in proportion to `effort`.
    """
    limits = without_idle_budget(limits)
    if isinstance(graph, smbench.Pool):
        return plan_arcs(graph, limits, rng, effort)
    return (plan_purchases if limits.budget else plan_edges)(graph, limits, rng, effort)


def grow(
    graph: smbench.Graph,
    limits: smbench.Limits,
    rng: np.random.Generator,
    trials: int,
    batches: int,
    bonus: Floats,
) -> Edges:
    """The first step of `marginal` alone. `bonus` adds to each edge's gain, except in a pool, which has exchanges."""
    if isinstance(graph, smbench.Pool):
        return grow_arcs(graph, limits, rng, trials, batches)
    if limits.budget:
        return BudgetSearch(graph, limits, rng, trials).fill(
            no_edges(), limits.left(graph) / batches
        )
    batch = math.ceil(((limits.queries or graph.m) - len(limits.spent)) / batches)
    return TwoWaySearch(graph, limits, rng, trials, bonus=bonus).fill(
        no_edges(), batch=max(1, batch)
    )

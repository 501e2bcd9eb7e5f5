"""The *remainder* of a later round: a smaller graph of what is left to test, with its limits.

With it, a sparsifier that knows nothing of earlier tests can plan such a round.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from smbench.model.arrays import Ints
from smbench.model.derived import with_edge_column
from smbench.model.graph import Graph
from smbench.model.limits import Limits, to_check
from smbench.problem.problem import Problem

# The column that is added to a remainder if its edges' own costs would be wrong.
_COST_COLUMN = "cost in this round"


class Remainder(NamedTuple):
    """What an algorithm gets in place of a whole problem."""

    graph: Graph
    limits: Limits
    ids: Ints
    """For each edge of this graph, its id in the problem's graph."""


def remainder_of(problem: Problem, limits: Limits, rng: np.random.Generator) -> Remainder:
    """Return what is left to test. ``limits`` must come from `Problem.limits`."""
    graph, ids = problem.solver.remainder(limits, rng)
    graph, limits_left = _what_is_left(limits, problem.graph, graph, ids)
    return Remainder(graph, limits_left, ids)


def _what_is_left(
    limits: Limits, graph: Graph, remainder: Graph, ids: Ints
) -> tuple[Graph, Limits]:
    """Return a remainder with the right costs, and the limits that are left after ``--must``.

    Args:
        limits: This round's limits, in which the tests of ``--must`` are spent.
        graph: The whole graph.
        remainder: The graph of what is left to test.
        ids: For each edge of the remainder, its id in the whole graph.
    """
    queries = None if limits.queries is None else limits.queries - len(limits.spent)
    if not limits.has_costs:
        return remainder, Limits(limits.degree, queries)

    newly_paid = to_check(graph, limits, np.array(limits.spent, np.int64))
    paid = (*limits.paid, *newly_paid.tolist())
    budget = None
    if limits.budget is not None:
        # A budget must be above 0. Even if all is spent, what is free still fits.
        budget = max(limits.left(graph), np.finfo(float).tiny)
    limits_left = replace(limits, queries=queries, budget=budget, given=(), spent=(), paid=paid)

    # The remainder's own costs can be wrong in two ways. A pool's remainder keeps arcs that are
    # already in the plan, and so must cost nothing more. A two-way graph's remainder has new
    # weights, which matters if the user's costs are the weights.
    edge_costs, _ = limits.costs(graph)
    right_costs = np.where(np.isin(ids, limits.settled), 0, edge_costs[ids])
    remainder_costs, _ = limits_left.costs(remainder)
    if np.array_equal(right_costs, remainder_costs):
        return remainder, limits_left
    with_costs = with_edge_column(remainder, _COST_COLUMN, right_costs)
    return with_costs, replace(limits_left, edge_cost=_COST_COLUMN)

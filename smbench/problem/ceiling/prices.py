"""Prices that stand in for the limits on queries and on the budget.

Either limit is an *allowance*: each test and each tested vertex uses up some of a total. With a
*rate* for each allowance, they all have a price, and no plan within the limits pays more than the
totals cost. So a bound may let the vertices test what they like at those prices, if it adds the
price of the totals. The limit on degree needs no price, as each vertex keeps to it by itself.
"""

import math
from typing import NamedTuple

import numpy as np

from smbench.model.arrays import Floats
from smbench.model.graph import Graph
from smbench.model.limits import JUDGING_SLACK, Limits, with_implied_queries

_FIRST_PRICE = 0.3  # of a typical test, as a share of the edges' mean expected weight
_RATE_SPEED = 2  # a rate's logarithm moves by up to this many times the step
_RATE_SENSITIVITY = 4  # full speed is reached when the use misses the total by 1 / this


class _Allowance(NamedTuple):
    """What each edge and each vertex uses up if it is tested, and how much there is in all."""

    by_edge: Floats
    by_vertex: Floats
    total: float

    def used(self, tested: Floats | float, opened: Floats | float) -> float:
        """Return what is used up if edges are tested, and vertices have a test, to some degree."""
        return float((self.by_edge * tested).sum() + (self.by_vertex * opened).sum())


class Prices:
    """The prices of a graph's tests under some limits, which `adjust` moves."""

    def __init__(self, graph: Graph, limits: Limits, expected_weight: Floats) -> None:
        self._graph = graph
        self._allowances = _binding_allowances(graph, limits)
        first_price = _FIRST_PRICE * float(expected_weight.mean())
        self._rates = []
        for allowance in self._allowances:
            used_by_a_test = allowance.used(1, 1) / graph.m
            self._rates.append(first_price / used_by_a_test)

    def of_edges(self) -> Floats:
        """Return the price of each edge's test."""
        prices = np.zeros(self._graph.m)
        for rate, allowance in zip(self._rates, self._allowances, strict=True):
            prices += rate * allowance.by_edge
        return prices

    def of_vertices(self) -> Floats:
        """Return the price that each vertex pays once, if it has any test."""
        prices = np.zeros(self._graph.n)
        for rate, allowance in zip(self._rates, self._allowances, strict=True):
            prices += rate * allowance.by_vertex
        return prices

    def of_totals(self) -> float:
        """Return the most that a plan within the limits pays."""
        pairs = zip(self._rates, self._allowances, strict=True)
        return sum(rate * allowance.total for rate, allowance in pairs)

    def adjust(self, tested: Floats, opened: Floats, step: float) -> None:
        """Raise the rate of each allowance that these tests exceed, and lower the others."""
        for index, allowance in enumerate(self._allowances):
            excess = allowance.used(tested, opened) / allowance.total - 1
            direction = min(1.0, max(-1.0, _RATE_SENSITIVITY * excess))
            self._rates[index] *= math.exp(_RATE_SPEED * step * direction)


def _binding_allowances(graph: Graph, limits: Limits) -> list[_Allowance]:
    """Return the allowances that a plan of all edges would exceed."""
    allowances = []
    # A budget of 100 buys three tests at 30, where the budget's own allowance has room for 3.33.
    queries = with_implied_queries(limits).queries
    if queries:
        allowances.append(_Allowance(np.ones(graph.m), np.zeros(graph.n), queries))

    only_counts_tests = not isinstance(limits.edge_cost, str) and not limits.vertex_cost
    if limits.budget and not only_counts_tests:
        edge_costs, vertex_costs = limits.costs(graph)
        # A vertex without edges is never paid for.
        vertex_costs = vertex_costs * (graph.degrees() > 0)
        total = limits.budget * (1 + JUDGING_SLACK)
        allowances.append(_Allowance(edge_costs, vertex_costs, total))
    return [allowance for allowance in allowances if allowance.used(1, 1) > allowance.total]

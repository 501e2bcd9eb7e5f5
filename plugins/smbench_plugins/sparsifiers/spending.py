"""Keeping to a budget, where `Limits.take` alone does not serve."""

from dataclasses import replace

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Bools, Edges


def without_idle_budget(limits: smbench.Limits) -> smbench.Limits:
    """The same limits, with no budget if the limit on queries already keeps a plan within it."""
    if not limits.budget or limits.vertex_cost or isinstance(limits.edge_cost, str):
        return limits
    most = limits.edge_cost and limits.edge_cost * (limits.queries or np.inf)
    return replace(limits, budget=None) if most <= limits.budget * (1 + 1e-12) else limits


def with_free_edges(graph: smbench.Graph, limits: smbench.Limits, chosen: Edges) -> Edges:
    """With all that cost nothing more, unless they would use up room under another limit."""
    if limits.degree or limits.queries:
        return chosen
    fees, owed = limits.costs(graph, chosen)
    is_free = (fees + owed[graph.u] + owed[graph.v] == 0) & (graph.p_realized > 0)
    return limits.take(graph, np.flatnonzero(is_free), after=chosen)


def fitting_subsets(graph: smbench.Graph, limits: smbench.Limits) -> Bools:
    """Which sets of a tiny graph's edges keep to the limits. Bit ``e`` of an index says whether edge ``e`` is in."""
    subsets, (fees, owed), cost = (
        np.arange(1 << graph.m, dtype=np.int32),
        limits.costs(graph),
        np.zeros(1),
    )
    fits = np.bitwise_count(subsets) <= min(limits.queries or graph.m, graph.m)
    for fee in fees:
        cost = np.append(cost, cost + fee)
    for vertex in np.unique([graph.u, graph.v]):
        giving, taking = (
            int((1 << np.flatnonzero(end == vertex)).sum()) for end in (graph.u, graph.v)
        )
        for own in (giving, taking) if graph.directed else (giving | taking,):
            fits &= np.bitwise_count(subsets & own) <= min(limits.degree or graph.m, graph.m)
        if owed[vertex]:
            cost += owed[vertex] * (subsets & (giving | taking) != 0)
    return np.asarray(fits & (cost <= limits.left(graph)))


class Purse:
    """Pays for one test at a time, in constant time."""

    def __init__(self, graph: smbench.Graph, limits: smbench.Limits) -> None:
        self._graph, self._left = graph, limits.left(graph)
        self._costs = limits.costs(graph) if limits.budget else None

    def buy(self, edge: int) -> bool:
        """Pay for an edge and its unpaid ends, if the budget allows."""
        if self._costs is None:
            return True
        (fees, owed), u, v = self._costs, self._graph.u[edge], self._graph.v[edge]
        if (cost := fees[edge] + owed[u] + owed[v]) > self._left:
            return False
        self._left, owed[u], owed[v] = self._left - cost, 0, 0
        return True

    def too_dear(self) -> Bools:
        """By edge. The purse only empties, and by at least what an end gets cheaper, so such an edge stays too dear."""
        assert self._costs is not None
        fees, owed = self._costs
        return np.asarray(fees + owed[self._graph.u] + owed[self._graph.v] > self._left)

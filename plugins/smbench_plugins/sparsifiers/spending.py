"""Helpers for keeping to a budget, where `Limits.take` alone does not serve.

A plan pays for each of its edges, and once for each vertex that they touch. So an edge gets cheaper
when another edge has paid for one of its ends. ``limits.costs(graph, chosen)`` gives the cost of
each edge, and what each vertex *still* costs, which is 0 for those that ``chosen`` has paid for.
"""

from dataclasses import replace

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Bools, Edges

_ROUNDING = 1e-12  # the share of the budget by which a total cost may round up


def without_redundant_budget(limits: smbench.Limits) -> smbench.Limits:
    """Return the limits without their budget, if no plan within the other limits could break it."""
    if not limits.budget or limits.vertex_cost or isinstance(limits.edge_cost, str):
        return limits

    most_queries = limits.queries or np.inf
    highest_cost = limits.edge_cost * most_queries if limits.edge_cost else 0
    if highest_cost <= limits.budget * (1 + _ROUNDING):
        return replace(limits, budget=None)
    return limits


def with_free_edges(graph: smbench.Graph, limits: smbench.Limits, chosen: Edges) -> Edges:
    """Return a plan with all further edges that cost nothing and may exist.

    Under a limit on degree or queries none is added, as it would use up room.
    """
    if limits.degree or limits.queries:
        return chosen
    edge_costs, vertex_costs = limits.costs(graph, chosen)
    is_free = edge_costs + vertex_costs[graph.u] + vertex_costs[graph.v] == 0
    free_edges = np.flatnonzero(is_free & (graph.p_realized > 0))
    return limits.take(graph, free_edges, after=chosen)


def fitting_subsets(graph: smbench.Graph, limits: smbench.Limits) -> Bools:
    """Return for every set of a tiny graph's edges whether it keeps to the limits.

    A set's index has bit ``e`` set if edge ``e`` is in it.
    """
    subsets = np.arange(1 << graph.m, dtype=np.int32)
    most_edges = min(limits.queries or graph.m, graph.m)
    highest_degree = min(limits.degree or graph.m, graph.m)
    edge_costs, vertex_costs = limits.costs(graph)

    fits = np.bitwise_count(subsets) <= most_edges

    # Each edge doubles the table: first come the sets without it, and then those with it.
    cost = np.zeros(1)
    for edge_cost in edge_costs:
        cost = np.append(cost, cost + edge_cost)

    for vertex in np.unique([graph.u, graph.v]):
        outgoing = _as_bits(graph.u == vertex)
        incoming = _as_bits(graph.v == vertex)
        incident = outgoing | incoming
        # In a pool, the limit on degree holds for giving and for receiving separately.
        limited_sets = (outgoing, incoming) if graph.directed else (incident,)
        for limited in limited_sets:
            fits &= np.bitwise_count(subsets & limited) <= highest_degree
        if vertex_costs[vertex]:
            cost += vertex_costs[vertex] * ((subsets & incident) != 0)

    return np.asarray(fits & (cost <= limits.left(graph)))


def _as_bits(edge_mask: Bools) -> int:
    """Return the index of the set of these edges, which has a bit for each."""
    return int((1 << np.flatnonzero(edge_mask)).sum())


class RemainingBudget:
    """What is left to spend, for an algorithm that tests one edge at a time.

    A payment takes constant time, whereas `Limits.take` goes through the whole graph.
    """

    def __init__(self, graph: smbench.Graph, limits: smbench.Limits) -> None:
        self._graph = graph
        self._left = limits.left(graph)
        self._costs = limits.costs(graph) if limits.budget else None

    def try_to_pay(self, edge: int) -> bool:
        """Pay for an edge and its unpaid ends if enough is left, and return whether it paid."""
        if self._costs is None:
            return True

        edge_costs, vertex_costs = self._costs
        u = self._graph.u[edge]
        v = self._graph.v[edge]
        cost = edge_costs[edge] + vertex_costs[u] + vertex_costs[v]
        if cost > self._left:
            return False

        self._left -= cost
        vertex_costs[u] = vertex_costs[v] = 0
        return True

    def unaffordable_edges(self) -> Bools:
        """Return a mask of the edges that cost more than is left. There must be a budget.

        They never become affordable: an edge gets cheaper only when one of its ends is paid for,
        and that takes at least as much from what is left.
        """
        assert self._costs is not None
        edge_costs, vertex_costs = self._costs
        graph = self._graph
        return np.asarray(edge_costs + vertex_costs[graph.u] + vertex_costs[graph.v] > self._left)

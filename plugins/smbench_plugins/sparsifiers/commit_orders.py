"""`commit-greedy` and `commit-ranking`: fix an order, and test each edge whose ends are still free.

Under the rules `commit`, an edge that passes its test is matched at once, and its ends are no
longer free. The two algorithms differ only in the order, which no outcome changes. `commit-greedy`
goes by weight. `commit-ranking` first discounts the weights at random, by one factor for all the
edges of a vertex.

Source of `commit-ranking`: Tang, Wu and Zhang (2020). It has not been checked against their text.
"""

import functools

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Bools, Edges, can_add_weight
from smbench_plugins.sparsifiers.spending import RemainingBudget


def commit_greedy(
    graph: smbench.Graph, limits: smbench.Limits, rng: np.random.Generator, oracle: smbench.Oracle
) -> None:
    """Test the heaviest edge whose ends are both free. Without limits, it keeps at least half of the optimum."""  # noqa: E501
    order = rng.permutation(graph.m)  # the sort is stable, so this breaks its ties
    if graph.weighted:
        order = order[np.argsort(-graph.weight[order], kind="stable")]
    try_in_order(graph, limits, oracle, order)


def commit_ranking(
    graph: smbench.Graph, limits: smbench.Limits, rng: np.random.Generator, oracle: smbench.Oracle
) -> None:
    """On a bipartite graph, test by falling w (1 - exp(y - 1)), where each vertex of one side draws y from U(0, 1).

    This is the perturbed greedy of Tang, Wu and Zhang (2020), who prove 1 - 1/e without limits.
    """  # noqa: E501
    shuffled = rng.permutation(graph.m)  # the sort is stable, so this breaks its ties
    discount = 1 - np.exp(rng.random(graph.n) - 1)

    # Each edge takes the discount of its end on the first side.
    is_on_second_side = _sides(graph)
    end_on_first_side = np.where(is_on_second_side[graph.u], graph.v, graph.u)
    priority = graph.weight * discount[end_on_first_side]

    order = shuffled[np.argsort(-priority[shuffled], kind="stable")]
    try_in_order(graph, limits, oracle, order)


def check_bipartite(graph: smbench.Graph, limits: smbench.Limits) -> None:
    """Raise `InputError` unless the graph is bipartite."""
    _sides(graph)


def _sides(graph: smbench.Graph) -> Bools:
    """Return for each vertex whether it is on the second side of a bipartite graph."""
    sides = _bipartition(graph.n, graph.u.tobytes(), graph.v.tobytes())
    if sides is None:
        raise smbench.InputError(f"it needs a bipartite graph, and {graph.name} has an odd cycle")
    return sides


@functools.lru_cache(1)  # every trial has the same graph
def _bipartition(n: int, u: bytes, v: bytes) -> Bools | None:
    """Return each vertex's side, or None. The ends come as bytes, which the cache can hash."""
    import igraph

    ends = np.column_stack([np.frombuffer(u, np.int32), np.frombuffer(v, np.int32)])
    is_bipartite, sides = igraph.Graph(n, ends.tolist()).is_bipartite(return_types=True)
    return np.array(sides, bool) if is_bipartite else None


def try_in_order(
    graph: smbench.Graph, limits: smbench.Limits, oracle: smbench.Oracle, order: Edges
) -> None:
    """Test each edge in turn, if both its ends are free and the limits allow it."""
    order = order[can_add_weight(graph)[order]]
    first_ends = graph.u[order].tolist()
    second_ends = graph.v[order].tolist()

    # Where there is no limit, a number that cannot be exceeded stands in for it.
    room = [limits.degree or graph.n] * graph.n  # how many more tests each vertex may have
    queries_left = limits.queries or graph.m
    budget = RemainingBudget(graph, limits)

    for edge, u, v in zip(order.tolist(), first_ends, second_ends, strict=True):
        if not (room[u] and room[v] and budget.try_to_pay(edge)):
            continue

        if oracle.test([edge])[0]:
            room[u] = room[v] = 0  # they are matched
        else:
            room[u] -= 1
            room[v] -= 1

        queries_left -= 1
        if not queries_left:
            return

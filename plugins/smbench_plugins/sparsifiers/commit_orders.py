"""Query-commit algorithms that fix an order of the edges, and test each whose ends are still free."""

import functools

import numpy as np
from numpy.typing import NDArray

import smbench
from smbench_plugins.sparsifiers.common import Edges, can_add_weight
from smbench_plugins.sparsifiers.spending import Purse


def commit_greedy(
    graph: smbench.Graph, limits: smbench.Limits, rng: np.random.Generator, oracle: smbench.Oracle
) -> None:
    """Test the heaviest edge whose ends are both free. Without limits, it keeps at least half of the optimum."""
    shuffled = rng.permutation(graph.m)
    order = (
        shuffled[np.argsort(-graph.weight[shuffled], kind="stable")] if graph.weighted else shuffled
    )
    _test_in_order(graph, limits, oracle, order)


def commit_ranking(
    graph: smbench.Graph, limits: smbench.Limits, rng: np.random.Generator, oracle: smbench.Oracle
) -> None:
    """On a bipartite graph, test by falling w (1 - exp(y - 1)), where each vertex of one side draws y from U(0, 1).

    This is the perturbed greedy of Tang, Wu and Zhang (2020), who prove 1 - 1/e without limits.
    """
    shuffled = rng.permutation(graph.m)
    discount = 1 - np.exp(rng.random(graph.n) - 1)
    priority = graph.weight * discount[np.where(_sides(graph)[graph.u], graph.v, graph.u)]
    _test_in_order(graph, limits, oracle, shuffled[np.argsort(-priority[shuffled], kind="stable")])


def check_bipartite(graph: smbench.Graph, limits: smbench.Limits) -> None:
    _sides(graph)


def _sides(graph: smbench.Graph) -> NDArray[np.bool_]:
    if (sides := _bipartition(graph.n, graph.u.tobytes(), graph.v.tobytes())) is None:
        raise smbench.InputError(f"it needs a bipartite graph, and {graph.name} has an odd cycle")
    return sides


@functools.lru_cache(1)  # every trial has the same graph
def _bipartition(n: int, u: bytes, v: bytes) -> NDArray[np.bool_] | None:
    import igraph

    ends = np.column_stack([np.frombuffer(u, np.int32), np.frombuffer(v, np.int32)])
    is_bipartite, sides = igraph.Graph(n, ends.tolist()).is_bipartite(return_types=True)
    return np.array(sides, bool) if is_bipartite else None


def _test_in_order(
    graph: smbench.Graph, limits: smbench.Limits, oracle: smbench.Oracle, order: Edges
) -> None:
    order = order[can_add_weight(graph)[order]]
    room, queries, purse = (
        [limits.degree or graph.n] * graph.n,
        limits.queries or graph.m,
        Purse(graph, limits),
    )
    for edge, u, v in zip(
        order.tolist(), graph.u[order].tolist(), graph.v[order].tolist(), strict=True
    ):
        if room[u] and room[v] and purse.buy(edge):
            room[u], room[v] = (0, 0) if oracle.test([edge])[0] else (room[u] - 1, room[v] - 1)
            if not (queries := queries - 1):
                return

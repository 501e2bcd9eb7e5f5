"""Query-commit by least degree: Molinaro and Ravi, The Query-commit Problem (2011)."""

import heapq

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import can_add_weight
from smbench_plugins.sparsifiers.spending import Purse


def commit_fewest(
    graph: smbench.Graph, limits: smbench.Limits, rng: np.random.Generator, oracle: smbench.Oracle
) -> None:
    """Test an edge at the vertex with the fewest edges left, to its neighbour with the fewest. It ignores weights."""
    if graph.weighted:
        smbench.note("ignores weights")
    usable, number = (
        np.flatnonzero(can_add_weight(graph)),
        rng.permutation(graph.n),
    )  # for random ties
    left: list[dict[int, int]] = [
        {} for _ in range(graph.n)
    ]  # by vertex and neighbour, an edge that can be tested
    for edge, u, v in zip(
        *(array.tolist() for array in (usable, number[graph.u[usable]], number[graph.v[usable]])),
        strict=True,
    ):
        left[u][v] = left[v][u] = edge
    room, queries, purse = (
        [limits.degree or graph.n] * graph.n,
        limits.queries or graph.m,
        Purse(graph, limits),
    )
    queue = sorted((len(edges), vertex) for vertex, edges in enumerate(left) if edges)

    def remove(u: int, v: int) -> None:
        for end, other in (u, v), (v, u):
            del left[end][other]
            heapq.heappush(queue, (len(left[end]), end))

    while queue and queries:
        count, u = heapq.heappop(queue)
        if not count or count != len(left[u]):
            continue  # the vertex has lost edges since
        v = min(left[u], key=lambda other: (len(left[other]), other))
        edge = left[u][v]
        remove(u, v)
        if not purse.buy(edge):
            continue
        (passed,), queries = oracle.test([edge]), queries - 1
        for end in u, v:
            room[end] -= 1
            for other in list(left[end]) if passed or not room[end] else ():
                remove(end, other)

"""The expected weight of a subgraph's maximum matching, by simulation or by enumeration."""

import numpy as np
from numpy.typing import ArrayLike

from smbench.errors import InputError
from smbench.matching.trials import kernel_scorer
from smbench.model.graph import Floats, Graph, Ints, edge_ids
from smbench.seeds import stream_from

MAX_EXACT_EDGES = 22


def expected_value(
    graph: Graph,
    edges: ArrayLike | None = None,
    *,
    rng: np.random.Generator | None = None,
    trials: int = 1000,
    exact: bool = False,
) -> float:
    """E[weight of a maximum matching] among the given edge ids, or all edges.

    Calls without an ``rng`` share their realizations, so they compare subgraphs well. ``exact`` sums over
    every realization instead, for up to 22 edges.

    >>> round(expected_value(Graph(3, [0, 1, 2], [1, 2, 0]), exact=True), 6)
    0.759375
    """
    ids = np.arange(graph.m) if edges is None else np.unique(edge_ids(graph, edges))
    if exact:
        return _enumerate(graph, ids)
    if trials < 1:
        raise InputError(f"trials must be at least 1, not {trials}")
    return float(kernel_scorer(graph, ids)(0 if rng is None else stream_from(rng), range(trials)).mean())


def check_enumerable(edges: int, name: str) -> None:
    if edges > MAX_EXACT_EDGES:
        raise InputError(f"exact enumeration takes up to {MAX_EXACT_EDGES} edges, and {name} has {edges:,}")


def _enumerate(graph: Graph, edges: Ints) -> float:
    """Work on tables indexed by subsets of the edges, as bit masks. O((n + m) 2^m), with no kernel."""
    check_enumerable(len(edges), graph.name)
    incident: dict[int, int] = {}
    for bit, edge in enumerate(edges):
        for end in int(graph.u[edge]), int(graph.v[edge]):
            incident[end] = incident.get(end, 0) | 1 << bit
    subsets = np.arange(1 << len(edges))
    best, chance = np.zeros(1), np.ones(1)
    for edge in edges:
        apart = subsets[: len(best)] & ~(incident[int(graph.u[edge])] | incident[int(graph.v[edge])])
        best = np.concatenate([best, np.maximum(best, graph.weight[edge] + best[apart])])
        chance = np.concatenate([chance * (1 - graph.p_edge[edge]), chance * graph.p_edge[edge]])
    for vertex, mask in incident.items():
        after_dropout: Floats = np.bincount(subsets & ~mask, chance, len(subsets)).astype(np.float64)
        chance = graph.p_vertex[vertex] * chance + (1 - graph.p_vertex[vertex]) * after_dropout
    return float((chance * best).sum())

"""The best plan of all, on a tiny graph."""

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Edges

MOST_EDGES = 22


def best(graph: smbench.Graph, limits: smbench.Limits, rng: np.random.Generator) -> Edges:
    """The plan of the highest expected matching, from the exact value of every set of edges. Up to 22 edges."""
    check(graph, limits)
    ends = np.unique([graph.u, graph.v])
    incident = {end: sum(1 << int(e) for e in np.flatnonzero((graph.u == end) | (graph.v == end))) for end in ends}
    # Tables are indexed by sets of edges, as bits: each set's best matching, then its mean over each coin in turn.
    subsets, value = np.arange(1 << graph.m, dtype=np.int32), np.zeros(1)
    for edge in range(graph.m):
        apart = subsets[: len(value)] & ~(incident[graph.u[edge]] | incident[graph.v[edge]])
        value = np.concatenate([value, np.maximum(value, graph.weight[edge] + value[apart])])
    for edge in range(graph.m):
        halves = value.reshape(-1, 2, 1 << edge)
        halves[:, 1] = graph.p_edge[edge] * halves[:, 1] + (1 - graph.p_edge[edge]) * halves[:, 0]
    fits = np.bitwise_count(subsets) <= min(limits.queries or graph.m, graph.m)
    for end, own in incident.items():
        value = graph.p_vertex[end] * value + (1 - graph.p_vertex[end]) * value[subsets & ~own]
        fits &= np.bitwise_count(subsets & own) <= min(limits.degree or graph.m, graph.m)
    return np.flatnonzero(np.where(fits, value, -1).argmax() >> np.arange(graph.m) & 1)


def check(graph: smbench.Graph, limits: smbench.Limits) -> None:
    if graph.m > MOST_EDGES:
        raise smbench.InputError(f"it tries every set of up to {MOST_EDGES} edges, and {graph.name} has {graph.m:,}")

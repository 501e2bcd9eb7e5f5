"""The best plan of all, on a tiny graph."""

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Edges

MOST_EDGES = 22


def best(graph: smbench.Graph, limits: smbench.Limits, rng: np.random.Generator) -> Edges:
    """The plan of the highest expected matching, from the exact value of every set of edges. Up to 22 edges."""
    check(graph, limits)
    value, subsets = smbench.subset_values(graph), np.arange(1 << graph.m, dtype=np.int32)
    fits = np.bitwise_count(subsets) <= min(limits.queries or graph.m, graph.m)
    for vertex in np.unique([graph.u, graph.v]):
        own = sum(1 << int(edge) for edge in np.flatnonzero((graph.u == vertex) | (graph.v == vertex)))
        fits &= np.bitwise_count(subsets & own) <= min(limits.degree or graph.m, graph.m)
    return np.flatnonzero(np.where(fits, value, -1).argmax() >> np.arange(graph.m) & 1)


def check(graph: smbench.Graph, limits: smbench.Limits) -> None:
    if graph.m > MOST_EDGES:
        raise smbench.InputError(f"it tries every set of up to {MOST_EDGES} edges, and {graph.name} has {graph.m:,}")

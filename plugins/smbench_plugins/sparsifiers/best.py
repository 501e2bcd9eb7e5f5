"""The best plan of all, on a tiny graph."""

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Edges
from smbench_plugins.sparsifiers.spending import fitting_subsets

MOST_EDGES = 22


def best(graph: smbench.Graph, limits: smbench.Limits, rng: np.random.Generator) -> Edges:
    """The plan of the highest expected matching, from the exact value of every set of edges. Up to 22 edges.

    It is the best only in a first round, under the rules `confirmed`.
    """
    check(graph, limits)
    value = np.where(fitting_subsets(graph, limits), smbench.subset_values(graph), -1)
    return np.flatnonzero(value.argmax() >> np.arange(graph.m) & 1)


def check(graph: smbench.Graph, limits: smbench.Limits) -> None:
    if graph.m > MOST_EDGES:
        raise smbench.InputError(
            f"it tries every set of up to {MOST_EDGES} edges, and {graph.name} has {graph.m:,}"
        )

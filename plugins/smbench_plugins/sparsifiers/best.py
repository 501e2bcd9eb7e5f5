"""`best`: the best plan of all, found by valuing every set of a tiny graph's edges exactly.

It is a yardstick for the other sparsifiers. Its time and memory double with each edge.
"""

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Edges
from smbench_plugins.sparsifiers.spending import fitting_subsets

MOST_EDGES = 22
"""The most edges that `smbench.subset_values` takes."""


def best(graph: smbench.Graph, limits: smbench.Limits, rng: np.random.Generator) -> Edges:
    """The plan of the highest expected matching, from the exact value of every set of edges. Up to 22 edges.

    It is the best only in a first round, under the rules `confirmed`.
    """  # noqa: E501
    check(graph, limits)
    # A set's index has a bit for each edge. A set that breaks a limit gets -1, so it never wins.
    values = np.where(fitting_subsets(graph, limits), smbench.subset_values(graph), -1)
    best_subset = values.argmax()
    is_chosen = (best_subset >> np.arange(graph.m)) & 1
    return np.flatnonzero(is_chosen)


def check(graph: smbench.Graph, limits: smbench.Limits) -> None:
    """Raise `InputError` if the graph has too many edges. smbench asks before any work."""
    if graph.m > MOST_EDGES:
        raise smbench.InputError(
            f"it tries every set of up to {MOST_EDGES} edges, and {graph.name} has {graph.m:,}"
        )

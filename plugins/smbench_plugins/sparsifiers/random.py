"""The baseline that knows nothing."""

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Edges


def random(
    graph: smbench.Graph,
    limits: smbench.Limits,
    rng: np.random.Generator,
    *,
    matchable: bool = False,
) -> Edges:
    """Edges in random order, kept while the limits allow.

    With `matchable`, it leaves out the arcs of a pool that lie on no cycle or chain.
    """
    if matchable and isinstance(graph, smbench.Pool):
        table, _ = smbench.exchanges(graph)
        return limits.take(graph, rng.permutation(np.unique(table[table >= 0])))
    return limits.take(graph, rng.permutation(graph.m))

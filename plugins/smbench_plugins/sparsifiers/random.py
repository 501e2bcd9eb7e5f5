"""`random`: test edges in random order. It is the baseline that any algorithm should beat.

It is also the shortest example of a sparsifier: put the edges in some order, and let `limits.take`
keep those that fit.
"""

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
        table, _ = smbench.exchanges(graph)  # a row of arcs for each exchange, filled up with -1
        arcs_in_exchanges = np.unique(table[table >= 0])
        return limits.take(graph, rng.permutation(arcs_in_exchanges))
    return limits.take(graph, rng.permutation(graph.m))

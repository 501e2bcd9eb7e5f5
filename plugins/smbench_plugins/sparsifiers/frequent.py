"""Algorithm 1 for a practical budget: many realizations, and the edges that their matchings hold most often."""

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Count, Edges, by_promise, take_evenly


def frequent(graph: smbench.Graph, limits: smbench.Limits, rng: np.random.Generator, *, samples: Count = 200) -> Edges:
    """Edges by falling q_e: the share of the best matchings of `samples` realizations that hold the edge.

    Edges that none holds follow by expected weight. Under a query limit alone, a degree cap rises a step at a time.
    """
    counts = np.zeros(graph.m, np.int64)
    for _ in range(samples):
        counts[smbench.maximum_matching(graph, smbench.realize(graph, rng), rng=rng).edges] += 1
    order = by_promise(graph, np.arange(graph.m), rng)
    return take_evenly(graph, limits, order[np.argsort(-counts[order], kind="stable")])

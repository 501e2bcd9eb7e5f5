"""The baseline that a practitioner would try first."""

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Edges, by_promise, spread_evenly


def greedy(graph: smbench.Graph, limits: smbench.Limits, rng: np.random.Generator) -> Edges:
    """Edges by falling weight times chance of existing, kept while the limits allow.

    Under a query limit alone, a degree cap rises a step at a time.
    """
    order = by_promise(graph, np.arange(graph.m), rng)
    if limits.queries is not None and limits.degree is None:
        return spread_evenly(graph, limits, order)
    return limits.take(graph, order)

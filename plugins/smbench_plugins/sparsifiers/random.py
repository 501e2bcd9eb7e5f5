"""The baseline that knows nothing."""

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Edges


def random(graph: smbench.Graph, limits: smbench.Limits, rng: np.random.Generator) -> Edges:
    """Edges in random order, kept while the limits allow."""
    return limits.take(graph, rng.permutation(graph.m))

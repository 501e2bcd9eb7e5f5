"""The sparsifier from which OpenEvolve starts. It rewrites the lines between the two marks."""

import numpy as np


# EVOLVE-BLOCK-START
def sparsify(graph, limits, rng):
    """Return the ids of the edges to test, so that the best matching of those that pass is heavy.

    `graph` has the arrays u, v, weight and p_edge by edge, and p_vertex by vertex. `limits.take`
    goes through edges in the given order, and keeps each that still fits.
    """
    return limits.take(graph, np.argsort(-graph.weight * graph.p_edge))


# EVOLVE-BLOCK-END

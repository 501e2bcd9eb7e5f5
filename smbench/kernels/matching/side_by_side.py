"""The sizes of the largest matchings in many trials, each of which has edges of its own.

An adaptive algorithm makes other tests in each trial. On a small graph, laying out those tests
takes far longer than matching them. So the edges that passed in many trials are put side by side,
as one graph with a copy of the vertices for each trial, and that is laid out and solved once.

This serves only graphs without weights. A sum of weights would depend in its last bits on the
layout, and so on how the trials were shared out among the workers.
"""

from collections.abc import Sequence

import numpy as np

from smbench.kernels.matching.solve import best_matching
from smbench.model.arrays import Bools, Ints
from smbench.model.graph import Graph


def matching_sizes(graph: Graph, edges_of_trials: Sequence[Ints], exists: Bools) -> Ints:
    """Return for each trial the size of a largest matching among those of its edges that exist.

    ``exists`` has a row for each trial, and a column for each of the graph's edges.
    """
    trial_count = len(edges_of_trials)
    edges = np.concatenate(edges_of_trials)
    trial_of_edge = np.repeat(np.arange(trial_count), [len(ids) for ids in edges_of_trials])
    has_passed = exists[trial_of_edge, edges]
    edges = edges[has_passed]
    trial_of_edge = trial_of_edge[has_passed]

    first_vertex = trial_of_edge * graph.n
    u = first_vertex + graph.u[edges]
    v = first_vertex + graph.v[edges]
    matching = best_matching(Graph(trial_count * graph.n, u, v))
    return np.bincount(trial_of_edge[matching.edges], minlength=trial_count)

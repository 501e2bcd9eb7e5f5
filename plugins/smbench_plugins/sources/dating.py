"""A dating site, on which both profiles and matches fail.

A profile may be fake, which is a vertex that drops out. Two people who are suggested to each other
may not get on, which is an edge that fails. Here an edge's weight and its chance rise together.
"""

import numpy as np

import smbench
from smbench_plugins.sources.common import PoolSize, Size, check_edges

TRAITS = 4  # the dimensions of a person's taste


def dating(
    rng: np.random.Generator, *, people: PoolSize = 200, suggestions: Size = 12
) -> smbench.Graph:
    """People joined to those nearest in taste, weighted by affinity, with individual probabilities.

    Each person is a normal point in four dimensions, and is suggested the nearest others. Affinity falls
    with distance, and a match's chance rises with it from 0.2 to 0.8. A profile is real with a chance from
    Beta(9, 1).
    """  # noqa: E501
    from scipy.spatial import KDTree

    suggestions = min(suggestions, people - 1)
    check_edges(people * suggestions)
    taste = rng.normal(size=(people, TRAITS))

    # Each person is nearest to themselves, so ask for one more, and leave out the first.
    # The range lists the ranks of the neighbours to return, where 1 is the nearest.
    _, nearest = KDTree(taste).query(taste, range(1, suggestions + 2))
    ends = np.column_stack([np.repeat(np.arange(people), suggestions), nearest[:, 1:].ravel()])
    # Two people who are suggested to each other get only one edge.
    u, v = np.unique(np.sort(ends, axis=1), axis=0).T

    affinity = np.exp(-np.square(taste[u] - taste[v]).sum(axis=1) / 2)  # from 0 to 1
    weight = (1 + 99 * affinity).round(2)
    p_edge = (0.2 + 0.6 * affinity).round(3)
    p_vertex = rng.beta(9, 1, people).round(3)
    labels = [f"person {number}" for number in range(1, people + 1)]
    return smbench.Graph(people, u, v, weight, p_edge, p_vertex, labels)

"""A dating site, on which both profiles and matches fail."""

import numpy as np

import smbench
from smbench_plugins.sources.common import PoolSize, Size, check_edges

TRAITS = 4


def dating(
    rng: np.random.Generator, *, people: PoolSize = 200, suggestions: Size = 12
) -> smbench.Graph:
    """People joined to those nearest in taste, weighted by affinity, with individual probabilities.

    Each person is a normal point in four dimensions, and is suggested the nearest others. Affinity falls
    with distance, and a match's chance rises with it from 0.2 to 0.8. A profile is real with a chance from
    Beta(9, 1).
    """
    from scipy.spatial import KDTree

    nearest = min(suggestions, people - 1)
    check_edges(people * nearest)
    taste = rng.normal(size=(people, TRAITS))
    _, others = KDTree(taste).query(taste, range(1, nearest + 2))
    ends = np.column_stack([np.repeat(np.arange(people), nearest), others[:, 1:].ravel()])
    u, v = np.unique(np.sort(ends, axis=1), axis=0).T
    affinity = np.exp(-np.square(taste[u] - taste[v]).sum(axis=1) / 2)
    weight, p_edge = (1 + 99 * affinity).round(2), (0.2 + 0.6 * affinity).round(3)
    labels = [f"person {number}" for number in range(1, people + 1)]
    return smbench.Graph(people, u, v, weight, p_edge, rng.beta(9, 1, people).round(3), labels)

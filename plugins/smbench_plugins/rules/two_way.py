"""A shortcut for two-way graphs: several criteria as one weight for each edge.

The solver for matchings is far quicker than the one for listed exchanges, but takes one weight. So
each criterion is multiplied by more than all later ones could add up to. That is exact only while
floats can hold the results, which rules out weights with many digits.
"""

import numpy as np

import smbench
from smbench_plugins.rules.listing import Ids

# A float holds whole numbers up to 2**53. This leaves room for the solver's sums and halves.
_LARGEST_TOTAL = 2**50


def best_by_one_weight(graph: smbench.Graph, edges: Ids, merits: list[Ids]) -> Ids | None:
    """Return the best matching of some edges, or None if one weight cannot stand for the criteria.

    ``merits`` has for each criterion a whole number for each of the edges.
    """
    most_edges = min(len(edges), graph.n // 2)
    combined = np.zeros(len(edges), np.int64)
    for merit in reversed(_distinct_in_lowest_terms(merits)):
        widest_difference = most_edges * int(np.ptp(np.append(combined, 0)))
        factor = widest_difference + 1
        largest = factor * (int(np.abs(merit).max()) + 1)
        if most_edges * largest > _LARGEST_TOTAL:
            return None
        combined += factor * merit

    weight = np.zeros(graph.m)
    weight[edges] = combined
    return smbench.maximum_matching(graph, edges, weight=weight).edges.astype(np.int64)


def _distinct_in_lowest_terms(merits: list[Ids]) -> list[Ids]:
    """Return the criteria that can decide something, each divided by its common divisor."""
    distinct: list[Ids] = []
    for merit in merits:
        if not merit.any():
            continue
        reduced = merit // np.gcd.reduce(merit)
        if not any(np.array_equal(reduced, earlier) for earlier in distinct):
            distinct.append(reduced)
    return distinct

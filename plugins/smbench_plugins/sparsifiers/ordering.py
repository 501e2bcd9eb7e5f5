"""Putting edges in order, and taking them evenly, for algorithms that cannot test all they want.

`Limits.take` goes through edges in a given order and keeps each that *fits*, which means that it
breaks no limit together with those kept before it. So the order decides what is left out. An edge's
*expected weight* is its weight times the chance that it exists, with both its ends.
"""

from dataclasses import replace

import numpy as np

from smbench import Graph, Limits, Matching
from smbench_plugins.sparsifiers.common import Edges, Floats, Ints, no_edges

_LARGEST_TIE_BREAKER = 1.001  # a factor, so scores that differ by more than 0.1% keep their order


def by_expected_weight(graph: Graph, edges: Edges, rng: np.random.Generator | None) -> Edges:
    """Return edges by falling expected weight. Ties fall at random, unless ``rng`` is None."""
    if rng is not None:
        edges = rng.permutation(edges)
    p_both_ends = graph.p_vertex[graph.u[edges]] * graph.p_vertex[graph.v[edges]]
    expected_weight = graph.weight[edges] * graph.p_edge[edges] * p_both_ends
    return edges[(-expected_weight).argsort(kind="stable")]


def best_edges_first(graph: Graph, matching: Matching, rng: np.random.Generator | None) -> Edges:
    """Return a matching's edges by falling expected weight.

    In a pool, the arcs of a cycle or chain stay together, and go by their mean weight times the
    chance that they all exist. Ties fall at random, unless ``rng`` is None.
    """
    if not graph.directed:
        return by_expected_weight(graph, matching.edges, rng)

    def sort_key(arcs: Edges) -> float:
        chance = (graph.p_edge[arcs] * graph.p_vertex[graph.v[arcs]]).prod()
        mean_weight = graph.weight[arcs].sum() / len(arcs)  # `mean` takes three times as long
        key: float = -mean_weight * chance
        return key

    count = len(matching.exchanges)
    indices = np.arange(count) if rng is None else rng.permutation(count)
    exchanges = [matching.exchanges[index] for index in indices]
    exchanges.sort(key=sort_key)
    return np.concatenate([no_edges(), *exchanges])


def highest_positive_first(scores: Floats) -> Ints:
    """Return the indices of the scores that are above 0, the highest first."""
    return np.argsort(-scores)[: np.count_nonzero(scores > 0)]


def tie_breakers(rng: np.random.Generator, count: int) -> Floats:
    """Return random factors just above 1, which put equal scores in a random order."""
    return rng.uniform(1, _LARGEST_TIE_BREAKER, count)


def needs_spreading(limits: Limits) -> bool:
    """Return whether tests are limited, but nothing stops a few vertices from getting them all."""
    return limits.is_limited and not limits.degree


def take_evenly(graph: Graph, limits: Limits, order: Edges) -> Edges:
    """Return the edges that fit, taken in order, and spread over the vertices if that is needed."""
    if needs_spreading(limits):
        return spread_evenly(graph, limits, order)
    return limits.take(graph, order)


def spread_evenly(graph: Graph, limits: Limits, order: Edges) -> Edges:
    """Return the edges that fit, taken in order under a cap on the degree of 1, then 2, and so on.

    The cap rises until it is no longer what keeps edges out.
    """
    most_edges = min(limits.queries or len(order), len(order))
    chosen = no_edges()
    cap = 0
    while len(chosen) < most_edges and cap != limits.degree:
        cap += 1
        chosen = replace(limits, degree=cap).take(graph, order, after=chosen)
        if limits.budget:
            highest_degree = graph.degrees(np.append(chosen, limits.settled)).max(initial=0)
            if highest_degree < cap:  # so it is the budget that keeps the other edges out
                break
    return chosen

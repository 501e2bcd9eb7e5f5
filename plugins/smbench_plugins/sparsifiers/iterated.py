"""Iterated matching: Blum et al. (EC 2015); Assadi, Khanna and Li (EC 2016)."""

import itertools

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Count, Edges, Ties, in_order, no_edges


def iterated(
    graph: smbench.Graph,
    limits: smbench.Limits,
    rng: np.random.Generator,
    *,
    rounds: Count | None = None,
    ties: Ties = "random",
) -> Edges:
    """Remove a maximum-weight matching from the graph, R times, and test what was removed.

    R is `rounds` or the degree limit; with neither, it goes on until the queries are spent.
    """
    return add_matchings(
        graph, limits, rng if ties == "random" else None, no_edges(), rounds or limits.degree
    )


def add_matchings(
    graph: smbench.Graph,
    limits: smbench.Limits,
    rng: np.random.Generator | None,
    chosen: Edges,
    rounds: int | None,
) -> Edges:
    """Add maximum matchings of the edges that still fit. The last may be cut to its most promising edges."""
    for _ in range(rounds) if rounds is not None else itertools.count():
        matching = smbench.maximum_matching(graph, limits.fitting(graph, chosen), rng=rng)
        if not len(matching.edges):
            break
        chosen = limits.take(graph, in_order(graph, matching, rng), after=chosen)
    return chosen

"""`iterated`: test a maximum-weight matching, then one of the remaining edges, and so on.

The matchings share no edge, and each adds at most one test at a vertex. They are chosen by weight
alone. Chances matter only where a matching does not fit whole, and must be cut down.

A *round* adds one matching. An edge *fits* if it can join the tests chosen so far without breaking
a limit.

Sources: Blum et al. (EC 2015); Assadi, Khanna and Li (EC 2016).
"""

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Count, Edges, Ties, each_round, no_edges
from smbench_plugins.sparsifiers.ordering import best_edges_first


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
    tie_breaker = rng if ties == "random" else None
    return add_matchings(graph, limits, tie_breaker, no_edges(), rounds or limits.degree)


def add_matchings(
    graph: smbench.Graph,
    limits: smbench.Limits,
    rng: np.random.Generator | None,
    chosen: Edges,
    rounds: int | None,
) -> Edges:
    """Return the plan ``chosen``, with maximum matchings of the edges that still fit added to it.

    It adds up to ``rounds`` matchings, or with None goes on until no edge fits. The last may be cut
    down to its edges of the highest expected weight. Ties fall at random, unless ``rng`` is None.
    """
    for _ in each_round(rounds):
        matching = smbench.maximum_matching(graph, limits.fitting(graph, chosen), rng=rng)
        if not len(matching.edges):
            break
        chosen = limits.take(graph, best_edges_first(graph, matching, rng), after=chosen)
    return chosen

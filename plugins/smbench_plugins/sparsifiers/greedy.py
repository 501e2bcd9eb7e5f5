"""`greedy`: test the edges of the highest expected weight, as a practitioner would try first.

An edge's *expected weight* is its weight times its chance of existing. This baseline does not look
at how edges compete for vertices. In a pool it takes whole *exchanges*, which are cycles and
chains, since an arc is worth nothing alone.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Edges, no_edges
from smbench_plugins.sparsifiers.exchange_selection import sample_exchanges, take_whole
from smbench_plugins.sparsifiers.ordering import by_expected_weight, needs_spreading, take_evenly

MOST_EXCHANGES = 300_000
"""In a pool with more, only the exchanges among a sample of the arcs are ranked."""
_DECIMALS = 12  # scores are rounded, so that those which differ only in their last bits tie


def greedy(graph: smbench.Graph, limits: smbench.Limits, rng: np.random.Generator) -> Edges:
    """Edges by falling weight times chance of existing, kept while the limits allow.

    Without a limit on degree, a degree cap rises a step at a time. In a pool, it takes whole cycles and chains by
    falling expected weight for each arc.
    """  # noqa: E501
    if isinstance(graph, smbench.Pool):
        return _take_best_exchanges(graph, limits, rng)
    order = by_expected_weight(graph, np.arange(graph.m), rng)
    return take_evenly(graph, limits, order)


def _take_best_exchanges(
    pool: smbench.Pool, limits: smbench.Limits, rng: np.random.Generator
) -> Edges:
    """Return the arcs of whole exchanges, taken by falling expected weight for each arc."""
    all_arcs = np.arange(pool.m)
    table, expected_weights, _ = sample_exchanges(pool, no_edges(), all_arcs, rng, MOST_EXCHANGES)
    lengths = (table >= 0).sum(axis=1)
    scores = np.round(expected_weights / lengths, _DECIMALS)
    # `lexsort` goes by its last key first, so the random numbers only break ties.
    table = table[np.lexsort((rng.random(len(scores)), -scores))]

    # Without a limit on degree, a cap rises from 1, so that a few vertices do not get all tests.
    degree_caps: Iterable[int | None] = [limits.degree]
    if needs_spreading(limits):
        degree_caps = range(1, pool.n + 1)

    chosen = no_edges()
    for cap in degree_caps:
        chosen = take_whole(pool, replace(limits, degree=cap), table, chosen)
        if len(chosen) == limits.queries:
            break
        if pool.degrees(chosen).max(initial=0) != cap:  # so a higher cap would add nothing
            break
    return chosen

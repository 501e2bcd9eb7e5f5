"""The baseline that a practitioner would try first."""

from dataclasses import replace

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import (
    Edges,
    by_promise,
    needs_spreading,
    no_edges,
    take_evenly,
)
from smbench_plugins.sparsifiers.exchange_selection import some_exchanges, take_whole

MOST_EXCHANGES = 300_000


def greedy(graph: smbench.Graph, limits: smbench.Limits, rng: np.random.Generator) -> Edges:
    """Edges by falling weight times chance of existing, kept while the limits allow.

    Without a limit on degree, a degree cap rises a step at a time. In a pool, it takes whole cycles and chains by
    falling expected weight for each arc.
    """
    if isinstance(graph, smbench.Pool):
        return _exchanges_by_promise(graph, limits, rng)
    return take_evenly(graph, limits, by_promise(graph, np.arange(graph.m), rng))


def _exchanges_by_promise(
    pool: smbench.Pool, limits: smbench.Limits, rng: np.random.Generator
) -> Edges:
    chosen, caps = no_edges(), range(1, pool.n + 1) if needs_spreading(limits) else [limits.degree]
    table, worth, _ = some_exchanges(pool, chosen, np.arange(pool.m), rng, MOST_EXCHANGES)
    table = table[
        np.lexsort((rng.random(len(worth)), -np.round(worth / (table >= 0).sum(axis=1), 12)))
    ]
    for cap in caps:
        chosen = take_whole(pool, replace(limits, degree=cap), table, chosen)
        if len(chosen) == limits.queries or pool.degrees(chosen).max(initial=0) != cap:
            break
    return chosen

"""One round of `staged` on a pool: add the cycles and chains that gain most, a batch at a time.

Before each batch, it packs the tests so far in some trials of its own. `pool_gains.py`
then says what each new *exchange*, a cycle or a chain, would add to those packings.

`pool_search.py` does the same for `marginal`, with approximate packings. This one uses the solver,
and is kept apart so that the seeded plans of `staged` stay as they are. `grow_plan` in
`marginal.py` calls it.
"""

import math

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Edges, no_edges
from smbench_plugins.sparsifiers.exchange_selection import (
    arcs_per_batch,
    sample_exchanges,
    take_whole,
)
from smbench_plugins.sparsifiers.ordering import highest_positive_first, tie_breakers
from smbench_plugins.sparsifiers.pool_arcs import ArcArrays
from smbench_plugins.sparsifiers.pool_gains import Costs, PlanInTrials, merits_of

_CANDIDATES = 30_000  # about the most exchanges that are valued for one batch
_SHARE_GROWTH = 1.2  # each batch first tries the last one's share of the arcs, times this
_GAP = 0.02  # the share by which a packing may fall short, as estimates need no exact ones


def grow_arcs(
    pool: smbench.Pool, limits: smbench.Limits, rng: np.random.Generator, trials: int, batches: int
) -> Edges:
    """Return a plan of the exchanges that gain most for their cost, added until none fits.

    It grows in about ``batches`` steps, and before each estimates the gains from ``trials`` random
    outcomes. An exchange *fits* if the limits allow all its new arcs.
    """
    batch_size = arcs_per_batch(pool, limits, batches)
    batch_cost = limits.left(pool) / batches

    arcs = ArcArrays.of(pool)
    chosen = no_edges()
    share = math.inf  # of the arcs that are sampled; at first, all
    while len(fitting := limits.fitting(pool, chosen)):
        tested = np.concatenate([chosen, limits.settled])
        share *= _SHARE_GROWTH
        table, _, share = sample_exchanges(pool, tested, fitting, rng, _CANDIDATES, share)

        packed = _plan_in_trials(pool, tested, rng, trials)
        merits = merits_of(arcs, Costs.of(pool, limits, chosen), table, packed)
        merits *= tie_breakers(rng, len(table))
        grown = take_whole(
            pool,
            limits,
            table[highest_positive_first(merits)],
            chosen,
            disjoint=True,
            enough_arcs=batch_size,
            enough_cost=batch_cost,
        )
        if len(grown) == len(chosen):
            break
        chosen = grown
    return chosen


def _plan_in_trials(
    pool: smbench.Pool, tested: Edges, rng: np.random.Generator, count: int
) -> PlanInTrials:
    """Draw ``count`` trials, pack the tested arcs in each, and say what displacing a vertex costs.

    We assume that the other members of a displaced exchange recover half of their weight elsewhere.
    So breaking an exchange loses half its weight, and each patient who is taken from it loses the
    other half of their own arc.
    """
    row_of = np.zeros(pool.m + 1, np.int32)
    row_of[tested] = 1 + np.arange(len(tested))
    exists = np.ones((1 + len(tested), count), bool)
    present = np.empty((pool.n, count), bool)
    exchange_of = np.full((pool.n, count), -1, np.int32)
    breaking_loss, vertex_loss = np.zeros((2, pool.n, count))

    tested_u, tested_v, tested_p_edge = pool.u[tested], pool.v[tested], pool.p_edge[tested]
    for trial in range(count):
        is_present = rng.random(pool.n) < pool.p_vertex
        works = rng.random(pool.m)[tested] < tested_p_edge
        arc_exists = works & is_present[tested_u] & is_present[tested_v]
        present[:, trial] = is_present
        exists[1:, trial] = arc_exists

        exchanges = smbench.maximum_matching(pool, tested[arc_exists], gap=_GAP).exchanges
        if not exchanges:
            continue
        arcs = np.concatenate(exchanges)
        arc_weights = pool.weight[arcs]
        exchange_of_arc = np.arange(len(exchanges)).repeat(list(map(len, exchanges)))
        half_of_exchange = np.bincount(exchange_of_arc, arc_weights)[exchange_of_arc] / 2
        patients = pool.v[arcs]
        for ends in pool.u[arcs], patients:
            exchange_of[ends, trial] = exchange_of_arc
            breaking_loss[ends, trial] = half_of_exchange
        vertex_loss[patients, trial] = arc_weights / 2

    return PlanInTrials(row_of, exists, present, exchange_of, breaking_loss, vertex_loss)

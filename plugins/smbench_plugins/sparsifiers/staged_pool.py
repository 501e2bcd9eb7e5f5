"""One round of `staged` on a pool. It is kept apart from the search of `marginal`, so that its seeded plans stay."""

import math

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Edges, no_edges
from smbench_plugins.sparsifiers.exchange_selection import some_exchanges, take_whole
from smbench_plugins.sparsifiers.pool_gains import Trials, merits

_CANDIDATES = 30_000  # exchanges that one estimate weighs
_GAP = 0.02  # estimates need no exact packings


def grow_arcs(
    pool: smbench.Pool, limits: smbench.Limits, rng: np.random.Generator, trials: int, batches: int
) -> Edges:
    """Add the exchanges that gain most for each new test, a batch at a time, until none fits."""
    batch, spend = (
        math.ceil((limits.queries or pool.n * (limits.degree or 4)) / batches),
        limits.left(pool) / batches,
    )
    chosen, share = no_edges(), math.inf
    while len(fitting := limits.fitting(pool, chosen)):
        tested = np.concatenate([chosen, limits.settled])
        table, _, share = some_exchanges(pool, tested, fitting, rng, _CANDIDATES, share * 1.2)
        merit = merits(
            pool, limits, chosen, table, _trials(pool, tested, rng, trials)
        ) * rng.uniform(1, 1.001, len(table))
        order = np.argsort(-merit)[: np.count_nonzero(merit > 0)]
        grown = take_whole(pool, limits, table[order], chosen, apart=True, most=batch, spend=spend)
        if len(grown) == len(chosen):
            break
        chosen = grown
    return chosen


def _trials(pool: smbench.Pool, tested: Edges, rng: np.random.Generator, count: int) -> Trials:
    """The other members of a displaced exchange are taken to find half of its weight elsewhere."""
    row_of, exists, present = (
        np.zeros(pool.m + 1, np.int32),
        np.ones((1 + len(tested), count), bool),
        np.empty((pool.n, count), bool),
    )
    owner, (shared_loss, own_loss) = (
        np.full((pool.n, count), -1, np.int32),
        np.zeros((2, pool.n, count)),
    )
    row_of[tested] = 1 + np.arange(len(tested))
    for trial in range(count):
        here = present[:, trial] = rng.random(pool.n) < pool.p_vertex
        exists[1:, trial] = ((rng.random(pool.m) < pool.p_edge) & here[pool.u] & here[pool.v])[
            tested
        ]
        if parts := smbench.maximum_matching(pool, tested[exists[1:, trial]], gap=_GAP).exchanges:
            arcs, which = (
                np.concatenate(parts),
                np.repeat(np.arange(len(parts)), list(map(len, parts))),
            )
            for end in pool.u[arcs], pool.v[arcs]:
                owner[end, trial], shared_loss[end, trial] = (
                    which,
                    np.bincount(which, pool.weight[arcs])[which] / 2,
                )
            own_loss[pool.v[arcs], trial] = pool.weight[arcs] / 2
    return Trials(row_of, exists, present, owner, shared_loss, own_loss)

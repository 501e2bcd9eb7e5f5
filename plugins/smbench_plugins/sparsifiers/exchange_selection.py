"""Taking a pool's cycles and chains whole, as half of a cycle is worth nothing."""

import numpy as np
from numpy.typing import NDArray

import smbench
from smbench_plugins.sparsifiers.common import Edges


def some_exchanges(
    pool: smbench.Pool, kept: Edges, others: Edges, rng: np.random.Generator, most: int, share: float = np.inf
) -> tuple[Edges, NDArray[np.float64], float]:
    """The exchanges among ``kept`` and as large a ``share`` of the ``others`` as can be listed, and that share.

    The likelier an arc, the likelier it is among them.
    """
    promise = pool.p_edge[others] ** 2 + 1e-9
    promise /= promise.mean() if len(others) else 1
    share = min(share, 1 / promise.min(initial=1))
    while True:
        try:
            arcs = np.concatenate([kept, others[rng.random(len(others)) < share * promise]])
            return *smbench.exchanges(pool, arcs, most=most + 100 * len(kept)), share
        except smbench.InputError:
            if share < 1e-4:
                raise
            share *= 0.7


def take_whole(
    pool: smbench.Pool,
    limits: smbench.Limits,
    table: Edges,
    after: Edges,
    *,
    apart: bool = False,
    most: int | None = None,
) -> Edges:
    """Go through rows of arcs, and add each that fits whole. With ``apart``, no two of them share a patient."""
    counted = np.concatenate([after, np.array(limits.spent, int)])
    room = np.array(
        [(limits.degree or pool.n) - np.bincount(end[counted], minlength=pool.n) for end in (pool.u, pool.v)]
    )
    taken, budget = np.zeros(pool.m, np.bool_), (limits.queries or pool.m) - len(counted)
    taken[after] = taken[limits.settled] = True
    _take_rows(pool.u, pool.v, np.ascontiguousarray(table, np.int32), taken, room, budget, most or budget, apart)
    taken[limits.settled] = False
    return np.flatnonzero(taken)


@smbench.compiled
def _take_rows(
    u: Edges, v: Edges, table: Edges, taken: NDArray[np.bool_], room: Edges, budget: int, enough: int, apart: bool
) -> None:
    served, spent = np.zeros(room.shape[1], np.bool_), 0
    for row in table:
        new, fits = 0, spent < enough
        for arc in row:
            if arc >= 0 and not taken[arc]:
                new += 1
                fits &= room[0, u[arc]] > 0 and room[1, v[arc]] > 0 and not (served[u[arc]] or served[v[arc]])
        if fits and 0 < new <= budget - spent:
            spent += new
            for arc in row:
                if arc >= 0 and not taken[arc]:
                    taken[arc], served[u[arc]], served[v[arc]] = True, apart, apart
                    room[0, u[arc]] -= 1
                    room[1, v[arc]] -= 1

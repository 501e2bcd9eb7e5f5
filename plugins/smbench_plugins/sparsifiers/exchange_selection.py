"""Taking a pool's cycles and chains whole, as half of a cycle is worth nothing."""

from typing import NamedTuple

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Bools, Edges, Floats


def some_exchanges(
    pool: smbench.Pool,
    kept: Edges,
    others: Edges,
    rng: np.random.Generator,
    most: int,
    share: float = np.inf,
) -> tuple[Edges, Floats, float]:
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
    spend: float = np.inf,
) -> Edges:
    """Go through rows of arcs, and add each that fits whole. With ``apart``, no two of them share a patient.

    It stops once it has added ``most`` arcs, or they have cost ``spend``.
    """
    counted = np.concatenate([after, np.array(limits.spent, int)])
    room = np.array(
        [
            (limits.degree or pool.n) - np.bincount(end[counted], minlength=pool.n)
            for end in (pool.u, pool.v)
        ]
    )
    taken, queries = np.zeros(pool.m, np.bool_), (limits.queries or pool.m) - len(counted)
    taken[after] = taken[limits.settled] = True
    fees, owed = limits.costs(pool, after)
    allowance = _Allowance(
        room, queries, most or queries, np.array(fees), owed, limits.left(pool, after), float(spend)
    )
    _take_rows(pool.u, pool.v, np.ascontiguousarray(table, np.int32), taken, allowance, apart)
    taken[limits.settled] = False
    return np.flatnonzero(taken)


class _Allowance(NamedTuple):
    room: Edges
    """By vertex, as a donor and as a patient."""
    queries: int
    enough_queries: int
    fees: Floats
    owed: Floats
    budget: float
    enough_spent: float


@smbench.compiled
def _take_rows(
    u: Edges, v: Edges, table: Edges, taken: Bools, allowed: _Allowance, apart: bool
) -> None:
    room, owed = allowed.room, allowed.owed
    served, queries, spent = np.zeros(len(owed), np.bool_), 0, 0.0
    for row in table:
        new, fits, cost, last = 0, True, 0.0, u[row[0]]
        for arc in row:
            if arc >= 0:
                cost, last = cost + owed[v[arc]], v[arc]
            if arc >= 0 and not taken[arc]:
                new, cost = new + 1, cost + allowed.fees[arc]
                fits &= (
                    room[0, u[arc]] > 0
                    and room[1, v[arc]] > 0
                    and not (served[u[arc]] or served[v[arc]])
                )
        cost += owed[u[row[0]]] * (last != u[row[0]])  # an altruist
        if not (fits and 0 < new <= allowed.queries - queries and spent + cost <= allowed.budget):
            continue
        queries, spent = queries + new, spent + cost
        for arc in row:
            if arc >= 0 and not taken[arc]:
                taken[arc], served[u[arc]], served[v[arc]], owed[u[arc]], owed[v[arc]] = (
                    True,
                    apart,
                    apart,
                    0,
                    0,
                )
                room[0, u[arc]] -= 1
                room[1, v[arc]] -= 1
        if queries >= allowed.enough_queries or spent >= allowed.enough_spent:
            return

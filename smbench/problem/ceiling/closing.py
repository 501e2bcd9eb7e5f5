"""The chance that a tested arc of a pool lies in a cycle that exists, as seen from one of its ends.

An arc that a vertex receives is in a cycle only if the vertex also gives along a tested arc, which
is then the *partner*, and if some way leads from there back to the first arc's donor. The same goes
for an arc that it gives, with the roles swapped. So the chance depends on how many tests the
vertex's other side has. It is bounded as if those were the best partners, and as if every way back
were tested.

Ways that share a vertex or an arc are treated as independent. That only raises the chance that any
of them exists (Harris's inequality). `stars.py` defines ends, and `side_stars.py` sides.
"""

import numpy as np

from smbench.kernels.packing.exchanges import END
from smbench.model.arrays import Floats, Ints
from smbench.model.graph import Graph


def closing_chances(pool: Graph, cycles: Ints, most_partners: list[int]) -> Floats:
    """Return by entry of ``most_partners`` and by end the chance that a cycle closes.

    That is given that the end's arc and both its vertices exist. ``cycles`` is the table of all.
    """
    ends, partners, p_way = _ways(pool, cycles)

    # Join the ways that have the same end and partner.
    pair_numbers, pair_of_way = np.unique(ends * pool.m + partners, return_inverse=True)
    ends, partners = np.divmod(pair_numbers, pool.m)
    p_partner = pool.p_edge[partners] * _chance_of_any(p_way, pair_of_way, len(ends))

    # Rank the partners of each end, with the likeliest first.
    order = np.lexsort((-p_partner, ends))
    ends, p_partner = ends[order], p_partner[order]
    rank = np.arange(len(ends)) - np.searchsorted(ends, ends)

    rows = []
    for most in most_partners:
        is_among_best = rank < most
        rows.append(_chance_of_any(p_partner[is_among_best], ends[is_among_best], 2 * pool.m))
    return np.array(rows)


def _chance_of_any(chances: Floats, groups: Ints, group_count: int) -> Floats:
    """Return for each group the chance that any of its independent events happens.

    It sums logarithms, as one less a product would round a tiny chance to 0.
    """
    with np.errstate(divide="ignore"):  # a certain event gives minus infinity, which is right
        log_failing = np.log1p(-chances)
    return np.asarray(-np.expm1(np.bincount(groups, log_failing, minlength=group_count)))


def _ways(pool: Graph, cycles: Ints) -> tuple[Ints, Ints, Floats]:
    """Return for each end of each arc of each cycle: that end, its partner, and a chance.

    It is the chance that the cycle's other arcs and other vertices exist.
    """
    ends = [np.empty(0, np.int64)]
    partners = [np.empty(0, np.int64)]
    chances = [np.empty(0)]
    lengths = (cycles != END).sum(axis=1)
    for length in np.unique(lengths):
        table = cycles[lengths == length, :length].astype(np.int64)
        for _ in range(length):
            table = np.roll(table, 1, axis=1)  # so that each vertex is the middle one in turn
            received, given, rest = table[:, 0], table[:, 1], table[:, 2:]
            p_rest = pool.p_edge[rest].prod(axis=1)

            ends.append(2 * received + 1)
            partners.append(given)
            chances.append(p_rest * pool.p_vertex[pool.u[rest]].prod(axis=1))

            ends.append(2 * given)
            partners.append(received)
            chances.append(p_rest * pool.p_vertex[pool.v[rest]].prod(axis=1))
    return np.concatenate(ends), np.concatenate(partners), np.concatenate(chances)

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
    p_no_way = np.ones(len(ends))
    np.multiply.at(p_no_way, pair_of_way, 1 - p_way)
    p_partner = pool.p_edge[partners] * (1 - p_no_way)

    # Rank the partners of each end, with the likeliest first.
    order = np.lexsort((-p_partner, ends))
    ends, p_partner = ends[order], p_partner[order]
    rank = np.arange(len(ends)) - np.searchsorted(ends, ends)

    p_open = np.ones((len(most_partners), 2 * pool.m))
    for row, most in zip(p_open, most_partners, strict=True):
        is_among_best = rank < most
        np.multiply.at(row, ends[is_among_best], 1 - p_partner[is_among_best])
    return 1 - p_open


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

"""The best packing whose exchanges each lie wholly within one of several sets of arcs.

Over years, each set holds the arcs that exist in one match run, and this packing is the optimum of
hindsight. `exchanges.py` defines the other words.

The time for the best packing grows far faster than the history does: on generated kidney pools,
120 runs took a thousand times as long as 12. So a large case gets an upper bound instead. Which way
is taken depends only on sizes, and never on a clock:

============== ============================== ==================================================
the exchanges  with few vertices              with many
============== ============================== ==================================================
can be listed  their best packing             the same with fractions allowed
are too many   that of all the sets' arcs     the same with exchanges of any length
============== ============================== ==================================================

A looser problem may happen to have a solution that is allowed, and that one is then the best.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smbench.kernels.packing.clock import Clock
from smbench.kernels.packing.exchanges import END, Exchanges, chosen_from, joined, members_of
from smbench.kernels.packing.listing import MOST_EXCHANGES, listed
from smbench.kernels.packing.program import relax_lengths, relax_listed
from smbench.kernels.packing.solve import Packer
from smbench.model.arrays import Ints, distinct

# With this many vertices in its exchanges, the best packing takes up to about a second.
_MOST_VERTICES_EXACT = 1000
# Even with fractions allowed, it takes about a second for this many exchanges among few vertices.
_MOST_LISTED_IN_A_SET = 100_000


class Hindsight(NamedTuple):
    """The best exchanges of several match runs together."""

    value: float
    """Their weight, or an upper bound on it."""
    edge_count: int | None
    """The number of their edges or arcs, or ``None`` if the value is only a bound."""


def pack_within_any(packer: Packer, arc_sets: Sequence[Ints]) -> Hindsight:
    """Return the best packing, or a bound. The ids in each of the ``arc_sets`` must be rising."""
    arc_sets = _without_subsets(arc_sets)
    if len(arc_sets) == 1:
        return _hindsight_of(packer.pack(arc_sets[0]).exchanges)

    exchanges = _listed_in_any(packer, arc_sets)
    if exchanges is None:
        return _bound_without_list(packer, arc_sets)

    members = members_of(packer.arcs, exchanges.arcs)
    if len(distinct(members[members != END])) <= _MOST_VERTICES_EXACT:
        return _hindsight_of(packer.pack_among(exchanges).exchanges)
    bound, whole = relax_listed(packer.arcs, exchanges, Clock())
    return Hindsight(bound, None) if whole is None else _hindsight_of(chosen_from(exchanges, whole))


def _hindsight_of(packing: Exchanges) -> Hindsight:
    return Hindsight(float(packing.value.sum()), int(np.count_nonzero(packing.arcs != END)))


def _without_subsets(arc_sets: Sequence[Ints]) -> list[Ints]:
    """Leave out each set that a neighbour holds, as when nobody arrives or nobody leaves."""
    kept = [arc_sets[0]]
    for arcs in arc_sets[1:]:
        if _holds(arcs, kept[-1]):
            kept[-1] = arcs
        elif not _holds(kept[-1], arcs):
            kept.append(arcs)
    return kept


def _holds(arcs: Ints, part: Ints) -> bool:
    return len(part) <= len(arcs) and bool(np.isin(part, arcs, assume_unique=True).all())


def _listed_in_any(packer: Packer, arc_sets: Sequence[Ints]) -> Exchanges | None:
    """Return the exchanges within any of the sets, each once, or ``None`` if they are too many."""
    pool = packer.pool
    parts = []
    room = MOST_EXCHANGES
    for arcs in arc_sets:
        most = min(room, _MOST_LISTED_IN_A_SET)
        part = listed(packer.arcs, arcs, pool.cycles, pool.chains, most)
        if part is None:
            return None
        parts.append(part)
        room -= len(part.value)
    exchanges = joined(parts)

    # A list starts each cycle at its lowest vertex, so equal exchanges have equal rows.
    in_order = chosen_from(exchanges, np.lexsort(exchanges.arcs.T))
    is_first = np.ones(len(in_order.value), bool)
    is_first[1:] = (in_order.arcs[1:] != in_order.arcs[:-1]).any(axis=1)
    return chosen_from(in_order, is_first)


def _bound_without_list(packer: Packer, arc_sets: Sequence[Ints]) -> Hindsight:
    """Return a bound from packings in which one exchange may take its arcs from several sets."""
    all_arcs = distinct(np.concatenate(arc_sets))
    if np.count_nonzero(packer.pool.degrees(all_arcs)) > _MOST_VERTICES_EXACT:
        return Hindsight(relax_lengths(packer.arcs, all_arcs, Clock()), None)

    packing = packer.pack(all_arcs).exchanges
    is_allowed = np.zeros(len(packing.value), bool)
    for arcs in arc_sets:
        is_allowed |= (np.isin(packing.arcs, arcs) | (packing.arcs == END)).all(axis=1)
    best = _hindsight_of(packing)
    return best if is_allowed.all() else best._replace(edge_count=None)

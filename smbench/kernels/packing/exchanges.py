"""The records that all parts of the packing solver pass around, and small operations on them.

In a pool, an *arc* leads from one vertex's donor to another's patient. An *exchange* is a cycle of
arcs, or a chain that starts at an altruist. A *packing* is a set of exchanges that share no vertex.

Exchanges are kept in a *table*, with a row for each. A row has the ids of its arcs in the order of
giving, and is filled up with `END`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smbench.model.arrays import Bools, Floats, Ints

END = -1
"""What fills a row after its last arc or vertex."""
EXACT = 1e-9
"""Values that differ by less than this share of the bound count as equal.

That matters only if the weights are not all multiples of some unit.
"""

_MOST_TRIED_GREEDILY = 100_000  # exchanges; it bounds the time of a loop in Python


class Arcs(NamedTuple):
    """The arrays of a pool, in a form that compiled code can take.

    An exchange is worth its expected weight. A cycle counts only if all of it succeeds, and a chain
    up to its first failure. With all chances 1, that is simply the sum of its weights.
    """

    u: Ints
    """By arc, the vertex that gives."""
    v: Ints
    """By arc, the vertex that receives."""
    weight: Floats
    chance: Floats
    """By arc, its chance to exist if its ends do."""
    presence: Floats
    """By vertex, its chance to exist."""
    altruists: Bools
    """By vertex, whether it is an altruist."""


class Exchanges(NamedTuple):
    """Some exchanges, which may or may not be a packing."""

    arcs: Ints
    """Their table."""
    value: Floats
    """What each is worth."""


class Solution(NamedTuple):
    """A packing, and what has been proved about it."""

    exchanges: Exchanges
    bound: float
    """No packing is worth more."""

    @property
    def value(self) -> float:
        """What the packing is worth."""
        return float(self.exchanges.value.sum())

    def is_within(self, gap: float) -> bool:
        """Return whether the bound is above the value by at most the share ``gap``."""
        return self.bound <= self.value * (1 + gap) * (1 + 2 * EXACT)


def chosen_from(exchanges: Exchanges, rows: Ints | Bools) -> Exchanges:
    """Return some of the exchanges, given by their rows or by a mask."""
    return Exchanges(exchanges.arcs[rows], exchanges.value[rows])


def joined(parts: Sequence[Exchanges], least_width: int = 2) -> Exchanges:
    """Return the exchanges of all parts, in one table that is as wide as the widest part's."""
    value = np.concatenate([np.empty(0), *(part.value for part in parts)])  # there may be no parts
    width = max([least_width, *(part.arcs.shape[1] for part in parts)])
    table = np.full((len(value), width), END, np.int32)
    start = 0
    for part in parts:
        count, part_width = part.arcs.shape
        table[start : start + count, :part_width] = part.arcs
        start += count
    return Exchanges(table, value)


def members_of(arcs: Arcs, table: Ints) -> Ints:
    """Return a row with the vertices of each exchange, filled up with `END`.

    The first column has a chain's altruist, or `END` for a cycle. Each arc's patient follows.
    """
    first_giver = arcs.u[table[:, 0]]
    altruist = np.where(arcs.altruists[first_giver], first_giver, END)
    patients = np.where(table == END, END, arcs.v[table])
    return np.column_stack([altruist, patients])


def greedy(arcs: Arcs, exchanges: Exchanges) -> Exchanges:
    """Return a quick packing, which takes each exchange that fits, the most valuable first."""
    order = np.argsort(-exchanges.value, kind="stable")[:_MOST_TRIED_GREEDILY]
    members_in_order = members_of(arcs, exchanges.arcs[order]).tolist()
    used: set[int] = set()
    taken = []
    for row, members in zip(order, members_in_order, strict=True):
        if used.isdisjoint(members):
            used.update(set(members) - {END})
            taken.append(row)
    return chosen_from(exchanges, np.array(taken, int))

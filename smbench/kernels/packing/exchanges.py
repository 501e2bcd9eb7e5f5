"""The records that the packing solver passes around."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smbench.model.arrays import Bools, Floats, Ints

_MOST_TRIED = 100_000
END = -1
EXACT = 1e-9  # of the bound: with weights that share no unit, nothing closer is told apart


class Arcs(NamedTuple):
    """What is to be packed. An exchange is worth its expected weight under the chances, which may all be 1."""

    u: Ints
    v: Ints
    weight: Floats
    chance: Floats
    presence: Floats
    """Each vertex's chance."""
    altruists: Bools


class Exchanges(NamedTuple):
    arcs: Ints
    """A row for each, in the order of giving, filled up with -1."""
    value: Floats


class Solution(NamedTuple):
    exchanges: Exchanges
    bound: float
    """No packing is worth more."""

    @property
    def value(self) -> float:
        return float(self.exchanges.value.sum())

    def is_within(self, gap: float) -> bool:
        return self.bound <= self.value * (1 + gap) * (1 + 2 * EXACT)


def chosen_from(exchanges: Exchanges, rows: Ints | Bools) -> Exchanges:
    return Exchanges(exchanges.arcs[rows], exchanges.value[rows])


def joined(parts: Sequence[Exchanges], width: int) -> Exchanges:
    """``width`` is that of the table, or of the widest part."""
    value = np.concatenate([np.empty(0), *(part.value for part in parts)])
    table = np.full(
        (len(value), max([width, *(part.arcs.shape[1] for part in parts)])), END, np.int32
    )
    start = 0
    for arcs, _ in parts:
        table[start : start + len(arcs), : arcs.shape[1]], start = arcs, start + len(arcs)
    return Exchanges(table, value)


def members_of(arcs: Arcs, table: Ints) -> Ints:
    """Each exchange's vertices, filled up with -1: a chain's altruist, and each arc's patient."""
    giver = arcs.u[table[:, 0]]
    return np.column_stack(
        [np.where(arcs.altruists[giver], giver, END), np.where(table == END, END, arcs.v[table])]
    )


def greedy(arcs: Arcs, found: Exchanges) -> Exchanges:
    """A quick packing: the most valuable first."""
    order, used, taken = np.argsort(-found.value, kind="stable")[:_MOST_TRIED], set[int](), []
    for row, members in zip(order, members_of(arcs, found.arcs[order]).tolist(), strict=True):
        if used.isdisjoint(members):
            used.update(set(members) - {END})
            taken.append(row)
    return chosen_from(found, np.array(taken, int))

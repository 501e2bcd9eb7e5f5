"""The donors who could give on an arc in place of its own donor.

A pool has at most one arc from one vertex to another, but a patient may have several donors who
could give there. The best of them is the arc's own, and the others are its *spares*. A study leaves
them aside. A programme turns to them in a later round, through `offers.py`.
"""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from smbench.model.arrays import Floats, Ints

Roster: TypeAlias = frozenset[tuple[str, int]]
"""The name and the vertex of every donor in a pool, also of those who have no arc."""


@dataclass(frozen=True)
class Spares:
    """A pool's spare donors, as a table with a row for each spare on each arc."""

    arc: Ints
    """The id of the arc."""
    donor: tuple[str, ...]
    """The name of the spare donor."""
    weight: Floats
    """The weight that the arc would have with this donor."""
    p_edge: Floats | None
    """The chance that it would have, or ``None`` if each spare has the chance of its arc."""

    def reweighted(self, old: Floats, new: Floats) -> "Spares":
        """Return the spares after the weights of the pool's arcs went from ``old`` to ``new``.

        What is added to an arc, such as its patient's priority, is added to its spares too.
        """
        weight = self.weight - old[self.arc] + new[self.arc]
        return replace(self, weight=np.maximum(weight, 0))


def best_of_each_arc(arcs: Ints, weight: Floats, p_edge: Floats | None) -> Ints:
    """Return the index of each arc's best record, by weight times chance.

    A record is one donor on one arc, and those of the same arc have the same number in ``arcs``.
    Ties go to the heavier record. The arcs come in the order of their heaviest records, so that
    edge ids do not depend on which donor is best.
    """
    chance = np.ones(len(arcs)) if p_edge is None else p_edge
    by_weight = np.lexsort([-chance, -weight])  # the last key counts first
    by_worth = by_weight[np.argsort(-(weight * chance)[by_weight], kind="stable")]

    heaviest = _first_of_each_arc(arcs, by_weight)
    best = _first_of_each_arc(arcs, by_worth)
    return np.asarray(best[np.argsort(heaviest)])


def _first_of_each_arc(arcs: Ints, order: Ints) -> Ints:
    """Return each arc's record that comes first in ``order``, by rising number of the arc."""
    _, first_places = np.unique(arcs[order], return_index=True)
    return order[first_places]

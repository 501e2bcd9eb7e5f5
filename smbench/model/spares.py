"""A pool has one arc between two vertices. If several of a patient's donors could give there, the others are spares."""

from dataclasses import dataclass, replace

import numpy as np

from smbench.model.arrays import Floats, Ints


@dataclass(frozen=True)
class Spares:
    arc: Ints
    donor: tuple[str, ...]
    weight: Floats
    p_edge: Floats | None
    """``None`` if each has the chance of its arc."""

    def reweighted(self, old: Floats, new: Floats) -> "Spares":
        """What is added to an arc, such as its patient's priority, is added to its spares."""
        return replace(self, weight=np.maximum(self.weight - old[self.arc] + new[self.arc], 0))


def best_of_each_arc(arcs: Ints, weight: Floats, p_edge: Floats | None) -> Ints:
    """Of the records that share a number in ``arcs``, the best by weight times chance.

    They are in the order of each arc's heaviest record, so that edge ids do not depend on who is best.
    """
    chance = np.ones(len(arcs)) if p_edge is None else p_edge
    by_weight = np.lexsort([-chance, -weight])
    by_worth = by_weight[np.argsort(-(weight * chance)[by_weight], kind="stable")]
    heaviest, best = (
        order[np.unique(arcs[order], return_index=True)[1]] for order in (by_weight, by_worth)
    )
    return np.asarray(best[np.argsort(heaviest)])

"""What is kept of a table of values, repeats by trials: enough for intervals and paired comparisons."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from smbench.model.arrays import Floats, Ints
from smbench.model.graph import Graph

_ROUNDING = 1e-11  # two sums of the same weights in another order differ by less than this share
_RARE, _FEW = (
    0.1,
    25,
)  # a chance, and a number of appearances below which a sample's variance cannot be trusted


@dataclass(frozen=True, eq=False)
class Sample:
    optimum: Floats
    """The optimum in each trial."""
    loss: Floats
    """What the sparsifier fell short by in each trial, averaged over repeats."""
    repeat_loss: Floats
    """The same in each repeat, averaged over trials."""
    interaction: float
    """The mean square of what neither the trial nor the repeat explains."""
    certain: bool = False
    """Whether trials add no error: they were enumerated, or nothing is random, or nothing can be lost."""
    rare: tuple[float, float] = (0.0, 0.0)
    """Chance times squared weight, summed over heavy edges that few trials hold: the tested ones, and the others."""
    slack: float = 0.0
    """The share by which each value and each optimum may be short of the best."""

    @property
    def ratio(self) -> float | None:
        best = self.optimum.mean()
        return min(1.0, float(1 - self.loss.mean() / best)) if best > 0 else None


class Tally:
    """Sums of losses that grow by repeats and by trials, so that the whole table is never held."""

    def __init__(self) -> None:
        self._optimum = np.empty(0)
        self._by_trial = np.empty(0)
        self._by_repeat: list[float] = []
        self._squares = 0.0

    def extend(self, optimum: Floats) -> None:
        """Set the optimum of all trials so far."""
        self._optimum = optimum
        self._by_trial = np.pad(self._by_trial, (0, len(optimum) - len(self._by_trial)))

    def add(self, repeat: int, first_trial: int, values: Floats) -> None:
        """Add one repeat's values from ``first_trial`` to the last. New repeats come in order."""
        optimum = self._optimum[first_trial:]
        loss = optimum - values
        loss[np.abs(loss) <= _ROUNDING * optimum] = 0
        if repeat == len(self._by_repeat):
            self._by_repeat.append(0.0)
        self._by_repeat[repeat] += float(loss.sum())
        self._by_trial[first_trial:] += loss
        self._squares += float(np.square(loss).sum())

    def sample(self, *, certain: bool, rare: tuple[float, float] = (0.0, 0.0)) -> Sample:
        repeats, trials = len(self._by_repeat), len(self._optimum)
        loss, repeat_loss = self._by_trial / repeats, np.array(self._by_repeat) / trials
        explained = repeats * np.square(loss).sum() + repeats * trials * repeat_loss.var()
        freedom = (repeats - 1) * (trials - 1)
        interaction = max(0.0, float(self._squares - explained)) / freedom if freedom else 0.0
        return Sample(self._optimum, loss, repeat_loss, interaction, certain, rare)


def rare_mass(graph: Graph, trials: int, plans: Sequence[Ints] | None) -> tuple[float, float]:
    """`Sample.rare`, of the heaviest rare edges that together are seldom seen. Without plans, either may be so."""
    if not graph.m or graph.p_edge.min() * graph.p_vertex.min() ** 2 >= min(_RARE, _FEW / trials):
        return 0.0, 0.0
    chance = graph.p_realized
    rare = np.flatnonzero((chance < min(_RARE, _FEW / trials)) & (chance > 0))
    rare = rare[np.argsort(-graph.weight[rare], kind="stable")]
    rare = rare[np.cumsum(chance[rare]) * trials < _FEW]
    mass = chance[rare] * graph.weight[rare] ** 2
    if plans is None:
        return float(mass.sum()), float(mass.sum())
    tested = np.mean([np.isin(rare, plan) for plan in plans], axis=0)
    return float(mass @ tested), float(mass @ (1 - tested))

"""What is kept of an algorithm's values: enough for intervals, and for paired comparisons.

Every repeat of a sparsifier is scored on every trial, which makes a table. Its entries are
*losses*: what the plan fell short of that trial's optimum. The table may be large, so a `Tally`
keeps only sums while `study/measure.py` fills it, and a `Sample` holds its mean for each trial and
for each repeat. A run folder saves the sample with its row.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from smbench.model.arrays import Floats, Ints
from smbench.model.graph import Graph

_ROUNDING = 1e-11  # two sums of the same weights in another order differ by less than this share
_RARE_CHANCE = 0.1  # an edge with a higher chance never counts as rare
_FEW_APPEARANCES = 25  # if edges exist fewer times in all trials, their variance is unreliable


@dataclass(frozen=True, eq=False)
class Sample:
    """One algorithm's losses on one problem, by trial and by repeat.

    Example:
        >>> import numpy as np
        >>> from smbench.problem.statistics.sample import Sample
        >>> optimum, loss = np.array([4.0, 6.0]), np.array([0.0, 1.0])
        >>> Sample(optimum, loss, repeat_loss=np.array([0.5]), interaction=0.0).ratio
        0.9
    """

    optimum: Floats
    """The optimum in each trial."""
    loss: Floats
    """What the algorithm fell short by in each trial, averaged over the repeats."""
    repeat_loss: Floats
    """What it fell short by in each repeat, averaged over the trials."""
    interaction: float
    """The mean square of the part of the losses that neither the trial nor the repeat explains."""
    certain: bool = False
    """Whether trials add no error: they were enumerated, or nothing is random or can be lost."""
    rare: tuple[float, float] = (0.0, 0.0)
    """The variance from heavy edges that few trials hold: of the tested ones, and of the others.

    Each is the sum of those edges' chances times their squared weights.
    """
    slack: float = 0.0
    """The share by which each value and each optimum may be short of the best."""

    # These means are kept, as each comparison with another sample needs them several times.

    @cached_property
    def mean_optimum(self) -> np.float64:
        """The mean of `optimum`."""
        return np.float64(self.optimum.mean())

    @cached_property
    def share_lost(self) -> np.float64:
        """The mean loss divided by the mean optimum."""
        return np.float64(self.loss.mean()) / self.mean_optimum

    @property
    def ratio(self) -> float | None:
        """The mean value divided by the mean optimum, or None if that is 0."""
        if self.mean_optimum > 0:
            return min(1.0, float(1 - self.share_lost))
        return None


class Tally:
    """Sums of losses that grow by repeats and by trials, so the whole table is never held."""

    def __init__(self) -> None:
        self._optimum = np.empty(0)
        self._sum_by_trial = np.empty(0)
        self._sum_by_repeat: list[float] = []
        self._sum_of_squares = 0.0

    def extend(self, optimum: Floats) -> None:
        """Make room for more trials, given the optimum of each trial so far, old and new."""
        self._optimum = optimum
        new_trials = len(optimum) - len(self._sum_by_trial)
        self._sum_by_trial = np.pad(self._sum_by_trial, (0, new_trials))

    def add(self, repeat: int, first_trial: int, values: Floats) -> None:
        """Add one repeat's values, from ``first_trial`` to the last. New repeats come in order."""
        optimum = self._optimum[first_trial:]
        loss = optimum - values
        # A plan that matches the optimum must lose exactly 0, in spite of rounding.
        loss[np.abs(loss) <= _ROUNDING * optimum] = 0

        if repeat == len(self._sum_by_repeat):
            self._sum_by_repeat.append(0.0)
        self._sum_by_repeat[repeat] += float(loss.sum())
        self._sum_by_trial[first_trial:] += loss
        self._sum_of_squares += float(np.square(loss).sum())

    def sample(self, *, certain: bool, rare: tuple[float, float] = (0.0, 0.0)) -> Sample:
        """Return the sample of a table that is full. The arguments become its fields."""
        repeats = len(self._sum_by_repeat)
        trials = len(self._optimum)
        loss = self._sum_by_trial / repeats
        repeat_loss = np.array(self._sum_by_repeat) / trials

        # This is the residual mean square of a two-way analysis of variance.
        explained = repeats * np.square(loss).sum() + repeats * trials * repeat_loss.var()
        residual = max(0.0, float(self._sum_of_squares - explained))
        freedom = (repeats - 1) * (trials - 1)
        interaction = residual / freedom if freedom else 0.0
        return Sample(self._optimum, loss, repeat_loss, interaction, certain, rare)


def rare_mass(graph: Graph, trials: int, plans: Sequence[Ints] | None) -> tuple[float, float]:
    """Return `Sample.rare`, from the heaviest rare edges that even together are seldom seen.

    An edge counts as tested in the share of the ``plans`` that hold it. An adaptive algorithm has
    no plans, and then each edge counts both as tested and as untested.
    """
    if not graph.m:
        return 0.0, 0.0
    rare_below = min(_RARE_CHANCE, _FEW_APPEARANCES / trials)
    lowest_chance = graph.p_edge.min() * graph.p_vertex.min() ** 2
    if lowest_chance >= rare_below:
        return 0.0, 0.0

    chance = graph.p_realized
    rare = np.flatnonzero((chance < rare_below) & (chance > 0))
    rare = rare[np.argsort(-graph.weight[rare], kind="stable")]
    # Keep the heaviest, as long as together they are expected to exist only a few times.
    rare = rare[np.cumsum(chance[rare]) * trials < _FEW_APPEARANCES]
    mass = chance[rare] * graph.weight[rare] ** 2
    if plans is None:
        return float(mass.sum()), float(mass.sum())

    share_tested = np.mean([np.isin(rare, plan) for plan in plans], axis=0)
    return float(mass @ share_tested), float(mass @ (1 - share_tested))

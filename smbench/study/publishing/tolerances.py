"""How closely a saved number must agree with the one that `verify` computes.

An honest run must verify on any processor. So all numbers may differ by rounding. On a pool, the
solver may also have found other packings than it finds here, for two reasons: it may stop anywhere
within its *gap* of the best, which is a share of the weight, and it may choose another of several
equally good packings.

`agreement.py` and `effort.py` use these tolerances.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from smbench.model.arrays import Floats
from smbench.problem.statistics.intervals import influence, standard_error
from smbench.problem.statistics.sample import Sample
from smbench.problem.years.problem import Years
from smbench.study.cells import Cell
from smbench.study.measure import Measured
from smbench.study.publishing.ties import with_other_ties
from smbench.workers.scheduler import Job

Scoring = Callable[[Cell], Job[Measured]]
"""A function that scores one row's saved tests on the problem of any cell."""

# The rounding of sums, which another machine may take in another order.
_RELATIVE_ROUNDING = 1e-7
_ABSOLUTE_ROUNDING = 1e-9

# A *shuffle* scores a row again with all ties broken at random: see `ties.py`. Another processor
# breaks only a few ties differently. So it hardly ever moves a row's numbers twice as far as the
# farthest of 16 shuffles does.
_SHUFFLES = 16
_TIMES_THE_FARTHEST = 2


def agree(said: Any, true: Any, typical_size: float) -> bool:
    """Return whether two numbers, or lists or dictionaries of them, are equal up to rounding.

    Near 0 a relative tolerance allows nothing, so there the tolerance is a share of the
    ``typical_size`` of such numbers. Texts and ``None`` must be equal exactly.
    """
    if isinstance(said, str | None) or isinstance(true, str | None):
        return bool(said == true)

    absolute = _ABSOLUTE_ROUNDING * typical_size
    if isinstance(true, int | float):
        return math.isclose(said, true, rel_tol=_RELATIVE_ROUNDING, abs_tol=absolute)
    if len(said) != len(true):
        return False
    if isinstance(true, dict):
        return all(key in said and agree(said[key], true[key], typical_size) for key in true)
    if isinstance(true, list) and any(isinstance(item, dict) for item in true[:1]):
        return all(agree(*pair, typical_size) for pair in zip(said, true, strict=True))
    return bool(np.allclose(np.array(said, float), true, _RELATIVE_ROUNDING, absolute))


def are_within_gap(gap: float, first: Any, second: Any) -> bool:
    """Return whether two arrays can hold the values of the same solves.

    Each solve may fall short of the best by the share ``gap``.
    """
    larger = np.maximum(first, second)
    allowed = (gap + _RELATIVE_ROUNDING) * larger + _ABSOLUTE_ROUNDING * larger.max()
    return bool((np.abs(first - second) <= allowed).all())


def excuse_by_other_packings(
    said: Sample, true: Sample, cell: Cell, score: Scoring
) -> Job[str | None]:
    """Say how other packings explain why the saved values differ from ours, if they do.

    ``said`` has the saved values of a row's trials, and ``true`` those that ``score`` gave on the
    row's ``cell``. The words returned are for `Agreement.how_closely`, in `agreement.py`.
    """
    problem = cell.problem
    gap = problem.solver.slack
    if said.ratio is None or true.ratio is None:
        return None
    # Ties do not change an optimum, so only the gap can excuse a difference in those.
    if not are_within_gap(gap, said.optimum, true.optimum):
        return None

    # The gap counts twice, as it may lower the values on one machine and the optima on the other.
    beyond_gap = _distances(said, true) - 2 * gap
    gap_suffices = gap and (beyond_gap <= 0).all()
    if gap_suffices and are_within_gap(gap, _values_of(said), _values_of(true)):
        return f" within the gap of {gap:g}"

    # Ties excuse nothing if the rules make them harmless, or if all machines break them alike.
    if not problem.rules.ties_matter or problem.solver.has_portable_ties:
        return None
    # A replay over years follows the saved matchings, so it has broken ties as the run did.
    if isinstance(problem, Years):
        return None
    farthest = np.zeros(len(beyond_gap))
    for seed in range(_SHUFFLES):
        shuffled = yield from score(with_other_ties(cell, seed))
        assert shuffled.sample
        farthest = np.maximum(farthest, _distances(shuffled.sample, true))
        if (beyond_gap <= _TIMES_THE_FARTHEST * farthest + _ABSOLUTE_ROUNDING).all():
            return " as closely as the ties between packings allow"
    return None


def _values_of(sample: Sample) -> Floats:
    """Return what the algorithm's tests were worth in each trial."""
    return sample.optimum - sample.loss


def _distances(first: Sample, second: Sample) -> Floats:
    """Return how far apart two samples are in their ratio, and in the figures behind its interval.

    The second number is the largest distance in any of those figures. We do not compare the ends of
    the interval, as with few repeats a slight change moves them far.
    """
    in_ratio = abs((first.ratio or 0) - (second.ratio or 0))
    in_figures = np.abs(_figures_behind_interval(first) - _figures_behind_interval(second))
    return np.array([in_ratio, in_figures.max()])


def _figures_behind_interval(sample: Sample) -> Floats:
    """Return each repeat's loss, and the errors from the trials and from the interaction.

    The interaction is the part of the losses that neither the trial nor the repeat explains. All
    figures are shares of the mean optimum.
    """
    optimum = sample.optimum.mean()
    repeats = len(sample.repeat_loss)
    trials = len(sample.optimum)
    error_of_trials = standard_error(influence(sample))
    error_of_interaction = math.sqrt(sample.interaction / (repeats * trials)) / optimum
    return np.array([*sample.repeat_loss / optimum, error_of_trials, error_of_interaction])

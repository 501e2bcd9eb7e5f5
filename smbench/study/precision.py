"""Choosing how many trials and repeats to add, until a row's interval is as narrow as asked.

With ``--precision``, `measure.py` calls `next_size` after each step. The *margin* is half the width
of the interval. Its square is the sum of a part from the trials and a part from the repeats, and
each part halves when its count doubles. Each part may take half of the allowed square, or more if
the other needs less.

The sizes come from estimated variances and never from the ratio itself, so stopping in this way
does not harm the interval's coverage.
"""

import math
from typing import NamedTuple

import numpy as np

from smbench.base.settings import MAX_REPEATS, MAX_TRIALS
from smbench.problem.statistics.intervals import ratio_interval, repeat_spread, trial_spread
from smbench.problem.statistics.sample import Sample

_LEAST_REPEATS = 10
"""With fewer repeats of a randomized algorithm, a small variance cannot be trusted."""
_AIMED_SHARE = 0.95
"""The share of the allowed margin to aim for. A lower aim takes more work, but fewer steps."""
_MOST_GROWTH = 4
"""The largest factor by which a count grows before the variances are estimated again."""
_MOST_VALUES = 2e9
"""The most trials times repeats. Beyond this, the precision is given up."""


class SampleSize(NamedTuple):
    """How many trials and repeats a measurement has."""

    trials: int
    repeats: int


def next_size(sample: Sample, precision: float, *, randomized: bool) -> SampleSize | None:
    """Return the size to grow a sample to, or ``None`` if it is precise enough or never will be.

    Args:
        precision: The largest margin that the user accepts.
        randomized: Whether the algorithm's repeats can differ.
    """
    interval = ratio_interval(sample)
    if interval is None:
        return None
    size = SampleSize(trials=len(sample.optimum), repeats=len(sample.repeat_loss))
    if randomized and size.repeats < _LEAST_REPEATS:
        return size._replace(repeats=_LEAST_REPEATS)

    is_precise = interval.high - interval.low <= 2 * precision
    # The slack is the part of the margin that is due to an inexact solver. No sample shrinks it.
    if is_precise or sample.slack >= precision:
        return None

    larger = _grown(size, sample, allowed_margin=precision - sample.slack)
    if larger == size or larger.trials * larger.repeats > _MOST_VALUES:
        return None
    return larger


def _grown(size: SampleSize, sample: Sample, allowed_margin: float) -> SampleSize:
    """Return ``size`` after one step towards the allowed margin, within the limits on counts."""
    allowed_square = (_AIMED_SHARE * allowed_margin) ** 2
    from_trials = trial_spread(sample).squared_margin()
    from_repeats = repeat_spread(sample).squared_margin()

    # By what factor each count must grow, for its part to fit into its share of the square.
    trial_factor = from_trials / max(allowed_square / 2, allowed_square - from_repeats)
    repeat_factor = from_repeats / max(allowed_square / 2, allowed_square - from_trials)

    repeat_factor = np.clip(repeat_factor, 1, _MOST_GROWTH)
    repeats = min(MAX_REPEATS, math.ceil(size.repeats * repeat_factor))

    # If the repeats do not grow, the trials must. They grow by doublings, so that cells with
    # different numbers of trials can share the tasks of the optimum.
    least_trial_factor = 1 if repeats > size.repeats else 2
    trial_factor = np.clip(trial_factor, least_trial_factor, _MOST_GROWTH)
    doublings = math.ceil(math.log2(trial_factor))
    trials = size.trials * 2**doublings
    # More trials do not help a certain sample, in which they add no error.
    if sample.certain or trials > MAX_TRIALS:
        trials = size.trials
    return SampleSize(trials, repeats)

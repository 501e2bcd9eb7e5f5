"""Choosing the size of a sample."""

import math

import numpy as np

from smbench.base.settings import MAX_REPEATS, MAX_TRIALS
from smbench.problem.statistics.intervals import (
    ratio_interval,
    repeat_spread,
    trial_spread,
)
from smbench.problem.statistics.sample import Sample
from smbench.study.study import Study

_MOST_VALUES = 2e9  # trials times repeats, at which the pursuit of a precision ends


def _next_size(study: Study, sample: Sample, randomized: bool) -> tuple[int, int] | None:
    """Give trials and repeats each half of the squared margin, or what the other does not need.

    Sizes come from estimated variances and never from the ratio, so stopping keeps the coverage.
    """
    interval, trials, repeats = ratio_interval(sample), len(sample.optimum), len(sample.repeat_loss)
    if interval is None or study.precision is None:
        return None
    if randomized and repeats < 10:  # too few to trust a small variance
        return trials, 10
    if interval.high - interval.low <= 2 * study.precision or sample.slack >= study.precision:
        return None
    goal = (0.95 * (study.precision - sample.slack)) ** 2
    by_trials, by_repeats = (
        trial_spread(sample).squared_margin(),
        repeat_spread(sample).squared_margin(),
    )
    trial_excess = by_trials / max(goal / 2, goal - by_repeats)
    repeat_excess = by_repeats / max(goal / 2, goal - by_trials)
    more_repeats = min(MAX_REPEATS, math.ceil(repeats * np.clip(repeat_excess, 1, 4)))
    doublings = math.ceil(math.log2(np.clip(trial_excess, 1 if more_repeats > repeats else 2, 4)))
    more_trials = (
        trials if sample.certain or trials << doublings > MAX_TRIALS else trials << doublings
    )
    grown = more_trials, more_repeats
    return (
        grown if grown != (trials, repeats) and more_trials * more_repeats <= _MOST_VALUES else None
    )

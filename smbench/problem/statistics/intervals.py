"""Intervals for a ratio of means, and for the difference of two.

Every repeat is scored on the same trials, so repeats and trials are crossed random effects, and the
variance has a part from each. Each part gets its own Student quantile (Banerjee 1961), which stays honest
with few repeats, where Satterthwaite's pooled degrees of freedom do not.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from smbench.model.arrays import Floats
from smbench.problem.statistics.sample import Sample

ALPHA = 0.05
_NORMAL = 1.959964  # its quantile


class Interval(NamedTuple):
    value: float
    low: float
    high: float


class Spread(NamedTuple):
    """A variance, and the number of observations from which it was estimated."""

    variance: float
    observations: int

    def squared_margin(self, alpha: float = ALPHA) -> float:
        return (
            self.variance * student(max(self.observations - 1, 1), alpha) ** 2
            if self.variance > 0
            else 0.0
        )


@functools.cache
def student(freedom: int, alpha: float) -> float:
    from scipy.special import stdtrit

    return -float(stdtrit(freedom, alpha / 2))


def influence(sample: Sample) -> Floats:
    """Each trial's influence on the ratio, to first order (the delta method)."""
    best = sample.optimum.mean()
    return np.asarray((sample.loss.mean() / best * sample.optimum - sample.loss) / best)


def spread_of_mean(values: Floats) -> Spread:
    varies = len(values) > 1 and values.min() != values.max()
    return Spread(float(values.var(ddof=1)) / len(values) if varies else 0.0, len(values))


def standard_error(values: Floats) -> float:
    return math.sqrt(spread_of_mean(values).variance)


def trial_spread(sample: Sample) -> Spread:
    if sample.certain:
        return Spread(0.0, len(sample.optimum))
    spread = spread_of_mean(influence(sample))
    return Spread(
        max(spread.variance, unseen_variance(sample, spread.variance)), spread.observations
    )


def unseen_variance(sample: Sample, seen: float) -> float:
    """The least variance of the ratio, for what may not have happened in any trial."""
    ratio, (tested, untested) = sample.ratio or 0, sample.rare
    rare = (tested * (1 - ratio) ** 2 + untested * ratio**2) / (
        len(sample.optimum) * sample.optimum.mean() ** 2
    )
    # If no trial differed from the others, that does not show that none can: allow for one more that does.
    one_more = (
        0 if seen > 1e-28 else (_NORMAL / (np.count_nonzero(sample.optimum) + _NORMAL**2)) ** 2
    )
    return 0.0 if sample.certain else float(max(rare, one_more))


def repeat_spread(sample: Sample) -> Spread:
    """The part due to the sparsifier's own randomness, less the noise that `trial_spread` already has."""
    best, (variance, repeats) = sample.optimum.mean(), spread_of_mean(sample.repeat_loss)
    noise = sample.interaction / (repeats * len(sample.optimum))
    return Spread(float(max(0.0, variance - noise) / best / best), repeats)


def ratio_interval(sample: Sample) -> Interval | None:
    """The ratio and its 95% interval; ``None`` if the optimum is 0."""
    interval = _sampling_interval(sample)
    return interval and widened(interval, sample.slack * interval.high)


def widened(interval: Interval, slack: float, lowest: float = 0.0) -> Interval:
    return Interval(
        interval.value, max(lowest, interval.low - slack), min(1.0, interval.high + slack)
    )


def _sampling_interval(sample: Sample) -> Interval | None:
    if (ratio := sample.ratio) is None:
        return None
    squared = trial_spread(sample).squared_margin() + repeat_spread(sample).squared_margin()
    if squared == 0 or not 0 < ratio < 1:
        return Interval(
            ratio, max(0.0, ratio - math.sqrt(squared)), min(1.0, ratio + math.sqrt(squared))
        )
    from scipy.special import betaincinv

    # The binomial interval of equal margin (Korn and Graubard 1998) leans away from 1, where losses are skewed.
    size = min(1e13, _NORMAL**2 * ratio * (1 - ratio) / squared)
    kept, lost = size * ratio, size * (1 - ratio)
    low, high = betaincinv([kept, kept + 1], [lost + 1, lost], [ALPHA / 2, 1 - ALPHA / 2])
    return Interval(ratio, min(ratio, float(low)), max(ratio, float(high)))


def difference_interval(
    first: Sample, second: Sample, alpha: float, *, same_trials: bool, same_generators: bool = False
) -> Interval | None:
    """``first`` less ``second``, paired by trial and by repeat where they share those."""
    if first.ratio is None or second.ratio is None:
        return None
    spreads = [trial_spread(first), trial_spread(second)]
    if same_trials and len(first.optimum) > 1 and len(second.optimum) > 1:
        spreads = [_paired_trial_spread(first, second)]
    if not (first.certain or second.certain):
        hidden = unshared_variance(influence(first), influence(second)) - sum(
            spread.variance for spread in spreads
        )
        spreads.append(Spread(max(0.0, hidden), min(len(first.optimum), len(second.optimum))))
    if same_generators and len(first.repeat_loss) == len(second.repeat_loss):
        gaps = first.repeat_loss / first.optimum.mean() - second.repeat_loss / second.optimum.mean()
        spreads.append(spread_of_mean(gaps))
    else:
        spreads += [repeat_spread(first), repeat_spread(second)]
    difference = first.ratio - second.ratio
    margin = math.sqrt(sum(spread.squared_margin(alpha) for spread in spreads)) + max(
        1e-12, first.slack, second.slack
    )
    return Interval(difference, max(-1.0, difference - margin), min(1.0, difference + margin))


def _paired_trial_spread(first: Sample, second: Sample) -> Spread:
    """The shorter sample's trials are the first of the longer one's."""
    short, long = sorted((influence(first), influence(second)), key=len)
    shared = spread_of_mean(short - long[: len(short)] * (len(short) / len(long)))
    unshared = spread_of_mean(long).variance * (1 - len(short) / len(long))
    return Spread(max(shared.variance + unshared, rare_difference(first, second)), len(short))


def unshared_variance(first: Floats, second: Floats) -> float:
    """The least variance of a difference of two means, if equal algorithms had these influences on unequal trials.

    It goes by the longer sample, since a short one may have met none of the rare losses.
    """
    short, long = sorted((first, second), key=len)
    return spread_of_mean(long).variance * (len(long) / len(short) - 1) if len(short) > 1 else 0.0


def rare_difference(first: Sample, second: Sample) -> float:
    """The least variance of a difference, for the heavy, rare edges that only one of two tests."""
    return float(
        abs(first.rare[1] - second.rare[1]) / (len(first.optimum) * first.optimum.mean() ** 2)
    )

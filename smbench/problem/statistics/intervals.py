"""Confidence intervals for one algorithm's ratio on one graph, and for the difference of two.

A ratio has two sources of error: which trials were drawn, and the luck of the sparsifier in its
repeats. Every repeat is scored on the same trials, so the variance has a part from each of the two
(they are *crossed random effects*). Such a part is a `Spread`.

A *margin* is half an interval's width. Each part gets its own Student quantile, and the squared
margins are then added (Banerjee 1961). With few repeats that interval still covers as often as it
should, whereas one with Satterthwaite's pooled degrees of freedom does not. `study/` calls this for
each row, and to compare two rows.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from smbench.model.arrays import Floats
from smbench.problem.statistics.sample import Sample

ALPHA = 0.05
"""The chance that an interval misses the true value."""
ROUNDING = 1e-12
"""The least margin of a difference, so that rounding never tells equal ratios apart."""

_NORMAL_QUANTILE = 1.959964  # at 1 - ALPHA / 2
_NO_VARIANCE = 1e-28  # a variance up to this is only rounding
_MOST_FLIPS = 1e13  # a cap on the size of the binomial sample that stands in for a tiny variance


class Interval(NamedTuple):
    """An estimate with its confidence interval.

    Example:
        >>> from smbench.problem.statistics.intervals import Interval
        >>> difference = Interval(value=0.02, low=0.01, high=0.03)
        >>> difference.low > 0
        True
    """

    value: float
    """The estimate."""
    low: float
    """The lower end of the interval."""
    high: float
    """The upper end of the interval."""


class Spread(NamedTuple):
    """One part of an estimate's variance, and how many observations it was estimated from."""

    variance: float
    observations: int

    def squared_margin(self, alpha: float = ALPHA) -> float:
        """Return the square of the interval's half width, if this were the only part."""
        if self.variance > 0:
            freedom = max(self.observations - 1, 1)
            return self.variance * student(freedom, alpha) ** 2
        return 0.0


@functools.cache
def student(freedom: int, alpha: float) -> float:
    """Return Student's quantile for a two-sided interval that misses with the chance ``alpha``."""
    from scipy.special import stdtrit

    return -float(stdtrit(freedom, alpha / 2))


def spread_of_mean(values: Floats) -> Spread:
    """Return the variance of the mean of independent values. It is exactly 0 if all are equal."""
    count = len(values)
    if count <= 1 or not np.count_nonzero(values != values[0]):
        return Spread(0.0, count)

    # These are the steps of `values.var(ddof=1)`, whose checks take longer than 1,000 values do.
    deviations = values - values.sum() / count
    squares = np.square(deviations, out=deviations)
    variance = float(squares.sum()) / (count - 1)
    return Spread(variance / count, count)


def standard_error(values: Floats) -> float:
    """Return the standard error of the mean of independent values."""
    return math.sqrt(spread_of_mean(values).variance)


def influence(sample: Sample) -> Floats:
    """Return each trial's influence on the ratio.

    To first order, the ratio's error is the mean of these numbers. This is the delta method.
    """
    return np.asarray((sample.share_lost * sample.optimum - sample.loss) / sample.mean_optimum)


def trial_spread(sample: Sample) -> Spread:
    """Return the part of the ratio's variance that is due to which trials were drawn."""
    if sample.certain:
        return Spread(0.0, len(sample.optimum))
    seen = spread_of_mean(influence(sample))
    variance = max(seen.variance, unseen_variance(sample, seen.variance))
    return Spread(variance, seen.observations)


def unseen_variance(sample: Sample, seen: float) -> float:
    """Return a floor for the ratio's variance, which allows for what no trial may have shown.

    ``seen`` is the variance that the trials do show.
    """
    if sample.certain:
        return 0.0

    # A heavy, rare edge pulls the ratio towards 1 if it is tested, and else towards 0.
    # `sample.rare` has the variance from such edges, for the tested ones and for the others.
    ratio = sample.ratio or 0
    tested, untested = sample.rare
    rare_mass = tested * (1 - ratio) ** 2 + untested * ratio**2
    of_rare_edges = rare_mass / (len(sample.optimum) * sample.mean_optimum**2)
    if seen > _NO_VARIANCE:
        return float(of_rare_edges)

    # No trial differed from the others, but that does not show that none can. So allow for one more
    # trial that does.
    useful_trials = np.count_nonzero(sample.optimum)
    of_one_more = (_NORMAL_QUANTILE / (useful_trials + _NORMAL_QUANTILE**2)) ** 2
    return float(max(of_rare_edges, of_one_more))


def repeat_spread(sample: Sample) -> Spread:
    """Return the part of the ratio's variance that is due to the sparsifier's own randomness.

    Repeats also differ by their luck on these trials. `trial_spread` counts that luck already, so
    it is taken off here.
    """
    variance, repeats = spread_of_mean(sample.repeat_loss)
    noise = sample.interaction / (repeats * len(sample.optimum))
    mean_optimum = sample.mean_optimum
    return Spread(float(max(0.0, variance - noise) / mean_optimum / mean_optimum), repeats)


def ratio_interval(sample: Sample) -> Interval | None:
    """Return the ratio with its 95% interval, or None if the optimum is 0.

    The interval also allows for a solver that may have fallen short of the best.
    """
    interval = _sampling_interval(sample)
    if interval is None:
        return None
    slack = sample.slack * interval.high  # `sample.slack` is the share that it may be short by
    return Interval(interval.value, max(0.0, interval.low - slack), min(1.0, interval.high + slack))


def _sampling_interval(sample: Sample) -> Interval | None:
    """Return the ratio with the interval for its sampling error, or None if the optimum is 0."""
    ratio = sample.ratio
    if ratio is None:
        return None

    squared_margin = trial_spread(sample).squared_margin() + repeat_spread(sample).squared_margin()
    if squared_margin == 0 or not 0 < ratio < 1:
        margin = math.sqrt(squared_margin)
        return Interval(ratio, max(0.0, ratio - margin), min(1.0, ratio + margin))

    from scipy.special import betaincinv

    # Find how many coin flips would give the same margin, and take the binomial interval for that
    # many (Korn and Graubard 1998). It leans away from 1, where losses are rare and so are skewed.
    flips = min(_MOST_FLIPS, _NORMAL_QUANTILE**2 * ratio * (1 - ratio) / squared_margin)
    kept = flips * ratio
    lost = flips * (1 - ratio)
    low, high = betaincinv([kept, kept + 1], [lost + 1, lost], [ALPHA / 2, 1 - ALPHA / 2])
    return Interval(ratio, min(ratio, float(low)), max(ratio, float(high)))


def difference_interval(
    first: Sample, second: Sample, alpha: float, *, same_trials: bool, same_generators: bool = False
) -> Interval | None:
    """Return the first ratio less the second, with its interval, or None if either has no ratio.

    With ``same_trials``, both met the same realizations, and are paired by trial. With
    ``same_generators``, their repeats had the same random numbers, and are paired by repeat.
    """
    if first.ratio is None or second.ratio is None:
        return None
    spreads = [
        *_trial_spreads_of_difference(first, second, is_paired=same_trials),
        *_repeat_spreads_of_difference(first, second, is_paired=same_generators),
    ]
    sampling_margin = math.sqrt(sum(spread.squared_margin(alpha) for spread in spreads))
    margin = sampling_margin + max(ROUNDING, first.slack, second.slack)

    difference = first.ratio - second.ratio
    return Interval(difference, max(-1.0, difference - margin), min(1.0, difference + margin))


def _trial_spreads_of_difference(first: Sample, second: Sample, *, is_paired: bool) -> list[Spread]:
    fewest_trials, most_trials = sorted((len(first.optimum), len(second.optimum)))
    if is_paired and fewest_trials > 1:
        spreads = [_paired_trial_spread(first, second)]
    else:
        spreads = [trial_spread(first), trial_spread(second)]

    if fewest_trials < most_trials and not (first.certain or second.certain):
        # Top the variance up to what unequal numbers of trials must cause.
        least = unshared_variance(influence(first), influence(second))
        missing = least - sum(spread.variance for spread in spreads)
        spreads.append(Spread(max(0.0, missing), fewest_trials))
    return spreads


def _repeat_spreads_of_difference(
    first: Sample, second: Sample, *, is_paired: bool
) -> list[Spread]:
    if is_paired and len(first.repeat_loss) == len(second.repeat_loss):
        first_shares_lost = first.repeat_loss / first.mean_optimum
        second_shares_lost = second.repeat_loss / second.mean_optimum
        return [spread_of_mean(first_shares_lost - second_shares_lost)]
    return [repeat_spread(first), repeat_spread(second)]


def _paired_trial_spread(first: Sample, second: Sample) -> Spread:
    """Return the trials' part of a difference's variance, where the two share their trials.

    If one has fewer, its trials are the first of the other's. The other's further trials add a
    variance of their own.
    """
    short, long = sorted((influence(first), influence(second)), key=len)
    shared_part = len(short) / len(long)
    variance = spread_of_mean(short - long[: len(short)] * shared_part).variance
    if len(short) < len(long):
        variance += spread_of_mean(long).variance * (1 - shared_part)
    return Spread(max(variance, rare_difference(first, second)), len(short))


def unshared_variance(first: Floats, second: Floats) -> float:
    """Return the least variance of a difference of two means that have unequal numbers of trials.

    The arguments are the trials' influences. Even equal algorithms would differ by this much. It
    goes by the longer sample, since a short one may have met none of the rare losses.
    """
    short, long = sorted((first, second), key=len)
    if len(short) <= 1:
        return 0.0
    return spread_of_mean(long).variance * (len(long) / len(short) - 1)


def rare_difference(first: Sample, second: Sample) -> float:
    """Return the least variance of a difference, from heavy, rare edges that only one tests."""
    _, first_untested = first.rare
    _, second_untested = second.rare
    scale = len(first.optimum) * first.mean_optimum**2
    return float(abs(first_untested - second_untested) / scale)

"""Confidence intervals for a mean over graphs.

A *family* is a set of graphs of one sort, and each is an *instance*. If their estimates were
independent, the spread between them would show all the error of their mean. But all instances use
the same random numbers for their trials, so their errors are correlated. In run folders of early
releases, their repeats share random numbers too.

So the variance has three parts, which `spreads_of` returns: that between instances, that which
their trials have in common, and that which their repeats have in common. A common part is the
variance of the mean over trials, or over repeats, less what the first part already has.

A trial's or a repeat's *influence* is its part in an estimate's error: to first order, the error is
the mean of the influences.

`study/runs/` calls this for the summary of a run, and for its ranking.
"""

import math
from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from smbench.model.arrays import Floats
from smbench.problem.statistics.intervals import (
    ROUNDING,
    Interval,
    Spread,
    influence,
    rare_difference,
    spread_of_mean,
    unseen_variance,
    unshared_variance,
)
from smbench.problem.statistics.sample import Sample

MANY_OBSERVATIONS = 1000  # with this many, Student's quantile is nearly the normal one
_CONFIDENCE = 0.9995  # of the F-test by which a common part counts as more than noise
_NO_VARIANCE = 1e-100
_FREEDOM_ROUNDING = 1e-9  # added to degrees of freedom, which may be just below a whole number


class Estimate(NamedTuple):
    """A ratio or a weighted sum of ratios, with what is needed to find its error."""

    value: float
    by_trial: Floats
    """Each trial's influence on the value. The variance of their mean is that of the value."""
    by_repeat: Floats
    """Each repeat's influence, likewise."""
    unseen: float
    """A floor for its variance, which allows for what no trial may have shown."""
    fewest_trials: float = math.inf
    """In a sum, the fewest trials of any term, which bound the degrees of freedom."""
    fewest_repeats: float = math.inf
    """Likewise for the repeats."""

    @staticmethod
    def of(sample: Sample) -> "Estimate":
        """Return the estimate of one instance's ratio."""
        by_trial = np.zeros(len(sample.optimum)) if sample.certain else influence(sample)
        return Estimate(
            value=sample.ratio or 0.0,
            by_trial=by_trial,
            by_repeat=-sample.repeat_loss / sample.mean_optimum,
            unseen=unseen_variance(sample, spread_of_mean(by_trial).variance),
        )


Families = Sequence[Sequence[Estimate]]


def blend(estimates: Sequence[Estimate], weights: Sequence[float]) -> Estimate:
    """Return a weighted sum of estimates.

    One that has fewer trials or repeats is taken to have met the first ones that the others met.
    """

    def weighted_sum(influences: list[Floats]) -> Floats:
        return np.asarray(np.dot(weights, _aligned(influences)))

    unseen_error = sum(
        weight * math.sqrt(term.unseen) for term, weight in zip(estimates, weights, strict=True)
    )
    return Estimate(
        value=float(np.dot(weights, [term.value for term in estimates])),
        by_trial=weighted_sum([term.by_trial for term in estimates]),
        by_repeat=weighted_sum([term.by_repeat for term in estimates]),
        unseen=unseen_error**2,
        fewest_trials=min(min(term.fewest_trials, _count(term.by_trial)) for term in estimates),
        fewest_repeats=min(min(term.fewest_repeats, _count(term.by_repeat)) for term in estimates),
    )


def gap(first: Estimate, second: Estimate) -> Estimate:
    """Return the first less the second, with at least the variance that unequal trials cause."""
    estimate = blend([first, second], [1, -1])
    if len(first.by_trial) == len(second.by_trial):
        return estimate

    seen = spread_of_mean(estimate.by_trial).variance
    least = unshared_variance(first.by_trial, second.by_trial)
    if 0 < seen < least:
        return estimate._replace(by_trial=estimate.by_trial * math.sqrt(least / seen))
    return estimate


def difference(first: tuple[Estimate, Sample], second: tuple[Estimate, Sample]) -> Estimate:
    """Return the `gap` of two algorithms on one instance, each given with its sample.

    The floor of its variance comes from the rare edges that only one of them tests.
    """
    first_estimate, first_sample = first
    second_estimate, second_sample = second
    estimate = gap(first_estimate, second_estimate)
    return estimate._replace(unseen=rare_difference(first_sample, second_sample))


def spreads_of(families: Families, weights: Sequence[float]) -> list[Spread]:
    """Return the three parts of the variance of a weighted sum of families' means.

    They are that between instances, and those that the trials and the repeats have in common.
    """
    means = [blend(family, [1 / len(family)] * len(family)) for family in families]
    whole = blend(means, weights)
    return [
        _spread_between_instances(families, weights),
        _common_spread(families, weights, whole, attrgetter("by_trial"), whole.fewest_trials),
        _common_spread(families, weights, whole, attrgetter("by_repeat"), whole.fewest_repeats),
    ]


def interval_of(
    value: float, spreads: Sequence[Spread], alpha: float, lowest: float = 0.0, slack: float = 0.0
) -> Interval:
    """Return a value with the interval that the parts of its variance give.

    ``lowest`` is the least that the value can be: 0 for a ratio, and -1 for a difference. ``slack``
    widens the interval, for a solver that may have fallen short.
    """
    is_difference = lowest < 0
    rounding = ROUNDING if is_difference else 0.0
    sampling_margin = math.sqrt(sum(spread.squared_margin(alpha) for spread in spreads))
    margin = sampling_margin + rounding + slack
    return Interval(value, max(lowest, value - margin), min(1.0, value + margin))


def _spread_between_instances(families: Families, weights: Sequence[float]) -> Spread:
    """Return the variance that the sum would have if all instances were independent."""
    spreads = []
    for family, weight in zip(families, weights, strict=True):
        between = spread_of_mean(np.array([estimate.value for estimate in family])).variance
        floor = sum(estimate.unseen for estimate in family) / len(family) ** 2
        # The floor is not estimated from the instances, so it needs no wide quantile.
        observations = len(family) if between > floor else MANY_OBSERVATIONS
        spreads.append(Spread(weight**2 * max(between, floor), observations))
    total = sum(spread.variance for spread in spreads)

    # These are Welch and Satterthwaite's degrees of freedom. They are found from the shares of the
    # total, as the square of a huge variance would overflow.
    freedom = 1.0
    if total > _NO_VARIANCE:
        freedom = 1 / sum((variance / total) ** 2 / (count - 1) for variance, count in spreads)
    return Spread(total, int(freedom + _FREEDOM_ROUNDING) + 1)


def _common_spread(
    families: Families,
    weights: Sequence[float],
    whole: Estimate,
    influences_of: Callable[[Estimate], Floats],
    fewest: float,
) -> Spread:
    """Return the variance that the instances have in common through their trials, or their repeats.

    ``influences_of`` picks which of the two. ``whole`` is the weighted sum of the families' means,
    and ``fewest`` is the fewest trials, or repeats, of any instance.
    """
    from scipy.special import fdtri

    # Where instances differ on the same trial, the spread between them has counted that already.
    counted = 0.0
    for family, weight in zip(families, weights, strict=True):
        if len(family) > 1:
            table = _aligned([np.asarray(influences_of(estimate)) for estimate in family])
            table = table - table.mean(axis=1, keepdims=True)
            disagreement = table.var(axis=0, ddof=1).mean()
            counted += weight**2 * disagreement / (len(family) * max(1, table.shape[1] - 1))

    influences = np.asarray(influences_of(whole))
    total = spread_of_mean(influences).variance
    observations = int(min(len(influences), fewest))

    # A part that may be mere noise would be much inflated by the quantile of two or three repeats.
    # So it gets that quantile only if it is clearly real.
    freedom = max(1, observations - 1)
    instance_freedom = max(1, sum(len(family) - 1 for family in families))
    is_clearly_real = total > counted * fdtri(freedom, freedom * instance_freedom, _CONFIDENCE)
    return Spread(max(0.0, total - counted), observations if is_clearly_real else MANY_OBSERVATIONS)


def _count(influences: Floats) -> float:
    """Return how many influences there are, or infinity for a single one.

    A single one, such as an adaptive algorithm's only repeat, must not bound the degrees of
    freedom.
    """
    return len(influences) if len(influences) > 1 else math.inf


def _aligned(rows: Sequence[Floats]) -> Floats:
    """Return rows of influences as a table, all at the length of the longest.

    A shorter row goes on with zeros, and is scaled so that its mean keeps its variance. To cut the
    longer rows instead would hide what their further trials changed, and equal algorithms would
    then seem to differ.
    """
    length = max(map(len, rows))

    def lengthened(row: Floats) -> Floats:
        if len(row) == length:
            return row
        if len(row) == 1:
            return np.broadcast_to(row, length)
        scale = math.sqrt(length * (length - 1) / (len(row) * (len(row) - 1)))
        return np.pad(scale * (row - row.mean()), (0, length - len(row)))

    return np.array([lengthened(row) for row in rows])

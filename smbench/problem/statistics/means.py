"""Intervals for a mean over instances.

The spread between instances has all the noise that is their own. But all instances toss the same coins, so their errors
are correlated, and that spread does not show it. In run folders of early releases they share generators too. The common
part is the variance of the mean over trials, or over repeats, less what the spread already has.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smbench.model.arrays import Floats
from smbench.problem.statistics.intervals import (
    Interval,
    Spread,
    influence,
    rare_difference,
    spread_of_mean,
    unseen_variance,
    unshared_variance,
)
from smbench.problem.statistics.sample import Sample

_SURE = 0.9995


class Estimate(NamedTuple):
    """One instance's estimate, and each trial's and each repeat's influence on it."""

    value: float
    by_trial: Floats
    by_repeat: Floats
    unseen: float
    """A floor for its variance."""
    fewest: tuple[float, float] = math.inf, math.inf
    """In a blend, the fewest trials and repeats of any part, which bound the degrees of freedom."""

    @staticmethod
    def of(sample: Sample) -> "Estimate":
        influences = np.zeros(len(sample.optimum)) if sample.certain else influence(sample)
        unseen = unseen_variance(sample, spread_of_mean(influences).variance)
        return Estimate(
            sample.ratio or 0.0, influences, -sample.repeat_loss / sample.optimum.mean(), unseen
        )


def blend(estimates: Sequence[Estimate], weights: Sequence[float]) -> Estimate:
    """A weighted sum. An estimate with fewer trials or repeats met the first of the others'."""

    def total(parts: list[Floats]) -> Floats:
        return np.asarray(np.dot(weights, _aligned(parts)))

    unseen = (
        sum(
            weight * math.sqrt(estimate.unseen)
            for estimate, weight in zip(estimates, weights, strict=True)
        )
        ** 2
    )
    value = float(np.dot(weights, [estimate.value for estimate in estimates]))
    by_trial, by_repeat = (
        total([u.by_trial for u in estimates]),
        total([u.by_repeat for u in estimates]),
    )
    trials = min(min(u.fewest[0], _count(u.by_trial)) for u in estimates)
    repeats = min(min(u.fewest[1], _count(u.by_repeat)) for u in estimates)
    return Estimate(value, by_trial, by_repeat, unseen, (trials, repeats))


def gap(first: Estimate, second: Estimate) -> Estimate:
    """The first less the second, with at least the variance that unequal numbers of trials cause."""
    both = blend([first, second], [1, -1])
    seen, least = (
        spread_of_mean(both.by_trial).variance,
        unshared_variance(first.by_trial, second.by_trial),
    )
    return (
        both._replace(by_trial=both.by_trial * math.sqrt(least / seen))
        if 0 < seen < least
        else both
    )


def difference(first: tuple[Estimate, Sample], second: tuple[Estimate, Sample]) -> Estimate:
    return gap(first[0], second[0])._replace(unseen=rare_difference(first[1], second[1]))


def _count(part: Floats) -> float:
    """One value stands for any number, as an adaptive algorithm's one repeat does."""
    return len(part) if len(part) > 1 else math.inf


def _aligned(parts: Sequence[Floats]) -> Floats:
    """At one length. A shorter part goes on with zeros, and is scaled so that its mean keeps its variance.

    Cutting the longer ones instead would hide what their further trials changed, and so part equal algorithms.
    """
    length = max(map(len, parts))

    def lengthened(part: Floats) -> Floats:
        if len(part) in (1, length):
            return np.broadcast_to(part, length)
        scale = math.sqrt(length * (length - 1) / (len(part) * (len(part) - 1)))
        return np.pad(scale * (part - part.mean()), (0, length - len(part)))

    return np.array([lengthened(part) for part in parts])


def spreads_of(families: Sequence[Sequence[Estimate]], weights: Sequence[float]) -> list[Spread]:
    """The parts of the variance of a weighted sum of families' means."""
    from scipy.special import fdtri

    means = [blend(estimates, [1 / len(estimates)] * len(estimates)) for estimates in families]
    own = []
    for estimates, weight in zip(families, weights, strict=True):
        between = spread_of_mean(np.array([estimate.value for estimate in estimates])).variance
        floor = sum(estimate.unseen for estimate in estimates) / len(estimates) ** 2
        own.append(
            Spread(weight**2 * max(between, floor), len(estimates) if between > floor else 1000)
        )
    variance = sum(spread.variance for spread in own)
    # Welch and Satterthwaite's degrees of freedom, from shares, as the square of a huge variance would overflow.
    freedom = 1 / sum((v / variance) ** 2 / (n - 1) for v, n in own) if variance > 1e-100 else 1
    spreads = [Spread(variance, int(freedom + 1e-9) + 1)]
    whole = blend(means, weights)
    for part in 1, 2:
        influences, counted = np.asarray(whole[part]), 0.0
        observations = int(min(len(influences), whole.fewest[part - 1]))
        for estimates, weight in zip(families, weights, strict=True):
            if len(estimates) > 1:
                table = _aligned([np.asarray(estimate[part]) for estimate in estimates])
                table = table - table.mean(axis=1, keepdims=True)
                counted += (
                    weight**2
                    * table.var(axis=0, ddof=1).mean()
                    / (len(estimates) * max(1, table.shape[1] - 1))
                )
        total = spread_of_mean(influences).variance
        # A part within its own noise would be much inflated by the quantile of two or three repeats.
        freedom = max(1, observations - 1)
        plain = total > counted * fdtri(
            freedom, freedom * max(1, sum(len(estimates) - 1 for estimates in families)), _SURE
        )
        spreads.append(Spread(max(0.0, total - counted), observations if plain else 1000))
    return spreads


def interval_of(
    value: float, spreads: Sequence[Spread], alpha: float, lowest: float = 0.0, slack: float = 0.0
) -> Interval:
    rounding = 1e-12 if lowest < 0 else 0.0  # so that equal means are never told apart
    margin = math.sqrt(sum(spread.squared_margin(alpha) for spread in spreads)) + rounding + slack
    return Interval(value, max(lowest, value - margin), min(1.0, value + margin))

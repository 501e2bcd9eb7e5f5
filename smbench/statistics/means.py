"""Intervals for a mean over instances.

The spread between instances has all the noise that is their own. But they share coins and generators, and what those
do to all alike is not in it. That part is the variance of the mean over trials, or repeats, less what the spread has.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smbench.model.graph import Floats
from smbench.statistics.intervals import Interval, Spread, influence, rare_difference, spread_of_mean, unseen_variance
from smbench.statistics.sample import Sample

_SURE = 0.9995


class Unit(NamedTuple):
    """One instance's estimate, and each trial's and each repeat's pull on it."""

    value: float
    by_trial: Floats
    by_repeat: Floats
    unseen: float
    """A floor for its variance."""

    @staticmethod
    def of(sample: Sample) -> "Unit":
        pulls = np.zeros(len(sample.optimum)) if sample.certain else influence(sample)
        unseen = unseen_variance(sample, spread_of_mean(pulls).variance)
        return Unit(sample.ratio or 0.0, pulls, -sample.repeat_loss / sample.optimum.mean(), unseen)


def blend(units: Sequence[Unit], weights: Sequence[float]) -> Unit:
    """A weighted sum, over the trials and repeats that all have."""

    def total(parts: list[Floats]) -> Floats:
        return np.asarray(np.dot(weights, _aligned(parts)))

    unseen = sum(weight * math.sqrt(unit.unseen) for unit, weight in zip(units, weights, strict=True)) ** 2
    value = float(np.dot(weights, [unit.value for unit in units]))
    return Unit(value, total([u.by_trial for u in units]), total([u.by_repeat for u in units]), unseen)


def difference(first: tuple[Unit, Sample], second: tuple[Unit, Sample]) -> Unit:
    return blend([first[0], second[0]], [1, -1])._replace(unseen=rare_difference(first[1], second[1]))


def _aligned(parts: Sequence[Floats]) -> Floats:
    """One value stands for all, as an adaptive algorithm's one repeat does."""
    length = min((len(part) for part in parts if len(part) > 1), default=1)
    return np.array([np.broadcast_to(part[:length], length) for part in parts])


def spreads_of(families: Sequence[Sequence[Unit]], weights: Sequence[float]) -> list[Spread]:
    """The parts of the variance of a weighted sum of families' means."""
    from scipy.special import fdtri

    own, means = [], [blend(units, [1 / len(units)] * len(units)) for units in families]
    for units, weight in zip(families, weights, strict=True):
        between = spread_of_mean(np.array([unit.value for unit in units])).variance
        floor = sum(unit.unseen for unit in units) / len(units) ** 2
        own.append(Spread(weight**2 * max(between, floor), len(units) if between > floor else 1000))
    variance = sum(spread.variance for spread in own)
    # Welch and Satterthwaite's degrees of freedom.
    freedom = variance**2 / sum(v**2 / (n - 1) for v, n in own) if variance > 1e-100 else 1
    spreads, whole = [Spread(variance, int(freedom + 1e-9) + 1)], blend(means, weights)
    for part in 1, 2:
        pulls, counted = np.asarray(whole[part]), 0.0
        for units, weight in zip(families, weights, strict=True):
            if len(units) > 1:
                table = _aligned([np.asarray(unit[part]) for unit in units])
                table = table - table.mean(axis=1, keepdims=True)
                counted += weight**2 * table.var(axis=0, ddof=1).mean() / (len(units) * max(1, table.shape[1] - 1))
        total = spread_of_mean(pulls).variance
        # A part within its own noise would be much inflated by the quantile of two or three repeats.
        freedom = max(1, len(pulls) - 1)
        plain = total > counted * fdtri(freedom, freedom * max(1, sum(len(units) - 1 for units in families)), _SURE)
        spreads.append(Spread(max(0.0, total - counted), len(pulls) if plain else 1000))
    return spreads


def interval_of(
    value: float, spreads: Sequence[Spread], alpha: float, lowest: float = 0.0, slack: float = 0.0
) -> Interval:
    margin = math.sqrt(sum(spread.squared_margin(alpha) for spread in spreads)) + 1e-12 * (lowest < 0) + slack
    return Interval(value, max(lowest, value - margin), min(1.0, value + margin))

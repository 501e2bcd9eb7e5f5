"""Which of many algorithms may be better than which, found for all pairs at once.

An interval for each pair of 1,000 algorithms would take minutes. But the variance of a difference
is var(a) + var(b) - 2 cov(a, b), and one product of matrices has the covariances of all pairs. That
gives a *least margin* for each pair: a number that the margin of its interval is sure to reach. If
the difference is no larger, the pair has no verdict and needs no interval.

This only rules pairs out. Every verdict still comes from `intervals.py` or `means.py`. A least
margin follows their formulas, but leaves out the parts that are seldom large. A *table* here has a
row and a column for each algorithm, and its entry ``[i, j]`` is about algorithm i less algorithm j.
`study/runs/family_contests.py` calls this.
"""

from collections.abc import Sequence

import numpy as np

from smbench.model.arrays import Bools, Floats, Ints
from smbench.problem.statistics.intervals import (
    ROUNDING,
    influence,
    repeat_spread,
    student,
    trial_spread,
)
from smbench.problem.statistics.means import MANY_OBSERVATIONS
from smbench.problem.statistics.sample import Sample

# A sum of products is off by at most this share of the sums of squares, for each of its terms. It
# is about 50 times the precision of a float.
_ERROR_PER_TERM = 1e-14


def may_lead_on_graph(
    samples: Sequence[Sample], alpha: float, *, same_trials: Bools, same_generators: Bools
) -> Bools:
    """Return a table that is true wherever `difference_interval` may lie above 0.

    ``same_trials`` and ``same_generators`` are tables of that function's arguments.
    """
    of_trials = _squared_trial_margins(samples, alpha, same_trials)
    of_repeats = _squared_repeat_margins(samples, alpha, same_generators)
    ratios = np.array([sample.ratio or 0.0 for sample in samples])
    slacks = np.array([sample.slack for sample in samples])
    return _exceeds_margin(ratios, of_trials + of_repeats, slacks)


def may_lead_on_family(samples: Sequence[Sequence[Sample]], alpha: float) -> Bools:
    """Return a table that is true wherever the interval of a mean difference may lie above 0.

    ``samples`` has a list for each algorithm, with its samples on the same two or more instances.
    Only the variance between the instances counts here, and not what they have in common.
    """
    ratios = np.array([[sample.ratio or 0.0 for sample in own] for own in samples])
    slacks = np.array([max(sample.slack for sample in own) for own in samples])
    instances = ratios.shape[1]
    between = _least_variances(ratios, ratios)
    floor = sum(map(_rare_differences, zip(*samples, strict=True))) / instances**2

    # The variance has the instances' wide quantile only where it is above its floor.
    wide = student(instances - 1, alpha)
    narrow = student(max(instances, MANY_OBSERVATIONS) - 1, alpha)
    squared_margins = np.where(between > floor, between * wide**2, floor * narrow**2)
    return _exceeds_margin(ratios.mean(axis=1), squared_margins, slacks)


def _exceeds_margin(ratios: Floats, squared_margins: Floats, slacks: Floats) -> Bools:
    """Return a table of whether a difference is above its least margin."""
    # An interval is widened by at least `ROUNDING`. Half of that is kept for the rounding here.
    widening = np.maximum.outer(slacks, slacks).clip(min=ROUNDING) - ROUNDING / 2
    margins = np.sqrt(squared_margins) + widening
    is_ruled_out = np.subtract.outer(ratios, ratios) <= margins
    return np.asarray(~is_ruled_out)  # so a margin that is no number rules nothing out


def _squared_trial_margins(samples: Sequence[Sample], alpha: float, same_trials: Bools) -> Floats:
    """Return a table of the least squared margins from which trials were drawn."""
    own = np.array([trial_spread(sample).squared_margin(alpha) for sample in samples])
    unpaired = np.add.outer(own, own)

    paired = unpaired.copy()  # and so it stays where one of the two has a single trial
    rare = _rare_differences(samples)
    groups = _by_length([influence(sample) for sample in samples])
    for index, (short_members, short) in enumerate(groups):
        shared_trials = short.shape[1]
        quantile = student(shared_trials - 1, alpha)
        for long_members, long in groups[index:]:
            shared_part = shared_trials / long.shape[1]
            of_shared = _least_variances(short, long[:, :shared_trials] * shared_part)
            of_further = long.var(axis=1) / long.shape[1] * (1 - shared_part)
            variances = of_shared + of_further

            short_first = np.ix_(short_members, long_members)
            long_first = np.ix_(long_members, short_members)
            paired[short_first] = np.maximum(variances, rare[short_first]) * quantile**2
            paired[long_first] = np.maximum(variances.T, rare[long_first]) * quantile**2
    return np.asarray(np.where(same_trials, paired, unpaired))


def _squared_repeat_margins(
    samples: Sequence[Sample], alpha: float, same_generators: Bools
) -> Floats:
    """Return a table of the least squared margins from the algorithms' own randomness."""
    own = np.array([repeat_spread(sample).squared_margin(alpha) for sample in samples])
    unpaired = np.add.outer(own, own)

    paired = unpaired.copy()  # and so it stays where the numbers of repeats differ, or are 1
    shares_lost = [sample.repeat_loss / sample.mean_optimum for sample in samples]
    for members, rows in _by_length(shares_lost):
        quantile = student(rows.shape[1] - 1, alpha)
        paired[np.ix_(members, members)] = _least_variances(rows, rows) * quantile**2
    return np.asarray(np.where(same_generators, paired, unpaired))


def _rare_differences(samples: Sequence[Sample]) -> Floats:
    """Return a table of `rare_difference`."""
    untested = np.array([sample.rare[1] for sample in samples])
    scales = np.array([len(sample.optimum) * sample.mean_optimum**2 for sample in samples])
    return np.asarray(np.abs(np.subtract.outer(untested, untested)) / scales[:, np.newaxis])


def _by_length(rows: Sequence[Floats]) -> list[tuple[Ints, Floats]]:
    """Return for each length above 1, in rising order, the rows' indices and the rows stacked."""
    lengths = np.array([len(row) for row in rows])
    groups: list[tuple[Ints, Floats]] = []
    for length in np.unique(lengths[lengths > 1]):
        members = np.flatnonzero(lengths == length)
        groups.append((members, np.array([rows[member] for member in members.tolist()])))
    return groups


def _least_variances(firsts: Floats, seconds: Floats) -> Floats:
    """Return `spread_of_mean`'s variance for each row of ``firsts`` less each row of ``seconds``.

    Nearly equal rows lose digits in this formula, so the most that rounding can add is taken off.
    """
    count = firsts.shape[1]
    squares = np.add.outer(np.vecdot(firsts, firsts), np.vecdot(seconds, seconds))
    squared_distances = squares - 2 * (firsts @ seconds.T)
    sums = np.subtract.outer(firsts.sum(axis=1), seconds.sum(axis=1))
    squared_deviations = squared_distances - sums**2 / count

    rounding = _ERROR_PER_TERM * count * squares
    return np.asarray(np.maximum(squared_deviations - rounding, 0) / (count * (count - 1)))

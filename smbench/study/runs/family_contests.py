"""Judging the contests of a summary: which algorithm is better on a family, beyond chance.

A *contest* is the algorithms on one family of graphs, at one setting and one set of limits.
One-shot and adaptive algorithms have separate contests. `summary.py` makes each algorithm's line of
means, and here every two lines of a contest are compared, paired by instance. That is done twice:

- *Jointly*, with intervals that hold for all pairs of the run at once. This gives the verdicts, and
  `FamilyRow.best`, which reports show as a star.
- *Singly*, as if the contest were the only one. This gives `FamilyRow.score`, from which the
  ranking counts wins and losses.

A `Rival` is an algorithm's line with the values of its trials. A `Spread` is the variance of a
mean, with the number of observations behind it. ``alpha`` is the chance that an interval misses.
`standings.py` calls `family_contests`.
"""

import itertools
import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from smbench.problem.statistics.intervals import (
    ALPHA,
    Interval,
    Spread,
    repeat_spread,
    student,
    trial_spread,
)
from smbench.problem.statistics.means import Estimate, difference, interval_of, spreads_of
from smbench.study.runs.rows import (
    CHANCES,
    PROBLEM_FIELDS,
    Row,
    Run,
    fixed_limits,
    grouped,
    is_baseline,
    is_contest,
    setting_of,
)
from smbench.study.runs.summary import FamilyRow, Need, Rival, Summary, instance_names
from smbench.study.runs.verdicts import Difference, row_difference

# For the advice on how large a study would tell two algorithms apart.
_ADVISED_REPEATS = 20  # where a single repeat gives no variance to work from
_POWER_QUANTILE = 0.84  # of the normal distribution at 80%, so a gap shows four times in five
_GROWTH_PER_STEP = 1.2  # of the sizes that are tried
_MOST_GROWTH = 1000  # beyond which no size is advised
_LEAST_GAP = 1e-9  # below which two ratios are equal


@dataclass
class FamilyContest:
    """One contest, once it is judged."""

    lines: list[FamilyRow]
    """The line of each algorithm."""
    estimates: dict[str, dict[str, Estimate]]
    """By an algorithm's label and the name of an instance, its ratio there, with the errors."""
    slack: float
    """The largest share by which a packing may have fallen short of the best."""


class _PairedGap(NamedTuple):
    """The mean difference between two algorithms over several instances that both finished."""

    mean: float
    spreads: list[Spread]
    """The parts of its variance. The first is that between the instances."""


class _Judgement(NamedTuple):
    """The comparison of two lines."""

    difference: Difference
    need: Need | None = None
    """What it would take to tell the two apart, if that is known."""

    @property
    def first_is_better(self) -> bool:
        return self.difference.verdict == "better"


def family_contests(run: Run, summary: Summary) -> Iterator[FamilyContest]:
    """Yield each contest of a run, and add its lines and verdicts to the ``summary``.

    They come one at a time, so that only one contest's samples are in memory. Lines that cannot be
    ranked, such as those under a target, come in groups too, but are not judged.
    """
    # A row's `pv` or `pe` is None if its graph's own chances vary, but on some instance those may
    # happen to be all equal. That must not split the family, so a chance counts only if the study
    # sets it.
    studied_keys = [key for key in PROBLEM_FIELDS if key not in CHANCES or run.settings.get(key)]

    def place_of(row: Row) -> Hashable:
        family = run.family_of(row.graph)
        return family, setting_of(row, studied_keys), row.target, fixed_limits(run, row)

    rows_by_contest = grouped(run.rows, lambda row: (place_of(row), row.adaptive))
    contests = [grouped(rows, lambda row: row.label) for rows in rows_by_contest.values()]
    baseline_rows = (row for row in run.rows if is_baseline(run, row))
    baseline_by_place = grouped(baseline_rows, place_of)

    # Bonferroni's correction: all comparisons of one kind share the chance of an error.
    pairs = 0
    lines_beside_baseline = 0
    for rows_by_label in contests:
        first_row = _first_row(rows_by_label)
        if is_contest(first_row):
            pairs += math.comb(len(rows_by_label), 2)
        if place_of(first_row) in baseline_by_place:
            lines_beside_baseline += len(rows_by_label)
    comparisons_with_baseline = lines_beside_baseline - len(baseline_by_place)  # not with itself
    pair_alpha = ALPHA / max(1, pairs)
    baseline_alpha = ALPHA / max(1, comparisons_with_baseline)

    instances = instance_names(run, run.graphs)
    for rows_by_label in contests:
        rivals = [Rival(run, rows, instances) for rows in rows_by_label.values()]
        if rows_of_baseline := baseline_by_place.get(place_of(_first_row(rows_by_label))):
            baseline = Rival(run, rows_of_baseline, instances)
            for rival in rivals:
                rival.line = _with_difference(rival, baseline, baseline_alpha)

        first_line = rivals[0].line
        if is_contest(first_line):
            lines = _judge(rivals, pair_alpha, summary, is_hard=run.is_hard(first_line))
        else:
            lines = [rival.line for rival in rivals]
        summary.lines += lines

        estimates = {rival.line.label: rival.estimates for rival in rivals}
        yield FamilyContest(lines, estimates, max(rival.slack for rival in rivals))


def _first_row(rows_by_label: dict[str, list[Row]]) -> Row:
    return next(iter(rows_by_label.values()))[0]


def _with_difference(rival: Rival, baseline: Rival, alpha: float) -> FamilyRow:
    """Return a rival's line, with its difference from the ``baseline`` filled in."""
    judgement = _compare(rival, baseline, _paired_gap(rival, baseline), alpha)
    interval = judgement.difference.interval
    if rival.line.label == baseline.line.label and rival.rows:
        interval = Interval(0.0, 0.0, 0.0)  # the baseline does not differ from itself
    value, low, high = interval or (None, None, None)
    return replace(rival.line, difference=value, difference_low=low, difference_high=high)


def _judge(
    rivals: list[Rival], joint_alpha: float, summary: Summary, *, is_hard: bool
) -> list[FamilyRow]:
    """Return the lines of a contest with their ``best`` and ``score``, and add to the ``summary``.

    ``is_hard`` says whether the contest is on a graph of the hard suite.
    """
    ranked = [rival for rival in rivals if rival.rows]
    ranked.sort(key=lambda rival: -(rival.line.ratio or 0))
    # In each pair the higher ratio comes first. The leader's pairs are the first `followers`.
    pairs = list(itertools.combinations(ranked, 2))
    followers = len(ranked) - 1
    gaps = [_paired_gap(first, second) for first, second in pairs]

    def compare_pairs(alpha: float) -> list[_Judgement]:
        return [_compare(*pair, gap, alpha) for pair, gap in zip(pairs, gaps, strict=True)]

    jointly = compare_pairs(joint_alpha)
    singly = compare_pairs(ALPHA / max(1, followers))
    not_beaten_by_leader = [one for one in singly[:followers] if not one.first_is_better]

    summary.verdicts += [judgement.difference for judgement in jointly]
    # The ranking leaves out the hard graphs, so its count of contests without a winner does too.
    if pairs and not is_hard:
        summary.contests += 1
        if not_beaten_by_leader:
            summary.needs.append(not_beaten_by_leader[0].need)

    scores = {}
    for (_, second), judgement in zip(pairs, singly, strict=True):
        if judgement.first_is_better:
            scores[second] = "loses"
    best = None
    # An algorithm whose calls gave other tests when they were made again never wins.
    if pairs and not ranked[0].line.unrepeatable:
        leader = ranked[0]
        if not not_beaten_by_leader:
            scores[leader] = "wins"
        if all(judgement.first_is_better for judgement in jointly[:followers]):
            best = leader
    return [
        replace(rival.line, best=rival is best, score=scores.get(rival, "ties")) for rival in rivals
    ]


def _shared_instances(first: Rival, second: Rival) -> list[str]:
    return [name for name in first.samples if name in second.samples]


def _paired_gap(first: Rival, second: Rival) -> _PairedGap | None:
    """Return the first's ratio less the second's, or ``None`` unless they share two instances."""
    shared = _shared_instances(first, second)
    if len(shared) < 2:
        return None

    gaps = []
    for name in shared:
        of_first = first.estimates[name], first.samples[name]
        of_second = second.estimates[name], second.samples[name]
        gaps.append(difference(of_first, of_second))
    mean = float(np.mean([gap.value for gap in gaps]))
    return _PairedGap(mean, spreads_of([gaps], weights=[1]))


def _compare(first: Rival, second: Rival, gap: _PairedGap | None, alpha: float) -> _Judgement:
    """Compare two lines, whose `_paired_gap` is ``gap``, with the chance ``alpha`` of an error."""
    shared = _shared_instances(first, second)
    if gap:
        slack = max(first.slack, second.slack)
        interval = interval_of(gap.mean, gap.spreads, alpha, lowest=-1, slack=slack)
        between_instances = Spread(gap.spreads[0].variance, len(shared))
        need = _need("instances", between_instances, gap.mean, alpha)
        return _Judgement(Difference(first.line, second.line, interval), need)

    # One shared instance says nothing about a family that has more. The sum is 2 only if each line
    # has just that one.
    if not shared or first.line.instances + second.line.instances > 2:
        return _Judgement(Difference(first.line, second.line, None))
    return _compare_on_one_graph(first, second, shared[0], alpha)


def _compare_on_one_graph(first: Rival, second: Rival, instance: str, alpha: float) -> _Judgement:
    ours, theirs = first.samples[instance], second.samples[instance]
    interval = row_difference(first.line, ours, second.line, theirs, alpha)
    result = Difference(first.line, second.line, interval)
    if interval is None:
        return _Judgement(result, Need("repeats", _ADVISED_REPEATS))
    if result.verdict != "cannot tell":
        return _Judgement(result)

    # We advise more of whichever adds most to the margin.
    spreads = {
        "repeats": _sum_of(repeat_spread(ours), repeat_spread(theirs)),
        "trials": _sum_of(trial_spread(ours), trial_spread(theirs)),
    }
    widest = max(spreads, key=lambda what: spreads[what].squared_margin(alpha))
    return _Judgement(result, _need(widest, spreads[widest], interval.value, alpha))


def _sum_of(first: Spread, second: Spread) -> Spread:
    """Return the sum of two variances, with the first's number of observations."""
    return Spread(first.variance + second.variance, first.observations)


def _need(what: str, spread: Spread, gap: float, alpha: float) -> Need | None:
    """Return how many of ``what`` would show a ``gap`` of this size four times in five.

    ``spread`` is the gap's variance with the present number of them. The result is ``None`` if a
    thousand times as many would not do.
    """
    count = spread.observations
    while count < _MOST_GROWTH * spread.observations and abs(gap) > _LEAST_GAP:
        count = math.ceil(count * _GROWTH_PER_STEP)
        # A gap shows if it is this many standard errors, and the variance falls as 1 / count.
        standard_errors = student(count - 1, alpha) + _POWER_QUANTILE
        squared_visible_gap = standard_errors**2 * spread.variance * spread.observations / count
        if squared_visible_gap < gap**2:
            to_two_digits = math.ceil(float(f"{count:.2g}"))
            return Need(what, to_two_digits)
    return None

"""Judging the contests of a summary: which algorithm is better on a family, beyond chance.

A *contest* is the algorithms on one family of graphs, at one setting and one set of limits.
One-shot and adaptive algorithms have separate contests. `summary.py` makes each algorithm's line of
means, and here the lines of a contest are compared, paired by instance. That is done in two ways:

- *Jointly*, with intervals that hold for all pairs of the run at once. This gives the verdicts, and
  `FamilyRow.best`, which reports show as a star.
- *Singly*, as if the contest were the only one. This gives `FamilyRow.score`, from which the
  ranking counts wins and losses.

Only `family_verdicts` compares every two lines. Stars and scores need about one comparison for each
line: that with the *leader*, which has the highest ratio, or with another rival that beats it.

A `Rival` is an algorithm's line with the values of its trials. A `Spread` is the variance of a
mean, with the number of observations behind it. ``alpha`` is the chance that an interval misses.
`standings.py` calls `family_contests` and `family_verdicts`.
"""

import itertools
import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from smbench.model.arrays import Bools
from smbench.problem.statistics.intervals import (
    ALPHA,
    Interval,
    Spread,
    repeat_spread,
    student,
    trial_spread,
)
from smbench.problem.statistics.means import Estimate, difference, interval_of, spreads_of
from smbench.problem.statistics.sample import Sample
from smbench.problem.statistics.screening import may_lead_on_family, may_lead_on_graph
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
    spans_years,
)
from smbench.study.runs.summary import FamilyRow, Need, Rival, Summary, instance_names
from smbench.study.runs.verdicts import Difference, row_difference
from smbench.study.runs.year_means import transplants_gap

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


class _Pair:
    """Two rivals, to be compared at any ``alpha``. Differences are the first less the second."""

    def __init__(self, first: Rival, second: Rival) -> None:
        self.first = first
        self.second = second
        self._shared = [name for name in first.samples if name in second.samples]
        self._gap = self._paired_gap() if len(self._shared) > 1 else None

    def _paired_gap(self) -> _PairedGap:
        gaps = []
        for name in self._shared:
            of_first = self.first.estimates[name], self.first.samples[name]
            of_second = self.second.estimates[name], self.second.samples[name]
            gaps.append(difference(of_first, of_second))
        mean = float(np.mean([gap.value for gap in gaps]))
        return _PairedGap(mean, spreads_of([gaps], weights=[1]))

    def _samples_on_only_graph(self) -> tuple[Sample, Sample] | None:
        """Return both samples, if each line has just one instance and that is the same."""
        # One shared instance says nothing about a family that has more.
        if not self._shared or self.first.line.instances + self.second.line.instances > 2:
            return None
        instance = self._shared[0]
        return self.first.samples[instance], self.second.samples[instance]

    def interval(self, alpha: float) -> Interval | None:
        """Return the difference of the two lines, or ``None`` if it cannot be judged."""
        if self._gap:
            slack = max(self.first.slack, self.second.slack)
            return interval_of(self._gap.mean, self._gap.spreads, alpha, lowest=-1, slack=slack)
        if samples := self._samples_on_only_graph():
            ours, theirs = samples
            return row_difference(self.first.line, ours, self.second.line, theirs, alpha)
        return None

    def difference(self, alpha: float) -> Difference:
        return Difference(self.first.line, self.second.line, self.interval(alpha))

    def transplants_interval(self, alpha: float) -> Interval | None:
        """Return the difference in transplants on unweighted graphs, if it can be judged."""
        if not (self._gap or self._samples_on_only_graph()):
            return None
        ours = [(self.first.rows[name], self.first.samples[name]) for name in self._shared]
        theirs = [(self.second.rows[name], self.second.samples[name]) for name in self._shared]
        # A single trial shows no spread.
        if len(self._shared) == 1 and 1 in (self.first.line.trials, self.second.line.trials):
            return None
        return transplants_gap(ours, theirs, alpha)

    def first_is_better(self, alpha: float) -> bool:
        return self.difference(alpha).verdict == "better"

    def need(self, alpha: float) -> Need | None:
        """Return what it would take to tell the two apart, if that is known."""
        if self._gap:
            between_instances = Spread(self._gap.spreads[0].variance, len(self._shared))
            return _need("instances", between_instances, self._gap.mean, alpha)
        samples = self._samples_on_only_graph()
        if samples is None:
            return None

        result = self.difference(alpha)
        if result.interval is None:
            return Need("repeats", _ADVISED_REPEATS)
        if result.verdict != "cannot tell":
            return None

        # We advise more of whichever adds most to the margin.
        ours, theirs = samples
        spreads = {
            "repeats": _sum_of(repeat_spread(ours), repeat_spread(theirs)),
            "trials": _sum_of(trial_spread(ours), trial_spread(theirs)),
        }
        widest = max(spreads, key=lambda what: spreads[what].squared_margin(alpha))
        return _need(widest, spreads[widest], result.interval.value, alpha)


def family_contests(run: Run, summary: Summary) -> Iterator[FamilyContest]:
    """Yield each contest of a run, and add its lines and needs to the ``summary``.

    Lines that cannot be ranked, such as those under a target, come in groups too, but are not
    judged.
    """
    for rivals, joint_alpha in _rivals_by_contest(run):
        first_line = rivals[0].line
        if is_contest(first_line):
            lines = _judge(rivals, joint_alpha, summary, is_hard=run.is_hard(first_line))
        else:
            lines = [rival.line for rival in rivals]
        summary.lines += lines

        estimates = {rival.line.label: rival.estimates for rival in rivals}
        yield FamilyContest(lines, estimates, max(rival.slack for rival in rivals))


def family_verdicts(run: Run) -> list[Difference]:
    """Return the difference between every two lines of each contest, the higher ratio first."""
    verdicts = []
    for rivals, joint_alpha in _rivals_by_contest(run):
        if is_contest(rivals[0].line):
            for first, second in itertools.combinations(_best_first(rivals), 2):
                verdicts.append(_Pair(first, second).difference(joint_alpha))
    return verdicts


def _rivals_by_contest(run: Run) -> Iterator[tuple[list[Rival], float]]:
    """Yield the rivals of each contest, and the ``alpha`` at which they are compared jointly.

    They come one contest at a time, so that only its samples are in memory. Their lines have the
    difference from the baseline.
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
                if _weight_counts_transplants(run, rival):
                    rival.line = _with_transplants_difference(rival, baseline, baseline_alpha)
        yield rivals, pair_alpha


def _first_row(rows_by_label: dict[str, list[Row]]) -> Row:
    return next(iter(rows_by_label.values()))[0]


def _with_difference(rival: Rival, baseline: Rival, alpha: float) -> FamilyRow:
    """Return a rival's line, with its difference from the ``baseline`` filled in."""
    interval = _Pair(rival, baseline).interval(alpha)
    if rival.line.label == baseline.line.label and rival.rows:
        interval = Interval(0.0, 0.0, 0.0)  # the baseline does not differ from itself
    value, low, high = interval or (None, None, None)
    return replace(rival.line, difference=value, difference_low=low, difference_high=high)


def _weight_counts_transplants(run: Run, rival: Rival) -> bool:
    """Return whether the weights that were saved for each trial also give its transplants."""
    is_weighted = any(run.graphs[row.graph].get("weighted") for row in rival.rows.values())
    return spans_years(rival.line) and not is_weighted


def _with_transplants_difference(rival: Rival, baseline: Rival, alpha: float) -> FamilyRow:
    """Return a rival's line, with its transplants less those of the ``baseline`` filled in."""
    interval = _Pair(rival, baseline).transplants_interval(alpha)
    value, low, high = interval or (None, None, None)
    return replace(
        rival.line,
        transplants_difference=value,
        transplants_difference_low=low,
        transplants_difference_high=high,
    )


def _judge(
    rivals: list[Rival], joint_alpha: float, summary: Summary, *, is_hard: bool
) -> list[FamilyRow]:
    """Return the lines of a contest with their ``best`` and ``score``, and add to the ``summary``.

    ``is_hard`` says whether the contest is on a graph of the hard suite.
    """
    ranked = _best_first(rivals)
    if len(ranked) < 2:
        return [rival.line for rival in rivals]

    leader, *followers = ranked
    single_alpha = ALPHA / len(followers)
    with_leader = [_Pair(leader, follower) for follower in followers]
    undecided = [pair for pair in with_leader if not pair.first_is_better(single_alpha)]

    # The ranking leaves out the hard graphs, so its count of contests without a winner does too.
    if not is_hard:
        summary.contests += 1
        if undecided:
            summary.needs.append(undecided[0].need(single_alpha))

    scores = dict.fromkeys(followers, "loses")
    level_with_leader = [pair.second for pair in undecided]
    for rival in _unbeaten(level_with_leader, followers, single_alpha):
        scores[rival] = "ties"

    best = None
    # An algorithm whose calls gave other tests when they were made again never wins.
    if not leader.line.unrepeatable:
        if not undecided:
            scores[leader] = "wins"
        if all(pair.first_is_better(joint_alpha) for pair in with_leader):
            best = leader
    return [
        replace(rival.line, best=rival is best, score=scores.get(rival, "ties")) for rival in rivals
    ]


def _best_first(rivals: list[Rival]) -> list[Rival]:
    """Return the rivals that have a ratio, the highest first."""
    ranked = [rival for rival in rivals if rival.rows]
    return sorted(ranked, key=lambda rival: -(rival.line.ratio or 0))


def _unbeaten(candidates: list[Rival], ranked: list[Rival], alpha: float) -> Iterator[Rival]:
    """Yield the ``candidates`` that no rival before them in ``ranked`` beats beyond chance."""
    if not candidates:
        return
    may_lead = _may_lead(ranked, alpha)
    positions = {rival: position for position, rival in enumerate(ranked)}
    for candidate in candidates:
        position = positions[candidate]
        possible_winners = np.flatnonzero(may_lead[:position, position])
        pairs = (_Pair(ranked[winner], candidate) for winner in possible_winners)
        if not any(pair.first_is_better(alpha) for pair in pairs):
            yield candidate


def _may_lead(rivals: list[Rival], alpha: float) -> Bools:
    """Return a table whose entry ``[i, j]`` is false only if rival i cannot beat rival j."""
    may_lead = np.ones((len(rivals), len(rivals)), bool)
    # Rivals that finished different instances are not screened, as each pair has other means.
    groups = grouped(range(len(rivals)), lambda position: tuple(rivals[position].samples))
    for instances, positions in groups.items():
        members = [rivals[position] for position in positions]
        may_lead[np.ix_(positions, positions)] = _may_lead_on(instances, members, alpha)
    return may_lead


def _may_lead_on(instances: tuple[str, ...], rivals: list[Rival], alpha: float) -> Bools:
    """Return `_may_lead` for rivals that all have samples on just these ``instances``."""
    if not instances:
        return np.zeros((len(rivals), len(rivals)), bool)
    if len(instances) > 1:
        return may_lead_on_family([list(rival.samples.values()) for rival in rivals], alpha)

    lines = [rival.line for rival in rivals]
    same_trials = _are_equal([line.realizations for line in lines])
    same_generators = _are_equal([line.generators for line in lines])
    samples = [rival.samples[instances[0]] for rival in rivals]
    may_lead = may_lead_on_graph(
        samples, alpha, same_trials=same_trials, same_generators=same_generators
    )

    # These are the pairs that `row_difference` can judge at all.
    has_repeats = np.array([not line.lacks_repeats for line in lines])
    can_be_judged = same_generators | np.logical_and.outer(has_repeats, has_repeats)
    return np.asarray(may_lead & can_be_judged)


def _are_equal(ids: list[str]) -> Bools:
    """Return a table of whether each two of the ``ids`` are equal."""
    number_by_id = {text: number for number, text in enumerate(ids)}
    numbers = np.array([number_by_id[text] for text in ids])
    return np.asarray(np.equal.outer(numbers, numbers))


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

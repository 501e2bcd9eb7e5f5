"""The answer of a whole study: its summary, and the ranking of its algorithms over all contests.

A *contest* is the algorithms on one family of graphs, at one setting and one set of limits.
`family_contests.py` judges each. Here an algorithm's ratios are averaged over the contests, each of
which weighs the same. A contest counts only if every algorithm in the table finished it, so that
all means are over the same contests.

There is a *table* for each set of rules, and one-shot and adaptive algorithms have separate tables.
So have contests over several match runs, whose ratios are shares of another optimum, hindsight's.
The graphs that ``--hard`` adds count in no mean. A *line* is an algorithm's means in one contest:
see `summary.py`. `Results` and the reports hold a `Standings`.
"""

import copy
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from smbench.base.errors import plural
from smbench.problem.statistics.intervals import ALPHA
from smbench.problem.statistics.means import Estimate, blend, gap, interval_of, spreads_of
from smbench.study.runs.family_contests import FamilyContest, family_contests, family_verdicts
from smbench.study.runs.rows import (
    LIMIT_FIELDS,
    PROBLEM_FIELDS,
    Row,
    Run,
    graph_and_setting_of,
    grouped,
    is_contest,
    per_run,
    spans_years,
)
from smbench.study.runs.summary import FamilyRow, Summary
from smbench.study.runs.verdicts import Difference


@dataclass(frozen=True)
class Standing:
    """One algorithm's line in the ranking.

    A *contest* is the algorithms on one family of graphs, at one setting and one set of limits.
    Algorithms are ranked in one *table* if they have the same rules, and are all one-shot or all
    adaptive. Contests over several match runs have tables of their own. The figures are over the
    contests that all algorithms in the table finished, and each of those weighs the same.

    Example:
        >>> import smbench
        >>> results = smbench.run("karate", ["greedy", "random"], degree=[1, 2], trials=20)
        >>> [(standing.rank, standing.contests) for standing in results.ranking]
        [(1, 2), (2, 2)]
    """

    rank: int
    """Its place in its table by `ratio`, from 1."""
    label: str
    """What reports call the algorithm."""
    sparsifier: str
    """The name of the algorithm."""
    params: dict[str, Any]
    """The parameters that were given to it."""
    adaptive: bool
    """Whether it is adaptive."""
    contests: int
    """How many contests count."""
    left_out: int
    """How many contests of its table do not count, because not all algorithms finished them."""
    ratio: float
    """Its mean ratio."""
    ratio_low: float
    """The lower end of the 95% interval of that mean."""
    ratio_high: float
    """The upper end of that interval."""
    wins: int
    """The contests in which it beat every rival, each contest being judged at 95% on its own."""
    ties: int
    """The contests that it neither won nor lost."""
    losses: int
    """The contests in which some rival beat it."""
    worst: float
    """Its lowest ratio in any contest."""
    worst_at: FamilyRow
    """The line of the summary that has that ratio."""
    queries: float
    """Its mean number of tests, in one match run if there are several."""
    seconds: float | None
    """The mean time of a call, or ``None`` if the runs of several machines were merged."""
    metrics: dict[str, float]
    """The means of its metrics, by name."""
    below_ceiling: float | None
    """Its mean distance from the ceiling, or ``None`` unless every contest has a ceiling."""
    rules: str = "confirmed"
    """The SPEC of the rules of its table."""
    behind: bool = False
    """Whether the first of its table is ahead of it beyond chance, over all contests together."""
    hard: float | None = None
    """Its lowest ratio on the graphs of the hard suite, which are in no other figure here."""
    cost: float | None = None
    """The mean cost of those tests, or ``None`` if the study has no costs."""
    name: str | None = None
    """The name that the algorithm was given for reports, if any."""
    optimum_is_bound: bool | None = None
    """Whether some optimum is only an upper bound, or ``None`` unless there are several runs."""

    @property
    def spans_years(self) -> bool:
        """Whether its table is of contests over several match runs."""
        return spans_years(self.worst_at)

    def to_dict(self) -> dict[str, Any]:
        """Return the standing as ``--json`` prints it.

        Returns:
            The fields by name. ``worst_at`` has only the family, the setting and the limits.
            ``optimum_is_bound`` is left out if it is ``None``.

        Example:
            >>> import smbench
            >>> results = smbench.run("karate", "greedy", degree=2, trials=20, repeats=2)
            >>> results.ranking[0].to_dict()["worst_at"]["family"]
            'karate'
        """
        line = self.worst_at.to_dict()
        place = {key: line[key] for key in ("family", *PROBLEM_FIELDS, *LIMIT_FIELDS.values())}
        record = vars(self) | {"worst_at": place}
        if self.optimum_is_bound is None:
            del record["optimum_is_bound"]
        return record


class _Table(NamedTuple):
    """What the algorithms of one table share."""

    rules: str
    spans_years: bool
    adaptive: bool


def _table_of(row: Row) -> _Table:
    return _Table(row.rules, spans_years(row), row.adaptive)


@dataclass
class _Totals:
    """What one algorithm has gathered in the contests so far."""

    lines: list[FamilyRow] = field(default_factory=list)
    """Its line in each contest that counts."""
    sums: dict[tuple[str, int], list[Estimate]] = field(default_factory=dict)
    """By a family and its number of instances, each instance's sum of ratios in those contests."""
    hard_ratios: list[float | None] = field(default_factory=list)
    """Its ratios on the graphs of the hard suite."""


_TotalsByLabel = dict[str, _Totals]


class Standings:
    """The summary and the ranking of a ``run``, which are worked out when this is made."""

    def __init__(self, run: Run) -> None:
        # A `Results` holds its standings. If they held it in turn, its samples would stay in memory
        # until Python next looks for cycles.
        self._run = copy.copy(run)
        self.summary = Summary()
        self.notes: list[str] = []
        """What the ranking leaves out."""
        self.slack = 0.0
        """The largest share by which a packing may have fallen short of the best."""
        self.ranking: list[Standing] = []
        """All tables, one after another, each with its best algorithm first."""

        ranked_rows = (row for row in run.rows if is_contest(row) and not run.is_hard(row))
        rows_by_table = grouped(ranked_rows, _table_of)
        totals = {table: self._empty_totals(run, rows) for table, rows in rows_by_table.items()}
        left_out = self._add_contests(run, totals)
        self.left_out = Counter(line.graph for line in left_out)
        """By family, how many contests do not count, as not all algorithms finished them."""
        self._lines = {
            (table, label): its_totals.lines
            for table, entrants in totals.items()
            for label, its_totals in entrants.items()
        }

        rules_in_order = list(dict.fromkeys(row.rules for row in run.rows))

        def position_of(table: _Table) -> tuple[int, bool, bool]:
            return rules_in_order.index(table.rules), table.spans_years, table.adaptive

        for table in sorted(totals, key=position_of):
            contests_left_out = sum(_table_of(line) == table for line in left_out)
            self.ranking += _rank(totals[table], contests_left_out, self.slack)
        self.notes += [note_on_contests({name: count}) for name, count in self.left_out.items()]
        self.notes += _notes_on_omissions(run, rows_by_table)

    @property
    def tables(self) -> list[list[Standing]]:
        """The ranking, split into its tables."""
        return list(grouped(self.ranking, lambda entry: _table_of(entry.worst_at)).values())

    def lines_of(self, entry: Standing) -> list[FamilyRow]:
        """Return the lines whose means an entry of the ranking has: one for each contest."""
        return self._lines[_table_of(entry.worst_at), entry.label]

    @cached_property
    def verdicts(self) -> list[Difference]:
        """The difference between every two lines of each contest.

        Their number grows with the square of the algorithms', so they are found only if asked for.
        """
        return family_verdicts(self._run)

    def _empty_totals(self, run: Run, rows: list[Row]) -> _TotalsByLabel:
        """Return empty totals for each algorithm that takes part in the table with these ``rows``.

        An algorithm without any ratio stays out. So does one that ``--skip-refused`` skipped
        somewhere, as that contest would otherwise count for no algorithm.
        """
        places_by_label = {}
        for label, its_rows in grouped(rows, lambda row: row.label).items():
            if any(row.ratio is not None for row in its_rows):
                places_by_label[label] = {
                    (graph_and_setting_of(row), row.limits) for row in its_rows
                }

        skipped = []
        if run.settings.get("skip_refused") and not run.missing:
            all_places = set().union(*places_by_label.values())
            skipped = [label for label, places in places_by_label.items() if places != all_places]
        if skipped:
            self.notes.append(
                f"left out {', '.join(skipped)}, which did not apply in every contest"
            )
        return {label: _Totals() for label in places_by_label if label not in skipped}

    def _add_contests(self, run: Run, totals: Mapping[_Table, _TotalsByLabel]) -> list[FamilyRow]:
        """Judge all contests, and add each to the summary and to the ``totals`` of its table.

        Return one line of each contest that does not count, as not all algorithms finished it.
        """
        left_out = []
        for contest in family_contests(run, self.summary):
            self.slack = max(self.slack, contest.slack)
            first_line = contest.lines[0]
            entrants = totals.get(_table_of(first_line), {})
            if run.is_hard(first_line):
                for line in contest.lines:
                    if line.label in entrants:
                        entrants[line.label].hard_ratios.append(line.ratio)
            elif is_contest(first_line) and entrants:
                if _all_finished(contest, entrants):
                    _add_contest(contest, entrants)
                else:
                    left_out.append(first_line)
        return left_out


def _all_finished(contest: FamilyContest, entrants: _TotalsByLabel) -> bool:
    """Return whether all the ``entrants`` finished a contest, and on the same instances."""
    finishers = {line.label for line in contest.lines if line.instances and not line.failed}
    if not entrants.keys() <= finishers:
        return False
    sets_of_instances = {frozenset(contest.estimates[label]) for label in entrants}
    return len(sets_of_instances) <= 1


def _add_contest(contest: FamilyContest, entrants: _TotalsByLabel) -> None:
    line_by_label = {line.label: line for line in contest.lines}
    for label, totals in entrants.items():
        line = line_by_label[label]
        totals.lines.append(line)

        estimates = list(contest.estimates[label].values())
        family = line.graph, len(estimates)
        if family in totals.sums:
            pairs = zip(totals.sums[family], estimates, strict=True)
            estimates = [blend(pair, weights=[1, 1]) for pair in pairs]
        totals.sums[family] = estimates


def note_on_contests(counts: Mapping[str, int]) -> str:
    """Return the note that the ranking leaves out this many contests on each of some families."""
    places = "; ".join(f"{plural(count, 'contest')} on {name}" for name, count in counts.items())
    return f"left out {places}, in which not all have a ratio"


def _notes_on_omissions(run: Run, rows_by_table: Mapping[_Table, list[Row]]) -> Iterator[str]:
    """Yield notes on the algorithms and the rows that the ranking leaves out."""
    rows = [row for rows_of_table in rows_by_table.values() for row in rows_of_table]
    labels = dict.fromkeys(row.label for row in rows)
    finishers = {row.label for row in rows if row.ratio is not None}
    absent = [label for label in labels if label not in finishers]
    if absent:
        yield f"left out {', '.join(absent)}, which finished no contest"

    if finishers and not all(map(is_contest, run.rows)):
        yield "left out the rows without a limit, whose budgets differ"


def _rank(entrants: _TotalsByLabel, left_out: int, slack: float) -> list[Standing]:
    """Return the standings of one table, the highest mean ratio first."""
    ranked = [totals for totals in entrants.values() if totals.lines]
    ranked.sort(key=lambda totals: -_mean(totals.lines, "ratio"))

    standings = []
    for rank, totals in enumerate(ranked, 1):
        is_behind = False
        if rank > 1:
            alpha = ALPHA / (len(ranked) - 1)  # as the first is compared with each of the others
            is_behind = _leads(ranked[0], totals, alpha, slack)
        standings.append(_standing(totals, rank, is_behind, left_out, slack))
    return standings


def _standing(totals: _Totals, rank: int, is_behind: bool, left_out: int, slack: float) -> Standing:
    lines = totals.lines
    families = list(totals.sums.values())
    # A family's estimates are sums over its contests, so these weights give the mean of all.
    weights = [1 / len(lines)] * len(families)
    spreads = spreads_of(families, weights)
    ratio, low, high = interval_of(_mean(lines, "ratio"), spreads, ALPHA, slack=slack)

    scores = Counter(line.score for line in lines)
    worst = min(lines, key=lambda line: line.ratio or 0)
    has_costs = any(line.limits.has_costs for line in lines)
    has_ceilings = all(line.ceiling is not None for line in lines)
    has_times = all(line.seconds is not None for line in lines)
    is_bound = any(line.optimum_is_bound for line in lines)
    return Standing(
        rank=rank,
        label=worst.label,
        sparsifier=worst.sparsifier,
        params=worst.params,
        name=worst.name,
        adaptive=worst.adaptive,
        rules=worst.rules,
        behind=is_behind,
        hard=min((hard_ratio or 0 for hard_ratio in totals.hard_ratios), default=None),
        contests=len(lines),
        left_out=left_out,
        ratio=ratio,
        ratio_low=low,
        ratio_high=high,
        wins=scores["wins"],
        ties=scores["ties"],
        losses=scores["loses"],
        worst=worst.ratio or 0,
        worst_at=worst,
        below_ceiling=_mean(lines, "ceiling") - ratio if has_ceilings else None,
        queries=_mean_per_run(lines, "queries"),
        cost=_mean_per_run(lines, "cost") if has_costs else None,
        seconds=_mean(lines, "seconds") if has_times else None,
        metrics={name: _mean_metric(lines, name) for name in lines[0].metrics},
        optimum_is_bound=is_bound if spans_years(worst) else None,
    )


def _mean(lines: list[FamilyRow], key: str) -> float:
    """Return the mean of the field ``key``, in which ``None`` counts as 0."""
    return float(np.mean([getattr(line, key) or 0 for line in lines]))


def _mean_per_run(lines: list[FamilyRow], key: str) -> float:
    """Return the mean of what was spent in one match run, as the lines may differ in their runs."""
    return float(np.mean([per_run(line, key) or 0 for line in lines]))


def _mean_metric(lines: list[FamilyRow], name: str) -> float:
    """Return the mean of a metric over the lines that have it."""
    return float(np.mean([line.metrics[name] for line in lines if name in line.metrics]))


def _leads(first: _Totals, second: _Totals, alpha: float, slack: float) -> bool:
    """Return whether the first's mean ratio is higher beyond chance, paired by instance."""
    # One repeat on a single graph does not show how much of the ratio was luck.
    if any(line.lacks_repeats for line in first.lines + second.lines):
        return False
    # The intervals assume independent calls, which an unrepeatable algorithm may not have.
    if any(line.unrepeatable for line in first.lines):
        return False

    gaps_by_family = []
    for family, estimates in first.sums.items():
        gaps_by_family.append(list(map(gap, estimates, second.sums[family])))
    mean_gaps = [np.mean([estimate.value for estimate in gaps]) for gaps in gaps_by_family]

    weights = [1 / len(first.lines)] * len(gaps_by_family)
    lead = float(np.dot(weights, mean_gaps))
    spreads = spreads_of(gaps_by_family, weights)
    return interval_of(lead, spreads, alpha, lowest=-1, slack=slack).low > 0

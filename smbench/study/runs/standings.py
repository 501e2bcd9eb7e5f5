"""The answer of a whole study: its summary, and the ranking of its algorithms over all contests."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from smbench.base.errors import plural
from smbench.problem.statistics.intervals import ALPHA
from smbench.problem.statistics.means import Estimate, blend, gap, interval_of, spreads_of
from smbench.study.runs.rows import LIMIT_FIELDS, PROBLEM, Row, Run, grouped, is_contest, panel_of
from smbench.study.runs.summary import FamilyContest, FamilyRow, Summary, family_contests


@dataclass(frozen=True)
class Standing:
    """One algorithm over the contests that all in its table finished, each of which weighs the same."""

    rank: int
    label: str
    sparsifier: str
    params: dict[str, Any]
    adaptive: bool
    contests: int
    left_out: int
    ratio: float
    ratio_low: float
    ratio_high: float
    wins: int
    """Contests in which it beat every rival, each contest being judged at 95% on its own."""
    ties: int
    losses: int
    """Contests in which some rival beat it."""
    worst: float
    """Its lowest ratio in any contest."""
    worst_at: FamilyRow
    queries: float
    seconds: float | None
    """``None`` if the runs of several machines were merged."""
    metrics: dict[str, float]
    below_ceiling: float | None
    """Its mean distance from the ceiling."""
    rules: str = "confirmed"
    behind: bool = False
    """Whether the first is ahead of it beyond chance, over all contests together."""
    hard: float | None = None
    """Its lowest ratio on the graphs of the hard suite, which are in no other figure here."""
    cost: float | None = None
    """``None`` if the study has no costs."""
    name: str | None = None
    """The name that the algorithm was given for reports, if any."""

    def to_dict(self) -> dict[str, Any]:
        place = {
            key: self.worst_at.to_dict()[key]
            for key in ("family", *PROBLEM, *LIMIT_FIELDS.values())
        }
        return vars(self) | {"worst_at": place}


_Table = tuple[str, bool]
"""Algorithms are ranked together if they share the rules, and are all one-shot or all adaptive."""


def _table_of(item: Row | Standing) -> _Table:
    return item.rules, item.adaptive


@dataclass
class _Record:
    lines: list[FamilyRow] = field(default_factory=list)
    sums: dict[tuple[str, int], list[Estimate]] = field(default_factory=dict)
    """By family and its size, each instance's sum over the contests."""
    hard: list[float | None] = field(default_factory=list)


class Standings:
    def __init__(self, run: Run) -> None:
        self.summary, self.notes = Summary(), list[str]()
        self.slack = 0.0
        """The largest share by which a packing may have fallen short."""
        entered = grouped(
            (row for row in run.rows if is_contest(row) and not run.is_hard(row)), _table_of
        )
        finishers = {
            row.label for rows in entered.values() for row in rows if row.ratio is not None
        }
        records = {table: self._entrants(run, rows) for table, rows in entered.items()}
        left_out: list[FamilyRow] = []
        for contest in family_contests(run, self.summary):
            self.slack, first = max(self.slack, contest.slack), contest.lines[0]
            own = records.get(_table_of(first), {})
            if run.is_hard(first):
                for line in (line for line in contest.lines if line.label in own):
                    own[line.label].hard.append(line.ratio)
            elif is_contest(first) and own and not _enter(contest, own):
                left_out.append(first)
        rules = list(grouped(run.rows, lambda row: row.rules))
        self.ranking = [
            entry
            for table in sorted(records, key=lambda table: (rules.index(table[0]), table[1]))
            for entry in self._ranked(
                records[table], sum(_table_of(line) == table for line in left_out)
            )
        ]
        for family, lines in grouped(left_out, lambda line: line.graph).items():
            self.notes.append(
                f"left out {plural(len(lines), 'contest')} on {family}, in which not all have a ratio"
            )
        if absent := [
            label
            for label in dict.fromkeys(r.label for own in entered.values() for r in own)
            if label not in finishers
        ]:
            self.notes.append(f"left out {', '.join(absent)}, which finished no contest")
        if finishers and not all(map(is_contest, run.rows)):
            self.notes.append("left out the rows without a limit, whose budgets differ")

    @property
    def tables(self) -> list[list[Standing]]:
        return list(grouped(self.ranking, _table_of).values())

    def _entrants(self, run: Run, rows: list[Row]) -> dict[str, _Record]:
        """One that was refused somewhere stays out, rather than taking that contest from all the others."""
        places = {
            label: {(panel_of(row), row.limits) for row in own}
            for label, own in grouped(rows, lambda row: row.label).items()
            if any(row.ratio is not None for row in own)
        }
        everywhere = set().union(*places.values())
        skipping = run.settings.get("skip_refused") and not run.missing
        if partial := [label for label in places if skipping and places[label] != everywhere]:
            self.notes.append(
                f"left out {', '.join(partial)}, which did not apply in every contest"
            )
        return {label: _Record() for label in places if label not in partial}

    def _ranked(self, entrants: dict[str, _Record], left_out: int) -> list[Standing]:
        def mean(lines: list[FamilyRow], key: str) -> float:
            return float(np.mean([getattr(line, key) or 0 for line in lines]))

        records = [record for record in entrants.values() if record.lines]
        standings = []
        records.sort(key=lambda record: -mean(record.lines, "ratio"))
        for rank, record in enumerate(records, 1):
            lines, families = record.lines, list(record.sums.values())
            spreads = spreads_of(families, [1 / len(lines)] * len(families))
            ratio, low, high = interval_of(mean(lines, "ratio"), spreads, ALPHA, slack=self.slack)
            tally = Counter(line.score for line in lines)
            worst, names = min(lines, key=lambda line: line.ratio or 0), lines[0].metrics
            has_costs = any(line.limits.has_costs for line in lines)
            standings.append(
                Standing(
                    rank=rank,
                    label=worst.label,
                    sparsifier=worst.sparsifier,
                    params=worst.params,
                    name=worst.name,
                    adaptive=worst.adaptive,
                    rules=worst.rules,
                    behind=rank > 1
                    and _leads(records[0], record, ALPHA / (len(records) - 1), self.slack),
                    hard=min((ratio or 0 for ratio in record.hard), default=None),
                    contests=len(lines),
                    left_out=left_out,
                    ratio=ratio,
                    ratio_low=low,
                    ratio_high=high,
                    wins=tally["wins"],
                    ties=tally["ties"],
                    losses=tally["loses"],
                    worst=worst.ratio or 0,
                    worst_at=worst,
                    below_ceiling=None
                    if any(x.ceiling is None for x in lines)
                    else mean(lines, "ceiling") - ratio,
                    queries=mean(lines, "queries"),
                    cost=mean(lines, "cost") if has_costs else None,
                    seconds=None
                    if any(x.seconds is None for x in lines)
                    else mean(lines, "seconds"),
                    metrics={
                        n: float(np.mean([x.metrics[n] for x in lines if n in x.metrics]))
                        for n in names
                    },
                )
            )
        return standings


def _enter(contest: FamilyContest, records: dict[str, _Record]) -> bool:
    """Add a contest to every record, if all finished it on the same instances."""
    lines = {line.label: line for line in contest.lines if line.instances and not line.failed}
    if (
        not records.keys() <= lines.keys()
        or len({frozenset(contest.estimates[label]) for label in records}) > 1
    ):
        return False
    for label, record in records.items():
        record.lines.append(lines[label])
        estimates = list(contest.estimates[label].values())
        if (family := (lines[label].graph, len(estimates))) in record.sums:
            estimates = [
                blend(pair, [1, 1]) for pair in zip(record.sums[family], estimates, strict=True)
            ]
        record.sums[family] = estimates
    return True


def _leads(first: _Record, second: _Record, alpha: float, slack: float) -> bool:
    """Whether the first mean ratio is higher beyond chance, paired by instance."""
    if any(
        line.lacks_repeats for line in first.lines + second.lines
    ):  # one run on a single graph hides its luck
        return False
    if any(
        line.unrepeatable for line in first.lines
    ):  # its intervals assume calls that do not bear on each other
        return False
    families = [
        list(map(gap, estimates, second.sums[family])) for family, estimates in first.sums.items()
    ]
    weights = [1 / len(first.lines)] * len(families)
    lead = float(
        np.dot(weights, [np.mean([estimate.value for estimate in family]) for family in families])
    )
    return interval_of(lead, spreads_of(families, weights), alpha, -1, slack).low > 0

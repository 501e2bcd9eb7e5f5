"""The answer of a whole study: its summary, and the ranking of its algorithms over all contests."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from smbench.errors import plural
from smbench.runs.rows import PROBLEM, Run, grouped
from smbench.runs.summary import FamilyContest, FamilyRow, Summary, family_contests, is_contest
from smbench.statistics.intervals import ALPHA
from smbench.statistics.means import Estimate, blend, interval_of, spreads_of


@dataclass(frozen=True)
class Standing:
    """One algorithm over the contests that all of its kind finished, each of which weighs the same."""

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
    seconds: float
    metrics: dict[str, float]
    below_ceiling: float | None
    """Its mean distance from the ceiling."""

    def to_dict(self) -> dict[str, Any]:
        place = {key: self.worst_at.to_dict()[key] for key in ("family", *PROBLEM, "degree_limit", "query_limit")}
        return vars(self) | {"worst_at": place}


@dataclass
class _Record:
    lines: list[FamilyRow] = field(default_factory=list)
    sums: dict[tuple[str, int], list[Estimate]] = field(default_factory=dict)
    """By family and its size, each instance's sum over the contests."""


class Standings:
    def __init__(self, run: Run) -> None:
        self.summary, self.notes = Summary(), list[str]()
        finishers = {row.label: row.adaptive for row in run.rows if is_contest(row) and row.ratio is not None}
        self.slack = 0.0
        """The largest share by which a packing may have fallen short."""
        self._records = {label: _Record() for label in finishers}
        left_out: dict[bool, list[FamilyRow]] = {False: [], True: []}
        for contest in family_contests(run, self.summary):
            self.slack = max(self.slack, contest.slack)
            algorithms = [label for label, adaptive in finishers.items() if adaptive == contest.lines[0].adaptive]
            if algorithms and is_contest(contest.lines[0]) and not self._enter(contest, algorithms):
                left_out[contest.lines[0].adaptive].append(contest.lines[0])
        self.ranking = [entry for kind in (False, True) for entry in self._ranked(kind, len(left_out[kind]))]
        for family, lines in grouped(left_out[False] + left_out[True], lambda line: line.graph).items():
            self.notes.append(f"left out {plural(len(lines), 'contest')} on {family}, in which not all have a ratio")
        if absent := [
            label for label in dict.fromkeys(r.label for r in run.rows if is_contest(r)) if label not in finishers
        ]:
            self.notes.append(f"left out {', '.join(absent)}, which finished no contest")
        if finishers and not all(map(is_contest, run.rows)):
            self.notes.append("left out the rows without a limit, whose budgets differ")

    def _enter(self, contest: FamilyContest, algorithms: list[str]) -> bool:
        lines = {line.label: line for line in contest.lines if line.instances and not line.failed}
        if not all(
            label in lines and contest.estimates[label].keys() == contest.estimates[algorithms[0]].keys()
            for label in algorithms
        ):
            return False
        for label in algorithms:
            record = self._records[label]
            record.lines.append(lines[label])
            estimates = list(contest.estimates[label].values())
            if (family := (lines[label].graph, len(estimates))) in record.sums:
                estimates = [blend(pair, [1, 1]) for pair in zip(record.sums[family], estimates, strict=True)]
            record.sums[family] = estimates
        return True

    def _ranked(self, adaptive: bool, left_out: int) -> list[Standing]:
        def mean(lines: list[FamilyRow], key: str) -> float:
            return float(np.mean([getattr(line, key) or 0 for line in lines]))

        records = [record for record in self._records.values() if record.lines and record.lines[0].adaptive == adaptive]
        standings = []
        for rank, record in enumerate(sorted(records, key=lambda record: -mean(record.lines, "ratio")), 1):
            lines, families = record.lines, list(record.sums.values())
            spreads = spreads_of(families, [1 / len(lines)] * len(families))
            ratio, low, high = interval_of(mean(lines, "ratio"), spreads, ALPHA, slack=self.slack)
            tally = Counter(line.score for line in lines)
            worst, names = min(lines, key=lambda line: line.ratio or 0), lines[0].metrics
            standings.append(
                Standing(
                    rank=rank,
                    label=worst.label,
                    sparsifier=worst.sparsifier,
                    params=worst.params,
                    adaptive=adaptive,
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
                    below_ceiling=None if any(x.ceiling is None for x in lines) else mean(lines, "ceiling") - ratio,
                    queries=mean(lines, "queries"),
                    seconds=mean(lines, "seconds"),
                    metrics={n: float(np.mean([x.metrics[n] for x in lines if n in x.metrics])) for n in names},
                )
            )
        return standings

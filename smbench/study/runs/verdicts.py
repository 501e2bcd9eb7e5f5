"""Better, worse or cannot tell: the verdicts between the sparsifiers of one run."""

import functools
import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from smbench.problem.statistics.intervals import ALPHA, Interval, difference_interval
from smbench.problem.statistics.sample import Sample
from smbench.study.runs.rows import LIMIT_FIELDS, PROBLEM, Row, Run, grouped, is_contest, panel_of


@dataclass(frozen=True)
class Difference:
    """The first row's ratio less the second's, with an interval that holds for a whole report at once."""

    first: Row
    second: Row
    interval: Interval | None

    @property
    def verdict(self) -> str:
        if self.interval is None or self.interval.low <= 0 <= self.interval.high:
            return "cannot tell"
        return "better" if self.interval.low > 0 else "worse"

    def to_dict(self) -> dict[str, Any]:
        row, (value, low, high) = self.first, self.interval or (None, None, None)
        return {
            **{key: getattr(row, key) for key in ("graph", *PROBLEM, *LIMIT_FIELDS.values())},
            "first": row.label,
            "second": self.second.label,
            "difference": value,
            "low": low,
            "high": high,
            "verdict": self.verdict,
        }


def row_difference(
    first: Row, ours: Sample | None, second: Row, theirs: Sample | None, alpha: float
) -> Interval | None:
    same_generators = first.generators == second.generators
    if (
        ours is None
        or theirs is None
        or (not same_generators and (first.lacks_repeats or second.lacks_repeats))
    ):
        return None
    same_trials = first.realizations == second.realizations
    return difference_interval(
        ours, theirs, alpha, same_trials=same_trials, same_generators=same_generators
    )


class Contest:
    """Rows compete where they share a graph, a setting, a budget and a kind: one-shot or adaptive."""

    def __init__(self, run: Run) -> None:
        rivals = (row for row in run.rows if row.ratio is not None and is_contest(row))
        groups = grouped(rivals, lambda row: (panel_of(row), row.limits, row.adaptive))
        self._groups = [
            sorted(rows, key=lambda row: -(row.ratio or 0))
            for rows in groups.values()
            if len(rows) > 1
        ]
        self.comparisons = sum(math.comb(len(rows), 2) for rows in self._groups)
        self._run = run

    def _differences(
        self, rows: list[Row], pairs: Iterable[tuple[int, int]]
    ) -> Iterable[Difference]:
        sample = functools.cache(lambda index: self._run.samples(rows[index]))
        alpha = (
            ALPHA / self.comparisons
        )  # Bonferroni's correction, which unlike Holm's comes with intervals
        for i, j in pairs:
            yield Difference(
                rows[i], rows[j], row_difference(rows[i], sample(i), rows[j], sample(j), alpha)
            )

    def differences(self) -> list[Difference]:
        pairs = ((rows, itertools.combinations(range(len(rows)), 2)) for rows in self._groups)
        return [
            difference for rows, indices in pairs for difference in self._differences(rows, indices)
        ]

    def winners(self) -> set[str]:
        """The keys of the rows that are better than every rival."""
        return {
            rows[0].key
            for rows in self._groups
            if rows[0].ratio != rows[1].ratio
            and not rows[0].unrepeatable
            and all(
                d.verdict == "better"
                for d in self._differences(rows, ((0, j) for j in range(1, len(rows))))
            )
        }

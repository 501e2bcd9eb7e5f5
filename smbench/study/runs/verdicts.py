"""Better, worse or cannot tell: the verdicts between the algorithms of one run, graph by graph.

Two rows are compared by an interval for the difference of their ratios, and a verdict is given only
if the interval excludes 0. A report has many such comparisons, so the intervals are widened until
they all hold at once.

`Results.differences` and the reports use `RowContests`. `family_contests.py` does the same for the
means over a family.
"""

import functools
import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from smbench.problem.statistics.intervals import ALPHA, Interval, difference_interval
from smbench.problem.statistics.sample import Sample
from smbench.study.runs.rows import (
    LIMIT_FIELDS,
    PROBLEM_FIELDS,
    Row,
    Run,
    graph_and_setting_of,
    grouped,
    is_contest,
)


@dataclass(frozen=True)
class Difference:
    """The comparison of two algorithms on the same problem, under the same limits.

    Example:
        >>> import smbench
        >>> results = smbench.run("karate", ["greedy", "random"], degree=2, trials=20)
        >>> (difference,) = results.differences()
        >>> sorted([difference.first.label, difference.second.label])
        ['greedy', 'random']
        >>> difference.interval.value >= 0
        True
    """

    first: Row
    """The row of one algorithm. Among the differences of a run, it has the higher ratio."""
    second: Row
    """The row of the other algorithm."""
    interval: Interval | None
    """The first ratio less the second, or ``None`` if the difference cannot be judged.

    The intervals of all differences in a report hold at once, with a chance of 95%.
    """

    @property
    def verdict(self) -> str:
        """``better`` or ``worse`` if the first row is so beyond chance, else ``cannot tell``."""
        if self.interval is None or self.interval.low <= 0 <= self.interval.high:
            return "cannot tell"
        return "better" if self.interval.low > 0 else "worse"

    def to_dict(self) -> dict[str, Any]:
        """Return the comparison as a flat dictionary, such as a line of a table.

        Returns:
            The graph, the setting and the limits, the labels ``first`` and ``second``, the
            ``difference`` with its ``low`` and ``high`` ends, and the ``verdict``.

        Example:
            >>> import smbench
            >>> results = smbench.run("karate", ["greedy", "random"], degree=2, trials=20)
            >>> record = results.differences()[0].to_dict()
            >>> record["graph"], record["low"] <= record["difference"] <= record["high"]
            ('karate', True)
        """
        keys_of_place = "graph", *PROBLEM_FIELDS, *LIMIT_FIELDS.values()
        place = {key: getattr(self.first, key) for key in keys_of_place}
        value, low, high = self.interval or (None, None, None)
        return place | {
            "first": self.first.label,
            "second": self.second.label,
            "difference": value,
            "low": low,
            "high": high,
            "verdict": self.verdict,
        }


def row_difference(
    first: Row, ours: Sample | None, second: Row, theirs: Sample | None, alpha: float
) -> Interval | None:
    """Return the first row's ratio less the second's, or ``None`` if that cannot be judged.

    ``ours`` and ``theirs`` are the two rows' samples. The interval misses with the chance
    ``alpha``. It is paired by trial and by repeat where the rows share those.
    """
    if ours is None or theirs is None:
        return None
    same_generators = first.generators == second.generators
    # One repeat does not show how much other random numbers would change.
    if not same_generators and (first.lacks_repeats or second.lacks_repeats):
        return None

    same_trials = first.realizations == second.realizations
    return difference_interval(
        ours, theirs, alpha, same_trials=same_trials, same_generators=same_generators
    )


class RowContests:
    """All the contests between the rows of a ``run``.

    Rows compete if they share a graph, a setting and the limits, and are both one-shot or both
    adaptive.
    """

    def __init__(self, run: Run) -> None:
        self._run = run
        competing = (row for row in run.rows if row.ratio is not None and is_contest(row))
        groups = grouped(
            competing, lambda row: (graph_and_setting_of(row), row.limits, row.adaptive)
        )
        self._contests = [_best_first(rows) for rows in groups.values() if len(rows) > 1]
        self.comparisons = sum(math.comb(len(rows), 2) for rows in self._contests)
        """How many pairs of rows compete."""

    def differences(self) -> list[Difference]:
        """Return the difference between every two rows that compete, the higher ratio first."""
        differences: list[Difference] = []
        for rows in self._contests:
            all_pairs = itertools.combinations(range(len(rows)), 2)
            differences += self._compare(rows, all_pairs)
        return differences

    def winners(self) -> set[str]:
        """Return the keys of the rows that are better than every rival, beyond chance."""
        return {rows[0].key for rows in self._contests if self._first_wins(rows)}

    def _first_wins(self, rows: list[Row]) -> bool:
        # The rows are sorted, the best first. A tie needs no interval, and a row whose algorithm
        # gave other tests when it was called again never wins.
        if rows[0].ratio == rows[1].ratio or rows[0].unrepeatable:
            return False
        pairs_with_first = ((0, rival) for rival in range(1, len(rows)))
        differences = self._compare(rows, pairs_with_first)
        return all(difference.verdict == "better" for difference in differences)

    def _compare(self, rows: list[Row], pairs: Iterable[tuple[int, int]]) -> Iterator[Difference]:
        """Yield the differences between some ``pairs``, which are indices into a contest's rows."""
        # A sample may have to be read from disk, so each is fetched once, and only if it is needed.
        sample = functools.cache(lambda index: self._run.samples(rows[index]))
        # All comparisons share the chance of an error equally. This is Bonferroni's correction,
        # which unlike Holm's comes with intervals.
        alpha = ALPHA / self.comparisons
        for i, j in pairs:
            interval = row_difference(rows[i], sample(i), rows[j], sample(j), alpha)
            yield Difference(rows[i], rows[j], interval)


def _best_first(rows: list[Row]) -> list[Row]:
    return sorted(rows, key=lambda row: -(row.ratio or 0))

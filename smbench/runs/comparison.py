"""Verdicts: between the sparsifiers of one run, and between the cells of two runs."""

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

from smbench.errors import InputError
from smbench.evaluation.intervals import ALPHA, Interval, Spread, difference_interval
from smbench.evaluation.sample import Sample
from smbench.runs.rows import Row, Run

Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)
FALSE_ALARM = 0.02  # the chance that the ratios of two equal runs fail a comparison; costs add a fifth to it


def grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return dict(groups)


def panel_of(row: Row) -> tuple[str, float | None, float | None]:
    return row.graph, row.pv, row.pe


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
            **{key: getattr(row, key) for key in ("graph", "pv", "pe", "degree_limit", "query_limit")},
            "first": row.label,
            "second": self.second.label,
            "difference": value,
            "low": low,
            "high": high,
            "verdict": self.verdict,
        }


def _interval(first: Row, ours: Sample | None, second: Row, theirs: Sample | None, alpha: float) -> Interval | None:
    same_generators = first.generators == second.generators
    if ours is None or theirs is None or (not same_generators and (first.lacks_repeats or second.lacks_repeats)):
        return None
    same_trials = first.realizations == second.realizations
    return difference_interval(ours, theirs, alpha, same_trials=same_trials, same_generators=same_generators)


class Contest:
    """Rows compete where they share a graph, a setting, a budget and a kind: one-shot or adaptive."""

    def __init__(self, run: Run) -> None:
        rivals = (row for row in run.rows if row.ratio is not None and row.target is None)
        groups = grouped(rivals, lambda row: (panel_of(row), row.degree_limit, row.query_limit, row.adaptive))
        # Without a limit, parameters set the sizes, and the budgets are not equal.
        self._groups = [
            sorted(rows, key=lambda row: -(row.ratio or 0))
            for rows in groups.values()
            if len(rows) > 1 and (rows[0].degree_limit or rows[0].query_limit)
        ]
        self.comparisons = sum(math.comb(len(rows), 2) for rows in self._groups)
        self._run = run

    def _differences(self, rows: list[Row], pairs: Iterable[tuple[int, int]]) -> Iterable[Difference]:
        sample = functools.cache(lambda index: self._run.samples(rows[index]))
        alpha = ALPHA / self.comparisons  # Bonferroni's correction, which unlike Holm's comes with intervals
        for i, j in pairs:
            yield Difference(rows[i], rows[j], _interval(rows[i], sample(i), rows[j], sample(j), alpha))

    def differences(self) -> list[Difference]:
        pairs = ((rows, itertools.combinations(range(len(rows)), 2)) for rows in self._groups)
        return [difference for rows, indices in pairs for difference in self._differences(rows, indices)]

    def winners(self) -> set[str]:
        """The keys of the rows that are better than every rival."""
        return {
            rows[0].key
            for rows in self._groups
            if rows[0].ratio != rows[1].ratio
            and all(d.verdict == "better" for d in self._differences(rows, ((0, j) for j in range(1, len(rows)))))
        }


@dataclass(frozen=True)
class Thresholds:
    ratio: float = 0.005
    """A loss of ratio below this is let pass."""
    queries: float = 0.02
    """So is a rise in queries below this share."""
    degree: int = 0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not 0 <= value < math.inf:
                raise InputError(f"the threshold for {name} must be at least 0, not {value}")


@dataclass(frozen=True)
class Change:
    old: Row
    new: Row
    interval: Interval | None
    """The new ratio less the old."""
    faults: tuple[str, ...]
    verdict: str


@dataclass(frozen=True)
class Comparison:
    changes: list[Change]
    notes: list[str]
    """What could not be compared, and why."""

    @property
    def regressions(self) -> list[Change]:
        return [change for change in self.changes if change.faults]

    def to_dict(self) -> dict[str, Any]:
        cells = [
            {
                "verdict": change.verdict,
                "faults": list(change.faults),
                **dict(zip(("difference", "low", "high"), change.interval or [None] * 3, strict=True)),
                "old": change.old.to_dict(),
                "new": change.new.to_dict(),
            }
            for change in self.changes
        ]
        return {"format": 1, "regressions": len(self.regressions), "notes": self.notes, "cells": cells}


def compare_runs(old: Run, new: Run, thresholds: Thresholds) -> Comparison:
    for name, run in ("old", old), ("new", new):
        if run.missing:
            raise InputError(f"not comparable: the {name} run is unfinished, with {run.missing:,} of its cells missing")
    pairs, notes = _pair_cells(old, new)
    if not pairs:
        raise InputError(f"not comparable: the runs have no cell in common; {'; '.join(notes)}")
    alpha = 2 * FALSE_ALARM / len(pairs)  # only a fall counts, which is one tail
    changes = []
    for before, after in pairs:
        interval = _interval(after, new.samples(after), before, old.samples(before), alpha)
        changes.append(_change(before, after, interval, alpha, thresholds))
    if any(c.interval is None and (c.old.lacks_repeats or c.new.lacks_repeats) for c in changes):
        notes.append("with one repeat and different seeds, a randomized sparsifier's ratio cannot be judged")
    return Comparison(changes, notes)


def _pair_cells(old: Run, new: Run) -> tuple[list[tuple[Row, Row]], list[str]]:
    def entry(row: Row) -> Hashable:
        budget = (row.target,) if row.target else (row.degree_limit, row.query_limit)
        fixed = (row.degree_limit if by_queries else row.query_limit) if row.target else None
        return row.sparsifier, tuple(sorted(map(str, row.params.items()))), budget, fixed

    by_queries = new.settings.get("target_by") != "degree"
    by_content = {(row.graph_digest, entry(row)): row for row in new.rows}
    by_name = {(panel_of(row), entry(row)): row for row in new.rows}
    unmade = {(row.graph, entry(row)): row for row in new.rows if not row.graph_digest}
    pairs, changed, alone = [], set(), 0
    for row in old.rows:
        if twin := by_content.get((row.graph_digest, entry(row))) or unmade.get((row.graph, entry(row))):
            pairs.append((row, twin))
        elif (panel_of(row), entry(row)) in by_name:
            changed.add(row.graph)
        else:
            alone += 1
    notes = [
        f"the graph {name} differs between them, so its cells are not comparable (seed= pins a generated one)"
        for name in sorted(changed)
    ]
    paired = {twin.key for _, twin in pairs}
    added = sum(row.key not in paired and row.graph not in changed for row in new.rows)
    notes += [
        f"cells only in the {name} run, for their graph, probabilities, sparsifier or limits: {count:,}"
        for name, count in (("old", alone), ("new", added))
        if count
    ]
    return pairs, notes


def _change(old: Row, new: Row, interval: Interval | None, alpha: float, allowed: Thresholds) -> Change:
    if new.status != "ok":
        return Change(old, new, None, (f"{new.status}: {new.message}",), "failed")
    if old.status != "ok":
        return Change(old, new, None, (), "fixed")
    faults = []
    if old.target is None and interval and interval.high < 0 and interval.value < -allowed.ratio:
        faults.append(f"ratio fell by {-interval.value:.3f}")
    if old.target_reached and not new.target_reached:
        faults.append("the target is no longer reached")
    faults += _cost_faults(old, new, alpha / 10, allowed)
    better = old.target is None and interval and interval.low > 0 and interval.value > allowed.ratio
    return Change(old, new, interval, tuple(faults), "worse" if faults else "better" if better else "no change seen")


def _cost_faults(old: Row, new: Row, alpha: float, allowed: Thresholds) -> Iterable[str]:
    """Rises in queries and degree, beyond the threshold and beyond what another seed would give."""
    if old.generators != new.generators and (old.lacks_repeats or new.lacks_repeats):
        return

    def rise_beyond_noise(field: str) -> bool:
        calls = [(row.trials if row.adaptive else row.repeats) or 1 for row in (old, new)]
        spreads = [Spread(getattr(row, f"{field}_se") ** 2, n) for row, n in zip((old, new), calls, strict=True)]
        noise = math.sqrt(sum(spread.squared_margin(alpha) for spread in spreads))
        if old.target is not None and old.realizations != new.realizations:
            noise += max(1, 0.1 * getattr(old, field))  # a budget found by search has an error that no row records
        return bool(getattr(new, field) - getattr(old, field) > noise)

    if (new.queries or 0) > (1 + allowed.queries) * (old.queries or 0) and rise_beyond_noise("queries"):
        yield f"queries rose from {old.queries:,.1f} to {new.queries:,.1f}"
    # The largest degree of all repeats is an extreme, so chance is judged on that of a typical one.
    if (new.max_degree or 0) > (old.max_degree or 0) + allowed.degree and rise_beyond_noise("typical_degree"):
        yield f"degree rose from {old.max_degree} to {new.max_degree}"

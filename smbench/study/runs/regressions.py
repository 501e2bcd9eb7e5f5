"""Finding the rows that got worse from one run to another, for `smbench.compare`.

`row_pairs.py` pairs the rows of the two runs. A pair is a *regression* if the new row fails or
misses its target, or if its ratio fell or its tests grew. Such a change must be beyond chance, and
also beyond a threshold, so that a real but tiny change passes.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any

from smbench.base.errors import InputError
from smbench.problem.statistics.intervals import Interval, Spread
from smbench.study.runs.row_pairs import pair_rows
from smbench.study.runs.rows import (
    LIMIT_FIELDS,
    PROBLEM_FIELDS,
    Row,
    Run,
    grouped,
    is_played,
    spans_years,
)
from smbench.study.runs.verdicts import row_difference

FALSE_ALARM = 0.02
"""The chance that two runs of the same algorithms fail a comparison because of their ratios."""
# A row's *costs* are here its spending and its degree. The check of each has this many times fewer
# false alarms than that of the ratio, so together they add a fifth to `FALSE_ALARM`.
_STRICTER_FOR_COSTS = 10
# Under a target the limit is found by a search, whose error no row records. For that error we allow
# this share of the old figure, and at least 1.
_ERROR_OF_A_SEARCH = 0.1

_FIELDS_OF_A_PLACE = (
    "graph",
    "sparsifier",
    "params",
    "name",
    "target",
    "adaptive",
    *PROBLEM_FIELDS,
    *LIMIT_FIELDS.values(),
)
"""The fields of a row that say what was asked, rather than what came out."""


@dataclass(frozen=True)
class Thresholds:
    """How much worse a row may get without being a regression."""

    ratio: float = 0.005
    """The fall in the ratio that is let pass."""
    queries: float = 0.02
    """The rise in the queries, or in the cost, that is let pass, as a share of the old figure."""
    degree: int = 0
    """The rise in the largest degree that is let pass."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not 0 <= value < math.inf:
                raise InputError(f"the threshold for {name} must be at least 0, not {value}")


@dataclass(frozen=True)
class Change:
    """How one row changed from the old run to the new one.

    Example:
        >>> import smbench
        >>> results = smbench.run("karate", "greedy", degree=2, trials=20, repeats=2)
        >>> change = smbench.compare(results, results).changes[0]
        >>> change.verdict, change.shift, change.faults
        ('no change seen', 0.0, ())
    """

    old: Row
    """The row of the old run."""
    new: Row
    """The row of the new run. If that run lacks it, this is a row with the status ``missing``."""
    interval: Interval | None
    """The new ratio less the old, with its interval, or ``None`` if that cannot be judged."""
    faults: tuple[str, ...]
    """In words, each way in which the row got worse. With any, the change is a regression."""
    verdict: str
    """``worse``, ``better``, ``no change seen``, ``failed``, ``fixed`` or ``missing``.

    ``failed`` means that the new row failed, and ``fixed`` that only the old one did.
    """

    @property
    def shift(self) -> float | None:
        """The new ratio less the old, or ``None`` if either row has no ratio."""
        if self.old.ratio is None or self.new.ratio is None:
            return None
        return self.new.ratio - self.old.ratio


@dataclass(frozen=True)
class FamilyChange:
    """How the rows of one family of graphs changed.

    The means are over the rows that have a ratio in both runs, and are ``None`` if none has.

    Example:
        >>> import smbench
        >>> results = smbench.run("karate", "greedy", degree=2, trials=20, repeats=2)
        >>> family = smbench.compare(results, results).families[0]
        >>> family.family, family.rows, family.worse, family.by_algorithm
        ('karate', 1, 0, {'greedy': 0.0})
    """

    family: str
    """The name of the family in the old run."""
    rows: int
    """How many of its rows were compared."""
    worse: int
    """How many of those are regressions."""
    old: float | None
    """The mean ratio in the old run."""
    new: float | None
    """The mean ratio in the new run."""
    difference: float | None
    """The mean of the new ratio less the old."""
    by_algorithm: dict[str, float]
    """That mean for each algorithm alone, by its label."""

    @classmethod
    def of(cls, family: str, changes: list[Change]) -> "FamilyChange":
        """Return the summary of some changes.

        Args:
            family: The name to give to the summary.
            changes: The changes of the family's rows.

        Returns:
            Their counts and means.

        Example:
            >>> import smbench
            >>> results = smbench.run("karate", "greedy", degree=[1, 2], trials=20, repeats=2)
            >>> comparison = smbench.compare(results, results)
            >>> comparison.families[0].of("the first row", comparison.changes[:1]).rows
            1
        """
        with_ratios = [change for change in changes if change.shift is not None]
        old = new = difference = None
        if with_ratios:
            old = fmean(change.old.ratio or 0 for change in with_ratios)
            new = fmean(change.new.ratio or 0 for change in with_ratios)
            difference = _mean_shift(with_ratios)

        changes_by_label = grouped(with_ratios, lambda change: change.new.label)
        return cls(
            family,
            rows=len(changes),
            worse=sum(bool(change.faults) for change in changes),
            old=old,
            new=new,
            difference=difference,
            by_algorithm={label: _mean_shift(some) for label, some in changes_by_label.items()},
        )


@dataclass(frozen=True)
class Comparison:
    """What `compare` found: how each row changed, and which changes are regressions.

    Example:
        >>> import smbench
        >>> results = smbench.run("karate", "greedy", degree=[1, 2], trials=20, repeats=2)
        >>> comparison = smbench.compare(results, results)
        >>> len(comparison.changes), comparison.regressions
        (2, [])
    """

    changes: list[Change]
    """An entry for each pair of rows, and with ``strict`` for each old row without a partner."""
    notes: list[str]
    """What could not be compared, and why."""
    warnings: list[str]
    """The warnings of both runs."""
    families: list[FamilyChange] = field(default_factory=list)
    """The changes, summed up for each family of graphs."""

    @property
    def regressions(self) -> list[Change]:
        """The changes that have a fault."""
        return [change for change in self.changes if change.faults]

    def to_dict(self) -> dict[str, Any]:
        """Return the comparison as ``smbench compare --json`` prints it.

        Returns:
            The number of ``regressions``, the ``notes``, ``warnings`` and ``families``, and under
            ``cells`` each change with both its rows.

        Example:
            >>> import smbench
            >>> results = smbench.run("karate", "greedy", degree=2, trials=20, repeats=2)
            >>> smbench.compare(results, results).to_dict()["regressions"]
            0
        """
        return {
            "format": 1,
            "regressions": len(self.regressions),
            "notes": self.notes,
            "warnings": self.warnings,
            "families": [vars(family) for family in self.families],
            "cells": [_record_of(change) for change in self.changes],
        }


def _record_of(change: Change) -> dict[str, Any]:
    difference, low, high = change.interval or (None, None, None)
    return {
        "verdict": change.verdict,
        "faults": list(change.faults),
        "difference": difference,
        "low": low,
        "high": high,
        "old": change.old.to_dict(),
        "new": change.new.to_dict(),
    }


def compare_runs(old: Run, new: Run, thresholds: Thresholds, *, strict: bool = False) -> Comparison:
    """Return how each row changed from the ``old`` run to the ``new`` one.

    It raises `InputError` if a run is unfinished, or if the two have no row in common. If
    ``strict``, each old row without a partner is a regression instead, even if no row has one.
    """
    _refuse_if_unfinished("old", old)
    if not strict:
        _refuse_if_unfinished("new", new)
    pairs, unpaired, notes = pair_rows(old, new)
    if not pairs and not (strict and unpaired):
        raise InputError(f"not comparable: the runs have no row in common; {'; '.join(notes)}")

    # The pairs share the chance of a false alarm. An interval misses on either side, but only a
    # fall is an alarm, so its `alpha` may be twice as large.
    alpha = 2 * FALSE_ALARM / max(1, len(pairs))
    changes = []
    for before, after in pairs:
        interval = row_difference(after, new.samples(after), before, old.samples(before), alpha)
        changes.append(_judge(before, after, interval, alpha, thresholds))

    if any(map(_needs_more_repeats, changes)):
        notes.append(
            "with one repeat and different seeds, a randomized sparsifier's ratio cannot be judged"
        )
    if any(row.optimum_is_bound for pair in pairs for row in pair):
        notes.append("some optima are only upper bounds, so their ratios are lower bounds")
    if new.missing:
        notes.append(f"the new run is unfinished, with {new.missing:,} of its rows missing")
    if strict:
        changes += map(_missing_row, unpaired)

    by_family = grouped(changes, lambda change: old.family_of(change.old.graph))
    families = [FamilyChange.of(family, its_changes) for family, its_changes in by_family.items()]
    warnings = list(dict.fromkeys(old.warnings + new.warnings))
    return Comparison(changes, notes, warnings, families)


def _refuse_if_unfinished(which: str, run: Run) -> None:
    if run.missing:
        raise InputError(
            f"not comparable: the {which} run is unfinished, "
            f"with {run.missing:,} of its rows missing"
        )


def _needs_more_repeats(change: Change) -> bool:
    return change.interval is None and (change.old.lacks_repeats or change.new.lacks_repeats)


def _missing_row(old: Row) -> Change:
    """Return the regression of an old row that has no partner."""
    place = {key: getattr(old, key) for key in _FIELDS_OF_A_PLACE}
    absent = Row(**place, status="missing")
    return Change(old, absent, None, ("missing from the new run",), "missing")


def _mean_shift(changes: list[Change]) -> float:
    return fmean(change.shift or 0 for change in changes)


def _judge(
    old: Row, new: Row, interval: Interval | None, alpha: float, allowed: Thresholds
) -> Change:
    """Return the faults of a pair of rows, and the verdict. ``interval`` is `Change.interval`."""
    if new.status != "ok":
        return Change(old, new, None, (f"{new.status}: {new.message}",), "failed")
    if old.status != "ok":
        return Change(old, new, None, (), "fixed")

    faults = []
    ratio_rose = False
    # Under a target the ratio is given, and what it takes to reach it is the result.
    if old.target is None and interval:
        if interval.high < 0 and interval.value < -allowed.ratio:
            faults.append(f"ratio fell by {-interval.value:.3f}")
        ratio_rose = interval.low > 0 and interval.value > allowed.ratio
    if old.target_reached and not new.target_reached:
        faults.append("the target is no longer reached")
    faults += _cost_faults(old, new, alpha / _STRICTER_FOR_COSTS, allowed)

    if faults:
        verdict = "worse"
    elif ratio_rose:
        verdict = "better"
    else:
        verdict = "no change seen"
    return Change(old, new, interval, tuple(faults), verdict)


def _cost_faults(old: Row, new: Row, alpha: float, allowed: Thresholds) -> Iterator[str]:
    """Yield the rises in spending and in degree that are beyond their thresholds and chance."""
    # One repeat does not show how much other random numbers would change.
    if old.generators != new.generators and (old.lacks_repeats or new.lacks_repeats):
        return

    # If tests have prices, some may be free, and more of those are no fault.
    spending = "cost" if new.limits.has_costs else "queries"
    before = getattr(old, spending) or 0
    after = getattr(new, spending) or 0
    if after > (1 + allowed.queries) * before and _rose_beyond_chance(old, new, spending, alpha):
        over_runs = ", over all match runs" if spans_years(new) else ""
        yield f"{spending} rose from {before:,.1f} to {after:,.1f}{over_runs}"

    # The largest degree of all repeats is an extreme, so chance is judged on `typical_degree`,
    # which is the mean of each call's largest degree.
    degree_rose = (new.max_degree or 0) > (old.max_degree or 0) + allowed.degree
    if degree_rose and _rose_beyond_chance(old, new, "typical_degree", alpha):
        yield f"degree rose from {old.max_degree} to {new.max_degree}"


def _rose_beyond_chance(old: Row, new: Row, key: str, alpha: float) -> bool:
    """Return whether the field ``key``, a mean over calls, rose by more than another seed would."""
    spreads = [_spread_of(row, key) for row in (old, new)]
    margin = math.sqrt(sum(spread.squared_margin(alpha) for spread in spreads))
    if old.target is not None and old.realizations != new.realizations:
        margin += max(1, _ERROR_OF_A_SEARCH * getattr(old, key))
    rise = getattr(new, key) - getattr(old, key)
    return bool(rise > margin)


def _spread_of(row: Row, key: str) -> Spread:
    """Return the variance of the mean in the field ``key``, with the number of calls behind it."""
    calls = row.trials if is_played(row) else row.repeats
    standard_error = getattr(row, f"{key}_se")
    return Spread(standard_error**2, calls or 1)

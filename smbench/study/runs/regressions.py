"""The cells that got worse from one run to another."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any

from smbench.base.errors import InputError
from smbench.problem.statistics.intervals import Interval, Spread
from smbench.study.runs.rows import (
    LIMIT_FIELDS,
    PROBLEM,
    VARIANT,
    Row,
    Run,
    fixed_limits,
    grouped,
    panel_of,
    setting_of,
)
from smbench.study.runs.same_graphs import GraphsOfRun
from smbench.study.runs.verdicts import row_difference

FALSE_ALARM = (
    0.02  # the chance that the ratios of two equal runs fail a comparison; costs add a fifth to it
)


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

    @property
    def shift(self) -> float | None:
        """The new ratio less the old, if both are known."""
        return (
            None
            if self.old.ratio is None or self.new.ratio is None
            else self.new.ratio - self.old.ratio
        )


@dataclass(frozen=True)
class FamilyChange:
    """The rows of one family. The means are over those that have a ratio in both runs."""

    family: str
    rows: int
    worse: int
    old: float | None
    new: float | None
    difference: float | None
    by_algorithm: dict[str, float]
    """The mean difference of each."""

    @classmethod
    def of(cls, family: str, changes: list[Change]) -> "FamilyChange":
        known = [change for change in changes if change.shift is not None]
        ratios = [(change.old.ratio, change.new.ratio, change.shift) for change in known]
        old, new, shift = map(fmean, zip(*ratios, strict=True)) if known else (None, None, None)
        rivals = grouped(known, lambda change: change.new.label)
        shifts = {
            label: fmean(change.shift or 0 for change in own) for label, own in rivals.items()
        }
        return cls(
            family,
            len(changes),
            sum(bool(change.faults) for change in changes),
            old,
            new,
            shift,
            shifts,
        )


@dataclass(frozen=True)
class Comparison:
    changes: list[Change]
    notes: list[str]
    """What could not be compared, and why."""
    warnings: list[str]
    families: list[FamilyChange] = field(default_factory=list)

    @property
    def regressions(self) -> list[Change]:
        return [change for change in self.changes if change.faults]

    def to_dict(self) -> dict[str, Any]:
        cells = [
            {
                "verdict": change.verdict,
                "faults": list(change.faults),
                **dict(
                    zip(("difference", "low", "high"), change.interval or [None] * 3, strict=True)
                ),
                "old": change.old.to_dict(),
                "new": change.new.to_dict(),
            }
            for change in self.changes
        ]
        return {
            "format": 1,
            "regressions": len(self.regressions),
            "notes": self.notes,
            "warnings": self.warnings,
            "families": [vars(family) for family in self.families],
            "cells": cells,
        }


def compare_runs(old: Run, new: Run, thresholds: Thresholds, *, strict: bool = False) -> Comparison:
    """If ``strict``, each old row without a partner is a regression, even if no row has one."""
    for name, run in [("old", old)] if strict else [("old", old), ("new", new)]:
        if run.missing:
            raise InputError(
                f"not comparable: the {name} run is unfinished, with {run.missing:,} of its rows missing"
            )
    pairs, lost, notes = _pair_cells(old, new)
    if not pairs and not (strict and lost):
        raise InputError(f"not comparable: the runs have no row in common; {'; '.join(notes)}")
    alpha = 2 * FALSE_ALARM / max(1, len(pairs))  # only a fall counts, which is one tail
    changes = []
    for before, after in pairs:
        interval = row_difference(after, new.samples(after), before, old.samples(before), alpha)
        changes.append(_change(before, after, interval, alpha, thresholds))
    if any(c.interval is None and (c.old.lacks_repeats or c.new.lacks_repeats) for c in changes):
        notes.append(
            "with one repeat and different seeds, a randomized sparsifier's ratio cannot be judged"
        )
    if new.missing:
        notes.append(f"the new run is unfinished, with {new.missing:,} of its rows missing")
    if strict:
        changes += map(_missing, lost)
    by_family = grouped(changes, lambda change: old.family_of(change.old.graph))
    families = [FamilyChange.of(family, own) for family, own in by_family.items()]
    return Comparison(changes, notes, list(dict.fromkeys(old.warnings + new.warnings)), families)


def _missing(old: Row) -> Change:
    place = (
        "graph",
        "sparsifier",
        "params",
        "name",
        "target",
        "adaptive",
        *PROBLEM,
        *LIMIT_FIELDS.values(),
    )
    absent = Row(**{key: getattr(old, key) for key in place}, status="missing")
    return Change(old, absent, None, ("missing from the new run",), "missing")


def _pair_cells(old: Run, new: Run) -> tuple[list[tuple[Row, Row]], list[Row], list[str]]:
    """The pairs, the old rows without a partner, and notes on those."""

    def entry(row: Row) -> Hashable:
        params = tuple(sorted(map(str, row.params.items())))
        return row.sparsifier, params, row.target, fixed_limits(new, row), setting_of(row, VARIANT)

    def content(run: Run, row: Row) -> Hashable:
        return row.graph_digest, run.graphs[row.graph].get(
            "costs"
        )  # of a column, which the digest leaves out

    # Another processor may have given a graph another digest. A row that has the very same one comes first.
    graphs = GraphsOfRun(old)
    by_content = {
        (content(old, own), entry(row)): row
        for row in new.rows
        if (own := graphs.row_on_same_graph(new, row))
    }
    by_content |= {(content(new, row), entry(row)): row for row in new.rows}
    # Graphs that differ only in some other column are told apart by their names.
    namesakes = {(row.graph, content(new, row), entry(row)): row for row in new.rows}
    by_name = {(panel_of(row), entry(row)): row for row in new.rows}
    unmade = {(row.graph, entry(row)): row for row in new.rows if not row.graph_digest}
    pairs, lost, changed, alone = [], [], set(), 0
    for row in old.rows:
        place = content(old, row), entry(row)
        if (
            twin := namesakes.get((row.graph, *place))
            or by_content.get(place)
            or unmade.get((row.graph, entry(row)))
        ):
            pairs.append((row, twin))
            continue
        lost.append(row)
        if (panel_of(row), entry(row)) in by_name:
            changed.add(row.graph)
        else:
            alone += 1
    notes = [
        f"the graph {name} differs between them, so its rows are not comparable (seed= pins a generated one)"
        for name in sorted(changed)
    ]
    paired = {twin.key for _, twin in pairs}
    added = sum(row.key not in paired and row.graph not in changed for row in new.rows)
    notes += [
        f"rows only in the {name} run, for their graph, probabilities, sparsifier, limits, caps or rule: {count:,}"
        for name, count in (("old", alone), ("new", added))
        if count
    ]
    return pairs, lost, notes


def _change(
    old: Row, new: Row, interval: Interval | None, alpha: float, allowed: Thresholds
) -> Change:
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
    return Change(
        old,
        new,
        interval,
        tuple(faults),
        "worse" if faults else "better" if better else "no change seen",
    )


def _cost_faults(old: Row, new: Row, alpha: float, allowed: Thresholds) -> Iterable[str]:
    """Rises in queries and degree, beyond the threshold and beyond what another seed would give."""
    if old.generators != new.generators and (old.lacks_repeats or new.lacks_repeats):
        return

    def rise_beyond_noise(key: str) -> bool:
        calls = [(row.trials if row.adaptive else row.repeats) or 1 for row in (old, new)]
        spreads = [
            Spread(getattr(row, f"{key}_se") ** 2, n)
            for row, n in zip((old, new), calls, strict=True)
        ]
        noise = math.sqrt(sum(spread.squared_margin(alpha) for spread in spreads))
        if old.target is not None and old.realizations != new.realizations:
            noise += max(
                1, 0.1 * getattr(old, key)
            )  # a budget found by search has an error that no row records
        return bool(getattr(new, key) - getattr(old, key) > noise)

    spending = (
        "cost" if new.limits.has_costs else "queries"
    )  # where tests are free, more of them are no fault
    before, after = getattr(old, spending) or 0, getattr(new, spending) or 0
    if after > (1 + allowed.queries) * before and rise_beyond_noise(spending):
        yield f"{spending} rose from {before:,.1f} to {after:,.1f}"
    # The largest degree of all repeats is an extreme, so chance is judged on that of a typical one.
    if (new.max_degree or 0) > (old.max_degree or 0) + allowed.degree and rise_beyond_noise(
        "typical_degree"
    ):
        yield f"degree rose from {old.max_degree} to {new.max_degree}"

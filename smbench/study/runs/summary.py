"""Means over each family's instances, and the verdicts between them."""

import itertools
import math
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from smbench.problem.statistics.intervals import (
    ALPHA,
    Interval,
    Spread,
    repeat_spread,
    spread_of_mean,
    student,
    trial_spread,
)
from smbench.problem.statistics.means import Estimate, difference, interval_of, spreads_of
from smbench.problem.statistics.sample import Sample
from smbench.study.runs.rows import (
    CHANCES,
    LIMIT_FIELDS,
    PROBLEM,
    Row,
    Run,
    fixed_limits,
    grouped,
    is_baseline,
    is_contest,
    setting_of,
    with_problem,
)
from smbench.study.runs.verdicts import Difference, row_difference

_MEANS = (
    *("queries", "cost", "mean_degree", "value", "optimum", "rounds", "ceiling", "least_budget"),
    *("seconds", "setup_seconds"),
)
KEYS = with_problem(
    *(
        "family",
        "instances",
        "sparsifier",
        "params",
        "pv",
        "pe",
        "degree_limit",
        "query_limit",
        "target",
        "adaptive",
    ),
    *(
        "failed",
        "queries",
        "max_degree",
        "rounds",
        "optimum",
        "ratio",
        "ratio_low",
        "ratio_high",
        "best",
        "seconds",
    ),
    *(
        "ceiling",
        "ceiling_note",
        "least_budget",
        "cycles",
        "chains",
        "untested",
        "metrics",
        "metrics_se",
        "truth",
    ),
    *(
        "rules",
        "name",
        "target_reached",
        "difference",
        "difference_low",
        "difference_high",
        "budget",
        "cost",
    ),
    *("edge_cost", "vertex_cost", "limit_found", "degree_used", "setup_seconds"),
)


@dataclass(frozen=True, kw_only=True)
class FamilyRow(Row):
    """A row of means, whose ``graph`` is a family."""

    instances: int
    """Those that have a ratio. Graphs that came out the same count once."""
    failed: int = 0
    best: bool = False
    """Better than every rival, beyond chance."""
    score: str = "ties"
    """Whether it "wins" or "loses" its contest, judged alone rather than with all others at once."""
    difference: float | None = None
    """Its ratio less the baseline's. The intervals of all lines hold at once."""
    difference_low: float | None = None
    difference_high: float | None = None
    limit_found: float | None = None
    """If every instance reached the target, the mean of the limits at which it did."""
    degree_used: float | None = None
    """Likewise, the mean of the largest degrees that the plans have under those limits."""

    def to_dict(self) -> dict[str, Any]:
        return {key: self.graph if key == "family" else getattr(self, key) for key in KEYS}


@dataclass
class FamilyContest:
    """One contest: the rivals on a family, at one setting and budget."""

    lines: list[FamilyRow]
    estimates: dict[str, dict[str, Estimate]]
    """By label and instance."""
    slack: float


@dataclass
class Summary:
    lines: list[FamilyRow] = field(default_factory=list)
    verdicts: list[Difference] = field(default_factory=list)
    needs: list[tuple[str, int] | None] = field(default_factory=list)
    """For each contest without a winner, what would part its first two: instances, repeats or trials, and how many."""
    contests: int = 0


def instance_names(run: Run, graphs: Iterable[str]) -> dict[str, str]:
    """By each name in ``graphs``, that of the first graph which came out the same. Such graphs are one instance.

    `Row.graph_digest` cannot tell, as it leaves out the costs and the other columns. The keys of a graph's rows cover
    all that an algorithm, a truth, the rules or a metric can read of it, and do not depend on its name.
    """
    rows_by_graph = grouped(run.rows, lambda row: row.graph)
    first_with: dict[Hashable, str] = {}
    names = {}
    for name in graphs:
        keys = frozenset((row.graph_digest, row.key) for row in rows_by_graph.get(name, ()))
        contents = keys or run.graphs[name].get(
            "digest"
        )  # a graph of an unfinished run may have no rows
        names[name] = first_with.setdefault(contents, name)
    return names


def family_contests(run: Run, summary: Summary) -> Iterator[FamilyContest]:
    """Fill in a summary, a contest at a time, so that only one contest's samples are held."""
    # Individual chances can come out uniform on some instance, so they part no family.
    studied = [key for key in PROBLEM if key not in CHANCES or run.settings.get(key)]

    def place_of(row: Row) -> Hashable:
        return (
            run.family_of(row.graph),
            setting_of(row, studied),
            row.target,
            fixed_limits(run, row),
        )

    groups = [
        grouped(rows, lambda row: row.label)
        for rows in grouped(run.rows, lambda row: (place_of(row), row.adaptive)).values()
    ]
    pairs = sum(
        math.comb(len(group), 2) for group in groups if is_contest(next(iter(group.values()))[0])
    )
    baselines = grouped((row for row in run.rows if is_baseline(run, row)), place_of)
    compared = sum(
        place_of(rows[0]) in baselines for group in groups for rows in group.values()
    ) - len(baselines)
    instances = instance_names(run, run.graphs)
    for group in groups:
        rivals = [_Rival(run, rows, instances) for rows in group.values()]
        if rows := baselines.get(place_of(next(iter(group.values()))[0])):
            baseline = _Rival(run, rows, instances)
            for rival in rivals:
                rival.line = _with_difference(rival, baseline, ALPHA / max(1, compared))
        # The hard graphs are no contests of the ranking, so the count of those without a winner leaves them out too.
        tally = Summary(verdicts=summary.verdicts) if run.is_hard(rivals[0].line) else summary
        lines = (
            _judge(rivals, ALPHA / max(1, pairs), tally)
            if is_contest(rivals[0].line)
            else [r.line for r in rivals]
        )
        summary.lines += lines
        yield FamilyContest(
            lines,
            {rival.line.label: rival.estimates for rival in rivals},
            max(rival.slack for rival in rivals),
        )


class _Rival:
    """One algorithm's rows in a contest, by the name of their instance. ``instances`` is from `instance_names`."""

    def __init__(self, run: Run, rows: list[Row], instances: Mapping[str, str]) -> None:
        self.rows = {instances[row.graph]: row for row in rows if row.ratio is not None}
        found = {name: run.samples(row) for name, row in self.rows.items()}
        self.samples: dict[str, Sample] = {name: sample for name, sample in found.items() if sample}
        self.slack = max((sample.slack for sample in self.samples.values()), default=0.0)
        bare = {
            name: Estimate(row.ratio or 0, np.zeros(1), np.zeros(1), 0)
            for name, row in self.rows.items()
        }
        self.estimates = bare | {name: Estimate.of(sample) for name, sample in self.samples.items()}
        done, failed = list(self.rows.values()), [row for row in rows if row.status != "ok"]
        fields: dict[str, Any] = vars((done or failed or rows)[0]) | {
            "graph": run.family_of(rows[0].graph)
        }
        fields |= {key: None for key in CHANCES if len({getattr(row, key) for row in done}) > 1}
        if done and all(row.target_reached for row in done):
            fields["limit_found"] = _mean([limit_found(run, row) for row in done])
            fields["degree_used"] = _mean([row.max_degree for row in done])
        self.line = FamilyRow(
            **fields | (self._means(done) if len(done) > 1 else {}),
            instances=len(done),
            failed=len(failed),
        )

    def _means(self, rows: list[Row]) -> dict[str, Any]:
        means = {key: _mean([getattr(row, key) for row in rows]) for key in _MEANS}
        mean = float(np.mean([row.ratio or 0 for row in rows]))
        ratio, low, high = interval_of(
            mean, spreads_of([list(self.estimates.values())], [1]), ALPHA, slack=self.slack * mean
        )
        counts = itertools.zip_longest(*(row.degree_counts or () for row in rows), fillvalue=0)
        names = dict.fromkeys(name for row in rows for name in row.metrics)
        metrics = {
            name: np.array([row.metrics[name] for row in rows if name in row.metrics])
            for name in names
        }
        if rows[0].target:  # each instance has a budget of its own
            means |= {
                key: None
                for key in LIMIT_FIELDS.values()
                if len({getattr(r, key) for r in rows}) > 1
            }
        return means | {
            "ratio": ratio,
            "ratio_low": low,
            "ratio_high": high,
            "max_degree": max(row.max_degree or 0 for row in rows),
            "degree_counts": [sum(column) / len(rows) for column in counts],
            "metrics": {name: float(values.mean()) for name, values in metrics.items()},
            "metrics_se": {
                name: math.sqrt(spread_of_mean(values).variance) for name, values in metrics.items()
            },
            "notes": list(dict.fromkeys(note for row in rows for note in row.notes))[:10],
            "message": next((row.message for row in rows if row.message), None),
            "target_reached": rows[0].target and all(row.target_reached for row in rows),
            "unrepeatable": any(row.unrepeatable for row in rows),
            "randomized": None,  # the instances' spread has the sparsifier's randomness too
        }


def limit_found(run: Run, row: Row) -> float | None:
    """The limit at which a row reached its target, if it did."""
    if isinstance(row, FamilyRow):
        return row.limit_found
    return getattr(row, LIMIT_FIELDS[sought(run)]) if row.target_reached else None


def sought(run: Run) -> str:
    """The kind of limit that the search for a target chose."""
    return str(run.settings.get("target_by") or "queries")


def _mean(values: Sequence[float | None]) -> float | None:
    return None if None in values else float(np.mean(np.array(values, float)))


def _judge(rivals: list[_Rival], alpha: float, summary: Summary) -> list[FamilyRow]:
    ranked = sorted(
        (rival for rival in rivals if rival.rows), key=lambda rival: -(rival.line.ratio or 0)
    )
    pairs = list(itertools.combinations(ranked, 2))
    spreads = [_paired(*pair) for pair in pairs]
    judged = [_compare(*pair, paired, alpha) for pair, paired in zip(pairs, spreads, strict=True)]
    summary.verdicts += [verdict for verdict, _ in judged]
    alone = ALPHA / max(1, len(ranked) - 1)
    singly = [_compare(*pair, paired, alone) for pair, paired in zip(pairs, spreads, strict=True)]
    beats = [verdict.verdict == "better" for verdict, _ in singly]
    scores = {id(second): "loses" for _, second in itertools.compress(pairs, beats)}
    may_win = pairs and not ranked[0].line.unrepeatable
    scores |= {id(ranked[0]): "wins"} if may_win and all(beats[: len(ranked) - 1]) else {}
    summary.contests += len(ranked) > 1
    summary.needs += [
        need for verdict, need in singly[: len(ranked) - 1] if verdict.verdict != "better"
    ][:1]
    is_certain = may_win and all(
        verdict.verdict == "better" for verdict, _ in judged[: len(ranked) - 1]
    )
    winner = ranked[0] if is_certain else None
    return [
        replace(rival.line, best=rival is winner, score=scores.get(id(rival), "ties"))
        for rival in rivals
    ]


def _with_difference(rival: _Rival, baseline: _Rival, alpha: float) -> FamilyRow:
    interval = _compare(rival, baseline, _paired(rival, baseline), alpha)[0].interval
    if rival.line.label == baseline.line.label and rival.rows:
        interval = Interval(0.0, 0.0, 0.0)
    value, low, high = interval or (None, None, None)
    return replace(rival.line, difference=value, difference_low=low, difference_high=high)


def _paired(first: _Rival, second: _Rival) -> tuple[float, list[Spread]] | None:
    """The mean difference over the instances that both finished, if those are several."""
    shared = [name for name in first.samples if name in second.samples]
    if len(shared) < 2:
        return None
    estimates = [
        difference(
            (first.estimates[name], first.samples[name]),
            (second.estimates[name], second.samples[name]),
        )
        for name in shared
    ]
    return float(np.mean([estimate.value for estimate in estimates])), spreads_of([estimates], [1])


def _compare(
    first: _Rival, second: _Rival, paired: tuple[float, list[Spread]] | None, alpha: float
) -> tuple[Difference, tuple[str, int] | None]:
    shared = [name for name in first.samples if name in second.samples]
    if paired:
        (gap, spreads), slack = paired, max(first.slack, second.slack)
        need = _needed("instances", Spread(spreads[0].variance, len(shared)), gap, alpha)
        return Difference(
            first.line, second.line, interval_of(gap, spreads, alpha, -1, slack)
        ), need
    if not shared or first.line.instances + second.line.instances > 2:
        return Difference(first.line, second.line, None), None
    ours, theirs = first.samples[shared[0]], second.samples[shared[0]]
    verdict = Difference(
        first.line, second.line, row_difference(first.line, ours, second.line, theirs, alpha)
    )
    if verdict.interval is None:
        return verdict, ("repeats", 20)
    if verdict.verdict != "cannot tell":
        return verdict, None
    parts = {
        name: Spread(spread(ours).variance + spread(theirs).variance, spread(ours).observations)
        for name, spread in (("repeats", repeat_spread), ("trials", trial_spread))
    }
    name = max(parts, key=lambda name: parts[name].squared_margin(alpha))
    return verdict, _needed(name, parts[name], verdict.interval.value, alpha)


def _needed(name: str, spread: Spread, gap: float, alpha: float) -> tuple[str, int] | None:
    """How many observations would show a gap of this size four times in five; ``None`` if a thousandfold would not."""
    count = spread.observations
    while count < 1000 * spread.observations and abs(gap) > 1e-9:
        count = math.ceil(count * 1.2)
        if (
            student(count - 1, alpha) + 0.84
        ) ** 2 * spread.variance * spread.observations / count < gap**2:
            return name, math.ceil(float(f"{count:.2g}"))
    return None

"""The summary of a run: each algorithm's means over the instances of each family.

A *family* is a set of graphs, such as the seeds of one SPEC, and its *instances* are its distinct
graphs. A *line* of the summary is a `FamilyRow`: the means of one algorithm's rows on a
family, at one setting and one set of limits.

This module makes the lines. `family_contests.py` compares them and fills in the `Summary`, which
`standings.py` and the reports then read.
"""

import itertools
import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from smbench.problem.statistics.intervals import ALPHA, spread_of_mean
from smbench.problem.statistics.means import Estimate, interval_of, spreads_of
from smbench.problem.statistics.sample import Sample
from smbench.study.runs.rows import (
    CHANCES,
    LIMIT_FIELDS,
    Row,
    Run,
    grouped,
    spans_years,
    with_problem_columns,
)
from smbench.study.runs.year_means import fields_over_years

_AVERAGED_FIELDS = (
    "queries",
    "cost",
    "mean_degree",
    "value",
    "optimum",
    "rounds",
    "ceiling",
    "least_budget",
    "seconds",
    "setup_seconds",
)
"""The fields in which a line has the plain mean of its rows."""
_MOST_NOTES = 10  # that a line takes over from its rows

SUMMARY_KEYS = with_problem_columns(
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
    "ceiling",
    "ceiling_note",
    "least_budget",
    "cycles",
    "chains",
    "untested",
    "metrics",
    "metrics_se",
    "truth",
    "rules",
    "name",
    "target_reached",
    "difference",
    "difference_low",
    "difference_high",
    "budget",
    "cost",
    "edge_cost",
    "vertex_cost",
    "limit_found",
    "degree_used",
    "setup_seconds",
)
"""The keys of a line in JSON, and its columns in tables. A new one goes last, so none moves."""

KEYS_OVER_YEARS = (
    "value",
    "transplants",
    "transplants_se",
    "transplants_margin",
    "transplants_low",
    "transplants_high",
    "optimum_transplants",
    "optimum_is_bound",
    "transplants_difference",
    "transplants_difference_low",
    "transplants_difference_high",
)
"""The further keys and columns of a line about several match runs."""
NESTED_KEYS = ("over_time", "groups")
"""The keys of such a line that hold lists. They have tables of their own, and no column."""


@dataclass(frozen=True, kw_only=True)
class FamilyRow(Row):
    """A line of the summary: a `Row` of means over a family of graphs, which ``graph`` names.

    Its interval includes the variation between the graphs. A field that is not averaged, such as
    ``key``, is that of one of the graphs' rows.

    Over several match runs, each mean in ``over_time`` and ``groups`` also has its 95% margin, as
    in ``waiting_margin``. A group has the number of ``instances`` that it is averaged over. If the
    graphs cut a column into different bands, each keeps its own groups, which name their ``graph``.

    Example:
        >>> import smbench
        >>> results = smbench.run("kidney:pairs=20:seed=1..3", "greedy", degree=2, trials=20)
        >>> line = results.summary[0]
        >>> line.graph, line.instances, line.failed
        ('kidney:pairs=20', 3, 0)
    """

    instances: int
    """How many of the family's graphs have a ratio. Graphs that came out the same count once."""
    failed: int = 0
    """How many of the algorithm's rows on the family failed."""
    best: bool = False
    """Whether it is better than every rival beyond chance, with all contests judged at once."""
    score: str = "ties"
    """Whether it ``wins``, ``ties`` or ``loses`` its contest, if that contest is judged alone."""
    difference: float | None = None
    """Its ratio less the baseline's, if the study has a baseline."""
    difference_low: float | None = None
    """The lower end of the interval of `difference`. The intervals of all lines hold at once."""
    difference_high: float | None = None
    """The upper end of that interval."""
    limit_found: float | None = None
    """If every instance reached the target, the mean of the limits at which it did."""
    degree_used: float | None = None
    """If every instance reached the target, the mean of the plans' largest degrees there."""
    transplants_margin: float | None = None
    """Over several match runs, the 95% margin of `transplants`."""
    transplants_low: float | None = None
    """The lower end of that interval, which is never below 0."""
    transplants_high: float | None = None
    """The upper end of that interval."""
    transplants_difference: float | None = None
    """Its transplants less the baseline's, if there is a baseline and the graphs are unweighted."""
    transplants_difference_low: float | None = None
    """The lower end of that difference's interval. The intervals of all lines hold at once."""
    transplants_difference_high: float | None = None
    """The upper end of that interval."""

    def to_dict(self) -> dict[str, Any]:
        """Return the line as ``--json`` prints it.

        Returns:
            The main fields by name, with ``graph`` under the name ``family``. Those from
            ``transplants`` on are there only if the line is about several match runs.

        Example:
            >>> import smbench
            >>> results = smbench.run("karate", "greedy", degree=2, trials=20, repeats=2)
            >>> results.summary[0].to_dict()["family"]
            'karate'
        """
        keys = SUMMARY_KEYS
        if spans_years(self):
            keys += KEYS_OVER_YEARS + NESTED_KEYS
        return {key: self.graph if key == "family" else getattr(self, key) for key in keys}


class Need(NamedTuple):
    """How large a study would have to be to tell two algorithms apart."""

    what: str
    """``instances``, ``repeats`` or ``trials``."""
    how_many: int


@dataclass
class Summary:
    """The lines of a run, and what comparing them has shown."""

    lines: list[FamilyRow] = field(default_factory=list)
    needs: list[Need | None] = field(default_factory=list)
    """For each contest without a winner, what would tell the leader from a rival level with it.

    An entry is ``None`` if no such size was found, as where the two have the same ratio.
    """
    contests: int = 0
    """How many contests had at least two algorithms with a ratio."""


def instance_names(run: Run, graphs: Iterable[str]) -> dict[str, str]:
    """Return for each name in ``graphs`` the name of the first graph that came out the same.

    Such graphs are one instance. `Row.graph_digest` cannot show that, as it leaves out the costs
    and the other columns. The keys of a graph's rows can: they cover all that an algorithm, a
    truth, the rules or a metric can read of the graph, and they do not depend on its name.
    """
    rows_by_graph = grouped(run.rows, lambda row: row.graph)
    first_name_by_contents: dict[Hashable, str] = {}
    names = {}
    for name in graphs:
        keys = frozenset((row.graph_digest, row.key) for row in rows_by_graph.get(name, ()))
        # A graph of an unfinished run may have no rows.
        contents = keys or run.graphs[name].get("digest")
        names[name] = first_name_by_contents.setdefault(contents, name)
    return names


def sought(run: Run) -> str:
    """Return the kind of limit that the search for a target varies, such as ``queries``."""
    return str(run.settings.get("target_by") or "queries")


def limit_found(run: Run, row: Row) -> float | None:
    """Return the limit at which a row or a line reached its target, or ``None`` if it did not."""
    if isinstance(row, FamilyRow):
        return row.limit_found
    if not row.target_reached:
        return None
    limit: float | None = getattr(row, LIMIT_FIELDS[sought(run)])
    return limit


class Rival:
    """One algorithm on one family: its line, and the values of its trials, to compare it by.

    ``rows`` are its rows on the family, at one setting and one set of limits. ``instances`` is
    what `instance_names` returned. All dictionaries here are by the name of the instance.
    """

    def __init__(self, run: Run, rows: list[Row], instances: Mapping[str, str]) -> None:
        self.rows = {instances[row.graph]: row for row in rows if row.ratio is not None}
        """Its rows that have a ratio."""
        self.samples: dict[str, Sample] = {}
        """The values of those rows' trials, unless they are lost."""
        self.estimates: dict[str, Estimate] = {}
        """The ratio of each row, with its errors."""
        for name, row in self.rows.items():
            if sample := run.samples(row):
                self.samples[name] = sample
                self.estimates[name] = Estimate.of(sample)
            else:
                # Without the values of its trials, the ratio counts as having no error of its own.
                self.estimates[name] = Estimate(row.ratio or 0, np.zeros(1), np.zeros(1), 0)

        self.slack = max((sample.slack for sample in self.samples.values()), default=0.0)
        """The largest share by which a packing may have fallen short of the best."""
        self.line = self._line(run, rows)

    def _line(self, run: Run, all_rows: list[Row]) -> FamilyRow:
        finished = list(self.rows.values())
        failed = [row for row in all_rows if row.status != "ok"]

        # A line starts as a copy of one row, and the fields in which the rows differ are replaced.
        template = (finished or failed or all_rows)[0]
        fields: dict[str, Any] = vars(template) | {"graph": run.family_of(all_rows[0].graph)}
        fields |= _none_where_rows_differ(finished, CHANCES)
        if finished and all(row.target_reached for row in finished):
            fields["limit_found"] = _mean([limit_found(run, row) for row in finished])
            fields["degree_used"] = _mean([row.max_degree for row in finished])
        if len(finished) > 1:
            fields |= self._mean_ratio(finished)
            fields |= _other_means(finished)
        if template.over_time:
            fields |= fields_over_years(finished or [template], list(self.samples.values()))
        return FamilyRow(**fields, instances=len(finished), failed=len(failed))

    def _mean_ratio(self, rows: list[Row]) -> dict[str, float]:
        """Return the fields of a line that hold the mean ratio of several rows and its interval."""
        mean = float(np.mean([row.ratio or 0 for row in rows]))
        spreads = spreads_of([list(self.estimates.values())], weights=[1])
        # The slack is a share, so it is multiplied by the mean to give a margin.
        ratio, low, high = interval_of(mean, spreads, ALPHA, slack=self.slack * mean)
        return {"ratio": ratio, "ratio_low": low, "ratio_high": high}


def _other_means(rows: list[Row]) -> dict[str, Any]:
    """Return the fields of a line that sum up several rows, but for the ratio and its interval."""
    fields: dict[str, Any] = {}
    for key in _AVERAGED_FIELDS:
        fields[key] = _mean([getattr(row, key) for row in rows])
    target = rows[0].target
    if target:  # each instance has found a limit of its own
        fields |= _none_where_rows_differ(rows, LIMIT_FIELDS.values())

    counts_by_row = (row.degree_counts or () for row in rows)
    counts_by_degree = itertools.zip_longest(*counts_by_row, fillvalue=0)
    notes = dict.fromkeys(note for row in rows for note in row.notes)

    metrics = {}
    metrics_se = {}
    for name in dict.fromkeys(name for row in rows for name in row.metrics):
        values = np.array([row.metrics[name] for row in rows if name in row.metrics])
        metrics[name] = float(values.mean())
        metrics_se[name] = math.sqrt(spread_of_mean(values).variance)

    return fields | {
        "max_degree": max(row.max_degree or 0 for row in rows),
        "degree_counts": [sum(counts) / len(rows) for counts in counts_by_degree],
        "metrics": metrics,
        "metrics_se": metrics_se,
        "notes": list(notes)[:_MOST_NOTES],
        "message": next((row.message for row in rows if row.message), None),
        "target_reached": target and all(row.target_reached for row in rows),
        "unrepeatable": any(row.unrepeatable for row in rows),
        # The spread between instances includes the algorithm's luck, so no line lacks repeats.
        "randomized": None,
    }


def _none_where_rows_differ(rows: list[Row], keys: Iterable[str]) -> dict[str, None]:
    """Return ``None`` for each of the fields ``keys`` in which the rows do not all agree."""
    return {key: None for key in keys if len({getattr(row, key) for row in rows}) > 1}


def _mean(values: Sequence[float | None]) -> float | None:
    """Return the mean of some values, or ``None`` if any is ``None``."""
    if None in values:
        return None
    return float(np.mean(np.array(values, float)))

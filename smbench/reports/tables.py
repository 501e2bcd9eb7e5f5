"""A run's tables as CSV, with every number in full. `bundle.py` writes them into a report's folder.

Users' programs may read the columns by position. So a new column goes at the end of its list, and
no column ever moves.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from typing import Any

from smbench.files.writing import delimited
from smbench.registry.specs import spec_text
from smbench.reports import words
from smbench.reports.titles import Titles
from smbench.reports.years import records as year_records
from smbench.study.runs.rows import Row, Run, with_problem_columns
from smbench.study.runs.standings import Standing
from smbench.study.runs.summary import KEYS_OVER_YEARS, SUMMARY_KEYS, FamilyRow
from smbench.study.runs.verdicts import Difference

# `with_problem_columns` appends any field of a problem that a list does not name yet.
_RESULT_COLUMNS = with_problem_columns(
    "graph",
    "sparsifier",
    "params",
    "pv",
    "pe",
    "degree_limit",
    "query_limit",
    "target",
    "adaptive",
    "status",
    "message",
    "queries",
    "max_degree",
    "mean_degree",
    "rounds",
    "value",
    "optimum",
    "ratio",
    "ratio_low",
    "ratio_high",
    "trials",
    "repeats",
    "seconds",
    "cycles",
    "chains",
    "untested",
    "ceiling",
    "least_budget",
    "family",
    "truth",
    "rules",
    "name",
    "target_reached",
    "budget",
    "cost",
    "setup_seconds",
)
# A table has these only if some row is about several match runs.
_RESULT_COLUMNS_OVER_YEARS = (
    "transplants",
    "transplants_se",
    "optimum_transplants",
    "optimum_is_bound",
)
_DIFFERENCE_COLUMNS = with_problem_columns(
    "graph",
    "pv",
    "pe",
    "degree_limit",
    "query_limit",
    "first",
    "second",
    "difference",
    "low",
    "high",
    "verdict",
    "cycles",
    "chains",
    "untested",
    "truth",
    "rules",
    "budget",
)


def results_csv(run: Run) -> str:
    """Return the table of a run's rows."""
    records = (vars(row) | {"family": run.family_of(row.graph)} for row in run.rows)
    columns = _RESULT_COLUMNS
    if words.any_over_years(run.rows):
        columns += _RESULT_COLUMNS_OVER_YEARS
    return _csv_with_metrics(columns, run.rows, records)


def summary_csv(lines: Sequence[FamilyRow]) -> str:
    """Return the table of a summary's lines, which hold the means over each family."""
    # The metrics are left out here, as each gets a column of its own.
    columns = [key for key in SUMMARY_KEYS if "metrics" not in key]
    if words.any_over_years(lines):
        columns += KEYS_OVER_YEARS
    records = (vars(line) | {"family": line.graph} for line in lines)
    return _csv_with_metrics(columns, lines, records)


def ranking_csv(ranking: Sequence[Standing]) -> str:
    """Return the table of a ranking, with each algorithm's worst contest in words."""
    columns = [field.name for field in fields(Standing) if field.name not in ("label", "metrics")]
    if not words.any_over_years(ranking):
        columns.remove("optimum_is_bound")
    recipes = Titles()  # programs read this table, so it has no short titles
    records = (
        vars(entry) | {"worst_at": words.contest(entry.worst_at, recipes)} for entry in ranking
    )
    return _csv_with_metrics(columns, ranking, records)


def differences_csv(differences: Sequence[Difference]) -> str:
    """Return the table of some paired differences between rivals."""
    return _csv(_DIFFERENCE_COLUMNS, (difference.to_dict() for difference in differences))


def over_time_csv(lines: Sequence[FamilyRow]) -> str:
    """Return the table of a summary's series, with a row for each line and match run."""
    return _csv(year_records.OVER_TIME_COLUMNS, year_records.over_time_records(lines))


def groups_csv(lines: Sequence[FamilyRow]) -> str:
    """Return the table of a summary's groups of patients, with a row for each line and group."""
    return _csv(year_records.GROUP_COLUMNS, year_records.group_records(lines))


def _csv(columns: Sequence[str], records: Iterable[Mapping[str, Any]]) -> str:
    table: list[Sequence[object]] = [columns]
    table += [[record[column] for column in columns] for record in records]
    return "".join(delimited(table))


def _csv_with_metrics(
    columns: Sequence[str], items: Sequence[Row | Standing], records: Iterable[Mapping[str, Any]]
) -> str:
    """Return a table with a row for each item: the ``columns`` of its record, then its metrics."""
    metrics = words.metric_names(items)
    metric_titles = [f"metric_{name}" if name in columns else name for name in metrics]

    table: list[Sequence[object]] = [[*columns, *metric_titles]]
    for item, record in zip(items, records, strict=True):
        # The parameters are written as in a SPEC, but without its name and the first colon.
        params = spec_text("", item.params)[1:]
        cells = [params if column == "params" else record[column] for column in columns]
        cells += [item.metrics.get(name) for name in metrics]
        table.append(cells)
    return "".join(delimited(table))

"""Tables as CSV."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from typing import Any

from smbench.files.writing import delimited
from smbench.registry.specs import spec_text
from smbench.reports import words
from smbench.study.runs.rows import Row, Run, with_problem
from smbench.study.runs.standings import Standing
from smbench.study.runs.summary import KEYS, FamilyRow
from smbench.study.runs.verdicts import Difference

_CSV_FIELDS = with_problem(
    *(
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
    ),
    *(
        "message",
        "queries",
        "max_degree",
        "mean_degree",
        "rounds",
        "value",
        "optimum",
        "ratio",
        "ratio_low",
    ),
    *(
        "ratio_high",
        "trials",
        "repeats",
        "seconds",
        "cycles",
        "chains",
        "untested",
        "ceiling",
        "least_budget",
    ),
    *("family", "truth", "rules", "name", "target_reached", "budget", "cost", "setup_seconds"),
)
_DIFFERENCE_FIELDS = with_problem(
    *("graph", "pv", "pe", "degree_limit", "query_limit"),
    *(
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
    ),
    "budget",
)


def _csv(
    keys: Sequence[str], items: Sequence[Row | Standing], records: Iterable[Mapping[str, Any]]
) -> str:
    metrics = words.metric_names(items)
    rows = (
        [
            *(spec_text("", item.params)[1:] if key == "params" else record[key] for key in keys),
            *map(item.metrics.get, metrics),
        ]
        for item, record in zip(items, records, strict=True)
    )
    return "".join(
        delimited(
            [[*keys, *(f"metric_{name}" if name in keys else name for name in metrics)], *rows]
        )
    )


def results_csv(run: Run) -> str:
    return _csv(
        _CSV_FIELDS,
        run.rows,
        (vars(row) | {"family": run.family_of(row.graph)} for row in run.rows),
    )


def summary_csv(lines: Sequence[FamilyRow]) -> str:
    return _csv(
        [key for key in KEYS if "metrics" not in key], lines, (line.to_dict() for line in lines)
    )


def ranking_csv(ranking: Sequence[Standing]) -> str:
    keys = [entry.name for entry in fields(Standing) if entry.name not in ("label", "metrics")]
    return _csv(
        keys,
        ranking,
        (vars(entry) | {"worst_at": words.contest(entry.worst_at)} for entry in ranking),
    )


def differences_csv(differences: Sequence[Difference]) -> str:
    records = (difference.to_dict() for difference in differences)
    return "".join(
        delimited(
            [
                _DIFFERENCE_FIELDS,
                *([record[key] for key in _DIFFERENCE_FIELDS] for record in records),
            ]
        )
    )

"""The types of all that a run folder holds, and the checks that `reader.py` makes with them.

A folder may be damaged, or a stranger's. Everything is checked as it is read, so reports can rely
on the types. Each table below gives the types of one dictionary's entries. An entry may be absent,
as earlier releases saved fewer. `field_types.py` compares a value with a type, and `reader.py`
defines *manifest*, *cell* and *launch*.
"""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from smbench.base.settings import ADDRESS, SETTINGS, SPEC, Declaration
from smbench.problem.statistics.sample import Sample
from smbench.study.runs.field_types import check_entries, check_types
from smbench.study.runs.rows import SERIES_OVER_TIME, Row, spans_years

_MANIFEST = {
    "settings": dict[str, Any],
    "provenance": dict[str, Any],
    "graphs": dict[str, dict[str, Any]],
    "cells": list[dict[str, Any]],
    "reads": dict[str, dict[str, Any]],
    "suite": str | None,
}
_READS_OF_A_PLUGIN = {"files": list[str], "libraries": dict[str, str]}
_PROVENANCE = {
    "versions": dict[str, str],
    "plugins": dict[str, dict[str, Any]],
    "graphs": dict[str, str | None],
    "machine": dict[str, Any],
    "earlier": list[dict[str, Any]],
}
_FACTS_OF_A_GRAPH = {
    "family": str,
    "noun": str,
    "digest": str,
    "loaded": str,
    "costs": str,
    "vertices": int,
    "edges": int,
    "weighted": bool,
    "default_pv": bool,
    "default_pe": bool,
    "hard": bool,
    "tuning": bool,
    "earlier_rounds": bool,
    "notes": list[str],
    "warnings": list[str],
    "spec": str | None,
    "params": dict[str, str],
}
_RECORD_OF_A_CELL = {
    "reads": dict[str, dict[str, str]],
    "unisolated": bool,
    "sample": dict[str, Any] | None,
}
_SAMPLE = {
    "interaction": float,
    "slack": float,
    "repeat_loss": list[float],
    "rare": list[float],
    "certain": bool,
}
_GROUP = {
    "column": str,
    "group": str,
    "patients": int,
    "matched": float,
    "matched_se": float,
    "wait": float | None,
    "wait_se": float | None,
}

_FACTS_OF_A_MADE_GRAPH = {"vertices", "edges", "weighted", "digest"}
"""A graph has all of these facts, or none of them if it could not be made."""
_RESULTS = "queries", "max_degree", "mean_degree", "value", "optimum", "repeats"
"""The fields that every release has saved for each row that did not fail."""
_RESULTS_OVER_YEARS = "transplants", "transplants_se", "optimum_is_bound", "over_time"
"""Those that such a row also has if it is about several match runs. A bundle may lack `groups`."""
_FIELDS_THAT_GO_TOGETHER = (
    ("ratio", "ratio_low"),
    ("ratio", "ratio_high"),
    ("least_budget", "target"),
)
"""A row that has the first field of a pair also has the second."""

# A *loss* is how far an algorithm fell short of a trial's optimum. This is the largest size of one,
# as a multiple of the largest optimum. It is not 1, because a loss can be negative and large if
# time ran out while the optimum was solved.
_MOST_LOSS = 10**6
# No count of patients or of tests comes near this, and its square is still a finite number.
_LARGEST_COUNT = 1e18


def _type_of_setting(declared: Declaration) -> Any:
    """Return the type that a setting has in a manifest."""
    of_one_value: Any = Any if declared.takes in (SPEC, ADDRESS, Path) else declared.takes
    if declared.several:
        return list[of_one_value]
    if declared.default is None:
        return of_one_value | None
    return of_one_value


_SETTINGS = {name: _type_of_setting(declared) for name, declared in SETTINGS.items()}


def check_manifest(manifest: Mapping[str, Any]) -> None:
    """Raise `ValueError` or `KeyError` if no run could have saved this as its ``run.json``."""
    check_entries(manifest, _MANIFEST)
    check_entries(manifest["settings"], _SETTINGS)
    if "seed" not in manifest["settings"]:
        raise ValueError("its settings lack the seed")

    check_provenance(manifest["provenance"])
    for reads in manifest.get("reads", {}).values():
        check_entries(reads, _READS_OF_A_PLUGIN)

    for name, facts in manifest["graphs"].items():
        check_entries(facts, _FACTS_OF_A_GRAPH)
        absent = _FACTS_OF_A_MADE_GRAPH - facts.keys()
        if absent and absent != _FACTS_OF_A_MADE_GRAPH:
            raise ValueError(f"the graph {name[:200]!r} lacks its {min(absent)}")

    # This raises on a NaN. A report copies these parts into its own JSON, which cannot hold one.
    json.dumps([manifest["settings"], manifest["provenance"], manifest["graphs"]], allow_nan=False)


def check_provenance(provenance: Mapping[str, Any]) -> None:
    """Raise `ValueError` if no launch could have saved this as its provenance."""
    check_entries(provenance, _PROVENANCE)
    for earlier in provenance.get("earlier", ()):
        check_entries(earlier, _PROVENANCE)


def check_extras(record: Mapping[str, Any]) -> None:
    """Raise `ValueError` if a cell's ``record`` is damaged outside its row and its tests."""
    check_entries(record, _RECORD_OF_A_CELL)
    check_entries(record["sample"] or {}, _SAMPLE)


def check_row(row: Row) -> None:
    """Raise `ValueError` if no run could have saved this row."""
    check_types(row)
    # The text is not needed. This raises on a NaN among the parameters, and `row.limits` raises on
    # limits that `Limits` refuses.
    json.dumps([row.params, row.defaults, str(row.limits)], allow_nan=False)

    needed = list(_RESULTS) if row.status == "ok" else []
    has_results = row.status == "ok" or row.ratio is not None
    if has_results and spans_years(row):
        needed += _RESULTS_OVER_YEARS
    for first, second in _FIELDS_THAT_GO_TOGETHER:
        if getattr(row, first) is not None:
            needed.append(second)
    for name in needed:
        if getattr(row, name) is None:
            raise ValueError(f"it lacks its {name}")
    _check_years(row)


def _check_years(row: Row) -> None:
    """Raise `ValueError` if a row's fields from ``runs`` on do not fit together."""
    for name in "runs", "expiry":
        value = getattr(row, name)
        if value is not None and not 1 <= value <= _LARGEST_COUNT:
            raise ValueError(f"{name} cannot be {value}")
    for name in "transplants", "transplants_se", "optimum_transplants":
        _check_counts(name, [getattr(row, name)])

    if not spans_years(row):
        for name in *_RESULTS_OVER_YEARS, "optimum_transplants", "groups":
            if getattr(row, name) is not None:
                raise ValueError(f"it has {name}, but is not about several match runs")
    if row.over_time is not None:
        _check_over_time(row.over_time, row.runs or 1)
    for group in row.groups or ():
        _check_group(group)


def _check_over_time(over_time: Mapping[str, list[float]], runs: int) -> None:
    for series in SERIES_OVER_TIME:
        for name in series, f"{series}_se":
            if name not in over_time:
                raise ValueError(f"its over_time lacks {name}")
            length = len(over_time[name])
            if length != runs:
                raise ValueError(f"its {name} has a length of {length:,}, for {runs:,} match runs")
            _check_counts(name, over_time[name])


def _check_group(group: Mapping[str, Any]) -> None:
    if absent := _GROUP.keys() - group.keys():
        raise ValueError(f"one of its groups lacks its {min(absent)}")
    check_entries(group, _GROUP)
    for name in "patients", "matched", "matched_se", "wait", "wait_se":
        _check_counts(f"a group's {name}", [group[name]])
    if group["matched"] > 1:
        raise ValueError(f"a group's matched cannot be {group['matched']:g}")
    if group["wait"] is not None and group["wait_se"] is None:
        raise ValueError("one of its groups lacks its wait_se")


def _check_counts(name: str, values: Iterable[float | None]) -> None:
    for value in values:
        if value is not None and not 0 <= value <= _LARGEST_COUNT:
            raise ValueError(f"{name} cannot be {value:g}")


def check_sample(sample: Sample) -> None:
    """Raise `ValueError` if no run could have saved these values of a row's trials."""
    if not len(sample.repeat_loss):
        raise ValueError("it has no repeat")
    if not np.isfinite(sample.optimum).all():
        raise ValueError("some values of its trials are no numbers")

    losses = np.abs(np.append(sample.loss, sample.repeat_loss))
    # A NaN fails this comparison too.
    if not (losses <= _MOST_LOSS * sample.optimum.max()).all():
        raise ValueError("some of its losses are no numbers, or are far beyond its optimum")
    if min(sample.optimum.min(), sample.interaction, sample.slack, *sample.rare) < 0:
        raise ValueError("some values of its trials are negative")

"""The types of all that a run folder holds. They are checked as it is read, so that no report meets another."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from smbench.base.settings import ADDRESS, SETTINGS, SPEC, Declaration
from smbench.problem.statistics.sample import Sample
from smbench.study.runs.field_types import check_entries, check_types
from smbench.study.runs.rows import Row

_MANIFEST = {
    "settings": dict[str, Any],
    "provenance": dict[str, Any],
    "graphs": dict[str, dict[str, Any]],
    "cells": list[dict[str, Any]],
    "reads": dict[str, dict[str, Any]],
    "suite": str | None,
}
_READS = {"files": list[str], "libraries": dict[str, str]}
_PROVENANCE = {
    "versions": dict[str, str],
    "plugins": dict[str, dict[str, Any]],
    "graphs": dict[str, str | None],
    "machine": dict[str, Any],
    "earlier": list[dict[str, Any]],
}
_FACTS = {
    **dict.fromkeys(("family", "noun", "digest", "loaded", "costs"), str),
    **dict.fromkeys(("vertices", "edges"), int),
    **dict.fromkeys(
        ("weighted", "default_pv", "default_pe", "hard", "tuning", "earlier_rounds"), bool
    ),
    **dict.fromkeys(("notes", "warnings"), list[str]),
    "spec": str | None,
    "params": dict[str, str],
}
_FACTS_OF_A_MADE_GRAPH = {"vertices", "edges", "weighted", "digest"}
_EXTRAS = {"reads": dict[str, dict[str, str]], "unisolated": bool, "sample": dict[str, Any] | None}
_SAMPLE = {
    **dict.fromkeys(("interaction", "slack"), float),
    **dict.fromkeys(("repeat_loss", "rare"), list[float]),
    "certain": bool,
}
_MOST_LOSS = (
    10**6
)  # times the optimum; a loss can be negative and large only if time ran out for the optimum
_RESULTS = "queries", "max_degree", "mean_degree", "value", "optimum", "repeats"
"""Every release has saved these of each row that did not fail."""
_GOING_WITH = ("ratio", "ratio_low"), ("ratio", "ratio_high"), ("least_budget", "target")
"""A row that has the first field of a pair also has the second."""


def _type_of_setting(declared: Declaration) -> Any:
    one: Any = Any if declared.takes in (SPEC, ADDRESS, Path) else declared.takes
    if declared.several:
        return list[one]
    return one | None if declared.default is None else one


_SETTINGS = {name: _type_of_setting(declared) for name, declared in SETTINGS.items()}


def check_manifest(manifest: Mapping[str, Any]) -> None:
    """Raise `ValueError` or `KeyError` if no run could have saved this as its ``run.json``."""
    check_entries(manifest, _MANIFEST)
    check_entries(manifest["settings"], _SETTINGS)
    if "seed" not in manifest["settings"]:
        raise ValueError("its settings lack the seed")
    check_provenance(manifest["provenance"])
    for summary in manifest.get("reads", {}).values():
        check_entries(summary, _READS)
    for name, facts in manifest["graphs"].items():
        check_entries(facts, _FACTS)
        absent = _FACTS_OF_A_MADE_GRAPH - facts.keys()
        if absent and absent != _FACTS_OF_A_MADE_GRAPH:
            raise ValueError(f"the graph {name[:200]!r} lacks its {min(absent)}")
    # A report repeats these as they are, and JSON has no NaN.
    json.dumps([manifest["settings"], manifest["provenance"], manifest["graphs"]], allow_nan=False)


def check_provenance(provenance: Mapping[str, Any]) -> None:
    """Raise `ValueError` if no launch could have saved this as its provenance."""
    check_entries(provenance, _PROVENANCE)
    for earlier in provenance.get("earlier", ()):
        check_entries(earlier, _PROVENANCE)


def check_extras(record: Mapping[str, Any]) -> None:
    """Raise `ValueError` if no run could have saved what a cell's record has beside its row and its tests."""
    check_entries(record, _EXTRAS)
    check_entries(record["sample"] or {}, _SAMPLE)


def check_row(row: Row) -> None:
    """Raise `ValueError` if no run could have saved this row."""
    check_types(row)
    json.dumps([row.params, row.defaults, str(row.limits)], allow_nan=False)
    needed = list(_RESULTS) if row.status == "ok" else []
    needed += [name for present, name in _GOING_WITH if getattr(row, present) is not None]
    for name in needed:
        if getattr(row, name) is None:
            raise ValueError(f"it lacks its {name}")


def check_sample(sample: Sample) -> None:
    """Raise `ValueError` if no run could have saved these values of a row's trials."""
    if not len(sample.repeat_loss):
        raise ValueError("it has no repeat")
    if not np.isfinite(sample.optimum).all():
        raise ValueError("some values of its trials are no numbers")
    losses = np.abs(np.append(sample.loss, sample.repeat_loss))
    if not (losses <= _MOST_LOSS * sample.optimum.max()).all():
        raise ValueError("some of its losses are no numbers, or are far beyond its optimum")
    if min(sample.optimum.min(), sample.interaction, sample.slack, *sample.rare) < 0:
        raise ValueError("some values of its trials are negative")

"""Comparing two saved runs."""

from smbench.api.arguments import PathLike
from smbench.api.reports import load_run
from smbench.reports.results import Results
from smbench.study.runs.regressions import Comparison, Thresholds, compare_runs


def compare(
    old: Results | PathLike,
    new: Results | PathLike,
    *,
    threshold: float = Thresholds.ratio,
    queries_threshold: float = Thresholds.queries,
    degree_threshold: int = Thresholds.degree,
    strict: bool = False,
) -> Comparison:
    """Find the rows that got worse, beyond both chance and a threshold. Runs with none in common are refused.

    With ``strict``, a row of the old run that the new one lacks is among the `regressions` too.
    """
    thresholds = Thresholds(threshold, queries_threshold, degree_threshold)
    return compare_runs(load_run(old), load_run(new), thresholds, strict=strict)

"""Saved runs: loading, reporting and comparing them."""

from pathlib import Path

from smbench.api.arguments import PathLike
from smbench.files.outputs import guarding
from smbench.reports.results import Results
from smbench.runs.folder import RunFolder
from smbench.runs.regressions import Comparison, Thresholds, compare_runs


def load_run(folder: PathLike) -> Results:
    """The results saved by ``run(..., output=folder)``, also if that run was cut short."""
    return Results.of(RunFolder(Path(folder)).load())


def report(results: Results | PathLike, output: PathLike, *, force: bool = False) -> list[Path]:
    """Write an HTML page, figures and tables into the folder ``output``, and return their paths."""
    from smbench.reports.bundle import write_bundle

    with guarding("report", force) as outputs:
        return write_bundle(_results(results), Path(output), outputs)


def compare(
    old: Results | PathLike,
    new: Results | PathLike,
    *,
    threshold: float = Thresholds.ratio,
    queries_threshold: float = Thresholds.queries,
    degree_threshold: int = Thresholds.degree,
) -> Comparison:
    """Find the cells that got worse, beyond both chance and a threshold. Runs with none in common are refused."""
    return compare_runs(_results(old), _results(new), Thresholds(threshold, queries_threshold, degree_threshold))


def _results(results: Results | PathLike) -> Results:
    return results if isinstance(results, Results) else load_run(results)

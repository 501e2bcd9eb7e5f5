"""Saved runs: loading, reporting and comparing them."""

import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path

from smbench.api.arguments import PathLike
from smbench.files.outputs import guarding
from smbench.reports.results import Results
from smbench.study.runs.folder import RunFolder
from smbench.study.runs.regressions import Comparison, Thresholds, compare_runs


def load_run(folder: PathLike, *, study: int | None = None) -> Results:
    """The results saved by ``run(..., output=folder)``, also if that run was cut short.

    ``study`` is the number of an earlier study in the folder, from 1.
    """
    return Results.of(RunFolder(Path(folder)).load(study))


def report(
    results: Results | PathLike,
    output: PathLike,
    *,
    x: str | Sequence[str] = (),
    y: str | Sequence[str] = (),
    where: Mapping[str, object] | None = None,
    force: bool = False,
) -> list[Path]:
    """Write an HTML page, figures and tables into the folder ``output``, and return their paths.

    ``x``, ``y`` and ``where`` choose the figures, as in `Results.plot`: one for each x and y.
    """
    from smbench.reports.bundle import write_bundle
    from smbench.reports.charts import charts_of, chosen_chart, paged

    with guarding("report", force) as outputs:
        run = _results(results)
        standings, (xs, ys) = run._standings, ([axis] if isinstance(axis, str) else axis for axis in (x, y))
        if xs or ys or where:
            pairs = dict.fromkeys(itertools.product(xs or ["queries"], ys or ["ratio"]))
            charts = [page for pair in pairs for page in paged(chosen_chart(run, run.summary, *pair, where or {}))]
        else:
            charts = charts_of(run, standings)
        return write_bundle(run, standings, charts, Path(output), outputs)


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

"""Saved runs: loading and reporting them."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from smbench.api.arguments import PathLike
from smbench.base.errors import InputError
from smbench.files.outputs import guarding
from smbench.reports.results import Results
from smbench.study.runs.folder import open_run
from smbench.study.runs.merging import merged

Runs = Results | PathLike | Sequence[Results | PathLike] | Mapping[str, Results | PathLike]


def load_run(folder: Runs, *, study: int | None = None) -> Results:
    """The results saved by ``run(..., output=folder)``, also if that run was cut short, or those in a `bundle`.

    ``study`` is the number of an earlier study in the folder, from 1.

    Several folders, bundles or results are merged into one ranking, on the problems that all of them have. Give them
    as a list, or as a dictionary that names them.
    """
    if isinstance(folder, str | os.PathLike):
        return Results.of(open_run(Path(folder)).load(study))
    runs = (
        [folder]
        if isinstance(folder, Results)
        else list(folder.values() if isinstance(folder, Mapping) else folder)
    )
    if not runs:
        raise InputError("give at least one run folder or bundle")
    if study is not None and (len(runs) > 1 or isinstance(runs[0], Results)):
        raise InputError(
            "--study chooses among the studies of one folder; to merge an earlier one, bundle it first"
        )
    if len(runs) == 1:
        return runs[0] if isinstance(runs[0], Results) else load_run(runs[0], study=study)
    names = list(map(str, folder)) if isinstance(folder, Mapping) else _short_names(runs)
    return Results.of(merged(dict(zip(names, map(load_run, runs), strict=True))))


def _short_names(runs: Sequence[Results | PathLike]) -> list[str]:
    """The fewest parts from the end of each path that tell them apart, or else numbers."""
    paths = [
        Path(f"run{n}") if isinstance(run, Results) else Path(run).resolve()
        for n, run in enumerate(runs, 1)
    ]
    for depth in 1, 2:
        names = ["/".join(path.parts[-depth:]).removesuffix(".zip") for path in paths]
        if len(set(names)) == len(names):
            return names
    return [f"{path.name.removesuffix('.zip')}-{n}" for n, path in enumerate(paths, 1)]


def report(
    results: Runs,
    output: PathLike,
    *,
    x: str | Sequence[str] = (),
    y: str | Sequence[str] = (),
    where: Mapping[str, object] | None = None,
    force: bool = False,
) -> list[Path]:
    """Write an HTML page, figures and tables into the folder ``output``, and return their paths.

    ``results`` may be several runs, as for `load_run`.
    ``x``, ``y`` and ``where`` choose the figures, as in `Results.plot`: one for each x and y.
    """
    from smbench.reports.bundle import write_bundle
    from smbench.reports.charts import charts_of, chosen_charts

    with guarding("report", force) as outputs:
        run = load_run(results)
        standings, (xs, ys) = (
            run._standings,
            ([axis] if isinstance(axis, str) else axis for axis in (x, y)),
        )
        is_chosen = xs or ys or where
        charts = (
            chosen_charts(run, run.summary, xs, ys, where or {})
            if is_chosen
            else charts_of(run, standings)
        )
        return write_bundle(run, standings, charts, Path(output), outputs)

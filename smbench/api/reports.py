"""Loading saved runs, and writing their reports.

`with_option_docs` documents the arguments that are flags too, from `base/command_options.py`.
"""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from smbench.api.argument_types import PathLike
from smbench.base import command_options
from smbench.base.docstrings import with_option_docs
from smbench.base.errors import InputError
from smbench.files.outputs import guarding
from smbench.reports.results import Results
from smbench.study.runs.baseline import check_one_baseline, with_baseline
from smbench.study.runs.folder import open_run
from smbench.study.runs.merging import merged
from smbench.study.runs.renaming import NewNames, with_new_names
from smbench.study.runs.rows import Run
from smbench.study.runs.tuning import tuned

Runs = Results | PathLike | Sequence[Results | PathLike] | Mapping[str, Results | PathLike]
"""One run, a list of them, or a dictionary that names them."""


@with_option_docs(command_options.REPORT)
def load_run(
    folder: Runs,
    *,
    study: int | None = None,
    baseline: str | None = None,
    rename: NewNames | None = None,
) -> Results:
    """Open a saved run, also one that was cut short, or merge several runs.

    ``baseline`` and ``rename`` change only the results that are returned, and not what is saved.

    Args:
        folder: A folder that ``run(..., output=folder)`` saved, or a `bundle`. It may also be a
            list of folders, bundles and `Results`, or a dictionary that names them. Those are
            merged into one ranking, on the problems that all of them have.
        rename: Show an algorithm under a new name. Give a dictionary, such as
            ``{"iterated": "Blum et al."}``, or texts as for the flag.

    Returns:
        The results, as `run` returned them.

    Raises:
        InputError: If a run is missing or damaged, or several have no problem in common. Also if
            ``baseline`` or ``rename`` names no algorithm of the run, or two would share a name.

    Example:
        >>> import smbench
        >>> results = smbench.run("karate", "greedy", degree=2, trials=20, output="first")
        >>> [row.sparsifier for row in smbench.load_run("first").rows]
        ['greedy']
        >>> [row.label for row in smbench.load_run("first", rename={"greedy": "Heaviest"}).rows]
        ['Heaviest']
    """
    runs = _as_list(folder)
    if not runs:
        raise InputError("give at least one run folder or bundle")
    if study is not None and (len(runs) > 1 or isinstance(runs[0], Results)):
        raise InputError(
            "--study chooses among the studies of one folder; "
            "to merge an earlier one, bundle it first"
        )

    run: Run
    if len(runs) > 1:
        names = list(map(str, folder)) if isinstance(folder, Mapping) else _short_names(runs)
        run = merged({name: load_run(one) for name, one in zip(names, runs, strict=True)})
    elif isinstance(runs[0], Results):
        run = runs[0]
    else:
        run = _saved_run(Path(runs[0]), study, baseline)

    if baseline or rename:
        run = _with_baseline_and_names(run, baseline, rename)
    return run if isinstance(run, Results) else Results.of(run)


def _as_list(runs: Runs) -> list[Results | PathLike]:
    if isinstance(runs, Results | str | os.PathLike):
        return [runs]
    if isinstance(runs, Mapping):
        return list(runs.values())
    return list(runs)


def _saved_run(path: Path, study: int | None, baseline: str | None) -> Run:
    """Return a saved run. If it was tuned, it keeps the rows of a new ``baseline``."""
    reader = open_run(path)
    run = reader.load(study)
    if baseline and run.tuning:
        # Tuning hides the variants that were not chosen, all but the baseline.
        untuned = reader.load_untuned(study)
        with suppress(InputError):  # the baseline may go by a new name, which is looked up later
            return tuned(with_baseline(untuned, baseline))
    return run


def _with_baseline_and_names(run: Run, baseline: str | None, rename: NewNames | None) -> Run:
    """Return a run with these changes. The baseline may be given by its old name or its new one."""
    is_old_label = any(row.label == baseline for row in run.rows)
    if baseline and is_old_label:
        run = with_baseline(run, baseline)
    if rename:
        run = with_new_names(run, rename)
    if baseline and not is_old_label:
        run = with_baseline(run, baseline)
    check_one_baseline(run)
    return run


def _short_names(runs: Sequence[Results | PathLike]) -> list[str]:
    """Return a different name for each run.

    The names are the last parts of the paths. If two of those are equal, they are the last two
    parts, as in ``old/run`` and ``new/run``. Failing that too, they are numbered, as in ``run-2``.
    """
    paths = []
    for number, run in enumerate(runs, 1):
        paths.append(Path(f"run{number}") if isinstance(run, Results) else Path(run).resolve())

    for part_count in 1, 2:
        names = ["/".join(path.parts[-part_count:]).removesuffix(".zip") for path in paths]
        if len(set(names)) == len(names):
            return names
    return [f"{path.name.removesuffix('.zip')}-{number}" for number, path in enumerate(paths, 1)]


@with_option_docs(command_options.REPORT)
def report(
    results: Runs,
    output: PathLike,
    *,
    x: str | Sequence[str] = (),
    y: str | Sequence[str] = (),
    where: Mapping[str, object] | None = None,
    baseline: str | None = None,
    rename: NewNames | None = None,
    force: bool = False,
) -> list[Path]:
    """Write an HTML page, figures and tables.

    With ``x``, ``y`` or ``where``, there is one figure for each x and y, as `Results.plot` draws
    it, in place of the usual ones.

    Args:
        results: The `Results` of a run, or anything that `load_run` takes.
        output: The folder for the files.
        where: Draw only the results with these values, such as ``{"pe": 0.5}``.
        rename: Show an algorithm under a new name. Give a dictionary, such as
            ``{"iterated": "Blum et al."}``, or texts as for the flag.

    Returns:
        The paths of the files, with that of the page first.

    Raises:
        InputError: If a run cannot be read, an axis or an algorithm is unknown, or another file
            is in the way.

    Example:
        >>> import smbench
        >>> results = smbench.run("karate", "greedy", degree=[2, 3], trials=20)
        >>> page, *others = smbench.report(results, "report", x="degree")
        >>> page.name
        'report.html'
    """
    # These import matplotlib, which is slow, and which `load_run` does not need.
    from smbench.reports.bundle import write_bundle
    from smbench.reports.charts import charts_of, chosen_charts

    x_axes = [x] if isinstance(x, str) else x
    y_axes = [y] if isinstance(y, str) else y
    # The block records which files are read, so that `outputs` can refuse to write over them.
    with guarding("report", force) as outputs:
        run = load_run(results, baseline=baseline, rename=rename)
        standings = run._standings
        are_chosen = bool(x_axes or y_axes or where)
        if are_chosen:
            charts = chosen_charts(run, run.summary, x_axes, y_axes, where or {})
        else:
            charts = charts_of(run, standings)
        return write_bundle(
            run, standings, charts, Path(output), outputs, draws_answer=not are_chosen
        )

"""The commands that compare algorithms. Each command's docstring is its help."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from typer import Argument

import smbench
from smbench.base import command_options
from smbench.base.errors import plural
from smbench.cli.console import quoted, say, show
from smbench.cli.options import GraphSpec, with_flags
from smbench.cli.running import finish, working

StudyFile = Annotated[
    Path | None,
    Argument(
        metavar="[STUDY]",
        help="A file of settings, a bundled study such as standard, or a saved run.",
    ),
]
SavedRuns = Annotated[
    list[Path], Argument(metavar="DIR", help="A folder saved by run -o, a bundle, or several.")
]
OldRun = Annotated[Path, Argument(metavar="OLD", help="The earlier run's folder.")]
NewRun = Annotated[Path, Argument(metavar="NEW", help="The later run's folder.")]
Commits = Annotated[
    str | None,
    Argument(metavar="[COMMITS]", help="A range A..B, or a number of last commits. Default: 5."),
]


@with_flags(command_options.RUN)
def run(study: StudyFile = None, **settings: Any) -> None:
    """Compare algorithms: how many tests they make, and what share of the best matching those keep.

    That share is the ratio. A sparsifier is an algorithm that chooses all its tests at once. A SPEC
    is a name with parameters, as in kidney:pairs=100, and commas try several values.

    With no arguments, it compares three algorithms on a bundled kidney pool. Without a limit, the
    degrees are 2, 3, 5 and 10. Flags override a study file, and a switch with no- before its name,
    as in --no-tune, turns it off.
    """
    with working("measuring", debug=settings.get("debug", False)) as display:
        from smbench.study.study import make_study

        # The folder may be named by the study file, and must be known before any Ctrl-C.
        preview = make_study(study, {key: settings.get(key) for key in ("output", "fresh")})
        folder = preview.output
        display.how_to_resume = _how_to_resume(folder, is_fresh=preview.fresh)
        results = smbench.run(study=study, **settings, progress=display.progress)

    if folder:
        say(f"{folder}: {_what_was_saved(results)}. For figures: smbench report {quoted(folder)}")
    show_results(results, json=results.settings["json"], full=results.settings["full"])
    finish(results.ok)


def _how_to_resume(folder: Path | None, *, is_fresh: bool) -> str:
    if folder and is_fresh:  # the same command may draw another seed
        command = f"smbench run {quoted(folder)}"
        return f"Finished rows are in {folder}; to resume with the same seed: {command}"
    if folder:
        return f"Finished rows are in {folder}; run the same command again to resume."
    return "Nothing was saved; with -o DIR, a run can resume where it stopped."


def _what_was_saved(results: "smbench.Results") -> str:
    if results.tuning:  # --tune leaves rows out of the results, so the counts would be wrong
        return "saved"
    computed = len(results.rows) - results.reused
    return f"{plural(computed, 'row')} computed, {results.reused:,} reused"


def show_results(results: "smbench.Results", *, json: bool, full: bool = True) -> None:
    """Print the results of `run` or `evaluate`, and say how many rows failed.

    `evaluate` has no flag ``--full``, so it always prints every table.
    """
    if json:
        show(results.to_dict())
    else:
        show(results.view(rows=bool(results.settings.get("rows")), full=full))

    failed = sum(row.status != "ok" for row in results.rows)
    if failed:
        all_rows = plural(len(results.rows), "row")
        raised = any(row.status == "error" for row in results.rows)
        advice = "; run with --debug for a traceback" if raised else ""
        say(f"{failed:,} of {all_rows} failed{advice}")


@with_flags(command_options.REPORT)
def report(
    folder: SavedRuns,
    study: int | None,
    files: bool,
    full: bool,
    rows: bool,
    json: bool,
    **arguments: Any,
) -> None:
    """Show a saved run again, and write it as an HTML page, figures and tables.

    Several runs give one ranking, on the problems that they share.
    """
    # A flag that was not given is absent from `arguments`.
    arguments.setdefault("output", _default_output(*folder))
    where = _values_by_axis(arguments.pop("where", []))
    baseline = arguments.pop("baseline", None)
    rename = arguments.pop("rename", None)
    with working("drawing") as display:
        results = smbench.load_run(folder, study=study, baseline=baseline, rename=rename)
        if files:
            display.begin()
            page, *other_files = smbench.report(results, where=where, **arguments)

    show(_report_as_json(results) if json else results.view(rows=rows, full=full))
    if files:
        say(f"Wrote {page}, and {len(other_files)} figures and tables beside it.")


def _default_output(first_run: Path, *other_runs: Path) -> Path:
    if other_runs:
        return Path("report")
    if first_run.is_file():  # a bundle
        return first_run.with_name(f"{first_run.stem}-report")
    return first_run / "report"


def _values_by_axis(conditions: list[str]) -> dict[str, list[str]]:
    """Turn the texts of ``--where``, such as ``pe=0.3,0.5``, into a dictionary."""
    values_by_axis = {}
    for condition in conditions:
        axis, _, values = condition.partition("=")
        values_by_axis[axis] = values.split(",")
    return values_by_axis


def _report_as_json(results: "smbench.Results") -> dict[str, Any]:
    differences = [pair.to_dict() for pair in results.differences()]
    verdicts = [pair.to_dict() for pair in results.verdicts()]
    return results.to_dict() | {"differences": differences, "verdicts": verdicts}


@with_flags(command_options.COMPARE)
def compare(old: OldRun, new: NewRun, rows: bool, json: bool, **arguments: Any) -> None:
    """Compare two saved runs, and exit with 1 if a result got worse beyond chance."""
    from smbench.reports import changes

    with working():
        comparison = smbench.compare(old, new, **arguments)

    show(comparison.to_dict() if json else changes.comparison(comparison, every_row=rows))
    finish(not comparison.regressions)


@with_flags(command_options.HISTORY)
def history(commits: Commits = None, *, json: bool, **arguments: Any) -> None:
    """Measure the commits of a git repository, and name those that made something slower or
    worse.
    """
    from smbench.reports.trends import HistoryReport

    with working("benchmarking commits") as display:
        display.begin()
        measured = smbench.history(commits, **arguments, progress=display.progress)

    if json:
        show({"format": 1, **asdict(measured), "regressions": measured.regressions})
    else:
        show(HistoryReport(measured))
    if measured.site:
        server = f"python -m http.server --bind 127.0.0.1 --directory {quoted(measured.site)}"
        say(f"To browse asv's site: {server}")
    finish(not measured.regressions)


@with_flags(command_options.ANALYZE)
def analyze(graph: GraphSpec, json: bool, **arguments: Any) -> None:
    """Carry out the proofs of Farhadi, Gilbert and Hajiaghayi (2022) on a graph, in that paper's
    terms.
    """
    from smbench.reports import analysis_view

    with working("analyzing") as display:
        analysis = smbench.analyze(graph, **arguments, progress=display.progress)
    show(analysis.summary if json else analysis_view.analysis(analysis.summary))

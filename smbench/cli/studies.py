"""The commands that compare algorithms: run, report, compare, history and analyze."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from typer import Argument

import smbench
from smbench.base.errors import plural
from smbench.base.settings import SETTINGS, Declaration
from smbench.cli.console import finish, quoted, say, show, working
from smbench.cli.options import GraphSpec, output_flag, switch, with_flags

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


@with_flags(settings=SETTINGS, grids=True)
def run(study: StudyFile = None, **settings: Any) -> None:
    """Compare algorithms: how many tests they make, and what share of the best matching those keep.

    That share is the ratio. A sparsifier is an algorithm that chooses all its tests at once. A SPEC is a name with
    parameters, as in kidney:pairs=100, and commas try several values.

    With no arguments, it compares three algorithms on a bundled kidney pool. Without a limit, the degrees are
    2, 3, 5 and 10. Flags override a study file, and a switch with no- before its name, as in --no-tune, turns it off.
    """
    with working("measuring", debug=settings.get("debug", False)) as work:
        from smbench.study.study import make_study

        folder = make_study(study, {"output": settings.get("output")}).output
        work.how_to_resume = (
            f"Finished rows are in {folder}; run the same command again to resume."
            if folder
            else "Nothing was saved; with -o DIR, a run can resume where it stopped."
        )
        results = smbench.run(study=study, **settings, progress=work.progress)
    if folder:
        computed = plural(len(results.rows) - results.reused, "row")
        counts = (
            "saved" if results.tuning else f"{computed} computed, {results.reused:,} reused"
        )  # tuning hides rows
        say(f"{folder}: {counts}. For figures: smbench report {quoted(folder)}")
    show_results(results, json=results.settings["json"])
    finish(results.ok)


def show_results(results: "smbench.Results", *, json: bool) -> None:
    show(results.to_dict() if json else results.view(rows=bool(results.settings.get("rows"))))
    if failed := sum(row.status != "ok" for row in results.rows):
        say(
            f"{failed:,} of {plural(len(results.rows), 'row')} failed; run with --debug for a traceback"
        )


@with_flags(
    "rows force json",
    study=Declaration(int, "N", "Show an earlier study in the folder; the first is 1."),
    x=Declaration(
        str,
        "AXIS",
        "Draw along queries, cost, degree, pv, pe, vertices or a parameter.",
        several=True,
    ),
    y=Declaration(
        str,
        "AXIS",
        "Draw ratio, difference, seconds, queries, cost, degree, limit or a metric.",
        several=True,
    ),
    where=Declaration(
        str, "AXIS=V,..", "Draw only the results with these values, such as pe=0.5.", several=True
    ),
    files=switch("Write the page, the figures and the tables.", default=True),
    output=output_flag(
        "DIR", "Where the files go. Default: DIR/report, BUNDLE-report, or for several ./report."
    ),
)
def report(
    folder: SavedRuns, study: int | None, files: bool, rows: bool, json: bool, **arguments: Any
) -> None:
    """Show a saved run again, and write it as an HTML page, figures and tables.

    Several runs give one ranking, on the problems that they share.
    """
    arguments.setdefault("output", _default_output(*folder))
    conditions = (text.partition("=") for text in arguments.pop("where", ()))
    where = {axis: values.split(",") for axis, _, values in conditions}
    with working("drawing") as work:
        results = smbench.load_run(folder, study=study)
        if files:
            work.begin()
            page, *others = smbench.report(results, where=where, **arguments)
    if json:
        pairs = {"differences": results.differences(), "verdicts": results.verdicts()}
        show(
            results.to_dict()
            | {key: [pair.to_dict() for pair in found] for key, found in pairs.items()}
        )
    else:
        show(results.view(rows=rows))
    if files:
        say(f"Wrote {page}, and {len(others)} figures and tables beside it.")


def _default_output(first: Path, *others: Path) -> Path:
    if others:
        return Path("report")
    return first.with_name(f"{first.stem}-report") if first.is_file() else first / "report"


@with_flags(
    "json",
    threshold=Declaration(float, "X", "The largest fall in the ratio that is accepted.", 0.005),
    queries_threshold=Declaration(
        float, "X", "The largest rise in queries that is accepted, as a share.", 0.02
    ),
    degree_threshold=Declaration(int, "N", "The largest rise in degree that is accepted.", 0),
    strict=switch("Also exit with 1 if the new run lacks a row of the old."),
    rows=switch("Show every row, and not only the worst."),
)
def compare(old: OldRun, new: NewRun, rows: bool, json: bool, **arguments: Any) -> None:
    """Compare two saved runs, and exit with 1 if a result got worse beyond chance."""
    from smbench.reports import changes

    with working():
        comparison = smbench.compare(old, new, **arguments)
    show(comparison.to_dict() if json else changes.comparison(comparison, every_row=rows))
    finish(not comparison.regressions)


@with_flags(
    "plugins force json",
    repo=Declaration(Path, "DIR", "The git repository.", Path()),
    bench=Declaration(
        str, "REGEX", "Run only the benchmarks whose names match.", flags=("--bench", "-b")
    ),
    quick=switch("Take fewer timings."),
    factor=Declaration(float, "X", "The slowdown that counts as a regression.", 1.5),
    publish=switch("Write a web site of the trends.", default=True),
)
def history(commits: Commits = None, *, json: bool, **arguments: Any) -> None:
    """Measure the commits of a git repository, and name those that made something slower or worse."""
    from smbench.reports.trends import HistoryReport

    with working("benchmarking commits") as work:
        work.begin()
        found = smbench.history(commits, **arguments, progress=work.progress)
    show(
        {"format": 1, **asdict(found), "regressions": found.regressions}
        if json
        else HistoryReport(found)
    )
    if found.site:
        say(
            f"To browse asv's site: python -m http.server --bind 127.0.0.1 --directory {quoted(found.site)}"
        )
    finish(not found.regressions)


@with_flags(
    "pv pe trials seed jobs plugins force json",
    epsilon=Declaration(float, "X", "The paper's epsilon.", 0.1),
    tau=Declaration(
        float,
        "X",
        "An edge is crucial if the best matching holds it with this chance. Default: the theory's.",
    ),
    rounds=Declaration(int, "R", "The rounds of Algorithm 1.", 20),
    constant=Declaration(float, "C", "The open constant in the theory's beta.", 1.0),
    ties=Declaration(
        str, "RULE", "How to choose among equally good matchings: random or fixed.", "random"
    ),
    output=output_flag("FILE", "Write a CSV row for every edge."),
)
def analyze(graph: GraphSpec, json: bool, **arguments: Any) -> None:
    """Carry out the proofs of Farhadi, Gilbert and Hajiaghayi (2022) on a graph, in that paper's terms."""
    from smbench.reports import summaries

    with working("analyzing") as work:
        analysis = smbench.analyze(graph, **arguments, progress=work.progress)
    show(analysis.summary if json else summaries.analysis(analysis.summary))

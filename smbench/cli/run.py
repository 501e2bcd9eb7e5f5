"""smbench run."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import smbench
from smbench.cli import options
from smbench.cli.console import finish, say, show, show_json, working
from smbench.errors import plural


def run(
    study: Annotated[
        Path | None, Argument(metavar="[STUDY]", help="A study file, 'standard' for the suite, or a run folder.")
    ] = None,
    graph: Annotated[
        list[str] | None,
        Option("--graph", "-g", metavar="SPEC", help="A file, a pattern or a source; may be repeated."),
    ] = None,
    sparsifier: Annotated[
        list[str] | None,
        Option("--sparsifier", "-s", metavar="SPEC", help="Such as algorithm1:rounds=2,5; may be repeated."),
    ] = None,
    also: Annotated[list[str] | None, Option(metavar="SPEC", help="A sparsifier to add to the study's own.")] = None,
    metric: Annotated[list[str] | None, Option(metavar="NAME", help="A further number for each plan.")] = None,
    pv: options.Pvs = None,
    pe: options.Pes = None,
    cycles: options.CycleGrid = None,
    chains: options.ChainGrid = None,
    untested: options.Untested = None,
    gap: options.Gap = None,
    ceiling: Annotated[
        bool | None, Option("--ceiling/--no-ceiling", help="Bound the ratio of every one-shot plan from above.")
    ] = None,
    degree: Annotated[
        list[str] | None, Option(metavar="D,..", help="Limits on tests a vertex, or none. Default: 2,3,5,10.")
    ] = None,
    queries: Annotated[list[str] | None, Option(metavar="N,..", help="Limits on tests in all, or none.")] = None,
    separately: Annotated[
        bool | None, Option("--separately/--together", help="Try the two kinds of limit one at a time, or in pairs.")
    ] = None,
    target: Annotated[
        list[str] | None, Option(metavar="R,..", help="Find the smallest budget that reaches this ratio.")
    ] = None,
    target_by: Annotated[
        str | None, Option(metavar="LIMIT", help="The budget that --target seeks: queries or degree.")
    ] = None,
    trials: options.Trials = None,
    repeats: Annotated[int | None, Option(metavar="N", help="Runs of each sparsifier. Default: 20.")] = None,
    precision: options.Precision = None,
    exact: options.Exact = None,
    engine: options.Engine = None,
    seed: Annotated[int | None, Option(metavar="N", help="Decides everything that is random. Default: 0.")] = None,
    jobs: options.Jobs = None,
    timeout: Annotated[float | None, Option(metavar="S", help="Seconds allowed for one call of a plugin.")] = None,
    memory: Annotated[float | None, Option(metavar="GB", help="Memory allowed for one worker.")] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler; or name its scheduler file.")
    ] = None,
    debug: Annotated[bool | None, Option("--debug/--no-debug", help="Run in this process, with tracebacks.")] = None,
    plugin: options.Plugins = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="DIR", help="Save each cell here, and resume from here.")
    ] = None,
    rows: Annotated[bool | None, Option("--rows/--no-rows", help="Show each instance, not only the means.")] = None,
    force: Annotated[bool | None, Option("--force", help="Replace a run.json that is not smbench's.")] = None,
    json: Annotated[bool | None, Option("--json/--no-json", help="Print JSON instead of a report.")] = None,
) -> None:
    """Compare sparsifiers: their queries, their degree, and the share of the best matching that they keep.

    With no arguments, it compares the paper's two algorithms and greedy on a bundled kidney pool.
    """
    settings = dict(locals())
    for flag in "graph", "sparsifier", "plugin", "metric":
        settings[f"{flag}s"] = settings.pop(flag)
    with working("measuring", debug=bool(debug)) as work:
        from smbench.experiment.study import make_study

        folder = make_study(study, {"output": output}).output
        work.how_to_resume = (
            f"Finished cells are in {folder}; run the same command again to resume."
            if folder
            else "Nothing was saved; with -o DIR, a run can resume where it stopped."
        )
        results = smbench.run(**settings, progress=work.progress)
    if folder:
        computed = plural(len(results.rows) - results.reused, "cell")
        say(f"{folder}: {computed} computed, {results.reused:,} reused. For figures: smbench report {folder}")
    show_results(results, json=results.settings["json"])
    finish(results.ok)


def show_results(results: "smbench.Results", *, json: bool) -> None:
    if json:
        show_json(results.to_dict())
    else:
        show(results.view(rows=bool(results.settings.get("rows"))))
    if failed := sum(row.status != "ok" for row in results.rows):
        say(f"{failed:,} of {plural(len(results.rows), 'cell')} failed; run with --debug for a traceback")

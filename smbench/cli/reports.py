"""smbench report and smbench compare."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import smbench
from smbench.cli import options
from smbench.cli.console import finish, say, show, show_json, working


def report(
    folder: Annotated[Path, Argument(metavar="DIR", help="A folder saved by run -o.")],
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="DIR", help="Where the files go. Default: DIR/report.")
    ] = None,
    files: Annotated[bool, Option(help="Write the page, the figures and the tables.")] = True,
    x: Annotated[
        list[str] | None,
        Option("--x", metavar="AXIS", help="Draw along queries, degree, pv, pe, vertices or a parameter."),
    ] = None,
    y: Annotated[
        list[str] | None, Option("--y", metavar="AXIS", help="Draw ratio, difference, seconds, queries or a metric.")
    ] = None,
    where: Annotated[
        list[str] | None, Option(metavar="AXIS=V,..", help="Draw only the results with these values, such as pe=0.5.")
    ] = None,
    rows: Annotated[bool, Option("--rows", help="Show the results of each graph too.")] = False,
    study: Annotated[
        int | None, Option(metavar="N", help="Show an earlier study in the folder; the first is 1.")
    ] = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Show a saved run again, and write it as an HTML page, figures and tables."""
    with working("drawing") as work:
        results = smbench.load_run(folder, study=study)
        if files:
            work.begin()
            kept = {axis: values.split(",") for axis, _, values in (text.partition("=") for text in where or ())}
            target = output or folder / "report"
            page, *others = smbench.report(results, target, x=x or (), y=y or (), where=kept, force=force)
    if json:
        pairs = {"differences": results.differences(), "verdicts": results.verdicts()}
        show_json(results.to_dict() | {key: [pair.to_dict() for pair in found] for key, found in pairs.items()})
    else:
        show(results.view(rows=rows))
    if files:
        say(f"Wrote {page}, and {len(others)} figures and tables beside it.")


def compare(
    old: Annotated[Path, Argument(metavar="OLD", help="The earlier run's folder.")],
    new: Annotated[Path, Argument(metavar="NEW", help="The later run's folder.")],
    threshold: Annotated[float, Option(metavar="X", help="The largest fall in the ratio that is accepted.")] = 0.005,
    queries_threshold: Annotated[
        float, Option(metavar="X", help="The largest rise in queries that is accepted, as a share.")
    ] = 0.02,
    degree_threshold: Annotated[int, Option(metavar="N", help="The largest rise in degree that is accepted.")] = 0,
    json: options.Json = False,
) -> None:
    """Compare two saved runs, and exit with 1 if a result got worse beyond chance."""
    from smbench.reports import summaries

    with working():
        comparison = smbench.compare(
            old, new, threshold=threshold, queries_threshold=queries_threshold, degree_threshold=degree_threshold
        )
    if json:
        show_json(comparison.to_dict())
    else:
        show(summaries.comparison(comparison))
    finish(not comparison.regressions)

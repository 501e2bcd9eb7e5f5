"""smbench history."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import smbench
from smbench.cli import options
from smbench.cli.console import finish, quoted, say, show, show_json, working


def history(
    commits: Annotated[
        str | None, Argument(metavar="[COMMITS]", help="A range A..B, or a number of last commits. Default: 5.")
    ] = None,
    repo: Annotated[Path, Option(metavar="DIR", help="The git repository.")] = Path(),
    bench: Annotated[
        str | None, Option("--bench", "-b", metavar="REGEX", help="Run only the benchmarks whose names match.")
    ] = None,
    quick: Annotated[bool, Option("--quick", help="Take fewer timings.")] = False,
    factor: Annotated[float, Option(metavar="X", help="The slowdown that counts as a regression.")] = 1.5,
    publish: Annotated[bool, Option(help="Write a web site of the trends.")] = True,
    plugin: options.Plugins = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Measure the commits of a git repository, and name those that made something slower or worse."""
    from smbench.reports.trends import HistoryReport

    with working("benchmarking commits") as work:
        work.begin()
        found = smbench.history(
            commits,
            repo=repo,
            bench=bench,
            quick=quick,
            factor=factor,
            publish=publish,
            plugins=plugin or (),
            force=force,
            progress=work.progress,
        )
    if json:
        show_json({"format": 1, **asdict(found), "regressions": found.regressions})
    else:
        show(HistoryReport(found))
    if found.site:
        say(f"To browse asv's site: python -m http.server --bind 127.0.0.1 --directory {quoted(found.site)}")
    finish(not found.regressions)

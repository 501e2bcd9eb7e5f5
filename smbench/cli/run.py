"""smbench run."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument

import smbench
from smbench.cli import options
from smbench.cli.console import finish, say, show, show_json, working
from smbench.errors import plural
from smbench.settings import SETTINGS


@options.with_settings(*SETTINGS)
def run(
    study: Annotated[
        Path | None, Argument(metavar="[STUDY]", help="A study file, 'standard' for the suite, or a run folder.")
    ] = None,
    **settings: Any,
) -> None:
    """Compare sparsifiers: their queries, their degree, and the share of the best matching that they keep.

    With no arguments, it compares the paper's two algorithms and greedy on a bundled kidney pool.
    """
    with working("measuring", debug=bool(settings["debug"])) as work:
        from smbench.experiment.study import make_study

        folder = make_study(study, {"output": settings["output"]}).output
        work.how_to_resume = (
            f"Finished cells are in {folder}; run the same command again to resume."
            if folder
            else "Nothing was saved; with -o DIR, a run can resume where it stopped."
        )
        results = smbench.run(study=study, **settings, progress=work.progress)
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

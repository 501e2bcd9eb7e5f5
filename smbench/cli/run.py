"""smbench run."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument

import smbench
from smbench.base.errors import plural
from smbench.base.settings import SETTINGS
from smbench.cli import options
from smbench.cli.console import finish, quoted, say, show, show_json, working


@options.with_settings(*SETTINGS)
def run(
    study: Annotated[
        Path | None,
        Argument(metavar="[STUDY]", help="A file of settings, a bundled study such as standard, or a saved run."),
    ] = None,
    **settings: Any,
) -> None:
    """Compare algorithms: how many tests they make, and what share of the best matching those keep.

    That share is the ratio. A sparsifier is an algorithm that chooses all its tests at once. A SPEC is a name with
    parameters, as in kidney:pairs=100, and commas try several values.

    With no arguments, it compares three algorithms on a bundled kidney pool.
    """
    with working("measuring", debug=bool(settings["debug"])) as work:
        from smbench.study.study import make_study

        folder = make_study(study, {"output": settings["output"]}).output
        work.how_to_resume = (
            f"Finished rows are in {folder}; run the same command again to resume."
            if folder
            else "Nothing was saved; with -o DIR, a run can resume where it stopped."
        )
        results = smbench.run(study=study, **settings, progress=work.progress)
    if folder:
        computed = plural(len(results.rows) - results.reused, "row")
        counts = "saved" if results.tuning else f"{computed} computed, {results.reused:,} reused"  # tuning hides rows
        say(f"{folder}: {counts}. For figures: smbench report {quoted(folder)}")
    show_results(results, json=results.settings["json"])
    finish(results.ok)


def show_results(results: "smbench.Results", *, json: bool) -> None:
    if json:
        show_json(results.to_dict())
    else:
        show(results.view(rows=bool(results.settings.get("rows"))))
    if failed := sum(row.status != "ok" for row in results.rows):
        say(f"{failed:,} of {plural(len(results.rows), 'row')} failed; run with --debug for a traceback")

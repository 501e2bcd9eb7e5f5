"""smbench bundle and smbench verify."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument

import smbench
from smbench.base.settings import SETTINGS, Declaration
from smbench.cli.console import finish, quoted, say, show, working
from smbench.cli.options import output_flag, switch, with_flags

Folder = Annotated[Path, Argument(metavar="DIR", help="A folder saved by run -o.")]
Saved = Annotated[Path, Argument(metavar="RUN", help="A bundle, or a folder saved by run -o.")]
_STUDY = Declaration(int, "N", "Take an earlier study in the folder; the first is 1.")


def _graphs_flag(help: str) -> Declaration:
    return Declaration(str, "SPEC", help, flags=SETTINGS["graphs"].flags, several=True)


@with_flags(
    "plugins force",
    graphs=_graphs_flag("Put this graph of your own in, without its names. Write it as for run."),
    study=_STUDY,
    output=output_flag("FILE", "The zip to write. Default: DIR.zip."),
)
def bundle(folder: Folder, **arguments: Any) -> None:
    """Write a saved run as one zip to publish, with its plans, and without labels or paths."""
    with working("bundling"):
        path = smbench.bundle(folder, **arguments)
    say(
        f"Wrote {path}, of {max(1, path.stat().st_size // 1000):,} kB. To check it: smbench verify {quoted(path)}"
    )


@with_flags(
    "jobs json",
    graphs=_graphs_flag("A graph of the run that is neither generated nor in the bundle."),
    study=_STUDY,
    seed=Declaration(int, "N", "Decides the fresh trials. Default: a random one."),
    strict=switch("Also exit with 1 if a row cannot be verified."),
    limits=switch("Refuse a run that would take very much time or memory to check.", default=True),
    rows=switch("Show every wrong row, and not only the first ten."),
)
def verify(run: Saved, rows: bool, json: bool, **arguments: Any) -> None:
    """Score a run's saved plans again, and exit with 1 if a row is wrong or none is verified.

    Each row must come back with the saved seed, agree with fresh trials, and be one that the run's settings call for.
    No plugin is needed, and none is run.
    """
    from smbench.reports.verification import verdicts

    with working("verifying") as work:
        verification = smbench.verify(run, **arguments, progress=work.progress)
    show(verification.to_dict() if json else verdicts(verification, every_row=rows))
    finish(verification.ok)

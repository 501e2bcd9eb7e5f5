"""The commands that publish and check results. Each docstring is the command's help."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument

import smbench
from smbench.base import command_options
from smbench.cli.console import quoted, say, show
from smbench.cli.options import with_flags
from smbench.cli.running import finish, working

RunFolder = Annotated[Path, Argument(metavar="DIR", help="A folder saved by run -o.")]
BundleOrFolder = Annotated[
    Path, Argument(metavar="RUN", help="A bundle, or a folder saved by run -o.")
]


@with_flags(command_options.BUNDLE)
def bundle(folder: RunFolder, **arguments: Any) -> None:
    """Write a saved run as one zip to publish, with its plans, and without labels or paths."""
    with working("bundling"):
        path = smbench.bundle(folder, **arguments)

    kilobytes = max(1, path.stat().st_size // 1000)
    say(f"Wrote {path}, of {kilobytes:,} kB. To check it: smbench verify {quoted(path)}")


@with_flags(command_options.VERIFY)
def verify(run: BundleOrFolder, rows: bool, json: bool, **arguments: Any) -> None:
    """Score a run's saved plans again, and exit with 1 if a row is wrong or none is verified.

    Each row must come back with the saved seed, agree with fresh trials, and be one that the run's
    settings call for. No plugin is needed, and none is run.
    """
    from smbench.reports.verification import verdicts

    with working("verifying") as display:
        verification = smbench.verify(run, **arguments, progress=display.progress)

    show(verification.to_dict() if json else verdicts(verification, every_row=rows))
    finish(verification.ok)

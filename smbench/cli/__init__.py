"""The command line: it gathers the commands into one typer application.

Each command passes its flags to the Python function of the same name, and shows the result.
Commands import nothing heavy until they run, so that help is instant.
"""

import gc
from collections.abc import Callable
from typing import Annotated

import typer

from smbench.base.version import __version__
from smbench.cli import plugins, pools, publishing, reasons, studies
from smbench.cli.help import Command, Group

# Importing numba makes a million long-lived objects. By default, Python's garbage collector would
# go through them often, and again at exit, which takes a fifth of a short run.
_NEW_OBJECTS_BETWEEN_COLLECTIONS = 50_000

app = typer.Typer(
    name="smbench",
    cls=Group,
    help="With this many tests, how much of the best possible matching does each algorithm keep?",
    epilog="Start with: smbench run. The tutorials and a glossary are in the folder docs.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

_COMMANDS_BY_HEADING: dict[str, list[Callable[..., None]]] = {
    "Compare algorithms": [
        studies.run,
        studies.report,
        studies.compare,
        studies.history,
        studies.analyze,
    ],
    "Publish and check results": [publishing.bundle, publishing.verify],
    "See why an algorithm loses": [reasons.worst, reasons.explain],
    "Work with your own pool": [
        pools.inspect,
        pools.sparsify,
        pools.evaluate,
        pools.match,
        pools.export,
    ],
}
for heading, commands in _COMMANDS_BY_HEADING.items():
    for command in commands:
        app.command(cls=Command, rich_help_panel=heading)(command)
app.add_typer(plugins.app, name="plugins", rich_help_panel="Extend")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"smbench {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Only holds the options that precede a command."""


def main() -> None:
    """Run the command that the process was started with, and exit with its status."""
    gc.set_threshold(_NEW_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        # On Windows typer would expand a pattern after -g, which we take as one family of graphs.
        app(prog_name="smbench", windows_expand_args=False)
    finally:
        gc.freeze()  # so that Python does not look for garbage at exit

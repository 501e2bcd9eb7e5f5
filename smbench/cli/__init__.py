"""The command line. Commands import nothing heavy until they run, so that help is instant."""

import gc
from collections.abc import Callable
from typing import Annotated

import typer

from smbench.base.version import __version__
from smbench.cli import plugins, pools, publishing, reasons, studies
from smbench.cli.help import Command, Group

app = typer.Typer(
    name="smbench",
    cls=Group,
    help="With this many tests, how much of the best possible matching does each algorithm keep?",
    epilog="Start with: smbench run. The tutorials and a glossary are in the folder docs.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

_PANELS: dict[str, list[Callable[..., None]]] = {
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
for panel, commands in _PANELS.items():
    for command in commands:
        app.command(cls=Command, rich_help_panel=panel)(command)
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
    # Importing numba makes a million lasting objects. Collecting among them, and at exit, is a fifth of a short run.
    gc.set_threshold(50_000)
    try:
        app(prog_name="smbench", windows_expand_args=False)  # a pattern after -g is ours to expand
    finally:
        gc.freeze()

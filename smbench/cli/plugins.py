"""smbench plugins, and its subcommands."""

import os
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument

import smbench
from smbench.base.errors import InputError, unknown
from smbench.base.settings import Declaration
from smbench.cli.console import finish, quoted, show, working
from smbench.cli.help import Command, Group
from smbench.cli.options import output_flag, with_flags

app = typer.Typer(cls=Group, invoke_without_command=True)
Name = Annotated[str, Argument(metavar="NAME", help="The plugin's name.")]
NameAndParameters = Annotated[
    str, Argument(metavar="NAME", help="The plugin's name, with any parameters.")
]


@app.callback()
@with_flags("plugins json")
def plugins(context: typer.Context, plugins: list[Path] | None, json: bool) -> None:
    """List the algorithms, sources, formats, truths and rules; start a new plugin, or check one."""
    context.obj = plugins or []
    if context.invoked_subcommand:
        return
    from smbench.reports import summaries

    with working():
        found = smbench.plugins(context.obj)
    show(summaries.plugin_records(found) if json else summaries.plugin_list(found))


@app.command("show", cls=Command)
@with_flags("plugins")
def show_plugin(context: typer.Context, name: Name, plugins: list[Path] | None) -> None:
    """Show a plugin's help and parameters."""
    from smbench.reports import summaries

    with working():
        found = smbench.plugins([*context.obj, *(plugins or ())])
        if not (named := [item for item in found if item.name == name]):
            raise InputError(unknown("plugin", name, (item.name for item in found)))
    for item in named:
        show(summaries.plugin_help(item))


@app.command(cls=Command)
@with_flags(
    kind=Declaration(str, "KIND", "sparsifier, adaptive, source, truth or rules.", "sparsifier"),
    smbench_from=Declaration(
        str, "URL", "Where the workflow's pip gets smbench: a git URL or a wheel."
    ),
    output=output_flag("DIR", "Default: ./NAME."),
)
def new(name: Name, kind: str, smbench_from: str | None, output: Path | None) -> None:
    """Write an installable plugin package, with tests, an asv suite and a GitHub workflow."""
    with working():
        folder = smbench.new_plugin(name, kind=kind, folder=output, smbench_from=smbench_from or "")
    from smbench.study.authoring.scaffold import KINDS

    install = quoted(folder if folder.is_absolute() else f".{os.sep}{folder}")
    steps = (
        f"pip install -e {install}",
        f"smbench plugins check {name}",
        f"smbench run {KINDS[kind]} {name}",
    )
    typer.echo(f"Wrote {folder}. Next:\n" + "".join(f"\n    {step}" for step in steps))
    if not smbench_from:
        typer.echo(
            "\nBefore you push it to GitHub, set SMBENCH_FROM in .github/workflows/smbench.yml."
        )


@app.command(cls=Command)
@with_flags("plugins json", timeout=Declaration(float, "S", "Seconds allowed for one case.", 30))
def check(
    context: typer.Context,
    name: NameAndParameters,
    plugins: list[Path] | None,
    timeout: float,
    json: bool,
) -> None:
    """Try a plugin on awkward input, and show a small case for each failure."""
    from smbench.reports import summaries

    with working("checking") as work:
        work.begin()
        result = smbench.check_plugin(
            name, plugins=[*context.obj, *(plugins or ())], timeout=timeout
        )
    show({"ok": result.ok, **asdict(result)} if json else summaries.conformance(result))
    finish(result.ok)

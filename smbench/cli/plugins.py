"""smbench plugins, and its subcommands."""

import os
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import smbench
from smbench.base.errors import InputError, unknown
from smbench.cli import options
from smbench.cli.console import finish, quoted, show, show_json, working
from smbench.cli.help import Command, Group

app = typer.Typer(cls=Group, invoke_without_command=True)
Name = Annotated[str, Argument(metavar="NAME", help="The plugin's name.")]


def _record(plugin: Any) -> dict[str, Any]:
    return {key: value for key, value in vars(plugin).items() if key != "function"}


@app.callback()
def plugins(context: typer.Context, plugin: options.Plugins = None, json: options.Json = False) -> None:
    """List the algorithms, sources, formats, truths and rules; start a new plugin, or check one."""
    context.obj = plugin or []
    if context.invoked_subcommand:
        return
    from smbench.registry.catalogue import KINDS
    from smbench.reports import summaries

    with working():
        found = smbench.plugins(plugin or ())
    if json:
        show_json({key: [_record(item) for item in found if item.kind == kind] for kind, (_, key) in KINDS.items()})
    else:
        show(summaries.plugin_list(found))


@app.command("show", cls=Command)
def show_plugin(context: typer.Context, name: Name, plugin: options.Plugins = None) -> None:
    """Show a plugin's help and parameters."""
    from smbench.reports import summaries

    with working():
        found = smbench.plugins([*context.obj, *(plugin or ())])
        if not (named := [item for item in found if item.name == name]):
            raise InputError(unknown("plugin", name, (item.name for item in found)))
    for item in named:
        show(summaries.plugin_help(item))


@app.command(cls=Command)
def new(
    name: Name,
    kind: Annotated[str, Option(metavar="KIND", help="sparsifier, adaptive, source, truth or rules.")] = "sparsifier",
    output: Annotated[Path | None, Option("--output", "-o", metavar="DIR", help="Default: ./NAME.")] = None,
) -> None:
    """Write an installable plugin package, with a test and an asv suite."""
    with working():
        folder = smbench.new_plugin(name, kind=kind, folder=output)
    from smbench.study.authoring.scaffold import KINDS

    install = quoted(folder if folder.is_absolute() else f".{os.sep}{folder}")
    steps = (
        f"pip install -e {install}",
        f"smbench plugins check {name}",
        f"smbench run {KINDS[kind]} {name}",
    )
    typer.echo(f"Wrote {folder}. Next:\n" + "".join(f"\n    {step}" for step in steps))


@app.command(cls=Command)
def check(
    context: typer.Context,
    name: Annotated[str, Argument(metavar="NAME", help="The plugin's name, with any parameters.")],
    timeout: Annotated[float, Option(metavar="S", help="Seconds allowed for one case.")] = 30,
    plugin: options.Plugins = None,
    json: options.Json = False,
) -> None:
    """Try a plugin on awkward input, and show a small case for each failure."""
    from smbench.reports import summaries

    with working("checking") as work:
        work.begin()
        result = smbench.check_plugin(name, plugins=[*context.obj, *(plugin or ())], timeout=timeout)
    if json:
        show_json({"ok": result.ok, **asdict(result)})
    else:
        show(summaries.conformance(result))
    finish(result.ok)

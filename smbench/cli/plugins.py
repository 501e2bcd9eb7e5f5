"""``smbench plugins``, and the commands under it. Each docstring is the command's help."""

import os
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument

import smbench
from smbench.base import command_options
from smbench.base.errors import InputError, unknown
from smbench.cli.console import quoted, show
from smbench.cli.help import Command, Group
from smbench.cli.options import with_flags
from smbench.cli.running import finish, working

app = typer.Typer(cls=Group, invoke_without_command=True)

Name = Annotated[str, Argument(metavar="NAME", help="The plugin's name.")]
NameAndParameters = Annotated[
    str,
    Argument(metavar="NAME", help="A plugin's name or a program, with any parameters."),
]


@app.callback()
@with_flags(command_options.LIST_PLUGINS)
def plugins(context: typer.Context, plugins: list[Path] | None, json: bool) -> None:
    """List the algorithms, sources, formats, truths and rules; start a new plugin, or check one."""
    # typer calls this before any subcommand too, and hands `obj` on to it: see `_plugin_files`.
    context.obj = plugins or []
    if context.invoked_subcommand:
        return
    from smbench.reports import plugin_views

    with working():
        catalogue = smbench.plugins(context.obj)
    show(plugin_views.plugin_records(catalogue) if json else plugin_views.plugin_list(catalogue))


@app.command("show", cls=Command)
@with_flags(command_options.SHOW_PLUGIN)
def show_plugin(context: typer.Context, name: Name, plugins: list[Path] | None) -> None:
    """Show a plugin's help and parameters."""
    from smbench.reports import plugin_views

    with working():
        catalogue = smbench.plugins(_plugin_files(context, plugins))
        # Plugins of different kinds may share a name.
        with_that_name = [plugin for plugin in catalogue if plugin.name == name]
        if not with_that_name:
            raise InputError(unknown("plugin", name, (plugin.name for plugin in catalogue)))
    for plugin in with_that_name:
        show(plugin_views.plugin_help(plugin))


@app.command(cls=Command)
@with_flags(command_options.NEW_PLUGIN)
def new(
    name: Name, kind: str, language: str, smbench_from: str | None, output: Path | None
) -> None:
    """Write a working plugin to start from: a Python package, or a program in C++ or Rust."""
    with working():
        folder = smbench.new_plugin(
            name, kind=kind, language=language, folder=output, smbench_from=smbench_from or ""
        )
    from smbench.study.authoring.scaffold import KINDS, PYTHON, program_words

    if language == PYTHON:
        # pip would take a bare name for that of a published package.
        path_for_pip = folder if folder.is_absolute() else f".{os.sep}{folder}"
        next_steps = [f"pip install -e {quoted(path_for_pip)}"]
        spec = name
    else:
        words = program_words(name, kind, language)
        next_steps = [f"cd {quoted(folder)}", words.build]
        spec = words.spec
    # `KINDS` has the flag that selects a plugin of each kind.
    next_steps += [f"smbench plugins check {spec}", f"smbench run {KINDS[kind]} {spec}"]

    typer.echo(f"Wrote {folder}. Next:\n")
    for step in next_steps:
        typer.echo(f"    {step}")
    if language == PYTHON and not smbench_from:
        typer.echo(
            "\nBefore you push it to GitHub, set SMBENCH_FROM in .github/workflows/smbench.yml."
        )


@app.command(cls=Command)
@with_flags(command_options.CHECK_PLUGIN)
def check(
    context: typer.Context,
    name: NameAndParameters,
    plugins: list[Path] | None,
    timeout: float,
    json: bool,
) -> None:
    """Try a plugin on awkward input, and show a small case for each failure."""
    from smbench.reports import plugin_views

    files = _plugin_files(context, plugins)
    with working("checking") as display:
        display.begin()
        result = smbench.check_plugin(name, plugins=files, timeout=timeout)
    show({"ok": result.ok, **asdict(result)} if json else plugin_views.conformance(result))
    finish(result.ok)


def _plugin_files(context: typer.Context, given_here: list[Path] | None) -> list[Path]:
    """Return the files of ``--plugin``, which may stand before or after the subcommand."""
    return [*context.obj, *(given_here or ())]

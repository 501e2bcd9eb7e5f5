"""Writes the page flags.md from the commands themselves, whenever the site is built."""

import inspect
import re

import typer

import smbench
from smbench.cli import app

PLACEHOLDER = "<!-- docs/command_reference.py puts the commands here -->"
FUNCTIONS_OF_OTHER_NAMES = {"plugins new": "new_plugin", "plugins check": "check_plugin"}


def commands(group=None, prefix=""):
    """Yield the words and the command for each command, such as ``plugins new``."""
    group = group or typer.main.get_command(app)
    for name, command in group.commands.items():
        yield prefix + name, command
        if hasattr(command, "commands"):
            yield from commands(command, f"{prefix}{name} ")


def markdown():
    """Return a section for each command."""
    return "\n\n".join(_section(words, command) for words, command in commands())


def _section(words, command):
    positional = [one for one in command.params if one.param_type_name == "argument"]
    flags = [one for one in command.params if one not in positional]
    usage = " ".join(["smbench", words, *(one.metavar for one in positional), "[FLAGS]"])
    parts = [f"## {words}", f"```text\n{usage}\n```", _as_text(inspect.cleandoc(command.help))]
    if positional:
        parts.append(_table("argument", [(f"`{one.metavar}`", one.help) for one in positional]))

    in_python = _arguments_in_python(words)
    rows_by_heading = {}
    for flag in flags:
        row = _spelling(flag, in_python), _meaning(flag)
        rows_by_heading.setdefault(flag.rich_help_panel, []).append(row)
    for heading, rows in rows_by_heading.items():
        if heading:
            parts.append(f"**{heading}**")
        parts.append(_table("flag", rows))
    return "\n\n".join(parts)


def _arguments_in_python(words):
    function = getattr(smbench, FUNCTIONS_OF_OTHER_NAMES.get(words, words), None)
    return inspect.signature(function).parameters if function else {}


def _spelling(flag, in_python):
    value = "" if flag.is_flag else f" {flag.metavar}"
    spellings = [f"`{name}{value}`" for name in [*flag.opts, *flag.secondary_opts]]
    lines = [", ".join(spellings)]
    if flag.name in in_python:
        lines.append(f"*{flag.name}*")
    return "<br>".join(lines)


def _meaning(flag):
    if flag.required:
        return f"{flag.help} Required."
    if flag.default is None or flag.default is False:
        return flag.help
    default = "on" if flag.default is True else flag.default
    return f"{flag.help} Default: {default}."


def _table(title, rows):
    lines = [f"| {name} | {_as_text(meaning)} |" for name, meaning in rows]
    return "\n".join(["{.flags}", f"| {title} | meaning |", "| --- | --- |", *lines])


def _as_text(help):
    """Return help with the signs escaped that Markdown would act on."""
    return re.sub(r"[\\`*_|<\[$]", r"\\\g<0>", help)

"""Showing why `match --strict` refuses, with the command that declares the harmless doubts."""

from collections.abc import Iterator, Sequence
from typing import Any

from smbench.cli.console import quoted, say


def show_refusal(lines: Sequence[str], waived_specs: Sequence[str], context: Any) -> None:
    """Print a refusal's lines. Then, if there are ``waived_specs``, the command of typer's ``context`` with those."""
    heading, *doubts = lines
    say(heading, "error", "bold red")
    for line in doubts:
        say(line)
    if waived_specs:
        say("")
        say(" ".join(["smbench", "match", *map(quoted, [*waived_specs, *_flags_given(context)])]))


def _flags_given(context: Any) -> Iterator[str]:
    for parameter in context.command.params:
        value = context.params.get(parameter.name)
        if (
            parameter.param_type_name == "argument"
            or value is None
            or str(value) == str(parameter.default)
        ):
            continue
        flag = parameter.opts[0]
        if parameter.is_flag:
            yield flag
            continue
        for item in value if parameter.multiple else [value]:
            yield from (flag, str(item))

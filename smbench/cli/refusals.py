"""Showing why ``match --strict`` refuses, and a command that would go ahead.

That command is the refused one, with the options added that declare its doubts harmless.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from smbench.cli.console import quoted, say, say_error


def show_refusal(lines: Sequence[str], waived_specs: Sequence[str], context: Any) -> None:
    """Print a refusal, and then a command that the user can copy, if there is one.

    Args:
        lines: A heading, and then the doubts.
        waived_specs: The pool and the files of results, each with the options that settle its
            doubts. It is empty if no option settles any.
        context: typer's record of the command that was refused, whose flags are kept.
    """
    heading, *doubts = lines
    say_error(heading)
    for line in doubts:
        say(line)
    if waived_specs:
        arguments = [*waived_specs, *_flags_given(context)]
        say("")
        say(" ".join(["smbench", "match", *map(quoted, arguments)]))


def _flags_given(context: Any) -> Iterator[str]:
    """Yield the words of each flag whose value is not its default."""
    for parameter in context.command.params:
        if parameter.param_type_name == "argument":
            continue
        value = context.params.get(parameter.name)
        if value is None or str(value) == str(parameter.default):
            continue

        flag = parameter.opts[0]
        if parameter.is_flag:
            yield flag
            continue
        values = value if parameter.multiple else [value]
        for item in values:
            yield flag
            yield str(item)

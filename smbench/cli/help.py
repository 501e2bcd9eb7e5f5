"""typer's classes for commands, changed in two ways.

Their help fits a narrow terminal, and their complaint about a number explains a comma in it.
"""

import re
from typing import Any

from typer import BadParameter
from typer.core import TyperCommand, TyperGroup

_LINE_END_INSIDE_PARAGRAPH = re.compile(r"(?<!\n)\n(?!\n)")


class Command(TyperCommand):
    """A command that does work, such as ``smbench run``."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        typed = " ".join(args)  # parsing empties the list
        try:
            return super().parse_args(ctx, args)
        except BadParameter as error:
            # `opts` has the spellings of the flag at fault, such as "-o" and "--output".
            flags = getattr(error.param, "opts", ())
            if any(_has_number_with_comma(flag, typed) for flag in flags):
                complaint = error.message.rstrip(".")
                error.message = (
                    f"{complaint}. It takes one number with no comma, such as 0.5 or 1000."
                )
            raise

    def format_help(self, ctx: Any, formatter: Any) -> None:
        self.help = _unwrapped(self.help)
        for parameter in self.params:
            # A study's settings have no default here, so that they leave a study file's values.
            is_setting_of_study = parameter.default is None
            if is_setting_of_study:
                # Hide --no-tune and the like, which would take a column of their own. The help of
                # `run` explains them once.
                opposites = parameter.secondary_opts
                parameter.secondary_opts = [
                    flag for flag in opposites if not flag.startswith("--no-")
                ]
        super().format_help(ctx, formatter)

    def get_params(self, ctx: Any) -> list[Any]:
        *parameters, help_flag = _without_types_on_switches(super().get_params(ctx))
        # List --help under the last heading, and not alone above all the headings.
        help_flag.rich_help_panel = parameters[-1].rich_help_panel
        return [*parameters, help_flag]


class Group(TyperGroup):
    """A command that has others under it: ``smbench`` itself, and ``smbench plugins``."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        for command in self, *self.commands.values():
            command.help = _unwrapped(command.help)
        super().format_help(ctx, formatter)

    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types_on_switches(super().get_params(ctx))


def _has_number_with_comma(flag: str, typed: str) -> bool:
    """Return whether the typed command has something like ``--trials 1,000`` for this flag."""
    return re.search(rf"{flag}[ =]\d+,\d", typed) is not None


def _unwrapped(help: str | None) -> str:
    """Return a docstring with each paragraph on one line, as typer would keep its line ends."""
    return _LINE_END_INSIDE_PARAGRAPH.sub(" ", help or "")


def _without_types_on_switches(parameters: list[Any]) -> list[Any]:
    """Clear the word that typer would show for the value of a flag that takes none."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters

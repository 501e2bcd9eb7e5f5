"""Commands whose help fits a narrow terminal, and whose complaints explain a comma in a number."""

import re
from typing import Any

from typer import BadParameter
from typer.core import TyperCommand, TyperGroup


def _without_types_on_flags(parameters: list[Any]) -> list[Any]:
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


class Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        typed = " ".join(args)
        try:
            return super().parse_args(ctx, args)
        except BadParameter as error:
            if any(
                re.search(rf"{flag}[ =]\d+,\d", typed) for flag in getattr(error.param, "opts", ())
            ):
                error.message = (
                    error.message.rstrip(".")
                    + ". It takes one number with no comma, such as 0.5 or 1000."
                )
            raise

    def format_help(self, ctx: Any, formatter: Any) -> None:
        self.help = re.sub(
            r"(?<!\n)\n(?!\n)", " ", self.help or ""
        )  # typer would keep the docstring's line ends
        for parameter in self.params:
            if (
                parameter.default is None
            ):  # `run` explains --no-tune and the like once, which saves a column
                parameter.secondary_opts = [
                    flag for flag in parameter.secondary_opts if not flag.startswith("--no-")
                ]
        super().format_help(ctx, formatter)

    def get_params(self, ctx: Any) -> list[Any]:
        *parameters, help_flag = _without_types_on_flags(super().get_params(ctx))
        help_flag.rich_help_panel = parameters[
            -1
        ].rich_help_panel  # and not alone, above all the headings
        return [*parameters, help_flag]


class Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types_on_flags(super().get_params(ctx))

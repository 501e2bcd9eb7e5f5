"""Commands whose help shows no type beside a flag, and whose complaints explain a comma in a number."""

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
            if any(re.search(rf"{flag}[ =]\d+,\d", typed) for flag in getattr(error.param, "opts", ())):
                error.message = error.message.rstrip(".") + ". It takes one number with no comma, such as 0.5 or 1000."
            raise

    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types_on_flags(super().get_params(ctx))


class Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types_on_flags(super().get_params(ctx))

"""Decorators for the functions that take the settings of a study as keyword arguments."""

import functools
import inspect
from collections.abc import Callable, Container
from typing import Any, ParamSpec, TypeVar

from smbench.base.errors import InputError, unknown
from smbench.base.settings import SETTINGS

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def naming_unknown_settings(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Make a function answer a misspelt keyword as a study file would.

    It raises an `InputError` that names the nearest setting, where Python would raise a bare
    `TypeError`. An unknown keyword whose value is ``None`` sets nothing, so it is dropped.
    """
    known = inspect.signature(function).parameters

    @functools.wraps(function)
    def checked(*arguments: Any, **settings: Any) -> Result:
        accepted = {}
        for name, value in settings.items():
            if name in known:
                accepted[name] = value
            elif value is not None:
                raise InputError(unknown("key", name, known))
        return function(*arguments, **accepted)

    return checked


def taking_settings_of(
    model: Callable[..., Any], names: Container[str] = SETTINGS
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Return a decorator for a function that takes ``**settings``.

    The function's signature then shows the arguments of ``model`` that have these ``names``, with
    their types, in place of ``**settings``. It refuses all other keywords.
    """
    settings = [
        parameter.replace(kind=parameter.KEYWORD_ONLY)
        for parameter in inspect.signature(model).parameters.values()
        if parameter.name in names
    ]

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        signature = inspect.signature(function)
        named = [
            parameter
            for parameter in signature.parameters.values()
            if parameter.kind is not parameter.VAR_KEYWORD
        ]
        shown = signature.replace(parameters=[*named, *settings])
        # `inspect.signature` reports this attribute, so `naming_unknown_settings` goes by it too.
        function.__signature__ = shown  # type: ignore[attr-defined]
        return naming_unknown_settings(function)

    return decorate

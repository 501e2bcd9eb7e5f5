"""A plugin's parameters, read from its signature and parsed from text."""

import inspect
import math
import operator
import types
import typing
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from smbench.base.errors import InputError

_TRUTH = {
    "true": True,
    "yes": True,
    "on": True,
    "1": True,
    "false": False,
    "no": False,
    "off": False,
    "0": False,
}
_TYPE_NAMES = {
    int: "a whole number",
    float: "a number",
    bool: "true or false",
    str: "text",
    Path: "a path",
}
_BOUNDS = {
    "ge": (operator.ge, "at least"),
    "gt": (operator.gt, "above"),
    "le": (operator.le, "at most"),
    "lt": (operator.lt, "below"),
}


@dataclass(frozen=True)
class Parameter:
    """Understands int, float, bool, str, Path, Literal, unions, and the bounds of ``annotated_types``."""

    name: str
    annotation: Any
    default: Any = inspect.Parameter.empty

    @property
    def required(self) -> bool:
        return self.default is inspect.Parameter.empty

    @property
    def expected(self) -> str:
        return _describe(self.annotation)

    def parse(self, text: str) -> Any:
        if (
            self.default is None
            and text.lower() == "none"
            and Literal["none"] not in typing.get_args(self.annotation)
        ):
            return None
        try:
            return _convert(self.annotation, text)
        except ValueError:
            raise InputError(f"{self.name} must be {self.expected}, not {text!r}") from None


def parameters_of(function: Callable[..., Any], positional: int) -> dict[str, Parameter]:
    """The arguments after the first ``positional``. One with no usable annotation has its default's type."""
    found = {}
    for index, argument in enumerate(inspect.signature(function).parameters.values()):
        if argument.kind is argument.POSITIONAL_OR_KEYWORD and index >= positional:
            if argument.default is argument.empty:
                raise TypeError(f"nothing is passed for {argument.name!r}")
        elif argument.kind is not argument.KEYWORD_ONLY:
            continue
        found[argument.name] = Parameter(
            argument.name, _annotation(function, argument), argument.default
        )
    return found


def _annotation(function: Callable[..., Any], argument: inspect.Parameter) -> Any:
    if argument.annotation is not argument.empty:
        # Resolved one at a time, since other arguments may use names imported only for type checkers.
        holder = types.SimpleNamespace(__annotations__={"it": argument.annotation})
        names = getattr(inspect.unwrap(getattr(function, "func", function)), "__globals__", {})
        with suppress(Exception):
            return typing.get_type_hints(holder, names, include_extras=True)["it"]
    return type(argument.default) if type(argument.default) in _TYPE_NAMES else Any


def spell(value: Any) -> str:
    """A value as it is written in a SPEC."""
    if isinstance(value, bool) or value is None:
        return str(value).lower()
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _bounds(annotation: Any) -> list[tuple[str, Any]]:
    marks = typing.get_args(annotation)[1:]
    return [
        (key, bound)
        for mark in marks
        for key in _BOUNDS
        if (bound := getattr(mark, key, None)) is not None
    ]


def _convert(annotation: Any, text: str) -> Any:
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Annotated:
        value = _convert(arguments[0], text)
        if value is None or all(
            _BOUNDS[key][0](value, bound) for key, bound in _bounds(annotation)
        ):
            return value
    elif origin in (typing.Union, types.UnionType):
        for option in arguments:
            with suppress(ValueError):
                return _convert(option, text)
    elif choices := _choices(annotation):
        if text.lower() in choices:
            return choices[text.lower()]
    elif annotation in (int, float):
        return _number(annotation, text)
    elif annotation in (str, Path):
        return annotation(text)
    else:
        return (
            text if text.endswith("%") else _convert(int | float | Literal[True, False] | str, text)
        )
    raise ValueError(text)


def _choices(annotation: Any) -> dict[str, Any]:
    """The values of a type that has only a few, by their spelling in lower case. Of two alike, the first counts."""
    if typing.get_origin(annotation) is Literal:
        return {spell(choice).lower(): choice for choice in reversed(typing.get_args(annotation))}
    return _TRUTH if annotation is bool else {"none": None} if annotation is type(None) else {}


def _number(kind: type, text: str) -> int | float:
    with suppress(ValueError):
        if kind is int:
            return int(text)
    number = float(f"{text[:-1].strip()}e-2" if kind is float and text.endswith("%") else text)
    if not math.isfinite(number) or (kind is int and not number.is_integer()):
        raise ValueError(text)
    return int(number) if kind is int else number  # so that 1e6 is a whole number too


def _describe(annotation: Any) -> str:
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Annotated:
        bounds = " and ".join(f"{_BOUNDS[key][1]} {bound:,}" for key, bound in _bounds(annotation))
        return ", ".join(filter(None, [_describe(arguments[0]), bounds]))
    if origin is Literal:
        return " or ".join(map(spell, arguments))
    if origin in (typing.Union, types.UnionType):
        return " or ".join(_describe(option) for option in arguments if option is not type(None))
    return _TYPE_NAMES.get(annotation, "any value")

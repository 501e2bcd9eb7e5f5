"""A plugin's parameters: reading them from its signature, and parsing their values from text.

Users set parameters in a SPEC, so every value arrives as text. The parameter's annotation says what
to make of it. It may be ``int``, ``float``, ``bool``, ``str``, ``Path``, a ``Literal``, a union of
those, or ``Annotated`` with the bounds of ``annotated_types``. With any other annotation, the value
is a number or a boolean if it looks like one, and else stays text. A further type needs a case in
`_convert`, and words in `_describe`.
"""

import inspect
import math
import operator
import types
import typing
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

from smbench.base.errors import InputError

_BOOLEANS = {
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
_COMPARISONS = {
    "ge": (operator.ge, "at least"),
    "gt": (operator.gt, "above"),
    "le": (operator.le, "at most"),
    "lt": (operator.lt, "below"),
}
"""By the attribute in which ``annotated_types`` keeps a bound, its comparison and its words."""
_UNIONS = (typing.Union, types.UnionType)


@dataclass(frozen=True)
class Parameter:
    """One parameter of a plugin's function."""

    name: str
    """The name of the argument."""
    annotation: Any
    """The type of its values. It is ``Any`` if that is not known."""
    default: Any = inspect.Parameter.empty
    """Its default, unless it is `required`."""

    @property
    def required(self) -> bool:
        """Whether it has no default."""
        return self.default is inspect.Parameter.empty

    @property
    def expected(self) -> str:
        """What it takes, in words such as ``a whole number, at least 1``."""
        return _describe(self.annotation)

    def parse(self, text: str) -> Any:
        """Return the value that a text stands for, or raise `InputError`.

        If the default is ``None``, the text ``none`` gives ``None`` too, unless the annotation
        offers ``Literal["none"]``.
        """
        if self.default is None and text.lower() == "none":
            is_choice = Literal["none"] in typing.get_args(self.annotation)
            if not is_choice:
                return None
        try:
            return _convert(self.annotation, text)
        except ValueError:
            raise InputError(f"{self.name} must be {self.expected}, not {text!r}") from None


def parameters_of(function: Callable[..., Any], positional: int) -> dict[str, Parameter]:
    """Return a function's parameters, which are its arguments after those of its kind.

    ``positional`` is how many arguments the harness passes by position. Raise `TypeError` if a
    further argument has no default and is not keyword-only.
    """
    parameters = {}
    for index, argument in enumerate(inspect.signature(function).parameters.values()):
        is_extra = argument.kind is argument.POSITIONAL_OR_KEYWORD and index >= positional
        if is_extra and argument.default is argument.empty:
            raise TypeError(f"nothing is passed for {argument.name!r}")
        if is_extra or argument.kind is argument.KEYWORD_ONLY:
            annotation = _annotation(function, argument)
            parameters[argument.name] = Parameter(argument.name, annotation, argument.default)
    return parameters


def _annotation(function: Callable[..., Any], argument: inspect.Parameter) -> Any:
    """Return an argument's type: from its annotation, or else from its default, or else ``Any``."""
    if argument.annotation is not argument.empty:
        # Each annotation is resolved by itself, since those of other arguments may use names that
        # are imported only for type checkers. `get_type_hints` takes any object with annotations.
        holder = types.SimpleNamespace(__annotations__={"it": argument.annotation})
        without_partial = getattr(function, "func", function)
        global_names = getattr(inspect.unwrap(without_partial), "__globals__", {})
        with suppress(Exception):
            return typing.get_type_hints(holder, global_names, include_extras=True)["it"]
    return type(argument.default) if type(argument.default) in _TYPE_NAMES else Any


def spell(value: Any) -> str:
    """Return a value as it is written in a SPEC.

    >>> spell(True), spell(None), spell(2.0), spell(0.5)
    ('true', 'none', '2', '0.5')
    """
    if isinstance(value, bool) or value is None:
        return str(value).lower()
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    return str(value)


class _Bound(NamedTuple):
    holds: Callable[[Any, Any], bool]
    """Compares a value with the limit."""
    words: str
    limit: Any


def _bounds(annotated: Any) -> list[_Bound]:
    """Return the bounds in an annotation such as ``Annotated[int, Ge(1)]``."""
    bounds = []
    for constraint in typing.get_args(annotated)[1:]:
        for attribute, (holds, words) in _COMPARISONS.items():
            limit = getattr(constraint, attribute, None)
            if limit is not None:
                bounds.append(_Bound(holds, words, limit))
    return bounds


def _convert(annotation: Any, text: str) -> Any:
    """Return the value of this type that a text stands for. Raise `ValueError` if there is none."""
    origin = typing.get_origin(annotation)
    if origin is Annotated:
        return _convert_within_bounds(annotation, text)
    if origin in _UNIONS:
        return _convert_to_first_fitting(typing.get_args(annotation), text)

    choices = _choices(annotation)
    if choices:
        if text.lower() not in choices:
            raise ValueError(text)
        return choices[text.lower()]

    if annotation in (int, float):
        return _convert_to_number(annotation, text)
    if annotation in (str, Path):
        return annotation(text)

    # The type is not known, so the text decides. Only a declared float takes per cent.
    if text.endswith("%"):
        return text
    return _convert(int | float | Literal[True, False] | str, text)


def _convert_within_bounds(annotated: Any, text: str) -> Any:
    value = _convert(typing.get_args(annotated)[0], text)
    if value is None or all(bound.holds(value, bound.limit) for bound in _bounds(annotated)):
        return value
    raise ValueError(text)


def _convert_to_first_fitting(annotations: tuple[Any, ...], text: str) -> Any:
    for annotation in annotations:
        with suppress(ValueError):
            return _convert(annotation, text)
    raise ValueError(text)


def _choices(annotation: Any) -> dict[str, Any]:
    """Return the values of a type that has only a few, by their spelling in lower case.

    Of two that are spelt alike, the first counts. For any other type the result is empty.
    """
    if typing.get_origin(annotation) is Literal:
        return {spell(choice).lower(): choice for choice in reversed(typing.get_args(annotation))}
    if annotation is bool:
        return _BOOLEANS
    if annotation is type(None):
        return {"none": None}
    return {}


def _convert_to_number(kind: type, text: str) -> int | float:
    """Return a finite int or float. An int may be written as ``1e6``, and a float as ``5%``."""
    if kind is int:
        with suppress(ValueError):
            return int(text)

    is_percent = kind is float and text.endswith("%")
    # An exponent gives the float nearest to the exact value, which dividing by 100 may miss.
    number = float(f"{text[:-1].strip()}e-2" if is_percent else text)
    if not math.isfinite(number):
        raise ValueError(text)
    if kind is float:
        return number
    if not number.is_integer():
        raise ValueError(text)
    return int(number)


def _describe(annotation: Any) -> str:
    """Return in words what values a type has."""
    origin = typing.get_origin(annotation)
    arguments = typing.get_args(annotation)
    if origin is Annotated:
        bounds = " and ".join(f"{bound.words} {bound.limit:,}" for bound in _bounds(annotation))
        return ", ".join(filter(None, [_describe(arguments[0]), bounds]))
    if origin is Literal:
        return " or ".join(map(spell, arguments))
    if origin in _UNIONS:
        return " or ".join(_describe(option) for option in arguments if option is not type(None))
    return _TYPE_NAMES.get(annotation, "any value")

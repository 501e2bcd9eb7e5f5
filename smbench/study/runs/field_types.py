"""Whether a record that was read from JSON has the types of its dataclass."""

import functools
import types
import typing
from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any

_LARGEST = 1e300  # JSON has numbers that no float can hold


def check_types(record: Any) -> None:
    """Raise `ValueError` for the first field that has another type."""
    kind: Any = type(record)
    for name, fits in _checks_of(kind).items():
        if not fits(getattr(record, name)):
            raise ValueError(f"{name} cannot be {str(getattr(record, name))[:40]!r}")


def check_entries(record: Mapping[str, Any], annotations: Mapping[str, Any]) -> None:
    """The same for those entries of a dictionary that are there."""
    for name, annotation in annotations.items():
        if name in record and not check_for(annotation)(record[name]):
            raise ValueError(f"{name} cannot be {str(record[name])[:40]!r}")


@functools.cache
def _checks_of(kind: Any) -> dict[str, Callable[[Any], bool]]:
    annotations: dict[str, Any] = {entry.name: entry.type for entry in fields(kind)}
    return {name: check_for(annotation) for name, annotation in annotations.items()}


@functools.cache
def check_for(annotation: Any) -> Callable[[Any], bool]:
    """A test for values of a type that is made of numbers, text, literals, lists, dictionaries and unions."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is typing.Literal:
        return lambda value: value in arguments
    if origin is typing.Annotated:
        return check_for(arguments[0])
    parts = list(map(check_for, arguments))
    if origin in (types.UnionType, typing.Union):
        return lambda value: any(fits(value) for fits in parts)
    if origin is list:
        return lambda value: isinstance(value, list) and all(map(parts[0], value))
    if origin is dict:
        return lambda value: isinstance(value, dict) and all(map(parts[1], value.values()))
    if annotation in (int, float):
        return lambda value: type(value) in (int, annotation) and abs(value) < _LARGEST
    return lambda value: annotation is Any or isinstance(value, annotation)

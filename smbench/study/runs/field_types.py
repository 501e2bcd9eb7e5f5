"""Checking values that were read from JSON against type annotations.

An annotation such as ``list[float] | None`` is turned into a function that says whether a value
fits it. `record_types.py` and `reader.py` use that on all that they read from a run folder.
"""

import functools
import types
import typing
from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any

_LARGEST = 1e300  # the largest size of a number, as JSON allows ones that no float can hold
_LONGEST_SHOWN = 40  # characters of a wrong value, in a message

_Check = Callable[[Any], bool]


def check_types(record: Any) -> None:
    """Raise `ValueError` for the first field of a dataclass whose value does not fit its type."""
    kind: Any = type(record)
    for name, fits in _checks_by_field(kind).items():
        value = getattr(record, name)
        if not fits(value):
            raise _wrong_type(name, value)


def check_entries(record: Mapping[str, Any], annotations: Mapping[str, Any]) -> None:
    """Raise `ValueError` for the first entry of a dictionary that does not fit its annotation.

    An entry may be absent, and an entry without an annotation may hold anything.
    """
    for name, annotation in annotations.items():
        if name in record and not _check_for(annotation)(record[name]):
            raise _wrong_type(name, record[name])


def _wrong_type(name: str, value: Any) -> ValueError:
    return ValueError(f"{name} cannot be {str(value)[:_LONGEST_SHOWN]!r}")


@functools.cache
def _checks_by_field(kind: Any) -> dict[str, _Check]:
    annotations: dict[str, Any] = {entry.name: entry.type for entry in fields(kind)}
    return {name: _check_for(annotation) for name, annotation in annotations.items()}


@functools.cache
def _check_for(annotation: Any) -> _Check:
    """Return a function that says whether a value fits an annotation.

    The annotation may be made of numbers, text, literals, lists, dictionaries and unions.
    """
    origin = typing.get_origin(annotation)
    arguments = typing.get_args(annotation)
    if origin is typing.Literal:
        return lambda value: value in arguments
    if origin is typing.Annotated:
        return _check_for(arguments[0])

    checks = list(map(_check_for, arguments))
    if origin in (types.UnionType, typing.Union):
        return lambda value: any(fits(value) for fits in checks)
    if origin is list:
        item_fits = checks[0]
        return lambda value: isinstance(value, list) and all(map(item_fits, value))
    if origin is dict:
        item_fits = checks[1]  # the keys of JSON are always text
        return lambda value: isinstance(value, dict) and all(map(item_fits, value.values()))

    if annotation in (int, float):
        # An int may stand for a float. `isinstance` would let a bool pass as well.
        return lambda value: type(value) in (int, annotation) and abs(value) < _LARGEST
    return lambda value: annotation is Any or isinstance(value, annotation)

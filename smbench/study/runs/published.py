"""The values of a paper's figure, which a study file carries in its table ``[published]``.

This module only checks that table and parses it. `study/study.py` calls it to refuse a faulty
study file, and `reports/published.py` to show the paper's values beside the measured ones.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from smbench.base.errors import InputError, unknown

_REQUIRED_KEYS = ("source", "x", "at", "curves")
_TEXT_KEYS = ("source", "x", "baseline")
_CHOICES = {"measure": ("ratio", "gain"), "average": ("mean", "median")}
"""The keys that take one of a few words, with those words."""


class Curve(NamedTuple):
    """One curve of the paper's figure."""

    where: dict[str, Any]
    """By axis, the value that picks the curve's lines from a summary, as in ``{"cycles": 2}``."""
    values: list[float]
    """The paper's value at each point of `Published.at`."""


@dataclass(frozen=True)
class Published:
    """The table ``[published]``. Each field is the key of that name."""

    source: str
    """Where the values are from."""
    x: str
    """The axis along which the curves run."""
    at: list[float]
    """The points on that axis at which the paper gives values."""
    curves: list[Curve]
    measure: str = "ratio"
    """What the values are: ``ratio`` or ``gain``."""
    average: str = "mean"
    """How the paper averaged over its graphs: ``mean`` or ``median``."""
    baseline: str | None = None
    """A gain is an algorithm's value divided by that of this one on the same graph, less 1."""

    @property
    def quantity(self) -> str:
        """What the values are called in a report, such as ``ratio`` or ``median gain``."""
        return self.measure if self.average == "mean" else f"{self.average} {self.measure}"


def published_of(table: Any) -> Published:
    """Return the content of a study file's ``table``, or of a run folder's copy of it.

    It raises `InputError` if the table is faulty.
    """
    try:
        _check_table(table)
        at = _parse_numbers("at", table["at"])
        common_where = _parse_where(table)
        curves = [
            _parse_curve(number, curve, common_where, len(at))
            for number, curve in enumerate(table["curves"], 1)
        ]
    except InputError as error:
        raise error.within("published") from None

    words = {key: table[key] for key in table.keys() & {*_TEXT_KEYS, *_CHOICES}}
    return Published(at=at, curves=curves, **words)


def _check_table(table: Any) -> None:
    """Check the keys of the table, its words, and that it has curves."""
    _check_keys(table, _REQUIRED_KEYS, optional=("where", "baseline", *_CHOICES))
    for key in table.keys() & _TEXT_KEYS:
        if not isinstance(table[key], str):
            raise InputError(f"{key} must be text in quotes")
    for key in table.keys() & _CHOICES:
        if table[key] not in _CHOICES[key]:
            raise InputError(f"{key} must be {' or '.join(_CHOICES[key])}, not {table[key]!r}")

    is_gain = table.get("measure") == "gain"
    if is_gain != ("baseline" in table):
        raise InputError('measure = "gain" and a baseline go together')
    if not isinstance(table["curves"], list) or not table["curves"]:
        raise InputError("curves must be a list of tables")


def _parse_curve(number: int, table: Any, common_where: dict[str, Any], points: int) -> Curve:
    """Return the curve of this ``number``, which must have a value for each of the ``points``."""
    try:
        _check_keys(table, ("values",), optional=("where",))
        values = _parse_numbers("values", table["values"])
        if len(values) != points:
            raise InputError(f"it has {len(values)} values, but `at` has {points}")
        return Curve(common_where | _parse_where(table), values)
    except InputError as error:
        raise error.within(f"curve {number}") from None


def _check_keys(table: Any, required: tuple[str, ...], optional: tuple[str, ...]) -> None:
    if not isinstance(table, Mapping):
        raise InputError("it must be a table")
    allowed = required + optional
    for key in table:
        if key not in allowed:
            raise InputError(unknown("key", key, allowed))
    for key in required:
        if key not in table:
            raise InputError(f"{key} is missing")


def _parse_where(table: Mapping[str, Any]) -> dict[str, Any]:
    where = table.get("where", {})
    if not isinstance(where, Mapping) or not all(map(_is_text_or_number, where.values())):
        raise InputError("where must give one value for each axis, as in { cycles = 2 }")
    return dict(where)


def _parse_numbers(key: str, values: Any) -> list[float]:
    if not isinstance(values, list) or not values or not all(map(_is_number, values)):
        raise InputError(f"{key} must list numbers")
    return list(values)


def _is_text_or_number(value: Any) -> bool:
    return isinstance(value, str) or _is_number(value)


def _is_number(value: Any) -> bool:
    """Return whether a value is a finite number. A bool is not one."""
    return type(value) is int or (type(value) is float and math.isfinite(value))

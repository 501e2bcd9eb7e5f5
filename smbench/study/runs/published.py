"""The values of a paper, which a study file carries in its table ``[published]``."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from smbench.base.errors import InputError, unknown

_CHOICES = {"measure": ("ratio", "gain"), "average": ("mean", "median")}
_TEXTS = ("source", "x", "baseline")


class Curve(NamedTuple):
    where: dict[str, Any]
    """By axis, the value that picks its lines from a summary."""
    values: list[float]


@dataclass(frozen=True)
class Published:
    source: str
    x: str
    at: list[float]
    curves: list[Curve]
    measure: str = "ratio"
    average: str = "mean"
    baseline: str | None = None
    """A gain is an algorithm's value over that of this one on the same graph, less 1."""

    @property
    def quantity(self) -> str:
        return self.measure if self.average == "mean" else f"{self.average} {self.measure}"


def published_of(table: Any) -> Published:
    """From a study file's table, or a run folder's copy of it."""
    try:
        _check_keys(table, ("source", "x", "at", "curves"), ("where", "baseline", *_CHOICES))
        for key in table.keys() & _TEXTS:
            _require(isinstance(table[key], str), f"{key} must be text in quotes")
        for key in table.keys() & _CHOICES:
            _require(
                table[key] in _CHOICES[key],
                f"{key} must be {' or '.join(_CHOICES[key])}, not {table[key]!r}",
            )
        is_gain = table.get("measure") == "gain"
        _require(is_gain == ("baseline" in table), 'measure = "gain" and a baseline go together')
        _require(
            isinstance(table["curves"], list) and bool(table["curves"]),
            "curves must be a list of tables",
        )
        at = _numbers("at", table["at"])
        curves = [
            _curve(number, curve, _where(table), len(at))
            for number, curve in enumerate(table["curves"], 1)
        ]
    except InputError as error:
        raise error.within("published") from None
    return Published(
        at=at, curves=curves, **{key: table[key] for key in table.keys() & {*_TEXTS, *_CHOICES}}
    )


def _curve(number: int, table: Any, shared: dict[str, Any], size: int) -> Curve:
    try:
        _check_keys(table, ("values",), ("where",))
        values = _numbers("values", table["values"])
        _require(len(values) == size, f"it has {len(values)} values, but `at` has {size}")
        return Curve(shared | _where(table), values)
    except InputError as error:
        raise error.within(f"curve {number}") from None


def _check_keys(table: Any, required: tuple[str, ...], optional: tuple[str, ...]) -> None:
    _require(isinstance(table, Mapping), "it must be a table")
    if strays := [key for key in table if key not in required + optional]:
        raise InputError(unknown("key", strays[0], required + optional))
    if missing := [key for key in required if key not in table]:
        raise InputError(f"{missing[0]} is missing")


def _where(table: Mapping[str, Any]) -> dict[str, Any]:
    where = table.get("where", {})
    is_plain = isinstance(where, Mapping) and all(
        isinstance(one, str) or _is_number(one) for one in where.values()
    )
    _require(is_plain, "where must give one value for each axis, as in { cycles = 2 }")
    return dict(where)


def _numbers(key: str, values: Any) -> list[float]:
    _require(
        isinstance(values, list) and bool(values) and all(map(_is_number, values)),
        f"{key} must list numbers",
    )
    return list(values)


def _is_number(value: Any) -> bool:
    return type(value) is int or (type(value) is float and math.isfinite(value))


def _require(holds: bool, fault: str) -> None:
    if not holds:
        raise InputError(fault)

"""Remarks, doubts and numbers that a plugin attaches to its result.

A plugin calls `note`, `warn` or `record` while it works. The harness calls the plugin inside
`collecting_notes` or `collecting_metrics`, and so receives them. Outside such a block they are
dropped, so a plugin's function can also be called by itself.
"""

import math
import re
from collections.abc import Container, Iterable
from contextlib import AbstractContextManager
from contextvars import ContextVar
from typing import Generic, TypeVar

Value = TypeVar("Value")

_LARGEST_METRIC = 1e150  # even its square is still a finite float

_notes: ContextVar[list[str]] = ContextVar("notes")
_metrics: ContextVar[dict[str, float]] = ContextVar("metrics")


class Doubt(str):
    """A remark that is shown as a warning."""

    __slots__ = ()


class LastingDoubt(Doubt):
    """A doubt that is shown even if the user has given an option that it names."""

    __slots__ = ()


def note(text: str) -> None:
    """Attach a remark to what the calling plugin returns.

    Reports show it beside the row or the graph. The same remark is kept only once. If smbench is
    not calling a plugin, nothing happens.

    Args:
        text: The remark.

    Example:
        >>> import smbench
        >>> def heaviest_first(graph, limits, rng):
        ...     if not graph.weighted:
        ...         smbench.note("all edges weigh the same, so their order is arbitrary")
        ...     return limits.take(graph, (-graph.weight).argsort())
    """
    notes = _notes.get([])  # if nobody collects them, a list that is thrown away
    if text not in notes:
        # A doubt keeps its class, by which it is later told from a remark.
        notes.append(text if isinstance(text, Doubt) else str(text))


def warn(text: str, *, lasting: bool = False) -> None:
    """Attach a doubt that could change the answer to the graph that the calling plugin returns.

    It is like `note`, but goes into the graph's ``warnings``.

    Args:
        text: The doubt. Name the options that settle it, as ``:name=value``. Once the user gives
            one of them, it is no longer shown.
        lasting: Whether to show it even then. That suits a doubt about a single column, as the
            user's option may be about another column.

    Example:
        >>> import smbench
        >>> def read(path, *, unit=None):
        ...     smbench.warn("the weights are taken to be years; if not, give :unit=days")
        ...     return smbench.Graph(2, [0], [1])
    """
    note(LastingDoubt(text) if lasting else Doubt(text))


def unsettled(doubts: Iterable[str], options: Container[str]) -> list[str]:
    """Return the doubts that are still to be shown, given the names of the user's options."""

    def is_settled(doubt: str) -> bool:
        if isinstance(doubt, LastingDoubt):
            return False
        named_options = re.findall(r":(\w+)=", doubt)  # such as "unit" in "give :unit=days"
        return any(name in options for name in named_options)

    return [str(doubt) for doubt in doubts if not is_settled(doubt)]


def record(name: str, value: float) -> None:
    """Attach a number to the calling algorithm's result.

    Its mean over the algorithm's calls goes into the row's ``metrics``. Within one call, the last
    value of a name counts.

    Args:
        name: The name of the metric.
        value: A finite number, at most 1e150 in size.

    Raises:
        ValueError: If the name is empty or no text, or the value is not such a number.

    Example:
        >>> import smbench
        >>> def first_half(graph, limits, rng):
        ...     smbench.record("looked at", graph.m // 2)
        ...     return limits.take(graph, range(graph.m // 2))
    """
    if not isinstance(name, str) or not name:
        raise ValueError(f"a metric's name must be text, not {name!r}")
    if isinstance(value, str) or not math.isfinite(value) or abs(value) > _LARGEST_METRIC:
        raise ValueError(f"the metric {name} must be a finite number, not {value!r}")
    _metrics.get({})[name] = float(value)


def collecting_notes() -> AbstractContextManager[list[str]]:
    """Return a context that gives a list, into which `note` and `warn` write during the block."""
    return holding(_notes, [])


def collecting_metrics() -> AbstractContextManager[dict[str, float]]:
    """Return a context that gives a dict, into which `record` writes during the block."""
    return holding(_metrics, {})


def holding(variable: ContextVar[Value], value: Value) -> AbstractContextManager[Value]:
    """Return a context in which a context variable has this value."""
    return _Holding(variable, value)


class _Holding(Generic[Value]):
    """This is a class because each call of a plugin enters several, and a generator is slower."""

    def __init__(self, variable: ContextVar[Value], value: Value) -> None:
        self._variable = variable
        self._value = value

    def __enter__(self) -> Value:
        self._token = self._variable.set(self._value)
        return self._value

    def __exit__(self, *_: object) -> None:
        self._variable.reset(self._token)

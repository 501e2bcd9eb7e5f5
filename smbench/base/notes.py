"""Remarks, doubts and numbers that a plugin attaches to its result."""

import math
import re
from collections.abc import Container, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_collected: ContextVar[list[str]] = ContextVar("notes")
_recorded: ContextVar[dict[str, float]] = ContextVar("metrics")


def note(text: str) -> None:
    """Attach a remark to what the calling plugin returns; reports show it beside the row or the graph."""
    notes = _collected.get([])
    if text not in notes:
        notes.append(text if isinstance(text, Doubt) else str(text))


class Doubt(str):
    """A remark that is shown as a warning."""

    __slots__ = ()


def warn(text: str) -> None:
    """Like `note`, for a doubt that could change the answer. It goes into the graph's ``warnings``.

    Name the options that settle it, as ``:name=value``: once the user gives one of them, it is no longer shown.
    """
    note(Doubt(text))


def unsettled(doubts: Iterable[str], options: Container[str]) -> list[str]:
    return [str(doubt) for doubt in doubts if not any(name in options for name in re.findall(r":(\w+)=", doubt))]


@contextmanager
def collecting_notes() -> Iterator[list[str]]:
    notes: list[str] = []
    token = _collected.set(notes)
    try:
        yield notes
    finally:
        _collected.reset(token)


def record(name: str, value: float) -> None:
    """Attach a number to the calling algorithm's result. Its mean over the calls goes into the row's ``metrics``."""
    if not isinstance(name, str) or not name:
        raise ValueError(f"a metric's name must be text, not {name!r}")
    if isinstance(value, str) or not math.isfinite(value) or abs(value) > 1e150:
        raise ValueError(f"the metric {name} must be a finite number, not {value!r}")
    _recorded.get({})[name] = float(value)


@contextmanager
def collecting_metrics() -> Iterator[dict[str, float]]:
    metrics: dict[str, float] = {}
    token = _recorded.set(metrics)
    try:
        yield metrics
    finally:
        _recorded.reset(token)

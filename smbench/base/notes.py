"""Remarks, doubts and numbers that a plugin attaches to its result."""

import math
import re
from collections.abc import Container, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import TypeVar

Value = TypeVar("Value")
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


class LastingDoubt(Doubt):
    """A doubt that stays, whatever options it names."""

    __slots__ = ()


def warn(text: str, *, lasting: bool = False) -> None:
    """Like `note`, for a doubt that could change the answer. It goes into the graph's ``warnings``.

    Name the options that settle it, as ``:name=value``: once the user gives one of them, it is no longer shown.
    A ``lasting`` doubt stays all the same. It suits one about a single column, as the option may name another.
    """
    note(LastingDoubt(text) if lasting else Doubt(text))


def unsettled(doubts: Iterable[str], options: Container[str]) -> list[str]:
    def is_settled(doubt: str) -> bool:
        return not isinstance(doubt, LastingDoubt) and any(
            name in options for name in re.findall(r":(\w+)=", doubt)
        )

    return [str(doubt) for doubt in doubts if not is_settled(doubt)]


@contextmanager
def holding(variable: ContextVar[Value], value: Value) -> Iterator[Value]:
    """Give a context variable this value for a block."""
    token = variable.set(value)
    try:
        yield value
    finally:
        variable.reset(token)


def collecting_notes() -> AbstractContextManager[list[str]]:
    return holding(_collected, [])


def record(name: str, value: float) -> None:
    """Attach a number to the calling algorithm's result. Its mean over the calls goes into the row's ``metrics``."""
    if not isinstance(name, str) or not name:
        raise ValueError(f"a metric's name must be text, not {name!r}")
    if isinstance(value, str) or not math.isfinite(value) or abs(value) > 1e150:
        raise ValueError(f"the metric {name} must be a finite number, not {value!r}")
    _recorded.get({})[name] = float(value)


def collecting_metrics() -> AbstractContextManager[dict[str, float]]:
    return holding(_recorded, {})

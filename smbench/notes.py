"""Remarks that a plugin attaches to its result."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_collected: ContextVar[list[str]] = ContextVar("notes")


def note(text: str) -> None:
    """Attach a remark to what the calling plugin returns; reports show it beside the row or the graph."""
    notes = _collected.get([])
    if text not in notes:
        notes.append(str(text))


@contextmanager
def collecting_notes() -> Iterator[list[str]]:
    notes: list[str] = []
    token = _collected.set(notes)
    try:
        yield notes
    finally:
        _collected.reset(token)

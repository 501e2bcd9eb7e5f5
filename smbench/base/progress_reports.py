"""How far a plugin has got, for whoever is waiting."""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from contextvars import ContextVar

from smbench.base.notes import holding

_PAUSE = 0.05  # seconds between two reports, however often a plugin makes one
_listener: ContextVar[Callable[[float], None] | None] = ContextVar("listener", default=None)
_status = [""]  # read by another thread


def progress(share: float) -> None:
    """Say how much of the calling algorithm's work is done, from 0 to 1. A long `sparsify` shows it as a bar."""
    if not 0 <= share <= 1:
        raise ValueError(f"progress must be from 0 to 1, not {share!r}")
    if listener := _listener.get():
        listener(float(share))


def status(text: str) -> None:
    """Say where a search stands that cannot know how far it is. The command line shows it if the wait is long."""
    _status[0] = text


def latest_status() -> str:
    return _status[0]


def listening(listener: Callable[[float], None]) -> AbstractContextManager[object]:
    next_report = 0.0

    def now_and_then(share: float) -> None:
        nonlocal next_report
        if time.monotonic() >= next_report:
            listener(share)
            next_report = time.monotonic() + _PAUSE

    return holding(_listener, now_and_then)

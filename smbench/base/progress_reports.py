"""Telling whoever is waiting how far some work has got.

Work that knows its length, such as a plugin's algorithm, reports a share with `progress`. The
harness receives that by calling it inside `listening`. A search that cannot know its length sets a
line of text with `status`, which the command line polls with `latest_status`.
"""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from contextvars import ContextVar

from smbench.base.notes import holding

_PAUSE = 0.05  # the least seconds between two reports, however often a plugin makes one

_listener: ContextVar[Callable[[float], None] | None] = ContextVar("listener", default=None)
_status = ""  # not a context variable, as another thread reads it


def progress(share: float) -> None:
    """Say how much of the calling algorithm's work is done.

    A long `sparsify` shows it as a bar. It may be called often, and does nothing if no one is
    waiting.

    Args:
        share: The share that is done, from 0 to 1.

    Raises:
        ValueError: If the share is not from 0 to 1.

    Example:
        >>> import smbench
        >>> for done in range(10):
        ...     smbench.progress(done / 10)
    """
    if not 0 <= share <= 1:
        raise ValueError(f"progress must be from 0 to 1, not {share!r}")
    listener = _listener.get()
    if listener:
        listener(float(share))


def listening(listener: Callable[[float], None]) -> AbstractContextManager[object]:
    """Return a context in which shares given to `progress` reach ``listener``, now and then."""
    next_report = 0.0

    def report_if_due(share: float) -> None:
        nonlocal next_report
        if time.monotonic() >= next_report:
            listener(share)
            next_report = time.monotonic() + _PAUSE

    return holding(_listener, report_if_due)


def status(text: str) -> None:
    """Say where a search stands, or clear that with "". It is shown if the wait is long."""
    global _status
    _status = text


def latest_status() -> str:
    """Return the text that any thread last gave to `status`."""
    return _status

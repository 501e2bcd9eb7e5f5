"""The time allowed for each solve of a pool, and long native calls that stop for it, or for Ctrl-C."""

import contextvars
import math
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

from smbench.base.errors import InputError
from smbench.base.stopwatch import seconds_compiling

Result = TypeVar("Result")

_POLL, _GRACE = 0.05, 0.5  # seconds


@dataclass
class TimeLimit:
    seconds: float = math.inf
    missing: float = 0.0
    """How much more the packings that ran out of time could weigh, together."""


_limit: contextvars.ContextVar[TimeLimit | None] = contextvars.ContextVar("time limit", default=None)


@contextmanager
def limiting(seconds: float | None) -> Iterator[TimeLimit]:
    """Bound each solve in the block, a plugin's too. A limit around it still holds."""
    if seconds is not None and not (isinstance(seconds, int | float) and seconds > 0):
        raise InputError(f"time_limit must be a number of seconds above 0, not {seconds!r}")
    outer = _limit.get() or TimeLimit()
    token = _limit.set(limit := TimeLimit(min(outer.seconds, seconds or math.inf)))
    try:
        yield limit
    finally:
        outer.missing += limit.missing
        _limit.reset(token)


class Clock:
    """That of one solve. It stands still while a kernel is compiled."""

    def __init__(self) -> None:
        self.limit = _limit.get() or TimeLimit()
        self._end = time.monotonic() - seconds_compiling() + self.limit.seconds

    @property
    def left(self) -> float:
        return max(0.0, self._end - time.monotonic() + seconds_compiling())

    def run(self, call: Callable[[], Result], stop: Callable[[], object]) -> Result:
        """Make a call that releases the GIL in a thread of its own, as Python hears signals only between calls.

        ``stop`` asks it to return early. The thread is gone afterwards, so that the process can still fork.
        """
        outcome: Future[Result] = Future()

        def work() -> None:
            try:
                outcome.set_result(call())
            except BaseException as error:
                outcome.set_exception(error)

        # No daemon: HiGHS may take a while to stop, and aborts the process if Python exits under it.
        thread = threading.Thread(target=contextvars.copy_context().run, args=(work,), daemon=False)
        if not self.left:
            stop()
        thread.start()
        try:
            while not wait([outcome], min(_POLL, self.left or _POLL)).done:
                if not self.left:
                    stop()
        except BaseException:
            stop()
            raise
        finally:
            thread.join(_GRACE)
        return outcome.result()

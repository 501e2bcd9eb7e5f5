"""The time allowed for each solve of a pool, and long native calls that stop for it, or for Ctrl-C."""

import contextvars
import copy
import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TypeVar

from smbench.base.errors import InputError
from smbench.base.progress_reports import status
from smbench.base.stopwatch import seconds_compiling
from smbench.base.threads import usable_threads

Result = TypeVar("Result")

HOW_TO_STOP = "--time-limit ends the search"
_POLL, _GRACE = 0.05, 0.5  # seconds
_MOST_THREADS = 8  # each solve has large tables of its own


def show_standing(value: float, bound: float) -> None:
    status(f"best so far {value:,.6g}, at most {bound:,.6g}; {HOW_TO_STOP}")


@dataclass
class TimeLimit:
    seconds: float = math.inf
    missing: float = 0.0
    """How much more the packings that ran out of time could weigh, together."""
    abandoned: threading.Event = field(default_factory=threading.Event)
    """Once it is set, no time is left."""


_limit: contextvars.ContextVar[TimeLimit | None] = contextvars.ContextVar(
    "time limit", default=None
)


@contextmanager
def limiting(seconds: float | None) -> Iterator[TimeLimit]:
    """Bound each solve in the block, a plugin's too. A limit around it still holds."""
    if seconds is not None and not (isinstance(seconds, int | float) and seconds > 0):
        raise InputError(f"time_limit must be a number of seconds above 0, not {seconds!r}")
    outer = _limit.get() or TimeLimit()
    token = _limit.set(
        limit := TimeLimit(min(outer.seconds, seconds or math.inf), abandoned=outer.abandoned)
    )
    try:
        yield limit
    finally:
        outer.missing += limit.missing
        _limit.reset(token)


@contextmanager
def in_threads(calls: Sequence[Callable[[], Result]]) -> Iterator[Callable[[], list[Result]]]:
    """Make calls on all cores during the block, which gets a function that waits for their results.

    If the block fails or is interrupted, their solves run out of time at once.
    """
    outer = _limit.get() or TimeLimit()
    limits, abandoned = [TimeLimit(outer.seconds) for _ in calls], threading.Event()

    def make(call: Callable[[], Result], limit: TimeLimit) -> Result:
        limit.abandoned = abandoned
        _limit.set(limit)
        return call()

    threads = ThreadPoolExecutor(min(usable_threads(), _MOST_THREADS))
    try:
        futures = [
            threads.submit(make, call, limit) for call, limit in zip(calls, limits, strict=True)
        ]
        yield lambda: [future.result() for future in futures]
    finally:
        abandoned.set()
        threads.shutdown(cancel_futures=True)
        outer.missing += sum(limit.missing for limit in limits)


class Clock:
    """That of one solve. It stands still while a kernel is compiled."""

    def __init__(self) -> None:
        self.limit = _limit.get() or TimeLimit()
        self._end = time.monotonic() - seconds_compiling() + self.limit.seconds

    @property
    def left(self) -> float:
        return (
            0.0
            if self.limit.abandoned.is_set()
            else max(0.0, self._end - time.monotonic() + seconds_compiling())
        )

    def longer_by(self, seconds: float) -> "Clock":
        other = copy.copy(self)
        other._end += seconds
        return other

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

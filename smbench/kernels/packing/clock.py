"""The time that each solve of a pool may take, and stopping native code for it or for Ctrl-C.

A command wraps its work in `limiting`, which puts a `TimeLimit` into a context variable. So the
limit also reaches solves that a plugin asks for. Each solve, which is one search for a best
packing, then starts its own `Clock`, with the full time. One that runs out of time adds what it may
have missed to the `TimeLimit`, so that the command can widen its interval by that much.
"""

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
"""The end of each line that tells the user where a long search stands."""

_POLL_SECONDS = 0.05  # how often `Clock.run` looks at the time
_JOIN_SECONDS = 0.5  # how long `Clock.run` waits for its thread to end
_MOST_THREADS = 8  # in `in_threads`, as each solve has large tables of its own


def show_standing(value: float, bound: float) -> None:
    """Tell whoever is waiting the value of the best packing so far, and the bound."""
    status(f"best so far {value:,.6g}, at most {bound:,.6g}; {HOW_TO_STOP}")


@dataclass
class TimeLimit:
    """The limit on the solves of one block, and what it has cost them."""

    seconds: float = math.inf
    """The time that each solve may take."""
    missing: float = 0.0
    """How much more the packings that ran out of time could weigh, together."""
    abandoned: threading.Event = field(default_factory=threading.Event)
    """Once it is set, no solve has any time left."""


_limit: contextvars.ContextVar[TimeLimit | None] = contextvars.ContextVar(
    "time limit", default=None
)


def _present_limit() -> TimeLimit:
    return _limit.get() or TimeLimit()


@contextmanager
def limiting(seconds: float | None) -> Iterator[TimeLimit]:
    """Limit the time of each solve in the block, a plugin's too, and give the `TimeLimit`.

    ``None`` adds no limit. A limit around the block still holds, and this block's
    `TimeLimit.missing` is added to its own.
    """
    if seconds is not None and not (isinstance(seconds, int | float) and seconds > 0):
        raise InputError(f"time_limit must be a number of seconds above 0, not {seconds!r}")

    outer = _present_limit()
    limit = TimeLimit(min(outer.seconds, seconds or math.inf), abandoned=outer.abandoned)
    token = _limit.set(limit)
    try:
        yield limit
    finally:
        outer.missing += limit.missing
        _limit.reset(token)


@contextmanager
def in_threads(calls: Sequence[Callable[[], Result]]) -> Iterator[Callable[[], list[Result]]]:
    """Make some calls in other threads during the block, under the present time limit.

    The block gets a function that waits for their results. When the block ends, even by an error
    or by Ctrl-C, any solves that are still running lose all their time, and so end at once.
    """
    outer = _present_limit()
    abandoned = threading.Event()
    # Each call has a limit of its own, so that no two threads add to the same `missing`.
    limits = [TimeLimit(outer.seconds, abandoned=abandoned) for _ in calls]

    def call_under_limit(call: Callable[[], Result], limit: TimeLimit) -> Result:
        _limit.set(limit)
        return call()

    threads = ThreadPoolExecutor(min(usable_threads(), _MOST_THREADS))
    try:
        futures = [
            threads.submit(call_under_limit, call, limit)
            for call, limit in zip(calls, limits, strict=True)
        ]
        yield lambda: [future.result() for future in futures]
    finally:
        abandoned.set()
        threads.shutdown(cancel_futures=True)
        outer.missing += sum(limit.missing for limit in limits)


class Clock:
    """The time that one solve has left. It starts when it is made, and pauses for compiling."""

    def __init__(self) -> None:
        self.limit = _present_limit()
        # Moments are counted on a clock that leaves out this thread's time for compiling.
        self._end = time.monotonic() - seconds_compiling() + self.limit.seconds

    @property
    def left(self) -> float:
        """The seconds that are left: 0 once time is up, and infinite without a limit."""
        if self.limit.abandoned.is_set():
            return 0.0
        return max(0.0, self._end - time.monotonic() + seconds_compiling())

    def longer_by(self, seconds: float) -> "Clock":
        """Return a copy that runs out this much later. This clock is not changed."""
        other = copy.copy(self)
        other._end += seconds
        return other

    def run(self, call: Callable[[], Result], stop: Callable[[], object]) -> Result:
        """Return the result of a long ``call`` that releases the GIL.

        Python hears no signal while it is in native code. So the call is made in a thread of its
        own, and this one waits. It calls ``stop``, which asks the call to return early, when time
        is up or on Ctrl-C. It then waits briefly for the thread to be gone, so that the process can
        still fork.
        """
        outcome: Future[Result] = Future()

        def work() -> None:
            try:
                outcome.set_result(call())
            except BaseException as error:
                outcome.set_exception(error)

        context = contextvars.copy_context()  # a new thread would not inherit the time limit
        # It is no daemon, as HiGHS may take a while to stop, and aborts if Python exits under it.
        thread = threading.Thread(target=context.run, args=(work,), daemon=False)
        if not self.left:
            stop()
        thread.start()
        try:
            while not wait([outcome], self._seconds_to_next_look()).done:
                if not self.left:
                    stop()
        except BaseException:
            stop()
            raise
        finally:
            thread.join(_JOIN_SECONDS)
        return outcome.result()

    def _seconds_to_next_look(self) -> float:
        left = self.left
        return left if 0 < left < _POLL_SECONDS else _POLL_SECONDS

"""Timing a plugin's own work.

The harness calls a plugin inside a `Stopwatch`. Some work in the midst of that call is not the
plugin's, such as compiling or loading a kernel. It runs inside `off_the_clock`, which pauses all
the thread's stopwatches. So a time does not depend on what happened to be in the cache.
"""

import functools
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any


class Stopwatch:
    """A context that adds the time of its block to ``seconds``, less any spent `off_the_clock`.

    It may be entered again, and then goes on counting.
    """

    def __init__(self, alarm: Callable[[float | None], None] | None = None) -> None:
        """``alarm`` gets the seconds so far whenever the clock starts, and ``None`` when it stops.

        That lets the caller enforce a time limit on the time that counts.
        """
        self.seconds = 0.0
        self._alarm = alarm or (lambda spent: None)

    def __enter__(self) -> "Stopwatch":
        if "numba" in sys.modules:
            _pause_whenever_numba_compiles()
        self._token = _stopwatch.set(self)
        self._alarm(self.seconds)
        self._started = time.perf_counter()
        return self

    def __exit__(self, *_: object) -> None:
        self.seconds += time.perf_counter() - self._started
        self._alarm(None)
        _stopwatch.reset(self._token)


# The innermost stopwatch that is running.
_stopwatch: ContextVar[Stopwatch | None] = ContextVar("stopwatch", default=None)


class _TimeOffTheClock(threading.local):
    """For each thread, how long it has been `off_the_clock` in all, and whether it is now."""

    seconds = 0.0
    is_paused = False

    def end_pause(self, started: float) -> None:
        self.seconds = self.seconds + time.monotonic() - started
        self.is_paused = False


_time_off = _TimeOffTheClock()


def is_timing() -> bool:
    """Return whether a stopwatch is running."""
    return _stopwatch.get() is not None


def seconds_compiling() -> float:
    """Return all the time that this thread has spent `off_the_clock`, which is mostly compiling."""
    return _time_off.seconds


def is_off_the_clock() -> bool:
    """Return whether this thread is inside `off_the_clock`."""
    return _time_off.is_paused


@contextmanager
def off_the_clock() -> Iterator[None]:
    """Pause every running stopwatch for a block of the harness's or a compiler's work."""
    with ExitStack() as afterwards:
        if not _time_off.is_paused:  # or else a block around this one counts the time
            afterwards.callback(_time_off.end_pause, time.monotonic())
            _time_off.is_paused = True

        # Stopping the innermost stopwatch makes the one around it the innermost. Afterwards they
        # are started again in reverse order.
        while running := _stopwatch.get():
            running.__exit__()
            afterwards.callback(running.__enter__)
        yield


@functools.cache  # so that the listeners are registered only once
def _pause_whenever_numba_compiles() -> None:
    """Have numba go `off_the_clock` by itself, for plugins that use ``numba.njit`` directly.

    Their functions are compiled or loaded again in each new worker, however often they have run.
    """
    from numba.core import event

    class PauseListener(event.Listener, threading.local):  # type: ignore[misc]
        def __init__(self) -> None:
            self._pauses: list[ExitStack] = []  # one for each event that has not ended

        def on_start(self, started: Any) -> None:
            pause = ExitStack()
            self._pauses.append(pause)
            # Workers are forked under the compiler's lock, and a fork never leaves that block. It
            # would be off the clock for good, so taking the lock pauses the clock only while a
            # stopwatch is running.
            if started.kind == "numba:compile" or is_timing():
                pause.enter_context(off_the_clock())

        def on_end(self, _: Any) -> None:
            if self._pauses:
                self._pauses.pop().close()

    event.register("numba:compile", PauseListener())
    # Loading from numba's cache compiles nothing, and shows only by taking the lock.
    event.register("numba:compiler_lock", PauseListener())

"""Timing a plugin's own work."""

import functools
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any


class Stopwatch:
    """Times a block, leaving out the compiling and loading of kernels, which is nobody's build time.

    ``alarm(spent)`` is told the seconds so far whenever the clock starts, and ``None`` whenever it stops.
    """

    def __init__(self, alarm: Callable[[float | None], None] | None = None) -> None:
        self.seconds = 0.0
        self._alarm = alarm or (lambda spent: None)

    def __enter__(self) -> "Stopwatch":
        if "numba" in sys.modules:
            _stop_clocks_for_numba()
        self._token = _stopwatch.set(self)
        self._alarm(self.seconds)
        self._started = time.perf_counter()
        return self

    def __exit__(self, *_: object) -> None:
        self.seconds += time.perf_counter() - self._started
        self._alarm(None)
        _stopwatch.reset(self._token)


_stopwatch: ContextVar[Stopwatch | None] = ContextVar("stopwatch", default=None)


def is_timing() -> bool:
    return _stopwatch.get() is not None


class _Compiling(threading.local):
    seconds, is_nested = 0.0, False

    def add_since(self, start: float) -> None:
        self.seconds, self.is_nested = self.seconds + time.monotonic() - start, False


_compiling = _Compiling()


def seconds_compiling() -> float:
    """All that this thread has spent `off_the_clock`."""
    return _compiling.seconds


def is_off_the_clock() -> bool:
    """Return whether this thread is doing work of the harness's or a compiler's, in the midst of a plugin's."""
    return _compiling.is_nested


@contextmanager
def off_the_clock() -> Iterator[None]:
    """Stop every stopwatch that is running: stopping one uncovers the one around it."""
    with ExitStack() as stopped:
        if not _compiling.is_nested:
            stopped.callback(_compiling.add_since, time.monotonic())
            _compiling.is_nested = True
        while running := _stopwatch.get():
            running.__exit__()
            stopped.callback(running.__enter__)
        yield


@functools.cache
def _stop_clocks_for_numba() -> None:
    """A plugin's own ``numba.njit`` function is compiled or loaded again in a fresh worker, however warm it was."""
    from numba.core import event

    class CompileClock(event.Listener, threading.local):  # type: ignore[misc]
        def __init__(self) -> None:
            self._pauses: list[ExitStack] = []

        def on_start(self, started: Any) -> None:
            self._pauses.append(ExitStack())
            if (
                started.kind == "numba:compile" or is_timing()
            ):  # a fork is made under the lock, and never leaves it
                self._pauses[-1].enter_context(off_the_clock())

        def on_end(self, _: Any) -> None:
            if self._pauses:
                self._pauses.pop().close()

    for kind in (
        "numba:compile",
        "numba:compiler_lock",
    ):  # loading from the cache takes the lock alone
        event.register(kind, CompileClock())

"""A child process that can be ended together with all that it started."""

import ctypes
import functools
import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from types import ModuleType
from typing import Any, Protocol

from smbench.base.threads import forking_quietly

_PR_SET_PDEATHSIG = 1


def die_with_parent() -> None:
    """Have Linux kill this process when its parent ends."""
    if sys.platform == "linux":
        _c_library().prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


@functools.cache
def _c_library() -> ctypes.CDLL:
    return ctypes.CDLL(None)


def kill_group(group: int) -> None:
    """Kill all processes of a group, if any are left. On Windows a job object does this work."""
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(group, signal.SIGKILL)


class Child(Protocol):
    @property
    def exitcode(self) -> int | None:
        """``None`` while it runs, and minus the signal if one ended it."""

    def join(self, seconds: float) -> None: ...

    def gigabytes(self) -> float:
        """The memory that it and its children hold. Asked only where the system cannot limit that itself."""
        return 0.0

    def end(self) -> None:
        """Kill it and its process group."""


@contextmanager
def _without_main() -> Iterator[None]:
    """A spawned process would run the caller's script again. It needs none of it, as functions travel by value."""
    main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


class OwnChild(Child):
    def __init__(self, method: str, target: Callable[..., None], *arguments: Any) -> None:
        context: Any = multiprocessing.get_context(method)
        self._process = context.Process(target=target, args=arguments, daemon=False)
        # A pool's workers may have no children, lest those be orphaned. Ours never outlive their parent.
        caller = multiprocessing.current_process()
        was_daemon, caller.daemon = caller.daemon, False
        try:
            with forking_quietly(), _without_main() if method == "spawn" else nullcontext():
                self._process.start()
        finally:
            caller.daemon = was_daemon

    @property
    def exitcode(self) -> int | None:
        code: int | None = self._process.exitcode
        return code

    @property
    def sentinel(self) -> int:
        return int(self._process.sentinel)

    def join(self, seconds: float) -> None:
        self._process.join(seconds)

    def gigabytes(self) -> float:
        import psutil

        try:
            process = psutil.Process(self._process.pid)
            return (
                float(
                    sum(
                        one.memory_info().rss
                        for one in (process, *process.children(recursive=True))
                    )
                )
                / 1e9
            )
        except (psutil.Error, OSError):  # one of them has just ended
            return 0.0

    def end(self) -> None:
        kill_group(self._process.pid)
        self._process.kill()
        self._process.join()

"""A child process that can be ended together with all that it started.

A worker puts itself into a process group of its own, so killing that group also ends whatever a
plugin has left running. `Child` is what `workers.py` needs of a process. `DirectChild` is one that
this process starts itself. `ForkedWorker`, in `fork_server.py`, is one from the fork server.
"""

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

_PR_SET_PDEATHSIG = 1  # the option of Linux's `prctl` that sets a signal for the parent's death
BYTES_IN_A_GIGABYTE = 1e9

KILLED = -9
"""The `Child.exitcode` after SIGKILL. It is a number, as Windows has no name for that signal."""


def die_with_parent() -> None:
    """Have Linux kill this process when its parent ends."""
    if sys.platform == "linux":
        _c_library().prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


@functools.cache
def _c_library() -> ctypes.CDLL:
    return ctypes.CDLL(None)


def kill_group(group: int) -> None:
    """Kill all processes of a group, if any are left. For Windows, see `windows_job.py`."""
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(group, signal.SIGKILL)


class Child(Protocol):
    """A worker's process, however it was started."""

    @property
    def exitcode(self) -> int | None:
        """Its exit status: ``None`` while it runs, and minus the signal if one ended it."""

    def join(self, seconds: float) -> None:
        """Wait until it has ended, but no longer than ``seconds``."""

    def gigabytes(self) -> float:
        """Return the memory that it and its children hold.

        This is asked only where the system cannot limit the memory itself.
        """
        return 0.0

    def end(self) -> None:
        """Kill it and its process group."""


@contextmanager
def _hiding_main_module() -> Iterator[None]:
    """Keep a spawned process from running the caller's script again.

    It needs nothing from the script, as functions are pickled with their code.
    """
    main = sys.modules["__main__"]
    sys.modules["__main__"] = ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


class DirectChild(Child):
    """A child of this process that runs ``target(*arguments)``. Making it starts it.

    ``method`` is a start method of `multiprocessing`: "fork" or "spawn".
    """

    def __init__(self, method: str, target: Callable[..., None], *arguments: Any) -> None:
        context: Any = multiprocessing.get_context(method)
        self._process = context.Process(target=target, args=arguments, daemon=False)
        main_hidden = _hiding_main_module() if method == "spawn" else nullcontext()

        # `multiprocessing` forbids a daemon, such as a pool's worker, to have children, which might
        # be orphaned. Ours never outlive their parent, so we lift that rule while we start one.
        caller = multiprocessing.current_process()
        was_daemon = caller.daemon
        caller.daemon = False
        try:
            with forking_quietly(), main_hidden:
                self._process.start()
        finally:
            caller.daemon = was_daemon

    @property
    def exitcode(self) -> int | None:
        """Its exit status: ``None`` while it runs, and minus the signal if one ended it."""
        code: int | None = self._process.exitcode
        return code

    @property
    def sentinel(self) -> int:
        """A descriptor that becomes readable when the process ends."""
        return int(self._process.sentinel)

    def join(self, seconds: float) -> None:
        """Wait until it has ended, but no longer than ``seconds``."""
        self._process.join(seconds)

    def gigabytes(self) -> float:
        """Return the resident memory of the process and all its descendants."""
        import psutil

        try:
            process = psutil.Process(self._process.pid)
            members = [process, *process.children(recursive=True)]
            resident_bytes = sum(member.memory_info().rss for member in members)
        except (psutil.Error, OSError):  # one of them has just ended
            return 0.0
        return float(resident_bytes) / BYTES_IN_A_GIGABYTE

    def end(self) -> None:
        """Kill it and its process group, and wait until it is gone."""
        kill_group(self._process.pid)
        self._process.kill()  # it may not have made its group yet, and Windows has none
        self._process.join()

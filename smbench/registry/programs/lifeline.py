"""Ending a program together with its children, even if this process is killed first.

A *process group* is a set of processes that one signal can reach. A worker has a group of its own,
which its parent kills whenever the worker must end. So there a program stays in the worker's group.
Anywhere else, as under ``--debug``, the program gets a group of its own.

A process that is killed cannot end its children. So on Linux there is also a *lifeline*: a pipe
that nobody uses, and whose writing end only this process has. The system kills the program's group
when that end closes. The usual way, ``prctl``, would miss the program's children.
"""

import os
import signal
import sys
from contextlib import suppress
from typing import Any

_is_worker = False


def share_this_process_group() -> None:
    """Say that this process is a worker, whose group will be killed with all that is in it."""
    global _is_worker
    _is_worker = True


class Lifeline:
    """Ties one program to this process. Make it before the program starts, and `close` it after."""

    def __init__(self) -> None:
        self._pipe: tuple[int, ...] = os.pipe() if sys.platform == "linux" else ()
        self._own_group: int | None = None
        self._needs_own_group = False
        if sys.platform != "win32":
            # A process that a plugin has forked is no worker, and does not lead its group.
            self._needs_own_group = not _is_worker or os.getpgrp() != os.getpid()

    @property
    def start_options(self) -> dict[str, Any]:
        """The arguments of `subprocess.Popen` with which the program must be started."""
        options: dict[str, Any] = {"pass_fds": self._pipe[:1]}
        if self._needs_own_group:
            options["process_group"] = 0
        return options

    def attach(self, program_id: int) -> None:
        """Have the group of the program, which has just started, killed if this process dies."""
        if self._needs_own_group:
            self._own_group = program_id
        if sys.platform == "linux":
            import fcntl

            reading_end, _ = self._pipe
            with suppress(OSError):
                # A negative owner is a process group.
                fcntl.fcntl(reading_end, fcntl.F_SETOWN, -(self._own_group or os.getpgrp()))
                fcntl.fcntl(reading_end, fcntl.F_SETSIG, signal.SIGKILL)
                fcntl.fcntl(reading_end, fcntl.F_SETFL, os.O_ASYNC)

    def close(self) -> None:
        """Kill what is left of a group of the program's own. A worker's group is left alone."""
        if sys.platform != "win32" and self._own_group:
            with suppress(OSError):  # nothing is left
                os.killpg(self._own_group, signal.SIGKILL)
            self._own_group = None
        if sys.platform == "linux" and self._pipe:
            import fcntl

            reading_end, _ = self._pipe
            fcntl.fcntl(reading_end, fcntl.F_SETFL, 0)  # or closing would send the signal
        for descriptor in self._pipe:
            os.close(descriptor)
        self._pipe = ()

"""A fork of an algorithm's worker, which runs one task, or several while they leave it unchanged. It needs Linux."""

import faulthandler
import math
import multiprocessing
import os
import pickle
import signal
import sys
import time
from contextlib import suppress
from typing import NoReturn

from smbench.registry.listening import current_recorder
from smbench.workers.children import die_with_parent, kill_group
from smbench.workers.ending import ENDING_SECONDS, clear_up_and_exit, disown_parents_resources
from smbench.workers.messages import PipeEnd, attempt
from smbench.workers.preloading import Needs, Preloader
from smbench.workers.snapshots import Snapshot
from smbench.workers.store import Store
from smbench.workers.tasks import Task

_NO_FORK = "only Linux can fork"
_POLL_SECONDS = 0.05  # a process that the algorithm started may hold the pipe open, and so hide the fork's death


class Fork:
    """The worker's side of a fork. Making it starts the first task.

    Given a ``snapshot``, the fork takes tasks while that holds.
    """

    def __init__(
        self, task: Task, store: Store, preloader: Preloader, snapshot: Snapshot | None
    ) -> None:
        self.is_waiting = False
        self._pipe, far_end = multiprocessing.Pipe()
        self.id = _fork()
        if self.id == 0:
            try:
                disown_parents_resources()
                self._pipe.close()
                _work(task, store, far_end, preloader, snapshot)
                clear_up_and_exit()
            finally:
                os._exit(0)
        far_end.close()

    def give(self, task: Task | None) -> None:
        """Start another task in a fork that `is_waiting`. ``None`` tells it that there are no more."""
        with suppress(OSError):  # it has died, which `outcome` will find
            self._pipe.send(task)

    def outcome(self) -> tuple[bytes, Needs]:
        """Wait for the task, and return its pickled result, and what the fork had to load for it.

        If the fork dies instead, this process dies in the same way, and its parent finds the cause as for any worker.
        """
        try:
            self._wait()
            if not self._pipe.poll():
                raise EOFError
            result, needs, self.is_waiting = self._pipe.recv()
        except (EOFError, OSError):
            _die_with(os.waitstatus_to_exitcode(os.waitpid(self.id, 0)[1]))
        if not self.is_waiting:
            self._end()
        try:
            return result, pickle.loads(needs)
        except Exception:  # the type of a compiled function's argument may exist only in the fork
            return result, Needs([], [])

    def close(self) -> None:
        """End a fork that `is_waiting`."""
        self.give(None)
        self._end()

    def _end(self) -> None:
        """Let the fork clear up, and then kill whatever is left of it and of the processes that it started."""
        with self._pipe, suppress(OSError):
            self._wait(ENDING_SECONDS)
        kill_group(self.id)
        os.waitpid(self.id, 0)

    def _wait(self, most_seconds: float = math.inf) -> None:
        """Return when the fork has sent something or has ended, or when the time is up."""
        deadline = time.monotonic() + most_seconds
        while not self._pipe.poll(_POLL_SECONDS):
            if _has_ended(self.id) or time.monotonic() > deadline:
                return


def _work(
    task: Task | None, store: Store, pipe: PipeEnd, preloader: Preloader, snapshot: Snapshot | None
) -> None:
    if recorder := current_recorder():
        recorder.process = os.getpid()
    while task is not None:
        result = pickle.dumps(attempt(task, store))
        needs = preloader.needs()
        has_traces = any(needs) or store.process.changed_graph or _has_children()
        is_unchanged = not has_traces and snapshot is not None and snapshot.holds()
        pipe.send((result, _pickled(needs), is_unchanged))
        if not is_unchanged:
            return
        task = pipe.recv()


def _pickled(needs: Needs) -> bytes:
    try:
        return pickle.dumps(needs)
    except Exception:  # preloading only saves time
        return pickle.dumps(needs._replace(compilations=[]))


def _fork() -> int:
    """Return the id of a new fork, or 0 in the fork itself."""
    if sys.platform != "linux":
        raise OSError(_NO_FORK)
    child = os.fork()
    if child == 0:
        die_with_parent()
        os.setpgid(0, 0)  # so that what the task starts can be ended without what the setup started
    return child


def _has_ended(child: int) -> bool:
    if sys.platform != "linux":
        raise OSError(_NO_FORK)
    return os.waitid(os.P_PID, child, os.WEXITED | os.WNOHANG | os.WNOWAIT) is not None


def _has_children() -> bool:
    if sys.platform != "linux":
        raise OSError(_NO_FORK)
    try:
        os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except ChildProcessError:
        return False
    return True


def _die_with(exit_code: int) -> NoReturn:
    if exit_code < 0:
        faulthandler.disable()  # the crash log is the fork's
        with suppress(OSError):  # SIGKILL has no handler to reset
            signal.signal(-exit_code, signal.SIG_DFL)
        os.kill(os.getpid(), -exit_code)
    os._exit(exit_code)

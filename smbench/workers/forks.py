"""A fork of an algorithm's worker, which runs one task, or several while they leave it unchanged.

`algorithm_process.py` makes a `Fork` so that whatever a task does to its process is thrown away.
The methods of `Fork` run in the worker, and `_serve_tasks` runs in the fork. For each task, the
fork sends back the pickled result, what it had to load (see `preloading.py`), and whether it is
waiting for another task. This needs Linux.
"""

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
from smbench.workers.preloading import LoadedByFork, Preloader
from smbench.workers.snapshots import Snapshot
from smbench.workers.store import Store
from smbench.workers.tasks import Task

# Only Linux gets here. The checks that raise this also tell that to the type checker.
_NO_FORK = "only Linux can fork"

_POLL_SECONDS = 0.05
"""How often to look whether the fork has died.

Its pipe need not show that, since a process that the algorithm started may hold the pipe open.
"""


class Fork:
    """The worker's side of a fork. Making it forks the worker, and starts the first task.

    Args:
        preloader: Works out in the fork which libraries and compiled code it did not inherit.
        snapshot: The fork takes further tasks while this shows it to be unchanged. Without a
            snapshot, it runs one task.
    """

    def __init__(
        self, task: Task, store: Store, preloader: Preloader, snapshot: Snapshot | None
    ) -> None:
        self.is_waiting = False
        """Whether the fork's last task left it unchanged, so that it can be given another."""
        self._pipe, forks_end = multiprocessing.Pipe()
        self.id = _fork()
        """The id of its process, which is also that of its process group."""

        if self.id == 0:
            # Whatever happens, the fork must never return into the worker's code.
            try:
                disown_parents_resources()
                self._pipe.close()
                _serve_tasks(task, store, forks_end, preloader, snapshot)
                clear_up_and_exit()
            finally:
                os._exit(0)
        forks_end.close()

    def give(self, task: Task | None) -> None:
        """Start another task in a fork that `is_waiting`. ``None`` says that there are no more."""
        with suppress(OSError):  # it has died, which `outcome` will find
            self._pipe.send(task)

    def outcome(self) -> tuple[bytes, LoadedByFork]:
        """Wait for the task. Return its pickled result, and what the fork had to load for it.

        If the fork dies instead, the worker dies in the same way. Its parent then finds the cause
        as it does for any worker.
        """
        try:
            self._wait()
            if not self._pipe.poll():  # it has ended without sending anything
                raise EOFError
            pickled_result, pickled_loaded, self.is_waiting = self._pipe.recv()
        except (EOFError, OSError):
            _, wait_status = os.waitpid(self.id, 0)
            _die_with(os.waitstatus_to_exitcode(wait_status))

        if not self.is_waiting:
            self._end()

        try:
            loaded = pickle.loads(pickled_loaded)
        except Exception:  # the type of a compiled function's argument may exist only in the fork
            loaded = LoadedByFork([], [])
        return pickled_result, loaded

    def close(self) -> None:
        """End a fork that `is_waiting`."""
        self.give(None)
        self._end()

    def _end(self) -> None:
        """Let the fork clear up, then kill what is left of it and of the processes it started."""
        with self._pipe, suppress(OSError):
            self._wait(ENDING_SECONDS)
        # The fork is reaped last. Until then, its id cannot be given to another process.
        kill_group(self.id)
        os.waitpid(self.id, 0)

    def _wait(self, most_seconds: float = math.inf) -> None:
        """Return when the fork has sent something or has ended, or when the time is up."""
        deadline = time.monotonic() + most_seconds
        while not self._pipe.poll(_POLL_SECONDS):
            if _has_ended(self.id) or time.monotonic() > deadline:
                return


def _serve_tasks(
    task: Task | None, store: Store, pipe: PipeEnd, preloader: Preloader, snapshot: Snapshot | None
) -> None:
    """In the fork, run ``task`` and any further ones, until one changes the process."""
    if recorder := current_recorder():
        # The recorder of what the plugin reads must not take this fork for the plugin's own child.
        recorder.process = os.getpid()

    while task is not None:
        pickled_result = pickle.dumps(attempt(task, store))
        loaded = preloader.loaded_by_this_fork()
        has_loaded_more = loaded.libraries or loaded.compilations
        is_plainly_changed = has_loaded_more or store.process.changed_graph or _has_children()
        is_unchanged = not is_plainly_changed and snapshot is not None and snapshot.holds()

        pipe.send((pickled_result, _pickle_loaded(loaded), is_unchanged))
        if not is_unchanged:
            return
        task = pipe.recv()


def _pickle_loaded(loaded: LoadedByFork) -> bytes:
    try:
        return pickle.dumps(loaded)
    except Exception:  # preloading only saves time, so what cannot be pickled is left out
        return pickle.dumps(loaded._replace(compilations=[]))


def _fork() -> int:
    """Return the id of a new fork, or 0 in the fork itself."""
    if sys.platform != "linux":
        raise OSError(_NO_FORK)
    child = os.fork()
    if child == 0:
        die_with_parent()
        # With a group of its own, what the task starts can be ended without what the setup started.
        os.setpgid(0, 0)
    return child


def _has_ended(child: int) -> bool:
    """Return whether a child has ended, without waiting for it or reaping it."""
    if sys.platform != "linux":
        raise OSError(_NO_FORK)
    return os.waitid(os.P_PID, child, os.WEXITED | os.WNOHANG | os.WNOWAIT) is not None


def _has_children() -> bool:
    """Return whether this process has a child that is running, or has not been reaped."""
    if sys.platform != "linux":
        raise OSError(_NO_FORK)
    try:
        # This neither waits nor reaps. It only raises if there is no child at all.
        os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except ChildProcessError:
        return False
    return True


def _die_with(exit_code: int) -> NoReturn:
    """End this process with the given status; or if that is negative, by that signal."""
    if exit_code < 0:
        signal_number = -exit_code
        faulthandler.disable()  # the crash log must show the fork's traceback, and not ours
        with suppress(OSError):  # SIGKILL has no handler to reset
            signal.signal(signal_number, signal.SIG_DFL)
        os.kill(os.getpid(), signal_number)
    os._exit(exit_code)

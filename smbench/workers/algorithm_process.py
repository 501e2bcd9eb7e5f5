"""The inside of a worker that belongs to one user's algorithm. Each task finds the algorithm as if just set up.

Where it can, the worker only imports the algorithm and sets it up, and forks for each task. Whatever the task does to
its process is then gone with the fork. Windows and macOS cannot fork, nor can a process in which the algorithm's import
or setup has left threads. There the worker runs each task itself, and loads the algorithm anew in between.
"""

import faulthandler
import multiprocessing
import multiprocessing.process
import multiprocessing.util
import os
import pickle
import signal
import sys
import threading
from contextlib import ExitStack, suppress
from typing import Any, NoReturn

from smbench.base.threads import may_fork_soon
from smbench.registry.listening import current_recorder
from smbench.workers.calling import Call, set_up
from smbench.workers.children import die_with_parent, kill_group
from smbench.workers.messages import PipeEnd, ProcessGroup, Retiring, attempt, failure_of
from smbench.workers.preloading import Needs, Preloader
from smbench.workers.store import Store
from smbench.workers.tasks import Task

_NO_FORK = "only Linux can fork"
_POLL_SECONDS = 0.05  # a process that the algorithm started may hold the pipe open, and so hide the fork's death
_TIDYING_SECONDS = 1.0  # for the algorithm's pools of processes to close


class AlgorithmProcess:
    def __init__(self, connection: PipeEnd, store: Store, *, can_fork: bool) -> None:
        self._connection = connection
        self._store = store
        self._can_fork = can_fork
        self._occupation = ExitStack()
        self._is_loaded = False
        self._preloader: Preloader | None = None

    def serve(self, task: Task, call: Call) -> None:
        """Run a task that makes the given call, and send its result or its failure."""
        try:
            if not self._is_loaded:
                self._load(call)
        except BaseException as error:
            self._connection.send(Retiring())
            self._connection.send(failure_of(error))
            return
        if self._preloader and self._can_fork:
            self._run_in_a_fork(task, self._preloader)
        else:
            self._run_here(task, call)

    def _load(self, call: Call) -> None:
        store = self._store
        # A plugin file is imported again even if it came with a fork, where its `check` has been called already.
        store.start_afresh(call.algorithm)
        self._occupation = store.plugins[call.algorithm].scope.occupy_process()
        set_up(store, call)
        self._is_loaded = True
        self._can_fork = self._can_fork and may_fork_soon()
        if self._can_fork:
            self._preloader = Preloader()

    def _run_here(self, task: Task, call: Call) -> None:
        result = attempt(task, self._store)
        self._occupation.close()
        self._is_loaded = False
        if not self._store.start_afresh(call.algorithm):
            self._connection.send(Retiring())
        self._connection.send(result)

    def _run_in_a_fork(self, task: Task, preloader: Preloader) -> None:
        if sys.platform != "linux":
            raise OSError(_NO_FORK)
        reader, writer = multiprocessing.Pipe(duplex=False)
        fork = os.fork()
        if fork == 0:
            reader.close()
            self._be_the_fork(task, preloader, writer)
        writer.close()
        with reader:
            result, needs = _await_result(reader, fork)
            with suppress(OSError):
                reader.poll(_TIDYING_SECONDS)  # the pipe closes when the fork ends
        kill_group(fork)
        os.waitpid(fork, 0)
        self._connection.send_bytes(result)
        with suppress(Exception):  # the type of an argument may not exist here
            if preloader.meet(pickle.loads(needs)):
                self._can_fork = may_fork_soon()

    def _be_the_fork(self, task: Task, preloader: Preloader, writer: Any) -> NoReturn:
        if sys.platform != "linux":
            raise OSError(_NO_FORK)
        try:
            die_with_parent()
            multiprocessing.process._children.clear()  # type: ignore[attr-defined]  # they are the parent's
            os.setpgid(0, 0)  # so that what the task starts can be ended without what the setup started
            self._connection.send(ProcessGroup(os.getpid()))
            if recorder := current_recorder():
                recorder.process = os.getpid()
            result = pickle.dumps(attempt(task, self._store))
            try:
                needs = pickle.dumps(preloader.needs())
            except Exception:  # preloading only saves time
                needs = pickle.dumps(Needs([], []))
            writer.send((result, needs))
            _close_pools()
        finally:
            os._exit(0)


def _await_result(reader: Any, fork: int) -> tuple[bytes, bytes]:
    """Return the pickled result and needs of a fork. If it dies instead, this process dies in the same way."""
    if sys.platform != "linux":
        raise OSError(_NO_FORK)
    try:
        while not reader.poll(_POLL_SECONDS):
            has_ended = os.waitid(os.P_PID, fork, os.WEXITED | os.WNOHANG | os.WNOWAIT) is not None
            if has_ended and not reader.poll():
                raise EOFError
        result, needs = reader.recv()
    except (EOFError, OSError):
        _die_like(os.waitstatus_to_exitcode(os.waitpid(fork, 0)[1]))
    return result, needs


def _die_like(exit_code: int) -> NoReturn:
    """The worker's parent then finds the cause as for any worker: from this code, and the fork's crash log."""
    if exit_code < 0:
        faulthandler.disable()
        with suppress(OSError):  # SIGKILL has no handler to reset
            signal.signal(-exit_code, signal.SIG_DFL)
        os.kill(os.getpid(), -exit_code)
    os._exit(exit_code)


def _close_pools() -> None:
    """Do what Python does at its exit for pools of threads and processes, which then free their semaphores."""
    threading._shutdown()  # type: ignore[attr-defined]
    multiprocessing.util._exit_function()  # type: ignore[attr-defined]

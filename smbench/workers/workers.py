"""Worker processes, in which a plugin can raise, hang or crash without harm to the study.

This is the side of the process that hands out tasks, and `serving.py` is the inside of a worker. A
`Worker` sends tasks to one process, and reports its death as the `Failure` of its task. A
`WorkerPool` keeps workers for later tasks. The executors use both.

We use no pool library. Those time whole tasks, and when a process dies they fail all pending work,
or miss it if its status is 0. Here each worker has its own pipe, so a death is pinned on one task,
and the timeout is on one call of a plugin.
"""

import logging
import multiprocessing
import os
import re
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from smbench.base.errors import signal_name
from smbench.base.libraries import HARNESS_FOLDER
from smbench.base.progress_reports import progress
from smbench.workers import launching
from smbench.workers.children import KILLED, kill_group
from smbench.workers.ending import ENDING_SECONDS
from smbench.workers.launching import Launcher
from smbench.workers.messages import Failure, LogMessage, ProcessGroup, ProgressReport, Retiring
from smbench.workers.tasks import Task, isolated_call_of

log = logging.getLogger("smbench")

_ALGORITHMS_KEPT = 3
"""For how many of the user's algorithms to keep as many idle workers as were ever busy at once."""
_JOIN_SECONDS = 0.05
"""The longest single wait for a worker to end.

A process that a plugin started can keep `join` waiting even after the worker has ended.
"""
_EXIT_STATUS_SECONDS = 1
"""How long to wait for a worker's exit status, once its pipe has closed."""


class Worker:
    """One process that runs one task at a time. Making it starts the process."""

    def __init__(self, launcher: Launcher, owner: str | None = None) -> None:
        self.owner = owner
        """The `Call.owner` of the user's algorithm that it runs, or ``None`` if it is shared."""
        self._bounds = launcher.bounds
        self._task_group: int | None = None
        """The process group of the fork in which it runs its tasks, if it forks."""
        self._is_retiring = False
        self._ending_deadline: float | None = None

        self.connection, workers_end = multiprocessing.Pipe()
        descriptor, self._log_name = tempfile.mkstemp(prefix="smbench-", suffix=".log")
        self._crash_log = os.fdopen(descriptor, errors="replace")
        # Our copy of the worker's end must be closed, or the pipe would stay open when it dies.
        with workers_end:
            try:
                self._process = launcher.start(workers_end, self._log_name)
            except BaseException:
                self._close_files()
                raise

    @property
    def alive(self) -> bool:
        """Whether it has neither been stopped nor died."""
        return not self.connection.closed and self._process.exitcode is None

    @property
    def is_too_large(self) -> bool:
        """Whether it holds more memory than its bound. On Linux, the system prevents that."""
        most_gigabytes = self._bounds.memory
        if not most_gigabytes or launching.CAN_FORK:
            return False
        return self.alive and self._process.gigabytes() > most_gigabytes

    def send(self, task: Task | None) -> None:
        """Start a task. ``None`` tells the worker that there are no more."""
        with suppress(OSError):  # it has died, which `poll` will report
            self.connection.send(task)

    def poll(self, seconds: float = 0) -> list[Any]:
        """Return a list with the task's result or `Failure`, or an empty list if it still runs.

        It waits up to ``seconds`` for each message. The list is there because a task's result may
        itself be ``None``.
        """
        try:
            # This is asked before reading, so that a result sent just before a death still counts.
            was_alive = self.alive
            wait_seconds = seconds if was_alive else 0
            while self.connection.poll(wait_seconds):
                message = self.connection.recv()
                is_result = not self._handle_side_message(message)
                if is_result:
                    self._stop_if_unfit(message)
                    return [message]

            if self.is_too_large:
                self.stop()
                cause = f"out of memory: the worker held more than {self._bounds.memory:g} GB"
                return [Failure("error", cause)]
            if was_alive:
                return []
        except (EOFError, OSError):
            self._process.join(_EXIT_STATUS_SECONDS)

        # The cause is read first, as `stop` kills the process and closes the crash log.
        crash_log = self._crash_log.read()
        failure = _cause_of_death(crash_log, self._process.exitcode, self._bounds.timeout)
        self.stop()
        return [failure]

    def _handle_side_message(self, message: Any) -> bool:
        """Act on a message that is sent while a task runs. Return false if it is the result."""
        if isinstance(message, LogMessage):
            log.log(message.level, "%s", message.text)
        elif isinstance(message, ProgressReport):
            progress(message.share)
        elif isinstance(message, ProcessGroup):
            self._task_group = message.id
        elif isinstance(message, Retiring):
            self._is_retiring = True
        else:
            return False
        return True

    def _stop_if_unfit(self, result: Any) -> None:
        """Stop the worker if it should run no further task after the one with this result."""
        # An error may have left the process in any state, while an invalid plan is only an answer.
        may_be_spoilt = isinstance(result, Failure) and result.status != "invalid"
        if may_be_spoilt or self._is_retiring:
            self.stop(idle=True)

    def ask_to_end(self) -> float:
        """Tell an idle worker to clear up and end, unless it has been told already.

        Return the `time.monotonic` by which it must have ended.
        """
        if self._ending_deadline is None:
            self._ending_deadline = time.monotonic() + ENDING_SECONDS
            self.send(None)
        return self._ending_deadline

    def stop(self, *, idle: bool = False) -> None:
        """End the process and any that a plugin started. Stopping it again does nothing.

        An ``idle`` worker, which is in no task, gets time to clear up first.
        """
        if self.connection.closed:
            return
        if idle:
            deadline = self.ask_to_end()
            while self.alive and time.monotonic() < deadline:
                self._process.join(_JOIN_SECONDS)

        self._process.end()
        # An idle worker has had time to end its fork's process group itself.
        if self._task_group and not idle:
            kill_group(self._task_group)
        self._close_files()

    def _close_files(self) -> None:
        self.connection.close()
        self._crash_log.close()
        Path(self._log_name).unlink(missing_ok=True)


class WorkerPool:
    """Finds a worker for each task. A user's algorithm has workers that run nothing else."""

    def __init__(self, launcher: Launcher) -> None:
        self._launcher = launcher
        self._idle: list[Worker] = []
        """The one that has waited longest comes first."""
        self._busy: set[Worker] = set()
        self._most_busy = 0
        """The most workers that were ever busy at once."""

    @property
    def is_busy(self) -> bool:
        """Whether any worker has been taken and not given back."""
        return bool(self._busy)

    def take(self, task: Task) -> Worker:
        """Return an idle worker that may run this task, or else a new one."""
        call = isolated_call_of(task)
        owner = call.owner if call else None
        worker = self._take_idle_worker(owner) or Worker(self._launcher, owner)
        self._busy.add(worker)
        self._most_busy = max(self._most_busy, len(self._busy))
        return worker

    def _take_idle_worker(self, owner: str | None) -> Worker | None:
        """Return the owner's idle worker that was used last, dropping any that have ended."""
        candidates = [worker for worker in reversed(self._idle) if worker.owner == owner]
        for worker in candidates:
            self._idle.remove(worker)
            if worker.alive:
                return worker
            worker.stop()
        return None

    def give_back(self, worker: Worker) -> None:
        """Keep a worker for a later task."""
        self._busy.remove(worker)
        self._idle.append(worker)

        # A study may have a hundred algorithms, whose workers cannot all be kept.
        of_algorithms = [idle for idle in self._idle if idle.owner]
        if len(of_algorithms) > _ALGORITHMS_KEPT * self._most_busy:
            longest_idle = of_algorithms[0]
            self._idle.remove(longest_idle)
            longest_idle.stop(idle=True)

    def close(self) -> None:
        """Kill the busy workers, and let the idle ones clear up and end."""
        for worker in self._idle:
            worker.ask_to_end()  # so that they all clear up at the same time
        for worker in (*self._busy, *self._idle):
            worker.stop(idle=worker not in self._busy)


def _cause_of_death(crash_log: str, exit_code: int | None, timeout: float | None) -> Failure:
    """Return the failure of a task whose worker died, from what `faulthandler` wrote, if any."""
    place = _users_line_in(crash_log)
    if crash_log.startswith("Timeout"):
        return Failure("timeout", f"no result within {timeout:g} s{place}")

    if crash_log.startswith("Windows fatal exception"):
        first_line = crash_log.splitlines()[0]
        _, _, cause = first_line.partition(": ")
    elif exit_code is None or exit_code >= 0:  # a negative one is minus the number of a signal
        message = f"the process exited with status {exit_code} in the middle of its work"
        return Failure("error", message)
    elif exit_code == KILLED:
        message = "the process was killed (SIGKILL), most likely for running out of memory"
        return Failure("error", message)
    else:
        cause = signal_name(-exit_code)
    return Failure("error", f"the interpreter crashed with {cause}{place}")


def _users_line_in(crash_log: str) -> str:
    """Return text such as " (mine.py, line 7)" for the innermost frame of the user's, if any."""
    # The log lists the innermost frame first. The thread that runs `_watch_parent`, in
    # `serving.py`, is skipped. So are files such as "<string>".
    # A forked worker also has the frames of its parent, which lie beyond that of `serve`.
    workers_own = re.split(r'serving\.py", line \d+ in serve$', crash_log, flags=re.MULTILINE)[0]
    frames = re.findall(r'File "([^"<]+)", line (\d+) in (?!_watch_parent)', workers_own)
    for file, line in frames:
        if not _is_pythons_or_ours(Path(file)):
            return f" ({Path(file).name}, line {line})"
    return ""


def _is_pythons_or_ours(file: Path) -> bool:
    standard_library = Path(os.__file__).parent
    return file.is_relative_to(standard_library) or file.is_relative_to(HARNESS_FOLDER)

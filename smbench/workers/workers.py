"""Worker processes, in which a plugin can raise, hang or crash without harm to the study.

Pool libraries time whole tasks and fail all pending work when a process dies, or miss an exit with status
0. Here each worker has its own pipe, so a death has one owner, and the timeout is on one plugin call.
"""

import logging
import multiprocessing
import os
import re
import signal
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from smbench.base.libraries import HARNESS_FOLDER
from smbench.base.progress_reports import progress
from smbench.workers import launching
from smbench.workers.children import kill_group
from smbench.workers.ending import ENDING_SECONDS
from smbench.workers.launching import Launcher
from smbench.workers.messages import Failure, ProcessGroup, ProgressReport, Remark, Retiring
from smbench.workers.tasks import Task, call_apart_in

log = logging.getLogger("smbench")
_ALGORITHMS_KEPT = 3  # how many users' algorithms may have a full set of idle workers
_JOIN_SECONDS = (
    0.05  # a process that a plugin started can keep `join` waiting after the worker has ended
)


class Worker:
    """One process that runs one task at a time."""

    def __init__(self, launcher: Launcher, owner: str | None = None) -> None:
        self.owner = owner
        """The `Call.owner` of the user's algorithm that it runs. Without one, it scores and runs built-in ones."""
        self._bounds = launcher.bounds
        self._task_group: int | None = None
        self._is_retiring = False
        self._ending_deadline: float | None = None
        self.connection, far_end = multiprocessing.Pipe()
        descriptor, self._log_name = tempfile.mkstemp(prefix="smbench-", suffix=".log")
        self._crash_log = os.fdopen(descriptor, errors="replace")
        with far_end:
            try:
                self._process = launcher.start(far_end, self._log_name)
            except BaseException:
                self._clear_up()
                raise

    @property
    def alive(self) -> bool:
        return not self.connection.closed and self._process.exitcode is None

    @property
    def is_too_large(self) -> bool:
        """Linux refuses a worker more memory than its bound. Elsewhere it has to be watched."""
        most = self._bounds.memory
        return bool(
            most and not launching.CAN_FORK and self.alive and self._process.gigabytes() > most
        )

    def send(self, task: Task | None) -> None:
        with suppress(OSError):  # it has died, which `poll` will report
            self.connection.send(task)

    def poll(self, seconds: float = 0) -> list[Any]:
        """The task's result or `Failure`, in a list that is empty while it is still running."""
        try:
            alive = self.alive  # asked first: a result sent just before a death still counts
            while self.connection.poll(seconds if alive else 0):
                message = self.connection.recv()
                if not self._take_note(message):
                    return [self._finished_with(message)]
            if self.is_too_large:
                self.stop()
                return [
                    Failure(
                        "error",
                        f"out of memory: the worker held more than {self._bounds.memory:g} GB",
                    )
                ]
            if alive:
                return []
        except (EOFError, OSError):
            self._process.join(1)
        failure = self._cause_of_death()
        self.stop()
        return [failure]

    def _take_note(self, message: Any) -> bool:
        """Act on a message that is sent while a task runs. Return false if it is the task's result instead."""
        if isinstance(message, Remark):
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

    def _finished_with(self, result: Any) -> Any:
        may_be_spoilt = isinstance(result, Failure) and result.status != "invalid"
        if may_be_spoilt or self._is_retiring:
            self.stop(idle=True)
        return result

    def ask_to_end(self) -> float:
        """Tell an idle worker, once, to clear up and end. Return the `time.monotonic` by which it must have."""
        if self._ending_deadline is None:
            self._ending_deadline = time.monotonic() + ENDING_SECONDS
            self.send(None)
        return self._ending_deadline

    def stop(self, *, idle: bool = False) -> None:
        """End the process and any that a plugin started. An idle one gets time to clear up first."""
        if self.connection.closed:
            return
        if idle:
            deadline = self.ask_to_end()
            while self.alive and time.monotonic() < deadline:
                self._process.join(_JOIN_SECONDS)
        self._process.end()
        if self._task_group and not idle:
            kill_group(self._task_group)
        self._clear_up()

    def _clear_up(self) -> None:
        self.connection.close()
        self._crash_log.close()
        Path(self._log_name).unlink(missing_ok=True)

    def _cause_of_death(self) -> Failure:
        words, code = self._crash_log.read(), self._process.exitcode
        frames = re.findall(r'File "([^"<]+)", line (\d+) in (?!_watch_parent)', words)
        own = [(Path(file).name, line) for file, line in frames if not _is_library(Path(file))]
        place = f" ({own[0][0]}, line {own[0][1]})" if own else ""
        if words.startswith("Timeout"):
            return Failure("timeout", f"no result within {self._bounds.timeout:g} s{place}")
        if words.startswith("Windows fatal exception"):
            return Failure(
                "error",
                f"the interpreter crashed with {words.splitlines()[0].partition(': ')[2]}{place}",
            )
        if code is None or code >= 0:
            return Failure(
                "error", f"the process exited with status {code} in the middle of its work"
            )
        if code == -9:
            return Failure(
                "error", "the process was killed (SIGKILL), most likely for running out of memory"
            )
        name = signal.Signals(-code).name if -code in set(signal.Signals) else f"signal {-code}"
        return Failure("error", f"the interpreter crashed with {name}{place}")


class WorkerPool:
    """Finds a worker for each task. A user's algorithm has workers of its own, which run nothing else."""

    def __init__(self, launcher: Launcher) -> None:
        self._launcher = launcher
        self._idle: list[Worker] = []
        """The one that has waited longest comes first."""
        self._busy: set[Worker] = set()
        self._most_busy = 0

    @property
    def is_busy(self) -> bool:
        return bool(self._busy)

    def take(self, task: Task) -> Worker:
        """Return an idle worker that may run this task, or else a new one."""
        call = call_apart_in(task)
        owner = call.owner if call else None
        worker = self._idle_worker_of(owner) or Worker(self._launcher, owner)
        self._busy.add(worker)
        self._most_busy = max(self._most_busy, len(self._busy))
        return worker

    def _idle_worker_of(self, owner: str | None) -> Worker | None:
        for worker in [one for one in reversed(self._idle) if one.owner == owner]:
            self._idle.remove(worker)
            if worker.alive:
                return worker
            worker.stop()
        return None

    def give_back(self, worker: Worker) -> None:
        """Keep a worker for a later task. A study may have a hundred algorithms, so those of the earliest are ended."""
        self._busy.remove(worker)
        self._idle.append(worker)
        of_algorithms = [one for one in self._idle if one.owner]
        if len(of_algorithms) > _ALGORITHMS_KEPT * self._most_busy:
            self._idle.remove(of_algorithms[0])
            of_algorithms[0].stop(idle=True)

    def close(self) -> None:
        for worker in self._idle:
            worker.ask_to_end()  # so that they all clear up at the same time
        for worker in (*self._busy, *self._idle):
            worker.stop(idle=worker not in self._busy)


def _is_library(file: Path) -> bool:
    return file.is_relative_to(Path(os.__file__).parent) or file.is_relative_to(HARNESS_FOLDER)

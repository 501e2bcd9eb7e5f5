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
from contextlib import suppress
from pathlib import Path
from typing import Any

from smbench.base.progress_reports import progress
from smbench.workers import launching
from smbench.workers.launching import Launcher
from smbench.workers.serving import Failure, ProgressReport, Remark
from smbench.workers.tasks import Task

log = logging.getLogger("smbench")


class Worker:
    """One process that runs one task at a time."""

    def __init__(self, launcher: Launcher) -> None:
        self._bounds = launcher.bounds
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
        return bool(most and not launching.CAN_FORK and self.alive and self._process.gigabytes() > most)

    def send(self, task: Task) -> None:
        with suppress(OSError):  # it has died, which `poll` will report
            self.connection.send(task)

    def poll(self, seconds: float = 0) -> list[Any]:
        """The task's result or `Failure`, in a list that is empty while it is still running."""
        try:
            alive = self.alive  # asked first: a result sent just before a death still counts
            while self.connection.poll(seconds if alive else 0):
                message = self.connection.recv()
                if isinstance(message, Failure) and message.status != "invalid":
                    self.stop(idle=True)  # whatever went wrong may have left it in a bad state
                if isinstance(message, Remark):
                    log.log(message.level, "%s", message.text)
                elif isinstance(message, ProgressReport):
                    progress(message.share)
                else:
                    return [message]
            if self.is_too_large:
                self.stop()
                return [Failure("error", f"out of memory: the worker held more than {self._bounds.memory:g} GB")]
            if alive:
                return []
        except (EOFError, OSError):
            self._process.join(1)
        failure = self._cause_of_death()
        self.stop()
        return [failure]

    def stop(self, *, idle: bool = False) -> None:
        """End the process and any that a plugin started. An idle one gets a moment to clean up."""
        if self.connection.closed:
            return
        if idle:
            with suppress(OSError):
                self.connection.send(None)
                self._process.join(0.2)
        self._process.end()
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
            return Failure("error", f"the interpreter crashed with {words.splitlines()[0].partition(': ')[2]}{place}")
        if code is None or code >= 0:
            return Failure("error", f"the process exited with status {code} in the middle of its work")
        if code == -9:
            return Failure("error", "the process was killed (SIGKILL), most likely for running out of memory")
        name = signal.Signals(-code).name if -code in set(signal.Signals) else f"signal {-code}"
        return Failure("error", f"the interpreter crashed with {name}{place}")


def reuse_or_start(idle: list[Worker], launcher: Launcher) -> Worker:
    while idle and not idle[-1].alive:
        idle.pop().stop()
    return idle.pop() if idle else Worker(launcher)


def _is_library(file: Path) -> bool:
    return file.is_relative_to(Path(os.__file__).parent) or file.is_relative_to(Path(__file__).parents[1])

"""The inside of a worker: it runs the tasks that it is sent, and leaves word of how it died.

`serve` is the main function of every worker, however it was started. The *parent* is the process
that started it, and its `Worker`, from `workers.py`, has the other end of the pipe.

A worker that crashes or passes its timeout can send no message. Instead, `faulthandler` writes a
traceback to the worker's *crash log*, a temporary file from which `Worker` reads the cause.
"""

import faulthandler
import gc
import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

from smbench.base.progress_reports import listening
from smbench.registry.programs.lifeline import share_this_process_group
from smbench.workers.algorithm_process import AlgorithmProcess
from smbench.workers.children import BYTES_IN_A_GIGABYTE, die_with_parent
from smbench.workers.ending import clear_up_and_exit, disown_parents_resources
from smbench.workers.messages import LogMessage, PipeEnd, ProgressReport, attempt
from smbench.workers.store import Store
from smbench.workers.tasks import isolated_call_of
from smbench.workers.windows_job import end_children_with_this_process

log = logging.getLogger("smbench")

_STDOUT = 1
STDERR = 2

_LEAST_ALARM_SECONDS = 1e-3
"""`faulthandler` refuses a delay that is not positive, as it would be once the time is used up."""
_PARENT_POLL_SECONDS = 0.2
"""How often to look whether the parent is gone, where the system does not see to that."""
_HIGHEST_OOM_SCORE = "1000"
"""With this score, Linux kills a worker before any other process when memory runs out."""


@dataclass(frozen=True)
class Bounds:
    """A worker's limits on time and memory. ``None`` is no limit."""

    timeout: float | None = None
    """Seconds for one call of a plugin."""
    memory: float | None = None
    """Gigabytes for one worker."""


def serve(
    connection: PipeEnd,
    store: Store,
    bounds: Bounds,
    log_name: str,
    parent: int,
    can_fork: bool = True,
) -> None:
    """Run each task that arrives, until ``None`` arrives or the pipe closes. Then end the process.

    Args:
        connection: The worker's end of the pipe for tasks and messages.
        store: The graphs and plugins that the tasks name.
        bounds: The limits on time and memory.
        log_name: The path of the crash log, which the other side already has open.
        parent: The id of the process that started this one.
        can_fork: Whether the system allows a fork for each task of a user's algorithm.
    """
    disown_parents_resources()
    gc.freeze()  # a collection would touch every inherited object, and so copy all the memory
    _detach(parent)
    _limit_memory(bounds.memory)
    crash_log = _open_crash_log(log_name)
    store.alarm = _timeout_alarm(bounds.timeout, crash_log) if bounds.timeout else None
    forward_log(connection)

    algorithm_process = AlgorithmProcess(connection, store, can_fork=can_fork)
    reporting_progress = listening(lambda share: connection.send(ProgressReport(share)))
    with suppress(EOFError, OSError), reporting_progress, store.watching_modules():
        while (task := connection.recv()) is not None:
            if call := isolated_call_of(task):
                algorithm_process.serve(task, call)
            else:
                connection.send(attempt(task, store))

    algorithm_process.close()
    clear_up_and_exit()


def _open_crash_log(log_name: str) -> TextIO:
    """Have a crash write its traceback to the log. Return the file, which must stay open."""
    crash_log = Path(log_name).open("w")  # noqa: SIM115
    # Both sides have it open, so it needs no name. Then nothing is left if both are killed.
    with suppress(OSError):
        Path(log_name).unlink()
    faulthandler.enable(crash_log, all_threads=False)
    return crash_log


def _timeout_alarm(timeout: float, crash_log: TextIO) -> Callable[[float | None], None]:
    """Return the alarm for a `Stopwatch` that ends this process when a call passes the timeout.

    The timer of `faulthandler` is a thread in C, so it fires even while a plugin holds the GIL.
    """

    def alarm(seconds_spent: float | None) -> None:
        if seconds_spent is None:  # the stopwatch has stopped
            faulthandler.cancel_dump_traceback_later()
        else:
            seconds_left = max(timeout - seconds_spent, _LEAST_ALARM_SECONDS)
            faulthandler.dump_traceback_later(seconds_left, file=crash_log, exit=True)

    return alarm


def forward_log(connection: PipeEnd) -> None:
    """Send all that smbench logs in this process through ``connection``, and nowhere else."""

    class Forwarder(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            with suppress(OSError):
                connection.send(LogMessage(record.levelno, record.getMessage()))

    log.handlers = [Forwarder()]
    log.propagate = False
    log.setLevel(logging.INFO)


def _detach(parent: int) -> None:
    """Send prints to standard error, leave Ctrl-C to the parent, and never outlive the parent."""
    os.dup2(STDERR, _STDOUT)
    stderr = os.fdopen(STDERR, "w", buffering=1, errors="backslashreplace", closefd=False)
    sys.stdout = sys.stderr = stderr
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    # Whatever a plugin starts must be ended together with this worker.
    if sys.platform == "win32":
        end_children_with_this_process()
    else:
        os.setpgid(0, 0)  # a new process group, which the parent can kill as a whole
    share_this_process_group()

    if sys.platform == "linux":
        die_with_parent()
        with suppress(OSError):
            Path("/proc/self/oom_score_adj").write_text(_HIGHEST_OOM_SCORE)
    else:
        threading.Thread(target=_watch_parent, daemon=True).start()

    # This comes last, to catch a parent that died before the steps above took effect.
    if os.name == "posix" and os.getppid() != parent:
        os._exit(1)


def _watch_parent() -> None:
    """End this process once its parent is gone. `workers.py` knows this function by its name."""
    parent = multiprocessing.parent_process()
    while parent and parent.is_alive():
        time.sleep(_PARENT_POLL_SECONDS)
    os._exit(1)


def _limit_memory(gigabytes: float | None) -> None:
    """Have Linux refuse this process more memory. Elsewhere `Worker.is_too_large` watches it."""
    if sys.platform == "linux" and gigabytes:
        import resource

        with suppress(ValueError):  # the system already has a lower limit, which then stays
            most_bytes = int(gigabytes * BYTES_IN_A_GIGABYTE)
            resource.setrlimit(resource.RLIMIT_DATA, (most_bytes, most_bytes))

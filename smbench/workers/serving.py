"""The inside of a worker process: it runs the tasks that it is sent, and leaves word of how it died."""

import faulthandler
import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from smbench.base.progress_reports import listening
from smbench.workers.algorithm_process import AlgorithmProcess
from smbench.workers.children import die_with_parent
from smbench.workers.ending import clear_up_and_exit, disown_parents_resources
from smbench.workers.messages import PipeEnd, ProgressReport, Remark, attempt
from smbench.workers.store import Store
from smbench.workers.tasks import call_apart_in
from smbench.workers.windows_job import end_children_with_this_process

log = logging.getLogger("smbench")


@dataclass(frozen=True)
class Bounds:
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
    disown_parents_resources()
    _detach(parent)
    _limit_memory(bounds.memory)
    crash_log = Path(log_name).open("w")  # noqa: SIM115 - it must be open when the process dies
    with suppress(OSError):
        Path(log_name).unlink()  # so that nothing is left if both processes are killed
    faulthandler.enable(crash_log, all_threads=False)

    def alarm(spent: float | None) -> None:
        """The watchdog is a thread in C, so it fires even while a plugin holds the GIL."""
        if spent is None or bounds.timeout is None:
            faulthandler.cancel_dump_traceback_later()
        else:
            faulthandler.dump_traceback_later(
                max(bounds.timeout - spent, 1e-3), file=crash_log, exit=True
            )

    store.alarm = alarm if bounds.timeout else None
    forward_log(connection)
    algorithm_process = AlgorithmProcess(connection, store, can_fork=can_fork)
    reporting_progress = listening(lambda share: connection.send(ProgressReport(share)))
    with suppress(EOFError, OSError), reporting_progress, store.watching_modules():
        while (task := connection.recv()) is not None:
            if call := call_apart_in(task):
                algorithm_process.serve(task, call)
            else:
                connection.send(attempt(task, store))
    algorithm_process.close()
    clear_up_and_exit()


def forward_log(connection: PipeEnd) -> None:
    class Forwarder(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            with suppress(OSError):
                connection.send(Remark(record.levelno, record.getMessage()))

    log.handlers, log.propagate = [Forwarder()], False
    log.setLevel(logging.INFO)


def _detach(parent: int) -> None:
    """Keep prints off standard output, leave Ctrl-C to the parent, and never outlive it."""
    os.dup2(2, 1)
    sys.stdout = sys.stderr = os.fdopen(
        2, "w", buffering=1, errors="backslashreplace", closefd=False
    )
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "win32":
        end_children_with_this_process()
    else:
        os.setpgid(0, 0)
    if sys.platform == "linux":
        die_with_parent()
        with suppress(OSError):
            Path("/proc/self/oom_score_adj").write_text(
                "1000"
            )  # when memory runs out, take a worker
    else:
        threading.Thread(target=_watch_parent, daemon=True).start()
    if os.name == "posix" and os.getppid() != parent:
        os._exit(1)


def _watch_parent() -> None:
    while (parent := multiprocessing.parent_process()) and parent.is_alive():
        time.sleep(0.2)
    os._exit(1)


def _limit_memory(gigabytes: float | None) -> None:
    if sys.platform == "linux" and gigabytes:
        import resource

        with suppress(ValueError):  # a lower hard limit stands
            resource.setrlimit(resource.RLIMIT_DATA, (int(gigabytes * 1e9), int(gigabytes * 1e9)))

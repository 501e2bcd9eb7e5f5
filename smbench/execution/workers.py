"""Worker processes, in which a plugin can raise, hang or crash without harm to the study.

Pool libraries time whole tasks and fail all pending work when a process dies, or miss an exit with status
0. Here each worker has its own pipe, so a death has one owner, and the timeout is on one plugin call.
"""

import ctypes
import faulthandler
import logging
import multiprocessing
import os
import re
import signal
import sys
import tempfile
import threading
import time
import warnings
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

from smbench.errors import PluginError, describe
from smbench.execution.store import Store
from smbench.execution.tasks import Task

log = logging.getLogger("smbench")

# A fork starts in milliseconds, with graphs and kernels in place. Only on Linux is it safe.
START_METHOD = "fork" if sys.platform == "linux" else "spawn"
_PR_SET_PDEATHSIG = 1


class Failure(NamedTuple):
    status: str
    message: str


class _Remark(NamedTuple):
    level: int
    text: str


@dataclass(frozen=True)
class Bounds:
    timeout: float | None = None
    """Seconds for one call of a plugin."""
    memory: float | None = None
    """Gigabytes for one worker."""


class Worker:
    """One process that runs one task at a time."""

    def __init__(self, store: Store, bounds: Bounds, start_method: str | None = None) -> None:
        context: Any = multiprocessing.get_context(start_method or START_METHOD)
        self._bounds = bounds
        self.connection, far_end = context.Pipe()
        descriptor, self._log_name = tempfile.mkstemp(prefix="smbench-", suffix=".log")
        self._last_words = os.fdopen(descriptor, errors="replace")
        self._process = context.Process(target=_serve, args=(far_end, store, bounds, self._log_name, os.getpid()))
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of forking among threads
            self._process.start()
        far_end.close()

    @property
    def alive(self) -> bool:
        return bool(self._process.is_alive())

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
                if not isinstance(message, _Remark):
                    return [message]
                log.log(message.level, "%s", message.text)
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
        if hasattr(os, "killpg"):
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        self._process.join()
        self.connection.close()
        self._last_words.close()
        Path(self._log_name).unlink(missing_ok=True)

    def _cause_of_death(self) -> Failure:
        words, code = self._last_words.read(), self._process.exitcode
        frames = re.findall(r'File "([^"<]+)", line (\d+) in (?!_watch_parent)', words)
        own = [(Path(file).name, line) for file, line in frames if not _is_library(Path(file))]
        place = f" ({own[0][0]}, line {own[0][1]})" if own else ""
        if words.startswith("Timeout"):
            return Failure("timeout", f"no result within {self._bounds.timeout:g} s{place}")
        if code is None or code >= 0:
            return Failure("error", f"the process exited with status {code} in the middle of its work")
        if code == -9:
            return Failure("error", "the process was killed (SIGKILL), most likely for running out of memory")
        name = signal.Signals(-code).name if -code in set(signal.Signals) else f"signal {-code}"
        return Failure("error", f"the interpreter crashed with {name}{place}")


def _is_library(file: Path) -> bool:
    return file.is_relative_to(Path(os.__file__).parent) or file.is_relative_to(Path(__file__).parents[1])


def _serve(connection: Connection, store: Store, bounds: Bounds, log_name: str, parent: int) -> None:
    _detach(parent)
    _limit_memory(bounds.memory)
    last_words = Path(log_name).open("w")  # noqa: SIM115 - it must be open when the process dies
    with suppress(OSError):
        Path(log_name).unlink()  # so that nothing is left if both processes are killed
    faulthandler.enable(last_words, all_threads=False)

    def alarm(spent: float | None) -> None:
        """The watchdog is a thread in C, so it fires even while a plugin holds the GIL."""
        if spent is None or bounds.timeout is None:
            faulthandler.cancel_dump_traceback_later()
        else:
            faulthandler.dump_traceback_later(max(bounds.timeout - spent, 1e-3), file=last_words, exit=True)

    class Forwarder(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            connection.send(_Remark(record.levelno, record.getMessage()))

    store.alarm = alarm if bounds.timeout else None
    log.handlers, log.propagate = [Forwarder()], False
    log.setLevel(logging.INFO)
    with suppress(EOFError, OSError):
        while (task := connection.recv()) is not None:
            connection.send(_attempt(task, store))
    store.close()
    os._exit(0)  # without waiting for threads that a plugin left running


def _attempt(task: Task, store: Store) -> Any:
    try:
        return task.run(store)
    except PluginError as error:
        return Failure(error.status, str(error))
    except BaseException as error:
        return Failure("error", describe(error))
    finally:
        with suppress(Exception):
            sys.stdout.flush()


def _detach(parent: int) -> None:
    """Keep prints off standard output, leave Ctrl-C to the parent, and never outlive it."""
    os.dup2(2, 1)
    sys.stdout = sys.stderr = os.fdopen(2, "w", buffering=1, errors="backslashreplace", closefd=False)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(os, "setpgid"):
        os.setpgid(0, 0)
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        with suppress(OSError):
            Path("/proc/self/oom_score_adj").write_text("1000")  # when memory runs out, take a worker
    else:
        threading.Thread(target=_watch_parent, daemon=True).start()
    if os.name == "posix" and os.getppid() != parent:
        os._exit(1)


def _watch_parent() -> None:
    while (parent := multiprocessing.parent_process()) and parent.is_alive():
        time.sleep(0.2)
    os._exit(1)


def _limit_memory(gigabytes: float | None) -> None:
    if gigabytes and sys.platform != "win32":
        import resource

        with suppress(ValueError):  # a lower hard limit stands
            resource.setrlimit(resource.RLIMIT_DATA, (int(gigabytes * 1e9), int(gigabytes * 1e9)))

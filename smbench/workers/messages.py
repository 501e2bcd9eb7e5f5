"""What a worker sends to the process that started it.

Each task ends with exactly one message: its result, or a `Failure`. Before that, the worker may
send any of the other messages here. `Worker`, in `workers.py`, reads them.
"""

import sys
from contextlib import suppress
from typing import Any, NamedTuple, Protocol

from smbench.base.errors import PluginError, describe
from smbench.workers.store import Store
from smbench.workers.tasks import Task


class PipeEnd(Protocol):
    """A connection of `multiprocessing`, whose class differs on Windows."""

    def send(self, obj: Any) -> None: ...

    def send_bytes(self, buf: bytes) -> None: ...

    def recv(self) -> Any: ...

    def fileno(self) -> int: ...


class Failure(NamedTuple):
    """Stands in place of the result of a task that failed."""

    status: str
    """The status that its row gets: "error", "invalid" or "timeout"."""
    message: str


class LogMessage(NamedTuple):
    """Something that was logged in the worker, for its parent to log."""

    level: int
    text: str


class ProgressReport(NamedTuple):
    """The share of its present call that a plugin says it has done."""

    share: float


class ProcessGroup(NamedTuple):
    """Says that tasks run in this process group, which must be killed to stop one midway."""

    id: int


class Retiring:
    """Says that the worker cannot run another task after the present one."""


def attempt(task: Task, store: Store) -> Any:
    """Run a task, and return its result or its `Failure`."""
    try:
        return task.run(store)
    except BaseException as error:
        return failure_of(error)
    finally:
        with suppress(Exception):
            sys.stdout.flush()  # the process may be killed before it would do so itself


def failure_of(error: BaseException) -> Failure:
    """Return the `Failure` that reports an exception."""
    if isinstance(error, PluginError):
        return Failure(error.status, str(error))
    return Failure("error", describe(error))

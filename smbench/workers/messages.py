"""What a worker sends to the process that started it, besides the results of tasks."""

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
    status: str
    message: str


class Remark(NamedTuple):
    level: int
    text: str


class ProgressReport(NamedTuple):
    share: float


class ProcessGroup(NamedTuple):
    """Tasks now run in this group of processes, which must be ended if the worker is in the middle of one."""

    id: int


class Retiring:
    """The worker cannot run another task after the present one."""


def attempt(task: Task, store: Store) -> Any:
    """Run a task, and return its result or its `Failure`."""
    try:
        return task.run(store)
    except BaseException as error:
        return failure_of(error)
    finally:
        with suppress(Exception):
            sys.stdout.flush()


def failure_of(error: BaseException) -> Failure:
    if isinstance(error, PluginError):
        return Failure(error.status, str(error))
    return Failure("error", describe(error))

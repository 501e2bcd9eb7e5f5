"""Where tasks run: in worker processes, or in this one."""

from collections.abc import Callable
from multiprocessing.connection import wait
from typing import Any, Protocol, TypeVar, cast

from smbench.compiler import Stopwatch
from smbench.errors import InputError, PluginError
from smbench.execution import workers
from smbench.execution.store import Store
from smbench.execution.tasks import Task
from smbench.execution.workers import Bounds, Failure, Worker

Result = TypeVar("Result")
TICK = 0.1  # seconds between signs of life


class Executor(Protocol):
    @property
    def slots(self) -> int:
        """How many tasks may be under way at once."""

    def start(self, ticket: int, task: Task) -> None: ...

    def collect(self) -> list[tuple[int, Any]]:
        """Wait a moment at most, and return the finished tickets, each with its result or `Failure`."""

    def close(self) -> None: ...


class LocalExecutor:
    """Starts workers as they are needed. It has no threads, so forking a replacement is safe."""

    def __init__(self, store: Store, bounds: Bounds, slots: int) -> None:
        self.slots = slots
        self._store, self._bounds = store, bounds
        self._idle: list[Worker] = []
        self._busy: dict[Worker, int] = {}

    def start(self, ticket: int, task: Task) -> None:
        while self._idle and not self._idle[-1].alive:
            self._idle.pop().stop()
        worker = self._idle.pop() if self._idle else Worker(self._store, self._bounds)
        self._busy[worker] = ticket
        worker.send(task)

    def collect(self) -> list[tuple[int, Any]]:
        ready = wait([worker.connection for worker in self._busy], TICK)
        finished = []
        for worker in [worker for worker in self._busy if worker.connection in ready or not worker.alive]:
            for result in worker.poll():
                finished.append((self._busy.pop(worker), result))
                self._idle.append(worker)  # if it has stopped, `start` replaces it
        return finished

    def close(self) -> None:
        for worker in (*self._busy, *self._idle):
            worker.stop(idle=worker not in self._busy)


class InlineExecutor:
    """For debugging: no isolation and no timeout."""

    slots = 1

    def __init__(self, store: Store) -> None:
        self._store = store
        self._finished: list[tuple[int, Any]] = []

    def start(self, ticket: int, task: Task) -> None:
        try:
            self._finished.append((ticket, task.run(self._store)))
        except PluginError as error:
            self._finished.append((ticket, Failure(error.status, str(error))))

    def collect(self) -> list[tuple[int, Any]]:
        finished, self._finished = self._finished, []
        return finished

    def close(self) -> None:
        self._store.close()


def call_apart(function: Callable[[], Result], bounds: Bounds) -> Result:
    """Call a closure in a forked process, turning a crash or a hang into a `PluginError`.

    Where processes cannot be forked, no closure can reach one, and it is called here.
    """
    if workers.START_METHOD != "fork":
        return function()
    worker = Worker(Store(errand=function), bounds)
    try:
        worker.send(_Errand())
        while not (finished := worker.poll(TICK)):
            pass
    finally:
        worker.stop()
    if isinstance(result := finished[0], Failure):
        raise PluginError(result.message, result.status)
    if isinstance(result, InputError):
        raise result
    return cast(Result, result)


class _Errand:
    def run(self, store: Store) -> Any:
        try:
            with Stopwatch(store.alarm):
                return store.errand()
        except InputError as error:
            return error

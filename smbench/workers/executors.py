"""Where tasks run: in worker processes, or in this one."""

import logging
from collections.abc import Callable
from contextlib import ExitStack
from multiprocessing.connection import wait
from typing import Any, Protocol, TypeVar, cast

from smbench.base.errors import InputError, PluginError
from smbench.base.stopwatch import Stopwatch
from smbench.registry.scopes import Scope
from smbench.workers.launching import Launcher
from smbench.workers.messages import Failure
from smbench.workers.pickled_function import PickledFunction
from smbench.workers.serving import Bounds
from smbench.workers.store import Store
from smbench.workers.tasks import Task
from smbench.workers.workers import Worker, WorkerPool

log = logging.getLogger("smbench")
Result = TypeVar("Result")
TICK = 0.1  # seconds between signs of life


class Executor(Protocol):
    @property
    def slots(self) -> int:
        """How many tasks may be under way at once."""

    @property
    def breadth(self) -> int:
        """Among how many to share work out: more than the slots, if further workers are expected."""

    def start(self, ticket: int, task: Task) -> None: ...

    def collect(self) -> list[tuple[int, Any]]:
        """Wait a moment at most, and return the finished tickets, each with its result or `Failure`."""

    def close(self) -> None: ...


class LocalExecutor:
    """Starts workers as they are needed. It has no threads, which would rule out forking them."""

    def __init__(self, launcher: Launcher, slots: int) -> None:
        self.slots = self.breadth = slots
        self._pool = WorkerPool(launcher)
        self._busy: dict[Worker, int] = {}

    def start(self, ticket: int, task: Task) -> None:
        worker = self._pool.take(task)
        self._busy[worker] = ticket
        worker.send(task)

    def collect(self) -> list[tuple[int, Any]]:
        ready = wait([worker.connection for worker in self._busy], TICK)
        finished = []
        for worker in [
            one
            for one in self._busy
            if one.connection in ready or not one.alive or one.is_too_large
        ]:
            for result in worker.poll():
                finished.append((self._busy.pop(worker), result))
                self._pool.give_back(worker)  # if it has stopped, the pool replaces it
        return finished

    def close(self) -> None:
        self._pool.close()


class InlineExecutor:
    """For debugging: no isolation and no timeout."""

    slots = breadth = 1

    def __init__(self, store: Store) -> None:
        self._store = store
        self._finished: list[tuple[int, Any]] = []
        self._watching = ExitStack()
        self._watching.enter_context(store.watching_modules())

    def start(self, ticket: int, task: Task) -> None:
        try:
            self._finished.append((ticket, task.run(self._store)))
        except PluginError as error:
            self._finished.append((ticket, Failure(error.status, str(error))))

    def collect(self) -> list[tuple[int, Any]]:
        finished, self._finished = self._finished, []
        return finished

    def close(self) -> None:
        self._watching.close()
        self._store.release()


def call_apart(
    function: Callable[[], Result],
    scope: Scope,
    bounds: Bounds,
    kernels: frozenset[str] = frozenset(),
) -> Result:
    """Call a closure in a worker, turning a crash or a hang into a `PluginError`. ``scope`` is that of its plugin."""
    store = Store(single_call=function, single_scope=scope)
    result = run_apart(_SingleCall(), Launcher(store, bounds, kernels))
    if isinstance(result, InputError):
        raise result
    return cast(Result, result)


def run_apart(task: Task, launcher: Launcher) -> Any:
    """Run one task in a worker of its own; or here, if no worker can be handed its functions."""
    if obstacle := launcher.obstacle():
        log.warning("%s, so it runs in this process, with no timeout", obstacle)
        return task.run(launcher.store)
    worker = Worker(launcher)
    try:
        worker.send(task)
        while not (finished := worker.poll(TICK)):
            pass
        worker.stop(idle=True)
    finally:
        worker.stop()  # at once, if the wait was interrupted
    if isinstance(result := finished[0], Failure):
        raise PluginError(result.message, result.status)
    return result


class _SingleCall:
    def run(self, store: Store) -> Any:
        with store.single_scope.loading():
            single_call = store.single_call
            if isinstance(single_call, PickledFunction):
                single_call = single_call.open()
            assert callable(single_call)
            try:
                with Stopwatch(store.alarm):
                    return single_call()
            except InputError as error:
                return error

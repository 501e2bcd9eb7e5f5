"""Where tasks run: in worker processes, or in this one.

An *executor* starts tasks and collects their results, for the `Scheduler`. Each task comes with a
*ticket*, a number by which its result is known, and takes up one of the executor's *slots*.
`LocalExecutor` is the usual executor, `InlineExecutor` is for ``--debug``, and the one for Dask is
in `cluster.py`.

`run_in_new_worker` and `call_apart` need no scheduler. They run one thing in a worker of its own,
such as a user's source of graphs, and wait for it.
"""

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

TICK_SECONDS = 0.1
"""The most seconds to wait for a result at a time, before showing progress and checking workers."""


class Executor(Protocol):
    """Something that runs tasks."""

    @property
    def slots(self) -> int:
        """How many tasks may be under way at once."""

    @property
    def breadth(self) -> int:
        """For how many slots to cut work into tasks.

        This equals `slots`, unless a cluster's workers have yet to start. Then it is larger.
        """

    def start(self, ticket: int, task: Task) -> None:
        """Start a task. `collect` returns its result with the same ``ticket``."""

    def collect(self) -> list[tuple[int, Any]]:
        """Wait a moment at most. Return the finished tickets, each with its result or `Failure`."""

    def close(self) -> None:
        """Stop the tasks that are under way, and free what the executor holds."""


class LocalExecutor:
    """The `Executor` that runs tasks in worker processes on this machine, ``slots`` at a time.

    It starts workers as they are needed. It uses no threads, which would rule out forking them.
    """

    def __init__(self, launcher: Launcher, slots: int) -> None:
        self.slots = slots
        self.breadth = slots
        self._pool = WorkerPool(launcher)
        self._tickets: dict[Worker, int] = {}
        """For each busy worker, the ticket of its task."""

    def start(self, ticket: int, task: Task) -> None:
        """Send a task to a worker that may run it."""
        worker = self._pool.take(task)
        self._tickets[worker] = ticket
        worker.send(task)

    def collect(self) -> list[tuple[int, Any]]:
        """Wait a moment at most. Return the finished tickets, each with its result or `Failure`."""
        readable = wait([worker.connection for worker in self._tickets], TICK_SECONDS)
        with_news = [
            worker
            for worker in self._tickets
            if worker.connection in readable or not worker.alive or worker.is_too_large
        ]

        finished = []
        for worker in with_news:
            for result in worker.poll():  # one result, or none yet
                ticket = self._tickets.pop(worker)
                finished.append((ticket, result))
                self._pool.give_back(worker)  # if it has stopped, the pool replaces it
        return finished

    def close(self) -> None:
        """End all workers."""
        self._pool.close()


class InlineExecutor:
    """The `Executor` for debugging. It runs tasks in this process, with no isolation or timeout."""

    slots = 1
    breadth = 1

    def __init__(self, store: Store) -> None:
        self._store = store
        self._finished: list[tuple[int, Any]] = []
        self._watching_modules = ExitStack()
        self._watching_modules.enter_context(store.watching_modules())

    def start(self, ticket: int, task: Task) -> None:
        """Run a task to its end, and keep its result for `collect`."""
        try:
            result = task.run(self._store)
        except PluginError as error:
            result = Failure(error.status, str(error))
        self._finished.append((ticket, result))

    def collect(self) -> list[tuple[int, Any]]:
        """Return the tickets and results of the tasks that have run since the last call."""
        finished = self._finished
        self._finished = []
        return finished

    def close(self) -> None:
        """Stop recording the use of modules, and free the store's memory."""
        self._watching_modules.close()
        self._store.release()


def call_apart(
    function: Callable[[], Result],
    scope: Scope,
    bounds: Bounds,
    kernels: frozenset[str] = frozenset(),
) -> Result:
    """Call a function in a new worker, and return its result.

    An `InputError` that it raises is raised again here. Any other error, a crash or a timeout
    becomes a `PluginError`.

    Args:
        function: It takes no arguments, and may be a closure.
        scope: The scope of the plugin that it calls.
        bounds: The worker's limits on time and memory.
        kernels: The names of the kernels to load before the worker is forked.
    """
    store = Store(single_call=function, single_scope=scope)
    result = run_in_new_worker(_SingleCall(), Launcher(store, bounds, kernels))
    if isinstance(result, InputError):
        raise result
    return cast(Result, result)


def run_in_new_worker(task: Task, launcher: Launcher) -> Any:
    """Run one task in a worker of its own, and return its result. A failure raises `PluginError`.

    If no worker can be handed the store's functions, the task runs in this process, with a warning.
    """
    if obstacle := launcher.obstacle():
        log.warning("%s, so it runs in this process, with no timeout", obstacle)
        return task.run(launcher.store)

    worker = Worker(launcher)
    try:
        worker.send(task)
        finished: list[Any] = []
        while not finished:
            finished = worker.poll(TICK_SECONDS)
        worker.stop(idle=True)
    finally:
        worker.stop()  # kills it at once if the wait was interrupted, and otherwise does nothing

    (result,) = finished
    if isinstance(result, Failure):
        raise PluginError(result.message, result.status)
    return result


class _SingleCall:
    """The task of `call_apart`.

    The function is in the store, and not in the task, because tasks are always pickled. A forked
    worker inherits the store, so it can also call a function that cannot be pickled.
    """

    def run(self, store: Store) -> Any:
        with store.single_scope.loading():
            function = store.single_call
            if isinstance(function, PickledFunction):
                function = function.open()
            assert callable(function)
            try:
                with Stopwatch(store.alarm):
                    return function()
            except InputError as error:
                return error  # raised here, it would come back as a failure of the plugin

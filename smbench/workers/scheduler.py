"""Driving many jobs over one executor.

A *job* is a generator. It yields a list of tasks, and is then sent the list of their results. If
one of them fails, a `PluginError` is thrown into it instead. What it returns is its result::

    def job():
        (plans,) = yield [Build(...)]
        (scores,) = yield [Score(...)]
        return ...

So the logic of a cell reads from top to bottom, while the tasks of several cells keep every worker
busy. Equal `Optimum` tasks are run only once, and their result goes to every job that asks.

In this module, a *batch* is one such list of tasks, and has nothing to do with tests. A *slot* is
room for one task in the executor, and a *ticket* is the number by which a task's result is known.
"""

import heapq
import itertools
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, Generic, TypeAlias, TypeVar

from smbench.base.errors import PluginError
from smbench.workers.executors import Executor
from smbench.workers.messages import Failure
from smbench.workers.tasks import Optimum, Task

Result = TypeVar("Result")
Job: TypeAlias = Generator[list[Task], list[Any], Result]

_JOBS_PER_SLOT = 3
"""How many jobs are under way for each slot. More keep the workers busier, but hold more memory."""

_TYPICAL_BATCHES = 3
"""A job's number of batches is not known ahead. For progress we guess a short and two long ones."""
_MOST_PROGRESS = 0.9
"""The progress at which a job stays until it really ends."""


@dataclass(eq=False)
class _Request:
    """A task that one or more jobs have asked for."""

    task: Task
    waiters: list["_ActiveJob[Any]"] = field(default_factory=list)
    """The jobs that still wait for it."""
    is_done: bool = False
    result: Any = None
    """Once it is done, its result or its `Failure`."""


@dataclass(eq=False)
class _ActiveJob(Generic[Result]):
    """A job that has been taken up, and has not ended."""

    number: int
    """Its position among all jobs."""
    job: Job[Result]
    requests: list[_Request] = field(default_factory=list)
    """Those of its present batch."""
    unfinished: int = 0
    """How many of those are not done."""
    batches: int = 0
    """How many batches it has yielded."""

    @property
    def progress(self) -> float:
        """A guess at the share of its work that is done."""
        unfinished_share = self.unfinished / max(1, len(self.requests))
        batches_done = self.batches - unfinished_share
        share = batches_done / _TYPICAL_BATCHES
        return max(0.0, min(share, _MOST_PROGRESS))


class Scheduler(Generic[Result]):
    """Runs jobs whose results are of the type ``Result``. It does not close its executor."""

    def __init__(self, executor: Executor) -> None:
        self._executor = executor
        self._tickets = itertools.count()

        self._active: set[_ActiveJob[Result]] = set()
        self._ready: list[_ActiveJob[Result]] = []
        """The active jobs that can go on: they are new, or their batch is done or has failed."""

        self._queue: list[tuple[int, int, _Request]] = []
        """A heap of ``(job's number, ticket, request)``, for the requests that wait for a slot.

        So earlier jobs go first, and end and are saved sooner.
        """
        self._started: dict[int, _Request] = {}
        """By ticket, the requests that the executor is working on."""
        self._optimum_requests: dict[Optimum, _Request] = {}
        """The requests that jobs share. They are kept when done, for later jobs."""

    def run(self, jobs: Iterable[Job[Result]], tick: Callable[[float], None]) -> Iterator[Result]:
        """Yield each job's result as it ends, which need not be in the order of ``jobs``.

        ``tick`` is called often with the progress of the unfinished jobs. For example, it gets 1.5
        if three of them are half done.
        """
        numbered_jobs = enumerate(jobs)
        while True:
            self._take_up_jobs(numbered_jobs)
            if not self._active:
                return

            while self._ready:
                yield from self._advance(self._ready.pop(0))
                self._start_tasks()

            if self._started:
                for ticket, result in self._executor.collect():
                    self._finish(self._started.pop(ticket), result)
                self._start_tasks()
            tick(sum(active.progress for active in self._active))

    def _take_up_jobs(self, numbered_jobs: Iterator[tuple[int, Job[Result]]]) -> None:
        """Make as many further jobs active as there is room for."""
        room = _JOBS_PER_SLOT * self._executor.slots - len(self._active)
        for number, job in itertools.islice(numbered_jobs, max(0, room)):
            active = _ActiveJob(number, job)
            self._ready.append(active)
            self._active.add(active)

    def _advance(self, active: _ActiveJob[Result]) -> Iterator[Result]:
        """Resume a job, and queue its next batch. If it ends instead, yield its result."""
        results = [request.result for request in active.requests if request.is_done]
        failure = next((result for result in results if isinstance(result, Failure)), None)
        try:
            if failure:
                tasks = active.job.throw(PluginError(failure.message, failure.status))
            elif active.batches:
                tasks = active.job.send(results)
            else:
                tasks = next(active.job)
        except StopIteration as end:
            self._active.remove(active)
            active.requests = []
            yield end.value
            return

        active.requests = [self._request(task, active) for task in tasks]
        active.unfinished = sum(not request.is_done for request in active.requests)
        active.batches += 1
        if not active.unfinished:
            self._ready.append(active)

    def _request(self, task: Task, active: _ActiveJob[Result]) -> _Request:
        """Return the request for a job's task, which is queued unless an equal one is shared."""
        request = self._optimum_requests.get(task) if isinstance(task, Optimum) else None
        if request is None:
            request = _Request(task)
            heapq.heappush(self._queue, (active.number, next(self._tickets), request))
            if isinstance(task, Optimum):
                self._optimum_requests[task] = request
        if not request.is_done:
            request.waiters.append(active)
        return request

    def _start_tasks(self) -> None:
        """Fill the executor's free slots from the queue."""
        while self._queue and len(self._started) < self._executor.slots:
            _, ticket, request = heapq.heappop(self._queue)
            # A request has no waiter if its job has failed meanwhile. A shared one must run all the
            # same, as a later job may come to wait for it.
            if request.waiters or isinstance(request.task, Optimum):
                self._started[ticket] = request
                self._executor.start(ticket, request.task)

    def _finish(self, request: _Request, result: Any) -> None:
        """Record a task's result, and mark the jobs as ready that can go on."""
        request.result = result
        request.is_done = True
        has_failed = isinstance(result, Failure)

        waiters = request.waiters
        request.waiters = []
        for active in waiters:
            active.unfinished -= 1
            if has_failed:
                # The job hears of the failure at once, and waits for its other tasks no more.
                for other in active.requests:
                    other.waiters = [waiter for waiter in other.waiters if waiter is not active]
            if has_failed or not active.unfinished:
                self._ready.append(active)

        if has_failed and isinstance(request.task, Optimum):
            del self._optimum_requests[request.task]  # so that later jobs try again

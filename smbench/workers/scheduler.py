"""Driving many jobs over one executor.

A job is a generator: it yields a list of tasks, and is sent their results or thrown the first failure. So
a cell's logic reads from top to bottom, while the tasks of several cells keep every worker busy.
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


@dataclass(eq=False)
class _Request:
    task: Task
    waiters: list["_Running[Any]"] = field(default_factory=list)
    outcome: list[Any] = field(default_factory=list)
    """Empty until the task is done."""


@dataclass(eq=False)
class _Running(Generic[Result]):
    number: int
    job: Job[Result]
    requests: list[_Request] = field(default_factory=list)
    outstanding: int = 0
    batches: int = 0

    @property
    def progress(self) -> float:
        """A guess, since a job decides its length as it goes: a short first batch, then two long ones."""
        done = self.batches - self.outstanding / max(1, len(self.requests))
        return max(0.0, done / 3 if done < 2.7 else 0.9)


class Scheduler(Generic[Result]):
    def __init__(self, executor: Executor) -> None:
        self._executor = executor
        self._active: set[_Running[Result]] = set()
        self._ready: list[_Running[Result]] = []
        self._queue: list[
            tuple[int, int, _Request]
        ] = []  # earlier jobs first, so that they end and are saved
        self._started: dict[int, _Request] = {}
        self._shared: dict[Optimum, _Request] = {}
        self._tickets = itertools.count()

    def run(self, jobs: Iterable[Job[Result]], tick: Callable[[float], None]) -> Iterator[Result]:
        """Yield each job's result as it ends. ``tick`` hears how far the unfinished ones are."""
        waiting = enumerate(jobs)
        while True:
            for number, job in itertools.islice(
                waiting, max(0, 3 * self._executor.slots - len(self._active))
            ):
                self._ready.append(_Running(number, job))
                self._active.add(self._ready[-1])
            if not self._active:
                return
            while self._ready:
                yield from self._advance(self._ready.pop(0))
                self._dispatch()
            if self._started:
                for ticket, result in self._executor.collect():
                    self._settle(self._started.pop(ticket), result)
                self._dispatch()
            tick(sum(running.progress for running in self._active))

    def _advance(self, running: _Running[Result]) -> Iterator[Result]:
        results = [result for request in running.requests for result in request.outcome]
        failure = next((result for result in results if isinstance(result, Failure)), None)
        try:
            if failure:
                tasks = running.job.throw(PluginError(failure.message, failure.status))
            else:
                tasks = running.job.send(results) if running.batches else next(running.job)
        except StopIteration as end:
            self._active.remove(running)
            running.requests = []
            yield end.value
            return
        running.requests = [self._request(task, running) for task in tasks]
        running.outstanding = sum(not request.outcome for request in running.requests)
        running.batches += 1
        if not running.outstanding:
            self._ready.append(running)

    def _request(self, task: Task, running: _Running[Result]) -> _Request:
        request = self._shared.get(task) if isinstance(task, Optimum) else None
        if request is None:
            request = _Request(task)
            heapq.heappush(self._queue, (running.number, next(self._tickets), request))
            if isinstance(task, Optimum):
                self._shared[task] = request
        if not request.outcome:
            request.waiters.append(running)
        return request

    def _dispatch(self) -> None:
        while self._queue and len(self._started) < self._executor.slots:
            _, ticket, request = heapq.heappop(self._queue)
            if request.waiters or isinstance(
                request.task, Optimum
            ):  # else its job has failed meanwhile
                self._started[ticket] = request
                self._executor.start(ticket, request.task)

    def _settle(self, request: _Request, result: Any) -> None:
        request.outcome.append(result)
        waiters, request.waiters = request.waiters, []
        for running in waiters:
            running.outstanding -= 1
            if isinstance(result, Failure):
                for other in running.requests:
                    other.waiters = [waiter for waiter in other.waiters if waiter is not running]
            if isinstance(result, Failure) or not running.outstanding:
                self._ready.append(running)
        if isinstance(result, Failure) and isinstance(request.task, Optimum):
            del self._shared[request.task]  # later cells try again

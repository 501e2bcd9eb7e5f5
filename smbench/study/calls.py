"""Getting a row's repeats or trials from its algorithm, and timing it.

A measurement in `measure.py` asks a `Calls` object for ever more repeats of a sparsifier, or trials
of an adaptive algorithm, and does not care where they come from. There are four kinds:

- `Calls` itself has plans that are given, and `ReplayedCalls` has batches that are given.
- `SharedCalls` calls a built-in algorithm, in the workers that all rows share.
- `IsolatedCalls`, in `isolated_calls.py`, calls a user's algorithm in processes of its own.

The method ``up_to`` is a *job*: a generator that yields tasks and is sent their results, as
`workers/scheduler.py` explains. A ``stream`` is the trials' random stream, or ``None`` under
``--exact``. An adaptive algorithm is then called once for each *course*, which is one way in which
the outcomes of its tests can go.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from smbench.problem.batches import Batches
from smbench.study.cells import Cell
from smbench.study.context import Context
from smbench.workers.calling import Answer, Call
from smbench.workers.columns import Columns
from smbench.workers.judging import Built, Played
from smbench.workers.scheduler import Job
from smbench.workers.tasks import Build, Play, Replay, Task

# These guesses decide only how work is cut into tasks, and so move no result.
_SECONDS_PER_EDGE = 2e-8
"""Checking one plan takes this long for each edge of the graph."""
SECONDS_PER_TRIAL = 1e-4
"""The time to draw a trial, and to score an adaptive algorithm's tests in it."""


class Times(NamedTuple):
    """The fields of a row that hold seconds."""

    seconds: float
    """What a typical call takes."""
    setup_seconds: float
    """What is spent once in each process, such as the time by which the first call is slower."""


def times_of(*all_calls: Columns[Any]) -> Times:
    """Return the time of a typical call, and how much longer a process's first call takes.

    The typical time is the mean of the calls that were not first in their process. If all were
    first, it is the mean of all. The records may be `Built`, `Played` or `Answer`.
    """
    first_seconds = []
    later_seconds = []
    for calls in all_calls:
        pairs = zip(calls.column("seconds"), calls.column("is_first"), strict=True)
        for seconds, is_first in pairs:
            if is_first:
                first_seconds.append(seconds)
            else:
                later_seconds.append(seconds)
    typical = float(np.mean(later_seconds or first_seconds))
    if not first_seconds:
        return Times(typical, 0.0)
    first_extra = float(np.mean(first_seconds)) - typical
    return Times(typical, max(0.0, first_extra))


class Calls:
    """The calls behind one row. This base class makes none, and holds the plans that are given."""

    def __init__(self, done: Sequence[Built] = (), *, is_played: bool = False) -> None:
        self.done: Columns[Any] = Columns(Played) if is_played else Columns(Built, done)
        """A `Built` for each repeat so far, or a `Played` for each trial."""
        self.is_unrepeatable = False
        """Whether the algorithm chose other tests when a call was made again."""

    def up_to(self, count: int, beside: list[Task]) -> Job[list[Any]]:
        """Extend `done` to ``count`` entries, and return the results of the tasks ``beside``.

        Those tasks are the caller's own. They are passed in so that they run at the same time.
        """
        return (yield beside)

    def times(self) -> Times:
        """Return the row's times, from the calls so far."""
        return times_of(self.done)


class ReplayedCalls(Calls):
    """The calls of an adaptive algorithm whose batches were saved, as in `Measured.batches`."""

    def __init__(
        self, context: Context, call: Call, stream: int | None, batches: Sequence[list[Batches]]
    ) -> None:
        super().__init__(is_played=True)
        mean_courses = sum(map(len, batches)) / len(batches)
        seconds_each = SECONDS_PER_TRIAL * mean_courses * call.calls_per_play
        self._tasks: list[Task] = []
        for piece in context.split(range(len(batches)), seconds_each):
            answers = {}
            for number in piece:
                answers[number] = [Answer(course) for course in batches[number]]
            self._tasks.append(Replay(call, stream, answers))

    def up_to(self, count: int, beside: list[Task]) -> Job[list[Any]]:
        """Replay all the batches, whatever ``count`` is. Return the results of ``beside``."""
        results = yield [*beside, *self._tasks]
        for replay in results[len(beside) :]:
            self.done.extend(replay)
        return results[: len(beside)]


class SharedCalls(Calls):
    """The calls of a built-in algorithm, which any shared worker makes and judges in one task."""

    def __init__(self, context: Context, cell: Cell, call: Call, stream: int | None) -> None:
        super().__init__(is_played=cell.is_played)
        self._context = context
        self._cell = cell
        self._call = call
        self._stream = stream

    def up_to(self, count: int, beside: list[Task]) -> Job[list[Any]]:
        """Extend `done` to ``count`` entries, and return the results of the tasks ``beside``."""
        if self.done:
            results_beside = yield beside
        else:
            # The first call goes alone. It shows what the others will cost, and if the algorithm
            # hangs, that costs only one timeout.
            first_result, *results_beside = yield [self._task(range(1)), *beside]
            self.done.extend(first_result)

        pieces = self._context.split(range(len(self.done), count), self._seconds_each())
        results = yield [self._task(piece) for piece in pieces]
        for result in results:
            self.done.extend(result)
        return results_beside

    def _task(self, numbers: range) -> Task:
        if self._cell.is_played:
            return Play(self._call, self._stream, numbers)
        return Build(self._call, numbers)

    def _seconds_each(self) -> float:
        """Return a guess at the time of one repeat or trial, from that of the first."""
        first = self.done[0]
        if isinstance(first, Built):
            return first.seconds + self._cell.problem.graph.m * _SECONDS_PER_EDGE
        courses = len(first.batches)
        return float((first.seconds + SECONDS_PER_TRIAL) * courses * self._call.calls_per_play)

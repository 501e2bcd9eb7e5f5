"""Getting a row's repeats or trials from its algorithm, and timing it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from smbench.problem.batches import Batches, sorted_within_batches
from smbench.problem.rules.rules import Ruleset
from smbench.study.cells import Cell
from smbench.study.context import Context
from smbench.workers.calling import Answer, Call, HandedIn, HandIn
from smbench.workers.judging import Built, Played
from smbench.workers.scheduler import Job
from smbench.workers.tasks import Build, CheckPlans, Play, Replay, Task

_SECONDS_AN_EDGE = 2e-8  # of the graph, to check a plan
_SECONDS_A_TRIAL = 2e-4  # to draw it, and to score an adaptive algorithm's tests in it
_PROCESS_SECONDS = (
    0.05  # by which a task of a user's algorithm is dearer, with a margin, as it starts a process
)
_FIRST_TASK_SECONDS = 0.3  # a row that takes no longer is not worth sharing out
_QUICK_SECONDS = 0.005  # a call that takes less than starting a process
_TOLERATED_SHARE = (
    0.25  # of a row's only call that may be a first call's cost, before a second call is timed
)
_MOST_SECONDS_AGAIN = 3.0  # a longer call is never made again just to be timed
_ALWAYS_FRESH = 12  # so many of an algorithm's rows have new processes, as so few forks take no time worth saving
_SPOT_CHECK_EVERY = 16  # of later rows, whose processes only seem unchanged, one in so many is held against a new one


class Times(NamedTuple):
    """The fields of a row that hold seconds."""

    seconds: float
    setup_seconds: float


class Calls:
    """The calls behind one row. This base class makes none, and serves rows whose results are given."""

    def __init__(self, done: Sequence[Built] = ()) -> None:
        self.done: list[Any] = list(done)
        """A `Built` for each repeat, or a `Played` for each trial."""
        self.is_unrepeatable = False

    def up_to(self, count: int, beside: list[Task]) -> Job[list[Any]]:
        """Extend `done` to ``count`` entries. Meanwhile run the tasks ``beside``, and return their results."""
        return (yield beside)

    def times(self) -> Times:
        return _times_of(self.done)


class ReplayedCalls(Calls):
    """Those of an adaptive algorithm whose batches were saved. ``batches`` are as in `Measured.batches`."""

    def __init__(
        self, context: Context, call: Call, stream: int | None, batches: Sequence[list[Batches]]
    ) -> None:
        super().__init__()
        self._tasks: list[Task] = []
        plays_each = sum(map(len, batches)) / len(batches)
        for piece in context.split(range(len(batches)), _SECONDS_A_TRIAL * plays_each):
            answers = {number: [Answer(play) for play in batches[number]] for number in piece}
            self._tasks.append(Replay(call, stream, answers))

    def up_to(self, count: int, beside: list[Task]) -> Job[list[Any]]:
        results = yield [*beside, *self._tasks]
        self.done = [played for piece in results[len(beside) :] for played in piece]
        return results[: len(beside)]


def _times_of(calls: Sequence[Built | Played | Answer]) -> Times:
    """A typical call is the mean of those that were not the first in their process, if there are any."""
    first = [call.seconds for call in calls if call.is_first]
    later = [call.seconds for call in calls if not call.is_first]
    typical = float(np.mean(later or first))
    first_extra = float(np.mean(first)) - typical if first else 0.0
    return Times(typical, max(0.0, first_extra))


def calls_for(
    context: Context, cell: Cell, call: Call, stream: int | None, *, is_final: bool
) -> Calls:
    """``is_final`` says whether the row will be reported, and is not just a step of a search."""
    if call.owner:
        return _SeparateCalls(context, cell, call, stream, is_final=is_final)
    return _SharedCalls(context, cell, call, stream)


class _SharedCalls(Calls):
    """Those of a built-in algorithm, which any worker makes and judges."""

    def __init__(self, context: Context, cell: Cell, call: Call, stream: int | None) -> None:
        super().__init__()
        self._context = context
        self._cell = cell
        self._call = call
        self._stream = stream

    def up_to(self, count: int, beside: list[Task]) -> Job[list[Any]]:
        # The first call goes alone: it shows what the others will cost, and a hang costs one timeout.
        first = [] if self.done else [self._task(range(1))]
        results = yield [*first, *beside]
        self.done += results[0] if first else []
        pieces = self._context.split(range(len(self.done), count), self._seconds_each())
        for result in (yield [self._task(piece) for piece in pieces]):
            self.done += result
        return results[len(first) :]

    def _task(self, numbers: range) -> Task:
        if self._cell.configured.algorithm.adaptive:
            return Play(self._call, self._stream, numbers)
        return Build(self._call, numbers)

    def _seconds_each(self) -> float:
        first = self.done[0]
        if isinstance(first, Built):
            return first.seconds + self._cell.problem.graph.m * _SECONDS_AN_EDGE
        return float((first.seconds + _SECONDS_A_TRIAL) * len(first.batches))


class _SeparateCalls(Calls):
    """Those of a user's algorithm. Each task finds it in a fresh process, and other processes judge its tests."""

    def __init__(
        self, context: Context, cell: Cell, call: Call, stream: int | None, *, is_final: bool
    ) -> None:
        super().__init__()
        self._context = context
        self._cell = cell
        self._stream = stream
        self._record = context.track_records[cell.configured.digest]
        self._record.measurements += 1
        may_reuse = self._record.measurements > _ALWAYS_FRESH and self._record.is_repeatable
        self._call = replace(call, may_reuse_process=may_reuse)
        self._is_spot_check = may_reuse and self._record.measurements % _SPOT_CHECK_EVERY == 0
        # Under a debugger, or with a function that collects what it sees, further calls would only confuse.
        self._may_call_again = is_final and not context.study.debug
        self._first: HandedIn | None = None

    def up_to(self, count: int, beside: list[Task]) -> Job[list[Any]]:
        pieces: list[HandedIn] = []
        if self._first is None:
            self._first, *results = yield [self._first_task(count), *beside]
            self._learn_first_cost()
            pieces.append(self._first)
        else:
            results = yield beside
        made = len(self.done) + sum(len(piece.answers) for piece in pieces)
        unjudged = pieces
        if made < count:
            # The first piece is judged meanwhile, so that an invalid plan ends the row before the others are made.
            unjudged = yield from self._judge(pieces, self._later_tasks(range(made, count)))
            pieces = [*pieces, *unjudged]
        late = self._late_call(pieces)
        repetitions = yield from self._judge(
            unjudged, [self._repetition(late[0], pieces)] if late else []
        )
        if late:
            self._compare(late[1], repetitions[0])
        return results

    def _first_task(self, count: int) -> HandIn:
        """It shows what the other calls will cost, and a hang costs one timeout."""
        again_below = 0.0
        if self._may_call_again:
            again_below = min(self._record.first_call_cost / _TOLERATED_SHARE, _MOST_SECONDS_AGAIN)
        return HandIn(self._call, self._stream, range(count), _FIRST_TASK_SECONDS, again_below)

    def _first_times(self) -> Times:
        assert self._first
        return _times_of([*self._first.all_answers(), *self._first.again])

    def _learn_first_cost(self) -> None:
        assert self._first
        is_first = self._first.answers[0][0].is_first
        if is_first and (len(self._first.answers) > 1 or self._first.again):
            self._record.first_call_cost = self._first_times().setup_seconds

    def _later_tasks(self, numbers: range) -> list[Task]:
        assert self._first
        times, courses = self._first_times(), len(self._first.answers[0])
        seconds_each = (times.seconds + _SECONDS_A_TRIAL) * courses
        pieces = self._context.split(
            numbers, seconds_each, setup=_PROCESS_SECONDS + times.setup_seconds
        )
        return [HandIn(self._call, self._stream, piece) for piece in pieces]

    def _judge(self, pieces: list[HandedIn], beside: list[Task]) -> Job[list[Any]]:
        """Add some pieces to `done`. Meanwhile run the tasks ``beside``, and return their results."""
        tasks: list[Task] = []
        if self._cell.configured.algorithm.adaptive:
            tasks = [Replay(self._call, self._stream, piece.answers) for piece in pieces]
        elif self._context.has_metrics:
            tasks = [CheckPlans(self._call, piece.answers) for piece in pieces]
        else:  # checking a plan takes less time than the trip to a worker
            problem = self._cell.problem
            limits = problem.limits(self._call.limits)
            answers = (answer for piece in pieces for (answer,) in piece.answers.values())
            self.done += [Built.checked(problem, limits, answer) for answer in answers]
        results = yield [*tasks, *beside]
        for judged in results[: len(tasks)]:
            self.done += judged
        return results[len(tasks) :]

    def _late_call(self, pieces: list[HandedIn]) -> tuple[int, list[Answer]] | None:
        """Return the number and the answers of the call that had most others before it in its process, if any had."""
        if not pieces or not self._may_call_again:
            return None
        longest = max(pieces, key=lambda piece: len(piece.answers))
        number, answers = next(reversed(longest.answers.items()))
        return (number, answers) if len(longest.answers) > 1 or self._is_spot_check else None

    def _repetition(self, number: int, pieces: list[HandedIn]) -> HandIn:
        """A quick call is made twice, as state that alternates may happen to agree at the first."""
        call = replace(self._call, may_reuse_process=False) if self._is_spot_check else self._call
        # The repeated call's own time would mislead: it is the first in its process, and the machine may be busy.
        least_seconds = min(answer.seconds for piece in pieces for answer in piece.all_answers())
        again_below = np.inf if least_seconds < _QUICK_SECONDS else 0.0
        return HandIn(call, self._stream, range(number, number + 1), again_below=again_below)

    def _compare(self, answers: list[Answer], repetition: HandedIn) -> None:
        rules = self._cell.problem.rules
        expected = _tests_in(answers, rules)
        for repeated in *repetition.answers.values(), repetition.again:
            if repeated and _tests_in(repeated, rules) != expected:
                self.is_unrepeatable = True
                self._record.is_repeatable = False

    def times(self) -> Times:
        assert self._first
        seconds, first_extra = _times_of([*self.done, *self._first.again])
        return Times(seconds, first_extra + self._first.setup_seconds)


def _tests_in(answers: Sequence[Answer], rules: Ruleset) -> list[object]:
    """Return the tests of some answers, in a form that is equal wherever the rules see no difference."""
    forms: list[object] = []
    for tests in (answer.tests for answer in answers):
        if not isinstance(tests, Batches):
            forms.append(rules.arrange(tests).tolist())
        elif rules.is_ordered:
            forms.append(tests)
        else:
            forms.append((tests.sizes, sorted_within_batches(*tests).tolist()))
    return forms

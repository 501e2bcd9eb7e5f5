"""Getting a row's repeats or trials from a user's algorithm, and finding out if it keeps state.

The algorithm runs in `HandIn` tasks, each of which finds it as if just set up. The result of one
such task is a *piece* of the row, and other processes judge it. `measure.py` uses `IsolatedCalls`,
which goes through these steps:

1. One task makes calls for a moment. Most rows need no more, and for the others it shows how long
   a call takes.
2. The remaining calls are shared out among further tasks.
3. The calls of one task share a process, so state could pass between them. To find that, a *late
   call*, which had many others before it, is made again in a fresh process. If its tests differ,
   the row is marked as unrepeatable.

After an algorithm's first rows, a process that seems unchanged may serve as a fresh one: see
`workers/snapshots.py`. Some rows are then *spot checks*, whose late call gets a truly new process.

Under ``--exact``, an adaptive algorithm gives an answer for each *course* of a repeat, which is one
way in which the outcomes of its tests can go. Otherwise each repeat or trial has one answer.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from smbench.problem.batches import Batches, sorted_within_batches
from smbench.problem.rules.rules import Ruleset
from smbench.study.calls import SECONDS_PER_TRIAL, Calls, Times, times_of
from smbench.study.cells import Cell
from smbench.study.context import Context
from smbench.workers.calling import Answer, Call, HandedIn, HandIn
from smbench.workers.columns import Columns
from smbench.workers.judging import Built
from smbench.workers.scheduler import Job
from smbench.workers.tasks import CheckPlans, Replay, Task

_PROCESS_SECONDS = 0.05
"""What it costs a task to start a process, with a margin."""
_FIRST_TASK_SECONDS = 0.3
"""How long the first task goes on. A row that takes no longer is not worth sharing out."""
_QUICK_SECONDS = 0.005
"""A call shorter than this takes less time than starting a process, so a second costs little."""

_TOLERATED_SHARE = 0.25
"""The share of a reported time that may be due to a call's being the first in its process.

If a row has only one call, and the share may be larger, that call is made again to be timed.
"""
_MOST_SECONDS_AGAIN = 3.0
"""A longer call is never made again just to be timed."""

_MEASUREMENTS_WITHOUT_REUSE = 12
"""This many of an algorithm's first measurements get new processes, as few forks cost little."""
_SPOT_CHECK_EVERY = 16
"""Of the later measurements, one in this many is a spot check."""


class _LateCall(NamedTuple):
    """The repeat or trial that is made again, with the answers that it gave the first time."""

    number: int
    answers: list[Answer]


class IsolatedCalls(Calls):
    """The calls of a user's algorithm for one row.

    Args:
        stream: The random stream of the trials, or ``None`` under ``--exact``.
        is_final: Whether the row will be reported, and is not just a step of a search.
    """

    def __init__(
        self, context: Context, cell: Cell, call: Call, stream: int | None, *, is_final: bool
    ) -> None:
        super().__init__(is_played=cell.is_played)
        self._context = context
        self._cell = cell
        self._stream = stream
        self._first_piece: HandedIn | None = None

        self._history = context.histories[cell.configured.digest]
        self._history.measurements += 1
        measurements = self._history.measurements
        may_reuse = measurements > _MEASUREMENTS_WITHOUT_REUSE and self._history.is_repeatable
        self._call = replace(call, may_reuse_process=may_reuse)
        self._is_spot_check = may_reuse and measurements % _SPOT_CHECK_EVERY == 0

        # Extra calls would confuse someone in a debugger, or a function that collects what it sees.
        self._may_call_again = is_final and not context.study.debug

    def up_to(self, count: int, beside: list[Task]) -> Job[list[Any]]:
        """Extend `done` to ``count`` entries, and return the results of the tasks ``beside``."""
        new_pieces: list[HandedIn] = []
        if self._first_piece is None:
            self._first_piece, *results_beside = yield [self._first_task(count), *beside]
            self._note_first_call_cost()
            new_pieces.append(self._first_piece)
        else:
            results_beside = yield beside

        unjudged = new_pieces
        calls_made = len(self.done) + sum(len(piece.answers) for piece in new_pieces)
        if calls_made < count:
            # The first piece is judged meanwhile, so that an invalid plan ends the row early.
            # `_judge` returns the results of the later tasks, which are the pieces to judge next.
            later_tasks = self._later_tasks(range(calls_made, count))
            unjudged = yield from self._judge(new_pieces, beside=later_tasks)
            new_pieces = [*new_pieces, *unjudged]

        late_call = self._late_call(new_pieces)
        if late_call is None:
            yield from self._judge(unjudged, beside=[])
        else:
            task = self._repetition_task(late_call.number, new_pieces)
            (repetition,) = yield from self._judge(unjudged, beside=[task])
            self._compare(late_call.answers, repetition)
        return results_beside

    def times(self) -> Times:
        """Return the row's times. The algorithm's ``setup`` counts as a part of the setup time."""
        assert self._first_piece
        seconds, first_call_extra = times_of(self.done, Columns(Answer, self._first_piece.again))
        return Times(seconds, first_call_extra + self._first_piece.setup_seconds)

    def _first_task(self, count: int) -> HandIn:
        """Return the task that goes alone, so that a hang costs only one timeout."""
        again_below = 0.0
        if self._may_call_again:
            # If a call is shorter than this, too much of its time may be due to its being first.
            distorted_below = self._history.first_call_cost / _TOLERATED_SHARE
            again_below = min(distorted_below, _MOST_SECONDS_AGAIN)
        return HandIn(self._call, self._stream, range(count), _FIRST_TASK_SECONDS, again_below)

    def _times_of_first_piece(self) -> Times:
        assert self._first_piece
        return times_of(self._first_piece.answers.all, Columns(Answer, self._first_piece.again))

    def _note_first_call_cost(self) -> None:
        """Keep for later rows what a process's first call costs, if the first piece shows that."""
        piece = self._first_piece
        assert piece
        first_answer = piece.answers[0][0]  # of repeat or trial 0, in its first course
        has_later_call = len(piece.answers) > 1 or piece.again
        if first_answer.is_first and has_later_call:
            self._history.first_call_cost = self._times_of_first_piece().setup_seconds

    def _later_tasks(self, numbers: range) -> list[Task]:
        """Return tasks that share out the repeats or trials with the given numbers."""
        assert self._first_piece
        times = self._times_of_first_piece()
        courses = len(self._first_piece.answers[0])
        seconds_each = (times.seconds + SECONDS_PER_TRIAL) * courses * self._call.calls_per_play
        overhead_seconds = _PROCESS_SECONDS + times.setup_seconds
        shares = self._context.split(numbers, seconds_each, overhead_seconds=overhead_seconds)
        return [HandIn(self._call, self._stream, share) for share in shares]

    def _judge(self, pieces: list[HandedIn], beside: list[Task]) -> Job[list[Any]]:
        """Judge some pieces and add them to `done`. Return the results of the tasks ``beside``."""
        tasks: list[Task] = []
        if self._cell.is_played:
            tasks = [Replay(self._call, self._stream, piece.answers) for piece in pieces]
        elif self._context.has_metrics:
            tasks = [CheckPlans(self._call, piece.answers) for piece in pieces]
        else:
            self._check_plans_here(pieces)

        results = yield [*tasks, *beside]
        for judged in results[: len(tasks)]:
            self.done.extend(judged)
        return results[len(tasks) :]

    def _check_plans_here(self, pieces: list[HandedIn]) -> None:
        """Check plans in this process, since that takes less time than the trip to a worker."""
        problem = self._cell.problem
        limits = problem.limits(self._call.limits)
        for piece in pieces:
            plans = [Built.checked(problem, limits, answer) for (answer,) in piece.answers.values()]
            self.done.extend(Columns(Built, plans))

    def _late_call(self, pieces: list[HandedIn]) -> _LateCall | None:
        """Return the last call of the longest piece, or ``None`` if none should be made again."""
        if not pieces or not self._may_call_again:
            return None
        longest = max(pieces, key=lambda piece: len(piece.answers))
        had_calls_before_it = len(longest.answers) > 1
        if not had_calls_before_it and not self._is_spot_check:
            return None
        last_number = max(longest.answers)
        return _LateCall(last_number, longest.answers[last_number])

    def _repetition_task(self, number: int, pieces: list[HandedIn]) -> HandIn:
        """Return the task that makes the call with this number again, in a fresh process."""
        call = self._call
        if self._is_spot_check:
            call = replace(call, may_reuse_process=False)

        # A quick call is made twice there, as state that alternates may happen to agree at first.
        # The row's calls tell whether it is quick. The repeated call's own time would mislead: it
        # is the first in its process, and the machine may be busy.
        least_seconds = min(min(piece.answers.all.column("seconds")) for piece in pieces)
        again_below = np.inf if least_seconds < _QUICK_SECONDS else 0.0
        return HandIn(call, self._stream, range(number, number + 1), again_below=again_below)

    def _compare(self, answers: list[Answer], repetition: HandedIn) -> None:
        """Mark the row and the algorithm as unrepeatable, if the repetition chose other tests."""
        rules = self._cell.problem.rules
        expected = _comparable_tests(answers, rules)
        for repeated in (*repetition.answers.values(), repetition.again):
            if repeated and _comparable_tests(repeated, rules) != expected:
                self.is_unrepeatable = True
                self._history.is_repeatable = False


def _comparable_tests(answers: Sequence[Answer], rules: Ruleset) -> list[object]:
    """Return the tests of some answers, in a form that is equal if the rules see no difference."""
    forms: list[object] = []
    for answer in answers:
        tests = answer.tests
        if not isinstance(tests, Batches):
            forms.append(rules.arrange(tests).tolist())
        elif rules.is_ordered:
            forms.append(tests)
        else:
            sorted_ids = sorted_within_batches(tests.sizes, tests.ids)
            forms.append((tests.sizes, sorted_ids.tolist()))
    return forms

"""The units of work. Each is a pure function of its fields, so it does not matter where it runs.

============ ================== ===========================
kind         built-in algorithm user's algorithm
============ ================== ===========================
sparsifier   `Build`            `HandIn`, then `CheckPlans`
adaptive     `Play`             `HandIn`, then `Replay`
============ ================== ===========================

A built-in algorithm is called and judged in one task. A user's algorithm hands in its tests from a
process of its own, and a second task judges them elsewhere. A sparsifier's plans are then scored by
`Score`, and `Optimum` gives the denominator of the ratio. `HandIn` is in `calling.py`. Over years
every algorithm goes the way of an adaptive one, as it is called anew in each trial.

A task's ``stream`` is the random stream from which its trials are drawn. It is ``None`` under
``--exact``, where all outcomes are enumerated instead. An adaptive algorithm is then called once
for each *course*, which is one way in which the outcomes of its tests can go.
"""

from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol, cast

from smbench.base.errors import PluginError
from smbench.kernels.packing.clock import limiting
from smbench.model.arrays import Bools, Ints
from smbench.problem.batches import Batches
from smbench.problem.oracle import Referee
from smbench.problem.trials import TrialReferee
from smbench.workers.calling import AlgorithmCaller, Answer, Call
from smbench.workers.columns import Columns
from smbench.workers.judging import Built, Judge, Played, Scores, scores_of
from smbench.workers.plugin_calls import global_generators_restored
from smbench.workers.store import ProblemSetting, Store


class Task(Protocol):
    """Work that a worker can do. The task and its result must be picklable.

    A task that calls a user's algorithm must run apart from all other work, in that algorithm's
    process. It says so with the attribute ``apart``, which is its `Call`.
    """

    def run(self, store: Store) -> Any:
        """Do the work with the graphs and plugins of ``store``, and return the result."""


def isolated_call_of(task: Task) -> Call | None:
    """Return a task's call of a user's algorithm, or ``None`` if a shared worker may run it."""
    return getattr(task, "apart", None)


@dataclass(frozen=True)
class Build:
    """Call a built-in sparsifier for some repeats, and check its plans."""

    call: Call
    repeats: range

    def run(self, store: Store) -> Columns[Built]:
        """Return the plan of each repeat."""
        store.release()  # an earlier `Optimum` task may have left a large scorer in memory
        judge = Judge(store, self.call)
        caller = AlgorithmCaller(store, self.call, judge.problem)
        with global_generators_restored():
            plans = [judge.built(repeat, caller.plan(repeat)) for repeat in self.repeats]
        return Columns(Built, plans)


@dataclass(frozen=True)
class CheckPlans:
    """Check the plans that a sparsifier handed in, and apply the metrics to them."""

    call: Call
    answers: Mapping[int, list[Answer]]
    """By repeat, a list of its one answer."""

    def run(self, store: Store) -> Columns[Built]:
        """Return the plan of each repeat."""
        judge = Judge(store, self.call)
        with global_generators_restored():
            plans = [judge.built(repeat, answer) for repeat, (answer,) in self.answers.items()]
        return Columns(Built, plans)


@dataclass(frozen=True)
class Play:
    """Call a built-in adaptive algorithm in some trials, and score the tests that it made."""

    call: Call
    stream: int | None
    trials: range
    """Without a stream these are repeats, each of which has one generator for all its courses."""

    def run(self, store: Store) -> Columns[Played]:
        """Return the record of each trial or repeat."""
        judge = Judge(store, self.call)
        caller = AlgorithmCaller(store, self.call, judge.problem)
        with global_generators_restored():
            if self.stream is not None:
                return judge.trials(self.stream, self.trials, caller.play_trial)
            plays = [
                judge.all_courses(repeat, partial(caller.play_course, repeat))
                for repeat in self.trials
            ]
        return Columns(Played, plays)


@dataclass(frozen=True)
class Replay:
    """Play again the batches that an adaptive algorithm handed in, and score them.

    This process draws the trials itself, so nothing that the algorithm did can affect them.
    """

    call: Call
    stream: int | None
    answers: Mapping[int, list[Answer]]
    """By trial; or without a stream, each repeat's answers in the order of `distinct_courses`."""

    def run(self, store: Store) -> Columns[Played]:
        """Return the record of each trial or repeat."""
        judge = Judge(store, self.call)
        with global_generators_restored():
            if self.stream is None:
                plays = [self._replay_all_courses(judge, repeat) for repeat in self.answers]
                return Columns(Played, plays)

            def replay(trial: int, referee: TrialReferee) -> Answer:
                (answer,) = self.answers[trial]
                time_limit = store.method.time_limit
                with limiting(time_limit) if time_limit else nullcontext():
                    referee.replay(cast(Batches, answer.tests), is_adaptive=self.call.is_adaptive)
                return answer

            trials = range(min(self.answers), max(self.answers) + 1)
            return judge.trials(self.stream, trials, replay)

    def _replay_all_courses(self, judge: Judge, repeat: int) -> Played:
        """Judge one repeat, whose answers must be exactly those of the courses that can happen."""
        unused_answers = list(reversed(self.answers[repeat]))

        def replay_next(world: Bools, present: Bools | None) -> tuple[Answer, Referee]:
            if not unused_answers:
                raise PluginError("its courses do not cover all realizations", "invalid")
            answer = unused_answers.pop()
            return answer, judge.replayed(answer, world, present)

        played = judge.all_courses(repeat, replay_next)
        if unused_answers:
            raise PluginError("it has more courses than there are realizations for", "invalid")
        return played


@dataclass(frozen=True)
class Score:
    """Find the value of some plans in some trials; or without a stream, their exact means."""

    setting: ProblemSetting
    plans: list[Ints]
    stream: int | None
    trials: range

    def run(self, store: Store) -> list[Scores]:
        """Return the scores of each plan."""
        store.release()  # an earlier `Optimum` task may have left a large scorer in memory
        problem = store.problem(self.setting)
        exact = self.stream is None
        stream = self.stream or 0  # an exact scorer ignores it
        return [
            scores_of(store, problem.scorer(plan, exact=exact), stream, self.trials)
            for plan in self.plans
        ]


@dataclass(frozen=True)
class Optimum:
    """Find the value of the whole graph in some trials; or without a stream, its exact mean.

    The scheduler runs equal tasks of this kind once, for all the cells that ask.
    """

    setting: ProblemSetting
    stream: int | None
    trials: range

    def run(self, store: Store) -> Scores:
        """Return the optimum of each trial."""
        if self.stream is None:
            scorer = store.problem(self.setting).optimum(exact=True)
            return scores_of(store, scorer, 0, self.trials)  # an exact scorer ignores the stream
        scorer = store.optimum_scorer(self.setting)
        return scores_of(store, scorer, self.stream, self.trials)

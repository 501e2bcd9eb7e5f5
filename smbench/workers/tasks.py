"""The units of work. Each is a pure function of its fields, so it does not matter where it runs.

A built-in algorithm is called and judged in one task, `Build` or `Play`. A user's algorithm hands in its tests from a
process of its own, by `calling.HandIn`, and `CheckPlans` or `Replay` judges them elsewhere.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

from smbench.base.errors import PluginError
from smbench.model.arrays import Bools, Ints
from smbench.problem.oracle import Referee
from smbench.problem.truths.truth import realizations_of
from smbench.workers.calling import Answer, Asker, Call, global_generators_restored, world_of
from smbench.workers.judging import Built, Judge, Played, Scores, scores_of
from smbench.workers.store import Setting, Store


class Task(Protocol):
    """A task that calls a user's algorithm also has the attribute ``apart``, which is that `Call`."""

    def run(self, store: Store) -> Any: ...


def call_apart_in(task: Task) -> Call | None:
    """Return the call of a user's algorithm for which a task needs that algorithm's process, if it does."""
    return getattr(task, "apart", None)


@dataclass(frozen=True)
class Build:
    """Run a built-in sparsifier for some repeats."""

    call: Call
    repeats: range

    def run(self, store: Store) -> list[Built]:
        store.release()
        judge = Judge(store, self.call)
        asker = Asker(store, self.call, judge.problem)
        with global_generators_restored():
            return [judge.built(repeat, asker.plan(repeat)) for repeat in self.repeats]


@dataclass(frozen=True)
class CheckPlans:
    """Check the plans that a sparsifier handed in, and apply the metrics to them."""

    call: Call
    answers: dict[int, list[Answer]]
    """By repeat."""

    def run(self, store: Store) -> list[Built]:
        judge = Judge(store, self.call)
        with global_generators_restored():
            return [judge.built(repeat, answer) for repeat, (answer,) in self.answers.items()]


@dataclass(frozen=True)
class Play:
    """Run a built-in adaptive algorithm in some trials, and score the tests that it made.

    Without a stream, each trial stands for a repeat: one generator, and the exact means over all realizations.
    """

    call: Call
    stream: int | None
    trials: range

    def run(self, store: Store) -> list[Played]:
        judge = Judge(store, self.call)
        asker = Asker(store, self.call, judge.problem)
        with global_generators_restored():
            if self.stream is None:
                return [
                    judge.all_courses(repeat, partial(asker.play, repeat)) for repeat in self.trials
                ]
            worlds, plays = realizations_of(judge.problem.truth), []
            for trial in self.trials:
                answer, referee = asker.play(
                    trial, *world_of(worlds, judge.limits, self.stream, trial)
                )
                plays.append(judge.trial(self.stream, trial, answer, referee))
            return plays


@dataclass(frozen=True)
class Replay:
    """Play an adaptive algorithm's batches again on the trials as this process draws them, and score them."""

    call: Call
    stream: int | None
    answers: dict[int, list[Answer]]
    """By trial; or without a stream, each repeat's answers in the order of `distinct_courses`."""

    def run(self, store: Store) -> list[Played]:
        judge = Judge(store, self.call)
        with global_generators_restored():
            if self.stream is None:
                return [self._all_courses(judge, repeat) for repeat in self.answers]
            worlds, plays = realizations_of(judge.problem.truth), []
            for trial, (answer,) in self.answers.items():
                referee = judge.replayed(
                    answer, *world_of(worlds, judge.limits, self.stream, trial)
                )
                plays.append(judge.trial(self.stream, trial, answer, referee))
            return plays

    def _all_courses(self, judge: Judge, repeat: int) -> Played:
        left = list(reversed(self.answers[repeat]))

        def next_course(world: Bools, present: Bools | None) -> tuple[Answer, Referee]:
            if not left:
                raise PluginError("its courses do not cover all realizations", "invalid")
            answer = left.pop()
            return answer, judge.replayed(answer, world, present)

        played = judge.all_courses(repeat, next_course)
        if left:
            raise PluginError("it has more courses than there are realizations for", "invalid")
        return played


@dataclass(frozen=True)
class Score:
    """The value of some plans in some trials. Without a stream, their exact expected values."""

    setting: Setting
    plans: list[Ints]
    stream: int | None
    trials: range

    def run(self, store: Store) -> list[Scores]:
        store.release()
        problem, exact = store.problem(self.setting), self.stream is None
        return [
            scores_of(store, problem.scorer(plan, exact=exact), self.stream or 0, self.trials)
            for plan in self.plans
        ]


@dataclass(frozen=True)
class Optimum:
    """The value of the whole graph in some trials. Equal tasks are run once, for all the cells that ask."""

    setting: Setting
    stream: int | None
    trials: range

    def run(self, store: Store) -> Scores:
        if self.stream is None:
            return scores_of(store, store.problem(self.setting).optimum(exact=True), 0, self.trials)
        return scores_of(store, store.optimum_scorer(self.setting), self.stream, self.trials)

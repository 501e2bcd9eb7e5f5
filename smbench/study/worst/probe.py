"""A *probe*: one quick, rough measurement of one or two algorithms' ratios on one block graph.

A probe has as many *measurements* as its ``effort``, each with random numbers of its own, and gives
their mean. It takes three steps:

1. *Prepare*: make the problem, choose the trials, and solve the optimum.
2. *Ask* each algorithm for its tests.
3. *Judge* those tests: check them, and score them.

With built-in algorithms alone, one worker takes all three steps in one task. A user's algorithm is
asked in a process of its own, as in a study, so each step is then a task. `scoring.py` runs probes.
A `Call` is of a user's algorithm if it has an ``owner``.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np

from smbench.base.errors import InputError, PluginError
from smbench.base.seeds import digest_of, stream_of
from smbench.model.arrays import Floats
from smbench.model.blocks import Blocks
from smbench.problem.problem import Problem
from smbench.study.quick_values import AnswersByNumber, Question, answers_to, values_of
from smbench.study.worst.moves import TINY_EDGES
from smbench.workers.calling import Call
from smbench.workers.configured import ConfiguredAlgorithm
from smbench.workers.scheduler import Job
from smbench.workers.store import ProblemSetting, Store
from smbench.workers.tasks import Optimum, Play, Task

# A larger graph averages over more random outcomes, so it needs fewer trials.
_VERTICES_TIMES_TRIALS = 4000  # which keeps the noise of a ratio below 0.01
_TRIALS_RANGE = 16, 400
_ADAPTIVE_SHARE = 0.2  # an adaptive algorithm gets this share of the trials, as each calls it
_FEWEST_ADAPTIVE_TRIALS = 4
# On a small graph one plan's luck counts for much, so such a graph gets further repeats.
_VERTICES_TIMES_REPEATS = 30
_MOST_REPEATS = 4
# Outcomes are enumerated only for up to this many edges if each outcome costs a call. It does for
# an adaptive algorithm, and for a problem that has no quick way to enumerate.
_MOST_EDGES_IF_SLOW = 6


class Probed(NamedTuple):
    """The result of a probe."""

    ratios: list[float]
    """The ratio of each algorithm. There are none if the graph was refused."""
    refusal: str = ""
    """Why the graph was refused, if it was."""


class _Measurement(NamedTuple):
    """One of a probe's measurements, as it is prepared before any algorithm is asked."""

    seed: int
    stream: int | None
    """The random stream of the trials, or ``None`` if all outcomes are enumerated."""
    trials: range
    repeats: range
    optimum: float
    """The mean optimum of those trials."""


@dataclass(frozen=True)
class Probe:
    """What is to be measured. It is also the task that takes all three steps in one process."""

    blocks: Blocks
    calls: tuple[Call, ...]
    """The algorithms, with their limits. The probe puts its own graph into their settings."""
    round: int
    """A number that picks the trials and generators, so probes with the same one share those."""
    effort: int = 1
    """The number of measurements."""
    is_adaptive: bool = False
    """Whether any of the algorithms is adaptive."""

    def job(self) -> Job[Probed]:
        """Measure in workers, with each user's algorithm in processes of its own."""
        users_calls = [call for call in self.calls if call.owner]
        if not users_calls:
            (probed,) = yield [self]
            return cast(Probed, probed)

        # The first two steps give a text instead of their result if they refuse the graph.
        (measurements,) = yield [_Prepare(self)]
        if isinstance(measurements, str):
            return Probed([], measurements)

        questions: list[Task] = [_Ask(self, measurements, call) for call in users_calls]
        replies = yield questions
        for reply in replies:
            if isinstance(reply, str):
                return Probed([], reply)

        (probed,) = yield [_Judge(self, measurements, replies)]
        return cast(Probed, probed)

    def run(self, store: Store) -> Probed:
        """Take all three steps in this process."""
        stores = _StoresBySeed(self, store)
        measurements = _prepare(self, stores, store.method.seed)
        if isinstance(measurements, str):
            return Probed([], measurements)
        return _judge(self, stores, measurements, users_answers=[])


class _StoresBySeed:
    """Gives a probe's problem under the seed of each measurement, and makes each only once.

    A truth may draw something once for a graph and a seed, such as its chances. Each measurement
    draws that anew, or the search would fit a graph to one draw.
    """

    def __init__(self, probe: Probe, store: Store) -> None:
        self._graph = probe.blocks.graph()
        self._setting = probe.calls[0].setting
        self._store = store
        self._by_seed: dict[int, tuple[Store, ProblemSetting]] = {}

    def of(self, seed: int) -> tuple[Store, ProblemSetting]:
        """Return a store with this seed that holds the graph, and the problem's name in it."""
        if seed not in self._by_seed:
            store = self._store.for_seed(seed)
            setting = self._setting._replace(graph=store.add_graph(self._graph))
            self._by_seed[seed] = store, setting
        return self._by_seed[seed]


# Step 1: prepare.


@dataclass(frozen=True)
class _Prepare:
    """The first step, as a task."""

    probe: Probe

    def run(self, store: Store) -> list[_Measurement] | str:
        return _prepare(self.probe, _StoresBySeed(self.probe, store), store.method.seed)


def _prepare(probe: Probe, stores: _StoresBySeed, study_seed: int) -> list[_Measurement] | str:
    """Return the measurements of a probe, or why its graph is refused."""
    measurements = []
    for number in range(probe.effort):
        seed = stream_of(study_seed, probe.round, number)
        store, setting = stores.of(seed)
        try:
            problem = store.problem(setting)
            problem.check(exact=False)
        except InputError as error:
            return str(error)
        # A user's algorithm is asked for its refusal later, in its own process.
        for call in probe.calls:
            if not call.owner and (reason := _refusal(store, setting, call)):
                return reason

        stream = None if _is_exact(problem, adaptive=probe.is_adaptive) else stream_of(seed)
        trials, repeats = _trials_and_repeats(problem.graph.n, adaptive=probe.is_adaptive)
        optimum = Optimum(setting, stream, trials).run(store).values.mean()
        if not optimum > 0:
            return "nothing can be matched at these chances"
        measurements.append(_Measurement(seed, stream, trials, repeats, optimum))
    return measurements


def _is_exact(problem: Problem, *, adaptive: bool) -> bool:
    """Return whether all outcomes of a problem can be enumerated quickly enough for a probe."""
    is_quick = problem.enumerates_quickly and not adaptive
    most_edges = TINY_EDGES if is_quick else _MOST_EDGES_IF_SLOW
    if problem.graph.m > most_edges:
        return False
    try:
        problem.check(exact=True)
    except InputError:
        return False
    return True


def _trials_and_repeats(vertices: int, *, adaptive: bool) -> tuple[range, range]:
    trials = np.clip(_VERTICES_TIMES_TRIALS / vertices, *_TRIALS_RANGE)
    if adaptive:
        trials = max(_FEWEST_ADAPTIVE_TRIALS, trials * _ADAPTIVE_SHARE)
    repeats = min(_MOST_REPEATS, 1 + _VERTICES_TIMES_REPEATS // vertices)
    return range(int(trials)), range(repeats)


def _refusal(store: Store, setting: ProblemSetting, call: Call) -> str | None:
    """Say why the algorithm of a call does not apply to a problem, if it does not."""
    scope = store.plugins[call.algorithm].scope
    configured = ConfiguredAlgorithm(call.algorithm_in(store), call.params, "", scope=scope)
    return configured.refusal(store.problem(setting), call.limits, exact=False)


# Step 2: ask.


@dataclass(frozen=True)
class _Ask:
    """The second step for one user's algorithm, as a task."""

    probe: Probe
    measurements: list[_Measurement]
    apart: Call
    """The algorithm. A task with a field of this name runs in that algorithm's own workers."""

    def run(self, store: Store) -> list[AnswersByNumber] | str:
        """Return the algorithm's answers in each measurement, or why it refuses the graph."""
        stores = _StoresBySeed(self.probe, store)
        first_store, first_setting = stores.of(self.measurements[0].seed)
        if reason := _refusal(first_store, first_setting, self.apart):
            return reason

        answers = []
        for measurement in self.measurements:
            its_store, setting = stores.of(measurement.seed)
            question = _question_in(measurement, setting, self.apart)
            with _naming_the_algorithm(self.apart):
                answers.append(answers_to(its_store, question))
        return answers


def _question_in(measurement: _Measurement, setting: ProblemSetting, call: Call) -> Question:
    """Return the question with the problem, the generators and the trials of one measurement."""
    generators = digest_of(call.generators, measurement.seed)
    call = replace(call, setting=setting, generators=generators)
    return Question(call, measurement.stream, measurement.trials, measurement.repeats)


@contextmanager
def _naming_the_algorithm(call: Call) -> Iterator[None]:
    """Put the algorithm's name before the message of any failure, as a probe may have two."""
    try:
        yield
    except PluginError as error:
        raise PluginError(f"{call.algorithm}: {error}", error.status) from error


# Step 3: judge.


@dataclass(frozen=True)
class _Judge:
    """The third step, as a task."""

    probe: Probe
    measurements: list[_Measurement]
    users_answers: list[list[AnswersByNumber]]

    def run(self, store: Store) -> Probed:
        stores = _StoresBySeed(self.probe, store)
        return _judge(self.probe, stores, self.measurements, self.users_answers)


def _judge(
    probe: Probe,
    stores: _StoresBySeed,
    measurements: list[_Measurement],
    users_answers: list[list[AnswersByNumber]],
) -> Probed:
    """Return the mean ratio of each algorithm. The built-in ones are asked here too.

    ``users_answers`` has for each user's algorithm, in order, its answers in each measurement.
    """
    ratios = np.empty((len(measurements), len(probe.calls)))
    for number, measurement in enumerate(measurements):
        store, setting = stores.of(measurement.seed)
        answers_in_turn = (answers[number] for answers in users_answers)
        for column, call in enumerate(probe.calls):
            answers = next(answers_in_turn, None) if call.owner else None
            with _naming_the_algorithm(call):
                values = _values(store, _question_in(measurement, setting, call), answers)
            ratios[number, column] = values.mean() / measurement.optimum
    return Probed(ratios.mean(axis=0).tolist())


def _values(store: Store, question: Question, answers: AnswersByNumber | None) -> Floats:
    """Return what an algorithm's tests are worth in each trial. Without ``answers`` it is asked."""
    if answers is None and question.call.algorithm_in(store).adaptive:
        # This asks and scores in one go.
        plays = Play(question.call, question.stream, question.plays).run(store)
        return np.array(plays.column("value"))
    return values_of(store, question, answers or answers_to(store, question))

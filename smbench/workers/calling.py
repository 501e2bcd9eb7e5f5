"""Calling an algorithm, and taking in the tests that it chooses. `judging.py` checks them later.

A `Call` says which algorithm to call, on which problem and under which limits. An `AlgorithmCaller`
makes such calls in this process, and returns an `Answer` for each. `HandIn` is the task that does
so in the process of a user's algorithm. The tasks for built-in algorithms are in `tasks.py`.

Calls are numbered, and each number has a random generator of its own. A sparsifier is called once
for each *repeat*, and an adaptive algorithm once for each *trial*. Under ``--exact`` there are no
trials: for each repeat, an adaptive algorithm is called once for each *course*, which is one way in
which the outcomes of its tests can go. Over years, a sparsifier too is called in each trial, and
either kind once for each match run: see `problem/trials.py`.

An algorithm's *setup* is an optional function that runs before its first call in a process. A
`Referee` stands behind an adaptive algorithm's oracle: it answers, checks and records the tests.
"""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from statistics import fmean
from typing import Any, NamedTuple, cast

import numpy as np

from smbench.base.errors import InputError, PluginError
from smbench.base.notes import collecting_metrics, collecting_notes
from smbench.base.seeds import generator_of
from smbench.kernels.packing.clock import limiting
from smbench.model.arrays import Bools, Ints
from smbench.model.graph import Graph
from smbench.model.id_lists import edge_ids
from smbench.model.limits import Limits
from smbench.problem.batches import Batches
from smbench.problem.enumeration import check_enumerable
from smbench.problem.oracle import Referee
from smbench.problem.outcomes import distinct_courses
from smbench.problem.problem import Problem
from smbench.problem.trials import TrialReferee, trials_of
from smbench.registry.built_in import BELIEVED
from smbench.registry.kinds import Algorithm
from smbench.registry.programs.conversation import keeping_programs
from smbench.registry.programs.finding import with_kind_for
from smbench.workers.columns import Columns
from smbench.workers.plugin_calls import (
    call_plugin,
    global_generators_restored,
    next_global_numbers,
    run_setup,
    seed_global_generators,
)
from smbench.workers.store import ProblemSetting, Store

TIME_RAN_OUT = "the time limit cut some of its packings short"


@dataclass(frozen=True)
class Call:
    """An algorithm with all that its calls depend on."""

    algorithm: str
    """Its key in `Store.plugins`."""
    params: dict[str, Any]
    setting: ProblemSetting
    """Names the problem."""
    limits: Limits
    generators: str
    """A digest from which each call's generator is derived."""
    is_adaptive: bool = False
    """Whether the algorithm is, which a worker that only judges must know without loading it."""
    owner: str | None = None
    """Names the workers of a user's algorithm, which no call with another owner ever enters.

    A built-in algorithm has no owner, and runs in the shared workers.
    """
    may_reuse_process: bool = False
    """Whether it may run in a process that has served other tasks, if a `Snapshot` still holds."""

    @property
    def calls_per_play(self) -> int:
        """How often the algorithm is called in one trial or course, at most."""
        return self.setting.runs or 1

    def algorithm_in(self, store: Store) -> Algorithm:
        """Return its algorithm, which is loaded if need be."""
        algorithm = cast(Algorithm, store.plugins[self.algorithm].component())
        return with_kind_for(algorithm, self.params)

    def generator(self, number: int) -> np.random.Generator:
        """Return the generator of the repeat or trial with this number.

        It also seeds the global generators, so that a plugin that uses those is reproducible too.
        """
        # The study's seed is already in `generators`, so the seed here is a constant.
        rng = generator_of(0, self.generators, number)
        seed_global_generators(int(rng.integers(2**32)))
        return rng


def is_played(store: Store, call: Call) -> bool:
    """Return whether a call's algorithm is called anew in each trial, and has no plan for all."""
    if call.is_adaptive:
        return True
    problem = store.problem(_believed(call.setting))
    return problem.calls_in_each_trial(call.algorithm_in(store))


def _believed(setting: ProblemSetting) -> ProblemSetting:
    """Return the setting in which the graph's own chances are true.

    One plan for all trials has no use for the truth, so that is never made in its process.
    """
    return setting._replace(truth=BELIEVED.name)


def set_up(store: Store, call: Call) -> float:
    """Load a call's algorithm and run its setup, unless this process has already done so.

    Return the seconds that the setup took, whenever it ran.
    """
    handle = store.plugins[call.algorithm]
    state = store.process
    # The empty text stands for "never set up", since `None` is the owner of a built-in algorithm.
    last_owner = state.set_up_for.get(call.algorithm, "")
    if last_owner != call.owner:
        with global_generators_restored():
            # Whatever the import or the setup draws is then the same in every process.
            seed_global_generators(0)
            algorithm = call.algorithm_in(store)
            with handle.scope.entered():
                state.setup_seconds[call.algorithm] = run_setup(store, algorithm, call.params)
        state.set_up_for[call.algorithm] = call.owner
    return state.setup_seconds[call.algorithm]


class Answer(NamedTuple):
    """What one call of an algorithm gave."""

    tests: Ints | Batches
    """A sparsifier's edge ids in its own order, or an adaptive algorithm's batches. Not checked."""
    seconds: float = 0.0
    """How long the call took."""
    is_first: bool = False
    """Whether this was the algorithm's first call in its process, which often takes longer."""
    used_generator: bool = False
    """Whether it drew from the generator that it was given. In a trial, nobody asks."""
    notes: Sequence[str] = ()
    """The notes that it left for its row."""
    metrics: Mapping[str, float] = {}
    """The numbers that it recorded, by name."""


class Answers(Mapping[int, list[Answer]]):
    """By repeat or trial, a list of one answer; or under ``--exact``, of one for each course.

    It stores them as `Columns`, with each `Batches` as a plain tuple.
    """

    def __init__(self, by_number: Mapping[int, Sequence[Answer]]) -> None:
        self._span_of: dict[int, tuple[int, int]] = {}
        rows: list[Answer] = []
        for number, answers in by_number.items():
            self._span_of[number] = len(rows), len(rows) + len(answers)
            rows += answers

        self.all = Columns(Answer, rows)
        """The answers of all repeats or trials, one after another."""
        tests = self.all.column("tests")
        self._has_batches = isinstance(tests[0], Batches)
        if self._has_batches:
            tests[:] = map(tuple, tests)

    def __getitem__(self, number: int) -> list[Answer]:
        return [self._answer(index) for index in range(*self._span_of[number])]

    def _answer(self, index: int) -> Answer:
        fields = self.all.fields(index)
        if self._has_batches:
            fields[0] = Batches._make(fields[0])
        return Answer._make(fields)

    def __iter__(self) -> Iterator[int]:
        return iter(self._span_of)

    def __len__(self) -> int:
        return len(self._span_of)


class _Outcome(NamedTuple):
    """What an algorithm's function returned, with the facts of the call that `Answer` has."""

    result: Any
    seconds: float
    is_first: bool
    notes: tuple[str, ...]
    metrics: dict[str, float]


def _joined(outcomes: list[_Outcome]) -> _Outcome:
    """Return the facts of a typical call among those of one trial, and the notes of all."""
    if len(outcomes) == 1:
        return outcomes[0]
    is_first = any(outcome.is_first for outcome in outcomes)
    seconds = fmean([outcome.seconds for outcome in outcomes] or [0])
    notes = dict.fromkeys(note for outcome in outcomes for note in outcome.notes)

    values_by_metric = defaultdict(list)
    for outcome in outcomes:
        for name, value in outcome.metrics.items():
            values_by_metric[name].append(value)
    metrics = {name: fmean(values) for name, values in values_by_metric.items()}
    return _Outcome(None, seconds, is_first, tuple(notes), metrics)


class AlgorithmCaller:
    """Calls one algorithm on one problem, in this process. It sets the algorithm up first."""

    def __init__(self, store: Store, call: Call, problem: Problem) -> None:
        self.setup_seconds = set_up(store, call)
        self._store = store
        self._call = call
        self._problem = problem
        self.limits = problem.limits(call.limits)
        self._algorithm = call.algorithm_in(store)
        self._continues = getattr(self._algorithm, "continues", False)
        self._function = store.function(call.algorithm)
        self._scope = store.plugins[call.algorithm].scope
        self._lender = store.lender_for(call.algorithm)

    def plan(self, repeat: int) -> Answer:
        """Call a sparsifier with the generator of one repeat, and return its answer."""
        rng = self._call.generator(repeat)
        state_before = rng.bit_generator.state
        with limiting(self._store.method.time_limit) as time_limit:
            outcome = self._call_function(self._problem.graph, self.limits, rng)
        used_generator = rng.bit_generator.state != state_before
        try:
            ids = edge_ids(self._problem.graph, outcome.result).astype(np.int32)
        except InputError as error:
            raise PluginError(str(error), "invalid") from None

        _, seconds, is_first, notes, metrics = outcome
        if time_limit.missing:  # the weight that searches may have missed, as time ran out
            notes += (TIME_RAN_OUT,)
        return Answer(ids, seconds, is_first, used_generator, notes, metrics)

    def play_trial(self, trial: int, referee: TrialReferee) -> Answer:
        """Have a referee lead the algorithm through a trial, with that trial's generator."""
        return self._play(self._call.generator(trial), referee)

    def play_course(
        self, repeat: int, world: Bools, present: Bools | None
    ) -> tuple[Answer, Referee]:
        """Call an adaptive algorithm under ``--exact``. Return its answer, and its referee.

        Args:
            repeat: The number of the repeat, whose generator the algorithm gets.
            world: A mask of the edges that exist.
            present: A mask of the vertices that are present, if they can be checked.
        """
        rng = self._call.generator(repeat)
        state_before = rng.bit_generator.state
        referee = Referee(self._problem, self.limits, world, present)
        answer = self._play(rng, referee)
        return answer._replace(used_generator=rng.bit_generator.state != state_before), referee

    def _play(self, rng: np.random.Generator, referee: TrialReferee) -> Answer:
        outcomes = []

        def ask(graph: Graph, limits: Limits, *oracle: Any) -> Any:
            if graph is not self._problem.graph:  # which was checked before any work
                self._check(graph, limits)
            outcomes.append(self._call_function(graph, limits, rng, *oracle))
            return outcomes[-1].result

        time_limit = self._store.method.time_limit
        with limiting(time_limit) if time_limit else nullcontext():
            referee.conduct(ask, is_adaptive=self._call.is_adaptive, continues=self._continues)
        _, seconds, is_first, notes, metrics = _joined(outcomes)
        return Answer(referee.batches, seconds, is_first, notes=notes, metrics=metrics)

    def _check(self, graph: Graph, limits: Limits) -> None:
        """Raise `PluginError` if the algorithm's own ``check`` refuses a graph."""
        if self._algorithm.check is None:
            return
        with self._scope.entered():
            call_plugin(
                self._store, self._lender, self._algorithm.check, graph, limits, **self._call.params
            )

    def _call_function(self, *arguments: Any) -> _Outcome:
        store = self._store
        call = self._call
        is_first = call.algorithm not in store.process.called
        store.process.called.add(call.algorithm)

        with collecting_notes() as notes, collecting_metrics() as metrics, self._scope.entered():
            result, seconds = call_plugin(
                store, self._lender, self._function, *arguments, **call.params
            )
        return _Outcome(result, seconds, is_first, tuple(notes), metrics)


class HandedIn(NamedTuple):
    """The result of a `HandIn`."""

    answers: Answers
    """What each call gave."""
    setup_seconds: float
    """How long the algorithm's setup took."""
    again: Sequence[Answer] = ()
    """The answer of the second call, if the task's only call was made twice. See `HandIn`."""
    used_global_generators: bool = False
    """Whether its last call drew from the generators of `random` or `numpy.random`."""


@dataclass(frozen=True)
class HandIn:
    """The task of calling an algorithm for some repeats or trials, without judging its tests."""

    call: Call
    stream: int | None
    """The random stream of an adaptive algorithm's trials, or ``None`` under ``--exact``."""
    numbers: range
    """The repeats or trials to make."""
    enough_seconds: float = np.inf
    """Once its calls after the first have taken this long, it leaves the rest to later tasks."""
    again_below: float = 0.0
    """A number of seconds, below which a task's only call is made a second time.

    That happens only if the call was the algorithm's first in its process. The second call shows
    how long a later call takes, and whether the algorithm keeps state.
    """

    @property
    def apart(self) -> Call | None:
        """The call, if it needs the process of a user's algorithm. See `Task` in `tasks.py`."""
        return self.call if self.call.owner else None

    def run(self, store: Store) -> HandedIn:
        """Make the calls, and return their answers."""
        store.release()  # an earlier `Optimum` task may have left a large scorer in memory
        setup_seconds = set_up(store, self.call)
        with global_generators_restored(), keeping_programs() as kept:
            answers_of = self._answering_function(store)
            first_number = self.numbers[0]
            answers = {first_number: answers_of(first_number)}

            # The clock starts only now. The first call may load or compile code, and that time must
            # not decide how many calls are left to other tasks.
            deadline = time.perf_counter() + self.enough_seconds
            for number in self.numbers[1:]:
                answers[number] = answers_of(number)
                if time.perf_counter() > deadline:
                    break

            first, *other_courses = answers[first_number]
            is_only_call = len(answers) == 1 and not other_courses
            again: list[Answer] = []
            if is_only_call and first.is_first and first.seconds < self.again_below:
                with suppress(PluginError):  # the row does not rest on this call
                    again = answers_of(first_number)

            after_last_call = next_global_numbers()
            self.call.generator(max(answers))  # which seeds them as for that call
            used_global_generators = next_global_numbers() != after_last_call

        if kept.conversations:
            # The program has ended, so the next call will again be the first in its process.
            store.process.called.discard(self.call.algorithm)
        return HandedIn(Answers(answers), setup_seconds, again, used_global_generators)

    def _answering_function(self, store: Store) -> Callable[[int], list[Answer]]:
        """Return a function that makes the repeat or trial of a number, and returns its answers."""
        call = self.call
        if not is_played(store, call):
            believed = store.problem(_believed(call.setting))
            planner = AlgorithmCaller(store, call, believed)
            return lambda repeat: [planner.plan(repeat)]

        problem = store.problem(call.setting)
        player = AlgorithmCaller(store, call, problem)
        stream = self.stream
        if stream is None:
            return lambda repeat: _play_all_courses(player, problem, call.limits, repeat)

        trials = trials_of(problem, player.limits, stream, self.numbers)
        return lambda trial: [player.play_trial(trial, trials.referee(trial))]


def _play_all_courses(
    player: AlgorithmCaller, problem: Problem, limits: Limits, repeat: int
) -> list[Answer]:
    """Return an adaptive algorithm's answer in each course, with the generator of one repeat."""

    def play(world: Bools, present: Bools | None) -> tuple[Ints, Ints, Answer]:
        answer, referee = player.play_course(repeat, world, present)
        return problem.tests(referee.tests), referee.checked, answer

    states = check_enumerable(problem.truth, problem.graph.m)
    courses = distinct_courses(problem.graph, states, play, checks=bool(limits.vertex_cost))
    return [course.result for course in courses]

"""Calling an algorithm, and taking in the tests that it chooses. `judging.py` checks them later.

A `Call` says which algorithm to call, on which problem and under which limits. An `AlgorithmCaller`
makes such calls in this process, and returns an `Answer` for each. `HandIn` is the task that does
so in the process of a user's algorithm. The tasks for built-in algorithms are in `tasks.py`.

Calls are numbered, and each number has a random generator of its own. A sparsifier is called once
for each *repeat*, and an adaptive algorithm once for each *trial*. Under ``--exact`` there are no
trials: for each repeat, an adaptive algorithm is called once for each *course*, which is one way in
which the outcomes of its tests can go.

An algorithm's *setup* is an optional function that runs before its first call in a process. A
`Referee` stands behind an adaptive algorithm's oracle: it answers, checks and records the tests.
"""

import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np

from smbench.base.errors import InputError, PluginError
from smbench.base.notes import collecting_metrics, collecting_notes
from smbench.base.seeds import generator_of
from smbench.kernels.matching.trials import Realizations
from smbench.kernels.packing.clock import limiting
from smbench.model.arrays import Bools, Ints
from smbench.model.id_lists import edge_ids
from smbench.model.limits import Limits
from smbench.problem.batches import Batches
from smbench.problem.enumeration import check_enumerable
from smbench.problem.oracle import Referee
from smbench.problem.outcomes import distinct_courses
from smbench.problem.problem import Problem
from smbench.problem.truths.truth import realizations_of
from smbench.registry.built_in import BELIEVED
from smbench.registry.kinds import Algorithm
from smbench.registry.programs.conversation import keeping_programs
from smbench.registry.programs.finding import with_kind_for
from smbench.workers.plugin_calls import (
    call_plugin,
    global_generators_restored,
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
    owner: str | None = None
    """Names the workers of a user's algorithm, which no call with another owner ever enters.

    A built-in algorithm has no owner, and runs in the shared workers.
    """
    may_reuse_process: bool = False
    """Whether it may run in a process that has served other tasks, if a `Snapshot` still holds."""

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
    """Whether it drew from the generator that it was given."""
    notes: Sequence[str] = ()
    """The notes that it left for its row."""
    metrics: Mapping[str, float] = {}
    """The numbers that it recorded, by name."""


def draw_trial(
    realizations: Realizations, limits: Limits, stream: int, trial: int
) -> tuple[Bools, Bools | None]:
    """Return a mask of the edges that exist in a trial, and one of the vertices that are present.

    The second is ``None`` unless the limits allow checks of vertices.
    """
    present = realizations.present(stream, trial) if limits.vertex_cost else None
    return realizations.edges(stream, trial), present


class AlgorithmCaller:
    """Calls one algorithm on one problem, in this process. It sets the algorithm up first."""

    def __init__(self, store: Store, call: Call, problem: Problem) -> None:
        self.setup_seconds = set_up(store, call)
        self._store = store
        self._call = call
        self._problem = problem
        self._limits = problem.limits(call.limits)
        self._handle = store.plugins[call.algorithm]
        self._lender = store.lender_for(call.algorithm)

    def plan(self, repeat: int) -> Answer:
        """Call a sparsifier with the generator of one repeat, and return its answer."""
        with limiting(self._store.method.time_limit) as time_limit:
            answer = self._call_function(repeat)
        try:
            ids = edge_ids(self._problem.graph, answer.tests)
        except InputError as error:
            raise PluginError(str(error), "invalid") from None

        notes = answer.notes
        if time_limit.missing:  # the weight that searches may have missed, as time ran out
            notes = [*notes, TIME_RAN_OUT]
        return answer._replace(tests=ids.astype(np.int32), notes=notes)

    def play(self, number: int, world: Bools, present: Bools | None) -> tuple[Answer, Referee]:
        """Call an adaptive algorithm. Return its answer, and the referee that recorded its tests.

        Args:
            number: The trial or repeat whose generator the algorithm gets.
            world: A mask of the edges that exist, as from `draw_trial`.
            present: A mask of the vertices that are present, if they can be checked.
        """
        referee = Referee(self._problem, self._limits, world, present)
        with limiting(self._store.method.time_limit), referee.oracle() as oracle:
            answer = self._call_function(number, oracle)
        return answer._replace(tests=referee.batches), referee

    def _call_function(self, number: int, *oracle: Any) -> Answer:
        """Return an answer whose ``tests`` are whatever the algorithm's function returned."""
        store = self._store
        call = self._call
        function = self._handle.component().function
        rng = call.generator(number)
        state_before = rng.bit_generator.state
        is_first = call.algorithm not in store.process.called
        store.process.called.add(call.algorithm)

        arguments = (self._problem.graph, self._limits, rng, *oracle)
        with (
            collecting_notes() as notes,
            collecting_metrics() as metrics,
            self._handle.scope.entered(),
        ):
            result, seconds = call_plugin(store, self._lender, function, *arguments, **call.params)

        used_generator = rng.bit_generator.state != state_before
        return Answer(result, seconds, is_first, used_generator, notes, metrics)


class HandedIn(NamedTuple):
    """The result of a `HandIn`."""

    answers: dict[int, list[Answer]]
    """By repeat or trial, a list of one answer; or under ``--exact``, of one for each course."""
    setup_seconds: float
    """How long the algorithm's setup took."""
    again: Sequence[Answer] = ()
    """The answer of the second call, if the task's only call was made twice. See `HandIn`."""

    def all_answers(self) -> list[Answer]:
        """Return the answers of all its repeats or trials in one list, without `again`."""
        return [answer for answers in self.answers.values() for answer in answers]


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

            handed_in = HandedIn(answers, setup_seconds)
            first, *others = handed_in.all_answers()
            again: list[Answer] = []
            if not others and first.is_first and first.seconds < self.again_below:
                with suppress(PluginError):  # the row does not rest on this call
                    again = answers_of(first_number)

        if kept.conversations:
            # The program has ended, so the next call will again be the first in its process.
            store.process.called.discard(self.call.algorithm)
        return handed_in._replace(again=again)

    def _answering_function(self, store: Store) -> Callable[[int], list[Answer]]:
        """Return a function that makes the repeat or trial of a number, and returns its answers."""
        call = self.call
        if not call.algorithm_in(store).adaptive:
            # A sparsifier has no use for the truth, so that is never made in its process.
            # In its place, the problem takes the graph's own chances to be true.
            believed = store.problem(call.setting._replace(truth=BELIEVED.name))
            planner = AlgorithmCaller(store, call, believed)
            return lambda repeat: [planner.plan(repeat)]

        problem = store.problem(call.setting)
        player = AlgorithmCaller(store, call, problem)
        stream = self.stream
        if stream is None:
            return lambda repeat: _play_all_courses(player, problem, call.limits, repeat)

        realizations = realizations_of(problem.truth)

        def play_trial(trial: int) -> list[Answer]:
            world, present = draw_trial(realizations, call.limits, stream, trial)
            answer, _ = player.play(trial, world, present)
            return [answer]

        return play_trial


def _play_all_courses(
    player: AlgorithmCaller, problem: Problem, limits: Limits, repeat: int
) -> list[Answer]:
    """Return an adaptive algorithm's answer in each course, with the generator of one repeat."""

    def play(world: Bools, present: Bools | None) -> tuple[Ints, Ints, Answer]:
        answer, referee = player.play(repeat, world, present)
        return problem.tests(referee.tests), referee.checked, answer

    states = check_enumerable(problem.truth, problem.graph.m)
    courses = distinct_courses(problem.graph, states, play, checks=bool(limits.vertex_cost))
    return [course.result for course in courses]

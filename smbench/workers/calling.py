"""Calling an algorithm, and taking in the tests that it hands back. Nothing here scores them: see `tasks.py`."""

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
from smbench.model.graph import edge_ids
from smbench.model.limits import Limits
from smbench.problem.batches import Batches
from smbench.problem.enumeration import check_enumerable
from smbench.problem.oracle import Referee
from smbench.problem.outcomes import distinct_courses
from smbench.problem.problem import Problem
from smbench.problem.truths.truth import realizations_of
from smbench.registry.built_in import BELIEVED
from smbench.registry.kinds import Algorithm
from smbench.workers.plugin_calls import call_plugin as call_plugin  # MOVED
from smbench.workers.plugin_calls import global_generators_restored
from smbench.workers.plugin_calls import run_setup as run_setup  # MOVED
from smbench.workers.plugin_calls import seed_global_generators as seed_global_generators  # MOVED
from smbench.workers.plugin_calls import setup_arguments as setup_arguments  # MOVED
from smbench.workers.store import Setting, Store

TIME_RAN_OUT = "the time limit cut some of its packings short"


@dataclass(frozen=True)
class Call:
    """An algorithm with all that its calls depend on."""

    algorithm: str
    params: dict[str, Any]
    setting: Setting
    limits: Limits
    generators: str
    """A digest from which each call's generator is derived."""
    owner: str | None = None
    """Names the processes of a user's algorithm, which calls with another owner never enter. A built-in has none."""
    may_reuse_process: bool = False
    """Whether a process will do that has served other tasks, and seems unchanged by them. See `snapshots.py`."""

    def generator(self, number: int) -> np.random.Generator:
        """Also seeds the global generators, so that a plugin that uses those repeats as well."""
        rng = generator_of(0, self.generators, number)
        seed_global_generators(int(rng.integers(2**32)))
        return rng


def set_up(store: Store, call: Call) -> float:
    """Load a call's algorithm and set it up, unless this process has. Return the seconds that its setup took."""
    handle = store.plugins[call.algorithm]
    state = store.process
    if state.set_up_for.get(call.algorithm, "") != call.owner:
        # Whatever its import or its setup draws from the global generators is then the same in every process.
        with global_generators_restored():
            seed_global_generators(0)
            algorithm = cast(Algorithm, handle.component())
            with handle.scope.entered():
                state.setup_seconds[call.algorithm] = run_setup(store, algorithm, call.params)
        state.set_up_for[call.algorithm] = call.owner
    return state.setup_seconds[call.algorithm]


class Answer(NamedTuple):
    """What one call of an algorithm gave."""

    tests: Ints | Batches
    """A sparsifier's edge ids as it returned them, or the batches of an adaptive algorithm. They are not checked."""
    seconds: float = 0.0
    is_first: bool = False
    """Whether this was the algorithm's first call in its process, which often takes longer."""
    used_generator: bool = False
    notes: Sequence[str] = ()
    metrics: Mapping[str, float] = {}


def world_of(
    worlds: Realizations, limits: Limits, stream: int, trial: int
) -> tuple[Bools, Bools | None]:
    """Return which edges exist in a trial, and, if the limits allow checks, which vertices do."""
    present = worlds.present(stream, trial) if limits.vertex_cost else None
    return worlds.edges(stream, trial), present


class Asker:
    """Makes calls of one algorithm on one problem, in this process."""

    def __init__(self, store: Store, call: Call, problem: Problem) -> None:
        self.setup_seconds = set_up(store, call)
        self._store = store
        self._call = call
        self._problem = problem
        self._limits = problem.limits(call.limits)
        self._handle = store.plugins[call.algorithm]
        self._lender = store.lender_for(call.algorithm)

    def plan(self, repeat: int) -> Answer:
        """Call a sparsifier with the generator of one repeat."""
        with limiting(self._store.method.time_limit) as limit:
            answer = self._ask(repeat)
        try:
            ids = edge_ids(self._problem.graph, answer.tests)
        except InputError as error:
            raise PluginError(str(error), "invalid") from None
        notes = [*answer.notes, TIME_RAN_OUT] if limit.missing else answer.notes
        return answer._replace(tests=ids.astype(np.int32), notes=notes)

    def play(self, number: int, world: Bools, present: Bools | None) -> tuple[Answer, Referee]:
        """Call an adaptive algorithm with the generator ``number``, in the trial that `world_of` describes."""
        referee = Referee(self._problem, self._limits, world, present)
        with limiting(self._store.method.time_limit), referee.oracle() as oracle:
            answer = self._ask(number, oracle)
        return answer._replace(tests=referee.batches), referee

    def _ask(self, number: int, *oracle: Any) -> Answer:
        """The answer's ``tests`` are whatever the function returned."""
        store, call = self._store, self._call
        function = self._handle.component().function
        rng = call.generator(number)
        untouched = rng.bit_generator.state
        is_first = call.algorithm not in store.process.called
        store.process.called.add(call.algorithm)
        arguments = self._problem.graph, self._limits, rng, *oracle
        with (
            collecting_notes() as notes,
            collecting_metrics() as metrics,
            self._handle.scope.entered(),
        ):
            result, seconds = call_plugin(store, self._lender, function, *arguments, **call.params)
        return Answer(
            result, seconds, is_first, rng.bit_generator.state != untouched, notes, metrics
        )


class HandedIn(NamedTuple):
    """The result of a `HandIn`."""

    answers: dict[int, list[Answer]]
    """By repeat or trial. Each has one answer, except that exact enumeration has one for each course of a repeat."""
    setup_seconds: float
    again: Sequence[Answer] = ()
    """If only one call was needed, and it was made a second time all the same, the answer of that."""

    def all_answers(self) -> list[Answer]:
        """Return the answers of all its repeats or trials in one list, without `again`."""
        return [answer for own in self.answers.values() for answer in own]


@dataclass(frozen=True)
class HandIn:
    """Have an algorithm make some repeats or trials, and bring back only its tests. A user's runs apart."""

    call: Call
    stream: int | None
    """That of an adaptive algorithm's trials. Without one, each number is a repeat through all realizations."""
    numbers: range
    enough_seconds: float = np.inf
    """Once its calls after the first have taken this long, it leaves the other numbers to later tasks."""
    again_below: float = 0.0
    """If its only call is the first in its process, and takes fewer seconds than this, it is made a second time."""

    @property
    def apart(self) -> Call | None:
        return self.call if self.call.owner else None

    def run(self, store: Store) -> HandedIn:
        store.release()
        setup_seconds = set_up(store, self.call)
        with global_generators_restored():
            ask = self._asking(store)
            answers = {self.numbers[0]: ask(self.numbers[0])}
            # The first call may load or compile code. That must not decide how a row is shared out.
            deadline = time.perf_counter() + self.enough_seconds
            for number in self.numbers[1:]:
                answers[number] = ask(number)
                if time.perf_counter() > deadline:
                    break
            first, *others = (answer for own in answers.values() for answer in own)
            again: list[Answer] = []
            if not others and first.is_first and first.seconds < self.again_below:
                with suppress(PluginError):  # the row does not rest on this call
                    again = ask(self.numbers[0])
        return HandedIn(answers, setup_seconds, again)

    def _asking(self, store: Store) -> Callable[[int], list[Answer]]:
        """Return a function from the number of a repeat or trial to its answers."""
        call = self.call
        if not cast(Algorithm, store.plugins[call.algorithm].component()).adaptive:
            # A sparsifier has no use for the truth, so that is never made in its process.
            planner = Asker(store, call, store.problem(call.setting._replace(truth=BELIEVED.name)))
            return lambda repeat: [planner.plan(repeat)]
        problem = store.problem(call.setting)
        player = Asker(store, call, problem)
        stream = self.stream
        if stream is None:
            return lambda repeat: _in_all_realizations(player, problem, call.limits, repeat)
        worlds = realizations_of(problem.truth)
        return lambda trial: [player.play(trial, *world_of(worlds, call.limits, stream, trial))[0]]


def _in_all_realizations(
    player: Asker, problem: Problem, limits: Limits, repeat: int
) -> list[Answer]:
    def play(world: Bools, present: Bools | None) -> tuple[Ints, Ints, Answer]:
        answer, referee = player.play(repeat, world, present)
        return problem.tests(referee.tests), referee.checked, answer

    states = check_enumerable(problem.truth, problem.graph.m)
    return [
        course.result
        for course in distinct_courses(problem.graph, states, play, checks=bool(limits.vertex_cost))
    ]

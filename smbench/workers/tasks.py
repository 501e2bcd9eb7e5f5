"""The units of work. Each is a pure function of its fields, so it does not matter where it runs."""

import copy
import random
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from smbench.base.errors import InputError, PluginError
from smbench.base.notes import collecting_metrics, collecting_notes, record
from smbench.base.seeds import generator_of
from smbench.base.stopwatch import Stopwatch
from smbench.base.threads import limiting_threads
from smbench.kernels.matching.trials import Realizations, Scorer
from smbench.kernels.packing.clock import limiting
from smbench.model.arrays import Bools, Floats, Ints
from smbench.model.graph import Graph, edge_ids
from smbench.model.limits import Limits, breach
from smbench.problem.enumeration import check_enumerable
from smbench.problem.oracle import Referee
from smbench.problem.outcomes import distinct_plays
from smbench.problem.problem import Problem
from smbench.problem.truths.truth import realizations_of
from smbench.registry.discovery import describe_with_place
from smbench.workers.store import Setting, Store


class Task(Protocol):
    def run(self, store: Store) -> Any: ...


def call_plugin(store: Store, function: Callable[..., Any], *args: Any, **params: Any) -> tuple[Any, float]:
    """Call foreign code on the clock: its result, and the seconds that it took.

    It gets copies of a graph and of limits, so that it cannot change what its result is judged by.
    """
    args, watch = tuple(map(_own_copy, args)), Stopwatch(store.alarm)
    try:
        with limiting_threads(store.threads), watch:
            result = function(*args, **params)
            result = list(result) if isinstance(result, Iterator) else result  # a generator runs only now
    except PluginError:
        raise
    except (Exception, SystemExit) as error:
        if store.debug:
            raise
        cause = "out of memory: " if isinstance(error, MemoryError) else ""
        raise PluginError(cause + describe_with_place(error)) from error
    return result, watch.seconds


def _own_copy(argument: Any) -> Any:
    if isinstance(argument, Graph):
        return argument.replace()
    return copy.copy(argument) if isinstance(argument, Limits) else argument


def checked_plan(problem: Problem, limits: Limits, result: Any) -> Ints:
    """A sparsifier's result as edge ids, arranged by the rules. Nothing is trimmed or mended."""
    graph = problem.graph
    try:
        plan = np.sort(returned := edge_ids(graph, result))
    except InputError as error:
        raise PluginError(str(error), "invalid") from None
    if len(twice := plan[1:][plan[1:] == plan[:-1]]):
        raise PluginError(f"edge id {twice[0]} is returned more than once", "invalid")
    if len(again := np.intersect1d(plan, limits.settled)):
        raise PluginError(f"edge id {again[0]} is in the plan already", "invalid")
    if fault := breach(limits, graph, plan):
        raise PluginError(fault, "invalid")
    return problem.rules.arrange(returned).astype(np.int32)


def play(
    store: Store,
    function: Callable[..., Any],
    problem: Problem,
    limits: Limits,
    world: Bools,
    rng: np.random.Generator,
    params: dict[str, Any],
    present: Bools | None = None,
) -> tuple[Referee, float]:
    """One trial of an adaptive algorithm."""
    limits = problem.limits(limits)
    referee = Referee(problem, limits, world, present)
    with referee.oracle() as oracle:
        _, seconds = call_plugin(store, function, problem.graph, limits, rng, oracle, **params)
    return referee, seconds


@dataclass(frozen=True)
class Call:
    """An algorithm with all that its calls depend on."""

    algorithm: str
    params: dict[str, Any]
    setting: Setting
    limits: Limits
    generators: str
    """A digest from which each call's generator is derived."""

    def generator(self, number: int) -> np.random.Generator:
        """Also seeds the global generators, so that a plugin that uses those repeats as well."""
        rng = generator_of(0, self.generators, number)
        seed = int(rng.integers(2**32))
        random.seed(seed)
        np.random.seed(seed)
        return rng


@contextmanager
def _global_generators_restored() -> Iterator[None]:
    states = random.getstate(), np.random.get_state()
    try:
        yield
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])


def _apply_metrics(store: Store, graph: Graph, edges: Ints) -> None:
    def apply(name: str, function: Callable[..., Any]) -> None:
        record(name, function(graph.replace(), edges.copy()))

    for name, key in store.metrics.items():
        try:
            function = store.function(key)
            with store.plugins[key].scope.entered():
                call_plugin(store, apply, name, function)
        except PluginError as error:
            raise PluginError(f"the metric {name} failed: {error}", error.status) from error


class Built(NamedTuple):
    edges: Ints
    degree_counts: Ints
    seconds: float
    used_generator: bool
    notes: list[str]
    metrics: dict[str, float]
    cost: float

    @classmethod
    def of(cls, graph: Graph, limits: Limits, plan: Ints) -> "Built":
        """With only what follows from the plan."""
        return cls(plan, np.bincount(graph.degrees(plan)), 0.0, False, [], {}, limits.cost(graph, plan))


@dataclass(frozen=True)
class Build:
    """Run a sparsifier for some repeats."""

    call: Call
    repeats: range

    def run(self, store: Store) -> list[Built]:
        store.release()
        with _global_generators_restored():
            return [self._once(store, repeat) for repeat in self.repeats]

    def _once(self, store: Store, repeat: int) -> Built:
        call, function = self.call, store.function(self.call.algorithm)
        problem = store.problem(call.setting)
        graph, rng = problem.graph, call.generator(repeat)
        own_limits, untouched = problem.limits(call.limits), rng.bit_generator.state
        with collecting_notes() as notes, collecting_metrics() as metrics, limiting(store.method.time_limit) as limit:
            with store.plugins[call.algorithm].scope.entered():
                result, seconds = call_plugin(store, function, graph, own_limits, rng, **call.params)
            plan = checked_plan(problem, own_limits, result)
            _apply_metrics(store, graph, plan)
        notes += ["the time limit cut some of its packings short"] if limit.missing else []
        built, drew = Built.of(graph, own_limits, plan), rng.bit_generator.state != untouched
        return built._replace(seconds=seconds, used_generator=drew, notes=notes, metrics=metrics)


class Scores(NamedTuple):
    values: Floats
    shortfall: float = 0.0
    """The share by which their sum may be too low, as time ran out."""


def _scores(store: Store, scorer: Scorer, stream: int, trials: range) -> Scores:
    with limiting(store.method.time_limit) as limit:
        values = scorer(stream, trials)
    return Scores(values, limit.missing and limit.missing / max(limit.missing, float(values.sum())))


class Played(NamedTuple):
    scores: Scores
    degree_counts: Ints | Floats
    seconds: float
    queries: float
    rounds: float
    notes: list[str]
    metrics: dict[str, float]
    used_generator: bool
    cost: float


@dataclass(frozen=True)
class Play:
    """Run an adaptive algorithm in some trials, and score the tests that it made.

    Without a stream, each trial stands for a repeat: one generator, and the exact means over all realizations.
    """

    call: Call
    stream: int | None
    trials: range

    def run(self, store: Store) -> list[Played]:
        problem = store.problem(self.call.setting)
        with _global_generators_restored():
            if self.stream is None:
                return [self._in_all_realizations(store, problem, repeat) for repeat in self.trials]
            worlds, plays = realizations_of(problem.truth), []
            for trial in self.trials:
                tests, _, played = self._once(store, problem, trial, *self._realization(worlds, trial))
                scores = _scores(store, problem.scorer(tests), self.stream, range(trial, trial + 1))
                plays.append(played._replace(scores=scores))
            return plays

    def tests(self, store: Store) -> Ints:
        """Those of the first trial."""
        problem, trial = store.problem(self.call.setting), self.trials[0]
        with _global_generators_restored():
            return self._once(store, problem, trial, *self._realization(realizations_of(problem.truth), trial))[0]

    def _realization(self, worlds: Realizations, trial: int) -> tuple[Bools, Bools | None]:
        stream = self.stream or 0
        return worlds.edges(stream, trial), worlds.present(stream, trial) if self.call.limits.vertex_cost else None

    def _once(
        self, store: Store, problem: Problem, number: int, world: Bools, present: Bools | None
    ) -> tuple[Ints, Ints, Played]:
        """The tests, the checks, and all else but the scores."""
        call, function, rng = self.call, store.function(self.call.algorithm), self.call.generator(number)
        untouched = rng.bit_generator.state
        with collecting_notes() as notes, collecting_metrics() as metrics, limiting(store.method.time_limit):
            with store.plugins[call.algorithm].scope.entered():
                referee, seconds = play(store, function, problem, call.limits, world, rng, call.params, present)
            tests = referee.tests
            _apply_metrics(store, problem.graph, np.sort(tests))
        counts, drew = np.bincount(problem.graph.degrees(tests)), rng.bit_generator.state != untouched
        cost = referee.limits.cost(problem.graph, tests)
        played = Played(Scores(np.empty(0)), counts, seconds, len(tests), referee.rounds, notes, metrics, drew, cost)
        return problem.tests(tests), referee.checked, played

    def _in_all_realizations(self, store: Store, problem: Problem, repeat: int) -> Played:
        states = check_enumerable(problem.truth, problem.graph.m)
        once, checks = partial(self._once, store, problem, repeat), bool(self.call.limits.vertex_cost)
        courses = distinct_plays(problem, problem.rules, states, once, checks=checks)
        chances, values, plays = zip(*courses, strict=True)
        counts = np.zeros(max(len(played.degree_counts) for played in plays))
        for chance, played in zip(chances, plays, strict=True):
            counts[: len(played.degree_counts)] += chance * played.degree_counts

        def mean(numbers: Iterable[float | None]) -> float:
            known = [(number, chance) for number, chance in zip(numbers, chances, strict=True) if number is not None]
            return sum(number * chance for number, chance in known) / sum(chance for _, chance in known)

        names = dict.fromkeys(name for played in plays for name in played.metrics)
        return Played(
            Scores(np.array([mean(values)])),
            counts,
            seconds=mean(played.seconds for played in plays),
            queries=mean(played.queries for played in plays),
            rounds=mean(played.rounds for played in plays),
            notes=list(dict.fromkeys(note for played in plays for note in played.notes)),
            metrics={name: mean(played.metrics.get(name) for played in plays) for name in names},
            used_generator=any(played.used_generator for played in plays),
            cost=mean(played.cost for played in plays),
        )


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
        return [_scores(store, problem.scorer(plan, exact=exact), self.stream or 0, self.trials) for plan in self.plans]


@dataclass(frozen=True)
class Optimum:
    """The value of the whole graph in some trials. Equal tasks are run once, for all the cells that ask."""

    setting: Setting
    stream: int | None
    trials: range

    def run(self, store: Store) -> Scores:
        if self.stream is None:
            return _scores(store, store.problem(self.setting).optimum(exact=True), 0, self.trials)
        return _scores(store, store.optimum_scorer(self.setting), self.stream, self.trials)

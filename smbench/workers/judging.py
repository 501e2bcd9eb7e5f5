"""Judging an algorithm's answers: checking them against the limits, and recording their costs.

An `Answer` from `calling.py` has only the tests that an algorithm chose. A `Judge` turns it into a
`Built` for a sparsifier's repeat, or a `Played` for an adaptive algorithm's trial, and applies the
study's metrics. The tasks in `tasks.py` use it, and `study/measure.py` sums its results into a row.

A *course* is one way in which the outcomes of an adaptive algorithm's tests can go. Under
``--exact`` all courses are played, and weighed by their chances. ``world`` is a mask of the edges
that exist, and ``present`` one of the vertices that do, or ``None`` if vertices cannot be checked.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from smbench.base.errors import PluginError
from smbench.base.notes import collecting_metrics, collecting_notes, record
from smbench.kernels.matching.trials import Scorer
from smbench.kernels.packing.clock import limiting
from smbench.model.arrays import Bools, Floats, Ints, distinct
from smbench.model.graph import Graph
from smbench.model.limits import Limits
from smbench.problem.batches import Batches
from smbench.problem.enumeration import check_enumerable
from smbench.problem.oracle import Referee
from smbench.problem.outcomes import distinct_courses
from smbench.problem.plan_checks import checked_plan
from smbench.problem.problem import Problem
from smbench.problem.trials import TrialReferee, trials_of
from smbench.problem.years.timelines import Timeline
from smbench.workers.calling import Answer, Call
from smbench.workers.columns import Columns
from smbench.workers.plugin_calls import call_plugin
from smbench.workers.store import Store


class Built(NamedTuple):
    """The checked plan of one repeat of a sparsifier. The last five fields are as in `Answer`."""

    edges: Ints
    """The ids of the edges to test."""
    degree_counts: Ints
    """Entry ``k`` is the number of vertices that have exactly ``k`` tests."""
    cost: float
    """What the tests cost."""
    seconds: float = 0.0
    is_first: bool = False
    used_generator: bool = False
    notes: Sequence[str] = ()
    metrics: Mapping[str, float] = {}

    @classmethod
    def of(cls, graph: Graph, limits: Limits, plan: Ints) -> "Built":
        """Return the record of a plan that is known to be valid, with no facts about its call."""
        degree_counts = np.bincount(graph.degrees(plan))
        return cls(plan, degree_counts, limits.cost(graph, plan))

    @classmethod
    def checked(cls, problem: Problem, limits: Limits, answer: Answer) -> "Built":
        """Return the record of a sparsifier's answer, without applying the study's metrics.

        An invalid plan raises `PluginError`.
        """
        plan = checked_plan(problem, limits, answer.tests)
        built = cls.of(problem.graph, limits, plan)
        facts_of_call = answer._asdict()
        del facts_of_call["tests"]
        return built._replace(**facts_of_call)


class Scores(NamedTuple):
    """The weight that was matched in some trials."""

    values: Floats
    """One for each trial."""
    shortfall: float = 0.0
    """The share by which their sum may be too low, as the solver ran out of time."""
    totals: Mapping[str, float] = {}
    """By name, what the scorer gave to `record`. Each is a sum over these trials."""


def scores_of(store: Store, scorer: Scorer, stream: int, trials: range) -> Scores:
    """Return what ``scorer`` gives in some trials of a random stream, under the time limit."""
    with limiting(store.method.time_limit) as time_limit, collecting_metrics() as totals:
        values = scorer(stream, trials)

    missing_weight = time_limit.missing  # how much more the unfinished searches might have found
    if not missing_weight:
        return Scores(values, totals=totals)
    # The `max` keeps the share at 1 or less, even if nothing was matched.
    shortfall = missing_weight / max(missing_weight, float(values.sum()))
    return Scores(values, shortfall, totals)


class Played(NamedTuple):
    """One trial of an adaptive algorithm; or under ``--exact``, one repeat's means over courses.

    The fields from ``seconds`` to ``metrics`` are as in `Answer`. On a plain problem none is an
    array or a list, which would be slow in `Columns`.
    """

    value: float
    """The weight that was matched."""
    shortfall: float
    """The `Scores.shortfall` of the trials with which it was scored."""
    batches: tuple[tuple[bytes, bytes], ...]
    """The fields of the `Batches` that the algorithm asked for: in the trial, or in each course."""
    degree_counts: tuple[float, ...]
    """Entry ``k`` is the number of vertices that have exactly ``k`` tests."""
    cost: float
    """What the tests cost."""
    queries: float
    """The number of edges that were tested."""
    rounds: float
    """The number of its batches that asked for something new."""
    seconds: float
    is_first: bool
    used_generator: bool
    notes: Sequence[str]
    metrics: Mapping[str, float]
    is_consistent: bool
    """Whether its courses asked for the same batch whenever they had heard the same outcomes."""
    timeline: Timeline | None = None
    """Who was matched in which match run, if there are several."""


_Facts = tuple[Any, ...]
"""The fields of a `Played` from ``batches`` on, which are known before it is scored."""


class Judge:
    """Judges the answers of one `Call`.

    An adaptive algorithm's answer is judged with a `Referee`, which has checked and recorded its
    tests. That is either the one that the algorithm played against, or one from `replayed`.
    """

    def __init__(self, store: Store, call: Call) -> None:
        self.problem = store.problem(call.setting)
        self.limits = self.problem.limits(call.limits)
        self._store = store
        self._call = call
        self._metric_lenders = {key: store.lender_for(key) for key in store.metrics.values()}

    def built(self, repeat: int, answer: Answer) -> Built:
        """Check the plan of a sparsifier's repeat, and return its record with the metrics."""
        built = Built.checked(self.problem, self.limits, answer)
        answer = self._with_metrics(repeat, answer, built.edges)
        return built._replace(notes=answer.notes, metrics=answer.metrics)

    def replayed(self, answer: Answer, world: Bools, present: Bools | None) -> Referee:
        """Return a new referee that has been asked the answer's batches, and has checked them."""
        referee = Referee(self.problem, self.limits, world, present)
        referee.replay(cast(Batches, answer.tests))
        return referee

    def trials(
        self,
        stream: int,
        trials: range,
        play: Callable[[int, TrialReferee], Answer],
    ) -> Columns[Played]:
        """Score the tests that an algorithm makes in each of some trials. Return their records.

        ``play(trial, referee)`` must play that trial with the referee, and return the answer.
        """
        drawn = trials_of(self.problem, self.limits, stream, trials)
        tests_of_trials = []
        all_facts = []
        for trial in trials:
            referee = drawn.referee(trial)
            answer = play(trial, referee)
            tests = referee.tests
            tests_of_trials.append(tests)
            all_facts.append(self._facts_of_play(trial, answer, referee, tests))

        scorer = drawn.scorer(tests_of_trials)
        values, shortfall, _ = scores_of(self._store, scorer, stream, trials)
        pairs = zip(values.tolist(), all_facts, strict=True)
        return Columns(Played, [(value, shortfall, *facts) for value, facts in pairs])

    def all_courses(
        self, repeat: int, play: Callable[[Bools, Bools | None], tuple[Answer, Referee]]
    ) -> Played:
        """Return the exact means of one repeat of an adaptive algorithm, over all its courses.

        ``play(world, present)`` must return the answer in that realization, and its referee.
        """
        problem = self.problem
        consistency = _ConsistencyCheck()

        def play_course(world: Bools, present: Bools | None) -> tuple[Ints, Ints, _Facts]:
            answer, referee = play(world, present)
            consistency.add_course(referee.batches, world, present)
            tests = referee.tests
            facts = self._facts_of_play(repeat, answer, referee, tests)
            return problem.tests(tests), referee.checked, facts

        states = check_enumerable(problem.truth, problem.graph.m)
        allows_checks = bool(self.limits.vertex_cost)
        chances = []
        plays = []
        for course in distinct_courses(problem.graph, states, play_course, checks=allows_checks):
            value = course.mean_value(problem, problem.rules)
            chances.append(course.chance)
            plays.append(Played(value, 0.0, *course.result))

        return _mean_over_courses(plays, chances, is_consistent=consistency.holds)

    def _facts_of_play(
        self, number: int, answer: Answer, referee: TrialReferee, tests: Ints
    ) -> _Facts:
        if self._store.metrics:
            answer = self._with_metrics(number, answer, distinct(tests))
        batches, *facts_of_call = answer
        degree_counts = tuple(np.bincount(referee.degrees).tolist())
        courses = (tuple(batches),)
        is_consistent = True  # as a single course has nothing to disagree with
        counts = referee.cost, len(tests), referee.rounds
        return courses, degree_counts, *counts, *facts_of_call, is_consistent, referee.timeline

    def _with_metrics(self, number: int, answer: Answer, edges: Ints) -> Answer:
        """Apply the study's metrics to ``edges``. Return the answer with their values and notes."""
        store = self._store
        if not store.metrics:
            return answer
        if self._call.owner:
            # The algorithm ran elsewhere, so the global generators have not been seeded here.
            # This call is made only to seed them, for metrics that draw from them.
            self._call.generator(number)

        with (
            collecting_notes() as notes,
            collecting_metrics() as metrics,
            limiting(store.method.time_limit),
        ):
            graph = self.problem.graph
            for name, key in store.metrics.items():
                lender = self._metric_lenders[key]
                try:
                    metric = store.function(key)
                    with store.plugins[key].scope.entered():
                        call_plugin(store, lender, _record_metric, name, metric, graph, edges)
                except PluginError as error:
                    raise PluginError(f"the metric {name} failed: {error}", error.status) from error
        return answer._replace(notes=[*answer.notes, *notes], metrics={**answer.metrics, **metrics})


def _record_metric(name: str, metric: Callable[..., Any], graph: Graph, edges: Ints) -> None:
    record(name, metric(graph, edges.copy()))  # a copy, so that it cannot change the plan


class _ConsistencyCheck:
    """Checks that the courses of one repeat could all come from an algorithm that keeps no state.

    An algorithm knows only the outcomes of its earlier batches, and all these courses have the same
    generator. So two courses that have heard the same outcomes must ask for the same batch next.
    """

    def __init__(self) -> None:
        self.holds = True
        self._next_batch: dict[tuple[bytes, ...], object] = {}
        """By the outcomes of the earlier batches, what the first such course did next."""

    def add_course(self, batches: Batches, world: Bools, present: Bools | None) -> None:
        heard: tuple[bytes, ...] = ()
        for is_check, ids in batches.each():
            ids = np.sort(ids)  # the order within a batch does not count
            self._expect(heard, (is_check, ids.tolist()))
            outcomes = present if is_check and present is not None else world
            heard += (outcomes[ids].tobytes(),)
        self._expect(heard, "the end")

    def _expect(self, heard: tuple[bytes, ...], batch: object) -> None:
        expected = self._next_batch.setdefault(heard, batch)
        if batch != expected:
            self.holds = False


def _mean_over_courses(plays: list[Played], chances: list[float], *, is_consistent: bool) -> Played:
    """Return one record with the means of those of the courses, weighed by their ``chances``."""
    degree_counts = np.zeros(max(len(played.degree_counts) for played in plays))
    for chance, played in zip(chances, plays, strict=True):
        degree_counts[: len(played.degree_counts)] += chance * np.array(played.degree_counts)

    def mean(numbers: Iterable[float | None]) -> float:
        """Return the mean of one number for each course, leaving out the courses with ``None``."""
        pairs = zip(numbers, chances, strict=True)
        counted = [(number, chance) for number, chance in pairs if number is not None]
        weighted_sum = sum(number * chance for number, chance in counted)
        return weighted_sum / sum(chance for _, chance in counted)

    # The time of a process's first call is not typical, so it counts only if there is no other.
    all_are_first = all(played.is_first for played in plays)
    times = [played.seconds if all_are_first or not played.is_first else None for played in plays]

    value = mean(played.value for played in plays)
    notes = dict.fromkeys(note for played in plays for note in played.notes)
    metric_names = dict.fromkeys(name for played in plays for name in played.metrics)
    metrics = {}
    for name in metric_names:
        metrics[name] = mean(played.metrics.get(name) for played in plays)

    return Played(
        value=value,
        shortfall=0.0,
        batches=tuple(played.batches[0] for played in plays),
        degree_counts=tuple(degree_counts.tolist()),
        cost=mean(played.cost for played in plays),
        queries=mean(played.queries for played in plays),
        rounds=mean(played.rounds for played in plays),
        seconds=mean(times),
        is_first=all_are_first,
        used_generator=any(played.used_generator for played in plays),
        notes=list(notes),
        metrics=metrics,
        is_consistent=is_consistent,
    )

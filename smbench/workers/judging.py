"""From the tests that an algorithm handed in to what a row is made of. The limits are checked here."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from smbench.base.errors import InputError, PluginError
from smbench.base.notes import collecting_metrics, collecting_notes, record
from smbench.kernels.matching.trials import Scorer
from smbench.kernels.packing.clock import limiting
from smbench.model.arrays import Bools, Floats, Ints
from smbench.model.graph import Graph, edge_ids
from smbench.model.limits import Limits, breach
from smbench.problem.batches import Batches
from smbench.problem.enumeration import check_enumerable
from smbench.problem.oracle import Referee
from smbench.problem.outcomes import distinct_courses
from smbench.problem.problem import Problem
from smbench.workers.calling import Answer, Call, call_plugin
from smbench.workers.store import Store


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


class Built(NamedTuple):
    """One repeat of a sparsifier."""

    edges: Ints
    degree_counts: Ints
    cost: float
    seconds: float = 0.0
    is_first: bool = False
    used_generator: bool = False
    notes: Sequence[str] = ()
    metrics: Mapping[str, float] = {}

    @classmethod
    def of(cls, graph: Graph, limits: Limits, plan: Ints) -> "Built":
        """With only what follows from the plan."""
        return cls(plan, np.bincount(graph.degrees(plan)), limits.cost(graph, plan))

    @classmethod
    def checked(cls, problem: Problem, limits: Limits, answer: Answer) -> "Built":
        """Return what follows from a sparsifier's answer, but for metrics. An invalid one raises `PluginError`."""
        plan = checked_plan(problem, limits, answer.tests)
        return cls.of(problem.graph, limits, plan)._replace(**_apart_from_tests(answer))


class Scores(NamedTuple):
    values: Floats
    shortfall: float = 0.0
    """The share by which their sum may be too low, as time ran out."""


def scores_of(store: Store, scorer: Scorer, stream: int, trials: range) -> Scores:
    """Return what ``scorer`` gives in some trials, within the study's time limit."""
    with limiting(store.method.time_limit) as limit:
        values = scorer(stream, trials)
    return Scores(values, limit.missing and limit.missing / max(limit.missing, float(values.sum())))


class Played(NamedTuple):
    """One trial of an adaptive algorithm; or under exact enumeration, the means of one repeat over all its courses."""

    scores: Scores
    batches: list[Batches]
    """Those of the trial, or of each course."""
    degree_counts: Ints | Floats
    cost: float
    queries: float
    rounds: float
    seconds: float
    is_first: bool
    used_generator: bool
    notes: Sequence[str]
    metrics: Mapping[str, float]
    is_consistent: bool = True
    """Whether its courses asked for the same batch whenever they had heard the same outcomes."""


class Judge:
    """Turns an algorithm's answers on one problem into what a row is made of."""

    def __init__(self, store: Store, call: Call) -> None:
        self.problem = store.problem(call.setting)
        self.limits = self.problem.limits(call.limits)
        self._store = store
        self._call = call
        self._lenders = {key: store.lender_for(key) for key in store.metrics.values()}

    def built(self, repeat: int, answer: Answer) -> Built:
        built = Built.checked(self.problem, self.limits, answer)
        answer = self._with_metrics(repeat, answer, built.edges)
        return built._replace(notes=answer.notes, metrics=answer.metrics)

    def replayed(self, answer: Answer, world: Bools, present: Bools | None) -> Referee:
        """Return a referee that has heard the answer's batches."""
        referee = Referee(self.problem, self.limits, world, present)
        referee.replay(cast(Batches, answer.tests))
        return referee

    def trial(self, stream: int, trial: int, answer: Answer, referee: Referee) -> Played:
        scorer = self.problem.scorer(self.problem.tests(referee.tests))
        scores = scores_of(self._store, scorer, stream, range(trial, trial + 1))
        return self._played(trial, answer, referee, scores)

    def all_courses(
        self, repeat: int, play: Callable[[Bools, Bools | None], tuple[Answer, Referee]]
    ) -> Played:
        """``play`` gives the answer in one realization, with its referee."""
        problem, next_batches = self.problem, _NextBatches()

        def course_in(world: Bools, present: Bools | None) -> tuple[Ints, Ints, Played]:
            answer, referee = play(world, present)
            next_batches.add(referee.batches, world, present)
            played = self._played(repeat, answer, referee, Scores(np.empty(0)))
            return problem.tests(referee.tests), referee.checked, played

        states = check_enumerable(problem.truth, problem.graph.m)
        chances, plays = [], []
        for course in distinct_courses(
            problem.graph, states, course_in, checks=bool(self.limits.vertex_cost)
        ):
            value = course.mean_value(problem, problem.rules)
            chances.append(course.chance)
            plays.append(course.result._replace(scores=Scores(np.array([value]))))
        return _mean_of(plays, chances)._replace(is_consistent=next_batches.agree)

    def _played(self, number: int, answer: Answer, referee: Referee, scores: Scores) -> Played:
        graph, tests = self.problem.graph, referee.tests
        answer = self._with_metrics(number, answer, np.sort(tests))
        return Played(
            scores,
            [cast(Batches, answer.tests)],
            np.bincount(graph.degrees(tests)),
            referee.limits.cost(graph, tests),
            len(tests),
            referee.rounds,
            **_apart_from_tests(answer),
        )

    def _with_metrics(self, number: int, answer: Answer, edges: Ints) -> Answer:
        store = self._store
        if not store.metrics:
            return answer
        if (
            self._call.owner
        ):  # the algorithm ran elsewhere, so a metric would find the global generators unseeded
            self._call.generator(number)
        with (
            collecting_notes() as notes,
            collecting_metrics() as metrics,
            limiting(store.method.time_limit),
        ):
            for name, key in store.metrics.items():
                try:
                    function = store.function(key)
                    with store.plugins[key].scope.entered():
                        call_plugin(
                            store,
                            self._lenders[key],
                            _record,
                            name,
                            function,
                            self.problem.graph,
                            edges,
                        )
                except PluginError as error:
                    raise PluginError(f"the metric {name} failed: {error}", error.status) from error
        return answer._replace(notes=[*answer.notes, *notes], metrics={**answer.metrics, **metrics})


def _record(name: str, metric: Callable[..., Any], graph: Graph, edges: Ints) -> None:
    record(name, metric(graph, edges.copy()))


def _apart_from_tests(answer: Answer) -> dict[str, Any]:
    return {name: value for name, value in answer._asdict().items() if name != "tests"}


class _NextBatches:
    """An algorithm knows only the outcomes of its earlier batches. With one generator, those decide its next batch."""

    def __init__(self) -> None:
        self.agree = True
        self._after: dict[tuple[bytes, ...], object] = {}

    def add(self, batches: Batches, world: Bools, present: Bools | None) -> None:
        """Take in one course."""
        heard: tuple[bytes, ...] = ()
        for is_check, ids in batches.each():
            ids.sort()
            self._expect(heard, (is_check, ids))
            outcomes = present if is_check and present is not None else world
            heard += (outcomes[ids].tobytes(),)
        self._expect(heard, "the end")

    def _expect(self, heard: tuple[bytes, ...], batch: object) -> None:
        if self._after.setdefault(heard, batch) != batch:
            self.agree = False


def _mean_of(plays: list[Played], chances: list[float]) -> Played:
    counts = np.zeros(max(len(played.degree_counts) for played in plays))
    for chance, played in zip(chances, plays, strict=True):
        counts[: len(played.degree_counts)] += chance * played.degree_counts

    def mean(numbers: Iterable[float | None]) -> float:
        known = [
            (number, chance)
            for number, chance in zip(numbers, chances, strict=True)
            if number is not None
        ]
        return sum(number * chance for number, chance in known) / sum(chance for _, chance in known)

    names = dict.fromkeys(name for played in plays for name in played.metrics)
    is_first = all(played.is_first for played in plays)
    return Played(
        Scores(np.array([mean(played.scores.values[0] for played in plays)])),
        [played.batches[0] for played in plays],
        counts,
        cost=mean(played.cost for played in plays),
        queries=mean(played.queries for played in plays),
        rounds=mean(played.rounds for played in plays),
        seconds=mean(played.seconds if played.is_first == is_first else None for played in plays),
        is_first=is_first,
        used_generator=any(played.used_generator for played in plays),
        notes=list(dict.fromkeys(note for played in plays for note in played.notes)),
        metrics={name: mean(played.metrics.get(name) for played in plays) for name in names},
    )

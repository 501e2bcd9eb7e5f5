"""One quick measurement of some algorithms on one block graph.

It has three steps: prepare the problem, ask each algorithm for its tests, and judge those. With built-in algorithms
alone, one worker takes all three. A user's algorithm is asked in a process of its own, as in a study.
"""

import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, cast

import numpy as np

from smbench.base.errors import InputError, PluginError
from smbench.base.seeds import digest_of, stream_of
from smbench.model.arrays import Floats
from smbench.model.blocks import Blocks
from smbench.problem.batches import Batches
from smbench.problem.problem import Problem
from smbench.registry.kinds import Algorithm
from smbench.study.worst.moves import TINY_EDGES
from smbench.workers.calling import Answer, Call, HandIn
from smbench.workers.configured import ConfiguredAlgorithm
from smbench.workers.scheduler import Job
from smbench.workers.store import Setting, Store
from smbench.workers.tasks import CheckPlans, Optimum, Play, Replay, Score, Task

_VERTEX_TRIALS = 4000  # vertices times trials, which keeps the noise of a ratio below 0.01
_VERTEX_REPEATS = 30  # on a small graph, one plan's luck counts for much
_ADAPTIVE_SHARE = 0.2  # of the trials, as each calls the algorithm
_EXACT_EDGES_OTHERWISE = (
    6  # for an adaptive algorithm or other rules, where each outcome costs a call
)

_Answers = dict[int, list[Answer]]


class Probed(NamedTuple):
    ratios: list[float]
    """Empty if the graph was refused."""
    refusal: str = ""


class _Part(NamedTuple):
    """One of a probe's measurements, before any algorithm is asked."""

    seed: int
    stream: int | None
    trials: range
    repeats: range
    optimum: float


@dataclass(frozen=True)
class Probe:
    blocks: Blocks
    calls: tuple[Call, ...]
    """Their settings name no graph yet."""
    round: int
    """Each has trials and generators of its own."""
    effort: int = 1
    """The number of measurements, of which it takes the mean."""
    is_adaptive: bool = False
    """Whether any of the algorithms is."""

    def job(self) -> Job[Probed]:
        """Measure in workers, keeping each user's algorithm apart."""
        if not any(call.owner for call in self.calls):
            (probed,) = yield [self]
            return cast(Probed, probed)
        (parts,) = yield [_Prepare(self)]
        if isinstance(parts, str):
            return Probed([], parts)
        askings: list[Task] = [_Ask(self, parts, call) for call in self.calls if call.owner]
        handed_in = yield askings
        if refusals := [reply for reply in handed_in if isinstance(reply, str)]:
            return Probed([], refusals[0])
        (probed,) = yield [_Judge(self, parts, handed_in)]
        return cast(Probed, probed)

    def run(self, store: Store) -> Probed:
        """Take all three steps in this process."""
        places = _Places(self, store)
        parts = self.prepare(places, store.method.seed)
        return Probed([], parts) if isinstance(parts, str) else self.judge(places, parts, [])

    def prepare(self, places: "_Places", study_seed: int) -> list[_Part] | str:
        """Return the parts of the probe, or why its graph is refused."""
        parts = []
        for number in range(self.effort):
            # Whatever a truth draws once for a graph and seed is drawn anew too, or the search would fit it.
            seed = stream_of(study_seed, self.round, number)
            store, setting = places.of(seed)
            try:
                (problem := store.problem(setting)).check(exact=False)
            except InputError as error:
                return str(error)
            for call in self.calls:
                if not call.owner and (reason := _refusal(store, setting, call)):
                    return reason
            stream = None if _is_exact(problem, adaptive=self.is_adaptive) else stream_of(seed)
            count = np.clip(_VERTEX_TRIALS / problem.graph.n, 16, 400) * (
                _ADAPTIVE_SHARE if self.is_adaptive else 1
            )
            trials, repeats = (
                range(max(4, int(count))),
                range(min(4, 1 + _VERTEX_REPEATS // problem.graph.n)),
            )
            optimum = Optimum(setting, stream, trials).run(store).values.mean()
            if not optimum > 0:
                return "nothing can be matched at these chances"
            parts.append(_Part(seed, stream, trials, repeats, optimum))
        return parts

    def judge(
        self, places: "_Places", parts: list[_Part], handed_in: list[list[_Answers]]
    ) -> Probed:
        """``handed_in`` has the answers of each user's algorithm in each part. Built-in ones are asked here."""
        ratios = np.empty((len(parts), len(self.calls)))
        for number, part in enumerate(parts):
            store, setting = places.of(part.seed)
            users_answers = (answers[number] for answers in handed_in)
            for place, call in enumerate(self.calls):
                answers = next(users_answers, None) if call.owner else None
                with _blaming(call):
                    values = _values(store, _call_in(part, setting, call), part, answers)
                ratios[number, place] = values.mean() / part.optimum
        return Probed(ratios.mean(axis=0).tolist())


class _Places:
    """For the seed of each part of a probe, a store that holds its graph, and the problem's name there."""

    def __init__(self, probe: Probe, store: Store) -> None:
        self._graph = probe.blocks.graph()
        self._setting = probe.calls[0].setting
        self._store = store
        self._made: dict[int, tuple[Store, Setting]] = {}

    def of(self, seed: int) -> tuple[Store, Setting]:
        if seed not in self._made:
            own = self._store.for_seed(seed)
            self._made[seed] = own, self._setting._replace(graph=own.add_graph(self._graph))
        return self._made[seed]


@dataclass(frozen=True)
class _Prepare:
    probe: Probe

    def run(self, store: Store) -> list[_Part] | str:
        return self.probe.prepare(_Places(self.probe, store), store.method.seed)


@dataclass(frozen=True)
class _Ask:
    """Gives the answers of a user's algorithm in each part, or why it refuses the graph."""

    probe: Probe
    parts: list[_Part]
    apart: Call

    def run(self, store: Store) -> list[_Answers] | str:
        places, answers = _Places(self.probe, store), []
        if reason := _refusal(*places.of(self.parts[0].seed), self.apart):
            return reason
        for part in self.parts:
            own, setting = places.of(part.seed)
            with _blaming(self.apart):
                answers.append(_answers(own, _call_in(part, setting, self.apart), part))
        return answers


@dataclass(frozen=True)
class _Judge:
    probe: Probe
    parts: list[_Part]
    handed_in: list[list[_Answers]]

    def run(self, store: Store) -> Probed:
        return self.probe.judge(_Places(self.probe, store), self.parts, self.handed_in)


@contextmanager
def _blaming(call: Call) -> Iterator[None]:
    try:
        yield
    except PluginError as error:
        raise PluginError(f"{call.algorithm}: {error}", error.status) from error


def _algorithm_of(store: Store, call: Call) -> Algorithm:
    return cast(Algorithm, store.plugins[call.algorithm].component())


def _refusal(store: Store, setting: Setting, call: Call) -> str | None:
    scope = store.plugins[call.algorithm].scope
    configured = ConfiguredAlgorithm(_algorithm_of(store, call), call.params, "", scope=scope)
    return configured.refusal(store.problem(setting), call.limits, exact=False)


def _call_in(part: _Part, setting: Setting, call: Call) -> Call:
    return replace(call, setting=setting, generators=digest_of(call.generators, part.seed))


def _is_exact(problem: Problem, *, adaptive: bool) -> bool:
    most = TINY_EDGES if problem.enumerates_quickly and not adaptive else _EXACT_EDGES_OTHERWISE
    if problem.graph.m > most:
        return False
    try:
        problem.check(exact=True)
    except InputError:
        return False
    return True


def _numbers_played(part: _Part) -> range:
    return part.repeats if part.stream is None else part.trials


def _answers(store: Store, call: Call, part: _Part) -> _Answers:
    if _algorithm_of(store, call).adaptive:
        return HandIn(call, part.stream, _numbers_played(part)).run(store).answers
    answers = HandIn(call, None, part.repeats[:1]).run(store).answers
    if answers[0][0].used_generator and len(part.repeats) > 1:
        answers |= HandIn(call, None, part.repeats[1:]).run(store).answers
    return answers


def _values(store: Store, call: Call, part: _Part, answers: _Answers | None) -> Floats:
    """Score the ``answers`` of a user's algorithm, or else ask a built-in one."""
    if answers is None and _algorithm_of(store, call).adaptive:
        plays = Play(call, part.stream, _numbers_played(part)).run(store)
        return np.concatenate([played.scores.values for played in plays])
    answers = answers or _answers(store, call, part)
    if isinstance(answers[0][0].tests, Batches):
        plays = Replay(call, part.stream, answers).run(store)
        return np.concatenate([played.scores.values for played in plays])
    built, stream, trials = CheckPlans(call, answers).run(store), part.stream, part.trials
    if stream is None:
        plans = {one.edges.tobytes(): one.edges for one in built}
        value = {
            key: Score(call.setting, [plan], None, trials).run(store)[0].values
            for key, plan in plans.items()
        }
        return np.concatenate([value[one.edges.tobytes()] for one in built])
    cuts = itertools.pairwise(
        np.linspace(0, len(trials), len(built) + 1, dtype=int)
    )  # each plan takes its share
    tasks = (
        Score(call.setting, [one.edges], stream, trials[slice(*cut)])
        for one, cut in zip(built, cuts, strict=True)
    )
    return np.concatenate([task.run(store)[0].values for task in tasks])


@dataclass(frozen=True)
class Spending:
    """How many tests an algorithm makes in each join, in one call."""

    blocks: Blocks
    call: Call

    @property
    def apart(self) -> Call | None:
        return self.call if self.call.owner else None

    def run(self, store: Store) -> list[int]:
        call = replace(
            self.call,
            setting=self.call.setting._replace(graph=store.add_graph(self.blocks.graph())),
        )
        (answer,) = HandIn(call, 0, range(1)).run(store).answers[0]
        tests: Any = answer.tests
        if isinstance(tests, Batches):
            tests = [edge for is_check, ids in tests.each() if not is_check for edge in ids]
        return list(
            np.bincount(self.blocks.edges()[2, tests], minlength=len(self.blocks.joins)).tolist()
        )

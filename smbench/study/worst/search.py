"""Many hill climbs from random graphs, of which the better half goes on after each stage.

A score is a ratio, less the rival's if there is one, so lower is worse for the algorithm. Scores are noisy, and the
lowest of many is also the luckiest. So a graph must score low twice to be taken, and only the later scores count.
"""

import itertools
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from smbench.base.errors import PluginError
from smbench.model.blocks import Blocks
from smbench.study.worst.moves import TINY_VERTICES, Moves, complexity, is_tiny, simpler_forms
from smbench.study.worst.probe import Probe
from smbench.workers.calling import Call
from smbench.workers.executors import Executor
from smbench.workers.scheduler import Job, Scheduler

_RANDOM_SHARE = 0.25  # of the candidates
_TINY_SHARE = 0.25  # of the random ones
_CLIMBS = (32, 16, 8, 4, 2)  # in each stage, for the default number of candidates
_EFFORTS = dict(
    zip(_CLIMBS, (1, 1, 2, 3, 4), strict=True)
)  # of a second score, as the differences shrink
_FEWEST_STEPS = (
    12  # candidates for each climb of the first stage; with fewer, that stage is left out
)
_BATCH = (
    16  # candidates between two decisions; the same for any number of cores, so that the result is
)
_TOLERANCE = 0.001  # by which the simplest form may score higher
_ROUGH, _ROUGH_TOLERANCE = (
    2,
    0.005,
)  # the effort of a form's first test, and what is added for its noise
_EASY = 0.98  # what both algorithms keep beyond this is added, or ties on easy graphs would draw every climb
_MOST_SIMPLIFICATIONS = 16
MOST_FAILURES, _MOST_TIMEOUTS = 5, 3


class Fault(NamedTuple):
    probe: Probe
    status: str
    message: str

    @property
    def kind(self) -> tuple[str, str]:
        return self.status, re.sub(r"'[^']*'|\d[\d,.]*", "", self.message)


@dataclass
class _Climb:
    blocks: Blocks
    scores: list[float]

    @property
    def score(self) -> float:
        return sum(self.scores) / len(self.scores)


@dataclass
class ClimbingSearch:
    executor: Executor
    calls: tuple[Call, ...]
    moves: Moves
    candidates: int
    progress: Callable[[float], None]
    keep: Callable[[Blocks], None]
    """Hears the worst graph so far."""
    is_adaptive: bool = False
    """Whether any of the algorithms is."""
    tried: int = 0
    failures: dict[tuple[str, str], Fault] = field(default_factory=dict)
    """The simplest of each kind."""
    refusal: str = ""
    _timeouts: int = 0
    _rounds: "itertools.count[int]" = field(default_factory=itertools.count)

    def worst(self) -> Blocks | None:
        """``None`` if no graph could be scored."""
        steps = (1 - _RANDOM_SHARE) * self.candidates / len(_CLIMBS)
        stages = [size for size in _CLIMBS if size * _FEWEST_STEPS <= steps] or [_CLIMBS[-1]]
        climbs = self._starts(math.ceil(_RANDOM_SHARE * self.candidates), 2 * stages[0])
        for number, size in enumerate(stages):
            climbs, stop = (
                _leaders(climbs, size),
                self.tried + (self.candidates - self.tried) // (len(stages) - number),
            )
            while climbs and self.tried < stop and not self._is_stuck:
                self._step(climbs, min(max(_BATCH, 4 * size), stop - self.tried), _EFFORTS[size])
        finalists = [
            form for climb in climbs for form in (climb.blocks, self.moves.enlarged(climb.blocks))
        ]
        scored = zip(self._scores(finalists, self._precise), finalists, strict=True)
        score, blocks = min(scored, key=_rank, default=(math.inf, None))
        return self._simplest(blocks) if blocks and score < math.inf else None

    @property
    def _precise(self) -> int:
        """The effort of the probes that choose the winner and confirm its simpler forms."""
        return min(max(3, self.candidates // 150), 30)

    @property
    def _is_stuck(self) -> bool:
        return self._timeouts >= _MOST_TIMEOUTS

    def _starts(self, count: int, kept: int) -> list[_Climb]:
        only_tiny, scored = self.moves.vertices <= TINY_VERTICES // 2, dict[Blocks, float]()
        while self.tried < count and not self._is_stuck:
            size = min(8 * _BATCH, count - self.tried)
            batch = [
                self.moves.random(tiny=only_tiny or self.moves.rng.random() < _TINY_SHARE)
                for _ in range(size)
            ]
            scored |= zip(batch, self._scores(batch, counted=True), strict=True)
            if min(scored.values()) < math.inf:
                self.keep(min(scored, key=scored.__getitem__))
        starts = _leaders([_Climb(blocks, [score]) for blocks, score in scored.items()], kept)
        again = self._scores([climb.blocks for climb in starts])
        return [
            _Climb(climb.blocks, [min(score, 2.0)])
            for climb, score in zip(starts, again, strict=True)
        ]

    def _step(self, climbs: list[_Climb], count: int, effort: int) -> None:
        changed = [
            self.moves.changed(climb.blocks)
            for climb in itertools.islice(itertools.cycle(climbs), count)
        ]
        scored, offers = list(zip(self._scores(changed, counted=True), changed, strict=True)), []
        for number, climb in enumerate(climbs):
            score, blocks = min(
                scored[number :: len(climbs)], key=_rank, default=(math.inf, climb.blocks)
            )
            offers += [(climb, blocks)] if score < climb.score else []
        again = self._scores(
            [blocks for climb, offer in offers for blocks in (climb.blocks, offer)], effort
        )
        for (climb, offer), own, offered in zip(offers, again[::2], again[1::2], strict=True):
            climb.scores.append(min(own, 2.0))
            if offered < climb.score:
                climb.blocks, climb.scores = offer, [offered]
        self.keep(min(climbs, key=lambda climb: climb.score).blocks)

    def _simplest(self, blocks: Blocks) -> Blocks:
        """A form must pass a rough test, and then a precise one on the same trials as the graph itself."""

        def first_alike(forms: Sequence[Blocks]) -> Blocks | None:
            rough = self._scores(forms, _ROUGH)
            likely = [
                form
                for form, score in zip(forms, rough, strict=True)
                if score <= allowed + _ROUGH_TOLERANCE
            ][:2]
            precise = self._scores(likely, self._precise, round)
            return next(
                (form for form, score in zip(likely, precise, strict=True) if score <= allowed),
                None,
            )

        round = next(self._rounds)
        allowed = self._scores([blocks], self._precise, round)[0] + _TOLERANCE
        simplest = self._simplified(blocks, first_alike)
        larger = self.moves.enlarged(simplest)  # the kinds that went have left room
        own, other = self._scores([simplest, larger], self._precise)
        return larger if other < own - _ROUGH_TOLERANCE else simplest

    def simplest_failure(self, failure: Fault) -> Fault:
        def first_alike(forms: Sequence[Blocks]) -> Blocks | None:
            outcomes = self._outcomes(forms, failure.probe.effort, failure.probe.round)
            return next(
                (
                    one.probe.blocks
                    for one in outcomes
                    if isinstance(one, Fault) and one.kind == failure.kind
                ),
                None,
            )

        if failure.status != "timeout":  # each of which takes long
            self._simplified(failure.probe.blocks, first_alike)
        return self.failures[failure.kind]

    def _simplified(
        self, blocks: Blocks, first_alike: Callable[[Sequence[Blocks]], Blocks | None]
    ) -> Blocks:
        for _ in range(0 if self._is_stuck else _MOST_SIMPLIFICATIONS):
            forms = simpler_forms(blocks)
            batches = (forms[start : start + 6] for start in range(0, len(forms), 6))
            if not (simpler := next(filter(None, map(first_alike, batches)), None)):
                break
            blocks = simpler
        return blocks

    def _scores(
        self,
        graphs: Sequence[Blocks],
        effort: int = 1,
        round: int | None = None,
        *,
        counted: bool = False,
    ) -> list[float]:
        """Infinite for a graph that was refused, or on which an algorithm failed."""
        outcomes = self._outcomes(
            graphs, effort, next(self._rounds) if round is None else round, counted=counted
        )
        return [math.inf if isinstance(outcome, Fault) else outcome for outcome in outcomes]

    def _outcomes(
        self, graphs: Sequence[Blocks], effort: int, round: int, *, counted: bool = False
    ) -> list[float | Fault]:
        def tick(_: float) -> None:
            self.progress((self.tried + (len(found) if counted else 0)) / self.candidates)

        found: dict[Blocks, float | Fault] = {}
        jobs = (
            self._job(Probe(blocks, self.calls, round, effort, self.is_adaptive))
            for blocks in dict.fromkeys(graphs)
        )
        for blocks, outcome in Scheduler[tuple[Blocks, float | Fault]](self.executor).run(
            jobs, tick
        ):
            found[blocks] = outcome
        self.tried += len(graphs) if counted else 0
        for outcome in map(found.__getitem__, graphs):
            if isinstance(outcome, Fault):
                self._record(outcome)
        return [found[blocks] for blocks in graphs]

    def _job(self, probe: Probe) -> Job[tuple[Blocks, float | Fault]]:
        if self._is_stuck and probe.effort == 1:
            return probe.blocks, math.inf
        try:
            ratios, refusal = yield from probe.job()
        except PluginError as error:
            self._timeouts += error.status == "timeout"
            return probe.blocks, Fault(probe, error.status, str(error))
        self.refusal = self.refusal or refusal
        if not ratios:
            return probe.blocks, math.inf
        return probe.blocks, ratios[0] - sum(ratios[1:]) + max(0.0, min(ratios) - _EASY)

    def _record(self, failure: Fault) -> None:
        known = self.failures.get(failure.kind)
        is_simpler = known and complexity(failure.probe.blocks) < complexity(known.probe.blocks)
        if is_simpler or (not known and len(self.failures) < MOST_FAILURES):
            self.failures[failure.kind] = failure


def _rank(scored: tuple[float, Blocks | None]) -> tuple[float, ...]:
    """Of equal scores, as where a fault gives 0, the smallest graph."""
    score, blocks = scored
    return score, blocks.n if blocks else 0


def _leaders(climbs: list[_Climb], count: int) -> list[_Climb]:
    """The lowest. While there are many, an eighth are tiny graphs, which start far behind and may catch up."""
    ranked = sorted(
        (climb for climb in climbs if climb.score < math.inf),
        key=lambda c: _rank((c.score, c.blocks)),
    )
    tiny = [climb for climb in ranked if is_tiny(climb.blocks)][: count // 8]
    return list({climb.blocks: climb for climb in [*tiny, *ranked]}.values())[:count]

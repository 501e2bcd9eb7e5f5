"""Scoring block graphs for the search, and keeping the failures that turn up on the way.

A graph's *score* is the algorithm's ratio on it, less the rival's if there is one. So a lower score
is worse for the algorithm, and that is what the search wants. A graph that is refused, or on which
an algorithm fails, has an infinite score.

Scores come from the probes of `probe.py`, so they are noisy. A higher *effort* makes them less so.
Graphs that are scored in the same *round* meet the same random numbers, which makes their scores
easier to compare. A *candidate* is a graph that counts towards the number which the user asked to
try. `search.py` and `simplifying.py` share one `GraphScorer`.
"""

import itertools
import math
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from smbench.base.errors import PluginError
from smbench.model.blocks import Blocks
from smbench.study.worst.moves import complexity
from smbench.study.worst.probe import Probe
from smbench.workers.calling import Call
from smbench.workers.executors import Executor
from smbench.workers.scheduler import Job, Scheduler

MOST_FAILURES = 5
"""The most kinds of failure that are kept."""
_MOST_TIMEOUTS = 3  # after which the search ends, as each takes long

# On an easy graph two algorithms tie at a ratio near 1, and the search would drift to such ties.
# So if even the lowest ratio on a graph is above this, the excess is added to the score.
_EASY_RATIO = 0.98

_NAMES_AND_NUMBERS = r"'[^']*'|\d[\d,.]*"


class ProbeFailure(NamedTuple):
    """A probe in which an algorithm crashed, hung or broke a limit."""

    probe: Probe
    status: str
    """As in `Row.status`."""
    message: str

    @property
    def kind(self) -> tuple[str, str]:
        """What is the same on every graph that shows this fault: all but names and numbers."""
        return self.status, re.sub(_NAMES_AND_NUMBERS, "", self.message)


Outcome = float | ProbeFailure
"""A graph's score, or how an algorithm failed on it."""


class GraphScorer:
    """Probes graphs in the workers of an ``executor``.

    ``calls`` are those of the algorithm and of any rival, and ``is_adaptive`` says whether either
    is adaptive. ``progress`` hears how many candidates have been tried.
    """

    def __init__(
        self,
        executor: Executor,
        calls: tuple[Call, ...],
        is_adaptive: bool,
        progress: Callable[[int], None],
    ) -> None:
        self._executor = executor
        self._calls = calls
        self._is_adaptive = is_adaptive
        self._progress = progress
        self._rounds = itertools.count()
        self._timeouts = 0
        self.tried = 0
        """How many graphs were scored as candidates. Scoring one again does not count."""
        self.failures: dict[tuple[str, str], ProbeFailure] = {}
        """By each kind of failure, the one with the simplest graph."""
        self.refusal = ""
        """The reason for the first refusal of a graph, if there was one."""

    @property
    def has_timed_out(self) -> bool:
        """Whether enough calls have timed out that the search should end."""
        return self._timeouts >= _MOST_TIMEOUTS

    def new_round(self) -> int:
        """Return the number of a round whose random numbers have not been used."""
        return next(self._rounds)

    def scores(
        self,
        graphs: Sequence[Blocks],
        effort: int = 1,
        round: int | None = None,
        *,
        are_candidates: bool = False,
    ) -> list[float]:
        """Return the score of each graph, in a new round unless one is given.

        If they ``are_candidates``, the graphs count as `tried`.
        """
        if round is None:
            round = self.new_round()
        outcomes = self.outcomes(graphs, effort, round, are_candidates=are_candidates)
        return [math.inf if isinstance(outcome, ProbeFailure) else outcome for outcome in outcomes]

    def outcomes(
        self, graphs: Sequence[Blocks], effort: int, round: int, *, are_candidates: bool = False
    ) -> list[Outcome]:
        """Return what `scores` does, but with the failure itself where an algorithm failed."""
        by_graph: dict[Blocks, Outcome] = {}

        def tick(_: float) -> None:
            newly_tried = len(by_graph) if are_candidates else 0
            self._progress(self.tried + newly_tried)

        probes = (
            Probe(blocks, self._calls, round, effort, self._is_adaptive)
            for blocks in dict.fromkeys(graphs)
        )
        scheduler = Scheduler[tuple[Blocks, Outcome]](self._executor)
        for blocks, outcome in scheduler.run(map(self._run_probe, probes), tick):
            by_graph[blocks] = outcome
        if are_candidates:
            self.tried += len(graphs)

        # Probes end in any order. Failures are kept in the graphs' order, so that a seed repeats.
        outcomes = [by_graph[blocks] for blocks in graphs]
        for outcome in outcomes:
            if isinstance(outcome, ProbeFailure):
                self._keep_failure(outcome)
        return outcomes

    def _run_probe(self, probe: Probe) -> Job[tuple[Blocks, Outcome]]:
        # After too many timeouts, only the probes of a higher effort still run. The search needs
        # those to choose its winner.
        if self.has_timed_out and probe.effort == 1:
            return probe.blocks, math.inf

        try:
            ratios, refusal = yield from probe.job()
        except PluginError as error:
            if error.status == "timeout":
                self._timeouts += 1
            return probe.blocks, ProbeFailure(probe, error.status, str(error))

        if not self.refusal:
            self.refusal = refusal
        return probe.blocks, _score_of(ratios)

    def _keep_failure(self, failure: ProbeFailure) -> None:
        """Keep a failure if it is of a new kind, or has a simpler graph than that of its kind."""
        earlier = self.failures.get(failure.kind)
        if earlier:
            is_worth_keeping = complexity(failure.probe.blocks) < complexity(earlier.probe.blocks)
        else:
            is_worth_keeping = len(self.failures) < MOST_FAILURES
        if is_worth_keeping:
            self.failures[failure.kind] = failure


def _score_of(ratios: list[float]) -> float:
    """Return the score of a graph with these ratios: the algorithm's, and then any rival's."""
    if not ratios:  # the graph was refused
        return math.inf
    ratio, *rival = ratios
    penalty_for_ease = max(0.0, min(ratios) - _EASY_RATIO)
    # `rival` is a list of one ratio, or empty.
    return ratio - sum(rival) + penalty_for_ease

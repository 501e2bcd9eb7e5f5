"""The trials in which an algorithm is called anew each time, and the referee of each.

On a plain problem only an adaptive algorithm is called like this, and once in a trial. Over years
every algorithm is, and once in each match run. The workers know only the two protocols below, and
`trials_of` is the one place that picks between the two cases.
"""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np

from smbench.kernels.matching.trials import Scorer
from smbench.model.arrays import Bools, Ints
from smbench.model.limits import Limits
from smbench.problem.batches import Batches
from smbench.problem.oracle import Referee
from smbench.problem.problem import Problem
from smbench.problem.truths.truth import realizations_of
from smbench.problem.years.problem import Years
from smbench.problem.years.referee import YearsReferee
from smbench.problem.years.timelines import Timeline

_MOST_TRIALS_AHEAD = 100
"""How many trials to draw at a time. A plugin's truth is slow, and a task may stop early."""


class TrialReferee(Protocol):
    """Knows what exists in one trial, and checks and records all that an algorithm asks for."""

    def conduct(self, ask: Callable[..., Any], *, is_adaptive: bool, continues: bool) -> None:
        """Play the trial. ``ask`` calls the algorithm with a graph, its limits and any oracle.

        The other arguments are what the algorithm declares of itself.
        """

    def replay(self, batches: Batches, *, is_adaptive: bool) -> None:
        """Play the trial from the `batches` of another referee, without the algorithm."""

    @property
    def batches(self) -> Batches:
        """The record of the trial, which is enough to play it again."""

    @property
    def tests(self) -> Ints:
        """The tested edges, in the order in which they were asked for."""

    @property
    def degrees(self) -> Ints:
        """By vertex, the number of tests that counts against the limit on the degree."""

    @property
    def rounds(self) -> int:
        """The number of batches that asked for something new."""

    @property
    def cost(self) -> float:
        """What all tests and checks cost."""

    @property
    def timeline(self) -> Timeline | None:
        """Who was matched in which match run, if there are several."""


class Trials(Protocol):
    """Some trials of one random stream, under one set of limits."""

    def referee(self, trial: int) -> TrialReferee:
        """Return a new referee for the trial with this number."""

    def scorer(self, tests_of_trials: Sequence[Ints]) -> Scorer:
        """Return the scorer of these trials, once each has been played and has these tests."""


def trials_of(problem: Problem, limits: Limits, stream: int, numbers: range) -> Trials:
    """Return the trials with some ``numbers``. ``limits`` must come from `Problem.limits`."""
    if isinstance(problem, Years):
        return _TrialsOverYears(problem, limits, stream)
    return DrawnTrials(problem, limits, stream, numbers)


class DrawnTrials(Trials):
    """Some ``trials`` of a ``stream`` on a plain problem, and what exists in them.

    Drawing many trials takes hardly longer than drawing one, so each draw also covers the next.
    """

    def __init__(self, problem: Problem, limits: Limits, stream: int, trials: range) -> None:
        self._problem = problem
        self._limits = limits
        self._realizations = realizations_of(problem.truth)
        self._allows_checks = bool(limits.vertex_cost)
        self._stream = stream
        self._stop = trials.stop
        self._drawn = range(0)
        self._worlds = np.empty((0, 0), bool)

    def of(self, trial: int) -> tuple[Bools, Bools | None]:
        """Return a mask of the edges that exist in a trial, and one of the vertices that do.

        The second is ``None`` unless the limits allow checks of vertices.
        """
        if trial not in self._drawn:
            wanted = range(trial, min(self._stop, trial + _MOST_TRIALS_AHEAD))
            self._worlds = next(self._realizations.batches(self._stream, wanted))
            self._drawn = wanted[: len(self._worlds)]
        world = self._worlds[trial - self._drawn.start]
        present = self._realizations.present(self._stream, trial) if self._allows_checks else None
        return world, present

    def referee(self, trial: int) -> Referee:
        return Referee(self._problem, self._limits, *self.of(trial))

    def scorer(self, tests_of_trials: Sequence[Ints]) -> Scorer:
        return self._problem.adaptive_scorer(tests_of_trials)


class _TrialsOverYears(Trials):
    """Each run needs the matching of the one before, so a trial is scored as it is played."""

    def __init__(self, problem: Years, limits: Limits, stream: int) -> None:
        self._problem = problem
        self._limits = limits
        self._stream = stream
        self._timelines: dict[int, Timeline] = {}

    def referee(self, trial: int) -> YearsReferee:
        referee = YearsReferee(self._problem, self._limits, self._stream, trial)
        self._timelines[trial] = referee.timeline
        return referee

    def scorer(self, tests_of_trials: Sequence[Ints]) -> Scorer:
        timelines = self._timelines
        return lambda stream, trials: np.array([timelines[trial].weight.sum() for trial in trials])

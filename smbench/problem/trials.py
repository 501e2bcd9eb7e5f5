"""The trials in which an adaptive algorithm is called."""

import numpy as np

from smbench.model.arrays import Bools
from smbench.model.limits import Limits
from smbench.problem.problem import Problem
from smbench.problem.truths.truth import realizations_of

_MOST_TRIALS_AHEAD = 100
"""How many trials to draw at a time. A plugin's truth is slow, and a task may stop early."""


class DrawnTrials:
    """What exists in some ``trials`` of a ``stream``.

    Drawing many trials takes hardly longer than drawing one, so each draw also covers the next.
    """

    def __init__(self, problem: Problem, limits: Limits, stream: int, trials: range) -> None:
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

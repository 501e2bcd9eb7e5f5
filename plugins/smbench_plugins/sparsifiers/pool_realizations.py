"""For `marginal` on pools, and `sampled-lp`: realizations with less noise than independent ones.

A *trial* is one realization: one outcome of which vertices and arcs exist. Over all the trials,
each vertex and arc comes up as often as its chance says, to within one trial. Only *which* trials
those are is random. A pool has far more arcs than any plan, so an arc is drawn only when a plan
first holds it. It then keeps its outcomes, so that plans can be compared on the same trials.

Each vertex and arc has a *coin*. A coin ranks the trials in a random order, and comes up in the
first of them: at the chance 0.25, in the first 16 of 64. To shuffle the trials for each coin would
be slow, so it gets one of a few fixed shuffles, rotated at random.
"""

import functools

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Bools, Edges, Floats, Ints
from smbench_plugins.sparsifiers.pool_arcs import ArcArrays

MOST_TRIALS = 30_000
"""The trials are ranked with 16 bits."""

_ORDERS = 2**16  # rotations of all shuffles together; enough that two coins seldom share one
_KEPT_SHUFFLES = 128  # the shuffles are kept for this many different numbers of trials


class Realizations:
    """Which vertices and arcs exist in each trial. There are at most `MOST_TRIALS`."""

    def __init__(self, arcs: ArcArrays, rng: np.random.Generator, trials: int) -> None:
        self._arcs = arcs
        self._rng = rng
        self.trials = trials
        self.present = self._toss(arcs.p_vertex)
        """By vertex and trial, whether the vertex is there."""
        self.exists = np.ones((1, trials), bool)
        """By row and trial, whether a drawn arc exists, with both its ends. Row 0 is all true."""
        self.row_of = np.zeros(len(arcs.u) + 1, np.int32)
        """By arc, its row in `exists`. It is 0 until the arc is drawn, and for the filler -1."""

    def draw(self, wanted: Edges) -> None:
        """Draw those of some arcs that have not been drawn yet."""
        arcs = self._arcs
        new = wanted[self.row_of[wanted] == 0]
        first_row = len(self.exists)
        self.exists = np.concatenate([self.exists, self._toss(arcs.p_edge[new])])
        _record_arcs(arcs, new, first_row, self.present, self.exists, self.row_of)

    def _toss(self, chances: Floats) -> Bools:
        """Return by coin and trial whether the coin comes up. There is a coin for each chance."""
        comes_up = np.empty((len(chances), self.trials), bool)
        _toss_coins(chances, _shuffles(self.trials), self._rng.random((len(chances), 2)), comes_up)
        return comes_up


@functools.lru_cache(_KEPT_SHUFFLES)
def _shuffles(trials: int) -> Ints:
    """Return rows of shuffled ranks. Each is written out twice, so its windows are rotations."""
    unshuffled = np.tile(np.arange(trials, dtype=np.int16), (_ORDERS // trials, 1))
    shuffled = np.random.default_rng(trials).permuted(unshuffled, axis=1)
    return np.tile(shuffled, 2)


@smbench.compiled
def _toss_coins(chances: Floats, shuffles: Ints, uniform: Floats, comes_up: Bools) -> None:
    """Fill in ``comes_up``, by coin and trial. ``uniform`` has two random numbers for each coin."""
    trials = comes_up.shape[1]
    for coin in range(len(chances)):
        order = int(uniform[coin, 0] * len(shuffles) * trials)
        ranks = shuffles[order // trials, order % trials :]
        # Rounding at random keeps the mean of the count at the coin's chance times the trials.
        times_up = np.int16(chances[coin] * trials + uniform[coin, 1])
        for trial in range(trials):
            comes_up[coin, trial] = ranks[trial] < times_up


@smbench.compiled
def _record_arcs(
    arcs: ArcArrays, new: Edges, first_row: int, present: Bools, exists: Bools, row_of: Ints
) -> None:
    """Give the ``new`` arcs the rows from ``first_row`` on, and clear them where an end is gone."""
    for index in range(len(new)):
        arc = new[index]
        row = first_row + index
        row_of[arc] = row
        donor, patient = arcs.u[arc], arcs.v[arc]
        for trial in range(exists.shape[1]):
            exists[row, trial] &= present[donor, trial] & present[patient, trial]

"""For `marginal` on pools: sampled realizations, with less noise than independent draws have.

A *trial* is one realization: one outcome of which vertices and arcs exist. Over all the trials,
each vertex and arc comes up as often as its chance says, to within one trial. Only *which* trials
those are is random. A pool has far more arcs than any plan, so an arc is drawn only when a plan
first holds it. It then keeps its outcomes, so that plans can be compared on the same trials.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import smbench
from smbench_plugins.sparsifiers.common import Bools, Edges, Floats

_ORDERS = 128  # shuffles of the trials; with their rotations, enough that coins seldom share one


class Realizations:
    """Which vertices and arcs exist in each trial. ``trials`` must be below 2**15."""

    def __init__(self, pool: smbench.Pool, rng: np.random.Generator, trials: int) -> None:
        self._pool = pool
        self._rng = rng
        self.trials = trials
        self.present = self._toss(pool.p_vertex)
        """By vertex and trial, whether the vertex is there."""
        self.exists = np.ones((1, trials), bool)
        """By row and trial, whether a drawn arc exists, with both its ends. Row 0 is all true."""
        self.row_of = np.zeros(pool.m + 1, np.int32)
        """By arc, its row in `exists`. It is 0 until the arc is drawn, and for the filler -1."""

    def draw(self, arcs: Edges) -> None:
        """Draw those of some arcs that have not been drawn yet."""
        pool = self._pool
        new = arcs[self.row_of[arcs] == 0]
        self.row_of[new] = len(self.exists) + np.arange(len(new))

        exists = self._toss(pool.p_edge[new])
        exists &= self.present[pool.u[new]]
        exists &= self.present[pool.v[new]]
        self.exists = np.concatenate([self.exists, exists])

    def _toss(self, chances: Floats) -> Bools:
        """Return by coin and trial whether the coin comes up. There is a coin for each chance.

        Each coin ranks the trials in a random order, and comes up in the first of them: at the
        chance 0.25, in the first 16 of 64. Instead of a shuffle of its own, a coin gets one of a
        few shuffles, rotated at random.
        """
        rng = self._rng
        count = len(chances)
        unshuffled = np.tile(np.arange(self.trials, dtype=np.int16), (min(count + 1, _ORDERS), 1))
        orders = rng.permuted(unshuffled, axis=1)
        # Each window of a shuffle that is written out twice is one rotation of it.
        rotations = sliding_window_view(np.tile(orders, 2), self.trials, axis=1)

        order_of_coin = rng.permutation(count) % len(orders)
        rotation_of_coin = rng.integers(self.trials, size=count)
        ranks = rotations[order_of_coin, rotation_of_coin]

        # Rounding at random keeps the mean of each count at the coin's chance times the trials.
        times_up = (chances * self.trials + rng.random(count)).astype(np.int16)
        return np.asarray(ranks < times_up[:, None])

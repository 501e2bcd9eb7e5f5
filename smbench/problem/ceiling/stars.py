"""What all kinds of stars share: the ends' shares and prices, and how those are improved.

A *star* is a vertex with its edges. Edge e has the *ends* 2e and 2e + 1, so ``end ^ 1`` is the far
end. Each end has a share of the edge's weight, and a part of the price of its test. A vertex pays
for the ends that it chooses, and gains the highest share among those of them that exist. It is
*opened* if it may choose any, which has a price too. Its *worth* is its expected gain less what it
pays.

A subclass of `Stars` finds each vertex's highest worth. `descent.py` and `sampled.py` call `choose`
and `improve` by turns.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from smbench.base.compiler import compiled
from smbench.model.arrays import Floats, Ints
from smbench.model.graph import Graph

# Adam's method of gradient descent. It has a row of running means for each of the two things that
# it moves: how an edge's weight is *split* between its ends, and how its price is *tilted* to one.
_SPLIT = 0
_TILT = 1
_SLOPE_MEMORY = 0.2  # the weight of the newest slope in the running mean of the slopes
_SQUARE_MEMORY = 0.02  # the same in the running mean of their squares
_LEAST_SLOPE = 1e-3  # added to the root of that, before it divides
_TILT_SPEED = 0.4  # a tilt moves by this share of the step, times the edge's expected weight


class Ends(NamedTuple):
    """By end, what a kernel of stars is given, and what it fills in."""

    share: Floats
    price: Floats
    use: Floats
    """The slope of the worths in this share, which is about the chance that it is gained."""
    chosen: Floats
    """1 if the end is chosen, and else 0."""


class Stars(ABC):
    """The stars of a graph that has edges. Weights are scaled so that the highest is at most 1."""

    is_adaptive = False
    """Whether they also bound algorithms that choose their tests by earlier outcomes."""
    work: float
    """The entries of its tables that one call of `choose` fills. Each takes about a nanosecond."""

    def __init__(self, graph: Graph, expected_weight: Floats) -> None:
        """``expected_weight`` is by edge, and sets the size of the steps of its prices."""
        self._opened = np.ones(graph.n)
        self._ends = Ends(*np.zeros((4, 2 * graph.m)))
        self._split = np.full(graph.m, 0.5)  # the first end's share of the weight
        self._tilt = np.zeros(graph.m)  # what the first end pays more than half the price
        self._tilt_scale = expected_weight
        self._running_means = np.zeros((4, graph.m))

    def choose(self, weight: Floats, edge_price: Floats, vertex_price: Floats) -> float:
        """Return the sum of the vertices' highest worths. A negative price is a reward.

        That is at least any plan's expected matching by ``weight``, less the plan's prices.
        """
        share, price = self._ends.share, self._ends.price
        share[0::2] = weight * self._split
        share[1::2] = weight - share[0::2]
        price[0::2] = edge_price / 2 + self._tilt
        price[1::2] = edge_price / 2 - self._tilt
        return self._choose_ends(vertex_price)

    @abstractmethod
    def _choose_ends(self, vertex_price: Floats) -> float:
        """Return the sum of the highest worths, and fill in ``_opened`` and the rest of `Ends`."""

    def opened(self) -> Floats:
        """Return by vertex the slope of that sum as its price falls: 1 if it is opened, or 0."""
        return self._opened

    def tested(self) -> Floats:
        """Return by edge the slope of that sum as the price falls, which is 0, 1/2 or 1."""
        chosen = self._ends.chosen
        return (chosen[0::2] + chosen[1::2]) / 2

    def matched(self) -> Floats:
        """Return by edge the slope of that sum in the weight: about its chance to be matched."""
        use = self._ends.use
        return np.asarray(self._split * use[0::2] + (1 - self._split) * use[1::2])

    def improve(self, step: float) -> None:
        """Move the shares and the ends' prices by about ``step``, so as to lower that sum."""
        _descend(self._split, self._tilt, self._running_means, self._ends, self._tilt_scale, step)


@compiled
def _descend(
    split: Floats, tilt: Floats, running_means: Floats, ends: Ends, tilt_scale: Floats, step: float
) -> None:
    """Move each edge's weight to the end that uses it less, and its price to the end that wants it.

    Both lower the bound. The steps are those of Adam's method. ``running_means`` has two rows for
    the slopes, and then two for their squares.
    """
    use, chosen = ends.use, ends.chosen
    for edge in range(len(split)):
        for kind in range(2):
            if kind == _SPLIT:
                slope = use[2 * edge] - use[2 * edge + 1]
            else:
                slope = chosen[2 * edge + 1] - chosen[2 * edge]

            mean_slope = running_means[kind, edge]
            mean_slope += _SLOPE_MEMORY * (slope - mean_slope)
            running_means[kind, edge] = mean_slope

            mean_square = running_means[2 + kind, edge]
            mean_square += _SQUARE_MEMORY * (slope * slope - mean_square)
            running_means[2 + kind, edge] = mean_square

            move = step * mean_slope / (np.sqrt(mean_square) + _LEAST_SLOPE)
            if kind == _TILT:
                tilt[edge] -= _TILT_SPEED * move * tilt_scale[edge]
            else:
                split[edge] = min(1.0, max(0.0, split[edge] - move))


@compiled
def sort_by_falling_share(ends: Ints, share: Floats) -> None:
    """Sort ends in place by Shell's sort, which is quick on what is nearly in order.

    Each pass is an insertion sort of the ends that are ``gap`` apart, and the last has a gap of 1.
    """
    gap = max(1, len(ends) // 16)
    while gap:
        for place in range(gap, len(ends)):
            end = ends[place]
            hole = place
            while hole >= gap and share[ends[hole - gap]] < share[end]:
                ends[hole] = ends[hole - gap]
                hole -= gap
            ends[hole] = end
        gap = 0 if gap == 1 else max(1, gap // 3)

"""The bound from sampled trials, joined with that by stars.

Each edge's weight is split into a *sampled* part and the rest. A plan's expected matching is at
most its expected matching by the one plus that by the other. In each trial, `fractional.py` gives
every edge and vertex a value, such that any plan matches, by the sampled weights, at most the
values of what it tests. So the mean values are rewards that bound the sampled part of every plan at
once. The stars then bound the rest of the weight, plus those rewards.

There are three stages:

1. *Learning* finds a good split of the weights, and then fixes it.
2. *Measuring* takes the mean values over new trials.
3. A last descent finds shares and prices that suit those means.

In the first two, the *levels* for which each trial is solved keep moving, toward a plan in
fractions on which the stars and the trials agree. That is a choice made on the sample, but it needs
no allowance, as each trial's values bound every plan whatever the levels were. The only doubt is
whether the best plan was unlucky in the measured trials, and `_margin` covers that.

An adaptive algorithm tests other edges in each trial, so it has no one plan to reward. Its levels
all stay at 1, and the sum of the values bounds the sampled part.
"""

import math
from typing import NamedTuple

import numpy as np

from smbench.base.progress_reports import status
from smbench.kernels.matching.trials import Realizations
from smbench.model.arrays import Floats
from smbench.model.graph import Graph
from smbench.problem.ceiling.descent import NO_REWARDS, Rewards, least_bound, take_step
from smbench.problem.ceiling.fractional import (
    LANES,
    ROUNDING,
    ExchangeTable,
    FractionalProgram,
    Solution,
)
from smbench.problem.ceiling.prices import Prices
from smbench.problem.ceiling.stars import Stars

RISK = 9e-5
"""The highest chance that this bound is wrong. It is what the optimum's bound leaves of 1%."""

# A step shrinks geometrically within each stage. Few steps must be large to get far, while
# many can be small and so less noisy. So the last three are divided by the root of their number.
_FIRST_STEP = 0.15
_STEP_AFTER_LEARNING = 0.4
_STEP_AFTER_MEASURING = 0.2
_FIRST_STEP_OF_DESCENT = 0.4

_FIRST_SAMPLED_SHARE = 0.5
_SETTLING = 0.7  # the split that is fixed is the mean over the steps of learning after this share
_LEVEL_SPEED = 3.0  # a level moves by this many steps, for a gain of one expected weight
_REWARD_SPEED = 0.3  # a reward moves by this share of the step, times the expected weight
_LEAST_SCALE = 0.2  # the solver sizes its steps as if at least this share of a weight were sampled
_TINY = 1e-12  # keeps a scale from being 0


class Schedule(NamedTuple):
    """How much work to do, and on which trials."""

    steps: int
    """The number of steps in each of the three stages."""
    rounds: int
    """The rounds of the solver in each trial."""
    stream: int


class SampledBound:
    """The search for one bound. Its arrays by resource have the vertices, and then the edges."""

    def __init__(
        self,
        graph: Graph,
        weight: Floats,
        exchanges: ExchangeTable,
        stars: Stars,
        prices: Prices,
        schedule: Schedule,
    ) -> None:
        self._graph = graph
        self._weight = weight
        self._exchanges = exchanges
        self._stars = stars
        self._prices = prices
        self._schedule = schedule
        self._program = FractionalProgram(exchanges, graph.n, graph.m)
        self._realizations = Realizations(graph)
        self._p_realized = graph.p_realized + _TINY
        self._next_trial = 0

        expected_weight = weight * graph.p_realized
        of_vertices = np.zeros(graph.n)
        for end in graph.u, graph.v:
            np.maximum.at(of_vertices, end, expected_weight)
        self._scale = np.concatenate([of_vertices, expected_weight]) + _TINY
        self._reward = np.zeros(graph.n + graph.m)  # what the stars are paid for each resource
        self._level = np.ones(graph.n + graph.m)
        if not stars.is_adaptive:
            self._level[graph.n :] = 0  # a plan starts without tests

    def find(self) -> float:
        """Return a bound on the expected matching by ``weight``, but for the chance `RISK`."""
        steps = self._schedule.steps
        sampled_share = self._learn()
        values = self._measure(sampled_share) * (1 + ROUNDING)
        sampled = self._weight * sampled_share
        beside_stars = _margin(self._graph.n, self._exchanges, sampled, trials=steps * LANES)

        rewards = NO_REWARDS
        if self._stars.is_adaptive:
            beside_stars += float(values.sum())
        else:
            rewards = self._as_rewards(values)
        first_step = _FIRST_STEP_OF_DESCENT / math.sqrt(steps)
        rest = self._weight - sampled
        by_stars = least_bound(self._stars, self._prices, rest, steps, rewards, first_step)
        return by_stars + beside_stars

    def _learn(self) -> Floats:
        """Return the share of each edge's weight that is to be sampled."""
        steps = self._schedule.steps
        last_step = _STEP_AFTER_LEARNING / math.sqrt(steps)
        settled_from = int(_SETTLING * steps)

        sampled_share = np.full(self._graph.m, _FIRST_SAMPLED_SHARE)
        sum_of_shares = np.zeros(self._graph.m)
        for done, step in enumerate(np.geomspace(_FIRST_STEP, last_step, steps)):
            solution = self._advance(sampled_share, step)
            # Weight moves to whichever of the two matches the edge less often.
            slope = (solution.matched - self._stars.matched()) / self._p_realized
            sampled_share = np.clip(sampled_share - step * slope, 0, 1)
            if done >= settled_from:
                sum_of_shares += sampled_share
        return np.minimum(sum_of_shares / (steps - settled_from), 1)

    def _measure(self, sampled_share: Floats) -> Floats:
        """Return the mean value of each resource, over new trials."""
        steps = self._schedule.steps
        sizes = np.geomspace(_STEP_AFTER_LEARNING, _STEP_AFTER_MEASURING, steps) / math.sqrt(steps)
        sum_of_values = np.zeros(len(self._level))
        for step in sizes:
            sum_of_values += self._advance(sampled_share, step).value
        return sum_of_values / steps

    def _advance(self, sampled_share: Floats, step: float) -> Solution:
        """Return the solution of a batch of new trials, and move the stars and the levels."""
        steps, rounds, stream = self._schedule
        status(f"the ceiling, trial {self._next_trial:,} of {2 * steps * LANES:,}")
        sampled = self._weight * sampled_share
        rewards = self._as_rewards(self._reward)
        take_step(self._stars, self._prices, self._weight - sampled, rewards, step)

        trials = range(self._next_trial, self._next_trial + LANES)
        self._next_trial = trials.stop
        exists = np.concatenate(list(self._realizations.batches(stream, trials)))
        scale = self._weight * np.maximum(sampled_share, _LEAST_SCALE) + _TINY
        weights_of = self._exchanges.weights
        solution = self._program.solve(
            weights_of(sampled), weights_of(scale), self._level, exists, rounds
        )
        if not self._stars.is_adaptive:
            self._move_levels(solution.value, step)
        return solution

    def _move_levels(self, values: Floats, step: float) -> None:
        """Move the levels and the rewards, which both rest only when stars and trials agree.

        A level rises if the trials value it above its reward. A reward falls if the stars choose
        more than the level.
        """
        self._level += _LEVEL_SPEED * step * (values - self._reward) / self._scale
        np.clip(self._level, 0, 1, out=self._level)
        chosen = np.concatenate([self._stars.opened(), self._stars.tested()])
        self._reward -= _REWARD_SPEED * step * self._scale * (chosen - self._level)

    def _as_rewards(self, by_resource: Floats) -> Rewards:
        n = self._graph.n
        return Rewards(by_edge=by_resource[n:], by_vertex=by_resource[:n])


def _margin(n: int, exchanges: ExchangeTable, weight: Floats, trials: int) -> float:
    """Return how far one plan's mean over the trials is at most below its expected matching.

    This is McDiarmid's inequality, which assumes no normal distribution. Group each vertex's coin
    with those of the edges that start at it. The groups are independent, and one of them changes a
    matching by at most the weight of the heaviest exchange at that vertex.
    """
    heaviest = np.zeros(n + 1)  # `END` writes to the last entry
    exchange_weight = exchanges.weights(weight)
    for vertices in exchanges.vertices.T:
        np.maximum.at(heaviest, vertices, exchange_weight)
    sum_of_squares = float(np.square(heaviest[:n]).sum())
    return math.sqrt(sum_of_squares * math.log(1 / RISK) / (2 * trials))

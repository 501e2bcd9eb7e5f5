"""The search for shares and prices that make the bound by stars small.

It is a gradient descent whose steps shrink geometrically. Each step gives a bound, and the least is
kept. `stars.py` and `prices.py` say what moves.
"""

from typing import NamedTuple

import numpy as np

from smbench.base.progress_reports import status
from smbench.model.arrays import Floats
from smbench.problem.ceiling.prices import Prices
from smbench.problem.ceiling.stars import Stars

_FIRST_STEP = 0.2
_LAST_STEP = 0.0003


class Rewards(NamedTuple):
    """What a plan is paid besides its matching: for each test, and for each vertex that has any."""

    by_edge: Floats | float = 0.0
    by_vertex: Floats | float = 0.0


NO_REWARDS = Rewards()


def take_step(stars: Stars, prices: Prices, weight: Floats, rewards: Rewards, step: float) -> float:
    """Return the bound at the present shares and prices, and then improve those.

    It is a bound on a plan's expected matching by ``weight``, plus its ``rewards``.
    """
    edge_price = prices.of_edges() - rewards.by_edge
    vertex_price = prices.of_vertices() - rewards.by_vertex
    bound = stars.choose(weight, edge_price, vertex_price) + prices.of_totals()
    stars.improve(step)
    prices.adjust(stars.tested(), stars.opened(), step)
    return bound


def least_bound(
    stars: Stars,
    prices: Prices,
    weight: Floats,
    steps: int,
    rewards: Rewards = NO_REWARDS,
    first_step: float = _FIRST_STEP,
) -> float:
    """Return the least bound that `take_step` finds in so many ``steps``."""
    least = np.inf
    for done, step in enumerate(np.geomspace(first_step, _LAST_STEP, steps)):
        status(f"the ceiling, step {done + 1:,} of {steps:,}")
        least = min(least, take_step(stars, prices, weight, rewards, step))
    return float(least)

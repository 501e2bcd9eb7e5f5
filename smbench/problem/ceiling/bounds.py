"""Bounds on the expected weight of every plan within some limits, and the work that each may take.

There are up to three, of which the least counts. The quick stars are tried on every graph. The fine
stars and the sampled bound need a fair number of steps to be of any use, so a graph gets them only
if the *effort* pays for that many. Work is counted in units of about a nanosecond, and never timed,
so that a seed always gives the same ceiling.
"""

import math

import numpy as np

from smbench.model.derived import subgraph
from smbench.model.limits import Limits
from smbench.problem.ceiling.descent import least_bound
from smbench.problem.ceiling.prices import Prices
from smbench.problem.ceiling.proofs import PROOFS, StarsKind
from smbench.problem.ceiling.sampled import SampledBound, Schedule
from smbench.problem.ceiling.stars import Stars
from smbench.problem.problem import Problem

# The work allowed at an effort of 1. That of the stars grows, beyond so many edges, as those do to
# a power. The sampled bound's does not, as on a huge graph it gains little for a long wait.
_QUICK_WORK = 1e9
_FINE_WORK = 3e9
_SAMPLED_WORK = 1.5e10
_LARGE_GRAPH = 10_000
_WORK_POWER = 0.45

# The quick stars take the first number of steps whatever the work, and at most the others.
_FEWEST_QUICK_STEPS = 30
_MOST_QUICK_STEPS = 7000
_MOST_QUICK_STEPS_PER_EDGE = 40

# The other two bounds are left out unless the work pays for the first number of steps. They take at
# most the second, times the effort.
_FEWEST_STEPS = 75
_MOST_STEPS = 2000

# The solver's rounds in each trial. They grow slowly with the effort, as steps matter more.
_ROUNDS = 40
_ROUNDS_POWER = 0.25
_WORK_PER_ENTRY = 10  # of the exchanges' tables, in one round for a whole batch of trials
_WORK_PER_DRAW = 200  # of drawing one edge, for a whole batch
_FEWEST_ENTRIES = 3  # an exchange has at least an edge and two vertices
_MOST_EXCHANGES = 2_000_000  # whatever the effort, as their trials take a gigabyte

_ROUNDING = 1e-12  # the share by which a bound is raised, in case its sums rounded down


class Bounds:
    """The bounds for one problem under some limits."""

    def __init__(self, problem: Problem, limits: Limits) -> None:
        self._proof = PROOFS[problem.ceiling_proof]
        self._limits = limits

        # Leave out the edges that no plan can afford or match, as fractions of them would count.
        graph = problem.truth.graph  # with the real chances
        affordable = limits.fitting(graph, [])
        useful = affordable[problem.solver.in_some_exchange()[affordable]]
        self._graph = graph if len(useful) == graph.m else subgraph(graph, useful)

        # The search works with weights of at most 1.
        self._unit = float(self._graph.weight.max(initial=0))
        self._weight = self._graph.weight / (self._unit or 1)
        self._growth = max(1, self._graph.m / _LARGE_GRAPH) ** _WORK_POWER

    def least(self, effort: float, stream: int) -> float:
        """Return the least bound that this ``effort`` finds. The trials come from ``stream``."""
        if not self._unit or not effort:
            return self.quick()
        fine_stars = self._proof.fine_stars(self._graph, self._limits.degree)
        bounds = [self.quick()]
        if fine_stars:
            bounds.append(self.by_fine_stars(fine_stars, effort))
        bounds.append(self.sampled(fine_stars or self._proof.quick_stars, effort, stream))
        return min(bounds)

    def quick(self, share_of_steps: float = 1.0) -> float:
        """Return the bound by the quick stars, which is certain."""
        if not self._unit:
            return 0.0
        stars, prices = self._start(self._proof.quick_stars)
        most_steps = min(_MOST_QUICK_STEPS, _MOST_QUICK_STEPS_PER_EDGE * self._graph.m)
        paid_steps = _QUICK_WORK * self._growth / stars.work
        steps = float(np.clip(paid_steps, _FEWEST_QUICK_STEPS, most_steps))
        bound = least_bound(stars, prices, self._weight, math.ceil(share_of_steps * steps))
        return self._as_weight(bound)

    def by_fine_stars(self, kind: StarsKind, effort: float) -> float:
        """Return the bound by these stars, which is certain, or infinity for too much work."""
        stars, prices = self._start(kind)
        steps = self._steps(_FINE_WORK * self._growth / stars.work, effort)
        if not steps:
            return math.inf
        return self._as_weight(least_bound(stars, prices, self._weight, steps))

    def sampled(self, kind: StarsKind, effort: float, stream: int) -> float:
        """Return the sampled bound joined with these stars, or infinity for too much work."""
        rounds = math.ceil(_ROUNDS * max(1, effort) ** _ROUNDS_POWER)
        # Two of the three stages solve trials. The rounds beyond the usual are not charged.
        work_per_entry = 2 * _ROUNDS * _WORK_PER_ENTRY
        most_entries = effort * _SAMPLED_WORK / _FEWEST_STEPS / work_per_entry
        most_exchanges = min(int(most_entries / _FEWEST_ENTRIES), _MOST_EXCHANGES)
        exchanges = self._proof.exchanges(self._graph, most_exchanges)
        if exchanges is None:
            return math.inf

        stars, prices = self._start(kind)
        solving = (exchanges.edges.size + exchanges.vertices.size) * work_per_entry
        drawing = 2 * self._graph.m * _WORK_PER_DRAW
        steps = self._steps(_SAMPLED_WORK / (solving + drawing + 3 * stars.work), effort)
        if not steps:
            return math.inf
        schedule = Schedule(steps, rounds, stream)
        search = SampledBound(self._graph, self._weight, exchanges, stars, prices, schedule)
        return self._as_weight(search.find())

    def _start(self, kind: StarsKind) -> tuple[Stars, Prices]:
        expected_weight = self._weight * self._graph.p_realized
        stars = kind(self._graph, self._limits.degree, expected_weight)
        return stars, Prices(self._graph, self._limits, expected_weight)

    def _steps(self, paid_steps: float, effort: float) -> int:
        """Return the steps at some effort, given what an effort of 1 pays for; 0 if too few."""
        steps = int(effort * min(paid_steps, _MOST_STEPS))
        return steps if steps >= _FEWEST_STEPS else 0

    def _as_weight(self, bound: float) -> float:
        return float(bound * self._unit * (1 + _ROUNDING))

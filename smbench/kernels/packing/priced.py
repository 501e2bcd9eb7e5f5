"""Packing a pool whose exchanges are too many to list. `solve.py` runs a `PricedSearch` for that.

There are three stages, and the search ends as soon as its best packing is within the allowed gap:

1. The *relaxation*, in `relaxation.py`, may take any fraction of an exchange, which is called its
   *level*. It gives each vertex a price, such that no exchange is worth more than its vertices'
   prices. The sum of all prices is a *bound* on every packing.
2. A *dive* seeks a packing that meets the bound. It fixes the exchanges with the highest
   levels, solves the relaxation of the other vertices, and so on. If the weights take few different
   values, this nearly always ends the work.
3. Otherwise the gap is closed by listing. An exchange's *deficit* is its vertices' prices less its
   value, and a packing is worth at most the bound less its exchanges' deficits. So a packing that
   reaches an *aim* has no exchange whose deficit is above the bound less the aim. For a high aim
   the others are few, and are listed and packed exactly. If no packing reaches the aim, the aim is
   the new bound, and a lower aim is tried.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from smbench.base.errors import InputError
from smbench.kernels.packing.clock import show_standing
from smbench.kernels.packing.exchanges import (
    EXACT,
    Exchanges,
    Solution,
    chosen_from,
    greedy,
    joined,
)
from smbench.kernels.packing.listing import MOST_EXCHANGES, listed
from smbench.kernels.packing.pricing import Pricer
from smbench.kernels.packing.program import Goal, pack_listed, pack_with_positions
from smbench.kernels.packing.relaxation import Relaxation

# With more vertices, the first relaxation can take seconds, so a quick packing is shown meanwhile.
_SLOW_ROWS = 1500
# The weights take few values if the heaviest arc weighs less than this many `PricedSearch.unit`.
_FEW_UNITS = 10

# Diving. These counts hold if the weights take few values, or if a gap is allowed. Otherwise there
# is one dive, without retries.
_DIVES = 4
_RETRIES = 12  # steps of one dive that may be tried again
_SHARE_FIXED = 0.1  # of the fractional exchanges, in one step of the first dive
_MOST_AT_END_OF_DIVE = 3000  # once at most this many exchanges are left, they are packed exactly
# Noise in the levels makes dives differ. With retries, it grows with each try, up to a cap.
_PLAIN_NOISE = 0.1
_NOISE_A_TRY = 0.3
_MOST_NOISY_TRIES = 3
_STEP_GAP = 1e-3  # a step's relaxation is solved to within this share, unless it must be exact

# Closing the gap.
_FIRST_DEFICIT = 0.01  # the first aim is below the bound by this share of the heaviest arc
_DEFICIT_GROWTH = 1.4  # each next aim is this many times as far below it
_MOST_FOR_KERNEL = 2500  # exchanges; when an aim needs more, HiGHS is asked to finish
_MISSES_WHEN_HARD = 5  # a pool counts as hard once this many aims have been missed
_MOST_CHAINS = 100_000  # more chains are not listed if `pack_with_positions` can find them
_MOST_WITH_TIES = 1_000_000  # the most exchanges listed for HiGHS if no aim had a short list


@dataclass
class PricedSearch:
    """One search for the best packing. Call `run` once.

    Wherever a small share of the ``unit`` is added or taken off, it allows for rounding errors.
    """

    pricer: Pricer
    gap: float
    """The share by which the bound may stay above the packing."""
    pack_exactly: Callable[[Exchanges, float], Solution]
    """Packs some listed exchanges. It also takes a value below which nothing is of interest."""
    best: Exchanges
    """The best packing so far."""
    by_position: bool
    """Whether `pack_with_positions` applies: a chain is worth its arcs' sum, and none is barred."""
    unit: float
    """All values are multiples of it, unless it is 0."""
    bound: float = field(init=False, default=math.inf)
    """No packing is worth more."""
    _greedy_value: float = field(init=False, default=0.0)
    """The value of a quick packing, for whoever waits for the first relaxation."""

    def run(self) -> Solution:
        """Return the best packing, or the best that is found in time, with its bound."""
        pricer = self.pricer
        # The seed comes from the caller's tie breaks, so that those also decide all random choices.
        seed = int(pricer.tie_breaks[pricer.ids].sum() * 2**20)
        root = Relaxation(pricer, pricer.uncapped_prices(), np.random.default_rng(seed))
        root.add(self.best)
        root.add_first_columns()
        if len(root.price) > _SLOW_ROWS:
            self._greedy_value = float(greedy(pricer.arcs, root.columns).value.sum())
            self._show(root.bound)

        root.solve(self._is_root_solved)
        packing, _ = root.rounded()
        self._offer(packing, root.bound)

        can_meet_bound = self._has_few_values or bool(self.gap)
        dives = _DIVES if can_meet_bound else 1
        retries = _RETRIES if can_meet_bound else 0
        for attempt in range(dives):
            if self._is_open():
                self._dive(root, attempt, retries)
            if self._is_open():  # the bound may be too high, so solve the relaxation to its end
                root.solve(lambda value, bound: False)
                self._offer(self.best, root.bound)

        if self._is_open():
            self._close_gap(root)
        if self._greedy_value > self._value and not pricer.clock.left:
            self._offer(greedy(pricer.arcs, root.columns))
        return Solution(self.best, max(self.bound, self._value))

    @property
    def _value(self) -> float:
        return float(self.best.value.sum())

    @property
    def _has_few_values(self) -> bool:
        return self.unit > self.pricer.scale / _FEW_UNITS

    @property
    def _least_sufficient(self) -> float:
        """The least value that the bound proves to be good enough."""
        return self._rounded_down(self.bound) / (1 + self.gap) / (1 + EXACT)

    @property
    def _least_better(self) -> float:
        """The least value that would beat the best packing by more than the gap."""
        return self._value + max(0.999 * self.unit, self._value * max(self.gap, EXACT))

    def _rounded_down(self, bound: float) -> float:
        """Return a bound as a whole number of units, if there is a unit."""
        if not self.unit:
            return bound
        return float(np.floor(bound / self.unit + 1e-4)) * self.unit

    def _is_open(self) -> bool:
        """Return whether a better packing is still to be sought, and there is time for it."""
        return self._value < self._least_sufficient and self.pricer.clock.left > 0

    def _offer(self, packing: Exchanges, bound: float = math.inf) -> None:
        """Keep a packing, and a bound, each if it is the best so far."""
        if packing.value.sum() > self._value * (1 + 1e-12):  # by more than a rounding error
            self.best = packing
        self.bound = min(self.bound, self._rounded_down(bound))
        self._show(self.bound)

    def _show(self, bound: float) -> None:
        show_standing(max(self._value, self._greedy_value), self._rounded_down(bound))

    def _is_root_solved(self, value: float, bound: float) -> bool:
        """Return whether the first relaxation, at this value and bound, is ready for a dive."""
        self._show(bound)
        if self._has_few_values and value >= self._rounded_down(bound) - 1e-6 * self.unit:
            return True  # the bound cannot fall by another whole unit
        return value * (1 + self.gap / 3) >= bound  # two thirds of the gap are left for the dive

    def _dive(self, relaxation: Relaxation, attempt: int, retries: int) -> None:
        """Fix the exchanges with the highest levels, solve the rest anew, and so on to the end.

        A step *misses* if a good enough packing is out of reach after it. Up to ``retries`` of
        those are tried again, with half as many fractional exchanges. Each later ``attempt`` takes
        smaller steps, with more noise.
        """
        aim = self._least_sufficient
        if self.unit:  # round it up to whole units
            aim = math.ceil(aim / self.unit - 1e-9) * self.unit - 1e-5 * self.unit
        share = _SHARE_FIXED / (1 + attempt)
        fixed = joined([])
        misses = 0  # of the present step

        while self._is_open():
            most_fractional = math.ceil(relaxation.fractional_count * share / 2**misses)
            taken, free = relaxation.rounded(most_fractional, _noise(attempt, misses, retries))
            if not len(taken.value):
                return
            rest = relaxation.among(free)
            fixed_after = joined([fixed, taken])

            few = listed(rest.pricer.arcs, rest.pricer.ids, *rest.pricer.caps, _MOST_AT_END_OF_DIVE)
            if few is not None:
                packing = self.pack_exactly(few, 0.0).exchanges
                self._offer(joined([fixed_after, packing]))
                has_missed = self._is_open()
            else:
                needed = aim - fixed_after.value.sum()
                rest.solve(self._test_for_step(needed if retries else None))
                packing, _ = rest.rounded()
                self._offer(joined([fixed_after, packing]))
                has_missed = rest.value < needed

            if has_missed and retries:
                misses += 1
                retries -= 1
            elif few is not None:
                return
            else:
                relaxation = rest
                fixed = fixed_after
                misses = 0

    def _test_for_step(self, needed: float | None) -> Callable[[float, float], bool]:
        """Return the test of whether the relaxation after a step is solved well enough.

        If there is no gap, it is solved until it is known whether it reaches the ``needed`` value.
        """
        if needed is None or self.gap:
            step_gap = max(_STEP_GAP, self.gap / 5)
            return lambda value, bound: value * (1 + step_gap) >= bound
        return lambda value, bound: value >= needed or bound < needed

    def _close_gap(self, root: Relaxation) -> None:
        """Aim ever lower, and for each aim list and pack the exchanges that could reach it."""
        deficit = _FIRST_DEFICIT * self.pricer.scale
        most_listed = _MOST_CHAINS if self.by_position else MOST_EXCHANGES
        misses = 0
        last_short_list = None
        has_tried_highs = False

        while self._is_open():
            aim = self._rounded_down(root.bound - deficit) - 1e-3 * self.unit
            # No aim need be lower than the least value that beats the best packing. If the next one
            # would be, take that value now, as the last aim.
            is_last = root.bound - self._least_better < _DEFICIT_GROWTH * (root.bound - aim)
            if is_last:
                aim = self._least_better

            candidates = self._candidates(root, aim, most_listed)
            is_hard = last_short_list is not None or misses >= _MISSES_WHEN_HARD
            if candidates is not None and len(candidates.value) <= _MOST_FOR_KERNEL:
                last_short_list = candidates
            elif is_hard and not has_tried_highs:
                self._finish_with_highs(root, last_short_list)
                has_tried_highs = True
                continue

            if candidates is not None:
                solution: Solution | None = self.pack_exactly(candidates, aim)
            else:
                solution = self._pack_without_listing_chains(root, aim)
            if solution is None:
                return
            self._record_aim(solution, aim, is_last=is_last)

            deficit = _DEFICIT_GROWTH * max(deficit, root.bound - aim)
            misses += 1
            if misses >= _MISSES_WHEN_HARD and self._is_open():
                # A better packing lets aims be skipped, and is the answer if time runs out.
                self._dive(root, attempt=misses, retries=0)

    def _record_aim(self, solution: Solution, aim: float, *, is_last: bool) -> None:
        """Keep what packing an aim's candidates has shown. Any other packing is below the aim."""
        self._offer(solution.exchanges, max(solution.bound, aim))
        if is_last and self.pricer.clock.left:  # all that could beat the best has been searched
            self.bound = min(self.bound, self._value * (1 + self.gap))

    def _finish_with_highs(self, root: Relaxation, short_list: Exchanges | None) -> None:
        """Try to settle the last aim at once with HiGHS, whose cutting planes win on hard pools.

        ``short_list`` has the candidates of an earlier aim. Its best packing is usually the best of
        all, which then only needs its proof. If no aim had few candidates, ties abound, and each
        further aim would cost as much as the last one.
        """
        most_listed = _MOST_WITH_TIES
        if short_list is not None:
            self._offer(self._pack_with_highs(short_list, self._least_better).exchanges)
            most_listed = _MOST_CHAINS
        if not self._is_open():
            return

        aim = self._least_better
        candidates = self._candidates(root, aim, most_listed)
        if candidates is not None:
            self._record_aim(self._pack_with_highs(candidates, aim), aim, is_last=True)

    def _pack_with_highs(self, exchanges: Exchanges, aim: float) -> Solution:
        goal = Goal(self.gap, self.pricer.clock, least=aim, only_search=True)
        taken, bound = pack_listed(self.pricer.arcs, exchanges, goal)
        return Solution(chosen_from(exchanges, taken), bound)

    def _surplus_floor(self, root: Relaxation, aim: float) -> float:
        """Return the least surplus, which is minus the highest deficit, that an aim allows."""
        return aim - root.bound - 1e-9 * self.pricer.scale

    def _candidates(self, root: Relaxation, aim: float, most: int) -> Exchanges | None:
        """Return all exchanges that a packing worth ``aim`` could use.

        Return ``None`` if the cycles or the chains are more than ``most``, or time runs out.
        """
        floor = self._surplus_floor(root, aim)
        chains = self.pricer.all_chains(root.price, floor, most)
        if chains is None:
            return None
        cycles = self.pricer.all_cycles(root.price, floor, most)
        if cycles is None:
            return None
        return joined([cycles, chains])

    def _pack_without_listing_chains(self, root: Relaxation, aim: float) -> Solution | None:
        """Pack for an aim whose candidates are too many, with the chains found by position.

        If that does not apply, or even the cycles are too many, there can be no proof. Then return
        ``None`` if a time limit allows an answer without one, and otherwise refuse the pool.
        """
        pricer = self.pricer
        floor = self._surplus_floor(root, aim)
        cycles = pricer.all_cycles(root.price, floor, MOST_EXCHANGES) if self.by_position else None
        if cycles is not None:
            chain_arcs = pricer.arcs_by_position(root.price, floor)
            goal = Goal(self.gap, pricer.clock, least=aim)
            return pack_with_positions(pricer.arcs, chain_arcs, cycles, goal)

        if pricer.clock.limit.seconds < math.inf:
            return None
        sufficient_gap = 1.1 * (self.bound / self._value - 1)  # a tenth more, as it is rounded
        raise InputError(
            f"the best packing weighs from {self._value:,.6g} to {self.bound:,.6g}, and too many "
            f"exchanges could close that gap to list them; allow it with --gap {sufficient_gap:.2g}"
            " or --time-limit, or lower --cycles or --chains"
        )


def _noise(attempt: int, misses: int, retries: int) -> float:
    """Return the noise for a step of a dive. The first try of the first dive has none."""
    if retries or misses:
        return _NOISE_A_TRY * min(_MOST_NOISY_TRIES, attempt + misses)
    return _PLAIN_NOISE if attempt else 0.0

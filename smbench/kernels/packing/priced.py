"""Packing a pool whose exchanges are too many to list.

The relaxation gives a bound. A dive seeks a packing that meets it, which with few distinct weights nearly always ends
the work. Otherwise only exchanges whose surplus is within the gap can do better, and those are listed and packed.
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

_FEW = 3000  # exchanges, which the end of a dive packs exactly
_SLOW_ROWS = 1500  # vertices, from which the first relaxation can take seconds
_DIVES, _RETRIES = 4, 12
_MOST_FOR_KERNEL = 2500  # exchanges, after which HiGHS is asked to finish
_MOST_WITH_TIES = 1_000_000
_HARD = 5  # aims that have been missed
_SHARE_FIXED = 0.1  # of the fractional exchanges, in one step of a dive
_MOST_CHAINS = 100_000  # beyond that, chains go by position
_FIRST_DEFICIT, _GROWTH = 0.01, 1.4  # the first is, as a share of the heaviest arc


@dataclass
class PricedSearch:
    pricer: Pricer
    gap: float
    pack_exactly: Callable[[Exchanges, float], Solution]
    """From some exchanges, and a value below which nothing is of interest."""
    best: Exchanges
    by_position: bool
    """Whether a chain is worth the sum of its arcs, and none is barred."""
    unit: float
    """All values are multiples of it, unless it is 0."""
    bound: float = field(init=False, default=math.inf)
    _glimpse: float = field(init=False, default=0.0)
    """The value of a quick packing, for whoever waits for the first relaxation."""

    def run(self) -> Solution:
        pricer = self.pricer
        rng = np.random.default_rng(int(pricer.tie_breaks[pricer.ids].sum() * 2**20))
        root = Relaxation(pricer, pricer.uncapped_prices(), rng)
        root.add(self.best)
        root.seed()
        if len(root.price) > _SLOW_ROWS:
            self._glimpse = float(greedy(pricer.arcs, root.columns).value.sum())
            self._show(root.bound)
        root.solve(self._bound_is_good_enough)
        self._offer(root.rounded()[0], root.bound)
        has_few_values = self.unit > pricer.scale / 10
        for attempt in range(_DIVES if has_few_values or self.gap else 1):
            if self._is_open():
                self._dive(root, attempt, _RETRIES if has_few_values or self.gap else 0)
            if self._is_open():
                root.solve(lambda value, bound: False)
                self._offer(self.best, root.bound)
        if self._is_open():
            self._close_gap(root)
        if self._glimpse > self._value and not pricer.clock.left:
            self._offer(greedy(pricer.arcs, root.columns))
        return Solution(self.best, max(self.bound, self._value))

    @property
    def _value(self) -> float:
        return float(self.best.value.sum())

    def _floored(self, bound: float) -> float:
        return float(np.floor(bound / self.unit + 1e-4)) * self.unit if self.unit else bound

    def _aim(self, bound: float) -> float:
        """The least value that this bound proves good enough."""
        return self._floored(bound) / (1 + self.gap) / (1 + EXACT)

    def _is_open(self) -> bool:
        return self._value < self._aim(self.bound) and self.pricer.clock.left > 0

    def _bound_is_good_enough(self, value: float, bound: float) -> bool:
        self._show(bound)
        if self.unit > self.pricer.scale / 10 and value >= self._floored(bound) - 1e-6 * self.unit:
            return True
        return value * (1 + self.gap / 3) >= bound

    def _offer(self, packing: Exchanges, bound: float = math.inf) -> None:
        self.best = packing if packing.value.sum() > self._value * (1 + 1e-12) else self.best
        self.bound = min(self.bound, self._floored(bound))
        self._show(self.bound)

    def _show(self, bound: float) -> None:
        show_standing(max(self._value, self._glimpse), self._floored(bound))

    def _dive(self, relaxation: Relaxation, attempt: int, retries: int) -> None:
        """Fix the likeliest exchanges and solve the rest anew. A step that loses the aim is tried again, smaller."""
        fixed, share, aim = joined([], 2), _SHARE_FIXED / (1 + attempt), self._aim(self.bound)
        aim = math.ceil(aim / self.unit - 1e-9) * self.unit - 1e-5 * self.unit if self.unit else aim
        misses = 0
        while self._is_open():
            count = int(((relaxation.levels > 1e-6) & (relaxation.levels < 1 - 1e-6)).sum())
            noise = 0.3 * min(3, attempt + misses) if retries or misses else 0.1 * bool(attempt)
            taken, free = relaxation.rounded(math.ceil(count * share / 2**misses), noise)
            if not len(taken.value):
                return
            rest, grown = relaxation.among(free), joined([fixed, taken], 2)
            needed = aim - grown.value.sum()
            if (
                few := listed(rest.pricer.arcs, rest.pricer.ids, *rest.pricer.caps, _FEW)
            ) is not None:
                self._offer(joined([grown, self.pack_exactly(few, 0.0).exchanges], 2))
                is_lost, is_done = self._is_open(), True
            else:
                rest.solve(self._test_of_a_step(needed if retries else None))
                self._offer(joined([grown, rest.rounded()[0]], 2))
                is_lost, is_done = rest.value < needed, False
            if is_lost and retries:
                misses, retries = misses + 1, retries - 1
            elif is_done:
                return
            else:
                relaxation, fixed, misses = rest, grown, 0

    def _test_of_a_step(self, needed: float | None) -> Callable[[float, float], bool]:
        if needed is None or self.gap:
            return lambda value, bound: value * (1 + max(1e-3, self.gap / 5)) >= bound
        return lambda value, bound: value >= needed or bound < needed

    @property
    def _beating(self) -> float:
        """The least value that would be better by more than the gap."""
        return self._value + max(0.999 * self.unit, self._value * max(self.gap, EXACT))

    def _close_gap(self, root: Relaxation) -> None:
        """A packing is worth the prices' sum less its exchanges' deficits. Aim ever lower, and list for each aim."""
        deficit, level, few, tried_cuts = _FIRST_DEFICIT * self.pricer.scale, 0, None, False
        while self._is_open():
            aim = self._floored(root.bound - deficit) - 1e-3 * self.unit
            is_last = root.bound - self._beating < _GROWTH * (root.bound - aim)
            aim = self._beating if is_last else aim
            found = self._within(root, aim, _MOST_CHAINS if self.by_position else MOST_EXCHANGES)
            if found and len(found.value) <= _MOST_FOR_KERNEL:
                few = found
            elif not tried_cuts and (few or level >= _HARD):
                self._finish_with_cuts(root, few)
                tried_cuts = True
                continue
            if (
                packed := self.pack_exactly(found, aim)
                if found
                else self._without_listing(root, aim)
            ) is None:
                return
            self._settle(packed, aim, is_last=is_last)
            deficit, level = _GROWTH * max(deficit, root.bound - aim), level + 1
            if (
                level >= _HARD and self._is_open()
            ):  # a better packing skips aims, and is the answer if time runs out
                self._dive(root, level, 0)

    def _settle(self, packed: Solution, aim: float, *, is_last: bool) -> None:
        self._offer(packed.exchanges, max(packed.bound, aim))
        if is_last and self.pricer.clock.left:
            self.bound = min(self.bound, self._value * (1 + self.gap))

    def _finish_with_cuts(self, root: Relaxation, few: Exchanges | None) -> None:
        """HiGHS's cuts win on hard pools. The best of few exchanges is mostly the best of all, which it then proves."""
        if few:
            self._offer(self._by_program(few, self._beating).exchanges)
        # Where no aim had few, ties abound, and each further aim would cost as much as the last.
        most = _MOST_CHAINS if few else _MOST_WITH_TIES
        if self._is_open() and (found := self._within(root, aim := self._beating, most)):
            self._settle(self._by_program(found, aim), aim, is_last=True)

    def _by_program(self, found: Exchanges, aim: float) -> Solution:
        taken, bound = pack_listed(
            self.pricer.arcs, found, Goal(self.gap, self.pricer.clock, aim, only_search=True)
        )
        return Solution(chosen_from(found, taken), bound)

    def _floor(self, root: Relaxation, aim: float) -> float:
        return aim - root.bound - 1e-9 * self.pricer.scale

    def _within(self, root: Relaxation, aim: float, most: int) -> Exchanges | None:
        """All that a packing worth the aim could use, unless the cycles or the chains are more than ``most``."""
        chains = self.pricer.all_chains(root.price, self._floor(root, aim), most)
        cycles = chains and self.pricer.all_cycles(root.price, self._floor(root, aim), most)
        return joined([cycles, chains], 2) if cycles and chains else None

    def _without_listing(self, root: Relaxation, aim: float) -> Solution | None:
        """``None`` if even the cycles are too many, and a time limit allows an answer without proof."""
        pricer, floor = self.pricer, self._floor(root, aim)
        if self.by_position and (cycles := pricer.all_cycles(root.price, floor, MOST_EXCHANGES)):
            goal = Goal(self.gap, pricer.clock, aim)
            return pack_with_positions(pricer.arcs, pricer.links(root.price, floor), cycles, goal)
        if pricer.clock.limit.seconds < math.inf:
            return None
        raise InputError(
            f"the best packing weighs from {self._value:,.6g} to {self.bound:,.6g}, and too many exchanges could close "
            f"that gap to list them; allow it with --gap {1.1 * (self.bound / self._value - 1):.2g} or --time-limit, "
            "or lower --cycles or --chains"
        )

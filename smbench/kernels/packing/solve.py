"""The best packing of a pool's cycles and chains, proved so by a bound or by a finished search.

`exchanges.py` defines the words. The solver for pools in `problem/solvers/` makes a `Packer`, which
chooses among three ways:

- If the exchanges are few enough, they are listed and go to the compiled search: see
  `components.py`. That has a limit on its work, and HiGHS takes over whatever it leaves undecided.
- If they are too many to list, the pool is *priced*: `priced.py` gives each vertex a price, and
  looks only at the exchanges that are worth nearly their vertices' prices.
- As a cross-check, everything can be left to the integer program in `program.py`.

A search gives up a branch only by a bound that holds whatever the prices are. So rounding errors in
the prices cannot cost exactness.
"""

import functools
import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from smbench.base.errors import InputError
from smbench.base.progress_reports import status
from smbench.kernels.packing.clock import HOW_TO_STOP, Clock, show_standing
from smbench.kernels.packing.components import compile_search, pack_many
from smbench.kernels.packing.exchanges import (
    END,
    Arcs,
    Exchanges,
    Solution,
    chosen_from,
    greedy,
    joined,
)
from smbench.kernels.packing.listing import MOST_EXCHANGES, listed, too_many, walks
from smbench.kernels.packing.priced import PricedSearch
from smbench.kernels.packing.pricing import Pricer
from smbench.kernels.packing.program import (
    Goal,
    arcs_by_position,
    pack_listed,
    pack_with_positions,
    sum_of_heaviest,
)
from smbench.model.arrays import Bools, Floats, Ints
from smbench.model.graph import Pool

MOST_VERTICES = 5000
"""The most vertices with arcs in a pool that is priced, as that starts from a dense matrix."""

# With more exchanges than this, pricing is faster than listing. With unit weights it wins sooner,
# at these shares of that number.
_MOST_LISTED = 100_000
_SHARE_LISTED_WITH_CHAINS = 0.5
_SHARE_LISTED_WITHOUT_CHAINS = 0.15
# A plan's exchanges are listed once for all trials if there are at most this many for each arc,
# and in all at most `_LISTS_FOR_ALL_TRIALS` times `_MOST_LISTED`.
_SPARSE_EXCHANGES_PER_ARC = 10
_LISTS_FOR_ALL_TRIALS = 3

# The work of the compiled search is counted in arithmetic operations for each exchange. It gets
# about as much as HiGHS would need. After that HiGHS takes over, as it has cutting planes.
_WORK_PER_EXCHANGE = 2e6
# Cutting planes settle two-way exchanges quickly, so there HiGHS takes over this many times sooner.
_TWO_WAY_DIVISOR = 100
# The work for each exchange that one second of a time limit allows. The search counts at most 5,000
# exchanges, so that is at most 1e8 operations for one component.
_WORK_PER_SECOND = 2e4
# A search ends within about a second if it has fewer than `_FEW_EXCHANGES`. So does one with at
# most `_FEW_VERTICES`, if it is allowed only `_BRIEF_WORK` for each exchange.
_FEW_EXCHANGES = 300
_FEW_VERTICES = 600
_BRIEF_WORK = 1e5

# A *unit* is a number of which all weights are multiples. It helps only if the heaviest weight is
# below `_MOST_UNITS` units. We try the lightest weight, and 1, 0.1 and so on to `_MOST_DECIMALS`
# places. A multiple may be off a whole number by the share `_MULTIPLE_TOLERANCE`.
_MOST_UNITS = 1e6
_MOST_DECIMALS = 3
_MULTIPLE_TOLERANCE = 1e-11

_Barred = Collection[tuple[int, ...]]
"""Exchanges that may not be used, each as the ids of its arcs."""


class _SearchResult(NamedTuple):
    """What the compiled search makes of a list of exchanges."""

    chosen: Bools
    undecided: Bools
    """The exchanges among which a better packing may still be found."""
    shortfall: float
    """The most by which such a packing could be better."""


@functools.lru_cache(4)
def _fixed_tie_breaks(count: int) -> Floats:
    return np.random.default_rng(0).random(count)


@dataclass(frozen=True)
class Packer:
    """Packs any subset of a pool's arcs, again and again. Make one with `Packer.of`."""

    pool: Pool
    arcs: Arcs
    """The pool's arrays, with the weights and chances by which exchanges are valued."""
    tie_breaks: Floats
    """By arc, a number from 0 to 1. Of equally good packings, one with high numbers is favoured."""
    gap: float = 0.0
    """The share by which a packing's bound may be above its value."""
    plain: bool = False
    """Whether to leave everything to the integer program, as a cross-check."""
    certain: bool = True
    """Whether all chances are 1, so that an exchange is worth the sum of its arcs."""

    @staticmethod
    def of(
        pool: Pool, *, weight: Floats | None = None, gap: float = 0.0, plain: bool = False
    ) -> "Packer":
        """Return a packer that assumes that nothing fails. ``weight`` replaces the pool's own."""
        # These are writable copies, as numba would compile each kernel anew for read-only arrays.
        arcs = Arcs(
            u=pool.u.copy(),
            v=pool.v.copy(),
            weight=np.array(pool.weight if weight is None else weight),
            chance=np.ones(pool.m),
            presence=np.ones(pool.n),
            altruists=pool.altruists.copy(),
        )
        return Packer(pool, arcs, _fixed_tie_breaks(pool.m), float(gap), plain)

    def expecting(self, chance: Floats, presence: Floats) -> "Packer":
        """Return a packer that goes by expected weight, at these chances of arcs and vertices."""
        arcs = self.arcs._replace(chance=np.array(chance), presence=np.array(presence))
        return replace(self, arcs=arcs, certain=False)

    def pack(self, usable: Ints, without: _Barred = (), prefer: Ints | None = None) -> Solution:
        """Return the best packing of the ``usable`` arcs that has no exchange from ``without``.

        If the pool must be priced, the search starts from the best packing of the arcs in
        ``prefer``. Under a time limit, the bound may be beyond the gap. The difference is then
        added to `TimeLimit.missing`.
        """
        pool = self.pool
        clock = Clock()
        if self.plain:
            solution = self._by_program(usable, without, clock)
        else:
            most = self._most_listed(usable)
            exchanges = listed(self.arcs, usable, pool.cycles, pool.chains, most)
            if exchanges is not None:
                solution = self._pack_listed(exchanges, 0.0, without, clock)
            else:
                solution = self._by_pricing(usable, without, prefer, clock)
        return self._finished(solution, usable, clock)

    def pack_among(self, exchanges: Exchanges) -> Solution:
        """Return the best packing of some listed exchanges. A time limit acts as in `pack`."""
        clock = Clock()
        solution = self._pack_listed(exchanges, 0.0, (), clock)
        return self._finished(solution, exchanges.arcs[exchanges.arcs != END], clock)

    def _finished(self, solution: Solution, usable: Ints, clock: Clock) -> Solution:
        """Return a search's solution with a finite bound, and count what a time limit has cost."""
        status("")  # clear the line that says where the search stands
        if clock.limit.seconds < math.inf and not solution.is_within(self.gap):
            # The search may have no finite bound yet.
            bound = min(solution.bound, sum_of_heaviest(self.arcs, usable))
            solution = solution._replace(bound=bound)
            clock.limit.missing += solution.bound - solution.value
        return solution

    def valuer(self, ids: Ints) -> Callable[[Bools], Floats]:
        """Return a function that gives the best packing's value in each of some trials.

        That function takes a table with a row for each trial, which says which of the sorted arcs
        ``ids`` exist. The exchanges of a sparse plan are listed once, for all trials. Those of a
        dense one are listed in each trial, as far fewer exist than could.
        """
        pool = self.pool
        ends = pool.n, self.arcs.u[ids], self.arcs.v[ids]
        tie_breaks = self.tie_breaks[ids]
        most = min(_SPARSE_EXCHANGES_PER_ARC * len(ids), _LISTS_FOR_ALL_TRIALS * _MOST_LISTED)
        exchanges = None if self.plain else listed(self.arcs, ids, pool.cycles, pool.chains, most)
        if exchanges is not None:  # number its arcs by their places in `ids`
            table = np.where(exchanges.arcs == END, END, np.searchsorted(ids, exchanges.arcs))
            exchanges = exchanges._replace(arcs=table.astype(np.int32))

        def values_of(exists: Bools) -> Floats:
            if exchanges is None:
                values = np.full(len(exists), np.nan)
            else:
                # This call cannot be stopped, so under a time limit it soon gives up a hard trial.
                work = min(self._work, _WORK_PER_SECOND * Clock().limit.seconds)
                least = 0.0
                never_stop = np.zeros(1, bool)
                values, _ = pack_many(
                    ends, *exchanges, exists, tie_breaks, self.gap, work, least, never_stop
                )
            for row in np.flatnonzero(np.isnan(values)):  # the trials that are not yet solved
                values[row] = self.pack(ids[exists[row]]).value
            return values

        return values_of

    @property
    def _work(self) -> float:
        """The work that the compiled search is allowed for each exchange."""
        divisor = 1 if self.pool.cycles > 2 else _TWO_WAY_DIVISOR
        return _WORK_PER_EXCHANGE / divisor

    def _most_listed(self, usable: Ints) -> int:
        """Return the number of exchanges up to which they are listed, and not priced."""
        pool = self.pool
        if pool.n > MOST_VERTICES and np.count_nonzero(pool.degrees(usable)) > MOST_VERTICES:
            return MOST_EXCHANGES  # it is too large to price
        if pool.weighted or not self.certain:
            return _MOST_LISTED
        share = _SHARE_LISTED_WITH_CHAINS if pool.chains else _SHARE_LISTED_WITHOUT_CHAINS
        return int(_MOST_LISTED * share)

    def _pack_listed(
        self, exchanges: Exchanges, least: float, without: _Barred, clock: Clock
    ) -> Solution:
        """Pack listed exchanges. If the best is worth less than ``least``, any packing will do."""
        exchanges = _without_barred(exchanges, without)
        chosen, undecided, shortfall = self._search(exchanges, least, clock)
        chosen_value = float(exchanges.value[chosen].sum())
        bound = (chosen_value + shortfall) * (1 + self.gap)

        if undecided.any() and clock.left:  # HiGHS seeks a better packing of the undecided ones
            show_standing(chosen_value, bound)
            rest = chosen_from(exchanges, undecided)
            settled_value = float(exchanges.value[chosen & ~undecided].sum())
            rest_value = float(rest.value[chosen[undecided]].sum())
            goal = Goal(self.gap, clock, least=max(least - settled_value, rest_value))
            chosen_by_highs, rest_bound = pack_listed(self.arcs, rest, goal)
            if rest.value[chosen_by_highs].sum() > rest_value:
                chosen[undecided] = chosen_by_highs
            bound = min(bound, settled_value * (1 + self.gap) + rest_bound)

        best = chosen_from(exchanges, chosen)
        if undecided.any() and not clock.left:  # a search that was stopped may have found little
            quick = greedy(self.arcs, exchanges)
            if quick.value.sum() > best.value.sum():
                best = quick
        return Solution(best, max(bound, float(best.value.sum()) * (1 + self.gap), least))

    def _search(self, exchanges: Exchanges, least: float, clock: Clock) -> _SearchResult:
        """Run the compiled search, in a thread that can be stopped if it may take long.

        Such a thread costs a millisecond, so a search that is probably short is first tried here.
        """
        ends = self.pool.n, self.arcs.u, self.arcs.v
        all_exist = np.ones((1, self.pool.m), bool)
        stop = np.zeros(1, bool)  # an array, so that the running kernel sees it change

        def search(work: float) -> _SearchResult:
            _, result = pack_many(
                ends, *exchanges, all_exist, self.tie_breaks, self.gap, work, least, stop
            )
            return _SearchResult(*result)

        if len(exchanges.value) < _FEW_EXCHANGES:
            return search(self._work)
        if self.pool.n <= _FEW_VERTICES and not least and clock.limit.seconds == math.inf:
            result = search(min(self._work, _BRIEF_WORK))
            if self._work <= _BRIEF_WORK or not result.undecided.any():
                return result

        compile_search()  # here, as the clock would not pause for compiling in another thread
        return clock.run(lambda: search(self._work), stop=lambda: stop.fill(True))

    def _by_pricing(
        self, usable: Ints, without: _Barred, prefer: Ints | None, clock: Clock
    ) -> Solution:
        pool = self.pool
        arcs = self.arcs
        status(f"bounding the best packing; {HOW_TO_STOP}")
        check_size(pool, usable)
        if not pool.chains:  # altruists' arcs would only loosen the first bound
            usable = usable[~arcs.altruists[arcs.u[usable]]]
        pricer = Pricer(arcs, usable, (pool.cycles, pool.chains), self.tie_breaks, without, clock)

        start = joined([])
        if not pricer.scale:  # no arc weighs anything
            return Solution(start, 0.0)
        if prefer is not None:
            preferred = np.intersect1d(prefer, usable)
            if 0 < len(preferred) < len(usable):
                start = self.pack(preferred, without).exchanges

        search = PricedSearch(
            pricer=pricer,
            gap=self.gap,
            pack_exactly=functools.partial(self._pack_listed, without=without, clock=clock),
            best=start,
            by_position=self.certain and not without,
            unit=_unit_of(arcs.weight[usable]) if self.certain else 0.0,
        )
        return search.run()

    def _by_program(self, usable: Ints, without: _Barred, clock: Clock) -> Solution:
        """Pack with HiGHS alone. Where it can, it lists no chains: see `pack_with_positions`."""
        pool = self.pool
        by_position = self.certain and not without and pool.chains > 1
        longest_listed_chain = 0 if by_position else pool.chains
        exchanges = listed(self.arcs, usable, pool.cycles, longest_listed_chain)
        if exchanges is None:
            cycles, chains = walks(pool, usable, 1.0)
            raise too_many(cycles, 0 if by_position else chains)

        goal = Goal(self.gap, clock)
        if by_position:
            chain_arcs = arcs_by_position(self.arcs, usable, pool.chains)
            return pack_with_positions(self.arcs, chain_arcs, exchanges, goal)
        exchanges = _without_barred(exchanges, without)
        chosen, bound = pack_listed(self.arcs, exchanges, goal)
        return Solution(chosen_from(exchanges, chosen), bound)


def check_size(pool: Pool, usable: Ints) -> None:
    """Raise `InputError` if the ``usable`` arcs touch too many vertices to be priced."""
    count = np.count_nonzero(pool.degrees(usable))
    if count > MOST_VERTICES:
        raise InputError(
            f"{count:,} vertices are over the limit of {MOST_VERTICES:,} for a pool whose cycles "
            "and chains are too many to list; lower --cycles or --chains, or take a smaller pool"
        )


def _without_barred(exchanges: Exchanges, without: _Barred) -> Exchanges:
    if not without:
        return exchanges

    # Only the few rows that start with an arc of a barred exchange need a closer look.
    barred_arcs = [arc for exchange in without for arc in exchange]
    suspect_rows = np.flatnonzero(np.isin(exchanges.arcs[:, 0], barred_arcs))
    barred_sets = {frozenset(exchange) for exchange in without}
    barred_rows = []
    for row in suspect_rows:
        arcs = frozenset(exchanges.arcs[row].tolist()) - {END}
        if arcs in barred_sets:
            barred_rows.append(row)

    table = np.delete(exchanges.arcs, barred_rows, 0)
    return Exchanges(table, np.delete(exchanges.value, barred_rows))


def _unit_of(weights: Floats) -> float:
    """Return the largest number of which all weights are multiples, or 0 if none is found."""
    distinct = np.unique(weights[weights > 0])
    lightest = distinct[0]
    scalings = [distinct / lightest]
    scalings += [distinct * 10**decimals for decimals in range(_MOST_DECIMALS + 1)]
    for scaled in scalings:
        if not scaled[-1] < _MOST_UNITS:
            continue
        whole = np.rint(scaled)
        if (abs(scaled - whole) < _MULTIPLE_TOLERANCE * scaled).all():
            common_divisor = np.gcd.reduce(whole.astype(np.int64))
            return float(common_divisor * lightest / whole[0])
    return 0.0

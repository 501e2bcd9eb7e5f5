"""The best packing of cycles and chains, proved so by a bound or by a finished search.

Exchanges that can be listed are split into connected sets. Each set's relaxation is solved by a compiled dual simplex,
and a dive seeks a packing that meets its bound. Failing that, branch and bound drops the columns whose reduced cost is
beyond the gap, and after a limit of work HiGHS takes over. Too many to list go to `priced`. Only bounds that hold for
any prices close a branch, so rounding in the simplex cannot cost exactness.
"""

import functools
import math
from collections.abc import Callable, Collection
from dataclasses import dataclass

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
from smbench.kernels.packing.program import Goal, links_of, pack_listed, pack_with_positions
from smbench.model.arrays import Bools, Floats, Ints
from smbench.model.graph import Pool

MOST_VERTICES = 5000  # for pricing, whose assignment problem is a dense matrix
_SPARSE = 10  # exchanges an arc
_MOST_LISTED = 100_000  # exchanges; beyond that, pricing is faster
_WORK_A_SECOND = 2e4  # for each exchange, of which 5,000 count
# A search ends within about a second if it has so few exchanges; or so few vertices, and so little work an exchange.
_QUICK, _SMALL, _BRIEF_WORK = 300, 600, 1e5
_WORK_AN_EXCHANGE = 2e6  # about what HiGHS would need; it has cuts, and takes over from there


@functools.lru_cache(4)
def _fixed_tie_breaks(count: int) -> Floats:
    return np.random.default_rng(0).random(count)


@dataclass(frozen=True)
class Packer:
    """Packs any of a pool's arcs, again and again."""

    pool: Pool
    arcs: Arcs
    tie_breaks: Floats
    gap: float = 0.0
    plain: bool = False
    """Leave everything to the integer program, as a cross-check."""
    certain: bool = True

    @staticmethod
    def of(
        pool: Pool, *, weight: Floats | None = None, gap: float = 0.0, plain: bool = False
    ) -> "Packer":
        # Writable copies of one layout, so that the kernels compile once.
        own = np.array(pool.weight if weight is None else weight)
        arcs = Arcs(
            pool.u.copy(),
            pool.v.copy(),
            own,
            np.ones(pool.m),
            np.ones(pool.n),
            pool.altruists.copy(),
        )
        return Packer(pool, arcs, _fixed_tie_breaks(pool.m), float(gap), plain)

    def expecting(self, chance: Floats, presence: Floats) -> "Packer":
        """One that packs by expected weight."""
        arcs = self.arcs._replace(chance=np.array(chance), presence=np.array(presence))
        return Packer(self.pool, arcs, self.tie_breaks, self.gap, self.plain, certain=False)

    def valuer(self, ids: Ints) -> Callable[[Bools], Floats]:
        """From rows that say which of ``ids`` exist, to the best packing's value in each.

        A sparse plan's exchanges are listed once. Of a dense one, far fewer exist than could.
        """
        pool, u, v, tie_breaks = self.pool, self.arcs.u[ids], self.arcs.v[ids], self.tie_breaks[ids]
        most = min(_SPARSE * len(ids), 3 * _MOST_LISTED)
        found = None if self.plain else listed(self.arcs, ids, pool.cycles, pool.chains, most)
        table = (
            np.where(found.arcs == END, END, np.searchsorted(ids, found.arcs)).astype(np.int32)
            if found
            else ids
        )

        def value(exists: Bools) -> Floats:
            values = np.full(len(exists), np.nan)
            if found:
                # It cannot be stopped, so under a time limit it soon gives a hard trial up to `pack`.
                work = min(self._work, _WORK_A_SECOND * Clock().limit.seconds)
                stop = np.zeros(1, bool)
                values = pack_many(
                    (pool.n, u, v),
                    table,
                    found.value,
                    exists,
                    tie_breaks,
                    self.gap,
                    work,
                    0.0,
                    stop,
                )[0]
            for row in np.flatnonzero(np.isnan(values)):
                values[row] = self.pack(ids[exists[row]]).value
            return values

        return value

    @property
    def _work(self) -> float:
        return _WORK_AN_EXCHANGE / (
            1 if self.pool.cycles > 2 else 100
        )  # HiGHS's cuts make short work of odd cycles

    def pack(
        self, usable: Ints, without: Collection[tuple[int, ...]] = (), prefer: Ints | None = None
    ) -> Solution:
        """Under a time limit, the bound may be beyond the gap."""
        pool, clock = self.pool, Clock()
        if self.plain:
            found = self._by_program(usable, without, clock)
        elif (
            few := listed(self.arcs, usable, pool.cycles, pool.chains, self._most_listed(usable))
        ) is not None:
            found = self._pack_listed(few, 0.0, without, clock)
        else:
            found = self._by_pricing(usable, without, prefer, clock)
        status("")
        if clock.limit.seconds < math.inf and not found.is_within(self.gap):
            best_gifts = np.zeros(pool.n)
            np.maximum.at(best_gifts, self.arcs.v[usable], self.arcs.weight[usable])
            found = found._replace(bound=min(found.bound, float(best_gifts.sum())))
            clock.limit.missing += found.bound - found.value
        return found

    def _most_listed(self, usable: Ints) -> int:
        if (
            self.pool.n > MOST_VERTICES
            and np.count_nonzero(self.pool.degrees(usable)) > MOST_VERTICES
        ):
            return MOST_EXCHANGES
        if self.pool.weighted or not self.certain:
            return _MOST_LISTED
        return int(
            _MOST_LISTED * (0.5 if self.pool.chains else 0.15)
        )  # on unit weights, pricing wins sooner

    def _pack_listed(
        self, found: Exchanges, least: float, without: Collection[tuple[int, ...]], clock: Clock
    ) -> Solution:
        found = _without(found, without)
        chosen, undecided, shortfall = self._search(found, least, clock)
        bound = (float(found.value[chosen].sum()) + shortfall) * (1 + self.gap)
        if undecided.any() and clock.left:
            show_standing(float(found.value[chosen].sum()), bound)
            rest, settled = (
                chosen_from(found, undecided),
                float(found.value[chosen & ~undecided].sum()),
            )
            own_least = max(least - settled, float(rest.value[chosen[undecided]].sum()))
            better, own_bound = pack_listed(self.arcs, rest, Goal(self.gap, clock, own_least))
            if rest.value[better].sum() > rest.value[chosen[undecided]].sum():
                chosen[undecided] = better
            bound = min(bound, settled * (1 + self.gap) + own_bound)
        best = chosen_from(found, chosen)
        if undecided.any() and not clock.left:
            best = max(
                best, greedy(self.arcs, found), key=lambda packing: float(packing.value.sum())
            )
        return Solution(best, max(bound, float(best.value.sum()) * (1 + self.gap), least))

    def _search(self, found: Exchanges, least: float, clock: Clock) -> tuple[Bools, Bools, float]:
        """A thread that can be stopped costs a millisecond, so a search that is probably short is first tried here."""
        stop, ends, every = (
            np.zeros(1, bool),
            (self.pool.n, self.arcs.u, self.arcs.v),
            np.ones((1, self.pool.m), bool),
        )

        def search(work: float) -> tuple[Bools, Bools, float]:
            return pack_many(ends, *found, every, self.tie_breaks, self.gap, work, least, stop)[1]

        if len(found.value) < _QUICK:
            return search(self._work)
        if self.pool.n <= _SMALL and not least and clock.limit.seconds == math.inf:
            result = search(min(self._work, _BRIEF_WORK))
            if self._work <= _BRIEF_WORK or not result[1].any():
                return result
        compile_search()  # off the clock
        return clock.run(lambda: search(self._work), lambda: stop.fill(True))

    def _by_pricing(
        self, usable: Ints, without: Collection[tuple[int, ...]], prefer: Ints | None, clock: Clock
    ) -> Solution:
        pool, arcs = self.pool, self.arcs
        status(f"bounding the best packing; {HOW_TO_STOP}")
        check_size(pool, usable)
        usable = usable if pool.chains else usable[~arcs.altruists[arcs.u[usable]]]
        pricer = Pricer(arcs, usable, (pool.cycles, pool.chains), self.tie_breaks, without, clock)
        start = joined([], 2)
        if not pricer.scale:
            return Solution(start, 0.0)
        if prefer is not None and 0 < len(favoured := np.intersect1d(prefer, usable)) < len(usable):
            start = self.pack(favoured, without).exchanges
        return PricedSearch(
            pricer,
            self.gap,
            functools.partial(self._pack_listed, without=without, clock=clock),
            start,
            by_position=self.certain and not without,
            unit=_unit_of(arcs.weight[usable]) if self.certain else 0.0,
        ).run()

    def _by_program(
        self, usable: Ints, without: Collection[tuple[int, ...]], clock: Clock
    ) -> Solution:
        pool, by_position = self.pool, self.certain and not without and self.pool.chains > 1
        if (
            found := listed(self.arcs, usable, pool.cycles, 0 if by_position else pool.chains)
        ) is None:
            cycles, chains = walks(pool, usable, 1.0)
            raise too_many(cycles, 0 if by_position else chains)
        if by_position:
            return pack_with_positions(
                self.arcs, links_of(self.arcs, usable, pool.chains), found, Goal(self.gap, clock)
            )
        chosen, bound = pack_listed(
            self.arcs, found := _without(found, without), Goal(self.gap, clock)
        )
        return Solution(chosen_from(found, chosen), bound)


def check_size(pool: Pool, usable: Ints) -> None:
    if (count := np.count_nonzero(pool.degrees(usable))) > MOST_VERTICES:
        raise InputError(
            f"{count:,} vertices are over the limit of {MOST_VERTICES:,} for a pool whose cycles and chains are too "
            "many to list; lower --cycles or --chains, or take a smaller pool"
        )


def _without(found: Exchanges, without: Collection[tuple[int, ...]]) -> Exchanges:
    if not without:
        return found
    firsts = np.flatnonzero(
        np.isin(found.arcs[:, 0], [arc for banned in without for arc in banned])
    )
    sets = {frozenset(banned) for banned in without}
    barred = [row for row in firsts if frozenset(found.arcs[row].tolist()) - {END} in sets]
    return Exchanges(np.delete(found.arcs, barred, 0), np.delete(found.value, barred))


def _unit_of(weights: Floats) -> float:
    """The largest number of which all weights are multiples, or 0 if that is too small to help."""
    distinct = np.unique(weights[weights > 0])
    for steps in (distinct / distinct[0], *(distinct * 10**digits for digits in range(4))):
        if steps[-1] < 1e6 and (abs(steps - np.rint(steps)) < 1e-11 * steps).all():
            return float(
                np.gcd.reduce(np.rint(steps).astype(np.int64)) * distinct[0] / np.rint(steps[0])
            )
    return 0.0

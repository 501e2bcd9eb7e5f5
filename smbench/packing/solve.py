"""The best packing of cycles and chains, proved so by a bound or by a finished search."""

import functools
from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np

from smbench.model.arrays import Bools, Floats, Ints
from smbench.model.graph import Pool
from smbench.packing.components import pack_components, pack_many
from smbench.packing.listing import END, MOST_EXCHANGES, Arcs, Exchanges, listed, too_many, walks
from smbench.packing.program import pack_listed, pack_with_positions

_SPARSE = 10  # exchanges an arc
_MOST_WITH_CHAINS = 400_000  # beyond that, chains are better not listed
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
    def of(pool: Pool, *, weight: Floats | None = None, gap: float = 0.0, plain: bool = False) -> "Packer":
        # Writable copies of one layout, so that the kernels compile once.
        own = np.array(pool.weight if weight is None else weight)
        arcs = Arcs(pool.u.copy(), pool.v.copy(), own, np.ones(pool.m), np.ones(pool.n), pool.altruists.copy())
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
        found = None if self.plain else listed(self.arcs, ids, pool.cycles, pool.chains, _SPARSE * len(ids))
        table = np.where(found.arcs == END, END, np.searchsorted(ids, found.arcs)).astype(np.int32) if found else ids

        def value(exists: Bools) -> Floats:
            values = np.full(len(exists), np.nan)
            if found:
                values = pack_many(pool.n, u, v, table, found.value, exists, tie_breaks, self.gap, self._work)
            for row in np.flatnonzero(np.isnan(values)):
                values[row] = self.pack(ids[exists[row]]).value.sum()
            return values

        return value

    @property
    def _work(self) -> float:
        return _WORK_AN_EXCHANGE / (1 if self.pool.cycles > 2 else 100)  # HiGHS's cuts make short work of odd cycles

    def pack(self, usable: Ints, without: Collection[tuple[int, ...]] = ()) -> Exchanges:
        pool, by_position = self.pool, self.certain and not without and self.pool.chains > 1
        found = None
        if not (by_position and self.plain):
            most = _MOST_WITH_CHAINS if by_position else MOST_EXCHANGES
            found = listed(self.arcs, usable, pool.cycles, pool.chains, most)
        if found is None:
            return self._without_listing_chains(usable, by_position)
        if without:
            firsts = np.flatnonzero(np.isin(found.arcs[:, 0], [arc for banned in without for arc in banned]))
            sets = {frozenset(banned) for banned in without}
            barred = [row for row in firsts if frozenset(found.arcs[row].tolist()) - {END} in sets]
            found = Exchanges(np.delete(found.arcs, barred, 0), np.delete(found.value, barred))
        if self.plain:
            chosen = pack_listed(self.arcs, found, self.gap)
        else:
            u, v = self.arcs.u, self.arcs.v
            chosen, undecided = pack_components(
                pool.n, u, v, found.arcs, found.value, self.tie_breaks, self.gap, self._work
            )
            if undecided.any():
                rest = Exchanges(found.arcs[undecided], found.value[undecided])
                better = pack_listed(self.arcs, rest, self.gap)
                if rest.value[better].sum() > rest.value[chosen[undecided]].sum():
                    chosen[undecided] = better
        return Exchanges(found.arcs[chosen], found.value[chosen])

    def _without_listing_chains(self, usable: Ints, by_position: bool) -> Exchanges:
        pool = self.pool
        cycles = listed(self.arcs, usable, pool.cycles, 0) if by_position else None
        if cycles is None:
            rings, paths = walks(pool, usable, 1.0)
            raise too_many(rings, 0 if by_position else paths)
        packing = pack_with_positions(self.arcs, usable, cycles, pool.chains, self.gap)
        table = np.full((len(packing), max([2, *map(len, packing)])), END, np.int32)
        for row, arcs in zip(table, packing, strict=True):
            row[: len(arcs)] = arcs
        return Exchanges(table, np.array([self.arcs.weight[arcs].sum() for arcs in packing]))

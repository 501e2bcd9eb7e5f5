"""Asking a pool for the exchanges that are worth more than their vertices' prices, without listing the others."""

from collections.abc import Collection, Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np

from smbench.kernels.packing.assignment import uncapped_duals
from smbench.kernels.packing.clock import Clock
from smbench.kernels.packing.exchanges import END, Arcs, Exchanges, joined
from smbench.kernels.packing.paths import Query, Slots, find_exchanges, new_stack
from smbench.model.arrays import Bools, Floats, Ints

_STEP = 3e7  # arcs that one call of the kernel looks at, about; the clock and Ctrl-C are heard between two
# From one start, in rows of the largest degree: a quick look, and the search for a simple chain before walks stand in.
_QUICK_WORK, _CHAIN_WORK = 10, 100
_FEW_FOUND = 5
_LISTING_WORK = 2e7  # for the chains of one altruist
_CHAINS_A_ROUND = 3


class Pricer:
    """It numbers anew the vertices that its arcs touch. Exchanges go in and out as rows of the pool's arc ids."""

    def __init__(
        self,
        arcs: Arcs,
        usable: Ints,
        caps: tuple[int, int],
        tie_breaks: Floats,
        without: Collection[tuple[int, ...]],
        clock: Clock,
    ) -> None:
        self.arcs, self.caps, self.tie_breaks, self.without, self.clock = (
            arcs,
            caps,
            tie_breaks,
            without,
            clock,
        )
        self.ids = ids = usable[np.argsort(arcs.u[usable], kind="stable")]
        touched = np.zeros(len(arcs.altruists), bool)
        touched[arcs.u[ids]] = touched[arcs.v[ids]] = True
        self.vertices, self.row_of = (
            np.flatnonzero(touched),
            (np.cumsum(touched) - 1).astype(np.int32),
        )
        self.altruists = arcs.altruists[self.vertices]
        tail, head, n = self.row_of[arcs.u[ids]], self.row_of[arcs.v[ids]], len(self.vertices)
        self.cycles, self.chains = (
            caps[0],
            min(caps[1], n - int(self.altruists.sum())) if self.altruists.any() else 0,
        )
        self.scale = float(arcs.weight[ids].max(initial=0))
        marks = np.random.default_rng(0).integers(2**52, size=len(arcs.u) if without else 0)
        first, first_in = (
            np.append(0, np.cumsum(np.bincount(ends, minlength=n))) for ends in (tail, head)
        )
        self.net = Slots(
            first=first,
            head=head,
            weight=arcs.weight[ids],
            chance=arcs.chance[ids] * arcs.presence[arcs.v[ids]],
            noise=tie_breaks[ids] * 1e-7 * self.scale,
            mark=marks[ids] if without else marks,
            first_in=first_in,
            incoming=np.argsort(head.astype(np.min_scalar_type(n)), kind="stable").astype(np.int32),
            tail=tail,
            presence=arcs.presence[self.vertices],
            barred=np.sort(
                np.array([marks[list(exchange)].sum() for exchange in without], np.int64)
            ),
        )
        self._degree, self.width = int(np.diff(first).max(initial=1)), max(self.cycles, self.chains)
        self._stack, self._potential = new_stack(n, self.width, self._degree), np.zeros(n)

    def among(self, free: Bools) -> "Pricer":
        """For the arcs between some of its vertices."""
        usable = self.ids[free[self.net.tail] & free[self.net.head]]
        other = Pricer(self.arcs, usable, self.caps, self.tie_breaks, self.without, self.clock)
        other._potential = self._potential[self.row_of[other.vertices]]
        return other

    def uncapped_prices(self) -> Floats:
        """They also give potentials, which cancel out along a cycle, and under which few arcs gain anything."""
        net = self.net
        price, as_donor = uncapped_duals(
            net.tail, net.head, net.weight * net.chance, self.altruists
        )
        self._potential = as_donor
        return price

    def some_at(
        self, price: Floats, floor: float, rng: np.random.Generator
    ) -> tuple[Exchanges, bool]:
        """A batch of nearly disjoint exchanges with a surplus above the floor, and whether no search was cut short."""
        return self._batch(
            price, floor, rng, _QUICK_WORK * self._degree, _QUICK_WORK * self._degree
        )

    def best_at(self, price: Floats, floor: float, rng: np.random.Generator) -> Exchanges:
        """Like `some_at`, but empty only if there is none. Where a simple chain is hard to rule out, it has a walk."""
        found, is_whole = self.some_at(price, floor, rng)
        if not is_whole and len(found.value) < _FEW_FOUND:
            more, is_whole = self._batch(price, floor, rng, np.inf, _CHAIN_WORK * self._degree)
            found = joined([found, more], 0)
        if not is_whole and not len(found.value) and self.chains:
            query = self._chain_query(price.copy(), floor, np.inf)._replace(may_repeat=True)
            found = joined([self._run(query, np.flatnonzero(self.altruists))[0]], self.width)
        return found

    def _batch(
        self,
        price: Floats,
        floor: float,
        rng: np.random.Generator,
        cycle_work: float,
        chain_work: float,
    ) -> tuple[Exchanges, bool]:
        raised, givers, results = price.copy(), np.flatnonzero(self.altruists), []
        for _ in range(_CHAINS_A_ROUND if self.chains else 0):
            query = self._chain_query(raised, floor, chain_work * self.chains)
            results.append(
                self._run(query, np.tile(rng.permutation(givers), 1 + 20 // len(givers)))
            )
            if not len(results[-1][0].value) or self.chains * len(self.ids) > 3e5:
                break
        for query in self._cycle_queries(raised, floor):
            starts = rng.permutation(np.flatnonzero(~self.altruists))
            results.append(self._run(query._replace(most_work=float(cycle_work)), starts))
        return joined([found for found, _ in results], self.width), all(
            is_whole for _, is_whole in results
        )

    def all_cycles(self, price: Floats, floor: float, most: int) -> Exchanges | None:
        """All with a surplus above the floor, or ``None`` if they are more than ``most``, or time runs out."""
        parts = []
        for query in self._cycle_queries(price, floor):
            found, finished = self._run(
                query._replace(only_best=False), np.flatnonzero(~self.altruists), most
            )
            if not finished:
                return None
            # A cycle may come in several turns.
            turn = (
                found.arcs[:, : query.length].argmin(axis=1)[:, None] + np.arange(query.length)
            ) % query.length
            rows = np.take_along_axis(found.arcs, turn, axis=1)
            order = np.lexsort(rows.T)
            is_first = np.append(True, (np.diff(rows[order], axis=0) != 0).any(axis=1))[
                : len(order)
            ]
            parts.append(Exchanges(rows[order[is_first]], found.value[order[is_first]]))
        return joined(parts, self.cycles)

    def all_chains(self, price: Floats, floor: float, most: int) -> Exchanges | None:
        if not self.chains:
            return joined([], self.width)
        query = self._chain_query(price, floor, _LISTING_WORK)._replace(only_best=False)
        found, finished = self._run(
            query, np.flatnonzero(self.altruists), most * 8 // max(8, self.chains)
        )
        return found if finished else None

    def links(self, price: Floats, floor: float) -> list[Ints]:
        """For each position in a chain, the arcs that a chain above the floor could have there, if nothing fails."""
        net, onward, links = self.net, self._onward(price), []
        so_far = np.where(self.altruists, -price, -np.inf)
        for position in range(self.chains):
            through = so_far[net.tail] + net.weight - price[net.head]
            kept = np.flatnonzero(through + onward[position + 1, net.head] > floor)
            links.append(self.ids[kept])
            so_far = np.full(len(price), -np.inf)
            np.maximum.at(so_far, net.head[kept], through[kept])
        return links

    def _cycle_queries(self, price: Floats, floor: float) -> Iterator[Query]:
        for length, gain in enumerate(self._gains, 2):
            yield Query(
                price,
                length,
                False,
                gain,
                np.empty((1, 1)),
                floor,
                True,
                False,
                8.0 * self._degree,
                np.inf,
            )

    @cached_property
    def _gains(self) -> list[Floats]:
        """By the length of the cycle, whose other arcs are at best as likely as the likeliest."""
        net, likeliest = self.net, self.net.chance.max(initial=0)
        shift = self._potential[net.head] - self._potential[net.tail]
        return [
            (net.weight * net.chance + shift) * likeliest**others
            for others in range(1, self.cycles)
        ]

    def _chain_query(self, price: Floats, floor: float, work: float) -> Query:
        patience = 4.0 * self._degree * self.chains
        return Query(
            price,
            self.chains,
            True,
            self.net.weight,
            self._onward(price),
            floor,
            True,
            False,
            patience,
            float(work),
        )

    @cached_property
    def _reach(self) -> Floats:
        """By arcs taken and vertex, the highest chance that a chain gets there."""
        net, reach = self.net, np.zeros((self.chains + 1, len(self.vertices)))
        if (net.chance == 1).all() and (net.presence == 1).all():
            return reach + 1
        reach[0] = net.presence * self.altruists
        for before, after in pairwise(reach):
            np.maximum.at(after, net.head, before[net.tail] * net.chance)
        return reach

    def _onward(self, price: Floats) -> Floats:
        """The surplus to come is convex in the chance of getting there, and 0 at 0. So a chord bounds it."""
        net, onward = self.net, np.zeros_like(self._reach)
        givers, paid = np.flatnonzero(np.diff(net.first)), price[net.head]
        for taken in range(self.chains - 1, 0, -1):
            reach = self._reach[taken]
            offers = (net.weight + onward[taken + 1][net.head]) * net.chance * reach[
                net.tail
            ] - paid
            best = np.maximum(np.maximum.reduceat(offers, net.first[givers]), 0)
            onward[taken, givers] = best / np.maximum(reach[givers], 1e-300)
        return onward

    def _run(self, query: Query, starts: Ints, most: int | None = None) -> tuple[Exchanges, bool]:
        room = len(starts) + 1 if most is None else most + 1
        table, value = np.empty((room, query.length), np.int32), np.empty(room)
        count, is_whole = 0, True
        block = max(1, int(_STEP / min(query.most_work, max(len(self.ids), self._degree**2))))
        for first in range(0, len(starts), block):
            own = starts[first : first + block]
            found, finished = find_exchanges(
                self.net, query, self._stack, own, table[count:], value[count:]
            )
            count, is_whole = count + found, is_whole and finished and self.clock.left > 0
            if not self.clock.left or not (is_whole or query.only_best):
                break
        return Exchanges(
            np.where(table[:count] == END, END, self.ids[table[:count]]).astype(np.int32),
            value[:count],
        ), is_whole

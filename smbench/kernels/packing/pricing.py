"""Finding the exchanges that are worth more than their vertices' prices, without listing all.

An exchange's *surplus* is its value less the prices of its vertices. A `Pricer` finds exchanges
whose surplus is above a *floor*, in two ways:

- `some_at` and `best_at` return some good ones, a *batch*, with which `relaxation.py` improves its
  prices.
- `all_cycles` and `all_chains` return every one, with which `priced.py` finishes its proof.

The search itself is the compiled one in `paths.py`. This module lays the pool out for that, works
out the tables by which it bounds a path, and calls it in pieces that are short enough to be
stopped.
"""

from collections.abc import Collection, Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from smbench.kernels.packing.assignment import uncapped_duals
from smbench.kernels.packing.clock import Clock
from smbench.kernels.packing.exchanges import END, Arcs, Exchanges, joined
from smbench.kernels.packing.listing import USUAL_WIDTH
from smbench.kernels.packing.paths import PoolNetwork, Query, find_exchanges, new_stack
from smbench.model.arrays import Bools, Floats, Ints

# Work is counted in arcs that are looked at.
# This is roughly the work of one call of the kernel. Time and Ctrl-C are heard only between calls.
_WORK_PER_CALL = 3e7
_LISTING_WORK = 2e7  # for all the chains of one altruist
# These are for the search from one start vertex, in multiples of the highest degree. For chains,
# they are also multiplied by the most arcs in a chain.
_QUICK_WORK = 10  # a quick look
_CHAIN_WORK = 100  # a longer search for a true chain, before walks stand in: see `best_at`
_CYCLE_PATIENCE = 8.0  # the search for a better cycle, after a first
_CHAIN_PATIENCE = 4.0  # and that for a better chain

_FEW_FOUND = 5  # if a quick look was cut short with fewer exchanges, a longer search follows
# A batch seeks chains in up to this many sweeps over the altruists. Each needs a new table of
# bounds, which takes a pass over the arcs for each position in a chain. If that is more than
# `_MOST_TABLE_WORK`, there is only one sweep.
_CHAIN_SWEEPS = 3
_MOST_TABLE_WORK = 3e5
_FEWEST_CHAIN_STARTS = 20  # in a sweep; with fewer altruists, each is a start several times

_NOISE = 1e-7  # the share of the heaviest arc by which tie breaks change the order of the search
# An arc's random mark is below this, so that sums of marks fit 64 bits and are unlikely to collide.
_MARK_RANGE = 2**52


class SearchResult(NamedTuple):
    """The exchanges that some searches found."""

    exchanges: Exchanges
    is_complete: bool
    """Whether no search was cut short for lack of work, room or time."""


class Pricer:
    """Finds exchanges by their surplus, among some arcs of a pool.

    It numbers anew the vertices that those arcs touch. These numbers are called *rows*, as in the
    relaxation, and prices go by them. Exchanges come out with the pool's own arc ids.
    """

    def __init__(
        self,
        arcs: Arcs,
        usable: Ints,
        caps: tuple[int, int],
        tie_breaks: Floats,
        without: Collection[tuple[int, ...]],
        clock: Clock,
    ) -> None:
        """Lay out the ``usable`` arcs.

        ``caps`` has the most arcs in a cycle and in a chain. Arcs with high ``tie_breaks`` are
        tried first. The exchanges in ``without``, each given by its arcs, are never returned.
        """
        self.arcs = arcs
        self.caps = caps
        self.tie_breaks = tie_breaks
        self.without = without
        self.clock = clock

        self.ids = usable[np.argsort(arcs.u[usable], kind="stable")]
        """By slot, the arc's id in the pool. A *slot* is a place in the order of the donors."""
        is_touched = np.zeros(len(arcs.altruists), bool)
        is_touched[arcs.u[self.ids]] = is_touched[arcs.v[self.ids]] = True
        self.vertices = np.flatnonzero(is_touched)
        """By row, the vertex of the pool."""
        self.row_of = (np.cumsum(is_touched) - 1).astype(np.int32)
        """By vertex of the pool, its row, if it has one."""
        self.altruists = arcs.altruists[self.vertices]
        """By row, whether it is an altruist."""
        self.scale = float(arcs.weight[self.ids].max(initial=0))
        """The weight of the heaviest arc."""

        row_count = len(self.vertices)
        patient_count = row_count - int(self.altruists.sum())
        self.cycles, most_in_chain = caps
        self.chains = min(most_in_chain, patient_count) if self.altruists.any() else 0
        """The most arcs that a chain can really have here."""
        self.width = max(self.cycles, self.chains)
        """The most arcs in any exchange."""

        self.net = self._network()
        self._highest_degree = int(np.diff(self.net.first).max(initial=1))
        self._stack = new_stack(row_count, self.width, self._highest_degree)
        self._potential = np.zeros(row_count)

    def _network(self) -> PoolNetwork:
        arcs = self.arcs
        ids = self.ids
        row_count = len(self.vertices)
        tail = self.row_of[arcs.u[ids]]
        head = self.row_of[arcs.v[ids]]

        def starts_by(ends: Ints) -> Ints:
            return np.append(0, np.cumsum(np.bincount(ends, minlength=row_count)))

        # Marks are needed only to recognise barred exchanges.
        mark_count = len(arcs.u) if self.without else 0
        marks = np.random.default_rng(0).integers(_MARK_RANGE, size=mark_count)
        barred = [marks[list(exchange)].sum() for exchange in self.without]
        small_type = np.min_scalar_type(row_count)  # numpy sorts 16-bit numbers in linear time
        return PoolNetwork(
            first=starts_by(tail),
            head=head,
            weight=arcs.weight[ids],
            chance=arcs.chance[ids] * arcs.presence[arcs.v[ids]],
            noise=self.tie_breaks[ids] * _NOISE * self.scale,
            mark=marks[ids] if self.without else marks,
            first_in=starts_by(head),
            incoming=np.argsort(head.astype(small_type), kind="stable").astype(np.int32),
            tail=tail,
            presence=arcs.presence[self.vertices],
            barred=np.sort(np.array(barred, np.int64)),
        )

    def among(self, free: Bools) -> "Pricer":
        """Return a pricer for just the arcs between the rows that are ``free``."""
        usable = self.ids[free[self.net.tail] & free[self.net.head]]
        other = Pricer(self.arcs, usable, self.caps, self.tie_breaks, self.without, self.clock)
        other._potential = self._potential[self.row_of[other.vertices]]
        return other

    def uncapped_prices(self) -> Floats:
        """Return first prices, at which no exchange has a surplus. Call it before any search.

        It also sets each row's *potential*. An arc's gain includes the difference of its ends'
        potentials. That cancels out along a cycle, but leaves few arcs that gain anything, so the
        search for cycles can turn back early.
        """
        net = self.net
        expected_weight = net.weight * net.chance
        price, self._potential = uncapped_duals(net.tail, net.head, expected_weight, self.altruists)
        return price

    def some_at(self, price: Floats, floor: float, rng: np.random.Generator) -> SearchResult:
        """Return a batch of nearly disjoint exchanges above the floor, from a quick look."""
        work = _QUICK_WORK * self._highest_degree
        return self._batch(price, floor, rng, cycle_work=work, chain_work=work)

    def best_at(self, price: Floats, floor: float, rng: np.random.Generator) -> Exchanges:
        """Return a batch like that of `some_at`, but empty only if nothing is above the floor.

        If it is too hard to rule out a true chain, the batch has walks, which may repeat a vertex.
        They only loosen the relaxation, whose bound still holds.
        """
        exchanges, is_complete = self.some_at(price, floor, rng)
        if not is_complete and len(exchanges.value) < _FEW_FOUND:
            chain_work = _CHAIN_WORK * self._highest_degree
            more, is_complete = self._batch(price, floor, rng, np.inf, chain_work)
            exchanges = joined([exchanges, more])
        if not is_complete and not len(exchanges.value) and self.chains:
            # The search raises the prices that it is given, so it gets a copy.
            query = self._chain_query(price.copy(), floor, np.inf)._replace(may_repeat=True)
            walks = self._run(query, np.flatnonzero(self.altruists)).exchanges
            exchanges = joined([walks], self.width)
        return exchanges

    def _batch(
        self,
        price: Floats,
        floor: float,
        rng: np.random.Generator,
        cycle_work: float,
        chain_work: float,
    ) -> SearchResult:
        """Take the best exchange from each start, in a random order, each within its work."""
        rising_price = price.copy()  # each exchange that is taken raises its vertices' prices
        results = []

        if self.chains:
            altruists = np.flatnonzero(self.altruists)
            starts_each = 1 + _FEWEST_CHAIN_STARTS // len(altruists)
            is_table_costly = self.chains * len(self.ids) > _MOST_TABLE_WORK
            for _ in range(_CHAIN_SWEEPS):
                query = self._chain_query(rising_price, floor, chain_work * self.chains)
                result = self._run(query, np.tile(rng.permutation(altruists), starts_each))
                results.append(result)
                if not len(result.exchanges.value) or is_table_costly:
                    break

        for query in self._cycle_queries(rising_price, floor):
            starts = rng.permutation(np.flatnonzero(~self.altruists))
            results.append(self._run(query._replace(most_work=float(cycle_work)), starts))

        exchanges = joined([result.exchanges for result in results], self.width)
        return SearchResult(exchanges, all(result.is_complete for result in results))

    def all_cycles(self, price: Floats, floor: float, most: int) -> Exchanges | None:
        """Return all cycles above the floor, or ``None`` if over ``most`` or time runs out."""
        parts = []
        for query in self._cycle_queries(price, floor):
            starts = np.flatnonzero(~self.altruists)
            cycles, is_complete = self._run(query._replace(only_best=False), starts, most)
            if not is_complete:
                return None
            parts.append(_distinct_cycles(cycles))
        return joined(parts, self.cycles)

    def all_chains(self, price: Floats, floor: float, most: int) -> Exchanges | None:
        """Return all chains above the floor, or ``None`` if over ``most`` or too slow to list."""
        if not self.chains:
            return joined([], self.width)
        query = self._chain_query(price, floor, _LISTING_WORK)._replace(only_best=False)
        most_rows = most * USUAL_WIDTH // max(USUAL_WIDTH, self.chains)
        chains, is_complete = self._run(query, np.flatnonzero(self.altruists), most_rows)
        return chains if is_complete else None

    def arcs_by_position(self, price: Floats, floor: float) -> list[Ints]:
        """Return, for each position, the arcs that a chain above the floor could have there.

        This holds only if nothing fails.
        """
        net = self.net
        onward = self._onward_surplus(price)
        by_position = []
        surplus_to_row = np.where(self.altruists, -price, -np.inf)  # the most, at this position
        for position in range(self.chains):
            surplus_with_arc = surplus_to_row[net.tail] + net.weight - price[net.head]
            kept = np.flatnonzero(surplus_with_arc + onward[position + 1, net.head] > floor)
            by_position.append(self.ids[kept])
            surplus_to_row = np.full(len(price), -np.inf)
            np.maximum.at(surplus_to_row, net.head[kept], surplus_with_arc[kept])
        return by_position

    def _cycle_queries(self, price: Floats, floor: float) -> Iterator[Query]:
        """Yield a query for the best cycles of each length."""
        for length, gain in enumerate(self._gains, 2):
            yield Query(
                price=price,
                length=length,
                is_chain=False,
                gain=gain,
                onward=np.empty((1, 1)),  # unused
                floor=floor,
                only_best=True,
                may_repeat=False,
                patience=_CYCLE_PATIENCE * self._highest_degree,
                most_work=np.inf,
            )

    def _chain_query(self, price: Floats, floor: float, work: float) -> Query:
        """Return a query for the best chains."""
        return Query(
            price=price,
            length=self.chains,
            is_chain=True,
            gain=self.net.weight,  # any array by slot will do
            onward=self._onward_surplus(price),
            floor=floor,
            only_best=True,
            may_repeat=False,
            patience=_CHAIN_PATIENCE * self._highest_degree * self.chains,
            most_work=float(work),
        )

    @cached_property
    def _gains(self) -> list[Floats]:
        """For each length of a cycle from 2, the gain of each slot.

        An arc's weight counts only if the cycle's other arcs succeed too. At best, they are all as
        likely as the likeliest arc.
        """
        net = self.net
        likeliest = net.chance.max(initial=0)
        shift = self._potential[net.head] - self._potential[net.tail]
        gain = net.weight * net.chance + shift
        return [gain * likeliest**other_arcs for other_arcs in range(1, self.cycles)]

    @cached_property
    def _best_chance(self) -> Floats:
        """By arcs taken and row, the highest chance with which a chain can get there."""
        net = self.net
        chance = np.zeros((self.chains + 1, len(self.vertices)))
        if (net.chance == 1).all() and (net.presence == 1).all():
            return chance + 1  # nothing fails, so all are 1
        chance[0] = net.presence * self.altruists
        for before, after in pairwise(chance):
            np.maximum.at(after, net.head, before[net.tail] * net.chance)
        return chance

    def _onward_surplus(self, price: Floats) -> Floats:
        """Return `Query.onward`: a bound on a chain's further surplus, divided by its chance.

        Further weights are multiplied by the chance that the chain exists so far, but prices count
        in full. So the surplus to come is convex in the chance, and is 0 at 0. It is thus at most
        in proportion to its value at the `_best_chance`, which is worked out from the last position
        backwards.
        """
        net = self.net
        onward = np.zeros_like(self._best_chance)
        donors = np.flatnonzero(np.diff(net.first))
        patients_price = price[net.head]
        for taken in range(self.chains - 1, 0, -1):
            chance = self._best_chance[taken]
            surplus_by_slot = net.weight + onward[taken + 1][net.head]
            surplus_by_slot *= net.chance
            surplus_by_slot *= chance[net.tail]
            surplus_by_slot -= patients_price
            # A chain may also stop, and gain nothing more.
            best = np.maximum(np.maximum.reduceat(surplus_by_slot, net.first[donors]), 0)
            onward[taken, donors] = best / np.maximum(chance[donors], 1e-300)  # never 0 / 0
        return onward

    def _run(self, query: Query, starts: Ints, most: int | None = None) -> SearchResult:
        """Search from some rows, a block at a time. A query for all exchanges needs a ``most``."""
        room = len(starts) + 1 if most is None else most + 1  # a full table counts as cut short
        table = np.empty((room, query.length), np.int32)
        value = np.empty(room)
        work_per_start = min(query.most_work, max(len(self.ids), self._highest_degree**2))
        block_size = max(1, int(_WORK_PER_CALL / work_per_start))

        count = 0
        is_complete = True
        for first in range(0, len(starts), block_size):
            block = starts[first : first + block_size]
            added, finished = find_exchanges(
                self.net, query, self._stack, block, table[count:], value[count:]
            )
            count += added
            is_complete = is_complete and finished and self.clock.left > 0
            if not self.clock.left or not (is_complete or query.only_best):
                break

        slots = table[:count]
        arc_ids = np.where(slots == END, END, self.ids[slots]).astype(np.int32)
        return SearchResult(Exchanges(arc_ids, value[:count]), is_complete)


def _distinct_cycles(cycles: Exchanges) -> Exchanges:
    """Return each of some cycles of one length once, turned so that its lowest arc comes first."""
    length = cycles.arcs.shape[1]
    lowest_place = cycles.arcs.argmin(axis=1)
    places = (lowest_place[:, None] + np.arange(length)) % length
    turned = np.take_along_axis(cycles.arcs, places, axis=1)

    order = np.lexsort(turned.T)
    differs_from_last = (np.diff(turned[order], axis=0) != 0).any(axis=1)
    is_first = np.append(True, differs_from_last)[: len(order)]  # there may be no cycle at all
    kept = order[is_first]
    return Exchanges(turned[kept], cycles.value[kept])

"""For `marginal` on pools: the exchanges of a plan, and a sample of those that new tests would add.

An *exchange* is a cycle or a chain. A *table* has one in each row: its arcs in the order of giving,
filled up with `END`. Both lists come from a depth-first search for paths from each vertex.

A pool has too many exchanges to value them all, and most need several new tests. So a path follows
every tested arc, but only a few of each donor's best new arcs, its *offers*. It tries fewer once it
holds a new arc. Any arc that the limits still allow may close a cycle. The *breadth* says how many
offers are tried, and it adapts until a sample has about the wanted size.

`pool_search.py` keeps one `ExchangeLister` for its whole search.
"""

from typing import NamedTuple

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Bools, Edges, Floats, Ints, Singles
from smbench_plugins.sparsifiers.pool_arcs import END, ArcArrays

_MOST_ENTRIES = 400_000  # in the table of a plan's exchanges; beyond, the longest are left out
_SPARE_ROOM = 3  # the table of a sample has this many times the rows that are wanted

# An offer is ranked by its *surplus*, which is its weight less its patient's price, times its
# chance, times a random factor.
_LEAST_SURPLUS = 0.2  # as a share of the arc's weight
_LEAST_RANDOM_FACTOR = 0.3  # the factor is uniform between this and 1 more
_MOST_OFFERS = 48  # from one donor

_FIRST_BREADTH = 4.0
_LEAST_BREADTH = 0.5
_NARROWING = 4  # a path that holds a new arc tries this many times fewer offers
# An altruist tries this many times more. They are few, and their arcs are worth something alone.
_ALTRUIST_WIDENING = 4

# After each sample, the breadth is multiplied by (wanted size / real size) ** `_BREADTH_POWER`.
_BREADTH_POWER = 0.4
_MOST_GROWTH = 2.0  # but by no more than this
_FEW_NEW_ARCS = 2  # it does not grow if an exchange may hold no more new arcs than this
_GROWTH_WORTH_A_RETRY = 1.5  # if it grows by this factor, the sample was too small and is made anew


class _ArcsByVertex(NamedTuple):
    """Arcs grouped by one of their ends. Those of x are ``arcs[first[x] : first[x + 1]]``."""

    first: Ints
    arcs: Edges


@smbench.compiled
def _grouped(arcs: Edges, end_of_arc: Ints, n: int) -> tuple[Ints, Edges]:
    """Return the fields of `_ArcsByVertex`, by a counting sort."""
    # The counts are written two places on, as placing the arcs moves each start to the next.
    first = np.empty(n + 2, np.int64)
    first[:] = 0
    for arc in arcs:
        first[end_of_arc[arc] + 2] += 1
    for vertex in range(n):
        first[vertex + 2] += first[vertex + 1]

    in_order = np.empty(len(arcs), np.int32)
    for arc in arcs:
        in_order[first[end_of_arc[arc] + 1]] = arc
        first[end_of_arc[arc] + 1] += 1
    return first[: n + 1], in_order


class _PathRules(NamedTuple):
    """Which paths one search follows."""

    arcs: ArcArrays
    cycles: int
    """The most arcs of a cycle."""
    chains: int
    """The most arcs of a chain."""
    most_new: int
    """The most new arcs of an exchange, which is at least 1."""
    tested: _ArcsByVertex
    """The tested arcs, by donor."""
    offers: Edges
    """By donor, a row of new arcs, the best first, filled up with `END`."""
    offers_tried: Ints
    """By the number of new arcs in a path so far, how many offers a pair tries next."""
    incoming: _ArcsByVertex
    """By patient, the arcs that may close a cycle."""


class ExchangeLister:
    """Lists the exchanges of one pool. A sample has about ``sample_size`` of them."""

    def __init__(self, pool: smbench.Pool, arcs: ArcArrays, sample_size: int) -> None:
        self._pool = pool
        self._arcs = arcs
        self._sample_size = sample_size
        self._p_realized = np.array(pool.p_realized)
        highest_out_degree = int(np.bincount(pool.u).max(initial=1))
        self._most_offers = min(_MOST_OFFERS, highest_out_degree)
        self._no_offers = np.full((pool.n, 1), END, np.int32)

        self._breadth = _FIRST_BREADTH
        # The most arcs of a cycle and of a chain: the pool's own, and those that are listed.
        self._full_caps = pool.cycles, min(pool.chains, pool.n)
        self._caps = self._full_caps
        # All tables are written here first, as their lengths are not known beforehand.
        width = max(self._caps)
        most_entries = max(_MOST_ENTRIES, _SPARE_ROOM * sample_size * width)
        self._entries = np.empty(most_entries + width, np.int32)

    def among(self, tested: Edges) -> Edges:
        """Return the table of the exchanges among some arcs, each once.

        If they are too many, the longest are left out, here and in later calls of `sample`.
        """
        self._caps = self._full_caps
        while True:
            rules = self._path_rules(tested, tested, self._no_offers, [0], most_new=1)
            table, count = self._list(rules, _MOST_ENTRIES // max(self._caps), wants_new=False)
            is_cut_short = count > len(table)
            if not is_cut_short or max(self._caps) <= 2:
                return table

            cycles, chains = self._caps
            # Lower the higher of the two caps: that of chains by a quarter, or of cycles by 1.
            if chains >= cycles:
                self._caps = cycles, chains * 3 // 4
            else:
                self._caps = cycles - 1, chains

    def in_use(self, tested: Edges) -> Bools:
        """Return for each tested arc whether it is in an exchange with others of them.

        If the longest exchanges cannot be listed, all arcs count as used.
        """
        is_used = np.zeros(self._pool.m + 1, bool)  # the last entry is for `END`
        is_used[self.among(tested)] = True
        is_incomplete = self._caps != self._full_caps
        return np.asarray(is_used[tested] | is_incomplete)

    def sample(
        self,
        tested: Edges,
        fitting: Edges,
        most_new: int,
        patient_prices: Floats,
        rng: np.random.Generator,
    ) -> Edges:
        """Return a table of exchanges that hold some arcs of ``fitting``, beside ``tested`` ones.

        ``fitting`` are the new arcs that the limits allow, and no exchange holds more than
        ``most_new`` of them. A cycle with several new arcs may come more than once.
        ``patient_prices`` says what it costs to take each vertex from its present exchange. Arcs to
        cheap patients are preferred.
        """
        random_factors = rng.random(len(fitting), np.float32)
        # With room for only a few new arcs, a small sample does not show that the breadth is low.
        most_growth = _MOST_GROWTH if most_new > _FEW_NEW_ARCS else 1.0
        while True:
            offers_tried = self._offers_tried()[:most_new]
            offers = np.empty((self._pool.n, _ALTRUIST_WIDENING * offers_tried[0]), np.int32)
            _find_best_offers(
                self._arcs, self._p_realized, fitting, patient_prices, random_factors, offers
            )
            rules = self._path_rules(tested, fitting, offers, offers_tried, most_new)
            table, count = self._list(rules, _SPARE_ROOM * self._sample_size, wants_new=True)

            old_breadth = self._breadth
            growth = min(most_growth, (self._sample_size / (count + 1)) ** _BREADTH_POWER)
            self._breadth = min(old_breadth * growth, _NARROWING * self._most_offers)

            is_cut_short = count > len(table)
            is_too_small = self._breadth >= _GROWTH_WORTH_A_RETRY * old_breadth
            was_narrowest = old_breadth < 1
            if was_narrowest or not (is_cut_short or is_too_small):
                self._breadth = max(self._breadth, _LEAST_BREADTH)
                return table

    def _offers_tried(self) -> list[int]:
        """Return how many offers a path tries at the present breadth, with 0, 1, 2... new arcs."""
        with_none = max(1, min(int(self._breadth), self._most_offers))
        with_one_or_two = max(1, min(int(self._breadth / _NARROWING), with_none))
        with_more = 1 if self._breadth >= 1 else 0
        return [with_none, with_one_or_two, with_one_or_two] + [with_more] * (max(self._caps) - 3)

    def _path_rules(
        self,
        tested: Edges,
        closing_arcs: Edges,
        offers: Edges,
        offers_tried: list[int],
        most_new: int,
    ) -> _PathRules:
        arcs, n = self._arcs, self._pool.n
        cycles, chains = self._caps
        return _PathRules(
            arcs=arcs,
            cycles=cycles,
            chains=chains,
            most_new=most_new,
            tested=_ArcsByVertex(*_grouped(tested, arcs.u, n)),
            offers=offers,
            offers_tried=np.array(offers_tried + [0] * max(self._caps)),
            incoming=_ArcsByVertex(*_grouped(closing_arcs, arcs.v, n)),
        )

    def _list(self, rules: _PathRules, most: int, *, wants_new: bool) -> tuple[Edges, int]:
        """Return a table of up to ``most`` exchanges, and their count, at most ``most + 1``."""
        width = max(self._caps)
        table = self._entries[: (most + 1) * width].reshape(most + 1, width)
        count = _list_paths(rules, wants_new, table)
        return table[: min(count, most)].copy(), count


@smbench.compiled
def _find_best_offers(
    arcs: ArcArrays,
    p_realized: Floats,
    fitting: Edges,
    patient_prices: Floats,
    random_factors: Singles,
    offers: Edges,
) -> None:
    """Fill each donor's row of ``offers`` with its best arcs of positive score, the best first.

    Only altruists get a full row.
    """
    scores = np.empty(offers.shape)
    scores[:] = 0
    offers[:] = END
    last_of_altruist = offers.shape[1] - 1
    last_of_pair = offers.shape[1] // _ALTRUIST_WIDENING - 1
    for index in range(len(fitting)):
        arc = fitting[index]
        weight = arcs.weight[arc]
        surplus = max(weight - patient_prices[arcs.v[arc]], _LEAST_SURPLUS * weight)
        score = surplus * p_realized[arc] * (_LEAST_RANDOM_FACTOR + random_factors[index])

        donor = arcs.u[arc]
        last = last_of_altruist if arcs.altruists[donor] else last_of_pair
        if score > scores[donor, last]:
            # Insert it from the end of the row, whose last offer drops out.
            place = last
            while place > 0 and scores[donor, place - 1] < score:
                scores[donor, place] = scores[donor, place - 1]
                offers[donor, place] = offers[donor, place - 1]
                place -= 1
            scores[donor, place] = score
            offers[donor, place] = arc


@smbench.compiled
def _list_paths(rules: _PathRules, wants_new: bool, table: Edges) -> int:
    """Write exchanges into ``table`` and return their count. It stops when the table is full.

    With ``wants_new`` it lists those that hold an untested arc, and else those that hold none.
    """
    u, v, tested, incoming = rules.arcs.u, rules.arcs.v, rules.tested, rules.incoming
    n = len(rules.offers)
    # By depth: the path's arc, how many arcs were tried there, and how many new arcs lie before it.
    path = np.empty(table.shape[1] + 1, np.int64)
    tried = np.empty(table.shape[1] + 1, np.int64)
    new_arcs = np.empty(table.shape[1] + 1, np.int64)
    new_arcs[0] = 0
    on_path = np.empty(n, np.bool_)
    on_path[:] = False
    # By vertex, an arc from it to the start. Entries from earlier starts are not cleared, so each
    # is checked before it is used.
    arc_back = np.empty(n, np.int64)
    arc_back[:] = END

    count = 0
    for start in range(n):
        is_chain = rules.arcs.altruists[start]
        # The path of a cycle is one arc short, as the arc back to the start is looked up.
        longest = rules.chains if is_chain else rules.cycles - 1
        closing_arcs = incoming.arcs[incoming.first[start] : incoming.first[start + 1]]
        if not (is_chain or len(closing_arcs)):
            continue
        for arc in closing_arcs:
            arc_back[u[arc]] = arc

        depth = 0 if longest else -1
        tried[0] = 0
        while depth >= 0 and count < len(table):
            # The last vertex tries its tested arcs, while `offer` is below 0, and then its offers.
            tip = np.int64(v[path[depth - 1]]) if depth else start
            slot = tested.first[tip] + tried[depth]
            offer = slot - tested.first[tip + 1]
            is_altruist = is_chain and depth == 0
            most_offers = (
                rules.offers.shape[1] if is_altruist else rules.offers_tried[new_arcs[depth]]
            )
            has_another_arc = offer < 0 or (offer < most_offers and rules.offers[tip, offer] != END)
            on_path[tip] = has_another_arc
            if not has_another_arc:
                depth -= 1
                continue
            arc = tested.arcs[slot] if offer < 0 else rules.offers[tip, offer]
            tried[depth] += 1

            # A cycle of tested arcs is listed only from its lowest vertex, so that it comes once.
            patient = v[arc]
            if on_path[patient] or (patient < start and not (is_chain or wants_new)):
                continue

            back = arc_back[patient]
            closes_cycle = not is_chain and back != END and v[back] == start
            path[depth] = arc
            path[depth + 1] = back if closes_cycle else END
            new_arcs[depth + 1] = new_arcs[depth] + (offer >= 0)

            # The row is always written, and the next overwrites it unless it is counted. A cycle
            # with new arcs counts from each start whose arc back is one of them.
            for place in range(table.shape[1]):
                table[count, place] = path[place] if place <= depth + 1 else END
            if is_chain:
                count += (new_arcs[depth + 1] > 0) == wants_new
            else:
                count += closes_cycle and new_arcs[depth + 1] < rules.most_new

            if depth + 1 < longest:
                depth += 1
                tried[depth] = 0
    return count

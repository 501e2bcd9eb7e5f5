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
from smbench_plugins.sparsifiers.common import Bools, Edges, Floats, Ints

END = -1
"""Stands for no arc, and for no row."""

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

# After each sample, the breadth is multiplied by (wanted size / real size) ** `_BREADTH_POWER`.
_BREADTH_POWER = 0.4
_MOST_GROWTH = 2.0  # but by no more than this
_GROWTH_WORTH_A_RETRY = 1.5  # if it grows by this factor, the sample was too small and is made anew


def members_of(pool: smbench.Pool, table: Edges) -> Ints:
    """Return for each exchange a row of its patients and any altruist, filled up with n."""
    patients = np.where(table == END, pool.n, pool.v[table])
    if not pool.chains:
        return patients
    first_donor = pool.u[table[:, :1]]
    altruist = np.where(pool.altruists[first_donor], first_donor, pool.n)
    return np.hstack([patients, altruist])


class _ArcsByVertex(NamedTuple):
    """Arcs grouped by one of their ends. Those of x are ``arcs[first[x] : first[x + 1]]``."""

    first: Ints
    arcs: Edges


def _grouped(arcs: Edges, end_of_arc: Ints, n: int) -> _ArcsByVertex:
    ends = end_of_arc[arcs]
    first = np.append(0, np.bincount(ends, minlength=n).cumsum())
    return _ArcsByVertex(first, arcs[np.argsort(ends, kind="stable")].astype(np.int32))


class _PathRules(NamedTuple):
    """Which paths one search follows."""

    u: Ints
    v: Ints
    longest: Ints
    """By starting vertex: the most arcs of a chain for an altruist, and else the most of a cycle.

    The latter is negated, so that the sign says which it is.
    """
    tested: _ArcsByVertex
    """The tested arcs, by donor."""
    offers: Edges
    """By donor, a row of new arcs, the best first, filled up with `END`."""
    offers_tried: Ints
    """By the number of new arcs in a path so far, how many offers it tries next."""
    incoming: _ArcsByVertex
    """By patient, arcs that include all those which may close a cycle."""
    may_close: Bools
    """By arc, whether it may close a cycle."""
    is_tested: Bools
    """By arc."""


class ExchangeLister:
    """Lists the exchanges of one pool. A sample has about ``sample_size`` of them."""

    def __init__(self, pool: smbench.Pool, sample_size: int) -> None:
        self._pool = pool
        self._sample_size = sample_size
        self._p_realized = pool.p_realized
        # A pool's arrays are read-only. The compiled search gets plain copies.
        self._u, self._v = pool.u.copy(), pool.v.copy()
        all_arcs = np.arange(pool.m)
        self._outgoing = _grouped(all_arcs, pool.u, pool.n)
        self._incoming = _grouped(all_arcs, pool.v, pool.n)

        self._breadth = _FIRST_BREADTH
        # The most arcs of a cycle and of a chain: the pool's own, and those that are listed.
        self._full_caps = pool.cycles, min(pool.chains, pool.n)
        self._caps = self._full_caps

    def among(self, tested: Edges) -> Edges:
        """Return the table of the exchanges among some arcs, each once.

        If they are too many, the longest are left out, here and in later calls of `sample`.
        """
        self._caps = self._full_caps
        incoming = _grouped(tested, self._v, self._pool.n)
        no_offers = np.full((self._pool.n, 1), END, np.int32)
        while True:
            rules = self._path_rules(
                tested, closing_arcs=tested, offers=no_offers, offers_tried=[0], incoming=incoming
            )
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
        self, tested: Edges, fitting: Edges, patient_prices: Floats, rng: np.random.Generator
    ) -> Edges:
        """Return a table of exchanges that hold some arcs of ``fitting``, beside ``tested`` ones.

        ``fitting`` are the new arcs that the limits allow. A cycle with several new arcs may come
        more than once. ``patient_prices`` says what it costs to take each vertex from its present
        exchange. Arcs to cheap patients are preferred.
        """
        scores = self._offer_scores(fitting, patient_prices, rng)
        highest_out_degree = int(np.diff(self._outgoing.first).max(initial=1))
        most_offers = min(_MOST_OFFERS, highest_out_degree)
        closing_arcs = np.append(tested, fitting)

        while True:
            offers_tried = self._offers_tried(most_offers)
            offers = np.full((self._pool.n, offers_tried[0]), END, np.int32)
            _find_best_offers(self._outgoing, scores, offers)
            rules = self._path_rules(tested, closing_arcs, offers, offers_tried, self._incoming)
            table, count = self._list(rules, _SPARE_ROOM * self._sample_size, wants_new=True)

            old_breadth = self._breadth
            growth = min(_MOST_GROWTH, (self._sample_size / (count + 1)) ** _BREADTH_POWER)
            self._breadth = min(old_breadth * growth, _NARROWING * most_offers)

            is_cut_short = count > len(table)
            is_too_small = self._breadth >= _GROWTH_WORTH_A_RETRY * old_breadth
            was_narrowest = old_breadth < 1
            if was_narrowest or not (is_cut_short or is_too_small):
                self._breadth = max(self._breadth, _LEAST_BREADTH)
                return table

    def _offer_scores(
        self, fitting: Edges, patient_prices: Floats, rng: np.random.Generator
    ) -> Floats:
        """Return for each arc how good an offer it is. Those that do not fit get minus infinity."""
        pool = self._pool
        weight = pool.weight[fitting]
        surplus = np.maximum(weight - patient_prices[pool.v[fitting]], _LEAST_SURPLUS * weight)
        random_factor = _LEAST_RANDOM_FACTOR + rng.random(len(fitting), np.float32)
        scores = np.full(pool.m, -np.inf)
        scores[fitting] = surplus * self._p_realized[fitting] * random_factor
        return scores

    def _offers_tried(self, most_offers: int) -> list[int]:
        """Return how many offers a path tries at the present breadth, with 0, 1, 2... new arcs."""
        with_none = int(np.clip(self._breadth, 1, most_offers))
        with_one_or_two = int(np.clip(self._breadth / _NARROWING, 1, with_none))
        with_more = 1 if self._breadth >= 1 else 0
        return [with_none, with_one_or_two, with_one_or_two] + [with_more] * (max(self._caps) - 3)

    def _path_rules(
        self,
        tested: Edges,
        closing_arcs: Edges,
        offers: Edges,
        offers_tried: list[int],
        incoming: _ArcsByVertex,
    ) -> _PathRules:
        pool = self._pool
        cycles, chains = self._caps
        may_close, is_tested = np.zeros((2, pool.m), bool)
        may_close[closing_arcs] = True
        is_tested[tested] = True
        return _PathRules(
            u=self._u,
            v=self._v,
            longest=np.where(pool.altruists, chains, -cycles),
            tested=_grouped(tested, self._u, pool.n),
            offers=offers,
            offers_tried=np.array(offers_tried + [0] * max(self._caps)),
            incoming=incoming,
            may_close=may_close,
            is_tested=is_tested,
        )

    def _list(self, rules: _PathRules, most: int, *, wants_new: bool) -> tuple[Edges, int]:
        """Return a table of up to ``most`` exchanges, and their count, at most ``most + 1``."""
        n = self._pool.n
        width = max(self._caps)
        table = np.empty((most + 1, width), np.int32)
        stack = np.zeros((3, width + 1), np.int64)
        count = _list_paths(rules, wants_new, table, stack, np.full(n, END), np.zeros(n, bool))
        return table[: min(count, most)], count


@smbench.compiled
def _find_best_offers(outgoing: _ArcsByVertex, scores: Floats, offers: Edges) -> None:
    """Fill each donor's row of ``offers`` with its arcs of positive score, the best first."""
    for donor in range(len(offers)):
        score_to_beat = 0.0
        for slot in range(outgoing.first[donor], outgoing.first[donor + 1]):
            arc = outgoing.arcs[slot]
            if scores[arc] > score_to_beat:
                # Insert it from the end of the row, whose last offer drops out.
                place = offers.shape[1] - 1
                while place > 0:
                    ahead = offers[donor, place - 1]
                    if not (ahead == END or scores[ahead] < scores[arc]):
                        break
                    offers[donor, place] = ahead
                    place -= 1
                offers[donor, place] = arc
                last = offers[donor, -1]
                score_to_beat = 0.0 if last == END else scores[last]


@smbench.compiled
def _list_paths(
    rules: _PathRules, wants_new: bool, table: Edges, stack: Ints, arc_back: Edges, on_path: Bools
) -> int:
    """Write exchanges into ``table`` and return their count. It stops when the table is full.

    With ``wants_new`` it lists those that hold an untested arc, and else those that hold none. The
    last three arguments are working memory. ``arc_back`` holds for each vertex an arc from it to
    the start. Entries from earlier starts are not cleared, so each is checked before it is used.
    """
    u, v, tested, incoming = rules.u, rules.v, rules.tested, rules.incoming
    # By depth: the path's arc, how many arcs were tried there, and how many new arcs lie before it.
    path, tried, new_arcs = stack[0], stack[1], stack[2]

    count = 0
    for start in range(len(on_path)):
        is_chain = rules.longest[start] >= 0
        # The path of a cycle is one arc short, as the arc back to the start is looked up.
        longest = rules.longest[start] if is_chain else -rules.longest[start] - 1
        for slot in range(incoming.first[start], incoming.first[start + 1]):
            if rules.may_close[incoming.arcs[slot]]:
                arc_back[u[incoming.arcs[slot]]] = incoming.arcs[slot]

        depth = 0 if longest else -1
        tried[0] = 0
        while depth >= 0 and count < len(table):
            # The last vertex tries its tested arcs, while `offer` is below 0, and then its offers.
            tip = np.int64(v[path[depth - 1]]) if depth else start
            slot = tested.first[tip] + tried[depth]
            offer = slot - tested.first[tip + 1]
            has_another_arc = offer < 0 or (
                offer < rules.offers_tried[new_arcs[depth]] and rules.offers[tip, offer] != END
            )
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
                count += closes_cycle and rules.is_tested[back] != wants_new

            if depth + 1 < longest:
                depth += 1
                tried[depth] = 0
    return count

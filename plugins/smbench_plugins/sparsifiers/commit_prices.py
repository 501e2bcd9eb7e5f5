"""`commit-prices`, our own: test the edge that is worth most above the prices of its ends.

Under the rules `commit`, an edge that passes its test is matched at once, so its ends give up their
other edges. A vertex's *price* for an edge is what it gives up: the gain that it can expect if it
tries its other edges instead, the best first. Each of those is an *offer*, which gains its weight
less the price of its far end. Prices thus depend on each other. They are found by repeated *sweeps*
over all vertices, as in belief propagation.

Each *round* makes one sweep, tests a batch of a few disjoint edges that are worth most above their
prices, and closes the edges that can no longer be tested. The others are *open*, and a vertex with
an open edge is *free*.

The two *ends* of edge e have the numbers 2e and 2e + 1, so ``end ^ 1`` is the opposite end.
"""

import copy
import math
from typing import NamedTuple

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Bools, Edges, Floats, Ints, can_add_weight
from smbench_plugins.sparsifiers.spending import RemainingBudget
from smbench_plugins.sparsifiers.trial_cache import cached_between_trials


class _PriceTuning(NamedTuple):
    """Chosen on the study `commit`'s kinds of graph, with the seeds 11 and 12. Its own are 1-5."""

    offers: int = 8
    """How many of a vertex's best offers count towards its price."""
    smoothing: float = 0.1
    """The width over which a gain near 0 is smoothed, as a share of the edge's weight.

    Without it, equal weights give equal prices.
    """
    damping: float = 0.3
    """The share of the old price that a sweep keeps."""
    first_sweeps: int = 20
    """The sweeps before the first round. Each round then makes one."""
    price_share: float = 0.8
    """The share of its ends' prices that an edge's score loses. Only on a tree is all of it due."""
    room_penalty: float = 1.0
    """How much it counts that a failure uses up room under the limit on degree."""
    scarcity: float = 0.6
    """The bonus for an end with only one open edge, as a share of the weight."""
    scarcity_unweighted: float = 3.0
    """The same without weights, where the number of open edges says more than prices do."""
    vertices_per_test: int = 300
    """A round gets one more test each time this many vertices are free, which bounds the sweeps."""


TUNING = _PriceTuning()

_JITTER = 1e-6  # the most that is added to a weight to break ties, as a share of it
_LEAST_CHANCE = 1e-9  # a chance is raised to this before anything is divided by it
_LEAST_CHANCE_OF_FAILING = 1e-12  # likewise
_NONE_LEFT_OUT = -1


class _Slots(NamedTuple):
    """The open edges of each vertex. An edge takes one slot at each of its ends.

    The slots of a vertex are consecutive, and its open edges always fill the first ones.
    """

    first: Ints
    """By vertex, its first slot."""
    open_count: Ints
    """By vertex, how many open edges it has."""
    edge: Edges
    """By slot, its edge."""
    neighbour: Ints
    """By slot, the vertex at the far end of its edge."""
    end: Ints
    """By slot, the number of the near end of its edge."""


class _Estimates(NamedTuple):
    """What the sweeps and the outcomes so far say about the vertices."""

    price: Floats
    """By end of an edge, what the vertex there can expect to gain without that edge."""
    price_of_room: Floats
    """By end of an edge, what that price would lose if the vertex had room for one test less."""
    p_present: Floats
    """By vertex, the chance that it is there, given the failures so far."""
    room: Ints
    """By vertex, how many more tests it may have. It is 0 once the vertex is matched."""


def commit_prices(
    graph: smbench.Graph, limits: smbench.Limits, rng: np.random.Generator, oracle: smbench.Oracle
) -> None:
    """Test the edge whose weight is highest above what its ends can expect elsewhere, and price them anew.

    It plans with weights, chances and the limits on tests. A failure lowers the chance that either end is there.
    """  # noqa: E501
    # All trials share the cached arrays, and this one changes them.
    slots, estimates = copy.deepcopy(_before_any_test(graph, limits))
    # A graph's arrays are read-only, and may store one number for all edges. The copies are plain
    # arrays, so numba needs only one compiled version of each function.
    weight = graph.weight.copy()
    p_edge = graph.p_edge.copy()
    u, v = graph.u.copy(), graph.v.copy()
    jitter = 1 + _JITTER * rng.random(graph.m)
    tuning = TUNING if graph.weighted else TUNING._replace(scarcity=TUNING.scarcity_unweighted)

    queries_left = limits.queries or graph.m
    budget = RemainingBudget(graph, limits)
    is_closed = np.zeros(graph.m, bool)

    while queries_left:
        _sweep(slots, estimates, weight, p_edge, tuning)
        matchable_share = 1.0
        if limits.queries:
            matchable_share = _matchable_share(slots, estimates, p_edge, queries_left)

        batch = _best_batch(slots, estimates, weight, p_edge, jitter, matchable_share, tuning)
        batch = batch[:queries_left]
        if not len(batch):
            return

        is_paid = [budget.try_to_pay(edge) for edge in batch.tolist()]
        if not all(is_paid):
            batch = batch[is_paid]
            is_closed |= budget.unaffordable_edges()

        queries_left -= len(batch)
        has_passed = oracle.test(batch.tolist())
        _record_outcomes(slots, estimates, u, v, p_edge, is_closed, batch, has_passed)


@cached_between_trials
def _before_any_test(graph: smbench.Graph, limits: smbench.Limits) -> tuple[_Slots, _Estimates]:
    """Return the slots of all edges that are worth a test, and the first prices."""
    usable = np.flatnonzero(can_add_weight(graph))
    vertex_of_end = np.column_stack([graph.u, graph.v]).astype(np.int64).ravel()
    ends = np.column_stack([2 * usable, 2 * usable + 1]).ravel()
    ends = ends[np.argsort(vertex_of_end[ends], kind="stable")]
    open_count = graph.degrees(usable)
    slots = _Slots(
        first=np.cumsum(open_count) - open_count,
        open_count=open_count,
        edge=ends // 2,
        neighbour=vertex_of_end[ends ^ 1],
        end=ends,
    )

    estimates = _Estimates(
        # Before the first sweep, each end is priced at half its edge's weight.
        price=np.repeat(graph.weight / 2, 2),
        price_of_room=np.zeros(2 * graph.m),
        p_present=graph.p_vertex.copy(),
        room=np.full(graph.n, min(limits.degree or graph.n, graph.n)),
    )
    for _ in range(TUNING.first_sweeps):
        _sweep(slots, estimates, graph.weight.copy(), graph.p_edge.copy(), TUNING)
    return slots, estimates


@smbench.compiled
def _sweep(
    slots: _Slots, estimates: _Estimates, weight: Floats, p_edge: Floats, tuning: _PriceTuning
) -> None:
    """Update each vertex's prices in turn, from those of its neighbours."""
    # The best offers of one vertex, by falling gain. There is one more than count towards a price,
    # to stand in for whichever is left out, and a last place for one that drops off the list.
    size = tuning.offers + 2
    gain = np.empty(size)
    chance = np.empty(size)
    slot_of_rank = np.empty(size, np.int64)

    for vertex in range(len(slots.open_count)):
        tries = min(estimates.room[vertex], tuning.offers)
        open_slots = range(slots.first[vertex], slots.first[vertex] + slots.open_count[vertex])

        # List the best offers, by insertion sort.
        count = 0
        for slot in open_slots:
            edge = slots.edge[slot]
            far_price = estimates.price[slots.end[slot] ^ 1]
            offer = _smooth_positive(weight[edge] - far_price, tuning.smoothing * weight[edge])
            rank = count
            while rank and gain[rank - 1] < offer:
                gain[rank] = gain[rank - 1]
                chance[rank] = chance[rank - 1]
                slot_of_rank[rank] = slot_of_rank[rank - 1]
                rank -= 1
            gain[rank] = offer
            chance[rank] = p_edge[edge] * estimates.p_present[slots.neighbour[slot]]
            slot_of_rank[rank] = slot
            count = min(count + 1, tries + 1)

        # The price for an edge leaves out that edge's own offer, if it is on the list.
        with_all_offers = _expected_gain(gain, chance, count, tries, _NONE_LEFT_OUT)
        for slot in open_slots:
            price, of_last_try = with_all_offers
            for rank in range(count):
                if slot_of_rank[rank] == slot:
                    price, of_last_try = _expected_gain(gain, chance, count, tries, rank)
            end = slots.end[slot]
            estimates.price[end] += (1 - tuning.damping) * (price - estimates.price[end])
            is_short_of_room = estimates.room[vertex] <= tuning.offers
            estimates.price_of_room[end] = of_last_try if is_short_of_room else 0.0


@smbench.compiled
def _smooth_positive(gain: float, width: float) -> float:
    """Return max(gain, 0), with the corner at 0 rounded off over about ``width``."""
    return max(gain, 0.0) + width * math.log1p(math.exp(-abs(gain) / width))


@smbench.compiled
def _expected_gain(
    gain: Floats, chance: Floats, count: int, tries: int, left_out: int
) -> tuple[float, float]:
    """Return the expected gain of trying offers in order until one passes, and the last try's part.

    It tries up to ``tries`` of the first ``count`` offers, and skips the one of rank ``left_out``.
    If the offers run out before the tries do, the last try's part is 0.
    """
    total = 0.0
    of_last_try = 0.0
    p_all_failed = 1.0
    for rank in range(count):
        if rank != left_out and tries:
            of_last_try = p_all_failed * chance[rank] * gain[rank]
            total += of_last_try
            p_all_failed *= 1 - chance[rank]
            tries -= 1
    if tries:
        of_last_try = 0.0
    return total, of_last_try


@smbench.compiled
def _matchable_share(slots: _Slots, estimates: _Estimates, p_edge: Floats, queries: int) -> float:
    """Return roughly the share of the free vertices that ``queries`` more tests can match."""
    p_present = estimates.p_present
    queries_needed = 0.0
    for vertex in np.flatnonzero(slots.open_count):
        slot = slots.first[vertex]  # its first open edge stands for all
        chance = p_edge[slots.edge[slot]] * p_present[vertex] * p_present[slots.neighbour[slot]]
        tests_until_a_pass = 1 / max(chance, _LEAST_CHANCE)
        tests = min(tests_until_a_pass, slots.open_count[vertex], estimates.room[vertex])
        queries_needed += tests / 2  # each test serves two vertices
    return min(1.0, queries / max(queries_needed, 1.0))


@smbench.compiled
def _best_batch(
    slots: _Slots,
    estimates: _Estimates,
    weight: Floats,
    p_edge: Floats,
    jitter: Floats,
    matchable_share: float,
    tuning: _PriceTuning,
) -> Edges:
    """Return a few disjoint edges of the highest scores.

    A score mixes an edge's *surplus* over the prices with its expected weight. If the queries can
    match only a small share of the vertices, an edge's ends will seldom be missed elsewhere. The
    expected weight then counts most.
    """
    price, price_of_room, p_present, _ = estimates
    free = np.flatnonzero(slots.open_count)

    # Find the best edge of each free vertex.
    best_slot = np.zeros(len(free), np.int64)
    best_score = np.full(len(free), -np.inf)
    for index, u in enumerate(free):
        for slot in range(slots.first[u], slots.first[u] + slots.open_count[u]):
            edge = slots.edge[slot]
            v = slots.neighbour[slot]
            end = slots.end[slot]
            chance = max(p_edge[edge] * p_present[u] * p_present[v], _LEAST_CHANCE)

            bonus = tuning.scarcity * (1 / slots.open_count[u] + 1 / slots.open_count[v])
            lost_room = p_present[u] * price_of_room[end] + p_present[v] * price_of_room[end ^ 1]
            surplus = weight[edge] * (jitter[edge] + bonus)
            surplus -= tuning.price_share * (price[end] + price[end ^ 1])
            # On average, (1 - chance) / chance tests fail for each that passes.
            surplus -= tuning.room_penalty * lost_room * (1 - chance) / chance

            mix = matchable_share**2
            score = mix * surplus + (1 - mix) * 2 * weight[edge] * chance * jitter[edge]
            if score > best_score[index]:
                best_slot[index] = slot
                best_score[index] = score

    # Take the best of those that share no vertex. A batch of one needs no sort.
    size = min(1 + len(free) // tuning.vertices_per_test, len(free))
    order = np.argsort(-best_score) if size != 1 else np.array([best_score.argmax()])
    batch = np.empty(size, np.int64)
    is_in_batch = np.zeros(len(slots.open_count), np.bool_)
    count = 0
    for index in order:
        u = free[index]
        v = slots.neighbour[best_slot[index]]
        if count < size and not (is_in_batch[u] or is_in_batch[v]):
            batch[count] = slots.edge[best_slot[index]]
            is_in_batch[u] = is_in_batch[v] = True
            count += 1
    return batch[:count]


@smbench.compiled
def _record_outcomes(
    slots: _Slots,
    estimates: _Estimates,
    u: Ints,
    v: Ints,
    p_edge: Floats,
    is_closed: Bools,
    batch: Edges,
    has_passed: Bools,
) -> None:
    """Update the ends of the tested edges, and drop from the slots all edges that have closed."""
    for index, edge in enumerate(batch):
        is_closed[edge] = True
        p_u = estimates.p_present[u[edge]]
        p_v = estimates.p_present[v[edge]]
        p = p_edge[edge]
        for vertex, p_near, p_far in (u[edge], p_u, p_v), (v[edge], p_v, p_u):
            # Bayes' rule for a failure. After a pass the vertex is matched, and its chance unused.
            p_failure = max(1 - p * p_near * p_far, _LEAST_CHANCE_OF_FAILING)
            estimates.p_present[vertex] = p_near * (1 - p * p_far) / p_failure
            estimates.room[vertex] = 0 if has_passed[index] else estimates.room[vertex] - 1

    # Move the edges that stay open to the front of each vertex's slots.
    for near in range(len(slots.open_count)):
        first = slots.first[near]
        next_slot = first
        if estimates.room[near]:
            for slot in range(first, first + slots.open_count[near]):
                if estimates.room[slots.neighbour[slot]] and not is_closed[slots.edge[slot]]:
                    slots.edge[next_slot] = slots.edge[slot]
                    slots.neighbour[next_slot] = slots.neighbour[slot]
                    slots.end[next_slot] = slots.end[slot]
                    next_slot += 1
        slots.open_count[near] = next_slot - first

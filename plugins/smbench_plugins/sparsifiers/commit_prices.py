"""Our own query-commit algorithm: test the edge that is worth most above the prices of its ends.

A vertex's price is what it can expect to gain if it tries its other edges, the best first. Each of those gains its
weight less the price of its far end, so prices are found by repeated sweeps, as in belief propagation. An edge has two
slots, one at each end.
"""

import copy
import math
from typing import NamedTuple

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import (
    Bools,
    Edges,
    Floats,
    can_add_weight,
    kept_between_trials,
)
from smbench_plugins.sparsifiers.spending import Purse


class _PriceTuning(NamedTuple):
    """Chosen on the seeds 11 and 12 of the families in the study `commit`, which itself has the seeds 1 to 5."""

    offers: int = 8  # of a vertex, that count towards its price
    smoothing: float = 0.1  # of a gain near 0, as a share of the weight; without it equal weights give equal prices
    damping: float = 0.3  # the share of the old price that a sweep keeps
    first_sweeps: int = 20  # later rounds make one each
    price_share: float = 0.8  # prices count in full only on trees
    patience: float = (
        1.0  # how much it counts that a failure uses up room under the limit on degree
    )
    scarcity: float = 0.6  # the bonus for an end with one edge left, as a share of the weight
    scarcity_unweighted: float = 3.0  # where the number of edges left says more than prices do
    vertices_a_test: int = (
        300  # a round has one more test for so many free vertices, which bounds the sweeps
    )


TUNING = _PriceTuning()


class _Slots(NamedTuple):
    """A vertex's open edges are in the first `left` of its slots, from `first` on."""

    first: Edges
    left: Edges
    edge: Edges
    far_end: Edges
    own: Edges
    """The place of this end's price in `_Prices`, which is 2 * edge or one more."""


class _Prices(NamedTuple):
    without: Floats
    """By end of an edge: the vertex's price without that edge."""
    of_room: Floats
    """Likewise, what that price loses with one test less."""
    present: Floats
    """By vertex, its chance given the failures so far."""
    room: Edges


def commit_prices(
    graph: smbench.Graph, limits: smbench.Limits, rng: np.random.Generator, oracle: smbench.Oracle
) -> None:
    """Test the edge whose weight is highest above what its ends can expect elsewhere, and price them anew.

    It plans with weights, chances and the limits on tests. A failure lowers the chance that either end is there.
    """
    slots, prices = copy.deepcopy(_start(graph, limits))
    weight, p_edge, u, v = graph.weight.copy(), graph.p_edge.copy(), graph.u.copy(), graph.v.copy()
    jitter, queries = 1 + 1e-6 * rng.random(graph.m), limits.queries or graph.m
    is_closed, purse = np.zeros(graph.m, bool), Purse(graph, limits)
    tuning = TUNING if graph.weighted else TUNING._replace(scarcity=TUNING.scarcity_unweighted)
    while queries:
        _sweep(slots, prices, weight, p_edge, tuning)
        share = _affordable(slots, prices, p_edge, queries) if limits.queries else 1.0
        batch = _best_batch(slots, prices, weight, p_edge, jitter, share, tuning)[:queries]
        if not len(batch):
            return
        if not all(bought := [purse.buy(edge) for edge in batch.tolist()]):
            batch, is_closed = batch[bought], is_closed | purse.too_dear()
        queries -= len(batch)
        _learn(slots, prices, u, v, p_edge, is_closed, batch, oracle.test(batch.tolist()))


@kept_between_trials
def _start(graph: smbench.Graph, limits: smbench.Limits) -> tuple[_Slots, _Prices]:
    usable = np.flatnonzero(can_add_weight(graph))
    ends = np.column_stack([graph.u, graph.v]).astype(np.int64).ravel()
    own = np.column_stack([2 * usable, 2 * usable + 1]).ravel()
    own, left = own[np.argsort(ends[own], kind="stable")], graph.degrees(usable)
    slots = _Slots(np.cumsum(left) - left, left, own // 2, ends[own ^ 1], own)
    room = np.full(graph.n, min(limits.degree or graph.n, graph.n))
    prices = _Prices(
        np.repeat(graph.weight / 2, 2), np.zeros(2 * graph.m), graph.p_vertex.copy(), room
    )
    for _ in range(TUNING.first_sweeps):
        _sweep(slots, prices, graph.weight.copy(), graph.p_edge.copy(), TUNING)
    return slots, prices


@smbench.compiled
def _sweep(
    slots: _Slots, prices: _Prices, weight: Floats, p_edge: Floats, tuning: _PriceTuning
) -> None:
    size = tuning.offers + 2
    gain, chance, place = np.empty(size), np.empty(size), np.empty(size, np.int64)
    for vertex in range(len(slots.left)):
        tries, count = min(prices.room[vertex], tuning.offers), 0
        own = range(slots.first[vertex], slots.first[vertex] + slots.left[vertex])
        for slot in own:  # list the best offers, and one more to stand in for whichever is left out
            edge, rank = slots.edge[slot], count
            offer = _smooth(
                weight[edge] - prices.without[slots.own[slot] ^ 1], tuning.smoothing * weight[edge]
            )
            while rank and gain[rank - 1] < offer:
                gain[rank], chance[rank], place[rank] = (
                    gain[rank - 1],
                    chance[rank - 1],
                    place[rank - 1],
                )
                rank -= 1
            gain[rank], chance[rank], place[rank] = (
                offer,
                p_edge[edge] * prices.present[slots.far_end[slot]],
                slot,
            )
            count = min(count + 1, tries + 1)
        with_all = _expected_gain(gain, chance, count, tries, -1)
        for slot in own:
            price, last = with_all
            for rank in range(count):
                if place[rank] == slot:
                    price, last = _expected_gain(gain, chance, count, tries, rank)
            end = slots.own[slot]
            prices.without[end] += (1 - tuning.damping) * (price - prices.without[end])
            prices.of_room[end] = last if prices.room[vertex] <= tuning.offers else 0.0


@smbench.compiled
def _smooth(gain: float, width: float) -> float:
    """Like max(gain, 0), with the corner rounded."""
    return max(gain, 0.0) + width * math.log1p(math.exp(-abs(gain) / width))


@smbench.compiled
def _expected_gain(
    gain: Floats, chance: Floats, count: int, tries: int, left_out: int
) -> tuple[float, float]:
    """Of trying offers in order until one passes; and the part of it that is due to the last try."""
    total, last, all_failed = 0.0, 0.0, 1.0
    for rank in range(count):
        if rank != left_out and tries:
            last, tries = all_failed * chance[rank] * gain[rank], tries - 1
            total, all_failed = total + last, all_failed * (1 - chance[rank])
    return total, 0.0 if tries else last


@smbench.compiled
def _affordable(slots: _Slots, prices: _Prices, p_edge: Floats, queries: int) -> float:
    """Roughly the share of the free vertices that the remaining queries can match."""
    needed = 0.0
    for vertex in np.flatnonzero(slots.left):
        slot = slots.first[vertex]
        chance = (
            p_edge[slots.edge[slot]] * prices.present[vertex] * prices.present[slots.far_end[slot]]
        )
        needed += min(1 / max(chance, 1e-9), slots.left[vertex], prices.room[vertex]) / 2
    return min(1.0, queries / max(needed, 1.0))


@smbench.compiled
def _best_batch(
    slots: _Slots,
    prices: _Prices,
    weight: Floats,
    p_edge: Floats,
    jitter: Floats,
    share: float,
    tuning: _PriceTuning,
) -> Edges:
    """Disjoint edges of the highest scores. Where queries afford only a small ``share``, few ends will be missed."""
    free = np.flatnonzero(slots.left)
    best, score = np.zeros(len(free), np.int64), np.full(len(free), -np.inf)
    for index, u in enumerate(free):
        for slot in range(slots.first[u], slots.first[u] + slots.left[u]):
            edge, v, end = slots.edge[slot], slots.far_end[slot], slots.own[slot]
            chance = max(p_edge[edge] * prices.present[u] * prices.present[v], 1e-9)
            lost_room = (
                prices.present[u] * prices.of_room[end]
                + prices.present[v] * prices.of_room[end ^ 1]
            )
            surplus = weight[edge] * (
                jitter[edge] + tuning.scarcity * (1 / slots.left[u] + 1 / slots.left[v])
            )
            surplus -= tuning.price_share * (prices.without[end] + prices.without[end ^ 1])
            surplus -= tuning.patience * lost_room * (1 - chance) / chance
            value = share**2 * surplus + (1 - share**2) * 2 * weight[edge] * chance * jitter[edge]
            if value > score[index]:
                best[index], score[index] = slot, value
    size = min(1 + len(free) // tuning.vertices_a_test, len(free))
    order = np.argsort(-score) if size != 1 else np.array([score.argmax()])
    batch, is_busy, count = np.empty(size, np.int64), np.zeros(len(slots.left), np.bool_), 0
    for index in order:
        u, v = free[index], slots.far_end[best[index]]
        if count < size and not (is_busy[u] or is_busy[v]):
            batch[count], is_busy[u], is_busy[v] = slots.edge[best[index]], True, True
            count += 1
    return batch[:count]


@smbench.compiled
def _learn(
    slots: _Slots,
    prices: _Prices,
    u: Edges,
    v: Edges,
    p_edge: Floats,
    is_closed: Bools,
    batch: Edges,
    passed: Bools,
) -> None:
    for index, edge in enumerate(batch):
        is_closed[edge] = True
        q_u, q_v, p = prices.present[u[edge]], prices.present[v[edge]], p_edge[edge]
        for end, own, other in (u[edge], q_u, q_v), (v[edge], q_v, q_u):
            prices.present[end] = own * (1 - p * other) / max(1 - p * own * other, 1e-12)
            prices.room[end] = 0 if passed[index] else prices.room[end] - 1
    for vertex in range(len(slots.left)):
        kept = first = slots.first[vertex]
        for slot in range(first, first + slots.left[vertex] if prices.room[vertex] else first):
            if prices.room[slots.far_end[slot]] and not is_closed[slots.edge[slot]]:
                slots.edge[kept], slots.far_end[kept] = slots.edge[slot], slots.far_end[slot]
                slots.own[kept] = slots.own[slot]
                kept += 1
        slots.left[vertex] = kept - first

"""`marginal` for two-way graphs under a budget: buy what adds most for each unit of cost.

A person is paid for once, and can then be tested with many others. So an edge that brings someone in is valued with
that person's *bundle*: the edges to people already paid for that make the best ratio of gain to cost. The plan grows in
batches. Sweeps then sell the people and edges that lose least for their refund, and buy others.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import smbench
from smbench_plugins.sparsifiers.common import (
    Edges,
    Floats,
    by_promise,
    can_add_weight,
    in_order,
    no_edges,
)
from smbench_plugins.sparsifiers.marginal_two_way import (
    ONE_EACH,
    TwoWaySearch,
    new_judge,
    plan_edges,
)
from smbench_plugins.sparsifiers.spending import with_free_edges


class _BudgetTuning(NamedTuple):
    """Chosen on `freelance`, `kidney` and `dating` graphs with the seeds 11 to 14, which no study has."""

    work: float = (
        2e7  # trials times edges behind one estimate, on graphs too large for the most trials
    )
    most_trials: int = 256
    fewest_trials: int = 64
    growth_batches: int = 16
    sweeps: int = 16
    first_share: float = 0.25  # of the budget, that the first sweep exchanges
    last_share: float = 0.04
    steps: int = 3  # estimates in which a sweep buys, and as many in which it sells
    noise: float = (
        0.1  # on the logarithm of the losses, so that the same are not sold again and again
    )
    entries: int = 200  # forced ones, times the number of the plan's people
    most_entries: int = 16


TUNING = _BudgetTuning()
Singles = NDArray[np.float32]
_COIN_ROWS = 251  # edges share so many rows of coins


def plan_purchases(
    graph: smbench.Graph, limits: smbench.Limits, rng: np.random.Generator, effort: float
) -> Edges:
    useful = np.setdiff1d(np.flatnonzero(can_add_weight(graph)), limits.settled)
    if len(limits.take(graph, useful)) == len(useful):
        return useful
    scale, budget = math.sqrt(effort), limits.left(graph)
    trials = math.ceil(
        scale * np.clip(TUNING.work / graph.m, TUNING.fewest_trials, TUNING.most_trials)
    )
    search, batch = BudgetSearch(graph, limits, rng, trials), budget / TUNING.growth_batches
    pairs = smbench.maximum_matching(graph, limits.fitting(graph, []), rng=rng, expected=True)
    starts = [
        search.fill(start, batch)
        for start in (no_edges(), limits.take(graph, in_order(graph, pairs, rng)))
    ]
    judge = new_judge(graph, limits, rng, 8 * trials, starts[0])
    value, best = max(((judge(start), start) for start in starts), key=lambda judged: judged[0])

    def candidates() -> Iterator[Edges]:
        sweeps = math.ceil(TUNING.sweeps * scale)
        for sweep, share in enumerate(np.geomspace(TUNING.first_share, TUNING.last_share, sweeps)):
            smbench.progress((sweep + 4) / (sweeps + 4))
            yield search.exchange(best, share * budget, buying_first=sweep % 2 == 0)
        entries = min(
            TUNING.entries // (1 + int(np.count_nonzero(graph.degrees(best)))), TUNING.most_entries
        )
        for edge in by_promise(graph, np.setdiff1d(limits.fitting(graph, []), best), rng)[
            : int(scale * entries)
        ]:
            yield search.enter(
                best, edge
            )  # a dear edge may be worth more than all that a better ratio buys
        if (
            limits.degree or limits.queries
        ):  # they may matter more than the costs, which the plain search ignores
            is_paid = limits.costs(graph, best)[1] == 0
            for among in (
                (is_paid[graph.u] & is_paid[graph.v], True) if not is_paid.all() else (True,)
            ):
                yield plan_edges(graph.replace(weight=graph.weight * among), limits, rng, effort)

    for candidate in candidates():
        if (judged := judge(candidate)) > value:
            value, best = judged, candidate
    return best


@dataclass
class BudgetSearch:
    graph: smbench.Graph
    limits: smbench.Limits
    rng: np.random.Generator
    trials: int

    def fill(self, chosen: Edges, batch: float) -> Edges:
        """Buy the best edges until none fits, spending about ``batch`` between two estimates."""
        graph, limits = self.graph, self.limits
        while len(
            fitting := limits.fitting(graph, chosen := with_free_edges(graph, limits, chosen))
        ):
            fees, owed = self._costs(chosen)
            merit, cost = self._merits(chosen, fitting), fees + owed[graph.u] + owed[graph.v]
            order = fitting[np.argsort(-merit)[: np.count_nonzero(merit > 0)]]
            # The gains of disjoint edges nearly add up. Where a mistake costs next to nothing, that need not hold.
            is_bought = (cost * graph.n < batch) & (not limits.degree)
            is_bought[ONE_EACH.take(graph, order[~is_bought[order]])] = True
            if not len(order := order[is_bought[order]]):
                break
            chosen = limits.take(
                graph, order[: 1 + np.searchsorted(cost[order].cumsum(), batch)], after=chosen
            )
        return chosen

    def exchange(self, chosen: Edges, amount: float, *, buying_first: bool) -> Edges:
        """If it buys first, beyond the budget, then the new compete with the old when it sells."""
        budget, step = self.limits.budget or 0, amount / TUNING.steps
        if buying_first:
            chosen = replace(self, limits=replace(self.limits, budget=budget + amount)).fill(
                chosen, step
            )
        target = min(budget, self.limits.cost(self.graph, chosen) - amount)
        return self.fill(self._sell(chosen, target, step), step)

    def enter(self, chosen: Edges, edge: int) -> Edges:
        """With an edge forced in, for what is worth least beside it."""
        worth = self._edge_gains(np.append(chosen, edge))[chosen]
        return self.fill(
            self.limits.take(self.graph, np.append(edge, chosen[np.argsort(-worth)])), 0.0
        )

    def _sell(self, chosen: Edges, target: float, step: float) -> Edges:
        graph, limits = self.graph, self.limits
        fees, owed = limits.costs(graph)
        while len(chosen) and (excess := limits.cost(graph, chosen) - target) > 0:
            u, v, fee = graph.u[chosen], graph.v[chosen], fees[chosen]
            prices = self._prices(chosen)
            loss = np.append(
                np.where(np.isinf(prices), 0, prices).mean(axis=1), np.zeros(len(chosen))
            )
            if fee.any():
                loss[graph.n :] = self._edge_gains(chosen)[chosen]
            of_vertices = np.bincount(np.append(u, v), np.tile(fee, 2), graph.n) + owed * (
                graph.degrees(chosen) > 0
            )
            refund = np.append(of_vertices, fee)
            items = np.flatnonzero(refund)
            items = items[
                np.argsort(
                    loss[items] / refund[items] * self.rng.lognormal(0, TUNING.noise, len(items))
                )
            ]
            is_sold = np.zeros(len(refund), bool)
            is_sold[items[: 1 + np.searchsorted(refund[items].cumsum(), min(step, excess))]] = True
            if not is_sold.any():
                break
            chosen = chosen[~(is_sold[u] | is_sold[v] | is_sold[graph.n :])]
        return chosen

    def _costs(self, chosen: Edges) -> tuple[Floats, Floats]:
        """A test also uses up its share of a limit on queries."""
        fees, owed = self.limits.costs(self.graph, chosen)
        budget = self.limits.budget or 0
        return fees + budget * (1 / self.limits.queries if self.limits.queries else 1e-12), owed

    def _prices(self, chosen: Edges) -> Floats:
        return smbench.vertex_prices(
            self.graph, np.append(chosen, self.limits.settled), self.rng, trials=self.trials
        )

    def _edge_gains(self, chosen: Edges) -> Floats:
        return TwoWaySearch(self.graph, self.limits, self.rng, self.trials).gains(
            chosen, self.trials
        )

    def _merits(self, chosen: Edges, edges: Edges) -> Floats:
        """What each of some edges gains for each unit of cost, with the bundles of its unpaid ends."""
        graph, (fees, owed) = self.graph, self._costs(chosen)
        merit, brings_someone = (
            np.zeros(len(edges)),
            owed[graph.u[edges]] + owed[graph.v[edges]] > 0,
        )
        if not brings_someone.all():
            merit = self._edge_gains(chosen)[edges] / fees[edges]
        if brings_someone.any():
            own = edges[brings_someone]
            offers = _Offers(
                graph.u[own], graph.v[own], graph.weight[own], graph.p_edge[own], fees[own]
            )
            coins = self.rng.random((_COIN_ROWS, self.trials), np.float32)
            merit[brings_someone] = _merits_of_newcomers(
                offers, owed, self._prices(chosen).astype(np.float32), coins
            )
        return merit * self.rng.uniform(1, 1.001, len(edges))


class _Offers(NamedTuple):
    u: Edges
    v: Edges
    weight: Floats
    chance: Floats
    fee: Floats


def _merits_of_newcomers(offers: _Offers, owed: Floats, prices: Singles, coins: Singles) -> Floats:
    """An edge brings one person in, or two. It has the better ratio of two: alone, or with their bundles."""
    u, v, fee, everyone = offers.u, offers.v, offers.fee, np.arange(len(offers.u))
    gains, costs, newcomer = np.zeros_like(prices), owed.copy(), np.where(owed[u] > 0, u, v)
    alone, is_pair = (
        _gains_beside_bundles(offers, everyone, prices, coins, gains),
        (owed[u] > 0) & (owed[v] > 0),
    )
    merit, singles, pairs = alone / (fee + owed[u] + owed[v]), everyone[~is_pair], everyone[is_pair]
    _bundle(
        offers, singles[np.argsort(-(alone / fee)[singles])], newcomer, prices, coins, gains, costs
    )
    singles = singles[np.argsort(-merit[singles])]
    people, first = np.unique(newcomer[singles], return_index=True)
    merit[singles[first]] = np.maximum(
        merit[singles[first]], gains[people].mean(axis=1) / costs[people]
    )
    together = (
        _gains_beside_bundles(offers, pairs, prices, coins, gains)
        / (fee + costs[u] + costs[v])[pairs]
    )
    merit[pairs] = np.maximum(merit[pairs], together)
    return np.asarray(merit)


@smbench.compiled
def _gains_beside_bundles(
    offers: _Offers, edges: Edges, prices: Singles, coins: Singles, bundle_gains: Singles
) -> Floats:
    """The mean over the trials of the better of two things: an edge's own gain, and those of its ends' bundles."""
    gains = np.empty(len(edges))
    for index, edge in enumerate(edges):
        u, v, coin, total = offers.u[edge], offers.v[edge], coins[edge % len(coins)], 0.0
        weight, chance = np.float32(offers.weight[edge]), np.float32(offers.chance[edge])
        for trial in range(len(coin)):
            own = (
                weight - prices[u, trial] - prices[v, trial]
                if coin[trial] < chance
                else np.float32(0)
            )
            total += float(max(own, bundle_gains[u, trial] + bundle_gains[v, trial]))
        gains[index] = total / len(coin)
    return gains


@smbench.compiled
def _bundle(
    offers: _Offers,
    edges: Edges,
    newcomer: Edges,
    prices: Singles,
    coins: Singles,
    gains: Singles,
    costs: Floats,
) -> None:
    """Add each edge, the best first, to its newcomer's bundle if that raises the bundle's ratio."""
    raised = np.empty(coins.shape[1], np.float32)
    for edge in edges:
        u, v, vertex, coin = (
            offers.u[edge],
            offers.v[edge],
            newcomer[edge],
            coins[edge % len(coins)],
        )
        weight, chance, before, after = (
            np.float32(offers.weight[edge]),
            np.float32(offers.chance[edge]),
            0.0,
            0.0,
        )
        for trial in range(len(coin)):
            own = (
                weight - prices[u, trial] - prices[v, trial]
                if coin[trial] < chance
                else np.float32(0)
            )
            raised[trial] = max(own, gains[vertex, trial])
            before, after = before + gains[vertex, trial], after + raised[trial]
        if after * costs[vertex] > before * (costs[vertex] + offers.fee[edge]):
            costs[vertex] += offers.fee[edge]
            for trial in range(len(coin)):
                gains[vertex, trial] = raised[trial]

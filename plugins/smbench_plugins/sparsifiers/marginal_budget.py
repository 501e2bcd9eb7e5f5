"""`marginal` for two-way graphs under a budget: buy what adds most for each unit of cost.

An edge's *merit* is its gain, which is what it adds to the expected matching, divided by its cost.
That cost includes any end that is not paid for yet; `marginal_newcomers.py` values such edges. To
*sell* an edge or a person is to take them out of the plan, which frees what they cost.

`plan_purchases` takes these steps, and keeps a change only if a judge finds the plan better:

1. *Fill* two starts, an empty plan and the best matching, by buying in batches of high merit.
2. Make *sweeps*. Each sells the people and edges that lose least for their refund, and buys others.
3. Force in single edges of high expected weight.
4. If degree or queries are limited too, try the plans of `marginal_two_way.py`.

The algorithm is our own, and `marginal.py` calls it.

A *judge* gives a whole plan's value: see `marginal_judging.py`. An *estimate* finds all edges'
gains from some *realizations*, which are random outcomes of which vertices and edges exist. An edge
*fits* if it can join the tests chosen so far without breaking a limit. ``limits.settled`` holds the
tests that earlier rounds have put in the plan already.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Edges, Floats, all_fit, no_edges
from smbench_plugins.sparsifiers.marginal_judging import BestSoFar, new_judge
from smbench_plugins.sparsifiers.marginal_newcomers import Offers, merits_with_newcomers
from smbench_plugins.sparsifiers.marginal_two_way import (
    DISJOINT,
    TwoWaySearch,
    plan_edges,
    useful_edges,
)
from smbench_plugins.sparsifiers.ordering import (
    best_edges_first,
    by_expected_weight,
    highest_positive_first,
    tie_breakers,
)
from smbench_plugins.sparsifiers.spending import with_free_edges


class _BudgetTuning(NamedTuple):
    """Chosen on `freelance`, `kidney` and `dating` with the seeds 11 to 14, which no study has."""

    work: float = 2e7
    """Trials times edges in one estimate, on graphs that are too large for the most trials."""
    most_trials: int = 256
    fewest_trials: int = 64
    judging: int = 8
    """The judge has this many times the trials of an estimate."""
    growth_batches: int = 16
    """A start spends the budget in about this many batches. Gains are estimated anew for each."""
    sweeps: int = 16
    first_share: float = 0.25
    """The share of the budget that the first sweep sells and spends again."""
    last_share: float = 0.04
    """The same for the last sweep."""
    steps: int = 3
    """A sweep sells in this many batches, and buys in as many."""
    noise: float = 0.1
    """The spread of the logarithm of each loss, so that the same things are not always sold."""
    forced_times_people: int = 200
    """Divided by the number of people in the plan, this gives how many edges are forced in."""
    most_forced: int = 16

    # Large graphs
    large: int = 5000
    """A graph of more vertices is *large*. The full search would take up to minutes on it."""
    sweeps_if_large: int = 4
    """Further sweeps add under 0.5% to the value. To save on trials would cost more."""
    judging_work_if_large: float = 2e5
    """The most trials times tests for the judge, as the luck of many tests averages out."""
    fewest_judging_trials: int = 32


TUNING = _BudgetTuning()

_COIN_ROWS = 251  # edges share this many rows of random numbers, instead of each drawing its own
_LEAST_COST = 1e-12  # a share of the budget that each test is charged, so that no merit is infinite
_STARTS_AS_SWEEPS = 4  # for the progress bar, the starts count as this many sweeps


def plan_purchases(
    graph: smbench.Graph, limits: smbench.Limits, rng: np.random.Generator, effort: float
) -> Edges:
    """Return the plan of `marginal` for a two-way graph under a budget."""
    useful = useful_edges(graph, limits)
    if all_fit(graph, limits, useful):
        return useful

    scale = math.sqrt(effort)  # of the trials, and also of the number of steps
    usual_trials = np.clip(TUNING.work / graph.m, TUNING.fewest_trials, TUNING.most_trials)
    trials = math.ceil(scale * usual_trials)
    search = BudgetSearch(graph, limits, rng, trials)

    starts = _starting_plans(search)
    judging_trials = TUNING.judging * trials
    sweeps = TUNING.sweeps
    if graph.n > TUNING.large:
        affordable_trials = math.ceil(scale * TUNING.judging_work_if_large / (1 + len(starts[0])))
        judging_trials = min(judging_trials, max(TUNING.fewest_judging_trials, affordable_trials))
        sweeps = TUNING.sweeps_if_large

    best = BestSoFar(starts, new_judge(graph, limits, rng, judging_trials, starts[0]))
    _try_sweeps(search, best, math.ceil(sweeps * scale))
    _try_forcing_in(search, best, scale)
    if limits.degree or limits.queries:
        _try_ignoring_costs(search, best, effort)
    return best.plan


def _starting_plans(search: "BudgetSearch") -> list[Edges]:
    """Return a plan that is filled from nothing, and one that is filled from the best matching."""
    graph, limits, rng = search.graph, search.limits, search.rng
    matching = smbench.maximum_matching(graph, limits.fitting(graph, []), rng=rng, expected=True)
    affordable_part = limits.take(graph, best_edges_first(graph, matching, rng))
    batch_cost = limits.left(graph) / TUNING.growth_batches
    return [search.fill(no_edges(), batch_cost), search.fill(affordable_part, batch_cost)]


def _try_sweeps(search: "BudgetSearch", best: BestSoFar, sweeps: int) -> None:
    """Sell and buy a shrinking share of the budget, buying first in every second sweep."""
    budget = search.limits.left(search.graph)
    for sweep, share in enumerate(np.geomspace(TUNING.first_share, TUNING.last_share, sweeps)):
        smbench.progress((sweep + _STARTS_AS_SWEEPS) / (sweeps + _STARTS_AS_SWEEPS))
        best.consider(search.trade(best.plan, share * budget, buying_first=sweep % 2 == 0))


def _try_forcing_in(search: "BudgetSearch", best: BestSoFar, scale: float) -> None:
    """Force in heavy edges, as one dear edge may be worth more than many of higher merit."""
    graph, limits = search.graph, search.limits
    people = int(np.count_nonzero(graph.degrees(best.plan)))
    count = min(TUNING.forced_times_people // (1 + people), TUNING.most_forced)
    fitting = limits.fitting(graph, [])
    outside = fitting[~np.isin(fitting, best.plan)]
    for edge in by_expected_weight(graph, outside, search.rng)[: int(scale * count)]:
        best.consider(search.force_in(best.plan, edge))


def _try_ignoring_costs(search: "BudgetSearch", best: BestSoFar, effort: float) -> None:
    """Try the search that ignores costs, as the limits on degree or queries may matter more.

    It runs first among the people whom the best plan pays for, and then among all.
    """
    graph, limits = search.graph, search.limits
    _, vertex_costs = limits.costs(graph, best.plan)
    is_paid = vertex_costs == 0

    edge_masks = [np.ones(graph.m, bool)]
    if not is_paid.all():
        edge_masks.insert(0, is_paid[graph.u] & is_paid[graph.v])
    for is_allowed in edge_masks:
        # The edges that are not allowed get the weight 0, so all edges keep their ids.
        restricted = graph.replace(weight=graph.weight * is_allowed)
        best.consider(plan_edges(restricted, limits, search.rng, effort))


@dataclass
class BudgetSearch:
    """The steps of the search. Each takes a plan, ``chosen``, and leaves that array unchanged."""

    graph: smbench.Graph
    limits: smbench.Limits
    rng: np.random.Generator
    trials: int
    """How many realizations an estimate samples."""

    def fill(self, chosen: Edges, batch_cost: float) -> Edges:
        """Return the plan with the best edges bought, until none fits or none gains anything.

        It spends about ``batch_cost`` between two estimates, and buys at least one edge.
        """
        graph, limits = self.graph, self.limits
        while True:
            chosen = with_free_edges(graph, limits, chosen)
            fitting = limits.fitting(graph, chosen)
            if not len(fitting):
                return chosen
            batch = self._next_batch(chosen, fitting, batch_cost)
            if not len(batch):
                return chosen
            chosen = limits.take(graph, batch, after=chosen)

    def trade(self, chosen: Edges, amount: float, *, buying_first: bool) -> Edges:
        """Return the plan after selling its weakest parts for about ``amount``, and refilling.

        With ``buying_first``, it first spends that amount beyond the budget. The new edges then
        compete with the old when it sells.
        """
        budget = self.limits.budget or 0
        batch_cost = amount / TUNING.steps
        if buying_first:
            richer = replace(self, limits=replace(self.limits, budget=budget + amount))
            chosen = richer.fill(chosen, batch_cost)

        target_cost = min(budget, self.limits.cost(self.graph, chosen) - amount)
        chosen = self._sell(chosen, target_cost, batch_cost)
        return self.fill(chosen, batch_cost)

    def force_in(self, chosen: Edges, edge: int) -> Edges:
        """Return the plan with ``edge`` in place of the edges that are worth least beside it."""
        losses = self._edge_gains(np.append(chosen, edge))[chosen]
        order = np.append(edge, chosen[np.argsort(-losses)])
        # `take` keeps what fits in that order, so the edges of the smallest losses drop out.
        return self.fill(self.limits.take(self.graph, order), batch_cost=0.0)

    def _next_batch(self, chosen: Edges, fitting: Edges, batch_cost: float) -> Edges:
        """Return edges of the highest merit, until together they cost ``batch_cost``."""
        graph = self.graph
        edge_costs, vertex_costs = self._costs(chosen)
        best_first = fitting[highest_positive_first(self._merits(chosen, fitting))]
        cost = edge_costs + vertex_costs[graph.u] + vertex_costs[graph.v]

        # The edges of a batch are disjoint, so that their gains nearly add up. Without a limit on
        # degree, very cheap edges are exempt, as to buy one by mistake wastes next to nothing.
        is_candidate = (cost * graph.n < batch_cost) & (not self.limits.degree)
        dearer = best_first[~is_candidate[best_first]]
        is_candidate[DISJOINT.take(graph, dearer)] = True

        candidates = best_first[is_candidate[best_first]]
        return candidates[: _count_to_reach(cost[candidates], batch_cost)]

    def _sell(self, chosen: Edges, target_cost: float, batch_refund: float) -> Edges:
        """Return the plan cut down to ``target_cost``, by about ``batch_refund`` at each estimate.

        An *item* for sale is a person with all their edges, or one edge. In the arrays of items,
        the n people come first, and then the edges of the plan.
        """
        graph, limits = self.graph, self.limits
        edge_costs, vertex_costs = limits.costs(graph)
        while len(chosen):
            excess = limits.cost(graph, chosen) - target_cost
            if excess <= 0:
                break
            u, v = graph.u[chosen], graph.v[chosen]

            edge_refunds = edge_costs[chosen]
            of_their_edges = np.bincount(np.append(u, v), np.tile(edge_refunds, 2), graph.n)
            person_refunds = of_their_edges + vertex_costs * (graph.degrees(chosen) > 0)
            refunds: Floats = np.append(person_refunds, edge_refunds)
            losses = self._losses_of_items(chosen, with_edges=bool(edge_refunds.any()))

            # Only what frees some money is for sale.
            items = np.flatnonzero(refunds)
            if not len(items):
                break
            noise = self.rng.lognormal(0, TUNING.noise, len(items))
            items = items[np.argsort(losses[items] / refunds[items] * noise)]
            count = _count_to_reach(refunds[items], min(batch_refund, excess))

            is_sold = np.zeros(len(refunds), bool)
            is_sold[items[:count]] = True
            chosen = chosen[~(is_sold[u] | is_sold[v] | is_sold[graph.n :])]
        return chosen

    def _losses_of_items(self, chosen: Edges, *, with_edges: bool) -> Floats:
        """Return what the plan would lose without each person, and then without each of its edges.

        The edges' losses are left at 0 unless they are asked for.
        """
        prices = self._vertex_prices(chosen)
        # A price is infinite in the trials where the person has dropped out, and nothing is lost.
        person_losses = np.where(np.isinf(prices), 0, prices).mean(axis=1)
        edge_losses = self._edge_gains(chosen)[chosen] if with_edges else np.zeros(len(chosen))
        return np.append(person_losses, edge_losses)

    def _merits(self, chosen: Edges, edges: Edges) -> Floats:
        """Return what each of some ``edges`` would gain for each unit of its cost."""
        graph = self.graph
        edge_costs, vertex_costs = self._costs(chosen)
        has_unpaid_end = vertex_costs[graph.u[edges]] + vertex_costs[graph.v[edges]] > 0

        merits = np.zeros(len(edges))
        if not has_unpaid_end.all():
            merits = self._edge_gains(chosen)[edges] / edge_costs[edges]
        if has_unpaid_end.any():
            offered = edges[has_unpaid_end]
            offers = Offers(
                u=graph.u[offered],
                v=graph.v[offered],
                weight=graph.weight[offered],
                p_edge=graph.p_edge[offered],
                cost=edge_costs[offered],
            )
            coins = self.rng.random((_COIN_ROWS, self.trials), np.float32)
            prices = self._vertex_prices(chosen).astype(np.float32)
            merits[has_unpaid_end] = merits_with_newcomers(offers, vertex_costs, prices, coins)
        return merits * tie_breakers(self.rng, len(edges))

    def _costs(self, chosen: Edges) -> tuple[Floats, Floats]:
        """Return what each edge costs, and what each vertex still costs, as merits count them.

        Under a limit on queries, a test uses up a share of that limit. It is charged the same share
        of the budget on top of its cost.
        """
        edge_costs, vertex_costs = self.limits.costs(self.graph, chosen)
        budget = self.limits.budget or 0
        share = 1 / self.limits.queries if self.limits.queries else _LEAST_COST
        return edge_costs + budget * share, vertex_costs

    def _vertex_prices(self, chosen: Edges) -> Floats:
        """Return by vertex and trial what the best matching would lose without the vertex."""
        tests = np.append(chosen, self.limits.settled)
        return smbench.vertex_prices(self.graph, tests, self.rng, trials=self.trials)

    def _edge_gains(self, chosen: Edges) -> Floats:
        """Return what each edge adds to the other chosen ones: its gain, or if chosen its loss."""
        return self._without_costs.gains(chosen, self.trials)

    @cached_property
    def _without_costs(self) -> TwoWaySearch:
        return TwoWaySearch(self.graph, self.limits, self.rng, self.trials)


def _count_to_reach(amounts: Floats, total: float) -> int:
    """Return how many of the amounts, from the first on, it takes to reach a total: at least 1."""
    return 1 + int(np.searchsorted(amounts.cumsum(), total))

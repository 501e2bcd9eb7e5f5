"""For `marginal` under a budget: the merit of an edge that brings someone new into the plan.

A *newcomer* is a person whom the plan has not paid for. Once paid for, they can be tested with many
others, so it would be unfair to charge their whole cost to one edge. An edge is therefore also
valued together with its newcomer's *bundle*: those of the newcomer's edges to people already paid
for that give the best *merit*, which is gain divided by cost.

In one trial, an edge that exists gains its weight less the *prices* of its ends. A vertex's price
is what the plan's best matching would lose without it: see `smbench.vertex_prices`. A person is
matched only once, so a bundle gains what its best edge does.

`BudgetSearch` in `marginal_budget.py` calls this before each batch that it buys.
"""

from typing import NamedTuple

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Floats, Ints, Singles


class Offers(NamedTuple):
    """Edges that could be bought, each with one or two newcomers. Every field is by offer."""

    u: Ints
    v: Ints
    weight: Floats
    p_edge: Floats
    cost: Floats
    """Of the edge alone, without its ends."""


def merits_with_newcomers(
    offers: Offers, vertex_costs: Floats, prices: Singles, coins: Singles
) -> Floats:
    """Return each offer's merit: alone or with its newcomers' bundles, whichever is higher.

    ``vertex_costs`` is what each vertex still costs, and ``prices`` is by vertex and trial.
    ``coins`` has rows of uniform random numbers, with a column for each trial. Offer i exists in
    the trials where row ``i % len(coins)`` is below its chance.
    """
    u, v = offers.u, offers.v
    all_offers = np.arange(len(u))
    has_two_newcomers = (vertex_costs[u] > 0) & (vertex_costs[v] > 0)
    with_one = all_offers[~has_two_newcomers]
    with_two = all_offers[has_two_newcomers]
    newcomer = np.where(vertex_costs[u] > 0, u, v)  # used only for the offers with one

    # All bundles start empty, so at first each offer is valued alone.
    bundle_gains = np.zeros_like(prices)
    bundle_costs = vertex_costs.copy()
    gains_alone = _gains_with_bundles(offers, all_offers, prices, coins, bundle_gains)
    merits = gains_alone / (offers.cost + vertex_costs[u] + vertex_costs[v])

    best_first = with_one[np.argsort(-(gains_alone / offers.cost)[with_one])]
    _build_bundles(offers, best_first, newcomer, prices, coins, bundle_gains, bundle_costs)

    # Of each newcomer's offers to people who are paid for, the best stands for the whole bundle.
    by_merit = with_one[np.argsort(-merits[with_one])]
    people, first_places = np.unique(newcomer[by_merit], return_index=True)
    best_offers = by_merit[first_places]
    bundle_merits = bundle_gains[people].mean(axis=1) / bundle_costs[people]
    merits[best_offers] = np.maximum(merits[best_offers], bundle_merits)

    # An offer between two newcomers is also valued with the bundles of both.
    joint_gains = _gains_with_bundles(offers, with_two, prices, coins, bundle_gains)
    joint_costs = (offers.cost + bundle_costs[u] + bundle_costs[v])[with_two]
    merits[with_two] = np.maximum(merits[with_two], joint_gains / joint_costs)
    return np.asarray(merits)


@smbench.compiled
def _gains_with_bundles(
    offers: Offers, wanted: Ints, prices: Singles, coins: Singles, bundle_gains: Singles
) -> Floats:
    """Return the mean gain of each ``wanted`` offer together with the bundles of its ends.

    In a trial, the ends are either matched to each other or each within their bundle, whichever
    gains more. ``bundle_gains`` is by vertex and trial.
    """
    trials = coins.shape[1]
    gains = np.empty(len(wanted))
    by_trial = np.empty(trials, np.float32)
    for index, offer in enumerate(wanted):
        u, v = offers.u[offer], offers.v[offer]
        weight = np.float32(offers.weight[offer])
        chance = np.float32(offers.p_edge[offer])
        coin_row = offer % len(coins)

        # All is read before the coin decides, so that this loop has no branch and is vectorized.
        for trial in range(trials):
            surplus = weight - prices[u, trial] - prices[v, trial]
            within_bundles = bundle_gains[u, trial] + bundle_gains[v, trial]
            gain = surplus if coins[coin_row, trial] < chance else np.float32(0)
            by_trial[trial] = max(gain, within_bundles)
        gains[index] = _total(by_trial) / trials
    return gains


@smbench.compiled
def _build_bundles(
    offers: Offers,
    best_first: Ints,
    newcomer: Ints,
    prices: Singles,
    coins: Singles,
    bundle_gains: Singles,
    bundle_costs: Floats,
) -> None:
    """Add each offer in turn to the bundle of its ``newcomer``, if that raises the bundle's merit.

    A bundle is kept only as its gain in each trial and its cost, which are updated in place. All
    bundles must start empty.
    """
    trials = coins.shape[1]
    gains_if_added = np.empty(trials, np.float32)
    bundle_totals = np.zeros(len(bundle_costs))
    for offer in best_first:
        u, v = offers.u[offer], offers.v[offer]
        person = newcomer[offer]
        weight = np.float32(offers.weight[offer])
        chance = np.float32(offers.p_edge[offer])
        coin_row = offer % len(coins)

        for trial in range(trials):
            surplus = weight - prices[u, trial] - prices[v, trial]
            within_bundle = bundle_gains[person, trial]
            gain = surplus if coins[coin_row, trial] < chance else np.float32(0)
            gains_if_added[trial] = max(gain, within_bundle)
        total_before = bundle_totals[person]
        total_after = _total(gains_if_added)

        cost_before = bundle_costs[person]
        cost_after = cost_before + offers.cost[offer]
        # This compares the two merits, cross-multiplied.
        if total_after * cost_before > total_before * cost_after:
            bundle_costs[person] = cost_after
            bundle_totals[person] = total_after
            for trial in range(trials):
                bundle_gains[person, trial] = gains_if_added[trial]


@smbench.compiled
def _total(values: Singles) -> float:
    """Return a sum in double precision. It keeps four sums, as one would wait for each addition."""
    first = second = third = fourth = 0.0
    in_fours = len(values) - len(values) % 4
    for start in range(0, in_fours, 4):
        first += float(values[start])
        second += float(values[start + 1])
        third += float(values[start + 2])
        fourth += float(values[start + 3])
    for place in range(in_fours, len(values)):
        first += float(values[place])
    return (first + second) + (third + fourth)

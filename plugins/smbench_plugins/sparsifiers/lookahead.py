"""`lookahead`, our own sparsifier for several match runs: `marginal`, less what waiting is worth.

Whoever is not matched now may be matched in a later run. So a match gains only its weight less the
*prices* of its members, where a price is what a vertex would add to later runs. `lookahead` takes
the prices off the weights, and lets `marginal` plan for what is left. It then spends its tests on
those who have few other chances, and keeps the vertices that many want for the best exchanges.

Later arrivals are unknown, so the present graph stands in for that of a later run. An *exchange* is
an edge of a two-way graph, or a cycle or chain of a pool. The prices solve these equations:

1. An exchange's *surplus* is its weight less its members' prices. Its *gain* is its chance times
   its surplus, less the *price of a test* for each of its edges that has not been tested.
2. An exchange with a positive gain is *tried* in proportion to that gain. Tries are fractions.
3. A vertex's price is in proportion to the expected number of matches that the tries give it.
4. The price of a test is the lowest at which the tries need no more tests than the limits allow.

So where tests are scarce, few vertices are wanted twice, and their prices are low.
"""

from typing import Annotated, NamedTuple

import numpy as np
from annotated_types import Ge, Le

import smbench
from smbench_plugins.sparsifiers.common import (
    Bools,
    Edges,
    Effort,
    Floats,
    Ints,
    can_add_weight,
    no_edges,
)
from smbench_plugins.sparsifiers.exchange_selection import sample_exchanges
from smbench_plugins.sparsifiers.marginal import marginal
from smbench_plugins.sparsifiers.pool_arcs import END

# These two were chosen on `kidney` histories of 12 runs, with the seeds 101 to 160 and 10 to 80
# tests a run, where values nearby did about as well.
# In both, the unit of weight is the mean weight of one patient's transplant.
_TRIES_PER_GAIN = 10.0
_PRICE_PER_MATCH = 0.5

_LEAST_SHARE = 0.02  # an edge keeps this share of its weight, so that spare tests are still used

# Only short exchanges set the prices. Longer ones are too many to list, and seldom pass whole.
_LONGEST_CYCLE = 3
_LONGEST_CHAIN = 2
_MOST_EXCHANGES = 20_000  # a pool with more is sampled, which bounds the time

_PASSES = 400  # updates of all prices; 100 can leave them a fifth too high where tests are scarce
# An exchange pays for up to three members and for its tests. All four prices move at once, so each
# moves by this share of the step that would be right for it alone.
_DAMPING = 0.25


def lookahead(
    graph: smbench.Graph,
    limits: smbench.Limits,
    rng: np.random.Generator,
    *,
    stay: Annotated[float, Ge(0), Le(1)] = 0.75,
    effort: Effort = 1.0,
) -> Edges:
    """Plan like `marginal`, but count what each vertex would be worth in later match runs.

    It is meant for --runs. `stay` is the chance that someone unmatched is there in the next run.
    With `stay=0` it is `marginal`, which is the better choice for a single run.
    """
    if not stay:
        return marginal(graph, limits, rng, effort=effort)

    prices = stay * later_prices(graph, limits, rng)
    # In a pool, each member of an exchange but an altruist is the patient of just one of its arcs.
    pays_for_first_end = graph.altruists[graph.u] if isinstance(graph, smbench.Pool) else True
    surplus = graph.weight - prices[graph.v] - prices[graph.u] * pays_for_first_end
    weight = np.maximum(surplus, _LEAST_SHARE * graph.weight)
    return marginal(graph.replace(weight=weight), limits, rng, effort=effort)


def later_prices(graph: smbench.Graph, limits: smbench.Limits, rng: np.random.Generator) -> Floats:
    """Return by vertex what it would add to a later run that has this graph and these limits."""
    usable = np.flatnonzero(can_add_weight(graph))
    # A random plan turns any kind of limit into a number of tests.
    test_count = len(limits.take(graph, rng.permutation(usable)))
    if not test_count:
        return np.zeros(graph.n)

    is_untested = np.ones(graph.m, bool)
    is_untested[limits.settled] = False
    if isinstance(graph, smbench.Pool):
        exchanges = _short_exchanges(graph, is_untested, rng)
        patients_of_an_edge = 1
    else:
        exchanges = _edges_as_exchanges(graph, is_untested, usable)
        patients_of_an_edge = 2
    unit = graph.weight[usable].mean() / patients_of_an_edge
    exchanges = exchanges._replace(weight=exchanges.weight / unit)
    return np.asarray(unit * _solve_prices(exchanges, graph.n, test_count))


class _Exchanges(NamedTuple):
    """The exchanges that set the prices, with one in each row."""

    members: Ints
    """Its vertices. The places that it does not need hold `END`."""
    weight: Floats
    chance: Floats
    """That all its members and edges exist."""
    tests: Ints
    """How many tests one try takes."""


def _edges_as_exchanges(graph: smbench.Graph, is_untested: Bools, edges: Edges) -> _Exchanges:
    """Return some edges of a two-way graph, each of which is an exchange of its own."""
    members = np.column_stack([graph.u[edges], graph.v[edges]]).astype(np.int64)
    tests = is_untested[edges].astype(np.int64)
    return _Exchanges(members, graph.weight[edges], graph.p_realized[edges], tests)


def _short_exchanges(
    pool: smbench.Pool, is_untested: Bools, rng: np.random.Generator
) -> _Exchanges:
    """Return the short cycles and chains that may exist, or a sample if they are many."""
    with_low_caps = smbench.Pool(
        pool.n,
        pool.u,
        pool.v,
        p_edge=pool.p_edge,
        altruists=pool.altruists,
        cycles=min(pool.cycles, _LONGEST_CYCLE),
        chains=min(pool.chains, _LONGEST_CHAIN),
    )
    possible = np.flatnonzero(pool.p_realized > 0)
    table = sample_exchanges(with_low_caps, no_edges(), possible, rng, _MOST_EXCHANGES).table

    is_arc = table != END
    patients = np.where(is_arc, pool.v[table], END)
    first_donors = pool.u[table[:, 0]]
    altruists = np.where(pool.altruists[first_donors], first_donors, END)
    members = np.column_stack([patients, altruists]).astype(np.int64)

    arcs_pass = pool.p_edge[table].prod(axis=1, where=is_arc)
    members_stay = pool.p_vertex[members].prod(axis=1, where=members != END)
    weight = pool.weight[table].sum(axis=1, where=is_arc)
    tests = is_untested[table].sum(axis=1, where=is_arc, dtype=np.int64)
    return _Exchanges(members, weight, arcs_pass * members_stay, tests)


@smbench.compiled
def _solve_prices(exchanges: _Exchanges, vertex_count: int, test_count: int) -> Floats:
    """Return the vertices' prices that about solve the equations in the module's docstring.

    Each pass makes a damped step of Newton's method for each price. A *slope* is how fast the
    demand for a vertex, or for tests, falls as its own price rises.
    """
    prices = np.zeros(vertex_count)
    test_price = 0.0
    for _ in range(_PASSES):
        matches = np.zeros(vertex_count)
        match_slopes = np.zeros(vertex_count)
        tests_wanted = 0.0
        # This slope starts above 0, so that the step is finite even if nothing is tried.
        test_slope = _TRIES_PER_GAIN * test_count

        for row in range(len(exchanges.weight)):
            chance = exchanges.chance[row]
            tests = exchanges.tests[row]
            surplus = exchanges.weight[row]
            for vertex in exchanges.members[row]:
                if vertex != END:
                    surplus -= prices[vertex]
            gain = chance * surplus - test_price * tests
            if gain <= 0:
                continue

            tries = _TRIES_PER_GAIN * gain
            tests_wanted += tries * tests
            test_slope += _TRIES_PER_GAIN * tests * tests
            for vertex in exchanges.members[row]:
                if vertex != END:
                    matches[vertex] += tries * chance
                    match_slopes[vertex] += _TRIES_PER_GAIN * chance * chance

        for vertex in range(vertex_count):
            shortfall = _PRICE_PER_MATCH * matches[vertex] - prices[vertex]
            prices[vertex] += _DAMPING * shortfall / (1 + _PRICE_PER_MATCH * match_slopes[vertex])
        excess_tests = tests_wanted - test_count
        test_price = max(0.0, test_price + _DAMPING * excess_tests / test_slope)
    return prices

"""`vetting`, our own adaptive algorithm: see who is there before paying for their partners.

It is for a budget with a cost for each person. A *check* asks whether a person is there, and a
*test* whether an edge works. An *exchange* is an edge, or in a pool a cycle or a chain.

Money has a *rate*: the weight that the last unit of the budget can buy. A *round* makes one batch
of tests and one of checks. Each round finds the best matching among those not known to have left,
with each edge's weight less what it would still cost at that rate. So it prefers people who are
known to be there, and leaves out matches that the budget will not reach. It then takes the next
step for the best exchanges. It checks one member of each, and tests an exchange only once all its
members are known to be there.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Edges, Floats, no_edges
from smbench_plugins.sparsifiers.trial_cache import cached_between_trials


class _VettingTuning(NamedTuple):
    """Chosen on `freelance`, `kidney` and `dating` with the seeds 11 to 14, which no study has."""

    share: float = 0.2
    """The share of the remaining budget that one round sets aside for its exchanges."""
    discount: float = 0.95
    """A factor on the rate, so that the next matching reaches a little beyond the budget."""
    gap: float = 0.02
    """The share by which a pool's packing may fall short of the best."""
    first_matchings: int = 3
    """The first rate is found by this many matchings, each at the rate that the last one gave."""


TUNING = _VettingTuning()

_LEAST_CHANCE = 1e-9  # a chance is raised to this before a cost is divided by it
_LEAST_COST = 1e-12  # added to a cost before anything is divided by it
_TESTED_BONUS = 1e-9  # a share of a tested edge's weight, so that ties go to what needs no test
_DEGREE_BONUS = 1e-6  # so that of equally doubtful people, the one with most edges is checked first


def vetting(
    graph: smbench.Graph, limits: smbench.Limits, rng: np.random.Generator, oracle: smbench.Oracle
) -> None:
    """Check people in turn, the most valuable for their cost first, and test the edges between those who are there."""  # noqa: E501
    if not limits.vertex_cost:
        smbench.note("checks nobody, as there is no --vertex-cost")
    trial = _TrialState(graph, limits)
    rate = _first_rate(graph, limits)

    has_advanced = True
    while has_advanced:
        # If nothing is worth its cost, or the best is too dear, what is left may still buy
        # something. So try lower rates, and at last only the people who are checked already. Each
        # attempt is a rate, and whether unchecked people may be matched.
        attempts = (rate, True), (rate / 2, True), (0.0, True), (0.0, False)
        for tried_rate, with_unchecked in attempts:
            exchanges, rate = trial.best_exchanges(tried_rate, rng, with_unchecked=with_unchecked)
            has_advanced = trial.advance(exchanges, oracle)
            if has_advanced:
                break


@cached_between_trials
def _first_rate(graph: smbench.Graph, limits: smbench.Limits) -> float:
    """Return the rate of money before anything is checked or tested."""
    trial = _TrialState(graph, limits)
    rate = 0.0
    for _ in range(TUNING.first_matchings):
        _, rate = trial.best_exchanges(rate, rng=None, with_unchecked=True)
    return rate


class _TrialState:
    """What the checks and tests of one trial have shown so far."""

    def __init__(self, graph: smbench.Graph, limits: smbench.Limits) -> None:
        self.graph = graph
        self.degrees = graph.degrees()
        self.limits = limits
        """Its `checked` lists the checks so far."""
        self.tests = no_edges()

        # A chance becomes 0 or 1 at its check or test.
        self.p_vertex = graph.p_vertex.copy()
        self.p_edge = graph.p_edge.copy()

        self.is_tested = np.zeros(graph.m, bool)
        self.is_tested[limits.settled] = True
        # Without a cost for people the oracle allows no checks, so nobody waits for one.
        self.is_checked = np.full(graph.n, not limits.vertex_cost)
        self.is_checked[list(limits.paid)] = True

    def best_exchanges(
        self, rate: float, rng: np.random.Generator | None, *, with_unchecked: bool
    ) -> tuple[list[Edges], float]:
        """Return the unfinished exchanges of the best matching at some rate, and the next rate.

        The exchanges go by falling weight for each unit of cost. The next rate is a little below
        that number for the first exchange that the budget does not reach. Unless
        ``with_unchecked``, the matching holds only people who have been checked.
        """
        graph = self.graph
        edge_costs = self._expected_costs()
        net_weight = (graph.weight - rate * edge_costs) * (1 + _TESTED_BONUS * self.is_tested)
        matching = smbench.maximum_matching(
            graph, self._usable_edges(with_unchecked), weight=net_weight, rng=rng, gap=TUNING.gap
        )

        # The matching of a two-way graph lists no exchanges, and there each edge is one.
        matched = matching.exchanges or matching.edges[:, None]
        exchanges = [edges for edges in matched if not self.is_tested[edges].all()]
        if not exchanges:
            return [], rate

        all_edges = np.concatenate(exchanges)
        # `reduceat` sums from each start to the next, which gives a total for each exchange.
        starts = np.cumsum([0, *map(len, exchanges[:-1])])
        costs = np.add.reduceat(edge_costs[all_edges], starts)
        cost_per_weight = costs / np.add.reduceat(graph.weight[all_edges], starts)
        order = np.argsort(cost_per_weight)

        beyond_budget = order[costs[order].cumsum() > self.limits.left(graph, self.tests)]
        if len(beyond_budget):
            rate = 1 / cost_per_weight[beyond_budget[0]]
        return [exchanges[index] for index in order], TUNING.discount * rate

    def advance(self, exchanges: list[Edges], oracle: smbench.Oracle) -> bool:
        """Make the next checks and tests for the first few exchanges. Return whether it did."""
        checks, wanted_tests = self._next_steps(exchanges)

        # `take` returns the tests so far, followed by those of the new ones that the limits allow.
        tests = self.limits.take(self.graph, wanted_tests, after=self.tests)[len(self.tests) :]
        if len(tests):
            self.p_edge[tests] = oracle.test(tests)
            self.is_tested[tests] = True
            self.tests = np.append(self.tests, tests)

        if checks:
            self.p_vertex[checks] = oracle.check(checks)
            self.is_checked[checks] = True
            self.limits = replace(self.limits, checked=(*self.limits.checked, *checks))
        return bool(checks or len(tests))

    def _next_steps(self, exchanges: list[Edges]) -> tuple[list[int], list[int]]:
        """Return the people to check and the edges to test in this round.

        An exchange gets a check of one more member, or if all are there, the tests of its edges.
        All that it could still cost is set aside, so that it can be finished.
        """
        graph = self.graph
        edge_costs, vertex_costs = self.limits.costs(graph, self.tests)
        money_left = self.limits.left(graph, self.tests)
        # Whoever is likeliest to have left, for their cost, is checked first.
        doubt = 1 - self.p_vertex + _DEGREE_BONUS * self.degrees / graph.n
        urgency = doubt / (vertex_costs + _LEAST_COST)

        checks: list[int] = []
        tests: list[int] = []
        set_aside = 0.0
        for edges in exchanges:
            untested = edges[~self.is_tested[edges]]
            ends = {*graph.u[untested], *graph.v[untested]}
            unchecked = [end for end in ends if not self.is_checked[end]]
            cost = edge_costs[untested].sum() + vertex_costs[unchecked].sum()

            # A full round still takes the exchanges that cost nothing.
            is_round_full = set_aside > TUNING.share * money_left
            if set_aside + cost > money_left or (is_round_full and cost):
                continue
            set_aside += cost
            if unchecked:
                checks.append(int(max(unchecked, key=urgency.__getitem__)))
            else:
                tests += untested.tolist()
        return checks, tests

    def _usable_edges(self, with_unchecked: bool) -> Edges:
        """Return the edges that may exist, and that are tested or could still be."""
        graph = self.graph
        may_join = (self.p_vertex > 0) & (self.is_checked | with_unchecked)
        is_usable = self.is_tested.copy()
        is_usable[self.limits.fitting(graph, self.tests)] = True
        return np.flatnonzero(is_usable & (self.p_edge > 0) & may_join[graph.u] & may_join[graph.v])

    def _expected_costs(self) -> Floats:
        """Return for each edge what it is expected to cost to get one like it that exists.

        We assume that each failure is followed by a try of an equally good person or edge. A tested
        edge costs nothing more.
        """
        graph = self.graph
        edge_costs, vertex_costs = self.limits.costs(graph, self.tests)
        cost_of_v = vertex_costs / np.maximum(self.p_vertex, _LEAST_CHANCE)
        cost_of_u = cost_of_v
        if isinstance(graph, smbench.Pool):
            # A pair gives and receives, but is paid for once. So of donors, only altruists count.
            cost_of_u = cost_of_v * graph.altruists

        cost_of_one_try = ~self.is_tested * (cost_of_u[graph.u] + cost_of_v[graph.v] + edge_costs)
        return np.asarray(cost_of_one_try / np.maximum(self.p_edge, _LEAST_CHANCE))

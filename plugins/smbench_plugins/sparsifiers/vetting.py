"""Our adaptive algorithm for checks on people: see who is there before paying for their partners.

Money has a *rate*: the weight that the last unit of the budget can buy. Each round finds the best matching among those
not known to have left, with each edge's weight less what it would still cost at that rate. So it prefers people who
are known to be there, and leaves out matches that the budget will not reach.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Edges, Floats, kept_between_trials, no_edges


class _VettingTuning(NamedTuple):
    """Chosen on `freelance`, `kidney` and `dating` graphs with the seeds 11 to 14, which no study has."""

    share: float = 0.2  # of the remaining budget, that one round spends
    discount: float = (
        0.95  # of the rate, so that the next matching reaches a little beyond the budget
    )
    gap: float = 0.02  # of a pool's packings


TUNING = _VettingTuning()


def vetting(
    graph: smbench.Graph, limits: smbench.Limits, rng: np.random.Generator, oracle: smbench.Oracle
) -> None:
    """Check people in turn, the most valuable for their cost first, and test the edges between those who are there."""
    if not limits.vertex_cost:
        smbench.note("checks nobody, as there is no --vertex-cost")
    state, rate = _Vetting(graph, limits), _first_rate(graph, limits)
    while True:
        # If nothing is worth its price, or the best is too dear, what is left may still buy something.
        for own_rate, newcomers in (rate, True), (rate / 2, True), (0.0, True), (0.0, False):
            exchanges, rate = state.best_exchanges(own_rate, rng, newcomers=newcomers)
            if state.advance(exchanges, oracle):
                break
        else:
            return


@kept_between_trials
def _first_rate(graph: smbench.Graph, limits: smbench.Limits) -> float:
    state, rate = _Vetting(graph, limits), 0.0
    for _ in range(3):
        rate = state.best_exchanges(rate, None, newcomers=True)[1]
    return rate


class _Vetting:
    """What one trial has shown so far. An exchange is an edge, or in a pool a cycle or a chain."""

    def __init__(self, graph: smbench.Graph, limits: smbench.Limits) -> None:
        self.graph, self.limits, self.tests = graph, limits, no_edges()
        self.p_vertex, self.p_edge, self.degrees = (
            graph.p_vertex.copy(),
            graph.p_edge.copy(),
            graph.degrees(),
        )
        self.is_tested, self.is_checked = (
            np.zeros(graph.m, bool),
            np.full(graph.n, not limits.vertex_cost),
        )
        self.is_tested[limits.settled] = self.is_checked[list(limits.paid)] = True

    def best_exchanges(
        self, rate: float, rng: np.random.Generator | None, *, newcomers: bool
    ) -> tuple[list[Edges], float]:
        """Those that still need a test, by falling weight for their cost; and the rate at which the budget ends."""
        graph, cost = self.graph, self._expected_costs()
        is_usable, may_join = (
            self.is_tested.copy(),
            (self.p_vertex > 0) & (self.is_checked | newcomers),
        )
        is_usable[self.limits.fitting(graph, self.tests)] = True
        usable = np.flatnonzero(
            is_usable & (self.p_edge > 0) & may_join[graph.u] & may_join[graph.v]
        )
        weight = (graph.weight - rate * cost) * (
            1 + 1e-9 * self.is_tested
        )  # ties go to what needs no test
        best = smbench.maximum_matching(graph, usable, weight=weight, rng=rng, gap=TUNING.gap)
        exchanges = [
            edges
            for edges in best.exchanges or best.edges[:, None]
            if not self.is_tested[edges].all()
        ]
        if not exchanges:
            return [], rate
        starts, edges = np.cumsum([0, *map(len, exchanges[:-1])]), np.concatenate(exchanges)
        costs = np.add.reduceat(cost[edges], starts)
        order = np.argsort(prices := costs / np.add.reduceat(graph.weight[edges], starts))
        beyond = order[costs[order].cumsum() > self.limits.left(graph, self.tests)]
        return [exchanges[index] for index in order], TUNING.discount * (
            1 / prices[beyond[0]] if len(beyond) else rate
        )

    def _expected_costs(self) -> Floats:
        """Of one edge that exists, if each failure is followed by a try of an equally good one."""
        graph, (fees, owed) = self.graph, self.limits.costs(self.graph, self.tests)
        finding = owed / np.maximum(self.p_vertex, 1e-9)
        # A pair of a pool gives and receives, and is paid for once.
        giving = finding * graph.altruists if isinstance(graph, smbench.Pool) else finding
        return np.asarray(
            ~self.is_tested
            * (giving[graph.u] + finding[graph.v] + fees)
            / np.maximum(self.p_edge, 1e-9)
        )

    def advance(self, exchanges: list[Edges], oracle: smbench.Oracle) -> bool:
        """For the first few, check one more member, or if all are there, test the edges. False if none fits."""
        graph, limits, checks, wanted, reserved = (
            self.graph,
            self.limits,
            list[int](),
            list[int](),
            0.0,
        )
        (fees, owed), left = limits.costs(graph, self.tests), limits.left(graph, self.tests)
        # First whoever is likeliest to fail for the price; of equals, whoever could serve most other exchanges.
        urgency = (1 - self.p_vertex + 1e-6 * self.degrees / graph.n) / (owed + 1e-12)
        for edges in exchanges:
            untested = edges[~self.is_tested[edges]]
            people = [
                end for end in {*graph.u[untested], *graph.v[untested]} if not self.is_checked[end]
            ]
            cost = fees[untested].sum() + owed[people].sum()
            if reserved + cost <= left and not (cost and reserved > TUNING.share * left):
                reserved += cost
                checks += [int(max(people, key=urgency.__getitem__))] if people else []
                wanted += [] if people else untested.tolist()
        if len(tests := limits.take(graph, wanted, after=self.tests)[len(self.tests) :]):
            self.p_edge[tests], self.is_tested[tests], self.tests = (
                oracle.test(tests),
                True,
                np.append(self.tests, tests),
            )
        if checks:
            self.p_vertex[checks], self.is_checked[checks] = oracle.check(checks), True
            self.limits = replace(limits, checked=(*limits.checked, *checks))
        return bool(checks or len(tests))

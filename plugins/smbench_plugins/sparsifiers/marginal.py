"""Our own sparsifier: choose tests by what each adds to the others, then improve them by exchanges."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Gt, Le
from numpy.typing import NDArray

import smbench
from smbench_plugins.sparsifiers.bmatching import maximum_b_matching
from smbench_plugins.sparsifiers.common import Edges, no_edges
from smbench_plugins.sparsifiers.iterated import add_matchings
from smbench_plugins.sparsifiers.marginal_pool import PoolSearch, marginal_for_pools

GROWTH_BATCHES = 16  # under a query limit; gains go stale if more is added between two estimates
SWEEPS = 8
EXCHANGES_A_SWEEP = 8
FIRST_SHARE, LAST_SHARE = 0.5, 0.1  # of a matching's worth of edges, dropped in one exchange
NOISE = 0.25  # on the logarithm of the losses, so that the same edges are not tried again and again
WORK = 4e5  # trials times vertices behind one estimate, on graphs too large for the full number of trials
MOST_TRIALS, FEWEST_TRIALS = 512, 16
LARGEST_B_MATCHING = 50_000  # edges times degree
RARE = 0.05  # edges of a plan that exist on average
ONE_EACH = smbench.Limits(degree=1)


def marginal(
    graph: smbench.Graph,
    limits: smbench.Limits,
    rng: np.random.Generator,
    *,
    effort: Annotated[float, Gt(0), Le(1000)] = 1.0,
) -> Edges:
    """Add the tests that raise the expected matching most, then exchange the least useful for better ones.

    It uses weights and individual probabilities. Time grows in proportion to `effort`.
    """
    if isinstance(graph, smbench.Pool):
        return marginal_for_pools(graph, limits, rng, effort)
    useful = np.setdiff1d(np.flatnonzero(graph.weight * graph.p_realized > 0), limits.settled)
    if len(limits.take(graph, useful)) == len(useful):
        return useful
    affordable = effort * WORK / (graph.n + graph.m / 16)
    trials = int(
        np.clip(affordable / math.sqrt(effort), FEWEST_TRIALS, MOST_TRIALS * math.sqrt(effort) + FEWEST_TRIALS)
    )
    sweeps = math.ceil(SWEEPS * min(affordable / trials, effort * MOST_TRIALS / trials))
    search = _Search(graph, limits, rng, trials)

    grown = search.fill(no_edges(), batch=math.ceil((limits.queries or graph.m) / GROWTH_BATCHES))
    first_round = not len(limits.settled)
    best = search.better(grown, add_matchings(graph, limits, rng, no_edges(), None)) if first_round else grown
    if first_round and limits.degree and not limits.queries and graph.m * limits.degree <= LARGEST_B_MATCHING:
        # Where few edges exist, they seldom compete, and the heaviest b-matching by promise is nearly the best.
        promising = graph.replace(weight=graph.weight * graph.p_realized)
        best = search.better(best, maximum_b_matching(promising, limits.degree, rng))
    for share in np.geomspace(FIRST_SHARE, LAST_SHARE, sweeps):
        candidate = best
        for _ in range(EXCHANGES_A_SWEEP):
            candidate = search.exchange(candidate, share)
        best = search.better(best, candidate)
    return best


def grow(graph: smbench.Graph, limits: smbench.Limits, rng: np.random.Generator, trials: int, batches: int) -> Edges:
    """The first step of `marginal` alone."""
    batch = math.ceil(((limits.queries or graph.m) - len(limits.spent)) / batches)
    if isinstance(graph, smbench.Pool):
        return PoolSearch(graph, limits, rng, trials).fill(no_edges(), batches)
    return _Search(graph, limits, rng, trials).fill(no_edges(), batch=max(1, batch))


@dataclass
class _Search:
    graph: smbench.Graph
    limits: smbench.Limits
    rng: np.random.Generator
    trials: int

    def gains(self, chosen: Edges) -> NDArray[np.float64]:
        """What each edge adds to the other chosen ones. Its promise alone breaks ties."""
        graph = self.graph
        # A chosen edge's worth shows only in the trials in which it fails, so every edge must fail in some.
        chances = np.minimum(graph.p_edge, 0.9)
        chances[self.limits.settled] = graph.p_edge[self.limits.settled]  # but these are never dropped
        fallible = graph.replace(p_edge=chances)
        gains = np.nan_to_num(
            smbench.edge_gains(fallible, np.concatenate([chosen, self.limits.settled]), self.rng, trials=self.trials)
        )
        gains *= np.maximum(graph.p_edge / 0.9, 1)
        return gains + graph.weight * graph.p_realized * self.rng.uniform(1e-4, 2e-4, graph.m)

    def fill(self, chosen: Edges, batch: int) -> Edges:
        """Add the best edges until none fits. Those of a batch are disjoint, so their gains nearly add up."""
        while len(fitting := self.limits.fitting(self.graph, chosen)):
            gains = self.gains(chosen)
            if self.limits.degree is None:
                best = ONE_EACH.take(self.graph, fitting[np.argsort(-gains[fitting])])
            else:  # room at the vertices is scarce, so use it as well as a matching can
                best = smbench.maximum_matching(self.graph, fitting, weight=gains).edges
                best = best[np.argsort(-gains[best])]
            best = best[gains[best] > 0][: batch if self.limits.queries else None]
            if not len(best):
                break
            chosen = self.limits.take(self.graph, best, after=chosen)
        return chosen

    def exchange(self, chosen: Edges, share: float) -> Edges:
        """Drop disjoint edges that are worth little, and fill up again."""
        losses = self.gains(chosen)[chosen] * self.rng.lognormal(0, NOISE, len(chosen))
        weakest = ONE_EACH.take(self.graph, chosen[np.argsort(losses)])
        dropped = weakest[: math.ceil(share * len(weakest))]
        return self.fill(np.setdiff1d(chosen, dropped), batch=max(1, len(dropped)))

    def better(self, first: Edges, second: Edges) -> Edges:
        """The better of two choices, on fresh realizations that they share."""
        seed, graph = self.rng.integers(2**63), self.graph
        if graph.p_realized[first].sum() < RARE:  # few trials would hold an edge, and next to none two that compete
            return max(first, second, key=lambda edges: graph.weight[edges] @ graph.p_realized[edges])

        def value(edges: Edges) -> float:
            edges = np.concatenate([edges, self.limits.settled])
            return smbench.expected_value(self.graph, edges, rng=np.random.default_rng(seed), trials=4 * self.trials)

        return max(first, second, key=value)

"""`marginal` for two-way graphs: an edge is worth its weight above the prices of its ends.

1. Estimate each edge's gain from the prices of its ends in realizations of the plan; see `smbench.edge_gains`.
2. Add a batch of disjoint edges, under a degree limit a maximum matching by gain, until nothing fits.
3. Start from the best of that, `iterated`'s choice and the heaviest b-matching by expected weight.
4. Drop disjoint edges of small loss and fill up again, dropping fewer each time. Keep a sweep of such exchanges only if
   it is better on realizations set aside for judging.
5. Force the most promising other edges in, one at a time.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

import smbench
from smbench_plugins.sparsifiers.bmatching import maximum_b_matching
from smbench_plugins.sparsifiers.common import Edges, Floats, can_add_weight, no_edges
from smbench_plugins.sparsifiers.iterated import add_matchings


class _TwoWayTuning(NamedTuple):
    """Checked on the standard suite. Where a value was chosen on other graphs, they are named."""

    growth_batches: int = (
        16  # under a query limit; gains go stale if more is added between two estimates
    )
    sweeps: int = 8  # of exchanges; after each, the better of the old and the new plan is kept
    exchanges_a_sweep: int = 6
    first_share: float = (
        0.5  # of a matching's worth of edges, that one exchange drops in the first sweep
    )
    first_share_of_queries: float = 0.25  # a query limit leaves less to mend
    last_share: float = 0.1
    surest: float = (
        0.9  # the highest chance in an estimate, as an edge's worth shows only when it fails
    )
    flat: float = 3e-4  # a sweep that changes the value by a smaller share is flat; from dating-200 and freelance-300
    flat_sweeps: int = 2  # it stops after so many in a row
    weighted_effort: float = 0.55  # weights tell edges apart, so fewer trials and sweeps do as well
    noise: float = (
        0.25  # on the logarithm of the losses, so that the same edges are not tried again and again
    )
    work: float = (
        4e5  # trials times vertices behind one estimate, on graphs too large for the most trials
    )
    most_trials: int = 512
    fewest_trials: int = 16
    loss_trials: float = (
        1 / 3
    )  # the share of the trials that estimates losses, which get noise anyway
    largest_b_matching: int = (
        50_000  # edges times degree; that start helps at low chances, in the study `field`
    )
    rare: float = (
        0.05  # edges that exist on average, below which none compete; from `best` on tiny graphs
    )
    entries: int = 200  # forced ones, times the plan's size, as in a large plan one is lost in the noise; from `worst`
    most_entries: int = 16
    fewest_entries: int = 4
    most_summed: int = (
        11  # edges of a plan whose realizations are fewer than the trials that would judge it
    )


TUNING = _TwoWayTuning()
ONE_EACH = smbench.Limits(degree=1)


def plan_edges(
    graph: smbench.Graph, limits: smbench.Limits, rng: np.random.Generator, effort: float
) -> Edges:
    useful = np.setdiff1d(np.flatnonzero(can_add_weight(graph)), limits.settled)
    if len(limits.take(graph, useful)) == len(useful):
        return useful
    trials, sweeps = trials_and_sweeps(graph, effort)
    growth = TUNING.growth_batches if limits.queries else limits.degree or 0
    search = TwoWaySearch(
        graph, limits, rng, trials, planned=growth + 2 * sweeps * TUNING.exchanges_a_sweep
    )

    starts = [
        search.fill(
            no_edges(), batch=math.ceil((limits.queries or graph.m) / TUNING.growth_batches)
        )
    ]
    if not len(limits.settled):
        starts.append(add_matchings(graph, limits, rng, no_edges(), None))
        if (
            limits.degree
            and not limits.queries
            and graph.m * limits.degree <= TUNING.largest_b_matching
        ):
            # Where few edges exist, they seldom compete, and the heaviest b-matching by promise is nearly the best.
            promising = graph.replace(weight=graph.weight * graph.p_realized)
            starts.append(limits.take(graph, maximum_b_matching(promising, limits.degree, rng)))
    judge = new_judge(graph, limits, rng, 4 * trials, starts[0])
    value, best = max(((judge(start), start) for start in starts), key=lambda judged: judged[0])
    flat_sweeps = 0
    for share in np.geomspace(
        TUNING.first_share_of_queries if limits.queries else TUNING.first_share,
        TUNING.last_share,
        sweeps,
    ):
        candidate = best
        for _ in range(TUNING.exchanges_a_sweep):
            candidate = search.exchange(candidate, share)
        gain = judge(candidate) - value
        flat_sweeps = flat_sweeps + 1 if abs(gain) <= TUNING.flat * value / effort else 0
        if gain > 0:
            value, best = value + gain, candidate
        if flat_sweeps >= TUNING.flat_sweeps * math.sqrt(effort):
            break
    entries = int(min(effort * TUNING.entries / (len(best) or 1), effort**2 * TUNING.most_entries))
    return (
        _after_entries(search, [best, *starts], entries, judge)
        if entries >= TUNING.fewest_entries
        else best
    )


def _after_entries(
    search: "TwoWaySearch", plans: list[Edges], count: int, sampled: Callable[[Edges], float]
) -> Edges:
    """Exchanges stop where each edge is the best given the others, though two together could be bettered."""

    def summed(edges: Edges) -> float:
        return smbench.expected_value(
            search.graph, np.append(edges, search.limits.settled), exact=True
        )

    # What an entry gains is small, and sampling would often take the wrong side.
    judge = (
        summed
        if max(map(len, plans)) + len(search.limits.settled) <= TUNING.most_summed
        else sampled
    )
    value, best = max(((judge(plan), plan) for plan in plans), key=lambda judged: judged[0])
    for edge in search.outsiders(best, count):
        for candidate in () if edge in best else search.enter(best, edge):
            if (judged := judge(candidate)) > value:
                value, best = judged, candidate
    return best


def trials_and_sweeps(graph: smbench.Graph, effort: float) -> tuple[int, int]:
    """The trials behind one estimate, and the most sweeps."""
    useful = effort * (TUNING.weighted_effort if graph.weighted else 1)
    work = min(effort * TUNING.work / (graph.n + graph.m / 16), useful * TUNING.most_trials)
    trials = max(TUNING.fewest_trials, int(work / math.sqrt(useful)))
    return trials, max(1, round(TUNING.sweeps * work / trials))


def new_judge(
    graph: smbench.Graph,
    limits: smbench.Limits,
    rng: np.random.Generator,
    trials: int,
    typical: Edges,
) -> Callable[[Edges], float]:
    """Values choices on realizations that they all share."""
    if (
        graph.p_realized[typical].sum() < TUNING.rare
    ):  # few trials would hold an edge, and hardly any two that compete
        return lambda edges: float(graph.weight[edges] @ graph.p_realized[edges])
    seed = rng.integers(2**63)
    return lambda edges: smbench.expected_value(
        graph,
        np.concatenate([edges, limits.settled]),
        rng=np.random.default_rng(seed),
        trials=trials,
    )


@dataclass
class TwoWaySearch:
    graph: smbench.Graph
    limits: smbench.Limits
    rng: np.random.Generator
    trials: int
    planned: int = 0
    """About how many estimates will be made, if progress is to be reported."""
    made: int = 0
    bonus: Floats | float = 0.0

    def gains(self, chosen: Edges, trials: int) -> Floats:
        """What each edge adds to the other chosen ones. Its promise alone breaks ties."""
        graph = self.graph
        if self.planned:
            smbench.progress(min(self.made / self.planned, 1))
        self.made += 1
        chances = np.minimum(graph.p_edge, TUNING.surest)
        chances[self.limits.settled] = graph.p_edge[
            self.limits.settled
        ]  # but these are never dropped
        fallible = graph.replace(p_edge=chances)
        gains = np.nan_to_num(
            smbench.edge_gains(
                fallible, np.concatenate([chosen, self.limits.settled]), self.rng, trials=trials
            )
        )
        gains *= np.maximum(graph.p_edge / TUNING.surest, 1)
        return (
            gains
            + self.bonus
            + graph.weight * graph.p_realized * self.rng.uniform(1e-4, 2e-4, graph.m)
        )

    def fill(self, chosen: Edges, batch: int) -> Edges:
        """Add the best edges until none fits. Those of a batch are disjoint, so their gains nearly add up."""
        while len(fitting := self.limits.fitting(self.graph, chosen)):
            gains = self.gains(chosen, self.trials)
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
        trials = max(TUNING.fewest_trials, int(TUNING.loss_trials * self.trials))
        losses = self.gains(chosen, trials)[chosen] * self.rng.lognormal(
            0, TUNING.noise, len(chosen)
        )
        weakest = ONE_EACH.take(self.graph, chosen[np.argsort(losses)])
        dropped = weakest[: math.ceil(share * len(weakest))]
        return self.fill(np.setdiff1d(chosen, dropped), batch=max(1, len(dropped)))

    def outsiders(self, chosen: Edges, count: int) -> Edges:
        """The edges that would add most, were there room. Where they are few, they come again."""
        gains = self.gains(chosen, self.trials)
        others = np.setdiff1d(
            np.flatnonzero(gains > 0), np.concatenate([chosen, self.limits.settled])
        )
        return np.tile(others[np.argsort(-gains[others])], 2)[:count]

    def enter(self, chosen: Edges, edge: int) -> tuple[Edges, Edges]:
        """With an edge forced in for those worth least beside it; and then with the weakest other replaced."""
        worth = self.gains(np.append(chosen, edge), self.trials)[chosen]
        order = np.argsort(-worth * self.rng.lognormal(0, TUNING.noise, len(chosen)))
        entered = self.fill(self.limits.take(self.graph, np.append(edge, chosen[order])), batch=1)
        if not len(entered):  # the budget buys neither this edge nor any other
            return entered, entered
        worth = np.where(entered == edge, np.inf, self.gains(entered, self.trials)[entered])
        return entered, self.fill(np.delete(entered, worth.argmin()), batch=1)

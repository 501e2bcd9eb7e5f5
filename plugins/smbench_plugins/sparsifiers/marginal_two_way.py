"""`marginal` for two-way graphs: grow a plan by each edge's gain, then swap out its weakest edges.

An edge's *gain* is what it adds to the plan's expected matching, and for an edge in the plan its
*loss* is what dropping it would cost. One *estimate* gives both for all edges, from the prices of
the vertices in some realizations of the plan: see `smbench.edge_gains`.

`plan_edges` takes these steps, and the plan keeps to the limits after each:

1. *Fill* an empty plan: add a batch of disjoint edges of high gain, estimate again, and repeat.
2. Start from the best of that plan, the plan of `iterated`, and the heaviest b-matching, which is
   the heaviest set of edges within the limit on degree.
3. Make *sweeps*. Each drops some disjoint edges of small loss and fills the plan again, several
   times over. Later sweeps drop fewer. A sweep is kept only if a judge finds the result better.
4. *Force in* the best edges outside the plan, one at a time, and keep what the judge finds better.

The algorithm is our own. `marginal.py` calls it, and `marginal_budget.py` uses parts of it.

A *realization* is one random outcome of which vertices and edges exist, and a vertex's *price* in
it is what the best matching would lose without that vertex. A *judge* gives a whole plan's value:
see `marginal_judging.py`. An edge *fits* if it can join the tests chosen so far without breaking a
limit. ``limits.settled`` holds the tests that earlier rounds have put in the plan already.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

import smbench
from smbench_plugins.sparsifiers.bmatching import maximum_b_matching
from smbench_plugins.sparsifiers.common import Edges, Floats, all_fit, can_add_weight, no_edges
from smbench_plugins.sparsifiers.iterated import add_matchings
from smbench_plugins.sparsifiers.marginal_judging import (
    BestSoFar,
    Judge,
    best_of,
    exact_judge,
    new_judge,
)


class _TwoWayTuning(NamedTuple):
    """Checked on the standard suite. Where a value was chosen on other graphs, they are named."""

    # The estimates
    work: float = 4e5
    """Trials times vertices in one estimate, on graphs that are too large for the most trials."""
    edges_per_vertex: int = 16
    """This many edges count as one more vertex in that work."""
    most_trials: int = 512
    fewest_trials: int = 16
    weighted_effort: float = 0.55
    """A factor on the effort. Weights tell edges apart, so fewer trials and sweeps do as well."""
    highest_chance: float = 0.9
    """An estimate lowers p_e to this, as a chosen edge's loss shows only when it fails."""
    tie_breaking: tuple[float, float] = (1e-4, 2e-4)
    """A gain is raised by a random share of the edge's expected weight, between these two."""
    judging: int = 4
    """The judge has this many times the trials of an estimate."""

    # The starts
    growth_batches: int = 16
    """A limit on queries is filled in this many batches. Gains go stale in larger batches."""
    largest_b_matching: int = 50_000
    """The b-matching is tried only if the number of edges times the degree is at most this.

    It helps at low chances, in the study `field`.
    """

    # The sweeps
    sweeps: int = 8
    swaps_per_sweep: int = 6
    first_share: float = 0.5
    """A swap finds a matching of weak edges. In the first sweep, it drops this share of them."""
    first_share_under_queries: float = 0.25
    """The same under a limit on queries, which leaves less to mend."""
    last_share: float = 0.1
    """The same in the last sweep."""
    noise: float = 0.25
    """The spread of the logarithm of each loss, so that the same edges are not always dropped."""
    loss_trials: float = 1 / 3
    """Losses are estimated on only this share of the trials, as they get noise anyway."""
    flat: float = 3e-4
    """A sweep is *flat* if it moves the value by less than this share.

    It was chosen on the graphs dating-200 and freelance-300.
    """
    flat_sweeps: int = 2
    """The sweeps end after this many flat ones in a row."""

    # The edges that are forced in
    forced_times_size: int = 200
    """Divided by the plan's size, this gives how many edges are forced in.

    In a large plan, what one edge changes is lost in noise. It was chosen on graphs from `worst`.
    """
    most_forced: int = 16
    fewest_forced: int = 4
    """If fewer would be forced in, this step is left out."""
    most_edges_judged_exactly: int = 11
    """A plan of this many edges has fewer realizations than the trials that would judge it."""


TUNING = _TwoWayTuning()

DISJOINT = smbench.Limits(degree=1)
"""Its `take` keeps each edge that shares no vertex with one before it."""


def plan_edges(
    graph: smbench.Graph, limits: smbench.Limits, rng: np.random.Generator, effort: float
) -> Edges:
    """Return the plan of `marginal` for a two-way graph, chosen without regard to costs."""
    useful = useful_edges(graph, limits)
    if all_fit(graph, limits, useful):
        return useful

    trials, sweeps = _trials_and_sweeps(graph, effort)
    growth_estimates = TUNING.growth_batches if limits.queries else (limits.degree or 0)
    sweep_estimates = 2 * sweeps * TUNING.swaps_per_sweep  # one to drop, and one to fill
    search = TwoWaySearch(
        graph, limits, rng, trials, planned_estimates=growth_estimates + sweep_estimates
    )

    starts = _starting_plans(search)
    judge = new_judge(graph, limits, rng, TUNING.judging * trials, starts[0])
    best = _after_sweeps(search, starts, judge, sweeps, effort)

    # An empty plan counts as one edge, to avoid a division by 0.
    forced_for_size = effort * TUNING.forced_times_size / (len(best) or 1)
    forced_count = int(min(forced_for_size, effort**2 * TUNING.most_forced))
    if forced_count < TUNING.fewest_forced:
        return best
    return _after_forcing_in(search, [best, *starts], judge, forced_count)


def useful_edges(graph: smbench.Graph, limits: smbench.Limits) -> Edges:
    """Return the edges that could add weight, and that no earlier round has tested."""
    return np.setdiff1d(np.flatnonzero(can_add_weight(graph)), limits.settled)


def _trials_and_sweeps(graph: smbench.Graph, effort: float) -> tuple[int, int]:
    """Return the trials of one estimate, and the most sweeps. Both grow with the effort's root."""
    useful_effort = effort * (TUNING.weighted_effort if graph.weighted else 1)
    graph_size = graph.n + graph.m / TUNING.edges_per_vertex
    # This is the number of trials if there were always `TUNING.sweeps` sweeps.
    allowance = min(effort * TUNING.work / graph_size, useful_effort * TUNING.most_trials)

    trials = max(TUNING.fewest_trials, int(allowance / math.sqrt(useful_effort)))
    sweeps = max(1, round(TUNING.sweeps * allowance / trials))
    return trials, sweeps


def _starting_plans(search: "TwoWaySearch") -> list[Edges]:
    """Return the plan that is grown by gains, and in a first round those of simpler algorithms."""
    graph, limits, rng = search.graph, search.limits, search.rng
    batch_size = math.ceil((limits.queries or graph.m) / TUNING.growth_batches)
    starts = [search.fill(no_edges(), batch_size)]
    if len(limits.settled):
        return starts

    starts.append(add_matchings(graph, limits, rng, no_edges(), None))

    degree = limits.degree
    if degree and not limits.queries and graph.m * degree <= TUNING.largest_b_matching:
        # Where few edges exist they seldom compete, so this plan is nearly the best.
        by_expected_weight = graph.replace(weight=graph.weight * graph.p_realized)
        starts.append(limits.take(graph, maximum_b_matching(by_expected_weight, degree, rng)))
    return starts


def _after_sweeps(
    search: "TwoWaySearch", starts: list[Edges], judge: Judge, sweeps: int, effort: float
) -> Edges:
    """Return the best of the starts, improved by at most ``sweeps`` sweeps."""
    value, best = best_of(starts, judge)
    first_share = TUNING.first_share_under_queries if search.limits.queries else TUNING.first_share

    flat_sweeps = 0
    for share in np.geomspace(first_share, TUNING.last_share, sweeps):
        candidate = best
        for _ in range(TUNING.swaps_per_sweep):
            candidate = search.swap_weakest(candidate, share)

        improvement = judge(candidate) - value
        is_flat = abs(improvement) <= TUNING.flat * value / effort
        if improvement > 0:
            value += improvement
            best = candidate

        flat_sweeps = flat_sweeps + 1 if is_flat else 0
        if flat_sweeps >= TUNING.flat_sweeps * math.sqrt(effort):
            break
    return best


def _after_forcing_in(
    search: "TwoWaySearch", plans: list[Edges], judge: Judge, count: int
) -> Edges:
    """Return the best of some plans, improved by forcing in up to ``count`` edges in turn.

    Sweeps get stuck where each edge is the best given the others, though two could be replaced
    together by a better two.
    """
    most_tests = max(map(len, plans)) + len(search.limits.settled)
    if most_tests <= TUNING.most_edges_judged_exactly:
        # What one edge changes is small, and sampling would often prefer the wrong plan.
        judge = exact_judge(search.graph, search.limits)

    best = BestSoFar(plans, judge)
    for edge in search.best_outside(best.plan, count):
        if edge not in best.plan:
            for candidate in search.force_in(best.plan, edge):
                best.consider(candidate)
    return best.plan


@dataclass
class TwoWaySearch:
    """The steps of the search. Each takes a plan, ``chosen``, and leaves that array unchanged."""

    graph: smbench.Graph
    limits: smbench.Limits
    rng: np.random.Generator
    trials: int
    """How many realizations an estimate samples."""
    planned_estimates: int = 0
    """About how many estimates will be made, for the progress bar. With 0, nothing is reported."""
    estimates_made: int = 0
    bonus: Floats | float = 0.0
    """Added to each edge's gain."""

    @cached_property
    def _settled(self) -> Edges:
        return self.limits.settled

    @cached_property
    def _fallible(self) -> smbench.Graph:
        """The graph on which gains are estimated.

        Sure edges fail in it now and then, except earlier rounds' tests, which are never dropped.
        """
        p_edge = np.minimum(self.graph.p_edge, TUNING.highest_chance)
        p_edge[self._settled] = self.graph.p_edge[self._settled]
        return self.graph.replace(p_edge=p_edge)

    def gains(self, chosen: Edges, trials: int) -> Floats:
        """Return what each edge adds to the other chosen ones: its gain, or if chosen its loss."""
        graph = self.graph
        if self.planned_estimates:
            smbench.progress(min(self.estimates_made / self.planned_estimates, 1))
        self.estimates_made += 1

        tests = np.concatenate([chosen, self._settled])
        gains = smbench.edge_gains(self._fallible, tests, self.rng, trials=trials)
        gains[np.isnan(gains)] = 0  # of the edges that never failed
        gains *= np.maximum(graph.p_edge / TUNING.highest_chance, 1)  # back to the real chance

        tie_breaks = graph.weight * graph.p_realized
        tie_breaks *= self.rng.uniform(*TUNING.tie_breaking, graph.m)
        return gains + self.bonus + tie_breaks

    def fill(self, chosen: Edges, batch_size: int) -> Edges:
        """Return the plan with the best edges added, until none fits or none gains anything.

        The edges of a batch are disjoint, so their gains nearly add up. ``batch_size`` applies only
        under a limit on queries.
        """
        while len(fitting := self.limits.fitting(self.graph, chosen)):
            gains = self.gains(chosen, self.trials)
            if self.limits.degree is None:
                batch = DISJOINT.take(self.graph, fitting[np.argsort(-gains[fitting])])
            else:  # room at the vertices is scarce, so use it as well as a matching can
                batch = smbench.maximum_matching(self.graph, fitting, weight=gains).edges
                batch = batch[np.argsort(-gains[batch])]

            batch = batch[gains[batch] > 0]
            if self.limits.queries:
                batch = batch[:batch_size]
            if not len(batch):
                break
            chosen = self.limits.take(self.graph, batch, after=chosen)
        return chosen

    def swap_weakest(self, chosen: Edges, share: float) -> Edges:
        """Return the plan after dropping a ``share`` of a matching of weak edges, and refilling."""
        trials = max(TUNING.fewest_trials, int(TUNING.loss_trials * self.trials))
        losses = self.gains(chosen, trials)[chosen]
        losses *= self.rng.lognormal(0, TUNING.noise, len(chosen))

        weakest = DISJOINT.take(self.graph, chosen[np.argsort(losses)])
        dropped = weakest[: math.ceil(share * len(weakest))]
        return self.fill(np.setdiff1d(chosen, dropped), batch_size=max(1, len(dropped)))

    def best_outside(self, chosen: Edges, count: int) -> Edges:
        """Return up to ``count`` edges that would add most to the plan, if it had room for them.

        Where there are too few, each is listed a second time.
        """
        gains = self.gains(chosen, self.trials)
        tests = np.concatenate([chosen, self.limits.settled])
        others = np.setdiff1d(np.flatnonzero(gains > 0), tests)
        best_first = others[np.argsort(-gains[others])]
        return np.tile(best_first, 2)[:count]

    def force_in(self, chosen: Edges, edge: int) -> tuple[Edges, Edges]:
        """Return two plans that hold ``edge``.

        In the first, it displaces the edges that are worth least beside it. In the second, the
        weakest of the other edges is replaced as well.
        """
        losses = self.gains(np.append(chosen, edge), self.trials)[chosen]
        losses *= self.rng.lognormal(0, TUNING.noise, len(chosen))
        order = np.append(edge, chosen[np.argsort(-losses)])
        first = self.fill(self.limits.take(self.graph, order), batch_size=1)
        if not len(first):  # the budget buys neither this edge nor any other
            return first, first

        losses = self.gains(first, self.trials)[first]
        losses[first == edge] = np.inf  # so that the forced edge stays
        second = self.fill(np.delete(first, losses.argmin()), batch_size=1)
        return first, second

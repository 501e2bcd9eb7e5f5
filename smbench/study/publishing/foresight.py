"""Whether the tests in a row's batches pass more often than their chances allow.

That is how *foresight* shows: an algorithm that knew its trials beforehand would test what passes.

A trial tosses a *coin* for each vertex and each edge, which *comes up* if the vertex is there or
the edge works. An honest algorithm knows nothing of a coin before it first tests the edge, or first
tests or checks at the vertex. So each coin that it sees comes up with exactly its chance q, however
cleverly it was chosen. An edge's coin is seen only if both its ends are there, as the test shows
nothing of it otherwise.

For any number t, called a *tilt*, take the product over the coins seen of

    exp(t * outcome) / (1 - q + q * exp(t)),   where the outcome is 1 or 0.

For an honest algorithm the product has the mean 1, so by Markov's inequality it exceeds 1 / a with
a chance of at most a. Coins that come up too often make it large.

Over years, a vertex has a coin in each match run, and an edge one in each *period* for which
results last. To propose an untested edge shows coins too, so a choice among equally good proposals
is held to the same standard. A list of failing tests gives its edges the chances 0 and 1, whose
factors are 1.

`rescoring.py` runs `CountCoins` on a row's trials, and asks the total for a sign of foresight.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from smbench.model.arrays import Bools, Floats
from smbench.problem.batches import Batches
from smbench.problem.truths.truth import FailureModel, realizations_of
from smbench.problem.years.problem import Years
from smbench.problem.years.referee import records_of_runs
from smbench.workers.store import ProblemSetting, Store

# A small tilt shows a slight excess in many coins, and a large one a gross excess in a few.
_TILTS = 2.0 ** np.arange(-10, 4)


class CoinTotals(NamedTuple):
    """Sums over the coins of one kind that an algorithm has seen."""

    came_up: int
    expected: float
    """The sum of their chances."""
    log_products: Floats
    """For each tilt, the logarithm of the product that the module's docstring defines."""

    @classmethod
    def of(cls, outcomes: list[Bools], chances: list[Floats]) -> "CoinTotals":
        """Return the totals of some coins. Both arguments have an array for each trial."""
        came_up = int(np.concatenate(outcomes).sum())
        distinct_chances, counts = np.unique(np.concatenate(chances), return_counts=True)
        log_products = []
        for tilt in _TILTS:
            log_denominator = counts @ np.log1p(distinct_chances * np.expm1(tilt))
            log_products.append(tilt * came_up - log_denominator)
        return cls(came_up, float(counts @ distinct_chances), np.array(log_products))

    def joined(self, other: "CoinTotals") -> "CoinTotals":
        """Return the totals of these coins and some others together."""
        return CoinTotals(
            self.came_up + other.came_up,
            self.expected + other.expected,
            self.log_products + other.log_products,
        )


class SeenCoins(NamedTuple):
    """The coins that an algorithm has seen in some trials, by kind."""

    edges: CoinTotals
    vertices: CoinTotals

    def joined(self, other: "SeenCoins") -> "SeenCoins":
        """Return the coins of these trials and of some others together."""
        return SeenCoins(self.edges.joined(other.edges), self.vertices.joined(other.vertices))

    def sign_of_foresight(self, false_alarm: float) -> str | None:
        """Say what is too lucky, if anything is.

        For an honest algorithm, the chance of such a finding stays below ``false_alarm``.
        """
        wordings = (
            (self.edges, "of its tests between vertices that were there passed"),
            (self.vertices, "of the vertices that it tried were there"),
        )
        # There is a product for each kind of coin and each tilt, and they share the false alarms.
        products = len(wordings) * len(_TILTS)
        threshold = np.log(products / false_alarm)
        for coins, wording in wordings:
            if coins.log_products.max() > threshold:
                return (
                    f"{coins.came_up:,} {wording}, "
                    f"where their chances allow about {coins.expected:,.0f}"
                )
        return None


class _Tosses(NamedTuple):
    """The coins that were first seen in one trial, or in one of its match runs."""

    edge_outcomes: Bools
    edge_chances: Floats
    vertex_outcomes: Bools
    vertex_chances: Floats


@dataclass(frozen=True)
class CountCoins:
    """A task that sums the coins which an algorithm's batches have seen in some trials.

    The batches must be known to be valid, as their ids are used as indices here.
    """

    setting: ProblemSetting
    """The name of the problem."""
    stream: int
    """The random stream from which the trials are drawn."""
    batches: dict[int, Batches]
    """By the number of each trial, the batches that the algorithm asked for in it."""

    def run(self, store: Store) -> SeenCoins:
        """Draw the trials again, in a worker, and return the totals."""
        problem = store.problem(self.setting)
        if isinstance(problem, Years):
            tosses = list(self._tosses_over_years(problem))
        else:
            tosses = list(self._tosses_of_trials(problem.truth))

        edge_outcomes = [part.edge_outcomes for part in tosses]
        edge_chances = [part.edge_chances for part in tosses]
        vertex_outcomes = [part.vertex_outcomes for part in tosses]
        vertex_chances = [part.vertex_chances for part in tosses]
        return SeenCoins(
            edges=CoinTotals.of(edge_outcomes, edge_chances),
            vertices=CoinTotals.of(vertex_outcomes, vertex_chances),
        )

    def _tosses_of_trials(self, truth: FailureModel) -> Iterator[_Tosses]:
        graph = truth.graph
        realizations = realizations_of(truth)
        for trial, batches in self.batches.items():
            tested = np.unique(batches.edges())
            checked = batches.vertices()

            chances = truth.chances_in(self.stream, trial)
            present = realizations.present(self.stream, trial)
            seen_vertices = np.unique(np.concatenate([graph.u[tested], graph.v[tested], checked]))
            seen_edges = tested[present[graph.u[tested]] & present[graph.v[tested]]]
            yield _Tosses(
                edge_outcomes=realizations.edges(self.stream, trial)[seen_edges],
                edge_chances=chances.p_edge[seen_edges],
                vertex_outcomes=present[seen_vertices],
                vertex_chances=chances.p_vertex[seen_vertices],
            )

    def _tosses_over_years(self, problem: Years) -> Iterator[_Tosses]:
        for trial, batches in self.batches.items():
            yield from _tosses_of_runs(problem, self.stream, trial, batches)


def _tosses_of_runs(problem: Years, stream: int, trial: int, batches: Batches) -> Iterator[_Tosses]:
    """Yield the coins that were first seen in each match run of one trial."""
    # Both masks are over the whole graph, and say what has happened so far in this period.
    is_tried = np.zeros(problem.graph.m, bool)
    has_passed_edge = np.zeros(problem.graph.n, bool)

    worlds = problem.schedule.worlds(problem.truth, stream, trial)
    for world, (asked, proposed_ids) in zip(worlds, records_of_runs(batches), strict=True):
        if world.starts_period:
            is_tried[:] = False
            has_passed_edge[:] = False

        # From here on, edges and vertices have their numbers in the graph of those who attend.
        vertices, edges, graph = world.attendance
        tested = edges.searchsorted(asked.edges())
        proposed = edges.searchsorted(proposed_ids)
        is_seen = graph.degrees(tested) > 0
        is_seen[vertices.searchsorted(asked.vertices())] = True
        # Before they propose, the rules hear which earlier passes still hold, and so who stays. It
        # is therefore no luck that the proposed ends of those edges are there.
        is_seen |= (graph.degrees(proposed) > 0) & ~has_passed_edge[vertices]

        tried = np.union1d(tested, proposed)
        new = tried[~is_tried[edges[tried]]]
        seen_edges = new[world.stays[graph.u[new]] & world.stays[graph.v[new]]]
        yield _Tosses(
            edge_outcomes=world.exists[seen_edges],
            edge_chances=world.p_edge[seen_edges],
            vertex_outcomes=world.stays[is_seen],
            vertex_chances=world.p_vertex[is_seen],
        )

        is_tried[edges[tried]] = True
        passed = tried[world.exists[tried]]
        has_passed_edge[vertices[graph.degrees(passed) > 0]] = True

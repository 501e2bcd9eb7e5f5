"""Whether an adaptive algorithm's tests pass more often than their chances allow.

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

`rescoring.py` runs `CountCoins` on a row's trials, and asks the total for a sign of foresight.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from smbench.model.arrays import Bools, Floats
from smbench.problem.batches import NUMBER, Batches
from smbench.problem.truths.truth import realizations_of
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
        truth = store.problem(self.setting).truth
        graph = truth.graph
        realizations = realizations_of(truth)
        edge_outcomes, edge_chances = [], []
        vertex_outcomes, vertex_chances = [], []
        for trial, batches in self.batches.items():
            sizes = np.frombuffer(batches.sizes, NUMBER)
            ids = np.frombuffer(batches.ids, NUMBER)
            # A batch with a negative size checks vertices, and any other tests edges.
            is_edge = np.repeat(sizes > 0, np.abs(sizes))
            tested = np.unique(ids[is_edge])
            checked = ids[~is_edge]

            chances = truth.chances_in(self.stream, trial)
            present = realizations.present(self.stream, trial)
            seen_vertices = np.unique(np.concatenate([graph.u[tested], graph.v[tested], checked]))
            seen_edges = tested[present[graph.u[tested]] & present[graph.v[tested]]]

            edge_outcomes.append(realizations.edges(self.stream, trial)[seen_edges])
            edge_chances.append(chances.p_edge[seen_edges])
            vertex_outcomes.append(present[seen_vertices])
            vertex_chances.append(chances.p_vertex[seen_vertices])

        return SeenCoins(
            edges=CoinTotals.of(edge_outcomes, edge_chances),
            vertices=CoinTotals.of(vertex_outcomes, vertex_chances),
        )

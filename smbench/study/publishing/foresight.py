"""Whether an adaptive algorithm's tests pass more often than their chances allow, which is how foresight shows.

A trial tosses a coin for each vertex and each edge. An honest algorithm knows nothing of a coin before it first tests
the edge, or first tests or checks at the vertex. So each of those coins comes up with exactly its chance q, however
cleverly it was chosen. For any *tilt* t, the product of exp(t * outcome) / (1 - q + q * exp(t)) over such coins then
has the mean 1, and by Markov's inequality it exceeds 1 / a with a chance of at most a.

An edge's coin counts only if both its ends are there, as the test shows nothing of it otherwise.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from smbench.model.arrays import Bools, Floats
from smbench.problem.batches import NUMBER, Batches
from smbench.problem.truths.truth import realizations_of
from smbench.workers.store import Setting, Store

_TILTS = 2.0 ** np.arange(
    -10, 4
)  # a small one shows a slight excess in many coins, and a large one a gross one


class Coins(NamedTuple):
    """Sums over the coins of one kind that an algorithm has uncovered."""

    came_up: int
    expected: float
    log_products: Floats
    """For each tilt, the logarithm of the product."""

    @classmethod
    def of(cls, outcomes: list[Bools], chances: list[Floats]) -> "Coins":
        came_up = int(np.concatenate(outcomes).sum())
        values, counts = np.unique(np.concatenate(chances), return_counts=True)
        log_products = [
            tilt * came_up - counts @ np.log1p(values * np.expm1(tilt)) for tilt in _TILTS
        ]
        return cls(came_up, float(counts @ values), np.array(log_products))

    def joined(self, other: "Coins") -> "Coins":
        return Coins(
            self.came_up + other.came_up,
            self.expected + other.expected,
            self.log_products + other.log_products,
        )


class Uncovered(NamedTuple):
    edges: Coins
    vertices: Coins

    def joined(self, other: "Uncovered") -> "Uncovered":
        return Uncovered(self.edges.joined(other.edges), self.vertices.joined(other.vertices))

    def sign_of_foresight(self, false_alarm: float) -> str | None:
        """Say what is too lucky, if anything. For an honest algorithm the chance of that is below ``false_alarm``."""
        threshold = np.log(len(self) * len(_TILTS) / false_alarm)
        wordings = (
            "of its tests between vertices that were there passed",
            "of the vertices that it tried were there",
        )
        for coins, wording in zip(self, wordings, strict=True):
            if coins.log_products.max() > threshold:
                return f"{coins.came_up:,} {wording}, where their chances allow about {coins.expected:,.0f}"
        return None


@dataclass(frozen=True)
class Uncover:
    """Count the coins that the batches of some trials have uncovered. The batches must have been checked."""

    setting: Setting
    stream: int
    batches: dict[int, Batches]
    """By trial."""

    def run(self, store: Store) -> Uncovered:
        truth = store.problem(self.setting).truth
        graph, worlds = truth.graph, realizations_of(truth)
        passed, p_edge, were_there, p_vertex = [], [], [], []
        for trial, batches in self.batches.items():
            sizes, ids = np.frombuffer(batches.sizes, NUMBER), np.frombuffer(batches.ids, NUMBER)
            is_test = np.repeat(sizes > 0, np.abs(sizes))
            tests = np.unique(ids[is_test])
            tried = np.unique(np.concatenate([graph.u[tests], graph.v[tests], ids[~is_test]]))
            chances, present = (
                truth.chances_in(self.stream, trial),
                worlds.present(self.stream, trial),
            )
            telling = tests[present[graph.u[tests]] & present[graph.v[tests]]]
            passed.append(worlds.edges(self.stream, trial)[telling])
            p_edge.append(chances.p_edge[telling])
            were_there.append(present[tried])
            p_vertex.append(chances.p_vertex[tried])
        return Uncovered(Coins.of(passed, p_edge), Coins.of(were_there, p_vertex))

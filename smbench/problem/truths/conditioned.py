"""The truth after earlier tests. A failed test ties the fates of its ends together, as either may be the cause."""

import itertools

import numpy as np

from smbench.base.compiler import kernel
from smbench.base.errors import InputError
from smbench.kernels.matching.coins import make_coins
from smbench.kernels.matching.trials import Draw, tossed
from smbench.model.arrays import Bools, Floats, Ints
from smbench.model.graph import Graph
from smbench.problem.truths.evidence import Known, posterior_and_evidence, without_edges
from smbench.problem.truths.truth import FailureModel, State

_SWEEPS = 20
_MOST_IN_DOUBT = 16


class Conditioned(FailureModel):
    """Gibbs sampling, from a start at the vertices' own chances. A step draws both ends of one failed edge."""

    no_ceiling = "it bounds a first round, not one after outcomes"

    def __init__(self, graph: Graph, known: Known) -> None:
        graph = without_edges(graph, known.withdrawn)
        self.graph, self._law = posterior_and_evidence(
            graph, known.passed, known.failed, known.dropped, known.checked
        )
        self.evidence = (*self._law, known.given)
        prior, u, v, escape = self._law
        self._coins, self._doubtful = (
            make_coins(np.arange(graph.n), self.graph.p_vertex),
            (prior > 0) & (prior < 1),
        )
        tied = self._doubtful[u] & self._doubtful[v]
        self._u, self._v, self._escape = (
            u[tied].astype(np.int64),
            v[tied].astype(np.int64),
            escape[tied],
        )
        self._odds = prior / np.where(self._doubtful, 1 - prior, 1)
        for end, other in (u, v), (v, u):
            np.multiply.at(self._odds, end, np.where(prior[other] == 1, escape, 1))
        # By vertex, a row of its ties: their far ends and their escapes.
        ends, far = np.append(self._u, self._v), np.append(self._v, self._u)
        order = np.argsort(ends, kind="stable")
        self._first = np.searchsorted(ends[order], np.arange(graph.n + 1))
        self._far, self._far_escape = far[order], np.tile(self._escape, 2)[order]

    def draw(self, stream: int, trials: range, edges: Ints) -> Draw:
        present = tossed(self._coins, stream, trials)
        if len(self._u):
            ties = (
                self._u,
                self._v,
                self._escape,
                self._odds,
                self._first,
                self._far,
                self._far_escape,
            )
            for row, trial in zip(present, trials, strict=True):
                _sweep(
                    row,
                    np.random.default_rng([stream, trial]).random((_SWEEPS, len(self._u))),
                    *ties,
                )
        return Draw(present)

    def states(self) -> list[State]:
        """One for each way in which the doubtful ends of failed tests can be present."""
        prior, u, v, escape = self._law
        doubtful = np.intersect1d(np.append(u, v), np.flatnonzero(self._doubtful))
        if len(doubtful) > _MOST_IN_DOUBT:
            raise InputError(
                f"after these outcomes, {len(doubtful)} vertices in doubt are too many to enumerate"
            )
        states = []
        for present in itertools.product([0, 1], repeat=len(doubtful)):
            p_vertex = prior.copy()
            p_vertex[doubtful] = present
            mass = np.where(present, prior[doubtful], 1 - prior[doubtful]).prod()
            states.append(
                State(
                    mass * escape[p_vertex[u] * p_vertex[v] == 1].prod(),
                    p_vertex,
                    self.graph.p_edge,
                )
            )
        return states


@kernel
def _sweep(
    present: Bools,
    draws: Floats,
    u: Ints,
    v: Ints,
    escape: Floats,
    odds: Floats,
    first: Ints,
    far: Ints,
    far_escape: Floats,
) -> None:
    for sweep in range(len(draws)):
        for tie in range(len(u)):
            a, b = u[tie], v[tie]
            present[a] = present[b] = False  # so that their own tie is left out of the products
            only_a, only_b = odds[a], odds[b]
            for place in range(first[a], first[a + 1]):
                only_a *= far_escape[place] if present[far[place]] else 1.0
            for place in range(first[b], first[b + 1]):
                only_b *= far_escape[place] if present[far[place]] else 1.0
            both = only_a * only_b * escape[tie]
            draw = draws[sweep, tie] * (1 + only_a + only_b + both)
            present[a], present[b] = (
                draw < only_a + both,
                (only_a <= draw) & (draw < only_a + both + only_b),
            )

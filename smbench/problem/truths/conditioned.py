"""The truth after earlier rounds, in which who has dropped out is no longer independent.

Either end of a failed edge may be the cause, so if one is there, the other is less likely to be.
`Evidence`, in `evidence.py`, has the exact distribution. A vertex is *doubtful* if it is not known
whether it is there, and a *tie* is a failed edge between two doubtful vertices.

Each trial is drawn by Gibbs sampling. It starts with an independent coin for each vertex, at the
chance that `posterior` estimates for it. Each *sweep* then draws both ends of every tie anew, given
all other vertices. `Independent.after` makes this truth.
"""

import itertools
from typing import NamedTuple

import numpy as np

from smbench.base.compiler import kernel
from smbench.base.errors import InputError
from smbench.kernels.matching.coins import make_coins
from smbench.kernels.matching.trials import Draw, tossed
from smbench.model.arrays import Bools, Floats, Ints
from smbench.model.graph import Graph
from smbench.problem.truths.evidence import (
    EarlierOutcomes,
    Evidence,
    posterior_and_evidence,
    without_edges,
)
from smbench.problem.truths.truth import FailureModel, State

_SWEEPS = 20  # in each trial; more would come nearer to the exact distribution, and take longer
_MOST_IN_DOUBT = 16  # the most doubtful vertices for exact values, as each doubles the states


class _Ties(NamedTuple):
    """The ties, as `_gibbs_sweeps` takes them."""

    u: Ints
    v: Ints
    p_failure: Floats
    """By tie, the chance that it fails although both its ends are there."""
    odds: Floats
    """By doubtful vertex, its odds of being there, given its failed edges to certain vertices."""
    first: Ints
    """The ties of vertex x have the places from ``first[x]`` up to ``first[x + 1]``."""
    far_end: Ints
    """By place, the other end of the tie."""
    far_p_failure: Floats
    """By place, the tie's `p_failure`."""


class Conditioned(FailureModel):
    """Independent failures with the chances of ``graph``, given the outcomes ``known``."""

    no_ceiling = "it bounds a first round, not one after outcomes"

    def __init__(self, graph: Graph, known: EarlierOutcomes) -> None:
        graph = without_edges(graph, known.withdrawn)
        self.graph, self._distribution = posterior_and_evidence(
            graph, known.passed, known.failed, known.dropped, known.checked
        )
        self.evidence = (*self._distribution, known.given)
        self._coins = make_coins(np.arange(graph.n), self.graph.p_vertex)
        self._ties = _ties_of(self._distribution)

    def draw(self, stream: int, trials: range, edges: Ints) -> Draw:
        """Return who is present in each trial. The edges keep the chances of `graph`."""
        present = tossed(self._coins, stream, trials)
        tie_count = len(self._ties.u)
        if tie_count:
            for is_present, trial in zip(present, trials, strict=True):
                uniforms = np.random.default_rng([stream, trial]).random((_SWEEPS, tie_count))
                _gibbs_sweeps(is_present, uniforms, *self._ties)
        return Draw(present)

    def states(self) -> list[State]:
        """Return a state for each way in which the doubtful ends of failed edges can be present."""
        prior, u, v, p_failure = self._distribution
        doubtful = np.intersect1d(np.append(u, v), np.flatnonzero(_is_doubtful(prior)))
        if len(doubtful) > _MOST_IN_DOUBT:
            raise InputError(
                f"after these outcomes, {len(doubtful)} vertices in doubt are too many to enumerate"
            )

        states = []
        for present in itertools.product([0, 1], repeat=len(doubtful)):
            p_vertex = prior.copy()
            p_vertex[doubtful] = present
            prior_chance = np.where(present, prior[doubtful], 1 - prior[doubtful]).prod()
            has_both_ends = p_vertex[u] * p_vertex[v] == 1
            mass = prior_chance * p_failure[has_both_ends].prod()
            states.append(State(mass, p_vertex, self.graph.p_edge))
        return states


def _is_doubtful(prior: Floats) -> Bools:
    return (prior > 0) & (prior < 1)


def _ties_of(evidence: Evidence) -> _Ties:
    prior, u, v, p_failure = evidence
    is_doubtful = _is_doubtful(prior)

    # Only the odds of doubtful vertices are used. The others divide by 1, to avoid a 0.
    odds = prior / np.where(is_doubtful, 1 - prior, 1)
    # A failed edge to a vertex that is surely there lowers the odds of its other end for good.
    for end, other in (u, v), (v, u):
        np.multiply.at(odds, end, np.where(prior[other] == 1, p_failure, 1))

    is_tie = is_doubtful[u] & is_doubtful[v]
    tie_u = u[is_tie].astype(np.int64)
    tie_v = v[is_tie].astype(np.int64)
    tie_p_failure = p_failure[is_tie]

    # List each tie under both its ends.
    near_ends = np.append(tie_u, tie_v)
    far_ends = np.append(tie_v, tie_u)
    order = np.argsort(near_ends, kind="stable")
    return _Ties(
        u=tie_u,
        v=tie_v,
        p_failure=tie_p_failure,
        odds=odds,
        first=np.searchsorted(near_ends[order], np.arange(len(prior) + 1)),
        far_end=far_ends[order],
        far_p_failure=np.tile(tie_p_failure, 2)[order],
    )


@kernel
def _gibbs_sweeps(
    present: Bools,
    uniforms: Floats,
    u: Ints,
    v: Ints,
    p_failure: Floats,
    odds: Floats,
    first: Ints,
    far_end: Ints,
    far_p_failure: Floats,
) -> None:
    """Update who is ``present`` in one trial, with a uniform number for each sweep and tie.

    The other arguments are the fields of `_Ties`.
    """
    for sweep in range(len(uniforms)):
        for tie in range(len(u)):
            a, b = u[tie], v[tie]
            present[a] = present[b] = False  # so that their own tie is left out of the products

            # Find the chances of the four cases, relative to 1 for the case of neither end.
            only_a = odds[a]
            only_b = odds[b]
            for place in range(first[a], first[a + 1]):
                only_a *= far_p_failure[place] if present[far_end[place]] else 1.0
            for place in range(first[b], first[b + 1]):
                only_b *= far_p_failure[place] if present[far_end[place]] else 1.0
            both = only_a * only_b * p_failure[tie]

            # The cases lie along a line in this order: only a, both, only b, neither.
            point = uniforms[sweep, tie] * (1 + only_a + only_b + both)
            present[a] = point < only_a + both
            present[b] = (only_a <= point) & (point < only_a + both + only_b)

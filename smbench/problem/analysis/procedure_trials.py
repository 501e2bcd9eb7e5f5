"""Trying the paper's procedures on fresh trials, to see how near they come to a real matching.

Q is the set of edges that Algorithm 1 tests. In each trial, every procedure of `procedures.py`
builds a *fractional matching*, which gives each edge of Q a share. We note its weight, and whether
it *overloads* a vertex, whose edges' shares then add up to more than 1. `analysis.py` puts the
result into its summary.
"""

from typing import Any, NamedTuple

import numpy as np

from smbench.base.seeds import stream_of
from smbench.kernels.matching.trials import Realizations
from smbench.model.arrays import Bools, Floats
from smbench.problem.analysis.edge_classes import EdgeClasses, at_vertices
from smbench.problem.analysis.probabilities import Sampler
from smbench.problem.analysis.procedures import (
    crucial_procedure,
    non_crucial_procedure,
    weighted_crucial_procedure,
)
from smbench.problem.solvers.selection import maximum_matching
from smbench.problem.statistics.intervals import standard_error

_PROCEDURES = ("non_crucial", "crucial", "crucial_safe", "weighted_crucial")
_ROUNDING_FACTOR = 1 + 1e-9  # a number is above a bound only if it is above this times the bound


class _Trial(NamedTuple):
    """What one trial showed."""

    measures: Floats
    """A row for each of `_PROCEDURES`: its weight, highest load, and overloaded vertices."""
    matching: float
    """The weight of the best matching of the edges of Q that exist."""
    optimum: float
    """The same for all edges that exist."""


def try_procedures(
    sampler: Sampler, classes: EdgeClasses, frequency: Floats, epsilon: float, trials: int
) -> dict[str, Any]:
    """Return the entries "matching" and "procedures" of an analysis's summary.

    ``frequency`` is the share of Algorithm 1's rounds that matched each edge.
    """
    graph = classes.graph
    is_in_q = frequency > 0
    realizations = Realizations(graph)
    stream = stream_of(sampler.seed, "procedures")

    def run_trial(trial: int, rng: np.random.Generator) -> _Trial:
        is_present, edge_coins = realizations.coins(stream, trial)
        has_both_ends = is_present[graph.u] & is_present[graph.v]
        exists: Bools = edge_coins & has_both_ends

        # The paper's M_C is a random matching of the crucial edges. To draw it, keep the outcomes
        # of the vertices and the crucial edges, and toss the other edges anew. Then find the best
        # matching, and keep those of its edges that are crucial and in Q.
        new_coins = rng.random(graph.m) < graph.p_edge
        redrawn = np.where(classes.crucial, edge_coins, new_coins) & has_both_ends
        matched = sampler.matching(redrawn, rng)
        crucial_matching = matched[(classes.crucial & is_in_q)[matched]]

        x = non_crucial_procedure(classes, frequency, exists, epsilon)
        fractional_matchings = [
            x,
            crucial_procedure(classes, x, crucial_matching, epsilon, safe=False),
            crucial_procedure(classes, x, crucial_matching, epsilon, safe=True),
            weighted_crucial_procedure(classes, x, crucial_matching, epsilon),
        ]
        measures = []
        for shares in fractional_matchings:
            load = at_vertices(graph, shares)
            overloaded = (load > _ROUNDING_FACTOR).sum()
            measures.append([(graph.weight * shares).sum(), load.max(initial=0), overloaded])

        return _Trial(
            measures=np.array(measures),
            matching=maximum_matching(graph, np.flatnonzero(exists & is_in_q)).value,
            optimum=maximum_matching(graph, np.flatnonzero(exists)).value,
        )

    results = list(sampler.each_trial(run_trial, "procedures", trials))
    matchings, optima = np.array([(trial.matching, trial.optimum) for trial in results]).T
    # This is by procedure, measure and trial.
    by_procedure = np.array([trial.measures for trial in results]).transpose(1, 2, 0)

    procedures = {}
    for name, (weights, loads, overloaded) in zip(_PROCEDURES, by_procedure, strict=True):
        procedures[name] = {
            **_value_and_ratio(weights, optima),
            "max_load": float(loads.max()),
            "overloaded_vertices": float(overloaded.mean()),
            "trials_overloaded": int(np.count_nonzero(overloaded)),
            "trials_above_matching": int(np.count_nonzero(weights > matchings * _ROUNDING_FACTOR)),
        }
    matching = {
        **_value_and_ratio(matchings, optima),
        "queries": int(is_in_q.sum()),
        "max_degree": int(graph.degrees(np.flatnonzero(is_in_q)).max(initial=0)),
    }
    return {"matching": matching, "procedures": procedures}


def _value_and_ratio(weights: Floats, optima: Floats) -> dict[str, float | None]:
    ratio = float(weights.mean() / optima.mean()) if optima.any() else None
    return {"value": float(weights.mean()), "value_se": standard_error(weights), "ratio": ratio}

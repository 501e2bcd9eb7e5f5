"""Our adaptive algorithm: a few rounds, each planned as `sparsify --after` would, on what the others showed."""

import math
from dataclasses import replace
from typing import Annotated

import numpy as np
from annotated_types import Gt, Le

import smbench
from smbench_plugins.sparsifiers.common import Count, Edges, in_order, no_edges
from smbench_plugins.sparsifiers.marginal import grow

TRIALS, BATCHES = 64, 12  # behind one estimate; in all rounds together
# Powers of an edge's chance in its weight. The first is small, as a failed test costs a query but breaks no match. The
# second is for edges that are less likely than the better untested ones.
CAUTION, RELATIVE_CAUTION = 0.05, 0.3
LAST_RISK = 0.2  # with more failures than that, the last round goes by gains
HOPE, LAST_HOPE = 0.3, 0.15  # the share of its promise that an edge of an untested matching adds to its gain


def staged(
    graph: smbench.Graph,
    limits: smbench.Limits,
    rng: np.random.Generator,
    oracle: smbench.Oracle,
    *,
    rounds: Count = 3,
    effort: Annotated[float, Gt(0), Le(1000)] = 1.0,
) -> None:
    """Spend the budget in a few `rounds`, on the tests that add most, given who has probably dropped out.

    A round starts with a whole matching of what may exist, or on a tight budget leans to it. Time grows with `effort`.
    """
    tested, passed, budget = no_edges(), np.empty(0, np.bool_), limits.queries or graph.m
    for left in range(rounds, 0, -1):
        known = smbench.posterior(graph, tested[passed], tested[~passed])
        core = _best_expected_matching(known, replace(limits, spent=tuple(tested.tolist())), rng)
        failing = 1 - float(known.p_realized[core].mean()) if len(core) else 0.0
        # Each later round will need about as many tests as failed in the one before.
        need = sum(failing**later for later in range(left))
        extra, bonus = (budget - len(tested) - len(core) * need) / left, np.zeros(graph.m)
        if (limits.queries and extra < 0) or (left == 1 and failing > LAST_RISK):
            # Gains alone would take edges that block the matching, which later rounds could have completed.
            bonus[core] = (HOPE if left > 1 else LAST_HOPE) * (known.weight * known.p_realized)[core]
            core, extra = no_edges(), (budget - len(tested)) / need
        spent = np.append(tested, core)
        queries = limits.queries and max(1, len(spent) + math.ceil(extra))
        degree = limits.degree and (limits.degree if limits.queries else max(1, limits.degree - left + 1))
        share = smbench.Limits(degree, queries, spent=tuple(spent.tolist()))
        grown = grow(known, share, rng, math.ceil(TRIALS * effort), math.ceil(BATCHES / rounds), bonus)
        batch = np.append(core, grown)
        tested, passed = np.append(tested, batch), np.append(passed, oracle.test(batch))
        if len(tested) == budget:
            return


def _best_expected_matching(known: smbench.Graph, limits: smbench.Limits, rng: np.random.Generator) -> Edges:
    """Gains see one edge at a time, but a matching also finds the paths that need several new ones."""
    chance, untested = known.p_realized, limits.fitting(known, [])
    possible = chance[untested][chance[untested] > 0]
    good = np.quantile(possible, 0.9) if len(possible) else 1.0
    # Under a low degree limit a failure may leave a vertex without tests; at degree 1 this is the expected weight.
    caution = max(CAUTION, limits.degree**-2 if limits.degree else 0)
    weight = known.weight * chance**caution * np.minimum(chance / good, 1) ** RELATIVE_CAUTION
    best = smbench.maximum_matching(known, np.concatenate([limits.settled, untested]), rng=rng, weight=weight, gap=0.02)
    return limits.take(known, in_order(known, best, rng))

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
CAUTION = 0.25  # the power of an edge's chance in its weight: a failed test costs a query, but breaks no match
LAST_RISK = 0.2  # with more failures than that, the last round goes by gains alone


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

    While the budget allows, a round starts with a whole matching of what may exist. Time grows with `effort`.
    """
    tested, passed = no_edges(), np.empty(0, np.bool_)
    for left in range(rounds, 0, -1):
        known = smbench.posterior(graph, tested[passed], tested[~passed])
        core = _hopeful_matching(known, replace(limits, spent=tuple(tested.tolist())), rng)
        failing = 1 - float(known.p_realized[core].mean()) if len(core) else 0.0
        # Each later round will need about as many tests as failed in the one before.
        spare = (limits.queries or graph.m) - len(tested) - len(core) * sum(failing**later for later in range(left))
        if spare < 0 or (left == 1 and failing > LAST_RISK):
            core, spare = no_edges(), (limits.queries or graph.m) - len(tested)
        spent = np.append(tested, core)
        queries = limits.queries and max(1, len(spent) + math.ceil(spare / left))
        degree = limits.degree and (limits.degree if limits.queries else max(1, limits.degree - left + 1))
        share = smbench.Limits(degree, queries, spent=tuple(spent.tolist()))
        batch = np.append(core, grow(known, share, rng, math.ceil(TRIALS * effort), math.ceil(BATCHES / rounds)))
        tested, passed = np.append(tested, batch), np.append(passed, oracle.test(batch))
        if len(tested) == (limits.queries or graph.m):
            return


def _hopeful_matching(known: smbench.Graph, limits: smbench.Limits, rng: np.random.Generator) -> Edges:
    """Gains see one edge at a time, but a matching also finds the paths that need several new ones."""
    edges = np.concatenate([limits.settled, limits.fitting(known, [])])
    best = smbench.maximum_matching(known, edges, rng=rng, weight=known.weight * known.p_realized**CAUTION, gap=0.02)
    return limits.take(known, in_order(known, best, rng))

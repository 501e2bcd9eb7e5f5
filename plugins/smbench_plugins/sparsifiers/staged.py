"""Our adaptive algorithm: a few rounds, each planned as `sparsify --after` would, on what the others showed."""

import math
from typing import Annotated

import numpy as np
from annotated_types import Gt, Le

import smbench
from smbench_plugins.sparsifiers.common import Count, no_edges
from smbench_plugins.sparsifiers.marginal import grow

TRIALS, BATCHES = 64, 12  # behind one estimate; in all rounds together


def staged(
    graph: smbench.Graph,
    limits: smbench.Limits,
    rng: np.random.Generator,
    oracle: smbench.Oracle,
    *,
    rounds: Count = 3,
    effort: Annotated[float, Gt(0), Le(1000)] = 1.0,
) -> None:
    """Spend the budget in `rounds` equal shares, each on the tests that add most, given who has probably dropped out.

    A degree limit rises to its full size over the rounds. Time grows in proportion to `effort`.
    """
    tested, passed = no_edges(), np.empty(0, np.bool_)
    for left in range(rounds, 0, -1):
        known = smbench.posterior(graph, tested[passed], tested[~passed])
        queries = limits.queries and len(tested) + math.ceil((limits.queries - len(tested)) / left)
        degree = limits.degree and math.ceil(limits.degree * (rounds - left + 1) / rounds)
        share = smbench.Limits(limits.degree if limits.queries else degree, queries, spent=tuple(tested.tolist()))
        batch = grow(known, share, rng, math.ceil(TRIALS * effort), math.ceil(BATCHES / rounds))
        tested, passed = np.append(tested, batch), np.append(passed, oracle.test(batch))
        if len(tested) == (limits.queries or graph.m):
            return

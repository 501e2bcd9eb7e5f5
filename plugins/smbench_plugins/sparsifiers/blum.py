"""The procedure of the experiments in Blum et al., Ignorance is Almost Bliss (EC 2015), section 7."""

import itertools
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

import smbench
from smbench_plugins.sparsifiers.common import Edges, in_order, no_edges

PATIENCE = 10  # rounds with no new test, after which none is expected


def blum(
    graph: smbench.Graph,
    limits: smbench.Limits,
    rng: np.random.Generator,
    *,
    rounds: Annotated[int, Ge(0)] | None = None,
    gap: Annotated[float, Ge(0), Le(0.5)] = 0.005,
) -> Edges:
    """Each round, test the best exchanges by expected weight, and bar those exchanges, not their arcs, from later ones.

    The rounds are `rounds` or the degree limit; with neither, it goes on until the queries are spent. A pool's packings
    are within `gap` of the best.
    """
    chosen, barred, idle = no_edges(), list[Edges](), 0
    rounds = limits.degree if rounds is None else rounds
    for _ in itertools.count() if rounds is None else range(rounds):
        allowed = np.concatenate([chosen, limits.fitting(graph, chosen)])
        best = smbench.maximum_matching(
            graph, allowed, rng=rng, expected=True, without=barred, gap=gap
        )
        barred += best.exchanges or [best.edges]
        grown = limits.take(graph, in_order(graph, best, rng), after=chosen)
        chosen, idle = grown, 0 if len(grown) > len(chosen) else idle + 1
        if (
            not len(best.edges)
            or len(chosen) == limits.queries
            or (rounds is None and idle == PATIENCE)
        ):
            break
    return chosen

"""`blum`: test the best matching by expected weight, then the best of other exchanges, and so on.

An *exchange* is what is matched as a whole: an edge, or in a pool a cycle or a chain. Each *round*
adds one best matching to the plan, and no exchange is chosen twice. An exchange's arcs may serve
again in other exchanges, where they need no new test. On a two-way graph this is `iterated` by
expected weight.

Source: the experiments in section 7 of Blum et al., Ignorance is Almost Bliss (EC 2015).
"""

from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

import smbench
from smbench_plugins.sparsifiers.common import Edges, each_round, no_edges
from smbench_plugins.sparsifiers.ordering import best_edges_first

MAX_IDLE_ROUNDS = 10
"""If nothing sets the number of rounds, it stops after this many in a row that add no test."""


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
    """  # noqa: E501
    if rounds is None:
        rounds = limits.degree

    chosen = no_edges()
    barred: list[Edges] = []
    idle_rounds = 0
    for _ in each_round(rounds):
        # The chosen edges may serve again, beside those that the limits would still allow.
        allowed = np.concatenate([chosen, limits.fitting(graph, chosen)])
        matching = smbench.maximum_matching(
            graph, allowed, rng=rng, expected=True, without=barred, gap=gap
        )
        # The matching of a two-way graph lists no exchanges, and there its edges are barred.
        barred += matching.exchanges or [matching.edges]

        size_before = len(chosen)
        chosen = limits.take(graph, best_edges_first(graph, matching, rng), after=chosen)
        idle_rounds = 0 if len(chosen) > size_before else idle_rounds + 1

        is_full = len(chosen) == limits.queries
        has_stalled = rounds is None and idle_rounds == MAX_IDLE_ROUNDS
        if not len(matching.edges) or is_full or has_stalled:
            break
    return chosen

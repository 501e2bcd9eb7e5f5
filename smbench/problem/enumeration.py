"""The exact expected weight of the best matching, for every subset of a few edges at once.

A table has an entry for each subset, whose index has a bit for each edge. It starts with the weight
of each subset's best matching. Each edge and each vertex then has a *coin*, which says whether it
exists. To take the mean over one coin, mix each entry with that of the same subset without the
edges that the coin can remove. After all coins, that is the expected weight. This takes O((n + m)
2^m) time for each *state* of the truth. A state is one set of independent chances, and the truth
picks one at random, in proportion to its ``mass``.

`Problem` uses it for the optimum, and for plans under the default rules. `outcomes.py` serves other
rules.
"""

from collections.abc import Sequence

import numpy as np

from smbench.base.errors import InputError
from smbench.model.arrays import Floats, Ints
from smbench.problem.solvers.solver import Solver, incidence
from smbench.problem.truths.truth import FailureModel, State

MAX_EXACT_EDGES = 22
_MOST_VALUES = 2**30  # the most subsets times states


def check_enumerable(truth: FailureModel, edges: int) -> Sequence[State]:
    """Return the truth's states, or raise `InputError` if this many edges cannot be enumerated."""
    if edges > MAX_EXACT_EDGES:
        raise InputError(
            f"exact enumeration takes up to {MAX_EXACT_EDGES} edges, "
            f"and {truth.graph.name} has {edges:,}"
        )
    states = truth.states()
    if states is None:
        raise InputError(
            "this truth has no finite list of states, so it cannot be enumerated; drop --exact"
        )
    if len(states) << edges > _MOST_VALUES:
        raise InputError(
            f"{edges} edges in {len(states):,} states of the vertices are too many to enumerate"
        )
    return states


def expected_subset_values(solver: Solver, truth: FailureModel, edges: Ints) -> Floats:
    """Return the expected weight of the best matching of each subset of ``edges``."""
    states = check_enumerable(truth, len(edges))
    # By vertex, an integer with a bit for each of its edges.
    edges_at = incidence(solver.graph, edges)
    best = solver.subset_values(edges)
    subsets = np.arange(1 << len(edges), dtype=np.int32)

    total = np.zeros(len(best))
    p_edge = None
    over_edge_coins = best
    for state in states:
        if state.p_edge is not p_edge:  # many states may share these chances
            p_edge = state.p_edge
            over_edge_coins = _mean_over_edge_coins(best, p_edge[edges])

        # The vertices that are surely absent take one step together.
        of_absent = (bits for vertex, bits in edges_at.items() if state.p_vertex[vertex] == 0)
        lost_edges = np.bitwise_or.reduce([0, *of_absent])
        value = over_edge_coins[subsets & ~lost_edges]

        for vertex, bits in edges_at.items():
            chance = state.p_vertex[vertex]
            if 0 < chance < 1:
                value = chance * value + (1 - chance) * value[subsets & ~bits]
        total += state.mass * value
    return total / sum(state.mass for state in states)


def _mean_over_edge_coins(best: Floats, chances: Floats) -> Floats:
    """Return the table of expected weights if only edges fail, from that of the best matchings."""
    value = best.copy()  # the caller needs `best` again for other states
    for bit, chance in enumerate(chances):
        # In this view, the middle index says whether a subset holds the edge.
        halves = value.reshape(-1, 2, 1 << bit)
        halves[:, 1] = chance * halves[:, 1] + (1 - chance) * halves[:, 0]
    return value

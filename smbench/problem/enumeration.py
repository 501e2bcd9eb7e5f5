"""Exact expected values, from tables that are indexed by subsets of the edges, as bits. O((n + m) 2^m)."""

from collections.abc import Sequence

import numpy as np

from smbench.base.errors import InputError
from smbench.model.arrays import Floats, Ints
from smbench.problem.solvers.solver import Solver, incidence
from smbench.problem.truths.truth import FailureModel, State

MAX_EXACT_EDGES = 22
_MOST_VALUES = 2**30  # subsets times states


def check_enumerable(truth: FailureModel, edges: int) -> Sequence[State]:
    """Return the truth's states."""
    if edges > MAX_EXACT_EDGES:
        raise InputError(
            f"exact enumeration takes up to {MAX_EXACT_EDGES} edges, and {truth.graph.name} has {edges:,}"
        )
    if (states := truth.states()) is None:
        raise InputError(
            "this truth has no finite list of states, so it cannot be enumerated; drop --exact"
        )
    if len(states) << edges > _MOST_VALUES:
        raise InputError(
            f"{edges} edges in {len(states):,} states of the vertices are too many to enumerate"
        )
    return states


def expected_subset_values(solver: Solver, truth: FailureModel, edges: Ints) -> Floats:
    """Start from each subset's best matching, and take its mean over each coin in turn."""
    states, incident = check_enumerable(truth, len(edges)), incidence(solver.graph, edges)
    best, subsets = solver.subset_values(edges), np.arange(1 << len(edges), dtype=np.int32)
    total, p_edge, over_edges = np.zeros(len(best)), None, best
    for state in states:
        if state.p_edge is not p_edge:  # many states may share it
            p_edge, over_edges = state.p_edge, _over_edge_coins(best, state.p_edge[edges])
        absent = np.bitwise_or.reduce(
            [0, *(own for vertex, own in incident.items() if state.p_vertex[vertex] == 0)]
        )
        value = over_edges[subsets & ~absent]
        for vertex, own in incident.items():
            if 0 < (chance := state.p_vertex[vertex]) < 1:
                value = chance * value + (1 - chance) * value[subsets & ~own]
        total += state.mass * value
    return total / sum(state.mass for state in states)


def _over_edge_coins(best: Floats, chances: Floats) -> Floats:
    value = best.copy()
    for bit, chance in enumerate(chances):
        halves = value.reshape(-1, 2, 1 << bit)
        halves[:, 1] = chance * halves[:, 1] + (1 - chance) * halves[:, 0]
    return value

"""The best query-commit policy of all, on a tiny graph.

A state says of each edge whether it is untested, has passed or has failed: the digits 0, 1 and 2 of a number in base 3.
"""

import numpy as np
from numpy.typing import NDArray

import smbench
from smbench_plugins.sparsifiers.common import Bools, Edges, Floats, kept_between_trials
from smbench_plugins.sparsifiers.spending import fitting_subsets

MOST_EDGES = 15
UNTESTED, PASSED, FAILED = 0, 1, 2
STOP = -1


def commit_best(
    graph: smbench.Graph, limits: smbench.Limits, rng: np.random.Generator, oracle: smbench.Oracle
) -> None:
    """The policy of the highest expected matching, by dynamic programming over all outcomes. Up to 15 edges."""
    policy, state = _policy(graph, limits), 0
    while (edge := int(policy[state])) != STOP:
        state += 3**edge * (PASSED if oracle.test([edge])[0] else FAILED)


def check(graph: smbench.Graph, limits: smbench.Limits) -> None:
    if graph.m > MOST_EDGES:
        raise smbench.InputError(
            f"it tries all outcomes of up to {MOST_EDGES} edges, and {graph.name} has {graph.m:,}"
        )


@kept_between_trials
def _policy(graph: smbench.Graph, limits: smbench.Limits) -> NDArray[np.int8]:
    """By state, the edge to test next."""
    check(graph, limits)
    vertices, ends = np.unique(np.append(graph.u, graph.v), return_inverse=True)
    u, v = ends[: graph.m], ends[graph.m :]
    chances = _chances(u, v, graph.p_edge.copy(), graph.p_vertex[vertices])
    return _best_tests(u, v, graph.weight.copy(), chances, fitting_subsets(graph, limits))


@smbench.compiled
def _chances(u: Edges, v: Edges, p_edge: Floats, p_vertex: Floats) -> Floats:
    """Of each state's outcomes. Those with a failed edge are those without its test, less those in which it passes."""
    chance, m = np.ones(3 ** len(u)), len(u)
    for state in range(len(chance)):
        place, present = 1, 0
        for edge in range(m):
            digit = state // place % 3
            if digit == FAILED:
                chance[state] = (
                    chance[state - FAILED * place] - chance[state - (FAILED - PASSED) * place]
                )
                break
            if digit == PASSED:
                chance[state] *= p_edge[edge]
                for end in u[edge], v[edge]:
                    chance[state] *= 1.0 if present >> end & 1 else p_vertex[end]
                    present |= 1 << end
            place *= 3
    return chance


@smbench.compiled
def _best_tests(
    u: Edges, v: Edges, weight: Floats, chance: Floats, fits: Bools
) -> NDArray[np.int8]:
    """A test only raises the state, so go down. A state's worth is its chance times what it can still gain."""
    m, policy, worth = len(u), np.full(len(chance), STOP, np.int8), np.zeros(len(chance))
    digits, is_matched = np.full(m, FAILED), np.empty(2 * m, np.bool_)
    for state in range(len(chance) - 1, -1, -1):
        is_matched[:], tested = False, 0
        for edge in range(m):
            is_matched[u[edge]] |= digits[edge] == PASSED
            is_matched[v[edge]] |= digits[edge] == PASSED
            tested |= int(digits[edge] != UNTESTED) << edge
        place = 1
        for edge in range(m):
            if (
                digits[edge] == UNTESTED
                and fits[tested | 1 << edge]
                and not is_matched[u[edge]] | is_matched[v[edge]]
            ):
                passed, failed = state + PASSED * place, state + FAILED * place
                gain = chance[passed] * weight[edge]
                if gain > 0 and gain + worth[passed] + worth[failed] > worth[state]:
                    worth[state], policy[state] = gain + worth[passed] + worth[failed], edge
            place *= 3
        for edge in range(m):  # count down
            digits[edge] = (digits[edge] + 2) % 3
            if digits[edge] != FAILED:
                break
    return policy

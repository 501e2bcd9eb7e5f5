"""`commit-best`: the best way to test under the rules `commit`, found exactly on a tiny graph.

Under those rules, also called *query-commit*, an edge that passes its test is matched at once.
smbench makes that matching from the oracle's record of the tests, so the algorithm returns nothing.

A *state* says of each edge whether it is untested, has passed or has failed. It is stored as a
number in base 3, whose digit for edge e has the place value 3**e. A *policy* gives the next test in
each state.

A test turns a digit 0 into 1 or 2, so it always leads to a higher state. The best policy can thus
be filled in from the highest state down, by dynamic programming. It is a yardstick for the other
query-commit algorithms.
"""

import numpy as np
from numpy.typing import NDArray

import smbench
from smbench_plugins.sparsifiers.common import Bools, Floats, Ints
from smbench_plugins.sparsifiers.spending import fitting_subsets
from smbench_plugins.sparsifiers.trial_cache import cached_between_trials

MOST_EDGES = 15
"""Each table has an entry for each of the 3**m states, which is 14 million at this size."""

# The digits of a state.
UNTESTED = 0
PASSED = 1
FAILED = 2

STOP = -1
"""In a policy: no further test gains anything."""


def commit_best(
    graph: smbench.Graph, limits: smbench.Limits, rng: np.random.Generator, oracle: smbench.Oracle
) -> None:
    """The policy of the highest expected matching, by dynamic programming over all outcomes. Up to 15 edges."""  # noqa: E501
    policy = _policy(graph, limits)
    state = 0
    while (edge := int(policy[state])) != STOP:
        outcome = PASSED if oracle.test([edge])[0] else FAILED
        state += 3**edge * outcome


def check(graph: smbench.Graph, limits: smbench.Limits) -> None:
    """Raise `InputError` if the graph has too many edges. smbench asks before any work."""
    if graph.m > MOST_EDGES:
        raise smbench.InputError(
            f"it tries all outcomes of up to {MOST_EDGES} edges, and {graph.name} has {graph.m:,}"
        )


@cached_between_trials
def _policy(graph: smbench.Graph, limits: smbench.Limits) -> NDArray[np.int8]:
    """Return for each state the edge to test next, or `STOP`.

    The cache keeps the last policy in this process, until the graph, its costs or the limits
    change. So the trials do not each work it out anew.
    """
    check(graph, limits)

    # Number only the vertices that have edges, so that a set of them fits in one integer's bits.
    # `ends` has the new numbers of all edges' first ends, and then those of their second ends.
    vertices, ends = np.unique(np.append(graph.u, graph.v), return_inverse=True)
    u, v = ends[: graph.m], ends[graph.m :]

    # A graph's arrays are read-only, and may store one number for all edges. The copies are plain
    # arrays, so numba needs only one compiled version of each function.
    chance = _state_chances(u, v, graph.p_edge.copy(), graph.p_vertex[vertices])
    return _best_tests(u, v, graph.weight.copy(), chance, fitting_subsets(graph, limits))


@smbench.compiled
def _state_chances(u: Ints, v: Ints, p_edge: Floats, p_vertex: Floats) -> Floats:
    """Return for each state the chance that its tests come out as it says.

    If no edge has failed, that is the product of the chances of the passed edges and their ends. An
    end that several of those edges share counts only once. If an edge has failed, it is the chance
    of the state with that edge untested, less that of the state with that edge passed. Both are
    lower states, so their chances are known already.
    """
    m = len(u)
    chance = np.ones(3**m)
    for state in range(len(chance)):
        place = 1  # the place value of the edge's digit
        counted_ends = 0  # a bit for each vertex whose chance is in the product
        for edge in range(m):
            digit = state // place % 3
            if digit == FAILED:
                if_untested = state - FAILED * place
                if_passed = if_untested + PASSED * place
                # This replaces the product so far, as those two states cover all other edges.
                chance[state] = chance[if_untested] - chance[if_passed]
                break
            if digit == PASSED:
                chance[state] *= p_edge[edge]
                for end in u[edge], v[edge]:
                    is_counted = (counted_ends >> end) & 1
                    chance[state] *= 1.0 if is_counted else p_vertex[end]
                    counted_ends |= 1 << end
            place *= 3
    return chance


@smbench.compiled
def _best_tests(u: Ints, v: Ints, weight: Floats, chance: Floats, fits: Bools) -> NDArray[np.int8]:
    """Return the best policy, given each state's ``chance``.

    ``fits`` says for each set of edges whether the limits allow testing them all. A set's index has
    a bit for each edge.

    A state's *worth* is its chance times the weight that it can still expect to gain. Scaled like
    that, the worths of a test's two outcomes simply add up.
    """
    m = len(u)
    policy = np.full(len(chance), STOP, np.int8)
    worth = np.zeros(len(chance))
    digits = np.full(m, FAILED)  # those of the current state
    is_matched = np.empty(2 * m, np.bool_)  # by vertex; m edges have at most 2m different ends

    for state in range(len(chance) - 1, -1, -1):
        is_matched[:] = False
        tested = 0  # a bit for each edge, as in the index of `fits`
        for edge in range(m):
            is_matched[u[edge]] |= digits[edge] == PASSED
            is_matched[v[edge]] |= digits[edge] == PASSED
            is_tested = digits[edge] != UNTESTED
            tested |= int(is_tested) << edge

        place = 1
        for edge in range(m):
            is_new_and_fits = digits[edge] == UNTESTED and fits[tested | (1 << edge)]
            if is_new_and_fits and not (is_matched[u[edge]] | is_matched[v[edge]]):
                if_passed = state + PASSED * place
                if_failed = state + FAILED * place
                gain = chance[if_passed] * weight[edge]
                if gain > 0:  # an edge that weighs nothing, or cannot pass, is never tested
                    worth_if_tested = gain + worth[if_passed] + worth[if_failed]
                    if worth_if_tested > worth[state]:  # so a tie goes to the lowest edge id
                        worth[state] = worth_if_tested
                        policy[state] = edge
            place *= 3

        # Step to the digits of the next lower state. To add 2 modulo 3 is to subtract 1, except
        # that a 0 becomes a 2, and must then borrow from the next digit.
        for edge in range(m):
            digits[edge] = (digits[edge] + 2) % 3
            if digits[edge] != FAILED:
                break
    return policy

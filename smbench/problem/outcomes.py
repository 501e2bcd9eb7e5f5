"""Exact expected values under any rules, as sums over all outcomes of a few tests.

An *outcome* says which of the tests pass, and is an integer with a bit for each test. A *world*
says which of all the graph's edges exist. A *state* is one set of independent chances, and a truth
is a mixture of states, each in proportion to its ``mass``. A *payoff* is a weight that is matched
if some edges all exist. A *realization* is a world, together with who is present if vertices can be
checked.

`Problem` calls `value_over_outcomes` for a plan, unless the quicker `enumeration.py` applies. The
workers call `distinct_courses` for an adaptive algorithm, whose tests depend on the outcomes.
"""

import functools
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from smbench.base.errors import InputError
from smbench.model.arrays import Bools, Floats, Ints
from smbench.model.graph import Graph
from smbench.problem.enumeration import check_enumerable
from smbench.problem.rules.rules import ProblemView, Ruleset
from smbench.problem.solvers.solver import Payoff, incidence
from smbench.problem.truths.truth import FailureModel, State

Result = TypeVar("Result")

MOST_TESTS = 16
"""The most edges of a graph for these sums, in which each outcome needs a matching of its own."""
MOST_COINS = 22
"""The most edges and vertices together, where vertices can be checked too."""


def value_over_outcomes(
    problem: ProblemView, rules: Ruleset, states: Sequence[State], tests: Ints
) -> float:
    """Return the exact expected weight that the rules match after these tests.

    The graph may be of any size, because an untested edge only multiplies a term by its chance.
    """
    graph = problem.graph
    possible_outcomes = np.flatnonzero(_mixed_chances(graph, states, tests)).tolist()

    outcomes_of_payoff = defaultdict[Payoff, list[int]](list)
    for outcome in possible_outcomes:
        proposal = rules.propose(problem, tests, _as_mask(outcome, len(tests)), None)
        for payoff in problem.solver.payoffs(proposal):
            outcomes_of_payoff[payoff].append(outcome)

    total = sum(
        state.mass * _value_in_state(graph, state, tests, outcomes_of_payoff) for state in states
    )
    return float(total / sum(state.mass for state in states))


def _value_in_state(
    graph: Graph, state: State, tests: Ints, outcomes_of_payoff: dict[Payoff, list[int]]
) -> float:
    """Return the expected matched weight in one state, given the outcomes that propose each payoff.

    A payoff is earned if its vertices are there, its untested edges work, and the outcome is one
    that proposes it and in which its tested edges passed. The outcomes depend on the vertices, so
    their chances are taken given that those vertices are there.
    """
    bit_of = {test: 1 << bit for bit, test in enumerate(tests.tolist())}
    may_drop_out = {vertex for vertex in incidence(graph, tests) if state.p_vertex[vertex] < 1}
    chances_given_present = functools.cache(functools.partial(_chances, graph, state, tests))

    total = 0.0
    for payoff, proposing in outcomes_of_payoff.items():
        vertices = {int(end[edge]) for edge in payoff.edges for end in (graph.u, graph.v)}
        untested = [edge for edge in payoff.edges if edge not in bit_of]
        must_pass = sum(bit_of.get(edge, 0) for edge in payoff.edges)

        outcomes = np.array(proposing)
        outcomes = outcomes[(outcomes & must_pass) == must_pass]
        p_outcomes = chances_given_present(frozenset(vertices & may_drop_out))[outcomes].sum()
        p_untested = state.p_edge[untested].prod()
        p_vertices = state.p_vertex[list(vertices)].prod()
        total += payoff.weight * p_outcomes * p_untested * p_vertices
    return total


@dataclass(frozen=True)
class Course(Generic[Result]):
    """One way in which an adaptive algorithm's trial can go: its tests, and their answers."""

    tests: Ints
    outcomes: Bools
    """Whether each test passed."""
    realizations: Ints
    """Those in which the trial goes this way, each as an integer with a bit for every edge."""
    chances: Floats
    """The chance of each of those realizations."""
    result: Result
    """Whatever else the caller kept of the trial."""

    @property
    def chance(self) -> float:
        """The chance that the trial goes this way."""
        return float(self.chances.sum())

    def mean_value(self, problem: ProblemView, rules: Ruleset) -> float:
        """Return the expected weight that is matched, given that the trial went this way."""
        proposal = rules.propose(problem, self.tests, self.outcomes, None)
        value = 0.0
        for edges, weight in problem.solver.payoffs(proposal):
            needed = _as_bits(edges)
            all_exist = (self.realizations & needed) == needed
            value += weight * self.chances[all_exist].sum()
        return value / self.chance


def distinct_courses(
    graph: Graph,
    states: Sequence[State],
    play: Callable[[Bools, Bools | None], tuple[Ints, Ints, Result]],
    *,
    checks: bool,
) -> Iterator[Course[Result]]:
    """Yield each course that an adaptive algorithm can take, in a fixed order.

    ``play`` runs the algorithm in one realization. It gets the world and who is present, and
    returns the edges tested, the vertices checked, and a result to keep. All realizations that
    agree on those edges and vertices take the same course, so only one of them is played.

    Who is present is None without ``checks``, and also if the graph is too large to enumerate that.
    """
    can_check = checks and graph.m + graph.n <= MOST_COINS
    vertex_bits = graph.n if can_check else 0  # they follow the bits of the edges
    chances = _mixed_chances(graph, states, np.arange(graph.m), vertex_bits)

    remaining = np.flatnonzero(chances)
    while len(remaining):
        played = remaining[0]
        world, present = np.split(_as_mask(int(played), graph.m + vertex_bits), [graph.m])
        tests, checked, result = play(world, present if vertex_bits else None)

        asked = _as_bits([*tests.tolist(), *(graph.m + checked).tolist()])
        # The XOR has a bit wherever a realization differs from the one that was played.
        agrees = ((remaining ^ played) & asked) == 0
        alike = remaining[agrees]
        remaining = remaining[~agrees]
        yield Course(tests, world[tests], alike, chances[alike], result)


def all_worlds(truth: FailureModel) -> list[tuple[float, Bools]]:
    """Return each world that is possible, as its chance and its mask of existing edges."""
    graph = truth.graph
    if graph.m > MOST_TESTS:
        raise InputError(
            f"exact enumeration takes up to {MOST_TESTS} edges here, "
            f"and {graph.name} has {graph.m:,}"
        )
    chances = _mixed_chances(graph, check_enumerable(truth, graph.m), np.arange(graph.m))
    possible = np.flatnonzero(chances).tolist()
    return [(float(chances[world]), _as_mask(world, graph.m)) for world in possible]


def _as_mask(bits: int, length: int) -> Bools:
    return np.asarray(((bits >> np.arange(length)) & 1) == 1)


def _as_bits(places: Sequence[int]) -> int:
    return sum(1 << place for place in places)


def _mixed_chances(
    graph: Graph, states: Sequence[State], tests: Ints, vertex_bits: int = 0
) -> Floats:
    """Return the chance of each outcome, over all states. The arguments are as in `_chances`."""
    total = sum(
        state.mass * _chances(graph, state, tests, frozenset(), vertex_bits) for state in states
    )
    return np.asarray(total / sum(state.mass for state in states))


def _chances(
    graph: Graph, state: State, tests: Ints, present: frozenset[int], vertex_bits: int = 0
) -> Floats:
    """Return the chance of each outcome in one state, given that some vertices are ``present``.

    The first ``vertex_bits`` vertices have a further bit each, which says that they are there. Such
    a bit acts as a test that fails only if its vertex drops out.
    """
    # First let no vertex drop out. Each bit doubles the table.
    chances = np.ones(1)
    for chance in [*state.p_edge[tests], *[1] * vertex_bits]:
        chances = np.concatenate([(1 - chance) * chances, chance * chances])

    # By vertex, an integer with a bit for each of its tests.
    bits_at = incidence(graph, tests)
    for vertex in range(vertex_bits):
        bits_at[vertex] = bits_at.get(vertex, 0) | (1 << (len(tests) + vertex))

    # A vertex that drops out turns each outcome into that without the vertex's bits.
    outcomes = np.arange(len(chances))
    for vertex, bits in bits_at.items():
        chance = state.p_vertex[vertex]
        if vertex not in present and chance < 1:
            if_absent = np.bincount(outcomes & ~bits, chances, len(chances))
            chances = chance * chances + (1 - chance) * if_absent
    return chances

"""Exact values under any rules, as sums over the outcomes of a few tests. An outcome has a bit for each test."""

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
from smbench.problem.rules.rules import Parts, Ruleset
from smbench.problem.solvers.solver import Stake, incidence
from smbench.problem.truths.truth import FailureModel, State

Result = TypeVar("Result")

MOST_TESTS = 16
MOST_COINS = 22  # edges and vertices, where vertices can be checked too


def value_over_outcomes(
    problem: Parts, rules: Ruleset, states: Sequence[State], tests: Ints
) -> float:
    """The graph may be of any size, as an edge that was not tested only multiplies by its chance."""
    graph, proposed_in = problem.graph, defaultdict[Stake, list[int]](list)
    for outcome in np.flatnonzero(_mixed_chances(graph, states, tests)).tolist():
        for stake in problem.solver.stakes(
            rules.propose(problem, tests, _bits(outcome, len(tests)), None)
        ):
            proposed_in[stake].append(outcome)
    total = sum(state.mass * _value_in(graph, state, tests, proposed_in) for state in states)
    return float(total / sum(state.mass for state in states))


def _value_in(
    graph: Graph, state: State, tests: Ints, proposed_in: dict[Stake, list[int]]
) -> float:
    bit_of, total = {test: 1 << bit for bit, test in enumerate(tests.tolist())}, 0.0
    doubtful = {vertex for vertex in incidence(graph, tests) if state.p_vertex[vertex] < 1}
    chances_given = functools.cache(functools.partial(_chances, graph, state, tests))
    for stake, listed in proposed_in.items():
        ends = {int(end[edge]) for edge in stake.edges for end in (graph.u, graph.v)}
        untested = [edge for edge in stake.edges if edge not in bit_of]
        needed, outcomes = sum(bit_of.get(edge, 0) for edge in stake.edges), np.array(listed)
        chance = chances_given(frozenset(ends & doubtful))[
            outcomes[outcomes & needed == needed]
        ].sum()
        total += (
            stake.weight
            * chance
            * state.p_edge[untested].prod()
            * state.p_vertex[list(ends)].prod()
        )
    return total


@dataclass(frozen=True)
class Course(Generic[Result]):
    """One way in which an adaptive algorithm's tests can go."""

    tests: Ints
    outcomes: Bools
    realizations: Ints
    """Those in which it goes this way, each with a bit for every edge."""
    chances: Floats
    """Of each of those realizations."""
    result: Result

    @property
    def chance(self) -> float:
        return float(self.chances.sum())

    def mean_value(self, problem: Parts, rules: Ruleset) -> float:
        """Return the expected weight that is matched, given that the tests went this way."""
        value = 0.0
        for edges, weight in problem.solver.stakes(
            rules.propose(problem, self.tests, self.outcomes, None)
        ):
            value += weight * self.chances[self.realizations & _mask(edges) == _mask(edges)].sum()
        return value / self.chance


def distinct_courses(
    graph: Graph,
    states: Sequence[State],
    play: Callable[[Bools, Bools | None], tuple[Ints, Ints, Result]],
    *,
    checks: bool,
) -> Iterator[Course[Result]]:
    """Yield each course that an adaptive algorithm can take, in a fixed order.

    ``play`` gives the tests made and the vertices checked in one realization. All realizations that agree on those take
    the same course. With ``checks``, it is told who is present, unless the graph is too large for that.
    """
    seen = graph.n if checks and graph.m + graph.n <= MOST_COINS else 0
    chances = _mixed_chances(graph, states, np.arange(graph.m), seen)
    left = np.flatnonzero(chances)
    while len(left):
        world, present = np.split(_bits(int(left[0]), graph.m + seen), [graph.m])
        tests, checked, result = play(world, present if seen else None)
        agrees = (left ^ left[0]) & _mask([*tests.tolist(), *(graph.m + checked).tolist()]) == 0
        alike, left = left[agrees], left[~agrees]
        yield Course(tests, world[tests], alike, chances[alike], result)


def all_worlds(truth: FailureModel) -> list[tuple[float, Bools]]:
    """Each set of edges that can exist, after its chance."""
    graph = truth.graph
    if graph.m > MOST_TESTS:
        raise InputError(
            f"exact enumeration takes up to {MOST_TESTS} edges here, and {graph.name} has {graph.m:,}"
        )
    chances = _mixed_chances(graph, check_enumerable(truth, graph.m), np.arange(graph.m))
    return [
        (float(chances[world]), _bits(world, graph.m)) for world in np.flatnonzero(chances).tolist()
    ]


def _bits(outcome: int, count: int) -> Bools:
    return np.asarray(outcome >> np.arange(count) & 1 == 1)


def _mask(edges: Sequence[int]) -> int:
    return sum(1 << edge for edge in edges)


def _mixed_chances(graph: Graph, states: Sequence[State], tests: Ints, seen: int = 0) -> Floats:
    total = sum(state.mass * _chances(graph, state, tests, frozenset(), seen) for state in states)
    return np.asarray(total / sum(state.mass for state in states))


def _chances(
    graph: Graph, state: State, tests: Ints, present: frozenset[int], seen: int = 0
) -> Floats:
    """Of each outcome, given that some vertices are present. The first ``seen`` vertices have a further bit each."""
    chances, outcomes, incident = (
        np.ones(1),
        np.arange(1 << len(tests) + seen),
        incidence(graph, tests),
    )
    for chance in (*state.p_edge[tests], *[1] * seen):
        chances = np.concatenate([(1 - chance) * chances, chance * chances])
    incident |= {
        vertex: incident.get(vertex, 0) | 1 << len(tests) + vertex for vertex in range(seen)
    }
    for vertex, own in incident.items():
        if vertex not in present and (chance := state.p_vertex[vertex]) < 1:
            chances = chance * chances + (1 - chance) * np.bincount(
                outcomes & ~own, chances, len(chances)
            )
    return chances

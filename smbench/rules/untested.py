"""The matching of the highest expected weight, given the outcomes. Its untested edges may still fail."""

import functools
from collections.abc import Sequence

import numpy as np

from smbench.failures.truth import realizations_of
from smbench.matching.trials import Scorer
from smbench.model.arrays import Bools, Ints
from smbench.rules.rules import Parts, Rules


class Untested(Rules):
    no_ceiling = "it bounds matchings of tested edges, not --untested"

    def check(self, problem: Parts) -> None:
        problem.solver.check(expected=True)

    def settle(self, problem: Parts, tests: Ints, world: Bools, rng: np.random.Generator | None) -> Ints:
        return problem.solver.survivors(_choose(problem, tests, world[tests], rng), world)

    def scorer(self, problem: Parts, tests: Ints) -> Scorer:
        @functools.lru_cache(1)  # with few tests, trials in a row often have the same outcomes
        def choose(outcomes: bytes) -> Ints:
            return _choose(problem, tests, np.frombuffer(outcomes, bool), None)

        def value(world: Bools) -> float:
            return float(problem.graph.weight[problem.solver.survivors(choose(world[tests].tobytes()), world)].sum())

        return realizations_of(problem.truth).scorer(value)

    def is_certain(self, problem: Parts, plans: Sequence[Ints]) -> bool:
        return all(len(plan) == problem.graph.m for plan in plans)


def _choose(problem: Parts, tests: Ints, outcomes: Bools, rng: np.random.Generator | None) -> Ints:
    graph, passed = problem.graph, tests[outcomes]
    p_edge, p_vertex = graph.p_edge.copy(), graph.p_vertex.copy()
    p_edge[tests] = 0
    p_edge[passed] = p_vertex[graph.u[passed]] = p_vertex[graph.v[passed]] = 1
    return problem.solver.best_expected(p_edge, p_vertex, rng)

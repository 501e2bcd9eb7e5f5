"""The final matching may use edges that were not tested, which may still fail."""

from collections.abc import Sequence

import numpy as np

from smbench.model.arrays import Bools, Ints
from smbench.problem.rules.rules import Parts, Ruleset


class Untested(Ruleset):
    """It is that of the highest expected weight, given the outcomes."""

    name = "untested"
    no_ceiling = "it bounds matchings of tested edges, not --untested"
    separable = True
    ties_matter = True

    def check(self, problem: Parts) -> None:
        problem.solver.check(expected=True)

    def propose(
        self, problem: Parts, tests: Ints, outcomes: Bools, rng: np.random.Generator | None
    ) -> Ints:
        graph, passed = problem.graph, tests[outcomes]
        p_edge, p_vertex = graph.p_edge.copy(), graph.p_vertex.copy()
        p_edge[tests] = 0
        p_edge[passed] = p_vertex[graph.u[passed]] = p_vertex[graph.v[passed]] = 1
        return problem.solver.best_expected(p_edge, p_vertex, rng)

    def is_certain(self, problem: Parts, plans: Sequence[Ints]) -> bool:
        return all(len(plan) == problem.graph.m for plan in plans)


class Heaviest(Untested):
    """It is the heaviest of what has not failed, whatever its chances."""

    def propose(
        self, problem: Parts, tests: Ints, outcomes: Bools, rng: np.random.Generator | None
    ) -> Ints:
        is_open = (
            problem.graph.p_realized > 0
        )  # an edge that failed in an earlier round has chance 0
        is_open[tests] = outcomes
        return problem.solver.best_exchanges(np.flatnonzero(is_open), rng)

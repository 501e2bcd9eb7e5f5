"""The rules `untested`: the final matching may use edges that were not tested.

Such an edge may still fail, and its vertices then stay unmatched. So tests are only a guide to
which matching to try. `Ruleset` says what each method is for.
"""

from collections.abc import Sequence

import numpy as np

from smbench.model.arrays import Bools, Floats, Ints
from smbench.model.graph import Graph
from smbench.problem.rules.rules import ProblemView, Ruleset


class Untested(Ruleset):
    """Propose the matching of the highest expected weight, given the outcomes."""

    name = "untested"
    no_ceiling = "it bounds matchings of tested edges, not --untested"
    separable = True
    ties_matter = True

    def check(self, problem: ProblemView) -> None:
        """Refuse a graph that is too large to be solved whole, by expected weight."""
        problem.solver.check(expected=True)

    def propose(
        self, problem: ProblemView, tests: Ints, outcomes: Bools, rng: np.random.Generator | None
    ) -> Ints:
        """Return the matching of the highest expected weight after these outcomes."""
        p_edge, p_vertex = _chances_after(problem.graph, tests, outcomes)
        return problem.solver.best_expected(p_edge, p_vertex, rng)

    def promise(self, problem: ProblemView, tests: Ints, outcomes: Bools, proposal: Ints) -> float:
        """Return the proposal's expected weight."""
        graph = problem.graph
        p_edge, p_vertex = _chances_after(graph, tests, outcomes)
        expected_weight = 0.0
        for payoff in problem.solver.payoffs(proposal):
            edges = list(payoff.edges)
            ends = np.union1d(graph.u[edges], graph.v[edges])
            expected_weight += payoff.weight * p_edge[edges].prod() * p_vertex[ends].prod()
        return expected_weight

    def is_certain(self, problem: ProblemView, plans: Sequence[Ints]) -> bool:
        """Return whether all plans test every edge, so that their ratio is 1."""
        return all(len(plan) == problem.graph.m for plan in plans)


class Heaviest(Untested):
    """Propose the heaviest matching of the edges that have not failed, whatever their chances."""

    promise = Ruleset.promise

    def propose(
        self, problem: ProblemView, tests: Ints, outcomes: Bools, rng: np.random.Generator | None
    ) -> Ints:
        # An edge that failed in an earlier round has the chance 0.
        may_exist = problem.graph.p_realized > 0
        may_exist[tests] = outcomes
        return problem.solver.best_exchanges(np.flatnonzero(may_exist), rng)


def _chances_after(graph: Graph, tests: Ints, outcomes: Bools) -> tuple[Floats, Floats]:
    """Return the chances of the edges and of the vertices, after some tests.

    A failed edge is gone, and a passed edge and its ends are certain. A failure does not lower the
    chances of its edge's ends here.
    """
    passed = tests[outcomes]

    p_edge = graph.p_edge.copy()
    p_edge[tests] = 0  # the next line raises those that passed
    p_edge[passed] = 1

    p_vertex = graph.p_vertex.copy()
    p_vertex[graph.u[passed]] = p_vertex[graph.v[passed]] = 1
    return p_edge, p_vertex

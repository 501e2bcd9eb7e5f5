"""One problem in its four parts. Code above this asks the problem, and never what kind of problem it is."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from smbench.errors import InputError
from smbench.evaluation.enumeration import check_enumerable, expected_subset_values
from smbench.failures.conditioned import belief_after
from smbench.failures.evidence import Known
from smbench.failures.truth import Truth
from smbench.matching.trials import Scorer
from smbench.model.arrays import Bools, Ints
from smbench.model.graph import Graph, digest_with
from smbench.rules.confirmed import Confirmed
from smbench.rules.rules import Rules
from smbench.solvers.selection import solver_of
from smbench.solvers.solver import Declared, Solver

_SECONDS_A_DRAW = 4e-5


@dataclass(frozen=True, eq=False)
class Problem:
    graph: Graph
    """What algorithms, and the final matching, believe."""
    truth: Truth
    rules: Rules
    solver: Solver
    given: Ints
    """The tests of earlier rounds, which belong to every plan."""

    @staticmethod
    def of(graph: Graph, known: Known | None = None, *, engine: str = "numba", gap: float = 0.0) -> "Problem":
        """The plain problem, in which the belief is true and confirmed edges are matched. Others replace a part."""
        known = known or Known()
        belief = belief_after(graph, known)
        return Problem(belief.graph, belief, Confirmed(), solver_of(belief.graph, engine, gap), known.given)

    @cached_property
    def digest(self) -> str:
        """Of the belief, with the outcomes that it rests on."""
        return digest_with(self.graph, self.truth.evidence)

    @property
    def no_ceiling(self) -> str | None:
        return self.solver.no_ceiling or self.rules.no_ceiling or self.truth.no_ceiling

    def check(self, *, exact: bool) -> None:
        """Raise `InputError` if no plan could be scored, by trials or ``exact``."""
        if exact and not self.rules.enumerable:
            raise InputError("only confirmed edges can be enumerated; drop --exact or --untested")
        if exact:
            check_enumerable(self.truth, self.graph.m)
        self.rules.check(self)

    def refusal(self, algorithm: Declared) -> str | None:
        return self.rules.refusal(self, algorithm)

    def tests(self, plan: Ints) -> Ints:
        """A plan with the tests of earlier rounds, as the rules take them."""
        return self.rules.arrange(np.concatenate([self.given, np.setdiff1d(plan, self.given, assume_unique=True)]))

    def scorer(self, plan: Ints) -> Scorer:
        return self.rules.scorer(self, self.tests(plan))

    def optimum_scorer(self) -> Scorer:
        return self.solver.scorer(np.arange(self.graph.m), self.truth)

    def exact_value(self, plan: Ints) -> float:
        return float(expected_subset_values(self.solver, self.truth, self.tests(plan))[-1])

    def settle(self, tests: Ints, world: Bools, rng: np.random.Generator | None) -> Ints:
        return self.rules.settle(self, tests, world, rng)

    def is_certain(self, plans: Sequence[Ints]) -> bool:
        """Whether trials add no error to the ratio of these plans."""
        chances = self.truth.graph.p_vertex, self.truth.graph.p_edge
        return self.rules.is_certain(self, plans) or all(((p == 0) | (p == 1)).all() for p in chances)

    def seconds(self, tests: int | None = None) -> float:
        """A rough guess at one trial of a plan of that size, or else of the optimum."""
        edges = self.graph.m if tests is None else self.rules.edges_scored(self, tests)
        return (edges + 30) * self.solver.seconds_an_edge + (0 if self.truth.independent else _SECONDS_A_DRAW)

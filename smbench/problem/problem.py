"""One problem in its four parts. Code above this asks the problem, and never what kind of problem it is."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from smbench.base.errors import InputError
from smbench.kernels.matching.trials import Scorer
from smbench.model.arrays import Bools, Ints
from smbench.model.graph import Graph, digest_with
from smbench.problem.enumeration import check_enumerable, expected_subset_values
from smbench.problem.outcomes import MOST_TESTS, value_over_outcomes
from smbench.problem.rules.confirmed import Confirmed
from smbench.problem.rules.rules import Rules
from smbench.problem.solvers.selection import solver_of
from smbench.problem.solvers.solver import Declared, Solver
from smbench.problem.truths.conditioned import belief_after
from smbench.problem.truths.evidence import Known
from smbench.problem.truths.truth import Truth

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
        """Of the belief, with the outcomes and columns that the truth rests on."""
        return digest_with(self.graph, self.truth.evidence)

    @property
    def no_ceiling(self) -> str | None:
        return self.solver.no_ceiling or self.rules.no_ceiling or self.truth.no_ceiling

    def check(self, *, exact: bool) -> None:
        """Raise `InputError` if no plan could be scored, by trials or ``exact``."""
        self.rules.check(self)
        if exact:
            check_enumerable(self.truth, self.graph.m)
        if exact and not self.rules.best_of_passed and self.graph.m > MOST_TESTS:
            raise InputError(f"under the rules {self.rules.name}, {self._too_large}")

    def refusal(self, algorithm: Declared, *, exact: bool = False) -> str | None:
        if exact and algorithm.adaptive and self.graph.m > MOST_TESTS:
            return f"{algorithm.name} is adaptive, so {self._too_large}"
        return self.rules.refusal(self, algorithm)

    @property
    def _too_large(self) -> str:
        return f"exact enumeration takes up to {MOST_TESTS} edges, and {self.graph.name} has {self.graph.m:,}"

    def tests(self, plan: Ints) -> Ints:
        """A plan with the tests of earlier rounds, as the rules take them."""
        return self.rules.arrange(np.concatenate([self.given, np.setdiff1d(plan, self.given, assume_unique=True)]))

    def scorer(self, plan: Ints) -> Scorer:
        return self.rules.scorer(self, self.tests(plan))

    def optimum_scorer(self) -> Scorer:
        return self.solver.scorer(np.arange(self.graph.m), self.truth)

    def exact_value(self, plan: Ints) -> float:
        tests = self.tests(plan)
        if self.rules.best_of_passed:
            return float(expected_subset_values(self.solver, self.truth, tests)[-1])
        return value_over_outcomes(self, self.rules, check_enumerable(self.truth, len(tests)), tests)

    def settle(self, tests: Ints, world: Bools, rng: np.random.Generator | None) -> Ints:
        """The edges that are matched in the end."""
        return self.solver.survivors(self.rules.propose(self, tests, world[tests], rng), world)

    def is_certain(self, plans: Sequence[Ints]) -> bool:
        """Whether trials add no error to the ratio of these plans."""
        return self.rules.is_certain(self, plans) or self.truth.is_certain()

    def seconds(self, tests: int | None = None) -> float:
        """A rough guess at one trial of a plan of that size, or else of the optimum."""
        edges = self.graph.m if tests is None else self.rules.edges_scored(self, tests)
        return (edges + 30) * self.solver.seconds_an_edge + (0 if self.truth.independent else _SECONDS_A_DRAW)

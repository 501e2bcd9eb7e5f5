"""The default rules, `confirmed`: take the best matching of the edges that passed their tests.

This is the model of the source paper. `Ruleset` says what each method is for.
"""

from collections.abc import Sequence

import numpy as np

from smbench.kernels.matching.trials import Scorer
from smbench.model.arrays import Bools, Floats, Ints
from smbench.problem.rules.rules import ProblemView, Ruleset


class Confirmed(Ruleset):
    """Propose only edges that passed, so that nothing can fail afterwards."""

    name = "confirmed"
    no_ceiling = None
    best_of_passed = True
    separable = True

    def propose(
        self, problem: ProblemView, tests: Ints, outcomes: Bools, rng: np.random.Generator | None
    ) -> Ints:
        """Return the best matching of the tests that passed."""
        matching = problem.solver.best(tests[outcomes], rng=rng)
        return problem.solver.exchanges_of(matching.edges)

    def scorer(self, problem: ProblemView, tests: Ints) -> Scorer:
        """Return the solver's own scorer, which is much quicker than a proposal in each trial."""
        return problem.solver.scorer(tests, problem.truth)

    def values_in_turn(
        self, problem: ProblemView, tests_of_trials: Sequence[Ints], stream: int, trials: range
    ) -> Floats:
        return problem.solver.values_in_turn(tests_of_trials, problem.truth, stream, trials)

    def edges_scored(self, problem: ProblemView, tests: int) -> int:
        return tests

    def is_certain(self, problem: ProblemView, plans: Sequence[Ints]) -> bool:
        """Return whether all plans test every edge (a ratio of 1), or all have no test (0)."""
        sizes = set(map(len, plans))
        tests_everything = sizes == {problem.graph.m}
        return tests_everything or (sizes == {0} and not len(problem.given))

"""The best matching of the edges that passed."""

from collections.abc import Sequence

import numpy as np

from smbench.kernels.matching.trials import Scorer
from smbench.model.arrays import Bools, Ints
from smbench.problem.rules.rules import Parts, Ruleset


class Confirmed(Ruleset):
    name = "confirmed"
    no_ceiling = None
    best_of_passed = separable = True

    def propose(
        self, problem: Parts, tests: Ints, outcomes: Bools, rng: np.random.Generator | None
    ) -> Ints:
        return problem.solver.exchanges_of(problem.solver.best(tests[outcomes], rng=rng).edges)

    def scorer(self, problem: Parts, tests: Ints) -> Scorer:
        return problem.solver.scorer(tests, problem.truth)

    def edges_scored(self, problem: Parts, tests: int) -> int:
        return tests

    def is_certain(self, problem: Parts, plans: Sequence[Ints]) -> bool:
        sizes = set(map(len, plans))
        return sizes == {problem.graph.m} or (sizes == {0} and not len(problem.given))

"""What the harness asks of rules."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from smbench.kernels.matching.trials import Scorer
from smbench.model.arrays import Bools, Ints
from smbench.model.graph import Graph
from smbench.problem.solvers.solver import Declared, Solver
from smbench.problem.truths.evidence import Known
from smbench.problem.truths.truth import FailureModel, realizations_of


class Parts(Protocol):
    """A `Problem`, as far as its rules see it."""

    @property
    def prior(self) -> Graph: ...

    @property
    def known(self) -> Known: ...

    @property
    def graph(self) -> Graph: ...

    @property
    def truth(self) -> FailureModel: ...

    @property
    def solver(self) -> Solver: ...

    @property
    def given(self) -> Ints: ...


FoulCheck = Callable[[list[int]], str | None]
"""Hears the new tests of each batch of one trial, before they are answered, and says why they are not allowed."""

_FEW_TESTS = 12


class Ruleset(ABC):
    """A subclass needs only `name` and `propose`. A world says which of all the edges exist in one trial."""

    name: str
    no_ceiling: str | None = (
        "it bounds the best matching of the tested edges, which these rules do not take"
    )
    """Why the ceiling does not hold, if it does not."""
    best_of_passed: bool = False
    """Whether the best matching of the edges that passed is taken, whose exact value is the quickest to find."""
    separable: bool = False
    """Whether parts of a graph that share no vertex are matched without regard to each other."""
    ties_matter: bool = False
    """Whether matchings that the solver finds equally good may yield different weights in a trial."""
    has_fouls: bool = False
    """Whether some tests are forbidden, so that an adaptive algorithm must be written for these rules."""

    def _contents_(self) -> object:
        return type(self).__name__, self.name

    @abstractmethod
    def propose(
        self, problem: Parts, tests: Ints, outcomes: Bools, rng: np.random.Generator | None
    ) -> Ints:
        """The exchanges that are tried in the end, as `Solver.survivors` takes them. ``rng`` may break ties."""

    def check(self, problem: Parts) -> None:
        """Raise `InputError` if no plan could be scored."""
        problem.solver.check(expected=False)

    def refusal(self, problem: Parts, algorithm: Declared) -> str | None:
        """Why an algorithm does not apply, if it does not."""
        if algorithm.rules and self.name not in algorithm.rules:
            return f"{algorithm.name} is written for --rules {' or '.join(algorithm.rules)}, not for {self.name}"
        if self.has_fouls and algorithm.adaptive and not algorithm.rules:
            return f"{algorithm.name} is not written for the rules {self.name}, which forbid some tests"
        return problem.solver.refusal(algorithm)

    def arrange(self, tests: Ints) -> Ints:
        """Tests in the order that `propose` gets them. Rules under which order matters return them as they are."""
        return np.sort(tests)

    @property
    def is_ordered(self) -> bool:
        """Whether the order of the tests can matter."""
        return bool(self.arrange(np.array([1, 0]))[0])

    def foul_check(self, problem: Parts, world: Bools) -> FoulCheck:
        return lambda batch: None

    def scorer(self, problem: Parts, tests: Ints) -> Scorer:
        @functools.lru_cache(2 ** len(tests) if len(tests) <= _FEW_TESTS else 1)
        def proposal(outcomes: bytes) -> Ints:
            return self.propose(problem, tests, np.frombuffer(outcomes, bool), None)

        def value(world: Bools) -> float:
            return float(
                problem.graph.weight[
                    problem.solver.survivors(proposal(world[tests].tobytes()), world)
                ].sum()
            )

        return realizations_of(problem.truth).scorer(value)

    def edges_scored(self, problem: Parts, tests: int) -> int:
        """About how many edges the solver could score in the time that one trial takes."""
        return 4 * problem.graph.m + 5000

    def is_certain(self, problem: Parts, plans: Sequence[Ints]) -> bool:
        """Whether these plans keep the same share of the optimum in every trial."""
        return False

"""What the harness asks of rules."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from smbench.failures.truth import Truth, realizations_of
from smbench.matching.trials import Scorer
from smbench.model.arrays import Bools, Ints
from smbench.model.graph import Graph
from smbench.solvers.solver import Declared, Solver


class Parts(Protocol):
    """A `Problem`, as far as its rules see it."""

    @property
    def graph(self) -> Graph: ...

    @property
    def truth(self) -> Truth: ...

    @property
    def solver(self) -> Solver: ...

    @property
    def given(self) -> Ints: ...


class Rules(Protocol):
    """A subclass needs only `settle`. A world says which of all the edges exist in one trial."""

    no_ceiling: str | None = "it bounds the best matching of the tested edges, which these rules do not take"
    """Why the ceiling does not hold, if it does not."""
    enumerable: bool = False
    """Whether the best matching of the edges that passed is taken, which is what exact values sum over."""

    @abstractmethod
    def settle(self, problem: Parts, tests: Ints, world: Bools, rng: np.random.Generator | None) -> Ints:
        """The edges that are matched in the end. ``rng`` may break ties."""

    def check(self, problem: Parts) -> None:
        """Raise `InputError` if no plan could be scored."""
        problem.solver.check(expected=False)

    def refusal(self, problem: Parts, algorithm: Declared) -> str | None:
        """Why an algorithm does not apply, if it does not."""
        return problem.solver.refusal(algorithm)

    def arrange(self, tests: Ints) -> Ints:
        """Tests in the order that `settle` gets them. Rules under which order matters return them as they are."""
        return np.sort(tests)

    def answer(self, problem: Parts, history: Sequence[Ints], batch: Ints, world: Bools) -> Bools:
        """The outcomes of a batch, after the new tests of each earlier one. A foul raises `InputError`."""
        return world[batch]

    def scorer(self, problem: Parts, tests: Ints) -> Scorer:
        weight = problem.graph.weight
        return realizations_of(problem.truth).scorer(
            lambda world: weight[self.settle(problem, tests, world, None)].sum()
        )

    def edges_scored(self, problem: Parts, tests: int) -> int:
        """About how many edges the solver could score in the time that one trial takes."""
        return 4 * problem.graph.m + 5000

    def is_certain(self, problem: Parts, plans: Sequence[Ints]) -> bool:
        """Whether these plans keep the same share of the optimum in every trial."""
        return False

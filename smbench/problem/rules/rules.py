"""`Ruleset`, the base of all rules: what may be matched once the tests have been made.

Rules see the tests and their outcomes, and *propose* exchanges: edges, or a pool's cycles and
chains. A proposal may hold untested edges, so the solver then finds which of them go ahead in the
*world*, a mask of all the edges that exist in one trial. Rules may also forbid some tests, and to
ask for one is a *foul*.

`Problem` asks its rules to score a plan. `names.py` lists the built-in rules, and `custom.py` wraps
those of a plugin.

The *ceiling* is a proved upper bound on every plan's ratio: see `problem/ceiling/`.
"""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from smbench.kernels.matching.trials import Scorer
from smbench.model.arrays import Bools, Floats, Ints
from smbench.model.graph import Graph
from smbench.problem.solvers.solver import AlgorithmTraits, Solver, scored_in_turn
from smbench.problem.truths.evidence import EarlierOutcomes
from smbench.problem.truths.truth import FailureModel, realizations_of


class ProblemView(Protocol):
    """What rules may use of a `Problem`, which they cannot import. See there for each property."""

    @property
    def prior(self) -> Graph: ...

    @property
    def known(self) -> EarlierOutcomes: ...

    @property
    def graph(self) -> Graph: ...

    @property
    def truth(self) -> FailureModel: ...

    @property
    def solver(self) -> Solver: ...

    @property
    def given(self) -> Ints: ...


FoulCheck = Callable[[list[int]], str | None]
"""Takes the new tests of each batch of one trial in turn, before they are answered.

It returns why they are not allowed, or None if they are.
"""

ANY_RULES = "*"
"""Among the rules that an algorithm is written for, this stands for all, even those with fouls."""

TIE_ROUNDING = 1e-8
"""Two proposals whose values differ by less than this share are equally good."""

_FEW_TESTS = 12  # with up to this many tests, the proposal for every outcome is remembered

# The default scorer makes a proposal in Python in each trial. That is taken to cost as much as
# scoring the graph this many times with a kernel, and this many edges more.
_PROPOSAL_IN_GRAPHS = 4
_PROPOSAL_OVERHEAD_IN_EDGES = 5000


class Ruleset(ABC):
    """A subclass needs only `name` and `propose`. The other defaults are safe, but may be slow."""

    name: str
    no_ceiling: str | None = (
        "it bounds the best matching of the tested edges, which these rules do not take"
    )
    """Why the ceiling's proof does not hold under these rules, or None if it does."""
    ceiling_proof: str | None = None
    """The name of their own proof in `ceiling/proofs.py`, or None for that of the solver."""
    best_of_passed: bool = False
    """Whether they take the best matching of the passed edges, which is quickest to enumerate."""
    separable: bool = False
    """Whether parts of a graph that share no vertex are matched without regard to each other."""
    ties_matter: bool = False
    """Whether proposals that the solver finds equally good may yield different weights."""
    has_fouls: bool = False
    """Whether some tests are forbidden, so that an adaptive algorithm must be written for them."""

    def _contents_(self) -> object:
        """Return what counts in a digest. Renaming a subclass changes the keys of its rows."""
        return type(self).__name__, self.name

    @abstractmethod
    def propose(
        self, problem: ProblemView, tests: Ints, outcomes: Bools, rng: np.random.Generator | None
    ) -> Ints:
        """Return the exchanges that are tried in the end, in the form of `Solver.exchanges_of`.

        ``outcomes`` says whether each test passed. ``rng`` may break ties, if it is given.
        """

    def promise(self, problem: ProblemView, tests: Ints, outcomes: Bools, proposal: Ints) -> float:
        """Return what `propose` expects of a proposal, which is the same for any that tie.

        By default that is its weight.
        """
        return problem.solver.matching_of(proposal).value

    def has_portable_ties(self, problem: ProblemView) -> bool:
        """Return whether every machine chooses the same among proposals that are equally good."""
        return problem.solver.has_portable_ties

    def are_tied(
        self, problem: ProblemView, tests: Ints, outcomes: Bools, first: Ints, second: Ints
    ) -> bool:
        """Return whether two proposals are so alike in value that `propose` could give either."""
        promise_of = functools.partial(self.promise, problem, tests, outcomes)
        tolerance = problem.solver.slack + TIE_ROUNDING
        return math.isclose(promise_of(first), promise_of(second), rel_tol=tolerance)

    def if_all_pass(
        self, problem: ProblemView, edges: Ints, rng: np.random.Generator | None
    ) -> Ints:
        """Return the proposal that these rules prefer among some edges, if none of them fails."""
        return self.propose(problem, self.arrange(edges), np.ones(len(edges), bool), rng)

    def check(self, problem: ProblemView) -> None:
        """Raise `InputError` if no plan could be scored."""
        problem.solver.check(expected=False)

    def refusal(self, problem: ProblemView, algorithm: AlgorithmTraits) -> str | None:
        """Return why an algorithm does not apply, or None if it does."""
        is_named = self.name in algorithm.rules or ANY_RULES in algorithm.rules
        if algorithm.rules and not is_named:
            its_rules = " or ".join(algorithm.rules)
            return f"{algorithm.name} is written for --rules {its_rules}, not for {self.name}"
        if self.has_fouls and algorithm.adaptive and not algorithm.rules:
            return (
                f"{algorithm.name} is not written for the rules {self.name}, "
                "which forbid some tests"
            )
        return problem.solver.refusal(algorithm)

    def arrange(self, tests: Ints) -> Ints:
        """Return tests in the order in which `propose` gets them.

        By default they are sorted. Rules under which the order matters return them as they are.
        """
        return np.sort(tests)

    @property
    def is_ordered(self) -> bool:
        """Whether the order of the tests can matter. If so, `arrange` leaves [1, 0] unsorted."""
        return bool(self.arrange(np.array([1, 0]))[0] == 1)

    def foul_check(self, problem: ProblemView, world: Bools) -> FoulCheck:
        """Return the check of an adaptive algorithm's batches in one trial. By default all pass."""
        return lambda batch: None

    def allowed(self, graph: Graph, tests: Ints, outcomes: Bools, candidates: Ints) -> Ints:
        """Return the ``candidates`` that would be no foul as the next batch, each by itself.

        ``tests`` are those so far, and ``outcomes`` says whether each passed.
        """
        return candidates

    def scorer(self, problem: ProblemView, tests: Ints) -> Scorer:
        """Return a function that gives the weight matched after these tests, in each trial."""
        proposals_kept = 2 ** len(tests) if len(tests) <= _FEW_TESTS else 1

        # The outcomes come as bytes, which the cache can hash.
        @functools.lru_cache(proposals_kept)
        def proposal_after(outcomes: bytes) -> Ints:
            return self.propose(problem, tests, np.frombuffer(outcomes, bool), None)

        def matched_weight(world: Bools) -> float:
            proposal = proposal_after(world[tests].tobytes())
            matched = problem.solver.survivors(proposal, world)
            return float(problem.graph.weight[matched].sum())

        return realizations_of(problem.truth).scorer(matched_weight)

    def values_in_turn(
        self, problem: ProblemView, tests_of_trials: Sequence[Ints], stream: int, trials: range
    ) -> Floats:
        """Return the weight that is matched in some trials, each of which has tests of its own."""
        scorer_of = functools.partial(self.scorer, problem)
        return scored_in_turn(scorer_of, tests_of_trials, stream, trials)

    def edges_scored(self, problem: ProblemView, tests: int) -> int:
        """Return about how many edges the solver could score in the time of one trial.

        ``tests`` is the size of the plan. Rules with a `scorer` of their own override this too.
        """
        return _PROPOSAL_IN_GRAPHS * problem.graph.m + _PROPOSAL_OVERHEAD_IN_EDGES

    def is_certain(self, problem: ProblemView, plans: Sequence[Ints]) -> bool:
        """Return whether these plans surely keep the same share of the optimum in every trial."""
        return False

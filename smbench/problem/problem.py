"""`Problem`, the one way to every number: what a plan is worth, and what the optimum is.

A problem joins five things:

- the *graph*, which holds the chances that algorithms believe;
- the *truth*, which says how vertices and edges really fail;
- the *rules*, which say what may be matched after the tests;
- the *solver*, which finds the best matching of some edges;
- the outcomes of earlier rounds, which change both the belief and the truth.

`Years`, in `years/`, is the subclass for several match runs.

All commands ask a problem, and never ask what kind of problem it is. A *plan* is an array of the
ids of the edges to test. A *scorer* is a function from a random stream and a range of its trials to
the weight that is matched in each. A *stream* is a number that picks one endless sequence of
trials. The *belief* is the graph's chances, updated by the earlier rounds. The *ceiling* is a
proved upper bound on every plan's ratio: see `ceiling/`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from smbench.base.contents import contents_digest
from smbench.base.errors import InputError
from smbench.base.seeds import digest_of
from smbench.kernels.matching.solve import Matching
from smbench.kernels.matching.trials import Scorer
from smbench.model.arrays import Bools, Ints
from smbench.model.graph import Graph, digest_with
from smbench.model.limits import Limits, with_implied_queries, with_rules
from smbench.problem.enumeration import check_enumerable, expected_subset_values
from smbench.problem.outcomes import MOST_TESTS, value_over_outcomes
from smbench.problem.rounding import rounded_digest_of
from smbench.problem.rules.confirmed import Confirmed
from smbench.problem.rules.rules import Ruleset
from smbench.problem.solvers.selection import solver_of
from smbench.problem.solvers.solver import AlgorithmTraits, Solver
from smbench.problem.truths.evidence import EarlierOutcomes
from smbench.problem.truths.independent import Independent
from smbench.problem.truths.truth import FailureModel

# For guessing how long a trial takes.
_OVERHEAD_IN_EDGES = 30  # every trial costs as much as this many more edges
_SECONDS_PER_DRAW = 4e-5  # added to each trial, if the truth must be asked for its draw


@dataclass(frozen=True, eq=False)
class Problem:
    """The fields hold all that decides a number. `graph`, `truth` and `solver` follow from them.

    Every field enters `digest`, and through it the key of a saved row.
    """

    prior: Graph
    """What algorithms believe before any test."""
    prior_truth: FailureModel | None = None
    """How things really fail before any test, or None if the belief is simply right."""
    rules: Ruleset = field(default_factory=Confirmed)
    known: EarlierOutcomes = field(default_factory=EarlierOutcomes)
    """What the tests and checks of earlier rounds showed."""
    engine: str = "numba"
    """Whose code scores the trials: our own, or another library's as a cross-check."""
    gap: float = 0.0
    """The share by which a pool's packings may fall short of the best."""

    has_plain_optimum: ClassVar[bool] = True
    """Whether the optimum's values are all that a row needs of it, so that saved ones will do."""

    def after(self, outcomes: EarlierOutcomes) -> "Problem":
        """Return the same problem, once these outcomes are known as well."""
        return replace(self, known=self.known.joined(outcomes))

    # What follows from the fields

    @property
    def name(self) -> str:
        """The name of the graph."""
        return self.prior.name

    @cached_property
    def graph(self) -> Graph:
        """What algorithms and the final matching believe now. It has `prior`'s ids and columns."""
        return self._belief.graph

    @cached_property
    def truth(self) -> FailureModel:
        """How things really fail, given the earlier rounds."""
        return self.prior_truth.after(self.known) if self.prior_truth else self._belief

    @cached_property
    def solver(self) -> Solver:
        """The solver for this kind of graph and this engine."""
        return solver_of(self.graph, self.engine, self.gap)

    @cached_property
    def given(self) -> Ints:
        """The earlier rounds' tests that passed or are under way. They belong to every plan."""
        return self.known.given

    @cached_property
    def _belief(self) -> FailureModel:
        """How things would fail after the earlier rounds, if the graph's chances were true."""
        return Independent(self.prior).after(self.known)

    # Digests

    @cached_property
    def digest(self) -> str:
        """A hash of every field, so that two problems with one digest give the same numbers."""
        return contents_digest(self)

    @cached_property
    def graph_digest(self) -> str:
        """A hash of the belief, and of what the truth rests on.

        Rows are paired by it, within a run and between releases, so it must never change.
        """
        return digest_with(self.graph, self._evidence())

    def _evidence(self) -> list[NDArray[Any]]:
        """Return what the trials rest on, besides the belief."""
        evidence = list(self.truth.evidence)
        if self.prior_truth and self.prior.vertex_data:  # a truth may read those columns
            columns = {name: list(column) for name, column in self.prior.vertex_data.items()}
            evidence.append(np.frombuffer(digest_of(columns).encode(), np.uint8))
        return evidence

    @cached_property
    def rounded_digest(self) -> str:
        """A hash of the belief and the true chances, which no label and no processor changes."""
        true_graph = self.truth.graph
        true_arrays = [true_graph.p_vertex, true_graph.p_edge, *self.truth.evidence]
        return rounded_digest_of(self.graph, true_arrays)

    # What is possible

    @property
    def no_ceiling(self) -> str | None:
        """Why the ceiling's proof does not hold for this problem, or None if it does."""
        return self.rules.no_ceiling or self.truth.no_ceiling

    @property
    def ceiling_proof(self) -> str:
        """The name of the proof of its ceiling, in `ceiling/proofs.py`."""
        return self.rules.ceiling_proof or self.solver.ceiling_proof

    @property
    def enumerates_quickly(self) -> bool:
        """Whether a plan's exact value takes one table, and not a matching for each outcome."""
        return self.rules.best_of_passed

    def check(self, *, exact: bool) -> None:
        """Raise `InputError` if no plan could be scored: by trials, or with ``exact`` by a sum."""
        truth = self.truth  # this raises if the truth cannot take in the earlier outcomes
        self.rules.check(self)
        if exact:
            check_enumerable(truth, self.graph.m)
            if not self.enumerates_quickly and self.graph.m > MOST_TESTS:
                raise InputError(f"under the rules {self.rules.name}, {self._too_large_message}")

    @property
    def first_graph(self) -> Graph:
        """The graph that an algorithm gets in its first call, and that its ``check`` is shown."""
        return self.graph

    def calls_in_each_trial(self, algorithm: AlgorithmTraits) -> bool:
        """Return whether an algorithm is called anew in each trial, and has no plan for all."""
        return algorithm.adaptive

    def refusal(self, algorithm: AlgorithmTraits, *, exact: bool = False) -> str | None:
        """Return why an algorithm does not apply to this problem, or None if it does."""
        if exact and algorithm.adaptive and self.graph.m > MOST_TESTS:
            return f"{algorithm.name} is adaptive, so {self._too_large_message}"
        return self.rules.refusal(self, algorithm)

    @property
    def _too_large_message(self) -> str:
        return (
            f"exact enumeration takes up to {MOST_TESTS} edges, "
            f"and {self.name} has {self.graph.m:,}"
        )

    # Plans and their values

    def limits(self, limits: Limits) -> Limits:
        """Return the limits as an algorithm gets them.

        They say which tests and people the earlier rounds have paid for, and they carry the rules
        for `plan_scorer`.
        """
        known = self.known
        paid: set[int] = set()
        if limits.vertex_cost:
            # A vertex is paid for if it was checked, awaits its check, or has had any test.
            tested = list(known.passed + known.failed + known.pending)
            paid.update(limits.paid, known.checked, known.awaited)
            paid.update(self.prior.u[tested].tolist(), self.prior.v[tested].tolist())

        limits = with_implied_queries(limits)
        limits = replace(limits, given=known.passed + known.pending, paid=tuple(sorted(paid)))
        return with_rules(limits, self.rules)

    def tests(self, plan: Ints) -> Ints:
        """Return a plan together with the `given` tests, in the order that the rules take them."""
        if len(self.given):
            new_tests = np.setdiff1d(plan, self.given, assume_unique=True)
            plan = np.concatenate([self.given, new_tests])
        return self.rules.arrange(plan.astype(np.int64, copy=False))

    def scorer(self, plan: Ints, *, exact: bool = False) -> Scorer:
        """Return the scorer of a plan. With ``exact``, it gives one value: the expected weight."""
        tests = self.tests(plan)
        if not exact:
            return self.rules.scorer(self, tests)
        if self.enumerates_quickly:
            return self._exact_best(tests)
        states = check_enumerable(self.truth, len(tests))
        return _constant_scorer(value_over_outcomes(self, self.rules, states, tests))

    def adaptive_scorer(self, plans: Sequence[Ints]) -> Scorer:
        """Return a scorer for as many trials as there are ``plans``, which has one for each."""
        tests_of_trials = [self.tests(plan) for plan in plans]
        return partial(self.rules.values_in_turn, self, tests_of_trials)

    def optimum(self, *, exact: bool = False) -> Scorer:
        """Return the scorer of the best matching of all edges that exist, whatever the rules.

        Its mean is the denominator of every ratio.
        """
        all_edges = np.arange(self.graph.m)
        if exact:
            return self._exact_best(all_edges)
        return self.solver.scorer(all_edges, self.truth)

    def _exact_best(self, edges: Ints) -> Scorer:
        values = expected_subset_values(self.solver, self.truth, edges)
        return _constant_scorer(values[-1])  # the last subset holds all these edges

    def settle(self, tests: Ints, world: Bools, rng: np.random.Generator | None) -> Ints:
        """Return the edges that are matched in the end, if those in the mask ``world`` exist.

        ``tests`` must come from the method `tests`. ``rng`` breaks ties, if it is given.
        """
        proposal = self.rules.propose(self, tests, world[tests], rng)
        return self.solver.survivors(proposal, world)

    def confirmed(self) -> Matching:
        """Return the best matching of the edges that have passed, and have lost no end since."""
        passed = np.array(self.known.passed, np.int64)
        has_lost_u = np.isin(self.graph.u[passed], self.known.dropped)
        has_lost_v = np.isin(self.graph.v[passed], self.known.dropped)
        return self.solver.best(passed[~(has_lost_u | has_lost_v)])

    def is_certain(self, plans: Sequence[Ints]) -> bool:
        """Return whether the sampling of trials adds no error to the ratio of these plans."""
        return self.rules.is_certain(self, plans) or self.truth.is_certain()

    def is_certain_when_played(self, values: Sequence[float]) -> bool:
        """Return whether an algorithm with these values in its trials would have no other."""
        return False

    def row_fields(
        self, timelines: Sequence[Any], totals_of_optimum: Mapping[str, float]
    ) -> dict[str, Any]:
        """Return the fields that only the rows of this kind of problem have. Here there are none.

        ``timelines`` has each trial's `TrialReferee.timeline`. ``totals_of_optimum`` has the sums
        of what the scorer of the optimum gave to `record`.
        """
        return {}

    def seconds(self, tests: int | None = None) -> float:
        """Return a rough guess at one trial's time: with this many tests, or of the optimum."""
        edges = self.graph.m if tests is None else self.rules.edges_scored(self, tests)
        solving = (edges + _OVERHEAD_IN_EDGES) * self.solver.effort.seconds_an_edge
        drawing = 0 if self.truth.independent else _SECONDS_PER_DRAW
        return solving + drawing


def _constant_scorer(value: float) -> Scorer:
    """Return a scorer that gives this one value, however many trials are asked for."""
    return lambda stream, trials: np.array([value], float)

"""One problem, and the only way to its numbers. Code above this asks the problem, and never what kind it is."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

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
from smbench.problem.solvers.solver import Declared, Solver
from smbench.problem.truths.evidence import Known
from smbench.problem.truths.independent import Independent
from smbench.problem.truths.truth import FailureModel

_SECONDS_A_DRAW = 4e-5


@dataclass(frozen=True, eq=False)
class Problem:
    """The fields say all that decides a number. The graph, truth and solver in force follow from them."""

    prior: Graph
    """What algorithms believe before any test."""
    prior_truth: FailureModel | None = None
    """How things really fail before any test, if the belief is not simply right."""
    rules: Ruleset = field(default_factory=Confirmed)
    known: Known = field(default_factory=Known)
    """What the tests of earlier rounds showed."""
    engine: str = "numba"
    gap: float = 0.0

    def after(self, outcomes: Known) -> "Problem":
        """The same problem, once these outcomes are known as well."""
        return replace(self, known=self.known.joined(outcomes))

    @cached_property
    def digest(self) -> str:
        """A hash of every field, so that two problems with one digest give the same numbers."""
        return contents_digest(self)

    @cached_property
    def graph_digest(self) -> str:
        """What rows are paired by, within a run and between releases: the belief, and what the truth rests on."""
        evidence = list(self.truth.evidence)
        if self.prior_truth and (columns := self.prior.vertex_data):  # a truth may read them
            text = digest_of({name: list(column) for name, column in columns.items()})
            evidence.append(np.frombuffer(text.encode(), np.uint8))
        return digest_with(self.graph, evidence)

    @cached_property
    def rounded_digest(self) -> str:
        """A hash of the belief and the true chances, which depends on neither the labels nor the processor."""
        true = self.truth.graph
        return rounded_digest_of(self.graph, [true.p_vertex, true.p_edge, *self.truth.evidence])

    @cached_property
    def _belief(self) -> FailureModel:
        return Independent(self.prior).after(self.known)

    @cached_property
    def graph(self) -> Graph:
        """What algorithms, and the final matching, believe now. It has the ids and the columns of `prior`."""
        return self._belief.graph

    @cached_property
    def truth(self) -> FailureModel:
        return self.prior_truth.after(self.known) if self.prior_truth else self._belief

    @cached_property
    def solver(self) -> Solver:
        return solver_of(self.graph, self.engine, self.gap)

    @property
    def name(self) -> str:
        return self.prior.name

    @cached_property
    def given(self) -> Ints:
        """The tests of earlier rounds, which belong to every plan."""
        return self.known.given

    @property
    def no_ceiling(self) -> str | None:
        return self.solver.no_ceiling or self.rules.no_ceiling or self.truth.no_ceiling

    @property
    def enumerates_quickly(self) -> bool:
        """Whether a plan's exact value takes one pass over a table, and not a matching for each outcome."""
        return self.rules.best_of_passed

    def check(self, *, exact: bool) -> None:
        """Raise `InputError` if no plan could be scored, by trials or ``exact``."""
        truth = self.truth  # not every truth can take in earlier outcomes
        self.rules.check(self)
        if exact:
            check_enumerable(truth, self.graph.m)
        if exact and not self.enumerates_quickly and self.graph.m > MOST_TESTS:
            raise InputError(f"under the rules {self.rules.name}, {self._too_large}")

    def refusal(self, algorithm: Declared, *, exact: bool = False) -> str | None:
        if exact and algorithm.adaptive and self.graph.m > MOST_TESTS:
            return f"{algorithm.name} is adaptive, so {self._too_large}"
        return self.rules.refusal(self, algorithm)

    @property
    def _too_large(self) -> str:
        return f"exact enumeration takes up to {MOST_TESTS} edges, and {self.name} has {self.graph.m:,}"

    def limits(self, limits: Limits) -> Limits:
        """Limits as an algorithm gets them: with what earlier rounds bought, and the rules for `plan_scorer`."""
        known, graph = self.known, self.prior
        tested = list(known.passed + known.failed + known.pending)
        ends = *graph.u[tested].tolist(), *graph.v[tested].tolist()
        paid = {*limits.paid, *known.checked, *known.awaited, *ends} if limits.vertex_cost else ()
        limits = replace(
            with_implied_queries(limits),
            given=known.passed + known.pending,
            paid=tuple(sorted(paid)),
        )
        return with_rules(limits, self.rules)

    def tests(self, plan: Ints) -> Ints:
        """A plan with the tests of earlier rounds, as the rules take them."""
        if len(self.given):
            plan = np.concatenate([self.given, np.setdiff1d(plan, self.given, assume_unique=True)])
        return self.rules.arrange(plan.astype(np.int64, copy=False))

    def scorer(self, plan: Ints, *, exact: bool = False) -> Scorer:
        """A plan's value in each trial. With ``exact``, its expected value stands for all trials."""
        tests = self.tests(plan)
        if not exact:
            return self.rules.scorer(self, tests)
        if self.enumerates_quickly:
            return self._exact_best(tests)
        states = check_enumerable(self.truth, len(tests))
        return _constant(value_over_outcomes(self, self.rules, states, tests))

    def optimum(self, *, exact: bool = False) -> Scorer:
        """The denominator of every ratio: the best matching of all edges that exist, whatever the rules."""
        every = np.arange(self.graph.m)
        return self._exact_best(every) if exact else self.solver.scorer(every, self.truth)

    def _exact_best(self, edges: Ints) -> Scorer:
        return _constant(expected_subset_values(self.solver, self.truth, edges)[-1])

    def settle(self, tests: Ints, world: Bools, rng: np.random.Generator | None) -> Ints:
        """The edges that are matched in the end."""
        return self.solver.survivors(self.rules.propose(self, tests, world[tests], rng), world)

    def confirmed(self) -> Matching:
        """The best matching of the edges that have passed, among those who have not dropped out."""
        passed = np.array(self.known.passed, np.int64)
        dropped = self.known.dropped
        has_lost_an_end = np.isin(self.graph.u[passed], dropped) | np.isin(
            self.graph.v[passed], dropped
        )
        return self.solver.best(passed[~has_lost_an_end])

    def is_certain(self, plans: Sequence[Ints]) -> bool:
        """Whether trials add no error to the ratio of these plans."""
        return self.rules.is_certain(self, plans) or self.truth.is_certain()

    def seconds(self, tests: int | None = None) -> float:
        """A rough guess at one trial of a plan of that size, or else of the optimum."""
        edges = self.graph.m if tests is None else self.rules.edges_scored(self, tests)
        return (edges + 30) * self.solver.effort.seconds_an_edge + (
            0 if self.truth.independent else _SECONDS_A_DRAW
        )


def _constant(value: float) -> Scorer:
    return lambda stream, trials: np.array([value], float)

"""`MatchRun`: one run of one trial, in which an algorithm chooses tests and the rules then match.

A run is an ordinary problem on the *pool*, the vertices that are waiting. An edge is *known* if it
has a result that has not expired. It then has the chance 1 or 0, and is not tested again. Those
that passed are *given*, as in a later round of a programme. But a result says nothing of its ends
here: everyone in the pool has stayed so far, and tosses a new coin in this run.

An algorithm never gets more than the pool. All ids in this module are those of the pool's graph.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from smbench.base.errors import InputError, PluginError
from smbench.kernels.packing.clock import Clock
from smbench.model.arrays import Bools, Ints
from smbench.model.derived import subgraph
from smbench.model.limits import Limits
from smbench.problem.batches import NUMBER, Batches
from smbench.problem.oracle import Referee
from smbench.problem.plan_checks import checked_plan
from smbench.problem.problem import Problem
from smbench.problem.remainder import remainder_of

Ask = Callable[..., Any]
"""Calls the algorithm with a graph, its limits and any oracle, and returns its result."""


class MatchRun:
    """The tests and the matching of one run. A request that is not allowed raises `PluginError`.

    Args:
        problem: The problem on the pool, with the chances that the known edges have.
        limits: As from `Problem.limits`, with the edges that are given.
        is_known: A mask of the known edges.
        exists: A mask of the edges that really exist in this run.
        stays: A mask of the vertices that do not leave in it.
        rng: It breaks ties. No algorithm gets it.
    """

    def __init__(
        self,
        problem: Problem,
        limits: Limits,
        is_known: Bools,
        exists: Bools,
        stays: Bools,
        rng: np.random.Generator,
    ) -> None:
        self.problem = problem
        self._limits = limits
        self._is_known = is_known
        self.exists = exists
        self._stays = stays
        self._rng = rng
        self.batches = Batches(b"", b"")
        """What the algorithm has asked for. A sparsifier's plan is one batch."""
        self.needs_time_limit = False
        """Whether `proposal_of` took a proposal that only a search cut short could have given."""

    @property
    def tests(self) -> Ints:
        """The new tests, in the order in which they were asked for."""
        return self.batches.edges()

    @property
    def cost(self) -> float:
        """What the new tests and checks cost."""
        limits = replace(self._limits, checked=tuple(self.batches.vertices().tolist()))
        return limits.cost(self.problem.graph, self.tests)

    # Choosing the tests

    def ask_sparsifier(self, ask: Ask, *, continues: bool) -> None:
        """Get a plan. A sparsifier that cannot build on known edges gets the remainder."""
        problem = self.problem
        limits = self._limits
        if not self._has_something_to_test():
            return
        if continues or not self._is_known.any():
            plan = checked_plan(problem, limits, ask(problem.graph, limits))
        else:
            # Another generator is spawned, so that the final matching does not depend on this step.
            (rng,) = self._rng.spawn(1)
            graph, limits_left, ids = remainder_of(problem, limits, rng)
            if not graph.m:
                return
            rest = replace(problem, prior=graph)
            limits_left = rest.limits(limits_left)
            plan = ids[checked_plan(rest, limits_left, ask(graph, limits_left))]
        self._take_plan(limits.take(problem.graph, plan[~self._is_known[plan]]))

    def ask_adaptive(self, ask: Ask) -> None:
        """Let an adaptive algorithm test. Its graph lacks the edges that are known to fail."""
        if not self._has_something_to_test():
            return
        problem, limits, ids = self._without_failed_edges()
        referee = self._referee(problem, limits, ids)
        with referee as oracle:
            ask(problem.graph, limits, oracle)
        self.batches = referee.batches.renumbered(edges=ids.__getitem__)

    def replay(self, batches: Batches, *, is_adaptive: bool) -> None:
        """Take what an algorithm asked for elsewhere, and check it as if it had asked here."""
        tests = batches.edges()
        if self._is_known[tests].any():
            raise PluginError("it tests an edge whose result is known", "invalid")
        if not is_adaptive:
            if len(batches.sizes) > NUMBER.itemsize or len(batches.vertices()):
                raise PluginError("a sparsifier has one batch of tests in each run", "invalid")
            self._take_plan(checked_plan(self.problem, self._limits, tests))
            return

        problem, limits, ids = self._without_failed_edges()
        referee = self._referee(problem, limits, ids)
        referee.replay(batches.renumbered(edges=ids.searchsorted))
        self.batches = referee.batches.renumbered(edges=ids.__getitem__)

    def _has_something_to_test(self) -> bool:
        fitting = self._limits.fitting(self.problem.graph, [])
        return not self._is_known[fitting].all()

    def _take_plan(self, plan: Ints) -> None:
        sizes = [len(plan)] if len(plan) else []
        self.batches = Batches.of(sizes, plan)

    def _without_failed_edges(self) -> tuple[Problem, Limits, Ints]:
        """Return the problem and limits of an adaptive algorithm, and the ids of its edges."""
        graph = self.problem.graph
        has_failed = self._is_known & (graph.p_edge == 0)
        ids = np.flatnonzero(~has_failed)
        if not has_failed.any():
            return self.problem, self._limits, ids
        given = ids.searchsorted(self._limits.settled)
        limits = replace(self._limits, given=tuple(given.tolist()))
        return replace(self.problem, prior=subgraph(graph, ids)), limits, ids

    def _referee(self, problem: Problem, limits: Limits, ids: Ints) -> Referee:
        # A given edge costs nothing, so it must show only its old result, and not who leaves now.
        answers = self.exists[ids] | self._is_known[ids]
        return Referee(problem, limits, answers, self._stays if limits.vertex_cost else None)

    # Matching

    def proposal(self) -> Ints:
        """Return the exchanges that the rules try, as `Ruleset.propose` does."""
        tests = self._all_tests()
        return self.problem.rules.propose(self.problem, tests, self.exists[tests], self._rng)

    def proposal_of(self, edges: Ints) -> Ints:
        """Return the proposal that has some ``edges``, if the rules could have chosen it.

        Who is matched decides all later runs. But another processor, or another version of a
        solver, may choose otherwise among proposals that are equally good. So a replay follows the
        first choice.
        """
        problem = self.problem
        own = self.proposal()
        if np.array_equal(problem.solver.matching_of(own).edges, np.sort(edges)):
            return own
        if not problem.rules.has_portable_ties(problem):
            try:
                other = problem.solver.exchanges_of(edges)
            except InputError as error:
                raise PluginError(f"a run's matching is no matching: {error}", "invalid") from None
            if self._may_replace(own, other):
                return other
        raise PluginError("a run's matching is not the one that the rules choose", "invalid")

    def _may_replace(self, own: Ints, other: Ints) -> bool:
        """Return whether the rules could have given ``other`` in place of ``own``."""
        problem = self.problem
        tests = self._all_tests()
        outcomes = self.exists[tests]
        uses_only_passed = np.isin(problem.solver.matching_of(other).edges, tests[outcomes]).all()
        if not (uses_only_passed or problem.rules.ties_matter):
            return False
        if problem.rules.are_tied(problem, tests, outcomes, own, other):
            return True

        # A search that is cut short may return anything.
        self.needs_time_limit = Clock().limit.seconds < math.inf
        return self.needs_time_limit

    def _all_tests(self) -> Ints:
        """Return the given edges and then the new tests, in the order that the rules take them."""
        return self.problem.rules.arrange(np.concatenate([self._limits.settled, self.tests]))

"""Choosing the tests of one round with a sparsifier, and forecasting what they will yield.

A first round simply calls the sparsifier. A round is *continuing* if it has earlier results, or
tests that the user demands with ``--must`` or bars with ``--never``. Some sparsifiers can continue:
they get the graph with all that is known. Any other gets the *remainder*, a smaller graph of what
is left to test, with what is left of the limits. Either way, the tests of ``--must`` come first,
and the limits count only this round's tests.

`smbench.sparsify` makes a `Planner`, and asks it for one plan.
"""

import logging
from dataclasses import replace
from functools import partial

import numpy as np

from smbench.base.errors import InputError, plural
from smbench.base.seeds import generator_of
from smbench.kernels.packing.clock import limiting
from smbench.model.arrays import Ints
from smbench.model.graph import Graph
from smbench.model.limits import Limits, with_rules
from smbench.problem.ceiling.ratios import MOST_ENUMERATED_EDGES, ceiling_of, why_no_ceiling
from smbench.problem.problem import Problem
from smbench.problem.remainder import remainder_of
from smbench.problem.truths.evidence import EarlierOutcomes
from smbench.programme import forecast
from smbench.programme.plans import Plan
from smbench.programme.rounds import Round
from smbench.registry.discovery import Registry
from smbench.registry.kinds import Rules, Sparsifier
from smbench.workers.configured import add_algorithms, build_once
from smbench.workers.judging import Built
from smbench.workers.store import Method, ProblemSetting, Store

log = logging.getLogger("smbench")


class Planner:
    """Plans one round. Making it refuses what does not apply, before any work.

    Args:
        sparsifier: The user's sparsifier, in any form that `sparsify` takes.
        rules: The user's rules, likewise.
        round: The earlier results, and the tests of ``--must`` and ``--never``.
        limits: The limits on the new tests.
        registry: Where the names of sparsifiers and rules are looked up.
        method: The seed and the time limit.
    """

    def __init__(
        self,
        sparsifier: object,
        rules: object,
        round: Round,
        limits: Limits,
        registry: Registry,
        method: Method,
    ) -> None:
        self._round = round
        self._limits = limits
        self._registry = registry
        self._store = Store(method=method)
        self._sparsifier_warnings: list[str] = []

        self._sparsifier, *other_sparsifiers = add_algorithms(self._store, sparsifier, registry)
        self._rules, *other_rules = self._store.add_parts(Rules, [rules], registry)
        for others, kind in (other_sparsifiers, "sparsifiers"), (other_rules, "rules"):
            if others:
                count = 1 + len(others)
                raise InputError(f"these are {count:,} {kind}, but only `run` takes a grid")

        graph = round.outcomes.graph
        self._problem = self._store.problem(self._setting(graph, round.outcomes.known))
        self._problem.check(exact=False)
        limits.costs(graph)  # which refuses a cost that is missing or negative
        self._refuse_unless_it_applies(self._setting(graph), limits)

        # To a sparsifier, what may not be tested is as good as gone.
        self._problem_without_barred = self._problem.after(EarlierOutcomes(withdrawn=round.never))

    @property
    def problem(self) -> Problem:
        """The problem of this round, with the results of earlier ones."""
        return self._problem

    def plan(
        self, *, continuing: bool, ceiling_effort: float | None, timeout: float | None
    ) -> Plan:
        """Return the plan of this round.

        Args:
            continuing: Whether the user gave earlier results, ``--must`` or ``--never``.
            ceiling_effort: The effort for a bound on the ratio of all plans, or None for no bound.
            timeout: The most seconds for the sparsifier, or None for no limit.
        """
        graph = self._problem.prior  # with the chances as they were before any test
        outcomes = self._round.outcomes
        if continuing:
            edges, notes = self._continue(timeout)
        else:
            built = self._build(self._setting(graph), self._limits, timeout)
            edges = built.edges
            notes = list(built.notes)

        warnings = [*graph.warnings, *outcomes.warnings, *self._sparsifier_warnings]
        if warning := self._warning_of_size(edges):
            log.warning("%s", warning)
            warnings.append(warning)

        highest_ratio = None
        if ceiling_effort is not None:
            if reason := why_no_ceiling(self._problem, adaptive=False):
                notes.append(reason)
            else:
                method = self._store.method
                with limiting(method.time_limit):
                    highest_ratio = ceiling_of(
                        self._problem, self._limits, method.seed, ceiling_effort
                    )

        limits = self._problem.limits(self._limits)
        return Plan(
            graph=outcomes.graph,
            edges=edges,
            notes=notes,
            warnings=warnings,
            forecast=partial(self._forecasts, edges, beside_ceiling=highest_ratio is not None),
            ceiling=highest_ratio,
            donors=outcomes.donors_of(edges.tolist()),
            limits=limits,
            needs_tests=not self._checks_are_enough(edges, limits),
            rules=self._rules,
        )

    def _setting(self, graph: Graph, known: EarlierOutcomes | None = None) -> ProblemSetting:
        """Put a graph into the store, and return the setting that names its problem there."""
        key = self._store.add_graph(graph, known)
        return ProblemSetting(key, pv=None, pe=None, rules=self._rules)

    def _refuse_unless_it_applies(self, setting: ProblemSetting, limits: Limits) -> None:
        problem = self._store.problem(setting)
        if reason := self._sparsifier.refusal(problem, limits, exact=False):
            raise InputError(reason + self._sparsifier.alternatives(problem, self._registry))

    def _build(self, setting: ProblemSetting, limits: Limits, timeout: float | None) -> Built:
        """Call the sparsifier, and keep its warnings."""
        call = self._sparsifier.call(setting, limits, self._store.method.seed)
        built, self._sparsifier_warnings = build_once(self._store, call, timeout)
        return built

    def _continue(self, timeout: float | None) -> tuple[Ints, list[str]]:
        """Return the tests of a continuing round, and the notes on them."""
        problem = self._problem_without_barred
        graph = problem.graph
        must = np.array(self._round.must, np.int64)
        # Edges that are `spent` are in the plan already, and count against the limits.
        limits = problem.limits(replace(self._limits, spent=self._round.must))
        if not len(limits.fitting(graph, [])):  # there is no room for a further test
            return problem.rules.arrange(must), []

        if getattr(self._sparsifier.algorithm, "continues", False):
            built = self._build(self._setting(problem.prior, problem.known), limits, timeout)
            chosen = built.edges
            notes = list(built.notes)
        else:
            chosen, notes = self._build_on_remainder(problem, limits, timeout)

        possible = chosen[graph.p_realized[chosen] > 0]
        edges = np.append(must, limits.take(graph, possible))
        return problem.rules.arrange(edges), notes

    def _build_on_remainder(
        self, problem: Problem, limits: Limits, timeout: float | None
    ) -> tuple[Ints, list[str]]:
        """Return what a sparsifier that cannot continue chooses, by the whole graph's edge ids."""
        rng = generator_of(self._store.method.seed, "remainder")
        remainder, limits_left, ids = remainder_of(problem, limits, rng)
        setting = self._setting(remainder)
        self._refuse_unless_it_applies(setting, limits_left)
        built = self._build(setting, limits_left, timeout)

        notes = list(built.notes)
        if len(limits.settled):  # the tests that passed, are under way, or are in --must
            notes.append(
                "it knows nothing of earlier tests, so it chose among the rest; "
                f"{self._quick_sparsifier.name} makes more of them"
            )
        return ids[built.edges], notes

    def _warning_of_size(self, edges: Ints) -> str | None:
        """Return a warning if the plan is empty, or if nothing limited its size."""
        graph = self._problem.graph
        limits = self._problem.limits(self._limits)
        if not len(edges):
            if not graph.m:
                return "the plan is empty, as the graph has no edge; see `smbench inspect`"
            if limits.budget and not len(limits.fitting(graph, [])):
                budget = Limits(budget=limits.budget)
                return f"the plan is empty, as no new test fits into the {budget} with its people"
            return "the plan is empty"

        if self._sparsifier.is_sized or limits.degree or limits.queries:
            return None
        tests = plural(len(edges), "test")
        if not limits.budget:
            flags = "--queries or --degree"
            if limits.has_costs:
                flags = "--budget, --queries or --degree"
            return f"with no limit, the plan has {tests}; give {flags}"
        if not (limits.edge_cost or limits.vertex_cost):
            return (
                f"nothing costs anything, so the budget is no limit and the plan has {tests}; "
                "give --vertex-cost"
            )
        return None

    def _checks_are_enough(self, edges: Ints, limits: Limits) -> bool:
        """Return whether checking that the people are still there can replace all these tests.

        That needs p_e 1, and a check on each end. Someone who was in an earlier test counts as paid
        for, and is not listed for a check. So if they never had one, their edges need tests.
        """
        if not limits.vertex_cost or not len(edges):
            return False
        graph = self._problem.prior
        known = self._round.outcomes.known
        never_checked = np.setdiff1d(limits.paid, known.checked + known.awaited)
        ends = np.append(graph.u[edges], graph.v[edges])
        return bool((graph.p_edge[edges] == 1).all() and not np.isin(ends, never_checked).any())

    @property
    def _quick_sparsifier(self) -> Sparsifier:
        """A sparsifier that can continue, and has parameters under which it is quick.

        It is a built-in one, so that a forecast does not depend on what else is installed.
        """
        built_in = self._registry.built_in.all(Sparsifier).values()
        return next(one for one in built_in if one.continues and one.quick is not None)

    def _further_tests(self, room: Limits) -> Ints:
        """Return the tests that a forecast's larger plan adds, within these limits."""
        sparsifier = self._quick_sparsifier
        rng = generator_of(self._store.method.seed, "more")
        graph = self._problem_without_barred.graph
        parameters = sparsifier.quick or {}
        limits = with_rules(room, None)  # so it plans for the default rules, whatever the user's
        return np.asarray(sparsifier.function(graph, limits, rng, **parameters))

    def _forecasts(self, plan: Ints, *, beside_ceiling: bool) -> list[forecast.Forecast]:
        """Return what `Plan.forecast` does. ``beside_ceiling`` says that the plan has a ceiling."""
        problem = replace(self._problem, gap=forecast.GAP)
        if problem.graph.m > forecast.MOST_EDGES:
            return []

        method = self._store.method
        must = np.array(self._round.must, np.int64)
        with limiting(method.time_limit) as limit:
            forecasts = forecast.forecasts(
                problem, plan, must, self._further_tests, method.seed, self._limits
            )
        if limit.missing:  # the weight by which unfinished solves may fall short
            log.warning(
                "time ran out in some solves of the forecast, so it may be off by more than its "
                "margin"
            )

        # What another plan could gain is the ceiling minus `least_ratio`. If the graph is small
        # enough to enumerate, the exact ratio keeps the error of the trials out of that gain.
        if (
            beside_ceiling
            and forecasts[0].ratio is not None
            and problem.graph.m <= MOST_ENUMERATED_EDGES
        ):
            forecasts[0] = replace(forecasts[0], least_ratio=_exact_ratio(problem, plan))
        return forecasts


def _exact_ratio(problem: Problem, plan: Ints) -> float:
    # An exact scorer gives the expected value for every trial, so any stream and trial will do.
    (value,) = problem.scorer(plan, exact=True)(0, range(1))
    (optimum,) = problem.optimum(exact=True)(0, range(1))
    return float(value / optimum)

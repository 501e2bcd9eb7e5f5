"""Choosing the tests of one round, and forecasting what they will yield."""

import logging
from dataclasses import replace
from functools import partial

import numpy as np

from smbench.base.errors import InputError, plural
from smbench.base.seeds import generator_of
from smbench.kernels.packing.clock import limiting
from smbench.model.arrays import Ints
from smbench.model.derived import with_edge_column
from smbench.model.graph import Graph
from smbench.model.limits import Limits, with_rules
from smbench.problem.analysis.ceiling import ENUMERATED, ceiling_of, why_no_ceiling
from smbench.problem.truths.evidence import Known
from smbench.programme import forecast
from smbench.programme.plans import Plan
from smbench.programme.rounds import Round
from smbench.registry.discovery import Registry
from smbench.registry.kinds import Rules, Sparsifier
from smbench.workers.configured import add_algorithms, build_once
from smbench.workers.judging import Built
from smbench.workers.store import Method, Setting, Store

log = logging.getLogger("smbench")

_FEES = "cost in this round"


class Planner:
    """Making it refuses what does not apply, before any work."""

    def __init__(
        self,
        sparsifier: object,
        rules: object,
        round: Round,
        limits: Limits,
        registry: Registry,
        method: Method,
    ) -> None:
        self._round, self._limits, self._registry, self._store = (
            round,
            limits,
            registry,
            Store(method=method),
        )
        self._configured, *others = add_algorithms(self._store, sparsifier, registry)
        self._rules, *other_rules = self._store.add_parts(Rules, [rules], registry)
        if others or other_rules:
            count, kind = (len(others), "sparsifiers") if others else (len(other_rules), "rules")
            raise InputError(f"these are {1 + count:,} {kind}, but only `run` takes a grid")
        self._problem = self._store.problem(
            self._setting(round.outcomes.graph, round.outcomes.known)
        )
        self._problem.check(exact=False)
        limits.costs(round.outcomes.graph)  # which refuses a cost that is missing or negative
        self._check(self._setting(round.outcomes.graph), limits)
        self._sparsifier_warnings: list[str] = []
        # To a sparsifier, what may not be tested is as good as gone.
        self._open = self._problem.after(Known(withdrawn=round.never))

    def plan(self, *, continuing: bool, ceiling: bool, timeout: float | None) -> Plan:
        graph, outcomes = self._problem.prior, self._round.outcomes
        if continuing:
            edges, notes = self._continue(timeout)
        else:
            built = self._build(self._setting(graph), self._limits, timeout)
            edges, notes = built.edges, list(built.notes)
        warnings = [*graph.warnings, *outcomes.warnings, *self._sparsifier_warnings]
        if doubt := self._doubt(edges):
            log.warning("%s", doubt)
            warnings.append(doubt)
        top = None
        if ceiling and (reason := why_no_ceiling(self._problem, self._limits, adaptive=False)):
            notes = [*notes, reason]
        elif ceiling:
            top = ceiling_of(graph, self._limits, self._store.method.seed)
        outlook = partial(self._forecasts, edges, beside_ceiling=top is not None)
        limits, donors = self._problem.limits(self._limits), outcomes.donors_of(edges.tolist())
        unchecked = np.setdiff1d(
            limits.paid, outcomes.known.checked + outcomes.known.awaited
        )  # only tested so far
        is_settled = (graph.p_edge[edges] == 1) & ~np.isin(
            [graph.u[edges], graph.v[edges]], unchecked
        ).any(axis=0)
        needs_tests = not (limits.vertex_cost and len(edges) and is_settled.all())
        return Plan(
            outcomes.graph, edges, notes, warnings, outlook, top, donors, limits, needs_tests
        )

    def _setting(self, graph: Graph, known: Known | None = None) -> Setting:
        return Setting(self._store.add_graph(graph, known), None, None, rules=self._rules)

    def _check(self, setting: Setting, limits: Limits) -> None:
        problem = self._store.problem(setting)
        if reason := self._configured.refusal(problem, limits, exact=False):
            raise InputError(reason + self._configured.alternatives(problem, self._registry))

    def _build(self, setting: Setting, limits: Limits, timeout: float | None) -> Built:
        call = self._configured.call(setting, limits, self._store.method.seed)
        built, self._sparsifier_warnings = build_once(self._store, call, timeout)
        return built

    def _doubt(self, edges: Ints) -> str | None:
        graph, limits, tests = (
            self._problem.graph,
            self._problem.limits(self._limits),
            plural(len(edges), "test"),
        )
        if not len(edges):
            if limits.budget and graph.m and not len(limits.fitting(graph, [])):
                return f"the plan is empty, as no new test fits into the {Limits(budget=limits.budget)} with its people"
            return "the plan is empty" + (
                "" if graph.m else ", as the graph has no edge; see `smbench inspect`"
            )
        if self._configured.is_sized or limits.degree or limits.queries:
            return None
        if not limits.budget:
            flags = (
                "--budget, --queries or --degree" if limits.has_costs else "--queries or --degree"
            )
            return f"with no limit, the plan has {tests}; give {flags}"
        if not (limits.edge_cost or limits.vertex_cost):
            return f"nothing costs anything, so the budget is no limit and the plan has {tests}; give --vertex-cost"
        return None

    def _continue(self, timeout: float | None) -> tuple[Ints, list[str]]:
        problem, must = self._open, np.array(self._round.must, np.int64)
        graph, limits = problem.graph, problem.limits(replace(self._limits, spent=self._round.must))
        if not len(limits.fitting(graph, [])):
            return problem.rules.arrange(must), []
        if getattr(self._configured.algorithm, "continues", False):
            built = self._build(self._setting(problem.prior, problem.known), limits, timeout)
            new, notes = built.edges, list(built.notes)
        else:
            remainder, ids = problem.solver.remainder(
                limits, generator_of(self._store.method.seed, "remainder")
            )
            remainder, left = _what_is_left(limits, graph, remainder, ids)
            setting = self._setting(remainder)
            self._check(setting, left)
            built = self._build(setting, left, timeout)
            new, notes = ids[built.edges], list(built.notes)
            if len(limits.settled):
                better = self._forecaster.name
                notes.append(
                    f"it knows nothing of earlier tests, so it chose among the rest; {better} makes more of them"
                )
        return problem.rules.arrange(
            np.append(must, limits.take(graph, new[graph.p_realized[new] > 0]))
        ), notes

    @property
    def _forecaster(self) -> Sparsifier:
        """A built-in one, so that a forecast does not depend on what else is installed."""
        offered = self._registry.built_in.all(Sparsifier).values()
        return next(one for one in offered if one.continues and one.quick is not None)

    def _forecasts(self, plan: Ints, *, beside_ceiling: bool) -> list[forecast.Forecast]:
        problem, method = replace(self._problem, gap=forecast.GAP), self._store.method

        def extend(room: Limits) -> Ints:
            quick, rng = self._forecaster, generator_of(method.seed, "more")
            return np.asarray(
                quick.function(self._open.graph, with_rules(room, None), rng, **quick.quick or {})
            )

        if problem.graph.m > forecast.MOST_EDGES:
            return []
        with limiting(method.time_limit) as limit:
            must = np.array(self._round.must, np.int64)
            found = forecast.forecasts(problem, plan, must, extend, method.seed, self._limits)
        if limit.missing:
            log.warning(
                "time ran out in some solves of the forecast, so it may be off by more than its margin"
            )
        if beside_ceiling and found[0].ratio is not None and problem.graph.m <= ENUMERATED:
            (exact,) = problem.scorer(plan, exact=True)(0, range(1)) / problem.optimum(exact=True)(
                0, range(1)
            )
            found[0] = replace(found[0], least_ratio=float(exact))
        return found


def _what_is_left(
    limits: Limits, graph: Graph, remainder: Graph, ids: Ints
) -> tuple[Graph, Limits]:
    """The remainder of a graph, whose edges have ``ids`` there, with the limits that hold after what is settled."""
    queries = limits.queries and limits.queries - len(limits.spent)
    if not limits.has_costs:
        return remainder, Limits(limits.degree, queries)
    paid = (
        *limits.paid,
        *forecast.to_check(graph, limits, np.array(limits.spent, np.int64)).tolist(),
    )
    budget = limits.budget and max(
        limits.left(graph), np.finfo(float).tiny
    )  # what is free still fits
    left = replace(limits, queries=queries, budget=budget, given=(), spent=(), paid=paid)
    # A pool's remainder keeps arcs that are bought already, and a graph's has new weights, which may be the costs.
    fees = np.where(np.isin(ids, limits.settled), 0, limits.costs(graph)[0][ids])
    if np.array_equal(fees, left.costs(remainder)[0]):
        return remainder, left
    return with_edge_column(remainder, _FEES, fees), replace(left, edge_cost=_FEES)

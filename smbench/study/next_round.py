"""Choosing the tests of one round, and forecasting what they will yield."""

import logging
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from smbench.base.errors import plural
from smbench.base.seeds import generator_of
from smbench.kernels.packing.clock import limiting
from smbench.model.arrays import Ints
from smbench.model.graph import Graph
from smbench.model.limits import Limits
from smbench.problem.analysis.ceiling import ENUMERATED, ceiling_of, why_no_ceiling
from smbench.problem.problem import Problem
from smbench.problem.solvers.selection import solver_of
from smbench.programme import forecast
from smbench.programme.plans import Plan
from smbench.programme.rounds import Round
from smbench.registry.discovery import Registry
from smbench.registry.kinds import Sparsifier
from smbench.study.grid import Grid
from smbench.study.runner import build_once
from smbench.study.study import make_study

log = logging.getLogger("smbench")


@dataclass
class Planner:
    sparsifier: object
    round: Round
    registry: Registry
    seed: int
    time_limit: float | None
    timeout: float | None

    def __post_init__(self) -> None:
        self.outcomes, self.graph = self.round.outcomes, self.round.outcomes.graph
        self._limits = Limits(self.round.limits.degree, self.round.limits.queries)
        self._first = self._grid(self.graph, self._limits)  # it refuses what does not apply, before any work

    def plan(self, *, continuing: bool, ceiling: bool) -> Plan:
        if continuing:
            edges, notes = self._continue()
        else:
            edges, notes = (built := build_once(self._first, self.registry)).edges, built.notes
        warnings = [*self.graph.warnings, *self.outcomes.warnings]
        if doubt := self._doubt(edges):
            log.warning("%s", doubt)
            warnings.append(doubt)
        top = None
        if ceiling and (reason := why_no_ceiling(self._problem, adaptive=False)):
            notes = [*notes, reason]
        elif ceiling:
            top = ceiling_of(self.graph, self._limits, self.seed)
        outlook = partial(self._forecasts, edges, beside_ceiling=top is not None)
        return Plan(self.graph, edges, notes, warnings, outlook, top, self.outcomes.donors_of(edges.tolist()))

    @cached_property
    def _problem(self) -> Problem:
        return Problem.of(self.graph, self.outcomes.known, gap=forecast.GAP)

    def _grid(self, graph: Graph, limits: Limits) -> Grid:
        settings = {"graphs": graph, "sparsifiers": self.sparsifier, "seed": self.seed, "time_limit": self.time_limit}
        settings |= {"timeout": self.timeout, "degree": [limits.degree], "queries": [limits.queries]}
        return Grid(make_study(None, settings), self.registry)

    def _doubt(self, edges: Ints) -> str | None:
        if not len(edges):
            return "the plan is empty" + ("" if self.graph.m else ", as the graph has no edge; see `smbench inspect`")
        if self._limits == Limits() and not self._first.cells[0].configured.is_sized:
            return f"with no limit, the plan has {plural(len(edges), 'test')}; give --queries or --degree"
        return None

    def _continue(self) -> tuple[Ints, list[str]]:
        graph, limits = self.round.graph, self.round.limits
        must = np.array(limits.spent, np.int64)
        if not len(limits.fitting(graph, [])):
            return np.sort(must), []
        if getattr(self._first.cells[0].configured.algorithm, "continues", False):
            built = build_once(self._grid(graph, limits), self.registry, limits)
            new, notes = built.edges, built.notes
        else:
            remainder, ids = solver_of(graph).remainder(limits, generator_of(self.seed, "remainder"))
            left = Limits(limits.degree, limits.queries and limits.queries - len(must))
            built = build_once(self._grid(remainder, left), self.registry)
            new, notes = ids[built.edges], built.notes
            if len(limits.settled):
                better = _forecaster().name
                notes.append(
                    f"it knows nothing of earlier tests, so it chose among the rest; {better} makes more of them"
                )
        return np.union1d(must, limits.take(graph, new[graph.p_realized[new] > 0])), notes

    def _forecasts(self, plan: Ints, *, beside_ceiling: bool) -> list[forecast.Forecast]:
        def extend(count: int) -> Ints:
            limits, quick = Limits(queries=count, given=(*self.round.limits.given, *plan.tolist())), _forecaster()
            rng = generator_of(self.seed, "more")
            return np.asarray(quick.function(self.round.graph, limits, rng, **quick.quick or {}))

        if self.graph.m > forecast.MOST_EDGES:
            return []
        with limiting(self.time_limit) as limit:
            spent = np.array(self.round.limits.spent, np.int64)
            found = forecast.forecasts(self._problem, plan, spent, extend, self.seed)
        if limit.missing:
            log.warning("time ran out in some solves of the forecast, so it may be off by more than its margin")
        if beside_ceiling and found[0].ratio is not None and self.graph.m <= ENUMERATED:
            exact = self._problem.exact_value(plan) / self._problem.exact_value(np.arange(self.graph.m))
            found[0] = replace(found[0], least_ratio=exact)
        return found


def _forecaster() -> Sparsifier:
    """Built-in plugins come first, so a forecast does not depend on what else is installed."""
    offered = Registry(quiet=True).all(Sparsifier).values()
    return next(one for one in offered if one.continues and one.quick is not None)

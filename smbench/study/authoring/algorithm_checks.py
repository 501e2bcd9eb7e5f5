"""Checking an algorithm."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from smbench.base.errors import InputError, PluginError
from smbench.kernels.matching.trials import Realizations
from smbench.model.derived import subgraph
from smbench.model.graph import Graph
from smbench.model.limits import Limits, with_rules
from smbench.model.loans import independent_copy
from smbench.problem.oracle import Referee
from smbench.problem.problem import Problem
from smbench.registry.discovery import describe_with_place
from smbench.registry.kinds import Algorithm, Rules
from smbench.study.authoring.awkward_graphs import _awkward_graphs, _awkward_pools, _source_of
from smbench.study.authoring.probing import Finding, _attempt, _Isolation, _strict_lender
from smbench.workers.calling import call_plugin, run_setup, seed_global_generators
from smbench.workers.judging import checked_plan
from smbench.workers.parts import Caller, rules_of
from smbench.workers.store import Store

_CALLS = 4  # with the same seed; on a small graph, two may agree by chance
_LIMITS = (
    Limits(1),
    Limits(2),
    Limits(None, 1),
    Limits(None, 4),
    Limits(2, 3),
    Limits(1000, 1000),
    Limits(),
)


@dataclass(frozen=True)
class _AlgorithmCheck:
    plugin: Algorithm
    params: dict[str, Any]
    rules: Rules
    isolation: _Isolation

    def findings(self) -> Iterator[Finding]:
        for name, graph in (_awkward_graphs() | _awkward_pools()).items():
            if not any(self._applies(graph, limits) for limits in _LIMITS):
                continue
            # A worker costs more than its calls, so each limit gets its own only once something has failed.
            suspects = _LIMITS if self._fault(_LIMITS, graph) else ()
            failures = (
                (limits, error) for limits in suspects if (error := self._fault([limits], graph))
            )
            if not (failure := next(failures, None)):
                yield Finding(name)
                continue
            limits, error = failure
            if error.status != "timeout":
                graph, error = _shrink(graph, error, partial(self._fault, [limits]))
            yield Finding(
                name, str(error), f"graph = {_source_of(graph)}\nlimits = smbench.{limits!r}"
            )
            if error.status == "timeout":
                return

    def _problem(self, graph: Graph) -> Problem:
        return replace(
            Problem(graph), rules=rules_of(self.rules, Caller(f"the rules {self.rules.name}"))
        )

    def _applies(self, graph: Graph, limits: Limits) -> bool:
        try:
            self._problem(graph).check(exact=False)
            if self.plugin.check:
                with self.isolation.scope.entered():
                    self.plugin.check(independent_copy(graph), limits, **self.params)
        except InputError:
            return False
        except Exception as error:
            raise PluginError(
                f"the check of {self.plugin.name} failed: {describe_with_place(error)}"
            ) from error
        return not self._problem(graph).refusal(self.plugin)

    def _fault(self, kinds: Sequence[Limits], graph: Graph) -> PluginError | None:
        return _attempt(
            partial(self._probe, kinds, graph),
            self.isolation,
            Problem(graph).solver.effort.helper_kernels,
        )

    def _probe(self, kinds: Sequence[Limits], graph: Graph) -> None:
        run_setup(Store(), self.plugin, self.params)
        for limits in filter(partial(self._applies, graph), kinds):
            answers = (self._answer(graph, limits, call) for call in range(_CALLS))
            first = next(answers)
            if (other := next((answer for answer in answers if answer != first), None)) is not None:
                raise PluginError(
                    f"the same seed gave the edges {first}, then {other}; draw only from rng",
                    "invalid",
                )

    def _answer(self, graph: Graph, limits: Limits, call: int) -> list[int]:
        seed_global_generators(call)
        function, problem, rng = (
            self.plugin.function,
            self._problem(graph),
            np.random.default_rng(1),
        )
        if self.plugin.adaptive:
            limits = problem.limits(limits)
            referee = Referee(problem, limits, Realizations(graph).edges(1, 0))
            with referee.oracle() as oracle:
                call_plugin(
                    Store(), _strict_lender(), function, graph, limits, rng, oracle, **self.params
                )
            return list(np.sort(referee.tests).tolist())
        own_limits = with_rules(limits, problem.rules)
        result, _ = call_plugin(
            Store(), _strict_lender(), function, graph, own_limits, rng, **self.params
        )
        return list(checked_plan(problem, limits, result).tolist())


def _shrink(
    graph: Graph, error: PluginError, fault: Callable[[Graph], PluginError | None]
) -> tuple[Graph, PluginError]:
    """Drop each edge in turn, and then the isolated vertices, wherever a fault of the same kind remains."""
    for edge in [*range(graph.m - 1, -1, -1), None]:
        if edge is None:
            smaller = subgraph(graph, np.arange(graph.m), np.flatnonzero(graph.degrees()))
        else:
            smaller = subgraph(graph, np.delete(np.arange(graph.m), edge))
        if (
            (again := fault(smaller))
            and again.status == error.status
            and str(again)[:6] == str(error)[:6]
        ):
            graph, error = smaller, again
    return graph, error

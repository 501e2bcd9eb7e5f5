"""Checking a sparsifier or an adaptive algorithm, for `conformance.py`.

The algorithm is tried on each graph of `awkward_graphs.py`, under several limits. It must not fail,
break a limit or write to the graph, and the same seed must give the same tests. A graph on which it
has a fault is *shrunk*: edges and vertices are dropped for as long as the fault remains.
"""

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
from smbench.problem.plan_checks import checked_plan
from smbench.problem.problem import Problem
from smbench.registry.discovery import describe_with_place
from smbench.registry.kinds import Algorithm, Rules
from smbench.registry.programs.conversation import keeping_programs
from smbench.registry.programs.finding import Program
from smbench.registry.programs.protocol import problem_text, seed_from
from smbench.study.authoring.awkward_graphs import awkward_graphs, awkward_pools, python_for
from smbench.study.authoring.probing import Finding, Prober, strict_lender
from smbench.workers.parts import PartCaller, rules_of
from smbench.workers.plugin_calls import call_plugin, run_setup, seed_global_generators
from smbench.workers.store import Store

_SEED = 1
_CALLS = 4
"""How many calls with the same seed must agree. On a small graph, two may agree by chance."""
_LIMITS = (
    Limits(degree=1),
    Limits(degree=2),
    Limits(queries=1),
    Limits(queries=4),
    Limits(degree=2, queries=3),
    Limits(degree=1000, queries=1000),
    Limits(),
)
_COMPARED_CHARACTERS = 6
"""Two faults are of one kind if their messages start alike. The rest may name particular edges."""


@dataclass(frozen=True)
class AlgorithmCheck:
    """The check of one algorithm, with these parameters and under these rules."""

    plugin: Algorithm
    params: dict[str, Any]
    rules: Rules
    prober: Prober

    def findings(self) -> Iterator[Finding]:
        """Yield a finding for each awkward graph that the algorithm accepts. Stop at a timeout."""
        for name, graph in (awkward_graphs() | awkward_pools()).items():
            if not any(self._applies(graph, limits) for limits in _LIMITS):
                continue
            failure = self._first_failure(graph)
            if failure is None:
                yield Finding(name)
                continue

            limits, fault = failure
            has_timed_out = fault.status == "timeout"
            if not has_timed_out:
                graph, fault = _shrink(graph, fault, partial(self._fault_under, [limits]))
            yield Finding(name, str(fault), self._case(graph, limits))
            if has_timed_out:
                return

    def _case(self, graph: Graph, limits: Limits) -> str:
        """Return the input on which the algorithm failed, in the form that its author can use."""
        if isinstance(self.plugin, Program):
            seed = seed_from(np.random.default_rng(_SEED))
            return problem_text(graph, limits, seed).decode().rstrip()
        return f"graph = {python_for(graph)}\nlimits = smbench.{limits!r}"

    def _first_failure(self, graph: Graph) -> tuple[Limits, PluginError] | None:
        """Return the first limits under which the algorithm fails on a graph, with the fault."""
        # Starting a worker takes longer than the calls in it. So all limits are first tried in one
        # worker, and only after a fault in one worker each.
        if self._fault_under(_LIMITS, graph) is None:
            return None
        for limits in _LIMITS:
            fault = self._fault_under([limits], graph)
            if fault is not None:
                return limits, fault
        return None

    def _problem(self, graph: Graph) -> Problem:
        ruleset = rules_of(self.rules, PartCaller(f"the rules {self.rules.name}"))
        return replace(Problem(graph), rules=ruleset)

    def _applies(self, graph: Graph, limits: Limits) -> bool:
        """Return whether a study would run the algorithm on this graph, under these limits."""
        try:
            self._problem(graph).check(exact=False)
            if self.plugin.check:
                with self.prober.scope.entered():
                    self.plugin.check(independent_copy(graph), limits, **self.params)
        except InputError:
            return False
        except Exception as error:
            raise PluginError(
                f"the check of {self.plugin.name} failed: {describe_with_place(error)}"
            ) from error
        return not self._problem(graph).refusal(self.plugin)

    def _fault_under(self, all_limits: Sequence[Limits], graph: Graph) -> PluginError | None:
        """Try the algorithm under some limits in one worker, and return its first fault, if any."""
        kernels = Problem(graph).solver.effort.helper_kernels
        return self.prober.fault_of(partial(self._probe, all_limits, graph), kernels)

    def _probe(self, all_limits: Sequence[Limits], graph: Graph) -> None:
        """Call the algorithm several times under each of the limits. This runs in the worker."""
        run_setup(Store(), self.plugin, self.params)
        with keeping_programs():  # as in a study, one process gets several problems
            for limits in all_limits:
                if self._applies(graph, limits):
                    self._check_calls_agree(graph, limits)

    def _check_calls_agree(self, graph: Graph, limits: Limits) -> None:
        source = "the problem's seed" if isinstance(self.plugin, Program) else "rng"
        first = self._tests_chosen(graph, limits, call=0)
        for call in range(1, _CALLS):
            later = self._tests_chosen(graph, limits, call)
            if later != first:
                raise PluginError(
                    f"the same seed gave the edges {first}, then {later}; draw only from {source}",
                    "invalid",
                )

    def _tests_chosen(self, graph: Graph, limits: Limits, call: int) -> list[int]:
        """Call the algorithm once, and return the edges that it tests.

        Every call gets the same ``rng``, but the global generators differ with the number ``call``.
        So an algorithm that draws from those gives itself away.
        """
        seed_global_generators(call)
        problem = self._problem(graph)
        rng = np.random.default_rng(_SEED)
        call_algorithm = partial(call_plugin, Store(), strict_lender(), self.plugin.function, graph)

        if self.plugin.adaptive:
            limits = problem.limits(limits)
            existing_edges = Realizations(graph).edges(stream=1, trial=0)
            referee = Referee(problem, limits, existing_edges)
            with referee as oracle:
                call_algorithm(limits, rng, oracle, **self.params)
            return list(np.sort(referee.tests).tolist())

        result, _ = call_algorithm(with_rules(limits, problem.rules), rng, **self.params)
        return list(checked_plan(problem, limits, result).tolist())


def _shrink(
    graph: Graph, fault: PluginError, fault_on: Callable[[Graph], PluginError | None]
) -> tuple[Graph, PluginError]:
    """Return a part of the graph that still has a fault of the same kind, and that fault.

    Each edge is dropped in turn, and then the isolated vertices. ``fault_on`` tries a graph.
    """
    # Dropping an edge renumbers only the later ones, so the last goes first.
    for edge in reversed(range(graph.m)):
        smaller = subgraph(graph, np.delete(np.arange(graph.m), edge))
        new_fault = fault_on(smaller)
        if new_fault and _are_alike(new_fault, fault):
            graph, fault = smaller, new_fault

    smaller = subgraph(graph, np.arange(graph.m), np.flatnonzero(graph.degrees()))
    new_fault = fault_on(smaller)
    if new_fault and _are_alike(new_fault, fault):
        return smaller, new_fault
    return graph, fault


def _are_alike(fault: PluginError, other: PluginError) -> bool:
    start_alike = str(fault)[:_COMPARED_CHARACTERS] == str(other)[:_COMPARED_CHARACTERS]
    return fault.status == other.status and start_alike

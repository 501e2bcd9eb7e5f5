"""From the plain functions of a plugin to the truth and the rules of a problem."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from smbench.base.errors import InputError, PluginError
from smbench.base.seeds import digest_of, generator_of
from smbench.base.stopwatch import Stopwatch, is_timing
from smbench.model.graph import Graph
from smbench.problem.rules.custom import Custom
from smbench.problem.rules.rules import Rules
from smbench.problem.truths.conditioned import belief_after
from smbench.problem.truths.drawn import Drawn
from smbench.problem.truths.evidence import Known
from smbench.problem.truths.truth import State, Truth
from smbench.registry import kinds
from smbench.registry.built_in import HarnessRules
from smbench.registry.discovery import describe_with_place


@dataclass(frozen=True)
class Caller:
    """Calls a plugin's functions under the timeout, and says whose fault a failure is."""

    owner: str
    alarm: Callable[[float | None], None] | None = None
    params: dict[str, Any] = field(default_factory=dict)

    def call(self, function: Callable[..., Any], *arguments: Any, **params: Any) -> Any:
        try:
            if self.alarm is None or is_timing():  # within an algorithm's call, its own timeout holds
                return function(*arguments, **params)
            with Stopwatch(self.alarm):
                return function(*arguments, **params)
        except InputError as error:
            raise error.within(self.owner) from None
        except (Exception, SystemExit) as error:
            raise PluginError(f"{self.owner} failed: {describe_with_place(error)}") from error

    def bound(self, function: Callable[..., Any]) -> Callable[..., Any]:
        return lambda *arguments: self.call(function, *arguments, **self.params)


def rules_of(plugin: kinds.Rules, caller: Caller) -> Rules:
    if isinstance(plugin, HarnessRules):
        rules: Rules = plugin.function(**caller.params)
        return rules
    return Custom(plugin.name, caller.bound(plugin.function), plugin.foul and caller.bound(plugin.foul), plugin.pools)


def truth_of(plugin: kinds.Truth, caller: Caller, belief: Graph, known: Known, seed: int) -> Truth:
    """``belief`` is the graph before any outcome, so that every round has the same truth."""

    def applied(function: Callable[..., Any]) -> Any:
        return caller.bound(function)(belief.replace(), generator_of(seed, "truth", belief.digest))

    def checked(result: Any) -> Graph:
        if not isinstance(result, Graph) or not _differ_in_chances_alone(belief, result):
            advice = "graph.replace(p_vertex=..., p_edge=...)"
            raise PluginError(f"{caller.owner} must give the same graph with other chances, as by {advice}", "invalid")
        return result

    def states() -> list[State]:
        assert plugin.states
        listed = ((mass, checked(graph)) for mass, graph in caller.call(list, applied(plugin.states)))
        return [State(mass, graph.p_vertex, graph.p_edge) for mass, graph in listed if mass > 0]

    truth: Truth
    if not callable(made := applied(plugin.function)):
        truth = belief_after(checked(made), known)
    elif any(known):
        raise InputError(f"{caller.owner} ties failures together, so it cannot take in earlier outcomes; drop --after")
    else:
        truth = Drawn(plugin.name, lambda rng: checked(caller.call(made, rng)), plugin.states and states)
    if belief.vertex_data:  # a graph's digest leaves out its columns, but a truth may read them
        truth.evidence = (*truth.evidence, np.frombuffer(columns_digest(belief).encode(), np.uint8))
    return truth


def columns_digest(graph: Graph) -> str:
    return digest_of({name: list(column) for name, column in graph.vertex_data.items()})


def _differ_in_chances_alone(first: Graph, second: Graph) -> bool:
    return (type(first), first.n) == (type(second), second.n) and all(
        np.array_equal(getattr(first, name), getattr(second, name)) for name in ("u", "v", "weight")
    )

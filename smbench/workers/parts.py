"""From the plain functions of a plugin to the truth and the rules of a problem."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from smbench.base.errors import InputError, PluginError
from smbench.base.seeds import digest_of, generator_of
from smbench.base.stopwatch import Stopwatch, is_timing
from smbench.model.graph import Graph
from smbench.model.loans import Lender
from smbench.problem.rules.custom import Custom
from smbench.problem.rules.rules import Ruleset
from smbench.problem.truths.drawn import Drawn
from smbench.problem.truths.independent import Independent
from smbench.problem.truths.truth import FailureModel, State
from smbench.registry import kinds
from smbench.registry.built_in import HarnessRules
from smbench.registry.discovery import describe_with_place
from smbench.registry.scopes import Scope


@dataclass(frozen=True)
class Caller:
    """Calls a plugin's functions under the timeout, and says whose fault a failure is."""

    owner: str
    alarm: Callable[[float | None], None] | None = None
    params: dict[str, Any] = field(default_factory=dict)
    digest: str = ""
    """Of the plugin's code, its parameters, and the files that those name."""
    scope: Scope = field(default_factory=Scope)
    lender: Lender = field(default_factory=Lender)

    def call(self, function: Callable[..., Any], *arguments: Any, **params: Any) -> Any:
        arguments = tuple(
            self.lender.lend(one) if isinstance(one, Graph) else one for one in arguments
        )
        try:
            with self.lender.watching(), self.scope.entered():
                if (
                    self.alarm is None or is_timing()
                ):  # within an algorithm's call, its own timeout holds
                    return function(*arguments, **params)
                with Stopwatch(self.alarm):
                    return function(*arguments, **params)
        except InputError as error:
            raise error.within(self.owner) from None
        except (Exception, SystemExit) as error:
            raise PluginError(f"{self.owner} failed: {describe_with_place(error)}") from error

    def bound(self, function: Callable[..., Any]) -> Callable[..., Any]:
        return lambda *arguments: self.call(function, *arguments, **self.params)


def rules_of(plugin: kinds.Rules, caller: Caller) -> Ruleset:
    if isinstance(plugin, HarnessRules):
        rules: Ruleset = plugin.function(**caller.params)
        return rules
    foul = plugin.foul and caller.bound(plugin.foul)
    return Custom(plugin.name, caller.bound(plugin.function), foul, plugin.pools, caller.digest)


def truth_of(
    plugin: kinds.Truth, caller: Caller, belief: Graph, seed: int, identity: str | None = None
) -> FailureModel:
    """``belief`` is the graph before any outcome, so that every round has the same truth.

    ``identity`` stands for its digest, if it is a copy without the labels.
    """

    def applied(function: Callable[..., Any]) -> Any:
        return caller.bound(function)(
            belief, generator_of(seed, "truth", identity or belief.digest)
        )

    def keeping(function: Callable[..., Any]) -> Callable[..., Any]:
        """Copy the chances of a user's result, as it may be the lent graph, which is put right after the call."""

        def kept(*arguments: Any, **params: Any) -> Any:
            result = function(*arguments, **params)
            if isinstance(result, Graph):
                return result.replace(p_vertex=result.p_vertex, p_edge=result.p_edge)
            return result

        return kept if caller.scope.is_users else function

    def checked(result: Any) -> Graph:
        if not isinstance(result, Graph) or not _differ_in_chances_alone(belief, result):
            advice = "graph.replace(p_vertex=..., p_edge=...)"
            raise PluginError(
                f"{caller.owner} must give the same graph with other chances, as by {advice}",
                "invalid",
            )
        return result

    def states() -> list[State]:
        assert plugin.states
        listed = (
            (mass, checked(graph)) for mass, graph in caller.call(list, applied(plugin.states))
        )
        return [State(mass, graph.p_vertex, graph.p_edge) for mass, graph in listed if mass > 0]

    if not callable(made := applied(keeping(plugin.function))):
        return Independent(checked(made))
    digest, of_trial = digest_of(caller.digest, seed), keeping(made)
    return Drawn(
        plugin.name,
        digest,
        lambda rng: checked(caller.call(of_trial, rng)),
        plugin.states and states,
    )


def _differ_in_chances_alone(first: Graph, second: Graph) -> bool:
    return (type(first), first.n) == (type(second), second.n) and all(
        np.array_equal(getattr(first, name), getattr(second, name)) for name in ("u", "v", "weight")
    )

"""Turning the plain functions of a plugin into the truth or the rules of a problem.

A truth and rules are the two *parts* of a problem that a plugin can supply. `truth_of` and
`rules_of` wrap the plugin's functions in the objects that a `Problem` expects. Every later call of
those functions goes through a `PartCaller`, which guards it. `Store.new_problem` is the main user.

The *belief* is the graph as algorithms see it, whose chances a truth replaces by the real ones.
"""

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
class PartCaller:
    """Calls the functions of a truth or of rules under the timeout, and names them in errors."""

    owner: str
    """What messages call the plugin, such as "the truth noisy"."""
    alarm: Callable[[float | None], None] | None = None
    """Enforces the timeout, if there is one. See `Stopwatch`."""
    params: dict[str, Any] = field(default_factory=dict)
    """The plugin's parameters."""
    digest: str = ""
    """A hash of the plugin's code, its parameters, and the files that those name."""
    scope: Scope = field(default_factory=Scope)
    """The scope in which the plugin is called."""
    lender: Lender = field(default_factory=Lender)
    """Gives the plugin a copy in place of each graph."""

    def call(self, function: Callable[..., Any], *arguments: Any, **params: Any) -> Any:
        """Return ``function(*arguments, **params)``.

        An `InputError` stays one, and any other error becomes a `PluginError`.
        """
        arguments = tuple(
            self.lender.lend(argument) if isinstance(argument, Graph) else argument
            for argument in arguments
        )
        try:
            with self.lender, self.scope.entered():
                # Inside an algorithm's call, the timeout of that call is already running.
                if self.alarm is None or is_timing():
                    return function(*arguments, **params)
                with Stopwatch(self.alarm):
                    return function(*arguments, **params)
        except InputError as error:
            raise error.within(self.owner) from None
        except (Exception, SystemExit) as error:
            if isinstance(error, PluginError) and error.status == "timeout":
                # A solver ran out of time, which is no fault at any line of the plugin.
                raise PluginError(f"{self.owner}: {error}", "timeout") from None
            raise PluginError(f"{self.owner} failed: {describe_with_place(error)}") from error

    def bound(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """Return a function that calls ``function`` by `call`, with the plugin's parameters."""
        return lambda *arguments: self.call(function, *arguments, **self.params)


def rules_of(plugin: kinds.Rules, caller: PartCaller) -> Ruleset:
    """Return the rules that a plugin describes, with the parameters that ``caller`` has."""
    if isinstance(plugin, HarnessRules):
        rules: Ruleset = plugin.function(**caller.params)
        return rules
    propose = caller.bound(plugin.function)
    # `foul` is the plugin's optional function that may refuse an adaptive algorithm's batch.
    foul = caller.bound(plugin.foul) if plugin.foul else None
    check = caller.bound(plugin.check) if plugin.check else None
    criteria = caller.bound(plugin.criteria) if plugin.criteria else None
    return Custom(
        plugin.name,
        propose,
        foul,
        plugin.pools,
        caller.digest,
        check,
        criteria,
        # The built-in rules say so in their help, whereas a user's may leave such ties open.
        weight_breaks_ties=not caller.scope.is_users,
    )


def truth_of(
    plugin: kinds.Truth, caller: PartCaller, belief: Graph, seed: int, identity: str | None = None
) -> FailureModel:
    """Return the truth that a plugin gives for a graph.

    The plugin's function returns either a graph with the true chances, or a function that draws
    such a graph for each trial.

    Args:
        belief: The graph before any outcome is known, so that every round has the same truth.
        seed: Decides the plugin's generator, together with the graph's digest.
        identity: The digest to use in place of the graph's own, if the graph is a copy without the
            original's labels.
    """

    def apply_to_belief(function: Callable[..., Any]) -> Any:
        rng = generator_of(seed, "truth", identity or belief.digest)
        return caller.bound(function)(belief, rng)

    result = apply_to_belief(_copying_chances(plugin.function, caller))
    if not callable(result):
        return Independent(_checked_graph(result, belief, caller))

    draw_graph = _copying_chances(result, caller)

    def graph_of_trial(rng: np.random.Generator) -> Graph:
        return _checked_graph(caller.call(draw_graph, rng), belief, caller)

    def list_states() -> list[State]:
        """Return each graph that a trial can have, with its *mass*, for exact enumeration.

        The masses are in proportion to the graphs' chances, and need not add up to 1.
        """
        assert plugin.states
        # The plugin may return a generator, whose code runs only as it is listed. So the call of
        # `list` is guarded too.
        masses_and_graphs = caller.call(list, apply_to_belief(plugin.states))
        states = []
        for mass, unchecked in masses_and_graphs:
            graph = _checked_graph(unchecked, belief, caller)
            if mass > 0:
                states.append(State(mass, graph.p_vertex, graph.p_edge))
        return states

    digest = digest_of(caller.digest, seed)
    return Drawn(plugin.name, digest, graph_of_trial, list_states if plugin.states else None)


def _copying_chances(function: Callable[..., Any], caller: PartCaller) -> Callable[..., Any]:
    """Wrap a user's function so that the chances of a graph that it returns are copied.

    The function may have written the chances into the graph that it was lent, and such changes are
    undone after the call. `Graph.replace` copies the arrays that it is given.
    """
    if not caller.scope.is_users:
        return function

    def call_and_copy(*arguments: Any, **params: Any) -> Any:
        result = function(*arguments, **params)
        if isinstance(result, Graph):
            return result.replace(p_vertex=result.p_vertex, p_edge=result.p_edge)
        return result

    return call_and_copy


def _checked_graph(result: Any, belief: Graph, caller: PartCaller) -> Graph:
    """Return a truth's ``result``, if it is the graph ``belief`` with other chances."""
    if not isinstance(result, Graph) or not _differ_in_chances_alone(belief, result):
        advice = "graph.replace(p_vertex=..., p_edge=...)"
        raise PluginError(
            f"{caller.owner} must give the same graph with other chances, as by {advice}", "invalid"
        )
    return result


def _differ_in_chances_alone(first: Graph, second: Graph) -> bool:
    return (
        type(first) is type(second)
        and first.n == second.n
        and np.array_equal(first.u, second.u)
        and np.array_equal(first.v, second.v)
        and np.array_equal(first.weight, second.weight)
    )

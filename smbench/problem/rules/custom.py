"""A plugin's rules, as a `Ruleset`.

The plugin's functions get the outcomes of tests, and learn nothing else of what exists in a trial.
What they return is checked, so that a fault in a plugin makes a row invalid and never a wrong
number.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from smbench.base.errors import InputError, PluginError
from smbench.model.arrays import Bools, Ints
from smbench.model.graph import Graph
from smbench.model.id_lists import edge_ids
from smbench.model.terms import require_two_way
from smbench.problem.rules.rules import TIE_ROUNDING, FoulCheck, ProblemView, Ruleset

_ROUNDING_NEAR_ZERO = 1e-12


@dataclass
class Custom(Ruleset):
    """Rules that some functions spell out. Each passes only a copy of the graph to the plugin."""

    name: str
    final: Callable[..., Any]
    """Takes the graph, the tests and their outcomes, and returns the ids of the edges to match."""
    foul: Callable[..., Any] | None
    """Takes the graph, the tests so far, their outcomes and a new batch.

    It returns why the batch is forbidden, which is called a *foul*, or nothing if it is allowed.
    """
    pools: bool
    """Whether the plugin takes pools."""
    digest: str
    """A hash of the plugin's code and parameters, which stands for the functions in a key."""
    check_graph: Callable[..., Any] | None = None
    """Takes the graph, and raises `InputError` if the plugin cannot work on it."""
    criteria: Callable[..., Mapping[str, float]] | None = None
    """Takes what `final` takes and what it returns, and gives that matching's value by each."""
    weight_breaks_ties: bool = False
    """Whether `final` is known to take the heaviest of the matchings that tie by `criteria`."""

    def _contents_(self) -> object:
        """Return what counts in a digest."""
        return self.name, self.pools, self.digest

    def __post_init__(self) -> None:
        self.has_fouls = self.foul is not None

    def check(self, problem: ProblemView) -> None:
        """Refuse a pool too, unless the plugin is declared to take one, and what it refuses."""
        if not self.pools:
            fault = (
                "cannot take a pool of cycles and chains, as they are not declared with pools=True"
            )
            require_two_way(problem.graph, f"the rules {self.name} {fault}")
        if self.check_graph:
            self.check_graph(problem.graph)
        super().check(problem)

    def arrange(self, tests: Ints) -> Ints:
        """Keep the order, as it may matter to the plugin."""
        return tests

    def propose(
        self, problem: ProblemView, tests: Ints, outcomes: Bools, rng: np.random.Generator | None
    ) -> Ints:
        """Return the plugin's choice, or raise `PluginError` if that is no matching."""
        # Both arrays are copies, as the plugin might change them.
        result = self.final(problem.graph, tests.astype(np.int64), outcomes.copy())
        try:
            return problem.solver.exchanges_of(edge_ids(problem.graph, result))
        except InputError as error:
            message = f"the rules {self.name} gave no matching: {error}"
            raise PluginError(message, "invalid") from None

    def has_portable_ties(self, problem: ProblemView) -> bool:
        """Return False if there are criteria, as versions of HiGHS break their ties differently."""
        return self.criteria is None and super().has_portable_ties(problem)

    def are_tied(
        self, problem: ProblemView, tests: Ints, outcomes: Bools, first: Ints, second: Ints
    ) -> bool:
        """Return whether two proposals are equal by every criterion, or without any, by weight."""
        criteria = self.criteria
        if criteria is None:
            return super().are_tied(problem, tests, outcomes, first, second)

        def values_of(proposal: Ints) -> list[float]:
            matching = problem.solver.matching_of(proposal)
            # The arrays are copies, as the plugin might change them.
            by_name = criteria(problem.graph, tests.copy(), outcomes.copy(), matching.edges)
            weight = [matching.value] if self.weight_breaks_ties else []
            return [*by_name.values(), *weight]

        first_values = values_of(first)
        second_values = values_of(second)
        return len(first_values) == len(second_values) and all(
            map(_are_equal, first_values, second_values)
        )

    def foul_check(self, problem: ProblemView, world: Bools) -> FoulCheck:
        """Return a check that shows the plugin each batch, with the outcomes of those before it."""
        foul = self.foul
        if foul is None:
            return super().foul_check(problem, world)
        graph = problem.graph
        tested: list[int] = []

        def check(batch: list[int]) -> str | None:
            earlier = np.array(tested, np.int64)
            tested.extend(batch)
            reason = foul(graph, earlier, world[earlier], np.array(batch, np.int64))
            return f"a foul under the rules {self.name}: {reason}" if reason else None

        return check

    def allowed(self, graph: Graph, tests: Ints, outcomes: Bools, candidates: Ints) -> Ints:
        """Return the candidates in which the plugin finds no foul. It is asked about each."""
        foul = self.foul
        if foul is None:
            return candidates
        edges = []
        for edge in candidates.tolist():
            # The arrays are copies, as the plugin might change them.
            if not foul(graph, tests.copy(), outcomes.copy(), np.array([edge], np.int64)):
                edges.append(edge)
        return np.array(edges, np.int64)


def _are_equal(first: float, second: float) -> bool:
    # A sum of terms with both signs may come out near 0, where a share of it allows nothing.
    return math.isclose(first, second, rel_tol=TIE_ROUNDING, abs_tol=_ROUNDING_NEAR_ZERO)

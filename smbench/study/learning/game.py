"""A trial as a series of single tests: what a learner sees of it, and what it may do.

An *observation* is a dictionary of arrays, with all that an adaptive algorithm may know. An
*action* is the id of the edge to test next. The *mask* says which actions are allowed, and its last
entry stands for stopping. A *policy* is a function from an observation and a mask to an action.

A `Game` is told the outcomes, and knows nothing else of the trial. The environment and a policy's
algorithm both play through it, so a policy sees the same in training as in a study.

A model may need arrays of one length for a whole family. So they can be *padded* with zeros, to the
`Size` of the largest graph.
"""

import functools
import operator
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from smbench.base.errors import InputError, PluginError
from smbench.model.arrays import Bools, Ints
from smbench.model.graph import Graph
from smbench.model.limits import Limits, rules_in_force
from smbench.model.terms import altruists_of, caps_of
from smbench.problem.oracle import Oracle
from smbench.problem.rules.confirmed import Confirmed
from smbench.problem.rules.rules import ANY_RULES, Ruleset
from smbench.registry.kinds import Adaptive

Observation = dict[str, NDArray[Any]]
Policy = Callable[[Observation, Bools], Any]

# The entries of the observation's array "outcome". An edge that is not tested has 0.
PASSED = 1
FAILED = -1


class Size(NamedTuple):
    """The lengths of an observation's arrays."""

    vertices: int
    edges: int


class Game:
    """The tests of one trial so far. ``limits`` must be as `Problem.limits` gives them."""

    def __init__(self, graph: Graph, limits: Limits, size: Size | None = None) -> None:
        self.graph = graph
        self.limits = limits
        self._size = size or Size(graph.n, graph.m)
        self._rules = cast(Ruleset | None, rules_in_force(limits)) or Confirmed()
        self.tests: Ints = np.empty(0, np.int64)
        """The edges that were tested, in that order."""
        self.has_passed: Bools = np.zeros(graph.m, bool)
        """For each edge, whether it was tested and passed."""

        self._fixed_arrays = self._arrays_of_problem()
        self._mask = self._allowed_actions()

    @property
    def is_over(self) -> bool:
        """Whether no further test is allowed."""
        return not self._mask[:-1].any()

    def mask(self) -> Bools:
        """Return a new array that says which actions are allowed. Stopping always is."""
        return self._mask.copy()

    def edge_of(self, action: Any) -> int | None:
        """Return the edge that an action tests, or ``None`` if the action ends the game.

        Raise `InputError` if it is no action at all.
        """
        try:
            # A model often returns its choice as an array of one number.
            number = operator.index(np.asarray(action).item())
        except (TypeError, ValueError):
            number = -1
        if number < 0:
            raise InputError(f"an action must be a whole number from 0, not {action!r:.60}")
        return number if number < self.graph.m and self._mask[number] else None

    def record(self, edge: int, has_passed: bool) -> None:
        """Take in the outcome of a test."""
        self.tests = np.append(self.tests, edge)
        self.has_passed[edge] = has_passed
        self._mask = self._allowed_actions()

    def _allowed_actions(self) -> Bools:
        fitting = self.limits.fitting(self.graph, self.tests)
        allowed = self._rules.allowed(self.graph, self.tests, self.has_passed[self.tests], fitting)
        mask = np.zeros(self._size.edges + 1, bool)
        mask[allowed] = True
        mask[-1] = True
        return mask

    def observation(self) -> Observation:
        """Return what is known now, in new arrays. docs/learning.md lists them for users."""
        graph = self.graph
        tests = self.tests
        outcome = np.zeros(self._size.edges, np.int8)
        outcome[tests] = np.where(self.has_passed[tests], PASSED, FAILED)
        _, still_owed = self.limits.costs(graph, tests)
        passed = tests[self.has_passed[tests]]

        observation = {name: array.copy() for name, array in self._fixed_arrays.items()}
        return observation | {
            "outcome": outcome,
            "vertex_cost": self._by_vertex(still_owed, np.float64),
            "tested": self._by_vertex(graph.degrees(tests), np.int64),
            "passed": self._by_vertex(graph.degrees(passed), np.int64),
            "spent": np.array([len(tests), self.limits.cost(graph, tests)], np.float64),
        }

    def highest_values(self) -> dict[str, float]:
        """Return for each array of the observations a number that no entry exceeds in this game."""
        highest = {name: float(array.max(initial=0)) for name, array in self.observation().items()}
        edges = self.graph.m
        cost_of_all = self.limits.cost(self.graph, np.arange(edges))
        # Twice the cost, as a sum in another order may be a little larger.
        return highest | {"tested": edges, "passed": edges, "spent": max(edges, 2 * cost_of_all)}

    def _arrays_of_problem(self) -> Observation:
        """Return the part of the observation that no test changes."""
        graph = self.graph
        limits = self.limits
        edge_cost, _ = limits.costs(graph)
        caps = caps_of(graph)
        given_limits = limits.degree or 0, limits.queries or 0, limits.budget or 0
        return {
            "u": self._by_edge(graph.u, np.int64),
            "v": self._by_edge(graph.v, np.int64),
            "weight": self._by_edge(graph.weight, np.float64),
            "p_edge": self._by_edge(graph.p_edge, np.float64),
            "edge_cost": self._by_edge(edge_cost, np.float64),
            "p_vertex": self._by_vertex(graph.p_vertex, np.float64),
            "altruist": self._by_vertex(altruists_of(graph), np.int8),
            "size": np.array([graph.n, graph.m], np.int64),
            "limits": np.array(given_limits, np.float64),
            "caps": np.array([caps.get("cycles", 0), caps.get("chains", 0)], np.int64),
        }

    def _by_edge(self, values: ArrayLike, kind: type) -> NDArray[Any]:
        padded: NDArray[Any] = np.zeros(self._size.edges, kind)
        padded[: self.graph.m] = values
        return padded

    def _by_vertex(self, values: ArrayLike, kind: type) -> NDArray[Any]:
        padded: NDArray[Any] = np.zeros(self._size.vertices, kind)
        padded[: self.graph.n] = values
        return padded


def algorithm_of(name: str, act: Policy, size: Size | None) -> Adaptive:
    """Return the adaptive algorithm that plays by a policy, with its arrays padded to a size."""
    check = functools.partial(_check_size, size) if size else None
    # The mask keeps it to any limits and rules, on a graph or a pool.
    function = functools.partial(_play_by_policy, act, size)
    return Adaptive(name, function, check=check, pools=True, rules=(ANY_RULES,))


def _play_by_policy(
    act: Policy,
    size: Size | None,
    graph: Graph,
    limits: Limits,
    rng: np.random.Generator,
    oracle: Oracle,
) -> None:
    """Test one edge at a time, as a policy chooses."""
    game = Game(graph, limits, size)
    while not game.is_over:
        action = act(game.observation(), game.mask())
        try:
            edge = game.edge_of(action)
        except InputError as error:
            raise PluginError(str(error), "invalid") from None
        if edge is None:
            return
        (has_passed,) = oracle.test([edge])
        game.record(edge, has_passed)


def _check_size(size: Size, graph: Graph, limits: Limits) -> None:
    if graph.n > size.vertices or graph.m > size.edges:
        raise InputError(
            f"its environment has room for {size.vertices:,} vertices and {size.edges:,} edges, "
            f"but {graph.name} has {graph.n:,} and {graph.m:,}; make one with larger graphs too"
        )

"""How an adaptive algorithm gets its answers, and how it is held to the limits and the rules.

The algorithm gets an `Oracle`. It names edges, and learns only whether each exists. The oracle
holds nothing, so that the hidden *realization*, which says what really exists in the trial, cannot
be read from it. It passes each request on to the `Referee` of its trial, which knows that
realization and records the requests.

A *foul* is a request that is malformed, or that breaks a limit or the rules. It raises
`PluginError`, and so does every later request of that trial. The workers make one referee for each
trial: first to run the algorithm, and again to replay what it asked for.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from smbench.base.errors import InputError, PluginError
from smbench.kernels.counting import STRAY_ID, count_new_tests
from smbench.model.arrays import Bools, Ints
from smbench.model.id_lists import edge_ids
from smbench.model.limits import Limits, breach, places_of
from smbench.problem.batches import NUMBER, Batches
from smbench.problem.outcomes import MOST_COINS
from smbench.problem.problem import Problem

_INTEGERS = int, np.int64, np.int32


class Oracle:
    """Answers an adaptive algorithm's questions about one hidden realization.

    smbench makes one for each trial, and passes it to the function of an `Adaptive` as its fourth
    argument. It is of no use once that call has returned. smbench keeps the counts, so the
    algorithm need not report what it tested.

    Example:
        >>> import smbench
        >>> def until_one_passes(graph, limits, rng, oracle):
        ...     for edge in range(graph.m):
        ...         if oracle.test([edge])[0]:
        ...             return
        >>> star = smbench.Graph(4, [0, 0, 0], [1, 2, 3], p_edge=0.5, p_vertex=1)
        >>> algorithm = smbench.Adaptive("first", until_one_passes)
        >>> (row,) = smbench.run(star, algorithm, queries=3, exact=True, debug=True).rows
        >>> round(row.ratio, 6), round(row.queries, 6)
        (1.0, 1.75)
    """

    __slots__ = ()

    def test(self, edges: ArrayLike) -> Bools:
        """Test a batch of edges in one round, and return whether each exists.

        An edge exists only if both its ends do, and a failure does not say which was the cause. An
        edge that was tested before costs nothing. Under ``runs``, that includes those in
        `Limits.given`, which passed in an earlier match run.

        Args:
            edges: The ids of the edges.

        Returns:
            An array with one answer for each id, in the same order.

        Raises:
            PluginError: If an id is not in the graph, or the batch breaks a limit or the rules. The
                row is then invalid, even if the algorithm catches the error.

        Example:
            >>> import smbench
            >>> def everything(graph, limits, rng, oracle):
            ...     assert oracle.test([0, 1]).tolist() == [True, False]
            >>> path = smbench.Graph(3, [0, 1], [1, 2], p_edge=[1, 0], p_vertex=1)
            >>> algorithm = smbench.Adaptive("all", everything)
            >>> smbench.run(path, algorithm, queries=2, exact=True, debug=True).rows[0].ratio
            1.0
        """
        return self._referee().test(edges)

    def check(self, vertices: ArrayLike) -> Bools:
        """Check a batch of vertices in one round, and return whether each is still there.

        It needs limits with a ``vertex_cost``. A vertex is paid for once, at its check or at its
        first test.

        Args:
            vertices: The numbers of the vertices.

        Returns:
            An array with one answer for each vertex, in the same order.

        Raises:
            PluginError: If vertices cost nothing, if a number is not in the graph, or if the batch
                breaks the budget. The row is then invalid, even if the algorithm catches the error.

        Example:
            >>> import smbench
            >>> def careful(graph, limits, rng, oracle):
            ...     if oracle.check([0, 1]).all():
            ...         oracle.test([0])
            >>> pair = smbench.Graph(2, [0], [1], p_edge=1, p_vertex=0.5)
            >>> algorithm = smbench.Adaptive("careful", careful)
            >>> costs = {"vertex_cost": 1, "budget": 3}
            >>> smbench.run(pair, algorithm, **costs, exact=True, debug=True).rows[0].queries
            0.25
        """
        return self._referee().check(vertices)

    def _referee(self) -> "Referee":
        if self not in _referees:
            raise PluginError("this oracle's trial is over", "invalid")
        return _referees[self]


class Referee:
    """Answers and records the requests of one trial, and raises `PluginError` at a foul.

    ``world`` says which edges exist. ``present`` says which vertices do, or is None if they cannot
    be checked.

    As a context it gives the trial's `Oracle`. A foul raises again at the end of the block, in case
    the algorithm caught the error.

    Some algorithms test one edge at a time, so a batch must take time in proportion to its own
    size. The referee therefore keeps running counts. Only when those show that a limit may be
    broken does it ask `breach`, which looks at all tests and has the last word.

    It is a `TrialReferee`, and `trials.py` says what that protocol's members are for.
    """

    timeline = None

    def __init__(
        self, problem: Problem, limits: Limits, world: Bools, present: Bools | None = None
    ) -> None:
        graph = problem.graph
        self._graph = graph
        self._limits = limits
        self.world = world
        self._present = present

        # It takes each new batch of tests, and returns any reason why the rules forbid it.
        rules = problem.rules
        self._foul_check = rules.foul_check(problem, world) if rules.has_fouls else None
        self._foul = ""  # the first foul's message

        # The limit on degree holds at each *place*. A vertex of a two-way graph is one place. A
        # pool's vertex has two, one as a donor and one as a patient.
        self._u, self._v, place_count = places_of(graph)
        self._tests_at = np.zeros(place_count, np.int64)
        self._costs = limits.costs(graph) if limits.budget else None
        self._money_left = limits.left(graph)

        self._is_tested = np.zeros(len(world), bool)
        if limits.given:  # these were tested before, and so cost nothing
            self._is_tested[list(limits.given)] = True
        self._test_order = np.empty(len(world), NUMBER)
        """The tested edges are its first `_test_count` entries."""
        self._test_count = 0
        self._checked: dict[int, None] = {}  # this serves as a set that keeps its order
        self._batch_sizes: list[int] = []

    @property
    def rounds(self) -> int:
        """The number of batches that asked for something new."""
        return len(self._batch_sizes)

    @property
    def batches(self) -> Batches:
        """All that was asked for so far."""
        sizes = np.array(self._batch_sizes, NUMBER)
        tests = self._test_order[: self._test_count]
        if not self._checked:
            return Batches(sizes.tobytes(), tests.tobytes())

        is_check = np.repeat(sizes < 0, np.abs(sizes))
        ids = np.empty(len(is_check), NUMBER)
        ids[is_check] = self.checked
        ids[~is_check] = tests
        return Batches.of(sizes, ids)

    @property
    def tests(self) -> Ints:
        """The tested edges, in the order in which they were asked for."""
        return self._test_order[: self._test_count].astype(np.int64)

    @property
    def degrees(self) -> Ints:
        """The number of tests at each vertex, as `Graph.degrees` gives it."""
        n = self._graph.n
        has_one_place_each = len(self._tests_at) == n
        if has_one_place_each:
            return self._tests_at
        return np.maximum(self._tests_at[:n], self._tests_at[n:])

    @property
    def checked(self) -> Ints:
        """The checked vertices, in the order in which they were asked for."""
        return np.fromiter(self._checked, np.int64, len(self._checked))

    @property
    def limits(self) -> Limits:
        """The limits, with the checks so far counted against the budget."""
        if not self._checked:
            return self._limits
        return replace(self._limits, checked=tuple(self._checked))

    @property
    def cost(self) -> float:
        """What the tests and checks so far cost."""
        return self.limits.cost(self._graph, self.tests)

    def conduct(
        self, ask: Callable[..., Any], *, is_adaptive: bool = True, continues: bool = False
    ) -> None:
        """Have ``ask`` call the algorithm with the graph, the limits and this trial's oracle."""
        with self as oracle:
            ask(self._graph, self._limits, oracle)

    def __enter__(self) -> Oracle:
        self._oracle = Oracle()
        _referees[self._oracle] = self
        return self._oracle

    def __exit__(self, *_: object) -> None:
        del _referees[self._oracle]
        self._raise_on_foul()

    def replay(self, batches: Batches, *, is_adaptive: bool = True) -> None:
        """Take the batches that an algorithm asked for elsewhere, as if it asked for them here."""
        sizes = np.frombuffer(batches.sizes, NUMBER).tolist()
        if 0 in sizes:
            raise PluginError("one of its batches is empty", "invalid")
        has_checks = min(sizes, default=0) < 0
        if has_checks or self._foul_check:
            for is_check, ids in batches.each():
                if is_check:
                    self.check(ids)
                else:
                    self.test(ids)
            return

        # If all the tests together keep to the limits, so did each batch.
        ids = np.frombuffer(batches.ids, NUMBER)
        self.test(ids)
        if self._test_count < len(ids):
            raise PluginError("its batches hold an edge more than once", "invalid")
        self._batch_sizes = sizes

    def test(self, edges: Any) -> Bools:
        """Answer `Oracle.test`. ``edges`` is whatever the algorithm passed."""
        try:
            ids = self._as_array(edges)
            if not self._foul:
                self._record_tests(ids)
        except InputError as error:
            self._foul = self._foul or str(error)
        self._raise_on_foul()
        return self.world.take(ids)

    def check(self, vertices: Any) -> Bools:
        """Answer `Oracle.check`. ``vertices`` is whatever the algorithm passed."""
        if not isinstance(vertices, np.ndarray | list | int):
            vertices = list(vertices)
        ids = np.asarray(vertices)
        if not self._foul:
            self._foul = self._why_no_check(ids) or ""
        if not self._foul:
            self._record_checks(ids.tolist())
        self._raise_on_foul()
        assert self._present is not None
        return self._present[ids.astype(np.int64)]

    def _as_array(self, edges: Any) -> Ints:
        """Return a new array of the one kind that the kernel takes. Its range may be unchecked."""
        is_plain_array = type(edges) is np.ndarray and edges.ndim == 1 and edges.dtype.kind == "i"
        is_one_id = type(edges) is list and len(edges) == 1 and type(edges[0]) in _INTEGERS
        needs_no_check = is_plain_array or (is_one_id and 0 <= edges[0] < len(self.world))
        return np.array(edges if needs_no_check else edge_ids(self._graph, edges), np.int64)

    def _why_no_check(self, ids: Any) -> str | None:
        """Return why these vertices cannot be checked, or None if they can."""
        if not self._limits.vertex_cost:
            return "oracle.check needs vertices that cost something; give --vertex-cost"
        if self._present is None:
            return (
                f"with checks, exact enumeration takes up to {MOST_COINS} edges and vertices "
                "together"
            )

        count = self._graph.n
        if ids.ndim == 1:
            if not len(ids):
                return None
            if ids.dtype.kind in "iu" and 0 <= ids.min() <= ids.max() < count:
                return None
        return (
            f"oracle.check expected a flat list of vertex numbers below {count:,}, "
            f"not {ids.tolist()!r:.60}"
        )

    def _record_tests(self, ids: Ints) -> None:
        """Count the new ones of these tests, and note a foul if they are not allowed."""
        start = self._test_count
        new_count, highest_degree = count_new_tests(
            ids, self._u, self._v, self._is_tested, self._tests_at, self._test_order, start
        )
        if new_count == STRAY_ID:
            edge_ids(self._graph, ids)  # this raises, and names the id
        if not new_count:
            return
        stop = start + new_count
        self._test_count = stop
        self._batch_sizes.append(new_count)

        limits = self._limits
        is_over_budget = limits.budget and self._pay_for_tests(self._test_order[start:stop])
        is_over_degree = limits.degree and highest_degree > limits.degree
        is_over_queries = limits.queries and stop > limits.queries
        if is_over_budget or is_over_degree or is_over_queries:
            self._foul = breach(self.limits, self._graph, self.tests) or ""
        if self._foul_check and not self._foul:
            self._foul = self._foul_check(self._test_order[start:stop].tolist()) or ""

    def _record_checks(self, ids: list[int]) -> None:
        """Count the new ones of these checks, and note a foul if they break the budget."""
        new_vertices = [vertex for vertex in dict.fromkeys(ids) if vertex not in self._checked]
        if not new_vertices:
            return
        self._checked |= dict.fromkeys(new_vertices)
        self._batch_sizes.append(-len(new_vertices))  # in `Batches`, the sign marks checks

        is_over_budget = self._pay(new_vertices, edges=[])
        if is_over_budget:
            self._foul = breach(self.limits, self._graph, self.tests) or ""

    def _pay_for_tests(self, edges: Ints) -> bool:
        ends = {*self._graph.u.take(edges).tolist(), *self._graph.v.take(edges).tolist()}
        return self._pay(list(ends), edges)

    def _pay(self, vertices: list[int], edges: Ints | list[int]) -> bool:
        """Pay for some vertices and edges, and return whether the budget may now be broken."""
        if self._costs is None:
            return False
        edge_costs, vertex_costs = self._costs
        self._money_left -= float(edge_costs[edges].sum() + vertex_costs.take(vertices).sum())
        vertex_costs[vertices] = 0  # each is paid for once
        return self._money_left < 0

    def _raise_on_foul(self) -> None:
        if self._foul:
            raise PluginError(self._foul, "invalid")


_referees: dict[Oracle, Referee] = {}
"""The referee of each oracle whose trial is under way."""

"""How an adaptive algorithm gets its answers, and how it is held to the limits and the rules.

The algorithm gets an `Oracle`. It names edges, and learns only whether each exists. The oracle
holds nothing, so that the hidden *realization*, which says what really exists in the trial, cannot
be read from it. It passes each request on to the `Referee` of its trial, which knows that
realization and records the requests.

A *foul* is a request that is malformed, or that breaks a limit or the rules. It raises
`PluginError`, and so does every later request of that trial. The workers make one referee for each
trial: first to run the algorithm, and again to replay what it asked for.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from smbench.base.errors import InputError, PluginError
from smbench.model.arrays import Bools, Ints
from smbench.model.id_lists import edge_ids
from smbench.model.limits import Limits, breach, places_of
from smbench.problem.batches import Batches
from smbench.problem.outcomes import MOST_COINS
from smbench.problem.problem import Problem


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
        edge that was tested before costs nothing.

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

    Some algorithms test one edge at a time, so a batch must take time in proportion to its own
    size. The referee therefore keeps running counts. Only when those show that a limit may be
    broken does it ask `breach`, which looks at all tests and has the last word.
    """

    def __init__(
        self, problem: Problem, limits: Limits, world: Bools, present: Bools | None = None
    ) -> None:
        self._graph = problem.graph
        self._limits = limits
        self.world = world
        self._present = present

        # It takes each new batch of tests, and returns any reason why the rules forbid it.
        self._foul_check = problem.rules.foul_check(problem, world)
        self._foul = ""  # the first foul's message

        # The limit on degree holds at each *place*. A vertex of a two-way graph is one place. A
        # pool's vertex has two, one as a donor and one as a patient.
        u, v, place_count = places_of(problem.graph)
        self._u, self._v = u.data, v.data  # these memoryviews are quicker to index than arrays
        # How many more tests each place may have. Without a limit, it may have all edges.
        self._room = [limits.degree or len(u)] * place_count
        self._costs = limits.costs(problem.graph) if limits.budget else None
        self._money_left = limits.left(problem.graph)

        # The two dicts serve as sets that keep their order.
        self._tested: dict[int, None] = {}
        self._checked: dict[int, None] = {}
        self._batch_sizes: list[int] = []
        self._batch_ids: list[int] = []

    @property
    def rounds(self) -> int:
        """The number of batches that asked for something new."""
        return len(self._batch_sizes)

    @property
    def batches(self) -> Batches:
        """All that was asked for so far."""
        return Batches.of(self._batch_sizes, self._batch_ids)

    @property
    def tests(self) -> Ints:
        """The tested edges, in the order in which they were asked for."""
        return np.fromiter(self._tested, np.int64, len(self._tested))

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

    @contextmanager
    def oracle(self) -> Iterator[Oracle]:
        """Yield an oracle for one trial.

        A foul raises again at the end, in case the algorithm caught the error.
        """
        oracle = Oracle()
        _referees[oracle] = self
        try:
            yield oracle
        finally:
            del _referees[oracle]
            self._raise_on_foul()

    def replay(self, batches: Batches) -> None:
        """Take the batches that an algorithm asked for elsewhere, as if it asked for them here."""
        for is_check, ids in batches.each():
            if is_check:
                self.check(ids)
            else:
                self.test(ids)

    def test(self, edges: Any) -> Bools:
        """Answer `Oracle.test`. ``edges`` is whatever the algorithm passed."""
        ids: list[int] = []
        try:
            ids = edges if self._is_one_valid_id(edges) else edge_ids(self._graph, edges).tolist()
        except InputError as error:
            self._foul = self._foul or str(error)
        if not self._foul:
            self._record_tests(ids)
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

    def _is_one_valid_id(self, edges: Any) -> bool:
        """Return whether this is a list of one edge id, which needs no conversion."""
        return (
            type(edges) is list
            and len(edges) == 1
            and type(edges[0]) is int
            and 0 <= edges[0] < len(self._u)
        )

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

    def _record_tests(self, ids: list[int]) -> None:
        """Count the new ones of these tests, and note a foul if they are not allowed."""
        tested = self._tested
        room = self._room
        new_edges = []
        is_over_degree = False
        for edge in ids:
            if edge not in tested:
                tested[edge] = None
                new_edges.append(edge)
                u, v = self._u[edge], self._v[edge]
                room[u] -= 1
                room[v] -= 1
                if room[u] < 0 or room[v] < 0:
                    is_over_degree = True

        is_over_budget = self._pay(vertices=[], edges=new_edges)
        # Without a limit on queries, this compares the count with itself, and is false.
        is_over_queries = len(tested) > (self._limits.queries or len(tested))
        if is_over_budget or is_over_degree or is_over_queries:
            self._foul = breach(self.limits, self._graph, self.tests) or ""

        if new_edges and not self._foul:
            self._batch_sizes.append(len(new_edges))
            self._batch_ids += new_edges
            self._foul = self._foul_check(new_edges) or ""

    def _record_checks(self, ids: list[int]) -> None:
        """Count the new ones of these checks, and note a foul if they break the budget."""
        new_vertices = [vertex for vertex in ids if vertex not in self._checked]
        if not new_vertices:
            return
        self._checked |= dict.fromkeys(new_vertices)
        self._batch_sizes.append(-len(new_vertices))  # in `Batches`, the sign marks checks
        self._batch_ids += new_vertices

        is_over_budget = self._pay(vertices=new_vertices, edges=[])
        if is_over_budget:
            self._foul = breach(self.limits, self._graph, self.tests) or ""

    def _pay(self, vertices: list[int], edges: list[int]) -> bool:
        """Pay for some checks and tests, and return whether the budget may now be broken."""
        if self._costs is None:
            return False
        edge_costs, vertex_costs = self._costs
        people = list({*vertices, *self._graph.u[edges].tolist(), *self._graph.v[edges].tolist()})
        self._money_left -= float(edge_costs[edges].sum() + vertex_costs[people].sum())
        vertex_costs[people] = 0  # each is paid for once
        return self._money_left < 0

    def _raise_on_foul(self) -> None:
        if self._foul:
            raise PluginError(self._foul, "invalid")


_referees: dict[Oracle, Referee] = {}
"""The referee of each oracle whose trial is under way."""

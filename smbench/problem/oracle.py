"""The game that an adaptive algorithm plays: it names edges, and learns only whether each exists."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from smbench.base.errors import InputError, PluginError
from smbench.model.arrays import Bools, Ints
from smbench.model.graph import edge_ids
from smbench.model.limits import Limits, breach, places_of
from smbench.problem.batches import Batches
from smbench.problem.outcomes import MOST_COINS
from smbench.problem.problem import Problem


class Oracle:
    """Tests edges of one hidden realization. It holds no state: the harness keeps the truth and the counts."""

    __slots__ = ()

    def test(self, edges: ArrayLike) -> Bools:
        """Test a batch of edge ids in one round; say for each whether it exists, ends included.

        An edge tested before costs nothing. A batch that breaks a limit or the rules raises, and makes the row invalid.
        """
        return self._referee().test(edges)

    def check(self, vertices: ArrayLike) -> Bools:
        """Check a batch of vertex numbers in one round; say for each whether it is still there.

        It needs limits with a ``vertex_cost``. A vertex is paid for once, at its check or at its first test.
        """
        return self._referee().check(vertices)

    def _referee(self) -> "Referee":
        if self not in _referees:
            raise PluginError("this oracle's trial is over", "invalid")
        return _referees[self]


class Referee:
    """A batch costs time in proportion to its own size, as some algorithms test one edge at a time."""

    def __init__(
        self, problem: Problem, limits: Limits, world: Bools, present: Bools | None = None
    ) -> None:
        """``world`` says which edges exist, and ``present`` which vertices do, if they can be checked."""
        self._graph, self._limits, self.world, self._present = problem.graph, limits, world, present
        self._foul_check, self._foul = problem.rules.foul_check(problem, world), ""
        u, v, places = places_of(problem.graph)
        self._u, self._v, self._room = u.data, v.data, [limits.degree or len(u)] * places
        self._tested, self._checked = dict[int, None](), dict[int, None]()
        self._costs = limits.costs(problem.graph) if limits.budget else None
        self._left = limits.left(problem.graph)
        self._batch_sizes: list[int] = []
        self._batch_ids: list[int] = []

    @property
    def rounds(self) -> int:
        return len(self._batch_sizes)

    @property
    def batches(self) -> Batches:
        return Batches.of(self._batch_sizes, self._batch_ids)

    def replay(self, batches: Batches) -> None:
        """Take the batches that an algorithm asked for elsewhere. One that is not allowed raises `PluginError`."""
        for is_check, ids in batches.each():
            if is_check:
                self.check(ids)
            else:
                self.test(ids)

    @property
    def checked(self) -> Ints:
        return np.fromiter(self._checked, np.int64, len(self._checked))

    @property
    def limits(self) -> Limits:
        """With the checks so far."""
        return (
            replace(self._limits, checked=tuple(self._checked)) if self._checked else self._limits
        )

    @property
    def tests(self) -> Ints:
        """In the order in which they were asked for."""
        return np.fromiter(self._tested, np.int64, len(self._tested))

    def test(self, edges: Any) -> Bools:
        ids: list[int] = []
        try:
            ids = edges if self._is_one_id(edges) else edge_ids(self._graph, edges).tolist()
        except InputError as error:
            self._foul = self._foul or str(error)
        if not self._foul:
            self._record(ids)
        self._enforce()
        return self.world.take(ids)

    def check(self, vertices: Any) -> Bools:
        ids = np.asarray(
            vertices if isinstance(vertices, np.ndarray | list | int) else list(vertices)
        )
        self._foul = self._foul or self._why_no_check(ids) or ""
        if not self._foul and (
            fresh := [vertex for vertex in ids.tolist() if vertex not in self._checked]
        ):
            self._checked |= dict.fromkeys(fresh)
            self._batch_sizes.append(-len(fresh))
            self._batch_ids += fresh
            if self._pay(fresh, []):
                self._foul = breach(self.limits, self._graph, self.tests) or ""
        self._enforce()
        assert self._present is not None
        return self._present[ids.astype(np.int64)]

    def _why_no_check(self, ids: Any) -> str | None:
        if not self._limits.vertex_cost:
            return "oracle.check needs vertices that cost something; give --vertex-cost"
        if self._present is None:
            return f"with checks, exact enumeration takes up to {MOST_COINS} edges and vertices together"
        count = self._graph.n
        if ids.ndim != 1 or (
            len(ids) and (ids.dtype.kind not in "iu" or not 0 <= ids.min() <= ids.max() < count)
        ):
            return f"oracle.check expected a flat list of vertex numbers below {count:,}, not {ids.tolist()!r:.60}"
        return None

    def _pay(self, vertices: list[int], edges: list[int]) -> bool:
        """Whether the budget may now be broken."""
        if self._costs is None:
            return False
        fees, owed = self._costs
        ends = list({*vertices, *self._graph.u[edges].tolist(), *self._graph.v[edges].tolist()})
        self._left -= float(fees[edges].sum() + owed[ends].sum())
        owed[ends] = 0
        return self._left < 0

    def _is_one_id(self, edges: Any) -> bool:
        return (
            type(edges) is list
            and len(edges) == 1
            and type(edges[0]) is int
            and 0 <= edges[0] < len(self._u)
        )

    def _record(self, ids: list[int]) -> None:
        tested, room, fresh, overfull = self._tested, self._room, [], False
        for edge in ids:
            if edge not in tested:
                tested[edge], u, v = None, self._u[edge], self._v[edge]
                fresh.append(edge)
                room[u] -= 1
                room[v] -= 1
                overfull = overfull or room[u] < 0 or room[v] < 0
        if self._pay([], fresh) or overfull or len(tested) > (self._limits.queries or len(tested)):
            self._foul = breach(self.limits, self._graph, self.tests) or ""
        if fresh and not self._foul:
            self._batch_sizes.append(len(fresh))
            self._batch_ids += fresh
            self._foul = self._foul_check(fresh) or ""

    def _enforce(self) -> None:
        if self._foul:
            raise PluginError(self._foul, "invalid")

    @contextmanager
    def oracle(self) -> Iterator[Oracle]:
        """An oracle for the length of one trial. A foul counts even if the algorithm caught its error."""
        oracle = Oracle()
        _referees[oracle] = self
        try:
            yield oracle
        finally:
            del _referees[oracle]
            self._enforce()


_referees: dict[Oracle, Referee] = {}

"""The game that an adaptive algorithm plays: it names edges, and learns only whether each exists."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from smbench.base.errors import InputError, PluginError
from smbench.model.arrays import Bools, Ints
from smbench.model.graph import edge_ids
from smbench.model.limits import Limits, breach, places_of
from smbench.problem.problem import Problem


class Oracle:
    """Tests edges of one hidden realization. It holds no state: the harness keeps the truth and the counts."""

    __slots__ = ()

    def test(self, edges: ArrayLike) -> Bools:
        """Test a batch of edge ids in one round; say for each whether it exists, ends included.

        An edge tested before costs nothing. A batch that breaks a limit or the rules raises, and makes the row invalid.
        """
        if self not in _referees:
            raise PluginError("this oracle's trial is over", "invalid")
        return _referees[self].test(edges)


class Referee:
    """A batch costs time in proportion to its own size, as some algorithms test one edge at a time."""

    def __init__(self, problem: Problem, limits: Limits, world: Bools) -> None:
        self._graph, self._limits, self.world = problem.graph, limits, world
        self._foul_check, self._foul = problem.rules.foul_check(problem, world), ""
        u, v, places = places_of(problem.graph)
        self._u, self._v, self._room = u.data, v.data, [limits.degree or len(u)] * places
        self._tested = dict[int, None]()
        self.rounds = 0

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

    def _is_one_id(self, edges: Any) -> bool:
        return type(edges) is list and len(edges) == 1 and type(edges[0]) is int and 0 <= edges[0] < len(self._u)

    def _record(self, ids: list[int]) -> None:
        tested, room, fresh, overfull = self._tested, self._room, [], False
        for edge in ids:
            if edge not in tested:
                tested[edge], u, v = None, self._u[edge], self._v[edge]
                fresh.append(edge)
                room[u] -= 1
                room[v] -= 1
                overfull = overfull or room[u] < 0 or room[v] < 0
        if overfull or len(tested) > (self._limits.queries or len(tested)):
            self._foul = breach(self._limits, self._graph, len(tested), self._graph.degrees(self.tests)) or ""
        elif fresh:
            self.rounds += 1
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

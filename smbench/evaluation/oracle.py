"""The game that an adaptive algorithm plays: it names edges, and learns only whether each exists."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike

from smbench.errors import InputError, PluginError
from smbench.evaluation.problem import Problem
from smbench.model.arrays import Bools, Ints
from smbench.model.graph import edge_ids
from smbench.model.limits import Limits, breach


class Oracle:
    """Tests edges of one hidden realization. It holds no state: the harness keeps the truth and the counts."""

    __slots__ = ()

    def test(self, edges: ArrayLike) -> Bools:
        """Test a batch of edge ids in one round; say for each whether it exists, ends included.

        An edge tested before costs nothing. A batch that breaks a limit raises, and makes the row invalid.
        """
        if self not in _referees:
            raise PluginError("this oracle's trial is over", "invalid")
        return _referees[self].test(edges)


class Referee:
    def __init__(self, problem: Problem, limits: Limits, world: Bools) -> None:
        self._problem, self._limits, self.world = problem, limits, world
        self._tested = np.zeros(problem.graph.m, bool)
        self.history: list[Ints] = []
        """The new tests of each round, in the order in which they were asked for."""
        self.degrees, self.queries = problem.graph.degrees([]), 0
        self._foul: str | None = None

    @property
    def tests(self) -> Ints:
        return np.concatenate([np.empty(0, np.int64), *self.history])

    def test(self, edges: ArrayLike) -> Bools:
        problem, graph = self._problem, self._problem.graph
        try:
            ids = edge_ids(graph, edges)
            outcomes = problem.rules.answer(problem, self.history, ids, self.world)
        except InputError as error:
            self._foul = self._foul or str(error)
        self._enforce()
        if len(fresh := ids[~self._tested[ids]]):
            self.history.append(fresh[np.sort(np.unique(fresh, return_index=True)[1])])
            self._tested[fresh] = True
            self.degrees = graph.degrees(np.flatnonzero(self._tested))
            self.queries += len(self.history[-1])
            self._foul = breach(self._limits, graph, self.queries, self.degrees)
            self._enforce()
        return outcomes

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

"""The game that an adaptive algorithm plays: it names edges, and learns only whether each exists."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike

from smbench.errors import InputError, PluginError
from smbench.model.graph import Bools, Graph, edge_ids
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
    def __init__(self, graph: Graph, limits: Limits, exists: Bools) -> None:
        self._graph, self._limits, self.exists = graph, limits, exists
        self.tested = np.zeros(graph.m, bool)
        self.degrees = graph.degrees([])
        self.queries = self.rounds = 0
        self._foul: str | None = None

    def test(self, edges: ArrayLike) -> Bools:
        try:
            ids = edge_ids(self._graph, edges)
        except InputError as error:
            self._foul = str(error)
        self._enforce()
        if len(fresh := np.unique(ids[~self.tested[ids]])):
            self.tested[fresh] = True
            self.degrees = self._graph.degrees(np.flatnonzero(self.tested))
            self.queries += len(fresh)
            self.rounds += 1
            self._foul = breach(self._limits, self._graph, self.queries, self.degrees)
            self._enforce()
        return self.exists[ids]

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

"""A truth whose chances are drawn anew in every trial. Given them, each vertex and edge tosses a coin of its own."""

from collections.abc import Callable, Sequence

import numpy as np

from smbench.base.errors import PluginError
from smbench.kernels.matching.coins import make_coins
from smbench.kernels.matching.trials import Draw, tossed
from smbench.model.arrays import Bools, Floats, Ints
from smbench.model.graph import Graph
from smbench.problem.truths.truth import FailureModel, State

_SAMPLES = 16  # behind the mean chances, which only tell the intervals of rare edges
_MOST_KEPT = 2**23  # chances


class Drawn(FailureModel):
    def __init__(
        self,
        name: str,
        digest: str,
        chances: Callable[[np.random.Generator], Graph],
        states: Callable[[], Sequence[State]] | None = None,
    ) -> None:
        """``digest`` is of all that decides the chances: the plugin's code, its parameters and the seed."""
        self.name, self._digest, self._chances, self._states = (
            f"the truth {name}",
            digest,
            chances,
            states,
        )
        self._stream, self._kept = 0, dict[int, tuple[Bools, Floats]]()
        first = self.chances_in(0, 0)
        p_vertex, p_edge = first.p_vertex.copy(), first.p_edge.copy()
        for drawn in (self.chances_in(0, trial) for trial in range(1, _SAMPLES)):
            p_vertex += drawn.p_vertex
            p_edge += drawn.p_edge
        again = self.chances_in(0, 0)
        if not (
            np.array_equal(first.p_vertex, again.p_vertex)
            and np.array_equal(first.p_edge, again.p_edge)
        ):
            raise PluginError(cut_matters(name), "invalid")
        self.graph = first.replace(
            p_vertex=np.minimum(p_vertex / _SAMPLES, 1), p_edge=np.minimum(p_edge / _SAMPLES, 1)
        )

    def _contents_(self) -> object:
        return self._digest

    def chances_in(self, stream: int, trial: int) -> Graph:
        return self._chances(np.random.default_rng([stream, trial]))

    def is_certain(self) -> bool:
        return False

    def states(self) -> Sequence[State] | None:
        return self._states() if self._states else None

    def draw(self, stream: int, trials: range, edges: Ints) -> Draw:
        present, p_edge = (
            np.empty((len(trials), self.graph.n), bool),
            np.empty((len(trials), len(edges))),
        )
        for row, trial in enumerate(trials):
            present[row], chances = self._remembered(stream, trial)
            p_edge[row] = chances[edges]
        return Draw(present, p_edge)

    def _remembered(self, stream: int, trial: int) -> tuple[Bools, Floats]:
        """Every plan meets the same trials, and drawing one costs more than scoring it."""
        if stream != self._stream:
            self._stream, self._kept = stream, {}
        if trial in self._kept:
            return self._kept[trial]
        drawn = self.chances_in(stream, trial)
        (present,) = tossed(
            make_coins(np.arange(drawn.n), drawn.p_vertex), stream, range(trial, trial + 1)
        )
        if len(self._kept) * (drawn.n + drawn.m + 100) < _MOST_KEPT:
            self._kept[trial] = present, drawn.p_edge
        return present, drawn.p_edge


def cut_matters(name: str) -> str:
    return (
        f"the truth {name} gives a trial other chances after other trials, so its results would depend on how trials "
        "are cut into tasks; in a trial, draw only from that trial's own generator, and keep nothing for the next"
    )

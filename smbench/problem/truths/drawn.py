"""A truth whose chances a plugin draws anew in every trial.

Given a trial's chances, each vertex and edge fails independently. Failures still go together over
the trials: if a trial gives a whole hospital the chance 0, its members all drop out at once. The
plugin gets a generator that depends only on the stream and the trial, and must use no other.
"""

from collections.abc import Callable, Sequence

import numpy as np

from smbench.base.errors import PluginError
from smbench.kernels.matching.coins import make_coins
from smbench.kernels.matching.trials import Draw, tossed
from smbench.model.arrays import Bools, Floats, Ints
from smbench.model.graph import Graph
from smbench.problem.truths.truth import FailureModel, State

_SAMPLES = 16  # trials behind the mean chances in `graph`, by which intervals find rare edges
_MOST_KEPT = 2**23  # the most chances that are remembered, counted over all trials
_OVERHEAD = 100  # each remembered trial counts as this many chances more


class Drawn(FailureModel):
    """The truth of the plugin ``name``.

    ``chances`` takes a trial's generator, and returns the graph with that trial's chances.
    ``states``, if the plugin has it, returns the truth as a finite mixture: a list of sets of
    chances, each with its probability. ``digest`` is a hash of all that decides the chances: the
    plugin's code, its parameters and the seed.
    """

    def __init__(
        self,
        name: str,
        digest: str,
        chances: Callable[[np.random.Generator], Graph],
        states: Callable[[], Sequence[State]] | None = None,
    ) -> None:
        self.name = f"the truth {name}"
        self._digest = digest
        self._chances = chances
        self._states = states
        self._remembered_stream = 0
        self._remembered: dict[int, tuple[Bools, Floats]] = {}

        first = self.chances_in(0, 0)
        p_vertex_sum = first.p_vertex.copy()  # a graph's own arrays are read-only
        p_edge_sum = first.p_edge.copy()
        for trial in range(1, _SAMPLES):
            drawn = self.chances_in(0, trial)
            p_vertex_sum += drawn.p_vertex
            p_edge_sum += drawn.p_edge

        # A plugin that keeps state between trials shows itself if the first is drawn again.
        if not _have_same_chances(first, self.chances_in(0, 0)):
            raise PluginError(order_dependence_message(name), "invalid")

        self.graph = first.replace(
            p_vertex=np.minimum(p_vertex_sum / _SAMPLES, 1),
            p_edge=np.minimum(p_edge_sum / _SAMPLES, 1),
        )

    def _contents_(self) -> object:
        """Return what counts in a digest."""
        return self._digest

    def chances_in(self, stream: int, trial: int) -> Graph:
        """Return the graph with the chances that the plugin draws for one trial."""
        return self._chances(np.random.default_rng([stream, trial]))

    def is_certain(self) -> bool:
        """Return False, as any trial may have other chances than those that were sampled."""
        return False

    def states(self) -> Sequence[State] | None:
        """Return the plugin's states, or None if it has none."""
        return self._states() if self._states else None

    def draw(self, stream: int, trials: range, edges: Ints) -> Draw:
        """Return who is present in each trial, and that trial's chances of some ``edges``."""
        present = np.empty((len(trials), self.graph.n), bool)
        p_edge = np.empty((len(trials), len(edges)))
        for row, trial in enumerate(trials):
            is_present, all_chances = self._draw_one(stream, trial)
            present[row] = is_present
            p_edge[row] = all_chances[edges]
        return Draw(present, p_edge)

    def _draw_one(self, stream: int, trial: int) -> tuple[Bools, Floats]:
        """Return who is present in one trial, and the chances of all edges.

        Every plan meets the same trials, and drawing one costs more than scoring it. So the trials
        of the latest stream are remembered, as far as there is room.
        """
        if stream != self._remembered_stream:
            self._remembered_stream = stream
            self._remembered = {}
        if trial in self._remembered:
            return self._remembered[trial]

        drawn = self.chances_in(stream, trial)
        coins = make_coins(np.arange(drawn.n), drawn.p_vertex)
        (is_present,) = tossed(coins, stream, range(trial, trial + 1))

        if len(self._remembered) * (drawn.n + drawn.m + _OVERHEAD) < _MOST_KEPT:
            self._remembered[trial] = is_present, drawn.p_edge
        return is_present, drawn.p_edge


def _have_same_chances(first: Graph, second: Graph) -> bool:
    has_same_p_vertex = np.array_equal(first.p_vertex, second.p_vertex)
    return has_same_p_vertex and np.array_equal(first.p_edge, second.p_edge)


def order_dependence_message(name: str) -> str:
    """Return the message for a truth whose chances in a trial depend on the trials before it."""
    return (
        f"the truth {name} gives a trial other chances after other trials, so its results would "
        "depend on how trials are cut into tasks; in a trial, draw only from that trial's own "
        "generator, and keep nothing for the next"
    )

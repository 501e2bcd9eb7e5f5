"""A truth that smbench does not have: in a storm, every third vertex is away and every edge is half as likely."""

import numpy as np

from smbench.failures.truth import State, Truth
from smbench.matching.coins import make_coins
from smbench.matching.trials import Draw, tossed

CHANCE = 0.4


class Storms(Truth):
    def __init__(self, belief, rng):
        calm = belief.graph
        self._calm = State(1 - CHANCE, calm.p_vertex, calm.p_edge)
        self._storm = State(CHANCE, calm.p_vertex * (np.arange(calm.n) % 3 > 0), calm.p_edge / 2)
        self.graph = calm.replace(
            p_vertex=sum(state.mass * state.p_vertex for state in self.states()), p_edge=calm.p_edge * (1 - CHANCE / 2)
        )

    def states(self):
        return [self._calm, self._storm]

    def draw(self, stream, trials, edges):
        storms = np.array([[np.random.default_rng([stream, trial]).random() < CHANCE] for trial in trials])
        calm, storm = (tossed(make_coins(np.arange(self.graph.n), s.p_vertex), stream, trials) for s in self.states())
        return Draw(
            np.where(storms, storm, calm), np.where(storms, self._storm.p_edge[edges], self._calm.p_edge[edges])
        )

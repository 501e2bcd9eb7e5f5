"""Stars under the rules `commit` without dropouts, which bound adaptive algorithms too.

An edge is tested only while both its ends are free, and its coin has then never been looked at. So
whatever an algorithm knows, a vertex sees a list of at most `Limits.degree` tests that ends at the
first pass. None of those lists gains more than the best one, which goes by falling share.

A test is paid for only if it is made, and it is then matched with the chance p_e. So its price can
be taken off the weight, as the price divided by p_e. What is left is the work of `PlainStars` with
free tests. Their clashes do not apply, as they rest on tests that are fixed beforehand.
"""

import numpy as np

from smbench.model.arrays import Floats
from smbench.model.graph import Graph
from smbench.problem.ceiling.plain_stars import PlainStars


class CommitStars(PlainStars):
    """Each vertex tests its ends in turn, until one passes."""

    is_adaptive = True
    has_clashes = False

    def __init__(self, graph: Graph, degree: int | None, expected_weight: Floats) -> None:
        super().__init__(graph, degree, expected_weight)
        self._no_prices = np.zeros(graph.m)
        # One end may have on its list what the other has not, so no price may pass between them.
        self._tilt_scale = np.zeros(graph.m)
        # An edge that never passes gains nothing, whatever its weight.
        self._tests_per_match = 1 / np.where(graph.p_edge > 0, graph.p_edge, np.inf)

    def choose(self, weight: Floats, edge_price: Floats, vertex_price: Floats) -> float:
        net_weight = np.maximum(weight - edge_price * self._tests_per_match, 0)
        return super().choose(net_weight, self._no_prices, vertex_price)

    def tested(self) -> Floats:
        return self.matched() * self._tests_per_match

"""The classes into which the paper sorts edges: its Definitions 8, 12, 20 and 22.

All follow from each edge's *matching probability* q_e, the chance that the best matching holds it.
An edge is *crucial* if q_e is at least a threshold tau. For weighted graphs, the proof then
compares each crucial edge with the non-crucial edges at its ends. `analysis.py` counts the classes,
and `procedures.py` builds fractional matchings from them.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from smbench.model.arrays import Bools, Floats, Ints
from smbench.model.graph import Graph

DELTA = 0.09  # the margin in the paper's Definition 20, of heavy and semi-heavy edges


def at_vertices(graph: Graph, values: Floats) -> Floats:
    """Return for each vertex the sum of its edges' values."""
    sums = np.bincount(graph.u, values, graph.n) + np.bincount(graph.v, values, graph.n)
    return np.asarray(sums, np.float64)


@dataclass(frozen=True, eq=False)
class EdgeClasses:
    """The source paper's classes of edges, as `analyze` gives them in ``analysis.classes``.

    Below, the ends of an edge are called u and v as in the paper: v is the one with the larger
    `q_non_crucial`.

    Example:
        >>> import numpy as np, smbench
        >>> from smbench.problem.analysis.edge_classes import EdgeClasses
        >>> path = smbench.Graph(3, [0, 1], [1, 2], [4, 1])
        >>> classes = EdgeClasses(path, q=np.array([0.5, 0.25]), tau=0.3)
        >>> classes.crucial.tolist(), classes.heavy.tolist()
        ([True, False], [True, False])
    """

    graph: Graph
    """The graph that was analysed."""
    q: Floats
    """Each edge's chance of being in the best matching."""
    tau: float
    """The least q of a crucial edge."""

    @cached_property
    def crucial(self) -> Bools:
        """For each edge, whether its q is at least tau."""
        return self.q >= self.tau

    @cached_property
    def q_non_crucial(self) -> Floats:
        """For each vertex, the sum of q over its non-crucial edges: the paper's q_v^N."""
        return at_vertices(self.graph, self.q * ~self.crucial)

    @cached_property
    def phi_non_crucial(self) -> Floats:
        """For each vertex, the sum of weight times q over its non-crucial edges: phi_v^N."""
        return at_vertices(self.graph, self.graph.weight * self.q * ~self.crucial)

    def phi(self, edges: Bools) -> float:
        """Return what some edges add to the expected weight of the best matching.

        Args:
            edges: A mask of the edges.

        Returns:
            The sum of weight times q over those edges. For all edges, that is the optimum.

        Example:
            >>> import numpy as np, smbench
            >>> from smbench.problem.analysis.edge_classes import EdgeClasses
            >>> path = smbench.Graph(3, [0, 1], [1, 2], [4, 1])
            >>> classes = EdgeClasses(path, q=np.array([0.5, 0.25]), tau=0.3)
            >>> classes.phi(classes.crucial)
            2.0
        """
        return float((self.graph.weight * self.q)[edges].sum())

    @cached_property
    def _ends(self) -> tuple[Ints, Ints]:
        """Each edge's u and v, as the paper names them."""
        u, v = self.graph.u, self.graph.v
        is_reversed = self.q_non_crucial[u] > self.q_non_crucial[v]
        return np.where(is_reversed, v, u), np.where(is_reversed, u, v)

    @cached_property
    def heavy(self) -> Bools:
        """For each edge, whether it is crucial and outweighs the non-crucial edges at both ends."""
        u, v = self._ends
        phi = self.phi_non_crucial
        return self.crucial & (self.graph.weight >= (1 + DELTA) * (phi[u] + phi[v]))

    @cached_property
    def semi_heavy(self) -> Bools:
        """For each edge, whether it is crucial and not heavy, but outweighs those at v twice over.

        Its end u must also have some chance of being free of non-crucial edges.
        """
        u, v = self._ends
        outweighs_v = self.graph.weight >= 2 * (1 + DELTA) * self.phi_non_crucial[v]
        u_has_room = self.q_non_crucial[u] <= 1 - DELTA
        return self.crucial & ~self.heavy & outweighs_v & u_has_room

    @cached_property
    def directed_type(self) -> Ints:
        """For each crucial edge that is neither heavy nor semi-heavy, 1, 2 or 3; and else 0."""
        u, v = self._ends
        phi = self.phi_non_crucial
        is_type_1 = phi[v] >= phi[u]
        is_light = self.graph.weight <= 2 * (1 + DELTA) * phi[v]
        edge_type = np.select([is_type_1, is_light], [1, 2], default=3)

        has_a_type = self.crucial & ~self.heavy & ~self.semi_heavy
        return np.asarray(edge_type * has_a_type)

    @cached_property
    def head(self) -> Ints:
        """For each edge with a type, the vertex towards which it points: u for type 3, else v."""
        u, v = self._ends
        return np.where(self.directed_type == 3, u, v)

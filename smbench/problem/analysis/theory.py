"""The constants at which the paper's guarantees hold."""

import math
from dataclasses import dataclass

from smbench.base.errors import InputError
from smbench.model.graph import Graph


@dataclass(frozen=True)
class Theory:
    """R, tau and beta for an ``epsilon``. The paper leaves the ``constant`` in beta open.

    >>> f"{Theory(0.1, 0.9, 0.5).rounds:.3g}"
    '3.65e+08'
    """

    epsilon: float
    p_vertex: float
    p_edge: float
    constant: float = 1.0

    def __post_init__(self) -> None:
        if not 1e-12 <= self.epsilon < 1:
            raise InputError(f"epsilon must be above 0 and below 1, not {self.epsilon:g}")
        if self.p_vertex**2 * self.p_edge < 1e-100:
            raise InputError("the theory's constants need probabilities above 0")

    @classmethod
    def of(cls, graph: Graph, epsilon: float, constant: float = 1.0) -> "Theory":
        """The paper's probabilities are uniform; where a graph's are not, the least positive ones count."""
        p_vertex, p_edge = (float(p[p > 0].min(initial=1)) for p in (graph.p_vertex, graph.p_edge))
        return cls(epsilon, p_vertex, p_edge, constant)

    @property
    def rounds(self) -> float:
        """R, the number of rounds of Algorithm 1."""
        eps, p = self.epsilon, self.p_vertex**2 * self.p_edge
        return 2000 * math.log(1 / eps) * math.log(1 / (eps * p)) / (eps**4 * p)

    @property
    def tau(self) -> float:
        """The matching probability from which an edge is crucial."""
        return self.epsilon**3 * self.p_vertex**2 * self.p_edge / (20 * math.log(1 / self.epsilon))

    @property
    def beta(self) -> float:
        """The parameter of the EDCS."""
        eps, p = self.epsilon, self.p_vertex * self.p_edge
        return self.constant * math.log(1 / (eps * p)) / (eps**2 * p)

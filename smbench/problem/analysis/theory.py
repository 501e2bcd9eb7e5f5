"""The sizes at which the source paper proves its guarantees. docs/analysis.md has the formulas."""

import math
from dataclasses import dataclass

from smbench.base.errors import InputError
from smbench.model.arrays import Floats
from smbench.model.graph import Graph

# The formulas divide by these, so anything smaller counts as 0.
_LEAST_EPSILON = 1e-12
_LEAST_CHANCE = 1e-100


@dataclass(frozen=True)
class Theory:
    """The constants R, tau and beta, at which the source paper's guarantees hold.

    The paper is that of Farhadi, Gilbert and Hajiaghayi (AAAI 2022). Its sizes are far beyond any
    practical limit.

    Raises:
        InputError: If ``epsilon`` is not between 0 and 1, or if a chance is 0.

    Example:
        >>> import smbench
        >>> theory = smbench.Theory(epsilon=0.1, p_vertex=0.9, p_edge=0.5)
        >>> f"{theory.rounds:.3g}", round(theory.beta)
        ('3.65e+08', 689)
    """

    epsilon: float
    """By how much the proved ratio may fall short of its limit."""
    p_vertex: float
    """The chance that a vertex is there."""
    p_edge: float
    """The chance that an edge works, if both its ends are there."""
    constant: float = 1.0
    """The factor C in beta, which the paper leaves open."""

    def __post_init__(self) -> None:
        if not _LEAST_EPSILON <= self.epsilon < 1:
            raise InputError(f"epsilon must be above 0 and below 1, not {self.epsilon:g}")
        if self.p_vertex**2 * self.p_edge < _LEAST_CHANCE:
            raise InputError("the theory's constants need probabilities above 0")

    @classmethod
    def of(cls, graph: Graph, epsilon: float, constant: float = 1.0) -> "Theory":
        """Return the constants for a graph's chances.

        The paper has one chance for all vertices, and one for all edges. Where a graph's chances
        differ, the least that are above 0 count.

        Args:
            graph: The graph.
            epsilon: By how much the proved ratio may fall short of its limit.
            constant: The factor C in beta.

        Returns:
            The constants.

        Raises:
            InputError: If ``epsilon`` is not between 0 and 1.

        Example:
            >>> import smbench
            >>> path = smbench.Graph(3, [0, 1], [1, 2], p_edge=[0.5, 0.8], p_vertex=0.9)
            >>> smbench.Theory.of(path, 0.1)
            Theory(epsilon=0.1, p_vertex=0.9, p_edge=0.5, constant=1.0)
        """
        p_vertex = _least_positive(graph.p_vertex)
        p_edge = _least_positive(graph.p_edge)
        return cls(epsilon, p_vertex, p_edge, constant)

    @property
    def rounds(self) -> float:
        """R, the number of rounds of Algorithm 1."""
        epsilon = self.epsilon
        p = self.p_vertex**2 * self.p_edge
        return 2000 * math.log(1 / epsilon) * math.log(1 / (epsilon * p)) / (epsilon**4 * p)

    @property
    def tau(self) -> float:
        """The chance of being in the best matching, from which on an edge is called crucial."""
        return self.epsilon**3 * self.p_vertex**2 * self.p_edge / (20 * math.log(1 / self.epsilon))

    @property
    def beta(self) -> float:
        """The bound on the sum of the degrees at an edge's ends, in the sparsifier ``edcs``."""
        epsilon = self.epsilon
        p = self.p_vertex * self.p_edge
        return self.constant * math.log(1 / (epsilon * p)) / (epsilon**2 * p)


def _least_positive(chances: Floats) -> float:
    return float(chances[chances > 0].min(initial=1))

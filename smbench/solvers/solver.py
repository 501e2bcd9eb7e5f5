"""What the harness asks of a solver."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from smbench.failures.truth import Truth
from smbench.matching.solve import Matching
from smbench.matching.trials import Scorer
from smbench.model.arrays import Bools, Floats, Ints
from smbench.model.graph import Graph
from smbench.model.limits import Limits


class Declared(Protocol):
    """What an algorithm says of itself."""

    @property
    def name(self) -> str: ...

    @property
    def pools(self) -> bool: ...


class Solver(Protocol):
    """It serves one graph. An exchange is what is matched whole: an edge, a cycle or a chain."""

    graph: Graph
    slack: float
    """By what share a value may fall short of the best."""
    no_ceiling: str | None
    """Why the ceiling does not hold, if it does not."""
    seconds_an_edge: float
    """A rough guess at one trial, good enough for sizing tasks."""
    forecast_work: float
    """The edges times trials that a user does not notice waiting for."""
    kernels: frozenset[str]
    """The names, for `warm_up`, of those behind `scorer`."""
    helper_kernels: frozenset[str]
    """And of those behind the functions that most plugins call."""

    def check(self, *, expected: bool) -> None:
        """Raise `InputError` if the realizations cannot be solved, or with ``expected``, the whole graph."""

    def refusal(self, algorithm: Declared) -> str | None: ...

    def best(
        self,
        edges: ArrayLike | None = None,
        *,
        rng: np.random.Generator | None = None,
        weight: ArrayLike | None = None,
        prefer: ArrayLike = (),
        duals: bool = False,
        expected: bool = False,
        without: Sequence[Ints] = (),
    ) -> Matching:
        """As `maximum_matching`."""

    def best_expected(self, p_edge: Floats, p_vertex: Floats, rng: np.random.Generator | None) -> Ints:
        """The exchanges of the highest expected weight under other chances, in the form that `survivors` takes."""

    def survivors(self, chosen: Ints, exists: Bools) -> Ints:
        """The edges that go ahead: an edge or a cycle whole, and a chain up to its first failure."""

    def scorer(self, edges: Ints, truth: Truth) -> Scorer:
        """The best among those of the edges that exist. With all edges, that is the optimum."""

    def subset_values(self, edges: Ints) -> Floats:
        """The best among each subset of a few edges, indexed by its bits."""

    def matchable(self, chance: Floats) -> Bools:
        """Which vertices can be matched at all, given how often each was with every edge tested."""

    def remainder(self, limits: Limits, rng: np.random.Generator) -> tuple[Graph, Ints]:
        """For a sparsifier that knows nothing of rounds: a graph of what is left to test, and its edges' ids here."""


def incidence(graph: Graph, edges: Ints) -> dict[int, int]:
    """By rising vertex, which of a few edges it has, as bits."""
    bits: dict[int, int] = {}
    for bit, edge in enumerate(edges):
        for end in int(graph.u[edge]), int(graph.v[edge]):
            bits[end] = bits.get(end, 0) | 1 << bit
    return dict(sorted(bits.items()))

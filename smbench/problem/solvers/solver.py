"""What the harness asks of a solver."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from smbench.base.errors import InputError
from smbench.kernels.matching.solve import Matching
from smbench.kernels.matching.trials import Scorer
from smbench.model.arrays import Bools, Floats, Ints
from smbench.model.graph import Graph
from smbench.model.limits import Limits
from smbench.problem.truths.truth import FailureModel


class Declared(Protocol):
    """What an algorithm says of itself."""

    @property
    def name(self) -> str: ...

    @property
    def pools(self) -> bool: ...

    @property
    def adaptive(self) -> bool: ...

    @property
    def rules(self) -> tuple[str, ...]: ...


class Stake(NamedTuple):
    """A weight that is matched just if some edges all exist."""

    edges: tuple[int, ...]
    weight: float


class Effort(NamedTuple):
    """What a solver's work takes, for those who plan it."""

    seconds_an_edge: float
    """A rough guess at one trial, good enough for sizing tasks."""
    forecast_work: float
    """The edges times trials that a user does not notice waiting for."""
    kernels: frozenset[str]
    """The names, for `warm_up`, of those behind `Solver.scorer`."""
    helper_kernels: frozenset[str]
    """And of those behind the functions that most plugins call."""
    is_predictable: bool
    """Whether every graph takes about `seconds_an_edge`. A search can take far longer on a few."""


class Solver(Protocol):
    """It serves one graph. An exchange is what is matched whole: an edge, a cycle or a chain."""

    graph: Graph
    slack: float
    """By what share a value may fall short of the best."""
    no_ceiling: str | None
    """Why the ceiling does not hold, if it does not."""
    effort: Effort
    has_portable_ties: bool
    """Whether it chooses the same among equally good matchings on every processor."""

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

    def best_exchanges(self, edges: Ints, rng: np.random.Generator | None) -> Ints:
        """The heaviest among some rising edge ids, in the form that `survivors` takes."""
        return self.exchanges_of(self.best(edges, rng=rng).edges)

    def best_expected(
        self, p_edge: Floats, p_vertex: Floats, rng: np.random.Generator | None
    ) -> Ints:
        """The exchanges of the highest expected weight under other chances, in the form that `survivors` takes."""

    def exchanges_of(self, edges: Ints) -> Ints:
        """Edges in the form that `survivors` takes. Raise `InputError` if they cannot all be matched at once."""

    def survivors(self, chosen: Ints, exists: Bools) -> Ints:
        """The edges that go ahead: an edge or a cycle whole, and a chain up to its first failure."""

    def stakes(self, chosen: Ints) -> list[Stake]:
        """What `survivors` decides, for all realizations at once."""

    def in_some_exchange(self) -> Bools:
        """By edge, false only if no matching can hold it."""

    def scorer(self, edges: Ints, truth: FailureModel) -> Scorer:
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


def check_once(graph: Graph, vertices: Ints, fault: str) -> None:
    if len(twice := np.flatnonzero(np.bincount(vertices) > 1)):
        raise InputError(f"vertex {graph.labels[twice[0]]!r} {fault}")

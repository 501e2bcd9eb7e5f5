"""`Solver`, the protocol for all that differs between two-way graphs and pools.

An *exchange* is what is matched as a whole: an edge of a two-way graph, or a cycle or a chain of a
pool. A *proposal* is a set of disjoint exchanges that the rules try in the end. Each solver has its
own form for it: edge ids for `TwoWay`, and a table with a row of arcs for each exchange for
`Packing`. Rules only pass it from one method of the solver to another.

`solver_of` in `selection.py` picks the solver, and `Problem` and the rules call its methods. The
*ceiling* is a proved upper bound on every plan's ratio: see `problem/ceiling/`.
"""

import itertools
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from smbench.base.errors import InputError
from smbench.kernels.matching.solve import Matching
from smbench.kernels.matching.trials import Scorer
from smbench.kernels.packing.hindsight import Hindsight
from smbench.model.arrays import Bools, Floats, Ints
from smbench.model.graph import Graph
from smbench.model.limits import Limits
from smbench.problem.truths.truth import FailureModel


class AlgorithmTraits(Protocol):
    """What an algorithm declares of itself, from which a problem tells whether it applies."""

    @property
    def name(self) -> str:
        """Its name in messages."""

    @property
    def pools(self) -> bool:
        """Whether it takes pools."""

    @property
    def adaptive(self) -> bool:
        """Whether it tests in rounds."""

    @property
    def rules(self) -> tuple[str, ...]:
        """The names of the rules that it is written for, if it is only for some."""


class Payoff(NamedTuple):
    """A weight that is matched if, and only if, some edges all exist."""

    edges: tuple[int, ...]
    weight: float


class SolverEffort(NamedTuple):
    """What a solver's work takes, for the code that cuts it into tasks and prepares workers."""

    seconds_an_edge: float
    """A rough guess at one trial's time for each edge, good enough for sizing tasks."""
    forecast_work: float
    """The work, as edges times trials, that is too quick for a user to notice."""
    kernels: frozenset[str]
    """The names, as in `warming.py`, of the groups of kernels behind `Solver.scorer`."""
    helper_kernels: frozenset[str]
    """The same for the kernels behind the public functions that most plugins call."""
    is_predictable: bool
    """Whether every graph takes about `seconds_an_edge`. A search can take far longer on a few."""
    adaptive_kernels: frozenset[str] = frozenset({"playing"})
    """The further groups of kernels that play and score an adaptive algorithm's trials."""


class Solver(Protocol):
    """Finds the best matchings, or packings, of one graph."""

    graph: Graph
    slack: float
    """The share by which a value may fall short of the best."""
    ceiling_proof: str
    """The name of the proof that suits this kind of graph, in `ceiling/proofs.py`."""
    effort: SolverEffort
    has_portable_ties: bool
    """Whether it chooses the same among equally good matchings on every processor."""

    def check(self, *, expected: bool) -> None:
        """Raise `InputError` if it cannot solve what exists of the graph in a trial.

        With ``expected``, it must be able to solve the whole graph, by expected weight.
        """

    def refusal(self, algorithm: AlgorithmTraits) -> str | None:
        """Return why an algorithm cannot take this kind of graph, or None if it can."""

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
        """Return the best matching of some edges. The arguments are those of `maximum_matching`."""

    def best_exchanges(self, edges: Ints, rng: np.random.Generator | None) -> Ints:
        """Return the heaviest proposal among some edges, whose ids must be in rising order."""
        return self.exchanges_of(self.best(edges, rng=rng).edges)

    def best_within_any(self, edge_sets: Sequence[Ints]) -> Hindsight:
        """Return the best disjoint exchanges, each of which lies wholly in one of some sets.

        The ids in each set must be in rising order.
        """

    def best_expected(
        self, p_edge: Floats, p_vertex: Floats, rng: np.random.Generator | None
    ) -> Ints:
        """Return the proposal of the highest expected weight, under these chances."""

    def exchanges_of(self, edges: Ints) -> Ints:
        """Return some edges as a proposal, or raise `InputError` if they are no matching."""

    def matching_of(self, chosen: Ints) -> Matching:
        """Return a proposal as a `Matching`, with its weight if nothing fails."""

    def survivors(self, chosen: Ints, exists: Bools) -> Ints:
        """Return the edges of the proposal ``chosen`` that go ahead, given a mask of what exists.

        An edge or a cycle goes ahead only whole, and a chain up to its first failure.
        """

    def payoffs(self, chosen: Ints) -> list[Payoff]:
        """Return what `survivors` decides for a proposal, in a form that suits every trial."""

    def in_some_exchange(self) -> Bools:
        """Return a mask of the edges, which is false only for those that no matching can hold."""

    def scorer(self, edges: Ints, truth: FailureModel) -> Scorer:
        """Return a function that gives each trial's best weight among the ``edges`` that exist.

        With all edges, that is the optimum.
        """

    def values_in_turn(
        self, edges_of_trials: Sequence[Ints], truth: FailureModel, stream: int, trials: range
    ) -> Floats:
        """Return what `scorer` gives in some trials, each of which has edges of its own."""
        scorer_of = partial(self.scorer, truth=truth)
        return scored_in_turn(scorer_of, edges_of_trials, stream, trials)

    def subset_values(self, edges: Ints) -> Floats:
        """Return the best weight in each subset of a few edges. An index has a bit for each."""

    def matchable(self, chance: Floats) -> Bools:
        """Return a mask of the vertices that can be matched at all.

        ``chance`` is the share of the trials that matched each vertex, with every edge tested.
        """

    def remainder(self, limits: Limits, rng: np.random.Generator) -> tuple[Graph, Ints]:
        """Return a graph of what is left to test, and the ids that its edges have in `graph`.

        With that graph, a sparsifier that knows nothing of earlier rounds can plan a later one.
        """


def scored_in_turn(
    scorer_of: Callable[[Ints], Scorer], edges_of_trials: Sequence[Ints], stream: int, trials: range
) -> Floats:
    """Return the value of each trial, by the scorer of that trial's own edges.

    Making a scorer takes longer than using it, so trials in a row with the same edges share one.
    """
    values = [np.empty(0)]
    for _, group in itertools.groupby(edges_of_trials, key=lambda edges: edges.tobytes()):
        equal_edges = list(group)
        count = len(equal_edges)
        values.append(scorer_of(equal_edges[0])(stream, trials[:count]))
        trials = trials[count:]
    return np.concatenate(values)


def incidence(graph: Graph, edges: Ints) -> dict[int, int]:
    """Return for each end of a few edges, in rising order, which of them it has.

    That is an integer whose bit i stands for ``edges[i]``. For the edges 0-1 and 1-2, the result is
    ``{0: 0b01, 1: 0b11, 2: 0b10}``.
    """
    bits_at: dict[int, int] = {}
    for bit, edge in enumerate(edges):
        for end in int(graph.u[edge]), int(graph.v[edge]):
            bits_at[end] = bits_at.get(end, 0) | (1 << bit)
    return dict(sorted(bits_at.items()))


def check_distinct(graph: Graph, vertices: Ints, fault: str) -> None:
    """Raise `InputError` if a vertex is listed twice. The message ends with ``fault``."""
    repeated = np.flatnonzero(np.bincount(vertices) > 1)
    if len(repeated):
        raise InputError(f"vertex {graph.labels[repeated[0]]!r} {fault}")

"""Matching probabilities, and the classes of edges that the paper defines by them."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from smbench.base.seeds import generator_of, trial_stream
from smbench.kernels.matching.trials import Realizations
from smbench.model.arrays import Bools, Floats, Ints
from smbench.model.graph import Graph
from smbench.problem.solvers.selection import maximum_matching

DELTA = 0.09  # of Definition 20
Result = TypeVar("Result")


@dataclass(frozen=True)
class Sampler:
    """Maximum matchings of realizations, all under one rule for ties."""

    graph: Graph
    seed: int
    random_ties: bool
    jobs: int
    tick: Callable[[], None]

    def matching(self, exists: Bools, rng: np.random.Generator) -> Ints:
        return maximum_matching(
            self.graph, np.flatnonzero(exists), rng=rng if self.random_ties else None
        ).edges

    def each_trial(
        self, work: Callable[[int, np.random.Generator], Result], phase: str, trials: int
    ) -> Iterator[Result]:
        """Results in order. The kernels release the GIL, so threads help once the graph is large."""

        def one(trial: int) -> Result:
            return work(trial, generator_of(self.seed, "analysis", phase, trial))

        with ThreadPoolExecutor(self.jobs) as pool:
            for start in range(0, trials, 4 * self.jobs):
                batch = range(start, min(trials, start + 4 * self.jobs))
                for result in (pool.map if self.graph.m > 20_000 else map)(one, batch):
                    self.tick()
                    yield result

    def frequencies(self, phase: str, trials: int) -> tuple[Floats, Floats]:
        """The share of trials in which each edge is matched, and each trial's matching weight."""
        realizations, stream = Realizations(self.graph), trial_stream(self.seed, phase)
        counts, values = np.zeros(self.graph.m), []
        for edges in self.each_trial(
            lambda t, rng: self.matching(realizations.edges(stream, t), rng), phase, trials
        ):
            counts[edges] += 1
            values.append(self.graph.weight[edges].sum())
        return counts / trials, np.array(values)


def at_vertices(graph: Graph, values: Floats) -> Floats:
    """Sum the edges' values at their ends."""
    return np.asarray(
        np.bincount(graph.u, values, graph.n) + np.bincount(graph.v, values, graph.n), np.float64
    )


@dataclass(frozen=True, eq=False)
class Classes:
    """Definitions 8, 12, 20 and 22."""

    graph: Graph
    q: Floats
    tau: float

    @cached_property
    def crucial(self) -> Bools:
        return self.q >= self.tau

    @cached_property
    def q_non_crucial(self) -> Floats:
        """q_v^N, by vertex."""
        return at_vertices(self.graph, self.q * ~self.crucial)

    @cached_property
    def phi_non_crucial(self) -> Floats:
        """phi_v^N, by vertex."""
        return at_vertices(self.graph, self.graph.weight * self.q * ~self.crucial)

    def phi(self, edges: Bools) -> float:
        return float((self.graph.weight * self.q)[edges].sum())

    @cached_property
    def _ends(self) -> tuple[Ints, Ints]:
        """The paper's u and v: v is the end with the larger q^N."""
        u, v = self.graph.u, self.graph.v
        swap = self.q_non_crucial[u] > self.q_non_crucial[v]
        return np.where(swap, v, u), np.where(swap, u, v)

    @cached_property
    def heavy(self) -> Bools:
        (u, v), phi = self._ends, self.phi_non_crucial
        return self.crucial & (self.graph.weight >= (1 + DELTA) * (phi[u] + phi[v]))

    @cached_property
    def semi_heavy(self) -> Bools:
        u, v = self._ends
        outweighs_v = self.graph.weight >= 2 * (1 + DELTA) * self.phi_non_crucial[v]
        return self.crucial & ~self.heavy & outweighs_v & (self.q_non_crucial[u] <= 1 - DELTA)

    @cached_property
    def directed_type(self) -> Ints:
        """1, 2 or 3 for a crucial edge that is neither heavy nor semi-heavy, else 0."""
        (u, v), phi = self._ends, self.phi_non_crucial
        kind = np.select(
            [phi[v] >= phi[u], self.graph.weight <= 2 * (1 + DELTA) * phi[v]], [1, 2], 3
        )
        return np.asarray(kind * (self.crucial & ~self.heavy & ~self.semi_heavy))

    @cached_property
    def head(self) -> Ints:
        """The vertex towards which an edge with a type is directed."""
        u, v = self._ends
        return np.where(self.directed_type == 3, u, v)

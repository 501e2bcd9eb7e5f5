"""Estimating how often each edge is in the best matching of a realization.

A *realization* is one random outcome of which vertices and edges exist. Over many trials, an edge's
share of the matchings is the paper's *matching probability* q_e. Over the realizations that
Algorithm 1 draws, its *rounds*, it is the *frequency* f_e. Both depend on how ties between
matchings fall, so one `Sampler` makes all the matchings of an analysis.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from smbench.base.seeds import generator_of, trial_stream
from smbench.kernels.matching.trials import Realizations
from smbench.model.arrays import Bools, Floats, Ints
from smbench.model.graph import Graph
from smbench.problem.solvers.selection import maximum_matching

Result = TypeVar("Result")

_LARGE_GRAPH = 20_000  # edges; the kernels release the GIL, but threads help only above this
_TRIALS_PER_THREAD = 4  # how many trials are handed out at a time, for each thread


@dataclass(frozen=True)
class Sampler:
    """Finds the best matchings of realizations, all under one rule for ties."""

    graph: Graph
    seed: int
    random_ties: bool
    """Whether ties fall at random. The paper lets a fixed order decide."""
    jobs: int
    """The most threads to use."""
    tick: Callable[[], None]
    """Called after each trial."""

    def matching(self, exists: Bools, rng: np.random.Generator) -> Ints:
        """Return the edges of the best matching among those in the mask ``exists``."""
        tie_breaker = rng if self.random_ties else None
        return maximum_matching(self.graph, np.flatnonzero(exists), rng=tie_breaker).edges

    def each_trial(
        self, work: Callable[[int, np.random.Generator], Result], phase: str, trials: int
    ) -> Iterator[Result]:
        """Yield the result of ``work`` in each trial, in order.

        ``work`` gets the trial's number and a generator. The generator depends only on the seed,
        the name of the ``phase`` and the trial, so the number of threads changes no result.
        """

        def run_trial(trial: int) -> Result:
            return work(trial, generator_of(self.seed, "analysis", phase, trial))

        batch_size = _TRIALS_PER_THREAD * self.jobs
        with ThreadPoolExecutor(self.jobs) as threads:
            apply = threads.map if self.graph.m > _LARGE_GRAPH else map
            for start in range(0, trials, batch_size):
                batch = range(start, min(trials, start + batch_size))
                for result in apply(run_trial, batch):
                    self.tick()
                    yield result

    def frequencies(self, phase: str, trials: int) -> tuple[Floats, Floats]:
        """Return the share of the trials that match each edge, and each trial's matched weight.

        Each ``phase`` has realizations of its own. The phase "" has those that `run` uses.
        """
        realizations = Realizations(self.graph)
        stream = trial_stream(self.seed, phase)

        def matched_edges(trial: int, rng: np.random.Generator) -> Ints:
            return self.matching(realizations.edges(stream, trial), rng)

        counts = np.zeros(self.graph.m)
        weights = []
        for edges in self.each_trial(matched_edges, phase, trials):
            counts[edges] += 1
            weights.append(self.graph.weight[edges].sum())
        return counts / trials, np.array(weights)

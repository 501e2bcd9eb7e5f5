"""Each edge's matching probability, as a column of a graph for a model to learn from.

That is the chance that the best matching of a realization holds the edge, which the paper calls
q_e. `probabilities.py` estimates it for the proofs, on a study's own trials. Here the trials are
ones that no study uses, so the column says nothing about how a study's trials fall.
"""

import numpy as np

from smbench.base.progress_reports import status
from smbench.base.seeds import generator_of, stream_of
from smbench.kernels.matching.trials import Realizations
from smbench.model.derived import with_edge_column
from smbench.model.graph import Graph
from smbench.problem.solvers.selection import solver_of

COLUMN = "q_edge"
"""The column's name. One with "probability" in it would look to readers like the edge's chance."""

# A study's streams have a purpose of one part, which is its phase. So none is this one, whatever
# the seed and the phase.
_PURPOSE = "training", "matching probabilities"


def with_matching_probabilities(graph: Graph, trials: int, seed: int) -> Graph:
    """Return a graph or pool with the share of the ``trials`` that match each edge, in `COLUMN`.

    Ties between best matchings are broken at random.
    """
    solver = solver_of(graph)
    solver.check(expected=False)
    realizations = Realizations(graph)
    stream = stream_of(seed, *_PURPOSE)
    tie_breaker = generator_of(seed, *_PURPOSE)

    counts = np.zeros(graph.m)
    for trial in range(trials):
        status(f"{graph.name}, trial {trial + 1:,} of {trials:,}")
        existing = np.flatnonzero(realizations.edges(stream, trial))
        matching = solver.best(existing, rng=tie_breaker)
        counts[matching.edges] += 1
    status("")
    return with_edge_column(graph, COLUMN, counts / trials)

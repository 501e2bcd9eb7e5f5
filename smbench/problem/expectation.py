"""The expected weight of a subgraph's maximum matching, by simulation or by enumeration."""

import numpy as np
from numpy.typing import ArrayLike

from smbench.base.errors import InputError
from smbench.base.seeds import stream_from
from smbench.model.arrays import Floats
from smbench.model.graph import Graph, edge_ids
from smbench.problem.enumeration import expected_subset_values
from smbench.problem.problem import Problem


def expected_value(
    graph: Graph,
    edges: ArrayLike | None = None,
    *,
    rng: np.random.Generator | None = None,
    trials: int = 1000,
    exact: bool = False,
) -> float:
    """E[weight of a maximum matching] among the given edge ids, or all edges.

    Calls without an ``rng`` share their realizations, so they compare subgraphs well. ``exact`` sums over
    every realization instead, for up to 22 edges.

    >>> round(expected_value(Graph(3, [0, 1, 2], [1, 2, 0]), exact=True), 6)
    0.759375
    """
    ids = np.arange(graph.m) if edges is None else np.unique(edge_ids(graph, edges))
    if trials < 1 and not exact:
        raise InputError(f"trials must be at least 1, not {trials}")
    stream = 0 if rng is None or exact else stream_from(rng)
    return float(Problem(graph).scorer(ids, exact=exact)(stream, range(trials)).mean())


def subset_values(graph: Graph) -> Floats:
    """The exact `expected_value` of every set of up to 22 edges. Bit ``e`` of an index says whether edge ``e`` is in.

    >>> subset_values(Graph(3, [0, 1], [1, 2], p_edge=0.5, p_vertex=1)).tolist()
    [0.0, 0.5, 0.5, 0.75]
    """
    problem = Problem(graph)
    return expected_subset_values(problem.solver, problem.truth, np.arange(graph.m))

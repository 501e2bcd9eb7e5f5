"""Public functions for the expected weight of a subgraph's best matching.

Both ask a `Problem` with the default rules, in which the graph's own chances are true. A
*realization* is one random outcome of which vertices and edges exist.
"""

import numpy as np
from numpy.typing import ArrayLike

from smbench.base.errors import InputError
from smbench.base.seeds import stream_from
from smbench.model.arrays import Floats
from smbench.model.graph import Graph
from smbench.model.id_lists import edge_ids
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
    """Return the expected weight of the best matching among those of some edges that exist.

    In a `Pool`, it is that of the best packing of cycles and chains. With all edges, it is the
    optimum, by which every ratio is divided.

    Args:
        graph: The graph, whose own chances are taken to be true.
        edges: The ids of the edges, or None for all.
        rng: The generator that picks the realizations. All calls without one share their
            realizations, so they compare sets of edges well.
        trials: How many realizations to sample.
        exact: Whether to sum over every realization instead. It takes up to 22 edges.

    Returns:
        The mean weight over the trials, or with ``exact`` the expected weight itself.

    Raises:
        InputError: If an id is not in the graph, if ``trials`` is below 1, or if the edges are too
            many for ``exact``.

    Example:
        >>> import smbench
        >>> triangle = smbench.Graph(3, [0, 1, 2], [1, 2, 0], p_edge=0.5, p_vertex=0.9)
        >>> round(smbench.expected_value(triangle, exact=True), 6)
        0.759375
        >>> round(smbench.expected_value(triangle, [0], exact=True), 6)
        0.405
    """
    ids = np.arange(graph.m) if edges is None else np.unique(edge_ids(graph, edges))
    if trials < 1 and not exact:
        raise InputError(f"trials must be at least 1, not {trials}")

    # A stream is the number that picks the trials. An exact value takes nothing from `rng`.
    stream = 0 if rng is None or exact else stream_from(rng)
    score = Problem(graph).scorer(ids, exact=exact)
    return float(score(stream, range(trials)).mean())


def subset_values(graph: Graph) -> Floats:
    """Return the exact `expected_value` of every set of a tiny graph's edges.

    Args:
        graph: A graph or a pool with up to 22 edges.

    Returns:
        An array of ``2**graph.m`` values. A set's index has bit ``e`` set if edge ``e`` is in it.

    Raises:
        InputError: If the graph has more than 22 edges.

    Example:
        >>> import smbench
        >>> path = smbench.Graph(3, [0, 1], [1, 2], p_edge=0.5, p_vertex=1)
        >>> smbench.subset_values(path).tolist()
        [0.0, 0.5, 0.5, 0.75]
    """
    problem = Problem(graph)
    return expected_subset_values(problem.solver, problem.truth, np.arange(graph.m))

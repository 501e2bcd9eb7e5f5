"""Picking the solver for a graph, and the public `maximum_matching`, which works on any graph.

This is the one place in `problem/` that picks by whether a graph is a pool.
"""

from collections.abc import Iterable
from contextlib import nullcontext

import numpy as np
from numpy.typing import ArrayLike

from smbench.base.errors import InputError
from smbench.kernels.matching.solve import Matching
from smbench.kernels.packing.clock import limiting
from smbench.model.graph import Graph, Pool
from smbench.model.id_lists import edge_ids
from smbench.problem.solvers.libraries import LIBRARIES
from smbench.problem.solvers.packing import Packing
from smbench.problem.solvers.solver import Solver
from smbench.problem.solvers.two_way import TwoWay

_NO_NEW_LIMIT = nullcontext()


def solver_of(graph: Graph, engine: str = "numba", gap: float = 0.0) -> Solver:
    """Return the solver for a graph.

    ``engine`` is "numba" for our own kernels, or names a library that cross-checks them. ``gap`` is
    the share by which a pool's packings may fall short of the best.
    """
    if not isinstance(graph, Pool):
        return TwoWay(graph) if engine == "numba" else LIBRARIES[engine](graph)
    if engine not in ("numba", "highs"):
        raise InputError(f"{engine} cannot pack cycles and chains; cross-check with --engine highs")
    return Packing(graph, gap, plain=engine == "highs")


def maximum_matching(
    graph: Graph,
    edges: ArrayLike | None = None,
    *,
    rng: np.random.Generator | None = None,
    weight: ArrayLike | None = None,
    prefer: ArrayLike = (),
    duals: bool = False,
    expected: bool = False,
    without: Iterable[ArrayLike] = (),
    gap: float = 0.0,
    time_limit: float | None = None,
) -> Matching:
    """Return a matching of the highest weight among some edges.

    In a `Pool`, it is the best packing: cycles and chains that share no vertex. An *exchange* below
    is an edge, or in a pool a cycle or a chain.

    Args:
        graph: The graph or pool.
        edges: The ids of the edges that may be used, or None for all.
        rng: A generator that breaks ties at random. Without one, they fall by a fixed order.
        weight: A weight for each edge of the graph, in place of the graph's own. On a two-way
            graph, an edge of weight 0 or less is never matched. In a pool, such an arc counts as 0.
        prefer: The ids of edges that ties should favour.
        duals: Whether to return the duals that prove the matching best. Only for two-way graphs.
        expected: Whether to value each exchange by what it yields on average, if tried untested.
        without: Exchanges that may not be used, each given as the ids of its edges.
        gap: The share by which a pool's packing may fall short of the best, to save time.
        time_limit: The seconds after which a pool's search stops, with the best packing found.

    Returns:
        The matching, with its edge ids and its weight, and in a pool its exchanges.

    Raises:
        InputError: If an id is not in the graph, if ``weight`` is not one finite number for each
            edge, if ``time_limit`` is not above 0, if a pool is asked for duals, or if a pool is
            too large to solve.

    Example:
        >>> import smbench
        >>> path = smbench.Graph(4, [0, 1, 2], [1, 2, 3], weight=[2, 5, 2])
        >>> best = smbench.maximum_matching(path)
        >>> best.edges.tolist(), best.value
        ([1], 5.0)
        >>> smbench.maximum_matching(path, without=[[1]]).edges.tolist()
        [0, 2]
    """
    barred = [edge_ids(graph, exchange) for exchange in without]
    if weight is not None:
        has_right_shape = np.shape(weight) == (graph.m,)
        if not (has_right_shape and np.isfinite(np.asarray(weight, float)).all()):
            raise InputError(
                f"weight must be {graph.m:,} finite numbers, one for each edge of the graph"
            )

    solver = solver_of(graph, gap=gap)
    # A limit around this call holds without a new one, which costs a tenth of a small matching.
    with _NO_NEW_LIMIT if time_limit is None else limiting(time_limit):
        return solver.best(
            edges,
            rng=rng,
            weight=weight,
            prefer=prefer,
            duals=duals,
            expected=expected,
            without=barred,
        )

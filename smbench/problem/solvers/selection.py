"""Which solver serves a graph."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from smbench.base.errors import InputError
from smbench.kernels.matching.solve import Matching
from smbench.kernels.packing.clock import limiting
from smbench.model.graph import Graph, Pool, edge_ids
from smbench.problem.solvers.libraries import LIBRARIES
from smbench.problem.solvers.packing import Packing
from smbench.problem.solvers.solver import Solver
from smbench.problem.solvers.two_way import TwoWay


def solver_of(graph: Graph, engine: str = "numba", gap: float = 0.0) -> Solver:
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
    """A maximum-weight matching among the given edge ids, or all edges. In a `Pool`, the best cycles and chains.

    Ties fall at random if there is an ``rng``, else by a fixed order; they favour the edges in
    ``prefer``. ``weight``, one for each edge of the graph, stands in for the graph's own. ``expected`` values each
    exchange by what it yields on average, untested. ``without`` bars exchanges, each given as its edge ids. A pool's
    result may be short of the best by the share ``gap``, and is the best found if ``time_limit`` seconds run out.

    >>> path = Graph(4, [0, 1, 2], [1, 2, 3], weight=[2, 5, 2])
    >>> best = maximum_matching(path)
    >>> best.edges.tolist(), best.value
    ([1], 5.0)
    """
    barred = [edge_ids(graph, exchange) for exchange in without]
    if weight is not None and (
        np.shape(weight) != (graph.m,) or not np.isfinite(np.asarray(weight, float)).all()
    ):
        raise InputError(
            f"weight must be {graph.m:,} finite numbers, one for each edge of the graph"
        )
    solver = solver_of(graph, gap=gap)
    with limiting(time_limit):
        return solver.best(
            edges,
            rng=rng,
            weight=weight,
            prefer=prefer,
            duals=duals,
            expected=expected,
            without=barred,
        )

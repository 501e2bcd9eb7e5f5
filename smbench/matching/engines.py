"""The engines that can score realizations: our kernels, and two libraries as a cross-check."""

from collections.abc import Callable

import numpy as np

from smbench.errors import InputError
from smbench.matching.trials import Realizations, Scorer, kernel_scorer
from smbench.model.graph import Bools, Floats, Graph, Ints


def bipartition(graph: Graph) -> Bools | None:
    """Each vertex's side, or ``None`` if there is an odd cycle."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    # In the double cover, a vertex meets its own copy just if an odd cycle is in reach.
    n = graph.n
    ends = np.concatenate([graph.u, graph.v]), np.concatenate([graph.v, graph.u]) + n
    _, part = connected_components(coo_array((np.ones(2 * graph.m, bool), ends), (2 * n, 2 * n)), False)
    return None if (part[:n] == part[n:]).any() else np.asarray(part[:n] < part[n:])


def _library_scorer(graph: Graph, edges: Ints, solve: Callable[[Ints], float]) -> Scorer:
    realizations = Realizations(graph)

    def score(stream: int, trials: range) -> Floats:
        return np.array([solve(edges[realizations.edges(stream, trial)[edges]]) for trial in trials], float)

    return score


def _networkx_scorer(graph: Graph, edges: Ints) -> Scorer:
    import networkx

    def solve(ids: Ints) -> float:
        realized = networkx.Graph()
        columns = graph.u[ids].tolist(), graph.v[ids].tolist(), graph.weight[ids].tolist()
        realized.add_weighted_edges_from(zip(*columns, strict=True))
        return float(sum(realized.edges[pair]["weight"] for pair in networkx.max_weight_matching(realized)))

    return _library_scorer(graph, edges, solve)


def _igraph_scorer(graph: Graph, edges: Ints) -> Scorer:
    import igraph

    sides = bipartition(graph)
    if sides is None:
        raise InputError(f"the igraph engine matches bipartite graphs only, and {graph.name} is not one")

    def solve(ids: Ints) -> float:
        if not len(ids):
            return 0.0
        realized = igraph.Graph(graph.n, np.column_stack([graph.u[ids], graph.v[ids]]).tolist())
        weights = graph.weight[ids]
        # igraph compares slacks with a tolerance, and may not finish if that is below rounding error.
        options = {"weights": weights.tolist(), "eps": 1e-13 * weights.max()} if graph.weighted else {}
        mate = np.array(realized.maximum_bipartite_matching(sides.tolist(), **options).matching)
        return float(weights[mate[graph.u[ids]] == graph.v[ids]].sum())

    return _library_scorer(graph, edges, solve)


ENGINES: dict[str, Callable[[Graph, Ints], Scorer]] = {
    "numba": kernel_scorer,
    "networkx": _networkx_scorer,
    "igraph": _igraph_scorer,
}

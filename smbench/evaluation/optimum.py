"""The best matching of a graph, or packing of a pool, in which everything exists."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from smbench.errors import InputError
from smbench.matching.solve import Matching, best_matching
from smbench.model.graph import Floats, Graph, Ints, edge_ids
from smbench.model.pool import Pool
from smbench.packing.listing import END, MOST_EXCHANGES, listed, too_many, walks
from smbench.packing.solve import Packer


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
) -> Matching:
    """A maximum-weight matching among the given edge ids, or all edges. In a `Pool`, the best cycles and chains.

    Ties fall at random if there is an ``rng``, else by a fixed order; they lean towards the edges in
    ``prefer``. ``weight``, one for each edge of the graph, stands in for the graph's own. ``expected`` values each
    exchange by what it yields on average, untested. ``without`` bars exchanges, each given as its edge ids. A pool's
    result may be short of the best by the share ``gap``.

    >>> path = Graph(4, [0, 1, 2], [1, 2, 3], weight=[2, 5, 2])
    >>> best = maximum_matching(path)
    >>> best.edges.tolist(), best.value
    ([1], 5.0)
    """
    barred = [edge_ids(graph, exchange) for exchange in without]
    if weight is not None and (np.shape(weight) != (graph.m,) or not np.isfinite(np.asarray(weight, float)).all()):
        raise InputError(f"weight must be {graph.m:,} finite numbers, one for each edge of the graph")
    if not isinstance(graph, Pool):
        if expected or barred:
            weight = np.asarray(graph.weight if weight is None else weight) * (graph.p_realized if expected else 1.0)
            weight[np.concatenate([np.empty(0, int), *barred])] = 0
        return best_matching(graph, edges, rng=rng, weight=weight, prefer=prefer, duals=duals)
    if duals:
        raise InputError("a packing of cycles and chains has no duals that prove it")
    packer = Packer.of(graph, weight=None if weight is None else np.maximum(np.asarray(weight, float), 0), gap=gap)
    tie_breaks = (packer.tie_breaks if rng is None else rng.random(graph.m)) / 10
    tie_breaks[edge_ids(graph, prefer)] += 0.9
    packer = replace(packer.expecting(graph.p_edge, graph.p_vertex) if expected else packer, tie_breaks=tie_breaks)
    table, values = packer.pack(_ids(graph, edges), [tuple(exchange.tolist()) for exchange in barred])
    arcs = np.sort(table[table != END]).astype(np.int64)
    return Matching(arcs, float(values.sum()), exchanges=tuple(row[row != END] for row in table))


def exchanges(pool: Pool, arcs: ArrayLike | None = None, *, most: int = MOST_EXCHANGES) -> tuple[Ints, Floats]:
    """The cycles and chains among some arcs, or all, and the expected weight of each. Over ``most`` are refused.

    Each is a row of arc ids in the order of giving, filled up with -1.

    >>> exchanges(Pool(3, [0, 1, 1, 2], [1, 0, 2, 0], p_edge=0.5, p_vertex=1))
    (array([[ 0,  1, -1],
           [ 0,  2,  3]], dtype=int32), array([0.5  , 0.375]))
    """
    ids, packer = _ids(pool, arcs), Packer.of(pool).expecting(pool.p_edge, pool.p_vertex)
    if (found := listed(packer.arcs, ids, pool.cycles, pool.chains, most)) is None:
        raise too_many(*walks(pool, ids, 1.0), most=most)
    return found.arcs, found.value


def _ids(pool: Pool, arcs: ArrayLike | None) -> Ints:
    return np.arange(pool.m) if arcs is None else np.unique(edge_ids(pool, arcs))

"""What each edge is worth to a subgraph, estimated for all edges from one matching a trial.

In a realization, a new edge gains its weight less the prices of its ends. Two vertices that rely on the same spare
vertex cannot both be had at their prices, and gain nothing.
"""

import numpy as np
from numpy.typing import ArrayLike

from smbench.base.compiler import kernel
from smbench.base.seeds import stream_from
from smbench.kernels.matching.coins import Coins, comes_up, make_coins
from smbench.kernels.matching.network import Array, fastest_layout
from smbench.kernels.matching.prices import BLOCK, VertexPrices, pricer
from smbench.kernels.matching.trials import tossed
from smbench.model.arrays import Floats
from smbench.model.graph import Graph, edge_ids
from smbench.model.terms import require_two_way

_WHOLE = 2**20  # an edge's weight in fixed point: sums of integers vectorize, sums of floats do not


def edge_gains(
    graph: Graph, chosen: ArrayLike, rng: np.random.Generator, *, trials: int = 256
) -> Floats:
    """For every edge, estimate the expected matching weight of ``chosen`` with it, less that without it.

    For an edge outside ``chosen`` that is the gain from adding it. For one inside, it is the loss from
    dropping it, seen in the trials in which it fails; if it never does, the result is NaN. It is a guide,
    not an exact value: without weights, it errs low by the trials in which both ends seem to rely on the same
    unmatched vertex, yet could both be freed. O(trials (n + m)).
    """
    require_two_way(
        graph, "edge_gains is for two-way graphs; in a pool, start from smbench.exchanges"
    )
    ids = np.unique(edge_ids(graph, chosen))
    net, stream = fastest_layout(graph, ids, every_vertex=True), np.uint64(stream_from(rng))
    unit = graph.weight.max(initial=0) or 1.0
    coins = make_coins(np.arange(graph.m), 0.0)
    coins[ids] = make_coins(ids, graph.p_edge[ids])
    scale = (_WHOLE / (graph.weight / unit).clip(min=1e-30)).astype(np.float32)
    number = np.argsort(net.vertex_coin["id"]).astype(np.uint32)
    u, v, prices = (
        number[graph.u],
        number[graph.v],
        pricer(net, stream, unit if graph.weighted else None),
    )
    surplus, absent = np.zeros(graph.m), np.zeros(graph.m)
    for first in range(0, trials, BLOCK):
        count = min(BLOCK, trials - first)
        _add_surplus(u, v, scale, coins, prices(first, count), count, surplus, absent)
    with np.errstate(invalid="ignore"):
        return graph.p_edge * graph.weight * surplus / (_WHOLE * absent)


def vertex_prices(
    graph: Graph, chosen: ArrayLike, rng: np.random.Generator, *, trials: int = 256
) -> Floats:
    """By vertex and trial, about how much weight the best matching of ``chosen`` would lose without the vertex.

    A new edge to a vertex is worth its weight less that price. It is infinite where the vertex has dropped out.

    >>> path = Graph(3, [0, 1], [1, 2], [5, 3], p_edge=1, p_vertex=1)
    >>> vertex_prices(path, [0, 1], np.random.default_rng(), trials=1).round(3)
    array([[2.],
           [5.],
           [0.]])
    """
    require_two_way(
        graph, "vertex_prices is for two-way graphs; in a pool, start from smbench.exchanges"
    )
    net, stream = (
        fastest_layout(graph, np.unique(edge_ids(graph, chosen)), every_vertex=True),
        stream_from(rng),
    )
    unit, number = graph.weight.max(initial=0) or 1.0, np.argsort(net.vertex_coin["id"])
    prices, found = (
        pricer(net, np.uint64(stream), unit if graph.weighted else None),
        np.empty((graph.n, trials)),
    )
    for first in range(0, trials, BLOCK):
        count = min(BLOCK, trials - first)
        found[:, first : first + count] = prices(first, count).price[number, :count]
    is_present = tossed(make_coins(np.arange(graph.n), graph.p_vertex), stream, range(trials))
    return np.where(is_present.T, found * unit, np.inf)


@kernel
def _add_surplus(
    u: Array,
    v: Array,
    scale: Array,
    coins: Coins,
    prices: VertexPrices,
    count: int,
    surplus: Floats,
    absent: Floats,
) -> None:
    for edge in range(len(u)):
        price_u, price_v = prices.price[u[edge]], prices.price[v[edge]]
        spare_u, spare_v = prices.spare[u[edge]], prices.spare[v[edge]]
        coin, rate, total, missing = coins[edge], scale[edge], np.int32(0), 0
        for i in range(count):
            left = np.float32(_WHOLE) - (price_u[i] + price_v[i]) * rate
            is_absent = coin.threshold == 0 or not comes_up(prices.edge_key[i], coin)
            pays = is_absent & (left > 0) & (spare_u[i] != spare_v[i])
            total = np.int32(total + np.int32(left if pays else np.float32(0)))
            missing += is_absent
        surplus[edge] += total
        absent[edge] += missing

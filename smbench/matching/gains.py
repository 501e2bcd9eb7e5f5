"""What each edge is worth to a subgraph, estimated for all edges from one matching a trial.

In a realization, a vertex's price is the weight that the best matching loses without it, so a new edge
gains its weight less the prices of its ends. A price is paid along an alternating path, whose far end is
the vertex's anchor. Two vertices with one anchor cannot both be had at their prices, and gain nothing.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from smbench.compiler import inline, kernel
from smbench.errors import InputError
from smbench.matching.cardinality import EVEN, Forest, cardinality_matching, new_forest
from smbench.matching.coins import Coins, Trial, lands, mint, trial_of
from smbench.matching.network import NONE, Array, Network, fastest_layout
from smbench.matching.weighted import solve_weighted
from smbench.matching.weighted_state import State, intercept, new_state
from smbench.model.graph import Floats, Graph, edge_ids
from smbench.seeds import stream_from

_BLOCK = 64  # trials priced before the edges are gone through, so that the inner loop is vectorized
_PASSES = 4  # each follows the alternating paths at least one step further
_WHOLE = 2**20  # an edge's weight in fixed point: sums of integers vectorize, sums of floats do not
_QUOTE = np.dtype([("price", np.float64), ("anchor", np.int64)])


class _Market(NamedTuple):
    price: Array  # by vertex and trial, in units of the largest weight
    anchor: Array
    edge_key: Array  # by trial
    quote: Array  # by vertex of the network: the price and anchor in the trial at hand


def edge_gains(graph: Graph, chosen: ArrayLike, rng: np.random.Generator, *, trials: int = 256) -> Floats:
    """For every edge, estimate the expected matching weight of ``chosen`` with it, less that without it.

    For an edge outside ``chosen`` that is the gain from adding it. For one inside, it is the loss from
    dropping it, seen in the trials in which it fails; if it never does, the result is NaN. It is a guide,
    not an exact value: without weights, it errs low by the trials in which the ends share an anchor yet could
    both be spared. O(trials (n + m)).
    """
    if graph.directed:
        raise InputError("edge_gains is for two-way graphs; in a pool, start from smbench.exchanges")
    ids = np.unique(edge_ids(graph, chosen))
    net, stream = fastest_layout(graph, ids, every_vertex=True), np.uint64(stream_from(rng))
    unit = graph.weight.max(initial=0) or 1.0
    coins = mint(np.arange(graph.m), 0.0)
    coins[ids] = mint(ids, graph.p_edge[ids])
    scale = (_WHOLE / (graph.weight / unit).clip(min=1e-30)).astype(np.float32)
    market = _Market(
        np.empty((graph.n, _BLOCK), np.float32),
        np.empty((graph.n, _BLOCK), np.int32),
        np.empty(_BLOCK, np.uint64),
        np.empty(graph.n, _QUOTE),
    )
    surplus, absent = np.zeros(graph.m), np.zeros(graph.m)
    price_block: Callable[..., None]
    work: tuple[Any, ...]
    if graph.weighted:
        price_block, work = _weighted_prices, (new_state(net), graph.weight[net.edge_coin["id"]], unit)
    else:
        price_block, work = _unweighted_prices, (new_forest(net), ids[:0])
    for first in range(0, trials, _BLOCK):
        count = min(_BLOCK, trials - first)
        price_block(net, market, stream, first, count, *work)
        _add_surplus(graph.u, graph.v, scale, coins, market, count, surplus, absent)
    with np.errstate(invalid="ignore"):
        return graph.p_edge * graph.weight * surplus / (_WHOLE * absent)


@kernel
def _unweighted_prices(
    net: Network, market: _Market, stream: np.uint64, first: int, count: int, f: Forest, no_start: Array
) -> None:
    """A vertex is free of charge just if some maximum matching misses it."""
    for i in range(count):
        market.edge_key[i] = trial_of(stream, first + i).edge_key
        cardinality_matching(net, f, stream, first + i, no_start)
        for v in range(len(f.label)):
            market.price[net.vertex_coin[v].id, i] = f.label[v] != EVEN
            market.anchor[net.vertex_coin[v].id, i] = f.node[v].root


@kernel
def _weighted_prices(
    net: Network, market: _Market, stream: np.uint64, first: int, count: int, s: State, weight: Floats, unit: float
) -> None:
    """A vertex costs its matched edge, less what its mate can still earn, and never less than its dual."""
    for i in range(count):
        trial = trial_of(stream, first + i)
        market.edge_key[i] = trial.edge_key
        solve_weighted(net, s, trial)
        for v in range(len(s.vertex)):
            arc = s.node[v].mate
            market.quote[v].price = intercept(s, v) if arc == NONE else weight[arc >> 1]
            market.quote[v].anchor = v
        for _ in range(_PASSES):
            for v in range(len(s.vertex)):
                arc = s.node[v].mate
                if arc != NONE and market.quote[v].price > intercept(s, v):
                    _reprice(net, s, market, trial, v, net.tail[arc ^ 1], weight[arc >> 1])
        for v in range(len(s.vertex)):
            market.price[net.vertex_coin[v].id, i] = market.quote[v].price / unit
            market.anchor[net.vertex_coin[v].id, i] = market.quote[v].anchor


@inline
def _reprice(net: Network, s: State, market: _Market, trial: Trial, v: Any, mate: Any, weight: float) -> None:
    best, anchor = 0.0, np.int64(v)
    for slot in range(net.first[mate], net.first[mate + 1]):
        u = net.head[slot]
        earning = net.weight[slot] - market.quote[u].price
        if (earning > best) & (u != v) & lands(trial.edge_key, net.coin[slot]):
            best, anchor = earning, market.quote[u].anchor
    market.quote[v].price, market.quote[v].anchor = max(intercept(s, v), weight - best), anchor


@kernel
def _add_surplus(
    u: Array, v: Array, scale: Array, coins: Coins, market: _Market, count: int, surplus: Floats, absent: Floats
) -> None:
    for edge in range(len(u)):
        price_u, price_v = market.price[u[edge]], market.price[v[edge]]
        anchor_u, anchor_v = market.anchor[u[edge]], market.anchor[v[edge]]
        coin, rate, total, missing = coins[edge], scale[edge], np.int32(0), 0
        for i in range(count):
            left = np.float32(_WHOLE) - (price_u[i] + price_v[i]) * rate
            is_absent = coin.threshold == 0 or not lands(market.edge_key[i], coin)
            pays = is_absent & (left > 0) & (anchor_u[i] != anchor_v[i])
            total = np.int32(total + np.int32(left if pays else np.float32(0)))
            missing += is_absent
        surplus[edge] += total
        absent[edge] += missing

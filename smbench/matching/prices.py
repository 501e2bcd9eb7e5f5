"""What it would cost a realization's best matching to give up each vertex."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from smbench.compiler import inline, kernel
from smbench.graph import Floats, Graph, edge_ids
from smbench.matching.cardinality import EVEN, GONE, Forest, cardinality_matching, new_forest
from smbench.matching.coins import Trial, lands, trial_of
from smbench.matching.network import NONE, Array, Network, fastest_layout
from smbench.matching.weighted import solve_weighted
from smbench.matching.weighted_state import State, intercept, new_state
from smbench.seeds import stream_from

_PASSES = 4  # each pass follows alternating paths at least one step further


def vertex_prices(
    graph: Graph, edges: ArrayLike, rng: np.random.Generator, *, trials: int
) -> NDArray[np.float32]:
    """Draw realizations of a subgraph, and price every vertex in each: an array of ``n`` by ``trials``.

    A price is the weight that the best matching loses without the vertex, as a share of the graph's
    largest weight, and infinite for a dropout. So another edge would add about ``w / w_max - y_u - y_v``.
    Without weights prices are exact: 0 if some maximum matching misses the vertex, else 1. With weights
    they are estimated along alternating paths, and are never below the vertex's dual.
    """
    net = fastest_layout(graph, edge_ids(graph, edges), every_vertex=True)
    prices, stream = np.empty((graph.n, trials), np.float32), np.uint64(stream_from(rng))
    if graph.weighted:
        weight = graph.weight[net.edge_coin["id"]]
        _weighted_prices(net, new_state(net), weight, graph.weight.max(), stream, np.empty(graph.n), prices)
    else:
        _unweighted_prices(net, new_forest(net), stream, np.empty(0, np.int64), prices)
    return prices


@kernel
def _unweighted_prices(net: Network, f: Forest, stream: np.uint64, no_start: Array, prices: Array) -> None:
    for number in range(prices.shape[1]):
        cardinality_matching(net, f, stream, np.int64(number), no_start)
        for v in range(len(f.label)):
            prices[net.vertex_coin[v].id, number] = np.inf if f.label[v] == GONE else f.label[v] != EVEN


@kernel
def _weighted_prices(
    net: Network, s: State, weight: Floats, unit: float, stream: np.uint64, price: Floats, prices: Array
) -> None:
    for number in range(prices.shape[1]):
        trial = trial_of(stream, number)
        solve_weighted(net, s, trial)
        for v in range(len(price)):
            arc = s.node[v].mate
            price[v] = intercept(s, v) if arc == NONE else weight[arc >> 1]
        for _ in range(_PASSES):
            for v in range(len(price)):
                arc = s.node[v].mate
                if arc != NONE and price[v] > intercept(s, v):
                    fallback = _best_other(net, trial, price, net.tail[arc ^ 1], v)
                    price[v] = max(intercept(s, v), weight[arc >> 1] - fallback)
        for v in range(len(price)):
            prices[net.vertex_coin[v].id, number] = max(0.0, price[v]) / unit


@inline
def _best_other(net: Network, trial: Trial, price: Floats, v: Any, lost: Any) -> float:
    """What ``v`` could still earn after losing its mate."""
    best = 0.0
    for slot in range(net.first[v], net.first[v + 1]):
        u = net.head[slot]
        usable = (u != lost) & lands(trial.edge_key, net.coin[slot])
        best = max(best, net.weight[slot] - price[u] if usable else 0.0)
    return best

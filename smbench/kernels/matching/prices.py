"""What each vertex costs in each of a block of trials: the weight that the best matching loses without it.

A price is paid along an alternating path, whose far end is called the vertex's spare vertex.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from smbench.base.compiler import inline, kernel
from smbench.kernels.matching.cardinality import EVEN, Forest, cardinality_matching, new_forest
from smbench.kernels.matching.coins import TOSS, comes_up, trial_of
from smbench.kernels.matching.network import NONE, Array, Network
from smbench.kernels.matching.weighted import Answers, new_answers, weighted_trials
from smbench.kernels.matching.weighted_state import new_state

BLOCK = 64  # trials priced together, so that the inner loops run over trials and are vectorized
_PASSES = 4  # each follows the alternating paths at least one step further


class VertexPrices(NamedTuple):
    price: Array  # by vertex of the network and trial, in units of the largest weight
    spare: Array
    edge_key: Array  # by trial


class _Scratch(NamedTuple):
    dual: Array  # by vertex and trial, in the units of the prices
    exists: Array  # by edge of the network and trial
    earning: Array  # by trial: what the vertex at hand could earn apart from its mate, and the spare vertex of that
    spare: Array


def pricer(
    net: Network, stream: np.uint64, unit: float | None
) -> Callable[[int, int], VertexPrices]:
    """From a first trial and a count to their prices, valid until the next call. Without weights there is no unit."""
    by_vertex = len(net.vertex_coin), BLOCK
    prices = VertexPrices(
        np.empty(by_vertex, np.float32), np.empty(by_vertex, np.int32), np.empty(BLOCK, np.uint64)
    )
    if unit is None:
        forest = new_forest(net)

        def count_prices(first: int, count: int) -> VertexPrices:
            _unweighted_prices(net, prices, stream, first, count, forest, np.empty(0, np.int64))
            return prices

        return count_prices

    state, answers = new_state(net), new_answers(net, BLOCK)
    exists = np.empty((len(net.edge_coin), BLOCK), np.bool_)
    scratch = _Scratch(
        np.empty(by_vertex, np.float32),
        exists,
        np.empty(BLOCK, np.float32),
        np.empty(BLOCK, np.int32),
    )

    def weigh_prices(first: int, count: int) -> VertexPrices:
        weighted_trials(net, state, stream, first, TOSS, np.empty(count), answers)
        _weighted_prices(net, prices, stream, first, count, answers, scratch, unit)
        return prices

    return weigh_prices


@kernel
def _unweighted_prices(
    net: Network,
    prices: VertexPrices,
    stream: np.uint64,
    first: int,
    count: int,
    f: Forest,
    no_start: Array,
) -> None:
    """A vertex is free of charge just if some maximum matching misses it."""
    for i in range(count):
        prices.edge_key[i] = trial_of(stream, first + i).edge_key
        cardinality_matching(net, f, stream, first + i, no_start)
        for v in range(len(f.label)):
            prices.price[v, i], prices.spare[v, i] = f.label[v] != EVEN, f.node[v].root


@kernel
def _weighted_prices(
    net: Network,
    prices: VertexPrices,
    stream: np.uint64,
    first: int,
    count: int,
    best: Answers,
    s: _Scratch,
    unit: float,
) -> None:
    """A vertex costs its matched edge, less what its mate can still earn, and never less than its dual."""
    for i in range(count):
        prices.edge_key[i] = trial_of(stream, first + i).edge_key
    for edge in range(len(net.edge_coin)):
        coin, exists = net.edge_coin[edge], s.exists[edge]
        for i in range(count):
            exists[i] = comes_up(prices.edge_key[i], coin)
    for v in range(len(net.vertex_coin)):
        coin, price, spare, mate, dual = (
            net.vertex_coin[v],
            prices.price[v],
            prices.spare[v],
            best.mate[v],
            s.dual[v],
        )
        for i in range(count):
            is_gone = not comes_up(trial_of(stream, first + i).vertex_key, coin)
            price[i], spare[i], dual[i] = (
                2 * is_gone,
                v,
                best.dual[v, i] / unit,
            )  # no edge can pay for a dropout
        for slot in range(net.first[v], net.first[v + 1]):
            arc, weight = np.int32(net.arc[slot]), np.float32(net.weight[slot] / unit)
            for i in range(count):
                price[i] += weight if mate[i] == arc else np.float32(0)
    for _ in range(_PASSES):
        for v in range(len(net.vertex_coin)):
            _find_earnings(net, prices, best.mate[v], s, v, count, unit)
            _reprice_mates(net, prices, best.mate[v], s, v, count, unit)


@inline
def _find_earnings(
    net: Network, prices: VertexPrices, mate: Array, s: _Scratch, v: Any, count: int, unit: float
) -> None:
    for i in range(count):
        s.earning[i], s.spare[i] = 0, NONE
    for slot in range(net.first[v], net.first[v + 1]):
        u, arc, weight = (
            net.head[slot],
            np.int32(net.arc[slot]),
            np.float32(net.weight[slot] / unit),
        )
        price, spare, exists = prices.price[u], prices.spare[u], s.exists[arc >> 1]
        for i in range(count):
            offer, held, old_spare, new_spare = (
                weight - price[i],
                s.earning[i],
                s.spare[i],
                spare[i],
            )
            is_better = (offer > held) & exists[i] & (mate[i] != arc)
            s.earning[i], s.spare[i] = (
                offer if is_better else held,
                new_spare if is_better else old_spare,
            )


@inline
def _reprice_mates(
    net: Network, prices: VertexPrices, mate: Array, s: _Scratch, v: Any, count: int, unit: float
) -> None:
    for slot in range(net.first[v], net.first[v + 1]):
        u, arc, weight = (
            net.head[slot],
            np.int32(net.arc[slot]),
            np.float32(net.weight[slot] / unit),
        )
        price, spare, dual = prices.price[u], prices.spare[u], s.dual[u]
        for i in range(count):
            old, new, old_spare, new_spare = (
                price[i],
                max(dual[i], weight - s.earning[i]),
                spare[i],
                s.spare[i],
            )
            falls = (mate[i] == arc) & (old > dual[i]) & (new_spare != NONE)
            price[i], spare[i] = new if falls else old, new_spare if falls else old_spare

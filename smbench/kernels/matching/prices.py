"""The price of each vertex in each of a block of trials, from each trial's best matching.

A vertex's *price* is the weight that the best matching loses without it. When a matched vertex is
taken away, its mate turns to another neighbour, whose mate turns to another, and so on. The vertex
at which that alternating path ends is the first one's *spare* vertex. Two vertices with the same
spare vertex cannot both be had at their prices.

Without weights, a price is 0 or 1, and is exact. With weights, it is an estimate: it starts as the
matched edge's weight, and falls as a few passes follow the paths further. `gains.py` uses the
prices.

Arrays have a row for each vertex and a column for each trial. So the inner loops run over trials,
and can use vector instructions. For that, they read all that they may need before they choose, and
choose by conditional expressions, which compile to no branch.

`network.py` defines arcs and slots, `coins.py` streams and keys, and `weighted.py` duals.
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

BLOCK = 64
"""The most trials that are priced together."""

_PASSES = 4  # each follows the alternating paths at least one step further
_DROPOUT_PRICE = 2  # twice the largest weight, so that no edge can pay it


class VertexPrices(NamedTuple):
    """The prices of a block of trials. Vertices have their numbers in the network."""

    price: Array
    """By vertex and trial, in units of the largest weight."""
    spare: Array
    """By vertex and trial, the spare vertex."""
    edge_key: Array
    """By trial, the key with which it tosses the coins of edges."""


class _Scratch(NamedTuple):
    """The buffers of `_weighted_prices`."""

    dual: Array
    """By vertex and trial, in the units of the prices."""
    exists: Array
    """By edge and trial, whether its coin came up."""
    fallback: Array
    """By trial, the most that the vertex at hand could gain if it lost its mate."""
    fallback_spare: Array
    """By trial, the spare vertex of the neighbour to which it would then turn, or NONE."""


BlockPricer = Callable[[int, int], VertexPrices]
"""From the number of a first trial, and a count of at most `BLOCK`, to those trials' prices."""


def block_pricer(net: Network, stream: np.uint64, largest_weight: float | None) -> BlockPricer:
    """Return a function that prices blocks of trials. Each call overwrites the last one's result.

    ``largest_weight`` is the unit of the prices, or ``None`` if the network is unweighted.
    """
    by_vertex = len(net.vertex_coin), BLOCK
    prices = VertexPrices(
        price=np.empty(by_vertex, np.float32),
        spare=np.empty(by_vertex, np.int32),
        edge_key=np.empty(BLOCK, np.uint64),
    )

    if largest_weight is None:
        forest = new_forest(net)

        def price_unweighted(first: int, count: int) -> VertexPrices:
            no_edges = np.empty(0, np.int64)
            _unweighted_prices(net, prices, stream, first, count, forest, no_edges)
            return prices

        return price_unweighted

    state = new_state(net)
    answers = new_answers(net, BLOCK)
    scratch = _Scratch(
        dual=np.empty(by_vertex, np.float32),
        exists=np.empty((len(net.edge_coin), BLOCK), np.bool_),
        fallback=np.empty(BLOCK, np.float32),
        fallback_spare=np.empty(BLOCK, np.int32),
    )

    def price_weighted(first: int, count: int) -> VertexPrices:
        weighted_trials(net, state, stream, first, TOSS, np.empty(count), answers)
        _weighted_prices(net, prices, stream, first, count, answers, scratch, largest_weight)
        return prices

    return price_weighted


@kernel
def _unweighted_prices(
    net: Network,
    prices: VertexPrices,
    stream: np.uint64,
    first: int,
    count: int,
    forest: Forest,
    no_edges: Array,
) -> None:
    """Fill ``prices``: a vertex costs 0 if some maximum matching misses it, and else 1.

    The search leaves just those vertices EVEN, and the root of each one's tree is its spare vertex.
    ``no_edges`` is an empty matching to start from, which is passed in as a kernel makes no arrays.
    """
    for i in range(count):
        prices.edge_key[i] = trial_of(stream, first + i).edge_key
        cardinality_matching(net, forest, stream, first + i, no_edges)
        for v in range(len(forest.label)):
            prices.price[v, i] = forest.label[v] != EVEN
            prices.spare[v, i] = forest.node[v].root


@kernel
def _weighted_prices(
    net: Network,
    prices: VertexPrices,
    stream: np.uint64,
    first: int,
    count: int,
    best: Answers,
    scratch: _Scratch,
    unit: float,
) -> None:
    """Fill ``prices`` from the ``best`` matchings of the trials.

    A vertex costs its matched edge, less what its mate could gain elsewhere, and at least its dual.
    """
    for i in range(count):
        prices.edge_key[i] = trial_of(stream, first + i).edge_key
    for edge in range(len(net.edge_coin)):
        coin = net.edge_coin[edge]
        exists = scratch.exists[edge]
        for i in range(count):
            exists[i] = comes_up(prices.edge_key[i], coin)

    # At first each vertex costs its whole matched edge, and is its own spare vertex.
    for v in range(len(net.vertex_coin)):
        coin = net.vertex_coin[v]
        price = prices.price[v]
        spare = prices.spare[v]
        mate = best.mate[v]
        dual = scratch.dual[v]
        for i in range(count):
            is_gone = not comes_up(trial_of(stream, first + i).vertex_key, coin)
            scaled_dual = best.dual[v, i] / unit
            price[i] = _DROPOUT_PRICE * is_gone
            spare[i] = v
            dual[i] = scaled_dual
        for slot in range(net.first[v], net.first[v + 1]):
            arc = np.int32(net.arc[slot])
            weight = np.float32(net.weight[slot] / unit)
            for i in range(count):
                price[i] += weight if mate[i] == arc else np.float32(0)

    for _ in range(_PASSES):
        for v in range(len(net.vertex_coin)):
            _find_fallbacks(net, prices, best.mate[v], scratch, v, count, unit)
            _reprice_mates(net, prices, best.mate[v], scratch, v, count, unit)


@inline
def _find_fallbacks(
    net: Network,
    prices: VertexPrices,
    mate: Array,
    scratch: _Scratch,
    v: Any,
    count: int,
    unit: float,
) -> None:
    """In each trial, find the most that ``v`` gains from a neighbour other than its mate.

    It gains the edge's weight less the neighbour's price. ``mate`` has the matched arc of ``v`` in
    each trial.
    """
    for i in range(count):
        scratch.fallback[i] = 0
        scratch.fallback_spare[i] = NONE

    for slot in range(net.first[v], net.first[v + 1]):
        u = net.head[slot]
        arc = np.int32(net.arc[slot])
        weight = np.float32(net.weight[slot] / unit)
        price = prices.price[u]
        spare = prices.spare[u]
        exists = scratch.exists[arc >> 1]
        for i in range(count):
            new_gain = weight - price[i]
            old_gain = scratch.fallback[i]
            old_spare, new_spare = scratch.fallback_spare[i], spare[i]
            is_better = (new_gain > old_gain) & exists[i] & (mate[i] != arc)
            best_gain = new_gain if is_better else old_gain
            best_spare = new_spare if is_better else old_spare
            scratch.fallback[i] = best_gain
            scratch.fallback_spare[i] = best_spare


@inline
def _reprice_mates(
    net: Network,
    prices: VertexPrices,
    mate: Array,
    scratch: _Scratch,
    v: Any,
    count: int,
    unit: float,
) -> None:
    """In each trial, lower the price of the mate of ``v`` by the fallback that ``v`` has."""
    for slot in range(net.first[v], net.first[v + 1]):
        u = net.head[slot]
        arc = np.int32(net.arc[slot])
        weight = np.float32(net.weight[slot] / unit)
        price = prices.price[u]
        spare = prices.spare[u]
        dual = scratch.dual[u]
        for i in range(count):
            old_price = price[i]
            new_price = max(dual[i], weight - scratch.fallback[i])
            old_spare, new_spare = spare[i], scratch.fallback_spare[i]
            falls = (mate[i] == arc) & (old_price > dual[i]) & (new_spare != NONE)
            kept_price = new_price if falls else old_price
            kept_spare = new_spare if falls else old_spare
            price[i] = kept_price
            spare[i] = kept_spare

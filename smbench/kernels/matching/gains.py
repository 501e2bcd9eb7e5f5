"""What each edge is worth to a subgraph, estimated for all edges from one matching in each trial.

In a trial, a vertex's *price* is what the subgraph's best matching would lose without it: see
`prices.py`. A new edge gains its weight less the prices of its ends, if that is positive. We call
that its *surplus*. Taking a vertex away sets off a series of changes of mate, which ends at its
*spare* vertex. Two vertices with the same spare vertex cannot both be had at their prices, so an
edge between them gains nothing. Both functions here are public.
"""

import numpy as np
from numpy.typing import ArrayLike

from smbench.base.compiler import kernel
from smbench.base.seeds import stream_from
from smbench.kernels.matching.coins import Coins, comes_up, make_coins
from smbench.kernels.matching.network import Array, fastest_layout
from smbench.kernels.matching.prices import BLOCK, VertexPrices, block_pricer
from smbench.kernels.matching.trials import tossed
from smbench.model.arrays import Floats, distinct
from smbench.model.graph import Graph
from smbench.model.id_lists import edge_ids
from smbench.model.terms import require_two_way

# A surplus is counted in whole parts, of which its edge's weight has this many. Sums of integers
# can use vector instructions, and sums of floats cannot.
_PARTS_OF_WEIGHT = 2**20
# Lighter edges, as a share of the heaviest, count as this light, so that a float32 holds the scale.
_LIGHTEST = 1e-30


def edge_gains(
    graph: Graph, chosen: ArrayLike, rng: np.random.Generator, *, trials: int = 256
) -> Floats:
    """Estimate how much each edge adds to the expected matching weight of some chosen edges.

    For an edge outside ``chosen``, that is the gain from adding it. For one inside, it is the loss
    from dropping it, which is seen in the trials in which the edge fails.

    The result is a guide, and not an exact value. Without weights, it errs low by the trials in
    which both ends seem to rely on the same unmatched vertex, yet could both be freed. The time is
    O(trials (n + m)).

    Args:
        graph: A two-way graph, whose weights and chances are used.
        chosen: The ids of the edges that are already chosen.
        rng: The generator from which the trials are drawn.
        trials: How many realizations to sample.

    Returns:
        An array with one gain for each edge of the graph. It is NaN for a chosen edge that failed
        in none of the trials.

    Raises:
        InputError: If the graph is a `Pool`, or an id is not one of its edges.

    Example:
        The second edge would replace the first, and the third could be matched beside it.

        >>> import numpy as np
        >>> import smbench
        >>> path = smbench.Graph(4, [0, 1, 2], [1, 2, 3], [2, 4, 1], p_edge=1, p_vertex=1)
        >>> smbench.edge_gains(path, [0], np.random.default_rng(0)).round(3).tolist()
        [nan, 2.0, 1.0]
    """
    require_two_way(
        graph, "edge_gains is for two-way graphs; in a pool, start from smbench.exchanges"
    )
    ids = distinct(edge_ids(graph, chosen))
    net = fastest_layout(graph, ids, every_vertex=True)
    stream = np.uint64(stream_from(rng))
    unit = graph.weight.max(initial=0) or 1.0  # of the prices; it is divided by, so never 0

    # These say when an edge is in the subgraph's realization. One that is not chosen never is.
    coins = make_coins(np.arange(graph.m), 0.0)
    coins["threshold"][net.edge_coin["id"]] = net.edge_coin["threshold"]
    scale = (_PARTS_OF_WEIGHT / np.maximum(graph.weight / unit, _LIGHTEST)).astype(np.float32)
    number_of_vertex = net.vertex_coin["id"].argsort().astype(np.uint32)
    u = number_of_vertex[graph.u]
    v = number_of_vertex[graph.v]

    price_block = block_pricer(net, stream, unit if graph.weighted else None)
    surplus = np.zeros(graph.m)
    absences = np.zeros(graph.m)
    for first in range(0, trials, BLOCK):
        count = min(BLOCK, trials - first)
        _add_surplus(u, v, scale, coins, price_block(first, count), count, surplus, absences)

    with np.errstate(invalid="ignore"):  # an edge that was never absent gets 0 / 0, or NaN
        return graph.p_edge * graph.weight * surplus / (_PARTS_OF_WEIGHT * absences)


def vertex_prices(
    graph: Graph, chosen: ArrayLike, rng: np.random.Generator, *, trials: int = 256
) -> Floats:
    """Estimate, in each of some trials, what the best matching would lose without each vertex.

    That is the vertex's price. A new edge to a vertex is worth its weight less the price.

    Args:
        graph: A two-way graph, whose weights and chances are used.
        chosen: The ids of the edges that may be matched.
        rng: The generator from which the trials are drawn.
        trials: How many realizations to sample.

    Returns:
        An array with a row for each vertex and a column for each trial. A price is infinite where
        the vertex has dropped out.

    Raises:
        InputError: If the graph is a `Pool`, or an id is not one of its edges.

    Example:
        >>> import numpy as np
        >>> import smbench
        >>> path = smbench.Graph(3, [0, 1], [1, 2], [5, 3], p_edge=1, p_vertex=1)
        >>> prices = smbench.vertex_prices(path, [0, 1], np.random.default_rng(0), trials=1)
        >>> prices.round(3).tolist()
        [[2.0], [5.0], [0.0]]
    """
    require_two_way(
        graph, "vertex_prices is for two-way graphs; in a pool, start from smbench.exchanges"
    )
    net = fastest_layout(graph, distinct(edge_ids(graph, chosen)), every_vertex=True)
    stream = stream_from(rng)
    unit = graph.weight.max(initial=0) or 1.0
    number_of_vertex = net.vertex_coin["id"].argsort()

    price_block = block_pricer(net, np.uint64(stream), unit if graph.weighted else None)
    prices = np.empty((graph.n, trials))
    for first in range(0, trials, BLOCK):
        count = min(BLOCK, trials - first)
        block = price_block(first, count)
        prices[:, first : first + count] = block.price[number_of_vertex, :count]

    vertex_coins = make_coins(np.arange(graph.n), graph.p_vertex)
    is_present = tossed(vertex_coins, stream, range(trials))
    return np.where(is_present.T, prices * unit, np.inf)


@kernel
def _add_surplus(
    u: Array,
    v: Array,
    scale: Array,
    coins: Coins,
    prices: VertexPrices,
    count: int,
    surplus: Floats,
    absences: Floats,
) -> None:
    """For each edge, count the trials of a block in which it is absent, and add its surplus there.

    An edge is *absent* if it is not chosen, or its coin does not come up.
    ``u`` and ``v`` are the edges' ends in the network. ``scale`` turns a price into parts of each
    edge's weight. The inner loop has no branch on a trial, so that it can use vector instructions.
    """
    for edge in range(len(u)):
        price_u, price_v = prices.price[u[edge]], prices.price[v[edge]]
        spare_u, spare_v = prices.spare[u[edge]], prices.spare[v[edge]]
        coin = coins[edge]
        parts_per_unit = scale[edge]

        total = np.int32(0)
        times_absent = 0
        for i in range(count):
            gain = np.float32(_PARTS_OF_WEIGHT) - (price_u[i] + price_v[i]) * parts_per_unit
            is_absent = coin.threshold == 0 or not comes_up(prices.edge_key[i], coin)
            pays = is_absent & (gain > 0) & (spare_u[i] != spare_v[i])
            counted_gain = gain if pays else np.float32(0)
            total = np.int32(total + np.int32(counted_gain))
            times_absent += is_absent
        surplus[edge] += total
        absences[edge] += times_absent

"""A subgraph laid out for the matching kernels: built once, then searched in every trial.

The kernels use these words:

- An *arc* is an edge in one direction, from its *tail* to its *head*. Edge ``e`` has the arcs
  ``2e`` and ``2e + 1``. So ``arc ^ 1`` is the reverse of an arc, ``arc >> 1`` is its edge, and
  ``tail[arc ^ 1]`` is its head.
- A vertex's *row* lists the arcs that leave it. All rows lie end to end in the same arrays, and a
  place in those is a *slot*. The row of ``v`` is ``range(first[v], first[v + 1])``.
- A *coin* has the id and the chance by which a vertex or an edge exists in a trial: see `coins.py`.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from smbench.base.compiler import kernel
from smbench.kernels.matching.coins import Coins, make_coins
from smbench.model.arrays import Floats, Ints
from smbench.model.graph import Graph

Array = NDArray[Any]
NONE = -1
"""In place of a vertex, an arc or another index."""

# Degrees are cut off at this for sorting. numpy sorts 16-bit numbers in linear time, and the sum of
# two degrees must fit in 16 bits.
_HIGHEST_SORTED_DEGREE = 2**15 - 1


class Network(NamedTuple):
    """The vertices and edges of a subgraph, each numbered anew from 0.

    Their ids in the whole graph are in their coins. Indices are unsigned where they can be, which
    spares numba's test for a negative index. A slot repeats its edge's coin and weight, so that a
    row is read in sequence.
    """

    vertex_coin: Coins
    """By vertex."""
    edge_coin: Coins
    """By edge."""
    edge_weight: Floats
    """By edge. It is empty if the network is unweighted."""
    tail: Array
    """By arc, the vertex that it leaves."""
    first: Array
    """By vertex, the first slot of its row. A last entry has the number of slots."""
    head: Array
    """By slot, the neighbour."""
    arc: Array
    """By slot, the arc to that neighbour."""
    coin: Coins
    """By slot, the edge's coin."""
    weight: Floats
    """By slot, the edge's weight. It is empty if the network is unweighted."""


def lay_out(
    graph: Graph, edges: Ints, vertices: Ints, weight: Floats | None, *, certain: bool
) -> Network:
    """Return the network of some ``edges`` and ``vertices``, which include all the edges' ends.

    Both are numbered in the order given, and each row follows the order of ``edges``. ``weight``
    has an entry for each of those edges, or is ``None`` for an unweighted network. If ``certain``,
    everything exists in every trial.
    """
    slots = 2 * len(edges)
    edge_coin = make_coins(edges, 1.0 if certain else graph.p_edge[edges])
    vertex_coin = make_coins(vertices, 1.0 if certain else graph.p_vertex[vertices])
    network = Network(
        vertex_coin=vertex_coin,
        edge_coin=edge_coin,
        edge_weight=np.empty(0) if weight is None else weight,
        tail=np.empty(slots, np.uint32),
        first=np.zeros(len(vertices) + 1, np.uint32),
        head=np.empty(slots, np.uint32),
        arc=np.empty(slots, np.uint32),
        coin=np.empty(slots, edge_coin.dtype),
        weight=np.empty(0 if weight is None else slots),
    )
    number_of_vertex = np.empty(graph.n, np.uint32)
    _fill_rows(network, graph.u, graph.v, number_of_vertex)
    return network


def fastest_layout(graph: Graph, edges: Ints, *, every_vertex: bool = False) -> Network:
    """Return a network for many trials, where it does not matter which best matching is found.

    Vertices with few neighbours come first, and so do such neighbours within each row. The greedy
    start then matches them to each other, and leaves little to repair. In a weighted network, each
    row must instead start with its heaviest edge and go down, as the search stops at the first edge
    that is too light.

    Vertices without any of the ``edges`` are left out, unless ``every_vertex`` is set.
    """
    degree = np.minimum(graph.degrees(edges), _HIGHEST_SORTED_DEGREE).astype(np.uint16)
    left_out = 0 if every_vertex else graph.n - np.count_nonzero(degree)
    vertices = degree.argsort(kind="stable")[left_out:]  # those of degree 0 come first

    if graph.weighted:
        edges = edges[(-graph.weight[edges]).argsort(kind="stable")]
        return lay_out(graph, edges, vertices, graph.weight[edges], certain=False)
    degree_sums = degree[graph.u[edges]] + degree[graph.v[edges]]
    edges = edges[degree_sums.argsort(kind="stable")]
    return lay_out(graph, edges, vertices, None, certain=False)


@kernel
def _fill_rows(net: Network, graph_u: Ints, graph_v: Ints, number_of_vertex: Array) -> None:
    """Fill ``tail``, and then ``first`` and the slots by a stable counting sort of the arcs.

    ``graph_u`` and ``graph_v`` are the ends of all the graph's edges. ``number_of_vertex`` is room
    for the number that each of the graph's vertices has in the network.
    """
    for number in range(len(net.vertex_coin)):
        number_of_vertex[net.vertex_coin[number].id] = number
    for edge in range(len(net.edge_coin)):
        edge_id = net.edge_coin[edge].id
        net.tail[2 * edge] = number_of_vertex[graph_u[edge_id]]
        net.tail[2 * edge + 1] = number_of_vertex[graph_v[edge_id]]

    for v in net.tail:
        net.first[v] += 1
    for v in range(1, len(net.first)):
        net.first[v] += net.first[v - 1]

    # Each entry of `first` is at the end of its row, and moves to the start as that is filled.
    for arc in range(len(net.tail) - 1, -1, -1):
        v = net.tail[arc]
        net.first[v] -= 1
        net.arc[net.first[v]] = arc

    for slot in range(len(net.arc)):
        arc = net.arc[slot]
        net.head[slot] = net.tail[arc ^ 1]
        net.coin[slot] = net.edge_coin[arc >> 1]
        if len(net.weight):
            net.weight[slot] = net.edge_weight[arc >> 1]

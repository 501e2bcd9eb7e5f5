"""A subgraph laid out for the kernels: built once, then searched in every trial."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from smbench.base.compiler import kernel
from smbench.kernels.matching.coins import Coins, make_coins
from smbench.model.arrays import Floats, Ints
from smbench.model.graph import Graph

Array = NDArray[Any]
NONE = -1


class Network(NamedTuple):
    """Adjacency rows over the vertices that the subgraph touches, renumbered from 0.

    Edge ``e`` has the arcs ``2e`` and ``2e + 1``, so ``arc ^ 1`` is the reverse of an arc. Vertex ``v``'s
    row is the slots ``first[v] .. first[v + 1] - 1``. Indices are unsigned where they can be, which spares
    numba's test for a negative index.
    """

    vertex_coin: Coins
    edge_coin: Coins
    edge_weight: Floats  # this and ``weight`` are empty if the network is unweighted
    tail: Array  # by arc
    first: Array  # by vertex
    head: Array  # this and the rest by slot
    arc: Array
    coin: Coins
    weight: Floats


def lay_out(
    graph: Graph, edges: Ints, vertices: Ints, weight: Floats | None, *, certain: bool
) -> Network:
    """Number the vertices and fill every row in the order given. If ``certain``, everything exists."""
    number = np.empty(graph.n, np.uint32)
    number[vertices] = np.arange(len(vertices), dtype=np.uint32)
    tail = np.empty(2 * len(edges), np.uint32)
    tail[0::2], tail[1::2] = number[graph.u[edges]], number[graph.v[edges]]
    edge_coin = make_coins(edges, 1.0 if certain else graph.p_edge[edges])
    network = Network(
        vertex_coin=make_coins(vertices, 1.0 if certain else graph.p_vertex[vertices]),
        edge_coin=edge_coin,
        edge_weight=np.empty(0) if weight is None else weight,
        tail=tail,
        first=np.zeros(len(vertices) + 1, np.uint32),
        head=np.empty_like(tail),
        arc=np.empty_like(tail),
        coin=np.empty(len(tail), edge_coin.dtype),
        weight=np.empty(0 if weight is None else len(tail)),
    )
    _fill_rows(network)
    return network


def fastest_layout(graph: Graph, edges: Ints, *, every_vertex: bool = False) -> Network:
    """The layout for many trials, in which it does not matter which maximum matching is found.

    Vertices with few neighbours choose first, and choose their like, so the greedy start leaves little to
    repair. Weighted rows must fall by weight instead: the search stops at the first edge that is too light.
    """
    degree = (
        graph.degrees(edges).clip(max=2**15 - 1).astype(np.uint16)
    )  # 16 bits sort in linear time
    isolated = 0 if every_vertex else graph.n - np.count_nonzero(degree)
    vertices = np.argsort(degree, kind="stable")[isolated:]
    if graph.weighted:
        edges = edges[np.argsort(-graph.weight[edges], kind="stable")]
        return lay_out(graph, edges, vertices, graph.weight[edges], certain=False)
    edges = edges[np.argsort(degree[graph.u[edges]] + degree[graph.v[edges]], kind="stable")]
    return lay_out(graph, edges, vertices, None, certain=False)


@kernel
def _fill_rows(net: Network) -> None:
    """A stable counting sort of the arcs by their tails."""
    for v in net.tail:
        net.first[v] += 1
    for v in range(1, len(net.first)):
        net.first[v] += net.first[v - 1]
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

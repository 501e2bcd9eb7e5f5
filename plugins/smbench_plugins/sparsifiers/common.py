"""Types and orders that several sparsifiers share."""

from typing import Annotated, Any, Literal

import numpy as np
from annotated_types import Ge, Gt, Lt
from numpy.typing import NDArray

from smbench import Graph, Limits, Matching

Edges = NDArray[np.integer[Any]]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Count = Annotated[int, Ge(1)]
Epsilon = Annotated[float, Gt(0), Lt(1)]
Ties = Literal["random", "fixed"]


def no_edges() -> Edges:
    return np.empty(0, np.int64)


def by_promise(graph: Graph, edges: Edges, rng: np.random.Generator | None) -> Edges:
    """Edges by falling weight times chance of existing; ties at random, if there is a generator."""
    edges = edges if rng is None else rng.permutation(edges)
    ends = graph.p_vertex[graph.u[edges]] * graph.p_vertex[graph.v[edges]]
    return edges[np.argsort(-graph.weight[edges] * graph.p_edge[edges] * ends, kind="stable")]


def spread_evenly(graph: Graph, limits: Limits, order: Edges) -> Edges:
    """Take edges in order under a degree cap that rises a step at a time, until the queries are spent."""
    chosen, cap = no_edges(), 0
    while len(chosen) < min(limits.queries or len(order), len(order)) and cap != limits.degree:
        cap += 1
        chosen = Limits(cap, limits.queries).take(graph, order, after=chosen)
    return chosen


def take_evenly(graph: Graph, limits: Limits, order: Edges) -> Edges:
    """Take edges in order. Under a query limit alone, spread them, or the first vertices would get them all."""
    return spread_evenly(graph, limits, order) if limits.queries and not limits.degree else limits.take(graph, order)


def can_add_weight(graph: Graph) -> Bools:
    return graph.weight * graph.p_realized > 0


def in_order(graph: Graph, matching: Matching, rng: np.random.Generator | None) -> Edges:
    """A matching's edges, the most promising first. A cycle's or a chain's arcs stay together."""
    if not graph.directed:
        return by_promise(graph, matching.edges, rng)
    parts = [matching.exchanges[i] for i in (np.arange if rng is None else rng.permutation)(len(matching.exchanges))]
    parts.sort(
        key=lambda arcs: -graph.weight[arcs].mean() * (graph.p_edge[arcs] * graph.p_vertex[graph.v[arcs]]).prod()
    )
    return np.concatenate([no_edges(), *parts])

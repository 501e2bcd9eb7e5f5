"""Types, orders and a cache that several sparsifiers share."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Annotated, Any, Literal, TypeVar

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
Prepared = TypeVar("Prepared")


def no_edges() -> Edges:
    return np.empty(0, np.int64)


def kept_between_trials(
    prepare: Callable[[Graph, Limits], Prepared],
) -> Callable[[Graph, Limits], Prepared]:
    """Remember the last result, as each trial calls an adaptive algorithm with a copy of the same graph."""
    last: dict[Hashable, Prepared] = {}

    def prepared(graph: Graph, limits: Limits) -> Prepared:
        key = graph.digest, limits, _costs_from_columns(graph, limits)
        if (found := last.get(key)) is None:
            last.clear()
            found = last[key] = prepare(graph, limits)
        return found

    return prepared


def _costs_from_columns(graph: Graph, limits: Limits) -> bytes:
    """A graph's digest leaves out its columns, and the limits hold only the names of those that are costs."""
    if not (isinstance(limits.edge_cost, str) or isinstance(limits.vertex_cost, str)):
        return b""
    return np.concatenate(limits.costs(graph)).tobytes()


def by_promise(graph: Graph, edges: Edges, rng: np.random.Generator | None) -> Edges:
    """Edges by falling weight times chance of existing; ties at random, if there is a generator."""
    edges = edges if rng is None else rng.permutation(edges)
    ends = graph.p_vertex[graph.u[edges]] * graph.p_vertex[graph.v[edges]]
    return edges[np.argsort(-graph.weight[edges] * graph.p_edge[edges] * ends, kind="stable")]


def spread_evenly(graph: Graph, limits: Limits, order: Edges) -> Edges:
    """Take edges in order under a degree cap that rises a step at a time, until it is no longer what stops them."""
    chosen, cap = no_edges(), 0
    while len(chosen) < min(limits.queries or len(order), len(order)) and cap != limits.degree:
        cap += 1
        chosen = replace(limits, degree=cap).take(graph, order, after=chosen)
        if limits.budget and graph.degrees(np.append(chosen, limits.settled)).max(initial=0) < cap:
            break
    return chosen


def needs_spreading(limits: Limits) -> bool:
    """Without a limit on degree, the first vertices would get all the tests."""
    return limits.is_limited and not limits.degree


def take_evenly(graph: Graph, limits: Limits, order: Edges) -> Edges:
    return (
        spread_evenly(graph, limits, order)
        if needs_spreading(limits)
        else limits.take(graph, order)
    )


def can_add_weight(graph: Graph) -> Bools:
    return graph.weight * graph.p_realized > 0


def in_order(graph: Graph, matching: Matching, rng: np.random.Generator | None) -> Edges:
    """A matching's edges, the most promising first. A cycle's or a chain's arcs stay together."""
    if not graph.directed:
        return by_promise(graph, matching.edges, rng)
    parts = [
        matching.exchanges[i]
        for i in (np.arange if rng is None else rng.permutation)(len(matching.exchanges))
    ]
    parts.sort(
        key=lambda arcs: (
            -graph.weight[arcs].mean() * (graph.p_edge[arcs] * graph.p_vertex[graph.v[arcs]]).prod()
        )
    )
    return np.concatenate([no_edges(), *parts])

"""Graphs and pools that are made from others."""

import re
from collections.abc import Callable
from typing import Any

from smbench.model.arrays import Floats, Ints
from smbench.model.graph import Graph, has_pool
from smbench.model.terms import pool_arguments


def with_caps(graph: Graph, cycles: int | None, chains: int | None) -> Graph:
    """With either cap, the graph's pool. It keeps what the reader said, but for how two-way exchanges were made."""
    if cycles is None and chains is None:
        return graph
    pool = graph.pool(cycles, chains)
    notes = [note for note in graph.notes if not re.search(r"two-way exchange|altruists?, with their arcs", note)]
    notes += pool.notes
    if pool.altruists.any() and not pool.chains:
        notes.append("its altruists give to nobody, as --chains is 0")
    if pool.chains and not pool.altruists.any():
        notes.append("it has no altruist, so there are no chains")
    return pool.replace(notes=dict.fromkeys(notes))


def with_priorities(graph: Graph, priority_of: Callable[[Graph], Floats], note: str) -> Graph:
    """Add each patient's priority, ``priority_of(graph)``: at both ends of an edge, or the head of an arc."""
    priority = priority_of(graph)
    weight = graph.weight + priority[graph.v] + (0 if graph.directed else priority[graph.u])
    pool: Any = with_priorities(graph.pool(), priority_of, note) if has_pool(graph) else None
    return graph.replace(weight=weight, pool=pool, notes=[*graph.notes, note])


def subgraph(graph: Graph, edges: Ints, vertices: Ints | None = None) -> Graph:
    """Some edges, among all vertices or some in rising order. Both are numbered anew."""
    kept = slice(None) if vertices is None else vertices
    ends: list[Ints] = [graph.u[edges], graph.v[edges]]
    labels = graph.labels
    if vertices is not None:
        ends, labels = [vertices.searchsorted(end) for end in ends], [labels[vertex] for vertex in vertices]
    return type(graph)(
        len(labels),
        ends[0],
        ends[1],
        graph.weight[edges],
        graph.p_edge[edges] if graph.has_p_edge else None,
        graph.p_vertex[kept] if graph.has_p_vertex else None,
        None if isinstance(graph.labels, range) else labels,
        name=graph.name,
        **pool_arguments(graph, kept),
    )

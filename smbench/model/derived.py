"""Graphs and pools that are made from others."""

import re
from collections import Counter
from typing import Any

import numpy as np

from smbench.base.errors import InputError, some_of
from smbench.model.arrays import Floats, Ints
from smbench.model.columns import column_key, edge_column
from smbench.model.graph import (
    Graph,
    Pool,
    file_details_of,
    has_pool,
    roster_of,
    spares_of,
    unread_columns_of,
    with_donors,
    with_edge_data,
    with_file_details,
)
from smbench.model.numbers import parse_numbers
from smbench.model.records import TwoWayNote
from smbench.model.spares import Spares
from smbench.model.terms import pool_arguments
from smbench.model.used_columns import with_vertex_column_read


class NoAltruistWarning(str):
    """Chains were asked for in vain. Transplants may be missed for that, but none is made unsound."""

    __slots__ = ()


def with_caps(graph: Graph, cycles: int | None, chains: int | None) -> Graph:
    """With either cap, the graph's pool. It keeps what the reader said, but for how two-way exchanges were made."""
    if cycles is None and chains is None:
        return graph
    pool = graph.pool(cycles, chains)
    notes = [note for note in graph.notes if not isinstance(note, TwoWayNote)]
    notes += pool.notes
    if pool.altruists.any() and not pool.chains:
        notes.append("its altruists give to nobody, as --chains is 0")
    warnings = doubts_of(pool)
    if pool.chains and not pool.altruists.any():
        warnings.append(
            NoAltruistWarning(
                f"it has no altruist, so there are no chains{_likely_altruists(pool)}"
            )
        )
    return pool.replace(notes=dict.fromkeys(notes), warnings=warnings)


def doubts_of(graph: Graph) -> list[str]:
    """The warnings that could make a proposed transplant unsound."""
    return [warning for warning in graph.warnings if not isinstance(warning, NoAltruistWarning)]


def _likely_altruists(pool: Pool) -> str:
    """Advice that names those who give and receive nothing, and a column's value that only such vertices have."""
    receives = np.bincount(pool.v, minlength=pool.n) > 0
    only_gives = (np.bincount(pool.u, minlength=pool.n) > 0) & ~receives
    if not only_gives.any():
        return ""
    marks = []
    for name in unread_columns_of(pool):
        cells = np.array(pool.vertex_data[name], object)
        if (counts := Counter(cells[only_gives])) and len(set(cells)) <= len(
            set(cells[receives])
        ) + 1:
            marks += [(counts[cell], name, cell) for cell in counts.keys() - set(cells[receives])]
    if marks:
        _, name, cell = max(marks)
        option = re.sub(r"\s", "_", f"{column_key(name)}={cell}")
        return f"; nobody with {cell!r} under {name!r} can receive, so add :altruists={option} if that marks them"
    givers = some_of(
        [repr(pool.labels[vertex]) for vertex in np.flatnonzero(only_gives).tolist()], 3
    )
    return f"; {givers} can give but not receive, and a column named altruist in :vertices=FILE would mark altruists"


def with_priority(graph: Graph, name: str) -> Graph:
    """Add each patient's priority, from a column of the vertices: at both ends of an edge, or the head of an arc."""
    priority = _priorities(graph, name)
    weight = graph.weight + priority[graph.v] + (0 if graph.directed else priority[graph.u])
    pool: Any = with_priority(graph.pool(), name) if has_pool(graph) else None
    graph = graph.replace(
        weight=weight, pool=pool, notes=[*graph.notes, f"added {name!r} to the weights"]
    )
    return with_vertex_column_read(graph, name)


def _priorities(graph: Graph, name: str) -> Floats:
    cells = [cell or "0" for cell in graph.column(name)]

    def place(vertex: int) -> str:
        return f"vertex {graph.labels[vertex]!r}"

    priority = parse_numbers(cells, "priority", place, decimal=None, usual_mark=".", percent=False)
    if len(priority) and priority.min() < 0:
        raise InputError(
            f"{place(int(priority.argmin()))}: the priority {priority.min():g} is negative"
        )
    return priority


def with_edge_column(graph: Graph, name: str, values: Floats) -> Graph:
    return with_edge_data(graph, {**graph.edge_data, name: edge_column(name, values, graph.m)})


def subgraph(graph: Graph, edges: Ints, vertices: Ints | None = None) -> Graph:
    """Some edges, among all vertices or some in rising order. Both are numbered anew, and keep every column."""
    kept = slice(None) if vertices is None else vertices
    ends: list[Ints] = [graph.u[edges], graph.v[edges]]
    labels, columns = graph.labels, graph.vertex_data
    if vertices is not None:
        ends, labels = (
            [vertices.searchsorted(end) for end in ends],
            [labels[vertex] for vertex in vertices],
        )
        columns = {
            name: tuple(column[vertex] for vertex in vertices) for name, column in columns.items()
        }
    part = type(graph)(
        len(labels),
        ends[0],
        ends[1],
        graph.weight[edges],
        graph.p_edge[edges] if graph.has_p_edge else None,
        graph.p_vertex[kept] if graph.has_p_vertex else None,
        None if isinstance(graph.labels, range) else labels,
        name=graph.name,
        edge_data={name: column[edges] for name, column in graph.edge_data.items()},
        vertex_data=columns,
        **pool_arguments(graph, kept),
    )
    marks = file_details_of(graph).decimal_marks
    part = with_file_details(part, unread_columns=unread_columns_of(graph), vertex_marks=marks)
    if isinstance(graph, Pool) and isinstance(part, Pool):
        return _with_donors_of(part, graph, edges, kept)
    return part


def _with_donors_of(part: Pool, pool: Pool, arcs: Ints, vertices: Ints | slice) -> Pool:
    if pool.donors is None:
        return part
    number = {old: new for new, old in enumerate(np.arange(pool.n)[vertices].tolist())}
    spares = spares_of(pool)
    roster = frozenset(
        (name, number[vertex]) for name, vertex in roster_of(pool) if vertex in number
    )
    donors = [pool.donors[arc] for arc in arcs]
    return with_donors(part, donors, spares and _spares_on(spares, arcs), roster)


def _spares_on(spares: Spares, arcs: Ints) -> Spares:
    kept, order = np.flatnonzero(np.isin(spares.arc, arcs)), np.argsort(arcs)
    renumbered = order[np.searchsorted(arcs, spares.arc[kept], sorter=order)]
    chances = None if spares.p_edge is None else spares.p_edge[kept]
    return Spares(
        renumbered, tuple(spares.donor[spare] for spare in kept), spares.weight[kept], chances
    )

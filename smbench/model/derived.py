"""Graphs and pools that are made from others.

- `with_caps` turns a graph into its pool, for ``--cycles`` and ``--chains``. These two *caps* limit
  the length of a cycle and of a chain.
- `with_priority` adds a column of the vertices to the weights, for ``:priority=``.
- `with_edge_column` adds a column of numbers to the edges.
- `subgraph` keeps some of the edges and vertices.
"""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from smbench.base.errors import InputError, some_of
from smbench.model.arrays import Bools, Floats, Ints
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

_MOST_VERTICES_NAMED = 3  # in the advice on altruists


class NoAltruistWarning(str):
    """The warning that chains were asked for in a pool that has no altruist to start one.

    This may cause transplants to be missed, but makes none unsound. So `doubts_of` leaves it out.
    """

    __slots__ = ()


def with_caps(graph: Graph, cycles: int | None, chains: int | None) -> Graph:
    """Return the graph's pool if either cap is given, and else the graph itself.

    The pool keeps the reader's notes, except those on how two-way exchanges were made.
    """
    if cycles is None and chains is None:
        return graph
    pool = graph.pool(cycles, chains)

    notes = [note for note in graph.notes if not isinstance(note, TwoWayNote)]
    notes += pool.notes
    if pool.altruists.any() and not pool.chains:
        notes.append("its altruists give to nobody, as --chains is 0")

    warnings = doubts_of(pool)
    if pool.chains and not pool.altruists.any():
        advice = _advice_on_altruists(pool)
        warnings.append(NoAltruistWarning(f"it has no altruist, so there are no chains{advice}"))

    distinct_notes = dict.fromkeys(notes)
    return pool.replace(notes=distinct_notes, warnings=warnings)


def doubts_of(graph: Graph) -> list[str]:
    """Return those of a graph's warnings that could make a proposed transplant unsound."""
    return [warning for warning in graph.warnings if not isinstance(warning, NoAltruistWarning)]


def _advice_on_altruists(pool: Pool) -> str:
    """Return advice on marking the vertices that look like altruists. It is empty if none does."""
    receives = np.bincount(pool.v, minlength=pool.n) > 0
    gives = np.bincount(pool.u, minlength=pool.n) > 0
    only_gives = gives & ~receives
    if not only_gives.any():
        return ""

    markers = _altruist_markers(pool, only_gives, receives)
    if markers:
        _, column, cell = max(markers)  # the marker that the most vertices have
        option = re.sub(r"\s", "_", f"{column_key(column)}={cell}")
        return (
            f"; nobody with {cell!r} under {column!r} can receive, "
            f"so add :altruists={option} if that marks them"
        )

    labels = [repr(pool.labels[vertex]) for vertex in np.flatnonzero(only_gives).tolist()]
    return (
        f"; {some_of(labels, _MOST_VERTICES_NAMED)} can give but not receive, "
        "and a column named altruist in :vertices=FILE would mark altruists"
    )


class _AltruistMarker(NamedTuple):
    """A value in an unread column, which may be how the user's table marks altruists."""

    vertex_count: int
    """How many of the vertices that only give have it."""
    column: str
    cell: str


def _altruist_markers(pool: Pool, only_gives: Bools, receives: Bools) -> list[_AltruistMarker]:
    """Return the values in unread columns that occur only at vertices which never receive.

    Each is the value of at least one vertex that gives.
    """
    markers = []
    for column in unread_columns_of(pool):
        cells = np.array(pool.vertex_data[column], object)
        of_receivers = set(cells[receives])
        # A column that marks altruists has just one value that no receiver has. A column with more
        # of those, such as one of names, marks nothing.
        if len(set(cells)) > len(of_receivers) + 1:
            continue
        for cell, count in Counter(cells[only_gives]).items():
            if cell not in of_receivers:
                markers.append(_AltruistMarker(count, column, cell))
    return markers


def with_priority(graph: Graph, name: str) -> Graph:
    """Return the graph with each patient's priority added to the weights, also in its pool.

    The priorities are in the column ``name`` of the vertices. An edge gains those of both its ends,
    and an arc that of the patient who receives.
    """
    priority = _priorities(graph, name)
    weight = graph.weight + priority[graph.v]
    weight += 0 if graph.directed else priority[graph.u]

    pool = with_priority(graph.pool(), name) if has_pool(graph) else None
    assert pool is None or isinstance(pool, Pool)  # for the type checker
    notes = [*graph.notes, f"added {name!r} to the weights"]
    graph = graph.replace(weight=weight, pool=pool, notes=notes)
    return with_vertex_column_read(graph, name)


def _priorities(graph: Graph, name: str) -> Floats:
    """Return the numbers in a column of the vertices. An empty cell counts as 0."""
    cells = [cell or "0" for cell in graph.column(name)]

    def place(vertex: int) -> str:
        return f"vertex {graph.labels[vertex]!r}"

    priority = parse_numbers(cells, "priority", place, decimal=None, usual_mark=".", percent=False)
    if len(priority) and priority.min() < 0:
        lowest = int(priority.argmin())
        raise InputError(f"{place(lowest)}: the priority {priority.min():g} is negative")
    return priority


def with_edge_column(graph: Graph, name: str, values: Floats) -> Graph:
    """Return the same graph with ``values`` as the column ``name`` of its `edge_data`."""
    column = edge_column(name, values, graph.m)
    return with_edge_data(graph, {**graph.edge_data, name: column})


def subgraph(
    graph: Graph, edges: Ints, vertices: Ints | None = None, *, keep_labels: bool = False
) -> Graph:
    """Return the graph or pool of some ``edges``, which are numbered anew in the given order.

    All vertices stay, unless ``vertices`` lists those to keep, in rising order and with the ends of
    all the edges. Edges and vertices keep their columns. Labels that are just the vertices' numbers
    are numbered anew too, unless ``keep_labels``.
    """
    u: Ints = graph.u[edges]
    v: Ints = graph.v[edges]
    labels = graph.labels
    vertex_data = graph.vertex_data
    if vertices is not None:
        # A vertex's new number is its position in `vertices`.
        u = vertices.searchsorted(u)
        v = vertices.searchsorted(v)
        numbers = vertices.tolist()
        labels = [labels[vertex] for vertex in numbers]
        vertex_data = {
            name: tuple([cells[vertex] for vertex in numbers])
            for name, cells in vertex_data.items()
        }

    kept = slice(None) if vertices is None else vertices
    part = type(graph)(
        len(labels),
        u,
        v,
        weight=graph.weight[edges],
        p_edge=graph.p_edge[edges] if graph.has_p_edge else None,
        p_vertex=graph.p_vertex[kept] if graph.has_p_vertex else None,
        labels=labels if keep_labels or not isinstance(graph.labels, range) else None,
        name=graph.name,
        edge_data={name: column[edges] for name, column in graph.edge_data.items()},
        vertex_data=vertex_data,
        **pool_arguments(graph, kept),
    )

    details = file_details_of(graph)
    part = with_file_details(
        part, unread_columns=details.unread_columns, vertex_marks=details.decimal_marks
    )
    if isinstance(graph, Pool) and isinstance(part, Pool):
        return _with_donors_of(part, graph, edges, kept)
    return part


def _with_donors_of(part: Pool, whole: Pool, arcs: Ints, vertices: Ints | slice) -> Pool:
    """Give a ``part`` of a pool, which has these ``arcs`` and ``vertices``, its named donors."""
    if whole.donors is None:
        return part
    donors = [whole.donors[arc] for arc in arcs]

    spares = spares_of(whole)
    if spares is not None:
        spares = _spares_on(spares, arcs)

    old_numbers = np.arange(whole.n)[vertices].tolist()
    new_number = {old: new for new, old in enumerate(old_numbers)}
    roster = frozenset(
        (name, new_number[vertex]) for name, vertex in roster_of(whole) if vertex in new_number
    )
    return with_donors(part, donors, spares, roster)


def _spares_on(spares: Spares, arcs: Ints) -> Spares:
    """Return the spare donors of some ``arcs``. An arc's new id is its position in that array."""
    kept = np.flatnonzero(np.isin(spares.arc, arcs))
    order = np.argsort(arcs)
    new_arcs = order[np.searchsorted(arcs, spares.arc[kept], sorter=order)]
    donors = tuple(spares.donor[spare] for spare in kept)
    chances = None if spares.p_edge is None else spares.p_edge[kept]
    return Spares(new_arcs, donors, spares.weight[kept], chances)

"""The columns of a graph that are exported, under names that the readers know.

The writers of edge lists and of GraphML both call these, so that both files hold the same.
"""

from typing import Any

import numpy as np

import smbench
from smbench_plugins.formats import names


def edge_columns(graph: smbench.Graph) -> tuple[list[int], dict[str, list[Any]]]:
    """Return the edge of each record to write, and the records' columns by name.

    A record is a row of a table, or an ``<edge>`` of GraphML. An edge has one record, but an arc
    has one for each donor who could give there. A further column of numbers, such as costs, is
    written only if every edge has a number in it.
    """
    columns: dict[str, list[Any]] = {}
    if isinstance(graph, smbench.Pool) and graph.donors:
        edges, donors, weights, chances = map(list, zip(*smbench.donations(graph), strict=True))
        columns["donor id"] = donors
    else:
        edges = list(range(graph.m))
        weights = graph.weight.tolist()
        chances = graph.p_edge.tolist()

    columns["weight"] = weights
    if graph.has_p_edge:
        columns["p_edge"] = chances
    for name, values in graph.edge_data.items():
        if name not in columns and np.isfinite(values).all():
            columns[name] = values[edges].tolist()
        if names.key(name) == names.WILL_FAIL:
            _note_lost_failures(name, is_written=name in columns, has_spares=len(edges) > graph.m)
    return edges, columns


def _note_lost_failures(name: str, *, is_written: bool, has_spares: bool) -> None:
    if not is_written:
        smbench.note(f"left out the column {name!r}, as some of its cells are faulty")
    elif has_spares:
        smbench.note(f"under {name!r}, all donors on an arc have the outcome of its best donor")


def vertex_columns(graph: smbench.Graph) -> dict[str, list[Any]]:
    """Return the vertices' columns by name.

    Default chances are not written. A pool also has its altruists and its other columns, such as
    blood groups. Of those, a two-way graph has only the times of a history.
    """
    columns: dict[str, list[Any]] = {}
    if graph.has_p_vertex:
        columns["p_vertex"] = graph.p_vertex.tolist()
    if not isinstance(graph, smbench.Pool):
        for name, column in graph.vertex_data.items():
            if names.key(name) in names.TIMES:
                columns[name] = list(column)
        return columns

    columns["altruist"] = graph.altruists.tolist()
    reserved = {"id", *names.P_VERTEX, *names.ALTRUIST}
    for name, column in graph.vertex_data.items():
        if names.key(name) not in reserved:
            columns[name] = list(column)
    return columns

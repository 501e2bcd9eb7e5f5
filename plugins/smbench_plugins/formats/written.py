"""What the writers put down of a graph, in columns that the readers take back."""

from typing import Any

import numpy as np

import smbench
from smbench_plugins.formats import names


def edge_columns(graph: smbench.Graph) -> tuple[list[int], dict[str, list[Any]]]:
    """The edge of each record, and the records' columns. An arc has a record for each donor who could give there."""
    edges, donors = list(range(graph.m)), {}
    weights, chances = graph.weight.tolist(), graph.p_edge.tolist()
    if isinstance(graph, smbench.Pool) and graph.donors:
        edges, named, weights, chances = map(list, zip(*smbench.donations(graph), strict=True))
        donors = {"donor id": named}
    columns = donors | {"weight": weights} | ({"p_edge": chances} if graph.has_p_edge else {})
    whole = {name: values for name, values in graph.edge_data.items() if np.isfinite(values).all()}
    return edges, columns | {
        name: values[edges].tolist() for name, values in whole.items() if name not in columns
    }


def vertex_columns(graph: smbench.Graph) -> dict[str, list[Any]]:
    """Default chances are not written down. A pool also keeps its other columns, such as blood groups."""
    columns = {"p_vertex": graph.p_vertex.tolist()} if graph.has_p_vertex else {}
    if not isinstance(graph, smbench.Pool):
        return columns
    taken = {"id", *names.P_VERTEX, *names.ALTRUIST}
    others = {
        name: list(column)
        for name, column in graph.vertex_data.items()
        if names.key(name) not in taken
    }
    return columns | {"altruist": graph.altruists.tolist()} | others

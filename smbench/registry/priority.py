"""Columns of the vertex table, and priorities from one of them."""

from collections.abc import Sequence
from typing import TypeVar

from smbench.errors import InputError, unknown
from smbench.files.numbers import parse_numbers
from smbench.files.table import Table
from smbench.model.graph import Graph

Kind = TypeVar("Kind", bound=Graph)


def column_of(graph: Graph, name: str) -> Sequence[str]:
    for key, column in graph.vertex_data.items():
        if name == key or (name not in graph.vertex_data and Table.key(key) == Table.key(name)):
            return column
    advice = "" if graph.vertex_data else "; give a table of the vertices with :vertices="
    raise InputError(unknown("column of the vertices", name, graph.vertex_data) + advice)


def with_priority(graph: Kind, name: str) -> Kind:
    """Add each patient's priority to the weight of matching them: at both ends of an edge, or the head of an arc."""
    cells = [cell or "0" for cell in column_of(graph, name)]

    def place(vertex: int) -> str:
        return f"vertex {graph.labels[vertex]!r}"

    priority = parse_numbers(cells, "priority", place, decimal=None, usual_mark=".", percent=False)
    if len(priority) and priority.min() < 0:
        raise InputError(f"{place(int(priority.argmin()))}: the priority {priority.min():g} is negative")
    weight = graph.weight + priority[graph.v] + (0 if graph.directed else priority[graph.u])
    pool = with_priority(graph.pool(), name) if graph._arcs else None
    return graph.replace(weight=weight, pool=pool, notes=[*graph.notes, f"added {name!r} to the weights"])

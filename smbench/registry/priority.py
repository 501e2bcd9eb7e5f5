"""Columns of the vertex table, and priorities from one of them."""

from collections.abc import Sequence

from smbench.errors import InputError, unknown
from smbench.files.numbers import parse_numbers
from smbench.files.table import Table
from smbench.model.arrays import Floats
from smbench.model.derived import with_priorities
from smbench.model.graph import Graph


def column_of(graph: Graph, name: str) -> Sequence[str]:
    for key, column in graph.vertex_data.items():
        if name == key or (name not in graph.vertex_data and Table.key(key) == Table.key(name)):
            return column
    advice = "" if graph.vertex_data else "; give a table of the vertices with :vertices="
    raise InputError(unknown("column of the vertices", name, graph.vertex_data) + advice)


def with_priority(graph: Graph, name: str) -> Graph:
    return with_priorities(graph, lambda own: _priorities(own, name), f"added {name!r} to the weights")


def _priorities(graph: Graph, name: str) -> Floats:
    cells = [cell or "0" for cell in column_of(graph, name)]

    def place(vertex: int) -> str:
        return f"vertex {graph.labels[vertex]!r}"

    priority = parse_numbers(cells, "priority", place, decimal=None, usual_mark=".", percent=False)
    if len(priority) and priority.min() < 0:
        raise InputError(f"{place(int(priority.argmin()))}: the priority {priority.min():g} is negative")
    return priority

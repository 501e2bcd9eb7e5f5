"""Priorities from a column of the vertex table."""

from smbench.base.errors import InputError
from smbench.model.arrays import Floats
from smbench.model.derived import with_priorities
from smbench.model.graph import Graph
from smbench.model.numbers import parse_numbers


def with_priority(graph: Graph, name: str) -> Graph:
    return with_priorities(graph, lambda own: _priorities(own, name), f"added {name!r} to the weights")


def _priorities(graph: Graph, name: str) -> Floats:
    cells = [cell or "0" for cell in graph.column(name)]

    def place(vertex: int) -> str:
        return f"vertex {graph.labels[vertex]!r}"

    priority = parse_numbers(cells, "priority", place, decimal=None, usual_mark=".", percent=False)
    if len(priority) and priority.min() < 0:
        raise InputError(f"{place(int(priority.argmin()))}: the priority {priority.min():g} is negative")
    return priority

"""What each edge and each vertex costs, for a budget.

A `Cost` is one number for all, or the name of a column of the graph. Nobody knows that a column
holds costs until the user names it. So it is checked here at its first use, and then kept in the
graph's cache. `Limits` is the main caller.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from smbench.base.errors import InputError, unknown
from smbench.model.arrays import Floats, frozen, repeated
from smbench.model.columns import columns_named
from smbench.model.file_details import CostFault
from smbench.model.graph import Graph, cost_cache_of, file_details_of
from smbench.model.numbers import parse_numbers
from smbench.model.places import place_of_edge, place_of_vertex
from smbench.model.used_columns import (
    UNUSED_EDGE_COLUMNS,
    UNUSED_VERTEX_COLUMNS,
    with_edge_column_read,
    with_vertex_column_read,
    without_column_in_note,
)

Cost = float | str
"""One number for all edges or vertices, or the name of the column that has a number for each."""
MAX_COST = 1e15


def checked_cost(name: str, cost: Any) -> Cost:
    """Return ``cost`` as a float or a column's name. An error calls it by ``name``."""
    if isinstance(cost, str) and cost.strip():
        return cost
    is_number = isinstance(cost, int | float | np.number) and not isinstance(cost, bool)
    if is_number and 0 <= cost <= MAX_COST:
        return float(cost)
    raise InputError(
        f"{name} must be a number from 0 to {MAX_COST:g}, or the name of a column, not {cost!r}"
    )


def edge_costs(graph: Graph, cost: Cost) -> Floats:
    """Return what each edge costs. A column is one of `Graph.edge_data`, or ``weight``."""
    if not isinstance(cost, str):
        return repeated(np.asarray(cost), graph.m)
    cache = cost_cache_of(graph)
    if ("edge", cost) in cache:
        return cache["edge", cost]

    columns = {"weight": graph.weight, **graph.edge_data}
    name = _column_meant(list(columns), cost)
    if name is None:
        message = unknown("column of numbers for the edges", cost, columns)
        raise InputError(message).within(graph.name)
    if name == "weight":
        # The weights stay out of the cache, which is shared with copies that have other weights.
        return graph.weight

    values = columns[name]
    # A fault that the reader found can name its row in the file, so it comes first.
    fault = file_details_of(graph).cost_faults.get(name)
    if fault is None:
        fault = _first_impossible(values, partial(place_of_edge, graph))
    if fault is not None:
        raise InputError(_describe_fault(fault, name)).within(graph.name)

    cache["edge", cost] = values
    return values


def vertex_costs(graph: Graph, cost: Cost) -> Floats:
    """Return what each vertex costs. A column is one of `Graph.vertex_data`."""
    if not isinstance(cost, str):
        return repeated(np.asarray(cost), graph.n)
    cache = cost_cache_of(graph)
    if ("vertex", cost) not in cache:
        try:
            values = _parse_vertex_costs(graph, cost)
        except InputError as error:
            raise error.within(graph.name) from None
        cache["vertex", cost] = frozen(values, graph.n)
    return cache["vertex", cost]


def _parse_vertex_costs(graph: Graph, column: str) -> Floats:
    cells = [str(cell) for cell in graph.column(column)]
    place = partial(place_of_vertex, graph)
    named_mark, usual_mark = file_details_of(graph).decimal_marks
    noun = f"cost under {column!r}"
    values = parse_numbers(
        cells, noun, place, decimal=named_mark, usual_mark=usual_mark, percent=False
    )

    fault = _first_impossible(values, place)
    if fault is not None:
        raise InputError(_describe_fault(fault, column))
    return values


def _first_impossible(values: Floats, place: Callable[[int], str]) -> CostFault | None:
    """Return the first value that is negative, too large or NaN, if there is one."""
    impossible = np.flatnonzero(~((values >= 0) & (values <= MAX_COST)))
    if not len(impossible):
        return None
    index = int(impossible[0])
    return CostFault(place(index), float(values[index]))


def _describe_fault(fault: CostFault, column: str) -> str:
    if np.isnan(fault.value):
        return (
            f"{fault.place}: the cost under {column!r} is missing, or is not a number; "
            "one such as 1,000 needs :decimal="
        )
    reason = "negative" if fault.value < 0 else "too large"
    return f"{fault.place}: the cost {fault.value:g} under {column!r} is {reason}"


def with_costs_read(graph: Graph, edge_cost: Cost, vertex_cost: Cost) -> Graph:
    """Return the same graph, without its reader's remarks that the columns of costs are unused."""
    if isinstance(edge_cost, str):
        column = _column_meant(list(graph.edge_data), edge_cost)
        if column is not None:
            graph = with_edge_column_read(graph, column)
            graph = without_column_in_note(graph, UNUSED_EDGE_COLUMNS, column)

    if isinstance(vertex_cost, str):
        column = _column_meant(list(graph.vertex_data), vertex_cost)
        if column is not None:
            graph = with_vertex_column_read(graph, vertex_cost)
            graph = without_column_in_note(graph, UNUSED_VERTEX_COLUMNS, column)
    return graph


def _column_meant(names: list[str], typed: str) -> str | None:
    """Return the first of the ``names`` that a user could mean by what they ``typed``."""
    matches = columns_named(names, typed)
    return names[matches[0]] if matches else None

"""What each edge and each vertex costs: one number for all, or a column of the graph."""

import re
from collections.abc import Callable
from functools import partial

import numpy as np

from smbench.base.errors import InputError, unknown
from smbench.model.arrays import Floats, frozen
from smbench.model.columns import columns_named
from smbench.model.graph import Graph, cost_cache_of, file_details_of
from smbench.model.numbers import parse_numbers
from smbench.model.used_columns import with_edge_column_read, with_vertex_column_read

Cost = float | str
MAX_COST = 1e15


def checked_cost(name: str, cost: object) -> Cost:
    if isinstance(cost, str) and cost.strip():
        return cost
    if (
        isinstance(cost, bool)
        or not isinstance(cost, int | float | np.number)
        or not 0 <= cost <= MAX_COST
    ):
        raise InputError(
            f"{name} must be a number from 0 to {MAX_COST:g}, or the name of a column, not {cost!r}"
        )
    return float(cost)


def edge_costs(graph: Graph, cost: Cost) -> Floats:
    if not isinstance(cost, str):
        return np.broadcast_to(cost, graph.m)
    if ("edge", cost) not in cost_cache_of(graph):
        columns = {"weight": graph.weight, **graph.edge_data}
        if not (found := columns_named(list(columns), cost)):
            raise InputError(unknown("column of numbers for the edges", cost, columns)).within(
                graph.name
            )
        name, values = list(columns.items())[found[0]]
        if name == "weight":  # which a copy of the graph may change
            return graph.weight
        if fault := file_details_of(graph).cost_faults.get(name) or _first_impossible(
            values, partial(_ends, graph)
        ):
            raise InputError(_wording(*fault, name)).within(graph.name)
        cost_cache_of(graph)["edge", cost] = values
    return cost_cache_of(graph)["edge", cost]


def vertex_costs(graph: Graph, cost: Cost) -> Floats:
    if not isinstance(cost, str):
        return np.broadcast_to(cost, graph.n)

    def place(vertex: int) -> str:
        return ", ".join(
            [
                *file_details_of(graph).vertex_places[vertex : vertex + 1],
                f"vertex {graph.labels[vertex]!r}",
            ]
        )

    if ("vertex", cost) not in cost_cache_of(graph):
        try:
            cells, noun = [str(cell) for cell in graph.column(cost)], f"cost under {cost!r}"
            named, usual = file_details_of(graph).decimal_marks
            values = parse_numbers(
                cells, noun, place, decimal=named, usual_mark=usual, percent=False
            )
            if fault := _first_impossible(values, place):
                raise InputError(_wording(*fault, cost))
        except InputError as error:
            raise error.within(graph.name) from None
        cost_cache_of(graph)["vertex", cost] = frozen(values, graph.n)
    return cost_cache_of(graph)["vertex", cost]


def with_costs_read(graph: Graph, edge_cost: Cost, vertex_cost: Cost) -> Graph:
    """The same graph, without its reader's remarks on a column that turns out to hold the costs."""
    if isinstance(edge_cost, str) and (
        found := columns_named(names := list(graph.edge_data), edge_cost)
    ):
        graph = with_edge_column_read(graph, names[found[0]])
        graph = _unlisted(graph, "left out the columns ", names[found[0]])
    if isinstance(vertex_cost, str) and (
        found := columns_named(names := list(graph.vertex_data), vertex_cost)
    ):
        graph = _unlisted(
            with_vertex_column_read(graph, vertex_cost), "the vertex columns ", names[found[0]]
        )
    return graph


def _unlisted(graph: Graph, start: str, column: str) -> Graph:
    """Take a column out of the note that lists the unused ones, with any advice on it. An empty list goes whole."""
    name = re.escape(repr(column))
    notes = (
        re.sub(f"; [^;]*{name}.*|{name}, |, {name}", "", note) if note.startswith(start) else note
        for note in graph.notes
    )
    return graph.replace(
        notes=[note for note in notes if not note.startswith(start + repr(column))]
    )


def _ends(graph: Graph, edge: int) -> str:
    return f"between {graph.labels[graph.u[edge]]!r} and {graph.labels[graph.v[edge]]!r}"


def _first_impossible(values: Floats, place: Callable[[int], str]) -> tuple[str, float] | None:
    bad = np.flatnonzero(~((values >= 0) & (values <= MAX_COST)))
    return (place(int(bad[0])), float(values[bad[0]])) if len(bad) else None


def _wording(place: str, value: float, column: str) -> str:
    if np.isnan(value):
        return f"{place}: the cost under {column!r} is missing, or is not a number; one such as 1,000 needs :decimal="
    return f"{place}: the cost {value:g} under {column!r} is {'negative' if value < 0 else 'too large'}"

"""A graph's *history*: when each vertex is in the pool, and which tests are known to fail.

A programme has one *match run* after another, numbered from 0. Three columns of the vertices give
the times, counted in match runs:

- ``arrival`` is the first run that a vertex takes part in. If it is blank or negative, that is 0.
- ``departure`` is the first run that it misses for good. If it is blank, it stays.
- ``away`` lists the single runs that it misses in between, such as ``3 4``.

An arrival or a departure between two runs counts as the later run. The edges may have a column
``will fail``, which is 0 for each test that passes and 1 for the others. If they have it, no coins
are tossed for the edges.

All these columns are ordinary data, until ``--runs`` asks for `history_of` the graph. So only that
function finds their faults. `history_cells.py` parses the cells, and `history_notes.py` has what
the user is told.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from smbench.base.errors import InputError
from smbench.model.arrays import Bools, Floats, Ints
from smbench.model.graph import (
    Graph,
    file_details_of,
    with_edge_data,
    with_file_details,
    with_vertex_data,
)
from smbench.model.history_cells import read_away, read_stays, read_will_fail, text_of
from smbench.model.history_columns import AWAY, DEPARTURE, TIMES, WILL_FAIL, columns_called
from smbench.model.history_notes import ignored_columns, with_remarks_for_runs

Value = TypeVar("Value")

NEVER = 2**31 - 1
"""The departure of a vertex that stays. No time is later."""


class History(NamedTuple):
    """The times of a graph's vertices, and the outcomes of its tests if those are known."""

    arrival: Ints
    """By vertex, the first run that it takes part in."""
    departure: Ints
    """By vertex, the first run that it misses for good, or `NEVER`."""
    away: Mapping[int, Ints]
    """By run, the vertices that miss only that one. A run that nobody misses is left out."""
    will_fail: Bools | None
    """By edge, whether its test fails. It is None if the graph does not say."""

    def attends(self, run: int) -> Bools:
        """Return a mask of the vertices that have arrived by a run, and are not gone or away."""
        is_there = (self.arrival <= run) & (run < self.departure)
        if run in self.away:
            is_there[self.away[run]] = False
        return is_there


def history_of(graph: Graph) -> History:
    """Return a graph's history. Without its columns, everyone arrives in run 0 and stays.

    Raises:
        InputError: If a cell is faulty, or two columns have one name. It says where that is.
    """
    graph = _without_columns(graph, ignored_columns(graph))
    try:
        arrival, departure = read_stays(graph)
        away = read_away(graph)
        will_fail = read_will_fail(graph)
    except InputError as error:
        raise error.within(graph.name) from None
    return History(_as_runs(arrival), _as_runs(departure), away, will_fail)


def _as_runs(times: Floats) -> Ints:
    """Return the first run at or after each time."""
    return np.clip(np.ceil(times), 0, NEVER).astype(np.int64)


def has_times(graph: Graph) -> bool:
    """Return whether any vertex has a cell of times, be it sound or faulty."""
    columns = set(columns_called(graph.vertex_data, *TIMES)) - set(ignored_columns(graph))
    return any(text_of(cell) for name in columns for cell in graph.vertex_data[name])


def with_history_read(graph: Graph) -> Graph:
    """Return the graph as ``--runs`` takes it: no note or warning calls its history unused.

    Notes that doubt the history become warnings, and what ``:ignore=`` names is no part of it.
    """
    return _without_columns(with_remarks_for_runs(graph), ignored_columns(graph))


def without_future(graph: Graph) -> Graph:
    """Return the graph without the columns that say what is yet to happen, also in its pool.

    Its notes, its warnings and the cells of its file go too, as they may quote those columns.
    """
    # Even in the wrong table, where it is not read, such a column would reveal the future.
    future = columns_called([*graph.vertex_data, *graph.edge_data], DEPARTURE, AWAY, WILL_FAIL)
    graph = _without_columns(graph, future)

    details = file_details_of(graph)
    make_pool = details.make_pool and partial(_changed_pool, details.make_pool, without_future)
    graph = with_file_details(graph, make_pool=make_pool, tables=())
    return graph.replace(notes=(), warnings=())


def _without_columns(graph: Graph, names: list[str]) -> Graph:
    """Return the graph and its pool without some columns of the vertices or of the edges."""
    if not names:
        return graph

    def rest_of(by_column: Mapping[str, Value]) -> dict[str, Value]:
        return {name: value for name, value in by_column.items() if name not in names}

    graph = with_vertex_data(graph, rest_of(graph.vertex_data))
    graph = with_edge_data(graph, rest_of(graph.edge_data))
    details = file_details_of(graph)
    drop_from_pool = partial(_without_columns, names=names)
    return with_file_details(
        graph,
        make_pool=details.make_pool and partial(_changed_pool, details.make_pool, drop_from_pool),
        unread_columns=rest_of(details.unread_columns),
        cost_faults=rest_of(details.cost_faults),
        failure_faults=rest_of(details.failure_faults),
    )


def _changed_pool(make_pool: Callable[[], Graph], change: Callable[[Graph], Graph]) -> Graph:
    return change(make_pool())

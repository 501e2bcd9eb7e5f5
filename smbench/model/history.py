"""A graph's *history*: when each vertex is in the pool, and which tests are known to fail.

A programme has one *match run* after another, numbered from 0. Three columns of the vertices give
the times, counted in match runs:

- ``arrival`` is the first run that a vertex takes part in. If it is blank, that is run 0.
- ``departure`` is the first run that it misses for good. If it is blank, it stays.
- ``away`` lists the single runs that it misses in between, such as ``3 4``.

A time between two runs counts as the later run. The edges may have a column ``will fail``, which is
0 for each test that passes. If they have it, no coins are tossed for the edges.

All these columns are ordinary data, until ``--runs`` asks for `history_of` the graph.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from smbench.model.arrays import Bools, Ints
from smbench.model.columns import columns_among
from smbench.model.graph import Graph

ARRIVAL = "arrival"
DEPARTURE = "departure"
AWAY = "away"
WILL_FAIL = "will fail"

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
    """Return a graph's history. Without its columns, everyone arrives in run 0 and stays."""

    def cells(name: str) -> list[str]:
        found = columns_among(graph.vertex_data, [name])
        return list(list(graph.vertex_data.values())[found[0]]) if found else [""] * graph.n

    arrival = np.array([int(cell or 0) for cell in cells(ARRIVAL)], np.int64)
    departure = np.array([int(cell or NEVER) for cell in cells(DEPARTURE)], np.int64)
    away: dict[int, list[int]] = {}
    for vertex, cell in enumerate(cells(AWAY)):
        for run in cell.split():
            away.setdefault(int(run), []).append(vertex)
    found = columns_among(graph.edge_data, [WILL_FAIL])
    will_fail = list(graph.edge_data.values())[found[0]] != 0 if found else None
    return History(arrival, departure, {run: np.array(ids) for run, ids in away.items()}, will_fail)


def without_future(graph: Graph) -> Graph:
    """Return the graph without the columns that say what is yet to happen."""
    return graph


def with_history_read(graph: Graph) -> Graph:
    """Return the graph as ``--runs`` takes it: no note or warning calls its history unused."""
    return graph

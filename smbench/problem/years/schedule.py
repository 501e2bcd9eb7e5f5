"""Who comes to each match run, and what exists in the runs of one trial.

A vertex *attends* a run if its history lets it: it has arrived, and has neither departed nor gone
away. That is the same in all trials. In each run that it attends, it also tosses its coin, and
leaves for good if that does not come up. An edge tosses its coin once in each *period*, which is
the stretch of runs for which results last.

Nothing here depends on an algorithm. So all algorithms, and the optimum, meet the same coins. Those
of run 0 are the coins of the same trial in a problem without runs.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from smbench.base.seeds import stream_of
from smbench.kernels.matching.coins import make_coins
from smbench.kernels.matching.trials import tossed, tossed_edges
from smbench.model.arrays import Bools, Floats, Ints
from smbench.model.derived import subgraph
from smbench.model.graph import Graph
from smbench.model.history import History, without_future
from smbench.problem.truths.truth import FailureModel

_STREAMS_KEPT = 4096
_NAME_OF_A_POOL = "a match run's graph"
"""A history's own name is its file or its SPEC, by which an algorithm could load all of it."""


class Attendance(NamedTuple):
    """The part of the whole graph that attends one run."""

    vertices: Ints
    """Their numbers in the whole graph, in rising order."""
    edges: Ints
    """The ids in the whole graph of the edges between them, in rising order."""
    graph: Graph
    """Those vertices and edges, numbered anew, without the columns that tell the future."""


class RunWorld(NamedTuple):
    """What exists in one run of one trial. The masks are over the run's `Attendance`."""

    number: int
    attendance: Attendance
    starts_period: bool
    """Whether the edges' coins have just been tossed, so that no earlier result holds."""
    has_come: Bools
    """By vertex, whether it has not left in an earlier run."""
    stays: Bools
    """By vertex, whether it has come and does not leave in this run either."""
    exists: Bools
    """By edge, whether its coin came up and both its ends stay."""
    p_vertex: Floats
    """By vertex, the true chance of its coin in this run."""
    p_edge: Floats
    """By edge, the true chance of its coin in this period."""


def attendance_of(graph: Graph, attends: Bools) -> Attendance:
    """Return the part of a graph that has the vertices in the mask ``attends``."""
    vertices = np.flatnonzero(attends)
    edges = np.flatnonzero(attends[graph.u] & attends[graph.v])
    part = graph if attends.all() else subgraph(graph, edges, vertices, keep_labels=True)
    return Attendance(vertices, edges, without_future(part).replace(name=_NAME_OF_A_POOL))


class Schedule:
    """The first ``runs`` runs of a graph's ``history``, whose results last ``expiry`` runs."""

    def __init__(self, graph: Graph, history: History, runs: int, expiry: int | None) -> None:
        self._vertex_count = graph.n
        self._period = expiry or runs

        self.attendances: list[Attendance] = []
        """By run. Runs in a row that have the same vertices share one."""
        self.takes_part = np.zeros(graph.n, bool)
        """By vertex, whether it attends any of these runs."""
        attended_last = None
        for run in range(runs):
            attends = history.attends(run)
            self.takes_part |= attends
            if attended_last is not None and np.array_equal(attends, attended_last):
                self.attendances.append(self.attendances[-1])
            else:
                self.attendances.append(attendance_of(graph, attends))
            attended_last = attends

    def worlds(self, truth: FailureModel, stream: int, trial: int) -> Iterator[RunWorld]:
        """Yield what exists in each run of a trial. A run takes time in proportion to its size."""
        has_left = np.zeros(self._vertex_count, bool)
        for run, attendance in enumerate(self.attendances):
            vertices, edges, graph = attendance
            run_stream = _stream_of_run(stream, run)
            chances = truth.chances_in(run_stream, trial)
            starts_period = run % self._period == 0
            if starts_period:
                period_stream = run_stream
                period_chances = chances
            p_vertex = chances.p_vertex[vertices]
            p_edge = period_chances.p_edge[edges]

            vertex_coins = make_coins(vertices, p_vertex)
            (comes_up,) = tossed(vertex_coins, run_stream, range(trial, trial + 1))
            has_come = ~has_left[vertices]
            stays = has_come & comes_up
            has_left[vertices] = ~stays

            works = tossed_edges(make_coins(edges, p_edge), period_stream, trial)
            exists = works & stays[graph.u] & stays[graph.v]
            yield RunWorld(
                run, attendance, starts_period, has_come, stays, exists, p_vertex, p_edge
            )


@functools.lru_cache(_STREAMS_KEPT)
def _stream_of_run(stream: int, run: int) -> int:
    return stream_of(stream, f"match run {run}") if run else stream

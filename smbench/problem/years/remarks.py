"""The notes and warnings that tell a user how a graph's history fits the match runs."""

import difflib
from collections.abc import Iterator

import numpy as np

from smbench.base.errors import plural
from smbench.base.settings import MAX_RUNS
from smbench.model.columns import column_key
from smbench.model.graph import Graph, unread_columns_of
from smbench.model.history import NEVER, History, has_times, history_of, with_history_read
from smbench.model.history_columns import ARRIVAL, AWAY, DEPARTURE, TIMES, columns_called

_LEAST_LIKENESS = 0.8  # of two names, by difflib; 'arival' and 'arrival' have 0.92


def prepared_for_runs(graph: Graph, runs: int) -> Graph:
    """Return a graph as ``--runs`` takes it, with notes. A faulty history raises `InputError`."""
    graph = with_history_read(graph)
    history = history_of(graph)
    notes = list(graph.notes)
    if has_times(graph):
        notes += _notes_on_arrivals(graph, history, runs)
    elif runs > 1:
        notes.append("it has no times of arrival, so everyone is there from the first match run")

    if history.will_fail is not None:
        notes.append("its list of the tests that fail is the truth; algorithms only believe p_e")
    return graph.replace(notes=notes, warnings=[*graph.warnings, *_doubts_of_names(graph)])


def with_doubt_of_default_pv(graph: Graph) -> Graph:
    """Return the graph with a warning, if the default p_v adds departures to its own."""
    if graph.has_p_vertex or (history_of(graph).departure == NEVER).all():
        return graph
    warning = (
        f"beside its own departures, {1 - graph.p_vertex[0]:.0%} leave in each match run, by the "
        "default p_v; give --pv 1 if it lists them all, or else the chance of staying"
    )
    return graph.replace(warnings=[*graph.warnings, warning])


def _notes_on_arrivals(graph: Graph, history: History, runs: int) -> Iterator[str]:
    """Yield notes on blank arrivals, and if the arrivals end before the last run or after it."""
    for column in columns_called(graph.vertex_data, ARRIVAL):
        blank_count = sum(not str(cell).strip() for cell in graph.vertex_data[column])
        if blank_count:
            yield f"took {plural(blank_count, 'blank arrival')} for the first match run"

    late_count = int(np.count_nonzero(history.arrival >= runs))
    last_arrival = int(history.arrival.max())
    if late_count:
        advice = f"--runs {last_arrival + 1} would take in all"
        if last_arrival >= MAX_RUNS:
            advice = f"times count match runs from 0, and the last is {last_arrival}"
        yield f"left out {plural(late_count, 'arrival')} after the last match run; {advice}"
    elif last_arrival < runs - 1:
        yield f"nobody arrives after match run {last_arrival}, counting from 0"


def _doubts_of_names(graph: Graph) -> Iterator[str]:
    """Yield a warning for each unread column whose name is nearly that of a missing time."""
    missing = [name for name in TIMES if not columns_called(graph.vertex_data, name)]
    for column in unread_columns_of(graph):
        key = column_key(column)
        is_like_a_time = any(name in key for name in (ARRIVAL, DEPARTURE)) or key.endswith(AWAY)
        is_misspelt = difflib.get_close_matches(key, missing, cutoff=_LEAST_LIKENESS)
        if missing and (is_like_a_time or is_misspelt):
            yield (
                f"the column {column!r} was not read; if it holds times, name it "
                f"{' or '.join(map(repr, missing))}, and else add it to :ignore="
            )

"""The notes that tell a user how a graph's history fits the number of match runs."""

import numpy as np

from smbench.base.errors import plural
from smbench.model.graph import Graph
from smbench.model.history import History, has_times, history_of, with_history_read


def prepared_for_runs(graph: Graph, runs: int) -> Graph:
    """Return a graph as ``--runs`` takes it, with notes. A faulty history raises `InputError`."""
    graph = with_history_read(graph)
    history = history_of(graph)
    notes = list(graph.notes)
    if has_times(graph):
        notes += _notes_on_arrivals(history, runs)
    elif runs > 1:
        notes.append("it has no times of arrival, so everyone is there from the first match run")

    if history.will_fail is not None:
        notes.append("its list of the tests that fail is the truth; algorithms only believe p_e")
    return graph.replace(notes=notes)


def _notes_on_arrivals(history: History, runs: int) -> list[str]:
    """Return a note if the history goes on after the last run, or if its arrivals end before."""
    late_count = int(np.count_nonzero(history.arrival >= runs))
    last_arrival = int(history.arrival.max())
    if late_count:
        return [
            f"left out {plural(late_count, 'arrival')} after the last match run; "
            f"--runs {last_arrival + 1} would take in all"
        ]
    if last_arrival < runs - 1:
        return [f"nobody arrives after match run {last_arrival}, counting from 0"]
    return []

"""The line in which `smbench inspect` describes a graph's history, or names its fault."""

import numpy as np

from smbench.base.errors import InputError, plural
from smbench.model.graph import Graph
from smbench.model.history import NEVER, History, has_times, history_of
from smbench.model.terms import terms_of


def history_summary(graph: Graph) -> str | None:
    """Return what ``--runs`` would take from a graph, or ``None`` if it has no history."""
    try:
        history = history_of(graph)
    except InputError as error:
        return f"--runs cannot use it: {error}"

    parts = _of_times(history) if has_times(graph) else []
    if history.will_fail is not None:
        edges = plural(graph.m, terms_of(graph).edge)
        parts.append(f"{int(history.will_fail.sum()):,} of {edges} known to fail")
    return "; ".join(parts) or None


def _of_times(history: History) -> list[str]:
    is_ever_there = history.arrival < history.departure
    arrivals = history.arrival[is_ever_there]
    parts = []
    if len(arrivals):
        first = int(arrivals.min())
        last = int(arrivals.max())
        runs = f"run {first:,}" if first == last else f"runs {first:,} to {last:,}"
        departures = int(np.count_nonzero(history.departure[is_ever_there] < NEVER))
        parts.append(f"{plural(len(arrivals), 'arrival')} in {runs}")
        parts.append(plural(departures, "departure"))
    if history.away:
        sometimes_away = np.unique(np.concatenate(list(history.away.values())))
        parts.append(f"{len(sometimes_away):,} away at times")
    if not is_ever_there.all():
        parts.append(f"{int(np.count_nonzero(~is_ever_there)):,} in no run")
    return parts

"""The columns of a graph that go into its nameless copy, in a form that holds no word.

A copy has only the columns without which `verify` could not make its rows' problems:

============ ==================================================================================
needed by    what the copy has
============ ==================================================================================
a truth      for each cell, its rank among the column's texts
the rules    the numbers of the patients
the costs    the costs
``--runs``   the history: the times in whole match runs, and the list of the tests that fail
============ ==================================================================================

`own_graphs.py` writes the copy.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from smbench.model.columns import columns_named
from smbench.model.costs import vertex_costs
from smbench.model.graph import Graph
from smbench.model.groups import patients_of
from smbench.model.history import NEVER, history_of
from smbench.model.history_cells import text_of
from smbench.model.history_columns import (
    ARRIVAL,
    AWAY,
    DEPARTURE,
    TIMES,
    WILL_FAIL,
    columns_called,
)
from smbench.registry.kinds import Rules
from smbench.registry.specs import options_of
from smbench.study.provenance import came_with_smbench
from smbench.study.publishing.saved_specs import own_registry
from smbench.study.runs.rows import Row


def vertex_columns(
    graph: Graph, rows: list[Row], provenance: Mapping[str, Any]
) -> dict[str, list[str]]:
    """Return the columns of the vertices that some ``rows`` need. ``provenance`` is their run's."""
    columns = {}
    of_truths = _named_by_truths(graph, rows)
    for name in of_truths:
        columns[name] = _as_ranks(graph.column(name))

    for name in _named_by_rules(rows, provenance):
        if name in of_truths:
            columns[name] = _numbers_or_ranks(graph.column(name))
        else:
            columns[name] = _numbers_of_patients(graph, name)

    cost_names = {row.vertex_cost for row in rows if isinstance(row.vertex_cost, str)}
    for name in sorted(cost_names):
        columns[name] = list(map(repr, vertex_costs(graph, name).tolist()))

    if any(row.runs for row in rows):
        return _with_times(graph, columns)
    return columns


def edge_columns(graph: Graph, rows: list[Row]) -> dict[str, list[Any]]:
    """Return the columns of the edges that the rows' costs name, and any list of failing tests."""
    cost_names = {row.edge_cost for row in rows if isinstance(row.edge_cost, str)}
    headers = list(graph.edge_data)
    needed: set[str] = set()
    for name in cost_names:
        needed.update(headers[place] for place in columns_named(headers, name))
    columns = {header: graph.edge_data[header].tolist() for header in sorted(needed)}

    if any(row.runs for row in rows) and not columns_called(columns, WILL_FAIL):
        will_fail = history_of(graph).will_fail
        if will_fail is not None:
            columns[WILL_FAIL] = will_fail.astype(int).tolist()
    return columns


def _named_by_truths(graph: Graph, rows: list[Row]) -> list[str]:
    # Any option of a truth may be the name of a column, so the value of each is tried as one.
    values: set[str] = set()
    for row in rows:
        _, options = options_of(row.truth)
        values.update(options.values())
    return [name for name in sorted(values) if columns_named(list(graph.vertex_data), name)]


def _named_by_rules(rows: list[Row], provenance: Mapping[str, Any]) -> list[str]:
    """Return the columns that the rows' built-in rules read. `verify` runs no other rules."""
    names: set[str] = set()
    for spec in {row.rules for row in rows}:
        name, options = options_of(spec)
        if came_with_smbench(provenance, f"{Rules.kind} {name}"):
            rules = own_registry().find(Rules, name)
            if rules.columns:
                names.update(rules.columns(**rules.parse(options)))
    return sorted(names)


def _as_ranks(column: Iterable[str]) -> list[str]:
    """Return a column with each text replaced by its rank among the column's texts.

    Equal cells stay equal, and blank ones blank. The ranks have leading zeros, so they sort as the
    texts did. That matters because a truth numbers its groups in that order.
    """
    cells = [cell.strip() for cell in column]
    texts = sorted(set(cells) - {""})
    ranks = {text: f"{rank:09}" for rank, text in enumerate(texts)}
    return [ranks.get(cell, "") for cell in cells]


def _is_number(cell: str) -> bool:
    """Return whether a cell is a number or a percentage, as the rules read those."""
    try:
        return math.isfinite(float(cell.removesuffix("%")))
    except ValueError:
        return False


def _numbers_of_patients(graph: Graph, name: str) -> list[str]:
    """Return a column with only the patients' numbers. They stay as typed, so no bit changes."""
    cells = list(map(text_of, graph.column(name)))
    numbers = [""] * graph.n
    for patient in patients_of(graph).tolist():
        if _is_number(cells[patient]):
            numbers[patient] = cells[patient]
    return numbers


def _numbers_or_ranks(column: Iterable[str]) -> list[str]:
    """Return a column for both rules and a truth. A word becomes its rank, after a letter."""
    cells = list(map(text_of, column))
    mixed = []
    for cell, rank in zip(cells, _as_ranks(cells), strict=True):
        is_word = cell and not _is_number(cell)
        mixed.append(f"x{rank}" if is_word else cell)  # so that it still sorts after the numbers
    return mixed


def _with_times(graph: Graph, columns: dict[str, list[str]]) -> dict[str, list[str]]:
    """Return some columns together with those of the graph's times, each of which is there once."""
    named_times = columns_called(columns, *TIMES)
    result = {name: cells for name, cells in columns.items() if name not in named_times}
    for name, cells in _times_in_whole_runs(graph).items():
        if columns_called(named_times, name):
            # A truth, the rules or the costs read it too, so it must not be rounded.
            result[name] = list(map(text_of, graph.column(name)))
        elif any(cells):
            result[name] = cells
    return result


def _times_in_whole_runs(graph: Graph) -> dict[str, list[str]]:
    """Return the columns of the times, without the fractions that could tell a day."""
    history = history_of(graph)
    runs_away: list[list[str]] = [[] for _ in range(graph.n)]
    for run, vertices in history.away.items():
        for vertex in vertices.tolist():
            runs_away[vertex].append(str(run))
    return {
        ARRIVAL: [str(run) if run else "" for run in history.arrival.tolist()],
        DEPARTURE: ["" if run == NEVER else str(run) for run in history.departure.tolist()],
        AWAY: [" ".join(runs) for runs in runs_away],
    }

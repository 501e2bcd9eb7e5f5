"""What a graph's notes and warnings say of its history, without ``--runs`` and with it.

Without it, a history's columns are unread like any others, and one more note says what would read
them. With it, all those remarks go, and the notes that doubt the history become warnings.
"""

from collections.abc import Iterator

from smbench.model.graph import Graph, tables_of
from smbench.model.history_columns import TIMES, UNDER_RUNS, WILL_FAIL, columns_called
from smbench.model.source_tables import SourceTable
from smbench.model.used_columns import (
    UNUSED_EDGE_ATTRIBUTES,
    UNUSED_EDGE_COLUMNS,
    UNUSED_VERTEX_COLUMNS,
    is_of_edges,
    is_of_vertices,
    with_edge_column_read,
    with_vertex_column_read,
    without_column_in_note,
)

_TIMES_UNUSED = "its times count only under --runs; without that, everyone is in the pool at once"
_FAILURES_UNUSED = "the tests that will fail count only under --runs"


def with_history_noted(graph: Graph) -> Graph:
    """Return a graph that was just read or made, with notes on any history that it has."""
    ignored = ignored_columns(graph)
    notes = list(graph.notes)
    if any(name not in ignored for name in columns_called(graph.vertex_data, *TIMES)):
        notes.append(_TIMES_UNUSED)
    if any(name not in ignored for name in columns_called(graph.edge_data, WILL_FAIL)):
        notes.append(_FAILURES_UNUSED)
    return graph.replace(notes=dict.fromkeys(notes)) if len(notes) > len(graph.notes) else graph


def ignored_columns(graph: Graph) -> list[str]:
    """Return the columns that would be a part of the history, had ``:ignore=`` not named them."""
    ignored = []
    for table in tables_of(graph):
        declared = [column.name for column in table.columns if column.is_ignored_by_user]
        ignored += columns_called(declared, *_names_that_count_in(table))
    return ignored


def _names_that_count_in(table: SourceTable) -> tuple[str, ...]:
    if is_of_vertices(table):
        return TIMES
    return (WILL_FAIL,) if is_of_edges(table) else ()


def with_remarks_for_runs(graph: Graph) -> Graph:
    """Return the graph with the notes and warnings that hold if its history is used."""
    ignored = ignored_columns(graph)
    for column in columns_called(graph.vertex_data, *TIMES):
        graph = with_vertex_column_read(graph, column)
        graph = without_column_in_note(graph, UNUSED_VERTEX_COLUMNS, column)
    for column in columns_called(graph.edge_data, WILL_FAIL):
        graph = with_edge_column_read(graph, column)
        graph = without_column_in_note(graph, UNUSED_EDGE_COLUMNS, column)
        graph = without_column_in_note(graph, UNUSED_EDGE_ATTRIBUTES, column)
        graph = _without_advice_to_weigh_by(graph, column)

    warnings = [*graph.warnings, *_doubts_of_misplaced_columns(graph)]
    # `match` advises to ignore these columns, so the user may not mean that for the runs too.
    for name in ignored:
        warnings.append(f"the column {name!r} is no part of the history, as :ignore= names it")

    notes = []
    for note in graph.notes:
        if note.startswith(UNDER_RUNS):
            warnings.append(note.removeprefix(UNDER_RUNS))
        elif note not in (_TIMES_UNUSED, _FAILURES_UNUSED):
            notes.append(note)
    return graph.replace(notes=notes, warnings=dict.fromkeys(warnings))


def _without_advice_to_weigh_by(graph: Graph, column: str) -> Graph:
    """Drop the warning that an attribute of the edges may hold the weights."""
    advice = f"add :weight={column} if"
    return graph.replace(warnings=[text for text in graph.warnings if advice not in text])


def _doubts_of_misplaced_columns(graph: Graph) -> Iterator[str]:
    """Yield a warning for each column of a history that is in the wrong table, and so is unread."""
    for name in columns_called(graph.vertex_data, WILL_FAIL):
        yield f"the column {name!r} of the vertices was not read; it belongs to the arcs or edges"

    for table in tables_of(graph):
        if is_of_vertices(table):
            continue
        unread = [column.name for column in table.columns if not column.is_ignored_by_user]
        for name in columns_called(unread, *TIMES):
            yield (
                f"the column {name!r} of {table.file} was not read; "
                "times belong in the table of people, which :vertices= names"
            )
        for name in columns_called(unread, WILL_FAIL):
            yield (
                f"the column {name!r} of {table.file} was not read; "
                "it belongs in the table of arcs or edges"
            )

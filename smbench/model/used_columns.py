"""Marking a column as read after its reader has left it out.

A reader remarks on each column that it does not understand, and `match` shows the cells of such
columns. An option may later name one of them as the priorities or the costs, or read it as a
history. `derived.py`, `costs.py` and `history_notes.py` then call these functions, so that it is no
longer reported as unused.
"""

import re

from smbench.model.columns import columns_named
from smbench.model.graph import Graph, tables_of, unread_columns_of, with_file_details
from smbench.model.source_tables import SourceTable

# The starts of the notes that list unused columns.
UNUSED_EDGE_ATTRIBUTES = "left out the edge attributes "
UNUSED_EDGE_COLUMNS = "left out the columns "
UNUSED_VERTEX_COLUMNS = "the vertex columns "


def is_of_vertices(table: SourceTable) -> bool:
    """Return whether a table has a row for each vertex."""
    # A table with one end and with donors has a row for each donor.
    return len(table.ends) == 1 and table.donors is None


def is_of_edges(table: SourceTable) -> bool:
    """Return whether a table has a row for each edge or arc."""
    return len(table.ends) == 2


def with_vertex_column_read(graph: Graph, name: str) -> Graph:
    """Return the same graph, in which a column of `vertex_data` counts as read.

    ``name`` is what the user calls that column, which may differ in case and punctuation.
    """
    columns = list(graph.vertex_data)
    read = columns[columns_named(columns, name)[0]]
    unread = {column: file for column, file in unread_columns_of(graph).items() if column != read}
    graph = with_file_details(graph, unread_columns=unread)

    vertex_tables = list(filter(is_of_vertices, tables_of(graph)))
    return _without_unused_column(graph, vertex_tables, read)


def with_edge_column_read(graph: Graph, column: str) -> Graph:
    """Return the same graph, in which this column of `edge_data` counts as read."""
    edge_tables = list(filter(is_of_edges, tables_of(graph)))
    return _without_unused_column(graph, edge_tables, column)


def _without_unused_column(graph: Graph, tables: list[SourceTable], column: str) -> Graph:
    """Take a column out of the unused ones of some of the graph's tables, with its warnings."""
    obsolete_warnings: set[str] = set()
    for table in tables:
        obsolete_warnings.update(
            warning.text for warning in table.warnings if warning.column == column
        )
    warnings = [text for text in graph.warnings if text not in obsolete_warnings]

    new_tables = tuple(
        table.without_column(column) if table in tables else table for table in tables_of(graph)
    )
    return with_file_details(graph.replace(warnings=warnings), tables=new_tables)


def without_column_in_note(graph: Graph, opening: str, column: str) -> Graph:
    """Take a column out of the note that starts with ``opening`` and lists the unused columns.

    Any advice on that column goes too. If it is the only one listed, the whole note goes.
    """
    name = re.escape(repr(column))
    # This matches advice that names the column, from its semicolon to the end of the note. It also
    # matches the name in a list of several, with the comma after it or before it.
    mention = f"; [^;]*{name}.*|{name}, |, {name}"
    notes = []
    for note in graph.notes:
        if note.startswith(opening):
            note = re.sub(mention, "", note)
        # The name is still there only if it had no comma beside it.
        lists_only_this = note.startswith(opening + repr(column))
        if not lists_only_this:
            notes.append(note)
    return graph.replace(notes=notes)

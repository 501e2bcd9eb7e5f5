"""Columns that a reader left out, and that turn out to be used after all: for priorities, or for costs."""

from smbench.model.columns import columns_named
from smbench.model.graph import Graph, tables_of, unread_columns_of, with_file_details
from smbench.model.source_tables import SourceTable


def with_vertex_column_read(graph: Graph, name: str) -> Graph:
    """Return the same graph, in which the column of `vertex_data` that a user calls ``name`` counts as read."""
    columns = list(graph.vertex_data)
    read = columns[columns_named(columns, name)[0]]
    unread = {column: file for column, file in unread_columns_of(graph).items() if column != read}
    of_vertices = [
        table for table in tables_of(graph) if len(table.ends) == 1 and table.donors is None
    ]
    return _without_column(with_file_details(graph, unread_columns=unread), of_vertices, read)


def with_edge_column_read(graph: Graph, column: str) -> Graph:
    """Return the same graph, in which this column of `edge_data` counts as read."""
    of_edges = [table for table in tables_of(graph) if len(table.ends) == 2]
    return _without_column(graph, of_edges, column)


def _without_column(graph: Graph, tables: list[SourceTable], column: str) -> Graph:
    """Take the column out of the unused ones of these tables, and the reader's warnings of it out of the graph."""
    settled = {
        warning.text for table in tables for warning in table.warnings if warning.column == column
    }
    warnings = tuple(text for text in graph.warnings if text not in settled)
    remaining = tuple(
        table.without_column(column) if table in tables else table for table in tables_of(graph)
    )
    return with_file_details(graph.replace(warnings=warnings), tables=remaining)

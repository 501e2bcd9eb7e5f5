"""Marking a column as read after its reader has left it out.

A reader remarks on each column that it does not understand, and `match` shows the cells of such
columns. An option may later name one of them as the priorities or the costs. `derived.py` and
`costs.py` then call these functions, so that it is no longer reported as unused.
"""

from smbench.model.columns import columns_named
from smbench.model.graph import Graph, tables_of, unread_columns_of, with_file_details
from smbench.model.source_tables import SourceTable


def with_vertex_column_read(graph: Graph, name: str) -> Graph:
    """Return the same graph, in which a column of `vertex_data` counts as read.

    ``name`` is what the user calls that column, which may differ in case and punctuation.
    """
    columns = list(graph.vertex_data)
    read = columns[columns_named(columns, name)[0]]
    unread = {column: file for column, file in unread_columns_of(graph).items() if column != read}
    graph = with_file_details(graph, unread_columns=unread)

    # A table with one end and with donors has a row for each donor, and not for each vertex.
    vertex_tables = [
        table for table in tables_of(graph) if len(table.ends) == 1 and table.donors is None
    ]
    return _without_unused_column(graph, vertex_tables, read)


def with_edge_column_read(graph: Graph, column: str) -> Graph:
    """Return the same graph, in which this column of `edge_data` counts as read."""
    edge_tables = [table for table in tables_of(graph) if len(table.ends) == 2]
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

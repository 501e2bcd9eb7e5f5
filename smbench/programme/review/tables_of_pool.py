"""Making a `ReviewedTable` of each table that the pool was read from, for `unused_cells.py`.

A pool may have up to three. A row of its arcs or edges is about two vertices, a row of its pairs
about a vertex and a donor, and a row of its people about one vertex. A transplant's *own* rows are
those about its arc or its people, and are found by those names.
"""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

from smbench.files.table import name_to_ignore
from smbench.model.graph import Graph, tables_of, unread_columns_of
from smbench.model.offers import Offer, Offers
from smbench.model.source_tables import SourceTable, UnusedColumn
from smbench.programme.results.people import plain
from smbench.programme.review.column_shape import ColumnShape
from smbench.programme.review.tables import Column, Names, OwnRows, ReviewedTable, shown_cells


def tables_of_pool(transplants: Mapping[Offer, Names], offers: Offers) -> list[ReviewedTable]:
    """Return the tables that the pool was read from, with the own rows of these transplants."""
    tables = []
    for source in (*tables_of(offers.graph), *_tables_of_unread_columns(offers.graph)):
        columns = []
        for unused in source.columns:
            cells = shown_cells(unused)
            columns.append(Column(unused, cells, ColumnShape(cells)))
        people_by_row = _people_by_row(source)
        own_rows = _own_rows(source, people_by_row, transplants, are_arcs=offers.from_arcs)
        tables.append(ReviewedTable(source, None, columns, people_by_row, own_rows))
    return tables


def _tables_of_unread_columns(graph: Graph) -> Iterator[SourceTable]:
    """Yield a table with a row for each vertex, for each unread column that is in no table.

    A reader may name columns of the vertices that it did not understand, and hand over no table.
    """
    covered = {column.name for table in tables_of(graph) for column in table.columns}
    for name, file in unread_columns_of(graph).items():
        if name in covered:
            continue
        column = UnusedColumn(
            name=name,
            option=name_to_ignore(name),
            is_ignored=False,
            cells=partial(list, graph.vertex_data[name]),
        )
        yield SourceTable(
            file,
            sheet=None,
            lines=None,
            columns=(column,),
            labels=graph.labels,
            ends=(np.arange(graph.n),),
        )


def _people_by_row(source: SourceTable) -> list[tuple[str, ...]]:
    """Return for each row its one or two vertices, and then its donor.

    Whoever is missing is an empty text. If the reader did not say whom the rows are about, each is
    an empty tuple.
    """
    if not source.ends:
        row_count = 0 if source.lines is None else len(source.lines)
        return [()] * row_count

    names = [plain(str(label).strip()) for label in source.labels]
    names.append("")  # for the index -1, by which a row is about no vertex
    names_by_end = [[names[vertex] for vertex in end.tolist()] for end in source.ends]
    if source.donors:
        donors = [plain(donor.strip()) for donor in source.donors]
    else:
        donors = [""] * len(names_by_end[0])
    return list(zip(*names_by_end, donors, strict=True))


def _own_rows(
    source: SourceTable,
    people_by_row: list[tuple[str, ...]],
    transplants: Mapping[Offer, Names],
    *,
    are_arcs: bool,
) -> OwnRows:
    """Return each transplant's rows in one table. ``are_arcs`` is false if it has whole edges."""
    rows_by_vertices: dict[tuple[str, ...], list[int]] = {}
    for row, names in enumerate(people_by_row):
        rows_by_vertices.setdefault(names[:-1], []).append(row)  # the last name is the donor's

    def rows_about(*vertices: str, donor: str | None = None) -> list[int]:
        """Return the rows of just these vertices, without those that name another ``donor``."""
        rows = rows_by_vertices.get(vertices, [])
        return [row for row in rows if donor is None or people_by_row[row][-1] in ("", donor)]

    link_word = "arc" if are_arcs else "edge"
    giver_word = "donor" if source.donors else "donor's pair"
    patient_word = "patient's donor" if source.donors else "patient"

    own_rows: OwnRows = {}
    for offer, (giver, patient, donor) in transplants.items():
        # By row, the word that says what it is about.
        words = dict.fromkeys(rows_about(giver, patient, donor=donor), link_word)
        if not are_arcs:  # an edge may be listed either way round
            words |= dict.fromkeys(rows_about(patient, giver), link_word)
        words |= dict.fromkeys(rows_about(giver, donor=donor), giver_word)
        words |= dict.fromkeys(rows_about(patient), patient_word)
        own_rows[offer] = words
    return own_rows

"""The format ``csv``: an *edge list*, which is a table with a row for each edge or arc.

Such tables come out of spreadsheets and scripts in many shapes. The rule is that every line and
column is either understood or named in a note or a warning. `read_edge_list` goes in five steps:

1. Hand a matrix on to `matrix.py`.
2. Read the table, and what the file declares about itself (`declarations.py`).
3. Decide what the columns mean (`columns.py`), and which rows count (`flags.py`).
4. Turn the rows into a `Listing`, with one set of vertices or two (`sides.py`).
5. Add the tables that options name: the pairs (`linking.py`) and the vertices (`vertex_table.py`).
"""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np

import smbench
from smbench_plugins.formats import declarations, flags, matrix, matrix_frame, names
from smbench_plugins.formats.chances import probabilities, split_fail
from smbench_plugins.formats.columns import (
    ColumnOptions,
    Columns,
    choose_columns,
    is_header,
    with_donor,
)
from smbench_plugins.formats.declarations import Declarations
from smbench_plugins.formats.forbidden import Forbidden, cells_of, without_forbidden
from smbench_plugins.formats.history import failure_columns
from smbench_plugins.formats.ids import doubt_syntax
from smbench_plugins.formats.linking import linked
from smbench_plugins.formats.listing import Listing
from smbench_plugins.formats.matrix_roles import Role
from smbench_plugins.formats.matrix_values import Cross
from smbench_plugins.formats.options import (
    DECIMAL_MARKS,
    Column,
    Decimal,
    Ids,
    hand_on,
    refuse_unless_pool,
    refuse_unused,
)
from smbench_plugins.formats.registry_table import registry_listing
from smbench_plugins.formats.side_table import SideTables
from smbench_plugins.formats.sides import with_sides
from smbench_plugins.formats.unused_columns import account_for
from smbench_plugins.formats.vertex_table import with_vertices


def read_edge_list(
    file: smbench.InputFile,
    *,
    source: str | None = None,
    target: str | None = None,
    weight: Column = None,
    p: Column = None,
    fail: str | None = None,
    donor: Column = None,
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: Decimal = None,
    sheet: str | None = None,
    directed: bool | None = None,
    bipartite: bool | None = None,
    vertices: Path | None = None,
    pairs: Path | None = None,
    comments: bool | None = None,
    counts: bool | None = None,
    keep: str | None = None,
    drop: str | None = None,
    ignore: str | None = None,
    altruists: str | None = None,
    forbidden: Forbidden = None,
    zeros: Literal["drop", "keep"] | None = None,
    ids: Ids = None,
    rows: Role = None,
    cells: matrix.Cells = None,
    totals: matrix.Totals = None,
    x: Cross = None,
) -> smbench.Graph:
    """An edge list as CSV, TSV, spaced text or xlsx, with a header or none. A matrix is handed on to `matrix`.

    `source`, `target`, `weight`, `p`, `fail` and `donor` take a column's name or its number from 1; `weight=unit` and
    `p=none` use none. `keep` and `drop` take `COLUMN=VALUE`. `vertices` names a table of all vertices, with their
    probabilities if it has a column for them. `pairs` names a table of each donor's patient, for arcs between donors
    and patients with ids of their own. `rows`, `cells`, `totals` and `x` are for a matrix. `ignore` names
    harmless columns of any of the tables, `altruists` is `COLUMN=VALUE` in `vertices`, and `forbidden` a weight that is
    no edge.
    """  # noqa: E501
    # This must come first, while the arguments are the only local variables.
    all_options = {name: value for name, value in locals().items() if name != "file"}
    matrix_options = {"rows": rows, "cells": cells, "totals": totals, "x": x}
    column_options = ColumnOptions(source, target, weight, p, fail, donor)
    declared = declarations.in_comments(file)

    # 1. Unless an option or KONECT's comment says that this is an edge list, it may be a matrix.
    if header is None and not (source or target or declared.konect):
        top = matrix_frame.peek_rows(file, delimiter, sheet)
        if any(matrix_options.values()) or _seems_a_matrix(top, column_options, vertices):
            reason = "this is a matrix; if it is not, name its :source="
            return hand_on(matrix.read_matrix, file, reason, **all_options)
        header = True if _has_numbered_header(top) else None
    refuse_unused("it is for a matrix, and this is read as an edge list", **matrix_options)

    # 2. The table.
    if header or declared.konect:
        # Only counts=true is refused, as counts=false agrees with this.
        refuse_unused("the first line is a header or a comment", counts=counts or None)
        counts = False
    read = partial(
        smbench.read_table,
        file,
        partial(is_header, named=[name for name in (source, target) if name]),
        header=header,
        comments=comments,
        delimiter=delimiter,
        sheet=sheet,
    )
    table, declared = declarations.table_below_counts(file, read, declared, counts)

    # 3. Its columns and rows.
    column_options = _with_konect_columns(table, column_options, declared)
    edge_fail, vertex_fails = split_fail(fail, table.header or [])
    if vertex_fails and not vertices:  # there is no other table, so this one must have the column
        edge_fail = vertex_fails.pop()
    column_options = column_options._replace(fail=edge_fail)
    columns = choose_columns(table, column_options, sure=header is not None)

    are_arcs = _are_arcs(table, columns, declared, directed, has_pairs=bool(pairs))
    if are_arcs and not pairs:
        columns = with_donor(table, columns, donor)
    elif donor != "none":
        refuse_unused("the rows are not arcs between pairs", donor=donor)

    # An ignored column may still hold costs, so the numbers are taken before any is ignored.
    other_numbers = table.other_numbers(DECIMAL_MARKS[decimal]) | failure_columns(table)
    side_tables = SideTables(file, decimal, comments, ignore)
    side_tables.ignore_in(table, is_main=True)
    is_edge = flags.rows_that_count(table, keep, drop)
    edge_rows = table if is_edge.all() else table.select(is_edge)
    account_for(edge_rows, columns, keep_all=keep == "all")

    # 4. The edges. A row that is no edge still names two vertices, but needs no numbers.
    listing = _ends_of_rows(table, columns, are_arcs=are_arcs).only(is_edge)
    listing = _with_numbers(listing, edge_rows, columns, decimal)
    edge_data = {name: values[is_edge] for name, values in other_numbers.items()}
    # `only` noted the kept rows of the whole table. Of `edge_rows` all are kept, hence rows=None.
    listing = replace(listing, edge_data=edge_data, table=edge_rows, rows=None)
    listing = listing.with_ids(ids)
    if pairs or listing.donors:
        refuse_unless_pool("the rows are arcs between pairs", directed, bipartite)
    else:
        listing = with_sides(file, listing, columns, declared, bipartite)
    listing = without_forbidden(listing, forbidden, cells_of(table, [columns.weight]))
    listing = flags.without_zeros(listing, zeros)

    # 5. The other tables.
    if pairs:
        listing = linked(listing, side_tables, pairs)
    elif columns.end_names is names.DONOR_ENDS and are_arcs:
        _doubt_missing_pairs(listing)
    listing = with_vertices(
        listing, side_tables, vertices, fail, altruists, fail_is_needed=bool(vertex_fails)
    )
    side_tables.check_ignored()
    return listing.graph(file)


def _seems_a_matrix(top: list[list[str]], options: ColumnOptions, vertices: Path | None) -> bool:
    """Return whether the first rows look like a matrix, and no option speaks for an edge list."""
    # A table of up to three columns whose top left cell is filled is very like an edge list. Then
    # any weight= or p= makes it one, even weight=unit, which a matrix would accept too.
    is_narrow = top and len(top[0]) <= 3 and top[0][0]
    neutral_values = [None] if is_narrow else [None, "unit", "none"]
    if options.weight not in neutral_values or options.p not in neutral_values:
        return False
    if options.fail and not vertices:
        return False
    return matrix_frame.is_matrix(top)


def _has_numbered_header(rows: list[list[str]]) -> bool:
    """Return whether the first row is pandas' ``0,1,2``, above vertices that are no numbers.

    Above vertices that are numbers, it is taken for an edge. That gets a warning if its weight, 2,
    is the only one without decimals.
    """
    if len(rows) < 2 or rows[0] not in (["0", "1"], ["0", "1", "2"]):
        return False
    ends = [cell for row in rows[1:] for cell in row[:2]]
    if not any(map(names.NUMBER.fullmatch, ends)):
        return True

    if len(rows[0]) == 3 and all("." in row[-1] for row in rows[1:]):
        smbench.warn(
            "took 0,1,2 for an edge; "
            "add :header=true if it numbers the columns, or :header=false if not"
        )
    return False


def _with_konect_columns(
    table: smbench.Table, options: ColumnOptions, declared: Declarations
) -> ColumnOptions:
    """Name the columns of a KONECT file that has a fourth, which is a time and needs no warning."""
    if not declared.konect or table.width <= 3 or options.source or options.target:
        return options
    table.use(3)
    return options._replace(source="1", target="2", weight=options.weight or "3")


def _are_arcs(
    table: smbench.Table,
    columns: Columns,
    declared: Declarations,
    option: bool | None,
    *,
    has_pairs: bool,
) -> bool:
    """Return whether the rows are arcs. ``option`` is the user's ``directed=``."""
    by_column = declarations.direction_in_a_column(table, settled=option is not None)
    if has_pairs:
        return True
    if option is not None:
        return option

    by_file = declared.directed if by_column is None else by_column
    if by_file:
        smbench.note("the file says that its rows are arcs; for plain edges, add :directed=false")
    if by_file is not None:
        return by_file

    if columns.end_names is names.DONOR_ENDS:
        smbench.note("donor and recipient columns mean arcs; for plain edges, add :directed=false")
        return True
    return False


def _ends_of_rows(table: smbench.Table, columns: Columns, *, are_arcs: bool) -> Listing:
    """Return a listing with the two ends of every row, and no weights or chances yet."""
    if not len(table):
        smbench.note("there is a header but no edge")
    if columns.donor is None:
        labels, (u, v) = _labels_of_ends(table, columns, are_arcs=are_arcs)
        listing = Listing(labels, u, v, place=table.place)
    else:
        listing = registry_listing(table, columns.source, columns.target, columns.donor)
    _refuse_line_breaks(listing)
    doubt_syntax(listing.labels)

    giver = columns.source if columns.donor is None else columns.donor
    headers = (table.header[giver], table.header[columns.target]) if table.header else None
    return replace(listing, directed=are_arcs, headers=headers)


def _labels_of_ends(
    table: smbench.Table, columns: Columns, *, are_arcs: bool
) -> tuple[list[str], list[Any]]:
    """Return what `Table.labels` does, with more advice if a blank source may be an altruist."""
    try:
        return table.labels(columns.source, columns.target)
    except smbench.InputError as error:
        if not are_arcs or not table.left_out:
            raise
        sources, _ = table.distinct(columns.source)
        targets, _ = table.distinct(columns.target)
        if "" not in sources or "" in targets:
            raise
        advice = "if that is an altruist, name the donors' column with :donor="
        raise smbench.InputError(f"{error}; {advice}") from None


def _refuse_line_breaks(listing: Listing) -> None:
    if "\n" not in "".join(listing.labels):
        return
    vertex = next(index for index, label in enumerate(listing.labels) if "\n" in label)
    first_row = int(np.argmax((listing.u == vertex) | (listing.v == vertex)))
    raise smbench.InputError(
        f"{listing.place(first_row)}: a vertex's name runs over several lines; "
        "is a quotation mark astray?"
    )


def _with_numbers(
    listing: Listing, table: smbench.Table, columns: Columns, decimal: str | None
) -> Listing:
    """Add the weights and the chances. The table has a row for each of the listing's edges."""
    weights = None
    if columns.weight is not None:
        weights = table.numbers(columns.weight, "weight", decimal=DECIMAL_MARKS[decimal])

    chances = None
    if columns.p is not None:
        chances = probabilities(table, columns.p, decimal)
    if columns.fail is not None:
        chances = 1 - probabilities(table, columns.fail, decimal)
    return replace(listing, weight=weights, p_edge=chances)


def _doubt_missing_pairs(listing: Listing) -> None:
    """Warn if no vertex both gives and receives. Then donors probably have ids of their own."""
    if len(listing.u) <= 1:
        return
    arcs_out = np.bincount(listing.u, minlength=len(listing.labels))
    if not arcs_out[listing.v].any():
        smbench.warn(
            "no donor is also a patient; "
            "add :pairs=FILE, a table of who belongs to whom, or :directed=false"
        )

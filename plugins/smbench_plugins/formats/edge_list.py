"""Edge lists, out of spreadsheets and scripts. Every line and column is accounted for, or becomes a doubt."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np

import smbench
from smbench_plugins.formats import flags, matrix, matrix_frame, names, statements
from smbench_plugins.formats.chances import MARKS, probabilities, split_fail
from smbench_plugins.formats.columns import (
    Columns,
    Named,
    account_for,
    choose_columns,
    is_header,
    with_donor,
)
from smbench_plugins.formats.forbidden import Forbidden, cells_of, without_forbidden
from smbench_plugins.formats.ids import doubt_syntax
from smbench_plugins.formats.linking import linked
from smbench_plugins.formats.listing import Listing
from smbench_plugins.formats.matrix_roles import Role
from smbench_plugins.formats.options import Column, Decimal, Ids, hand_on, refuse_unused
from smbench_plugins.formats.registry_table import ends_with_donors
from smbench_plugins.formats.side_table import SideTables
from smbench_plugins.formats.statements import FirstLine, Stated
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
    x: matrix.Cross = None,
) -> smbench.Graph:
    """An edge list as CSV, TSV, spaced text or xlsx, with a header or none. A matrix is handed on to `matrix`.

    `source`, `target`, `weight`, `p`, `fail` and `donor` take a column's name or its number from 1; `weight=unit` and
    `p=none` use none. `keep` and `drop` take `COLUMN=VALUE`. `vertices` names a table of all vertices, with their
    probabilities if it has a column for them. `pairs` names a table of each donor's patient, for arcs between donors
    and patients with ids of their own. `rows`, `cells`, `totals` and `x` are for a matrix. `ignore` names
    harmless columns of any of the tables, `altruists` is `COLUMN=VALUE` in `vertices`, and `forbidden` a weight that is
    no edge.
    """
    options = {name: value for name, value in locals().items() if name != "file"}
    stated = statements.in_comments(file)
    layout: dict[str, Any] = {"delimiter": delimiter, "sheet": sheet}
    if header is None and not (source or target or stated.konect):
        top = matrix_frame.glimpse(file, **layout)
        no_column = [None] if top and len(top[0]) <= 3 and top[0][0] else [None, "unit", "none"]
        picks_a_column = weight not in no_column or p not in no_column or (fail and not vertices)
        if rows or cells or totals or x or (not picks_a_column and matrix_frame.is_matrix(top)):
            return hand_on(
                matrix.read_matrix,
                file,
                "this is a matrix; if it is not, name its :source=",
                **options,
            )
        header = _has_numbered_header(top) or None
    refuse_unused(
        "it is for a matrix, and this is read as an edge list",
        rows=rows,
        cells=cells,
        totals=totals,
        x=x,
    )
    if header or stated.konect:
        refuse_unused("the first line is a header or a comment", counts=counts or None)
        counts = False
    recognize = partial(is_header, named=[name for name in (source, target) if name])
    read = partial(smbench.read_table, file, recognize, header=header, comments=comments, **layout)
    table, stated = _below_counts(file, read, stated, counts)
    if stated.konect and table.width > 3 and not (source or target):  # the fourth column is a time
        source, target, weight = "1", "2", weight or "3"
        table.use(3)
    own_fail, others = split_fail(fail, table.header or [])
    own_fail = others.pop() if others and not vertices else own_fail
    columns = choose_columns(
        table, Named(source, target, weight, p, own_fail, donor), sure=header is not None
    )
    by_column = statements.in_a_column(table, settled=directed is not None)
    are_arcs = bool(pairs) or _is_directed(
        directed, stated.directed if by_column is None else by_column, columns
    )
    if pairs or not are_arcs:
        refuse_unused(
            "the rows are not arcs between pairs", donor=None if donor == "none" else donor
        )
    else:
        columns = with_donor(table, columns, donor)
    beside, numbers = (
        SideTables(file, decimal, comments, ignore),
        table.other_numbers(MARKS[decimal]),
    )
    beside.ignore_in(table, is_own=True)
    kept = flags.flagged_rows(table, keep, drop)
    counted = table if kept.all() else table.select(kept)
    account_for(counted, columns, keep_all=keep == "all")
    listing = replace(
        _listing(table, columns, kept, decimal, are_arcs=are_arcs), table=counted, rows=None
    )
    listing = replace(
        listing, edge_data={name: values[kept] for name, values in numbers.items()}
    ).with_ids(ids)
    if pairs or listing.donors:
        refuse_unused(
            "the rows are arcs between pairs",
            directed=None if directed else directed,
            bipartite=bipartite or None,
        )
    else:
        listing = _with_sides(file, listing, columns, stated, bipartite)
    listing = flags.without_zeros(
        without_forbidden(listing, forbidden, cells_of(table, [columns.weight])), zeros
    )
    if pairs:
        listing = linked(listing, beside, pairs)
    elif columns.kind is names.DONOR_ENDS and are_arcs and len(listing.u) > 1:
        _doubt_links(listing)
    listing = with_vertices(listing, beside, vertices, fail, altruists, fail_is_needed=bool(others))
    beside.check_ignored()
    return listing.graph(file)


def _doubt_links(listing: Listing) -> None:
    if not np.bincount(listing.u, minlength=len(listing.labels))[listing.v].any():
        smbench.warn(
            "no donor is also a patient; add :pairs=FILE, a table of who belongs to whom, or :directed=false"
        )


def _has_numbered_header(rows: list[list[str]]) -> bool:
    """pandas calls unnamed columns 0, 1 and 2, which among names is no edge."""
    if len(rows) < 2 or rows[0] not in (["0", "1"], ["0", "1", "2"]):
        return False
    if not any(names.NUMBER.fullmatch(cell) for row in rows[1:] for cell in row[:2]):
        return True
    if len(rows[0]) == 3 and all("." in row[-1] for row in rows[1:]):
        smbench.warn(
            "took 0,1,2 for an edge; add :header=true if it numbers the columns, or :header=false if not"
        )
    return False


def _below_counts(
    file: smbench.InputFile, read: partial[smbench.Table], stated: Stated, counts: bool | None
) -> tuple[smbench.Table, Stated]:
    first = None if counts is False else FirstLine.of(file)
    if counts and first is None:
        raise file.error("with :counts=true, expected a first line of whole numbers")
    if first and (counts or first.unlike_rows):
        table = None
        with suppress(
            *(() if counts else (smbench.InputError,))
        ):  # or else it is an edge that lacks a cell
            table = read(start=first.line + 1)
        if table is not None:
            if not (counted := first.as_counts(len(table))):
                raise file.error(
                    f"as counts, these numbers do not fit the {len(table):,} rows below; is the file cut short? "
                    "As an edge, it has a cell too many or one missing",
                    first.line,
                )
            smbench.note(f"line {first.line} holds counts")
            return table, counted
    table = read()
    if first and (counted := first.doubt(table)):
        return table.select(np.arange(len(table)) > 0), counted
    statements.check_count(stated, len(table))
    return table, stated


def _listing(
    table: smbench.Table, columns: Columns, kept: flags.Mask, decimal: str | None, *, are_arcs: bool
) -> Listing:
    """A row that is no edge still names two vertices, but needs no numbers."""
    if not len(table):
        smbench.note("there is a header but no edge")
    donors, altruists = None, list[int]()
    if columns.donor is not None:
        labels, u, v, donors, altruists = ends_with_donors(
            table, columns.source, columns.target, columns.donor
        )
    else:
        labels, (u, v) = _ends(table, columns, are_arcs=are_arcs)
    if "\n" in "".join(labels):
        index = next(index for index, label in enumerate(labels) if "\n" in label)
        place = table.place(int(np.argmax((u == index) | (v == index))))
        raise smbench.InputError(
            f"{place}: a vertex's name runs over several lines; is a quotation mark astray?"
        )
    doubt_syntax(labels)
    giver = columns.source if columns.donor is None else columns.donor
    headers = (table.header[giver], table.header[columns.target]) if table.header else None
    listing = Listing(
        labels, u, v, None, None, table.place, are_arcs, altruists=altruists, headers=headers
    )
    if donors:
        listing = replace(
            listing, donors=donors, donor_vertices=dict(zip(donors, u.tolist(), strict=True))
        )
    table = table if kept.all() else table.select(kept)
    weights = (
        None
        if columns.weight is None
        else table.numbers(columns.weight, "weight", decimal=MARKS[decimal])
    )
    chances = None if columns.p is None else probabilities(table, columns.p, decimal)
    chances = chances if columns.fail is None else 1 - probabilities(table, columns.fail, decimal)
    return replace(listing.only(kept), weight=weights, p_edge=chances)


def _ends(table: smbench.Table, columns: Columns, *, are_arcs: bool) -> tuple[list[str], list[Any]]:
    try:
        return table.labels(columns.source, columns.target)
    except smbench.InputError as error:
        if (
            are_arcs
            and table.left_out
            and "" in table.distinct(columns.source)[0]
            and "" not in table.distinct(columns.target)[0]
        ):
            raise smbench.InputError(
                f"{error}; if that is an altruist, name the donors' column with :donor="
            ) from None
        raise


def _with_sides(
    file: smbench.InputFile,
    listing: Listing,
    columns: Columns,
    stated: Stated,
    bipartite: bool | None,
) -> Listing:
    """One set of vertices or two, with those that are only counted."""
    if bipartite is None:
        bipartite = (
            stated.bipartite
            or columns.kind is names.SIDE_ENDS
            or _doubt_sides(listing, columns, stated)
        )
    if bipartite:
        sizes = stated.sizes if len(stated.sizes) == 2 else (0, 0)
        return listing.two_sided(
            lambda labels, side: statements.unlisted(file, labels, sizes[side])
        )
    if unlisted := statements.unlisted(file, listing.labels, max(stated.sizes, default=0)):
        smbench.note(f"added the counted vertices without an edge, such as {unlisted[0]}")
        return replace(listing, labels=listing.labels + unlisted)
    return listing


def _doubt_sides(listing: Listing, columns: Columns, stated: Stated) -> bool:
    """Where each side has its own numbers, a row such as 1,1 looks like a self-loop."""
    loops = int((listing.u == listing.v).sum())
    # Headers such as source and target say that the two columns are of one kind. Any others leave that open.
    headers = listing.headers or ("", "")
    has_own_headers = (
        columns.kind is None and not listing.directed and any(map(str.isalpha, "".join(headers)))
    )
    names_two_kinds = columns.kind is names.MAYBE_SIDES or (
        has_own_headers and names.are_ids_of_two_kinds(*headers)
    )
    could_be_two_kinds = names_two_kinds or (
        has_own_headers and all(map(str.isdecimal, listing.labels))
    )
    is_open = could_be_two_kinds and len(np.intersect1d(listing.u, listing.v)) > 0
    has_many_loops = max(2, len(listing.u) / 100) <= loops < len(listing.labels)
    has_two_sides = names_two_kinds and loops > 0
    if is_open or (has_many_loops and columns.kind is not names.DONOR_ENDS and not stated.konect):
        taken = "two sides" if has_two_sides else "one set of vertices"
        smbench.warn(
            f"the two columns share ids, and were taken for {taken}; "
            "add :bipartite=true if each side has ids of its own, or :bipartite=false if not"
        )
    return has_two_sides


def _is_directed(given: bool | None, stated: bool | None, columns: Columns) -> bool:
    if given is not None:
        return given
    if stated is not None:
        if stated:
            smbench.note(
                "the file says that its rows are arcs; for plain edges, add :directed=false"
            )
        return stated
    if columns.kind is names.DONOR_ENDS:
        smbench.note("donor and recipient columns mean arcs; for plain edges, add :directed=false")
    return columns.kind is names.DONOR_ENDS

"""A compatibility matrix in a table, with or without the names of its rows and columns."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

import smbench
from smbench_plugins.formats import matrix_roles, names
from smbench_plugins.formats.chances import MARKS
from smbench_plugins.formats.forbidden import Forbidden, cells_of, without_forbidden
from smbench_plugins.formats.linking import linked, read_pairs
from smbench_plugins.formats.listing import Floats, Listing
from smbench_plugins.formats.matrix_frame import (
    bare,
    first_rows,
    frame_of,
    is_blank,
    is_serial,
    read_cells,
)
from smbench_plugins.formats.matrix_margins import total_among, without_short_lines
from smbench_plugins.formats.matrix_roles import Role
from smbench_plugins.formats.options import Decimal, Ids, refuse_unused
from smbench_plugins.formats.side_table import SideTables
from smbench_plugins.formats.vertex_table import with_vertices

Cells = Literal["weights", "chances", "failures"] | None
Totals = Literal["drop", "keep"] | None
Cross = Literal["yes", "no"] | None


@dataclass(frozen=True)
class _Matrix:
    values: Floats
    side: list[str]
    top: list[str]
    """Empty, like `side`, if there are no names."""
    corner: str
    body: smbench.Table
    in_percent: bool


def read_matrix(
    file: smbench.InputFile,
    *,
    delimiter: str | None = None,
    decimal: Decimal = None,
    sheet: str | None = None,
    directed: bool | None = None,
    bipartite: bool | None = None,
    rows: Role = None,
    cells: Cells = None,
    totals: Totals = None,
    vertices: Path | None = None,
    pairs: Path | None = None,
    fail: str | None = None,
    comments: bool | None = None,
    ids: Ids = None,
    weight: Literal["unit"] | None = None,
    ignore: str | None = None,
    altruists: str | None = None,
    forbidden: Forbidden = None,
    x: Cross = None,
) -> smbench.Graph:
    """A matrix of weights, chances, or yes and no, as CSV, TSV, spaced text or xlsx. Zero and blank are no edge.

    If it is neither symmetric nor triangular, it is a pool, and `rows` says who is in its rows. Rows and columns with
    different names, or of different numbers, are two sides, unless `pairs` links them. `fail` and `altruists`
    name columns of `vertices`, and `ignore` those of either table. `forbidden` is a number that is no edge. `x` says
    whether a cell with that letter is an edge.
    """
    table, beside = (
        read_cells(file, delimiter, sheet, comments),
        SideTables(file, decimal, comments, ignore),
    )
    matrix = _framed(table, decimal, x)
    for column in table.left_out:  # a matrix has no unused cells
        table.use(column)
    table.warn_of_marks()
    matrix = matrix if totals == "keep" else _without_totals(matrix)
    role = (
        rows
        or matrix_roles.role_in_corner(matrix.corner)
        or matrix_roles.role_in_titles(matrix.body.above)
    )
    if pairs:
        refuse_unused(
            "pairs= makes a pool",
            directed=None if directed else directed,
            bipartite=bipartite or None,
        )
        listing = _with_own_ids(matrix, role, beside, pairs, ids)
    else:
        listing = _oriented(
            matrix, _listing(matrix, bipartite).with_ids(ids), role, directed, insisted=bool(rows)
        )
    written = cells_of(table, range(table.width))
    listing = without_forbidden(listing, forbidden, written, unit=weight == "unit")
    if not listing.directed and (listing.u < listing.v).any() and not _has_directions(listing):
        listing = listing.only(listing.u < listing.v)  # a symmetric matrix has each edge twice
    kind = "edges"
    if listing.directed:
        kind = (
            f"arcs {'to each row from' if role == 'patients' else 'from each row to'} its columns"
        )
        kind += "" if pairs else "; for plain edges, add :directed=false"
    smbench.note(f"read a matrix of {len(matrix.values):,} by {matrix.values.shape[1]:,} as {kind}")
    if (
        matrix.values.shape == (3, 3)
        and not matrix.top
        and not matrix.side
        and len(np.unique(matrix.values)) > 2
    ):
        smbench.warn(
            "took the three rows for a matrix; add :header=false if they are edges, or :format=matrix if not"
        )
    listing = _as_chances(listing, cells or _what_cells_are(matrix))
    if not vertices:
        refuse_unused(
            "it names a column of vertices=; for a matrix of such chances, add :cells=failures",
            fail=fail,
        )
    listing = with_vertices(listing, beside, vertices, fail, altruists, fail_is_needed=True)
    beside.check_ignored()
    return replace(listing, tables=(table.as_source(), *listing.tables)).graph(file)


def _framed(table: smbench.Table, decimal: str | None, cross: Cross) -> _Matrix:
    first = first_rows(table)
    frame = frame_of(first)
    has_corner = frame.top and frame.side and not frame.shifted
    corner = first[0][0] if has_corner else ""
    start = int(frame.top)
    if (
        corner
        and len(first) > 1
        and not any(first[1][1:])
        and matrix_roles.names_both_roles(f"{first[1][0]} {corner}")
    ):
        corner, start = (
            f"{first[1][0]}\\{corner}",
            2,
        )  # pandas names the columns above, and the rows below
    body = table.select(np.arange(len(table)) >= start)
    if not len(body) or table.width <= frame.side:
        raise table.error("expected a matrix, with a row for each vertex")
    body, columns = (
        without_short_lines(body, frame.side, named=frame.side),
        range(frame.side, table.width),
    )
    top = (
        [table.plain(cell) for cell in first[0][frame.side - frame.shifted :][: len(columns)]]
        if frame.top
        else []
    )
    side = [table.plain(cell) for cell in body.cells(0)] if frame.side else []
    for labels, noun in (top, "column"), (side, "row"):
        _check_names(labels, noun, table.place if noun == "column" else body.place)
    has_crosses = in_percent = False
    for column in columns:
        words, _ = body.distinct(column)
        has_crosses |= not names.CROSSES.isdisjoint(words)
        in_percent |= any("%" in word for word in words)
    if not has_crosses:
        refuse_unused("no cell is an x", x=cross)
    elif cross is None:
        _refuse_unclear_crosses(body, columns, side, top)
    values = np.column_stack([_values(body, column, decimal, cross) for column in columns])
    return _Matrix(values, side, top, corner, body, in_percent)


def _without_totals(matrix: _Matrix) -> _Matrix:
    values, side, top, body = matrix.values, matrix.side, matrix.top, matrix.body
    row, column = total_among(values, side, top), total_among(values.T, top, side)
    found = []
    if row is not None:
        found.append(f"the row {side[row]!r}" if side else "the last row")
        values, body = np.delete(values, row, 0), body.select(np.arange(len(body)) != row)
    if column is not None:
        found.append(f"the column {top[column]!r}" if top else "the last column")
        values = np.delete(values, column, 1)
    if found:
        smbench.warn(
            f"left out {' and '.join(found)} as totals; add :totals=drop if that is right, or :totals=keep"
        )
    side, top = (
        [name for at, name in enumerate(own) if at != total]
        for own, total in ((side, row), (top, column))
    )
    return replace(matrix, values=values, side=side, top=top, body=body)


def _oriented(
    matrix: _Matrix, listing: Listing, role: Role, directed: bool | None, *, insisted: bool
) -> Listing:
    """``insisted`` says that `rows=` was given."""
    if len(listing.labels) == sum(matrix.values.shape) and not directed:
        if insisted:
            refuse_unused(
                "rows and columns are two sides; link them with :pairs=FILE or :bipartite=false",
                rows=role,
            )
        if re.search("donor|recip|patient", matrix.corner.casefold()) and directed is None:
            smbench.warn(
                "no donor is also a patient; add :pairs=FILE, a table of who belongs to whom, or :bipartite=true"
            )
        return listing
    if directed is False:
        refuse_unused("plain edges have no direction", rows=role if insisted else None)
        return listing
    says_pool = insisted or "donor" in matrix.corner.casefold()
    if not (directed or says_pool or _has_directions(listing)):
        return listing
    listing = replace(listing, directed=True)
    if role is None and matrix_roles.rows_look_like_patients(matrix.side, matrix.top):
        smbench.warn(
            "took the rows for donors, though their names are like patients'; add :rows=patients, or :rows=donors"
        )
    return replace(listing, u=listing.v, v=listing.u) if role == "patients" else listing


def _with_own_ids(
    matrix: _Matrix, role: Role, beside: SideTables, pairs: Path, ids: Ids
) -> Listing:
    """Where the file does not say who is in the rows, the table of pairs may."""
    side, top = matrix.side, matrix.top
    if not side or not top:
        refuse_unused("the matrix does not name its rows and its columns", pairs=pairs)
    if role is None:
        patients, donors, *_ = read_pairs(beside, pairs, {*side, *top})
        fits = [
            set(givers) <= set(donors) and set(takers) <= set(patients)
            for givers, takers in ((side, top), (top, side))
        ]
        if all(fits):
            smbench.warn(
                "took the rows for donors, whose ids are like the patients'; add :rows=donors, or :rows=patients"
            )
        role = "patients" if fits == [False, True] else "donors"
    number = {label: index for index, label in enumerate(dict.fromkeys([*side, *top]))}
    listing = _cells(matrix, number, side, top).with_ids(ids)
    return linked(
        replace(listing, u=listing.v, v=listing.u) if role == "patients" else listing, beside, pairs
    )


def _what_cells_are(matrix: _Matrix) -> Cells:
    words = " ".join([matrix.corner, *(cell for cells in matrix.body.above for cell in cells)])
    are_fractions = matrix.values.max(initial=0) <= 1 and bool((matrix.values % 1).any())
    if not (matrix.in_percent or names.is_chance(words)) or not (
        are_fractions or matrix.in_percent
    ):
        return "weights"
    taken: Cells = (
        "chances" if matrix.values.max() <= 1 and not names.is_of_failing(words) else "weights"
    )
    smbench.warn(
        f"took the cells for {'probabilities' if taken == 'chances' else 'weights'}; add :cells=chances if they are "
        "the probabilities that the edges exist, :cells=failures if that they fail, or :cells=weights"
    )
    return taken


def _as_chances(listing: Listing, cells: Cells) -> Listing:
    if cells == "weights" or listing.weight is None:
        return listing
    if len(over := np.flatnonzero(~((listing.weight >= 0) & (listing.weight <= 1)))):
        first = int(over[0])
        place = listing.place(first)
        value = listing.weight[first]
        raise smbench.InputError(f"{place}: the probability {value:g} is not between 0 and 1")
    return replace(
        listing, weight=None, p_edge=listing.weight if cells == "chances" else 1 - listing.weight
    )


def _check_names(labels: list[str], noun: str, place: Callable[[int], str]) -> None:
    seen: set[str] = set()
    for index, label in enumerate(labels):
        if not label or label in seen or smbench.Table.is_error(label):
            fault = (
                f"repeats the name {label!r}"
                if label in seen
                else f"is named {label}"
                if label
                else "has no name"
            )
            row = index if noun == "row" else 0
            raise smbench.InputError(f"{place(row)}: {noun} {index + 1} of the matrix {fault}")
        seen.add(label)


def _refuse_unclear_crosses(
    body: smbench.Table, columns: range, side: list[str], top: list[str]
) -> None:
    """A cross is an edge only where it is the sole mark. On the diagonal it says nothing, as no edge can be there."""
    row_names, column_names = (
        (side, top) if side and top else (range(len(body)), range(len(columns)))
    )
    cells = {
        cell
        for column, column_name in zip(columns, column_names, strict=False)
        for cell, row_name in zip(body.cells(column), row_names, strict=True)
        if row_name != column_name
    }
    if rival := names.rival_of_cross(cells):
        raise smbench.InputError(
            f"'x' could mean a match or none, as the matrix also holds {rival!r}; add :x=no if it is none, or :x=yes"
        )


def _plain_value(word: str, cross: Cross) -> float:
    """Return 0 for a no, 1 for a yes, and NaN for anything else."""
    if is_blank(word) or (cross == "no" and word in names.CROSSES):
        return 0.0
    return 1.0 if names.truth(word) else np.nan


def _values(body: smbench.Table, column: int, decimal: str | None, cross: Cross) -> Floats:
    words, rows = body.distinct(column)
    plain = np.array([_plain_value(word, cross) for word in words])[rows]
    if (numeric := np.isnan(plain)).any():
        plain[numeric] = body.select(numeric, column).numbers(
            0, "weight", decimal=MARKS[decimal], percent=True
        )
    return plain


def _listing(matrix: _Matrix, bipartite: bool | None) -> Listing:
    side, top, (rows, columns) = matrix.side, matrix.top, matrix.values.shape
    if list(map(str.casefold, side)) == list(map(str.casefold, top)):
        top = side
    if (
        side
        and top
        and (
            set(side) == set(bare(top))
            or (rows == columns and is_serial(side) and bare(top) != top)
        )
    ):
        top = bare(top)
    elif rows == columns and bool(side) != bool(top):
        side = top = side or top
    side, top = (
        side or [str(i + 1) for i in range(rows)],
        top or [str(i + 1) for i in range(columns)],
    )
    if bipartite is None:
        bipartite = _has_two_sides(side, top, matrix.corner)
    if not bipartite and set(side).isdisjoint(top):
        if rows != columns:
            raise smbench.InputError(
                "the rows and the columns differ in names and in number, so they are two sides"
            )
        top = side
    if bipartite and not set(side).isdisjoint(top):
        side, top = [f"row {name}" for name in side], [f"column {name}" for name in top]
    number = {label: index for index, label in enumerate(dict.fromkeys([*side, *top]))}
    listing = _cells(matrix, number, side, top)
    if len(loops := np.flatnonzero(listing.u == listing.v)):
        smbench.warn(
            f"left out the diagonal, which is filled, first at {listing.place(int(loops[0]))}; add :bipartite=true if "
            "rows and columns are two sides, such as workers and jobs, or :bipartite=false if they are not"
        )
    return listing.only(listing.u != listing.v)


def _cells(matrix: _Matrix, number: dict[str, int], side: list[str], top: list[str]) -> Listing:
    rows, columns = np.nonzero(matrix.values)
    vertex_of_row = np.array([number[name] for name in side])
    vertex_of_column = np.array([number[name] for name in top])
    weights = matrix.values[rows, columns]

    def place(edge: int) -> str:
        return f"{matrix.body.place(rows[edge])}, under {top[columns[edge]]!r}"

    return Listing(
        list(number), vertex_of_row[rows], vertex_of_column[columns], weights, None, place
    )


def _has_two_sides(side: list[str], top: list[str], corner: str) -> bool:
    if set(side) == set(top):
        return False
    numbers = [[re.sub(r"\D", "", label) for label in labels] for labels in (side, top)]
    apart, serial = set(side).isdisjoint(top), is_serial(side) and is_serial(top)
    if (
        apart
        and numbers[0] == numbers[1]
        and all(numbers[0])
        and names.key(corner) not in set.union(*names.SIDE_ENDS)
    ):
        smbench.warn(
            f"took the row {side[0]!r} and the column {top[0]!r} for two vertices; "
            "add :bipartite=false if they are one pair's donor and patient, or :bipartite=true if not"
        )
    elif not apart and not serial:
        smbench.warn(
            f"{min(set(side) ^ set(top))!r} names only a row or only a column, though other names are both; "
            "add :bipartite=true if rows and columns are two sides, or :bipartite=false if not"
        )
    return apart or serial


def _has_directions(listing: Listing) -> bool:
    """Unless it is symmetric, or only one triangle is filled in."""
    if (listing.u < listing.v).all() or (listing.u > listing.v).all():
        return False
    forth, back = np.lexsort((listing.v, listing.u)), np.lexsort((listing.u, listing.v))
    weights = np.asarray(listing.weight)
    sides = (
        (listing.u[forth], listing.v[back]),
        (listing.v[forth], listing.u[back]),
        (weights[forth], weights[back]),
    )
    return not all(np.array_equal(*pair) for pair in sides)

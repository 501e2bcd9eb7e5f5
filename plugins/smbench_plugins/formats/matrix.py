"""The format ``matrix``: a grid with a cell for each possible edge or arc.

`matrix_values.py` reads the numbers, and the names of the rows and columns. This module decides
what graph they stand for, by three questions:

- Are the rows and the columns the same vertices, or two *sides*, such as workers and jobs?
- Are the cells edges or arcs, and if arcs, who gives to whom (`matrix_roles.py`)?
- Are the numbers weights or chances?

Options can settle each. `edge_list.py` hands a file on to `read_matrix` if it looks like a matrix.
"""

import re
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

import smbench
from smbench_plugins.formats import matrix_roles, names
from smbench_plugins.formats.forbidden import Forbidden, cells_of, without_forbidden
from smbench_plugins.formats.linking import linked, read_pairs
from smbench_plugins.formats.listing import Listing
from smbench_plugins.formats.matrix_frame import is_serial, read_cells, without_r_prefixes
from smbench_plugins.formats.matrix_roles import Role
from smbench_plugins.formats.matrix_values import Cross, Matrix, matrix_in, without_totals
from smbench_plugins.formats.options import Decimal, Ids, refuse_unless_pool, refuse_unused
from smbench_plugins.formats.side_table import SideTables
from smbench_plugins.formats.vertex_table import with_vertices

Cells = Literal["weights", "chances", "failures"] | None
Totals = Literal["drop", "keep"] | None

_WORD_OF_A_POOL = "donor|recip|patient"  # in a corner such as "donor\recipient"
_NOT_A_DIGIT = r"\D"  # the D of D12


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
    """  # noqa: E501
    table = read_cells(file, delimiter, sheet, comments)
    matrix = matrix_in(table, decimal, x)
    for column in table.left_out:  # a matrix has no unused cells
        table.use(column)
    table.warn_of_marks()
    if totals != "keep":
        matrix = without_totals(matrix)

    side_tables = SideTables(file, decimal, comments, ignore)
    row_role = (  # whether the rows are the donors or the patients, if anything tells
        rows
        or matrix_roles.role_in_corner(matrix.corner)
        or matrix_roles.role_in_titles(matrix.body.above)
    )
    if pairs:
        refuse_unless_pool("pairs= makes a pool", directed, bipartite)
        listing = _pool_by_pairs(matrix, row_role, side_tables, pairs, ids)
    else:
        listing = _listing_by_names(matrix, bipartite).with_ids(ids)
        listing = _with_direction(matrix, listing, row_role, directed, role_is_given=bool(rows))

    as_written = cells_of(table, range(table.width))
    listing = without_forbidden(listing, forbidden, as_written, unit=weight == "unit")
    # A symmetric matrix has each edge twice, so keep its upper triangle, unless that is empty.
    if not listing.directed and (listing.u < listing.v).any() and not _has_directions(listing):
        listing = listing.only(listing.u < listing.v)
    _report_reading(matrix, listing, row_role, has_pairs=bool(pairs))
    listing = _with_meaning(listing, cells or _guess_meaning(matrix))

    if not vertices:
        reason = "it names a column of vertices=; for a matrix of such chances, add :cells=failures"
        refuse_unused(reason, fail=fail)
    listing = with_vertices(listing, side_tables, vertices, fail, altruists, fail_is_needed=True)
    side_tables.check_ignored()
    return replace(listing, tables=(table.as_source(), *listing.tables)).graph(file)


def _report_reading(matrix: Matrix, listing: Listing, row_role: Role, *, has_pairs: bool) -> None:
    """Note how the matrix was read, and warn if it could as well be three weighted edges."""
    if not listing.directed:
        reading = "edges"
    elif row_role == "patients":
        reading = "arcs to each row from its columns"
    else:
        reading = "arcs from each row to its columns"
    if listing.directed and not has_pairs:
        reading += "; for plain edges, add :directed=false"
    height, width = matrix.values.shape
    smbench.note(f"read a matrix of {height:,} by {width:,} as {reading}")

    has_names = matrix.row_names or matrix.column_names
    if height == width == 3 and not has_names and len(np.unique(matrix.values)) > 2:
        smbench.warn(
            "took the three rows for a matrix; "
            "add :header=false if they are edges, or :format=matrix if not"
        )


# The vertices


def _listing_of_cells(matrix: Matrix, row_labels: list[str], column_labels: list[str]) -> Listing:
    """Return a record from row to column for each cell but 0. Equal labels are one vertex."""
    labels = list(dict.fromkeys([*row_labels, *column_labels]))
    vertex_of = {label: vertex for vertex, label in enumerate(labels)}
    vertex_of_row = np.array([vertex_of[label] for label in row_labels])
    vertex_of_column = np.array([vertex_of[label] for label in column_labels])
    rows, columns = np.nonzero(matrix.values)

    def place(record: int) -> str:
        return f"{matrix.body.place(rows[record])}, under {column_labels[columns[record]]!r}"

    return Listing(
        labels,
        u=vertex_of_row[rows],
        v=vertex_of_column[columns],
        place=place,
        weight=matrix.values[rows, columns],
    )


def _listing_by_names(matrix: Matrix, bipartite: bool | None) -> Listing:
    """Return the cells off the diagonal, among one set of vertices or two sides."""
    row_labels, column_labels = _aligned_names(matrix)
    if bipartite is None:
        bipartite = _guess_two_sides(row_labels, column_labels, matrix.corner)

    share_a_name = not set(row_labels).isdisjoint(column_labels)
    if bipartite and share_a_name:
        row_labels = [f"row {name}" for name in row_labels]
        column_labels = [f"column {name}" for name in column_labels]
    elif not bipartite and not share_a_name:  # then the k-th row and column are one vertex
        height, width = matrix.values.shape
        if height != width:
            raise smbench.InputError(
                "the rows and the columns differ in names and in number, so they are two sides"
            )
        column_labels = row_labels

    listing = _listing_of_cells(matrix, row_labels, column_labels)
    loops = np.flatnonzero(listing.u == listing.v)
    if len(loops):
        smbench.warn(
            f"left out the diagonal, which is filled, first at {listing.place(int(loops[0]))}; "
            "add :bipartite=true if rows and columns are two sides, such as workers and jobs, "
            "or :bipartite=false if they are not"
        )
    return listing.only(listing.u != listing.v)


def _aligned_names(matrix: Matrix) -> tuple[list[str], list[str]]:
    """Return a name for each row and each column, spelt alike where they plainly mean the same."""
    rows = matrix.row_names
    columns = matrix.column_names
    height, width = matrix.values.shape
    if list(map(str.casefold, rows)) == list(map(str.casefold, columns)):
        columns = rows

    if rows and columns:
        unprefixed = without_r_prefixes(columns)
        if set(rows) == set(unprefixed) or (height == width and is_serial(rows)):
            columns = unprefixed
    elif height == width:  # names on one edge of a square serve for the other too
        rows = columns = rows or columns

    rows = rows or [str(number + 1) for number in range(height)]
    columns = columns or [str(number + 1) for number in range(width)]
    return rows, columns


def _guess_two_sides(rows: list[str], columns: list[str], corner: str) -> bool:
    """Return whether rows and columns with these names are two sides, and warn if in doubt."""
    if set(rows) == set(columns):
        return False
    share_no_name = set(rows).isdisjoint(columns)
    are_only_numbered = is_serial(rows) and is_serial(columns)

    # D1 and R1 may be one pair's donor and patient, unless the corner has a word such as "worker".
    row_numbers = [re.sub(_NOT_A_DIGIT, "", name) for name in rows]
    column_numbers = [re.sub(_NOT_A_DIGIT, "", name) for name in columns]
    have_same_numbers = row_numbers == column_numbers and all(row_numbers)
    corner_names_a_side = names.key(corner) in set.union(*names.SIDE_ENDS)
    if share_no_name and have_same_numbers and not corner_names_a_side:
        smbench.warn(
            f"took the row {rows[0]!r} and the column {columns[0]!r} for two vertices; "
            "add :bipartite=false if they are one pair's donor and patient, "
            "or :bipartite=true if not"
        )
    elif not share_no_name and not are_only_numbered:
        unmatched = min(set(rows) ^ set(columns))
        smbench.warn(
            f"{unmatched!r} names only a row or only a column, though other names are both; "
            "add :bipartite=true if rows and columns are two sides, or :bipartite=false if not"
        )
    return share_no_name or are_only_numbered


# The direction


def _with_direction(
    matrix: Matrix, listing: Listing, row_role: Role, directed: bool | None, *, role_is_given: bool
) -> Listing:
    """Return the listing as arcs from donors to patients if the matrix is a pool, or else as it is.

    ``directed`` is the user's option. ``role_is_given`` says that ``row_role`` is from ``rows=``.
    """
    corner = matrix.corner.casefold()
    given_role = row_role if role_is_given else None
    # With two sides, no row is the same vertex as a column.
    has_two_sides = len(listing.labels) == sum(matrix.values.shape)
    if has_two_sides and not directed:
        reason = "rows and columns are two sides; link them with :pairs=FILE or :bipartite=false"
        refuse_unused(reason, rows=given_role)
        if directed is None and re.search(_WORD_OF_A_POOL, corner):
            smbench.warn(
                "no donor is also a patient; "
                "add :pairs=FILE, a table of who belongs to whom, or :bipartite=true"
            )
        return listing
    if directed is False:
        refuse_unused("plain edges have no direction", rows=given_role)
        return listing

    is_pool = directed or role_is_given or "donor" in corner or _has_directions(listing)
    if not is_pool:
        return listing
    if row_role is None and matrix_roles.rows_look_like_patients(
        matrix.row_names, matrix.column_names
    ):
        smbench.warn(
            "took the rows for donors, though their names are like patients'; "
            "add :rows=patients, or :rows=donors"
        )
    return _from_donors(replace(listing, directed=True), row_role)


def _from_donors(listing: Listing, row_role: Role) -> Listing:
    """Reverse the records, which go from rows to columns, if the rows are the patients."""
    if row_role == "patients":
        return replace(listing, u=listing.v, v=listing.u)
    return listing


def _has_directions(listing: Listing) -> bool:
    """Return whether the matrix is neither symmetric nor filled in only one triangle."""
    u = listing.u
    v = listing.v
    if (u < v).all() or (u > v).all():
        return False

    # A symmetric matrix reads the same row by row as column by column.
    by_row = np.lexsort((v, u))
    by_column = np.lexsort((u, v))
    weights = np.asarray(listing.weight)
    is_symmetric = (
        np.array_equal(u[by_row], v[by_column])
        and np.array_equal(v[by_row], u[by_column])
        and np.array_equal(weights[by_row], weights[by_column])
    )
    return not is_symmetric


def _pool_by_pairs(
    matrix: Matrix, row_role: Role, side_tables: SideTables, pairs: Path, ids: Ids
) -> Listing:
    """Return the arcs of a matrix of donors and patients, linked by the table of ``pairs``."""
    if not matrix.row_names or not matrix.column_names:
        refuse_unused("the matrix does not name its rows and its columns", pairs=pairs)
    if row_role is None:
        row_role = _role_by_pairs(matrix, side_tables, pairs)
    listing = _listing_of_cells(matrix, matrix.row_names, matrix.column_names).with_ids(ids)
    return linked(_from_donors(listing, row_role), side_tables, pairs)


def _role_by_pairs(matrix: Matrix, side_tables: SideTables, path: Path) -> Role:
    """Return who is in the rows, going by whose names they have in the table of pairs."""
    rows = set(matrix.row_names)
    columns = set(matrix.column_names)
    pairs = read_pairs(side_tables, path, rows | columns)
    donors = set(pairs.vertex_of_donor)
    patients = set(pairs.vertex_of_patient)

    rows_fit_donors = rows <= donors and columns <= patients
    rows_fit_patients = rows <= patients and columns <= donors
    if rows_fit_donors and rows_fit_patients:
        smbench.warn(
            "took the rows for donors, whose ids are like the patients'; "
            "add :rows=donors, or :rows=patients"
        )
    return "patients" if rows_fit_patients and not rows_fit_donors else "donors"


# Weights or chances


def _guess_meaning(matrix: Matrix) -> Cells:
    """Return what the numbers are. They are weights, unless per cent or a title suggests chances.

    Even then, chances of failing are never guessed, and there is a warning either way.
    """
    titles = [cell for cells in matrix.body.above for cell in cells]
    words = " ".join([matrix.corner, *titles])
    none_is_above_one = matrix.values.max(initial=0) <= 1
    are_fractions = none_is_above_one and bool((matrix.values % 1).any())
    may_be_chances = matrix.in_percent or (are_fractions and names.is_chance(words))
    if not may_be_chances:
        return "weights"

    are_chances = none_is_above_one and not names.is_of_failing(words)
    reading = "probabilities" if are_chances else "weights"
    smbench.warn(
        f"took the cells for {reading}; add :cells=chances if they are the probabilities that "
        "the edges exist, :cells=failures if that they fail, or :cells=weights"
    )
    return "chances" if are_chances else "weights"


def _with_meaning(listing: Listing, cells: Cells) -> Listing:
    """Turn the listing's weights into the edges' chances, if ``cells`` says that they are those."""
    numbers = listing.weight
    if cells == "weights" or numbers is None:
        return listing

    impossible = np.flatnonzero(~((numbers >= 0) & (numbers <= 1)))
    if len(impossible):
        record = int(impossible[0])
        raise smbench.InputError(
            f"{listing.place(record)}: the probability {numbers[record]:g} is not between 0 and 1"
        )
    p_edge = numbers if cells == "chances" else 1 - numbers
    return replace(listing, weight=None, p_edge=p_edge)

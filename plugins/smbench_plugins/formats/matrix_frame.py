"""Telling a matrix from other tables, and finding the names of its rows and columns.

A matrix may have names in its top row, in its left column, in both or in neither. That arrangement
is its *frame*. Everything else in it is a *value*: a number, a yes, a no or a blank. The
*corner* is the top left cell. All guesses rest on a table's first rows. `edge_list.py` asks
`is_matrix`, and `matrix_values.py` asks `frame_of`.
"""

import math
import re
from dataclasses import dataclass

import numpy as np

import smbench
from smbench_plugins.formats import names
from smbench_plugins.formats.matrix_roles import names_both_roles

Rows = list[list[str]]
"""A table's first rows, all of one length."""

_ROWS_SAMPLED = 60
# If both rows and columns have names, this share of the other cells must be values. Otherwise all
# must be.
_LEAST_SHARE_OF_VALUES = 0.75
# A table whose rows and columns have different names is taken for a matrix if at least this share
# of its cells are no edge.
_SPARSE_SHARE = 1 / 4

_ZERO = r"0[0.,]*(e[+-]0+)?"  # 0,00 or 0.000e+00
_SCIENTIFIC_ONE = r"1\.0*e\+0+"  # 1.000e+00, as numpy saves it
_R_PREFIX = r"^[XV](?=\d+$)"  # the V of V12


@dataclass(frozen=True)
class Frame:
    """Where a matrix has its names."""

    has_column_names: bool
    has_row_names: bool
    shifted: bool = False
    """Whether the columns' names start above the rows' names, with no corner, as R writes them."""

    @property
    def first_row(self) -> int:
        """The index of the first row that holds values."""
        return int(self.has_column_names)

    @property
    def first_column(self) -> int:
        """The index of the first column that holds values."""
        return int(self.has_row_names)

    def column_names(self, rows: Rows) -> list[str]:
        """Return the names in the top row, or an empty list if it has none."""
        if not self.has_column_names:
            return []
        start = self.first_column - int(self.shifted)
        count = len(rows[0]) - self.first_column
        return rows[0][start:][:count]


def read_cells(
    file: smbench.InputFile,
    delimiter: str | None,
    sheet: str | None,
    comments: bool | None,
    stop: int | None = None,
) -> smbench.Table:
    """Return a file as a table in which any names are cells too. See `read_table` for the rest."""
    table = smbench.read_table(
        file,
        lambda cells: False,
        header=False,
        delimiter=delimiter,
        sheet=sheet,
        comments=comments,
        ragged=True,
        stop=stop,
    )

    # A matrix may start at a later column. But if it has no names, an empty first column is rather
    # a vertex without edges.
    start = _first_filled_column(table)
    if not start or all(map(_is_value, table.cells(start, _ROWS_SAMPLED))):
        return table
    all_rows = np.ones(len(table), bool)
    return table.select(all_rows, *range(start, table.width))


def _first_filled_column(table: smbench.Table) -> int:
    for column in range(table.width):
        cells, _ = table.distinct(column)
        if any(cells):
            return column
    return 0


def first_rows(table: smbench.Table) -> Rows:
    """Return the rows on which the guesses rest."""
    columns = [table.cells(column, _ROWS_SAMPLED) for column in range(table.width)]
    return [list(row) for row in zip(*columns, strict=True)]


def peek_rows(file: smbench.InputFile, delimiter: str | None, sheet: str | None) -> Rows:
    """Return a file's `first_rows` without reading it all, or none if they cannot be read."""
    try:
        return first_rows(read_cells(file, delimiter, sheet, comments=None, stop=_ROWS_SAMPLED))
    except smbench.InputError:  # reading the whole file will report it
        return []


# Single cells and names


def means_no_edge(cell: str) -> bool:
    """Return whether a cell is blank, a no, a missing value or a zero."""
    return (
        names.truth(cell) is False
        or cell.casefold() in names.MISSING
        or bool(re.fullmatch(_ZERO, cell))
    )


def _is_value(cell: str) -> bool:
    if names.truth(cell) is not None or means_no_edge(cell):
        return True
    return bool(names.NUMBER.fullmatch(cell))


def _is_yes_or_no(cell: str) -> bool:
    if names.truth(cell) is not None or means_no_edge(cell):
        return True
    return bool(re.fullmatch(_SCIENTIFIC_ONE, cell))


def _is_total(name: str) -> bool:
    return bool(names.TOTAL.fullmatch(names.key(name)))


def _all_differ(cells: list[str]) -> bool:
    return len(set(cells)) == len(cells)


def is_serial(cells: list[str]) -> bool:
    """Return whether the cells count up from 0 or from 1."""
    return any(cells == [str(first + index) for index in range(len(cells))] for first in (0, 1))


def without_r_prefixes(labels: list[str]) -> list[str]:
    """Return the labels without the X or V that R puts before a number that names a column."""
    return [re.sub(_R_PREFIX, "", label) for label in labels]


# The frame


def frame_of(rows: Rows) -> Frame:
    """Return where the names are, supposing that the rows are those of a matrix."""
    top = rows[0]
    corner = top[0]
    left = [row[0] for row in rows[1:]]  # the left column, below the corner

    # Without a corner, the top row is one cell short, and starts with the same names as the rows.
    top_is_short = bool(corner) and not top[-1]
    if left and top_is_short and without_r_prefixes(top[: len(left)]) == without_r_prefixes(left):
        return Frame(has_column_names=True, has_row_names=True, shifted=True)

    is_blank_before_names = not corner and all(top[1:]) and _all_differ(top)
    if _is_value(corner) and not is_blank_before_names:
        # Then the only possible names are numbers on top of a square, as pandas writes them.
        is_square_below = len(rows) == min(_ROWS_SAMPLED, len(top) + 1)
        has_numbers_on_top = is_serial(top) and is_square_below and len(top) > 3
        return Frame(has_column_names=has_numbers_on_top, has_row_names=False)

    has_column_names = (
        not corner
        or not all(map(_is_value, top[1:]))
        or is_serial(top[1:])
        or top[1 : len(rows)] == left
    )
    # Values below a word are no names if they repeat, or if the matrix is square only with them.
    may_be_values = bool(corner) and all(map(_is_value, left))
    left_holds_values = may_be_values and (not _all_differ(left) or len(left) == len(top))
    return Frame(
        has_column_names,
        has_row_names=not left_holds_values,
        shifted=has_column_names and top_is_short,
    )


# Matrix or edge list


def is_matrix(rows: Rows) -> bool:
    """Return whether a table's first rows could hardly be anything but a matrix."""
    # Set aside a last row or column of totals, if at least three others are left.
    if len(rows) > 3 and _is_total(rows[-1][0]):
        rows = rows[:-1]
    if len(rows) > 2 and len(rows[0]) > 3 and _is_total(rows[0][-1]):
        return is_matrix([row[:-1] for row in rows]) or _last_column_adds_up(rows)
    if len(rows) < 3 or len(rows[0]) < 3:
        return False

    frame = frame_of(rows)
    body = [row[frame.first_column :] for row in rows[frame.first_row :]]
    column_names = frame.column_names(rows)
    row_names = [row[0] for row in rows[frame.first_row :]] if frame.has_row_names else []
    if not _could_be_matrix(body, row_names, column_names):
        return False

    # The sample of a large square matrix is wider than it is high.
    is_cut_off = len(rows) == _ROWS_SAMPLED and len(body[0]) > len(body)
    is_square = len(body) == len(body[0]) or is_cut_off
    has_empty_diagonal = is_square and all(means_no_edge(row[i]) for i, row in enumerate(body))
    has_both_names = bool(row_names and column_names)

    if has_both_names and is_square and _name_the_same(row_names, column_names):
        # pandas also numbers the rows and the columns of an edge list.
        return has_empty_diagonal or len(column_names) > 3 or not is_serial(column_names)
    if names.end_names(rows[0]) and not has_empty_diagonal:
        return False
    if has_both_names:
        return _is_matrix_of_two_sides(rows[0][0], body, row_names, column_names)

    if len(body) < 3 or len(body[0]) < 3:
        return False
    return (
        has_empty_diagonal
        or (_is_binary(body) and (is_square or not column_names))
        or (is_square and len(body) > 3 and _is_symmetric(body))
    )


def _last_column_adds_up(rows: Rows) -> bool:
    """Return whether each row ends in the sum of its values, in a table that names no two ends."""
    try:
        numbers = [[float(cell or 0) for cell in row[1:]] for row in rows[1:]]
    except ValueError:
        return False
    if names.end_names(rows[0]):
        return False
    return all(math.isclose(sum(row[:-1]), row[-1]) for row in numbers)


def _could_be_matrix(body: Rows, row_names: list[str], column_names: list[str]) -> bool:
    """Return whether any names are filled in and differ, and enough of the cells are values."""
    if not all(row_names + column_names):
        return False
    if not _all_differ(row_names) or not _all_differ(column_names):
        return False
    cells = _all_cells(body)
    least_share = _LEAST_SHARE_OF_VALUES if row_names and column_names else 1
    return sum(map(_is_value, cells)) >= least_share * len(cells)


def _name_the_same(row_names: list[str], column_names: list[str]) -> bool:
    return set(without_r_prefixes(row_names)) <= set(without_r_prefixes(column_names))


def _is_matrix_of_two_sides(
    corner: str, body: Rows, row_names: list[str], column_names: list[str]
) -> bool:
    """Return whether a table whose rows and columns have different names is a matrix.

    Any table of people has such names too, so this needs evidence from the corner or the cells.
    """
    if len(column_names) < 2:
        return False
    if (not corner and not is_serial(row_names)) or names_both_roles(corner):
        return True
    if len(column_names) == 2:  # as wide as a weighted edge list
        return _is_binary(body) and not is_serial(column_names)

    cells = _all_cells(body)
    is_sparse = sum(map(means_no_edge, cells)) >= _SPARSE_SHARE * len(cells)
    return is_sparse or _is_binary(body)


def _all_cells(body: Rows) -> list[str]:
    return [cell for row in body for cell in row]


def _is_binary(body: Rows) -> bool:
    return all(map(_is_yes_or_no, _all_cells(body)))


def _is_symmetric(body: Rows) -> bool:
    return all(row[j] == body[j][i] for i, row in enumerate(body) for j in range(i))

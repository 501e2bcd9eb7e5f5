"""Finding what stands around a matrix and is no part of it, for `matrix_values.py`.

That is a row or column of totals, or short lines of other numbers above it, such as its size.
"""

from collections.abc import Sequence

import numpy as np

import smbench
from smbench_plugins.formats import names
from smbench_plugins.formats.listing import Floats, Indices

_TOLERANCE = 1e-6  # relative, for a total that was rounded when it was saved


def index_of_total(
    values: Floats, row_names: Sequence[str], column_names: Sequence[str]
) -> int | None:
    """Return the row that holds totals, if there is one. For a column, transpose all arguments.

    It is a first or last row with a name such as ``Total``, or a last one that sums the others.
    """
    named = [row for row, name in enumerate(row_names) if names.TOTAL.fullmatch(names.key(name))]
    if named and len(row_names) > 1 and named[-1] in (0, len(row_names) - 1):
        return named[-1]

    if len(values) < 3 or not _last_row_is_sum(values):
        return None
    # If a column has the same name, the row is a vertex whose numbers only happen to be sums.
    is_a_vertex = bool(row_names) and row_names[-1] in column_names[:-1]
    return None if is_a_vertex else len(values) - 1


def _last_row_is_sum(values: Floats) -> bool:
    others = values[:-1]
    last = values[-1]
    agrees = np.isclose(others.sum(axis=0), last, rtol=_TOLERANCE)

    # A column in which at most one other number is not 0 may agree by chance. So some column must
    # agree in which several numbers add up.
    has_several_numbers = (others != 0).sum(axis=0) > 1
    has_real_sum = (agrees & has_several_numbers).any()

    if last[-1] == 0:  # the last cell may be left empty if the last column holds totals too
        row_sums = others[:, :-1].sum(axis=1)
        agrees[-1] |= np.allclose(row_sums, others[:, -1], rtol=_TOLERANCE)
    return bool(agrees.all() and has_real_sum)


def without_short_lines(body: smbench.Table, first_column: int, *, named: bool) -> smbench.Table:
    """Return the rows without any short lines above a square matrix. Warn of other short rows.

    The values start at ``first_column``, and ``named`` says whether the rows have names.
    """
    columns = [body.distinct(column) for column in range(first_column, body.width)]
    is_blank = np.column_stack([_blank_rows(words, indices) for words, indices in columns])
    is_short = is_blank[:, -1]
    short_rows = np.flatnonzero(is_short)

    # If blanks are common, or stand within rows, they are just how this file writes "no edge".
    # For booleans, <= says here that each blank is followed by a blank.
    blanks_only_end_rows = (is_blank[:, :-1] <= is_blank[:, 1:]).all()
    if not len(short_rows) or not blanks_only_end_rows or len(short_rows) > len(body) / 2:
        return body

    all_are_on_top = short_rows[-1] == len(short_rows) - 1
    rest_is_square = len(body) - len(short_rows) == len(columns)
    if not named and all_are_on_top and rest_is_square:
        smbench.warn(
            f"left out {body.place(short_rows[-1])} and any above it, "
            "as only the rows below are a square matrix"
        )
        return body.select(~is_short)

    # Where zeros are written out, a row that stops early does not mean zeros.
    if any("0" in words for words, _ in columns):
        smbench.warn(
            f"{body.place(short_rows[0])} is shorter than most, and was filled up with zeros; "
            "is it cut short?"
        )
    return body


def _blank_rows(words: list[str], indices: Indices) -> np.ndarray:
    """Return a mask of a column's empty cells, given what `Table.distinct` returns for it."""
    return np.array([not word for word in words])[indices]

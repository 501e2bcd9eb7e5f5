"""Turning a table of text into a `Matrix`: an array of numbers, and the names around it.

A yes becomes 1, and a no or a blank becomes 0. `matrix_frame.py` says where the names are, and
`matrix_margins.py` which rows and columns do not belong. `matrix.py` makes the graph of the result.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

import smbench
from smbench_plugins.formats import matrix_roles, names
from smbench_plugins.formats.listing import Floats
from smbench_plugins.formats.matrix_frame import Frame, Rows, first_rows, frame_of, means_no_edge
from smbench_plugins.formats.matrix_margins import index_of_total, without_short_lines
from smbench_plugins.formats.options import DECIMAL_MARKS, refuse_unused

Cross = Literal["yes", "no"] | None
"""The option ``x=``: whether a cell with that letter is an edge."""


@dataclass(frozen=True)
class Matrix:
    """A matrix as its file has it, before it is known what graph it stands for."""

    values: Floats
    """A number for each row and column. 0 is no edge."""
    row_names: list[str]
    """Empty if the rows have no names."""
    column_names: list[str]
    """Empty if the columns have no names."""
    corner: str
    """The text at the top left, between the two kinds of names."""
    body: smbench.Table
    """The table's rows behind `values`, for their places and for the titles above them."""
    in_percent: bool
    """Whether any cell has a per cent sign."""


def matrix_in(table: smbench.Table, decimal: str | None, cross: Cross) -> Matrix:
    """Return the matrix in a table from `matrix_frame.read_cells`, given the user's options."""
    top_rows = first_rows(table)
    frame = frame_of(top_rows)
    corner, first_row = _corner_and_first_row(top_rows, frame)
    body = table.select(np.arange(len(table)) >= first_row)
    if not len(body) or table.width <= frame.first_column:
        raise table.error("expected a matrix, with a row for each vertex")
    body = without_short_lines(body, frame.first_column, named=frame.has_row_names)
    columns = range(frame.first_column, table.width)

    column_names = list(map(table.plain, frame.column_names(top_rows)))
    row_names = list(map(table.plain, body.cells(0))) if frame.has_row_names else []
    _check_names(column_names, "column", lambda column: table.place(0))
    _check_names(row_names, "row", body.place)

    has_crosses = False
    in_percent = False
    for column in columns:
        words, _ = body.distinct(column)
        has_crosses |= not names.CROSSES.isdisjoint(words)
        in_percent |= any("%" in word for word in words)
    if not has_crosses:
        refuse_unused("no cell is an x", x=cross)
    elif cross is None:
        _refuse_unclear_crosses(body, columns, row_names, column_names)

    values = np.column_stack([_column_values(body, column, decimal, cross) for column in columns])
    return Matrix(values, row_names, column_names, corner, body, in_percent)


def _corner_and_first_row(rows: Rows, frame: Frame) -> tuple[str, int]:
    """Return the text of the corner, and the index of the first row of values."""
    has_corner = frame.has_column_names and frame.has_row_names and not frame.shifted
    corner = rows[0][0] if has_corner else ""

    # pandas says what the columns are in the corner, and what the rows are in an empty row below.
    if corner and len(rows) > 1 and not any(rows[1][1:]):
        below_corner = rows[1][0]
        if matrix_roles.names_both_roles(f"{below_corner} {corner}"):
            return f"{below_corner}\\{corner}", 2
    return corner, frame.first_row


def _check_names(labels: list[str], noun: str, place: Callable[[int], str]) -> None:
    """Refuse a row or column whose name is repeated, blank, or a spreadsheet's error value."""
    seen: set[str] = set()
    for index, label in enumerate(labels):
        if label in seen:
            fault = f"repeats the name {label!r}"
        elif not label:
            fault = "has no name"
        elif smbench.Table.is_error(label):
            fault = f"is named {label}"
        else:
            seen.add(label)
            continue
        raise smbench.InputError(f"{place(index)}: {noun} {index + 1} of the matrix {fault}")


def _refuse_unclear_crosses(
    body: smbench.Table, columns: range, row_names: list[str], column_names: list[str]
) -> None:
    """Refuse an x beside ticks or weights, as it is a sure edge only where it is the sole mark.

    On the diagonal it says nothing, as no edge can be there.
    """
    has_names = row_names and column_names
    row_keys = row_names if has_names else range(len(body))
    column_keys = column_names if has_names else range(len(columns))
    off_diagonal = set()
    for column, column_key in zip(columns, column_keys, strict=False):
        cells = zip(body.cells(column), row_keys, strict=True)
        off_diagonal |= {cell for cell, row_key in cells if row_key != column_key}

    rival = names.rival_of_cross(off_diagonal)
    if rival:
        raise smbench.InputError(
            f"'x' could mean a match or none, as the matrix also holds {rival!r}; "
            "add :x=no if it is none, or :x=yes"
        )


def _column_values(body: smbench.Table, column: int, decimal: str | None, cross: Cross) -> Floats:
    words, indices = body.distinct(column)
    values = np.array([_value_of_word(word, cross) for word in words])[indices]
    is_number = np.isnan(values)  # what is neither a yes nor a no must be a number
    if is_number.any():
        cells = body.select(is_number, column)
        values[is_number] = cells.numbers(0, "weight", decimal=DECIMAL_MARKS[decimal], percent=True)
    return values


def _value_of_word(word: str, cross: Cross) -> float:
    """Return 0 for a no, 1 for a yes, and NaN for anything else."""
    if means_no_edge(word) or (cross == "no" and word in names.CROSSES):
        return 0.0
    return 1.0 if names.truth(word) else np.nan


def without_totals(matrix: Matrix) -> Matrix:
    """Return the matrix without its row and its column of totals, with a warning if it has any."""
    values = matrix.values
    body = matrix.body
    row_names = list(matrix.row_names)
    column_names = list(matrix.column_names)
    row = index_of_total(values, row_names, column_names)
    column = index_of_total(values.T, column_names, row_names)

    left_out = []
    if row is not None:
        values = np.delete(values, row, 0)
        body = body.select(np.arange(len(body)) != row)
        left_out.append(f"the row {row_names[row]!r}" if row_names else "the last row")
        del row_names[row : row + 1]  # a slice, as the list is empty if the rows have no names
    if column is not None:
        values = np.delete(values, column, 1)
        title = f"the column {column_names[column]!r}" if column_names else "the last column"
        left_out.append(title)
        del column_names[column : column + 1]

    if left_out:
        smbench.warn(
            f"left out {' and '.join(left_out)} as totals; "
            "add :totals=drop if that is right, or :totals=keep"
        )
    return replace(matrix, values=values, row_names=row_names, column_names=column_names, body=body)

"""Telling a matrix from other tables, and finding the names of its rows and columns."""

import math
import re
from dataclasses import dataclass

import numpy as np

import smbench
from smbench_plugins.formats import names
from smbench_plugins.formats.matrix_roles import names_both_roles

Rows = list[list[str]]
_GLIMPSE = 60  # rows


@dataclass(frozen=True)
class Frame:
    """Where the names are."""

    top: bool
    side: bool
    shifted: bool = False
    """The names on top start above the rows' names, as R writes them."""


def glimpse(file: smbench.InputFile, delimiter: str | None, sheet: str | None) -> Rows:
    try:
        return first_rows(read_cells(file, delimiter, sheet, None, _GLIMPSE))
    except smbench.InputError:  # reading in earnest will report it
        return []


def read_cells(
    file: smbench.InputFile,
    delimiter: str | None,
    sheet: str | None,
    comments: bool | None,
    stop: int | None = None,
) -> smbench.Table:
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
    # A matrix may start at a later column. Without names, an empty first column is rather one without edges.
    start = next((column for column in range(table.width) if any(table.distinct(column)[0])), 0)
    if not start or all(map(_is_value, table.cells(start, _GLIMPSE))):
        return table
    return table.select(np.ones(len(table), bool), *range(start, table.width))


def first_rows(table: smbench.Table) -> Rows:
    return list(
        map(
            list,
            zip(*(table.cells(column, _GLIMPSE) for column in range(table.width)), strict=True),
        )
    )


def is_blank(cell: str) -> bool:
    return (
        names.truth(cell) is False
        or cell.casefold() in names.MISSING
        or bool(re.fullmatch(r"0[0.,]*(e[+-]0+)?", cell))
    )


def _is_value(cell: str) -> bool:
    return names.truth(cell) is not None or is_blank(cell) or bool(names.NUMBER.fullmatch(cell))


def is_serial(cells: list[str]) -> bool:
    return any(cells == [str(first + index) for index in range(len(cells))] for first in (0, 1))


def frame_of(rows: Rows) -> Frame:
    top, side = rows[0], [row[0] for row in rows[1:]]
    if len(rows) > 1 and not top[-1] and top[0] and bare(top[: len(side)]) == bare(side):
        return Frame(True, True, shifted=True)
    has_side = not all(map(_is_value, side))
    if not _is_value(top[0]) or (not top[0] and all(top[1:]) and len(set(top)) == len(top)):
        has_top = (
            not top[0]
            or not all(map(_is_value, top[1:]))
            or is_serial(top[1:])
            or top[1 : len(rows)] == side
        )
        unnamed_rows = not has_side and bool(top[0]) and len(set(side)) < len(side)
        square = bool(top[0]) and not has_side and len(side) == len(top)
        return Frame(
            has_top, not (unnamed_rows or square), shifted=has_top and not top[-1] and bool(top[0])
        )
    return Frame(
        is_serial(top) and len(rows) == min(_GLIMPSE, len(top) + 1) and len(top) > 3, False
    )


def bare(labels: list[str]) -> list[str]:
    """R puts X or V before a number that names a column."""
    return [re.sub(r"^[XV](?=\d+$)", "", label) for label in labels]


def _adds_up(rows: Rows) -> bool:
    try:
        numbers = [[float(cell or 0) for cell in row[1:]] for row in rows[1:]]
    except ValueError:
        return False
    return not names.end_names(rows[0]) and all(
        math.isclose(sum(row[:-1]), row[-1]) for row in numbers
    )


def is_matrix(rows: Rows) -> bool:
    """Whether a table's first rows could hardly be anything else."""
    if len(rows) > 3 and names.TOTAL.fullmatch(names.key(rows[-1][0])):
        rows = rows[:-1]
    if len(rows) > 2 and len(rows[0]) > 3 and names.TOTAL.fullmatch(names.key(rows[0][-1])):
        return is_matrix([row[:-1] for row in rows]) or _adds_up(rows)
    if len(rows) < 3 or len(rows[0]) < 3:
        return False
    frame = frame_of(rows)
    body = [row[frame.side :] for row in rows[frame.top :]]
    top = rows[0][frame.side - frame.shifted :][: len(body[0])] if frame.top else []
    side = [row[0] for row in rows[frame.top :]] if frame.side else []
    cells = [cell for row in body for cell in row]
    if len(set(top)) < len(top) or len(set(side)) < len(side) or not all(top + side):
        return False
    if sum(map(_is_value, cells)) < (0.75 if top and side else 1) * len(cells):
        return False
    square = len(body) == len(body[0]) or (len(rows) == _GLIMPSE and len(body[0]) > len(body))
    hollow = square and all(is_blank(row[index]) for index, row in enumerate(body))
    binary = all(
        names.truth(cell) is not None or is_blank(cell) or re.fullmatch(r"1\.0*e\+0+", cell)
        for cell in cells
    )
    if top and side and square and set(bare(side)) <= set(bare(top)):
        return (
            hollow or len(top) > 3 or not is_serial(top)
        )  # pandas also numbers an edge list's rows and columns
    if names.end_names(rows[0]) and not hollow:
        return False
    if top and side:
        cornered = (not rows[0][0] and not is_serial(side)) or names_both_roles(rows[0][0])
        return (
            len(top) > 1
            and (cornered or binary or sum(map(is_blank, cells)) >= len(cells) / 4)
            and (len(top) > 2 or cornered or (binary and not is_serial(top)))
        )
    if len(body[0]) < 3 or len(body) < 3:
        return False
    symmetric = square and all(row[j] == body[j][i] for i, row in enumerate(body) for j in range(i))
    return hollow or (binary and (square or not top)) or (symmetric and len(body) > 3)

"""Finding where a table stands among a file's first rows: its titles, its header and its data.

The *header* is the row of column names. *Titles* are any rows above the table. `reading.py` calls
`find_layout`, for text and for workbooks alike.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from smbench.base.errors import InputError
from smbench.files.workbook import NumberedRow

# Every guess about a table's shape rests on this many rows at its top.
ROWS_SAMPLED = 200

_NUMBER = re.compile(r"[+-]?[.,]?\d[\d.,]*([eE][+-]?\d+)? ?%?")  # -3, 1,5, 2e-3, 85 %

HeaderTest = Callable[[list[str]], bool]
"""Says whether a row's cells are column names that the reader knows."""


@dataclass(frozen=True)
class Layout:
    """Where a table stands in its file."""

    header: list[str] | None
    """The names of the columns, or ``None`` if no row has them."""
    first_line: int
    """Data starts at this line, or after it."""
    width: int
    """The number of columns."""
    titles: int
    """How many rows above the table are not part of it."""


def looks_numeric(text: str) -> bool:
    """Return whether a text is a number, with either decimal mark and perhaps a per cent sign."""
    return bool(_NUMBER.fullmatch(text))


def find_layout(
    rows: Sequence[NumberedRow], is_header: HeaderTest, header: bool | None, *, named_rows: bool
) -> Layout:
    """Return the layout of the table that ``rows`` start with. There must be at least one row.

    The table starts at the first known header. Failing that, it starts at the first row with two
    filled cells. ``header`` says whether there is a header, or is ``None`` to have that guessed.
    ``named_rows`` says that rows start with a number in quotes, as R writes their names.
    """
    rows = rows[:ROWS_SAMPLED]
    if header is not False:
        for index, (_, cells) in enumerate(rows):
            if is_header(cells) and (header or not _is_rather_an_edge(rows, index)):
                _refuse_data_above(rows, index)
                return _layout_with_header(rows, index, named_rows)

    index = _first_full_row(rows)
    if header:
        return _layout_with_header(rows, index, named_rows)

    widths = Counter(len(cells) for _, cells in rows[index:])
    usual_width, _ = widths.most_common(1)[0]
    line, _ = rows[index]
    return Layout(header=None, first_line=line, width=usual_width, titles=index)


def _first_full_row(rows: Sequence[NumberedRow]) -> int:
    """Return the index of the first row with at least two filled cells, or 0 if there is none."""
    for index, (_, cells) in enumerate(rows):
        if sum(map(bool, cells)) > 1:
            return index
    return 0


def _refuse_data_above(rows: Sequence[NumberedRow], header_index: int) -> None:
    """Refuse a full row above the header that ends in a number. It would be lost as a title."""
    header_line, header = rows[header_index]
    for line, cells in rows[:header_index]:
        if len(cells) == len(header) > 2 and all(cells) and looks_numeric(cells[-1]):
            raise InputError(
                f"line {line}: this looks like data, but the header is at line {header_line}"
            )


def _layout_with_header(rows: Sequence[NumberedRow], index: int, named_rows: bool) -> Layout:
    line, header = rows[index]
    body = [cells for _, cells in rows[index + 1 :]]
    if _has_unnamed_row_numbers(header, body, named_rows):
        header = ["", *header]
    return Layout(header, first_line=line + 1, width=len(header), titles=index)


def _has_unnamed_row_numbers(header: list[str], body: list[list[str]], named_rows: bool) -> bool:
    """Return whether the first column numbers the rows, and has no cell in the header.

    R's write.table saves tables so: the header ``from to`` stands above rows such as ``1 a b``.
    """
    widths = [len(cells) for cells in body]
    if max(widths, default=0) != len(header) + 1 or min(widths) < len(header):
        return False

    first_cells = [cells[0] for cells in body]
    if not all(map(str.isdecimal, first_cells)) or len(set(first_cells)) < len(first_cells):
        return False

    # Under two names, three columns of numbers could as well be edges with an unnamed weight.
    has_words = any(not all(map(looks_numeric, cells[1:3])) for cells in body)
    counts_from_one = first_cells == [str(number + 1) for number in range(len(body))]
    return has_words or named_rows or (counts_from_one and len(header) > 2)


def _is_rather_an_edge(rows: Sequence[NumberedRow], index: int) -> bool:
    """Return whether a row of known names is rather an edge between vertices that are called so.

    For example, ``u,v`` may be a header, or an edge in a graph whose vertices are letters.
    """
    _, cells = rows[index]
    if len(cells) > 2:
        return len(cells) == 3 and looks_numeric(cells[2])

    a_name_recurs = any(set(cells) & set(other) for _, other in rows if other != cells)
    follows_an_edge = index > 0 and len(rows[index - 1][1]) == 2
    are_letters = max(map(len, cells)) == 1
    return a_name_recurs or (follows_an_edge and are_letters)

"""Gathering the rows of a table's body into columns of Arrow strings, for `reading.py`.

There are two ways, with the same result. `split_with_arrow` is fast, but takes only text without
quotes or rows of different lengths. `gather_rows` takes any rows, once Python has split them.
"""

from collections.abc import Callable, Iterable
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from smbench.base.errors import InputError
from smbench.files.arrow import filtered, from_strings, to_numpy
from smbench.files.layout import Layout
from smbench.files.workbook import NumberedRow
from smbench.model.arrays import Ints

# This many rows are held as Python lists at once. More take more memory, but make fewer chunks.
_BATCH_ROWS = 50_000


class Body(NamedTuple):
    """The rows of a table below its header."""

    columns: list[Any]
    """Each is a chunked array of Arrow strings."""
    lines: Ints
    """Each row's line in the text, or its number in the sheet."""


def split_with_arrow(text: str, delimiter: str, layout: Layout) -> Body | None:
    """Return the body without its blank rows, or ``None`` if Arrow cannot split it rightly."""
    import pyarrow
    from pyarrow import compute, csv

    start = _start_of_line(text, layout.first_line)
    awkward_signs = '"\t' if delimiter == " " else '"'
    if not delimiter.isascii() or any(text.find(sign, start) >= 0 for sign in awkward_signs):
        return None

    names = [str(index) for index in range(layout.width)]
    try:
        table = csv.read_csv(
            pyarrow.BufferReader(text[start:].encode()),
            csv.ReadOptions(column_names=names, use_threads=False),
            # Blank lines stay for now, so that a row's index tells its line.
            csv.ParseOptions(delimiter=delimiter, quote_char=False, ignore_empty_lines=False),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pyarrow.string())),
        )
    except pyarrow.ArrowInvalid:
        return None

    columns = [compute.utf8_trim_whitespace(column) for column in table.columns]
    is_filled = [to_numpy(compute.binary_length(column).chunks, np.int32) > 0 for column in columns]
    holds_something = np.logical_or.reduce(is_filled)
    if delimiter == " " and (holds_something != np.logical_and.reduce(is_filled)).any():
        return None  # a run of spaces is one delimiter, but Arrow found empty cells within it

    if not holds_something.all():
        columns = [filtered(column, holds_something) for column in columns]
    return Body(columns, np.flatnonzero(holds_something) + layout.first_line)


def _start_of_line(text: str, line: int) -> int:
    """Return the position at which a line starts, or the text's end if it has fewer lines."""
    start = 0
    for _ in range(line - 1):
        line_break = text.find("\n", start)
        if line_break < 0:
            return len(text)
        start = line_break + 1
    return start


def gather_rows(
    rows: Iterable[NumberedRow], width: int, too_wide: Callable[[int, list[str]], InputError]
) -> Body:
    """Return the rows as ``width`` columns. Short rows are padded with empty cells.

    ``too_wide(line, cells)`` returns the error to raise for a row with too many cells.
    """
    import pyarrow

    chunks_by_column: list[list[Any]] = [[] for _ in range(width)]
    lines = [np.empty(0, np.int64)]  # np.concatenate needs an array even if there are no rows
    remaining = iter(rows)
    while batch := list(islice(remaining, _BATCH_ROWS)):
        for line, cells in batch:
            if len(cells) > width:
                raise too_wide(line, cells)
        padded = (cells + [""] * (width - len(cells)) for _, cells in batch)
        for chunks, column in zip(chunks_by_column, zip(*padded, strict=True), strict=True):
            chunks.append(from_strings(column))
        lines.append(np.array([line for line, _ in batch]))

    columns = [pyarrow.chunked_array(chunks, pyarrow.string()) for chunks in chunks_by_column]
    return Body(columns, np.concatenate(lines))

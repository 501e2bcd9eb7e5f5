"""Splitting text into rows of cells, and choosing the delimiter at which to split it.

`choose_delimiter` splits a sample of the text at each delimiter in turn, and takes the one whose
rows look most like a table. `reading.py` calls it unless the user names a delimiter.
"""

import csv
import re
from collections import Counter
from collections.abc import Container, Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from smbench.base.errors import InputError
from smbench.files.layout import ROWS_SAMPLED, HeaderTest, looks_numeric
from smbench.files.workbook import NumberedRow

# By the names that the option delimiter= takes. Of those that fit equally well, the first wins.
DELIMITERS = {"tab": "\t", "semicolon": ";", "comma": ",", "pipe": "|", "space": " "}

_LINE = re.compile(r"[^\n]*\n|[^\n]+")  # "a,b\n", or a last line without its break

_Sample = list[list[str]]


class _Merit(NamedTuple):
    """How well a delimiter splits the sample. The fields are compared in this order."""

    has_header: bool
    splits_most_rows: bool
    share_of_usual_width: float
    """The share of the rows that have the commonest number of cells above one."""
    third_column_is_numeric: bool


def lines_of(text: str) -> Iterator[str]:
    """Yield the lines with their line breaks, without splitting the whole text at once."""
    return (match[0] for match in _LINE.finditer(text))


def split_rows(
    text: str, delimiter: str, comments: Container[int], first_line: int = 1
) -> Iterator[NumberedRow]:
    """Yield the rows that hold something, from ``first_line`` on, each with its line's number.

    Cells are trimmed, and empty ones at the end of a row are dropped. ``comments`` are the numbers
    of lines to skip, unless they lie within a quoted cell.
    """
    row_start = 0  # the line on which the row being read began, or 0 between rows

    def lines_for_reader() -> Iterator[str]:
        nonlocal row_start
        remaining = islice(lines_of(text), first_line - 1, None)
        for number, line in enumerate(remaining, first_line):
            if not row_start:
                if number in comments:
                    continue
                row_start = number
            yield line.replace("\t", " ").strip(" ") if delimiter == " " else line
        if row_start:
            raise csv.Error("a quotation mark is never closed")

    try:
        for cells in csv.reader(lines_for_reader(), delimiter=delimiter, skipinitialspace=True):
            cells = [cell.strip() for cell in cells]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield row_start, cells
            row_start = 0  # tells `lines_for_reader` that the next line starts a row
    except csv.Error as error:
        raise InputError(f"line {row_start}: {error}") from None


def sample_rows(text: str, delimiter: str, comments: Container[int] = ()) -> list[NumberedRow]:
    """Return the first rows as `split_rows` gives them, up to any that cannot be split."""
    rows: list[NumberedRow] = []
    with suppress(InputError):  # reading the whole text will report it
        rows.extend(islice(split_rows(text, delimiter, comments), ROWS_SAMPLED))
    return rows


def choose_delimiter(text: str, is_header: HeaderTest, comments: Container[int]) -> str:
    """Return the delimiter that splits most rows into the same number of cells.

    One that reveals a known header comes first. ``comments`` are the numbers of lines to skip.
    """
    samples = {}
    for delimiter in DELIMITERS.values():
        samples[delimiter] = [cells for _, cells in sample_rows(text, delimiter, comments)]

    # Splitting at spaces would close the gaps of blank cells, and shift the next cells into them.
    if _has_a_tab_for_every_cell(text, is_header, comments):
        samples[" "] = []

    # The samples differ in length, as a wrong delimiter can stop at a quotation mark.
    most_rows = max(map(len, samples.values()))
    another_fits = any(
        _fits_every_row(rows, most_rows) for delimiter, rows in samples.items() if delimiter != " "
    )

    def merit(delimiter: str) -> _Merit:
        rows = samples[delimiter]
        if all(len(cells) <= 1 for cells in rows):
            return _Merit(
                has_header=any(map(is_header, rows)),
                splits_most_rows=False,
                share_of_usual_width=0,
                third_column_is_numeric=False,
            )
        if delimiter == " ":
            return _merit_of_spaces(rows, is_header, most_rows, another_fits=another_fits)
        return _merit(rows, is_header)

    return max(DELIMITERS.values(), key=merit)


def _has_a_tab_for_every_cell(text: str, is_header: HeaderTest, comments: Container[int]) -> bool:
    """Return whether tabs split a header that names all columns, and each later line alike."""
    numbered_lines = enumerate(islice(lines_of(text), ROWS_SAMPLED), 1)
    lines = [line for number, line in numbered_lines if line.strip() and number not in comments]
    for index, line in enumerate(lines):
        cells = [cell.strip().strip('"') for cell in line.split("\t")]
        if len(cells) > 1 and all(cells) and is_header(cells):
            return all(later.count("\t") == len(cells) - 1 for later in lines[index:])
    return False


def _fits_every_row(rows: _Sample, most_rows: int) -> bool:
    return len(rows) == most_rows and len(set(map(len, rows))) == 1 and len(rows[0]) > 1


def _merit(rows: _Sample, is_header: HeaderTest) -> _Merit:
    """Return the merit of any delimiter but the space. It must have split at least one row."""
    width, rows_of_that_width = _usual_width(rows)
    return _Merit(
        has_header=any(map(is_header, rows)),
        splits_most_rows=_are_mostly_split(rows),
        share_of_usual_width=rows_of_that_width / len(rows),
        third_column_is_numeric=width > 2 and _has_numeric_third_column(rows),
    )


def _merit_of_spaces(
    rows: _Sample, is_header: HeaderTest, most_rows: int, *, another_fits: bool
) -> _Merit:
    """Return the merit of the space, which needs more evidence, as names and titles hold spaces.

    ``another_fits`` says that another delimiter splits every row alike.
    """
    width, rows_of_that_width = _usual_width(rows)
    third_column_is_numeric = width > 2 and _has_numeric_third_column(rows)

    # A title may hold words such as "from" and "to" too. So a header counts only if it is about
    # as wide as the other rows, and spaces split most of the rows below it.
    header = next((index for index, cells in enumerate(rows) if is_header(cells)), None)
    has_header = False
    if header is not None and not another_fits:
        below = rows[header + 1 :]
        is_wide_enough = len(rows[header]) >= max(2, width - 1)
        stopped_at_header = not below and len(rows) < most_rows
        has_header = is_wide_enough and _are_mostly_split(below) and not stopped_at_header

    return _Merit(
        has_header=has_header,
        splits_most_rows=_are_mostly_split(rows) and third_column_is_numeric,
        share_of_usual_width=rows_of_that_width / most_rows,
        third_column_is_numeric=third_column_is_numeric,
    )


def _usual_width(rows: _Sample) -> tuple[int, int]:
    """Return the commonest number of cells above one, and how many rows have it."""
    widths = Counter(len(cells) for cells in rows if len(cells) > 1)
    return widths.most_common(1)[0]


def _are_mostly_split(rows: _Sample) -> bool:
    return sum(len(cells) > 1 for cells in rows) >= len(rows) / 2


def _has_numeric_third_column(rows: _Sample) -> bool:
    """The first row does not count, as it may be a header."""
    return all(looks_numeric(cells[2]) for cells in rows[1:] if len(cells) > 2)


def how_split(delimiter: str) -> str:
    """Return the words by which an error tells which delimiter was used."""
    names = {sign: f"{name}s" for name, sign in DELIMITERS.items()}
    return f"the lines were split at {names.get(delimiter, repr(delimiter))}"

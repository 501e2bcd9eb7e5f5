"""Finding a table in a file: its delimiter, its header, and where its rows begin."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Container, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from smbench.base.errors import InputError
from smbench.files.workbook import NumberedRow

DELIMITERS = {"tab": "\t", "semicolon": ";", "comma": ",", "pipe": "|", "space": " "}
_ROWS_SAMPLED = 200
_NUMBER = re.compile(r"[+-]?[.,]?\d[\d.,]*([eE][+-]?\d+)? ?%?")

HeaderTest = Callable[[list[str]], bool]


@dataclass(frozen=True)
class Layout:
    header: list[str] | None
    first_line: int
    """Data starts at this line, or after it."""
    width: int
    titles: int
    """How many rows above the table are not part of it."""


def looks_numeric(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text))


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))


def split_rows(
    text: str, delimiter: str, comments: Container[int], first_line: int = 1
) -> Iterator[NumberedRow]:
    """Rows that hold something, with their line numbers, trimmed and without trailing empty cells."""
    start = 0  # the line on which the row being read began, or 0 between rows

    def feed() -> Iterator[str]:
        nonlocal start
        for number, line in enumerate(islice(_lines(text), first_line - 1, None), first_line):
            if not start:
                if number in comments:
                    continue
                start = number
            yield line.replace("\t", " ").strip(" ") if delimiter == " " else line
        if start:
            raise csv.Error("a quotation mark is never closed")

    try:
        for cells in csv.reader(feed(), delimiter=delimiter, skipinitialspace=True):
            cells = [cell.strip() for cell in cells]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield start, cells
            start = 0
    except csv.Error as error:
        raise InputError(f"line {start}: {error}") from None


def sample_rows(text: str, delimiter: str, comments: Container[int] = ()) -> list[NumberedRow]:
    rows: list[NumberedRow] = []
    with suppress(InputError):  # reading in earnest will report it
        rows.extend(islice(split_rows(text, delimiter, comments), _ROWS_SAMPLED))
    return rows


def choose_delimiter(text: str, is_header: HeaderTest, comments: Container[int]) -> str:
    """The one that splits most rows into the same number of cells. A known header counts if the rows bear it out."""
    samples = {
        sign: [cells for _, cells in sample_rows(text, sign, comments)]
        for sign in DELIMITERS.values()
    }
    most_rows = max(map(len, samples.values()))  # a wrong delimiter can stop at a quotation mark
    # Names and titles hold spaces too, so words of a header are no sign of them if another delimiter fits every row.
    another_fits = any(
        len(rows) == most_rows and len(set(map(len, rows))) == 1 and len(rows[0]) > 1
        for sign, rows in samples.items()
        if sign != " "
    )

    def merit(delimiter: str) -> tuple[bool, bool, float, bool]:
        rows = samples[delimiter]
        widths = Counter(len(cells) for cells in rows if len(cells) > 1)
        if not widths:
            return any(map(is_header, rows)), False, 0, False
        width, count = widths.most_common(1)[0]
        splits_most = widths.total() >= len(rows) / 2
        numeric_third = width > 2 and all(
            looks_numeric(cells[2]) for cells in rows[1:] if len(cells) > 2
        )
        header = next((index for index, cells in enumerate(rows) if is_header(cells)), None)
        has_header = header is not None
        if header is not None and delimiter == " ":
            below = [len(cells) for cells in rows[header + 1 :]]
            is_borne_out = sum(size > 1 for size in below) >= len(below) / 2 and len(
                rows[header]
            ) >= max(2, width - 1)
            has_header = (
                is_borne_out and not another_fits and (bool(below) or len(rows) == most_rows)
            )
        splits_well = splits_most and (delimiter != " " or numeric_third)
        return (
            has_header,
            splits_well,
            count / (most_rows if delimiter == " " else len(rows)),
            numeric_third,
        )

    return max(DELIMITERS.values(), key=merit)


def how_split(delimiter: str) -> str:
    name = next(
        (f"{name}s" for name, sign in DELIMITERS.items() if sign == delimiter), repr(delimiter)
    )
    return f"the lines were split at {name}"


def find_layout(
    rows: Sequence[NumberedRow], is_header: HeaderTest, header: bool | None, *, named_rows: bool
) -> Layout:
    """Look for a known header among the first rows. Failing that, the table starts with its first full row.

    ``named_rows`` says that rows start with a number in quotes, as R writes their names.
    """
    for index, (line, cells) in enumerate(rows[:_ROWS_SAMPLED] if header is not False else ()):
        if is_header(cells) and (header or not _is_data(cells, rows[:_ROWS_SAMPLED], index)):
            for earlier, above in rows[:index]:
                if len(above) == len(cells) > 2 and all(above) and looks_numeric(above[-1]):
                    raise InputError(
                        f"line {earlier}: this looks like data, but the header is at line {line}"
                    )
            return _headed(cells, line, index, rows, named_rows)
    full = [
        index for index, (_, cells) in enumerate(rows[:_ROWS_SAMPLED]) if sum(map(bool, cells)) > 1
    ]
    index = full[0] if full else 0
    line, cells = rows[index]
    if header:
        return _headed(cells, line, index, rows, named_rows)
    return Layout(
        None,
        line,
        Counter(len(cells) for _, cells in rows[index:_ROWS_SAMPLED]).most_common(1)[0][0],
        index,
    )


def _headed(
    header: list[str], line: int, index: int, rows: Sequence[NumberedRow], named_rows: bool
) -> Layout:
    """R's write.table numbers the rows, and gives that column no name and no place in the header."""
    body = [cells for _, cells in rows[index + 1 : _ROWS_SAMPLED]]
    names = [cells[0] for cells in body]
    shifted = max(map(len, body), default=0) == len(header) + 1 and all(
        len(cells) >= len(header) for cells in body
    )
    numbered = all(map(str.isdecimal, names)) and len(set(names)) == len(names)
    serial = names == [str(number + 1) for number in range(len(names))]
    # Under two names, three columns of numbers could as well be edges with an unnamed weight.
    telling = any(not looks_numeric(cell) for cells in body for cell in cells[1:3]) or named_rows
    header = (
        ["", *header]
        if shifted and numbered and (telling or (serial and len(header) > 2))
        else header
    )
    return Layout(header, line + 1, len(header), index)


def _is_data(cells: list[str], rows: Sequence[NumberedRow], index: int) -> bool:
    """Whether a row of column names is rather an edge between vertices that happen to be called so."""
    if len(cells) > 2:
        return looks_numeric(cells[2]) and len(cells) == 3
    recurs = any(set(cells) & set(other) for _, other in rows if other != cells)
    in_the_midst = index > 0 and len(rows[index - 1][1]) == 2 and max(map(len, cells)) == 1
    return recurs or in_the_midst


def commented_header(
    text: str, delimiter: str, layout: Layout, is_header: HeaderTest
) -> list[str] | None:
    """Column names in a comment above the data, as numpy and SNAP write them."""
    above = [
        line.strip()
        for line in islice(_lines(text), layout.first_line - 1)
        if line.startswith(("#", "%"))
    ]
    for line in above[::-1]:
        for _, cells in sample_rows(line.lstrip("#% "), delimiter):
            if is_header(cells) and len(cells) == layout.width:
                return cells
    return None

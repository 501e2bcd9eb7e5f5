"""A table from delimited text or a workbook, with every cell kept as text until it is asked for."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from smbench.errors import InputError, plural, unknown
from smbench.files.arrow import encode, to_numpy
from smbench.files.input_file import InputFile
from smbench.files.layout import (
    DELIMITERS,
    HeaderTest,
    Layout,
    choose_delimiter,
    commented_header,
    find_layout,
    sample_rows,
    split_rows,
)
from smbench.files.numbers import parse_numbers
from smbench.files.workbook import NumberedRow, is_workbook, sheet_rows
from smbench.files.writing import unguard
from smbench.model.graph import Floats, Ints
from smbench.notes import note
from smbench.threads import starting_fork_proof_threads

_MAX_COLUMNS = 16_384
_INVISIBLE = str.maketrans("\xa0\u2007\u2009\u202f", "    ", "\u200b\u200e\u200f\u2060")


@dataclass(frozen=True)
class Table:
    """Columns are numbered from 0. Errors name the line of the file."""

    header: list[str] | None
    _columns: list[Any]  # of Arrow strings
    _lines: Ints
    _unit: str
    _usual_mark: str

    @staticmethod
    def key(name: str) -> str:
        """A column's name without its case, punctuation and unit: ``Weight (kg)`` is ``weight``."""
        return re.sub(r"[\W_]+", "", re.sub(r"(?<=.)(\([^()]*\)|\[[^][]*\])$", "", name.casefold()))

    @staticmethod
    def plain(label: str) -> str:
        """One form for all labels that look alike, whatever their kinds of space and ways of writing accents."""
        return label if label.isascii() else unicodedata.normalize("NFC", label).translate(_INVISIBLE)

    def __len__(self) -> int:
        return len(self._lines)

    @property
    def width(self) -> int:
        return len(self._columns)

    def place(self, row: int) -> str:
        return f"{self._unit} {self._lines[row]}"

    def cells(self, column: int, stop: int | None = None) -> list[str]:
        return list(self._columns[column][:stop].to_pylist())

    def find(self, names: Iterable[str]) -> list[int]:
        """The columns with any of these names, whatever their case and punctuation."""
        keys = set(map(self.key, names))
        return [index for index, name in enumerate(self.header or ()) if self.key(name) in keys]

    def column(self, name: str) -> int:
        """The column that a user named, by its header or by its number from 1."""
        exact = [index for index, cell in enumerate(self.header or ()) if cell == name]
        if len(found := exact or self.find([name])) > 1:
            raise InputError(f"{len(found)} columns are named {name!r}; give the number of one")
        if found:
            return found[0]
        if name.isdecimal() and 1 <= int(name) <= self.width:
            return int(name) - 1
        raise InputError(unknown("column", name, self.header or map(str, range(1, self.width + 1))))

    def labels(self, *columns: int) -> tuple[list[str], list[Ints]]:
        """The distinct texts in some columns, and each column as indices into them."""
        distinct, indices = encode([chunk for column in columns for chunk in self._columns[column].chunks])
        if "" in distinct:
            row = (np.flatnonzero(indices == distinct.index("")) % len(self)).min()
            raise InputError(f"{self.place(int(row))}: a vertex is missing")
        joined = "".join(distinct)
        if joined.isascii() and "'" not in joined:
            return distinct, np.split(indices, len(columns))
        first: dict[str, tuple[int, str]] = {}  # a label may come in several forms, of which the first stands
        number = [first.setdefault(self.plain(name), (len(first), name))[0] for name in map(unguard, distinct)]
        if len(first) < len(distinct):
            note(f"merged {plural(len(distinct) - len(first), 'label')} with others that differ only invisibly")
        names, indices = [name for _, name in first.values()], np.array(number, np.int32)[indices]
        return names, np.split(indices, len(columns))

    def numbers(self, column: int, noun: str, *, decimal: str | None = None, percent: bool = False) -> Floats:
        """A column of numbers. ``decimal`` is ``"."`` or ``","``; ``percent`` admits ``85%``."""
        import pyarrow

        if (decimal or self._usual_mark) == ".":
            with suppress(pyarrow.ArrowInvalid):
                return to_numpy(self._columns[column].cast(pyarrow.float64()).chunks, np.float64)
        distinct, indices = encode(self._columns[column].chunks)

        def place(index: int) -> str:
            return self.place(int(np.argmax(indices == index)))

        options: dict[str, Any] = {"decimal": decimal, "usual_mark": self._usual_mark, "percent": percent}
        return parse_numbers(distinct, noun, place, **options)[indices]


@starting_fork_proof_threads()  # Arrow's
def read_table(
    file: InputFile,
    is_header: HeaderTest,
    *,
    header: bool | None = None,
    delimiter: str | None = None,
    sheet: str | None = None,
    comments: bool = True,
) -> Table:
    """Read CSV, TSV, spaced text or xlsx, leaving out titles, comments and blank rows.

    ``is_header(cells)`` recognizes the row of column names; ``header`` says outright whether there is one.
    """
    if is_workbook(file):
        return _read_sheet(file, is_header, header, sheet, comments=comments)
    text = file.text
    if text.count("\n") > 2 * file.max_edges + 1000:  # too many even if every other line is blank
        file.check_size(0, text.count("\n"))
    if hint := re.match(r'"?sep=(.)"?[,;\t]*\n', text):  # how Excel is told the delimiter
        text, delimiter = text[hint.end() - 1 :], delimiter or hint[1]
    delimiter = DELIMITERS.get(delimiter, delimiter) if delimiter else choose_delimiter(text, is_header)
    if len(delimiter) != 1 or delimiter in '"\n':
        raise file.error(f"the delimiter must be one character or one of {', '.join(DELIMITERS)}")
    sample = sample_rows(text, delimiter) or list(split_rows(text, delimiter))
    layout = _layout(file, sample, is_header, header)
    if layout.header is None and header is None:
        layout = replace(layout, header=commented_header(text, delimiter, layout, is_header))
    body = _split_plain(text, delimiter, layout) or _gather(
        split_rows(text, delimiter, layout.first_line, comments=comments), layout, "line"
    )
    return _table(file, layout, *body, "line", "," if delimiter == ";" else ".")


def _read_sheet(
    file: InputFile, is_header: HeaderTest, header: bool | None, sheet: str | None, *, comments: bool
) -> Table:
    sheets = sheet_rows(file, sheet)
    headed = [title for title, rows in sheets.items() if any(is_header(cells) for _, cells in rows[:200])]
    if len(candidates := headed or list(sheets)) > 1:
        raise file.error(f"the sheets {', '.join(map(repr, candidates))} all hold tables; choose with :sheet=")
    if len(sheets) > 1:
        file.notes.append(f"read the sheet {candidates[0]!r}, of {len(sheets)}")
    rows = sheets[candidates[0]] if candidates else []
    layout = _layout(file, [row for row in rows[:200] if not _is_comment(row[1])], is_header, header)
    comments = comments and layout.width > 1
    body = (row for row in rows if row[0] >= layout.first_line and not (comments and _is_comment(row[1])))
    return _table(file, layout, *_gather(body, layout, "row"), "row", ".")


def _is_comment(cells: list[str]) -> bool:
    """In a sheet nothing can be quoted, so only a cell that stands alone is a comment."""
    return len(cells) == 1 and cells[0].startswith("#")


def _layout(file: InputFile, rows: Sequence[NumberedRow], is_header: HeaderTest, header: bool | None) -> Layout:
    if not rows:
        raise file.error("the file is empty, but for comments and blank rows")
    layout = find_layout(rows, is_header, header)
    if layout.width > _MAX_COLUMNS:
        raise file.error(f"{layout.width:,} columns are more than a table can have", layout.first_line)
    if layout.titles:
        file.notes.append(f"left out {plural(layout.titles, 'title row')}, from {rows[0][1][0][:40]!r}")
    return layout


def _split_plain(text: str, delimiter: str, layout: Layout) -> tuple[list[Any], Ints] | None:
    """Have Arrow split a body that is plain: no quotes, comments or ragged rows. ``None`` if it is not."""
    import pyarrow
    from pyarrow import compute, csv

    start = 0
    for _ in range(layout.first_line - 1):
        start = text.find("\n", start) + 1 or len(text)
    awkward = '"#\t' if delimiter == " " else '"#'
    if not delimiter.isascii() or any(text.find(sign, start) >= 0 for sign in awkward):
        return None
    names = [str(index) for index in range(layout.width)]
    try:
        table = csv.read_csv(
            pyarrow.BufferReader(text[start:].encode()),
            csv.ReadOptions(column_names=names, use_threads=False),
            csv.ParseOptions(delimiter=delimiter, quote_char=False, ignore_empty_lines=False),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pyarrow.string())),
        )
    except pyarrow.ArrowInvalid:
        return None
    columns = [compute.utf8_trim_whitespace(column) for column in table.columns]
    filled = [to_numpy(compute.binary_length(column).chunks, np.int32) > 0 for column in columns]
    used = np.logical_or.reduce(filled)
    if delimiter == " " and (used != np.logical_and.reduce(filled)).any():
        return None  # runs of spaces are one delimiter
    if not used.all():
        columns = [column.filter(pyarrow.array(used)) for column in columns]
    return columns, np.flatnonzero(used) + layout.first_line


def _gather(rows: Iterable[NumberedRow], layout: Layout, unit: str) -> tuple[list[Any], Ints]:
    import pyarrow

    chunks: list[list[Any]] = [[] for _ in range(layout.width)]
    lines, remaining = [np.empty(0, np.int64)], iter(rows)
    while batch := list(islice(remaining, 50_000)):
        for line, cells in batch:
            if len(cells) > layout.width:
                raise InputError(f"{unit} {line}: {len(cells)} cells, but the table has {layout.width} columns")
            cells += [""] * (layout.width - len(cells))
        for chunk, column in zip(chunks, zip(*(cells for _, cells in batch), strict=True), strict=True):
            chunk.append(pyarrow.array(column, pyarrow.string()))
        lines.append(np.array([line for line, _ in batch]))
    return [pyarrow.chunked_array(chunk, pyarrow.string()) for chunk in chunks], np.concatenate(lines)


def _table(file: InputFile, layout: Layout, columns: list[Any], lines: Ints, unit: str, mark: str) -> Table:
    """Leave out the header where it comes again, as in files joined end to end."""
    import pyarrow
    from pyarrow import compute

    if layout.header and len(lines):
        again = np.ones(len(lines), bool)
        for name, column in zip(layout.header, columns, strict=True):
            if again.any():
                same = compute.match_like(column, re.sub(r"([\\%_])", r"\\\1", name))
                again &= to_numpy(same.cast(pyarrow.uint8()).chunks, np.uint8) > 0
        if again.any():
            file.notes.append(f"left out the header repeated at {unit} {lines[again.argmax()]}")
            columns, lines = [column.filter(pyarrow.array(~again)) for column in columns], lines[~again]
    file.check_size(0, len(lines))
    return Table(layout.header, columns, lines, unit, mark)

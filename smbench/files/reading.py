"""From delimited text or a workbook to a table."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from smbench.base.errors import InputError, plural
from smbench.base.notes import Doubt, LastingDoubt
from smbench.base.threads import starting_fork_proof_threads
from smbench.files.arrow import filtered, from_strings, to_numpy
from smbench.files.comments import SIGNS, inner_labels, judge, marked_lines
from smbench.files.input_file import InputFile
from smbench.files.layout import (
    DELIMITERS,
    HeaderTest,
    Layout,
    choose_delimiter,
    commented_header,
    find_layout,
    how_split,
    looks_numeric,
    sample_rows,
    split_rows,
)
from smbench.files.table import Place, Table
from smbench.files.workbook import NumberedRow, Sheet, is_workbook, refuse_uncomputed, sheet_rows
from smbench.model.arrays import Ints

_MAX_COLUMNS = 16_384
_GLIMPSE = 2**18  # characters


@starting_fork_proof_threads()  # Arrow's
def read_table(
    file: InputFile,
    is_header: HeaderTest,
    *,
    header: bool | None = None,
    delimiter: str | None = None,
    sheet: str | None = None,
    comments: bool | None = True,
    ragged: bool = False,
    start: int = 1,
    stop: int | None = None,
) -> Table:
    """Read CSV, TSV, spaced text or xlsx, leaving out titles, comments and blank rows.

    ``is_header(cells)`` recognizes the row of column names; ``header`` says outright whether there is one. With
    ``comments=None``, evidence decides whether a row that starts with ``#``, ``%`` or ``//`` is one. ``ragged`` makes
    the table as wide as its longest row. Text is read from the line ``start``. ``stop`` gives a glimpse of so many
    rows, and leaves no notes.
    """
    search = _TableSearch(
        file, is_header, header, comments, ragged, stop, file.notes if stop is None else []
    )
    if is_workbook(file) and delimiter:
        raise file.error("the option delimiter cannot be used, as this is a workbook")
    if sheet and not is_workbook(file):
        raise file.error("the option sheet cannot be used, as this is text, not a workbook")
    return search.in_workbook(sheet) if is_workbook(file) else search.in_text(delimiter, start)


@dataclass
class _TableSearch:
    file: InputFile
    is_header: HeaderTest
    header: bool | None
    comments: bool | None
    ragged: bool
    stop: int | None
    notes: list[str]
    sheet: str | None = None
    """The one that holds the table, once that is known."""

    def in_text(self, delimiter: str | None, start: int) -> Table:
        file, text = self.file, self.file.text
        if start > 1:
            text = "\n" * (start - 1) + "".join(text.split("\n", start - 1)[start - 1 :])
        if self.stop is not None:
            text = text[: text.find("\n", _GLIMPSE) + 1 or None]
        if (
            lines := text.count("\n")
        ) > 2 * file.max_edges + 1000:  # too many even if every other line is blank
            file.check_size(0, lines)
        if hint := re.match(r'"?sep=(.)"?[,;\t]*\n', text):  # how Excel is told the delimiter
            text, delimiter = text[hint.end() - 1 :], delimiter or hint[1]
        marked = marked_lines(text, "#" if self.comments else SIGNS)
        if self.comments is False:
            marked = {
                line: content
                for line, content in marked.items()
                if re.match(r"(#+|%+|//)(\s|$)", content)
            }
        if not delimiter:
            delimiter = choose_delimiter(
                text, self.is_header, marked if sample_rows(text, ",", marked) else ()
            )
        delimiter = DELIMITERS.get(delimiter, delimiter)
        if len(delimiter) != 1 or delimiter in '"\n':
            raise file.error(
                f"the delimiter must be one character or one of {', '.join(DELIMITERS)}"
            )
        try:
            return self._split(text, delimiter, marked)
        except InputError as error:
            if not str(error).startswith("line "):
                raise
            raise InputError(f"{error} ({how_split(delimiter)})") from None

    def _split(self, text: str, delimiter: str, marked: dict[int, str]) -> Table:
        comments = self._comment_lines(text, delimiter, marked)
        sample = sample_rows(text, delimiter, comments) or list(
            split_rows(text, delimiter, comments)
        )
        layout = self._layout(sample, named_rows=bool(re.search(r'"\n"\d+"', text[:_GLIMPSE])))
        if layout.header is None and self.header is None:
            layout = replace(
                layout, header=commented_header(text, delimiter, layout, self.is_header)
            )
        remarks = [(line, [marked[line]]) for line in comments if line < layout.first_line]
        comments = () if self.comments is False and layout.header else comments
        plain = (
            not self.ragged
            and self.stop is None
            and all(line < layout.first_line for line in comments)
        )
        body = (plain and _split_plain(text, delimiter, layout)) or self._gather(
            split_rows(text, delimiter, comments, layout.first_line), layout
        )
        return self._table(layout, *body, sorted([*sample, *remarks]), delimiter)

    def _comment_lines(self, text: str, delimiter: str, marked: dict[int, str]) -> Collection[int]:
        if self.comments is not None or not marked:
            return marked
        rows = [
            (line, cells)
            for line, content in marked.items()
            for _, cells in sample_rows(content, delimiter)
        ]
        others = [cells for _, cells in sample_rows(text, delimiter, marked)]
        data, doubt = judge(rows, others, partial(inner_labels, text, delimiter), self.is_header)
        self.notes += [Doubt(doubt)] if doubt else []
        return marked.keys() - data

    def in_workbook(self, sheet: str | None) -> Table:
        sheets = sheet_rows(self.file, sheet)
        headed = [
            title
            for title, rows in sheets.items()
            if any(self.is_header(cells) for _, cells in rows[:200])
        ]
        if len(candidates := headed or list(sheets)) > 1:
            raise self.file.error(
                f"the sheets {', '.join(map(repr, candidates))} all hold tables; choose with :sheet="
            )
        if len(sheets) > 1:
            self.notes.append(f"read the sheet {candidates[0]!r}, of {len(sheets)}")
        self.sheet = candidates[0] if candidates else ""
        rows = sheets.get(self.sheet, Sheet())
        refuse_uncomputed(rows, self.sheet)
        layout = self._layout([row for row in rows[:200] if not _is_comment(row[1])])
        comments = self.comments is not False and layout.width > 1
        body = (
            row
            for row in rows
            if row[0] >= layout.first_line and not (comments and _is_comment(row[1]))
        )
        columns, lines = self._gather(body, layout)
        self._doubt_comments_outside(rows, lines)
        return replace(self._table(layout, columns, lines, rows[:200], None), _marks=rows.marks)

    def _doubt_comments_outside(self, sheet: Sheet, lines: Ints) -> None:
        """A comment on a header, a title or an empty row belongs to no row, and may be about any."""
        comments = [
            mark for mark in sheet.marks if mark.kind == "comment" and mark.row not in lines
        ]
        if places := [f"row {mark.row} ({mark.text!r})" for mark in comments]:
            doubt = f"{', '.join(places)}: a comment outside the rows, which was not read; act on it, and delete it"
            if doubt not in self.notes:
                self.notes.append(LastingDoubt(doubt))

    def _layout(self, rows: Sequence[NumberedRow], *, named_rows: bool = False) -> Layout:
        if not rows:
            raise self.file.error("the file is empty, but for comments and blank rows")
        layout = find_layout(rows, self.is_header, self.header, named_rows=named_rows)
        if layout.titles:
            self.notes.append(
                f"left out {plural(layout.titles, 'title row')}, from {rows[0][1][0][:40]!r}"
            )
        if layout.header is None and layout.titles > max(2, len(rows) / 2) and not self.ragged:
            advice = "name the right :delimiter= or :format="
            self.notes.append(
                Doubt(f"most lines have only one cell, and were left out as titles; {advice}")
            )
        self._check_width(layout.width, layout)
        return layout

    def _check_width(self, width: int, layout: Layout) -> None:
        if width > _MAX_COLUMNS:
            raise self.file.error(
                f"{width:,} columns are more than a table can have", layout.first_line
            )

    def _gather(self, rows: Iterable[NumberedRow], layout: Layout) -> tuple[list[Any], Ints]:
        rows, width = islice(rows, self.stop), layout.width
        if self.ragged:
            rows = list(rows)
            self._check_width(width := max([width, *(len(cells) for _, cells in rows)]), layout)
            if self.stop is None:  # short rows are padded, so a small file could fill much memory
                self.file.check_size(0, width * len(rows))
        return _columns_of(rows, width, partial(self._too_wide, layout))

    def _too_wide(self, layout: Layout, line: int, cells: list[str]) -> InputError:
        """Return the error for a row with more cells than the table. The last columns of most rows may be empty."""
        fault = f"{len(cells)} cells, but the table has {layout.width} columns"
        if (
            layout.header is None
            and line == layout.first_line
            and not any(map(looks_numeric, cells))
        ):
            fault = f"{', '.join(cells)[:80]!r} is longer than the rows below, but is no header that smbench knows"
            fault += "; it knows names such as donor and patient, or for checks on people, person"
        return InputError(f"{self._place(line)}: {fault}")

    def _table(
        self,
        layout: Layout,
        columns: list[Any],
        lines: Ints,
        top: Sequence[NumberedRow],
        delimiter: str | None,
    ) -> Table:
        """Leave out the header where it comes again, as in files joined end to end."""
        import pyarrow
        from pyarrow import compute

        if layout.header and len(lines):
            again = np.ones(len(lines), bool)
            for name, column in zip(layout.header, columns, strict=False):
                if again.any():
                    same = compute.match_like(column, re.sub(r"([\\%_])", r"\\\1", name))
                    again &= to_numpy(same.cast(pyarrow.uint8()).chunks, np.uint8) > 0
            if again.any():
                self.notes.append(
                    f"left out the header repeated at {self._place(lines[again.argmax()])}"
                )
                columns, lines = [filtered(column, ~again) for column in columns], lines[~again]
        self.file.check_size(0, len(lines))
        header = layout.header and layout.header + [""] * (len(columns) - len(layout.header))
        above = [
            cells for line, cells in top if line < layout.first_line and cells != layout.header
        ]
        return Table(header, columns, lines, self.file.name, set(), above, delimiter, self.sheet)

    def _place(self, line: int) -> Place:
        return Place(self.file.name, self.sheet, line)


def _is_comment(cells: list[str]) -> bool:
    """In a sheet nothing can be quoted, so only a cell that stands alone is a comment."""
    return len(cells) == 1 and cells[0].startswith("#")


def _split_plain(text: str, delimiter: str, layout: Layout) -> tuple[list[Any], Ints] | None:
    """Have Arrow split a body that is plain: no quotes or ragged rows. ``None`` if it is not."""
    import pyarrow
    from pyarrow import compute, csv

    start = 0
    for _ in range(layout.first_line - 1):
        start = text.find("\n", start) + 1 or len(text)
    awkward = '"\t' if delimiter == " " else '"'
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
        columns = [filtered(column, used) for column in columns]
    return columns, np.flatnonzero(used) + layout.first_line


def _columns_of(
    rows: Iterable[NumberedRow], width: int, too_wide: Callable[[int, list[str]], InputError]
) -> tuple[list[Any], Ints]:
    import pyarrow

    chunks: list[list[Any]] = [[] for _ in range(width)]
    lines, remaining = [np.empty(0, np.int64)], iter(rows)
    while batch := list(islice(remaining, 50_000)):
        for line, cells in batch:
            if len(cells) > width:
                raise too_wide(line, cells)
        padded = (cells + [""] * (width - len(cells)) for _, cells in batch)
        for chunk, column in zip(chunks, zip(*padded, strict=True), strict=True):
            chunk.append(from_strings(column))
        lines.append(np.array([line for line, _ in batch]))
    return [pyarrow.chunked_array(chunk, pyarrow.string()) for chunk in chunks], np.concatenate(
        lines
    )

"""Reading delimited text or a workbook as a `Table`.

`read_table` is the one way in, for the formats and for files of results. For text it finds the
comments (`comments.py`) and the delimiter (`delimiters.py`), and for a workbook the sheet
(`workbook.py`). For both it then finds the header (`layout.py`), and gathers the rows below it
(`gathering.py`).
"""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice

import numpy as np

from smbench.base.errors import InputError, plural
from smbench.base.notes import Doubt, LastingDoubt
from smbench.base.threads import starting_fork_proof_threads
from smbench.files.arrow import filtered, to_numpy
from smbench.files.comments import SIGNS, find_data_lines, inner_labels, marked_lines
from smbench.files.delimiters import (
    DELIMITERS,
    choose_delimiter,
    how_split,
    lines_of,
    sample_rows,
    split_rows,
)
from smbench.files.gathering import Body, gather_rows, split_with_arrow
from smbench.files.input_file import InputFile
from smbench.files.layout import ROWS_SAMPLED, HeaderTest, Layout, find_layout, looks_numeric
from smbench.files.table import Place, Table
from smbench.files.workbook import NumberedRow, Sheet, is_workbook, refuse_uncomputed, sheet_rows
from smbench.model.arrays import Bools, Ints

_MAX_COLUMNS = 16_384  # as many as a sheet of Excel has
_GLIMPSE_CHARACTERS = 2**18  # the part of a text that is read when only its top is wanted
_SPARE_LINES = 1000  # allowed for titles and comments, beyond the limit on edges

_EXCEL_DELIMITER_HINT = re.compile(r'"?sep=(.)"?[,;\t]*\n')  # sep=;
_SURE_COMMENT = re.compile(r"(#+|%+|//)(\s|$)")  # the start of "# a remark", but not of "#12"
_QUOTED_ROW_NUMBER = re.compile(r'"\n"\d+"')  # "1" at the start of a line, after a quoted cell
_SPECIAL_IN_LIKE = re.compile(r"([\\%_])")  # the _ of p_edge, which SQL's LIKE takes for any sign


@starting_fork_proof_threads()  # Arrow may start threads here, which do not make a fork unsafe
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
    r"""Read CSV, TSV, spaced text or xlsx, leaving out titles, comments and blank rows.

    Remarks on titles and on doubtful comments are added to the file's ``notes``.

    Args:
        file: The file to read.
        is_header: A function that says whether a row's cells are the names of the columns.
        header: Whether there is a row of names. By default there is one if ``is_header``
            recognizes it. If this is true and none is recognized, it is the first row with two
            filled cells.
        delimiter: One character, or ``tab``, ``semicolon``, ``comma``, ``pipe`` or ``space``. By
            default it is the one that splits the rows most evenly. Only for text.
        sheet: The title of the sheet. By default it is the only visible one with a header, or
            else with any rows. Only for a workbook.
        comments: If true, a line that starts with ``#`` is a comment. If false, it is data, except
            that a line such as ``# remark`` is still left out above a header, or where there is
            none. With ``None``, evidence decides for each line that starts with ``#``, ``%`` or
            ``//``.
        ragged: Whether to make the table as wide as its longest row. Otherwise a row with too many
            cells is an error. Short rows are always padded with empty cells.
        start: The line from which text is read, counting from 1.
        stop: Read no more than this many rows, from the top of the file, and leave no notes on
        them.

    Returns:
        The table, with every cell as trimmed text.

    Raises:
        InputError: If the file holds no table or is beyond its limits, if a row cannot be split
            or is too long, or if ``delimiter`` or ``sheet`` does not suit the file.

    Example:
        >>> import pathlib, smbench
        >>> _ = pathlib.Path("arcs.txt").write_text("Our pool\nfrom;to\na;b\n\nb;c\n")
        >>> file = smbench.InputFile("arcs.txt")
        >>> table = smbench.read_table(file, lambda cells: "from" in cells)
        >>> table.header, table.cells(1)
        (['from', 'to'], ['b', 'c'])
        >>> file.notes
        ["left out 1 title row, from 'Our pool'"]
    """
    notes = file.notes if stop is None else []  # the notes on a partial reading are dropped
    reader = _TableReader(file, is_header, header, comments, ragged, stop, notes)
    if is_workbook(file):
        if delimiter:
            raise file.error("the option delimiter cannot be used, as this is a workbook")
        return reader.read_workbook(sheet)

    if sheet:
        raise file.error("the option sheet cannot be used, as this is text, not a workbook")
    return reader.read_text(delimiter, start)


@dataclass
class _TableReader:
    """One call of `read_table`, whose arguments are the first fields."""

    file: InputFile
    is_header: HeaderTest
    header: bool | None
    comments: bool | None
    ragged: bool
    stop: int | None
    notes: list[str]
    """Where notes and warnings go."""
    sheet: str | None = None
    """The title of the sheet that holds the table, once that is known."""

    # Text

    def read_text(self, delimiter: str | None, start: int) -> Table:
        text = self._text_from(start)
        hint = _EXCEL_DELIMITER_HINT.match(text)
        if hint:
            text = text[hint.end() - 1 :]  # its line break stays, so that lines keep their numbers
            delimiter = delimiter or hint[1]

        marked = self._possible_comments(text)
        delimiter = self._delimiter(text, delimiter, marked)
        try:
            return self._split(text, delimiter, marked)
        except InputError as error:
            # An error about one line also names the delimiter, which may be its cause.
            if not str(error).startswith("line "):
                raise
            raise InputError(f"{error} ({how_split(delimiter)})") from None

    def _text_from(self, start: int) -> str:
        """Return the text to read. The lines above ``start`` are blank, so numbers do not shift."""
        text = self.file.text
        if start > 1:
            skipped = start - 1
            text = "\n" * skipped + "".join(text.split("\n", skipped)[skipped:])
        if self.stop is not None:
            line_break = text.find("\n", _GLIMPSE_CHARACTERS)
            if line_break >= 0:
                text = text[: line_break + 1]

        lines = text.count("\n")
        if lines > 2 * self.file.max_edges + _SPARE_LINES:  # even if every other line is blank
            self.file.check_size(0, lines)  # always raises, with the error for too many edges
        return text

    def _possible_comments(self, text: str) -> dict[int, str]:
        """Return the lines that may be comments, by their numbers."""
        marked = marked_lines(text, "#" if self.comments else SIGNS)
        if self.comments is False:
            return {
                line: content for line, content in marked.items() if _SURE_COMMENT.match(content)
            }
        return marked

    def _delimiter(self, text: str, named: str | None, marked: dict[int, str]) -> str:
        """Return the character that the user named, or else the one that fits best."""
        if not named:
            # If every line may be a comment, judge by those lines. To see whether there are other
            # rows, any delimiter will do.
            has_unmarked_rows = bool(sample_rows(text, ",", marked))
            return choose_delimiter(text, self.is_header, marked if has_unmarked_rows else ())

        delimiter = DELIMITERS.get(named, named)
        if len(delimiter) != 1 or delimiter in '"\n':
            names = ", ".join(DELIMITERS)
            raise self.file.error(f"the delimiter must be one character or one of {names}")
        return delimiter

    def _split(self, text: str, delimiter: str, marked: dict[int, str]) -> Table:
        """Return the table in a text. ``marked`` are the lines from `_possible_comments`."""
        comments = self._comment_lines(text, delimiter, marked)
        sample = sample_rows(text, delimiter, comments)
        if not sample:  # `sample_rows` hides an error in the first row, so let this raise it
            sample = list(split_rows(text, delimiter, comments))

        named_rows = bool(_QUOTED_ROW_NUMBER.search(text[:_GLIMPSE_CHARACTERS]))
        layout = self._layout(sample, named_rows=named_rows)
        if layout.header is None and self.header is None:
            layout = replace(layout, header=self._header_in_comment(text, delimiter, layout))

        comments_above = [(line, [marked[line]]) for line in comments if line < layout.first_line]
        if self.comments is False and layout.header:
            comments = ()  # with comments=False, every line below a header is data
        body = self._body_of_text(text, delimiter, layout, comments)
        return self._table(layout, body, sorted([*sample, *comments_above]), delimiter)

    def _comment_lines(self, text: str, delimiter: str, marked: dict[int, str]) -> Collection[int]:
        """Return the numbers of those marked lines that are comments."""
        if self.comments is not None or not marked:
            return marked

        marked_rows = []
        for line, content in marked.items():
            for _, cells in sample_rows(content, delimiter):
                marked_rows.append((line, cells))
        sure_rows = [cells for _, cells in sample_rows(text, delimiter, marked)]
        find_labels = partial(inner_labels, text, delimiter)

        data_lines, doubt = find_data_lines(marked_rows, sure_rows, find_labels, self.is_header)
        if doubt:
            self.notes.append(Doubt(doubt))
        return marked.keys() - data_lines

    def _header_in_comment(self, text: str, delimiter: str, layout: Layout) -> list[str] | None:
        """Return the column names in a comment above the data, as numpy and SNAP write them."""
        lines_above = islice(lines_of(text), layout.first_line - 1)
        comments = [line.strip() for line in lines_above if line.startswith(("#", "%"))]
        for comment in reversed(comments):
            for _, cells in sample_rows(comment.lstrip("#% "), delimiter):
                if self.is_header(cells) and len(cells) == layout.width:
                    return cells
        return None

    def _body_of_text(
        self, text: str, delimiter: str, layout: Layout, comments: Collection[int]
    ) -> Body:
        has_no_comments = all(line < layout.first_line for line in comments)
        if has_no_comments and not self.ragged and self.stop is None:
            body = split_with_arrow(text, delimiter, layout)
            if body is not None:
                return body
        return self._gather(split_rows(text, delimiter, comments, layout.first_line), layout)

    # Workbooks

    def read_workbook(self, title: str | None) -> Table:
        sheets = sheet_rows(self.file, title)
        self.sheet = self._choose_sheet(sheets)
        rows = sheets.get(self.sheet, Sheet())
        refuse_uncomputed(rows, self.sheet)

        top = rows[:ROWS_SAMPLED]
        layout = self._layout([(number, cells) for number, cells in top if not _is_comment(cells)])
        skips_comments = self.comments is not False and layout.width > 1
        data_rows = (
            (number, cells)
            for number, cells in rows
            if number >= layout.first_line and not (skips_comments and _is_comment(cells))
        )
        body = self._gather(data_rows, layout)
        self._doubt_comments_outside(rows, body.lines)
        table = self._table(layout, body, top, delimiter=None)
        return replace(table, _marks=rows.marks)

    def _choose_sheet(self, sheets: dict[str, Sheet]) -> str:
        """Return the title of the one sheet that holds the table, or ``""`` if all are empty."""
        with_header = [title for title, rows in sheets.items() if self._has_header(rows)]
        candidates = with_header or list(sheets)
        if len(candidates) > 1:
            titles = ", ".join(map(repr, candidates))
            raise self.file.error(f"the sheets {titles} all hold tables; choose with :sheet=")
        if len(sheets) > 1:
            self.notes.append(f"read the sheet {candidates[0]!r}, of {len(sheets)}")
        return candidates[0] if candidates else ""

    def _has_header(self, rows: Sheet) -> bool:
        return any(self.is_header(cells) for _, cells in rows[:ROWS_SAMPLED])

    def _doubt_comments_outside(self, sheet: Sheet, lines: Ints) -> None:
        """Warn of comments that are attached to cells of a header, a title or an empty row.

        They may be about any row. ``lines`` are the sheet's numbers of the table's rows.
        """
        places = [
            f"row {mark.row} ({mark.text!r})"
            for mark in sheet.marks
            if mark.kind == "comment" and mark.row not in lines
        ]
        if not places:
            return
        doubt = (
            f"{', '.join(places)}: a comment outside the rows, which was not read; "
            "act on it, and delete it"
        )
        if doubt not in self.notes:
            self.notes.append(LastingDoubt(doubt))

    # Both

    def _layout(self, rows: Sequence[NumberedRow], *, named_rows: bool = False) -> Layout:
        """Find the layout of the first rows, and tell the user of any titles."""
        if not rows:
            raise self.file.error("the file is empty, but for comments and blank rows")
        layout = find_layout(rows, self.is_header, self.header, named_rows=named_rows)

        if layout.titles:
            _, first_row = rows[0]
            titles = plural(layout.titles, "title row")
            self.notes.append(f"left out {titles}, from {first_row[0][:40]!r}")
        are_mostly_titles = layout.titles > max(2, len(rows) / 2)
        if layout.header is None and are_mostly_titles and not self.ragged:
            finding = "most lines have only one cell, and were left out as titles"
            self.notes.append(Doubt(f"{finding}; name the right :delimiter= or :format="))

        self._check_width(layout.width, layout)
        return layout

    def _check_width(self, width: int, layout: Layout) -> None:
        if width > _MAX_COLUMNS:
            fault = f"{width:,} columns are more than a table can have"
            raise self.file.error(fault, layout.first_line)

    def _gather(self, rows: Iterable[NumberedRow], layout: Layout) -> Body:
        rows = islice(rows, self.stop)
        width = layout.width
        if self.ragged:
            rows = list(rows)
            longest = max((len(cells) for _, cells in rows), default=0)
            width = max(width, longest)
            self._check_width(width, layout)
            if self.stop is None:  # short rows are padded, so a small file could fill much memory
                self.file.check_size(0, width * len(rows))
        return gather_rows(rows, width, partial(self._too_wide, layout))

    def _too_wide(self, layout: Layout, line: int, cells: list[str]) -> InputError:
        """Return the error for a row with more cells than the table has columns."""
        # If the last columns of most rows are empty, an unknown header is wider than the table.
        starts_table = layout.header is None and line == layout.first_line
        if starts_table and not any(map(looks_numeric, cells)):
            row = ", ".join(cells)[:80]
            fault = (
                f"{row!r} is longer than the rows below, but is no header that smbench knows; "
                "it knows names such as donor and patient, or for checks on people, person"
            )
        else:
            fault = f"{len(cells)} cells, but the table has {layout.width} columns"
        return InputError(f"{self._place(line)}: {fault}")

    def _table(
        self, layout: Layout, body: Body, top: Sequence[NumberedRow], delimiter: str | None
    ) -> Table:
        """Return the finished table. ``top`` are the file's first rows, with the titles."""
        header = layout.header
        if header:
            body = self._without_repeats_of(header, body)
            header = header + [""] * (len(body.columns) - len(header))
        self.file.check_size(0, len(body.lines))

        above = [
            cells for line, cells in top if line < layout.first_line and cells != layout.header
        ]
        return Table(
            header, body.columns, body.lines, self.file.name, set(), above, delimiter, self.sheet
        )

    def _without_repeats_of(self, header: list[str], body: Body) -> Body:
        """Leave out the header where it comes again, as in files that were joined end to end."""
        is_repeat = _rows_equal_to(header, body)
        if not is_repeat.any():
            return body
        first_line = body.lines[is_repeat.argmax()]
        self.notes.append(f"left out the header repeated at {self._place(first_line)}")
        columns = [filtered(column, ~is_repeat) for column in body.columns]
        return Body(columns, body.lines[~is_repeat])

    def _place(self, line: int) -> Place:
        return Place(self.file.name, self.sheet, line)


def _rows_equal_to(cells: list[str], body: Body) -> Bools:
    """Return a mask of the rows that start with these cells."""
    import pyarrow
    from pyarrow import compute

    is_equal = np.ones(len(body.lines), bool)
    for cell, column in zip(cells, body.columns, strict=False):
        if not is_equal.any():
            break
        # With its wildcards escaped, a pattern of LIKE matches only the cell's own text.
        matches = compute.match_like(column, _SPECIAL_IN_LIKE.sub(r"\\\1", cell))
        is_equal &= to_numpy(matches.cast(pyarrow.uint8()).chunks, np.uint8) > 0
    return is_equal


def _is_comment(cells: list[str]) -> bool:
    """Return whether a sheet's row is a comment: a single cell that starts with ``#``.

    A longer row is data, as a sheet has no quotes by which to protect a label such as ``#12``.
    """
    return len(cells) == 1 and cells[0].startswith("#")

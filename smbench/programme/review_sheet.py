"""The sheet of a saved matching on which a coordinator reads the unused cells, and signs.

From top to bottom it has a heading with an instruction, a header, a grey line for each transplant
with its rows from the user's files below it, the warnings, and lines to sign on. It is laid out for
printing. An unused cell *stands out* if it is unlike most of its column. `saved_matching.py` adds
it to a workbook, and asks whether one that is there has been signed.

openpyxl is imported inside the functions, so that only those who save a workbook wait for it.
"""

import textwrap
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import Any

from smbench.base.errors import plural
from smbench.files.writing import fill_sheet
from smbench.model.offers import in_words
from smbench.programme.final_matching import Match
from smbench.programme.review.unused_cells import SourceRow, UnusedCell

TITLE = "to check and sign"
_HEADING = "Proposed transplants, with the cells of their rows that smbench did not use"
_INSTRUCTION = (
    "Read each transplant's rows, and write your initials beside it if nothing there speaks "
    "against it. A cell that is unlike most of its column stands in a column of its own, but any "
    "cell may matter."
)
_SIGNATURES = ("Name", "Signature", "Date")

_HEADER = (
    "exchange",
    "row about",
    "file and row",
    "cells that stand out",
    "other unused cells",
    "initials",
)
_PLACE_COLUMN = _HEADER.index("file and row")
_STANDING_OUT_COLUMN = _HEADER.index("cells that stand out")
_INITIALS_COLUMN = _HEADER.index("initials")
_WIDTHS = (10, 20, 28, 36, 76, 8)  # in characters; together they fill a page in landscape

# The most characters in one cell. A row cannot grow taller than about 25 lines, and would hide the
# rest.
_LONGEST_TEXT = 700
# The share of a column's width that a line is taken to fill. Letters differ in width, so this
# errs towards a taller row: a line that did not fit would be hidden, and missed.
_FILLED_SHARE = 0.9
_LINE_HEIGHT_POINTS = 15
_SIGNATURE_HEIGHT_POINTS = 30  # room to write by hand
_SIDE_MARGIN_INCHES = 0.4
_GREY = "E7E6E6"
_YELLOW = "FFF2CC"

Row = Sequence[str | None]


def cells_in_words(cells: Sequence[UnusedCell]) -> str:
    """Return cells as one text, each after the name of its column if it has one."""
    texts = []
    for cell in cells:
        if cell.column:
            texts.append(f"{cell.column}: {cell.text or '(blank)'}")
        else:
            texts.append(cell.text)
    return "; ".join(texts)


def add_review_sheet(book: Any, match: Match) -> None:
    """Add the sheet for a matching to a workbook of openpyxl."""
    top: list[Row] = [[_HEADING], [_INSTRUCTION]]
    if match.warnings:
        count = plural(len(match.warnings), "warning")
        top.append([f"smbench gave {count}; see the end of this sheet."])
    top += [[], _HEADER]
    body = list(_body(match))
    warnings: list[Row] = []
    for warning in match.warnings:
        warnings += [["warning", part] for part in _in_parts(warning)]
    signatures: list[Row] = [[label] for label in _SIGNATURES]

    sheet = book.create_sheet(TITLE)
    fill_sheet(sheet, [*top, *body, [], *warnings, *signatures])

    rows = list(sheet.iter_rows(max_col=len(_HEADER)))
    end_of_body = len(top) + len(body)
    _style_top(sheet, rows[: len(top)])
    _style_body(sheet, rows[len(top) : end_of_body])
    _style_warnings(sheet, rows[end_of_body + 1 : -len(signatures)])
    _style_signatures(sheet, rows[-len(signatures) :])
    _set_up_pages(sheet, header_row=len(top))


def is_unsigned(rows: Sequence[list[str]]) -> bool:
    """Return whether some rows are of such a sheet, on which nobody has initialled or signed.

    ``rows`` are those that are not empty, each up to its last filled cell.
    """
    bare_signatures = [[label] for label in _SIGNATURES]
    if list(rows[:1]) != [[_HEADING]] or list(rows[-len(_SIGNATURES) :]) != bare_signatures:
        return False
    for cells in rows:
        # A line that starts in the first column, such as that of a transplant, was saved with two
        # cells at most. Any other was saved without initials. A column's index is also the number
        # of cells before it.
        saved_width = _PLACE_COLUMN if cells[0] else _INITIALS_COLUMN
        if len(cells) > saved_width and tuple(cells) != _HEADER:
            return False
    return True


def _body(match: Match) -> Iterator[Row]:
    """Yield a line for each transplant, and under it the lines of its rows in the user's files."""
    for transplant, source_rows in zip(match.transplants, match.unused, strict=True):
        words = in_words(transplant.donor, transplant.donor_pair, transplant.patient)
        yield transplant.exchange, words
        for row in source_rows:
            yield from _lines_of(row)


def _lines_of(row: SourceRow) -> Iterator[Row]:
    """Yield one line for a row of the user's files, or several if its cells are long."""
    standing_out = _in_parts(cells_in_words([cell for cell in row.cells if cell.stands_out]))
    others = _in_parts(cells_in_words([cell for cell in row.cells if not cell.stands_out]))
    if not standing_out and not others:
        yield None, row.about, row.place, None, None
    for standing_out_part, other_part in zip_longest(standing_out, others):
        yield None, row.about, row.place, standing_out_part, other_part


def _in_parts(text: str) -> list[str]:
    """Return a text in parts that each fit into a cell.

    Line breaks become spaces, so that a text of many short lines does not outgrow its row either.
    """
    return textwrap.wrap(text, _LONGEST_TEXT, break_on_hyphens=False)


def _bold(size: int = 11) -> Any:
    from openpyxl.styles import Font

    return Font(name="Calibri", size=size, bold=True)


def _height(text: str, width: int) -> int:
    """Return the points that a text needs in a cell that is ``width`` characters wide.

    Heights are set here, as not every spreadsheet fits a row to its text when it opens a file.
    """
    lines = textwrap.wrap(text, int(_FILLED_SHARE * width))
    return _LINE_HEIGHT_POINTS * max(1, len(lines))


def _style_top(sheet: Any, rows: list[Any]) -> None:
    heading, instruction, *_, header = rows
    heading[0].font = _bold(size=14)
    _merge_to_end_of_row(sheet, instruction, first_column=0)
    for cell, width in zip(header, _WIDTHS, strict=True):
        cell.font = _bold()
        sheet.column_dimensions[cell.column_letter].width = width


def _style_body(sheet: Any, rows: list[Any]) -> None:
    from openpyxl.styles import Alignment, Border, PatternFill, Side

    bold = _bold()
    grey = PatternFill("solid", fgColor=_GREY)
    yellow = PatternFill("solid", fgColor=_YELLOW)
    wrapped = Alignment(wrap_text=True, vertical="top")
    thin = Side("thin")
    box = Border(thin, thin, thin, thin)

    for row in rows:
        is_transplant = row[_PLACE_COLUMN].value is None
        if is_transplant:
            for cell in row[:_INITIALS_COLUMN]:
                cell.font = bold
                cell.fill = grey
            row[_INITIALS_COLUMN].border = box
            continue

        for cell in row[:_INITIALS_COLUMN]:
            cell.alignment = wrapped
        cells_with_widths = zip(row, _WIDTHS, strict=True)
        height = max(_height(cell.value or "", width) for cell, width in cells_with_widths)
        sheet.row_dimensions[row[0].row].height = height
        if row[_STANDING_OUT_COLUMN].value:
            row[_STANDING_OUT_COLUMN].fill = yellow


def _style_warnings(sheet: Any, rows: list[Any]) -> None:
    from openpyxl.styles import Alignment

    for row in rows:
        row[0].alignment = Alignment(vertical="top")
        _merge_to_end_of_row(sheet, row, first_column=1)


def _merge_to_end_of_row(sheet: Any, row: Any, first_column: int) -> None:
    """Let the text of one cell run across the rest of its row."""
    from openpyxl.styles import Alignment

    cell = row[first_column]
    cell.alignment = Alignment(wrap_text=True, vertical="top")
    sheet.row_dimensions[cell.row].height = _height(cell.value, sum(_WIDTHS[first_column:]))
    sheet.merge_cells(f"{cell.coordinate}:{row[-1].coordinate}")


def _style_signatures(sheet: Any, rows: list[Any]) -> None:
    from openpyxl.styles import Border, Side

    for label, *blanks in rows:
        label.font = _bold()
        sheet.row_dimensions[label.row].height = _SIGNATURE_HEIGHT_POINTS
        for cell in blanks[:_STANDING_OUT_COLUMN]:  # the line to write on ends with that column
            cell.border = Border(bottom=Side("thin"))


def _set_up_pages(sheet: Any, header_row: int) -> None:
    """Repeat the header on every page and screen. ``header_row`` is its number, from 1."""
    from openpyxl.worksheet.properties import PageSetupProperties

    sheet.freeze_panes = f"A{header_row + 1}"
    sheet.print_title_rows = f"{header_row}:{header_row}"
    sheet.page_margins.left = sheet.page_margins.right = _SIDE_MARGIN_INCHES
    sheet.page_setup.orientation = "landscape"
    sheet.page_setup.fitToHeight = 0  # one page wide, and as many pages long as it takes
    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    sheet.oddFooter.right.text = "page &P of &N"

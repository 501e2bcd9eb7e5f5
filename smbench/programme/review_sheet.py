"""The sheet of a saved matching on which a coordinator reads what smbench did not, and signs for it."""

import textwrap
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import Any

from smbench.base.errors import plural
from smbench.files.writing import fill_sheet
from smbench.model.offers import in_words
from smbench.programme.final_matching import Match
from smbench.programme.review.unused_cells import UnusedCell

TITLE = "to check and sign"
_HEADING = "Proposed transplants, with the cells of their rows that smbench did not use"
_INSTRUCTION = (
    "Read each transplant's rows, and write your initials beside it if nothing there speaks against it. "
    "A cell that is unlike most of its column stands in a column of its own, but any cell may matter."
)
_HEADER = (
    "exchange",
    "row about",
    "file and row",
    "cells that stand out",
    "other unused cells",
    "initials",
)
_WIDTHS = (10, 20, 28, 36, 76, 8)  # in characters; together they fill a page that lies on its side
_SIGNATURES = ("Name", "Signature", "Date")
_PLACE, _STANDING_OUT, _INITIALS = 2, 3, 5  # columns, from 0
_LONGEST_TEXT = 700  # characters in one cell: a row cannot grow taller than about 25 lines, and would hide the rest
_LINE_HEIGHT = 15  # points
_FILLED_SHARE = (
    0.9  # of a column's width, as letters differ in width and a line that is hidden would be missed
)
_GREY, _YELLOW = "E7E6E6", "FFF2CC"

Row = Sequence[str | None]


def cells_in_words(cells: Sequence[UnusedCell]) -> str:
    """Return cells as one text, each after the name of its column."""
    return "; ".join(
        f"{cell.column}: {cell.text or '(blank)'}" if cell.column else cell.text for cell in cells
    )


def add_review_sheet(book: Any, match: Match) -> None:
    """Add the sheet to a workbook of openpyxl."""
    top: list[Row] = [[_HEADING], [_INSTRUCTION]]
    if match.warnings:
        top.append(
            [f"smbench gave {plural(len(match.warnings), 'warning')}; see the end of this sheet."]
        )
    top += [[], _HEADER]
    body = list(_transplants(match))
    warnings: list[Row] = [
        ["warning", part] for warning in match.warnings for part in _in_parts(warning)
    ]
    signatures: list[Row] = [[label] for label in _SIGNATURES]

    sheet = book.create_sheet(TITLE)
    fill_sheet(sheet, [*top, *body, [], *warnings, *signatures])
    rows = list(sheet.iter_rows(max_col=len(_HEADER)))
    _style_top(sheet, rows[: len(top)])
    _style_body(sheet, rows[len(top) : len(top) + len(body)])
    _style_warnings(sheet, rows[len(top) + len(body) + 1 : -len(signatures)])
    _style_signatures(sheet, rows[-len(signatures) :])
    _set_up_pages(sheet, header_row=len(top))


def is_unsigned(rows: Sequence[list[str]]) -> bool:
    """Whether these filled rows are of such a sheet, on which nobody has written or signed."""
    signatures = [[label] for label in _SIGNATURES]
    if list(rows[:1]) != [[_HEADING]] or list(rows[-len(signatures) :]) != signatures:
        return False
    # A line that starts in the first column, such as that of a transplant, was saved with two cells at most.
    return all(
        len(cells) <= (_PLACE if cells[0] else _INITIALS)
        for cells in rows
        if tuple(cells) != _HEADER
    )


def _transplants(match: Match) -> Iterator[Row]:
    """Yield a line for each transplant, and under it one for each of its rows."""
    for transplant, source_rows in zip(match.transplants, match.unused, strict=True):
        yield (
            transplant.exchange,
            in_words(transplant.donor, transplant.donor_pair, transplant.patient),
        )
        for row in source_rows:
            standing_out = cells_in_words([cell for cell in row.cells if cell.stands_out])
            others = cells_in_words([cell for cell in row.cells if not cell.stands_out])
            for parts in list(zip_longest(_in_parts(standing_out), _in_parts(others))) or [
                (None, None)
            ]:
                yield None, row.about, row.place, *parts


def _in_parts(text: str) -> list[str]:
    """Line breaks become spaces, so that a text of many short lines does not outgrow its row either."""
    return textwrap.wrap(text, _LONGEST_TEXT, break_on_hyphens=False)


def _bold(size: int = 11) -> Any:
    from openpyxl.styles import Font

    return Font(name="Calibri", size=size, bold=True)


def _height(text: str, width: int) -> int:
    """Return the points that a text needs in a cell. Not every spreadsheet fits a row to its text when it opens."""
    lines = textwrap.wrap(text, int(_FILLED_SHARE * width))
    return _LINE_HEIGHT * max(1, len(lines))


def _style_top(sheet: Any, rows: list[Any]) -> None:
    heading, instruction, *_, header = rows
    heading[0].font = _bold(size=14)
    _spread(sheet, instruction, first_column=0)
    for cell, width in zip(header, _WIDTHS, strict=True):
        cell.font = _bold()
        sheet.column_dimensions[cell.column_letter].width = width


def _style_body(sheet: Any, rows: list[Any]) -> None:
    from openpyxl.styles import Alignment, Border, PatternFill, Side

    bold, line = _bold(), Side("thin")
    grey, yellow = PatternFill("solid", fgColor=_GREY), PatternFill("solid", fgColor=_YELLOW)
    wrapped, box = Alignment(wrap_text=True, vertical="top"), Border(line, line, line, line)
    for row in rows:
        if row[_PLACE].value is None:  # the line of a transplant
            for cell in row[:_INITIALS]:
                cell.font, cell.fill = bold, grey
            row[_INITIALS].border = box
            continue
        for cell in row[:_INITIALS]:
            cell.alignment = wrapped
        heights = [
            _height(cell.value or "", width) for cell, width in zip(row, _WIDTHS, strict=True)
        ]
        sheet.row_dimensions[row[0].row].height = max(heights)
        if row[_STANDING_OUT].value:
            row[_STANDING_OUT].fill = yellow


def _style_warnings(sheet: Any, rows: list[Any]) -> None:
    from openpyxl.styles import Alignment

    for row in rows:
        row[0].alignment = Alignment(vertical="top")
        _spread(sheet, row, first_column=1)


def _spread(sheet: Any, row: Any, first_column: int) -> None:
    """Let one text run across the rest of its row."""
    from openpyxl.styles import Alignment

    cell = row[first_column]
    cell.alignment = Alignment(wrap_text=True, vertical="top")
    sheet.row_dimensions[cell.row].height = _height(cell.value, sum(_WIDTHS[first_column:]))
    sheet.merge_cells(f"{cell.coordinate}:{row[-1].coordinate}")


def _style_signatures(sheet: Any, rows: list[Any]) -> None:
    from openpyxl.styles import Border, Side

    room_to_write = 30  # points
    for label, *blanks in rows:
        label.font = _bold()
        sheet.row_dimensions[label.row].height = room_to_write
        for cell in blanks[:_STANDING_OUT]:
            cell.border = Border(bottom=Side("thin"))


def _set_up_pages(sheet: Any, header_row: int) -> None:
    from openpyxl.worksheet.properties import PageSetupProperties

    sheet.freeze_panes = f"A{header_row + 1}"
    sheet.print_title_rows = f"{header_row}:{header_row}"
    sheet.page_margins.left = sheet.page_margins.right = 0.4  # inches
    sheet.page_setup.orientation = "landscape"
    sheet.page_setup.fitToHeight = 0  # one page wide, and as many pages long as it takes
    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    sheet.oddFooter.right.text = "page &P of &N"

"""Reading the sheets of an xlsx workbook as rows of text.

openpyxl gives the cells' values, and `sheet_markup.py` gives their formulas and *marks*: strikes,
comments, and hidden or merged cells. This module joins the two into a `Sheet`. A marked cell is
read like any other, and its mark is kept for a warning. `reading.py` and `results.py` call
`sheet_rows`.
"""

import bisect
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Sequence
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from smbench.base.errors import InputError, describe, some_of, unknown
from smbench.files.input_file import InputFile
from smbench.files.sheet_markup import LAST_ROW, Block, Formula, Markup, markup_of
from smbench.model.marks import Mark

NumberedRow = tuple[int, list[str]]
"""A row's number in its sheet or text, from 1, and its cells."""

_ZIP_START = b"PK\x03\x04"
_OLD_OFFICE_START = b"\xd0\xcf\x11\xe0"

# xmlns="http://purl.oclc.org/ooxml/spreadsheetml/main"
_STRICT_NAMESPACE = re.compile(rb"purl\.oclc\.org/ooxml/spreadsheetml/main")
_STRIKE = re.compile(rb"<(\w+:)?strike(?! val=.(0|false))")  # <strike/>, but not <strike val="0"/>
_ASKS_TO_BE_COMPUTED = re.compile(rb"fullCalcOnLoad=.(1|true)")  # fullCalcOnLoad="1"
_PADDING_FORMAT = re.compile("0+")  # 000, the number format that shows 7 as 007


class Sheet(list[NumberedRow]):
    """The rows of a sheet that hold something, without the empty cells at their ends."""

    marks: Sequence[Mark] = ()
    """In the order of their rows."""


# A reader asks for one file's sheets several times. These are the results of `sheet_rows`, by its
# arguments, for as long as the file is in use.
_SheetsByArguments = dict[tuple[str | None, bool], dict[str, Sheet]]
_sheets_read: WeakKeyDictionary[InputFile, _SheetsByArguments] = WeakKeyDictionary()


def first_uncomputed(rows: Iterable[NumberedRow]) -> Formula | None:
    """Return the first formula that no spreadsheet has computed, if there is one."""
    for _, cells in rows:
        for text in cells:
            if isinstance(text, Formula) and not text.computed:
                return text
    return None


def refuse_uncomputed(rows: Iterable[NumberedRow], sheet: str) -> None:
    """Raise an `InputError` if a formula has no computed value. ``sheet`` is the sheet's title."""
    formula = first_uncomputed(rows)
    if formula:
        raise InputError(
            f"sheet {sheet!r}, cell {formula.cell}: "
            f"the formula {formula[:40]!r} has no computed value; "
            "open the workbook in a spreadsheet, recalculate it and save it"
        )


def is_workbook(file: InputFile) -> bool:
    """Return whether to read a file as xlsx. An old or encrypted workbook is refused."""
    if file.data.startswith(_OLD_OFFICE_START):
        raise file.error("this is an old .xls or an encrypted workbook; save it as .xlsx or CSV")
    return is_zip(file)


def is_zip(file: InputFile) -> bool:
    """Return whether a file is a zip archive, as every xlsx workbook is."""
    return file.data.startswith(_ZIP_START)


def sheet_rows(file: InputFile, sheet: str | None, *, hidden: bool = False) -> dict[str, Sheet]:
    """Return the named sheet, or else every visible one, by title. Empty sheets are left out.

    With ``hidden``, the result shows all that overwriting the file could lose: hidden sheets too,
    and formulas whose result is empty.
    """
    cache = _sheets_read.setdefault(file, {})
    if (sheet, hidden) not in cache:
        cache[sheet, hidden] = _open_and_read(file, sheet, hidden)
    return cache[sheet, hidden]


def _open_and_read(file: InputFile, sheet: str | None, hidden: bool) -> dict[str, Sheet]:
    import openpyxl

    try:
        with (
            zipfile.ZipFile(io.BytesIO(file.data)) as archive,
            warnings.catch_warnings(action="ignore"),
        ):
            unpacked_size = sum(member.file_size for member in archive.infolist())
            file.check_unpacked(unpacked_size, len(file.data))
            _refuse_other_archive(file, archive)

            # Only with rich_text does openpyxl show a strike through a part of a cell's text.
            has_strikes = _holds(archive, ("styles.xml", "sharedStrings.xml"), _STRIKE)
            book = openpyxl.load_workbook(
                io.BytesIO(file.data), read_only=True, data_only=True, rich_text=has_strikes
            )
            worksheets = _choose_worksheets(file, book, sheet, hidden)
            # A library that cannot compute formulas marks the file to be computed on opening.
            is_uncomputed = _holds(archive, ("workbook.xml",), _ASKS_TO_BE_COMPUTED)
            striking_styles = _striking_styles(book)

            sheets = {}
            for title, worksheet in worksheets.items():
                path = worksheet._worksheet_path
                markup = markup_of(archive, path, striking_styles, zero_is_no_value=is_uncomputed)
                sheets[title] = _sheet(
                    worksheet, markup, has_strikes=has_strikes, keep_empty_formulas=hidden
                )
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error type of its own
        raise file.error(f"not a readable xlsx workbook ({describe(error)})") from None
    return {title: rows for title, rows in sheets.items() if rows}


def _refuse_other_archive(file: InputFile, archive: zipfile.ZipFile) -> None:
    names = archive.namelist()
    if "content.xml" in names:
        raise file.error("this is an OpenDocument file; save it as .xlsx or CSV")
    if "[Content_Types].xml" not in names:
        listed = some_of([name[:60] for name in names], 4)
        raise file.error(
            f"this is a zip archive, of {listed}; unpack it, and name the graph's file"
        )
    if _holds(archive, ("workbook.xml",), _STRICT_NAMESPACE):  # in which openpyxl finds no sheet
        raise file.error(
            "this is a Strict Open XML workbook; "
            "save it as an ordinary Excel workbook (.xlsx), or as CSV"
        )


def _holds(archive: zipfile.ZipFile, endings: tuple[str, ...], pattern: re.Pattern[bytes]) -> bool:
    """Return whether the pattern occurs in any member whose name has one of the endings."""
    names = [name for name in archive.namelist() if name.endswith(endings)]
    return any(pattern.search(archive.read(name)) for name in names)


def _choose_worksheets(
    file: InputFile, book: Any, title: str | None, hidden: bool
) -> dict[str, Any]:
    """Return those of openpyxl's worksheets that `sheet_rows` was asked for, by title."""
    if not title:
        shown = [each for each in book.worksheets if hidden or each.sheet_state == "visible"]
        return {worksheet.title: worksheet for worksheet in shown}

    by_title = {worksheet.title: worksheet for worksheet in book.worksheets}
    if title not in by_title:
        raise file.error(unknown("sheet", title, by_title))
    return {title: by_title[title]}


def _striking_styles(book: Any) -> set[int]:
    """Return the numbers of those styles for conditional formats that strike text through."""
    styles = book._differential_styles.styles
    return {
        number
        for number, style in enumerate(styles)
        if style.font is not None and style.font.strike
    }


def _sheet(
    worksheet: Any, markup: Markup, *, has_strikes: bool, keep_empty_formulas: bool
) -> Sheet:
    """Join a worksheet's values with its markup."""
    rows, strikes = _read_values(worksheet, has_strikes=has_strikes)
    marks = markup.marks + strikes

    for (number, column), formula in markup.formulas.items():
        if keep_empty_formulas or not formula.computed:
            _put(rows.setdefault(number, []), column, formula)
    marks += _fill_merged(rows, markup.merged)
    for texts in rows.values():
        while not texts[-1]:  # this stops, as every row holds something
            texts.pop()

    sheet = Sheet(sorted(rows.items()))
    marks += _conditional_strikes(sheet, markup.under_striking_rules)
    marks += _hidden_cells(sheet, markup.hidden_columns)
    sheet.marks = sorted(marks, key=lambda mark: mark.row)
    return sheet


def _read_values(worksheet: Any, *, has_strikes: bool) -> tuple[dict[int, list[str]], list[Mark]]:
    """Return the rows that hold something, by their numbers, and a mark for each struck cell."""
    worksheet.reset_dimensions()  # the stored ones are often wrong
    rows = {}
    strikes = []
    for number, cells in enumerate(worksheet.iter_rows(), 1):
        if number > LAST_ROW:
            raise ValueError("a row number is beyond what a sheet can hold")
        texts = [_text(cell) for cell in cells]
        if any(texts):
            rows[number] = texts
        if has_strikes:
            for column, cell in enumerate(cells):
                if texts[column] and _is_struck(cell):
                    strikes.append(Mark(number, column, "struck"))
    return rows, strikes


def _put(texts: list[str], column: int, text: str) -> None:
    """Set a cell of a row, lengthening the row if it is too short."""
    texts += [""] * (column + 1 - len(texts))
    texts[column] = text


def _fill_merged(rows: dict[int, list[str]], merged: list[Block]) -> list[Mark]:
    """Copy each merged cell into its later rows, and return a mark for each copy.

    To the eye, a merged cell stands in each of its rows. The file has it only in the first.
    """
    numbers = sorted(rows)
    marks = []
    for column, first, last in merged:
        first_row = rows.get(first, [])
        if column >= len(first_row) or not first_row[column]:
            continue
        later_rows = numbers[bisect.bisect(numbers, first) : bisect.bisect(numbers, last)]
        for number in later_rows:
            _put(rows[number], column, first_row[column])
            marks.append(Mark(number, column, "merged"))
    return marks


def _conditional_strikes(sheet: Sheet, blocks: list[Block]) -> list[Mark]:
    """Return a mark for each row that reaches into one of the blocks."""
    if not blocks:
        return []
    numbers = np.array([number for number, _ in sheet])
    widths = np.array([len(texts) for _, texts in sheet])
    is_covered = np.zeros(len(sheet), bool)
    for block in blocks:
        start, stop = numbers.searchsorted([block.first_row, block.last_row + 1])
        is_covered[start:stop] |= widths[start:stop] > block.column
    return [Mark(number, None, "conditional strike") for number in numbers[is_covered].tolist()]


def _hidden_cells(sheet: Sheet, hidden_columns: list[range]) -> list[Mark]:
    """Return a mark for each filled cell of the hidden columns.

    Empty cells get none, as people often hide all columns beyond their table.
    """
    width = max((len(texts) for _, texts in sheet), default=0)
    marks = []
    for column in range(width):
        if not any(column in run for run in hidden_columns):
            continue
        for number, texts in sheet:
            if column < len(texts) and texts[column]:
                marks.append(Mark(number, column, "hidden column"))
    return marks


def _is_struck(cell: Any) -> bool:
    """Return whether a cell's text is struck through, wholly or in part."""
    if cell.font.strike:
        return True
    parts = cell.value if isinstance(cell.value, list) else ()
    return any(getattr(part, "font", None) and part.font.strike for part in parts)


def _text(cell: Any) -> str:
    """Return a cell's value as trimmed text. A whole number has no decimals."""
    value = cell.value
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if is_number and float(value).is_integer():
        # An id that is shown as 007 is stored as 7.
        number_format = cell.number_format or ""
        width = len(number_format) if _PADDING_FORMAT.fullmatch(number_format) else 0
        return f"{int(value):0{width}}"

    text = "" if value is None else str(value)
    # A workbook stores a control character as in _x000D_, and openpyxl leaves that in.
    if "_x" in text:
        from openpyxl.utils.escape import unescape

        text = unescape(text)
    return text.strip()

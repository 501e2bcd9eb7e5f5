"""Reading an xlsx sheet as rows of text."""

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
_STRICT_NAMESPACE = rb"purl\.oclc\.org/ooxml/spreadsheetml/main"


class Sheet(list[NumberedRow]):
    """The rows that hold something."""

    marks: Sequence[Mark] = ()


_read: WeakKeyDictionary[InputFile, dict[tuple[str | None, bool], dict[str, Sheet]]] = (
    WeakKeyDictionary()
)


def first_uncomputed(rows: Iterable[NumberedRow]) -> Formula | None:
    return next(
        (
            text
            for _, cells in rows
            for text in cells
            if isinstance(text, Formula) and not text.computed
        ),
        None,
    )


def refuse_uncomputed(rows: Iterable[NumberedRow], sheet: str) -> None:
    if formula := first_uncomputed(rows):
        raise InputError(
            f"sheet {sheet!r}, cell {formula.cell}: the formula {formula[:40]!r} has no computed value; "
            "open the workbook in a spreadsheet, recalculate it and save it"
        )


def is_workbook(file: InputFile) -> bool:
    if file.data.startswith(b"\xd0\xcf\x11\xe0"):
        raise file.error("this is an old .xls or an encrypted workbook; save it as .xlsx or CSV")
    return is_zip(file)


def is_zip(file: InputFile) -> bool:
    return file.data.startswith(b"PK\x03\x04")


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
            "this is a Strict Open XML workbook; save it as an ordinary Excel workbook (.xlsx), or as CSV"
        )


def sheet_rows(file: InputFile, sheet: str | None, *, hidden: bool = False) -> dict[str, Sheet]:
    """The rows of the named sheet, or of every visible sheet that has any.

    With ``hidden``, they show all that could be lost: hidden sheets, and formulas whose result is empty.
    """
    if (sheet, hidden) not in (known := _read.setdefault(file, {})):
        known[sheet, hidden] = _read_sheets(file, sheet, hidden)
    return known[sheet, hidden]


def _read_sheets(file: InputFile, sheet: str | None, hidden: bool) -> dict[str, Sheet]:
    import openpyxl

    try:
        with (
            zipfile.ZipFile(io.BytesIO(file.data)) as archive,
            warnings.catch_warnings(action="ignore"),
        ):
            file.check_unpacked(
                sum(member.file_size for member in archive.infolist()), len(file.data)
            )
            _refuse_other_archive(file, archive)
            has_strikes = _holds(
                archive, ("styles.xml", "sharedStrings.xml"), rb"<(\w+:)?strike(?! val=.(0|false))"
            )
            book = openpyxl.load_workbook(
                io.BytesIO(file.data), read_only=True, data_only=True, rich_text=has_strikes
            )
            pages = {
                page.title: page
                for page in book.worksheets
                if sheet or hidden or page.sheet_state == "visible"
            }
            if sheet and sheet not in pages:
                raise file.error(unknown("sheet", sheet, pages))
            found, is_uncomputed = (
                {},
                _holds(archive, ("workbook.xml",), rb"fullCalcOnLoad=.(1|true)"),
            )
            striking_styles = _striking_styles(book)
            for title, page in {sheet: pages[sheet]}.items() if sheet else pages.items():
                markup = markup_of(
                    archive, page._worksheet_path, striking_styles, zero_is_no_value=is_uncomputed
                )
                found[title] = _sheet(page, markup, has_strikes=has_strikes, keep_empty=hidden)
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error type of its own
        raise file.error(f"not a readable xlsx workbook ({describe(error)})") from None
    return {title: rows for title, rows in found.items() if rows}


def _holds(archive: zipfile.ZipFile, endings: tuple[str, ...], pattern: bytes) -> bool:
    return any(
        re.search(pattern, archive.read(name))
        for name in archive.namelist()
        if name.endswith(endings)
    )


def _striking_styles(book: Any) -> set[int]:
    """Return the numbers of those styles for conditional formats that strike text through."""
    styles = book._differential_styles.styles
    return {
        number
        for number, style in enumerate(styles)
        if style.font is not None and style.font.strike
    }


def _sheet(page: Any, markup: Markup, *, has_strikes: bool, keep_empty: bool) -> Sheet:
    page.reset_dimensions()  # the stored ones are often wrong
    rows, marks = dict[int, list[str]](), markup.marks
    for number, cells in enumerate(page.iter_rows(), 1):
        if number > LAST_ROW:
            raise ValueError("a row number is beyond what a sheet can hold")
        if any(texts := [_text(cell) for cell in cells]):
            rows[number] = texts
        if has_strikes:
            marks += [
                Mark(number, i, "struck")
                for i, cell in enumerate(cells)
                if texts[i] and _is_struck(cell)
            ]
    for (number, column), formula in markup.formulas.items():
        if keep_empty or not formula.computed:
            _put(rows.setdefault(number, []), column, formula)
    marks += _fill_merged(rows, markup.merged)
    for texts in rows.values():
        while not texts[-1]:
            texts.pop()
    sheet = Sheet(sorted(rows.items()))
    marks += _conditional_strikes(sheet, markup.under_striking_rules)
    marks += _hidden_cells(sheet, markup.hidden_columns)
    sheet.marks = sorted(marks, key=lambda mark: mark.row)
    return sheet


def _put(texts: list[str], column: int, text: str) -> None:
    texts += [""] * (column + 1 - len(texts))
    texts[column] = text


def _fill_merged(rows: dict[int, list[str]], merged: list[Block]) -> list[Mark]:
    """To the eye, a merged cell stands in each of its rows. The file has it only in the first."""
    numbers, marks = sorted(rows), []
    for column, first, last in merged:
        text = "".join(rows.get(first, [])[column : column + 1])
        for number in (
            numbers[bisect.bisect(numbers, first) : bisect.bisect(numbers, last)] if text else ()
        ):
            _put(rows[number], column, rows[first][column])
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
        rows = slice(*numbers.searchsorted([block.first_row, block.last_row + 1]))
        is_covered[rows] |= widths[rows] > block.column
    return [Mark(number, None, "conditional strike") for number in numbers[is_covered].tolist()]


def _hidden_cells(sheet: Sheet, hidden_columns: list[range]) -> list[Mark]:
    """Return a mark for each filled cell of the hidden columns. People often hide all columns beyond their table."""
    width = max((len(texts) for _, texts in sheet), default=0)
    columns = [column for column in range(width) if any(column in span for span in hidden_columns)]
    return [
        Mark(number, column, "hidden column")
        for column in columns
        for number, texts in sheet
        if column < len(texts) and texts[column]
    ]


def _is_struck(cell: Any) -> bool:
    """Wholly, or in a part of its text."""
    parts = cell.value if isinstance(cell.value, list) else ()
    return bool(
        cell.font.strike or any(getattr(part, "font", None) and part.font.strike for part in parts)
    )


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool) and float(value).is_integer():
        width = len(cell.number_format) if re.fullmatch("0+", cell.number_format or "") else 0
        return f"{int(value):0{width}}"  # an id shown as 007 is stored as 7
    text = "" if value is None else str(value)
    if (
        "_x" in text
    ):  # a workbook stores a control character as in _x000D_, and openpyxl leaves that in
        from openpyxl.utils.escape import unescape

        text = unescape(text)
    return text.strip()

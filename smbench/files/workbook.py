"""Reading an xlsx sheet as rows of text."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable
from itertools import repeat
from typing import Any
from weakref import WeakKeyDictionary

from smbench.base.errors import InputError, describe, some_of, unknown
from smbench.files.input_file import InputFile

NumberedRow = tuple[int, list[str]]
_read: WeakKeyDictionary[InputFile, dict[tuple[str | None, bool], dict[str, list[NumberedRow]]]] = WeakKeyDictionary()


class Formula(str):
    """The text of a formula, in place of a value that it does not have."""

    cell: str
    computed: bool
    """Whether a spreadsheet computed it, and the result was empty."""


def first_uncomputed(rows: Iterable[NumberedRow]) -> Formula | None:
    return next((text for _, cells in rows for text in cells if isinstance(text, Formula) and not text.computed), None)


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


def _refuse_other_archive(file: InputFile, names: list[str]) -> None:
    if "content.xml" in names:
        raise file.error("this is an OpenDocument file; save it as .xlsx or CSV")
    if "[Content_Types].xml" not in names:
        listed = some_of([name[:60] for name in names], 4)
        raise file.error(f"this is a zip archive, of {listed}; unpack it, and name the graph's file")


def sheet_rows(file: InputFile, sheet: str | None, *, hidden: bool = False) -> dict[str, list[NumberedRow]]:
    """The rows of the named sheet, or of every visible sheet that has any.

    With ``hidden``, they show all that could be lost: hidden sheets, and formulas whose result is empty.
    """
    if (sheet, hidden) not in (known := _read.setdefault(file, {})):
        known[sheet, hidden] = _read_sheets(file, sheet, hidden)
    return known[sheet, hidden]


def _read_sheets(file: InputFile, sheet: str | None, hidden: bool) -> dict[str, list[NumberedRow]]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(file.data)) as archive, warnings.catch_warnings(action="ignore"):
            file.check_unpacked(sum(member.file_size for member in archive.infolist()), len(file.data))
            _refuse_other_archive(file, archive.namelist())
            book = openpyxl.load_workbook(io.BytesIO(file.data), read_only=True, data_only=True)
            pages = {page.title: page for page in book.worksheets if sheet or hidden or page.sheet_state == "visible"}
            if sheet and sheet not in pages:
                raise file.error(unknown("sheet", sheet, pages))
            formulas = _Formulas(archive, file.data, keep_empty=hidden)
            found = {title: _rows(page, formulas) for title, page in pages.items() if sheet in (None, title)}
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error type of its own
        raise file.error(f"not a readable xlsx workbook ({describe(error)})") from None
    return {title: rows for title, rows in found.items() if rows}


class _Formulas:
    """openpyxl gives either values or formulas, so a workbook that has formulas is read twice."""

    def __init__(self, archive: zipfile.ZipFile, data: bytes, *, keep_empty: bool) -> None:
        import openpyxl

        def holds(ending: str, pattern: bytes) -> bool:
            return any(re.search(pattern, archive.read(name)) for name in archive.namelist() if name.endswith(ending))

        self._keep_empty = keep_empty
        self._book = holds(".xml", rb"<(\w+:)?f[ />]") and openpyxl.load_workbook(io.BytesIO(data), read_only=True)
        # Libraries that cannot compute store 0, and ask the spreadsheet to compute on loading.
        self._zero_is_no_value = holds("workbook.xml", rb"fullCalcOnLoad=.(1|true)")

    def rows(self, title: str) -> Iterable[Any]:
        if not self._book:
            return repeat(())
        self._book[title].reset_dimensions()
        return self._book[title].iter_rows()  # type: ignore[no-any-return]

    def without_value(self, stored: Any, written: Any) -> Formula | None:
        is_placeholder = self._zero_is_no_value and stored.value == 0 and stored.data_type == "n"
        if written.data_type != "f" or not (stored.value is None or is_placeholder):
            return None
        formula = Formula(getattr(written.value, "text", written.value) or "=")
        formula.cell, formula.computed = written.coordinate, stored.data_type == "str"
        return formula if self._keep_empty or not formula.computed else None


def _rows(page: Any, formulas: _Formulas) -> list[NumberedRow]:
    page.reset_dimensions()  # the stored ones are often wrong
    rows = []
    for number, (cells, written) in enumerate(zip(page.iter_rows(), formulas.rows(page.title), strict=False), 1):
        if number > 2**20:
            raise ValueError("a row number is beyond what a sheet can hold")
        texts = [_text(cell) for cell in cells]
        for index, cell in enumerate(written):
            texts[index] = formulas.without_value(cells[index], cell) or texts[index]
        while texts and not texts[-1]:
            texts.pop()
        if texts:
            rows.append((number, texts))
    return rows


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool) and float(value).is_integer():
        width = len(cell.number_format) if re.fullmatch("0+", cell.number_format or "") else 0
        return f"{int(value):0{width}}"  # an id shown as 007 is stored as 7
    return "" if value is None else str(value).strip()

"""Reading an xlsx sheet as rows of text."""

import io
import re
import warnings
import zipfile
from typing import Any
from weakref import WeakKeyDictionary

from smbench.errors import InputError, describe, some_of, unknown
from smbench.files.input_file import InputFile

NumberedRow = tuple[int, list[str]]
_read: WeakKeyDictionary[InputFile, dict[tuple[str | None, bool], dict[str, list[NumberedRow]]]] = WeakKeyDictionary()


def is_workbook(file: InputFile) -> bool:
    if file.data.startswith(b"\xd0\xcf\x11\xe0"):
        raise file.error("this is an old .xls or an encrypted workbook; save it as .xlsx or CSV")
    return file.data.startswith(b"PK\x03\x04")


def _refuse_other_archive(file: InputFile, names: list[str]) -> None:
    if "content.xml" in names:
        raise file.error("this is an OpenDocument file; save it as .xlsx or CSV")
    if "[Content_Types].xml" not in names:
        listed = some_of([name[:60] for name in names], 4)
        raise file.error(f"this is a zip archive, of {listed}; unpack it, and name the graph's file")


def sheet_rows(file: InputFile, sheet: str | None, *, hidden: bool = False) -> dict[str, list[NumberedRow]]:
    """The rows of the named sheet, or of every visible sheet that has any."""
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
            found = {title: _rows(page) for title, page in pages.items() if sheet in (None, title)}
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error type of its own
        raise file.error(f"not a readable xlsx workbook ({describe(error)})") from None
    return {title: rows for title, rows in found.items() if rows}


def _rows(page: Any) -> list[NumberedRow]:
    page.reset_dimensions()  # the stored ones are often wrong
    rows = []
    for number, cells in enumerate(page.iter_rows(), 1):
        if number > 2**20:
            raise ValueError("a row number is beyond what a sheet can hold")
        texts = [_text(cell) for cell in cells]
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

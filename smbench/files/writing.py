"""Writing files whole or not at all, and tables in which text stays text."""

import math
import os
import re
import secrets
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

from smbench.base.errors import InputError
from smbench.files.sheet_markup import LAST_ROW

_FORMULA = re.compile(r"(?![+-]\d+(\.\d+)?$)'*[=+\-@\t\r]")
_NEEDS_QUOTES = re.compile(r'^(#|%|//)|[",;\t|\n\r]|^ | $')
# What XML cannot hold, which a workbook stores as in _x0007_, and the start of any text that looks like such a code.
_NEEDS_ESCAPE = re.compile("[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def guard(text: str) -> str:
    """Put an apostrophe before what a spreadsheet would run as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text[1:]) else text


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path, which takes the place of ``path`` once it is safely on disk."""
    try:
        if path.exists() and not path.is_file():  # a device or a pipe cannot be replaced
            yield path
            return
        target = path.resolve()
        draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.tmp")
        try:
            yield draft
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", errors="backslashreplace")


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {path}: {error.strerror}") from None


def write_table(path: str | Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write CSV, or by the ending TSV or xlsx, so that `read_table` gives the same cells back."""
    write_sheets(Path(path), header, rows, add_sheets=lambda book: None)


def write_sheets(
    path: Path,
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
    *,
    add_sheets: Callable[[Any], None],
) -> None:
    """Like `write_table`. If that makes a workbook, ``add_sheets`` gets it from openpyxl before it is saved."""
    with replacing(path) as draft:
        if path.suffix.lower() == ".xlsx":
            _write_workbook(draft, chain([header], rows), add_sheets)
            return
        with draft.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
            file.writelines(
                delimited(chain([header], rows), "\t" if path.suffix.lower() == ".tsv" else ",")
            )


def delimited(rows: Iterable[Sequence[object]], delimiter: str = ",") -> Iterator[str]:
    """Lines of CSV. The csv module cannot be told to quote a leading ``#``, which would start a comment."""
    return (delimiter.join(map(_cell, row)) + "\n" for row in rows)


def _cell(value: object) -> str:
    if not isinstance(value, str):
        return "" if value is None else str(value).removesuffix(".0")
    text = guard(value)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _write_workbook(
    path: Path, rows: Iterable[Sequence[object]], add_sheets: Callable[[Any], None]
) -> None:
    import openpyxl

    book = openpyxl.Workbook()
    fill_sheet(book.active, rows)
    book.active.freeze_panes = "A2"
    _fit_columns(book.active)
    add_sheets(book)
    book.save(path)


def _fit_columns(sheet: Any) -> None:
    """Make each column as wide as the texts at its top, within reason."""
    rows_measured, narrowest, widest = 200, 10, 60
    for cells in sheet.iter_cols(max_row=min(sheet.max_row, rows_measured)):
        longest = max(len(str(cell.value or "")) for cell in cells)
        sheet.column_dimensions[cells[0].column_letter].width = min(
            max(narrowest, longest + 2), widest
        )


def fill_sheet(sheet: Any, rows: Iterable[Sequence[object]]) -> None:
    """Put rows into an empty sheet of openpyxl, so that text stays text and numbers keep all their digits."""
    for number, row in enumerate(rows, 1):
        if number > LAST_ROW:
            raise InputError(f"a sheet holds {LAST_ROW:,} rows at most; write CSV instead")
        for column, value in enumerate(row, 1):
            if isinstance(value, str):
                cell = sheet.cell(number, column, _stored_text(value))
                cell.data_type, cell.number_format = "s", "@"
            elif isinstance(value, float) and math.isfinite(
                value
            ):  # openpyxl would drop the 17th digit
                cell = sheet.cell(number, column, repr(float(value)).removesuffix(".0"))
                cell.data_type = "n"
            else:
                sheet.cell(number, column, value)


def _stored_text(text: str) -> str:
    # A text cell needs no guard, unless the text could be taken for one that has a guard.
    guarded = guard(text) if text.startswith("'") else text
    return _NEEDS_ESCAPE.sub(lambda sign: f"_x{ord(sign[0]):04X}_", guarded)

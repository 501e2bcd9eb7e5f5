"""Writing files whole or not at all, and tables in which text stays text.

Everything that smbench saves for a user can go through `replacing`, so that a crash leaves the old
file or the new one, and never half of one. In a table, text that a spreadsheet would run as a
formula gets a *guard*: an apostrophe before it, which the readers take off again.
"""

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

# The start of =A1, @home or -x, but not of the number -3. It also matches '=A1, so that text which
# only looks guarded gets a guard too, and comes back as it was.
_FORMULA = re.compile(r"(?![+-]\d+(\.\d+)?$)'*[=+\-@\t\r]")
# "#12" could be read as a comment, "a;b" could be split, and " a" could be trimmed.
_NEEDS_QUOTES = re.compile(r'^(#|%|//)|[",;\t|\n\r]|^ | $')
# A character that XML cannot hold, such as \x07, which a workbook stores as _x0007_. Also the first
# underscore of any text that looks like such a code.
_NEEDS_ESCAPE = re.compile("[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")

# A draft is the temporary file of `replacing`. Its name takes at most this many characters from
# the name of the file that it will replace, so that it does not become too long.
_NAME_IN_DRAFT = 100

# A workbook's columns are as wide as the texts in their first rows, within these bounds.
_ROWS_MEASURED = 200
_NARROWEST_COLUMN = 10
_WIDEST_COLUMN = 60
_COLUMN_PADDING = 2


def guard(text: str) -> str:
    """Return the text, with an apostrophe before it if a spreadsheet would run it as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguard(text: str) -> str:
    """Return the text without the apostrophe that `guard` put before it, if it has one."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text[1:]) else text


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path, which takes the place of ``path`` once it is safely on disk.

    A link is followed, and an existing file keeps its permissions. Any `OSError` becomes an
    `InputError`.
    """
    try:
        if path.exists() and not path.is_file():  # a device or a pipe cannot be replaced
            yield path
            return

        target = path.resolve()
        draft = target.with_name(f".{target.name[:_NAME_IN_DRAFT]}.{secrets.token_hex(4)}.tmp")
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
    """Write text as UTF-8, whole or not at all."""
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", errors="backslashreplace")


def make_folder(path: Path) -> None:
    """Make a folder and its parents where they are missing, or raise an `InputError`."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {path}: {error.strerror}") from None


def write_table(path: str | Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a table as CSV, TSV or xlsx, so that `read_table` gives the same cells back.

    An existing file is replaced, whole or not at all. In CSV and TSV, text that a spreadsheet would
    run as a formula gets an apostrophe before it, which `Table.texts` takes off.

    Args:
        path: The file. The ending ``.xlsx`` gives a workbook, ``.tsv`` gives TSV, and any other
            gives CSV.
        header: The names of the columns.
        rows: The cells of each row: texts, numbers, or ``None`` for an empty cell.

    Raises:
        InputError: If the file cannot be written, or there are more rows than a sheet can hold.

    Example:
        >>> import pathlib, smbench
        >>> smbench.write_table("people.csv", ["id", "age"], [["Lee, Ann", 41.0], ["=Bo", None]])
        >>> print(pathlib.Path("people.csv").read_text(), end="")
        id,age
        "Lee, Ann",41
        '=Bo,
    """
    write_sheets(Path(path), header, rows, add_sheets=lambda book: None)


def write_sheets(
    path: Path,
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
    *,
    add_sheets: Callable[[Any], None],
) -> None:
    """Write a table as `write_table` does, with further sheets if the file is a workbook.

    ``add_sheets`` gets openpyxl's workbook before it is saved. For text it is not called.
    """
    suffix = path.suffix.lower()
    all_rows = chain([header], rows)
    with replacing(path) as draft:
        if suffix == ".xlsx":
            _write_workbook(draft, all_rows, add_sheets)
            return
        delimiter = "\t" if suffix == ".tsv" else ","
        with draft.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
            file.writelines(delimited(all_rows, delimiter))


def delimited(rows: Iterable[Sequence[object]], delimiter: str = ",") -> Iterator[str]:
    """Yield each row as a line of CSV, with its line break."""
    # The csv module cannot be told to quote a leading #, which would start a comment.
    return (delimiter.join(map(_delimited_cell, row)) + "\n" for row in rows)


def _delimited_cell(value: object) -> str:
    if value is None:
        return ""
    if not isinstance(value, str):
        return str(value).removesuffix(".0")
    text = guard(value)
    if _NEEDS_QUOTES.search(text):
        return '"' + text.replace('"', '""') + '"'
    return text


def _write_workbook(
    path: Path, rows: Iterable[Sequence[object]], add_sheets: Callable[[Any], None]
) -> None:
    import openpyxl

    book = openpyxl.Workbook()
    fill_sheet(book.active, rows)
    book.active.freeze_panes = "A2"  # the header stays in view
    _fit_columns(book.active)
    add_sheets(book)
    book.save(path)


def _fit_columns(sheet: Any) -> None:
    for cells in sheet.iter_cols(max_row=min(sheet.max_row, _ROWS_MEASURED)):
        longest = max(len(str(cell.value or "")) for cell in cells)
        width = max(_NARROWEST_COLUMN, longest + _COLUMN_PADDING)
        sheet.column_dimensions[cells[0].column_letter].width = min(width, _WIDEST_COLUMN)


def fill_sheet(sheet: Any, rows: Iterable[Sequence[object]]) -> None:
    """Put rows into an empty sheet of openpyxl. Text stays text, and numbers keep all digits."""
    for number, row in enumerate(rows, 1):
        if number > LAST_ROW:
            raise InputError(f"a sheet holds {LAST_ROW:,} rows at most; write CSV instead")
        for column, value in enumerate(row, 1):
            if isinstance(value, str):
                cell = sheet.cell(number, column, _stored_text(value))
                cell.data_type = "s"  # a string, or openpyxl would store "=Bo" as a formula
                cell.number_format = "@"  # Excel's format "Text"
            elif isinstance(value, float) and math.isfinite(value):
                # Given the number itself, openpyxl would drop its 17th digit.
                cell = sheet.cell(number, column, repr(float(value)).removesuffix(".0"))
                cell.data_type = "n"  # a number, though it was given as text
            else:
                sheet.cell(number, column, value)


def _stored_text(text: str) -> str:
    """Return a text as a workbook must store it."""
    # A text cell needs no guard, unless the text could be taken for one that has a guard.
    guarded = guard(text) if text.startswith("'") else text
    return _NEEDS_ESCAPE.sub(lambda sign: f"_x{ord(sign[0]):04X}_", guarded)

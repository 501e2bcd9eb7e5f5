"""Writing files whole or not at all, and tables in which text stays text."""

import math
import os
import re
import secrets
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path

from smbench.base.errors import InputError

_FORMULA = re.compile(r"(?![+-]\d+(\.\d+)?$)'*[=+\-@\t\r]")
_NEEDS_QUOTES = re.compile(r'^(#|%|//)|[",;\t|\n\r]|^ | $')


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
    path = Path(path)
    with replacing(path) as draft:
        if path.suffix.lower() == ".xlsx":
            _write_workbook(draft, chain([header], rows))
            return
        with draft.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
            file.writelines(delimited(chain([header], rows), "\t" if path.suffix.lower() == ".tsv" else ","))


def delimited(rows: Iterable[Sequence[object]], delimiter: str = ",") -> Iterator[str]:
    """Lines of CSV. The csv module cannot be told to quote a leading ``#``, which would start a comment."""
    return (delimiter.join(map(_cell, row)) + "\n" for row in rows)


def _cell(value: object) -> str:
    if not isinstance(value, str):
        return "" if value is None else str(value).removesuffix(".0")
    text = guard(value)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _write_workbook(path: Path, rows: Iterable[Sequence[object]]) -> None:
    import openpyxl
    from openpyxl.utils.exceptions import IllegalCharacterError

    book = openpyxl.Workbook()
    for number, row in enumerate(rows, 1):
        if number > 2**20:
            raise InputError(f"a sheet holds {2**20:,} rows at most; write CSV instead")
        for column, value in enumerate(row, 1):
            # A text cell needs no guard, unless the text could be taken for one that has a guard.
            value = guard(value) if isinstance(value, str) and value.startswith("'") else value
            try:
                cell = book.active.cell(number, column, value)
            except IllegalCharacterError:
                raise InputError(f"a sheet cannot hold the control character in {value!r}") from None
            if isinstance(value, str):
                cell.data_type, cell.number_format = "s", "@"
            elif isinstance(value, float) and math.isfinite(value):  # openpyxl would drop the 17th digit
                cell.value = repr(float(value)).removesuffix(".0")
                cell.data_type = "n"
    book.active.freeze_panes = "A2"
    book.save(path)

"""A table, with every cell kept as text until it is asked for."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from smbench.base.errors import InputError, plural, unknown
from smbench.base.notes import note
from smbench.files.arrow import encode, filtered, to_numpy
from smbench.files.comments import is_error_value
from smbench.files.layout import how_split
from smbench.files.writing import unguard
from smbench.model.arrays import Bools, Floats, Ints
from smbench.model.columns import column_key
from smbench.model.numbers import parse_numbers

_INVISIBLE = str.maketrans("\xa0\u2007\u2009\u202f", "    ", "\u200b\u200e\u200f\u2060")


def word_of(cell: str) -> str:
    """One form for a word, and for a whole number that a spreadsheet gave decimals."""
    return re.sub(r"^(\d+)[.,]0{1,2}$", r"\1", " ".join(Table.plain(cell).casefold().split()))


@dataclass(frozen=True)
class Table:
    """Columns are numbered from 0. Errors name the line of the file."""

    header: list[str] | None
    _columns: list[Any]  # of Arrow strings
    _lines: Ints
    _unit: str
    _usual_mark: str
    above: Sequence[list[str]] = ()
    """The titles and comments that were left out at the top."""
    delimiter: str | None = None
    """``None`` in a workbook."""

    @staticmethod
    def key(name: str) -> str:
        """A column's name without its case, punctuation and unit: ``Weight (kg)`` is ``weight``."""
        return column_key(name)

    @staticmethod
    def plain(label: str) -> str:
        """One form for all labels that look alike, whatever their kinds of space and ways of writing accents."""
        return label if label.isascii() else unicodedata.normalize("NFC", label).translate(_INVISIBLE)

    @staticmethod
    def is_error(cell: str) -> bool:
        """Whether it is a spreadsheet's error value, such as ``#N/A``."""
        return is_error_value(cell)

    def __len__(self) -> int:
        return len(self._lines)

    @property
    def width(self) -> int:
        return len(self._columns)

    def place(self, row: int) -> str:
        return f"{self._unit} {self._lines[row]}"

    def cells(self, column: int, stop: int | None = None) -> list[str]:
        return list(self._columns[column][:stop].to_pylist())

    def distinct(self, column: int) -> tuple[list[str], Ints]:
        """A column's different cells, blank ones too, and each row as an index into them."""
        return encode(self._columns[column].chunks)

    def select(self, rows: Bools, *columns: int) -> "Table":
        """The rows at which a mask is true, in the given columns or in all."""
        kept = columns or range(self.width)
        header = self.header and [self.header[column] for column in kept]
        cells = [filtered(self._columns[column], rows) for column in kept]
        return replace(self, header=header, _columns=cells, _lines=self._lines[rows])

    def find(self, names: Iterable[str]) -> list[int]:
        """The columns with any of these names, whatever their case and punctuation."""
        keys = set(map(self.key, names))
        return [index for index, name in enumerate(self.header or ()) if self.key(name) in keys]

    def column(self, name: str) -> int:
        """The column that a user named, by its header or by its number from 1."""
        exact = [index for index, cell in enumerate(self.header or ()) if cell == name]
        if len(found := exact or self.find([name])) > 1:
            raise InputError(f"{len(found)} columns are named {name!r}; give the number of one")
        if found:
            return found[0]
        if name.isdecimal() and 1 <= int(name) <= self.width:
            return int(name) - 1
        raise self.error(unknown("column", name, self.header or map(str, range(1, self.width + 1))))

    def choice(self, text: str) -> tuple[int, Bools | None]:
        """The column in ``COLUMN=VALUE``, and the rows that have the value, whatever its case and spacing.

        Several values are parted by ``|``, and ``_`` may stand for a space. For ``COLUMN`` alone, the rows are
        ``None``.
        """
        ends = [len(text), *(sign.start() for sign in re.finditer("=", text))]
        end = next((end for end in ends if text[:end] in (self.header or ())), ends[min(1, len(ends) - 1)])
        column = self.column(text[:end].strip())
        if end == len(text):
            return column, None
        values = {word_of(value.replace("_", " ")) for value in text[end + 1 :].split("|")}
        words, rows = self.distinct(column)
        return column, np.array([word_of(word.replace("_", " ")) in values for word in words], bool)[rows]

    def error(self, message: str) -> InputError:
        """An error that a wrong guess at the delimiter could have caused, and that names the guess; to raise."""
        return InputError(f"{message} ({how_split(self.delimiter)})" if self.delimiter else message)

    def option(self, column: int) -> str:
        """How a SPEC can name a column: by its header if that is one plain word, or else by its number."""
        name = self.header[column] if self.header else ""
        return name if name.isidentifier() and (self.header or []).count(name) == 1 else str(column + 1)

    def labels(self, *columns: int) -> tuple[list[str], list[Ints]]:
        """The distinct texts in some columns, and each column as indices into them."""
        distinct, indices = encode([chunk for column in columns for chunk in self._columns[column].chunks])
        if "" in distinct:
            row = (np.flatnonzero(indices == distinct.index("")) % len(self)).min()
            raise self.error(f"{self.place(int(row))}: a vertex is missing")
        joined = "".join(distinct)
        if ("#" in joined or "Err:" in joined) and (label := next(filter(is_error_value, distinct), None)):
            row = (np.flatnonzero(indices == distinct.index(label)) % len(self)).min()
            raise InputError(f"{self.place(int(row))}: {label} is a spreadsheet's error value, not a vertex")
        if joined.isascii() and "'" not in joined:
            return distinct, np.split(indices, len(columns))
        first: dict[str, tuple[int, str]] = {}  # a label may come in several forms, of which the first stands
        number = [first.setdefault(self.plain(name), (len(first), name))[0] for name in map(unguard, distinct)]
        if len(first) < len(distinct):
            note(f"merged {plural(len(distinct) - len(first), 'label')} with others that differ only invisibly")
        names, indices = [name for _, name in first.values()], np.array(number, np.int32)[indices]
        return names, np.split(indices, len(columns))

    def numbers(self, column: int, noun: str, *, decimal: str | None = None, percent: bool = False) -> Floats:
        """A column of numbers. ``decimal`` is ``"."`` or ``","``; ``percent`` admits ``85%``."""
        import pyarrow

        if (decimal or self._usual_mark) == ".":
            with suppress(pyarrow.ArrowInvalid):
                return to_numpy(self._columns[column].cast(pyarrow.float64()).chunks, np.float64)
        distinct, indices = self.distinct(column)

        def place(index: int) -> str:
            return self.place(int(np.argmax(indices == index)))

        options: dict[str, Any] = {"decimal": decimal, "usual_mark": self._usual_mark, "percent": percent}
        return parse_numbers(distinct, noun, place, **options)[indices]

"""A table, with every cell kept as text until it is asked for."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from smbench.base.errors import InputError, plural, some_of, unknown
from smbench.base.notes import note
from smbench.files.arrow import encode, filtered, to_numpy
from smbench.files.comments import is_error_value
from smbench.files.layout import how_split, looks_numeric
from smbench.files.writing import unguard
from smbench.model.arrays import Bools, Floats, Ints
from smbench.model.columns import column_key, columns_among, columns_named
from smbench.model.marks import Mark, describe_marks
from smbench.model.numbers import parse_numbers

_INVISIBLE = str.maketrans("\xa0\u2007\u2009\u202f", "    ", "\u200b\u200e\u200f\u2060")
_FEW, _SHOWN = 8, 5  # values of a column; values or places in one line


def word_of(cell: str) -> str:
    """One form for a word, and for a whole number that a spreadsheet gave decimals."""
    return re.sub(r"^(\d+)[.,]0{1,2}$", r"\1", " ".join(Table.plain(cell).casefold().split()))


class Place(NamedTuple):
    """Where a row stands. As text it leaves out the file, which an error names once."""

    file: str
    sheet: str | None
    number: int

    def __str__(self) -> str:
        return f"{'line' if self.sheet is None else 'row'} {self.number}"


@dataclass(frozen=True)
class Table:
    """Columns are numbered from 0. Errors name the line of the file.

    A reader marks each column that it understands, with `take` or `use`. The rest are `left_out`.
    """

    header: list[str] | None
    _columns: list[Any]  # of Arrow strings
    _lines: Ints
    _file: str
    _used: set[int] = field(compare=False)
    above: Sequence[list[str]] = ()
    """The titles and comments that were left out at the top."""
    delimiter: str | None = None
    """``None`` in a workbook."""
    sheet: str | None = None
    """``None`` in text."""
    _marks: Sequence[Mark] = ()  # by the sheet's own row numbers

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
        return str(place_of(self, row))

    def title(self, column: int) -> str:
        """How a message names a column."""
        return repr(self.header[column]) if self.header else f"column {column + 1}"

    def cells(self, column: int, stop: int | None = None) -> list[str]:
        return list(self._columns[column][:stop].to_pylist())

    def texts(self, column: int) -> list[str]:
        """A column's cells, without the apostrophe by which `write_table` keeps text from becoming a formula."""
        return list(map(unguard, self.cells(column)))

    def distinct(self, column: int) -> tuple[list[str], Ints]:
        """A column's different cells, blank ones too, and each row as an index into them."""
        return encode(self._columns[column].chunks)

    def select(self, rows: Bools, *columns: int) -> "Table":
        """The rows at which a mask is true, in the given columns or in all."""
        kept = columns or range(self.width)
        header = self.header and [self.header[column] for column in kept]
        cells = [filtered(self._columns[column], rows) for column in kept]
        used = {new for new, old in enumerate(kept) if old in self._used}
        place = {old: new for new, old in enumerate(kept)}
        marks = [mark._replace(column=place.get(mark.column)) for mark in self._marks]  # type: ignore[arg-type]
        return replace(self, header=header, _columns=cells, _lines=self._lines[rows], _used=used, _marks=marks)

    def find(self, names: Iterable[str]) -> list[int]:
        """The columns with any of these names, whatever their case and punctuation."""
        return columns_among(self.header or (), names)

    def take(self, role: str, *ranks: Iterable[str], remedy: str) -> int | None:
        """Find and `use` the column for a role, among those left out so far. ``None`` if there is none.

        Each rank is some names, and the first that names a column counts. If it names several, that is an error.
        """
        for names in ranks:
            if len(found := [column for column in self.find(names) if column not in self._used]) > 1:
                titles = list(dict.fromkeys(map(self.title, found)))
                if len(titles) == 1:
                    raise InputError(f"{len(found)} columns are named {titles[0]}; {remedy}")
                raise InputError(f"the columns {' and '.join(titles)} could each be the {role}; {remedy}")
            if found:
                return self.use(found[0])
        return None

    def use(self, column: int) -> int:
        """Mark a column as understood, and return it."""
        self._used.add(column)
        return column

    @property
    def left_out(self) -> list[int]:
        return [column for column in range(self.width) if column not in self._used]

    def ignore(self, names: str) -> None:
        """`use` the columns that a user declared harmless, whose names are parted by ``|``."""
        for name in names.split("|"):
            self.use(self.column(name.strip()))

    def few_values(self, column: int) -> dict[str, int]:
        """Each value of a column with its first row, the rarest first, if it has a few; otherwise nothing.

        A column of names or dates has many values, and a constant one has one. One that sorts the rows into kinds has
        few, or else one value, such as a blank, in most rows.
        """
        values, rows = self.distinct(column)
        counts = np.bincount(rows, minlength=len(values))
        present = np.flatnonzero(counts)
        if len(present) > _FEW and counts.max() <= len(self) / 2:
            return {}
        first = np.empty(len(values), int)
        first[rows[::-1]] = np.arange(len(rows))[::-1]
        found = {values[index]: int(first[index]) for index in present[np.argsort(counts[present], kind="stable")]}
        return found if len(set(map(word_of, found))) > 1 else {}

    @property
    def marks(self) -> list[Mark]:
        """The rows and cells of a workbook that are struck through, hidden, merged or commented on."""
        row_of = {int(line): row for row, line in enumerate(self._lines)} if self._marks else {}
        marks = [mark._replace(row=row_of[mark.row]) for mark in self._marks if mark.row in row_of]
        return [mark._replace(text=self._text_of(mark)) for mark in marks]

    def _text_of(self, mark: Mark) -> str:
        if mark.text or mark.column is None or mark.column >= self.width:
            return mark.text
        if mark.kind == "hidden column":
            return self._name(mark.column)
        return str(self._columns[mark.column][mark.row].as_py())

    def _name(self, column: int) -> str:
        return (self.header and self.header[column]) or f"column {column + 1}"

    def doubts(self) -> list[str]:
        """A line for each kind of mark, and for each column that is left out and has `few_values`."""
        lines = describe_marks(self.marks, self.place, _SHOWN)
        for column in self.left_out:
            if values := [f"{text[:80]!r} ({self.place(row)})" for text, row in self.few_values(column).items()]:
                remedy = f"if it is harmless, add :ignore={self.option(column)}"
                lines.append(f"left out the column {self.title(column)}, with {some_of(values, _SHOWN)}; {remedy}")
        return lines

    def column(self, name: str) -> int:
        """The column that a user named, by its header or by its number from 1."""
        if len(found := columns_named(self.header or (), name)) > 1:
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

    def other_numbers(self, decimal: str | None = None) -> dict[str, Floats]:
        """By name, the columns that are left out and hold numbers, with NaN for each cell that holds none."""
        found = {}
        for column in (column for column in self.left_out if any(map(looks_numeric, self.cells(column, 200)))):
            name = self._name(column)
            with suppress(InputError):
                found[name] = self.numbers(column, "number", decimal=decimal)
                continue
            distinct, rows = self.distinct(column)
            is_filled = np.array(list(map(looks_numeric, distinct)), bool)[rows]
            found[name] = values = np.full(len(self), np.nan)
            with suppress(InputError):  # the decimal mark is in doubt, so no cell is a sure number
                values[is_filled] = self.select(is_filled).numbers(column, "number", decimal=decimal)
        return found

    def numbers(self, column: int, noun: str, *, decimal: str | None = None, percent: bool = False) -> Floats:
        """A column of numbers. ``decimal`` is ``"."`` or ``","``; ``percent`` admits ``85%``."""
        import pyarrow

        usual_mark = "," if self.delimiter == ";" else "."
        if (decimal or usual_mark) == ".":
            with suppress(pyarrow.ArrowInvalid):
                return to_numpy(self._columns[column].cast(pyarrow.float64()).chunks, np.float64)
        distinct, indices = self.distinct(column)

        def place(index: int) -> str:
            return self.place(int(np.argmax(indices == index)))

        return parse_numbers(distinct, noun, place, decimal=decimal, usual_mark=usual_mark, percent=percent)[indices]


def place_of(table: Table, row: int) -> Place:
    return Place(table._file, table.sheet, int(table._lines[row]))

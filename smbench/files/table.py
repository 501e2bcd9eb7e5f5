"""A table, with every cell kept as text until it is asked for."""

import logging
import re
import unicodedata
from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from smbench.base.errors import InputError, plural, some_of, unknown
from smbench.base.notes import note, warn
from smbench.files.arrow import encode, filtered, to_numpy
from smbench.files.comments import is_error_value
from smbench.files.layout import how_split, looks_numeric
from smbench.files.writing import unguard
from smbench.model.arrays import Bools, Floats, Ints
from smbench.model.columns import (
    as_one_word,
    column_key,
    columns_among,
    columns_named,
    without_unit,
)
from smbench.model.marks import Mark, describe_marks
from smbench.model.numbers import parse_numbers
from smbench.model.source_tables import SourceTable, TableWarning, UnusedColumn

log = logging.getLogger("smbench")

_INVISIBLE = str.maketrans("\xa0\u2007\u2009\u202f", "    ", "\u200b\u200e\u200f\u2060")
FEW_VALUES = 8  # a column with no more than these sorts its rows into kinds
_SHOWN = 5  # values or places in one line
_SYNTAX_OF_SPECS = re.compile(r"[,:=|\n]|\.\.")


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

    def cited(self, *, with_sheet: bool) -> str:
        """Return it in short, with its file, as in ``lab.csv:3``."""
        return f"{self.file}:{self.number}" + (f" (sheet {self.sheet})" if with_sheet else "")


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
    _ignored: set[int] = field(
        default_factory=set, compare=False
    )  # those of the used that were only passed over
    _warnings: list[TableWarning] = field(
        default_factory=list, compare=False
    )  # shared with its selections

    @staticmethod
    def key(name: str) -> str:
        """A column's name without its case, punctuation and unit: ``Weight (kg)`` is ``weight``."""
        return column_key(name)

    @staticmethod
    def plain(label: str) -> str:
        """One form for all labels that look alike, whatever their kinds of space and ways of writing accents."""
        return (
            label if label.isascii() else unicodedata.normalize("NFC", label).translate(_INVISIBLE)
        )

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
        ignored = {new for new, old in enumerate(kept) if old in self._ignored}
        place = {old: new for new, old in enumerate(kept)}
        marks = [mark._replace(column=place.get(mark.column)) for mark in self._marks]  # type: ignore[arg-type]
        lines = self._lines[rows]
        return replace(
            self,
            header=header,
            _columns=cells,
            _lines=lines,
            _used=used,
            _ignored=ignored,
            _marks=marks,
        )

    def find(self, names: Iterable[str]) -> list[int]:
        """The columns with any of these names, whatever their case and punctuation."""
        return columns_among(self.header or (), names)

    def take(self, role: str, *ranks: Iterable[str], remedy: str) -> int | None:
        """Find and `use` the column for a role, among those left out so far. ``None`` if there is none.

        Each rank is some names, and the first that names a column counts. If it names several, that is an error.
        """
        for names in ranks:
            if (
                len(found := [column for column in self.find(names) if column not in self._used])
                > 1
            ):
                titles = list(dict.fromkeys(map(self.title, found)))
                if len(titles) == 1:
                    raise InputError(f"{len(found)} columns are named {titles[0]}; {remedy}")
                raise InputError(
                    f"the columns {' and '.join(titles)} could each be the {role}; {remedy}"
                )
            if found:
                return self.use(found[0])
        return None

    def use(self, column: int) -> int:
        """Mark a column as understood, and return it."""
        self._used.add(column)
        self._ignored.discard(column)
        return column

    @property
    def left_out(self) -> list[int]:
        return [column for column in range(self.width) if column not in self._used]

    def ignore(self, names: str | int) -> None:
        """Declare columns harmless. They are no longer `left_out`, but `match` still shows their cells.

        ``names`` are a user's names for them, parted by ``|``, or the index of one. A column that is used stays so.
        """
        columns = [names] if isinstance(names, int) else self._harmless_columns(names)
        self._ignored.update(column for column in columns if column not in self._used)
        self._used.update(columns)

    def _harmless_columns(self, names: str) -> list[int]:
        columns = []
        for name in map(str.strip, names.split("|")):
            if named := columns_named(self.header or (), name):
                columns += named
                continue
            numbered = self.column(name)
            columns.append(numbered)
            if better := self._name_to_ignore(numbered):
                advice = f"write :ignore={better}, as the number will mean another column once one is inserted"
                log.info(
                    "%s: took :ignore=%s for %s; %s", self._file, name, self.title(numbered), advice
                )
        return columns

    def _name_to_ignore(self, column: int) -> str | None:
        return name_to_ignore(self.header[column] if self.header else "")

    def how_to_ignore(self, column: int) -> str:
        """Return the advice for declaring a column harmless, such as ``add :ignore=technician``."""
        return advice_to_ignore(self._name_to_ignore(column))

    def few_values(self, column: int) -> dict[str, int]:
        """Each value of a column with its first row, the rarest first, if it has a few; otherwise nothing.

        A column of names or dates has many values, and a constant one has one. One that sorts the rows into kinds has
        few, or else one value, such as a blank, in most rows.
        """
        values, rows = self.distinct(column)
        counts = np.bincount(rows, minlength=len(values))
        present = np.flatnonzero(counts)
        if len(present) > FEW_VALUES and counts.max() <= len(self) / 2:
            return {}
        first = np.empty(len(values), int)
        first[rows[::-1]] = np.arange(len(rows))[::-1]
        found = {
            values[index]: int(first[index])
            for index in present[np.argsort(counts[present], kind="stable")]
        }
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
        lines = describe_marks(self._marks_in_doubt(), self.place, _SHOWN)
        for column in self.left_out:
            if values := [
                f"{text[:80]!r} ({self.place(row)})"
                for text, row in self.few_values(column).items()
            ]:
                remedy = f"if it is harmless, {self.how_to_ignore(column)}"
                lines.append(
                    f"left out the column {self.title(column)}, with {some_of(values, _SHOWN)}; {remedy}"
                )
        return lines

    def _marks_in_doubt(self) -> list[Mark]:
        """A column that is harmless may as well be hidden."""
        return [
            mark
            for mark in self.marks
            if mark.kind != "hidden column" or mark.column not in self._ignored
        ]

    def warn(
        self,
        text: str,
        column: int | None = None,
        *,
        lasting: bool = False,
        only_lists_cells: bool = False,
    ) -> None:
        """Give a warning as `smbench.warn` does, which explains ``lasting``, and remember that it is about this table.

        ``column`` is the unused column that it is about. The warning then goes if that turns out to hold costs, and
        `match` offers to ignore the column. ``only_lists_cells`` says that the warning names some cells or marks which
        were not understood, and nothing more. `match` then names those of its transplants instead.
        """
        self._warnings.append(
            TableWarning(text, None if column is None else self._name(column), only_lists_cells)
        )
        warn(text, lasting=lasting)

    def warn_of_marks(self, prefix: str = "") -> None:
        """`warn` of each kind of the table's `marks`, with ``prefix`` before the text."""
        for line in describe_marks(self._marks_in_doubt(), self.place, _SHOWN):
            self.warn(prefix + line, lasting=True, only_lists_cells=True)

    def as_source(
        self, labels: Sequence[Hashable] = (), *ends: ArrayLike, donors: Sequence[str] | None = None
    ) -> SourceTable:
        """Return the cells that were not used, for the argument ``tables`` of `assemble`. Call it after all else.

        ``ends`` are one or two arrays with an entry for each row: the vertex that the row is about, or the two ends of
        its edge. Each entry is an index into ``labels``, or -1 for none. ``donors`` names each row's donor.
        """
        unused = sorted({*self.left_out, *self._ignored})
        columns = tuple(map(self._unused_column, unused))
        marks, warnings = tuple(self._marks_in_doubt()), tuple(self._warnings)
        if ends and not columns and not marks:  # then a large file's rows need not stay in memory
            return SourceTable(self._file, self.sheet, None, ())
        arrays = tuple(np.asarray(end, np.int32) for end in ends)
        return SourceTable(
            self._file, self.sheet, self._lines, columns, marks, warnings, labels, arrays, donors
        )

    def _unused_column(self, column: int) -> UnusedColumn:
        cells = self._columns[column].to_pylist
        return UnusedColumn(
            self._name(column), self._name_to_ignore(column), column in self._ignored, cells
        )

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
        end = next(
            (end for end in ends if text[:end] in (self.header or ())), ends[min(1, len(ends) - 1)]
        )
        column = self.column(text[:end].strip())
        if end == len(text):
            return column, None
        values = {word_of(value.replace("_", " ")) for value in text[end + 1 :].split("|")}
        words, rows = self.distinct(column)
        return column, np.array(
            [word_of(word.replace("_", " ")) in values for word in words], bool
        )[rows]

    def error(self, message: str) -> InputError:
        """An error that a wrong guess at the delimiter could have caused, and that names the guess; to raise."""
        return InputError(f"{message} ({how_split(self.delimiter)})" if self.delimiter else message)

    def option(self, column: int) -> str:
        """How a SPEC can name a column: by its header as one word, or by its number if no such word means it alone."""
        header = self.header or ()
        name = header[column] if header else ""
        words = as_one_word(without_unit(name)), as_one_word(name)
        return next(
            (word for word in words if word and columns_named(header, word) == [column]),
            str(column + 1),
        )

    def labels(self, *columns: int) -> tuple[list[str], list[Ints]]:
        """The distinct texts in some columns, and each column as indices into them."""
        distinct, indices = encode(
            [chunk for column in columns for chunk in self._columns[column].chunks]
        )
        if "" in distinct:
            row = (np.flatnonzero(indices == distinct.index("")) % len(self)).min()
            raise self.error(f"{self.place(int(row))}: a vertex is missing")
        joined = "".join(distinct)
        if ("#" in joined or "Err:" in joined) and (
            label := next(filter(is_error_value, distinct), None)
        ):
            row = (np.flatnonzero(indices == distinct.index(label)) % len(self)).min()
            raise InputError(
                f"{self.place(int(row))}: {label} is a spreadsheet's error value, not a vertex"
            )
        if joined.isascii() and "'" not in joined:
            return distinct, np.split(indices, len(columns))
        first: dict[
            str, tuple[int, str]
        ] = {}  # a label may come in several forms, of which the first stands
        number = [
            first.setdefault(self.plain(name), (len(first), name))[0]
            for name in map(unguard, distinct)
        ]
        if len(first) < len(distinct):
            note(
                f"merged {plural(len(distinct) - len(first), 'label')} with others that differ only invisibly"
            )
        names, indices = [name for _, name in first.values()], np.array(number, np.int32)[indices]
        return names, np.split(indices, len(columns))

    def other_numbers(self, decimal: str | None = None) -> dict[str, Floats]:
        """By name, the columns that are left out and hold numbers, with NaN for each cell that holds none."""
        found = {}
        for column in (
            column for column in self.left_out if any(map(looks_numeric, self.cells(column, 200)))
        ):
            name = self._name(column)
            with suppress(InputError):
                found[name] = self.numbers(column, "number", decimal=decimal)
                continue
            distinct, rows = self.distinct(column)
            is_filled = np.array(list(map(looks_numeric, distinct)), bool)[rows]
            found[name] = values = np.full(len(self), np.nan)
            with suppress(InputError):  # the decimal mark is in doubt, so no cell is a sure number
                values[is_filled] = self.select(is_filled).numbers(
                    column, "number", decimal=decimal
                )
        return found

    def numbers(
        self, column: int, noun: str, *, decimal: str | None = None, percent: bool = False
    ) -> Floats:
        """A column of numbers. ``decimal`` is ``"."`` or ``","``; ``percent`` admits ``85%``."""
        import pyarrow

        usual_mark = "," if self.delimiter == ";" else "."
        if (decimal or usual_mark) == ".":
            with suppress(pyarrow.ArrowInvalid):
                return to_numpy(self._columns[column].cast(pyarrow.float64()).chunks, np.float64)
        distinct, indices = self.distinct(column)

        def place(index: int) -> str:
            return self.place(int(np.argmax(indices == index)))

        return parse_numbers(
            distinct, noun, place, decimal=decimal, usual_mark=usual_mark, percent=percent
        )[indices]


def name_to_ignore(header: str) -> str | None:
    """Return what ``:ignore=`` should call the column with this header, if an option can hold that.

    It is never the column's number, and it has the unit, so that it silences no column that is added later.
    """
    return as_one_word(header) or (
        header if header and not _SYNTAX_OF_SPECS.search(header) else None
    )


def advice_to_ignore(name: str | None) -> str:
    """Return what to do about a harmless column, which ``:ignore=`` calls ``name``, or which has none."""
    return f"add :ignore={name}" if name else "give it a header, and add that with :ignore="


def place_of(table: Table, row: int) -> Place:
    return Place(table._file, table.sheet, int(table._lines[row]))

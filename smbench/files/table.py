"""A table as `read_table` returns it, with every cell kept as text until it is asked for.

A table also keeps account of what its reader understood. Each column is in one of three states:

- *left out*: nobody has claimed it, so it may hold something that changes the answer;
- *used*: the reader knows what it means;
- *ignored*: the reader or the user declared it harmless.

`Table.as_source` hands the cells of the left-out and ignored columns on to the graph, so that
``match`` can show them. The formats and the reader of results work with tables.
"""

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
from smbench.files.delimiters import how_split
from smbench.files.layout import ROWS_SAMPLED, looks_numeric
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

FEW_VALUES = 8  # a column with at most this many different values sorts its rows into kinds
_SHOWN = 5  # the most values or places that one warning names

# Unusual spaces become plain ones, and characters without width go.
_INVISIBLE = str.maketrans("\xa0\u2007\u2009\u202f", "    ", "\u200b\u200e\u200f\u2060")

_SYNTAX_OF_SPECS = re.compile(r"[,:=|\n]|\.\.")  # the = of a=b, or the .. of 1..5
_WHOLE_WITH_DECIMALS = re.compile(r"^(\d+)[.,]0{1,2}$")  # 1.0 or 1,00, but not 1,000


def word_of(cell: str) -> str:
    """Return a cell in the form in which words are compared.

    That is in lower case with single spaces, and without the decimals that a spreadsheet may have
    given a whole number.
    """
    words = Table.plain(cell).casefold().split()
    return _WHOLE_WITH_DECIMALS.sub(r"\1", " ".join(words))


class Place(NamedTuple):
    """Where a row stands. As text it leaves out the file, which an error names once."""

    file: str
    sheet: str | None
    """The sheet's title, or ``None`` in text."""
    number: int
    """The line of the text or the row of the sheet, from 1."""

    def __str__(self) -> str:
        noun = "line" if self.sheet is None else "row"
        return f"{noun} {self.number}"

    def cited(self, *, with_sheet: bool) -> str:
        """Return the place in short, with its file, as in ``lab.csv:3``."""
        citation = f"{self.file}:{self.number}"
        return f"{citation} (sheet {self.sheet})" if with_sheet else citation


@dataclass(frozen=True)
class Table:
    """The rows and columns that `read_table` found in a file.

    Rows and columns are numbered from 0, and ``len(table)`` is the number of rows below the header.
    Errors name the line of the file. A reader marks each column that it understands, with `take` or
    `use`. The rest are `left_out`.

    Example:
        >>> import smbench
        >>> smbench.write_table("t.csv", ["id", "age"], [["Ann", 41], ["Bo", 35]])
        >>> table = smbench.read_table(smbench.InputFile("t.csv"), lambda row: "id" in row)
        >>> len(table), table.width
        (2, 2)
        >>> table.cells(table.use(0)), table.left_out
        (['Ann', 'Bo'], [1])
    """

    header: list[str] | None
    """The names of the columns, or ``None`` if the file has none."""
    _columns: list[Any]  # chunked arrays of Arrow strings
    _lines: Ints  # each row's line in the text, or its number in the sheet
    _file: str
    _used: set[int] = field(compare=False)  # the used columns, and the ignored ones too
    above: Sequence[list[str]] = ()
    """The cells of the titles and comments that were left out at the top."""
    delimiter: str | None = None
    """The character at which the lines were split, or ``None`` in a workbook."""
    sheet: str | None = None
    """The title of the sheet, or ``None`` in text."""
    _marks: Sequence[Mark] = ()  # see `marks`, but these have the sheet's own row numbers
    _ignored: set[int] = field(default_factory=set, compare=False)
    _ignored_by_user: set[int] = field(default_factory=set, compare=False)
    # A table shares this one list with the tables that `select` makes of it.
    _warnings: list[TableWarning] = field(default_factory=list, compare=False)

    # Comparing texts

    @staticmethod
    def key(name: str) -> str:
        """Return the form in which the names of columns are compared.

        Args:
            name: A column's name.

        Returns:
            The name without its case, punctuation and unit.

        Example:
            >>> import smbench
            >>> smbench.Table.key("Weight (kg)")
            'weight'
        """
        return column_key(name)

    @staticmethod
    def plain(label: str) -> str:
        r"""Return one form for all labels that look alike.

        Args:
            label: A vertex's label, or any other text.

        Returns:
            The label with plain spaces, composed accents and no invisible characters.

        Example:
            >>> import smbench
            >>> smbench.Table.plain("Pair\xa01\u200b")
            'Pair 1'
        """
        if label.isascii():
            return label
        return unicodedata.normalize("NFC", label).translate(_INVISIBLE)

    @staticmethod
    def is_error(cell: str) -> bool:
        """Return whether a cell is a spreadsheet's error value.

        Args:
            cell: The cell's text.

        Returns:
            True for values such as ``#N/A`` and ``#REF!``, in the common languages.

        Example:
            >>> import smbench
            >>> smbench.Table.is_error("#N/A"), smbench.Table.is_error("#12")
            (True, False)
        """
        return is_error_value(cell)

    # Size, and words for messages

    def __len__(self) -> int:
        return len(self._lines)

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self._columns)

    def place(self, row: int) -> str:
        """Return how a message names a row.

        Args:
            row: The row's index.

        Returns:
            Its line in the text, as in ``line 2``, or its number in the sheet, as in ``row 2``.

        Example:
            >>> import smbench
            >>> smbench.write_table("t.csv", ["id"], [["Ann"], ["Bo"]])
            >>> table = smbench.read_table(smbench.InputFile("t.csv"), lambda row: "id" in row)
            >>> table.place(0)
            'line 2'
        """
        return str(place_of(self, row))

    def title(self, column: int) -> str:
        """Return how a message names a column.

        Args:
            column: The column's index.

        Returns:
            Its name in quotes, or in a table without a header, words such as ``column 2``.

        Example:
            >>> import smbench
            >>> smbench.write_table("t.csv", ["id", "age"], [["Ann", 41]])
            >>> table = smbench.read_table(smbench.InputFile("t.csv"), lambda row: "id" in row)
            >>> print(table.title(1))
            'age'
        """
        return repr(self.header[column]) if self.header else f"column {column + 1}"

    def _name(self, column: int) -> str:
        """Return a column's name without quotes, or its number if the name is missing or blank."""
        if self.header and self.header[column]:
            return self.header[column]
        return f"column {column + 1}"

    def option(self, column: int) -> str:
        """Return how an option can name a column, for advice in a message.

        Args:
            column: The column's index.

        Returns:
            Its name as one word, or its number from 1 if no such word means this column alone.

        Example:
            >>> import smbench
            >>> smbench.write_table("t.csv", ["id", "match score"], [["Ann", 5]])
            >>> table = smbench.read_table(smbench.InputFile("t.csv"), lambda row: "id" in row)
            >>> table.option(1)
            'match_score'
        """
        header = self.header or ()
        name = header[column] if header else ""
        for word in as_one_word(without_unit(name)), as_one_word(name):
            if word and columns_named(header, word) == [column]:
                return word
        return str(column + 1)

    def error(self, message: str) -> InputError:
        """Return an error that a wrong guess at the delimiter could have caused, to be raised.

        Args:
            message: What is wrong.

        Returns:
            The error. For text, it also says which delimiter was used.

        Example:
            >>> import smbench
            >>> smbench.write_table("t.csv", ["id", "age"], [["Ann", 41]])
            >>> table = smbench.read_table(smbench.InputFile("t.csv"), lambda row: "id" in row)
            >>> print(table.error("expected three columns"))
            expected three columns (the lines were split at commas)
        """
        if self.delimiter:
            return InputError(f"{message} ({how_split(self.delimiter)})")
        return InputError(message)

    # Reading cells

    def cells(self, column: int, stop: int | None = None) -> list[str]:
        """Return a column's cells as they are written, apart from spaces around them.

        Args:
            column: The column's index.
            stop: How many rows to return. By default, all.

        Returns:
            A text for each row. An empty cell is an empty string.

        Example:
            >>> import smbench
            >>> smbench.write_table("t.csv", ["id", "age"], [["Ann", 41], ["Bo", None]])
            >>> table = smbench.read_table(smbench.InputFile("t.csv"), lambda row: "id" in row)
            >>> table.cells(1), table.cells(0, stop=1)
            (['41', ''], ['Ann'])
        """
        return list(self._columns[column][:stop].to_pylist())

    def texts(self, column: int) -> list[str]:
        """Return a column's cells as they were given to `write_table`.

        Args:
            column: The column's index.

        Returns:
            A text for each row, without the apostrophe that keeps it from becoming a formula.

        Example:
            >>> import smbench
            >>> smbench.write_table("t.csv", ["id"], [["=Ann"]])
            >>> table = smbench.read_table(smbench.InputFile("t.csv"), lambda row: "id" in row)
            >>> table.cells(0), table.texts(0)
            (["'=Ann"], ['=Ann'])
        """
        return list(map(unguard, self.cells(column)))

    def distinct(self, column: int) -> tuple[list[str], Ints]:
        """Return a column's different cells. In a long table, this is much faster than `cells`.

        Args:
            column: The column's index.

        Returns:
            The different cells in order of first appearance, blank ones too, and an array with
            each row's index into them.

        Example:
            >>> import smbench
            >>> smbench.write_table("t.csv", ["id"], [["Bo"], ["Ann"], ["Bo"]])
            >>> table = smbench.read_table(smbench.InputFile("t.csv"), lambda row: "id" in row)
            >>> values, indices = table.distinct(0)
            >>> values, indices.tolist()
            (['Bo', 'Ann'], [0, 1, 0])
        """
        return encode(self._columns[column].chunks)

    def labels(self, *columns: int) -> tuple[list[str], list[Ints]]:
        """Read some columns as the labels of vertices.

        Labels that differ only invisibly are merged, with a note, and keep their first spelling.

        Args:
            *columns: The indices of the columns, such as the two ends of the edges.

        Returns:
            The different labels of all those columns, and for each column an array with each row's
            index into them.

        Raises:
            InputError: If a cell is empty, or is a spreadsheet's error value.

        Example:
            >>> import smbench
            >>> smbench.write_table("t.csv", ["id", "partner"], [["Ann", "Bo"], ["Bo", "Cy"]])
            >>> table = smbench.read_table(smbench.InputFile("t.csv"), lambda row: "id" in row)
            >>> labels, (u, v) = table.labels(0, 1)
            >>> labels, u.tolist(), v.tolist()
            (['Ann', 'Bo', 'Cy'], [0, 1], [1, 2])
        """
        chunks = []
        for column in columns:
            chunks += self._columns[column].chunks
        labels, indices = encode(chunks)

        if "" in labels:
            place = self._first_place(indices == labels.index(""))
            raise self.error(f"{place}: a vertex is missing")

        # One search through the joined labels shows that most files need no check of each label.
        joined = "".join(labels)
        if "#" in joined or "Err:" in joined:
            error_value = next(filter(is_error_value, labels), None)
            if error_value:
                place = self._first_place(indices == labels.index(error_value))
                raise InputError(
                    f"{place}: {error_value} is a spreadsheet's error value, not a vertex"
                )
        if not joined.isascii() or "'" in joined:
            labels, new_indices = _merge_lookalikes(labels)
            indices = new_indices[indices]
        return labels, np.split(indices, len(columns))

    def _first_place(self, mask: Bools) -> str:
        """Name the first row with a true cell. The mask is those of some columns, end to end."""
        rows = np.flatnonzero(mask) % len(self)
        return self.place(int(rows.min()))

    def numbers(
        self, column: int, noun: str, *, decimal: str | None = None, percent: bool = False
    ) -> Floats:
        """Read a column as numbers.

        Args:
            column: The column's index.
            noun: What an error calls one of the numbers, such as ``"weight"``.
            decimal: The decimal mark, ``"."`` or ``","``. By default the cells and the delimiter
                show it.
            percent: Whether to admit cells such as ``85%``, which is 0.85.

        Returns:
            An array with a number for each row.

        Raises:
            InputError: If a cell is no number, or the decimal mark is in doubt.

        Example:
            >>> import smbench
            >>> smbench.write_table("t.csv", ["id", "p"], [["Ann", "85%"], ["Bo", 0.5]])
            >>> table = smbench.read_table(smbench.InputFile("t.csv"), lambda row: "id" in row)
            >>> table.numbers(1, "probability", percent=True).tolist()
            [0.85, 0.5]
        """
        import pyarrow

        # Spreadsheets separate cells by semicolons where the comma is the decimal mark.
        usual_mark = "," if self.delimiter == ";" else "."
        if (decimal or usual_mark) == ".":
            with suppress(pyarrow.ArrowInvalid):  # Arrow is fast, but reads only plain numbers
                return to_numpy(self._columns[column].cast(pyarrow.float64()).chunks, np.float64)

        texts, indices = self.distinct(column)

        def place_of_text(index: int) -> str:
            return self.place(int(np.argmax(indices == index)))

        values = parse_numbers(
            texts, noun, place_of_text, decimal=decimal, usual_mark=usual_mark, percent=percent
        )
        return values[indices]

    def other_numbers(self, decimal: str | None = None) -> dict[str, Floats]:
        """Return the columns that are left out and hold numbers, such as costs.

        Args:
            decimal: The decimal mark, as for `numbers`.

        Returns:
            By name, each such column with a number in its first 200 rows. A cell that holds none
            is NaN. The result suits the argument ``edge_data`` of `assemble`.

        Example:
            >>> import smbench
            >>> smbench.write_table("t.csv", ["id", "cost"], [["Ann", 3], ["Bo", "unknown"]])
            >>> table = smbench.read_table(smbench.InputFile("t.csv"), lambda row: "id" in row)
            >>> table.other_numbers()["cost"].tolist()
            [3.0, nan]
        """
        return {
            self._name(column): self._numbers_or_nan(column, decimal)
            for column in self.left_out
            if any(map(looks_numeric, self.cells(column, ROWS_SAMPLED)))
        }

    def _numbers_or_nan(self, column: int, decimal: str | None) -> Floats:
        with suppress(InputError):
            return self.numbers(column, "number", decimal=decimal)

        texts, indices = self.distinct(column)
        is_number = np.array(list(map(looks_numeric, texts)), bool)[indices]
        values = np.full(len(self), np.nan)
        with suppress(InputError):  # the decimal mark is in doubt, so no cell is a sure number
            values[is_number] = self.select(is_number).numbers(column, "number", decimal=decimal)
        return values

    def select(self, rows: Bools, *columns: int) -> "Table":
        """Return a table of some rows and columns.

        Its rows keep their places in the file. Its columns start as used or ignored as they are
        here, but later changes to either table do not reach the other.

        Args:
            rows: A boolean array that is true for each row to keep.
            *columns: The indices of the columns to keep, in their new order. By default, all.

        Returns:
            The new table.

        Example:
            >>> import smbench
            >>> smbench.write_table("t.csv", ["id", "age"], [["Ann", 41], ["Bo", 35]])
            >>> table = smbench.read_table(smbench.InputFile("t.csv"), lambda row: "id" in row)
            >>> young = table.select(table.numbers(1, "age") < 40, 0)
            >>> young.header, young.cells(0), young.place(0)
            (['id'], ['Bo'], 'line 3')
        """
        kept = columns or range(self.width)
        new_index: dict[int | None, int] = {old: new for new, old in enumerate(kept)}
        return replace(
            self,
            header=self.header and [self.header[column] for column in kept],
            _columns=[filtered(self._columns[column], rows) for column in kept],
            _lines=self._lines[rows],
            _used={new for new, old in enumerate(kept) if old in self._used},
            _ignored={new for new, old in enumerate(kept) if old in self._ignored},
            _ignored_by_user={new for new, old in enumerate(kept) if old in self._ignored_by_user},
            _marks=[mark._replace(column=new_index.get(mark.column)) for mark in self._marks],
        )

    # Finding columns

    def find(self, names: Iterable[str]) -> list[int]:
        """Return the columns with any of these names, whether they are used or not.

        Args:
            names: The names to look for. They are compared by their `key`.

        Returns:
            The indices of the columns, from left to right.

        Example:
            >>> import smbench
            >>> smbench.write_table("t.csv", ["id", "Weight (kg)"], [["Ann", 60]])
            >>> table = smbench.read_table(smbench.InputFile("t.csv"), lambda row: "id" in row)
            >>> table.find(["weight", "score"])
            [1]
        """
        return columns_among(self.header or (), names)

    def column(self, name: str) -> int:
        """Return the column that a user named in an option.

        Args:
            name: The column's name, or its number from 1.

        Returns:
            The column's index, from 0.

        Raises:
            InputError: If no column has that name or number, or several have the name.

        Example:
            >>> import smbench
            >>> smbench.write_table("t.csv", ["id", "age"], [["Ann", 41]])
            >>> table = smbench.read_table(smbench.InputFile("t.csv"), lambda row: "id" in row)
            >>> table.column("Age"), table.column("1")
            (1, 0)
        """
        named = columns_named(self.header or (), name)
        if len(named) > 1:
            raise InputError(f"{len(named)} columns are named {name!r}; give the number of one")
        if named:
            return named[0]
        if name.isdecimal() and 1 <= int(name) <= self.width:
            return int(name) - 1
        choices = self.header or map(str, range(1, self.width + 1))
        raise self.error(unknown("column", name, choices))

    def choice(self, text: str) -> tuple[int, Bools | None]:
        """Read an option of the form ``COLUMN=VALUE``, by which a user picks rows.

        Args:
            text: ``COLUMN=VALUE``, or ``COLUMN`` alone. Several values are separated by ``|``.
                Their case and spacing do not count, and ``_`` may stand for a space.

        Returns:
            The column's index, and a boolean array that is true for the rows with one of the
            values. For ``COLUMN`` alone, the second is ``None``.

        Raises:
            InputError: If there is no such column, or there are several.

        Example:
            >>> import smbench
            >>> rows = [["Ann", "On hold"], ["Bo", "active"]]
            >>> smbench.write_table("t.csv", ["id", "state"], rows)
            >>> table = smbench.read_table(smbench.InputFile("t.csv"), lambda row: "id" in row)
            >>> column, rows = table.choice("state=on_hold|left")
            >>> column, rows.tolist()
            (1, [True, False])
        """
        name_end = self._end_of_column_name(text)
        column = self.column(text[:name_end].strip())
        if name_end == len(text):
            return column, None

        wanted = {word_of(value.replace("_", " ")) for value in text[name_end + 1 :].split("|")}
        values, indices = self.distinct(column)
        is_wanted = np.array([word_of(value.replace("_", " ")) in wanted for value in values], bool)
        return column, is_wanted[indices]

    def _end_of_column_name(self, text: str) -> int:
        """Return where COLUMN ends in ``COLUMN=VALUE``.

        That is at the first ``=``, unless a header holds that sign itself. With a column named
        ``a=b``, the text ``a=b=1`` is split at the second.
        """
        equals_signs = [position for position, sign in enumerate(text) if sign == "="]
        for end in [len(text), *equals_signs]:
            if text[:end] in (self.header or ()):
                return end
        return equals_signs[0] if equals_signs else len(text)

    # Keeping account of the columns

    def take(self, role: str, *ranks: Iterable[str], remedy: str) -> int | None:
        """Find the column for a role among those that are left out so far, and `use` it.

        Args:
            role: What an error calls the column, such as ``"weight"``.
            *ranks: Groups of names, the best first. The first group that names a column counts.
            remedy: The advice with which an error ends.

        Returns:
            The column's index, or ``None`` if no group names one.

        Raises:
            InputError: If the group that counts names several columns.

        Example:
            >>> import smbench
            >>> smbench.write_table("t.csv", ["id", "value", "score"], [["Ann", 1, 5]])
            >>> table = smbench.read_table(smbench.InputFile("t.csv"), lambda row: "id" in row)
            >>> table.take("weight", ["weight", "score"], ["value"], remedy="keep one")
            2
            >>> table.left_out
            [0, 1]
        """
        for names in ranks:
            columns = [column for column in self.find(names) if column not in self._used]
            if len(columns) == 1:
                return self.use(columns[0])
            if columns:
                raise InputError(f"{self._describe_rivals(columns, role)}; {remedy}")
        return None

    def _describe_rivals(self, columns: list[int], role: str) -> str:
        titles = list(dict.fromkeys(map(self.title, columns)))
        if len(titles) == 1:
            return f"{len(columns)} columns are named {titles[0]}"
        return f"the columns {' and '.join(titles)} could each be the {role}"

    def use(self, column: int) -> int:
        """Mark a column as understood, so that it is neither `left_out` nor ignored.

        Args:
            column: The column's index.

        Returns:
            The same index.

        Example:
            >>> import smbench
            >>> smbench.write_table("t.csv", ["id", "age"], [["Ann", 41]])
            >>> table = smbench.read_table(smbench.InputFile("t.csv"), lambda row: "id" in row)
            >>> table.use(0), table.left_out
            (0, [1])
        """
        self._used.add(column)
        self._ignored.discard(column)
        return column

    @property
    def left_out(self) -> list[int]:
        """The indices of the columns that are neither used nor ignored."""
        return [column for column in range(self.width) if column not in self._used]

    def ignore(self, names: str | int) -> None:
        """Declare columns harmless. They are no longer `left_out`, but `match` shows their cells.

        A column that is used stays so.

        Args:
            names: A user's names or numbers for the columns, separated by ``|``. An ``int`` is the
                index of one column.

        Raises:
            InputError: If a name is that of no column.

        Example:
            >>> import smbench
            >>> smbench.write_table("t.csv", ["id", "age", "ward"], [["Ann", 41, "C"]])
            >>> table = smbench.read_table(smbench.InputFile("t.csv"), lambda row: "id" in row)
            >>> table.ignore("age|ward")
            >>> table.left_out
            [0]
        """
        columns = [names] if isinstance(names, int) else self._columns_to_ignore(names)
        self._ignored.update(column for column in columns if column not in self._used)
        self._used.update(columns)
        if isinstance(names, str):
            self._ignored_by_user.update(columns)

    def _columns_to_ignore(self, names: str) -> list[int]:
        columns = []
        for name in map(str.strip, names.split("|")):
            named = columns_named(self.header or (), name)
            if named:
                columns += named
                continue

            column = self.column(name)  # by its number, or an error
            columns.append(column)
            better_name = self._name_to_ignore(column)
            if better_name:
                advice = (
                    f"write :ignore={better_name}, "
                    "as the number will mean another column once one is inserted"
                )
                title = self.title(column)
                log.info("%s: took :ignore=%s for %s; %s", self._file, name, title, advice)
        return columns

    def _name_to_ignore(self, column: int) -> str | None:
        return name_to_ignore(self.header[column] if self.header else "")

    def how_to_ignore(self, column: int) -> str:
        """Return the advice for declaring a column harmless.

        Args:
            column: The column's index.

        Returns:
            Words to put into a warning.

        Example:
            >>> import smbench
            >>> smbench.write_table("t.csv", ["id", "technician"], [["Ann", "Lee"]])
            >>> table = smbench.read_table(smbench.InputFile("t.csv"), lambda row: "id" in row)
            >>> table.how_to_ignore(1)
            'add :ignore=technician'
        """
        return advice_to_ignore(self._name_to_ignore(column))

    # Doubts about what was not understood

    def few_values(self, column: int) -> dict[str, int]:
        """Return a column's values, if it may sort the rows into kinds.

        Such a column has two to eight values, or else one value, such as a blank, in most rows. A
        column of names or dates has more, and a constant one has fewer.

        Args:
            column: The column's index.

        Returns:
            Each value with the index of its first row, the rarest first. For any other column, an
            empty dictionary.

        Example:
            >>> import smbench
            >>> smbench.write_table("t.csv", ["id", "ok"], [[1, "yes"], [2, "yes"], [3, "no"]])
            >>> table = smbench.read_table(smbench.InputFile("t.csv"), lambda row: "id" in row)
            >>> table.few_values(1)
            {'no': 2, 'yes': 0}
        """
        values, indices = self.distinct(column)
        counts = np.bincount(indices, minlength=len(values))
        present = np.flatnonzero(counts)
        if len(present) > FEW_VALUES and counts.max() <= len(self) / 2:
            return {}

        # The rows are assigned backwards, so that each value's first row is written last.
        first_row = np.empty(len(values), int)
        first_row[indices[::-1]] = np.arange(len(indices))[::-1]
        rarest_first = present[np.argsort(counts[present], kind="stable")]
        first_rows = {values[index]: int(first_row[index]) for index in rarest_first}

        different_words = set(map(word_of, first_rows))
        return first_rows if len(different_words) > 1 else {}

    @property
    def marks(self) -> list[Mark]:
        """A workbook's rows and cells that are struck through, hidden, merged or commented on.

        Each mark has a ``row`` and a ``column`` of this table, a ``kind`` and a ``text``. The
        column is ``None`` for a whole row.
        """
        if not self._marks:
            return []
        row_of_line = {int(line): row for row, line in enumerate(self._lines)}
        marks = []
        for mark in self._marks:
            if mark.row in row_of_line:
                renumbered = mark._replace(row=row_of_line[mark.row])
                marks.append(renumbered._replace(text=self._text_of(renumbered)))
        return marks

    def _text_of(self, mark: Mark) -> str:
        """Return a comment's text, a hidden column's name, or else the marked cell."""
        if mark.text or mark.column is None or mark.column >= self.width:
            return mark.text
        if mark.kind == "hidden column":
            return self._name(mark.column)
        return str(self._columns[mark.column][mark.row].as_py())

    def _marks_in_doubt(self) -> list[Mark]:
        """Return the `marks`, without those that only say that an ignored column is hidden."""
        return [
            mark
            for mark in self.marks
            if mark.kind != "hidden column" or mark.column not in self._ignored
        ]

    def doubts(self) -> list[str]:
        """Return the texts of warnings about what the reader left out.

        Returns:
            A line for each kind of `marks`, and one for each column that is left out and has
            `few_values`.

        Example:
            >>> import smbench
            >>> smbench.write_table("t.csv", ["id", "ok"], [["Ann", "yes"], ["Bo", "no"]])
            >>> table = smbench.read_table(smbench.InputFile("t.csv"), lambda row: "id" in row)
            >>> table.ignore("id")
            >>> [doubt.split("; ")[0] for doubt in table.doubts()]
            ["left out the column 'ok', with 'yes' (line 2), 'no' (line 3)"]
        """
        lines = describe_marks(self._marks_in_doubt(), self.place, _SHOWN)
        for column in self.left_out:
            first_rows = self.few_values(column)
            if not first_rows:
                continue
            values = [f"{text[:80]!r} ({self.place(row)})" for text, row in first_rows.items()]
            finding = f"left out the column {self.title(column)}, with {some_of(values, _SHOWN)}"
            lines.append(f"{finding}; if it is harmless, {self.how_to_ignore(column)}")
        return lines

    def warn(
        self,
        text: str,
        column: int | None = None,
        *,
        lasting: bool = False,
        only_lists_cells: bool = False,
    ) -> None:
        """Give a warning as `smbench.warn` does, and remember that it is about this table.

        Args:
            text: The warning.
            column: The unused column that it is about, if any. The warning then goes if that column
                turns out to hold costs, and `match` offers to ignore the column.
            lasting: Whether the warning stays even if the user gives an option that it names.
            only_lists_cells: Whether the warning names some cells or marks that were not
                understood, and nothing more. `match` then names those of its transplants instead.

        Example:
            >>> import smbench
            >>> smbench.write_table("t.csv", ["id", "age"], [["Ann", 41]])
            >>> table = smbench.read_table(smbench.InputFile("t.csv"), lambda row: "id" in row)
            >>> table.warn(f"left out {table.title(1)}; {table.how_to_ignore(1)}", column=1)
        """
        column_name = None if column is None else self._name(column)
        self._warnings.append(TableWarning(text, column_name, only_lists_cells))
        warn(text, lasting=lasting)

    def warn_of_marks(self, prefix: str = "") -> None:
        """Give a lasting warning for each kind of the table's `marks`. Text has no marks.

        Args:
            prefix: What to put before each warning, such as the name of a second file.

        Example:
            >>> import smbench
            >>> smbench.write_table("t.csv", ["id"], [["Ann"]])
            >>> table = smbench.read_table(smbench.InputFile("t.csv"), lambda row: "id" in row)
            >>> table.warn_of_marks("t.csv: ")
        """
        for line in describe_marks(self._marks_in_doubt(), self.place, _SHOWN):
            self.warn(prefix + line, lasting=True, only_lists_cells=True)

    def as_source(
        self, labels: Sequence[Hashable] = (), *ends: ArrayLike, donors: Sequence[str] | None = None
    ) -> SourceTable:
        """Return the cells that were not used, so that `match` can show them beside a transplant.

        Call it after all columns have been used or ignored, and all warnings given.

        Args:
            labels: The labels of the vertices.
            *ends: One or two arrays with an entry for each row: the vertex that the row is about,
                or the two ends of its edge. Each entry is an index into ``labels``, or -1 for none.
            donors: The name of each row's donor.

        Returns:
            An entry for the argument ``tables`` of `assemble`.

        Example:
            >>> import smbench
            >>> smbench.write_table("t.csv", ["id", "to", "remark"], [["Ann", "Bo", "urgent"]])
            >>> table = smbench.read_table(smbench.InputFile("t.csv"), lambda row: "id" in row)
            >>> labels, (u, v) = table.labels(table.use(0), table.use(1))
            >>> smbench.assemble(labels, u, v, tables=[table.as_source(labels, u, v)]).m
            1
        """
        unused = sorted({*self.left_out, *self._ignored})
        columns = tuple(map(self._unused_column, unused))
        marks = tuple(self._marks_in_doubt())
        if ends and not columns and not marks:  # then a large file's rows need not stay in memory
            return SourceTable(self._file, self.sheet, lines=None, columns=())

        return SourceTable(
            file=self._file,
            sheet=self.sheet,
            lines=self._lines,
            columns=columns,
            marks=marks,
            warnings=tuple(self._warnings),
            labels=labels,
            ends=tuple(np.asarray(end, np.int32) for end in ends),
            donors=donors,
        )

    def _unused_column(self, column: int) -> UnusedColumn:
        return UnusedColumn(
            name=self._name(column),
            option=self._name_to_ignore(column),
            is_ignored=column in self._ignored,
            cells=self._columns[column].to_pylist,
            is_ignored_by_user=column in self._ignored_by_user,
        )


def _merge_lookalikes(labels: list[str]) -> tuple[list[str], Ints]:
    """Return one label for all that look alike, and each old label's index among those."""
    first_by_form: dict[str, tuple[int, str]] = {}  # the new index, and the first spelling
    new_indices = []
    for label in map(unguard, labels):
        index, _ = first_by_form.setdefault(Table.plain(label), (len(first_by_form), label))
        new_indices.append(index)

    merged = len(labels) - len(first_by_form)
    if merged:
        note(f"merged {plural(merged, 'label')} with others that differ only invisibly")
    return [label for _, label in first_by_form.values()], np.array(new_indices, np.int32)


def name_to_ignore(header: str) -> str | None:
    """Return what ``:ignore=`` should call the column with this header, if an option can hold that.

    It is never the column's number, and it keeps any unit, such as the kg of ``Weight (kg)``. So it
    cannot come to mean another column that is added later.
    """
    word = as_one_word(header)
    if word:
        return word
    if header and not _SYNTAX_OF_SPECS.search(header):
        return header
    return None


def advice_to_ignore(name: str | None) -> str:
    """Return what to do about a harmless column. ``name`` is from `name_to_ignore`."""
    return f"add :ignore={name}" if name else "give it a header, and add that with :ignore="


def place_of(table: Table, row: int) -> Place:
    """Return where a table's row stands in its file."""
    return Place(table._file, table.sheet, int(table._lines[row]))

"""One form for all the tables behind a matching, with the rows that belong to each transplant.

A transplant's *own* rows are its results, its arc, and the rows of its people in the tables of
pairs and of people. A *remark* is a filled cell that *stands out* in an unused column, as it is
unlike most cells there. A *mark* is a workbook's strike, comment, merged cell, or hidden row or
column. A row is *notable* if it has a remark or a mark, and then bears on every transplant whose
people it names.

`tables_of_results.py` and `tables_of_pool.py` make these tables, and `unused_cells.py` looks
through them.
"""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from smbench.files.table import Place
from smbench.files.writing import unguard
from smbench.model.marks import Mark
from smbench.model.offers import Offer, Offers
from smbench.model.source_tables import SourceTable, UnusedColumn
from smbench.programme.results.dates import without_midnight
from smbench.programme.results.people import plain
from smbench.programme.review.column_shape import ColumnShape

OwnRows = dict[Offer, dict[int, str]]
"""For each transplant, its own rows in one table, each with a word for what it is about."""


class Names(NamedTuple):
    """The people of one transplant, in the form in which names are compared."""

    giver: str
    """The donor's vertex."""
    patient: str
    donor: str
    """Empty if the pool names no donors."""

    @staticmethod
    def of(offer: Offer, offers: Offers) -> "Names":
        """Return the names in one offer of a pool."""
        giver = str(offers.people[offer.giver]).strip()
        patient = str(offers.people[offer.patient]).strip()
        return Names(plain(giver), plain(patient), plain(offer.donor))


class Column(NamedTuple):
    """An unused column, with its cells and what is usual among them."""

    unused: UnusedColumn
    cells: list[str]
    shape: ColumnShape


@dataclass
class ReviewedTable:
    """A table of results or of the pool. Its rows are numbered from 0."""

    source: SourceTable
    results_spec: str | None
    """The SPEC that named it, or ``None`` for a table of the pool."""
    columns: list[Column]
    """Its unused columns, the ignored ones too."""
    people_by_row: Sequence[Collection[str]]
    """Whom each row names in the columns that were used."""
    own_rows: OwnRows = field(default_factory=dict)

    @property
    def is_of_pool(self) -> bool:
        """Whether the pool was read from it, and it holds no results."""
        return self.results_spec is None

    @property
    def title(self) -> str:
        """What a message calls the table. The tables of a pool may be sheets of one workbook."""
        if self.is_of_pool and self.source.sheet is not None:
            return f"{self.source.file}, sheet {self.source.sheet!r}"
        return self.source.file

    @cached_property
    def all_own_rows(self) -> set[int]:
        """The rows that belong to any proposed transplant."""
        return {row for rows in self.own_rows.values() for row in rows}

    @cached_property
    def hidden_columns(self) -> set[str]:
        """The names of the columns that the workbook hides."""
        return {mark.text for mark in self.source.marks if mark.kind == "hidden column"}

    @cached_property
    def marks_by_row(self) -> dict[int, list[Mark]]:
        """The marks, without those of hidden columns, which say nothing of a single row."""
        by_row: dict[int, list[Mark]] = {}
        for mark in self.source.marks:
            if mark.kind != "hidden column":
                by_row.setdefault(mark.row, []).append(mark)
        return by_row

    def place(self, row: int) -> str:
        """Return what a message calls a row within its file: its line, or else its vertex."""
        if self.source.lines is None:
            return f"for {self.source.labels[row]}"
        return str(Place(self.source.file, self.source.sheet, int(self.source.lines[row])))

    def columns_with_remarks(self, row: int) -> list[Column]:
        """Return the columns in which a row has a filled cell that stands out."""
        return [
            column
            for column in self.columns
            if column.cells[row] and column.shape.stands_out(column.cells[row])
        ]

    def notable_rows_by_name(self, names: Collection[str]) -> dict[str, list[int]]:
        """Return for each of these people the rows that name them and have a remark or a mark.

        A row may name them in a column that was used, or within a remark.
        """
        remarks_by_row: dict[int, list[str]] = {row: [] for row in self.marks_by_row}
        for column in self.columns:
            distinct_cells = set(column.cells) - {""}
            standing_out = set(filter(column.shape.stands_out, distinct_cells))
            for row, cell in enumerate(column.cells):
                if cell in standing_out:
                    remarks_by_row.setdefault(row, []).append(cell)

        rows_by_name: dict[str, list[int]] = {}
        for row, remarks in sorted(remarks_by_row.items()):
            # A remark that is only a number is not taken for anyone's id.
            mentioned = names_in(remark for remark in remarks if not remark.isdecimal())
            for name in mentioned.union(self.people_by_row[row]):
                if name in names:
                    rows_by_name.setdefault(name, []).append(row)
        return rows_by_name


def shown_cells(column: UnusedColumn) -> list[str]:
    """Return the cells of a column as a spreadsheet shows them."""
    return [without_midnight(unguard(cell)) for cell in column.cells()]


def names_in(texts: Iterable[str]) -> set[str]:
    """Return all that could be an id in some texts.

    That is each whole text, and each of its words that is not just a number.
    """
    names = set()
    for text in map(plain, texts):
        words = re.findall(r"\w+(?:[-.]\w+)*", text)
        names.add(text)
        names.update(word for word in words if not word.isdecimal())
    return names - {""}

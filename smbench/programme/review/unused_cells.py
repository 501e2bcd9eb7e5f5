"""All the cells that smbench did not use, for each proposed transplant, and the doubts that they raise."""

import logging
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from smbench.base.errors import plural
from smbench.files.table import Place, advice_to_ignore
from smbench.model.marks import Mark, describe_marks
from smbench.model.offers import Offer
from smbench.programme.results.ledger import Ledger
from smbench.programme.results.readings import Findings
from smbench.programme.review.doubt_list import Doubt, Waiver
from smbench.programme.review.tables import (
    Column,
    Names,
    ReviewedTable,
    names_in,
    tables_of_pool,
    tables_of_results,
)

log = logging.getLogger("smbench")

_PLACES_OF_A_TEXT = 3  # the rows of a text that has more are only counted
_MARKED_ROWS_ELSEWHERE = 5  # named in a doubt, beside all those of proposed transplants


class UnusedCell(NamedTuple):
    column: str
    text: str
    stands_out: bool
    """Whether it is unlike most cells of its column, as a remark is."""


class SourceRow(NamedTuple):
    """A row of one of the user's files that belongs to a proposed transplant, or names one of its people."""

    about: str
    """Such as ``passed test``, ``arc``, ``donor`` or ``patient``."""
    place: str
    """The file and the row, as in ``passed.csv:3``."""
    cells: list[UnusedCell]


class UnusedCells:
    """What the files say of some ``transplants`` in cells that were not used, or by marks."""

    def __init__(self, ledger: Ledger, transplants: Sequence[Offer]) -> None:
        self._readings = ledger.readings
        self._names = {offer: Names.of(offer, ledger.offers) for offer in transplants}
        self._matched = {name for names in self._names.values() for name in names} - {""}
        self._tables = tables_of_results(ledger.readings, self._names, ledger.offers)
        self._tables += tables_of_pool(self._names, ledger.offers)
        self._notable_rows = [table.notable_rows_by_name(self._matched) for table in self._tables]
        self._sheets_read = {
            (os.path.realpath(table.source.file), table.source.sheet) for table in self._tables
        }
        self._tables_by_file = Counter(file for file, _ in self._sheets_read)
        self._outside_by_name = self._rows_outside_tables()

    def rows_of(self, transplant: Offer) -> list[SourceRow]:
        """Return its own rows with all their unused cells, and then the remarks that name its people.

        A remark in the row of another proposed transplant is left to that one.
        """
        own, others = list[SourceRow](), list[SourceRow]()
        names = list(dict.fromkeys(filter(None, self._names[transplant])))
        for table, notable in zip(self._tables, self._notable_rows, strict=True):
            for row, about in table.own_rows[transplant].items():
                cells = _cells_of(table, row, table.columns)
                if (
                    cells or table.results_spec is not None
                ):  # a result is shown even so, as it may be a failure
                    own.append(SourceRow(about, self._cited(table, row), cells))
            named_by_row = {
                row: name
                for name in names
                for row in notable.get(name, ())
                if row not in table.all_own_rows
            }
            for row, name in sorted(named_by_row.items()):
                cells = _cells_of(table, row, table.remarks(row))
                others.append(SourceRow(f"also names {name}", self._cited(table, row), cells))
        outside = {row.place: row for name in names for row in self._outside_by_name.get(name, ())}
        return [*own, *others, *outside.values()]

    def _cited(self, table: ReviewedTable, row: int) -> str:
        source = table.source
        if source.lines is None:
            return source.file
        has_other_sheets = self._tables_by_file[os.path.realpath(source.file)] > 1
        return Place(source.file, source.sheet, int(source.lines[row])).cited(
            with_sheet=has_other_sheets
        )

    def _rows_outside_tables(self) -> dict[str, list[SourceRow]]:
        """By each matched person whom they name: the titles, the lines that start with #, and other sheets' rows."""
        by_name: dict[str, list[SourceRow]] = {}
        for reading in self._readings:
            for place, texts in (*_remarks_beside(reading), *self._unread_sheets(reading)):
                cells = [UnusedCell("", text, stands_out=False) for text in texts if text]
                for name in sorted(names_in(texts) & self._matched):
                    row = SourceRow(f"also names {name}", f"{reading.table.name}, {place}", cells)
                    by_name.setdefault(name, []).append(row)
        return by_name

    def _unread_sheets(self, reading: Findings) -> list[tuple[str, Sequence[str]]]:
        file = os.path.realpath(reading.table.name)
        rows = reading.table.other_sheets
        return [
            (row.place, row.cells) for row in rows if (file, row.sheet) not in self._sheets_read
        ]

    def replaced_warnings(self) -> set[str]:
        """Return those warnings of the pool's reader for which `doubts` has better ones."""
        warnings = (warning for table in self._tables for warning in table.source.warnings)
        return {warning.text for warning in warnings if warning.only_lists_cells}

    def waivers_by_warning(self) -> dict[str, Waiver]:
        """Return, by its text, how to settle each warning of the pool's reader that is about one unused column."""
        waivers = {}
        for table in self._tables:
            options = {column.unused.name: column.unused.option for column in table.columns}
            for warning in table.source.warnings:
                if option := options.get(warning.column or ""):
                    waivers[warning.text] = Waiver(None, "ignore", option)
        return waivers

    def doubts(self) -> list[Doubt]:
        """Return those about marks, about text outside the tables, and about each column that is not ignored."""
        found: list[Doubt] = []
        for reading in self._readings:
            found += self._doubts_outside(reading)
        for table, notable in zip(self._tables, self._notable_rows, strict=True):
            own = table.all_own_rows
            bearing = own.union(*notable.values())
            found += _doubts_of_marks(table, own if table.results_spec is None else bearing)
            naming = [
                row
                for row, people in enumerate(table.people_by_row)
                if not self._matched.isdisjoint(people)
            ]
            for column in table.columns:
                if not column.unused.is_ignored:
                    rows_by_text = _texts_to_read(table, column, bearing, naming)
                    found += _doubts_of_column(table, column, rows_by_text)
        return found

    def _doubts_outside(self, reading: Findings) -> Iterator[Doubt]:
        table, sheet = reading.table, reading.table.cells.sheet
        start = f"{table.name}: not read, though it names someone who is matched"
        if listed := self._naming_the_matched(_remarks_beside(reading)):
            yield Doubt(f"{start}: {listed}; move it among the results, or delete it")
        if not table.is_sheet_chosen and (
            listed := self._naming_the_matched(self._unread_sheets(reading))
        ):
            can_be_named = sheet is not None and "," not in sheet  # a comma in a SPEC makes a grid
            waiver = Waiver(table.spec, "sheet", sheet) if sheet and can_be_named else None
            yield Doubt(
                f"{start}: {listed}", f"move it among the results, or add :sheet={sheet}", waiver
            )

    def _naming_the_matched(self, rows: Sequence[tuple[str, Sequence[str]]]) -> str:
        naming = [(place, texts) for place, texts in rows if names_in(texts) & self._matched]
        return ", ".join(f"{place} ({', '.join(filter(None, texts))!r})" for place, texts in naming)


def _remarks_beside(reading: Findings) -> list[tuple[str, Sequence[str]]]:
    """Return the rows above a table's header, and those in it that start with #, each after its place."""
    remarks = [(str(line.place), line.names) for line in reading.remarks]
    return [*reading.table.titles, *remarks]


def _cells_of(table: ReviewedTable, row: int, columns: list[Column]) -> list[UnusedCell]:
    """Return what a row has in these columns, and its marks. A blank counts only where it stands out."""
    cells = []
    for column in columns:
        text = column.cells[row]
        stands_out = column.shape.stands_out(text)
        if text or stands_out:
            cells.append(UnusedCell(column.unused.name, text, stands_out))
    marks = dict.fromkeys((mark.kind, mark.text) for mark in table.marks_by_row.get(row, ()))
    return cells + [UnusedCell(f"({kind})", text, stands_out=True) for kind, text in marks]


def _doubts_of_marks(table: ReviewedTable, named_in_full: set[int]) -> Iterator[Doubt]:
    """In results, only the marks on ``named_in_full`` rows count, and comments. Any in the pool may cost a match."""
    source = table.source
    unused_names = {column.unused.name for column in table.columns}

    def counts(mark: Mark) -> bool:
        if mark.kind == "hidden column":
            return (
                mark.text not in unused_names
            )  # an unused one is among the columns that were left out
        return table.results_spec is None or mark.kind == "comment" or mark.row in named_in_full

    marks = sorted(filter(counts, source.marks), key=lambda mark: mark.row not in named_in_full)
    most_rows = len(named_in_full & table.marks_by_row.keys()) + _MARKED_ROWS_ELSEWHERE
    for line in describe_marks(marks, table.place, most_rows):
        yield Doubt(f"{table.title}: {line}")


def _texts_to_read(
    table: ReviewedTable, column: Column, bearing: set[int], naming: list[int]
) -> dict[str, list[int]]:
    """Return the texts of an unused column that could change what a transplant's rows mean, each with its rows.

    ``bearing`` are the transplants' own rows and those with a remark on their people. ``naming`` are all that name one.
    """
    cells, shape, own = column.cells, column.shape, table.all_own_rows
    is_hidden = column.unused.name in table.hidden_columns
    rows_by_text: dict[str, list[int]] = {}
    for row in sorted(bearing):
        cell = cells[row]
        if row in own:
            counts = shape.has_kinds or shape.stands_out(cell) or (is_hidden and bool(cell))
        else:
            counts = bool(cell) and shape.stands_out(cell)
        if counts:
            rows_by_text.setdefault(cell, []).append(row)
    if (
        shape.has_kinds
    ):  # a kind that only other rows have may still be about the person, as "withdrawn" is
        listed = {"", *rows_by_text}
        for row in (row for row in naming if cells[row] not in listed):
            rows_by_text.setdefault(cells[row], []).append(row)
    return rows_by_text


def _doubts_of_column(
    table: ReviewedTable, column: Column, rows_by_text: dict[str, list[int]]
) -> Iterator[Doubt]:
    """Yield a doubt with each of these texts, if there is any. Those that stand out come first."""
    name, shape = column.unused.name, column.shape
    if not rows_by_text:
        if table.all_own_rows and shape.is_constant and column.cells[0]:
            log.info(
                "%s: left out %r, which is %r in every row", table.title, name, column.cells[0]
            )
        return

    texts = sorted(
        rows_by_text, key=lambda text: (not shape.stands_out(text), len(rows_by_text[text]))
    )
    listed = ", ".join(
        text_with_places(text, list(map(table.place, rows_by_text[text]))) for text in texts
    )
    kind = "hidden column" if name in table.hidden_columns else "column"
    found = f"{table.title}: left out the {kind} {name!r}, with {listed}"
    option = column.unused.option
    waiver = Waiver(table.results_spec, "ignore", option) if option else None
    advice = f"if it is harmless, {advice_to_ignore(option)}"
    if table.results_spec is None:
        advice += " after the pool's name"
    yield Doubt(found, advice, waiver, is_routine=not shape.stands_out(texts[0]))


def text_with_places(text: str, places: Sequence[str]) -> str:
    """Return a cell's text for a message, whole, with the rows that have it, or their number if they are many."""
    shown = repr(text) if text else "a blank"
    where = plural(len(places), "row") if len(places) > _PLACES_OF_A_TEXT else ", ".join(places)
    return f"{shown} ({where})"

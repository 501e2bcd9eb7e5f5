"""All the cells that smbench did not use, for each proposed transplant, and their doubts.

A remark such as "wrong sample" can be anywhere: in a column that was left out, in a title, or on
another sheet. smbench cannot understand it, so it shows each transplant with all such cells, for a
person to read. A transplant's *own* rows are its results, its arc, and the rows of its people. A
*mark* is something in a workbook such as a strike or a comment. A row is *notable* if it has a
mark, or a cell that is unlike most of its unused column. A row is *outside* the tables if it is a
title, starts with #, or is on a sheet of the results that was not read.

`reviewer.py` is the caller. The rows end up in `Match.unused`, and on the sheet to sign.
"""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from smbench.files.table import Place
from smbench.model.offers import Offer
from smbench.programme.results.ledger import Ledger
from smbench.programme.results.readings import Reading
from smbench.programme.review.doubt_list import Doubt, Waiver
from smbench.programme.review.table_doubts import doubts_of_table
from smbench.programme.review.tables import Column, Names, ReviewedTable, names_in
from smbench.programme.review.tables_of_pool import tables_of_pool
from smbench.programme.review.tables_of_results import tables_of_results

_OutsideRow = tuple[str, Sequence[str]]
"""The place and the cells of a row outside the tables."""


class UnusedCell(NamedTuple):
    """A cell that smbench did not use, or a workbook's mark, in a `SourceRow`.

    Example:
        >>> import smbench
        >>> from pathlib import Path
        >>> _ = Path("swaps.csv").write_text("source,target\\nAsh,Bay\\n")
        >>> _ = Path("lab.csv").write_text("source,target,outcome,note\\nAsh,Bay,pass,old serum\\n")
        >>> match = smbench.match("swaps.csv", "lab.csv:ignore=note")
        >>> match.unused[0][0].cells
        [UnusedCell(column='note', text='old serum', stands_out=True)]
    """

    column: str
    """The column's name. A mark has its kind in brackets, and a row outside the table has none."""
    text: str
    """What the cell says."""
    stands_out: bool
    """Whether it is unlike most cells of its column, as a remark is."""


class SourceRow(NamedTuple):
    """A row of your files that belongs to a proposed transplant, or names one of its people.

    `match` gives these in ``Match.unused``.

    Example:
        >>> import smbench
        >>> from pathlib import Path
        >>> _ = Path("swaps.csv").write_text("source,target\\nAsh,Bay\\n")
        >>> _ = Path("lab.csv").write_text("source,target,outcome\\nAsh,Bay,pass\\n")
        >>> smbench.match("swaps.csv", "lab.csv").unused[0]
        [SourceRow(about='passed exchange', place='lab.csv:2', cells=[])]
    """

    about: str
    """What the row is about, such as ``passed test``, ``arc``, ``donor`` or ``patient``."""
    place: str
    """The file and the row, as in ``passed.csv:3``."""
    cells: list[UnusedCell]
    """Its cells that were not used, and its marks."""


class UnusedCells:
    """What the files say of some transplants in cells that were not used, or by marks.

    Args:
        ledger: The results, and through its offers the pool.
        transplants: The proposed offers.
    """

    def __init__(self, ledger: Ledger, transplants: Sequence[Offer]) -> None:
        self._readings = ledger.readings
        self._names_of = {offer: Names.of(offer, ledger.offers) for offer in transplants}
        self._matched_names = {name for names in self._names_of.values() for name in names} - {""}

        self._tables = tables_of_results(ledger.readings, self._names_of, ledger.offers)
        self._tables += tables_of_pool(self._names_of, ledger.offers)
        self._notable_rows = [
            table.notable_rows_by_name(self._matched_names) for table in self._tables
        ]

        # One workbook may hold the pool and the results, and be named by different paths.
        sources = [table.source for table in self._tables]
        self._sheets_read = {(os.path.realpath(source.file), source.sheet) for source in sources}
        self._sheet_count_by_file = Counter(file for file, _ in self._sheets_read)
        self._outside_rows_by_name = self._find_outside_rows()

    def rows_of(self, transplant: Offer) -> list[SourceRow]:
        """Return a transplant's own rows, and then the other rows that name its people.

        An own row has all its unused cells, and another row of a table only its remarks and marks.
        A remark in the own row of another proposed transplant is left to that one.
        """
        given_names = filter(None, self._names_of[transplant])  # the donor's may be empty
        names = list(dict.fromkeys(given_names))
        own_rows: list[SourceRow] = []
        other_rows: list[SourceRow] = []
        for table, notable_rows in zip(self._tables, self._notable_rows, strict=True):
            own_rows += self._own_rows(table, transplant)
            other_rows += self._other_rows(table, notable_rows, names)

        outside_by_place = {}  # so that a row which names several of them is listed once
        for name in names:
            for row in self._outside_rows_by_name.get(name, ()):
                outside_by_place[row.place] = row
        return [*own_rows, *other_rows, *outside_by_place.values()]

    def doubts(self) -> list[Doubt]:
        """Return the doubts about rows outside the tables, marks, and columns not ignored."""
        doubts: list[Doubt] = []
        for reading in self._readings:
            doubts += self._doubts_of_outside_rows(reading)
        for table, notable_rows in zip(self._tables, self._notable_rows, strict=True):
            doubts += doubts_of_table(table, notable_rows, self._matched_names)
        return doubts

    def replaced_warnings(self) -> set[str]:
        """Return those warnings of the pool's reader for which `self.doubts` has better ones."""
        warnings = (warning for table in self._tables for warning in table.source.warnings)
        return {warning.text for warning in warnings if warning.only_lists_cells}

    def waivers_by_warning(self) -> dict[str, Waiver]:
        """Return a waiver for each warning of the pool's reader that is about one unused column."""
        waivers = {}
        for table in self._tables:
            option_by_name = {column.unused.name: column.unused.option for column in table.columns}
            for warning in table.source.warnings:
                if option := option_by_name.get(warning.column or ""):
                    waivers[warning.text] = Waiver(None, "ignore", option)
        return waivers

    def _own_rows(self, table: ReviewedTable, transplant: Offer) -> Iterator[SourceRow]:
        for row, about in table.own_rows[transplant].items():
            cells = _cells_of(table, row, table.columns)
            # A result is shown even without unused cells, as it may be a failure.
            if cells or not table.is_of_pool:
                yield SourceRow(about, self._cited(table, row), cells)

    def _other_rows(
        self, table: ReviewedTable, notable_rows: dict[str, list[int]], names: list[str]
    ) -> Iterator[SourceRow]:
        """Yield the notable rows that name any of these people, and belong to no transplant."""
        name_by_row = {}
        for name in names:
            for row in notable_rows.get(name, ()):
                if row not in table.all_own_rows:
                    name_by_row[row] = name
        for row, name in sorted(name_by_row.items()):
            cells = _cells_of(table, row, table.columns_with_remarks(row))
            yield SourceRow(f"also names {name}", self._cited(table, row), cells)

    def _cited(self, table: ReviewedTable, row: int) -> str:
        """Return a row's place in short, with its sheet if several of its workbook were read.

        Unlike `Ledger.cited`, this counts the pool's sheets too.
        """
        source = table.source
        if source.lines is None:
            return source.file
        place = Place(source.file, source.sheet, int(source.lines[row]))
        sheet_count = self._sheet_count_by_file[os.path.realpath(source.file)]
        return place.cited(with_sheet=sheet_count > 1)

    def _find_outside_rows(self) -> dict[str, list[SourceRow]]:
        """Return the rows outside the tables, by each matched person whom they name."""
        rows_by_name: dict[str, list[SourceRow]] = {}
        for reading in self._readings:
            for place, texts in (*_titles_and_comments(reading), *self._unread_sheets(reading)):
                cells = [UnusedCell("", text, stands_out=False) for text in texts if text]
                for name in sorted(names_in(texts) & self._matched_names):
                    row = SourceRow(f"also names {name}", f"{reading.table.name}, {place}", cells)
                    rows_by_name.setdefault(name, []).append(row)
        return rows_by_name

    def _unread_sheets(self, reading: Reading) -> list[_OutsideRow]:
        """Return the rows of a workbook's sheets that were read neither as results nor as pool."""
        file = os.path.realpath(reading.table.name)
        return [
            (row.place, row.cells)
            for row in reading.table.other_sheets
            if (file, row.sheet) not in self._sheets_read
        ]

    def _doubts_of_outside_rows(self, reading: Reading) -> Iterator[Doubt]:
        table = reading.table
        start = f"{table.name}: not read, though it names someone who is matched"
        if listed := self._list_those_naming_matched(_titles_and_comments(reading)):
            yield Doubt(f"{start}: {listed}; move it among the results, or delete it")

        if table.is_sheet_chosen:
            return
        if listed := self._list_those_naming_matched(self._unread_sheets(reading)):
            sheet = table.cells.sheet
            waiver = None
            if sheet and "," not in sheet:  # a comma in a SPEC makes a grid
                waiver = Waiver(table.spec, "sheet", sheet)
            advice = f"move it among the results, or add :sheet={sheet}"
            yield Doubt(f"{start}: {listed}", advice, waiver)

    def _list_those_naming_matched(self, rows: Sequence[_OutsideRow]) -> str:
        """Return as one text the rows that name someone who is matched. It is empty if none do."""
        entries = []
        for place, texts in rows:
            if names_in(texts) & self._matched_names:
                whole_row = ", ".join(filter(None, texts))
                entries.append(f"{place} ({whole_row!r})")
        return ", ".join(entries)


def _titles_and_comments(reading: Reading) -> list[_OutsideRow]:
    """Return the rows above a table's header, and those in it that start with #."""
    comments = [(str(line.place), line.names) for line in reading.comments]
    return [*reading.table.titles, *comments]


def _cells_of(table: ReviewedTable, row: int, columns: list[Column]) -> list[UnusedCell]:
    """Return a row's cells in these columns, and its marks. A blank counts if it stands out."""
    cells = []
    for column in columns:
        text = column.cells[row]
        stands_out = column.shape.stands_out(text)
        if text or stands_out:
            cells.append(UnusedCell(column.unused.name, text, stands_out))

    distinct_marks = dict.fromkeys(
        (mark.kind, mark.text) for mark in table.marks_by_row.get(row, ())
    )
    cells += [UnusedCell(f"({kind})", text, stands_out=True) for kind, text in distinct_marks]
    return cells

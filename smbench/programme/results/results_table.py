"""Reading one file of results into lines of text, before any name is looked up in the pool.

The file is a plan with its outcomes filled in, a laboratory's own table of tests, or a table of
checks on people. The user names it by a SPEC: its path, perhaps with options, as in
``lab.csv:keep=crossmatch=negative``. `columns.py` finds who each row is about, `outcome_words.py`
its verdict, and `dates.py` its date. `outcomes.py` calls `read_results_table`, and hands the table
on to `row_reader.py`.

A *verdict* is what a row says: passed, failed, untested or dropped. A *check* asks whether one
vertex is still in the programme.
"""

import logging
import os
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

from smbench.base.errors import InputError, unknown
from smbench.base.notes import Doubt
from smbench.files.input_file import InputFile
from smbench.files.reading import read_table
from smbench.files.result_words import BLANK, DROPPED, FAILED, PASSED
from smbench.files.table import Place, Table, place_of, word_of
from smbench.files.workbook import sheet_rows
from smbench.model.offers import IN_WORDS, in_words
from smbench.programme.results.columns import (
    SOURCE_TARGET,
    Columns,
    Keys,
    RowsAre,
    SourceIs,
    columns_of_checks,
    columns_of_tests,
    is_header,
    meaning_of_headers,
    names_both_ends,
    starts_as_pool_plan,
)
from smbench.programme.results.dates import When, dates_in
from smbench.programme.results.outcome_words import OutcomeReader, confirmed_retests
from smbench.programme.results.verdicts import Verdict
from smbench.registry.specs import single

log = logging.getLogger("smbench")

_OPTIONS = ("keep", "drop", "ignore", "date", "retest", "person", "sheet", "encoding", "delimiter")


class Line(NamedTuple):
    """One row of a table of results. A text is empty if the table has no column for it."""

    source: str
    """Who gives: a vertex or a donor, as `ResultsTable.source_is` says."""
    target: str
    """The vertex who receives, or the person of a check."""
    donor: str
    """The source's donor, if that has a column of its own."""
    target_donor: str
    """The target's donor, in a row about a whole exchange."""
    weight: str
    verdict: Verdict
    place: Place
    when: When
    is_confirmed_retest: bool
    """Whether the user says that its pass overrules earlier failures."""

    @property
    def names(self) -> tuple[str, ...]:
        """The source, the target and their two donors."""
        return self[:4]

    @property
    def weight_has_digit(self) -> bool:
        """Whether the weight could be a number, and is not blank or a word."""
        return any(map(str.isdigit, self.weight))


class OtherSheetRow(NamedTuple):
    """A row of a workbook of results, on another sheet than the one that was read."""

    sheet: str
    number: int
    cells: list[str]

    @property
    def place(self) -> str:
        """Where it stands, for a message."""
        return f"sheet {self.sheet!r}, row {self.number}"


@dataclass(frozen=True)
class ResultsTable:
    """A table of tests, or of checks on people, with each row as a `Line`."""

    spec: str
    """The file's path with its options, as the user gave them."""
    name: str
    """What messages call the file."""
    lines: list[Line]
    """One for each row of `cells`."""
    headers: tuple[str, str]
    """The headers of the source and the target."""
    source_is: SourceIs
    """What the source names, where donors have ids of their own."""
    rows_are: RowsAre
    """Whether a row is a whole two-way exchange or one direction, as far as the header tells."""
    is_pool_plan: bool
    """Whether its header starts as that of a plan for cycles and chains."""
    warnings: list[str]
    column_by_warning: dict[str, str]
    """For each warning that ignoring a column would end, that column's name for ``:ignore=``."""
    cells: Table
    """All the cells, with a record of which columns were used."""
    workbook: InputFile | None
    """The file, if it is a workbook of results."""
    is_sheet_chosen: bool
    """Whether the user said that only this sheet counts."""
    of_people: bool = False
    """Whether each row is a check on one person, who is its target."""

    @property
    def titles(self) -> list[tuple[str, list[str]]]:
        """The rows above the header, each as its place and its cells."""
        return [("above the header", cells) for cells in self.cells.above]

    @cached_property
    def other_sheets(self) -> list[OtherSheetRow]:
        """The rows of the workbook's other sheets, hidden ones too.

        They are read on first use, as they may hold a whole pool, and only the command `match`
        always needs them.
        """
        if not self.workbook:
            return []
        rows: list[OtherSheetRow] = []
        for sheet, numbered_rows in sheet_rows(self.workbook, None, hidden=True).items():
            if sheet != self.cells.sheet:
                rows += [OtherSheetRow(sheet, number, cells) for number, cells in numbered_rows]
        return rows


def is_blank(cell: str) -> bool:
    """Return whether a cell is empty, or has a word for that such as NA."""
    return word_of(cell) in BLANK


def read_results_table(
    spec: str, pool_headers: tuple[str, str] | None, *, outcomes: bool, encoding: str | None
) -> ResultsTable:
    """Return the table in the file that a SPEC names.

    Args:
        spec: The file's path, perhaps with options.
        pool_headers: The headers of the two ends in the pool's file, which results may use too.
        outcomes: If false, the file is a mere list of tests, and every test counts as untested.
        encoding: The file's encoding, unless the SPEC has its own.
    """
    path, options = _path_and_options(spec)
    file = InputFile(path, encoding=options.get("encoding", encoding))
    pool_keys = pool_headers and (Table.key(pool_headers[0]), Table.key(pool_headers[1]))

    try:
        table = _read_cells(file, options, pool_keys)
        of_people = _is_of_people(table, options, pool_keys)
        if of_people:
            columns = columns_of_checks(table, options.get("person"), outcomes=outcomes)
            ends = SOURCE_TARGET
        else:
            columns, ends = columns_of_tests(table, pool_keys, outcomes=outcomes)
        dates = _dates(table, options.get("date"))
        retests = confirmed_retests(table, options.get("retest"))
        _ignore_row_numbers(table)

        # The outcomes come last, as they are compared with every column that is still unused.
        reader = OutcomeReader(table, options.get("keep"), options.get("drop"))
        verdicts = reader.verdicts() if outcomes else reader.as_untested()
        if of_people:  # whoever fails a check is out
            verdicts = [Verdict.DROPPED if one is Verdict.FAILED else one for one in verdicts]

        lines = _lines(table, columns, verdicts, dates, retests)
        _refuse_second_header(table, lines, ends)
        _use_column_in_words(table, lines)
    except InputError as error:
        raise error.within(file.name) from None

    warnings = reader.warnings + _warnings_of_future_dates(lines)
    for note in file.notes:
        if isinstance(note, Doubt):  # a text that is to be a warning, and not just a note
            warnings.append(note)
        else:
            log.info("%s: %s", file.name, note)

    source_is, rows_are = meaning_of_headers(columns, ends, pool_keys)
    return ResultsTable(
        spec=spec,
        name=file.name,
        lines=lines,
        headers=_headers_of_ends(table, columns),
        source_is=source_is,
        rows_are=rows_are,
        is_pool_plan=starts_as_pool_plan(columns, ends),
        warnings=warnings,
        column_by_warning=reader.column_by_warning,
        cells=table,
        workbook=file if outcomes and table.sheet else None,
        is_sheet_chosen="sheet" in options,
        of_people=of_people,
    )


def _path_and_options(text: str) -> tuple[str, dict[str, str]]:
    """Split a SPEC. The name of a file that exists is taken whole, even if it has a colon."""
    if os.path.exists(text) or ":" not in text:  # noqa: PTH110
        return text, {}
    spec = single(text)
    for key in spec.options:
        if key not in _OPTIONS:
            raise InputError(f"{spec.name}: {unknown('option', key, _OPTIONS)}")
    return spec.name, dict(spec.options)


def _read_cells(file: InputFile, options: dict[str, str], pool_keys: Keys | None) -> Table:
    """Return the file's table, in which the columns of ``:ignore=`` are marked."""
    table = read_table(
        file,
        partial(is_header, pool_keys=pool_keys, options=options),
        header=True if "person" in options else None,
        # A spreadsheet drops the quotes from a label like #1, so a row that starts with # need not
        # be a comment. `row_reader.py` decides that, once it can look up the names.
        comments=False,
        sheet=options.get("sheet"),
        delimiter=options.get("delimiter"),
    )
    _refuse_results_above_header(table)
    if "ignore" in options:
        table.ignore(options["ignore"])
    return table


def _refuse_results_above_header(table: Table) -> None:
    """Refuse a title that looks like a result. Sorting a sheet can move its header down."""
    for cells in table.above:
        has_outcome = set(map(word_of, cells[1:])) & (PASSED | FAILED | DROPPED)
        is_full_row = table.header and len(cells) == len(table.header) > 2 and all(cells)
        if has_outcome or is_full_row:
            raise InputError(
                f"the row {', '.join(cells)[:60]!r} is above the header; move the header to the top"
            )


def _is_of_people(table: Table, options: dict[str, str], pool_keys: Keys | None) -> bool:
    if not table.header:
        return False
    return "person" in options or not names_both_ends(table.header, pool_keys)


def _dates(table: Table, header: str | None) -> list[When]:
    """Return each row's date. ``header`` is the option ``:date=``, without which none has one."""
    if header is None:
        return [When()] * len(table)
    column = table.use(table.column(header))
    return dates_in(table, column, BLANK)


def _ignore_row_numbers(table: Table) -> None:
    """Ignore a nameless column that counts the rows from 0 or 1, as pandas and R write one."""
    countings = [[str(first + row) for row in range(len(table))] for first in (0, 1)]
    for column in table.left_out:
        has_name = table.header and table.header[column]
        if not has_name and table.cells(column) in countings:
            table.ignore(column)


def _lines(
    table: Table, columns: Columns, verdicts: list[Verdict], dates: list[When], retests: list[bool]
) -> list[Line]:
    texts = [[""] * len(table) if column is None else table.cells(column) for column in columns]
    places = (place_of(table, row) for row in range(len(table)))
    rows = zip(*texts, verdicts, places, dates, retests, strict=True)
    return list(map(Line._make, rows))


def _refuse_second_header(table: Table, lines: list[Line], ends: Keys) -> None:
    """Refuse a row that names the two ends again, as the rows below it may have other columns."""
    if not table.header or len(ends[0]) <= 1:  # a header of one letter could be a label too
        return
    for line in lines:
        if sorted([Table.key(line.source), Table.key(line.target)]) == sorted(ends):
            raise InputError(
                f"{line.place}: this is a second header, unlike the first; give each table its "
                "own file"
            )


def _use_column_in_words(table: Table, lines: list[Line]) -> None:
    """Mark a plan's column `in words` as used, if it still says what the other columns do."""
    for column in table.find([IN_WORDS]):
        is_unchanged = all(
            cell in ("", in_words(line.donor, line.source, line.target))
            for cell, line in zip(table.cells(column), lines, strict=True)
        )
        if is_unchanged:
            table.use(column)


def _warnings_of_future_dates(lines: list[Line]) -> list[str]:
    """Return one warning if any result is dated in the future, as it would overrule every other.

    An open test may have such a date, as it may be booked.
    """
    results = [line for line in lines if line.verdict in (Verdict.PASSED, Verdict.FAILED)]
    places = [f"{line.place} ({line.when.text})" for line in results if line.when.is_in_future()]
    if not places:
        return []
    return [f"a result is dated in the future: {', '.join(places)}; mend the date"]


def _headers_of_ends(table: Table, columns: Columns) -> tuple[str, str]:
    """Return the headers of source and target. In checks, the first column stands for a source."""
    if not table.header:
        return SOURCE_TARGET
    return table.header[columns.source or 0], table.header[columns.target or 0]

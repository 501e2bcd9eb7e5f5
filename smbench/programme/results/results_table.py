"""A table of tests, or of checks on people, as it comes back: which columns name whom, and each row's texts."""

import logging
import os
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from smbench.base.errors import InputError, unknown
from smbench.base.notes import Doubt
from smbench.files.input_file import InputFile
from smbench.files.layout import looks_numeric
from smbench.files.reading import read_table
from smbench.files.results import (
    BLANK,
    DONOR,
    DROPPED,
    ENDS,
    FAILED,
    PASSED,
    PATIENT,
    PERSON_COLUMNS,
    names_ends,
    names_person,
)
from smbench.files.table import Place, Table, place_of, word_of
from smbench.files.workbook import sheet_rows
from smbench.model.offers import IN_WORDS, in_words
from smbench.programme.results.dates import When, dates_in
from smbench.programme.results.outcome_words import OutcomeReader, Verdict, confirmed_retests
from smbench.registry.specs import single

log = logging.getLogger("smbench")

_OPTIONS = ("keep", "drop", "ignore", "date", "retest", "person", "sheet", "encoding", "delimiter")
_PLAN, _FROM_TO, _POOL_PLAN = ENDS
SourceIs = Literal["vertex", "donor", "either"]
RowsAre = Literal["exchanges", "directions", "either"]


class Line(NamedTuple):
    source: str
    target: str
    donor: str
    """The source's, in a column of its own."""
    target_donor: str
    weight: str
    verdict: Verdict
    place: Place
    when: When
    is_confirmed_retest: bool
    """Whether the user says that its pass overrules earlier failures."""

    @property
    def names(self) -> tuple[str, ...]:
        return self[:4]


class OtherSheetRow(NamedTuple):
    sheet: str
    number: int
    cells: list[str]

    @property
    def place(self) -> str:
        return f"sheet {self.sheet!r}, row {self.number}"


@dataclass(frozen=True)
class Returned:
    spec: str
    name: str
    lines: list[Line]
    headers: tuple[str, str]
    source_is: SourceIs
    """What the first column names, where donors have ids of their own."""
    rows_are: RowsAre
    """What a row is in a two-way graph that was made of arcs, as far as the header tells."""
    is_pool_plan: bool
    """Whether its header starts as that of a plan for cycles and chains."""
    warnings: list[str]
    column_by_warning: dict[str, str]
    """For each warning that goes if a column is ignored, what ``:ignore=`` calls that column."""
    cells: Table
    workbook: InputFile | None
    """The file, if it is a workbook of results."""
    is_sheet_chosen: bool
    """Whether the user said that only this sheet counts."""
    of_people: bool = False
    """Whether each row is a check on one person, who is its target."""

    @property
    def titles(self) -> list[tuple[str, list[str]]]:
        """The rows above the header, each after its place."""
        return [("above the header", cells) for cells in self.cells.above]

    @cached_property
    def other_sheets(self) -> list[OtherSheetRow]:
        """Their rows are read on first use, as they may be a whole pool, which only `match` always looks through."""
        sheets = sheet_rows(self.workbook, None, hidden=True) if self.workbook else {}
        others = [title for title in sheets if title != self.cells.sheet]
        return [
            OtherSheetRow(title, number, cells)
            for title in others
            for number, cells in sheets[title]
        ]


def read_returned(
    spec: str, own: tuple[str, str] | None, *, outcomes: bool, encoding: str | None
) -> Returned:
    """``own`` are the headers of the pool's file. Without ``outcomes``, every row counts as untested."""
    path, options = (spec, {}) if os.path.exists(spec) or ":" not in spec else _parsed(spec)  # noqa: PTH110
    file = InputFile(path, encoding=options.get("encoding", encoding))
    own_keys = own and (Table.key(own[0]), Table.key(own[1]))

    def is_of_tests(cells: list[str]) -> bool:
        return names_ends(cells) or bool(
            own_keys and all(own_keys) and set(own_keys) <= set(map(Table.key, cells))
        )

    def is_header(cells: list[str]) -> bool:
        if "person" in options:
            return Table.key(options["person"]) in map(Table.key, cells)
        return is_of_tests(cells) or names_person(
            [*cells, "outcome"] if options.keys() & {"keep", "drop"} else cells
        )

    try:
        layout = {"sheet": options.get("sheet"), "delimiter": options.get("delimiter")}
        # A spreadsheet drops the quotes from a label like #1, so no row is a comment for its first sign alone.
        table = read_table(
            file, is_header, header="person" in options or None, comments=False, **layout
        )  # type: ignore[arg-type]
        _refuse_rows_above(table)
        if "ignore" in options:
            table.ignore(options["ignore"])
        of_people = bool(table.header and ("person" in options or not is_of_tests(table.header)))
        if of_people:
            columns, keys = (
                _person_columns(table, options.get("person", PERSON_COLUMNS[0]), outcomes),
                _PLAN,
            )
        else:
            columns, keys = _columns(table, own_keys, outcomes)
        words = OutcomeReader(table, options.get("keep"), options.get("drop"))
        dates = _dates(table, options.get("date"))
        retests = confirmed_retests(table, options.get("retest"))
        _ignore_row_numbers(table)
        verdicts = words.verdicts() if outcomes else words.as_untested()
        if of_people:  # whoever fails a check is out
            verdicts = [
                Verdict.DROPPED if verdict is Verdict.FAILED else verdict for verdict in verdicts
            ]
        lines = _lines(table, columns, verdicts, dates, retests, keys)
        _use_own_wording(table, lines)
    except InputError as error:
        raise error.within(file.name) from None
    words.warnings += _future_dates(lines)
    words.warnings += [note for note in file.notes if isinstance(note, Doubt)]
    for note in (note for note in file.notes if not isinstance(note, Doubt)):
        log.info("%s: %s", file.name, note)
    headers = (
        (table.header[columns[0] or 0], table.header[columns[1] or 0]) if table.header else _PLAN
    )
    is_pool_plan = keys == _POOL_PLAN and [columns[0], columns[1], columns[4]] == [0, 1, 2]
    roles = _roles(keys, own_keys, columns)
    return Returned(
        spec,
        file.name,
        lines,
        headers,
        *roles,
        is_pool_plan,
        words.warnings,
        words.column_by_warning,
        table,
        workbook=file if outcomes and table.sheet else None,
        is_sheet_chosen="sheet" in options,
        of_people=of_people,
    )


def _dates(table: Table, column: str | None) -> list[When]:
    return (
        [When()] * len(table)
        if column is None
        else dates_in(table, table.use(table.column(column)), BLANK)
    )


def _future_dates(lines: list[Line]) -> list[str]:
    """Return a warning of results with such a date, which would overrule every other. An open test may be booked."""
    results = [line for line in lines if line.verdict in (Verdict.PASSED, Verdict.FAILED)]
    found = [f"{line.place} ({line.when.text})" for line in results if line.when.is_in_future()]
    return [f"a result is dated in the future: {', '.join(found)}; mend the date"] if found else []


def _ignore_row_numbers(table: Table) -> None:
    """R and pandas write them in a column without a name."""
    countings = [[str(first + row) for row in range(len(table))] for first in (0, 1)]
    for column in table.left_out:
        if not (table.header and table.header[column]) and table.cells(column) in countings:
            table.ignore(column)


def _lines(
    table: Table,
    columns: list[int | None],
    verdicts: list[Verdict],
    dates: list[When],
    retests: list[bool],
    keys: tuple[str, str],
) -> list[Line]:
    cells = [[""] * len(table) if column is None else table.cells(column) for column in columns]
    rows = zip(
        *cells,
        verdicts,
        (place_of(table, row) for row in range(len(table))),
        dates,
        retests,
        strict=True,
    )
    lines = list(map(Line._make, rows))
    for line in lines:
        if (
            table.header
            and sorted(map(Table.key, line.names[:2])) == sorted(keys)
            and len(keys[0]) > 1
        ):
            raise InputError(
                f"{line.place}: this is a second header, unlike the first; give each table its own file"
            )
    return lines


def _parsed(text: str) -> tuple[str, dict[str, str]]:
    spec = single(text)
    if strays := [key for key in spec.options if key not in _OPTIONS]:
        raise InputError(f"{spec.name}: {unknown('option', strays[0], _OPTIONS)}")
    return spec.name, dict(spec.options)


def _refuse_rows_above(table: Table) -> None:
    """Sorting a sheet can move its header down among the rows."""
    for cells in table.above:
        has_outcome = set(map(word_of, cells[1:])) & (PASSED | FAILED | DROPPED)
        if has_outcome or (table.header and len(cells) == len(table.header) > 2 and all(cells)):
            raise InputError(
                f"the row {', '.join(cells)[:60]!r} is above the header; move the header to the top"
            )


def _use_own_wording(table: Table, lines: list[Line]) -> None:
    """A plan's column `in words` is understood as long as it says what the other columns do."""
    for column in table.find([IN_WORDS]):
        pairs = zip(table.cells(column), lines, strict=True)
        if all(
            cell in ("", in_words(line.donor, line.source, line.target)) for cell, line in pairs
        ):
            table.use(column)


def _columns(
    table: Table, own: tuple[str, str] | None, outcomes: bool
) -> tuple[list[int | None], tuple[str, str]]:
    """Those of a `Line` up to its weight, and the keys of the first two."""
    if table.header is None:
        if not (4 if outcomes else 2) <= table.width <= 4:
            raise InputError(
                "expected a header with the columns source and target, or donor and patient, and outcome; "
                "for checks on people, name their column with :person="
            )
        return [
            table.use(0),
            table.use(1),
            None,
            None,
            table.use(2) if table.width > 2 else None,
        ], _PLAN
    keys = list(map(Table.key, table.header))
    as_written = [ends for ends in (_PLAN, _POOL_PLAN) if keys[:3] == [*ends, "weight"]]
    spelt = [(donor, patient) for donor in DONOR for patient in PATIENT]
    ends = next(
        ends
        for ends in (*as_written, own, _PLAN, *spelt, _FROM_TO)
        if ends and set(ends) <= set(keys)
    )
    donor = ("donorid", "sourcedonorid", "donor") if ends[0] != "donorid" else ()
    roles = {
        "source": ends[:1],
        "target": ends[1:],
        "donor": donor,
        "target's donor": ["targetdonorid"],
        "weight": ["weight"],
    }
    columns = [
        table.take(role, *([name] for name in names), remedy="keep one")
        for role, names in roles.items()
    ]
    if None in columns[:2]:
        raise InputError("the two columns that say who was tested cannot be ignored")
    return columns, ends


def _person_columns(table: Table, name: str, outcomes: bool) -> list[int | None]:
    """Like `_columns`. The person is a line's target, as that always names a vertex."""
    if not outcomes:
        raise InputError(
            "this lists people to check, and no tests; give the table of tests, or hand this to --after"
        )
    for column in table.find(PERSON_COLUMNS[1:2]):
        if all(not cell or looks_numeric(cell) for cell in table.cells(column)):
            table.ignore(column)
    return [None, table.use(table.column(name)), None, None, None]


def _roles(
    keys: tuple[str, str], own: tuple[str, str] | None, columns: list[int | None]
) -> tuple[SourceIs, RowsAre]:
    if columns[2] is not None:
        return "vertex", "directions" if columns[3] is None else "exchanges"
    if keys == _PLAN:
        return ("either", "either") if keys == own else ("vertex", "exchanges")
    if keys == _FROM_TO and keys != own:
        return "either", "either"
    return "vertex" if keys[
        0
    ] == "donorpair" else "either" if keys == _POOL_PLAN else "donor", "directions"


def is_blank(cell: str) -> bool:
    return word_of(cell) in BLANK

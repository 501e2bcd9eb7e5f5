"""A table of tests as it comes back: which columns name whom, and each row's texts."""

import logging
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from smbench.base.errors import InputError, unknown
from smbench.files.input_file import InputFile
from smbench.files.layout import HeaderTest
from smbench.files.reading import read_table
from smbench.files.results import BLANK, DONOR, DROPPED, ENDS, FAILED, PASSED, PATIENT, names_ends
from smbench.files.table import Table, word_of
from smbench.files.workbook import is_workbook, sheet_rows
from smbench.programme.results.outcome_words import OutcomeReader, Verdict
from smbench.registry.specs import single

log = logging.getLogger("smbench")

_OPTIONS = ("keep", "drop", "sheet", "encoding", "delimiter")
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
    place: str

    @property
    def names(self) -> tuple[str, ...]:
        return self[:4]


@dataclass(frozen=True)
class Returned:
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


def read_returned(spec: str, own: tuple[str, str] | None, *, outcomes: bool, encoding: str | None) -> Returned:
    """``own`` are the headers of the pool's file. Without ``outcomes``, every row counts as untested."""
    path, options = (spec, {}) if os.path.exists(spec) or ":" not in spec else _parsed(spec)  # noqa: PTH110
    file = InputFile(path, encoding=options.get("encoding", encoding))
    own_keys = own and (Table.key(own[0]), Table.key(own[1]))

    def is_header(cells: list[str]) -> bool:
        return names_ends(cells) or bool(own_keys and all(own_keys) and set(own_keys) <= set(map(Table.key, cells)))

    try:
        layout = {"sheet": options.get("sheet"), "delimiter": options.get("delimiter")}
        # A spreadsheet drops the quotes from a label like #1, so no row is a comment for its first sign alone.
        table = read_table(file, is_header, comments=False, **layout)  # type: ignore[arg-type]
        _refuse_rows_above(table)
        columns, keys = _columns(table, own_keys, outcomes)
        words = OutcomeReader(table, [c for c in columns if c is not None], options.get("keep"), options.get("drop"))
        verdicts = words.verdicts() if outcomes else words.as_untested()
        cells = [[""] * len(table) if column is None else table.cells(column) for column in columns]
        rows = zip(*cells, verdicts, map(table.place, range(len(table))), strict=True)
        lines = list(map(Line._make, rows))
        for line in lines:
            if table.header and sorted(map(Table.key, line.names[:2])) == sorted(keys) and len(keys[0]) > 1:
                raise InputError(
                    f"{line.place}: this is a second header, unlike the first; give each table its own file"
                )
        if outcomes and "sheet" not in options:
            words.warnings += _other_sheets(file, is_header)
    except InputError as error:
        raise error.within(file.name) from None
    for note in file.notes:
        log.info("%s: %s", file.name, note)
    headers = (table.header[columns[0] or 0], table.header[columns[1] or 0]) if table.header else _PLAN
    is_pool_plan = keys == _POOL_PLAN and [columns[0], columns[1], columns[4]] == [0, 1, 2]
    return Returned(file.name, lines, headers, *_roles(keys, own_keys, columns), is_pool_plan, words.warnings)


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
            raise InputError(f"the row {', '.join(cells)[:60]!r} is above the header; move the header to the top")


def _other_sheets(file: InputFile, is_header: HeaderTest) -> list[str]:
    sheets = sheet_rows(file, None, hidden=True) if is_workbook(file) else {}
    shown = sheet_rows(file, None) if len(sheets) > 1 else {}
    read = next((title for title, rows in shown.items() if any(is_header(cells) for _, cells in rows[:200])), None)
    return [
        f"the sheet {title!r} speaks of failures or dropouts, and was not read; move them to {read!r}"
        for title, rows in sheets.items()
        if read not in (None, title)
        and (
            re.search("drop|withdr", title.casefold())
            or any({*map(word_of, cells)} & (FAILED | DROPPED) for _, cells in rows)
        )
    ]


def _columns(table: Table, own: tuple[str, str] | None, outcomes: bool) -> tuple[list[int | None], tuple[str, str]]:
    """Those of a `Line` up to its weight, and the keys of the first two."""
    if table.header is None:
        if not (4 if outcomes else 2) <= table.width <= 4:
            raise InputError("expected a header with the columns source and target, or donor and patient, and outcome")
        return [0, 1, None, None, 2 if table.width > 2 else None], _PLAN
    keys = list(map(Table.key, table.header))
    as_written = [ends for ends in (_PLAN, _POOL_PLAN) if keys[:3] == [*ends, "weight"]]
    spelt = [(donor, patient) for donor in DONOR for patient in PATIENT]
    ends = next(ends for ends in (*as_written, own, _PLAN, *spelt, _FROM_TO) if ends and set(ends) <= set(keys))

    def first_of(names: Sequence[str]) -> int | None:
        name = next((name for name in names if name in keys), None)
        if name and keys.count(name) > 1:
            raise InputError(
                f"{keys.count(name)} columns are named {table.header and table.header[keys.index(name)]!r}"
            )
        return keys.index(name) if name else None

    donor = [name for name in ("donorid", "sourcedonorid", "donor") if name not in ends and ends[0] != "donorid"]
    return list(map(first_of, (ends[:1], ends[1:], donor, ["targetdonorid"], ["weight"]))), ends


def _roles(keys: tuple[str, str], own: tuple[str, str] | None, columns: list[int | None]) -> tuple[SourceIs, RowsAre]:
    if columns[2] is not None:
        return "vertex", "directions" if columns[3] is None else "exchanges"
    if keys == _PLAN:
        return ("either", "either") if keys == own else ("vertex", "exchanges")
    if keys == _FROM_TO and keys != own:
        return "either", "either"
    return "vertex" if keys[0] == "donorpair" else "either" if keys == _POOL_PLAN else "donor", "directions"


def is_blank(cell: str) -> bool:
    return word_of(cell) in BLANK

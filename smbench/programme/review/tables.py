"""The tables behind a matching, each with the rows that belong to each proposed transplant.

A transplant's *own* rows are its results, its arc, and the rows of its people in the tables of pairs and of people.
Any other row *bears* on it if it names one of its people.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from smbench.files.table import Place, name_to_ignore
from smbench.files.writing import unguard
from smbench.model.columns import column_key
from smbench.model.graph import Graph, tables_of, unread_columns_of
from smbench.model.marks import Mark
from smbench.model.offers import Offer, Offers
from smbench.model.source_tables import SourceTable, UnusedColumn
from smbench.programme.results.dates import without_midnight
from smbench.programme.results.outcome_words import Verdict
from smbench.programme.results.people import plain
from smbench.programme.results.readings import Findings
from smbench.programme.review.column_shape import ColumnShape

_STATES = {Verdict.PASSED: "passed", Verdict.FAILED: "failed", Verdict.UNTESTED: "open"}


class Names(NamedTuple):
    """The people of one transplant, as `plain` spells them."""

    giver: str
    patient: str
    donor: str

    @staticmethod
    def of(offer: Offer, offers: Offers) -> "Names":
        giver, patient = (str(offers.people[person]).strip() for person in offer[:2])
        return Names(plain(giver), plain(patient), plain(offer.donor))


class Column(NamedTuple):
    """An unused column, with its cells."""

    unused: UnusedColumn
    cells: list[str]
    shape: ColumnShape


@dataclass
class ReviewedTable:
    source: SourceTable
    results_spec: str | None
    """The SPEC that named it, or ``None`` for a table of the pool."""
    columns: list[Column]
    people_by_row: Sequence[Collection[str]]
    """Whom each row names in the columns that were used."""
    own_rows: dict[Offer, dict[int, str]] = field(default_factory=dict)
    """For each transplant, its own rows, each with a word for what it is about."""

    @property
    def title(self) -> str:
        """Name the table in a message. The tables of a pool may be sheets of one workbook."""
        is_sheet_of_pool = self.results_spec is None and self.source.sheet is not None
        return (
            f"{self.source.file}, sheet {self.source.sheet!r}"
            if is_sheet_of_pool
            else self.source.file
        )

    @cached_property
    def all_own_rows(self) -> set[int]:
        return {row for rows in self.own_rows.values() for row in rows}

    @cached_property
    def hidden_columns(self) -> set[str]:
        return {mark.text for mark in self.source.marks if mark.kind == "hidden column"}

    @cached_property
    def marks_by_row(self) -> dict[int, list[Mark]]:
        """Without those of hidden columns, which say nothing of a single row."""
        by_row: dict[int, list[Mark]] = {}
        for mark in self.source.marks:
            if mark.kind != "hidden column":
                by_row.setdefault(mark.row, []).append(mark)
        return by_row

    def place(self, row: int) -> str:
        """Name a row within its file."""
        if self.source.lines is None:
            return f"for {self.source.labels[row]}"
        return str(Place(self.source.file, self.source.sheet, int(self.source.lines[row])))

    def remarks(self, row: int) -> list[Column]:
        """Return the columns in which a row has a filled cell that stands out."""
        return [
            column
            for column in self.columns
            if column.cells[row] and column.shape.stands_out(column.cells[row])
        ]

    def notable_rows_by_name(self, names: Collection[str]) -> dict[str, list[int]]:
        """For each of these people, return the rows that name them and have a remark or a mark."""
        remarks_by_row: dict[int, list[str]] = {row: [] for row in self.marks_by_row}
        for column in self.columns:
            odd_cells = set(filter(column.shape.stands_out, set(column.cells) - {""}))
            for row, cell in enumerate(column.cells):
                if cell in odd_cells:
                    remarks_by_row.setdefault(row, []).append(cell)

        rows_by_name: dict[str, list[int]] = {}
        for row, remarks in sorted(remarks_by_row.items()):
            mentioned = names_in(remark for remark in remarks if not remark.isdecimal())
            for name in mentioned.union(self.people_by_row[row]):
                if name in names:
                    rows_by_name.setdefault(name, []).append(row)
        return rows_by_name


def _cells(column: UnusedColumn) -> list[str]:
    return [without_midnight(unguard(cell)) for cell in column.cells()]


def names_in(texts: Iterable[str]) -> set[str]:
    """Return all that could be an id in some texts: each whole, and each of their words that is not just a number."""
    found = set()
    for text in map(plain, texts):
        words = re.findall(r"\w+(?:[-.]\w+)*", text)
        found |= {text, *(word for word in words if not word.isdecimal())}
    return found - {""}


def tables_of_results(
    readings: Sequence[Findings], transplants: Collection[Offer], offers: Offers
) -> list[ReviewedTable]:
    """Columns of one name are judged together, so that a file which is all ``void`` stands out beside the others."""
    sources = [reading.table.cells.as_source() for reading in readings]
    cells_of = {unused: _cells(unused) for source in sources for unused in source.columns}
    cells_by_key: dict[str, list[str]] = {}
    edges_by_key: dict[str, set[int | None]] = {}
    for reading, source in zip(readings, sources, strict=True):
        edges = {offers.edge_between(*offer[:2]) for test in reading.tests for offer in test.offers}
        for unused in source.columns:
            cells_by_key.setdefault(column_key(unused.name), []).extend(cells_of[unused])
            edges_by_key.setdefault(column_key(unused.name), set()).update(edges)
    # The results of a single test or exchange cannot show what is usual.
    shapes = {
        key: ColumnShape(cells, too_few_rows=len(edges_by_key[key]) == 1)
        for key, cells in cells_by_key.items()
    }

    tables = []
    for reading, source in zip(readings, sources, strict=True):
        columns = [
            Column(unused, cells_of[unused], shapes[column_key(unused.name)])
            for unused in source.columns
        ]
        people = [names_in(line.names) for line in reading.table.lines]
        tables.append(
            ReviewedTable(
                source, reading.table.spec, columns, people, _own_results(reading, transplants)
            )
        )
    return tables


def _own_results(reading: Findings, transplants: Collection[Offer]) -> dict[Offer, dict[int, str]]:
    row_at = {line.place: row for row, line in enumerate(reading.table.lines)}
    own: dict[Offer, dict[int, str]] = {offer: {} for offer in transplants}
    for test in reading.tests:
        tested = "test" if len(test.offers) == 1 else "exchange"
        for offer in test.offers & own.keys():
            own[offer][row_at[test.row]] = f"{_STATES[test.verdict]} {tested}"

    checks_by_person: dict[int, list[int]] = {}
    for check in reading.sightings:
        checks_by_person.setdefault(check.person, []).append(row_at[check.row])
    for offer, rows in own.items():
        for person in offer[:2]:
            rows.update(dict.fromkeys(checks_by_person.get(person, ()), "check"))
    return own


def tables_of_pool(transplants: Mapping[Offer, Names], offers: Offers) -> list[ReviewedTable]:
    """Return those that the pool was read from."""
    tables = []
    for source in (*tables_of(offers.graph), *_tables_of_unread_columns(offers.graph)):
        columns = []
        for unused in source.columns:
            cells = _cells(unused)
            columns.append(Column(unused, cells, ColumnShape(cells)))
        people = _people_by_row(source)
        own = _own_rows_of_pool(source, people, transplants, are_arcs=offers.from_arcs)
        tables.append(ReviewedTable(source, None, columns, people, own))
    return tables


def _tables_of_unread_columns(graph: Graph) -> Iterator[SourceTable]:
    """A reader may name columns of the vertices that it did not understand, and hand over no table for them."""
    covered = {column.name for table in tables_of(graph) for column in table.columns}
    for name, file in unread_columns_of(graph).items():
        if name not in covered:
            column = UnusedColumn(
                name, name_to_ignore(name), False, partial(list, graph.vertex_data[name])
            )
            yield SourceTable(
                file, None, None, (column,), labels=graph.labels, ends=(np.arange(graph.n),)
            )


def _people_by_row(source: SourceTable) -> list[tuple[str, ...]]:
    """Return for each row its one or two vertices, and then its donor. Whoever is missing is an empty text."""
    if not source.ends:
        return [()] * (0 if source.lines is None else len(source.lines))
    names = [plain(str(label).strip()) for label in source.labels]
    names.append("")  # for the end -1
    vertices = [[names[vertex] for vertex in end.tolist()] for end in source.ends]
    donors = (
        [plain(donor.strip()) for donor in source.donors]
        if source.donors
        else [""] * len(vertices[0])
    )
    return list(zip(*vertices, donors, strict=True))


def _own_rows_of_pool(
    source: SourceTable,
    people: list[tuple[str, ...]],
    transplants: Mapping[Offer, Names],
    *,
    are_arcs: bool,
) -> dict[Offer, dict[int, str]]:
    rows_by_vertices: dict[tuple[str, ...], list[int]] = {}
    for row, names in enumerate(people):
        rows_by_vertices.setdefault(names[:-1], []).append(row)

    def rows_of(*vertices: str, donor: str | None = None) -> list[int]:
        rows = rows_by_vertices.get(vertices, [])
        return [row for row in rows if donor is None or people[row][-1] in ("", donor)]

    of_giver = "donor" if source.donors else "donor's pair"
    own: dict[Offer, dict[int, str]] = {}
    for offer, (giver, patient, donor) in transplants.items():
        kinds_of_rows = [
            ("arc" if are_arcs else "edge", rows_of(giver, patient, donor=donor)),
            ("edge", [] if are_arcs else rows_of(patient, giver)),
            (of_giver, rows_of(giver, donor=donor)),
            ("patient's donor" if source.donors else "patient", rows_of(patient)),
        ]
        own[offer] = {row: kind for kind, rows in kinds_of_rows for row in rows}
    return own

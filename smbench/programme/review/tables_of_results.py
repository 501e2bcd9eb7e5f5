"""Making a `ReviewedTable` of each file of results, for `unused_cells.py`.

A *reading* is what one such file says. A transplant is given as an *offer*, which is one donor's
kidney for one patient. Its *own* rows are all its tests, overruled ones too, and the checks that
its two people are still there. A column's *shape* says what is usual among its cells.
"""

from collections.abc import Collection, Mapping, Sequence

from smbench.model.columns import column_key
from smbench.model.offers import Offer, Offers
from smbench.model.source_tables import SourceTable, UnusedColumn
from smbench.programme.results.readings import Reading
from smbench.programme.results.verdicts import Verdict
from smbench.programme.review.column_shape import ColumnShape
from smbench.programme.review.tables import Column, OwnRows, ReviewedTable, names_in, shown_cells

_WORD_FOR = {Verdict.PASSED: "passed", Verdict.FAILED: "failed", Verdict.UNTESTED: "open"}


def tables_of_results(
    readings: Sequence[Reading], transplants: Collection[Offer], offers: Offers
) -> list[ReviewedTable]:
    """Return a table for each reading, with the own rows of these transplants."""
    sources = [reading.table.cells.as_source() for reading in readings]
    cells_of = {unused: shown_cells(unused) for source in sources for unused in source.columns}
    shapes = _shapes_by_key(readings, sources, cells_of, offers)

    tables = []
    for reading, source in zip(readings, sources, strict=True):
        columns = [
            Column(unused, cells_of[unused], shapes[column_key(unused.name)])
            for unused in source.columns
        ]
        people_by_row = [names_in(line.names) for line in reading.table.lines]
        own_rows = _own_rows(reading, transplants)
        tables.append(ReviewedTable(source, reading.table.spec, columns, people_by_row, own_rows))
    return tables


def _shapes_by_key(
    readings: Sequence[Reading],
    sources: Sequence[SourceTable],
    cells_of: Mapping[UnusedColumn, list[str]],
    offers: Offers,
) -> dict[str, ColumnShape]:
    """Return the shape of the unused columns of each name, by their `column_key`.

    Columns of one name are judged together, so that a file which says ``void`` in every row stands
    out beside the others.
    """
    cells_by_key: dict[str, list[str]] = {}
    edges_by_key: dict[str, set[int | None]] = {}
    for reading, source in zip(readings, sources, strict=True):
        tested = (offer for test in reading.tests for offer in test.offers)
        edges = {offers.edge_between(offer.giver, offer.patient) for offer in tested}
        for unused in source.columns:
            key = column_key(unused.name)
            cells_by_key.setdefault(key, []).extend(cells_of[unused])
            edges_by_key.setdefault(key, set()).update(edges)

    # The results of a single test or exchange cannot show what is usual.
    return {
        key: ColumnShape(cells, too_few_rows=len(edges_by_key[key]) == 1)
        for key, cells in cells_by_key.items()
    }


def _own_rows(reading: Reading, transplants: Collection[Offer]) -> OwnRows:
    row_at = {line.place: row for row, line in enumerate(reading.table.lines)}
    own_rows: OwnRows = {offer: {} for offer in transplants}
    for test in reading.tests:
        noun = "test" if len(test.offers) == 1 else "exchange"
        for offer in test.offers & own_rows.keys():
            own_rows[offer][row_at[test.row]] = f"{_WORD_FOR[test.verdict]} {noun}"

    checks_by_person: dict[int, list[int]] = {}
    for check in reading.person_rows:
        checks_by_person.setdefault(check.person, []).append(row_at[check.row])
    for offer, rows in own_rows.items():
        for person in offer.giver, offer.patient:
            rows.update(dict.fromkeys(checks_by_person.get(person, ()), "check"))
    return own_rows

"""What `smbench match` prints of the final matching, as text or as JSON.

Each proposed transplant is shown with its *evidence*: the row of results that allows it. An
*exchange* is a pair, a cycle or a chain. A *check* says whether a person is still there. An *unused
cell* is a cell of a table that smbench did not read, in a row that concerns a proposed transplant.
It may hold a remark that a person must see before the transplant goes ahead.
"""

from collections.abc import Hashable, Iterable
from itertools import chain
from pathlib import Path
from typing import Any

from rich.console import Group, RenderableType

from smbench.base.errors import plural
from smbench.programme.final_matching import DEFAULT_RULES, Confirmed, Match
from smbench.programme.review.table_doubts import text_with_places
from smbench.programme.review.unused_cells import SourceRow, UnusedCell
from smbench.programme.review_sheet import TITLE
from smbench.reports.widgets import BLANK, table, text

_ROUNDING = 1e-9  # weights that differ by less than this share may be one sum in two orders


def match_record(result: Match) -> dict[str, Any]:
    """Return what ``--json`` prints: the matching's fields, with every label as text."""
    record = {key: value for key, value in vars(result).items() if key not in ("terms", "checked")}
    for key in "pairs", "cycles", "chains":
        record[key] = [_as_texts(labels) for labels in getattr(result, key)]
    record["dropped"] = _as_texts(result.dropped)
    record["unmatched"] = _as_texts(result.unmatched)
    if result.checked:
        record["checked"] = _as_texts(result.checked)
    if result.rules == DEFAULT_RULES:
        del record["rules"], record["criteria"]
    record["transplants"] = [transplant._asdict() for transplant in result.transplants]
    record["unused"] = [list(map(_row_record, rows)) for rows in result.unused]
    return record


def _as_texts(labels: Iterable[Hashable]) -> list[str]:
    return list(map(str, labels))


def _row_record(row: SourceRow) -> dict[str, Any]:
    return row._asdict() | {"cells": [cell._asdict() for cell in row.cells]}


def match_view(result: Match) -> RenderableType:
    """Return the view of a matching: its transplants, the cells that stand out, and the totals."""
    parts: list[RenderableType] = []
    if result.pairs:
        parts += [_transplant_table(result), BLANK]
    parts += _cells_that_stand_out(result)

    matched = plural(len(result.pairs), result.terms.match)
    parts.append(text(f"{matched} matched, of total weight {result.value:,.12g}", "bold"))
    parts.append(text(_outcome_counts(result)))
    if result.rules != DEFAULT_RULES:
        parts += _how_it_was_chosen(result)
    return Group(*parts)


def _how_it_was_chosen(result: Match) -> list[RenderableType]:
    """Return a section with the rules, each criterion's value, and any weight that they gave up."""
    parts: list[RenderableType] = [BLANK, text(f"Chosen by the rules {result.rules}", "bold")]
    if result.criteria:
        rows = [[name, f"{value:,.12g}"] for name, value in result.criteria.items()]
        parts.append(table(["criterion", "value"], rows, left=[0]))
    if result.bound > result.value * (1 + _ROUNDING):
        parts.append(text(f"By weight alone, a matching could weigh up to {result.bound:,.12g}."))
    return parts


def _outcome_counts(result: Match) -> str:
    """Return how the tests and the checks came out, and who dropped out."""
    line = (
        f"Tests: {result.passed:,} passed, {result.failed:,} failed, {result.untested:,} untested."
    )
    if result.checked:
        line += f" Checked and still there: {plural(len(result.checked), 'person', 'people')}."
    dropouts = _as_texts(result.dropped) + [f"donor {name}" for name in result.dropped_donors]
    if dropouts:
        line += f" Dropped out: {', '.join(dropouts)}."
    return line


def _transplant_table(result: Match) -> RenderableType:
    """Return a table with a line for each donor, or for each row of results.

    An exchange's name stands only in its first line, and so does an edge's weight.
    """
    rows = []
    previous_exchange = ""
    for weight, transplants in zip(result.weights, result.transplants_by_pair(), strict=True):
        for index, transplant in enumerate(_worth_a_line(transplants)):
            exchange = "" if transplant.exchange == previous_exchange else transplant.exchange
            people = [transplant.donor_pair, transplant.patient]
            if result.donors:
                people.insert(0, transplant.donor)
            weight_cell = f"{weight:,.12g}" if index == 0 else ""
            rows.append([exchange, *people, weight_cell, transplant.evidence])
            previous_exchange = transplant.exchange

    people_titles = ("donor", "donor of", "patient") if result.donors else result.terms.ends
    titles = ["", *people_titles, "weight", "confirmed by"]
    all_but_weight = [index for index, title in enumerate(titles) if title != "weight"]
    return table(titles, rows, left=all_but_weight)


def _worth_a_line(transplants: list[Confirmed]) -> list[Confirmed]:
    """Return those of one edge's transplants that get a line in the table.

    A two-way edge has one in each direction. The second would only mirror the first, unless it
    names a donor or rests on other evidence.
    """
    first, *others = transplants
    saying_more = [other for other in others if other.donor or other.evidence != first.evidence]
    return [first, *saying_more]


def _cells_that_stand_out(result: Match) -> list[RenderableType]:
    """Return a section on the unused cells that are unlike most of their column, if there are any.

    Each is shown once and whole. That holds even in an ignored column, as a remark may have been
    added since the user declared the column harmless.
    """
    places_by_cell: dict[UnusedCell, set[str]] = {}
    for row in chain.from_iterable(result.unused):
        for cell in row.cells:
            if cell.stands_out:
                places_by_cell.setdefault(cell, set()).add(row.place)
    if not places_by_cell:
        return []

    rarest_first = sorted(places_by_cell.items(), key=lambda item: len(item[1]))
    texts_by_column: dict[str, list[str]] = {}
    for cell, places in rarest_first:
        described = text_with_places(cell.text, sorted(places))
        texts_by_column.setdefault(cell.column, []).append(described)

    heading = text("Unused cells that are unlike most of their column", "bold")
    lines = [text(f"{column}: {', '.join(texts)}") for column, texts in texts_by_column.items()]
    return [heading, *lines, BLANK]


def where_unused_cells_are(result: Match, output: Path | None) -> str | None:
    """Return a line that says where to read a matching's unused cells, if it has any.

    ``output`` is the file in which the matching was saved, if it was.
    """
    if not any(row.cells for row in chain.from_iterable(result.unused)):
        return None
    start = "The rows of these transplants have cells that were not used."
    if output is None:
        return f"{start} Add -o matching.xlsx to get them all on a sheet to check and sign."
    place = f"on the sheet '{TITLE}'" if output.suffix.lower() == ".xlsx" else "in the last column"
    return f"{start} Read them {place}."

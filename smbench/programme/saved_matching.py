"""Saving a matching as a table, and recognizing one that was saved."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from smbench.files.results import tables_in
from smbench.files.writing import write_sheets
from smbench.model.offers import IN_WORDS, in_words
from smbench.programme.final_matching import Match
from smbench.programme.plans import all_headers, header_of
from smbench.programme.review.unused_cells import SourceRow
from smbench.programme.review_sheet import TITLE, add_review_sheet, cells_in_words, is_unsigned

_STATUS = re.compile(r"matched|unmatched|dropped|(cycle|chain) \d+")
_AFTER_STATUS = (IN_WORDS, "evidence", "unused cells")

Row = list[str | float | None]


def write_match(match: Match, path: Path, *, donors: bool) -> None:
    """Write a row for each pair, or transplant in the order of giving, then one for each who is left.

    A workbook has the unused cells on a second sheet, and any other table in its last column.
    """
    header = (*header_of(match.terms, "status", donors=donors), *_AFTER_STATUS)
    status_column = header.index("status")
    is_workbook = path.suffix.lower() == ".xlsx"
    rows = list(_matched_rows(match, refer_to_sheet=is_workbook))
    for status, labels in ("unmatched", match.unmatched), ("dropped", match.dropped):
        rows += [_row_of_one(header, {0: str(label), status_column: status}) for label in labels]
    for name in match.dropped_donors:
        rows.append(_row_of_one(header, {header.index("donor id"): name, status_column: "dropped"}))
    write_sheets(path, header, rows, add_sheets=partial(add_review_sheet, match=match))


def _matched_rows(match: Match, *, refer_to_sheet: bool) -> Iterator[Row]:
    donors_by_pair = match.donors or [()] * len(match.pairs)
    unused_by_transplant = dict(zip(match.transplants, match.unused, strict=True))
    by_pair = zip(
        match.pairs, match.weights, donors_by_pair, match.transplants_by_pair(), strict=True
    )
    for (u, v), weight, donors, transplants in by_pair:
        status = re.sub(
            r"pair \d+", "matched", transplants[0].exchange
        )  # only one of several rows needs a number
        words = "; ".join(in_words(one.donor, one.donor_pair, one.patient) for one in transplants)
        evidence = "; ".join(dict.fromkeys(one.evidence for one in transplants))
        unused = _rows_in_words([row for one in transplants for row in unused_by_transplant[one]])
        if (
            unused and refer_to_sheet
        ):  # where they can be read, and are not cut at the length that a cell may have
            unused = f"see the sheet '{TITLE}'"
        yield [str(u), str(v), weight, *donors, status, words, evidence, unused]


def _rows_in_words(rows: Sequence[SourceRow]) -> str:
    texts = [f"{row.place} ({row.about}): {cells_in_words(row.cells)}" for row in rows if row.cells]
    return " | ".join(dict.fromkeys(texts))


def _row_of_one(header: Sequence[str], cells: dict[int, str]) -> Row:
    return [cells.get(column) for column in range(len(header))]


def is_saved_match(path: Path) -> bool:
    """Whether a file is a matching as it was saved: not signed, and not a plan whose outcome was renamed to status."""
    matching, *other_sheets = [list(rows) for rows in tables_in(path)] or [[]]
    if not matching or len(other_sheets) > 1 or not all(map(is_unsigned, other_sheets)):
        return False
    header, *rows = matching
    # Earlier releases saved fewer columns after the status.
    known = [
        (*start, *_AFTER_STATUS[:count]) for start in all_headers("status") for count in (0, 2, 3)
    ]
    if tuple(header) not in known:
        return False
    column = header.index("status")
    return all(column < len(row) <= len(header) and _STATUS.fullmatch(row[column]) for row in rows)

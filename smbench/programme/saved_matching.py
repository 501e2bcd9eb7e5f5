"""Saving a matching as a table, and recognizing one that was saved.

The table has the columns of a plan, with a status in place of the outcome, and then three more
columns: who gives to whom in words, the evidence, and the unused cells. `smbench.match` writes it.
It may save over an earlier matching without ``--force``, so it must be able to tell one from a file
that holds results or a signature.
"""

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
_COUNTS_AFTER_STATUS = (0, 2, 3)  # earlier releases saved fewer of those columns

Row = list[str | float | None]


def write_match(match: Match, path: Path, *, donors: bool) -> None:
    """Write a row for each matched edge, and then one for each who is unmatched or dropped.

    A pool's transplants are in the order of giving. A workbook has the unused cells on a second
    sheet, and any other file in its last column. ``donors`` says whether the graph names donors,
    who then get columns.
    """
    header = (*header_of(match.terms, "status", donors=donors), *_AFTER_STATUS)
    is_workbook = path.suffix.lower() == ".xlsx"
    rows = list(_matched_rows(match, refer_to_sheet=is_workbook))
    rows += [_row_of_one(header, header[0], str(label), "unmatched") for label in match.unmatched]
    rows += [_row_of_one(header, header[0], str(label), "dropped") for label in match.dropped]
    rows += [_row_of_one(header, "donor id", name, "dropped") for name in match.dropped_donors]
    write_sheets(path, header, rows, add_sheets=partial(add_review_sheet, match=match))


def _matched_rows(match: Match, *, refer_to_sheet: bool) -> Iterator[Row]:
    donors_by_pair = match.donors or [()] * len(match.pairs)
    unused_by_transplant = dict(zip(match.transplants, match.unused, strict=True))
    by_pair = zip(
        match.pairs, match.weights, donors_by_pair, match.transplants_by_pair(), strict=True
    )
    for (u, v), weight, donors, transplants in by_pair:
        # A cycle or chain has several rows, which its number ties together. A pair needs none.
        status = re.sub(r"pair \d+", "matched", transplants[0].exchange)
        words = "; ".join(in_words(one.donor, one.donor_pair, one.patient) for one in transplants)
        evidence = "; ".join(dict.fromkeys(one.evidence for one in transplants))

        source_rows = [row for one in transplants for row in unused_by_transplant[one]]
        unused = _rows_in_words(source_rows)
        # The second sheet is easier to read, and splits a text that is too long for one cell.
        if unused and refer_to_sheet:
            unused = f"see the sheet '{TITLE}'"
        yield [str(u), str(v), weight, *donors, status, words, evidence, unused]


def _rows_in_words(rows: Sequence[SourceRow]) -> str:
    texts = [f"{row.place} ({row.about}): {cells_in_words(row.cells)}" for row in rows if row.cells]
    return " | ".join(dict.fromkeys(texts))


def _row_of_one(header: Sequence[str], column: str, name: str, status: str) -> Row:
    """Return a row with only one person's name, under the header ``column``, and their status."""
    row: Row = [None] * len(header)
    row[header.index(column)] = name
    row[header.index("status")] = status
    return row


def is_saved_match(path: Path) -> bool:
    """Return whether a file is a matching as it was saved, so that saving over it loses nothing.

    A signed one is not, and neither is a plan whose column of outcomes was renamed to status.
    """
    sheets = [list(rows) for rows in tables_in(path)]
    if not sheets or not sheets[0]:
        return False
    (header, *rows), *other_sheets = sheets
    if len(other_sheets) > 1 or not all(map(is_unsigned, other_sheets)):
        return False

    saved_headers = [
        (*start, *_AFTER_STATUS[:count])
        for start in all_headers("status")
        for count in _COUNTS_AFTER_STATUS
    ]
    if tuple(header) not in saved_headers:
        return False
    status = header.index("status")
    # A row ends at its last filled cell, so a longer one has something written beside the table.
    return all(status < len(row) <= len(header) and _STATUS.fullmatch(row[status]) for row in rows)

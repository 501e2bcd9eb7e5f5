"""Saving a matching as a table, and recognizing one that was saved."""

import re
from pathlib import Path

from smbench.files.results import is_only_table, tables_in
from smbench.files.writing import write_table
from smbench.model.offers import IN_WORDS, in_words
from smbench.programme.final_matching import Match
from smbench.programme.plans import all_headers, header_of

_STATUS = re.compile(r"matched|unmatched|dropped|(cycle|chain) \d+")
_EVIDENCE = (IN_WORDS, "evidence")


def write_match(match: Match, path: Path, *, donors: bool) -> None:
    """A row for each pair, or transplant in the order of giving, then one for each who is left."""
    header, rows = header_of(match.terms, "status", donors=donors), list[list[str | float | None]]()
    named = match.donors or [()] * len(match.pairs)
    for (u, v), weight, own, made in zip(match.pairs, match.weights, named, match.transplants_by_pair(), strict=True):
        status = re.sub(r"pair \d+", "matched", made[0].exchange)  # only an exchange of several rows needs a number
        words = "; ".join(in_words(one.donor, one.donor_pair, one.patient) for one in made)
        rows.append([str(u), str(v), weight, *own, status, words, "; ".join(dict.fromkeys(o.evidence for o in made))])
    for status, labels in ("unmatched", match.unmatched), ("dropped", match.dropped):
        rows += [[str(label), *[None] * (len(header) - 2), status, None, None] for label in labels]
    for name in match.dropped_donors:
        rows.append([None, None, None, name, *[None] * (len(header) - 5), "dropped", None, None])
    write_table(path, (*header, *_EVIDENCE), rows)


def is_saved_match(path: Path) -> bool:
    """Not a plan whose outcome column was renamed to status. Earlier releases saved no evidence."""
    headers = all_headers("status")
    if not is_only_table(path, *headers, *((*header, *_EVIDENCE) for header in headers)):
        return False
    header, *rows = next(tables_in(path))
    column = header.index("status")
    return all(len(row) > column and _STATUS.fullmatch(row[column]) for row in rows)

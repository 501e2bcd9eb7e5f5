"""The words and column names of a plan, and of the results that are filled into it.

A *plan* is a table of the tests to make. It may have a second file, of *checks*, in which each row
is about one person. `programme/results/` reads such tables by these words, and `results.py` uses
them to recognize a file that must not be overwritten. The words are written in the form that
`word_of` in `table.py` gives a cell, and the column names in the form that `Table.key` gives.
"""

from collections.abc import Sequence
from pathlib import Path

from smbench.files.table import Table

YES = {"yes", "y", "1", "true"}
NO = {"no", "n", "0", "false"}
PASSED = {"pass", "passed", "compatible"}
FAILED = {"fail", "failed", "incompatible"}
POSITIVE = {"positive", "pos", "+", "+ve"}
NEGATIVE = {"negative", "neg", "-ve"}
DROPPED = {"dropped", "dropped out", "dropout", "withdrawn"}
BLANK = {"", "na", "n/a", "nan", "<na>"}  # as R and pandas write an empty cell

OUTCOME = ("outcome", "result")
ENDS = (("source", "target"), ("from", "to"), ("donor", "patient"))  # of a tested edge or arc
DONOR = ("donorpair", "donor", "donorid")
PATIENT = tuple(
    stem + ending
    for ending in ("", "id", "pair")
    for stem in ("patient", "recipient", "receiver", "recip", "candidate")
)
PERSON_COLUMNS = ("person", "cost", "outcome")  # the header of a table of checks

_PEOPLE_INFIX = ".people"  # the checks of plan.csv are in plan.people.csv


def is_header_of_tests(cells: Sequence[str]) -> bool:
    """Return whether a row is the header of a table of tests, which names two ends."""
    keys = set(map(Table.key, cells))
    if any(keys.issuperset(ends) for ends in ENDS):
        return True
    return not keys.isdisjoint(DONOR) and not keys.isdisjoint(PATIENT)


def is_header_of_checks(cells: Sequence[str]) -> bool:
    """Return whether a row is the header of a table of checks."""
    keys = set(map(Table.key, cells))
    return (
        PERSON_COLUMNS[0] in keys and not keys.isdisjoint(OUTCOME) and not is_header_of_tests(cells)
    )


def people_file(plan: Path) -> Path:
    """Return where the people to check are listed, beside a plan's tests."""
    return plan.with_name(f"{plan.stem}{_PEOPLE_INFIX}{plan.suffix}")


def companion_file(path: Path) -> Path:
    """Return a plan's file of checks for its file of tests, and the other way round."""
    lists_people = path.stem.endswith(_PEOPLE_INFIX) and path.stem != _PEOPLE_INFIX
    if lists_people:
        return path.with_name(path.stem.removesuffix(_PEOPLE_INFIX) + path.suffix)
    return people_file(path)

"""Recognizing test results, which are costly, and of which a filled-in plan may be the only record."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path

from smbench.base.errors import InputError
from smbench.files.input_file import InputFile
from smbench.files.layout import choose_delimiter, split_rows
from smbench.files.sheet_markup import Formula
from smbench.files.table import Table, word_of
from smbench.files.workbook import first_uncomputed, is_workbook, sheet_rows

YES, NO = {"yes", "y", "1", "true"}, {"no", "n", "0", "false"}
PASSED, FAILED = {"pass", "passed", "compatible"}, {"fail", "failed", "incompatible"}
POSITIVE, NEGATIVE = {"positive", "pos", "+", "+ve"}, {"negative", "neg", "-ve"}
DROPPED = {"dropped", "dropped out", "dropout", "withdrawn"}
BLANK = {"", "na", "n/a", "nan", "<na>"}  # as R and pandas write an empty cell
OUTCOME = ("outcome", "result")
ENDS = (("source", "target"), ("from", "to"), ("donor", "patient"))
DONOR = ("donorpair", "donor", "donorid")
PATIENT = tuple(
    stem + ending
    for ending in ("", "id", "pair")
    for stem in ("patient", "recipient", "receiver", "recip", "candidate")
)
PERSON_COLUMNS = ("person", "cost", "outcome")
_BESIDE = ".people"
_PLAINLY_RESULTS = PASSED | FAILED | DROPPED | {"positive", "negative"}

Rows = Iterable[list[str]]


def names_ends(cells: Sequence[str]) -> bool:
    keys = set(map(Table.key, cells))
    return any(keys.issuperset(ends) for ends in ENDS) or bool(
        keys & {*DONOR} and keys & {*PATIENT}
    )


def names_person(cells: Sequence[str]) -> bool:
    """Whether it is the header of a table of checks, in which each row is about one person."""
    keys = set(map(Table.key, cells))
    return PERSON_COLUMNS[0] in keys and not keys.isdisjoint(OUTCOME) and not names_ends(cells)


def people_file(plan: Path) -> Path:
    """Where the people to check are listed, beside a plan's tests."""
    return plan.with_name(f"{plan.stem}{_BESIDE}{plan.suffix}")


def other_half(path: Path) -> Path:
    """Of a plan's two files, the one that this is not."""
    is_people = path.stem.endswith(_BESIDE) and path.stem != _BESIDE
    return (
        path.with_name(path.stem.removesuffix(_BESIDE) + path.suffix)
        if is_people
        else people_file(path)
    )


def tables_in(path: Path) -> Iterator[Rows]:
    """Every sheet, hidden ones too, or the text as one."""
    file = InputFile(path)
    if is_workbook(file):
        yield from (
            (cells for _, cells in rows) for rows in sheet_rows(file, None, hidden=True).values()
        )
    else:
        yield (
            cells
            for _, cells in split_rows(file.text, choose_delimiter(file.text, names_ends, ()), ())
        )


def is_only_table(path: Path, *headers: Sequence[str], blank: int = 0) -> bool:
    """Whether a file is one table under one of these headers, with nothing in its last ``blank`` columns or beyond."""
    tables = tables_in(path)
    rows = iter(next(tables, ()))
    header = tuple(next(rows, ()))
    fits = (
        all(len(cells) <= len(header) - blank for cells in rows)
        if header in map(tuple, headers)
        else False
    )
    return fits and next(tables, None) is None


def formula_without_value(path: Path) -> Formula | None:
    """Nobody can tell what it stands for, so it may be a result."""
    file = InputFile(path)
    sheets = sheet_rows(file, None, hidden=True).values() if is_workbook(file) else ()
    return first_uncomputed(chain.from_iterable(sheets))


def holds_results(path: Path) -> bool:
    try:
        return any(map(_has_results, tables_in(path)))
    except InputError:
        with path.open("rb") as file:
            start = file.read(9999).replace(b"\0", b"").lower()
        return b"outcome" in start and (b"source" in start or b"person" in start)


def _has_results(table: Rows) -> bool:
    rows = iter(table)
    first = list(islice(rows, 200))
    start = next((index for index, cells in enumerate(first) if names_ends(cells)), None)
    if (
        start is None
        and (start := next((i for i, cells in enumerate(first) if names_person(cells)), None))
        is not None
    ):
        own = {
            index
            for index, name in enumerate(first[start])
            if Table.key(name) in PERSON_COLUMNS[:-1]
        }
        body = chain(first[start + 1 :], rows)
        return any(
            word_of(cell) not in BLANK
            for cells in body
            for index, cell in enumerate(cells)
            if index not in own
        )
    if start is None:
        words = [word_of(cells[3]) for cells in first if len(cells) == 4]
        return (
            max(map(len, first), default=0) == 4
            and bool(words)
            and _are_results(set(words[1:] or words))
        )
    keys = [Table.key(name) for name in first[start]]
    own = {
        index
        for index, key in enumerate(keys)
        if key in (*chain(*ENDS), "weight", "pedge", "donorid", "targetdonorid", "inwords", "")
    }
    if len(own) == len(keys) and max(map(len, first)) <= len(keys):
        return False
    filled: dict[int, set[str]] = {}
    for cells in chain(first[start + 1 :], rows):
        for index in set(range(len(cells))) - own:
            if len(words_seen := filled.setdefault(index, set())) < 50:
                words_seen.add(word_of(cells[index]))
    columns = [found - BLANK for found in filled.values()]
    if set(keys) & set(OUTCOME):  # in a plan, results may be in any new column, and in any words
        return any(columns)
    was_plan = keys[:3] in ([*ends, "weight"] for ends in ENDS) and len(keys) <= 5
    return any(found & _PLAINLY_RESULTS or (was_plan and _are_results(found)) for found in columns)


def _are_results(words: set[str]) -> bool:
    return bool(words - BLANK) and words <= YES | NO | PASSED | FAILED | DROPPED | BLANK

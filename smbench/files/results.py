"""Recognizing files that hold the results of tests, so that `outputs.py` never overwrites one.

Tests are costly, and a filled-in plan may be their only record. So these functions look at every
sheet, and count a file as results even where `programme/results/` could not read it.
`result_words.py` has the words that they look for.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path

from smbench.base.errors import InputError
from smbench.files import result_words
from smbench.files.delimiters import choose_delimiter, split_rows
from smbench.files.input_file import InputFile
from smbench.files.layout import ROWS_SAMPLED, HeaderTest
from smbench.files.sheet_markup import Formula
from smbench.files.table import Table, word_of
from smbench.files.workbook import first_uncomputed, is_workbook, sheet_rows

Rows = Iterable[list[str]]

# These are results in any table with two ends. A yes or a 1 could be anything.
_PLAINLY_RESULTS = (
    result_words.PASSED | result_words.FAILED | result_words.DROPPED | {"positive", "negative"}
)
# A column that holds only these is one of results, if the table has the shape of a plan.
_POSSIBLY_RESULTS = (
    result_words.YES
    | result_words.NO
    | result_words.PASSED
    | result_words.FAILED
    | result_words.DROPPED
    | result_words.BLANK
)
# The columns in which nobody fills in results, as `Table.key` gives their names.
_PLAN_COLUMNS = (
    *chain(*result_words.ENDS),
    *("weight", "pedge", "donorid", "targetdonorid", "inwords", ""),
)
_COLUMNS_BEFORE_OUTCOME = result_words.PERSON_COLUMNS[:-1]

_WORDS_KEPT = 50  # the most different words that are remembered of one column
_BYTES_SEARCHED = 9999  # of a file that cannot be read as a table


def tables_in(path: Path) -> Iterator[Rows]:
    """Yield the rows of every sheet, hidden ones too, or those of a text as one table."""
    file = InputFile(path)
    if is_workbook(file):
        for sheet in sheet_rows(file, None, hidden=True).values():
            yield (cells for _, cells in sheet)
    else:
        delimiter = choose_delimiter(file.text, result_words.is_header_of_tests, comments=())
        yield (cells for _, cells in split_rows(file.text, delimiter, comments=()))


def is_only_table(path: Path, *headers: Sequence[str], blank: int = 0) -> bool:
    """Return whether a file holds one table, under one of these headers, and nothing else.

    The last ``blank`` columns under the header must be empty.
    """
    tables = tables_in(path)
    rows = iter(next(tables, ()))
    header = tuple(next(rows, ()))
    if header not in map(tuple, headers):
        return False
    if any(len(cells) > len(header) - blank for cells in rows):
        return False
    return next(tables, None) is None


def formula_without_value(path: Path) -> Formula | None:
    """Return a workbook's first formula that was never computed. It may stand for a result."""
    file = InputFile(path)
    if not is_workbook(file):
        return None
    sheets = sheet_rows(file, None, hidden=True).values()
    return first_uncomputed(chain.from_iterable(sheets))


def holds_results(path: Path) -> bool:
    """Return whether any table in a file looks as if results were filled in."""
    try:
        return any(map(_has_results, tables_in(path)))
    except InputError:
        # The file is damaged or no table. Dropping the zero bytes lets the search read UTF-16.
        with path.open("rb") as file:
            start = file.read(_BYTES_SEARCHED).replace(b"\0", b"").lower()
        return b"outcome" in start and (b"source" in start or b"person" in start)


def _has_results(table: Rows) -> bool:
    rows = iter(table)
    top = list(islice(rows, ROWS_SAMPLED))

    header = _index_of_header(top, result_words.is_header_of_tests)
    if header is not None:
        body = chain(top[header + 1 :], rows)
        return _tests_have_results(top[header], body, widest_row=max(map(len, top)))

    header = _index_of_header(top, result_words.is_header_of_checks)
    if header is not None:
        return _checks_have_results(top[header], chain(top[header + 1 :], rows))

    return _last_of_four_columns_has_results(top)


def _index_of_header(rows: list[list[str]], is_header: HeaderTest) -> int | None:
    return next((index for index, cells in enumerate(rows) if is_header(cells)), None)


def _tests_have_results(header: list[str], body: Rows, widest_row: int) -> bool:
    """Return whether a table with two ends has results. It may be a plan, or only a graph."""
    keys = [Table.key(name) for name in header]
    plan_columns = {column for column, key in enumerate(keys) if key in _PLAN_COLUMNS}
    if len(plan_columns) == len(keys) and widest_row <= len(keys):
        return False

    other_columns = _words_by_column(body, skipped=plan_columns)
    if not set(keys).isdisjoint(result_words.OUTCOME):
        return any(other_columns)  # in a plan, results may be in any new column, and in any words
    if any(words & _PLAINLY_RESULTS for words in other_columns):
        return True

    # It may be a plan whose column of outcomes was renamed.
    starts_like_plan = any(keys[:3] == [*ends, "weight"] for ends in result_words.ENDS)
    is_as_narrow_as_plan = len(keys) <= 5
    return starts_like_plan and is_as_narrow_as_plan and any(map(_could_be_results, other_columns))


def _words_by_column(rows: Rows, skipped: set[int]) -> list[set[str]]:
    """Return the first different words of each column but the skipped ones, without blanks."""
    seen: dict[int, set[str]] = {}
    for cells in rows:
        for column in set(range(len(cells))) - skipped:
            words = seen.setdefault(column, set())
            if len(words) < _WORDS_KEPT:
                words.add(word_of(cells[column]))
    return [words - result_words.BLANK for words in seen.values()]


def _checks_have_results(header: list[str], body: Rows) -> bool:
    """Return whether a table of checks holds anything besides its people and their costs."""
    skipped = {
        column for column, name in enumerate(header) if Table.key(name) in _COLUMNS_BEFORE_OUTCOME
    }
    for cells in body:
        for column, cell in enumerate(cells):
            if column not in skipped and word_of(cell) not in result_words.BLANK:
                return True
    return False


def _last_of_four_columns_has_results(rows: list[list[str]]) -> bool:
    """Return whether a table without a known header is a plan with results.

    Such a plan has four columns: two ends, a weight and an outcome.
    """
    if max(map(len, rows), default=0) != 4:
        return False
    words = [word_of(cells[3]) for cells in rows if len(cells) == 4]
    below_possible_header = words[1:] or words
    return _could_be_results(set(below_possible_header))


def _could_be_results(words: set[str]) -> bool:
    return bool(words - result_words.BLANK) and words <= _POSSIBLY_RESULTS

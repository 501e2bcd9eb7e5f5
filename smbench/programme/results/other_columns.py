"""Comparing a table's outcomes with its other columns, which may hold results too.

A laboratory's table may say "pass" under `outcome` and "positive" under `B cell crossmatch`. Only
the first is read, so the second must not contradict it unnoticed. `outcome_words.py` calls
`compare_with_outcomes` for each column that nothing else has used.

A *verdict* is what a row says: passed, failed, untested or dropped. A cell's *word* is its text in
lower case, and its *meaning* is the verdict that the word would give.
"""

import re

from smbench.base.errors import InputError, plural
from smbench.files.result_words import BLANK, DROPPED, NEGATIVE, OUTCOME, POSITIVE, YES
from smbench.files.table import Table, word_of
from smbench.programme.results.verdicts import PLAIN_WORDS, TEST_HEADER, YES_NO_WORDS, Verdict


def compare_with_outcomes(
    table: Table, column: int, outcome_column: int, verdicts: list[Verdict], *, user_chose: bool
) -> list[str]:
    """Return warnings of the rows in which an unused column says otherwise than the outcomes.

    This has two side effects. If the column's header has "outcome" or "result" in it, it can still
    say who dropped out, which changes ``verdicts``. A column that only repeats the outcomes is
    marked as ignored.

    Args:
        table: The table of results.
        column: The unused column.
        outcome_column: The column that the verdicts were read from.
        verdicts: One for each row.
        user_chose: Whether the user named the column of outcomes, with ``:keep=`` or ``:drop=``.

    Raises:
        InputError: If the columns disagree, and it is not clear which of them counts.
    """
    header = re.sub(r"[\W_]", "", table.title(column).casefold())
    is_named_outcome = bool(re.search("|".join(OUTCOME), header))
    holds_tests = is_named_outcome or bool(TEST_HEADER.search(header))
    words = list(map(word_of, table.cells(column)))
    meanings = [_meaning_under(header, word) for word in words]

    unread_rows = []  # with a result in this column only
    contradicted_rows = []
    for row, (word, meaning, verdict) in enumerate(zip(words, meanings, verdicts, strict=True)):
        if meaning is None or meaning is verdict:
            continue
        is_open = verdict is Verdict.UNTESTED
        if is_open and is_named_outcome and meaning is Verdict.DROPPED:
            verdicts[row] = meaning
        elif is_open and (holds_tests or word in PLAIN_WORDS):
            unread_rows.append(row)
        elif is_named_outcome:
            raise _disagreement(table, row, outcome_column, column, "mend one")
        elif meaning is Verdict.DROPPED or verdict is Verdict.PASSED:
            # The other column reports a dropout, or speaks against a pass.
            if not user_chose:
                name = table.option(outcome_column)
                remedy = f"mend one, or add :keep={name} if only that counts"
                raise _disagreement(table, row, outcome_column, column, remedy)
            contradicted_rows.append(row)

    if _only_repeats(words, meanings, verdicts):
        table.ignore(column)
    return _warnings(table, column, outcome_column, unread_rows, contradicted_rows)


def _warnings(
    table: Table,
    column: int,
    outcome_column: int,
    unread_rows: list[int],
    contradicted_rows: list[int],
) -> list[str]:
    """Return a warning for each of the two kinds of row that has any."""
    title = table.title(column)
    outcome_title = table.title(outcome_column)
    warnings = []
    if unread_rows:
        warnings.append(
            f"{outcome_title} holds no outcome in {plural(len(unread_rows), 'row')} where {title} "
            f"seems to, first at {table.place(unread_rows[0])}; move them, or they count as "
            "untested"
        )
    if contradicted_rows:
        first = contradicted_rows[0]
        cell = table.cells(column)[first]
        warnings.append(
            f"went by {outcome_title} in {plural(len(contradicted_rows), 'row')} where {title} "
            f"may say otherwise, first at {table.place(first)}: {cell[:60]!r}"
        )
    return warnings


def _disagreement(table: Table, row: int, first: int, second: int, remedy: str) -> InputError:
    """Return the error for a row in which the columns ``first`` and ``second`` disagree."""
    return InputError(
        f"{table.place(row)}: the outcomes under {table.title(first)} and {table.title(second)} "
        f"disagree; {remedy}"
    )


def _only_repeats(
    words: list[str], meanings: list[Verdict | None], verdicts: list[Verdict]
) -> bool:
    """Return whether each cell agrees with its row's verdict, or is blank where that is no pass."""
    return all(
        meaning is verdict or (word in BLANK and verdict is not Verdict.PASSED)
        for word, meaning, verdict in zip(words, meanings, verdicts, strict=True)
    )


def _meaning_under(header: str, word: str) -> Verdict | None:
    """Return what a word says in a column that nobody explained, or None if that is not plain.

    ``header`` has no capitals, spaces or punctuation.
    """
    if word in DROPPED or (word in YES and re.search("drop(ped|out)|withdr", header)):
        return Verdict.DROPPED
    if word in PLAIN_WORDS:
        return PLAIN_WORDS[word]
    if word in YES_NO_WORDS:
        return _meaning_of_yes_or_no(header, word)

    if not TEST_HEADER.search(header):
        return None
    parts = set(word.split())  # a cell may say "weak positive"
    if parts & POSITIVE:
        return Verdict.FAILED
    if parts & NEGATIVE:
        return Verdict.PASSED
    return None


def _meaning_of_yes_or_no(header: str, word: str) -> Verdict | None:
    """Return what a yes or a no says under a header, or None if the header does not tell."""
    asks_for_failure = re.search("positive|(in|not)compat|fail|reject", header)
    if asks_for_failure:
        if word in YES:
            return Verdict.FAILED
        # "Not rejected" is no pass, but "crossmatch not positive" is.
        return Verdict.PASSED if TEST_HEADER.search(header) else None

    asks_for_pass = re.search(r"compat|pass|^(outcome|result)\d*$", header)
    if asks_for_pass or (TEST_HEADER.search(header) and "negative" in header):
        return YES_NO_WORDS[word]
    return None

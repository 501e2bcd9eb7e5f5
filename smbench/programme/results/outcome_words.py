"""Reading the verdict of each row from a table's column of outcomes.

A *verdict* is what a row says: passed, failed, untested or dropped. The column is found in one of
two ways. By default it is the one named `outcome` or `result`, and may hold only the words in
`verdicts.py`. Or the user names it with the options ``:keep=`` and ``:drop=``, which also say which
words pass and which fail.

A positive crossmatch is a failure, so "yes" and "positive" can mean either. No word is ever guessed
to be a pass: what is unclear is refused, or at most taken for a failure with a warning.
`results_table.py` is the caller.
"""

import re
from dataclasses import dataclass, field

from smbench.base.errors import InputError, plural
from smbench.files.result_words import (
    BLANK,
    DROPPED,
    FAILED,
    NEGATIVE,
    NO,
    OUTCOME,
    PASSED,
    POSITIVE,
    YES,
)
from smbench.files.table import Table, name_to_ignore, word_of
from smbench.programme.results.other_columns import compare_with_outcomes
from smbench.programme.results.verdicts import (
    NO_RESULT_WORDS,
    PLAIN_WORDS,
    TEST_HEADER,
    YES_NO_WORDS,
    Verdict,
)

NOTHING_MATCHED = ", so nothing is matched"
"""Ends the warning of a table without outcomes. `outcomes.py` cuts it off if there are checks."""

_COLUMN_WITHOUT_HEADER = 3  # in a table with no header, the outcome follows two ends and a weight
_SHOWN_WORDS = 5  # in the warning of words that were taken for failures

# Pairs of (failing words, passing words). If the user explains one word as a pair does, all the
# pair's words count. So if "negative" is said to pass, "positive" fails.
_OPPOSITES = (YES, NO), (NO, YES), (POSITIVE, NEGATIVE), (FAILED, PASSED)
# Where several columns hold outcomes, a row gets the first of these that any of them says.
_PRECEDENCE = Verdict.DROPPED, Verdict.FAILED, Verdict.UNTESTED, Verdict.PASSED

# A legend in a header by which a yes is a pass, such as "yes/no" or "1=pass,0=fail". Spaces have
# been removed.
_USUAL_LEGEND = (
    r"(y|yes|1|true|pass(ed)?|compatible|ok)"
    r"(\?|(/|or|=pass)\W*(n|no|0|false|fail(ed)?|incompatible)?(=fail)?)?"
)
# A header under which a yes is a pass: the bare name, or the name with such a legend.
_USUAL_HEADER = re.compile(rf"\W*(outcome|result)\W*(({_USUAL_LEGEND}|0/1|round\d+)\W*)?")
# A title above the table by which a yes may be a failure, such as "1 = reactive".
_REVERSING_TITLE = re.compile(
    r"positiv|negativ|\b(y|yes|1|true)\s*(=|:|means|is|for)\s*(fail|incompat|pos\b|react)"
)


@dataclass
class OutcomeReader:
    """Reads the verdicts of one table, and collects the warnings about them."""

    table: Table
    keep: str | None
    """The option ``:keep=``, which says what passes: ``COLUMN=VALUE``, or a column of yeses."""
    drop: str | None
    """The option ``:drop=``, which likewise says what fails."""
    warnings: list[str] = field(default_factory=list)
    column_by_warning: dict[str, str] = field(default_factory=dict)
    """For each warning that ignoring a column would end, that column's name for ``:ignore=``."""

    def verdicts(self) -> list[Verdict]:
        """Return the verdict of each row of a table of results."""
        if self.keep or self.drop:
            column, verdicts = self._by_options()
        else:
            column, verdicts = self._by_standard_words()
        if not self.table.header:
            return verdicts

        self._compare_other_columns(column, verdicts)
        if not self.warnings and set(verdicts) <= {Verdict.UNTESTED}:
            title = self.table.title(column)
            self.warnings.append(f"the column {title} holds no outcome{NOTHING_MATCHED}")
        return verdicts

    def as_untested(self) -> list[Verdict]:
        """Return the verdicts of a mere list of tests: all are untested, but for the dropouts."""
        table = self.table
        if table.header:
            # A column named outcome, which is the first of these names, or else one named result.
            columns = table.find(OUTCOME[:1]) or table.find(OUTCOME)
        else:
            columns = list(range(_COLUMN_WITHOUT_HEADER, table.width))
        words = self._words(columns[0]) if columns else [""] * len(table)

        if count := sum(word not in BLANK for word in words):
            self.warnings.append(
                f"ignored {plural(count, 'outcome')}: this scores the plan as if no test were "
                "done yet; `smbench match` uses them"
            )
        return [Verdict.DROPPED if word in DROPPED else Verdict.UNTESTED for word in words]

    def _words(self, column: int) -> list[str]:
        return list(map(word_of, self.table.cells(column)))

    def _compare_other_columns(self, outcome_column: int, verdicts: list[Verdict]) -> None:
        table = self.table
        user_chose = bool(self.keep or self.drop)
        for column in table.left_out:
            warnings = compare_with_outcomes(
                table, column, outcome_column, verdicts, user_chose=user_chose
            )
            self.warnings += warnings
            if name := name_to_ignore(table.header[column] if table.header else ""):
                self.column_by_warning |= dict.fromkeys(warnings, name)

    # Without options: the column named outcome, and the standard words.

    def _by_standard_words(self) -> tuple[int, list[Verdict]]:
        """Return the column of outcomes, and the verdict of each row."""
        table = self.table
        column = self._outcome_column()
        words = self._words(column)
        meanings = NO_RESULT_WORDS | PLAIN_WORDS | YES_NO_WORDS
        reversing_text = self._text_that_may_reverse_yes(column)

        for row, word in enumerate(words):
            if word not in meanings:
                raise InputError(
                    f"{table.place(row)}: the outcome {word[:40]!r} is none of pass/fail, yes/no, "
                    f"1/0, or empty for untested; {self._advice_on_options(column)}"
                )
            if reversing_text and word in YES_NO_WORDS:
                name = table.option(column)
                cell = table.cells(column)[row]
                raise InputError(
                    f"{table.place(row)}: under {reversing_text[:80]!r}, {cell!r} could be a pass "
                    f"or a failure, as a positive crossmatch fails; add :drop={name} after the "
                    f"file's name if a yes is a failure, or :keep={name} if it is a pass"
                )
        return column, [meanings[word] for word in words]

    def _outcome_column(self) -> int:
        """Return the column named outcome, or else result. If there is none, raise with advice."""
        table = self.table
        if table.header is None:
            return table.use(_COLUMN_WITHOUT_HEADER)
        named = table.take("outcome", OUTCOME[:1], OUTCOME, remedy="keep one, named outcome")
        if named is not None:
            return named

        for column in table.left_out:
            if _looks_like_outcomes(table.header[column], set(self._words(column)) - BLANK):
                advice = self._advice_on_options(column)
                raise InputError(
                    "there is no column named outcome; "
                    f"if {table.title(column)} holds the outcomes, {advice}"
                )
        raise InputError(
            "there is no column named outcome; name one so, or add :keep=COLUMN=VALUE for a pass"
        )

    def _advice_on_options(self, column: int) -> str:
        """Return how to explain a column's words, with its own words as the example if they fit."""
        name = self.table.option(column)
        words = set(self._words(column))
        passing = min(words & (NEGATIVE | PASSED), default="WORD")
        failing = min(words & (POSITIVE | FAILED), default="WORD")
        options = f":keep={name}={passing}:drop={name}={failing}"
        return f"say what passes and what fails after the file's name, as in {options}"

    def _text_that_may_reverse_yes(self, column: int) -> str | None:
        """Return the header or title, if there is one, under which a yes may not be a pass."""
        header = self.table.header[column] if self.table.header else "outcome"
        if not _USUAL_HEADER.fullmatch(re.sub(r"[\s_]", "", header.casefold())):
            return header
        for title_row in self.table.above:
            for cell in title_row:
                if _REVERSING_TITLE.search(cell.casefold()):
                    return cell
        return None

    # With :keep= or :drop=, which name the columns and explain their words.

    def _by_options(self) -> tuple[int, list[Verdict]]:
        """Return the first column that the options name, and the verdict of each row.

        With two columns, such as those of T and B cells, a row passes only if it does in both.
        """
        stated_by_column: dict[int, dict[str, Verdict]] = {}
        for option, verdict in (self.keep, Verdict.PASSED), (self.drop, Verdict.FAILED):
            if option is None:
                continue
            column, meanings = self._stated_by(option, verdict)
            stated = stated_by_column.setdefault(self.table.use(column), {})
            for word, meaning in meanings.items():
                if stated.setdefault(word, meaning) != meaning:
                    raise InputError(f"by :keep= and :drop=, {word!r} would both pass and fail")

        verdicts_by_column = [
            self._verdicts_in(column, stated) for column, stated in stated_by_column.items()
        ]
        verdicts = [
            min(row, key=_PRECEDENCE.index) for row in zip(*verdicts_by_column, strict=True)
        ]
        first_column = next(iter(stated_by_column))
        return first_column, verdicts

    def _stated_by(self, option: str, verdict: Verdict) -> tuple[int, dict[str, Verdict]]:
        """Return the column that one option names, and the words that it explains.

        ``verdict`` is what the option's value stands for: a pass for keep, a failure for drop.
        """
        column, has_value = self.table.choice(option)  # for each row, whether it has the value
        if has_value is None:  # the option names only a column
            opposite = Verdict.FAILED if verdict is Verdict.PASSED else Verdict.PASSED
            meanings = dict.fromkeys(YES | POSITIVE, verdict)
            meanings |= dict.fromkeys(NO | NEGATIVE, opposite)
            if verdict is Verdict.PASSED:
                meanings |= PLAIN_WORDS
            return column, meanings

        rows = zip(self._words(column), has_value, strict=True)
        if words_found := {word for word, matches in rows if matches}:
            return column, dict.fromkeys(words_found, verdict)
        # No row has the value, but it still tells what its opposite means.
        values = option.rpartition("=")[2].split("|")
        return column, dict.fromkeys(map(word_of, values), verdict)

    def _verdicts_in(self, column: int, stated: dict[str, Verdict]) -> list[Verdict]:
        """Return the verdict of each row in one column, of which the user ``stated`` some words."""
        words = self._words(column)
        meanings = _with_opposites(stated)
        if unknown_rows := [row for row, word in enumerate(words) if word not in meanings]:
            self._warn_or_refuse_unknown(column, words, unknown_rows, stated)
        return [meanings.get(word, Verdict.FAILED) for word in words]

    def _warn_or_refuse_unknown(
        self, column: int, words: list[str], unknown_rows: list[int], stated: dict[str, Verdict]
    ) -> None:
        """Refuse words that nothing explains, or warn that they are taken for failures.

        They are failures only if the user named just the passes, some row has one of those, and no
        unknown word is a spreadsheet's error value.
        """
        table = self.table
        name = table.option(column)
        title = table.title(column)
        states_only_passes = set(stated.values()) == {Verdict.PASSED}
        rest_has_failed = states_only_passes and any(word in stated for word in words)
        if not rest_has_failed or any(Table.is_error(words[row].upper()) for row in unknown_rows):
            first = unknown_rows[0]
            raise InputError(
                f"{table.place(first)}: nothing says what {words[first][:40]!r} under {title} "
                f"means; add it to :keep={name}= or :drop={name}=, with | between the words, or "
                "empty the cell if it is untested"
            )

        unknown_words = sorted({words[row][:40] for row in unknown_rows})
        listed = ", ".join(map(repr, unknown_words[:_SHOWN_WORDS]))
        self.warnings.append(
            f"took {listed} under {title} for a failure; name the failures with "
            f":drop={name}=WORD, with | between the words"
        )


def _looks_like_outcomes(header: str, words: set[str]) -> bool:
    """Return whether to suggest a column as that of the outcomes. ``words`` are not blank."""
    if not header or not words:
        return False
    outcome_words = {*PLAIN_WORDS, *YES_NO_WORDS, *DROPPED, *POSITIVE, *NEGATIVE}
    # A 0 or 1 among other values is no sign, so one such word is enough only if it has letters.
    has_outcome_word = any(map(str.isalpha, words & outcome_words))
    names_a_test = bool(TEST_HEADER.search(Table.key(header)))
    return has_outcome_word or names_a_test or words <= outcome_words


def _with_opposites(stated: dict[str, Verdict]) -> dict[str, Verdict]:
    """Return the meaning of each word in a column of which the user ``stated`` some.

    Beyond the user's words, only their synonyms and plain opposites can pass: any other word could
    stand for a test that is not done.
    """
    meanings = NO_RESULT_WORDS | dict.fromkeys(FAILED, Verdict.FAILED)
    for failing, passing in _OPPOSITES:
        pairing = dict.fromkeys(failing, Verdict.FAILED) | dict.fromkeys(passing, Verdict.PASSED)
        if pairing.items() & stated.items():
            meanings |= pairing
    return meanings | stated


def confirmed_retests(table: Table, option: str | None) -> list[bool]:
    """Return for each row whether ``:retest=`` confirms it as a real retest.

    ``option`` is ``COLUMN=VALUE``, a column of yeses, or None if the user did not give it.
    """
    if option is None:
        return [False] * len(table)
    column, has_value = table.choice(option)
    table.use(column)
    if has_value is not None:
        return list(map(bool, has_value))

    words = list(map(word_of, table.cells(column)))
    allowed = YES | NO | BLANK
    for row, word in enumerate(words):
        if word not in allowed:
            raise InputError(
                f"{table.place(row)}: {word[:40]!r} under {table.title(column)} is neither yes nor "
                "no; name the word that confirms a retest, as in "
                f":retest={table.option(column)}=WORD"
            )
    return [word in YES for word in words]

"""What each row of a table of results says. A positive crossmatch is a failure, and no doubt ends in a pass."""

import re
from dataclasses import dataclass, field
from enum import Enum

from smbench.base.errors import InputError, plural
from smbench.files.results import (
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


class Verdict(Enum):
    PASSED = "pass"
    FAILED = "fail"
    UNTESTED = "untested"
    DROPPED = "dropped"


_WAITING = BLANK | {
    "pending",
    "untested",
    "not tested",
    "not done",
    "awaited",
    "awaiting",
    "in progress",
}
_NO_TEST = dict.fromkeys(_WAITING, Verdict.UNTESTED) | dict.fromkeys(DROPPED, Verdict.DROPPED)
_PLAIN = dict.fromkeys(PASSED, Verdict.PASSED) | dict.fromkeys(FAILED, Verdict.FAILED)
_ANSWERS = dict.fromkeys(YES, Verdict.PASSED) | dict.fromkeys(NO, Verdict.FAILED)
_OPPOSITES = (YES, NO), (NO, YES), (POSITIVE, NEGATIVE), (FAILED, PASSED)

# A header under which a yes is a pass: the bare name, or with a legend that does not turn it round.
_LEGENDS = r"(y|yes|1|true|pass(ed)?|compatible|ok)(\?|(/|or|=pass)\W*(n|no|0|false|fail(ed)?|incompatible)?(=fail)?)?"
_YES_IS_PASS = re.compile(rf"\W*(outcome|result)\W*(({_LEGENDS}|0/1|round\d+)\W*)?")
_TURNING = re.compile(
    r"positiv|negativ|\b(y|yes|1|true)\s*(=|:|means|is|for)\s*(fail|incompat|pos\b|react)"
)
_OF_A_TEST = re.compile(r"outcome|result|crossmatch|xm|retest|repeat|cdc|flow|[tb]cell")
NOTHING_MATCHED = ", so nothing is matched"


@dataclass
class OutcomeReader:
    table: Table
    keep: str | None
    drop: str | None
    warnings: list[str] = field(default_factory=list)
    column_by_warning: dict[str, str] = field(default_factory=dict)
    """For each warning that goes if a column is ignored, what ``:ignore=`` calls that column."""

    def verdicts(self) -> list[Verdict]:
        own, verdicts = self._stated() if self.keep or self.drop else self._standard()
        for column in self.table.left_out if self.table.header else ():
            self._compare(column, own, verdicts)
        if not self.warnings and self.table.header and set(verdicts) <= {Verdict.UNTESTED}:
            self.warnings.append(
                f"the column {self.table.title(own)} holds no outcome{NOTHING_MATCHED}"
            )
        return verdicts

    def as_untested(self) -> list[Verdict]:
        """For a list of tests, in which only dropouts count."""
        table = self.table
        columns = (
            (table.find(OUTCOME[:1]) or table.find(OUTCOME))
            if table.header
            else range(3, table.width)
        )
        words = self._words(columns[0]) if columns else [""] * len(table)
        if count := sum(word not in BLANK for word in words):
            ignored = f"ignored {plural(count, 'outcome')}: this scores the plan as if no test were done yet"
            self.warnings.append(f"{ignored}; `smbench match` uses them")
        return [Verdict.DROPPED if word in DROPPED else Verdict.UNTESTED for word in words]

    def _words(self, column: int) -> list[str]:
        return list(map(word_of, self.table.cells(column)))

    def _standard(self) -> tuple[int, list[Verdict]]:
        table, column = self.table, self._outcome_column()
        words, meanings = self._words(column), _NO_TEST | _PLAIN | _ANSWERS
        turned = self._what_turns_answers(column)
        for row, word in enumerate(words):
            if word not in meanings:
                fault = f"the outcome {word[:40]!r} is none of pass/fail, yes/no, 1/0, or empty for untested"
                raise InputError(f"{table.place(row)}: {fault}; {self._advice(column)}")
            if turned and word in _ANSWERS:
                name = table.option(column)
                raise InputError(
                    f"{table.place(row)}: under {turned[:80]!r}, {table.cells(column)[row]!r} could be a pass or a "
                    f"failure, as a positive crossmatch fails; add :drop={name} after the file's name if a yes is a "
                    f"failure, or :keep={name} if it is a pass"
                )
        return column, [meanings[word] for word in words]

    def _outcome_column(self) -> int:
        table = self.table
        if table.header is None:
            return table.use(3)
        if (
            found := table.take("outcome", OUTCOME[:1], OUTCOME, remedy="keep one, named outcome")
        ) is not None:
            return found
        for column in table.left_out:
            words, known = (
                set(self._words(column)) - BLANK,
                {*_PLAIN, *_ANSWERS, *DROPPED, *POSITIVE, *NEGATIVE},
            )
            is_likely = any(map(str.isalpha, words & known)) or _OF_A_TEST.search(
                Table.key(table.header[column])
            )
            if table.header[column] and words and (is_likely or words <= known):
                advice = f"if {table.title(column)} holds the outcomes, {self._advice(column)}"
                raise InputError(f"there is no column named outcome; {advice}")
        raise InputError(
            "there is no column named outcome; name one so, or add :keep=COLUMN=VALUE for a pass"
        )

    def _advice(self, column: int) -> str:
        name, words = self.table.option(column), set(self._words(column))
        good, bad = (
            min(words & known, default=None) for known in (NEGATIVE | PASSED, POSITIVE | FAILED)
        )
        options = f":keep={name}={good or 'WORD'}:drop={name}={bad or 'WORD'}"
        return f"say what passes and what fails after the file's name, as in {options}"

    def _what_turns_answers(self, column: int) -> str | None:
        """The header or title, if there is one, under which a yes may not be a pass."""
        header = self.table.header[column] if self.table.header else "outcome"
        if not _YES_IS_PASS.fullmatch(re.sub(r"[\s_]", "", header.casefold())):
            return header
        return next(
            (cell for row in self.table.above for cell in row if _TURNING.search(cell.casefold())),
            None,
        )

    def _stated(self) -> tuple[int, list[Verdict]]:
        """With two columns, such as those of T and B cells, a row passes only if it does in both."""
        by_column: dict[int, dict[str, Verdict]] = {}
        for option, verdict, opposite in (
            (self.keep, Verdict.PASSED, Verdict.FAILED),
            (self.drop, Verdict.FAILED, Verdict.PASSED),
        ):
            if option is None:
                continue
            column, rows = self.table.choice(option)
            if rows is None:
                said = dict.fromkeys(YES | POSITIVE, verdict) | dict.fromkeys(
                    NO | NEGATIVE, opposite
                )
                said |= _PLAIN if verdict is Verdict.PASSED else {}
            else:
                values = {word for word, has in zip(self._words(column), rows, strict=True) if has}
                said = dict.fromkeys(
                    values or map(word_of, option.rpartition("=")[2].split("|")), verdict
                )
            meanings = by_column.setdefault(self.table.use(column), {})
            if clash := [word for word in said if meanings.get(word, said[word]) != said[word]]:
                raise InputError(f"by :keep= and :drop=, {clash[0]!r} would both pass and fail")
            meanings |= said
        columns = [self._by_meanings(column, meanings) for column, meanings in by_column.items()]
        precedence = Verdict.DROPPED, Verdict.FAILED, Verdict.UNTESTED, Verdict.PASSED
        return next(iter(by_column)), [
            min(row, key=precedence.index) for row in zip(*columns, strict=True)
        ]

    def _by_meanings(self, column: int, stated: dict[str, Verdict]) -> list[Verdict]:
        """Beyond the user's words, only their plain opposites count: any other could be a test that is not done."""
        meanings, words = _NO_TEST | dict.fromkeys(FAILED, Verdict.FAILED), self._words(column)
        for bad, good in _OPPOSITES:
            pairing = dict.fromkeys(bad, Verdict.FAILED) | dict.fromkeys(good, Verdict.PASSED)
            if pairing.items() & stated.items():
                meanings |= pairing
        meanings |= stated
        unknown = [row for row, word in enumerate(words) if word not in meanings]
        only_passes = set(stated.values()) == {Verdict.PASSED} and any(
            word in stated for word in words
        )
        if unknown and (
            not only_passes or any(Table.is_error(words[row].upper()) for row in unknown)
        ):
            name, title, word = (
                self.table.option(column),
                self.table.title(column),
                words[unknown[0]][:40],
            )
            raise InputError(
                f"{self.table.place(unknown[0])}: nothing says what {word!r} under {title} means; add it "
                f"to :keep={name}= or :drop={name}=, with | between the words, or empty the cell if it is untested"
            )
        if unknown:
            others = ", ".join(map(repr, sorted({words[row][:40] for row in unknown})[:5]))
            self.warnings.append(
                f"took {others} under {self.table.title(column)} for a failure; name the failures with "
                f":drop={self.table.option(column)}=WORD, with | between the words"
            )
        return [meanings.get(word, Verdict.FAILED) for word in words]

    def _compare(self, column: int, own: int, verdicts: list[Verdict]) -> None:
        """Hold another column against the outcomes. A column named outcome can still say who dropped out."""
        table, title = self.table, self.table.title(column)
        name = re.sub(r"[\W_]", "", title.casefold())
        is_named, unread, doubted = bool(re.search("|".join(OUTCOME), name)), [], []
        words = self._words(column)
        meanings = [_meaning_under(name, word) for word in words]
        for row, (word, said, verdict) in enumerate(zip(words, meanings, verdicts, strict=True)):
            if said is Verdict.DROPPED and verdict is Verdict.UNTESTED and is_named:
                verdicts[row] = said
            elif (
                verdict is Verdict.UNTESTED
                and said
                and (is_named or word in _PLAIN or _OF_A_TEST.search(name))
            ):
                unread.append(row)
            elif (
                said
                and said != verdict
                and (is_named or said is Verdict.DROPPED or verdict is Verdict.PASSED)
            ):
                if is_named or not (self.keep or self.drop):
                    remedy = (
                        "mend one"
                        if is_named
                        else f"mend one, or add :keep={table.option(own)} if only that counts"
                    )
                    raise InputError(
                        f"{table.place(row)}: the outcomes under {table.title(own)} and {title} disagree; {remedy}"
                    )
                doubted.append(row)
        rows = zip(words, meanings, verdicts, strict=True)
        if all(
            said is verdict or (word in BLANK and verdict is not Verdict.PASSED)
            for word, said, verdict in rows
        ):
            table.ignore(column)  # it only repeats the outcomes
        warnings = []
        if unread:
            warnings.append(
                f"{table.title(own)} holds no outcome in {plural(len(unread), 'row')} where {title} seems to, first at "
                f"{table.place(unread[0])}; move them, or they count as untested"
            )
        if doubted:
            warnings.append(
                f"went by {table.title(own)} in {plural(len(doubted), 'row')} where {title} may say otherwise, first "
                f"at {table.place(doubted[0])}: {table.cells(column)[doubted[0]][:60]!r}"
            )
        self.warnings += warnings
        if option := name_to_ignore(table.header[column] if table.header else ""):
            self.column_by_warning |= dict.fromkeys(warnings, option)


def confirmed_retests(table: Table, option: str | None) -> list[bool]:
    """Return for each row whether ``:retest=`` confirms it. ``option`` is ``COLUMN=VALUE``, or a column of yeses."""
    if option is None:
        return [False] * len(table)
    column, rows = table.choice(option)
    table.use(column)
    if rows is not None:
        return list(map(bool, rows))
    words = list(map(word_of, table.cells(column)))
    for row, word in enumerate(words):
        if word not in YES | NO | BLANK:
            raise InputError(
                f"{table.place(row)}: {word[:40]!r} under {table.title(column)} is neither yes nor no; name the word "
                f"that confirms a retest, as in :retest={table.option(column)}=WORD"
            )
    return [word in YES for word in words]


def _meaning_under(name: str, word: str) -> Verdict | None:
    """What a word says in a column that nobody explained, if that is plain."""
    if word in DROPPED or (word in YES and re.search("drop(ped|out)|withdr", name)):
        return Verdict.DROPPED
    if word in _PLAIN:
        return _PLAIN[word]
    if word in _ANSWERS and re.search("positive|(in|not)compat|fail|reject", name):
        return (
            Verdict.FAILED if word in YES else Verdict.PASSED if _OF_A_TEST.search(name) else None
        )
    if word in _ANSWERS:
        is_answer = re.search(r"compat|pass|^(outcome|result)\d*$", name) or (
            _OF_A_TEST.search(name) and "negative" in name
        )
        return _ANSWERS[word] if is_answer else None
    if _OF_A_TEST.search(name) and (signs := set(word.split()) & (POSITIVE | NEGATIVE)):
        return Verdict.FAILED if signs & POSITIVE else Verdict.PASSED
    return None

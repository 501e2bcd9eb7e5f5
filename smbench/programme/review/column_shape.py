"""Which cells of an unused column deserve a look. This goes by their form, and knows no words.

Every unused cell is saved with its transplant. This only decides which ones a doubt names, and which are highlighted.
"""

import re
from collections import Counter
from collections.abc import Sequence

from smbench.files.table import FEW_VALUES, word_of
from smbench.programme.results.results_table import is_blank

_NUMBER = re.compile(r"\d+(?:[.,]\d+)?")
_WORD = re.compile(r"[^\W\d_]+")
_RARE_SHARE = (
    0.01  # of the rows; the rarest ordinary kinds, such as the blood group AB, have some per cent
)


class ColumnShape:
    """What is usual among a column's cells.

    A column either sorts its rows into a few kinds, or else most of its cells have one form, such as that of a date or
    of a blank. Free text has no usual form. Neither has a column of which ``too_few_rows`` are known to tell.
    """

    def __init__(self, cells: Sequence[str], *, too_few_rows: bool = False) -> None:
        self._rows_by_word: Counter[str] = Counter()
        rows_by_form: Counter[str] = Counter()
        for cell, count in Counter(cells).items():
            self._rows_by_word[_word(cell)] += count
            rows_by_form[_form(cell)] += count

        usual_word = _majority(self._rows_by_word)
        has_few_words = len(self._rows_by_word) <= FEW_VALUES or usual_word is not None
        self.is_constant = len(self._rows_by_word) == 1
        self.has_kinds = has_few_words and not self.is_constant and usual_word != ""
        self._usual_form = None if too_few_rows else _majority(rows_by_form)
        self._most_rows_if_rare = max(1, _RARE_SHARE * len(cells))

    def stands_out(self, cell: str) -> bool:
        """Whether a cell is unlike most of its column, as a remark is."""
        if self.has_kinds:
            return self._rows_by_word[_word(cell)] <= self._most_rows_if_rare
        if self._usual_form is None:
            return not is_blank(cell)
        return not self.is_constant and _form(cell) != self._usual_form


def _majority(counts: Counter[str]) -> str | None:
    """Return what more than half of the rows have, if anything."""
    return next(
        (value for value, count in counts.most_common(1) if count > counts.total() / 2), None
    )


def _word(cell: str) -> str:
    return "" if is_blank(cell) else word_of(cell)


def _form(cell: str) -> str:
    """Alike for all dates, for all serial numbers, for all names and for all initials. Other words stay as they are."""
    return "" if is_blank(cell) else _WORD.sub(_form_of_word, _NUMBER.sub("9", cell))


def _form_of_word(found: re.Match[str]) -> str:
    word = found[0]
    if word.isupper():
        return "A" * len(word)
    return "Aa" if word.istitle() else word

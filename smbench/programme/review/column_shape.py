"""Deciding which cells of an unused column *stand out*, by their form alone.

A remark such as "wrong sample" can be in any column and in any words, but it seldom looks like the
cells around it. So this knows no words, and only compares a cell with the rest of its column. A
cell's *word* is its text without case or spacing. Its *form* is its text with numbers, names and
initials blanked out, so that all dates have one form.

Every unused cell is saved with its transplant, whatever is decided here. `unused_cells.py` and
`table_doubts.py` ask only which cells to highlight, and which to name in a doubt.
"""

import re
from collections import Counter
from collections.abc import Sequence

from smbench.files.table import FEW_VALUES, word_of
from smbench.programme.results.results_table import is_blank

_NUMBER = re.compile(r"\d+(?:[.,]\d+)?")
_LETTERS = re.compile(r"[^\W\d_]+")
# A word in at most this share of the rows is rare. The rarest ordinary kinds, such as the blood
# group AB, are in a few per cent of the rows.
_RARE_SHARE = 0.01


class ColumnShape:
    """What is usual among a column's cells.

    A column may sort its rows into a few kinds, and then a rare kind stands out. Or most of its
    cells have one form, such as that of a date or of a blank, and then any other form stands out.
    Or it is free text, which has no usual form, and then every filled cell stands out.

    Args:
        cells: All cells of the column.
        too_few_rows: Whether there are too few rows to tell a usual form.

    Attributes:
        is_constant: Whether all cells have the same word.
        has_kinds: Whether it sorts its rows into kinds: it has a few words, or one word in most
            rows, but is neither constant nor mostly blank.
    """

    def __init__(self, cells: Sequence[str], *, too_few_rows: bool = False) -> None:
        self._rows_by_word: Counter[str] = Counter()
        rows_by_form: Counter[str] = Counter()
        for cell, count in Counter(cells).items():
            self._rows_by_word[_word(cell)] += count
            rows_by_form[_form(cell)] += count

        usual_word = _majority(self._rows_by_word)
        has_few_words = len(self._rows_by_word) <= FEW_VALUES or usual_word is not None
        is_mostly_blank = usual_word == ""
        self.is_constant = len(self._rows_by_word) == 1
        self.has_kinds = has_few_words and not self.is_constant and not is_mostly_blank

        self._usual_form = None if too_few_rows else _majority(rows_by_form)
        self._most_rows_if_rare = max(1, _RARE_SHARE * len(cells))

    def stands_out(self, cell: str) -> bool:
        """Return whether a cell is unlike most of its column, as a remark is."""
        if self.has_kinds:
            return self._rows_by_word[_word(cell)] <= self._most_rows_if_rare
        if self._usual_form is None:
            return not is_blank(cell)
        return not self.is_constant and _form(cell) != self._usual_form


def _majority(counts: Counter[str]) -> str | None:
    """Return what more than half of the rows have, if anything."""
    if not counts:
        return None
    commonest, count = counts.most_common(1)[0]
    return commonest if count > counts.total() / 2 else None


def _word(cell: str) -> str:
    return "" if is_blank(cell) else word_of(cell)


def _form(cell: str) -> str:
    """Return a cell with 9 for each number, Aa for each name, and an A for each initial.

    Other words stay as they are, so "Ann 12/03 ok" has the form "Aa 9/9 ok".
    """
    if is_blank(cell):
        return ""
    return _LETTERS.sub(_form_of_letters, _NUMBER.sub("9", cell))


def _form_of_letters(match: re.Match[str]) -> str:
    letters = match[0]
    if letters.isupper():
        return "A" * len(letters)
    return "Aa" if letters.istitle() else letters

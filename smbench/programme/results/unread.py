"""Which cells of a column that was left out deserve a look. It goes by their form, and knows no words."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from smbench.files.arrow import from_strings
from smbench.files.table import Table

_NUMBER = re.compile(r"\d+(?:[.,]\d+)?")


def has_few_values(cells: Sequence[str]) -> bool:
    """By the rule of `Table.few_values`, for a column that is no longer in its table."""
    import pyarrow

    column = pyarrow.chunked_array([from_strings(cells)])
    return bool(Table(None, [column], np.arange(len(cells)), "", set()).few_values(0))


def standing_out(cells: Sequence[str], rows: Iterable[int]) -> list[int]:
    """In a column of many values, those of the ``rows`` whose cell is unlike most: in its form, or its size."""
    forms = list(map(_form, cells))
    usual, count = Counter(forms).most_common(1)[0]
    if count <= len(cells) / 2:  # free text
        return [row for row in rows if cells[row]]
    far = set[int]()
    if usual.count("9") == 1:
        numbers = {row: _number(cell) for row, cell in enumerate(cells) if forms[row] == usual}
        low, high = np.percentile(list(numbers.values()), [25, 75])
        reach = 3 * (high - low)  # Tukey's outer fences
        far = {row for row, number in numbers.items() if not low - reach <= number <= high + reach}
    return [row for row in rows if forms[row] != usual or row in far]


def _form(cell: str) -> str:
    """Alike for all dates, for all serial numbers, for all names and for all initials. Other words stay as they are."""

    def form_of_word(word: re.Match[str]) -> str:
        return "A" * len(word[0]) if word[0].isupper() else "Aa" if word[0].istitle() else word[0]

    return re.sub(r"[^\W\d_]+", form_of_word, _NUMBER.sub("9", cell))


def _number(cell: str) -> float:
    return float(_NUMBER.findall(cell)[0].replace(",", "."))


def counts_rows(cells: Sequence[str]) -> bool:
    """Whether a column only numbers the rows, as R and pandas do."""
    return any(list(cells) == list(map(str, range(first, first + len(cells)))) for first in (0, 1))

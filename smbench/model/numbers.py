"""Reading numbers as spreadsheets write them: with decimal commas, grouped digits and per cent.

The *decimal mark* is a point or a comma, and the other of the two may then group the thousands.
All cells of a column have the same mark, so one clear cell decides for the rest. The readers of
tables call `parse_numbers`, and so do costs and priorities.
"""

import re
from collections.abc import Callable, Sequence

import numpy as np

from smbench.base.errors import InputError
from smbench.model.arrays import Floats

_GROUPING_SPACE = re.compile(r"(?<=\d)[ \xa0\u202f\u2009'’](?=\d{3}(?!\d))")
"""A space or an apostrophe before a group of three digits, as in ``1 250``."""
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
"""A number such as ``1,250``, which is either 1250 or 1.25."""
_LONGEST_QUOTE = 60  # characters of a cell in an error


def _number_pattern(mark: str, separator: str) -> re.Pattern[str]:
    """Return the pattern of a number with this decimal mark and this separator of thousands."""
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:\{separator}\d{{3}})+)"
    digits = rf"(?:{whole}(?:\{mark}\d*)?|\{mark}\d+)"
    return re.compile(rf"[+-]?{digits}(?:[eE][+-]?\d+)?", re.ASCII)


_PATTERN_BY_MARK = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


def parse_numbers(
    texts: Sequence[str],
    noun: str,
    place: Callable[[int], str],
    *,
    decimal: str | None,
    usual_mark: str,
    percent: bool,
) -> Floats:
    """Return the numbers in the cells of one column.

    Args:
        texts: The cells. It is enough to pass each distinct one.
        noun: What an error calls a cell, such as ``weight``.
        place: Says for an error where the cell with an index is.
        decimal: The decimal mark if the user has named it. Otherwise the cells decide.
        usual_mark: The mark that is usual in such a file, for when no cell decides.
        percent: Whether a cell may end in ``%``.

    Raises:
        InputError: If a cell is empty or no number, or if the decimal mark is in doubt.
    """
    divisors = [100 if percent and text.endswith("%") else 1 for text in texts]
    bare_texts = []
    for text, divisor in zip(texts, divisors, strict=True):
        if divisor > 1:
            text = text[:-1].strip()  # without its %
        # The first of the two dashes is Unicode's minus sign.
        bare_texts.append(_GROUPING_SPACE.sub("", text).replace("−", "-"))

    mark = decimal or _decimal_mark(bare_texts, usual_mark, noun, place)
    separator = "," if mark == "." else "."

    numbers = np.empty(len(texts))
    for index, text in enumerate(bare_texts):
        if not texts[index]:
            raise InputError(f"{place(index)}: the {noun} is missing")
        if not _PATTERN_BY_MARK[mark].fullmatch(text):
            quoted = texts[index][:_LONGEST_QUOTE]
            hint = _hint_on_mark(text, mark)
            raise InputError(f"{place(index)}: the {noun} {quoted!r} is not a number{hint}")
        as_in_python = text.replace(separator, "").replace(",", ".")
        numbers[index] = float(as_in_python) / divisors[index]
    return numbers


def _hint_on_mark(text: str, mark: str) -> str:
    """Return the end of the error for a text that is a number only with the other mark."""
    if any(pattern.fullmatch(text) for pattern in _PATTERN_BY_MARK.values()):
        return f" with {mark!r} as the decimal mark, as elsewhere in its column"
    return ""


def _decimal_mark(texts: Sequence[str], usual: str, noun: str, place: Callable[[int], str]) -> str:
    """Return the mark of the first text that can have only one, or else the ``usual`` mark.

    Raise `InputError` if the usual mark would make an ambiguous number a whole one. For example,
    where a point is usual, ``1.250`` is read as 1.25, but ``1,250`` is refused.
    """
    for text in texts:
        possible = [mark for mark, pattern in _PATTERN_BY_MARK.items() if pattern.fullmatch(text)]
        if len(possible) == 1:
            return possible[0]

    for index, text in enumerate(texts):
        if _AMBIGUOUS.fullmatch(text) and usual not in text:
            raise InputError(
                f"{place(index)}: the {noun} {text!r} could have a decimal mark or a thousands "
                "separator; say which with :decimal=comma or :decimal=point"
            )
    return usual

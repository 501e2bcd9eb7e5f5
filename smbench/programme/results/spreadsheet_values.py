"""What a spreadsheet may make of a label.

When a spreadsheet opens a CSV file, it takes 007 for the number 7 and 3-1 for a date, and saves
them in its own way. A *meaning* of a label is a value that it could be taken for. Two labels that
share a meaning could have been turned into each other. `labels.py` looks labels up by their
meanings, and `programme/plans.py` warns of labels that are not *stable*, which means that a
spreadsheet may change them.
"""

import re
from collections.abc import Hashable, Iterator
from contextlib import suppress

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# A month's name, short or in full. The group is its first three letters.
_MONTH = re.compile(
    rf"({'|'.join(_MONTHS)})(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?(?![a-z])"
)
# The letters that a value can have: a month, am or pm, the e of 1e5, or the t of an ISO time.
_LETTERS_OF_VALUES = re.compile(rf"{_MONTH.pattern}|[ap]m\b|(?<=[\d.])[et](?=[-+\d])")
_LETTER = re.compile(r"[^\W\d_]")
_SHORT_INTEGER = re.compile(r"0|-?[1-9]\d{0,10}")
_DECIMAL_FRACTION = re.compile(r"-?\d*[.,]\d+")
_LARGEST_IN_FULL = 1e11  # a larger number is shown to three digits, as in 1.23E+11


def is_stable(label: str) -> bool:
    """Return whether every spreadsheet would leave a label as it is: a plain integer, or a word."""
    text = label.casefold()
    if not re.search(r"\d", text):
        # A spreadsheet takes true and false for values, and writes them in capitals.
        return text not in ("true", "false") or label.isupper()
    return bool(_SHORT_INTEGER.fullmatch(text)) or _has_other_letters(text)


def meanings_of(label: str) -> Iterator[Hashable]:
    """Yield whatever a spreadsheet could take a label for. It errs towards too much.

    A meaning is a text in lower case, a number, or for a date a sorted tuple of its parts.
    """
    text = label.casefold()
    yield text
    if not _has_other_letters(text):
        yield from _as_numbers(text)
        yield from _as_dates(text)


def _has_other_letters(text: str) -> bool:
    """Return whether a text in lower case has a letter that no number, date or time would have."""
    return bool(_LETTER.search(_LETTERS_OF_VALUES.sub("", text)))


def _as_numbers(text: str) -> Iterator[float]:
    signed = text.replace("(", "-")  # accountants write (5) for -5
    bare = re.sub(r"[^-\d.,e]", "", signed)
    with_decimal_point = bare.replace(",", "")
    with_decimal_comma = bare.replace(".", "").replace(",", ".")
    for number in with_decimal_point, with_decimal_comma:
        with suppress(ValueError):
            value = float(number)
            yield value
            if abs(value) > _LARGEST_IN_FULL:
                yield float(f"{value:.2e}")
            if "%" in text:
                yield value / 100


def _as_dates(text: str) -> Iterator[tuple[int, ...]]:
    """Yield the parts of a date or time, sorted, as a spreadsheet may write them in any order."""
    numeric = _MONTH.sub(lambda month: f" {_MONTHS.index(month[1]) + 1} ", text)
    groups = re.findall(r"\d+", numeric)
    if len(groups) <= 1 or _DECIMAL_FRACTION.fullmatch(text):
        return
    last_two_digits = [int(group[-2:]) for group in groups]  # as 2026 may be written 26
    parts = [part for part in last_two_digits if part]  # without zeros, as in 3:10:00 for 3:10
    yield tuple(sorted(parts))
    # The spreadsheet may have added a year, at either end.
    yield tuple(sorted(parts[:2]))
    yield tuple(sorted(parts[-2:]))

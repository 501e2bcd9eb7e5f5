"""Lists of values as users type them: with commas between, and ``1..10`` for a range.

Flags, SPECs and study files all split their lists here. A study runs every value of such a list,
which messages call a *grid*. People also write commas within one number, as in ``0,5`` or
``1,000``. That must not pass in silence for a list of two, so it is refused or warned of.
"""

import logging
import re

from smbench.base.errors import InputError

log = logging.getLogger("smbench")

_LONGEST_RANGE = 1_000_000
_RANGE = re.compile(r"(-?\d{1,18}) ?\.\. ?(-?\d{1,18})")
_SURELY_ONE_NUMBER = re.compile(r"\d{1,3}(,\d{3})*,0\d\d(,\d{3})*|0,0\d+%?")
"""A text such as ``1,000`` or ``0,05``. Nobody writes a value of a list with a leading zero."""
_DOUBTFUL_JUMP = 20
"""A list such as ``2,500`` may be one number if its values differ by at least this factor."""
_COMMAS = "a comma separates the values of a grid, so write one number as in 0.5 or 1000"


def split_list(key: str, text: str) -> list[str]:
    """Return the values in a list, with its ranges written out. An error calls the list ``key``.

    >>> split_list("seed", "1..3, 7")
    ['1', '2', '3', '7']
    """
    if _SURELY_ONE_NUMBER.fullmatch(text):
        raise InputError(f"{key} {text}: {_COMMAS}")

    values: list[str] = []
    for part in text.split(","):
        value = part.strip()
        span = _RANGE.fullmatch(value)
        if not span:
            values.append(value)
            continue
        first, last = map(int, span.groups())
        if not 0 <= last - first < _LONGEST_RANGE - len(values):
            raise InputError(
                f"{key} {value}: a range must rise, through at most {_LONGEST_RANGE:,} values"
            )
        values += map(str, range(first, last + 1))
    return values


def explain_commas(error: InputError, text: str) -> InputError:
    """Return an error about a list, with advice on commas if its text has one between digits."""
    if re.search(r"\d,\d", text):
        return InputError(f"{error}; {_COMMAS}")
    return error


def warn_of_doubtful_commas(key: str, text: str, *, fraction: bool = False) -> None:
    """Warn if a list of two values may have been meant as one number.

    That is so for ``2,500``, but not for ``50,100``. If the setting is a ``fraction``, it is also
    so for ``0,1``.
    """
    groups = re.fullmatch(r"([1-9]\d?),(\d{3})", text)
    may_be_thousands = groups and int(groups[2]) >= _DOUBTFUL_JUMP * int(groups[1])
    may_be_decimal = fraction and text == "0,1"
    if not may_be_thousands and not may_be_decimal:
        return

    first, second = text.split(",")
    as_one = text.replace(",", "." if fraction else "")
    log.warning(
        "%s %s is a grid of %s and %s; for one number, write %s", key, text, first, second, as_one
    )

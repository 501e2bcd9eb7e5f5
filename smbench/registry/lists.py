"""Lists of values as users type them: with commas between, and ``1..10`` for a range."""

import logging
import re

from smbench.base.errors import InputError

log = logging.getLogger("smbench")

_LONGEST_RANGE = 1_000_000
_COMMAS = "a comma separates the values of a grid, so write one number as in 0.5 or 1000"


def split_list(key: str, text: str) -> list[str]:
    """
    >>> split_list("seed", "1..3, 7")
    ['1', '2', '3', '7']
    """
    if re.fullmatch(r"\d{1,3}(,\d{3})*,0\d\d(,\d{3})*|0,0\d+%?", text):
        raise InputError(f"{key} {text}: {_COMMAS}")
    values: list[str] = []
    for value in (value.strip() for value in text.split(",")):
        if not (span := re.fullmatch(r"(-?\d{1,18}) ?\.\. ?(-?\d{1,18})", value)):
            values.append(value)
        elif not 0 <= int(span[2]) - int(span[1]) < _LONGEST_RANGE - len(values):
            raise InputError(
                f"{key} {value}: a range must rise, through at most {_LONGEST_RANGE:,} values"
            )
        else:
            values += map(str, range(int(span[1]), int(span[2]) + 1))
    return values


def explain_commas(error: InputError, text: str) -> InputError:
    return InputError(f"{error}; {_COMMAS}") if re.search(r"\d,\d", text) else error


def doubt_commas(key: str, text: str, *, fraction: bool = False) -> None:
    """``2,500`` is a grid, but was it meant to be? ``50,100`` surely was."""
    grouped = re.fullmatch(r"([1-9]\d?),(\d{3})", text)
    if (grouped and int(grouped[2]) >= 20 * int(grouped[1])) or (fraction and text == "0,1"):
        one, (first, second) = text.replace(",", "." if fraction else ""), text.split(",")
        log.warning(
            "%s %s is a grid of %s and %s; for one number, write %s", key, text, first, second, one
        )

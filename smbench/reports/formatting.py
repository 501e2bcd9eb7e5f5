"""Numbers and names as short texts, so that every kind of report writes them alike.

The functions here know nothing of rows or runs; `words.py` has the texts for those. A number that
is missing is written as a dash.
"""

from smbench.base.errors import printable
from smbench.problem.statistics.intervals import Interval

# Amounts between these two are written in full, as in 12,345. Larger ones get an exponent.
_LEAST_IN_FULL = 1000
_LEAST_WITH_EXPONENT = 1e13
# From this value upwards, a mean count is written without its decimal.
_LEAST_WHOLE_COUNT = 20
_SECONDS_BY_UNIT = {"h": 3600, "min": 60, "s": 1, "ms": 1e-3}
# From this many units upwards, a duration rounds to 10 or more, and needs no decimal.
_LEAST_WHOLE_DURATION = 9.95


def shortened(text: str, length: int) -> str:
    """Return a text in printable form, with its middle cut out if it is longer than ``length``."""
    text = printable(text)
    if len(text) <= length:
        return text
    start = text[: length // 2 - 1]
    end = text[-length // 2 :]
    return f"{start}…{end}"


def amount(value: float | None) -> str:
    """Return a weight, a cost or a metric with about four significant digits."""
    if value is None:
        return "-"
    if _LEAST_IN_FULL <= abs(value) < _LEAST_WITH_EXPONENT:
        return f"{value:,.0f}"
    return f"{value:.4g}"


def count(value: float | None) -> str:
    """Return a count, or a mean of counts, with a decimal only if it is small and not whole."""
    if value is None:
        return "-"
    if value >= _LEAST_WHOLE_COUNT:
        return f"{value:,.0f}"
    return f"{value:.1f}".removesuffix(".0")


def duration(seconds: float | None) -> str:
    """Return a time in the largest unit that fits, as in ``1.5 ms`` or ``12 min``."""
    if seconds is None:
        return "-"
    for unit, unit_seconds in _SECONDS_BY_UNIT.items():
        if seconds >= unit_seconds:
            places = 1 if seconds < _LEAST_WHOLE_DURATION * unit_seconds else 0
            return f"{seconds / unit_seconds:.{places}f} {unit}"
    return f"{seconds * 1e6:.0f} µs"


def fraction(value: float | None, places: int = 3) -> str:
    """Return a ratio or a share with a fixed number of decimal places."""
    return "-" if value is None else f"{value:.{places}f}"


def half_width(low: float, high: float, places: int) -> str:
    """Return half the width of an interval, without its leading zero, as in ``±.004``."""
    half = (high - low) / 2
    return f"±{half:.{places}f}".replace("±0.", "±.")


def unsigned_difference(difference: Interval) -> str:
    """Return the size of a difference with its margin, for a sentence that says who is ahead."""
    margin = (difference.high - difference.low) / 2
    return f"{abs(difference.value):.3f} ± {margin:.3f}"

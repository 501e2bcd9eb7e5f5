"""The dates of results, which decide between a failure and a later retest.

02/03/2026 could be in March or in February. Such a date is kept in every *order* of day, month and
year that fits its whole column, and one result is later than another only if it is so in each
order. `results_table.py` reads the dates, and `retests.py` compares them.
"""

import itertools
import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from smbench.base.errors import InputError
from smbench.files.table import Table

# All forms are for `strptime`, once each separator in a cell has become a space.
_UNAMBIGUOUS_FORMS = ("%Y %m %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y")
_FORMS_BY_ORDER = (
    ("%d %m %Y", "%d %m %y"),  # the day first
    ("%m %d %Y", "%m %d %y"),  # the month first
    ("%y %m %d",),  # a short year first
)
_TIME_FORMS = ("", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p")

# A spreadsheet shows a date that has lost its format as the number of days since this one.
_DAY_ZERO = datetime(1899, 12, 30)
_DAY_NUMBER = re.compile(r"[3-6]\d{4}(\.\d+)?")  # from 1982 to 2091


class When(NamedTuple):
    """The date of one row. ``When()`` is that of a row in a table without dates."""

    moments: tuple[datetime, ...] = ()
    """One for each order that fits the whole column. It is empty if the row has no date."""
    column: object = None
    """An object that all dates of one column share, to tell by identity that they do."""
    text: str = ""
    """The cell, as a spreadsheet shows it."""

    def is_in_future(self) -> bool:
        """Return whether it is after today, in whatever order it is written."""
        days = [_local_day(moment) for moment in self.moments]
        return bool(days) and min(days) > date.today()

    def is_after(self, other: "When") -> bool:
        """Return whether it is certainly later than another. A missing date never is."""
        if not self.moments or not other.moments:
            return False
        if self.column is other.column:  # two cells of one column are written in the same order
            return all(map(_is_later, self.moments, other.moments))
        pairs = itertools.product(self.moments, other.moments)
        return all(_is_later(one, another) for one, another in pairs)


def without_midnight(cell: str) -> str:
    """Return a cell as its spreadsheet shows it, which stores a bare date as one at midnight."""
    return cell.removesuffix(" 00:00:00")


def _local_day(moment: datetime) -> date:
    return moment.astimezone().date() if moment.tzinfo else moment.date()


def _is_later(one: datetime, other: datetime) -> bool:
    """Return whether a moment is later. Only the days count if the times cannot be compared."""
    only_one_has_zone = (one.tzinfo is None) != (other.tzinfo is None)
    midnight = time()  # a date without a time is stored with this one
    lacks_time = midnight in (one.time(), other.time())
    if only_one_has_zone or lacks_time:
        return one.date() > other.date()
    return one > other


def dates_in(table: Table, column: int, blanks: set[str]) -> list[When]:
    """Return the date of each row in a column. ``blanks`` are the words for an empty cell.

    Raises:
        InputError: If a cell is no date, or no order fits all cells.
    """
    cells = table.cells(column)
    fitting_orders = list(range(len(_FORMS_BY_ORDER)))
    moments_by_cell: dict[str, list[datetime | None]] = {}  # each list has an entry for each order
    for row, cell in enumerate(cells):
        if cell.casefold() in blanks or cell in moments_by_cell:
            continue
        moments_by_cell[cell] = [_parsed(cell, forms) for forms in _FORMS_BY_ORDER]
        fitting_orders = [order for order in fitting_orders if moments_by_cell[cell][order]]
        if not fitting_orders:
            raise InputError(
                f"{table.place(row)}: {cell[:40]!r} under {table.title(column)} is no date, or is "
                "not written like those above it; write dates as 2026-03-02"
            )

    column_token = object()
    no_moments = [None] * len(_FORMS_BY_ORDER)
    dates = []
    for cell in cells:
        by_order = moments_by_cell.get(cell, no_moments)
        moments = filter(None, [by_order[order] for order in fitting_orders])
        dates.append(When(tuple(moments), column_token, without_midnight(cell)))
    return dates


def _parsed(cell: str, forms: tuple[str, ...]) -> datetime | None:
    """Return a cell's moment if it has one of these forms, or a form that is not ambiguous."""
    with suppress(ValueError):
        return datetime.fromisoformat(cell)
    if _DAY_NUMBER.fullmatch(cell):
        return _DAY_ZERO + timedelta(days=float(cell))

    # With slashes, spreadsheets put a short year last, so 26/03/02 is not read with the year first.
    if "/" in cell and forms[0].startswith("%y"):
        forms = ()
    text = re.sub(r"[-./,\s]+", " ", cell).strip()
    time_forms = _TIME_FORMS if ":" in cell else ("",)
    for date_form, time_form in itertools.product((*forms, *_UNAMBIGUOUS_FORMS), time_forms):
        with suppress(ValueError):
            return datetime.strptime(text, date_form + time_form)
    return None

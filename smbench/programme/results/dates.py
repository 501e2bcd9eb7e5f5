"""The dates of results. Where 02/03/2026 could be March or February, it is both, and an order must hold either way."""

import itertools
import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from smbench.base.errors import InputError
from smbench.files.table import Table

_PLAIN_FORMS = ("%Y %m %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y")
_ORDERS = (("%d %m %Y", "%d %m %y"), ("%m %d %Y", "%m %d %y"), ("%y %m %d",))
_CLOCKS = ("", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p")
_DAY_ZERO = datetime(
    1899, 12, 30
)  # of spreadsheets, which show a date as a number once it loses its format


class When(NamedTuple):
    readings: tuple[datetime, ...] = ()
    """One for each order of day, month and year that fits the whole column. None, if the row has no date."""
    column: object = None
    text: str = ""
    """The cell."""

    def is_in_future(self) -> bool:
        """Whether it is after today, in whatever order it is written."""
        days = [
            moment.astimezone().date() if moment.tzinfo else moment.date()
            for moment in self.readings
        ]
        return bool(days) and min(days) > date.today()

    def is_after(self, other: "When") -> bool:
        """Whether that is certain. Two cells of one column are written in the same order."""
        pair = zip if self.column is other.column else itertools.product
        moments = list(pair(self.readings, other.readings))
        return bool(moments) and all(_is_later(*two) for two in moments)


def without_midnight(cell: str) -> str:
    """Return a cell as its spreadsheet shows it, which stores a date without a time as one at midnight."""
    return cell.removesuffix(" 00:00:00")


def _is_later(one: datetime, other: datetime) -> bool:
    if (one.tzinfo is None) != (other.tzinfo is None) or time() in (one.time(), other.time()):
        return one.date() > other.date()  # midnight is how a date without a time is stored
    return one > other


def dates_in(table: Table, column: int, blanks: set[str]) -> list[When]:
    """The date of each row. ``blanks`` are the words for an empty cell."""
    cells, identity = table.cells(column), object()
    orders: list[dict[str, datetime | None]] = [{} for _ in _ORDERS]
    fitting = set(range(len(_ORDERS)))
    for row, cell in enumerate(cells):
        if cell.casefold() in blanks or cell in orders[0]:
            continue
        for moments, forms in zip(orders, _ORDERS, strict=True):
            moments[cell] = _moment(cell, forms)
        fitting = {index for index in fitting if orders[index][cell]}
        if not fitting:
            raise InputError(
                f"{table.place(row)}: {cell[:40]!r} under {table.title(column)} is no date, or is not written like "
                "those above it; write dates as 2026-03-02"
            )
    dates = []
    for cell in cells:
        readings = [orders[index].get(cell) for index in sorted(fitting)]
        dates.append(When(tuple(filter(None, readings)), identity, without_midnight(cell)))
    return dates


def _moment(cell: str, forms: tuple[str, ...]) -> datetime | None:
    with suppress(ValueError):
        return datetime.fromisoformat(cell)
    if re.fullmatch(r"[3-6]\d{4}(\.\d+)?", cell):
        return _DAY_ZERO + timedelta(float(cell))
    if "/" in cell and forms[0].startswith("%y"):  # spreadsheets put a short year last
        forms = ()
    text = re.sub(r"[-./,\s]+", " ", cell).strip()
    for form, clock in itertools.product((*forms, *_PLAIN_FORMS), _CLOCKS if ":" in cell else [""]):
        with suppress(ValueError):
            return datetime.strptime(text, form + clock)
    return None

"""Numbers that stand among the weights, but mean that there is no edge.

Assignment solvers are told "forbidden" by a huge cost, or by -1. The user names such a number with
the option ``forbidden=``. Without it, one that is out of scale with the others gets a warning, but
is never left out. `edge_list.py` and `matrix.py` call `without_forbidden`.
"""

import re
from collections.abc import Iterable, Iterator
from typing import Literal

import numpy as np

import smbench
from smbench_plugins.formats.listing import Floats, Listing
from smbench_plugins.formats.options import refuse_unused

Forbidden = Literal["none", "inf"] | float | None

_LEAST_SUSPECT = 999  # below this, a weight far above the others is as likely a real one
_ROUND_NUMBER = "9+|10+|inf"  # 9999, 10000 or inf

# The largest weight is out of scale if it is at least this many times the second largest. The
# factor depends on whether it is a round number, and on whether several edges have it.
_FACTOR_IF_ROUND_AND_REPEATED = 10
_FACTOR_IF_ONLY_ROUND = 1000
_FACTOR_IF_ONLY_REPEATED = 100


def without_forbidden(
    listing: Listing, forbidden: Forbidden, cells: Iterable[str], *, unit: bool = False
) -> Listing:
    """Return the listing without the edges whose weight is the user's ``forbidden`` one.

    ``cells`` are the weights as written, and are gone through only for a message. ``unit`` says
    that all weights will become 1, so that an impossible one is no error.
    """
    if listing.weight is None:
        refuse_unused("no column holds weights", forbidden=forbidden)
        return listing
    if forbidden == "none":
        return listing
    if forbidden is None:
        _doubt_scale(listing, listing.weight, cells, unit=unit)
        return listing

    value = float(forbidden)
    is_forbidden = listing.weight == value
    if not is_forbidden.any():
        raise smbench.InputError(f"no weight is {value:.15g}, so :forbidden= leaves out nothing")
    smbench.note(f"left out the forbidden weights, {int(is_forbidden.sum()):,} in all")
    return listing.only(~is_forbidden)


def _doubt_scale(listing: Listing, weights: Floats, cells: Iterable[str], *, unit: bool) -> None:
    """Warn of a weight that is out of scale, or refuse it if no edge could have it."""
    value = _out_of_scale(weights)
    if value is None:
        return

    as_written = next((cell for cell in cells if _spells(cell, value)), f"{value:.15g}")
    place = listing.place(int(np.argmax(weights == value)))
    subject = f"{place}: the weight {as_written}"
    remedy = f"add :forbidden={value:.15g} if it means that there is no edge"
    if not unit and not 0 <= value < np.inf:
        fault = "negative" if value < 0 else "too large"
        raise smbench.InputError(f"{subject} is {fault}; {remedy}")
    smbench.warn(f"{subject} is far out of scale with the others; {remedy}, or :forbidden=none")


def _out_of_scale(weights: Floats) -> float | None:
    """Return the only negative value, or the largest if it is far above the next, or ``None``."""
    if not len(weights):
        return None
    smallest = float(weights.min())
    if smallest < 0:
        return smallest if (weights[weights < 0] == smallest).all() else None

    largest = float(weights.max())
    if not largest >= _LEAST_SUSPECT:  # NaN too
        return None
    is_largest = weights == largest
    second_largest = float(weights.max(where=~is_largest, initial=0))
    if not second_largest:
        return None

    count = int(is_largest.sum())
    if re.fullmatch(_ROUND_NUMBER, f"{largest:.0f}"):
        factor = _FACTOR_IF_ROUND_AND_REPEATED if count > 1 else _FACTOR_IF_ONLY_ROUND
    elif count > 2:  # a count of 2 may be one edge, listed both ways
        factor = _FACTOR_IF_ONLY_REPEATED
    else:
        return None
    return largest if largest >= factor * second_largest else None


def _spells(cell: str, value: float) -> bool:
    try:
        return float(cell) == value
    except ValueError:
        return False


def cells_of(table: smbench.Table, columns: Iterable[int | None]) -> Iterator[str]:
    """Yield the different cells of each column that is not ``None``. They are read on demand."""
    for column in columns:
        if column is not None:
            cells, _ = table.distinct(column)
            yield from cells

"""Numbers that are no weights: assignment solvers are told "forbidden" by a huge cost, or by -1."""

import re
from collections.abc import Iterable
from typing import Literal

import numpy as np

import smbench
from smbench_plugins.formats.listing import Floats, Listing
from smbench_plugins.formats.options import refuse_unused

Forbidden = Literal["none", "inf"] | float | None
_LEAST = 999  # below this, a weight far above the others is as likely a real one


def without_forbidden(
    listing: Listing, forbidden: Forbidden, cells: Iterable[str], *, unit: bool = False
) -> Listing:
    """``cells`` are the weights as written, and are gone through only for a message."""
    weights = listing.weight
    if weights is None:
        refuse_unused("no column holds weights", forbidden=forbidden)
        return listing
    if forbidden is not None and forbidden != "none":
        if not (marked := weights == float(forbidden)).any():
            raise smbench.InputError(
                f"no weight is {float(forbidden):.15g}, so :forbidden= leaves out nothing"
            )
        smbench.note(f"left out the forbidden weights, {int(marked.sum()):,} in all")
        return listing.only(~marked)
    if forbidden is None and len(weights) and (value := _out_of_scale(weights)) is not None:
        text = next((cell for cell in cells if _is_written(value, cell)), f"{value:.15g}")
        found = f"{listing.place(int(np.argmax(weights == value)))}: the weight {text}"
        remedy = f"add :forbidden={value:.15g} if it means that there is no edge"
        if not unit and not 0 <= value < np.inf:
            raise smbench.InputError(
                f"{found} is {'negative' if value < 0 else 'too large'}; {remedy}"
            )
        smbench.warn(f"{found} is far out of scale with the others; {remedy}, or :forbidden=none")
    return listing


def _out_of_scale(weights: Floats) -> float | None:
    """The only negative value, or the largest if it is far above the next. A round number need not be repeated."""
    least, most = float(weights.min()), float(weights.max())
    if least < 0:
        return least if (weights[weights < 0] == least).all() else None
    if not most >= _LEAST:
        return None
    is_top = weights == most
    if not (second := float(weights.max(where=~is_top, initial=0))):
        return None
    count = int(is_top.sum())
    if re.fullmatch("9+|10+|inf", f"{most:.0f}"):
        return most if most >= second * (10 if count > 1 else 1000) else None
    return (
        most if count > 2 and most >= 100 * second else None
    )  # twice may be one edge, listed both ways


def _is_written(value: float, cell: str) -> bool:
    try:
        return float(cell) == value
    except ValueError:
        return False


def cells_of(table: smbench.Table, columns: Iterable[int | None]) -> Iterable[str]:
    return (cell for column in columns if column is not None for cell in table.distinct(column)[0])

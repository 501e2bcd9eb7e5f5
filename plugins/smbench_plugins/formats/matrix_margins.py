"""What stands around a matrix and is no part of it: totals, and lines of other numbers."""

from collections.abc import Sequence

import numpy as np

import smbench
from smbench_plugins.formats import names
from smbench_plugins.formats.listing import Floats


def total_among(values: Floats, labels: Sequence[str], across: Sequence[str]) -> int | None:
    """The row that sums the others up, by its name or by its numbers. ``across`` are the names of the columns."""
    named = [index for index, label in enumerate(labels) if names.TOTAL.fullmatch(names.key(label))]
    if named and named[-1] in (0, len(labels) - 1) and len(labels) > 1:
        return named[-1]
    if len(values) < 3:
        return None
    others, last = values[:-1], values[-1]
    agrees = np.isclose(others.sum(axis=0), last, rtol=1e-6)
    # Agreeing with a single number is no sign of a sum, and neither is an empty corner: every vertex has one.
    has_several_numbers = (others != 0).sum(axis=0) > 1
    has_real_sum = (agrees & has_several_numbers).any()
    if last[-1] == 0:  # the corner may be left empty where the last column holds totals too
        row_sums = others[:, :-1].sum(axis=1)
        agrees[-1] |= np.allclose(row_sums, others[:, -1], rtol=1e-6)
    is_a_vertex = bool(labels) and labels[-1] in across[:-1]
    return len(values) - 1 if agrees.all() and has_real_sum and not is_a_vertex else None


def without_short_lines(body: smbench.Table, first_column: int, *, named: bool) -> smbench.Table:
    """Where zeros are written out, a row that stops early is not one of zeros."""
    columns = [body.distinct(column) for column in range(first_column, body.width)]
    blank = np.column_stack(
        [np.array([not word for word in words])[rows] for words, rows in columns]
    )
    short, width = np.flatnonzero(blank[:, -1]), len(columns)
    only_at_the_end = (blank[:, :-1] <= blank[:, 1:]).all()
    if not len(short) or not only_at_the_end or len(short) > len(body) / 2:
        return body
    if not named and len(body) - len(short) == width and short[-1] == len(short) - 1:
        smbench.warn(
            f"left out {body.place(short[-1])} and any above it, as only the rows below are a square matrix"
        )
        return body.select(~blank[:, -1])
    if any("0" in words for words, _ in columns):
        smbench.warn(
            f"{body.place(short[0])} is shorter than most, and was filled up with zeros; is it cut short?"
        )
    return body

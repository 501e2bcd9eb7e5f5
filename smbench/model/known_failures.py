"""The column ``will fail`` on its way from a file's records to a graph's edges.

Other columns of numbers are merged like costs: an edge has the highest number of its records, and a
two-way exchange the sum of its arcs. This column says yes or no, so `records.py` treats it apart:

- An arc fails if the record of its best donor does, whatever those of the other donors say.
- A two-way exchange fails if either arc does.
- Repeats of one record must agree.

A fault is an error only under ``--runs``. So it is kept in words, and its edge gets NaN.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from smbench.model.arrays import Bools, Floats, Ints


class CheckedFailures(NamedTuple):
    """A column ``will fail``, in which all repeats of a record have the same value."""

    values: Floats
    """By record 0 or 1, or NaN if it or one of its repeats is faulty."""
    fault: str | None
    """The first fault, with its place."""


def is_yes_or_no(values: Floats) -> Bools:
    """Return a mask of the values that are 0 or 1."""
    return np.isin(values, (0, 1))


def fault_of_value(value: float, column: str) -> str:
    """Return what is wrong with a value that is neither 0 nor 1."""
    found = "is blank or no number" if np.isnan(value) else f"is {value:g}"
    return f"the cell under {column!r} {found}; it must be 1 if the test fails, and 0 if it passes"


def checked_failures(
    column: str, values: Floats, keys: Ints, is_loop: Bools, place: Callable[[int], str]
) -> CheckedFailures:
    """Check a column. Records with equal ``keys`` are repeats, and ``place`` says where one is."""
    _, first_of_group, group = np.unique(keys, return_index=True, return_inverse=True)
    original = first_of_group[group]
    is_clean = is_yes_or_no(values)
    is_faulty = (~is_clean | (values != values[original])) & ~is_loop
    if not is_faulty.any():
        return CheckedFailures(values, None)

    record = int(is_faulty.argmax())
    if is_clean[record]:
        earlier = int(original[record])
        fault = (
            f"conflicting duplicate: {column!r} is {values[record]:g} here "
            f"but {values[earlier]:g} at {place(earlier)}"
        )
    else:
        fault = fault_of_value(values[record], column)
    has_faulty_repeat = np.isin(group, group[is_faulty])
    return CheckedFailures(np.where(has_faulty_repeat, np.nan, values), f"{place(record)}: {fault}")

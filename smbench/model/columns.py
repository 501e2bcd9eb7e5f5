"""Finding a column by its name, however a user spells that.

Headers differ in case and punctuation, and may end in a unit, as in ``Cost (EUR)``. The readers of
tables use these functions, and so does everything that takes the name of a graph's column.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from smbench.base.errors import InputError, unknown
from smbench.model.arrays import Floats, frozen


def column_key(name: str) -> str:
    """Return the form in which names are compared: in lower case, without unit or punctuation.

    >>> column_key("Waiting time(days)")
    'waitingtime'
    """
    return re.sub(r"[\W_]+", "", without_unit(name.casefold()))


def without_unit(name: str) -> str:
    """Return a name without an ending such as ``(EUR)`` or ``[kg]``, unless that is all of it."""
    return re.sub(r"(?<=.)(\([^()]*\)|\[[^][]*\])$", "", name)


def as_one_word(name: str) -> str:
    """Return a column's name in a form that a SPEC need not quote, and that `columns_named` finds.

    >>> as_one_word("MFI (T cells)")
    'MFI_T_cells'
    """
    return re.sub(r"[\W_]+", "_", name).strip("_")


def columns_among(header: Iterable[str], names: Iterable[str]) -> list[int]:
    """Return the indices of the columns that have the `column_key` of any of these names."""
    keys = set(map(column_key, names))
    return [index for index, name in enumerate(header) if column_key(name) in keys]


def columns_named(header: Sequence[str], name: str) -> list[int]:
    """Return the indices of the columns that a user could mean by a name.

    Only the closest kind of match counts: the exact spelling, or else the same words with the same
    unit, or else the same `column_key`.
    """
    exact = [index for index, cell in enumerate(header) if cell == name]
    word = as_one_word(name).casefold()
    with_same_unit = [
        index for index, cell in enumerate(header) if word and as_one_word(cell).casefold() == word
    ]
    return exact or with_same_unit or columns_among(header, [name])


def vertex_column(columns: Mapping[str, Sequence[str]], name: str) -> Sequence[str]:
    """Return the cells of the column of the vertices that a user means, or raise `InputError`."""
    matches = columns_named(list(columns), name)
    if matches:
        return list(columns.values())[matches[0]]
    advice = "" if columns else "; give a table of the vertices with :vertices="
    raise InputError(unknown("column of the vertices", name, columns) + advice)


def edge_column(name: str, values: ArrayLike, count: int) -> Floats:
    """Return a read-only copy of ``values``. Raise `InputError` unless it has ``count`` numbers."""
    with suppress(TypeError, ValueError):
        numbers = np.array(values, np.float64)
        if numbers.shape == (count,):
            return frozen(numbers, count)
    raise InputError(f"the column {name!r} must have {count:,} numbers, one for each edge")

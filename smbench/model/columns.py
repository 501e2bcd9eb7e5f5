"""Finding a column by its name, however that is written."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from smbench.base.errors import InputError, unknown
from smbench.model.arrays import Floats, frozen


def column_key(name: str) -> str:
    return re.sub(r"[\W_]+", "", without_unit(name.casefold()))


def without_unit(name: str) -> str:
    return re.sub(r"(?<=.)(\([^()]*\)|\[[^][]*\])$", "", name)


def as_one_word(name: str) -> str:
    """Return a column's name in a form that needs no quoting in a SPEC, and that `columns_named` finds.

    >>> as_one_word("MFI (T cells)")
    'MFI_T_cells'
    """
    return re.sub(r"[\W_]+", "_", name).strip("_")


def columns_among(header: Iterable[str], names: Iterable[str]) -> list[int]:
    """The columns with any of these names, whatever their case and punctuation."""
    keys = set(map(column_key, names))
    return [index for index, name in enumerate(header) if column_key(name) in keys]


def columns_named(header: Sequence[str], name: str) -> list[int]:
    """The columns that a user could mean by a name. Its exact spelling comes first, and then one with its unit."""
    exact = [index for index, cell in enumerate(header) if cell == name]
    word = as_one_word(name).casefold()
    with_unit = [
        index for index, cell in enumerate(header) if word and as_one_word(cell).casefold() == word
    ]
    return exact or with_unit or columns_among(header, [name])


def vertex_column(columns: Mapping[str, Sequence[str]], name: str) -> Sequence[str]:
    if found := columns_named(list(columns), name):
        return list(columns.values())[found[0]]
    advice = "" if columns else "; give a table of the vertices with :vertices="
    raise InputError(unknown("column of the vertices", name, columns) + advice)


def edge_column(name: str, values: ArrayLike, count: int) -> Floats:
    with suppress(TypeError, ValueError):
        if (numbers := np.array(values, np.float64)).shape == (count,):
            return frozen(numbers, count)
    raise InputError(f"the column {name!r} must have {count:,} numbers, one for each edge")

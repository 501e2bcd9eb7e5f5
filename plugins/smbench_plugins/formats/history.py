"""Keeping the columns of a history whole as a file is read, so that ``--runs`` can check them.

Readers keep a further column of the edges only if it has numbers, and keep one of two columns with
the same header. Either would change a history unnoticed: without ``will fail``, coins are tossed.
"""

from collections.abc import Iterable
from contextlib import suppress
from typing import TypeVar

import numpy as np

import smbench
from smbench_plugins.formats import names
from smbench_plugins.formats.listing import Floats

Cells = TypeVar("Cells")

# The spellings of yes and no that Python, R, GraphML and spreadsheets give to a column of them.
_VALUE_BY_WORD = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}


def failures_of(cells: Iterable[object]) -> Floats:
    """Return the numbers of a column ``will fail``, with NaN for each cell that has none."""
    return np.array([_number_in(str(cell)) for cell in cells], float)


def _number_in(cell: str) -> float:
    word = cell.strip().casefold()
    with suppress(ValueError):
        return float(word.replace(",", "."))
    return _VALUE_BY_WORD.get(word, np.nan)


def failure_columns(table: smbench.Table) -> dict[str, Floats]:
    """Return by its header each column ``will fail`` that has no other role in a table."""
    columns = []
    for column in table.find([names.WILL_FAIL]):
        if table.header and column in table.left_out:
            texts, text_of_row = table.distinct(column)
            columns.append((table.header[column], failures_of(texts)[text_of_row]))
    return by_header(columns)


def by_header(columns: Iterable[tuple[str, Cells]]) -> dict[str, Cells]:
    """Return some columns by their headers. Of two with one header, the later has it.

    If the earlier is a part of a history, it stays too, under a name that means the same.
    """
    result: dict[str, Cells] = {}
    for header, cells in columns:
        if header in result and names.key(header) in (*names.TIMES, names.WILL_FAIL):
            result[f"{names.key(header)} (first)"] = result[header]
        result[header] = cells
    return result

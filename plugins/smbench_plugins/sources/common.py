"""The types of parameters, and the steps, that several sources share.

The main concern is size. A slip in a parameter must end in an error and not fill the memory, so
each source says how many edges it expects before it makes them.
"""

import math
from collections.abc import Callable
from typing import Annotated, Any, Literal

import numpy as np
from annotated_types import Ge, Le
from numpy.typing import NDArray

import smbench

MAX_EDGES = 100_000_000

Size = Annotated[int, Ge(1), Le(10_000_000)]
PoolSize = Annotated[int, Ge(1), Le(50_000)]  # smaller, as every pair of members is looked at
Share = Annotated[float, Ge(0), Le(1)]
Weights = Literal["none", "uniform", "lognormal", "integer"]
Indices = NDArray[np.integer[Any]]

_ENTRIES_IN_A_BLOCK = 2**22  # bounds the memory of `pairs_where`
# `pairs_where` predicts the number of edges once it has seen more rows than this.
_MOST_ROWS_WITHOUT_PREDICTION = 50
# It takes the rows to come to have this many standard errors fewer edges than the mean so far.
_STANDARD_ERRORS = 6


def check_edges(expected: float) -> None:
    """Raise `InputError` if a graph with about this many edges would be too large."""
    if expected > MAX_EDGES:
        raise smbench.InputError(f"about {expected:,.0f} edges are over the limit of {MAX_EDGES:,}")


def draw_weights(kind: Weights, count: int, rng: np.random.Generator) -> NDArray[np.float64]:
    """Return weights from U(0, 1), a standard log-normal or the integers 1 to 100, or all 1."""
    if kind == "uniform":
        return rng.random(count)
    if kind == "lognormal":
        return rng.lognormal(size=count)
    if kind == "integer":
        return rng.integers(1, 101, count).astype(np.float64)
    return np.ones(count)


def pairs_where(
    rows: int, columns: int, test: Callable[[Indices], NDArray[np.bool_]]
) -> tuple[Indices, Indices]:
    """Return the row and the column of each true entry of a matrix too large to hold at once.

    Args:
        rows: The matrix's number of rows.
        columns: Its number of columns.
        test: Gets the indices of a block of rows, and returns those rows of the matrix.

    Raises:
        InputError: As soon as the first rows show that there will be too many true entries.
    """
    true_rows = []
    true_columns = []
    counts = np.empty(0, int)  # of the true entries in each row so far
    block_count = 1 + rows * columns // _ENTRIES_IN_A_BLOCK
    for block in np.array_split(np.arange(rows), block_count):
        entries = test(block)
        row_in_block, column = np.nonzero(entries)
        true_rows.append(block[row_in_block])
        true_columns.append(column)

        counts = np.append(counts, entries.sum(axis=1))
        if _least_total(counts, rows) > MAX_EDGES:
            check_edges(counts.mean() * rows)  # raises, with the best estimate in its message
    return np.concatenate(true_rows), np.concatenate(true_columns)


def _least_total(counts: Indices, rows: int) -> float:
    """Return a cautious lower bound on the true entries in all rows, from those in the first.

    The rows are drawn alike, so the first are a sample of them.
    """
    so_far = float(counts.sum())
    if len(counts) <= _MOST_ROWS_WITHOUT_PREDICTION:
        return so_far
    margin = _STANDARD_ERRORS * float(counts.std()) / math.sqrt(len(counts))
    least_in_a_row = max(0, so_far / len(counts) - margin)
    return so_far + (rows - len(counts)) * least_in_a_row

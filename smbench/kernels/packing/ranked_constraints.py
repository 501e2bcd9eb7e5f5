"""The constraints of the programs in `ranked_program.py`. `ranked.py` has the words.

A packing must use each vertex once, and keep its total by each earlier criterion. HiGHS takes a
level within a millionth of 0 or 1 as whole, so with values in the millions it could miss a total
unnoticed. Large values are therefore written as in long addition: with a constraint for each
*digit*, and a whole number, the *carry*, that passes from one digit to the next.
"""

from typing import Any, NamedTuple

import numpy as np

from smbench.kernels.packing.exchanges import END
from smbench.model.arrays import Floats, Ints

_BASE = 1024  # a millionth of this is far below 1, even if it is added up over many exchanges


class Constraints(NamedTuple):
    """The demand that ``matrix @ levels <= upper``.

    The sparse matrix has a column for each exchange, and then one for each carry.
    """

    matrix: Any
    upper: Floats
    highest_levels: Floats
    """By column, the most that its level may be. The least is 0."""

    def with_row(self, entries: Floats, most: float) -> "Constraints":
        """Return these constraints and one more. Any ``entries`` that lack at the end are 0."""
        from scipy.sparse import csc_array, vstack

        row = np.zeros((1, len(self.highest_levels)))
        row[0, : len(entries)] = entries
        matrix = vstack([self.matrix, csc_array(row)], format="csc")
        return Constraints(matrix, np.append(self.upper, most), self.highest_levels)

    def with_column(self, highest_level: float) -> "Constraints":
        """Return these constraints with one more column, which none of them uses."""
        from scipy.sparse import csc_array, hstack

        matrix = hstack([self.matrix, csc_array((len(self.upper), 1))], format="csc")
        return Constraints(matrix, self.upper, np.append(self.highest_levels, highest_level))


def each_vertex_once(members: Ints) -> Constraints:
    """Return the constraints that make some exchanges a packing, with a row for each vertex."""
    from scipy.sparse import csc_array

    columns, places = np.nonzero(members != END)
    vertices, rows = np.unique(members[columns, places], return_inverse=True)
    shape = len(vertices), len(members)
    matrix = csc_array((np.ones(len(rows)), (rows, columns)), shape)
    return Constraints(matrix, np.ones(len(vertices)), np.ones(len(members)))


def keeping_totals(members: Ints, criteria: Ints, totals: Ints) -> Constraints:
    """Return the constraints on a packing that reaches a total by each row of ``criteria``."""
    constraints = each_vertex_once(members)
    # An exchange adds at most half the base to a digit, and a packing has no more exchanges than
    # vertices. So no carry is further from 0 than this.
    largest_carry = len(constraints.upper) + 2
    for values, total in zip(criteria, totals.tolist(), strict=True):
        constraints = _with_total(constraints, values, total, largest_carry)
    return constraints


def _with_total(
    constraints: Constraints, values: Ints, total: int, largest_carry: int
) -> Constraints:
    """Return the constraints and the demand that ``values`` add up to at least ``total``.

    A carry may be negative, so its column's level is the carry plus ``largest_carry``.
    """
    carry_in = None  # the column of the carry from the digit before
    while True:
        is_last_digit = np.abs(values).max() <= _BASE
        digits = values if is_last_digit else _last_digit(values)
        least = total if is_last_digit else _last_digit(total)
        values = (values - digits) // _BASE
        total = (total - least) // _BASE
        if not is_last_digit:
            constraints = constraints.with_column(2 * largest_carry)

        # The digits and the carry that comes in, less the carry that goes out, must reach `least`.
        entries = np.zeros(len(constraints.highest_levels))
        entries[: len(digits)] = digits
        if carry_in is not None:
            entries[carry_in] = 1
            least += largest_carry
        if is_last_digit:
            return constraints.with_row(-entries, -least)
        entries[-1] = -_BASE
        least -= _BASE * largest_carry
        constraints = constraints.with_row(-entries, -least)
        carry_in = len(entries) - 1


def _last_digit(number: Any) -> Any:
    """Return the remainder by the base that is nearest to 0, of an integer or of an array."""
    half = _BASE // 2
    return (number + half) % _BASE - half

"""The public `ranked_packing`, which checks its arguments for `kernels/packing/ranked.py`."""

import numpy as np
from numpy.typing import ArrayLike

from smbench.base.errors import InputError
from smbench.kernels.packing.exchanges import END
from smbench.kernels.packing.ranked import pack_ranked
from smbench.model.arrays import Ints

_LARGEST_TOTAL = 2.0**62  # so that no packing's total overflows 64 bits


def ranked_packing(members: ArrayLike, values: ArrayLike) -> Ints:
    """Return the best of some exchanges that share no vertex, by several criteria in turn.

    The packing has the highest total by the first criterion, among those the highest by the second,
    and so on. Totals below a billion are exact. A higher one may fall short by a billionth of it,
    if many exchanges compete for the same vertices. The same arguments give the same packing.

    Args:
        members: A table with a row for each exchange, which has its vertices, filled up with -1.
        values: A table of whole numbers, with a row for each exchange and a column for each
            criterion. To have the least of something, make its values negative.

    Returns:
        The numbers of the chosen rows, in rising order.

    Raises:
        InputError: If the tables are not as described.
        PluginError: If the command's ``time_limit`` runs out before every criterion is settled.

    Example:
        >>> import smbench
        >>> path = [[0, 1], [1, 2], [2, 3]]
        >>> count_then_weight = [[1, 2], [1, 5], [1, 2]]
        >>> smbench.ranked_packing(path, count_then_weight).tolist()
        [0, 2]
    """
    member_table = _whole_table("members", members)
    value_table = _whole_table("values", values)
    if len(member_table) != len(value_table):
        raise InputError("members and values must each have one row for each exchange")
    if not len(member_table):
        return np.zeros(0, np.int64)

    _check_members(member_table)
    most_exchanges = min(len(member_table), int(member_table.max()) + 1)
    largest_value = np.abs(value_table.astype(float)).max()
    if most_exchanges * largest_value > _LARGEST_TOTAL:
        raise InputError("the values are so large that their totals would not fit into 64 bits")
    return pack_ranked(member_table, value_table)


def _whole_table(name: str, rows: ArrayLike) -> Ints:
    fault = InputError(f"{name} must be a table of integers, with a row for each exchange")
    try:
        table = np.asarray(rows)
    except ValueError:  # the rows differ in length
        raise fault from None
    has_no_rows = table.shape[:1] == (0,)
    is_table = table.ndim == 2 and table.size and np.can_cast(table.dtype, np.int64)
    if not (has_no_rows or is_table):
        raise fault
    return table.astype(np.int64, copy=False)


def _check_members(members: Ints) -> None:
    in_order = np.sort(members, axis=1)
    is_repeat = (in_order[:, 1:] == in_order[:, :-1]) & (in_order[:, 1:] != END)
    has_empty_row = (in_order[:, -1] == END).any()
    if is_repeat.any() or has_empty_row or members.min() < END:
        raise InputError("each row of members must have one or more distinct vertices, and else -1")

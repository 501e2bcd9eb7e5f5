"""Reading a table's column of chances, and asking what they are the chances of.

smbench wants the chance that an edge or vertex exists. Some files give the chance that it fails,
and the user says so with the option ``fail=``. The readers of tables and of attributes call these.
"""

import numpy as np
from numpy.typing import NDArray

import smbench
from smbench_plugins.formats import names
from smbench_plugins.formats.options import DECIMAL_MARKS

_ROWS_SAMPLED = 200  # for a per cent sign


def probabilities(table: smbench.Table, column: int, decimal: str | None) -> NDArray[np.float64]:
    """Return a column as numbers between 0 and 1. ``decimal`` is the user's option.

    They are in per cent if the cells say so, or else if the header does.
    """
    chances = table.numbers(column, "probability", decimal=DECIMAL_MARKS[decimal], percent=True)
    header_says_percent = table.header and "%" in table.header[column]
    if header_says_percent and "%" not in "".join(table.cells(column, _ROWS_SAMPLED)):
        chances /= 100

    impossible = np.flatnonzero(~((chances >= 0) & (chances <= 1)))  # NaN too
    if len(impossible):
        row = int(impossible[0])
        raise smbench.InputError(
            f"{table.place(row)}: the probability {chances[row]:g} is not between 0 and 1"
        )
    return chances


def advice_on_chances(name: str, option: str) -> str:
    """Return how to have an unused column of chances read. ``option`` is from `Table.option`."""
    if names.is_of_failing(name):
        return f"add :fail={option} if it is the chance that an edge fails"
    return f"add :p={option} if it is the chance that an edge exists"


def doubt_if_named_for_failing(name: str, option: str) -> None:
    """Warn if a column that was taken for chances of existing has a name that suggests failing."""
    if names.is_of_failing(name):
        smbench.warn(
            f"took {name!r} for the chance of existing; "
            f"if it is that of failing, name it with :fail={option}"
        )


def split_fail(fail: str | None, header: list[str]) -> tuple[str | None, list[str]]:
    """Return the name in ``fail=`` that means a column of the edges, if any, and its other names.

    The option may name a column of the edges and one of the vertices, separated by ``|``.
    ``header`` is that of the edges. A number always means one of their columns.
    """
    wanted = fail.split("|") if fail else []
    keys = set(map(names.key, header))
    of_edges = [name for name in wanted if names.key(name) in keys or name.isdecimal()]
    if len(of_edges) > 1:
        raise smbench.InputError(
            f"both {of_edges[0]!r} and {of_edges[1]!r} are named as the chance of failing; name one"
        )
    others = [name for name in wanted if name not in of_edges]
    return (of_edges[0] if of_edges else None), others

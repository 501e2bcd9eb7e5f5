"""Columns of chances, which some files give for existing and others for failing."""

import numpy as np
from numpy.typing import NDArray

import smbench
from smbench_plugins.formats import names

MARKS = {"comma": ",", "point": ".", None: None}


def probabilities(table: smbench.Table, column: int, decimal: str | None) -> NDArray[np.float64]:
    chances = table.numbers(column, "probability", decimal=MARKS[decimal], percent=True)
    if (
        table.header
        and "%" in table.header[column]
        and not any("%" in cell for cell in table.cells(column, 200))
    ):
        chances /= 100
    if len(impossible := np.flatnonzero(~((chances >= 0) & (chances <= 1)))):
        row = int(impossible[0])
        raise smbench.InputError(
            f"{table.place(row)}: the probability {chances[row]:g} is not between 0 and 1"
        )
    return chances


def advice_on_chances(name: str, option: str) -> str:
    if names.is_of_failing(name):
        return f"add :fail={option} if it is the chance that an edge fails"
    return f"add :p={option} if it is the chance that an edge exists"


def doubt_sense(name: str, option: str) -> None:
    if names.is_of_failing(name):
        smbench.warn(
            f"took {name!r} for the chance of existing; if it is that of failing, name it with :fail={option}"
        )


def split_fail(fail: str | None, present: list[str]) -> tuple[str | None, list[str]]:
    """`fail=` may name the edges' column and the vertices', parted by ``|``. The one present, and the others."""
    wanted, keys = fail.split("|") if fail else [], set(map(names.key, present))
    own = [name for name in wanted if names.key(name) in keys or name.isdecimal()]
    if len(own) > 1:
        raise smbench.InputError(
            f"both {own[0]!r} and {own[1]!r} are named as the chance of failing; name one"
        )
    return next(iter(own), None), [name for name in wanted if name not in own]

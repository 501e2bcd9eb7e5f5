"""Sorting numbers, or the cells of a column, into a few named groups."""

import itertools
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smbench.model.arrays import Floats, Ints

_MOST_GROUPS = 8  # with up to this many distinct values, each gets a group
_RANGES = 5  # numbers with more distinct values are cut into this many ranges


class Groups(NamedTuple):
    """Some items, sorted into groups."""

    names: list[str]
    of_items: Ints
    """The number of each item's group."""

    @property
    def sizes(self) -> Ints:
        return np.bincount(self.of_items, minlength=len(self.names))


def groups_by_number(values: Floats) -> Groups:
    """Group numbers by their value if they have few, and else into ranges of about equal counts."""
    starts = np.unique(values)  # the lowest value of each group
    if len(starts) > _MOST_GROUPS:
        shares = np.arange(_RANGES) / _RANGES
        starts = np.unique(np.quantile(values, shares, method="lower"))
    group = np.searchsorted(starts, values, "right") - 1

    names = []
    for number, start in enumerate(starts):
        lowest = f"{start:.6g}"
        highest = f"{values[group == number].max():.6g}"
        names.append(lowest if lowest == highest else f"{lowest} to {highest}")
    return Groups(names, group)


def groups_by_column(column: Sequence[str]) -> Groups:
    """Group the cells of a column: as numbers if all are numbers or blank, and else as texts."""
    cells = [cell.strip() for cell in column]
    is_filled = np.array(list(map(bool, cells)), bool)
    try:
        numbers = np.array([float(cell) for cell in itertools.compress(cells, is_filled)])
    except ValueError:
        return _by_text(cells)
    if not np.isfinite(numbers).all():
        return _by_text(cells)

    names, group_of_filled = groups_by_number(numbers)
    group = np.full(len(cells), len(names))  # the blank cells' group comes last
    group[is_filled] = group_of_filled
    return Groups([*names, "(blank)"], group)


def _by_text(cells: list[str]) -> Groups:
    """Give each of the commonest texts a group, then one to the blanks and one to all others."""
    counts = Counter(filter(None, cells))
    commonest = sorted(text for text, _ in counts.most_common(_MOST_GROUPS))
    group_by_text = {text: number for number, text in enumerate([*commonest, ""])}
    group_of_others = len(group_by_text)
    group = np.array([group_by_text.get(cell, group_of_others) for cell in cells], int)
    return Groups([*commonest, "(blank)", "(others)"], group)

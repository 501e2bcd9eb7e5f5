"""Sorting numbers, or the cells of a column, into a few named groups.

A group of numbers is a *band*. Most columns are cut into bands of about equal counts. That would
hide the few patients with a very high cPRA, the share of donors against whom one has antibodies,
among many others. So a column that spans the scale from 0 to 1, or to 100, has fixed bands instead.
"""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from smbench.base.errors import InputError
from smbench.model.arrays import Floats, Ints
from smbench.model.columns import columns_among
from smbench.model.graph import Graph
from smbench.model.numbers import parse_numbers
from smbench.model.terms import altruists_of

BLANK = "(blank)"
"""The name of the group of empty cells."""
NO_GROUP = "none"
"""The value of ``--group`` that asks for no groups, even if there is a column of cPRA."""
OTHERS = "(others)"
"""The name of the group of all texts that are too rare to have their own."""

_MOST_GROUPS = 8  # with up to this many distinct values, each gets a group
_BANDS = 5  # numbers with more distinct values are cut into this many bands

# The fixed bands start at these per cents, after one for 0 and one for the rest below the first.
# A patient is commonly called highly sensitized from 85, and is hardest to match from 98.
_MODERATE = 50
_HIGH = 85
_HIGHEST = 98
# A column spans the scale if it reaches `_HIGH`, and starts below this. Adults' ages do not.
_LOW = 15
_DECIMALS = 10  # so that 0.85 times 100 is 85

_SENSITIZATION = ("cPRA", "PRA")


class Groups(NamedTuple):
    """Some items, sorted into groups."""

    names: list[str]
    of_items: Ints
    """The number of each item's group."""

    @property
    def sizes(self) -> Ints:
        return np.bincount(self.of_items, minlength=len(self.names))


def default_group(graph: Graph) -> str | None:
    """Return the name of the vertices' column cPRA, or else PRA, if one has any filled cell."""
    names = list(graph.vertex_data)
    for wanted in _SENSITIZATION:
        for index in columns_among(names, [wanted]):
            if any(str(cell).strip() for cell in graph.vertex_data[names[index]]):
                return names[index]
    return None


def patients_of(graph: Graph) -> Ints:
    """Return the vertices that can receive a kidney, which are all but a pool's altruists."""
    return np.flatnonzero(~altruists_of(graph))


def groups_by_number(values: Floats, unit: str = "") -> Groups:
    """Group numbers by their value if they have few, and else into bands of about equal counts."""
    starts = np.unique(values)  # the lowest value of each group
    if len(starts) > _MOST_GROUPS:
        starts = _starts_of_equal_bands(values)
    group = np.searchsorted(starts, values, "right") - 1

    names = []
    for number, start in enumerate(starts):
        lowest = f"{start:.6g}{unit}"
        highest = f"{values[group == number].max():.6g}{unit}"
        names.append(lowest if lowest == highest else f"{lowest} to {highest}")
    return Groups(names, group)


def _starts_of_equal_bands(values: Floats) -> Floats:
    """Return each band's lowest value. A least value that fills a band, often 0, gets its own."""
    least = values.min()
    is_least = values == least
    if is_least.mean() < 1 / _BANDS:
        return _quantiles(values, _BANDS)
    return np.append(least, _quantiles(values[~is_least], _BANDS - 1))


def _quantiles(values: Floats, count: int) -> Floats:
    return np.unique(np.quantile(values, np.arange(count) / count, method="lower"))


def groups_by_column(column: Sequence[str], *, every_text: bool = False) -> Groups:
    """Group the cells of a column. No group is empty.

    If most filled cells are numbers, those come first, in bands. Then each of the commonest texts
    has a group, or with ``every_text`` each text. Last come the blanks, and all other texts.
    """
    cells = [str(cell).strip() for cell in column]
    numbers, unit = _numbers_in(cells)
    is_number = np.isfinite(numbers)
    is_mostly_numbers = 2 * is_number.sum() > sum(map(bool, cells))
    if not is_mostly_numbers:
        return _without_empty(_by_text(cells, every_text))

    bands = _bands(numbers[is_number], unit)
    texts = _by_text([cells[item] for item in np.flatnonzero(~is_number)], every_text)
    group = np.empty(len(cells), int)
    group[is_number] = bands.of_items
    group[~is_number] = len(bands.names) + texts.of_items
    return _without_empty(Groups([*bands.names, *texts.names], group))


def _numbers_in(cells: list[str]) -> tuple[Floats, str]:
    """Return each cell's number or NaN, and their unit, which is ``%`` if any cell has that."""
    number_by_text = _numbers_by_text([cell.removesuffix("%").rstrip() for cell in set(cells)])
    numbers = np.array(
        [number_by_text.get(cell.removesuffix("%").rstrip(), np.nan) for cell in cells], float
    )
    has_sign = np.array([cell.endswith("%") for cell in cells], bool) & np.isfinite(numbers)
    if not has_sign.any():
        return numbers, ""

    # Beside per cents, a spreadsheet shows a cell without that format as a fraction.
    are_fractions = not (numbers[~has_sign] > 1).any()
    if are_fractions:
        numbers[~has_sign] = np.round(100 * numbers[~has_sign], _DECIMALS)
    return numbers, "%"


def _numbers_by_text(texts: list[str]) -> dict[str, float]:
    """Return the values of those texts that are numbers with the decimal mark that most have."""
    candidates = [text for text in texts if any(map(str.isdigit, text))]
    readings = []
    for mark in ".", ",":
        numbers = {}
        for text in candidates:
            with suppress(InputError):
                parsed = parse_numbers(
                    [text], "", str, decimal=mark, usual_mark=mark, percent=False
                )
                numbers[text] = float(parsed[0])
        if len(numbers) == len(candidates):
            return numbers
        readings.append(numbers)
    return max(readings, key=len)


def _bands(numbers: Floats, unit: str) -> Groups:
    """Return the fixed bands if the numbers are many and span a scale, and else the usual ones."""
    top = 1 if numbers.max() <= 1 and not unit else 100
    percents = np.round(numbers * (100 / top), _DECIMALS)
    spans_the_scale = 0 <= percents.min() < _LOW and _HIGH <= percents.max() <= 100
    if not spans_the_scale or len(np.unique(numbers)) <= _MOST_GROUPS:
        return groups_by_number(numbers, unit)

    starts = _MODERATE, _HIGH, _HIGHEST
    moderate, high, highest = (f"{start * top / 100:g}{unit}" for start in starts)
    names = [
        f"0{unit}",
        f">0{unit} to <{moderate}",
        f"{moderate} to <{high}",
        f"{high} to <{highest}",
        f"{highest} or more",
    ]
    return Groups(names, (percents > 0) + np.searchsorted(starts, percents, "right"))


def _by_text(cells: list[str], every_text: bool) -> Groups:
    """Give each of the commonest texts a group, then one to the blanks and one to all others."""
    counts = Counter(filter(None, cells))
    commonest = sorted(text for text, _ in counts.most_common(None if every_text else _MOST_GROUPS))
    group_by_text = {text: number for number, text in enumerate([*commonest, ""])}
    group_of_others = len(group_by_text)
    group = np.array([group_by_text.get(cell, group_of_others) for cell in cells], int)
    return Groups([*commonest, BLANK, OTHERS], group)


def _without_empty(groups: Groups) -> Groups:
    filled, group = np.unique(groups.of_items, return_inverse=True)
    return Groups([groups.names[number] for number in filled], group)

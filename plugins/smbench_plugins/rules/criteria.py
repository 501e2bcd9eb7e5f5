"""The criteria of `ranked`: their names, and the value of an exchange by each.

A matching's value is the sum over its exchanges. Chains are counted as kep_solver 4.0.2 counts
them, with the altruist as a member. `listing.py` has the words.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

import smbench
from smbench_plugins.rules.listing import END, Exchanges, Ids

Numbers = NDArray[np.float64]

_SEPARATOR = "+"  # in a SPEC, a comma would make a grid
_BEFORE_COLUMN = "sum-of-"
_OTHER_NAMES = {"score": "weight", "backarcs": "back-arcs"}
_FEWEST_IS_BEST = ("three-way",)
# Weights and columns are compared to this many digits of the largest. That is short of a float's
# rounding errors, so 0.1 + 0.2 ties with 0.3, and the next criterion decides.
_DIGITS = 13
# No number of digits makes 1/3 + 1/3 tie with 2/3. So we first try to count in this many parts,
# which suits any denominator up to 12. A count may be off a whole number by `_ROUNDING_ERROR`.
_PARTS_OF_FRACTIONS = math.lcm(*range(1, 13)) * 10**8
_ROUNDING_ERROR = 0.02


def _effective_two_way(exchanges: Exchanges) -> Ids:
    # A chain of three members always has a back-arc.
    is_effective = (exchanges.size == 2) | (exchanges.back_arcs > 0)
    return np.asarray(is_effective, np.int64)


_COUNTS: dict[str, Callable[[Exchanges], Ids]] = {
    "transplants": lambda exchanges: exchanges.transplants,
    "exchanges": lambda exchanges: np.ones(len(exchanges.edges), np.int64),
    "effective-two-way": _effective_two_way,
    "three-way": lambda exchanges: np.asarray(exchanges.size == 3, np.int64),
    "back-arcs": lambda exchanges: exchanges.back_arcs,
}
"""The criteria that count something. The others add up weights, or a column."""


def names_in(text: str) -> list[str]:
    """Return the criteria in a text such as ``transplants+weight``, or raise `InputError`."""
    names = []
    for typed in text.split(_SEPARATOR):
        name = _usual_name(typed.strip())
        if name in names:
            raise smbench.InputError(f"the criterion {name} is named twice")
        names.append(name)
    return names


def _usual_name(typed: str) -> str:
    name = typed.lower().replace("_", "-")
    if column_of(name):
        return _BEFORE_COLUMN + typed[len(_BEFORE_COLUMN) :]

    name = _OTHER_NAMES.get(name, name)
    if name not in _COUNTS and name != "weight":
        raise smbench.InputError(
            f"unknown criterion {typed!r}; choose from {', '.join(_COUNTS)}, weight and "
            f"{_BEFORE_COLUMN}COLUMN, and join them with {_SEPARATOR}"
        )
    return name


def column_of(name: str) -> str:
    """Return the column that a criterion adds up, or an empty text if it reads none."""
    return name.removeprefix(_BEFORE_COLUMN) if name.startswith(_BEFORE_COLUMN) else ""


def numbers_in(graph: smbench.Graph, column: str) -> Numbers:
    """Return a column of the vertices as numbers. Raise `InputError` if a patient has none."""
    numbers = np.zeros(graph.n)
    can_receive = np.bincount(graph.v, minlength=graph.n) > 0
    if not graph.directed:
        can_receive[graph.u] = True

    cells = graph.column(column)
    for vertex in np.flatnonzero(can_receive).tolist():
        cell = str(cells[vertex]).strip()
        number = _number_in(cell)
        if not math.isfinite(number):
            found = repr(cell) if cell else "nothing"
            raise smbench.InputError(
                f"the column {column!r} needs a number for every patient, "
                f"but {graph.labels[vertex]!r} has {found}"
            )
        numbers[vertex] = number
    return numbers


def _number_in(cell: str) -> float:
    """Return the number in a cell, where ``85%`` is 0.85, or else NaN."""
    try:
        return float(cell[:-1]) / 100 if cell.endswith("%") else float(cell)
    except ValueError:
        return math.nan


def total(name: str, exchanges: Exchanges) -> float:
    """Return the value of all these exchanges together by one criterion."""
    if name in _COUNTS:
        return int(_COUNTS[name](exchanges).sum())
    return math.fsum(_terms(name, exchanges).flat)


def merits(name: str, exchanges: Exchanges) -> Ids:
    """Return each exchange's value by a criterion, as a whole number of which more is better."""
    if name in _COUNTS:
        counts = _COUNTS[name](exchanges)
        return -counts if name in _FEWEST_IS_BEST else counts

    # Each term is rounded by itself, so that the same patients have the same sum in any exchanges.
    whole_terms = _as_whole_numbers(_terms(name, exchanges))
    return np.asarray(whole_terms.sum(axis=1))


def _as_whole_numbers(numbers: Numbers) -> Ids:
    """Return some numbers as multiples of one small unit."""
    largest = float(np.abs(numbers).max()) or 1.0
    leading_place = 10.0 ** math.floor(math.log10(largest))
    below_ten = numbers / leading_place

    multiples = below_ten * _PARTS_OF_FRACTIONS
    are_simple_fractions = (abs(multiples - np.rint(multiples)) < _ROUNDING_ERROR).all()
    if not are_simple_fractions:
        multiples = below_ten * 10 ** (_DIGITS - 1)
    return np.rint(multiples).astype(np.int64)


def _terms(name: str, exchanges: Exchanges) -> Numbers:
    """Return a table with a row for each exchange, of the numbers that a criterion adds up."""
    graph = exchanges.graph
    if name == "weight":
        return np.where(exchanges.edges == END, 0.0, graph.weight[exchanges.edges])
    numbers = numbers_in(graph, column_of(name))
    return np.where(exchanges.patients == END, 0.0, numbers[exchanges.patients])

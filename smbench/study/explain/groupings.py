"""Ways to sort a graph's vertices or edges into a few named groups.

An edge *serves* the vertices that receive a kidney from it: both its ends, or in a pool the
patient.

`comparison.py` splits the difference between two plans among the groups of each *grouping*. To add
another way of splitting it, add a grouping in `groupings_of`.
"""

import itertools
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smbench.model.arrays import Floats, Ints
from smbench.model.graph import Graph
from smbench.model.terms import served_by

TESTED_BY = "tested by"
"""The name of the grouping of edges by which of the two plans test them."""
_GROUPS_BY_PLANS = ["both plans", "only the first", "only the second", "neither"]

_MOST_GROUPS = 8  # with up to this many distinct values, each gets a group
_RANGES = 5  # numbers with more distinct values are cut into this many ranges


class Grouping(NamedTuple):
    """One way to sort the vertices, or the edges, into groups, which are numbered from 0."""

    names: list[str]
    """The name of each group."""
    sizes: Ints
    """The number of vertices, or of edges, in each group."""
    of_edges: Ints
    """The groups that each edge counts for, with a column for each edge.

    If edges are grouped, there is one row, with the edge's own group. If vertices are, there is a
    row for each end that an edge serves: two in a two-way graph, and one in a pool.
    """

    def total(self, edges: Ints, weights: Floats) -> Floats:
        """Return each group's share of the ``weights`` of some ``edges``.

        An edge that serves two vertices gives half its weight to the group of each.
        """
        totals_by_end = [
            np.bincount(groups, weights, len(self.names)) for groups in self.of_edges[:, edges]
        ]
        return np.asarray(np.mean(totals_by_end, axis=0))

    def tests(self, plan: Ints) -> Ints:
        """Return each group's number of a plan's edges. One between two groups counts for both."""
        groups = self.of_edges[:, plan]
        first_end, last_end = groups[0], groups[-1]  # the same, if there is only one row
        counted = np.append(first_end, last_end[last_end != first_end])
        return np.bincount(counted, minlength=len(self.names))


class _Groups(NamedTuple):
    """Some items, sorted into groups."""

    names: list[str]
    of_items: Ints
    """The number of each item's group."""

    @property
    def sizes(self) -> Ints:
        return np.bincount(self.of_items, minlength=len(self.names))


def groupings_of(graph: Graph, plans: tuple[Ints, Ints]) -> dict[str, Grouping]:
    """Return the named groupings: by who tests an edge, by weight, by degree, by each column."""
    groupings = {
        TESTED_BY: _grouping_of_edges(_by_plans(graph, plans)),
        "weight": _grouping_of_edges(_by_number(graph.weight)),
        "degree": _grouping_of_vertices(graph, _by_number(graph.degrees().astype(float))),
    }
    for header, column in graph.vertex_data.items():
        name = f"column {header}" if header in groupings else header
        groupings[name] = _grouping_of_vertices(graph, _by_column(column))
    return groupings


def _grouping_of_edges(groups: _Groups) -> Grouping:
    return Grouping(groups.names, groups.sizes, groups.of_items[None])


def _grouping_of_vertices(graph: Graph, groups: _Groups) -> Grouping:
    return Grouping(groups.names, groups.sizes, groups.of_items[served_by(graph)])


def _by_plans(graph: Graph, plans: tuple[Ints, Ints]) -> _Groups:
    """Group the edges by which of two plans test them, in the order of `_GROUPS_BY_PLANS`."""
    in_first, in_second = (np.isin(np.arange(graph.m), plan) for plan in plans)
    group = np.select([in_first & in_second, in_first, in_second], [0, 1, 2], default=3)
    return _Groups(_GROUPS_BY_PLANS, group)


def _by_number(values: Floats) -> _Groups:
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
    return _Groups(names, group)


def _by_column(column: Sequence[str]) -> _Groups:
    """Group the cells of a column: as numbers if all are numbers or blank, and else as texts."""
    cells = [cell.strip() for cell in column]
    is_filled = np.array(list(map(bool, cells)), bool)
    try:
        numbers = np.array([float(cell) for cell in itertools.compress(cells, is_filled)])
    except ValueError:
        return _by_text(cells)
    if not np.isfinite(numbers).all():
        return _by_text(cells)

    names, group_of_filled = _by_number(numbers)
    group = np.full(len(cells), len(names))  # the blank cells' group comes last
    group[is_filled] = group_of_filled
    return _Groups([*names, "(blank)"], group)


def _by_text(cells: list[str]) -> _Groups:
    """Give each of the commonest texts a group, then one to the blanks and one to all others."""
    counts = Counter(filter(None, cells))
    commonest = sorted(text for text, _ in counts.most_common(_MOST_GROUPS))
    group_by_text = {text: number for number, text in enumerate([*commonest, ""])}
    group_of_others = len(group_by_text)
    group = np.array([group_by_text.get(cell, group_of_others) for cell in cells], int)
    return _Groups([*commonest, "(blank)", "(others)"], group)

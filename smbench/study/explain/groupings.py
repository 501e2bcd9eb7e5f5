"""Ways to sort a graph's vertices or edges into a few named groups.

An edge *serves* the vertices that receive a kidney from it: both its ends, or in a pool the
patient.

`comparison.py` splits the difference between two plans among the groups of each *grouping*. To add
another way of splitting it, add a grouping in `groupings_of`.
"""

from typing import NamedTuple

import numpy as np

from smbench.model.arrays import Floats, Ints
from smbench.model.graph import Graph
from smbench.model.groups import Groups, groups_by_column, groups_by_number
from smbench.model.terms import served_by

TESTED_BY = "tested by"
"""The name of the grouping of edges by which of the two plans test them."""
_GROUPS_BY_PLANS = ["both plans", "only the first", "only the second", "neither"]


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


def groupings_of(graph: Graph, plans: tuple[Ints, Ints]) -> dict[str, Grouping]:
    """Return the named groupings: by who tests an edge, by weight, by degree, by each column."""
    groupings = {
        TESTED_BY: _grouping_of_edges(_by_plans(graph, plans)),
        "weight": _grouping_of_edges(groups_by_number(graph.weight)),
        "degree": _grouping_of_vertices(graph, groups_by_number(graph.degrees().astype(float))),
    }
    for header, column in graph.vertex_data.items():
        name = f"column {header}" if header in groupings else header
        groupings[name] = _grouping_of_vertices(graph, groups_by_column(column))
    return groupings


def _grouping_of_edges(groups: Groups) -> Grouping:
    return Grouping(groups.names, groups.sizes, groups.of_items[None])


def _grouping_of_vertices(graph: Graph, groups: Groups) -> Grouping:
    return Grouping(groups.names, groups.sizes, groups.of_items[served_by(graph)])


def _by_plans(graph: Graph, plans: tuple[Ints, Ints]) -> Groups:
    """Group the edges by which of two plans test them, in the order of `_GROUPS_BY_PLANS`."""
    in_first, in_second = (np.isin(np.arange(graph.m), plan) for plan in plans)
    group = np.select([in_first & in_second, in_first, in_second], [0, 1, 2], default=3)
    return Groups(_GROUPS_BY_PLANS, group)

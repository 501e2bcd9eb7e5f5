"""Ways to sort a graph's vertices or edges into a few named groups."""

import itertools
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from smbench.model.arrays import Floats, Ints
from smbench.model.graph import Graph
from smbench.model.terms import served_by

SHARED = "tested by"
_SHARING = ["both plans", "only the first", "only the second", "neither"]
_MOST_GROUPS, _RANGES = 8, 5


class Grouping(NamedTuple):
    names: list[str]
    sizes: Ints
    of_edges: Ints
    """A row for each end that an edge serves, with that end's group; or one row with the edge's own."""

    def total(self, edges: Ints, weights: Floats) -> Floats:
        return np.asarray(
            np.mean(
                [np.bincount(row, weights, len(self.names)) for row in self.of_edges[:, edges]],
                axis=0,
            )
        )

    def tests(self, plan: Ints) -> Ints:
        """An edge between two groups counts for both."""
        groups = self.of_edges[:, plan]
        return np.bincount(
            np.append(groups[0], groups[-1][groups[-1] != groups[0]]), minlength=len(self.names)
        )


def groupings_of(graph: Graph, plans: tuple[Ints, Ints]) -> dict[str, Grouping]:
    """By who tests an edge, by weight, by degree, and by each column of the vertices."""

    def of(names: list[str], group: Ints, *, vertices: bool) -> Grouping:
        return Grouping(
            names,
            np.bincount(group, minlength=len(names)),
            group[served_by(graph)] if vertices else group[None],
        )

    first, second = (np.isin(np.arange(graph.m), plan) for plan in plans)
    found = {
        SHARED: of(
            _SHARING, np.select([first & second, first, second], [0, 1, 2], 3), vertices=False
        )
    }
    found["weight"] = of(*_by_number(graph.weight), vertices=False)
    found["degree"] = of(*_by_number(graph.degrees().astype(float)), vertices=True)
    for name, column in graph.vertex_data.items():
        found[f"column {name}" if name in found else name] = of(*_by_text(column), vertices=True)
    return found


def _by_number(values: Floats) -> tuple[list[str], Ints]:
    """Each value if they are few, or else ranges with about equal counts."""
    starts = np.unique(values)
    if len(starts) > _MOST_GROUPS:
        starts = np.unique(np.quantile(values, np.arange(_RANGES) / _RANGES, method="lower"))
    group = np.searchsorted(starts, values, "right") - 1
    ends = (values[group == number].max() for number in range(len(starts)))
    return [
        " to ".join(dict.fromkeys(f"{x:.6g}" for x in pair))
        for pair in zip(starts, ends, strict=True)
    ], group


def _by_text(column: Sequence[str]) -> tuple[list[str], Ints]:
    cells = [cell.strip() for cell in column]
    filled = np.array(list(map(bool, cells)), bool)
    with suppress(ValueError):
        if np.isfinite(
            numbers := np.array([float(cell) for cell in itertools.compress(cells, filled)])
        ).all():
            names, ranks = _by_number(numbers)
            group = np.full(len(cells), len(names))
            group[filled] = ranks
            return [*names, "(blank)"], group
    names = sorted(name for name, _ in Counter(filter(None, cells)).most_common(_MOST_GROUPS))
    number = {name: place for place, name in enumerate([*names, ""])}
    return [*names, "(blank)", "(others)"], np.array(
        [number.get(cell, len(number)) for cell in cells], int
    )

"""The layout of a graph's stars, and the grid on which their best choices are found.

A vertex's best choice is found by dynamic programming over its ends, by falling share. What the
ends from some place on can add depends on s, the chance that no earlier choice exists. That is a
convex function of s. It is held at the *points* of a grid, and interpolated between them. Chords
lie above a convex function, so the result is an upper bound whatever the grid.

With uniform chances, every choice multiplies s by the same factor. The grid is then *exact*: after
k choices, s is at point k. `stars.py` defines stars and ends.
"""

from typing import NamedTuple

import numpy as np

from smbench.model.arrays import Floats, Ints, uniform_value
from smbench.model.graph import Graph

# More points give a lower bound, and take longer.
_POINTS = 14  # the number of points in a grid that is interpolated
_MOST_EXACT_CHOICES = 40  # the most choices of a grid that has a point for each number of them
_NEGLIGIBLE = 0.002  # the grid need not reach below this s
_HIGHEST_LAST_POINT = 0.99  # but it reaches at least down to this
_ROUNDING = 1e-12  # added to a number of points, which may be just below a whole number


class Grid(NamedTuple):
    """The points, and how a choice moves s among them."""

    s: Floats
    """The value of s at each point. It falls from 1, by a constant factor."""
    shift: Ints
    """By end, how many whole points down the grid s moves if it is chosen."""
    blend: Floats
    """By end, the fraction of one more point that s moves."""
    open_points: int
    """An end may be chosen only at the points before this one. Later, the degree is used up."""
    is_exact: bool

    @property
    def counts_choices(self) -> bool:
        """Whether the grid itself keeps each vertex to `Layout.most_choices`."""
        return self.open_points < len(self.s)


class Layout(NamedTuple):
    """All stars of a graph. The ends at vertex x are ``ends[first[x] : first[x + 1]]``."""

    first: Ints
    ends: Ints
    """Each kernel sorts them by falling share, so they stay nearly in order."""
    p_vertex: Floats
    chance: Floats
    """By end, the chance that its edge exists if its own vertex does."""
    highest_degree: int
    most_choices: int
    """The limit on degree, or the highest degree if that is less."""
    grid: Grid


def layout_of(graph: Graph, degree: int | None) -> Layout:
    """Return the stars of a two-way graph that has edges, under a limit on ``degree``."""
    vertex_of_end = np.column_stack([graph.u, graph.v]).ravel()
    far_vertex_of_end = np.column_stack([graph.v, graph.u]).ravel()
    chance = np.repeat(graph.p_edge, 2) * graph.p_vertex[far_vertex_of_end]

    degrees = np.bincount(vertex_of_end, minlength=graph.n)
    highest_degree = int(degrees.max())
    most_choices = min(degree or graph.n, highest_degree)

    grid = None
    if uniform_value(graph.p_edge) is not None and uniform_value(graph.p_vertex) is not None:
        grid = _exact_grid(chance, most_choices)
    if grid is None:
        grid = interpolated_grid(chance, most_choices)

    return Layout(
        first=np.append(0, np.cumsum(degrees)),
        ends=np.argsort(vertex_of_end, kind="stable"),
        p_vertex=graph.p_vertex + 0.0,  # a plain array, also where the graph keeps one number
        chance=chance,
        highest_degree=highest_degree,
        most_choices=most_choices,
        grid=grid,
    )


def _exact_grid(chance: Floats, most_choices: int) -> Grid | None:
    """Return a grid for uniform chances, or None if it would need too many points."""
    s = (1 - chance[0]) ** np.arange(min(most_choices, _MOST_EXACT_CHOICES) + 1)
    needed = min(len(s), 1 + int(np.count_nonzero(s > _NEGLIGIBLE)))
    reaches_far_enough = most_choices < needed or s[needed - 1] <= _NEGLIGIBLE
    if not reaches_far_enough:
        return None

    shift = np.ones(len(chance), np.int64)
    blend = np.zeros(len(chance))
    if most_choices < len(s):  # so the point also says how many choices are left
        return Grid(s, shift, blend, open_points=most_choices, is_exact=True)
    return Grid(s[:needed], shift, blend, open_points=needed, is_exact=True)


def interpolated_grid(chance: Floats, most_choices: int) -> Grid:
    """Return a grid for any chances. It reaches down to the least s at which a choice matters."""
    least_s = (1 - chance.max()) ** max(1, most_choices - 1)
    last_point = max(_NEGLIGIBLE, min(_HIGHEST_LAST_POINT, least_s))
    ratio = last_point ** (1 / (_POINTS - 1))  # of each point to the one before

    # To choose an end multiplies s by this factor, which lands between two points.
    factor = np.maximum(1 - chance, last_point / 2)
    shift = np.floor(np.log(factor) / np.log(ratio) + _ROUNDING).astype(np.int64)
    blend = np.clip((1 - factor / ratio**shift) / (1 - ratio), 0, 1)
    return Grid(ratio ** np.arange(_POINTS), shift, blend, open_points=_POINTS, is_exact=False)

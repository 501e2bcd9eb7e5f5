"""The bound behind the ceiling: every vertex chooses its own best tests, at given shares and prices.

A vertex takes its edges by falling share, and gets the share of the first that exists. Its worth from some edge on is a
convex function of s, the chance that no earlier choice exists. That function is held at the points of a grid, and the
chords between them lie above it, so the result is a bound whatever the grid. docs/model.md has the proof.
"""

from typing import NamedTuple

import numpy as np

from smbench.base.compiler import compiled
from smbench.model.arrays import Floats, Ints, uniform_value
from smbench.model.graph import Graph

_POINTS, _MOST_POINTS, _MOST_LAYERS, _NEGLIGIBLE = 14, 40, 32, 0.002


class Stars(NamedTuple):
    """An edge e has the ends 2 e and 2 e + 1. Those of vertex v are ``ends[first[v] : first[v + 1]]``."""

    first: Ints
    ends: Ints
    """Kept nearly in order of falling share, from one call to the next."""
    presence: Floats
    chance: Floats
    """For each end, that its edge exists if its vertex does."""
    shift: Ints
    """Choosing an end moves s this many points down the grid, and the ``blend`` of one more."""
    blend: Floats
    grid: Floats
    open_points: int
    """No choice is left at the later ones."""
    layers: int
    """How many choices are counted; 0 if the grid does the counting, or nothing limits them."""
    clash: Floats
    """By point: the chance that this choice is the first, or the second, of two that exist and lead to leaves."""
    level: Floats
    """For each vertex, a guess at the least share of its chosen neighbours. Any guess gives a bound."""


def stars_of(graph: Graph, degree: int | None) -> Stars:
    owner = np.column_stack([graph.u, graph.v]).ravel()
    chance = (
        np.repeat(graph.p_edge, 2) * graph.p_vertex[np.column_stack([graph.v, graph.u]).ravel()]
    )
    first = np.append(0, np.cumsum(np.bincount(owner, minlength=graph.n)))
    most = min(degree or graph.n, int(np.diff(first).max()))
    start = first, np.argsort(owner, kind="stable"), graph.p_vertex + 0.0, chance
    if uniform_value(graph.p_edge) is not None and uniform_value(graph.p_vertex) is not None:
        grid = (1 - chance[0]) ** np.arange(min(most, _MOST_POINTS) + 1)
        needed = min(len(grid), 1 + int(np.count_nonzero(grid > _NEGLIGIBLE)))
        if (
            most < needed or grid[needed - 1] <= _NEGLIGIBLE
        ):  # the k-th choice is at the k-th point exactly
            steps, levels = (
                (np.ones(len(chance), np.int64), np.zeros(len(chance))),
                np.zeros(graph.n),
            )
            if most < len(grid):
                return Stars(
                    *start,
                    *steps,
                    grid,
                    most,
                    0,
                    _clashes(chance[0], graph.p_edge[0], most),
                    levels,
                )
            return Stars(*start, *steps, grid[:needed], needed, 0, np.zeros((2, needed)), levels)
    least = max(_NEGLIGIBLE, min(0.99, (1 - chance.max()) ** max(1, most - 1)))
    ratio, remaining = least ** (1 / (_POINTS - 1)), np.maximum(1 - chance, least / 2)
    shift = np.floor(np.log(remaining) / np.log(ratio) + 1e-12).astype(np.int64)
    blend = np.clip((1 - remaining / ratio**shift) / (1 - ratio), 0, 1)
    layers = most if most < np.diff(first).max() and most <= _MOST_LAYERS else 0
    return Stars(
        *start,
        shift,
        blend,
        ratio ** np.arange(_POINTS),
        _POINTS,
        layers,
        np.zeros((2, _POINTS)),
        np.zeros(graph.n),
    )


def _clashes(q: float, p_edge: float, degree: int) -> Floats:
    """Two neighbours with no other edge cannot both be matched. Under a degree limit, that has some least chance."""
    k, leaves = np.arange(degree + 1), (1 - p_edge) ** (2 * degree - 2)
    first = q * (1 - q) ** k * (1 - (1 - q) ** np.maximum(degree - 1 - k, 0))
    return np.asarray(leaves * np.array([first, k * q * q * (1 - q) ** np.maximum(k - 1, 0)]))


@compiled
def choose_stars(stars: Stars, share: Floats, price: Floats, use: Floats, chosen: Floats) -> float:
    """The sum of the vertices' best worths. Sets each end's ``use``, and whether it is ``chosen``: the slopes."""
    first, ends, grid = stars.first, stars.ends, stars.grid
    points, layers, counted, total = len(grid), max(1, stars.layers), int(stars.layers > 0), 0.0
    takes = np.empty(((first[1:] - first[:-1]).max(), layers + 1, points), np.bool_)
    worth = np.empty(
        (layers + 1, points)
    )  # by choices left and point; beyond the grid, the last point's bounds it
    use[:] = 0
    for vertex in range(len(first) - 1):
        own = ends[first[vertex] : first[vertex + 1]]
        _sort(own, share)
        worth[:] = 0
        for place in range(len(own) - 1, -1, -1):
            end = own[place]
            gain, shift = (
                stars.presence[vertex] * stars.chance[end] * share[end],
                min(stars.shift[end], points),
            )
            lost = stars.presence[vertex] * min(share[end ^ 1], stars.level[vertex])
            spared = stars.presence[vertex] * stars.level[vertex] - lost
            for layer in range(layers, 0, -1):
                rest, here = worth[layer - counted], worth[layer]
                for point in range(stars.open_points):
                    near, far = min(point + shift, points - 1), min(point + shift + 1, points - 1)
                    offer = (
                        grid[point] * gain
                        - price[end]
                        + rest[near]
                        + stars.blend[end] * (rest[far] - rest[near])
                    )
                    offer += stars.clash[0, point] * spared - stars.clash[1, point] * lost
                    takes[place, layer, point] = offer > here[point]
                    here[point] = max(here[point], offer)
        total += worth[layers, 0]
        layer, position, reached, least = layers, 0.0, stars.presence[vertex], np.inf
        for place in range(len(own)):
            end, point = own[place], min(int(position + 0.5), points - 1)
            taken = layer > 0 and point < stars.open_points and takes[place, layer, point]
            chosen[end] = taken
            if taken:
                use[end] += reached * stars.chance[end]
                if share[end ^ 1] < stars.level[vertex]:
                    use[end ^ 1] -= stars.presence[vertex] * (
                        stars.clash[0, point] + stars.clash[1, point]
                    )
                least = min(least, share[end ^ 1])
                layer, position = layer - counted, position + stars.shift[end] + stars.blend[end]
                reached *= 1 - stars.chance[end]
        if least < np.inf:
            stars.level[vertex] += 0.02 * (least - stars.level[vertex])
    return total


@compiled
def _sort(ends: Ints, share: Floats) -> None:
    """By falling share: Shell's sort, which is quick on what is nearly in order."""
    gap = max(1, len(ends) // 16)
    while gap:
        for place in range(gap, len(ends)):
            end, hole = ends[place], place
            while hole >= gap and share[ends[hole - gap]] < share[end]:
                ends[hole], hole = ends[hole - gap], hole - gap
            ends[hole] = end
        gap = 0 if gap == 1 else max(1, gap // 3)

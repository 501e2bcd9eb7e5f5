"""The bound behind the ceiling: each vertex chooses its own best tests, at given shares and prices.

A *star* is a vertex with its edges. Edge e has the *ends* 2e and 2e + 1, so ``end ^ 1`` is the far
end. Each end has a share of the edge's weight, and a price for its test. A vertex pays for the ends
that it chooses, and gains the highest share among those of them that exist. Its *worth* is its
expected gain less what it pays. `ceiling.py` sets the shares and prices, and docs/model.md has the
proof.

The best choice is found by dynamic programming over the ends, by falling share. What the ends from
some place on can add depends on s, the chance that no earlier choice exists. That is a convex
function of s. It is held at the *points* of a grid, and interpolated between them. Chords lie above
a convex function, so the result is an upper bound whatever the grid.

With uniform chances and a limit on degree, the bound is lowered for *clashes*. If the first two
existing edges of a vertex lead to neighbours that have no other, one of those neighbours stays
unmatched. Its share was then counted in vain.
"""

from typing import NamedTuple

import numpy as np

from smbench.base.compiler import compiled
from smbench.model.arrays import Floats, Ints, uniform_value
from smbench.model.graph import Graph

# More points and layers give a lower bound, and take longer.
_POINTS = 14  # the number of points in a grid that is interpolated
_MOST_EXACT_CHOICES = 40  # the most choices of a grid that has a point for each number of them
_MOST_LAYERS = 32  # a higher limit on degree is ignored, which only loosens the bound
_NEGLIGIBLE = 0.002  # the grid need not reach below this s
_HIGHEST_LAST_POINT = 0.99  # but it reaches at least down to this
_ROUNDING = 1e-12  # added to a number of points, which may be just below a whole number
_THRESHOLD_SPEED = 0.02  # the share of the way that a threshold moves to its target in one call


class _Grid(NamedTuple):
    """The fields of `Stars` that depend on the kind of grid. They are described there."""

    shift: Ints
    blend: Floats
    grid: Floats
    open_points: int
    layers: int
    clash: Floats


class Stars(NamedTuple):
    """All stars of a graph. The ends at vertex x are ``ends[first[x] : first[x + 1]]``."""

    first: Ints
    ends: Ints
    """Each call of `choose_stars` sorts them by falling share, so they stay nearly in order."""
    p_vertex: Floats
    chance: Floats
    """By end, the chance that its edge exists if its own vertex does."""
    shift: Ints
    """By end, how many whole points down the grid s moves if it is chosen."""
    blend: Floats
    """By end, the fraction of one more point that s moves."""
    grid: Floats
    """The value of s at each point. It falls from 1, by a constant factor."""
    open_points: int
    """An end may be chosen only at the points before this one. Later, the degree is used up."""
    layers: int
    """The limit on degree, if the table has a *layer* for each number of choices that are left.

    It is 0 if the grid itself counts the choices, or if they are not counted at all.
    """
    clash: Floats
    """By point, the chance that a choice there is first (row 0) or second (row 1) in a clash."""
    threshold: Floats
    """By vertex, a guess at the least far share of its chosen edges. Any guess gives a bound.

    It is the tau in the proof, by which a clash's loss is split between its two edges.
    """


def stars_of(graph: Graph, degree: int | None) -> Stars:
    """Return the stars of a graph that has edges, under a limit on ``degree``."""
    vertex_of_end = np.column_stack([graph.u, graph.v]).ravel()
    far_vertex_of_end = np.column_stack([graph.v, graph.u]).ravel()
    chance = np.repeat(graph.p_edge, 2) * graph.p_vertex[far_vertex_of_end]

    degrees = np.bincount(vertex_of_end, minlength=graph.n)
    highest_degree = int(degrees.max())
    most_choices = min(degree or graph.n, highest_degree)

    grid = None
    if uniform_value(graph.p_edge) is not None and uniform_value(graph.p_vertex) is not None:
        grid = _exact_grid(chance, graph.p_edge[0], most_choices)
    if grid is None:
        grid = _interpolated_grid(chance, most_choices, highest_degree)

    return Stars(
        first=np.append(0, np.cumsum(degrees)),
        ends=np.argsort(vertex_of_end, kind="stable"),
        p_vertex=graph.p_vertex + 0.0,  # a plain array, also where the graph keeps one number
        chance=chance,
        threshold=np.zeros(graph.n),
        **grid._asdict(),
    )


def _exact_grid(chance: Floats, p_edge: float, most_choices: int) -> _Grid | None:
    """Return a grid for uniform chances, or None if it would need too many points.

    Every choice multiplies s by the same factor, so after k choices s is exactly at point k.
    """
    grid = (1 - chance[0]) ** np.arange(min(most_choices, _MOST_EXACT_CHOICES) + 1)
    needed = min(len(grid), 1 + int(np.count_nonzero(grid > _NEGLIGIBLE)))
    reaches_far_enough = most_choices < needed or grid[needed - 1] <= _NEGLIGIBLE
    if not reaches_far_enough:
        return None

    shift = np.ones(len(chance), np.int64)
    blend = np.zeros(len(chance))
    if most_choices < len(grid):  # so the point also says how many choices are left
        clash = _clash_chances(chance[0], p_edge, most_choices)
        return _Grid(shift, blend, grid, open_points=most_choices, layers=0, clash=clash)

    no_clashes = np.zeros((2, needed))
    return _Grid(shift, blend, grid[:needed], open_points=needed, layers=0, clash=no_clashes)


def _interpolated_grid(chance: Floats, most_choices: int, highest_degree: int) -> _Grid:
    """Return a grid for any chances. It reaches down to the least s at which a choice matters."""
    least_s = (1 - chance.max()) ** max(1, most_choices - 1)
    last_point = max(_NEGLIGIBLE, min(_HIGHEST_LAST_POINT, least_s))
    ratio = last_point ** (1 / (_POINTS - 1))  # of each point to the one before

    # To choose an end multiplies s by this factor, which lands between two points.
    factor = np.maximum(1 - chance, last_point / 2)
    shift = np.floor(np.log(factor) / np.log(ratio) + _ROUNDING).astype(np.int64)
    blend = np.clip((1 - factor / ratio**shift) / (1 - ratio), 0, 1)

    counts_choices = most_choices < highest_degree and most_choices <= _MOST_LAYERS
    return _Grid(
        shift=shift,
        blend=blend,
        grid=ratio ** np.arange(_POINTS),
        open_points=_POINTS,
        layers=most_choices if counts_choices else 0,
        clash=np.zeros((2, _POINTS)),
    )


def _clash_chances(q: float, p_edge: float, degree: int) -> Floats:
    """Return `Stars.clash`, where each end exists with the chance ``q`` if its vertex does."""
    earlier = np.arange(degree + 1)  # the number of choices before this one
    later = np.maximum(degree - 1 - earlier, 0)
    p_first_of_two = q * (1 - q) ** earlier * (1 - (1 - q) ** later)
    p_second = earlier * q * q * (1 - q) ** np.maximum(earlier - 1, 0)

    # Each of the two neighbours has at most degree - 1 other tests, which must all fail.
    p_no_other_edges = (1 - p_edge) ** (2 * degree - 2)
    return np.asarray(p_no_other_edges * np.array([p_first_of_two, p_second]))


@compiled
def choose_stars(stars: Stars, share: Floats, price: Floats, use: Floats, chosen: Floats) -> float:
    """Return the sum of the vertices' highest worths, at these shares and prices of the ends.

    It also fills in the slopes of that sum. ``use`` is its slope in each end's share, which is
    about the chance that the share is gained. ``chosen`` is 1 for the chosen ends, and else 0.
    """
    first, ends, grid = stars.first, stars.ends, stars.grid
    points = len(grid)
    # A *layer* is a number of choices left. If they are not counted, a choice stays in layer 1.
    layers = max(1, stars.layers)
    layer_step = int(stars.layers > 0)

    highest_degree = (first[1:] - first[:-1]).max()
    # This is by an end's place in its star, by layer and by point.
    should_choose = np.empty((highest_degree, layers + 1, points), np.bool_)
    worth = np.empty((layers + 1, points))  # beyond the grid, that of the last point bounds it
    use[:] = 0

    total = 0.0
    for vertex in range(len(first) - 1):
        star = ends[first[vertex] : first[vertex + 1]]
        _sort_by_falling_share(star, share)
        p_vertex = stars.p_vertex[vertex]
        threshold = stars.threshold[vertex]

        # From the last end to the first, find what the ends from there on can add.
        worth[:] = 0
        for place in range(len(star) - 1, -1, -1):
            end = star[place]
            gain = p_vertex * stars.chance[end] * share[end]
            shift = min(stars.shift[end], points)
            # A clash loses at least min(b, t) + min(c, t) - t, for the far shares b and c and the
            # threshold t. Its second edge is charged its own term, and its first edge the rest.
            lost_as_second = p_vertex * min(share[end ^ 1], threshold)
            regained_as_first = p_vertex * threshold - lost_as_second

            for layer in range(layers, 0, -1):
                # The worths with as many choices left as before this choice, and as after it.
                before, after = worth[layer], worth[layer - layer_step]
                for point in range(stars.open_points):
                    near = min(point + shift, points - 1)
                    far = min(point + shift + 1, points - 1)
                    if_chosen = grid[point] * gain - price[end] + after[near]
                    if_chosen += stars.blend[end] * (after[far] - after[near])
                    if_chosen += (
                        stars.clash[0, point] * regained_as_first
                        - stars.clash[1, point] * lost_as_second
                    )
                    should_choose[place, layer, point] = if_chosen > before[point]
                    before[point] = max(before[point], if_chosen)
        total += worth[layers, 0]

        # From the first end to the last, follow the best choices, and note the slopes.
        layer = layers
        position = 0.0  # on the grid, which may be between two points
        p_still_unmatched = p_vertex
        least_far_share = np.inf
        for place in range(len(star)):
            end = star[place]
            point = min(int(position + 0.5), points - 1)  # the nearest
            has_room = layer > 0 and point < stars.open_points
            is_chosen = has_room and should_choose[place, layer, point]
            chosen[end] = is_chosen
            if is_chosen:
                use[end] += p_still_unmatched * stars.chance[end]
                if share[end ^ 1] < threshold:
                    use[end ^ 1] -= p_vertex * (stars.clash[0, point] + stars.clash[1, point])
                least_far_share = min(least_far_share, share[end ^ 1])
                layer -= layer_step
                position = position + stars.shift[end] + stars.blend[end]
                p_still_unmatched *= 1 - stars.chance[end]

        if least_far_share < np.inf:
            stars.threshold[vertex] += _THRESHOLD_SPEED * (least_far_share - threshold)
    return total


@compiled
def _sort_by_falling_share(ends: Ints, share: Floats) -> None:
    """Sort ends in place by Shell's sort, which is quick on what is nearly in order.

    Each pass is an insertion sort of the ends that are ``gap`` apart, and the last has a gap of 1.
    """
    gap = max(1, len(ends) // 16)
    while gap:
        for place in range(gap, len(ends)):
            end = ends[place]
            hole = place
            while hole >= gap and share[ends[hole - gap]] < share[end]:
                ends[hole] = ends[hole - gap]
                hole -= gap
            ends[hole] = end
        gap = 0 if gap == 1 else max(1, gap // 3)

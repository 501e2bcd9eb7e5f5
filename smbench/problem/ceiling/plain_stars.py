"""The quickest stars of a two-way graph, which suit any chances.

With uniform chances and a limit on degree, the bound is lowered for *clashes*. If the first two
existing edges of a vertex lead to neighbours that have no other, one of those neighbours stays
unmatched. Its share was then counted in vain.

`stars.py` defines ends, shares and worth, and `grids.py` explains the points.
"""

from typing import NamedTuple

import numpy as np

from smbench.base.compiler import compiled
from smbench.model.arrays import Floats
from smbench.model.graph import Graph
from smbench.problem.ceiling.grids import Layout, layout_of
from smbench.problem.ceiling.stars import Ends, Stars, sort_by_falling_share

_MOST_LAYERS = 32  # a higher limit on degree is ignored, which only loosens the bound
_END_OVERHEAD = 12  # each end counts as this many entries of the tables more
_THRESHOLD_SPEED = 0.02  # the share of the way that a threshold moves to its target in one call


class _Clashes(NamedTuple):
    chance: Floats
    """By point, the chance that a choice there is first (row 0) or second (row 1) in a clash."""
    threshold: Floats
    """By vertex, a guess at the least far share of its chosen edges. Any guess gives a bound.

    It is the tau in the proof, by which a clash's loss is split between its two edges.
    """


class PlainStars(Stars):
    """Each vertex chooses any ends within the limit on degree."""

    has_clashes = True

    def __init__(self, graph: Graph, degree: int | None, expected_weight: Floats) -> None:
        super().__init__(graph, expected_weight)
        layout = self._layout = layout_of(graph, degree)
        grid = layout.grid

        # Where the grid does not count the choices, the table has a *layer* for each number of them
        # that are left. With 0 layers, they are not counted there.
        degree_binds = layout.most_choices < layout.highest_degree
        needs_layers = degree_binds and not grid.is_exact and layout.most_choices <= _MOST_LAYERS
        self._layers = layout.most_choices if needs_layers else 0

        clash_chance = np.zeros((2, len(grid.s)))
        if self.has_clashes and grid.counts_choices:
            clash_chance = _clash_chances(layout.chance[0], graph.p_edge[0], layout.most_choices)
        self._clashes = _Clashes(clash_chance, threshold=np.zeros(graph.n))

        entries_per_end = grid.open_points * max(1, self._layers) + _END_OVERHEAD
        self.work = 2 * graph.m * entries_per_end

    def _choose_ends(self, vertex_price: Floats) -> float:
        return _choose(
            self._layout, self._layers, self._clashes, self._ends, vertex_price, self._opened
        )


def _clash_chances(q: float, p_edge: float, degree: int) -> Floats:
    """Return `_Clashes.chance`, where each end exists with the chance ``q`` if its vertex does."""
    earlier = np.arange(degree + 1)  # the number of choices before this one
    later = np.maximum(degree - 1 - earlier, 0)
    p_first_of_two = q * (1 - q) ** earlier * (1 - (1 - q) ** later)
    p_second = earlier * q * q * (1 - q) ** np.maximum(earlier - 1, 0)

    # Each of the two neighbours has at most degree - 1 other tests, which must all fail.
    p_no_other_edges = (1 - p_edge) ** (2 * degree - 2)
    return np.asarray(p_no_other_edges * np.array([p_first_of_two, p_second]))


@compiled
def _choose(
    layout: Layout,
    counted_layers: int,
    clashes: _Clashes,
    ends: Ends,
    vertex_price: Floats,
    opened: Floats,
) -> float:
    """Do the work of `Stars._choose_ends`."""
    first, grid, clash = layout.first, layout.grid, clashes.chance
    share, price, use, chosen = ends
    points = len(grid.s)
    # If the choices are not counted, a choice stays in layer 1.
    layers = max(1, counted_layers)
    layer_step = int(counted_layers > 0)

    # This is by an end's place in its star, by layer and by point.
    should_choose = np.empty((layout.highest_degree, layers + 1, points), np.bool_)
    worth = np.empty((layers + 1, points))  # beyond the grid, that of the last point bounds it
    use[:] = 0
    chosen[:] = 0

    total = 0.0
    for vertex in range(len(first) - 1):
        star = layout.ends[first[vertex] : first[vertex + 1]]
        sort_by_falling_share(star, share)
        p_vertex = layout.p_vertex[vertex]
        threshold = clashes.threshold[vertex]

        # From the last end to the first, find what the ends from there on can add.
        worth[:] = 0
        for place in range(len(star) - 1, -1, -1):
            end = star[place]
            gain = p_vertex * layout.chance[end] * share[end]
            shift = min(grid.shift[end], points)
            # A clash loses at least min(b, t) + min(c, t) - t, for the far shares b and c and the
            # threshold t. Its second edge is charged its own term, and its first edge the rest.
            lost_as_second = p_vertex * min(share[end ^ 1], threshold)
            regained_as_first = p_vertex * threshold - lost_as_second

            for layer in range(layers, 0, -1):
                # The worths with as many choices left as before this choice, and as after it.
                before, after = worth[layer], worth[layer - layer_step]
                for point in range(grid.open_points):
                    near = min(point + shift, points - 1)
                    far = min(point + shift + 1, points - 1)
                    if_chosen = grid.s[point] * gain - price[end] + after[near]
                    if_chosen += grid.blend[end] * (after[far] - after[near])
                    if_chosen += (
                        clash[0, point] * regained_as_first - clash[1, point] * lost_as_second
                    )
                    should_choose[place, layer, point] = if_chosen > before[point]
                    before[point] = max(before[point], if_chosen)

        if_opened = worth[layers, 0] - vertex_price[vertex]
        opened[vertex] = if_opened >= 0
        if not opened[vertex]:
            continue
        total += if_opened

        # From the first end to the last, follow the best choices, and note the slopes.
        layer = layers
        position = 0.0  # on the grid, which may be between two points
        p_still_unmatched = p_vertex
        least_far_share = np.inf
        for place in range(len(star)):
            end = star[place]
            point = min(int(position + 0.5), points - 1)  # the nearest
            has_room = layer > 0 and point < grid.open_points
            is_chosen = has_room and should_choose[place, layer, point]
            chosen[end] = is_chosen
            if is_chosen:
                use[end] += p_still_unmatched * layout.chance[end]
                if share[end ^ 1] < threshold:
                    use[end ^ 1] -= p_vertex * (clash[0, point] + clash[1, point])
                least_far_share = min(least_far_share, share[end ^ 1])
                layer -= layer_step
                position = position + grid.shift[end] + grid.blend[end]
                p_still_unmatched *= 1 - layout.chance[end]

        if least_far_share < np.inf:
            clashes.threshold[vertex] += _THRESHOLD_SPEED * (least_far_share - threshold)
    return total

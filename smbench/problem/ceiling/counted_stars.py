"""Stars that say how many tests they have, for a two-way graph with uniform chances.

A *leaf* is a vertex with just one existing edge. Two leaves at the same vertex *clash*: one stays
unmatched, so its share was counted in vain. A neighbour with few tests is often a leaf. So each
vertex here picks a *count*, which is its number of tests, and for each chosen end also the count
of the neighbour. It is charged for the clashes between each two existing edges that follow one
another. In a real plan both ends agree on a count. So any *count price* may pass between them: the
vertex is paid it for its own count, and its neighbour pays it for assuming that count.

A clash of two edges loses at least t * z1 * z2. Here t is any *threshold*, and an edge's z is its
neighbour's chance to be a leaf, times the lesser of 1 and the far share over t. The product lies
above its tangent in the logarithms, which is a sum of one term for each edge. The tangent's
*anchor* is the logarithm of the z at which it touches. docs/ceiling.md has the proof.

`stars.py` defines ends, shares and worth, and `grids.py` explains the points. Index k in a table by
count stands for k + 1 tests, and the last index also for any more.
"""

from typing import NamedTuple

import numpy as np

from smbench.base.compiler import compiled, step
from smbench.model.arrays import Bools, Floats, Ints
from smbench.model.graph import Graph
from smbench.problem.ceiling.grids import Layout, layout_of
from smbench.problem.ceiling.stars import Ends, Stars, sort_by_falling_share

_MOST_COUNTS = 7  # with more tests than this, a vertex is seldom a leaf
_END_OVERHEAD = 40  # each end counts as this many entries of the tables more

# The logarithm of z counts only up to this far above the anchor. Then it may also be cut off below:
# from 1 more than this under the anchor, the tangent is under 0 whatever the other edge's z is.
_MOST_ABOVE_ANCHOR = 0.7
_MOST_BELOW_ANCHOR = 1 + _MOST_ABOVE_ANCHOR
_TINY = 1e-12  # stands in for 0 under a logarithm, which is then cut off in any case

# Where the search starts, and how fast it moves. Any values give a bound.
_FIRST_THRESHOLD = 0.5  # as a share of the mean weight
_LOWEST_FIRST_ANCHOR = -4.0
_LOWEST_ANCHOR = -6.0  # there, a clash is charged next to nothing
_COUNT_PRICE_SPEED = 0.2  # it moves by this share of the step, times the edge's expected weight
_TANGENT_SPEED = 2.0  # an anchor, and a threshold's logarithm, move by about this times the step


class _Counts(NamedTuple):
    """What follows from a vertex's count."""

    in_pairs: Floats
    """By count and point, how many possible clashes a choice there takes part in, on average."""
    log_leaf: Floats
    """By count, the logarithm of the chance that all other tests of a neighbour fail."""
    open_points: Ints
    """By count, the number of points at which an end may be chosen."""


class _Guesses(NamedTuple):
    """The numbers that the search moves, besides shares and prices, each with its last slope."""

    count_price: Floats
    """By end and count, what its vertex is paid for having that count."""
    count_price_slope: Floats
    threshold: Floats
    """By vertex."""
    threshold_slope: Floats
    anchor: Floats
    """By vertex and count."""
    anchor_slope: Floats


class _Tables(NamedTuple):
    """Working memory for one star. A *place* is an end's position in it."""

    log_share: Floats
    """By place, the logarithm of the lesser of 1 and the far share over the threshold."""
    worth: Floats
    """By point, what the later ends can add."""
    cost: Floats
    """By point, the least that the present end pays for its clashes and its neighbour's count."""
    should_choose: Bools
    """By count, place and point."""


class CountedStars(Stars):
    """Each vertex chooses its count, that many ends, and the counts of those neighbours."""

    @staticmethod
    def applies_to(graph: Graph, degree: int | None) -> bool:
        """Return whether the graph's chances are uniform, and leave room for clashes."""
        grid = layout_of(graph, degree).grid
        can_fail = grid.s[1] > 0
        return bool(grid.is_exact and can_fail and grid.open_points > 1)

    def __init__(self, graph: Graph, degree: int | None, expected_weight: Floats) -> None:
        super().__init__(graph, expected_weight)
        self._layout = layout_of(graph, degree)
        counts = self._counts = _counts_of(self._layout, graph.p_edge[0])
        size = len(counts.log_leaf)

        mean_weight = graph.weight.mean() / graph.weight.max()
        first_anchors = np.maximum(counts.log_leaf, _LOWEST_FIRST_ANCHOR)
        self._guesses = _Guesses(
            count_price=np.zeros((2 * graph.m, size)),
            count_price_slope=np.zeros((2 * graph.m, size)),
            threshold=np.full(graph.n, _FIRST_THRESHOLD * mean_weight),
            threshold_slope=np.zeros(graph.n),
            anchor=np.tile(first_anchors, (graph.n, 1)),
            anchor_slope=np.zeros((graph.n, size)),
        )
        self._count_price_scale = _COUNT_PRICE_SPEED * np.repeat(expected_weight, 2)[:, np.newaxis]

        entries_per_end = size * int(counts.open_points.sum()) + _END_OVERHEAD
        self.work = 2 * graph.m * entries_per_end

    def _choose_ends(self, vertex_price: Floats) -> float:
        return _choose(
            self._layout, self._counts, self._guesses, self._ends, vertex_price, self._opened
        )

    def improve(self, step: float) -> None:
        super().improve(step)
        guesses = self._guesses
        guesses.count_price[:] -= step * self._count_price_scale * guesses.count_price_slope
        guesses.anchor[:] -= _TANGENT_SPEED * step * guesses.anchor_slope
        np.maximum(guesses.anchor, _LOWEST_ANCHOR, out=guesses.anchor)
        guesses.threshold[:] *= np.exp(-_TANGENT_SPEED * step * guesses.threshold_slope)
        np.maximum(guesses.threshold, _TINY, out=guesses.threshold)


def _counts_of(layout: Layout, p_edge: float) -> _Counts:
    grid = layout.grid
    size = min(_MOST_COUNTS, len(grid.s) - 1)
    exists = layout.chance[0]
    fails = 1 - exists

    # Two neighbours that are known to be there may have a test between them. That one test can pass
    # more often than two tests with strangers, as which it is counted.
    correction = min(1.0, (1 - p_edge) / fails**2)
    in_pairs = np.zeros((size, len(grid.s)))
    for count in range(size):
        earlier = np.arange(count + 1)  # the number of choices before this one
        later = count - earlier
        neighbours_in_order = (1 - fails**earlier) + (1 - fails**later)
        in_pairs[count, : count + 1] = correction * exists * neighbours_in_order

    log_leaf = np.arange(size) * np.log(fails)
    log_leaf[-1] = (layout.most_choices - 1) * np.log(fails)
    open_points = np.arange(1, size + 1)
    open_points[-1] = grid.open_points
    return _Counts(layout.p_vertex[0] * in_pairs, log_leaf, open_points)


@compiled
def _choose(
    layout: Layout,
    counts: _Counts,
    guesses: _Guesses,
    ends: Ends,
    vertex_price: Floats,
    opened: Floats,
) -> float:
    """Do the work of `Stars._choose_ends`, and fill in the slopes of the guesses."""
    size, points = counts.in_pairs.shape
    tables = _Tables(
        np.empty(layout.highest_degree),
        np.empty(points),
        np.empty(points),
        np.empty((size, layout.highest_degree, points), np.bool_),
    )
    ends.use[:] = 0
    ends.chosen[:] = 0
    guesses.count_price_slope[:] = 0
    guesses.threshold_slope[:] = 0
    guesses.anchor_slope[:] = 0

    total = 0.0
    for vertex in range(len(opened)):
        star = layout.ends[layout.first[vertex] : layout.first[vertex + 1]]
        sort_by_falling_share(star, ends.share)
        for place in range(len(star)):
            relative_share = ends.share[star[place] ^ 1] / guesses.threshold[vertex]
            tables.log_share[place] = np.log(min(1.0, max(_TINY, relative_share)))

        best_worth = 0.0
        best_count = -1
        for count in range(min(size, len(star))):
            worth = _worth_with(count, vertex, star, layout, counts, guesses, ends, tables)
            if worth > best_worth:
                best_worth = worth
                best_count = count

        opened[vertex] = best_worth >= vertex_price[vertex]
        if opened[vertex]:
            total += best_worth - vertex_price[vertex]
            if best_count >= 0:
                _note_slopes(best_count, vertex, star, layout, counts, guesses, ends, tables)
    return total


@step
def _tangent_term(above_anchor: float) -> float:
    """Return an edge's term in the tangent, as a share of the loss at the anchor."""
    return 1 / 2 + min(_MOST_ABOVE_ANCHOR, max(-_MOST_BELOW_ANCHOR, above_anchor))


@step
def _worth_with(
    count: int,
    vertex: int,
    star: Ints,
    layout: Layout,
    counts: _Counts,
    guesses: _Guesses,
    ends: Ends,
    tables: _Tables,
) -> float:
    """Return a vertex's highest worth with this count, and note its choices in the tables."""
    s, worth, cost = layout.grid.s, tables.worth, tables.cost
    open_points = counts.open_points[count]
    in_pairs = counts.in_pairs[count]
    anchor = guesses.anchor[vertex, count]
    loss_at_anchor = guesses.threshold[vertex] * np.exp(2 * anchor)

    worth[:] = 0
    worth[: count + 1] = -np.inf  # it may not stop before it has that many tests
    for place in range(len(star) - 1, -1, -1):
        end = star[place]
        cost[:open_points] = np.inf
        for far_count in range(len(counts.log_leaf)):
            log_z = tables.log_share[place] + counts.log_leaf[far_count]
            loss = loss_at_anchor * _tangent_term(log_z - anchor)
            count_price = guesses.count_price[end ^ 1, far_count]
            for point in range(open_points):
                cost[point] = min(cost[point], in_pairs[point] * loss + count_price)

        gain = layout.p_vertex[vertex] * layout.chance[end] * ends.share[end]
        paid = guesses.count_price[end, count] - ends.price[end]
        for point in range(open_points):
            if_chosen = s[point] * gain + paid - cost[point] + worth[min(point + 1, len(s) - 1)]
            tables.should_choose[count, place, point] = if_chosen > worth[point]
            worth[point] = max(worth[point], if_chosen)
    return float(worth[0])


@step
def _note_slopes(
    count: int,
    vertex: int,
    star: Ints,
    layout: Layout,
    counts: _Counts,
    guesses: _Guesses,
    ends: Ends,
    tables: _Tables,
) -> None:
    """Follow a vertex's best choices with this count, and note all slopes of its worth."""
    s = layout.grid.s
    anchor = guesses.anchor[vertex, count]
    threshold = guesses.threshold[vertex]
    loss_at_anchor = threshold * np.exp(2 * anchor)
    # The slopes of the tangent are divided by this, so that all vertices move at one pace.
    all_pairs = counts.in_pairs[count].sum() + _TINY

    point = 0
    for place in range(len(star)):
        if point >= counts.open_points[count] or not tables.should_choose[count, place, point]:
            continue
        end = star[place]
        in_pairs = counts.in_pairs[count, point]

        least_cost = np.inf
        best_far_count = 0
        for far_count in range(len(counts.log_leaf)):
            log_z = tables.log_share[place] + counts.log_leaf[far_count]
            loss = loss_at_anchor * _tangent_term(log_z - anchor)
            cost = in_pairs * loss + guesses.count_price[end ^ 1, far_count]
            if cost < least_cost:
                least_cost = cost
                best_far_count = far_count

        ends.chosen[end] = 1
        ends.use[end] += layout.p_vertex[vertex] * layout.chance[end] * s[point]
        guesses.count_price_slope[end, count] += 1
        guesses.count_price_slope[end ^ 1, best_far_count] -= 1

        above_anchor = tables.log_share[place] + counts.log_leaf[best_far_count] - anchor
        is_cut_off = not -_MOST_BELOW_ANCHOR < above_anchor < _MOST_ABOVE_ANCHOR
        pull = _tangent_term(above_anchor) if is_cut_off else above_anchor
        guesses.anchor_slope[vertex, count] -= pull * in_pairs / all_pairs

        # The best threshold is the median of the far shares.
        far_share = ends.share[end ^ 1]
        is_below = far_share < threshold
        guesses.threshold_slope[vertex] += (1 if is_below else -1) * in_pairs / all_pairs
        if is_below and not is_cut_off:
            ends.use[end ^ 1] -= in_pairs * loss_at_anchor / far_share
        point = min(point + 1, len(s) - 1)

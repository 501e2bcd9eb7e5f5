"""Stars of a pool, in which an arc counts only if a cycle closes around it.

Each side of a vertex has a *count* of tests. The other side's count bounds the chance that an arc
lies in a cycle that exists, as `closing.py` explains. So a vertex picks both counts together.

An arc may also be in a chain, but there are only as many chains as altruists. So each end of an arc
in a chain pays a *fee*, and the altruist is paid that fee for all ends that a chain can have.
Besides its cycles, a chosen end then gains the part of its share that is above the fee. A high fee
leaves nothing of that, but makes each altruist gain more.

`stars.py` defines ends, shares and worth, `side_stars.py` sides, and `grids.py` the points.
"""

from typing import NamedTuple

import numpy as np

from smbench.base.compiler import compiled, step
from smbench.model.arrays import Bools, Floats, Ints
from smbench.model.graph import Graph, Pool
from smbench.problem.ceiling.closing import closing_chances
from smbench.problem.ceiling.grids import Grid, Layout, interpolated_grid, layout_of
from smbench.problem.ceiling.side_stars import graph_of_sides
from smbench.problem.ceiling.stars import Ends, Stars, sort_by_falling_share

_MOST_COUNTED = 5  # this count also stands for any more tests
_END_OVERHEAD = 30  # each end counts as this many entries of the tables more
_IMPOSSIBLE = -1e30  # the worth of too few tests; an infinity could not be interpolated
_HIGHEST_FEE = 1.0  # no share is higher, so at this fee no end gains by a chain
_FEE_SPEED = 1.0  # its logarithm moves by up to this many times the step
_DONOR, _PATIENT = range(2)  # the sides


class _Sides(NamedTuple):
    """The sides of all vertices. Those of vertex x are the stars x and n + x of the layout."""

    chance: Floats
    """By the other side's count and by end, the chance that it can be matched without a fee."""
    grid: Grid
    """For those chances. Its arrays by end have a row for each count too."""
    fees_received: Floats
    """By vertex, how many fees it is paid if it starts a chain. That is 0 but for altruists."""
    allows_more: bool
    """Whether the limit on degree allows more tests than the last count."""


class _Tables(NamedTuple):
    """Working memory for one side. A *layer* is the number of choices that it must still make."""

    worth: Floats
    """By layer and point, what the later ends can add."""
    should_choose: Bools
    """By an end's place in its star, by layer and by point."""


class PoolStars(Stars):
    """Each vertex chooses its tests as a donor and as a patient."""

    def __init__(
        self, pool: Graph, degree: int | None, expected_weight: Floats, cycles: Ints
    ) -> None:
        """``cycles`` is the table of all the pool's cycles."""
        assert isinstance(pool, Pool)
        super().__init__(pool, expected_weight)
        layout = self._layout = layout_of(graph_of_sides(pool), degree)

        last_count = min(_MOST_COUNTED, layout.most_choices)
        most_partners = [*range(last_count), layout.most_choices]
        p_closing = closing_chances(pool, cycles, most_partners)
        starts_chains = pool.altruists & (pool.chains > 0)
        p_closing[:, 2 * np.flatnonzero(starts_chains[pool.u])] = 1  # an altruist needs no cycle
        chance = layout.chance * p_closing

        other_ends_in_a_chain = 2 * min(pool.chains, pool.n) - 1
        self._sides = _Sides(
            chance=chance,
            grid=interpolated_grid(chance, layout.most_choices),
            fees_received=np.where(starts_chains, other_ends_in_a_chain, 0.0),
            allows_more=layout.most_choices > last_count,
        )
        self._most_fees = float(self._sides.fees_received.sum())
        self._fee = _HIGHEST_FEE
        self._fee_slope = 0.0

        entries_per_end = (last_count + 1) ** 2 * self._sides.grid.open_points + _END_OVERHEAD
        self.work = 2 * pool.m * entries_per_end

    def _choose_ends(self, vertex_price: Floats) -> float:
        total, self._fee_slope = _choose(
            self._layout, self._sides, self._fee, self._ends, vertex_price, self._opened
        )
        return total

    def improve(self, step: float) -> None:
        super().improve(step)
        if self._most_fees:
            direction = min(1.0, max(-1.0, self._fee_slope / self._most_fees))
            fee = self._fee * np.exp(-_FEE_SPEED * step * direction)
            self._fee = min(_HIGHEST_FEE, fee)


@compiled
def _choose(
    layout: Layout, sides: _Sides, fee: float, ends: Ends, vertex_price: Floats, opened: Floats
) -> tuple[float, float]:
    """Do the work of `Stars._choose_ends`, and also return the slope of the sum in the fee."""
    n = len(opened)
    size = len(sides.chance)
    points = len(sides.grid.s)
    tables = _Tables(
        np.empty((size, points)), np.empty((layout.highest_degree, size, points), np.bool_)
    )
    worths = np.empty((2, size, size))  # by side, its own count, and that of the other side
    best_counts = np.empty(2, np.int64)
    ends.use[:] = 0
    ends.chosen[:] = 0

    total = 0.0
    fee_slope = 0.0
    for vertex in range(n):
        for side in range(2):
            number = side * n + vertex
            star = layout.ends[layout.first[number] : layout.first[number + 1]]
            sort_by_falling_share(star, ends.share)
            for other_count in range(size):
                _fill_tables(vertex, star, other_count, layout, sides, fee, ends, tables)
                for count in range(size):
                    worths[side, count, other_count] = tables.worth[count, 0]

        best_worth = _best_counts(worths, best_counts)
        opened[vertex] = best_worth >= vertex_price[vertex]
        if not opened[vertex]:
            continue
        total += best_worth - vertex_price[vertex]

        for side in range(2):
            number = side * n + vertex
            star = layout.ends[layout.first[number] : layout.first[number + 1]]
            counts = best_counts[side], best_counts[1 - side]
            _fill_tables(vertex, star, counts[1], layout, sides, fee, ends, tables)
            fee_slope += _note_slopes(vertex, star, counts, layout, sides, fee, ends, tables)
    return total, fee_slope


@step
def _best_counts(worths: Floats, counts: Ints) -> float:
    """Return a vertex's highest worth, and put the count of each side into ``counts``."""
    best_worth = -np.inf
    for giving in range(worths.shape[1]):
        for receiving in range(worths.shape[1]):
            worth = worths[_DONOR, giving, receiving] + worths[_PATIENT, receiving, giving]
            if worth > best_worth:
                best_worth = worth
                counts[_DONOR] = giving
                counts[_PATIENT] = receiving
    return best_worth


@step
def _fill_tables(
    vertex: int,
    star: Ints,
    other_count: int,
    layout: Layout,
    sides: _Sides,
    fee: float,
    ends: Ends,
    tables: _Tables,
) -> None:
    """Find one side's best choices for each count of its own, given that of the other side."""
    grid, worth = sides.grid, tables.worth
    last_point = len(grid.s) - 1
    last_layer = 0 if sides.allows_more else 1
    p_vertex = layout.p_vertex[vertex]
    received = sides.fees_received[vertex] * fee

    worth[:] = _IMPOSSIBLE
    worth[0] = 0
    for place in range(len(star) - 1, -1, -1):
        end = star[place]
        gain = p_vertex * sides.chance[other_count, end] * (ends.share[end] + received)
        cost = ends.price[end]
        if not sides.fees_received[vertex]:
            cost -= p_vertex * layout.chance[end] * max(0.0, ends.share[end] - fee)
        shift, blend = grid.shift[other_count, end], grid.blend[other_count, end]

        for layer in range(len(worth) - 1, last_layer - 1, -1):
            after = max(0, layer - 1)
            for point in range(len(grid.s)):
                near = worth[after, min(point + shift, last_point)]
                far = worth[after, min(point + shift + 1, last_point)]
                if_chosen = grid.s[point] * gain - cost + near + blend * (far - near)
                tables.should_choose[place, layer, point] = if_chosen > worth[layer, point]
                worth[layer, point] = max(worth[layer, point], if_chosen)


@step
def _note_slopes(
    vertex: int,
    star: Ints,
    counts: tuple[int, int],
    layout: Layout,
    sides: _Sides,
    fee: float,
    ends: Ends,
    tables: _Tables,
) -> float:
    """Follow the choices in the tables, note the ends' slopes, and return the slope in the fee."""
    grid = sides.grid
    layer, other_count = counts
    position = 0.0  # on the grid, which may be between two points
    p_none_so_far = layout.p_vertex[vertex]
    fee_slope = 0.0
    for place in range(len(star)):
        point = min(int(position + 0.5), len(grid.s) - 1)  # the nearest
        has_room = layer > 0 or sides.allows_more
        if not (has_room and tables.should_choose[place, layer, point]):
            continue
        end = star[place]
        p_highest = p_none_so_far * sides.chance[other_count, end]
        ends.chosen[end] = 1
        ends.use[end] = p_highest
        fee_slope += p_highest * sides.fees_received[vertex]
        if not sides.fees_received[vertex] and ends.share[end] > fee:
            p_existing = layout.p_vertex[vertex] * layout.chance[end]
            ends.use[end] += p_existing
            fee_slope -= p_existing

        layer = max(0, layer - 1)
        position += grid.shift[other_count, end] + grid.blend[other_count, end]
        p_none_so_far -= p_highest
    return fee_slope

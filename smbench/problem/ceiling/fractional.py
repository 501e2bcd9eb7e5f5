"""The linear program of one trial, when tests may be made in part.

Each vertex and each edge is a *resource*, and has a *level* from 0 to 1: how far it is tested. An
*exchange* is an edge of a two-way graph, or a cycle or chain of a pool. In a trial, each existing
exchange may be matched in part, as long as no resource is used beyond its level. The program
maximizes the weight that is matched.

What we need is its dual: a *value* for each resource, such that no existing exchange weighs more
than the values of its resources. Any plan then matches, in that trial, at most the values of what
it tests. A few rounds of Chambolle and Pock's primal-dual method give rough values, and a last pass
raises them wherever they fall short. So the bound holds however rough they were.

The trials of a batch are solved side by side, one in each *lane* of the arrays, which lets the
processor use vector instructions. Resource x is vertex x, and resource n + e is edge e.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from smbench.base.compiler import kernel, step, summing
from smbench.kernels.packing.exchanges import END
from smbench.model.arrays import Bools, Floats, Ints

LANES = 64
"""The number of trials in a batch."""
ROUNDING = 1e-5
"""The share by which the values may be too low, as they are computed in single precision."""

_BALANCE = 2.0  # how much faster the matching moves than the values, each in its own scale

_Lanes = NDArray[np.float32]
_ZERO = np.float32(0)
_ONE = np.float32(1)
_TINY = np.float32(1e-12)


class ExchangeTable(NamedTuple):
    """All exchanges of a graph. Each has a row in both tables, with `END` in unused places."""

    edges: Ints
    vertices: Ints

    def weights(self, of_edges: Floats) -> Floats:
        """Return the weight of each exchange, which is the sum of those of its edges."""
        return np.asarray(np.append(of_edges, 0)[self.edges].sum(axis=1))  # `END` reads the 0


class _Program(NamedTuple):
    """The tables of the exchanges, with resources in place of edges and vertices."""

    edges: Ints
    shared: Ints
    """The resources that an exchange may have to share with others."""
    shared_count: int
    """No resource from this number on is shared, so its value stays 0 until the last pass."""


class _Memory(NamedTuple):
    """Working memory. All but the first have a column for each lane."""

    active: Ints
    """The exchanges that the levels allow at all. The next two have a row for each of those."""
    room: _Lanes
    """How far the exchange can be matched: the least level of its edges, or 0 if it is missing."""
    matched: _Lanes
    exists: _Lanes
    """By resource, 1 or 0. Only the rows of edges are used."""
    value: _Lanes
    """By resource."""
    pace: _Lanes
    """By resource, how far its value moves for each unit by which it is overused."""
    overuse: _Lanes
    """By resource."""
    scratch: _Lanes
    """Two rows."""


class Solution(NamedTuple):
    """The means over a batch of trials."""

    value: Floats
    """By resource."""
    matched: Floats
    """By edge, how far it is matched."""


class FractionalProgram:
    """Solves the program of one graph, for one batch of trials after another."""

    def __init__(self, exchanges: ExchangeTable, n: int, m: int) -> None:
        self._n = n
        self._m = m
        edges = np.where(exchanges.edges == END, END, n + exchanges.edges)
        shared = exchanges.vertices
        if edges.shape[1] > 1:  # else no edge is in two exchanges, and `room` keeps to its level
            shared = np.hstack([shared, edges])
        self._program = _Program(
            edges.astype(np.int64), shared.astype(np.int64), int(shared.max()) + 1
        )

        count = len(edges)
        room, matched = np.empty((2, count, LANES), np.float32)
        exists, value, pace, overuse = np.empty((4, n + m, LANES), np.float32)
        scratch = np.empty((2, LANES), np.float32)
        active = np.empty(count, np.int64)
        self._memory = _Memory(active, room, matched, exists, value, pace, overuse, scratch)

    def solve(
        self, weight: Floats, scale: Floats, level: Floats, exists: Bools, rounds: int
    ) -> Solution:
        """Return the values and the matching, as means over `LANES` trials.

        Args:
            weight: By exchange.
            scale: By exchange, a guess above 0 at the values of its resources, for sizing steps.
            level: By resource.
            exists: By trial and edge.
            rounds: More rounds give lower values.
        """
        self._memory.exists[self._n :] = exists.T
        value, matched = np.zeros((2, self._n + self._m))
        _solve(self._program, weight, scale, level, rounds, self._memory, value, matched)
        return Solution(value, matched[self._n :])


@kernel
def _solve(
    program: _Program,
    weight: Floats,
    scale: Floats,
    level: Floats,
    rounds: int,
    memory: _Memory,
    mean_value: Floats,
    mean_matched: Floats,
) -> None:
    """Fill in the last two arguments, which are by resource."""
    active = memory.active[: _start(program, weight, scale, level, memory)]
    for _ in range(rounds):
        for resource in range(program.shared_count):
            memory.overuse[resource] = -level[resource]
        for row, exchange in enumerate(active):
            _move_matching(row, program.shared[exchange], weight[exchange], scale[exchange], memory)
        for resource in range(program.shared_count):
            _move_value(resource, memory)

    for exchange in range(len(weight)):
        _cover(program.edges[exchange], program.shared[exchange], weight[exchange], level, memory)

    for resource in range(len(level)):
        mean_value[resource] = _mean(memory.value[resource])
    for row, exchange in enumerate(active):
        matched = _mean(memory.matched[row])
        for edge in program.edges[exchange]:
            if edge != END:
                mean_matched[edge] += matched


@step
def _start(program: _Program, weight: Floats, scale: Floats, level: Floats, memory: _Memory) -> int:
    """List the active exchanges and return their number. Nothing is matched, and has no value."""
    memory.value[:] = 0
    memory.pace[:] = _TINY
    count = 0
    for exchange in range(len(weight)):
        least_level = _least_level(program.edges[exchange], level)
        if least_level == 0 or weight[exchange] == 0:
            continue

        memory.active[count] = exchange
        memory.matched[count] = 0
        room = memory.room[count]
        _fill_where_existing(room, np.float32(least_level), program.edges[exchange], memory)
        # The method is stable if a value's pace is the inverse of how fast its exchanges move.
        speed = np.float32(_BALANCE / scale[exchange])
        for resource in program.shared[exchange]:
            if resource != END:
                pace = memory.pace[resource]
                for lane in range(LANES):
                    pace[lane] += speed * room[lane]
        count += 1

    for pace in memory.pace:
        for lane in range(LANES):
            pace[lane] = _ONE / pace[lane]
    return count


@step
def _least_level(edges: Ints, level: Floats) -> float:
    least = 1.0
    for edge in edges:
        if edge != END:
            least = min(least, level[edge])
    return least


@step
def _fill_where_existing(lanes: _Lanes, amount: np.float32, edges: Ints, memory: _Memory) -> None:
    """Put ``amount`` into the lanes in which all these edges exist, and 0 into the others."""
    lanes[:] = amount
    for edge in edges:
        if edge != END:
            exists = memory.exists[edge]
            for lane in range(LANES):
                lanes[lane] *= exists[lane]


@step
def _subtract_values(lanes: _Lanes, resources: Ints, memory: _Memory) -> None:
    for resource in resources:
        if resource != END:
            value = memory.value[resource]
            for lane in range(LANES):
                lanes[lane] -= value[lane]


@step
def _move_matching(row: int, resources: Ints, weight: float, scale: float, memory: _Memory) -> None:
    """Match an exchange further if it weighs more than its resources' values, and else less."""
    surplus, foreseen = memory.scratch[0], memory.scratch[1]
    surplus[:] = weight
    _subtract_values(surplus, resources, memory)

    room, matched = memory.room[row], memory.matched[row]
    speed = np.float32(_BALANCE / (scale * len(resources)))
    for lane in range(LANES):
        moved = matched[lane] + speed * room[lane] * surplus[lane]
        moved = min(max(moved, _ZERO), room[lane])
        # The values respond to where the next move would lead, which keeps them from circling.
        foreseen[lane] = moved + moved - matched[lane]
        matched[lane] = moved

    for resource in resources:
        if resource != END:
            overuse = memory.overuse[resource]
            for lane in range(LANES):
                overuse[lane] += foreseen[lane]


@step
def _move_value(resource: int, memory: _Memory) -> None:
    value, pace, overuse = memory.value[resource], memory.pace[resource], memory.overuse[resource]
    for lane in range(LANES):
        value[lane] = max(_ZERO, value[lane] + pace[lane] * overuse[lane])


@step
def _cover(edges: Ints, shared: Ints, weight: float, level: Floats, memory: _Memory) -> None:
    """Raise the values of an exchange's edges until its resources are worth its weight.

    The edges of the lowest level share what falls short, as there it adds least to the bound.
    """
    shortfall = memory.scratch[0]
    _fill_where_existing(shortfall, np.float32(weight), edges, memory)
    _subtract_values(shortfall, shared, memory)

    least_level = _least_level(edges, level)
    lowest_count = 0
    for edge in edges:
        lowest_count += edge != END and level[edge] == least_level
    part = np.float32(1 / lowest_count)
    for edge in edges:
        if edge != END and level[edge] == least_level:
            value = memory.value[edge]
            for lane in range(LANES):
                value[lane] += part * max(_ZERO, shortfall[lane])


@summing
def _mean(lanes: _Lanes) -> float:
    total = 0.0
    for lane in range(LANES):
        total += lanes[lane]
    return total / LANES

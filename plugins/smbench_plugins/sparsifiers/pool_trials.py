"""For `marginal` on pools: nearly best packings of a plan in many realizations, by passing messages.

Each vertex tells each of its exchanges what the best of its other exchanges would gain. Where exchanges overlap like
the branches of a tree, that settles on the best packing. Otherwise it falls short by up to a few hundredths. It is many
times as fast as the exact solver, and its messages say what each vertex could get elsewhere.
"""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Bools, Edges, Floats
from smbench_plugins.sparsifiers.pool_listing import END, members_of

_PASSES = 12
_DAMPING = 0.5
_FIRST_SHARPNESS, _LAST_SHARPNESS = (
    0.5,
    0.95,
)  # at 0 the messages are the prices of the linear relaxation
_NUDGE = 0.02  # of each weight at most, which breaks ties
_LEAST_BELIEFS = (
    0.1,
    0.02,
    0.0,
    -0.02,
    -0.05,
    -0.1,
    -0.2,
    -0.4,
    -np.inf,
)  # over the weight, as they are taken
_WORK_A_SOLVE, _FEWEST_SOLVED, _GAP = 2e4, 6, 0.002
_WORK_A_THREAD, _MOST_THREADS = (
    10_000,
    8,
)  # the first counts the exchanges that exist, in all trials
_ORDERS = 128  # of the trials; with their turns, enough that coins seldom share one


class Worlds:
    """Realizations, whose arcs are drawn when a plan first holds them. Each coin comes up as often as it should."""

    def __init__(self, pool: smbench.Pool, rng: np.random.Generator, trials: int) -> None:
        self._pool, self._rng, self.trials = pool, rng, trials
        self.present = self._toss(pool.p_vertex)
        self.exists, self.row_of = np.ones((1, trials), bool), np.zeros(pool.m + 1, np.int32)
        """By row and trial; and by arc, its row. Row 0 stands for all that are not drawn, and for `END`."""

    def draw(self, arcs: Edges) -> None:
        pool, new = self._pool, arcs[self.row_of[arcs] == 0]
        self.row_of[new] = len(self.exists) + np.arange(len(new))
        exists = (
            self._toss(pool.p_edge[new]) & self.present[pool.u[new]] & self.present[pool.v[new]]
        )
        self.exists = np.concatenate([self.exists, exists])

    def _toss(self, chance: Floats) -> Bools:
        rng, size = self._rng, len(chance)
        orders = rng.permuted(
            np.tile(np.arange(self.trials, dtype=np.int16), (min(size + 1, _ORDERS), 1)), axis=1
        )
        turns = np.lib.stride_tricks.sliding_window_view(np.tile(orders, 2), self.trials, axis=1)
        ranks = turns[rng.permutation(size) % len(orders), rng.integers(self.trials, size=size)]
        return np.asarray(
            ranks < (chance * self.trials + rng.random(size)).astype(np.int16)[:, None]
        )


class Packings(NamedTuple):
    table: Edges
    weight: Floats
    """Of each row of the table, and last a 0."""
    owner: Edges
    """By trial and vertex: the row of the table that it is matched in, or -1."""
    elsewhere: Floats
    """By trial and vertex: about what the other exchanges would gain if it left that one."""
    uses: Edges
    """By row of the table, the trials that match it."""
    size: float
    """The mean number of exchanges that exist in a trial."""


def packings(pool: smbench.Pool, table: Edges, worlds: Worlds) -> Packings:
    """``worlds`` must have drawn the table's arcs."""
    weight, possible = (
        np.where(table == END, 0, pool.weight[table]).sum(axis=1),
        np.ones((1, worlds.trials), bool),
    )
    for arcs in table.T:
        possible = possible & worlds.exists[worlds.row_of[arcs]]
    members = members_of(pool, table).astype(np.uint32)
    nudged = weight * (
        1 + _NUDGE * ((table[:, 0] * 0.618 + table[:, 1] * 0.414 + table[:, -1] * 0.732) % 1)
    )
    owner, elsewhere = (
        np.full((worlds.trials, pool.n + 1), END, np.int32),
        np.zeros((worlds.trials, pool.n + 1)),
    )
    possible, work = np.ascontiguousarray(possible.T), int(np.count_nonzero(possible))

    def pack(first: int, last: int) -> Edges:
        uses, rows, own = (
            np.zeros(len(table), np.int64),
            np.empty(len(table) + 1, np.uint32),
            slice(first, last),
        )
        belief, message, best = np.empty(len(table)), np.empty(members.shape), np.empty(pool.n + 1)
        state = _Messages(np.empty_like(members), belief, message, best, np.empty_like(rows))
        _pack_trials(
            members, weight, nudged, possible[own], rows, state, owner[own], elsewhere[own], uses
        )
        return uses

    count = min(smbench.usable_threads(), _MOST_THREADS, 1 + work // _WORK_A_THREAD)
    ends = np.linspace(0, worlds.trials, count + 1).astype(int)
    uses = pack(
        0, 0 if count > 1 else worlds.trials
    )  # so this thread, whose clock stops for it, compiles the kernel
    if count > 1:
        with ThreadPoolExecutor(count) as threads:
            uses = sum(threads.map(pack, ends[:-1], ends[1:]), uses)
    return Packings(
        table, np.append(weight, 0), owner[:, :-1], elsewhere[:, :-1], uses, work / worlds.trials
    )


def value_of(
    pool: smbench.Pool, tested: Edges, packed: Packings, worlds: Worlds, work: float
) -> float:
    """A plan's mean value. Messages fall shorter on some plans than on others, so some trials are also solved.

    The ``work`` of solving one is taken to be its exchanges times the vertices.
    """
    value = float(packed.uses @ packed.weight[:-1]) / worlds.trials
    count = (
        min(worlds.trials, max(_FEWEST_SOLVED, int(work / (packed.size * pool.n + _WORK_A_SOLVE))))
        if work
        else 0
    )
    for trial in range(count):
        best = smbench.maximum_matching(
            pool, tested[worlds.exists[worlds.row_of[tested], trial]], gap=_GAP
        )
        value += max(0.0, best.value - packed.weight[np.unique(packed.owner[trial])].sum()) / count
    return value


class _Messages(NamedTuple):
    """For the exchanges that exist in one trial."""

    members: Edges
    belief: Floats
    """An exchange's weight, less its vertices' messages."""
    message: Floats
    best: Floats
    """By vertex, the highest gain of an exchange. The last vertex is a filler."""
    due: Edges
    """The rows of the table that are to be taken next."""


@smbench.compiled
def _pack_trials(
    members: Edges,
    weight: Floats,
    nudged: Floats,
    possible: Bools,
    rows: Edges,
    state: _Messages,
    owners: Edges,
    elsewhere: Floats,
    uses: Edges,
) -> None:
    for trial in range(len(possible)):
        count, owner = int(np.int64(0)), owners[trial]
        for row in range(len(weight)):
            rows[count] = row
            count += possible[trial, row]
        for index in range(count):
            state.belief[index] = nudged[rows[index]]
            for place in range(members.shape[1]):
                state.members[index, place], state.message[index, place] = (
                    members[rows[index], place],
                    0,
                )
        _pass_messages(state, count, elsewhere[trial])
        _take_by_belief(members, weight, rows[:count], state, owner)
        for _ in range(2):
            _swap_in(members, weight, rows[:count], owner)
        for row in rows[:count]:
            uses[row] += owner[members[row, 0]] == row


@smbench.compiled
def _pass_messages(state: _Messages, count: int, second: Floats) -> None:
    members, belief, message, best, _ = state
    for number in range(_PASSES):
        sharpness = _FIRST_SHARPNESS + (_LAST_SHARPNESS - _FIRST_SHARPNESS) * number / (_PASSES - 1)
        for vertex in range(len(best)):
            best[vertex] = second[vertex] = 0
        for row in range(count):
            before = belief[row]
            for place in range(members.shape[1]):
                vertex, offer = members[row, place], before + message[row, place]
                second[vertex], best[vertex] = (
                    max(second[vertex], min(best[vertex], offer)),
                    max(best[vertex], offer),
                )
        best[-1] = second[-1] = 0
        for row in range(count):
            before = after = belief[row]
            for place in range(members.shape[1]):
                vertex, offer = members[row, place], before + message[row, place]
                lead = (best[vertex] - second[vertex]) * (
                    -sharpness if offer >= best[vertex] else sharpness
                )
                change = _DAMPING * (
                    (best[vertex] + second[vertex] + lead) / 2 - message[row, place]
                )
                message[row, place] += change
                after -= change
            belief[row] = after


@smbench.compiled
def _take_by_belief(
    members: Edges, weight: Floats, rows: Edges, state: _Messages, owner: Edges
) -> None:
    """Take each exchange whose vertices are free, in bands of falling belief."""
    for index in range(len(rows)):
        state.belief[index] /= weight[rows[index]]
    most = np.inf
    for least in _LEAST_BELIEFS:
        count = 0
        for index in range(len(rows)):
            state.due[count] = rows[index]
            count += (least < state.belief[index]) & (state.belief[index] <= most)
        for index in range(count):
            row, is_free = state.due[index], True
            for place in range(members.shape[1]):
                is_free &= owner[members[row, place]] == END
            if is_free:
                _enter(members, owner, row)
        most = least


@smbench.compiled
def _swap_in(members: Edges, weight: Floats, rows: Edges, owner: Edges) -> None:
    """Let each exchange displace others that weigh no more. Few do, so the sum is taken without a branch."""
    for index in range(len(rows)):
        row, displaced = rows[index], 0.0
        for place in range(members.shape[1]):
            other = owner[members[row, place]]
            counts = other != END
            for earlier in range(place):
                counts &= owner[members[row, earlier]] != other
            displaced += weight[max(other, 0)] * counts
        if (displaced <= weight[row]) & (owner[members[row, 0]] != row):
            _enter(members, owner, row)


@smbench.compiled
def _enter(members: Edges, owner: Edges, row: int) -> None:
    """Put an exchange into a packing, in place of those that share a vertex with it."""
    for place in range(members.shape[1]):
        other = owner[members[row, place]]
        for each in range(0 if other == END else members.shape[1]):
            owner[members[other, each]] = END
        owner[members[row, place]], owner[-1] = row, END

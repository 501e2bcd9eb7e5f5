"""What new exchanges would add to the packings of a plan, for each unit of their cost."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import smbench
from smbench_plugins.sparsifiers.common import Bools, Edges, Floats
from smbench_plugins.sparsifiers.pool_listing import END, members_of


class Trials(NamedTuple):
    """A plan in some realizations. All but ``row_of`` have a column for each."""

    row_of: Edges
    """By arc, its row in ``exists`` if it is tested, and else 0."""
    exists: Bools
    present: Bools
    owner: Edges
    """By vertex: a number that those of one matched exchange share."""
    shared_loss: Floats
    """By vertex: what it costs, once, to break its exchange."""
    own_loss: Floats
    """And what it costs besides to take this vertex."""


def merits(
    pool: smbench.Pool, limits: smbench.Limits, chosen: Edges, table: Edges, trials: Trials
) -> Floats:
    """By row. Without a budget, the cost is the number of new tests.

    An arc or a person that is all that several exchanges lack gains, in each trial, the best of them.
    """
    is_new = (table != END) & (trials.row_of[table] == 0)
    lacking, cost = np.where(is_new, table, END), np.maximum(1, sum(is_new.T))
    if limits.budget:
        lacking, cost = _purchases(pool, limits, chosen, table, is_new)
    items, is_single = functools.reduce(np.maximum, lacking.T), sum((lacking != END).T) == 1
    group_of = np.zeros(pool.m + pool.n + 1, np.int32)
    group_of[items[is_single]] = 1
    group_of[group_of > 0] = 1 + np.arange(group_of.sum())
    merit, shared = (
        np.zeros(len(table)),
        np.zeros((1 + group_of.max(), trials.owner.shape[1]), np.float32),
    )
    arcs = _Arcs(pool.u, pool.v, pool.weight + 0.0, pool.p_edge + 0.0)
    count = shared.shape[1]
    work = _Buffers(
        np.empty(table.shape[1] + 1, np.int64),
        np.empty(count, bool),
        np.empty(count),
        np.empty(count),
    )
    _add_gains(table, group_of[items] * is_single, arcs, trials, merit, shared, work)
    of_group = shared.cumsum(axis=1)[:, -1]
    for column in lacking.T:
        merit += of_group[group_of[column]]
    return np.asarray(merit / cost)


def _purchases(
    pool: smbench.Pool, limits: smbench.Limits, chosen: Edges, table: Edges, is_new: Bools
) -> tuple[Edges, Floats]:
    """By row, what has to be paid for: arcs, and people, who are numbered after them. And what it all costs."""
    (fees, owed), budget = limits.costs(pool, chosen), limits.budget or 0
    fees = fees + (budget / limits.queries if limits.queries else 0)
    people = members_of(pool, table)
    items = np.hstack([np.where(is_new, table, END), pool.m + people])
    prices = np.concatenate([fees, owed, [0]])[items]
    return np.where(prices > 0, items, END), prices.sum(axis=1) + 1e-6 * budget * np.maximum(
        1, is_new.sum(axis=1)
    )


class _Arcs(NamedTuple):
    u: Edges
    v: Edges
    weight: Floats
    chance: Floats


class _Buffers(NamedTuple):
    """For one exchange: its vertices, and all else by trial."""

    members: Edges
    possible: Bools
    loss: Floats
    breaking: Floats


@smbench.compiled
def _add_gains(
    table: Edges,
    group: Edges,
    arcs: _Arcs,
    trials: Trials,
    own: Floats,
    shared: NDArray[np.float32],
    work: _Buffers,
) -> None:
    """An exchange gains its weight less what its vertices' exchanges lose. The loops over trials are vectorized."""
    members, possible, loss, gain = work
    for index in range(len(table)):
        size, chance, worth, members[0] = int(np.int64(1)), 1.0, 0.0, arcs.u[table[index, 0]]
        for trial in range(len(loss)):
            possible[trial], loss[trial] = trials.present[members[0], trial], 0.0
        for arc in table[index]:
            if arc == END:
                break
            row, worth, members[size] = trials.row_of[arc], worth + arcs.weight[arc], arcs.v[arc]
            chance *= 1.0 if row else arcs.chance[arc]
            patient, size = members[size], size + (members[size] != members[0])
            for trial in range(len(loss)):
                possible[trial] &= trials.exists[row, trial] & trials.present[patient, trial]
        _add_losses(trials, work, size)
        for trial in range(len(loss)):
            gain[trial] = chance * (max(0.0, worth - loss[trial]) + 1e-4 * worth) * possible[trial]
        total, number = 0.0, group[index]
        for trial in range(0 if number else len(loss)):
            total += gain[trial]
        for trial in range(len(loss) if number else 0):
            shared[number, trial] = max(shared[number, trial], np.float32(gain[trial]))
        own[index] = total


@smbench.compiled
def _add_losses(trials: Trials, work: _Buffers, size: int) -> None:
    members, _, loss, breaking = work
    for place in range(size):
        vertex = members[place]
        for trial in range(len(loss)):
            breaking[trial] = trials.shared_loss[vertex, trial]
        for earlier in range(place):
            other = members[earlier]
            for trial in range(len(loss)):
                breaking[trial] *= trials.owner[other, trial] != trials.owner[vertex, trial]
        for trial in range(len(loss)):
            loss[trial] += breaking[trial] + trials.own_loss[vertex, trial]

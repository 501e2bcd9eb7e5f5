"""For `marginal` and `staged` on pools: what new exchanges would add to a plan, for their cost.

An *exchange* is a cycle or a chain, and a *candidate* is one with arcs that the plan has not
tested. The caller has found a packing of the plan in each of some trials. In a trial where a
candidate's people and tested arcs all exist, it *gains* its weight, less the loss from taking its
members out of the exchanges that they are matched in. That gain counts in proportion to the chance
that its new arcs pass.

A candidate's *merit* is its gain, summed over the trials, divided by its cost. `pool_search.py` and
`staged_pool.py` add the candidates of the highest merits.

A *table* has an exchange in each row: its arcs in the order of giving, filled up with the *filler*
`END`, which is -1.
"""

import functools
from typing import NamedTuple

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Bools, Edges, Floats, Ints, Singles
from smbench_plugins.sparsifiers.pool_listing import END, members_of

_LEAST_GAIN = 1e-4  # a share of a candidate's weight, which orders those that gain nothing else
_LEAST_COST = 1e-6  # a share of the budget that each test is charged, so that no merit is infinite


class PlanInTrials(NamedTuple):
    """A plan and its packing in some trials. All but `row_of` have a column for each trial."""

    row_of: Ints
    """By arc, its row in `exists` if it is tested. It is 0 for the others and for `END`."""
    exists: Bools
    """By row, whether that arc exists. Row 0 is all true."""
    present: Bools
    """By vertex, whether it is there."""
    exchange_of: Ints
    """By vertex, a number that the members of one matched exchange share."""
    breaking_loss: Floats
    """By vertex, what is lost once if any members are taken from its exchange."""
    vertex_loss: Floats
    """By vertex, what is lost besides if this member is taken."""

    def is_untested(self, table: Edges) -> Bools:
        """Return for each entry of a table of exchanges whether it holds an arc that is new."""
        return np.asarray((table != END) & (self.row_of[table] == 0))


def merits_of(
    pool: smbench.Pool, limits: smbench.Limits, chosen: Edges, table: Edges, trials: PlanInTrials
) -> Floats:
    """Return the merit of each candidate in a ``table``, on top of the plan ``chosen``.

    The *items* that a candidate lacks are its new arcs, or under a budget the arcs and people that
    must still be paid for. Without a budget, its cost is the number of its new arcs.

    Candidates that lack only one item, and the same one, form a *group*. To buy that item gains the
    best of them in each trial. Every candidate that lacks the item is credited with that gain.
    """
    is_new = trials.is_untested(table)
    if limits.budget:
        lacking, cost = _items_to_pay_for(pool, limits, chosen, table, is_new)
    else:
        lacking = np.where(is_new, table, END)
        cost = np.maximum(1, sum(is_new.T))

    # The tables are long and narrow, so they are reduced a column at a time. Where a row lacks
    # one item, its other entries are -1, so its highest entry is that item.
    lacks_one_item = sum((lacking != END).T) == 1
    highest_item = functools.reduce(np.maximum, lacking.T)

    # Groups are numbered from 1, and 0 stands for none. The last entry is for the filler -1.
    group_of_item = np.zeros(pool.m + pool.n + 1, np.int32)
    group_of_item[highest_item[lacks_one_item]] = 1
    group_of_item[group_of_item > 0] = 1 + np.arange(group_of_item.sum())
    group_of_row = group_of_item[highest_item] * lacks_one_item

    trial_count = trials.exchange_of.shape[1]
    gains = np.zeros(len(table))
    best_in_group = np.zeros((1 + group_of_item.max(), trial_count), np.float32)
    # Adding 0.0 makes a plain array, also where the pool keeps one number for all arcs.
    arcs = _Arcs(pool.u, pool.v, pool.weight + 0.0, pool.p_edge + 0.0)
    buffers = _Buffers(
        members=np.empty(table.shape[1] + 1, np.int64),
        is_possible=np.empty(trial_count, bool),
        loss=np.empty(trial_count),
        scratch=np.empty(trial_count),
    )
    _find_gains(table, group_of_row, arcs, trials, gains, best_in_group, buffers)

    group_gains = best_in_group.cumsum(axis=1)[:, -1]  # unlike `sum`, it adds in a fixed order
    for items in lacking.T:
        gains += group_gains[group_of_item[items]]
    return np.asarray(gains / cost)


def _items_to_pay_for(
    pool: smbench.Pool, limits: smbench.Limits, chosen: Edges, table: Edges, is_new: Bools
) -> tuple[Ints, Floats]:
    """Return for each candidate a row of the items that it must pay for, and their total cost.

    An arc's item is its id, and a person's is m plus their number. Other places hold -1.
    """
    arc_costs, vertex_costs = limits.costs(pool, chosen)
    budget = limits.budget or 0
    if limits.queries:  # a test also uses up its share of that limit
        arc_costs = arc_costs + budget / limits.queries

    items = np.hstack([np.where(is_new, table, END), pool.m + members_of(pool, table)])
    item_costs = np.concatenate([arc_costs, vertex_costs, [0]])[items]  # the 0 is for the fillers

    new_arc_counts = np.maximum(1, is_new.sum(axis=1))
    total_costs = item_costs.sum(axis=1) + _LEAST_COST * budget * new_arc_counts
    return np.where(item_costs > 0, items, END), total_costs


class _Arcs(NamedTuple):
    """A pool's arrays, in a form that compiled code can take."""

    u: Ints
    v: Ints
    weight: Floats
    p_edge: Floats


class _Buffers(NamedTuple):
    """The working memory for one candidate."""

    members: Ints
    """Its vertices, with a spare place for the end of a cycle, which is its start."""
    is_possible: Bools
    """By trial, whether its people and its tested arcs all exist."""
    loss: Floats
    """By trial, the loss from taking its members out of their exchanges."""
    scratch: Floats
    """By trial, for whichever step needs it."""


@smbench.compiled
def _find_gains(
    table: Edges,
    group_of_row: Ints,
    arcs: _Arcs,
    trials: PlanInTrials,
    gains: Floats,
    best_in_group: Singles,
    buffers: _Buffers,
) -> None:
    """Put each candidate's total gain into ``gains``, or if it has a group, into that group's row.

    All loops over the trials are innermost and have no branch, so that they are vectorized.
    """
    members, is_possible, loss, gain = buffers
    trial_count = len(loss)
    for index in range(len(table)):
        members[0] = arcs.u[table[index, 0]]
        size = int(np.int64(1))  # with a plain 1, numba would compile `_add_losses` twice
        for trial in range(trial_count):
            is_possible[trial] = trials.present[members[0], trial]
            loss[trial] = 0.0

        weight = 0.0
        p_new_arcs = 1.0
        for arc in table[index]:
            if arc == END:
                break
            row = trials.row_of[arc]
            weight += arcs.weight[arc]
            p_new_arcs *= 1.0 if row else arcs.p_edge[arc]  # only a new arc has the row 0
            members[size] = arcs.v[arc]
            patient = members[size]
            size += patient != members[0]  # the last patient of a cycle is a member already
            for trial in range(trial_count):
                is_possible[trial] &= trials.exists[row, trial] & trials.present[patient, trial]

        _add_losses(trials, buffers, size)
        for trial in range(trial_count):
            gain_if_all_pass = max(0.0, weight - loss[trial]) + _LEAST_GAIN * weight
            gain[trial] = p_new_arcs * gain_if_all_pass * is_possible[trial]

        total = 0.0
        group = group_of_row[index]
        if group:
            for trial in range(trial_count):
                best_so_far = best_in_group[group, trial]
                best_in_group[group, trial] = max(best_so_far, np.float32(gain[trial]))
        else:
            for trial in range(trial_count):
                total += gain[trial]
        gains[index] = total


@smbench.compiled
def _add_losses(trials: PlanInTrials, buffers: _Buffers, size: int) -> None:
    """Add to ``buffers.loss`` what it costs to take the first ``size`` of ``buffers.members``."""
    members, _, loss, breaking = buffers
    for place in range(size):
        vertex = members[place]
        for trial in range(len(loss)):
            breaking[trial] = trials.breaking_loss[vertex, trial]

        # An exchange breaks only once, for the first of its members that is taken.
        for earlier in range(place):
            other = members[earlier]
            for trial in range(len(loss)):
                is_apart = trials.exchange_of[other, trial] != trials.exchange_of[vertex, trial]
                breaking[trial] *= is_apart

        for trial in range(len(loss)):
            loss[trial] += breaking[trial] + trials.vertex_loss[vertex, trial]

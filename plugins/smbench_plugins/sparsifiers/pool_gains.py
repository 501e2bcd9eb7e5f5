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

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import smbench
from smbench_plugins.sparsifiers.common import Bools, Edges, Floats, Ints, Singles
from smbench_plugins.sparsifiers.pool_arcs import END, ArcArrays

_LEAST_GAIN = 1e-4  # a share of a candidate's weight, which orders those that gain nothing else
_LEAST_COST = 1e-6  # a share of the budget that each test is charged, so that no merit is infinite

_Losses = NDArray[np.floating[Any]]  # `marginal` has single precision, as that is faster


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
    breaking_loss: _Losses
    """By vertex, what is lost once if any members are taken from its exchange."""
    vertex_loss: _Losses
    """By vertex, what is lost besides if this member is taken."""


class Costs(NamedTuple):
    """What merits count as the cost of a candidate."""

    of_arcs: Floats
    of_vertices: Floats
    """What each still costs."""
    surcharge: float
    """Added for each new arc. It does not make that arc something that a candidate lacks."""

    @classmethod
    def of(cls, pool: smbench.Pool, limits: smbench.Limits, chosen: Edges) -> "Costs":
        """Return the costs on top of the plan ``chosen``. Without a budget, each arc costs 1."""
        if not limits.budget:
            return cls(np.ones(pool.m), np.zeros(pool.n), 0.0)
        arc_costs, vertex_costs = limits.costs(pool, chosen)
        # A test also uses up its share of a limit on queries.
        for_query = limits.budget / limits.queries if limits.queries else 0.0
        return cls(arc_costs + for_query, vertex_costs, _LEAST_COST * limits.budget)


def merits_of(arcs: ArcArrays, costs: Costs, table: Edges, trials: PlanInTrials) -> Floats:
    """Return the merit of each candidate in a ``table``.

    The *items* that a candidate lacks are the new arcs and the people that it must pay for.
    Candidates that lack only one item, and the same one, form a *group*. To buy that item gains the
    best of them in each trial. Every candidate that lacks the item is credited with that gain.
    """
    rows, width = table.shape
    trial_count = trials.exchange_of.shape[1]
    needs = _Needs(
        items=np.empty((rows, 2 * width + 1), np.int32),
        item_count=np.empty(rows, np.int32),
        cost=np.empty(rows),
        group_of_row=np.zeros(rows, np.int32),
        group_of_item=np.zeros(len(arcs.u) + len(arcs.p_vertex), np.int32),
    )
    group_count = _find_needs(table, arcs, costs, trials.row_of, needs)

    merits = np.empty(rows)
    best_in_group = np.zeros((1 + group_count, trial_count), np.float32)
    buffers = _Buffers(
        members=np.empty(width + 1, np.int64),
        is_possible=np.empty(trial_count, bool),
        loss=np.empty(trial_count, trials.vertex_loss.dtype),
        scratch=np.empty(trial_count, trials.vertex_loss.dtype),
    )
    _find_gains(table, needs.group_of_row, arcs, trials, merits, best_in_group, buffers)
    _turn_into_merits(needs, best_in_group, merits)
    return merits


class _Needs(NamedTuple):
    """What the candidates lack. An arc's item is its id, and a person's is m plus their number."""

    items: Ints
    """By row of the table, a list of items."""
    item_count: Ints
    """By row, the length of that list."""
    cost: Floats
    """By row."""
    group_of_row: Ints
    """Groups are numbered from 1, and 0 stands for none."""
    group_of_item: Ints


@smbench.compiled
def _find_needs(table: Edges, arcs: ArcArrays, costs: Costs, row_of: Ints, needs: _Needs) -> int:
    """Fill in ``needs``, and return the number of groups.

    Each item is written to the next place of its list, and stays there only if it is lacking.
    """
    first_person = len(arcs.u)
    group_count = 0
    for index in range(len(table)):
        count = 0
        length = 0
        new_arcs = 0
        cost = 0.0
        for arc in table[index]:
            if arc == END:
                break
            is_new = row_of[arc] == 0
            needs.items[index, count] = arc
            count += is_new & (costs.of_arcs[arc] > 0)
            cost += costs.of_arcs[arc] * is_new
            new_arcs += is_new
            length += 1

        # The members are the patients, and then the altruist of a chain.
        first_donor = arcs.u[table[index, 0]]
        for place in range(length + arcs.altruists[first_donor]):
            person = arcs.v[table[index, place]] if place < length else first_donor
            needs.items[index, count] = first_person + person
            count += costs.of_vertices[person] > 0
            cost += costs.of_vertices[person]

        cost += costs.surcharge * max(1, new_arcs)
        needs.cost[index] = cost if cost else 1.0  # it is 0 only if nothing is new
        needs.item_count[index] = count
        if count == 1:
            item = needs.items[index, 0]
            if not needs.group_of_item[item]:
                group_count += 1
                needs.group_of_item[item] = group_count
            needs.group_of_row[index] = needs.group_of_item[item]
    return group_count


@smbench.compiled
def _turn_into_merits(needs: _Needs, best_in_group: Singles, gains: Floats) -> None:
    """Add to each candidate's gain those of the groups that it completes, and divide by its cost.

    It sums each group's row into its first place.
    """
    for trial in range(1, best_in_group.shape[1]):
        for group in range(len(best_in_group)):
            best_in_group[group, 0] += best_in_group[group, trial]

    for index in range(len(gains)):
        for place in range(needs.item_count[index]):
            group = needs.group_of_item[needs.items[index, place]]
            gains[index] += best_in_group[group, 0]
        gains[index] /= needs.cost[index]


class _Buffers(NamedTuple):
    """The working memory for one candidate."""

    members: Ints
    """Its vertices, with a spare place for the end of a cycle, which is its start."""
    is_possible: Bools
    """By trial, whether its people and its tested arcs all exist."""
    loss: _Losses
    """By trial, the loss from taking its members out of their exchanges."""
    scratch: _Losses
    """By trial, for whichever step needs it."""


@smbench.compiled
def _find_gains(
    table: Edges,
    group_of_row: Ints,
    arcs: ArcArrays,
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

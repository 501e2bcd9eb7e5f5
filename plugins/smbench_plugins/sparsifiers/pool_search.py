"""For `marginal` on pools: the steps that grow a plan, cut it down and value it.

An *exchange* is a cycle or a chain, and a *packing* is a set of exchanges that share no vertex. An
*estimate* packs the plan in some trials of its own. From those packings follow:

- the *gain* of a candidate exchange: its weight, less that of the exchanges that it displaces;
- the *loss* of a tested arc: the weight of the matched exchanges that need it.

`marginal_pool.py` puts these steps together. They list exchanges with `pool_listing.py`, pack them
with `pool_packings.py`, and value the plan with `pool_values.py` and candidates with
`pool_gains.py`.

A *table* has an exchange in each row: its arcs in the order of giving, filled up with `END`, which
is -1. ``limits.settled`` holds the tests that earlier rounds have put in the plan already.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Edges, Floats, Ints
from smbench_plugins.sparsifiers.exchange_selection import GrowingPlan, arcs_per_batch
from smbench_plugins.sparsifiers.ordering import highest_positive_first, tie_breakers
from smbench_plugins.sparsifiers.pool_arcs import END, ArcArrays
from smbench_plugins.sparsifiers.pool_gains import Costs, merits_of
from smbench_plugins.sparsifiers.pool_listing import ExchangeLister
from smbench_plugins.sparsifiers.pool_packings import Packings, pack_trials
from smbench_plugins.sparsifiers.pool_realizations import MOST_TRIALS, Realizations
from smbench_plugins.sparsifiers.pool_tuning import PoolTuning
from smbench_plugins.sparsifiers.pool_values import (
    arc_losses,
    mean_value,
    plan_in_trials,
    shortfall,
)

_MOST_TRIALS = 1024  # of one estimate, whatever the effort
_ROWS_PER_EXCHANGE = 32  # this many rows of a table are as much work as an exchange that exists
_SHORT_EXCHANGE = 4  # where exchanges may have more arcs, there are fewer candidates in proportion
_LONGEST_COUNTED = 40  # a cap on chains above this lowers the number of candidates no further
_VECTOR = 16  # trials come in multiples of this, as the processor handles this many together
_TINY = 1e-300  # stands in for a weight or a budget of 0
_TINY_COST = 1e-30  # added to a cost before a loss is divided by it


class JudgedPlan(NamedTuple):
    """A plan, with its mean value and its packings in the trials that judged it."""

    value: float
    plan: Edges
    packings: Packings


class PoolSearch:
    """The steps of the search. Each takes a plan, ``chosen``, and leaves that array unchanged.

    Only the arcs ``useful`` are added. ``scale`` is a factor on the trials and the work of an
    estimate. The attribute `trials` is the number for the next estimate. It falls below
    `most_trials` while the plan has many exchanges.
    """

    def __init__(
        self,
        pool: smbench.Pool,
        limits: smbench.Limits,
        useful: Edges,
        rng: np.random.Generator,
        tuning: PoolTuning,
        scale: float,
    ) -> None:
        self.pool = pool
        self.limits = limits
        self.rng = rng
        self.tuning = tuning
        self.scale = scale
        self.most_trials = min(_MOST_TRIALS, _whole_vectors(tuning.trials * scale))
        self.trials = self.most_trials
        self._work_per_trial = 1.0  # of the plan that was packed last
        self._useful = useful
        self._settled = limits.settled
        self._arcs = ArcArrays.of(pool)
        self._lister = ExchangeLister(pool, self._arcs, _candidate_count(pool, tuning))

    def realizations(self, trials: float) -> Realizations:
        """Return about this many new trials."""
        return Realizations(self._arcs, self.rng, min(MOST_TRIALS, _whole_vectors(trials)))

    def judging_trials(self) -> float:
        """Return on how many trials to compare plans like the last one that was packed."""
        tuning = self.tuning
        affordable = tuning.judging_work * self.scale / self._work_per_trial
        wanted = min(affordable, tuning.most_judging_trials * self.scale)
        return max(wanted, tuning.judging * self.trials)

    def judge(self, chosen: Edges, realizations: Realizations, checking: float = 0) -> JudgedPlan:
        """Return the plan with its value. ``checking`` is the work allowed for exact packings."""
        tested = self._with_settled(chosen)
        packings = self._pack(tested, realizations, self.tuning.judging_passes)
        value = mean_value(packings)
        if checking:
            value += shortfall(self.pool, tested, packings, realizations, checking)
        return JudgedPlan(value, chosen, packings)

    def complete(self, chosen: Edges) -> Edges:
        """Return the plan filled up. Tests that are then in no exchange make way for others."""
        chosen = self._fill(chosen, self.limits)
        # The earlier rounds' tests come last, and are cut off because they cannot be dropped.
        is_used = self._lister.in_use(self._with_settled(chosen))[: len(chosen)]
        if is_used.all():
            return chosen
        return self._fill(chosen[is_used], self.limits)

    def drop_then_add(self, chosen: Edges, losses: Floats, share: float) -> Edges:
        """Return the plan after dropping a ``share`` of it, by the arcs' losses, and refilling."""
        narrower = self._scaled_limits(chosen, 1 - share)
        return self.complete(self._cut_down(chosen, losses, narrower))

    def add_then_drop(self, chosen: Edges, share: float) -> Edges:
        """Return the plan after growing it by a ``share`` beyond the limits, and cutting it back.

        The new tests thus compete with the old. It cuts in a few steps, and estimates the losses
        anew for each, on twice the usual trials.
        """
        grown = self._fill(chosen, self._scaled_limits(chosen, 1 + share))
        steps = self.tuning.cutting_steps
        excesses = [share * step / steps for step in range(steps - 1, 0, -1)]
        wider_limits = [self._scaled_limits(chosen, 1 + excess) for excess in excesses]
        for limits in *wider_limits, self.limits:
            realizations = self.realizations(2 * self.trials)
            packings = self._pack(self._with_settled(grown), realizations, self.tuning.passes)
            grown = self._cut_down(grown, self.losses(packings), limits)
        return self.complete(grown)

    def losses(self, packings: Packings) -> Floats:
        """Return for each arc about what the plan of some packings would lose without it."""
        return arc_losses(self._arcs, packings)

    def _fill(self, chosen: Edges, limits: smbench.Limits) -> Edges:
        """Return the plan with batches of the best disjoint exchanges added, until none fits."""
        pool = self.pool
        batch_size = arcs_per_batch(pool, limits, self.tuning.growth_batches)
        batch_cost = limits.left(pool) / self.tuning.growth_batches
        costs = Costs.of(pool, limits, chosen)

        plan = GrowingPlan(pool, limits, chosen)
        while len(fitting := plan.fitting(self._useful)):
            table = self._best_candidates(plan, fitting, costs)
            if not plan.take(table, disjoint=True, enough_arcs=batch_size, enough_cost=batch_cost):
                break
            if limits.budget:
                costs = Costs.of(pool, limits, plan.chosen())
        return plan.chosen()

    def _best_candidates(self, plan: GrowingPlan, fitting: Edges, costs: Costs) -> Edges:
        """Return a table of exchanges that hold arcs of ``fitting``, by falling merit."""
        tested = plan.is_tested.nonzero()[0]
        realizations = self.realizations(self.trials)
        packings = self._pack(tested, realizations, self.tuning.passes)
        trials, patient_prices = plan_in_trials(packings, realizations)

        # The sample favours arcs to patients whom it costs little to take from their exchanges.
        table = self._lister.sample(tested, fitting, plan.queries_left, patient_prices, self.rng)
        merits = merits_of(self._arcs, costs, table, trials)
        merits *= tie_breakers(self.rng, len(table))
        if self.limits.degree:
            _divide_by_price_of_room(self._arcs, table, trials.row_of, merits)
        return table.take(highest_positive_first(merits), axis=0)

    def _cut_down(self, chosen: Edges, losses: Floats, limits: smbench.Limits) -> Edges:
        """Return the tests of the highest losses that narrower ``limits`` allow.

        Under a budget, a test ranks by its loss divided by its cost. If that ratio is lower for one
        of its two people, it ranks by theirs, so that a person's tests are dropped together.
        """
        pool = self.pool
        test_losses = losses[chosen]
        rank = test_losses
        if limits.budget:
            arc_costs, vertex_costs = limits.costs(pool)
            donors, patients = pool.u[chosen], pool.v[chosen]
            loss_as_donor = np.bincount(donors, test_losses, pool.n)
            loss_as_patient = np.bincount(patients, test_losses, pool.n)
            person_rank = np.maximum(loss_as_donor, loss_as_patient) / (vertex_costs + _TINY_COST)
            test_rank = test_losses / (arc_costs[chosen] + _TINY_COST)
            rank = np.minimum.reduce([test_rank, person_rank[donors], person_rank[patients]])

        order = np.lexsort((-test_losses, -rank))  # by rank, and then by loss
        return limits.take(pool, chosen[order])

    def _scaled_limits(self, chosen: Edges, factor: float) -> smbench.Limits:
        """Return limits that allow ``factor`` times a plan's tests, or under a budget its cost."""
        limits = self.limits
        round_outward = math.ceil if factor > 1 else math.floor
        queries = max(1, len(limits.spent) + round_outward(factor * len(chosen)))
        if not limits.budget:
            return replace(limits, queries=queries)

        already_spent = limits.cost(self.pool, [])
        plan_cost = limits.cost(self.pool, chosen) - already_spent
        budget = already_spent + factor * plan_cost
        return replace(
            limits,
            queries=queries if limits.queries else None,
            budget=budget or _TINY,  # a budget must be above 0
        )

    def _pack(self, tested: Edges, realizations: Realizations, passes: int) -> Packings:
        """Return the packings of some tests, and set `trials` by how much work one trial was."""
        realizations.draw(tested)
        table = self._lister.among(tested)
        packings = pack_trials(self._arcs, table, realizations, passes)

        rows, width = table.shape
        mean_existing = packings.exchanges.item_count / realizations.trials
        self._work_per_trial = (1 + mean_existing + rows / _ROWS_PER_EXCHANGE) * (1 + width)
        affordable_trials = _whole_vectors(self.tuning.work * self.scale / self._work_per_trial)
        self.trials = min(self.most_trials, affordable_trials)
        return packings

    def _with_settled(self, chosen: Edges) -> Edges:
        """Return a plan followed by the tests of earlier rounds."""
        return np.concatenate([chosen, self._settled])


def _whole_vectors(trials: float) -> int:
    """Return a number of trials, rounded up to a multiple of `_VECTOR`."""
    return _VECTOR * math.ceil(trials / _VECTOR)


def _candidate_count(pool: smbench.Pool, tuning: PoolTuning) -> int:
    """Return about how many new exchanges one estimate should value."""
    if_short = min(tuning.candidates, tuning.candidates_per_vertex * pool.n)
    length = max(_SHORT_EXCHANGE, pool.cycles, min(pool.chains, _LONGEST_COUNTED))
    return if_short * _SHORT_EXCHANGE // length + tuning.extra_candidates


@smbench.compiled
def _divide_by_price_of_room(arcs: ArcArrays, table: Edges, row_of: Ints, merits: Floats) -> None:
    """Divide each candidate's merit by the mean price of the room that its new arcs need.

    Room at a donor or a patient is priced at the square root of the number of candidates that want
    it. ``row_of`` is 0 for the new arcs.
    """
    demand = np.empty((2, len(arcs.p_vertex)))
    demand[:] = 1
    for index in range(len(table)):
        for arc in table[index]:
            if arc != END and not row_of[arc]:
                demand[0, arcs.u[arc]] += 1
                demand[1, arcs.v[arc]] += 1

    for index in range(len(table)):
        price = 0.0
        new_arcs = 0
        for arc in table[index]:
            if arc != END and not row_of[arc]:
                price += math.sqrt(demand[0, arcs.u[arc]]) + math.sqrt(demand[1, arcs.v[arc]])
                new_arcs += 1
        merits[index] *= new_arcs / price

"""For `marginal` on pools: the steps that grow a plan, cut it down and value it.

An *exchange* is a cycle or a chain, and a *packing* is a set of exchanges that share no vertex. An
*estimate* packs the plan in some trials of its own. From those packings follow:

- the *gain* of a candidate exchange: its weight, less that of the exchanges that it displaces. We
  assume that their other members recover a part of that weight elsewhere;
- the *loss* of a tested arc: the weight of the matched exchanges that need it, likewise reduced.

`marginal_pool.py` puts these steps together. They list exchanges with `pool_listing.py`, pack them
with `pool_packings.py`, and value candidates with `pool_gains.py`.

A *table* has an exchange in each row: its arcs in the order of giving, filled up with `END`, which
is -1. ``limits.settled`` holds the tests that earlier rounds have put in the plan already.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Edges, Floats
from smbench_plugins.sparsifiers.exchange_selection import arcs_per_batch, take_whole
from smbench_plugins.sparsifiers.ordering import highest_positive_first, tie_breakers
from smbench_plugins.sparsifiers.pool_gains import PlanInTrials, merits_of
from smbench_plugins.sparsifiers.pool_listing import END, ExchangeLister
from smbench_plugins.sparsifiers.pool_packings import Packings, mean_value, pack_trials
from smbench_plugins.sparsifiers.pool_realizations import Realizations


class _SearchTuning(NamedTuple):
    """Chosen together with the tuning in `marginal_pool.py`, on the same pools."""

    trials: int = 64
    """The trials of one estimate, before they are scaled."""
    most_trials: int = 1024
    work: float = 4e5
    """The most work of one estimate. A unit is one member of an existing exchange in one trial."""
    rows_per_exchange: int = 32
    """In that work, this many rows of the plan's table count as one more exchange that exists."""
    candidates: int = 20_000
    """The most exchanges that one estimate values, if they are short."""
    candidates_per_vertex: int = 40
    """The most for each vertex, which is what counts in a small pool."""
    extra_candidates: int = 500
    """Added to those, whatever the pool."""
    short_exchange: int = 4
    """Where exchanges may have more arcs, there are fewer candidates in proportion."""
    longest_counted: int = 40
    """A cap on chains above this lowers the number of candidates no further."""
    growth_batches: int = 16
    """A plan is filled in about this many batches. Gains go stale if more is added at once."""
    scarcity: float = 0.5
    """Under a limit on degree, room at a vertex is priced at the demand for it, to this power."""
    recovered: float = 0.9
    """The share that a displaced vertex is taken to get, of what it could get elsewhere."""
    recovered_when_dropping: float = 0.6
    """The same where tests are dropped. It is lower, as the alternatives may be dropped too."""


TUNING = _SearchTuning()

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

    ``scale`` is a factor on the trials and the work of an estimate. The attribute `trials` is the
    number for the next estimate. It falls below `most_trials` while the plan has many exchanges.
    """

    def __init__(
        self, pool: smbench.Pool, limits: smbench.Limits, rng: np.random.Generator, scale: float
    ) -> None:
        self.pool = pool
        self.limits = limits
        self.rng = rng
        self.scale = scale
        self.most_trials = min(TUNING.most_trials, _whole_vectors(TUNING.trials * scale))
        self.trials = self.most_trials
        self._lister = ExchangeLister(pool, _candidate_count(pool))

    def judge(self, chosen: Edges, realizations: Realizations, checking: float) -> JudgedPlan:
        """Return the plan with its value. ``checking`` is the work allowed for exact packings."""
        packings = self._pack(chosen, realizations)
        value = mean_value(self.pool, self._with_settled(chosen), packings, realizations, checking)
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

        The new tests thus compete with the old. It cuts in three steps, and estimates the losses
        anew for each, on twice the usual trials.
        """
        grown = self._fill(chosen, self._scaled_limits(chosen, 1 + share))
        narrowing_limits = (
            self._scaled_limits(chosen, 1 + share * 2 / 3),
            self._scaled_limits(chosen, 1 + share / 3),
            self.limits,
        )
        for limits in narrowing_limits:
            realizations = Realizations(self.pool, self.rng, 2 * self.trials)
            losses = self.losses(self._pack(grown, realizations))
            grown = self._cut_down(grown, losses, limits)
        return self.complete(grown)

    def losses(self, packings: Packings) -> Floats:
        """Return for each arc about what the packings would lose without it, in all trials."""
        pool = self.pool
        table = packings.table

        # Each row loses its weight in the trials that match it, less what its members recover.
        # `bincount` takes no -1, so indices are shifted by 1, and the first sum is left out.
        row_losses = packings.times_matched * packings.weight[:-1]
        alternatives = np.bincount(
            packings.row_of_vertex.ravel() + 1, packings.elsewhere.ravel(), len(table) + 1
        )[1:]
        row_losses -= TUNING.recovered_when_dropping * np.minimum(row_losses, alternatives)

        # A cycle is lost whole with any of its arcs, but a chain keeps the arcs before that one.
        weight_onward = np.where(table == END, 0, pool.weight[table])
        weight_onward = weight_onward[:, ::-1].cumsum(axis=1)[:, ::-1]
        is_chain = pool.altruists[pool.u[table[:, :1]]]
        share_lost = np.where(is_chain, weight_onward / (weight_onward[:, :1] + _TINY), 1)

        entry_losses = share_lost * row_losses[:, None]
        return np.bincount(table.ravel() + 1, entry_losses.ravel(), pool.m + 1)[1:].astype(float)

    def _fill(self, chosen: Edges, limits: smbench.Limits) -> Edges:
        """Return the plan with batches of the best disjoint exchanges added, until none fits."""
        pool = self.pool
        batch_size = arcs_per_batch(pool, limits, TUNING.growth_batches)
        batch_cost = limits.left(pool) / TUNING.growth_batches

        while len(fitting := limits.fitting(pool, chosen)):
            realizations = Realizations(pool, self.rng, self.trials)
            trials = _plan_in_trials(pool, self._pack(chosen, realizations), realizations)

            # The sample favours arcs to patients whom it costs little to take from their exchanges.
            patient_prices = (trials.vertex_loss + trials.breaking_loss / 2).mean(axis=1)
            tested = np.append(chosen, limits.settled)
            table = self._lister.sample(tested, fitting, patient_prices, self.rng)

            merits = merits_of(pool, limits, chosen, table, trials)
            merits *= tie_breakers(self.rng, len(table))
            if limits.degree:
                merits /= _price_of_room(pool, table, trials)

            grown = take_whole(
                pool,
                limits,
                table[highest_positive_first(merits)],
                chosen,
                disjoint=True,
                enough_arcs=batch_size,
                enough_cost=batch_cost,
            )
            if len(grown) == len(chosen):
                break
            chosen = grown
        return chosen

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

    def _pack(self, chosen: Edges, realizations: Realizations) -> Packings:
        """Return the plan's packings, and set `trials` by how much work one trial was."""
        tested = self._with_settled(chosen)
        realizations.draw(tested)
        packings = pack_trials(self.pool, self._lister.among(tested), realizations)

        rows, width = packings.table.shape
        exchanges = 1 + packings.mean_existing + rows / TUNING.rows_per_exchange
        work_per_trial = exchanges * (1 + width)
        affordable_trials = _whole_vectors(TUNING.work * self.scale / work_per_trial)
        self.trials = min(self.most_trials, affordable_trials)
        return packings

    def _with_settled(self, chosen: Edges) -> Edges:
        """Return a plan followed by the tests of earlier rounds."""
        return np.append(chosen, self.limits.settled)


def _whole_vectors(trials: float) -> int:
    """Return a number of trials, rounded up to a multiple of `_VECTOR`."""
    return _VECTOR * math.ceil(trials / _VECTOR)


def _candidate_count(pool: smbench.Pool) -> int:
    """Return about how many new exchanges one estimate should value."""
    if_short = min(TUNING.candidates, TUNING.candidates_per_vertex * pool.n)
    length = max(TUNING.short_exchange, pool.cycles, min(pool.chains, TUNING.longest_counted))
    return if_short * TUNING.short_exchange // length + TUNING.extra_candidates


def _plan_in_trials(
    pool: smbench.Pool, packings: Packings, realizations: Realizations
) -> PlanInTrials:
    """Return what it would cost, in each trial, to take each vertex from its matched exchange.

    To take some of an exchange's members costs its weight, less what the others recover elsewhere.
    So breaking it costs its weight less what *all* members recover, and each member that is taken
    adds its own part back. All arrays here are by vertex and trial.
    """
    trial_count = realizations.trials
    row = np.ascontiguousarray(packings.row_of_vertex.T)
    weight = packings.weight[row]  # 0 for an unmatched vertex
    recovered = TUNING.recovered * (row != END) * packings.elsewhere.T

    # Sum that over the members of each exchange. Its first patient and the trial identify it.
    first_patients = np.append(pool.v[packings.table[:, 0]], 0)
    exchange_key = first_patients[row] * trial_count + np.arange(trial_count)
    recovered_by_all = np.bincount(exchange_key.ravel(), recovered.ravel())[exchange_key]

    # Together, the members recover at most the exchange's weight.
    recovered = recovered * weight / np.maximum(np.maximum(recovered_by_all, weight), _TINY)
    return PlanInTrials(
        row_of=realizations.row_of,
        exists=realizations.exists,
        present=realizations.present,
        exchange_of=row,
        breaking_loss=np.maximum(weight - recovered_by_all, 0),
        vertex_loss=np.ascontiguousarray(recovered),
    )


def _price_of_room(pool: smbench.Pool, table: Edges, trials: PlanInTrials) -> Floats:
    """Return for each candidate how scarce the room is that it needs, as a mean over its new arcs.

    Room at a donor or a patient is the dearer, the more candidates want it.
    """
    is_new = trials.is_untested(table)

    def price_at(ends: Edges) -> Floats:
        demand = 1.0 + np.bincount(ends[is_new], minlength=pool.n)
        return np.asarray((demand**TUNING.scarcity)[ends])

    prices = price_at(pool.u[table]) + price_at(pool.v[table])
    return np.asarray((prices * is_new).sum(axis=1) / is_new.sum(axis=1))

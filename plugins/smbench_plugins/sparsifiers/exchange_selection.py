"""Listing a pool's cycles and chains, and taking them whole, as half of a cycle is worth nothing.

An *exchange* is a cycle or a chain. A *table* of exchanges has one in each row: its arcs in the
order of giving, filled up with -1. An arc goes from the donor of ``u`` to the patient of ``v``.
`greedy`, `marginal` and `staged` sort such a table, and then call `take_whole` where a two-way
algorithm would call `Limits.take`.
"""

import math
from typing import NamedTuple

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Bools, Edges, Floats, Ints

_LEAST_PRIORITY = 1e-9  # added to each arc's priority, so that none is 0
_ROWS_PER_KEPT_ARC = 100  # each arc of `kept` lets a sample's table hold this many more exchanges
_SHRINKING = 0.7  # the sampled share is multiplied by this whenever it makes too many exchanges
_LEAST_SHARE = 1e-4  # if a smaller share still makes too many, the error is passed on
_TYPICAL_DEGREE = 4  # for guessing the size of a plan that only a budget limits


class SampledExchanges(NamedTuple):
    """The exchanges among a sample of a pool's arcs."""

    table: Edges
    """A row of arcs for each exchange."""
    expected_weights: Floats
    """By row."""
    share: float
    """The chance with which an arc of average priority was sampled. It may be above 1."""


def sample_exchanges(
    pool: smbench.Pool,
    kept: Edges,
    others: Edges,
    rng: np.random.Generator,
    most: int,
    share: float = np.inf,
) -> SampledExchanges:
    """Return the exchanges among the arcs ``kept`` and a random sample of the ``others``.

    The sample starts at the given ``share``, by default all arcs. It shrinks until there are no
    more than about ``most`` exchanges. The likelier an arc is to pass, the likelier it is sampled.
    """
    priority = pool.p_edge[others] ** 2 + _LEAST_PRIORITY
    if len(others):
        priority /= priority.mean()
    share_for_all = 1 / priority.min(initial=1)
    share = min(share, share_for_all)
    most_rows = most + _ROWS_PER_KEPT_ARC * len(kept)

    while True:
        is_sampled = rng.random(len(others)) < share * priority
        arcs = np.concatenate([kept, others[is_sampled]])
        try:
            table, expected_weights = smbench.exchanges(pool, arcs, most=most_rows)
        except smbench.InputError:  # there are too many
            if share < _LEAST_SHARE:
                raise
            share *= _SHRINKING
        else:
            return SampledExchanges(table, expected_weights, share)


def arcs_per_batch(pool: smbench.Pool, limits: smbench.Limits, batches: int) -> int:
    """Return how many arcs to add at a time, to fill a plan in about this many ``batches``."""
    plan_size = limits.queries or pool.n * (limits.degree or _TYPICAL_DEGREE)
    return math.ceil(plan_size / batches)


def take_whole(
    pool: smbench.Pool,
    limits: smbench.Limits,
    table: Edges,
    after: Edges,
    *,
    disjoint: bool = False,
    enough_arcs: int | None = None,
    enough_cost: float = np.inf,
) -> Edges:
    """Return the plan ``after``, with each exchange of a table in turn that fits it whole.

    With ``disjoint``, the new arcs of different exchanges share no vertex. It stops early once it
    has added ``enough_arcs``, or has spent ``enough_cost`` on them. The result is sorted by id.
    """
    plan = GrowingPlan(pool, limits, after)
    plan.take(table, disjoint=disjoint, enough_arcs=enough_arcs, enough_cost=enough_cost)
    return plan.chosen()


class GrowingPlan:
    """A plan that starts as ``after`` and takes whole exchanges, and what the limits still allow.

    It saves working that out anew for each batch.
    """

    def __init__(self, pool: smbench.Pool, limits: smbench.Limits, after: Edges) -> None:
        self._pool = pool
        self._limits = limits
        self._settled = limits.settled
        # `limits.spent` are the earlier tests that count against the limits.
        counted = np.concatenate([after, np.array(limits.spent, int)])
        degree_limit = limits.degree or pool.n
        room_to_give = degree_limit - np.bincount(pool.u[counted], minlength=pool.n)
        room_to_receive = degree_limit - np.bincount(pool.v[counted], minlength=pool.n)
        arc_costs, vertex_costs = limits.costs(pool, after)

        self._room = np.array([room_to_give, room_to_receive])
        self._arc_costs = np.array(arc_costs)
        self._vertex_costs = vertex_costs
        self._budget_left = limits.left(pool, after)
        self.queries_left = (limits.queries or pool.m) - len(counted)
        self.is_tested = np.zeros(pool.m, np.bool_)
        """By arc, whether it is in the plan or was tested in an earlier round."""
        self.is_tested[after] = self.is_tested[self._settled] = True

    def chosen(self) -> Edges:
        """Return the plan, sorted by id, without the tests of earlier rounds."""
        is_chosen = self.is_tested.copy()
        is_chosen[self._settled] = False
        return is_chosen.nonzero()[0]

    def fitting(self, arcs: Edges) -> Edges:
        """Return those of some arcs, any one of which could join the plan."""
        if self.queries_left <= 0:
            return arcs[:0]
        pool = self._pool
        kept = arcs.copy()
        count = _keep_fitting(pool.u, pool.v, kept, self.is_tested, self._allowance(None, np.inf))
        return kept[:count]

    def take(
        self, table: Edges, *, disjoint: bool, enough_arcs: int | None, enough_cost: float
    ) -> int:
        """Add exchanges as `take_whole` does, and return the number of new arcs."""
        pool = self._pool
        rows = np.ascontiguousarray(table, np.int32)
        allowance = self._allowance(enough_arcs, enough_cost)
        queries = _take_rows(pool.u, pool.v, rows, self.is_tested, allowance, disjoint)
        self.queries_left -= queries
        if self._limits.budget:
            self._budget_left = self._limits.left(pool, self.chosen())
        return queries

    def _allowance(self, enough_arcs: int | None, enough_cost: float) -> "_Allowance":
        return _Allowance(
            room=self._room,
            queries=self.queries_left,
            enough_queries=enough_arcs or self.queries_left,
            arc_costs=self._arc_costs,
            vertex_costs=self._vertex_costs,
            budget=self._budget_left,
            enough_cost=float(enough_cost),
        )


class _Allowance(NamedTuple):
    """What the limits still allow, in a form that compiled code can take."""

    room: Ints
    """How many more tests each vertex may have: in row 0 as a donor, and in row 1 as a patient."""
    queries: int
    """The most arcs that may be added."""
    enough_queries: int
    """No further exchange is added once this many arcs have been."""
    arc_costs: Floats
    vertex_costs: Floats
    """What each vertex still costs, which is 0 once it is paid for."""
    budget: float
    """The most that may be spent."""
    enough_cost: float
    """No further exchange is added once so much is spent."""


@smbench.compiled
def _take_rows(
    u: Ints, v: Ints, table: Edges, is_taken: Bools, allowed: _Allowance, disjoint: bool
) -> int:
    """Mark in ``is_taken`` the arcs of each row that fits, and return their number.

    It uses up the allowance's arrays.
    """
    room = allowed.room
    vertex_costs = allowed.vertex_costs
    is_blocked = np.zeros(len(vertex_costs), np.bool_)  # stays all false unless `disjoint`
    queries = 0
    spent = 0.0

    for row in table:
        # Find what the exchange needs. Each member is one of its patients, except an altruist.
        new_arcs = 0
        has_room = True
        cost = 0.0
        first_donor = u[row[0]]
        last_patient = first_donor
        for arc in row:
            if arc >= 0:
                cost += vertex_costs[v[arc]]
                last_patient = v[arc]
            if arc >= 0 and not is_taken[arc]:
                new_arcs += 1
                cost += allowed.arc_costs[arc]
                has_room &= (
                    room[0, u[arc]] > 0
                    and room[1, v[arc]] > 0
                    and not (is_blocked[u[arc]] or is_blocked[v[arc]])
                )
        is_chain = last_patient != first_donor
        # A chain also pays for its altruist. A cycle's first donor was counted as a patient.
        cost += vertex_costs[first_donor] * is_chain

        fits = has_room and 0 < new_arcs <= allowed.queries - queries
        if not (fits and spent + cost <= allowed.budget):
            continue

        queries += new_arcs
        spent += cost
        for arc in row:
            if arc >= 0 and not is_taken[arc]:
                is_taken[arc] = True
                is_blocked[u[arc]] = is_blocked[v[arc]] = disjoint
                vertex_costs[u[arc]] = vertex_costs[v[arc]] = 0
                room[0, u[arc]] -= 1
                room[1, v[arc]] -= 1
        if queries >= allowed.enough_queries or spent >= allowed.enough_cost:
            break
    return queries


@smbench.compiled
def _keep_fitting(u: Ints, v: Ints, arcs: Edges, is_taken: Bools, allowed: _Allowance) -> int:
    """Move the ``arcs`` that have room and can be paid for to the front, and return how many."""
    count = 0
    for index in range(len(arcs)):
        arc = arcs[index]
        donor, patient = u[arc], v[arc]
        has_room = (allowed.room[0, donor] > 0) & (allowed.room[1, patient] > 0)
        cost = allowed.arc_costs[arc] + allowed.vertex_costs[donor] + allowed.vertex_costs[patient]
        arcs[count] = arc
        count += has_room & (cost <= allowed.budget) & (not is_taken[arc])
    return count

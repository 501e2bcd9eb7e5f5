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
    # `limits.spent` are the earlier tests that count against the limits.
    counted = np.concatenate([after, np.array(limits.spent, int)])
    degree_limit = limits.degree or pool.n
    room_to_give = degree_limit - np.bincount(pool.u[counted], minlength=pool.n)
    room_to_receive = degree_limit - np.bincount(pool.v[counted], minlength=pool.n)
    queries_left = (limits.queries or pool.m) - len(counted)
    arc_costs, vertex_costs = limits.costs(pool, after)
    allowance = _Allowance(
        room=np.array([room_to_give, room_to_receive]),
        queries=queries_left,
        enough_queries=enough_arcs or queries_left,
        arc_costs=np.array(arc_costs),
        vertex_costs=vertex_costs,
        budget=limits.left(pool, after),
        enough_cost=float(enough_cost),
    )

    # The tests of earlier rounds count as taken, but are no part of the result.
    is_taken = np.zeros(pool.m, np.bool_)
    is_taken[after] = is_taken[limits.settled] = True
    _take_rows(pool.u, pool.v, np.ascontiguousarray(table, np.int32), is_taken, allowance, disjoint)
    is_taken[limits.settled] = False
    return np.flatnonzero(is_taken)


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
) -> None:
    """Mark in ``is_taken`` the arcs of each row that fits. It uses up the allowance's arrays."""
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
            return

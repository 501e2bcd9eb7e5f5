"""Our adaptive algorithm: a few rounds, each planned as `sparsify --after` would, on what the others showed.

If the budget can pay for it in every round left, a round starts with a matching of the edges that may exist, and an
equal share of the rest goes by the gains of `marginal`. On a tighter budget those gains choose every test: the rounds
shrink by the rate of failure, and on a two-way graph the matching's edges get a bonus.
"""

import math
from dataclasses import replace
from typing import Annotated, NamedTuple

import numpy as np
from annotated_types import Gt, Le

import smbench
from smbench_plugins.sparsifiers.common import Count, Edges, Floats, in_order, no_edges
from smbench_plugins.sparsifiers.marginal import grow
from smbench_plugins.sparsifiers.spending import without_idle_budget


class _StagedTuning(NamedTuple):
    """Chosen on the standard suite's families with the seeds 11 to 20, which the suite does not have."""

    trials: int = 64  # behind one estimate
    batches: int = 12  # estimates in all rounds together
    caution: float = 0.05  # the power of an edge's chance in its weight: a failure costs a query but breaks no match
    relative_caution: float = 0.3  # a further power, for edges less likely than the good ones
    good: float = 0.9  # the quantile of the untested edges' chances that counts as good
    last_risk: float = 0.2  # with more failures than that, the last round goes by gains
    bonus: float = 0.3  # the share of its promise that an edge of an untested matching gains; from the dating graphs
    last_bonus: float = 0.15
    gap: float = 0.02  # of a pool's packings


TUNING = _StagedTuning()


def staged(
    graph: smbench.Graph,
    limits: smbench.Limits,
    rng: np.random.Generator,
    oracle: smbench.Oracle,
    *,
    rounds: Count = 3,
    effort: Annotated[float, Gt(0), Le(1000)] = 1.0,
) -> None:
    """Spend the budget in a few `rounds`, on the tests that add most, given who has probably dropped out.

    A round starts with a whole matching of what may exist, or on a tight budget favours its edges.
    Time grows with `effort`.
    """
    tested, passed, limits = no_edges(), np.empty(0, np.bool_), without_idle_budget(limits)
    most = limits.queries or graph.m
    for left in range(rounds, 0, -1):
        known = smbench.posterior(graph, tested[passed], tested[~passed])
        core = _best_expected_matching(known, replace(limits, spent=tuple(tested.tolist())), rng)
        failing = 1 - float(known.p_realized[core].mean()) if len(core) else 0.0
        # Each later round will need about as many tests as failed in the one before.
        need = sum(failing**later for later in range(left))
        spare_tests, spare_money = _spare(graph, limits, tested, core, need) / left
        bonus = np.zeros(graph.m)
        if min(spare_tests, spare_money) < 0 or (left == 1 and failing > TUNING.last_risk):
            # Gains alone would take edges that block the matching, which later rounds could have completed.
            bonus[core] = (TUNING.bonus if left > 1 else TUNING.last_bonus) * (
                known.weight * known.p_realized
            )[core]
            core = no_edges()
            spare_tests, spare_money = _spare(graph, limits, tested, core, need) / need
        spent = np.append(tested, core)
        share = replace(
            limits,
            degree=limits.degree
            and (limits.degree if limits.queries else max(1, limits.degree - left + 1)),
            queries=limits.queries and max(1, len(spent) + math.ceil(spare_tests)),
            budget=limits.budget and min(limits.budget, limits.cost(graph, spent) + spare_money),
            given=(),
            spent=tuple(spent.tolist()),
        )
        grown = grow(
            known,
            share,
            rng,
            math.ceil(TUNING.trials * effort),
            math.ceil(TUNING.batches / rounds),
            bonus,
        )
        batch = np.append(core, grown)
        tested, passed = np.append(tested, batch), np.append(passed, oracle.test(batch))
        if len(tested) == most:
            return


def _spare(
    graph: smbench.Graph, limits: smbench.Limits, tested: Edges, core: Edges, need: float
) -> Floats:
    """The tests and the money that remain after ``need`` matchings like ``core``."""
    price = limits.cost(graph, np.append(tested, core)) - limits.cost(graph, tested)
    tests = (limits.queries or np.inf) - len(tested) - len(core) * need
    return np.array([tests, limits.left(graph, tested) - price * need])


def _best_expected_matching(
    known: smbench.Graph, limits: smbench.Limits, rng: np.random.Generator
) -> Edges:
    """Gains see one edge at a time, but a matching also finds the paths that need several new ones."""
    chance, untested = known.p_realized, limits.fitting(known, [])
    possible = chance[untested][chance[untested] > 0]
    good = np.quantile(possible, TUNING.good) if len(possible) else 1.0
    # Under a low degree limit a failure may leave a vertex without tests; at degree 1 this is the expected weight.
    caution = max(TUNING.caution, limits.degree**-2 if limits.degree else 0)
    weight = (
        known.weight * chance**caution * np.minimum(chance / good, 1) ** TUNING.relative_caution
    )
    best = smbench.maximum_matching(
        known, np.concatenate([limits.settled, untested]), rng=rng, weight=weight, gap=TUNING.gap
    )
    return limits.take(known, in_order(known, best, rng))

"""`staged`, our own adaptive algorithm: a few rounds, each planned on what the others showed.

A *round* is one batch of tests. Each starts from the *belief*: the graph with the chances after the
outcomes so far, as `sparsify --after` would. It finds the best matching of the edges that may still
exist, and calls its untested edges the *core*. Some of those will fail, so each later round will
need a smaller core of its own.

- If the limits can pay for all those cores, the round tests its core. It also gets an equal share
  of what is spare, which it spends as `marginal` would, on the tests of the highest *gains*. A gain
  is what a test adds to the expected matching.
- Otherwise those gains choose every test, and the rounds shrink by the rate of failure. On a
  two-way graph without a budget, the edges of the core then get a bonus.

No round exceeds the limits, which hold for all rounds together.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Count, Edges, Effort, Floats, no_edges
from smbench_plugins.sparsifiers.marginal import grow_plan
from smbench_plugins.sparsifiers.ordering import best_edges_first
from smbench_plugins.sparsifiers.spending import without_redundant_budget


class _StagedTuning(NamedTuple):
    """Chosen on the standard suite's kinds of graph, with the seeds 11 to 20, which it lacks."""

    trials: int = 64
    """The trials behind one estimate of the gains."""
    batches: int = 12
    """The estimates in all rounds together."""
    caution: float = 0.05
    """The core weighs an edge by its chance to this power.

    It is low, because a failure costs a query but breaks no match.
    """
    relative_caution: float = 0.3
    """A further power, for edges that are less likely than the good ones."""
    good_quantile: float = 0.9
    """The quantile of the untested edges' chances that counts as good."""
    last_failure_rate: float = 0.2
    """If more of the last round's core would fail, that round goes by gains alone."""
    bonus: float = 0.3
    """The bonus of a core's edge, as a share of its expected weight. Chosen on `dating` graphs."""
    last_bonus: float = 0.15
    """The same in the last round."""
    gap: float = 0.02
    """The share by which a pool's packing may fall short of the best."""


TUNING = _StagedTuning()


class _Allowance(NamedTuple):
    """An amount of tests and of money. Each is infinite if it is not limited."""

    tests: float
    money: float

    def divided_by(self, parts: float) -> "_Allowance":
        return _Allowance(self.tests / parts, self.money / parts)


class _RoundPlan(NamedTuple):
    """How one round spends its part of the limits."""

    core: Edges
    """The edges that it tests whatever their gains."""
    allowance: _Allowance
    """What it may spend by gains, beside those."""
    bonus: Floats
    """By edge, what is added to its gain."""


def staged(
    graph: smbench.Graph,
    limits: smbench.Limits,
    rng: np.random.Generator,
    oracle: smbench.Oracle,
    *,
    rounds: Count = 3,
    effort: Effort = 1.0,
) -> None:
    """Spend the budget in a few `rounds`, on the tests that add most, given who has probably dropped out.

    A round starts with a whole matching of what may exist, or on a tight budget favours its edges.
    Time grows with `effort`.
    """  # noqa: E501
    limits = without_redundant_budget(limits)
    trials = math.ceil(TUNING.trials * effort)
    tested = no_edges()
    has_passed = np.empty(0, np.bool_)

    for rounds_left in range(rounds, 0, -1):
        belief = smbench.posterior(graph, tested[has_passed], tested[~has_passed])
        core = _core(belief, replace(limits, spent=tuple(tested.tolist())), rng)
        plan = _plan_round(graph, belief, limits, tested, core, rounds_left)

        spent = np.concatenate([tested, plan.core])
        round_limits = _limits_of_round(graph, limits, spent, plan.allowance, rounds_left)
        batches = math.ceil(TUNING.batches / rounds)
        by_gains = grow_plan(belief, round_limits, rng, trials, batches, plan.bonus)

        batch = np.concatenate([plan.core, by_gains])
        tested = np.concatenate([tested, batch])
        has_passed = np.append(has_passed, oracle.test(batch))
        if len(tested) == (limits.queries or graph.m):
            return


def _core(belief: smbench.Graph, limits: smbench.Limits, rng: np.random.Generator) -> Edges:
    """Return the untested edges of the best matching that may exist, within the limits.

    Gains see one edge at a time, but a matching also finds the paths that need several new edges.
    """
    chance = belief.p_realized
    untested = limits.fitting(belief, no_edges())
    untested_chances = chance[untested]
    positive_chances = untested_chances[untested_chances > 0]
    good_chance = 1.0
    if len(positive_chances):
        good_chance = _quantile(positive_chances, TUNING.good_quantile)

    # Under a low limit on degree, a failure may leave a vertex without tests, so chances count
    # more. At degree 1 the power is 1, as in the expected weight.
    caution = TUNING.caution
    if limits.degree:
        caution = max(caution, limits.degree**-2)

    weight = belief.weight * chance**caution
    weight *= np.minimum(chance / good_chance, 1) ** TUNING.relative_caution
    possible = np.concatenate([limits.settled, untested])
    matching = smbench.maximum_matching(belief, possible, rng=rng, weight=weight, gap=TUNING.gap)
    return limits.take(belief, best_edges_first(belief, matching, rng))


def _quantile(values: Floats, share: float) -> float:
    """Return `np.quantile` to the last bit. Its checks would take a twentieth of a small trial."""
    position = (len(values) - 1) * share
    below = math.floor(position)
    above = min(below + 1, len(values) - 1)
    in_order = np.partition(values, [below, above])
    low, high = float(in_order[below]), float(in_order[above])

    fraction = position - below
    if fraction < 1 / 2:  # numpy starts from the nearer of the two
        return low + (high - low) * fraction
    return high - (high - low) * (1 - fraction)


def _plan_round(
    graph: smbench.Graph,
    belief: smbench.Graph,
    limits: smbench.Limits,
    tested: Edges,
    core: Edges,
    rounds_left: int,
) -> _RoundPlan:
    """Decide whether this round tests its core, and how much it spends by gains."""
    failure_rate = 1 - float(belief.p_realized[core].mean()) if len(core) else 0.0
    # Each later round will need about as many tests as failed in the one before. So all the rounds
    # that are left need `cores_needed` times this core.
    cores_needed = sum(failure_rate**later for later in range(rounds_left))
    spare = _left_after_cores(graph, limits, tested, core, cores_needed).divided_by(rounds_left)

    bonus = np.zeros(graph.m)
    is_tight = min(spare.tests, spare.money) < 0
    is_risky_last_round = rounds_left == 1 and failure_rate > TUNING.last_failure_rate
    if not (is_tight or is_risky_last_round):
        return _RoundPlan(core, spare, bonus)

    # Gains alone would take edges that block the matching, which later rounds could complete.
    bonus_share = TUNING.bonus if rounds_left > 1 else TUNING.last_bonus
    bonus[core] = bonus_share * (belief.weight * belief.p_realized)[core]
    all_that_is_left = _left_after_cores(graph, limits, tested, no_edges(), cores_needed)
    return _RoundPlan(no_edges(), all_that_is_left.divided_by(cores_needed), bonus)


def _left_after_cores(
    graph: smbench.Graph, limits: smbench.Limits, tested: Edges, core: Edges, count: float
) -> _Allowance:
    """Return what remains of the limits after ``tested``, and ``count`` times the ``core``."""
    tests = (limits.queries or np.inf) - len(tested) - len(core) * count
    if not limits.budget:
        return _Allowance(tests, money=np.inf)
    core_cost = limits.cost(graph, np.concatenate([tested, core])) - limits.cost(graph, tested)
    return _Allowance(tests, money=limits.left(graph, tested) - core_cost * count)


def _limits_of_round(
    graph: smbench.Graph,
    limits: smbench.Limits,
    spent: Edges,
    allowance: _Allowance,
    rounds_left: int,
) -> smbench.Limits:
    """Return limits under which the tests ``spent`` are made, and only ``allowance`` is left."""
    degree = limits.degree
    if degree and not limits.queries:  # keep one test at each vertex for each later round
        degree = max(1, degree - rounds_left + 1)

    queries = None
    if limits.queries:
        queries = max(1, len(spent) + math.ceil(allowance.tests))

    budget = None
    if limits.budget:
        budget = min(limits.budget, limits.cost(graph, spent) + allowance.money)

    return replace(
        limits, degree=degree, queries=queries, budget=budget, spent=tuple(spent.tolist())
    )

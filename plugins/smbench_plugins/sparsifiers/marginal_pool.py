"""`marginal` for pools: start from several plans, and improve the best by replacing weak tests.

An arc is worth only the *exchanges*, cycles and chains, that it completes. So a plan grows by whole
exchanges, chosen by what each adds to the plan's packings. This module is the outline of the
search, and `pool_search.py` has its steps:

1. Grow a plan from nothing. That misses what only several exchanges achieve together, so plans may
   also grow from the best packings of the whole pool, and from the plans of `blum` and `frequent`.
2. Make *sweeps* from the best of these starts. Each replaces some of the least useful tests, and is
   kept only if the plan is then better on realizations that are set aside for judging.
3. Where the tuning asks for it, judge the result against all the starts once more, on new
   realizations and with more care.

`pool_tuning.py` says how much of each step a pool gets.

The algorithm is our own, and `marginal.py` calls it.

A *realization* is one random outcome of which vertices and arcs exist. An *estimate* packs a plan
in some realizations, quickly but not exactly, to find each test's *loss*: what dropping it would
cost. To *check* a value is to correct it by some exact packings. ``limits.settled`` holds the tests
that earlier rounds have put in the plan already.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from operator import attrgetter

import numpy as np

import smbench
from smbench_plugins.sparsifiers.blum import blum
from smbench_plugins.sparsifiers.common import Edges, all_fit, no_edges
from smbench_plugins.sparsifiers.frequent import frequent
from smbench_plugins.sparsifiers.ordering import best_edges_first
from smbench_plugins.sparsifiers.pool_realizations import Realizations
from smbench_plugins.sparsifiers.pool_search import PoolSearch
from smbench_plugins.sparsifiers.pool_tuning import tuning_for
from smbench_plugins.sparsifiers.spending import with_free_edges

_LONG_CHAIN = 8  # chains count as long if they may have more arcs than this
_ROUGH_GAP = 0.02  # the least gap for a start's later packings, and where chains are long
_MOST_LISTED = 100_000  # the most exchanges that are listed, to find the arcs that lie on none
_LEAST_LOSS = 1e-9  # added to each loss, so that noise also orders the tests that lose nothing
_STARTS_SHARE = 0.4  # about the starts' share of the work, for the progress bar

# Where tests are free, the degree is capped at this factor divided by the square root of the mean
# p_e, but no higher than `_HIGHEST_FREE_DEGREE`.
_FREE_DEGREE_FACTOR = 3
_HIGHEST_FREE_DEGREE = 6


def plan_arcs(
    pool: smbench.Pool, limits: smbench.Limits, rng: np.random.Generator, effort: float
) -> Edges:
    """Return the plan of `marginal` for a pool."""
    useful = _useful_arcs(pool, limits)
    if all_fit(pool, limits, useful):
        return useful

    scale = math.sqrt(effort)  # of the trials, and also of the number of sweeps
    tuning = tuning_for(pool, limits, useful)
    search = PoolSearch(pool, _with_cap_on_free_tests(pool, limits), useful, rng, tuning, scale)
    starts = [search.complete(start) for start in _starting_plans(search, effort)]

    trials = search.judging_trials()
    best = _after_sweeps(search, starts, search.realizations(trials))
    if tuning.checking:
        # Luck, or a packing that the approximation missed, may have made the winner. So all compete
        # again.
        judging = search.realizations(tuning.final_judging * trials)
        checking = tuning.checking * scale
        best = max([*starts, best], key=lambda plan: search.judge(plan, judging, checking).value)
    return with_free_edges(pool, limits, best)


def _useful_arcs(pool: smbench.Pool, limits: smbench.Limits) -> Edges:
    """Return the untested arcs that lie on some exchange that may exist.

    If the exchanges are too many to list, it returns all untested arcs that may exist.
    """
    is_useful = np.append(pool.p_realized > 0, False)  # the last entry is for the filler -1
    with suppress(smbench.InputError):
        table, _ = smbench.exchanges(pool, is_useful.nonzero()[0], most=_MOST_LISTED)
        is_useful[:] = False
        is_useful[table] = True
    is_useful[limits.settled] = False
    return is_useful[:-1].nonzero()[0]


def _with_cap_on_free_tests(pool: smbench.Pool, limits: smbench.Limits) -> smbench.Limits:
    """Return the limits with one on degree, if most tests are free and nothing else limits them.

    Free tests would make too many exchanges to search, and a few at each person are enough to show
    whom to pay for. The other free tests are added after the search.
    """
    if limits.degree or limits.queries:
        return limits
    arc_costs, _ = limits.costs(pool)
    if np.median(arc_costs) > 0:
        return limits
    degree = math.ceil(_FREE_DEGREE_FACTOR / math.sqrt(pool.p_edge.mean()))
    return replace(limits, degree=min(_HIGHEST_FREE_DEGREE, degree))


def _starting_plans(search: PoolSearch, effort: float) -> Iterator[Edges]:
    """Yield the plans to grow from: an empty one, and those others that the effort allows."""
    pool, limits, rng = search.pool, search.limits, search.rng
    tuning = search.tuning
    has_long_chains = pool.chains > _LONG_CHAIN

    smbench.progress(0)
    yield no_edges()

    smbench.progress(_STARTS_SHARE / 3)
    with suppress(smbench.InputError):  # there may be too many exchanges to pack the whole pool
        if limits.degree or effort >= tuning.least_effort_for_packing:
            gap = max(_ROUGH_GAP, tuning.gap) if has_long_chains else tuning.gap
            yield _best_packings(pool, limits, rng, gap)
        if has_long_chains:
            return
        can_pack_often = pool.m <= tuning.most_arcs * effort
        has_low_degree = limits.degree and limits.degree <= tuning.highest_degree_for_blum
        if can_pack_often or has_low_degree:
            yield blum(pool, limits, rng, gap=tuning.gap)
        if can_pack_often:
            yield frequent(pool, limits, rng, packings=tuning.frequent_packings)


def _best_packings(
    pool: smbench.Pool, limits: smbench.Limits, rng: np.random.Generator, gap: float
) -> Edges:
    """Return the arcs of the best packing by expected weight, found to within ``gap``.

    Under a limit on degree, further packings follow, as they make good use of the scarce room.
    """
    chosen = no_edges()
    for _ in range(limits.degree or 1):
        usable = np.append(limits.fitting(pool, chosen), limits.settled)
        packing = smbench.maximum_matching(
            pool, usable, rng=rng, prefer=limits.settled, expected=True, gap=gap
        )
        grown = limits.take(pool, best_edges_first(pool, packing, rng), after=chosen)
        if len(grown) == len(chosen):
            break
        chosen = grown
        gap = max(gap, _ROUGH_GAP)
    return chosen


def _after_sweeps(search: PoolSearch, starts: list[Edges], judging: Realizations) -> Edges:
    """Return the best of the starts, after sweeps that each replace some of its tests.

    Plans are compared on the realizations ``judging``.
    """
    limits, rng, tuning = search.limits, search.rng, search.tuning
    by_value = attrgetter("value")
    best = max((search.judge(start, judging) for start in starts), key=by_value)

    sweeps = _sweep_count(search, len(best.plan))
    planned_shares = np.geomspace(tuning.first_share, tuning.last_share, sweeps)
    for sweep, planned_share in enumerate(planned_shares):
        smbench.progress(_STARTS_SHARE + (1 - _STARTS_SHARE) * sweep / sweeps)
        share_of_a_few = rng.uniform(0, tuning.few_tests) / (1 + len(best.plan))
        share = min(tuning.highest_share, max(planned_share, share_of_a_few))

        # A limit on degree alone leaves no total to exceed, so there every sweep drops first.
        if sweep % 2 and (limits.queries or limits.budget):
            candidate = search.add_then_drop(best.plan, share)
        else:
            noise = rng.uniform(tuning.least_noise, tuning.most_noise)
            losses = search.losses(best.packings) + _LEAST_LOSS
            losses[best.plan] *= rng.lognormal(0, noise, len(best.plan))
            candidate = search.drop_then_add(best.plan, losses, share)

        if not np.array_equal(candidate, best.plan):
            # On a tie, `max` keeps its first argument, which is the old plan.
            best = max(best, search.judge(candidate, judging), key=by_value)
    return best.plan


def _sweep_count(search: PoolSearch, plan_size: int) -> int:
    """Return how many sweeps to make on a plan of this many tests."""
    limits, tuning = search.limits, search.tuning
    for_size = plan_size / tuning.tests_per_sweep
    usual_sweeps = min(max(tuning.fewest_sweeps, for_size), tuning.most_sweeps)
    if limits.budget and limits.vertex_cost:
        # A growing plan cannot foresee who will be worth their cost, which leaves more to mend.
        usual_sweeps = tuning.most_sweeps

    # Where a plan holds so many exchanges that estimates get fewer trials, sweeps are fewer too.
    share_of_trials = search.trials / search.most_trials
    return math.ceil(usual_sweeps * search.scale * math.sqrt(share_of_trials))

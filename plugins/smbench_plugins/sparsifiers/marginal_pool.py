"""`marginal` for pools: start from several plans, and improve the best by replacing weak tests.

An arc is worth only the *exchanges*, cycles and chains, that it completes. So a plan grows by whole
exchanges, chosen by what each adds to the plan's packings. This module is the outline of the
search, and `pool_search.py` has its steps:

1. Grow a plan from nothing. That misses what only several exchanges achieve together, so also grow
   plans from the best packings of the whole pool, and from the plans of `blum` and `frequent`.
2. Make *sweeps* from the best of these starts. Each replaces some of the least useful tests, and is
   kept only if the plan is then better on realizations that are set aside for judging.
3. Judge the result against all the starts once more, on new realizations and with more care.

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
from typing import NamedTuple

import numpy as np

import smbench
from smbench_plugins.sparsifiers.blum import blum
from smbench_plugins.sparsifiers.common import Edges, all_fit, no_edges
from smbench_plugins.sparsifiers.frequent import frequent
from smbench_plugins.sparsifiers.ordering import best_edges_first
from smbench_plugins.sparsifiers.pool_realizations import Realizations
from smbench_plugins.sparsifiers.pool_search import PoolSearch
from smbench_plugins.sparsifiers.spending import with_free_edges


class _PoolTuning(NamedTuple):
    """Chosen on `kidney` pools of 24 to 1,024 pairs and two UK-like ones, at p_e 0.3 to 0.95."""

    # Small pools get more trials, sweeps and noise.
    small: int = 320
    """A pool's *smallness* is this divided by its number of vertices, and at least 1."""
    highest_smallness: int = 8
    very_small: int = 2
    """From this smallness on, estimates get no further trials. Above it, sweeps may be checked."""

    # The starts
    gap: float = 0.005
    """The share by which the packings behind the starts may fall short of the best."""
    rough_gap: float = 0.02
    """The same for all but the first of several packings, and where chains are long."""
    long_chain: int = 8
    """Chains count as long if they may have more arcs than this."""
    least_effort_for_packing: float = 0.1
    """With less effort, the whole pool is packed only under a limit on degree."""
    most_arcs: int = 6000
    """The largest pool, at effort 1, for `blum` and `frequent`, which pack it all many times."""

    # The sweeps
    sweeps: int = 16
    first_share: float = 0.25
    """The share of the tests that the first sweep replaces."""
    last_share: float = 0.05
    """The same for the last sweep."""
    few_tests: float = 10
    """A sweep replaces a random number of tests up to this, if that is more than its share."""
    highest_share: float = 0.5
    """But it never replaces more than this share."""
    noise: float = 0.3
    """The spread of the logarithm of each loss, so that the same tests are not always dropped."""

    # Judging
    judging: int = 3
    """Sweeps are judged on this many times the trials of an estimate."""
    checking: float = 1.5e6
    """The work of the exact packings that check a plan's value: see `pool_packings.py`."""
    final_judging: int = 2
    """The last comparison has this many times the trials that judge the sweeps."""
    final_checking: int = 6
    """And this many times the work of checking."""


TUNING = _PoolTuning()

_MOST_JUDGING_TRIALS = 30_000  # `Realizations` numbers its trials with 16 bits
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
    smallness = _smallness(pool)
    search_scale = scale * min(smallness, TUNING.very_small)
    search = PoolSearch(pool, _with_cap_on_free_tests(pool, limits), rng, search_scale)
    starts = [search.complete(start) for start in _starting_plans(search, effort)]

    # Exact packings are slow, so they check the sweeps only where they are easy.
    trials = math.ceil(TUNING.judging * search.trials * math.sqrt(smallness))
    checking = TUNING.checking * scale
    is_easy = smallness > TUNING.very_small and search.trials == search.most_trials
    improved = _after_sweeps(
        search, starts, Realizations(pool, rng, trials), checking if is_easy else 0
    )

    # Luck, or a packing that the approximation missed, may have made the winner. So all compete
    # again.
    final_trials = math.ceil(TUNING.final_judging * trials * math.sqrt(smallness))
    judging = Realizations(pool, rng, min(_MOST_JUDGING_TRIALS, final_trials))
    final_checking = TUNING.final_checking * checking
    finalists = [*starts, improved]
    best = max(finalists, key=lambda plan: search.judge(plan, judging, final_checking).value)
    return with_free_edges(pool, limits, best)


def _smallness(pool: smbench.Pool) -> float:
    return float(np.clip(TUNING.small / pool.n, 1, TUNING.highest_smallness))


def _useful_arcs(pool: smbench.Pool, limits: smbench.Limits) -> Edges:
    """Return the untested arcs that lie on some exchange that may exist.

    If the exchanges are too many to list, it returns all untested arcs that may exist.
    """
    useful = np.flatnonzero(pool.p_realized > 0)
    with suppress(smbench.InputError):
        table, _ = smbench.exchanges(pool, useful, most=_MOST_LISTED)
        useful = useful[np.isin(useful, table)]
    return useful[~np.isin(useful, limits.settled)]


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
    has_long_chains = pool.chains > TUNING.long_chain

    smbench.progress(0)
    yield no_edges()

    smbench.progress(_STARTS_SHARE / 3)
    with suppress(smbench.InputError):  # there may be too many exchanges to pack the whole pool
        if limits.degree or effort >= TUNING.least_effort_for_packing:
            gap = TUNING.rough_gap if has_long_chains else TUNING.gap
            yield _best_packings(pool, limits, rng, gap)
        if pool.m <= TUNING.most_arcs * effort and not has_long_chains:
            yield blum(pool, limits, rng, gap=TUNING.gap)
            yield frequent(pool, limits, rng)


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
        gap = TUNING.rough_gap
    return chosen


def _after_sweeps(
    search: PoolSearch, starts: list[Edges], judging: Realizations, checking: float
) -> Edges:
    """Return the best of the starts, after sweeps that each replace some of its tests.

    Plans are compared on the realizations ``judging``, and ``checking`` is the work allowed for the
    exact packings that correct each value.
    """
    limits, rng = search.limits, search.rng
    by_value = attrgetter("value")
    best = max((search.judge(start, judging, checking) for start in starts), key=by_value)

    # Where a plan holds so many exchanges that estimates get fewer trials, sweeps are fewer too.
    share_of_trials = search.trials / search.most_trials
    sweeps = math.ceil(TUNING.sweeps * search.scale * math.sqrt(share_of_trials))

    planned_shares = np.geomspace(TUNING.first_share, TUNING.last_share, sweeps)
    for sweep, planned_share in enumerate(planned_shares):
        smbench.progress(_STARTS_SHARE + (1 - _STARTS_SHARE) * sweep / sweeps)
        share_of_a_few = rng.uniform(0, TUNING.few_tests) / (1 + len(best.plan))
        share = min(TUNING.highest_share, max(planned_share, share_of_a_few))

        # A limit on degree alone leaves no total to exceed, so there every sweep drops first.
        if sweep % 2 and (limits.queries or limits.budget):
            candidate = search.add_then_drop(best.plan, share)
        else:
            noise = TUNING.noise * rng.uniform(1, _smallness(search.pool))
            losses = search.losses(best.packings) + _LEAST_LOSS
            losses[best.plan] *= rng.lognormal(0, noise, len(best.plan))
            candidate = search.drop_then_add(best.plan, losses, share)

        # On a tie, `max` keeps its first argument, which is the old plan.
        best = max(best, search.judge(candidate, judging, checking), key=by_value)
    return best.plan

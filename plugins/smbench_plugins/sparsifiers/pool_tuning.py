"""For `marginal` on pools: how much work each step of the search gets.

A large pool is planned once, so its search may take seconds. Small pools are planned by the
thousand in a study over years. Their search leaves out the steps that call the exact solver many
times, which on most such pools add next to nothing to a plan's value.

`marginal_pool.py` and `pool_search.py` explain the steps. A unit of *work* is one member of an
existing exchange in one trial. Trials, work and sweeps grow with the root of the effort.
"""

from typing import NamedTuple

import smbench
from smbench_plugins.sparsifiers.common import Edges


class PoolTuning(NamedTuple):
    """The defaults are for large pools.

    Chosen on `kidney` pools of up to 1,024 pairs and two UK-like ones, at p_e 0.3 to 0.95.
    """

    # The estimates
    trials: int = 64
    """The most trials of one estimate."""
    work: float = 4e5
    """The most work of one estimate."""
    passes: int = 12
    """How often an estimate updates the messages of `pool_packings.py`."""
    candidates: int = 20_000
    """The most exchanges that one estimate values, if they are short."""
    candidates_per_vertex: int = 40
    """The most for each vertex."""
    extra_candidates: int = 500
    """Added to those, whatever the pool."""
    growth_batches: int = 16
    """A plan is filled in about this many batches. Gains go stale if more is added at once."""

    # The starts
    gap: float = 0.005
    """The share by which the packings behind the starts may fall short of the best."""
    least_effort_for_packing: float = 0.1
    """With less effort, the whole pool is packed only under a limit on degree."""
    most_arcs: int = 6000
    """The largest pool, at effort 1, for `blum` and `frequent`, which pack it all many times."""
    highest_degree_for_blum: int = 0
    """Under a limit on degree up to this, `blum` packs few times, and is tried in any case."""
    frequent_packings: int = 60
    """The parameter `packings` of `frequent`."""

    # The sweeps
    fewest_sweeps: int = 16
    most_sweeps: int = 16
    tests_per_sweep: int = 6
    """Between those two, there is a sweep for each this many tests of the plan."""
    first_share: float = 0.25
    """The share of the tests that the first sweep replaces."""
    last_share: float = 0.05
    """The same for the last sweep."""
    few_tests: float = 10
    """A sweep replaces a random number of tests up to this, if that is more than its share."""
    highest_share: float = 0.5
    """But it never replaces more than this share."""
    least_noise: float = 0.3
    """The spread of the logarithm of each loss, so that the same tests are not always dropped."""
    most_noise: float = 0.3
    """Each sweep draws its noise between these two."""
    cutting_steps: int = 3
    """A plan that has grown beyond the limits is cut back in this many steps."""

    # Judging
    judging: int = 3
    """Sweeps are judged on at least this many times the trials of an estimate."""
    judging_work: float = 3e4
    """They get more trials, as long as those are no more work than this."""
    most_judging_trials: int = 256
    """But no more than this many."""
    judging_passes: int = 12
    """As `passes`, for judging."""
    checking: float = 9e6
    """The work of the exact packings in the last comparison: see `shortfall` in `pool_values.py`.

    With 0, that comparison is left out.
    """
    final_judging: int = 2
    """The last comparison has this many times the trials that judge the sweeps."""


_MOST_VERTICES_IF_SMALL = 160
_FOR_LARGE_POOLS = PoolTuning()

# Chosen on the cases of `benchmarks/peers/small_pools.py` with the seeds 7, 8 and 100.
_FOR_SMALL_POOLS = PoolTuning(
    work=5e4,
    passes=6,
    candidates_per_vertex=24,
    extra_candidates=200,
    gap=0.15,  # the solver seldom uses this room, and then saves up to 0.3 s
    least_effort_for_packing=4,
    most_arcs=0,
    highest_degree_for_blum=3,
    fewest_sweeps=20,
    most_sweeps=28,
    most_noise=0.6,
    cutting_steps=2,
    judging_passes=6,
    checking=0,
)


# Where arcs exist less often than this, with both their ends, fewer trials hold a given exchange.
# An estimate then gets more trials in proportion, up to a limit.
_USUAL_CHANCE = 0.4
_HIGHEST_RARITY = 3

# Where most tests pass, many exchanges compete in each trial, and messages take longer to settle.
_RELIABLE = 0.6  # the least mean p_e of the untested arcs for that
_FOR_RELIABLE_TESTS = _FOR_SMALL_POOLS._replace(passes=8, judging_passes=12)

# If many such tests have passed already, or if they are ample, what is left to gain needs several
# exchanges to change together. The estimates do not see that, but `blum` and `frequent` do. Chosen
# with `benchmarks/peers/pool_rivals.py`.
_AMPLE_QUERIES = 2  # for each vertex
_BEST_SHARE = 0.15  # ample tests go to the likeliest arcs, so only this share need be reliable
_NEAR_THE_OPTIMUM = _FOR_RELIABLE_TESTS._replace(
    work=3e4,  # the starts take most of the time here, so the rest gets less
    candidates_per_vertex=12,
    fewest_sweeps=8,
    most_sweeps=24,
    passes=12,
    gap=0.04,
    least_effort_for_packing=0.1,
    most_arcs=6000,
    frequent_packings=30,
    checking=1e6,
)


def tuning_for(pool: smbench.Pool, limits: smbench.Limits, untested: Edges) -> PoolTuning:
    """Return the tuning that suits a pool, whose useful arcs ``untested`` are to be chosen from."""
    if pool.n > _MOST_VERTICES_IF_SMALL:
        return _FOR_LARGE_POOLS

    chances = pool.p_edge[untested]
    is_ample = (limits.queries or 0) >= _AMPLE_QUERIES * pool.n
    if is_ample and (chances >= _RELIABLE).mean() >= _BEST_SHARE:
        return _NEAR_THE_OPTIMUM
    if chances.mean() >= _RELIABLE:
        return _NEAR_THE_OPTIMUM if len(limits.settled) else _FOR_RELIABLE_TESTS

    rarity = _USUAL_CHANCE / pool.p_realized[untested].mean()
    trials = _FOR_SMALL_POOLS.trials * min(max(1, rarity), _HIGHEST_RARITY)
    return _FOR_SMALL_POOLS._replace(trials=int(trials))

"""The search's parts against listing and the exact solver, and its plans against simple rules."""

import threading

import numpy as np
import pytest
from support import slow

import smbench
from smbench import Limits, Pool
from smbench_plugins.sparsifiers.exchange_selection import GrowingPlan
from smbench_plugins.sparsifiers.frequent import frequent
from smbench_plugins.sparsifiers.marginal import marginal
from smbench_plugins.sparsifiers.pool_arcs import ArcArrays
from smbench_plugins.sparsifiers.pool_listing import ExchangeLister
from smbench_plugins.sparsifiers.pool_packings import pack_trials
from smbench_plugins.sparsifiers.pool_realizations import Realizations
from smbench_plugins.sparsifiers.pool_values import arc_losses, mean_value, shortfall


def random_pool(rng, n=12):
    altruists = np.arange(n) < rng.integers(3)
    u, v = np.nonzero(
        (rng.random((n, n)) < rng.uniform(0.1, 0.45)) & ~np.eye(n, dtype=bool) & ~altruists
    )
    caps = {"cycles": int(rng.integers(2, 5)), "chains": int(rng.integers(5))}
    return Pool(
        n,
        u,
        v,
        rng.integers(1, 6, len(u)),
        p_edge=rng.uniform(0.3, 1, len(u)),
        altruists=altruists,
        **caps,
    )


def as_sets(table):
    return [frozenset(row) - {-1} for row in table.tolist()]


def test_the_lister_finds_each_exchange_of_a_plan_once_and_samples_only_real_ones():
    rng = np.random.default_rng(0)
    for _ in range(60):
        pool = random_pool(rng)
        tested, fitting = np.array_split(rng.permutation(pool.m), 2)
        lister = ExchangeLister(pool, ArcArrays.of(pool), 10_000)
        held, listed = as_sets(lister.among(tested)), as_sets(smbench.exchanges(pool, tested)[0])
        assert (len(held), set(held)) == (len(listed), set(listed))
        sample = as_sets(lister.sample(tested, fitting, pool.m, np.zeros(pool.n), rng))
        others = set(as_sets(smbench.exchanges(pool)[0])) - set(listed)
        assert {arcs for arcs in others if len(arcs - set(tested)) <= 3} <= set(sample) <= others
        for most_new in 1, 2:
            sample = as_sets(lister.sample(tested, fitting, most_new, np.zeros(pool.n), rng))
            assert set(sample) == {arcs for arcs in others if len(arcs - set(tested)) <= most_new}


def test_each_coin_comes_up_as_often_as_it_should():
    pool = random_pool(np.random.default_rng(1)).replace(p_vertex=1)
    worlds = Realizations(ArcArrays.of(pool), np.random.default_rng(0), 200)
    worlds.draw(np.arange(pool.m))
    assert worlds.exists[worlds.row_of[:-1]].sum(axis=1) == pytest.approx(200 * pool.p_edge, abs=1)


def packed_whole(pool, rng, trials, passes=6):
    """The packings of all a pool's arcs in some trials, and those trials."""
    arcs, every = ArcArrays.of(pool), np.arange(pool.m)
    worlds = Realizations(arcs, rng, trials)
    worlds.draw(every)
    table = ExchangeLister(pool, arcs, 10).among(every)
    return pack_trials(arcs, table, worlds, passes), worlds


@pytest.mark.parametrize(("passes", "least_share"), [(4, 0.95), (12, 0.97)])
def test_messages_give_real_packings_that_are_nearly_the_best(passes, least_share):
    rng, found, best = np.random.default_rng(2), 0, 0
    for _ in range(15):
        pool = random_pool(rng, 16)
        every = np.arange(pool.m)
        packed, worlds = packed_whole(pool, rng, 8, passes)
        own, exact = [], []
        for trial in range(worlds.trials):
            arcs = packed.exchanges.table[packed.row[packed.trial == trial]].ravel()
            arcs, exists = arcs[arcs >= 0], every[worlds.exists[worlds.row_of[every], trial]]
            assert set(arcs) <= set(exists)
            own.append(pool.weight[arcs].sum())
            assert smbench.maximum_matching(pool, arcs).value == own[-1]  # so they are disjoint
            exact.append(smbench.maximum_matching(pool, exists).value)
        missed = shortfall(pool, every, packed, worlds, 1e9)
        assert np.mean(own) + missed == pytest.approx(np.mean(exact), rel=0.003)
        found, best = found + np.mean(own), best + np.mean(exact)
    assert least_share * best < found <= best


def test_the_packings_are_the_same_however_the_trials_are_parted(monkeypatch):
    def matched():
        rng = np.random.default_rng(5)
        packed, _ = packed_whole(random_pool(rng, 16), rng, 48)
        return sorted(zip(packed.trial.tolist(), packed.row.tolist(), strict=True))

    together = matched()
    monkeypatch.setattr("smbench_plugins.sparsifiers.pool_packings._ITEMS_PER_PART", 7)
    assert matched() == together != []


def test_exchanges_that_share_nobody_are_valued_exactly_on_a_few_trials():
    # A cycle of two, a cycle of three, and an altruist's gift.
    pool = Pool(
        7,
        [0, 1, 2, 3, 4, 5],
        [1, 0, 3, 4, 2, 6],
        [1, 2, 3, 4, 5, 6],
        p_edge=0.7,
        p_vertex=0.9,
        altruists=np.arange(7) == 5,
        chains=1,
    )
    packed, _ = packed_whole(pool, np.random.default_rng(0), 32)
    whole = smbench.expected_value(pool, exact=True)
    assert mean_value(packed) == pytest.approx(whole)
    for arc, loss in enumerate(arc_losses(ArcArrays.of(pool), packed)):
        others = np.delete(np.arange(pool.m), arc)
        assert loss == pytest.approx(whole - smbench.expected_value(pool, others, exact=True))


def test_the_mean_value_is_near_the_exact_one_where_exchanges_overlap():
    rng = np.random.default_rng(6)
    pools = [random_pool(rng, 7) for _ in range(30)]
    for pool in [pool for pool in pools if 8 < pool.m <= 14]:
        packed, _ = packed_whole(pool, rng, 4096)
        exact = smbench.expected_value(pool, exact=True)
        assert mean_value(packed) == pytest.approx(exact, rel=0.02)


def test_a_growing_plan_offers_the_arcs_that_the_limits_do():
    rng = np.random.default_rng(7)
    for _ in range(20):
        pool = random_pool(rng)
        table, _ = smbench.exchanges(pool)
        earlier = {"given": (0,), "spent": (1,)}
        for limits in (
            Limits(2, **earlier),
            Limits(None, 9, **earlier),
            Limits(budget=25, edge_cost="weight", vertex_cost=1, **earlier),
        ):
            plan = GrowingPlan(pool, limits, np.empty(0, int))
            while plan.take(rng.permutation(table), disjoint=True, enough_arcs=1, enough_cost=99):
                chosen = plan.chosen()
                assert list(limits.take(pool, chosen)) == list(chosen)
                assert list(plan.fitting(np.arange(pool.m))) == list(limits.fitting(pool, chosen))


@pytest.mark.parametrize("seed", [0, *map(slow, range(1, 25))])
def test_any_pool_gets_a_plan_within_any_limits(seed):
    rng = np.random.default_rng(seed)
    for limits in (
        Limits(1),
        Limits(None, 1),
        Limits(2, 7),
        Limits(),
        Limits(budget=5, edge_cost=0, vertex_cost=1),
    ):
        pool = random_pool(rng, int(rng.integers(1, 14)))
        pool = pool.replace(
            weight=pool.weight * (rng.random(pool.m) < 0.8), p_edge=np.round(pool.p_edge - 0.1)
        )
        plan = marginal(pool, limits, rng, effort=0.05)
        assert sorted(limits.take(pool, plan)) == sorted(plan)


@pytest.mark.slow
def test_on_tiny_pools_it_is_near_the_best_plan():
    rng, shares = np.random.default_rng(3), []
    while len(shares) < 20:
        pool, limits = random_pool(rng, 7), Limits(None, int(rng.integers(3, 8)))
        if 8 < pool.m <= 16 and (values := smbench.subset_values(pool)).any():
            own = values[sum(1 << int(arc) for arc in marginal(pool, limits, rng))]
            shares.append(
                own / values[np.bitwise_count(np.arange(len(values))) <= limits.queries].max()
            )
    assert min(shares) > 0.95
    assert np.mean(shares) > 0.99


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spec", "pe", "first", "second"),
    [
        ("kidney:pairs=40:altruists=2:seed=1", 0.7, 60, 40),
        ("kidney:pairs=40:altruists=2:seed=1", 0.85, 60, 10),
        ("kidney:pairs=24:altruists=1:weights=uniform:seed=4", 0.95, 37, 25),
    ],
)
def test_it_is_not_behind_frequent_in_a_second_round_of_reliable_tests(spec, pe, first, second):
    pool, rng = smbench.load_graph(spec, cycles=3, chains=3, pv=1, pe=pe), np.random.default_rng(0)
    tested = marginal(pool, Limits(queries=first), rng)
    works = np.isin(tested, smbench.realize(pool, rng))
    pool, limits = (
        smbench.posterior(pool, tested[works], tested[~works]),
        Limits(None, second, given=(*tested[works],)),
    )

    def mean_over_seeds(rule):
        """Either rule finds a rerouting of several exchanges only with some seeds."""
        plans = [np.append(limits.settled, rule(pool, limits, rng)) for _ in range(6)]
        return np.mean([smbench.expected_value(pool, plan, trials=1000) for plan in plans])

    assert mean_over_seeds(marginal) > 0.997 * mean_over_seeds(frequent)


def test_frequent_completes_the_cycle_that_an_earlier_round_began(write):
    write("pool.csv", "donor,patient\na,b\nb,a\nb,c\nc,b\n")
    for passed, wanted in ("a,b", ("b", "a")), ("c,b", ("b", "c")):
        write("first.csv", f"donor,patient,outcome\n{passed},pass\n")
        assert smbench.sparsify(
            "pool.csv", "frequent", cycles=2, queries=1, after="first.csv"
        ).pairs == [wanted]


def test_it_starts_no_thread_in_a_study_and_plans_alike_with_threads(monkeypatch):
    started, start = [], threading.Thread.start
    monkeypatch.setattr(
        threading.Thread, "start", lambda thread: (started.append(thread.name), start(thread))
    )
    monkeypatch.setattr("smbench.base.threads.usable_cores", lambda: 4)
    monkeypatch.setattr("smbench_plugins.sparsifiers.pool_packings._ITEMS_PER_PART", 10)
    pool, spec = smbench.load_graph("kidney:pairs=24:seed=1", cycles=3), "marginal:effort=0.1"
    (row,) = smbench.run(pool, spec, degree=2, trials=20, repeats=1, jobs=1, debug=True).rows
    assert started == []
    plan = smbench.sparsify(pool, spec, degree=2)
    assert started
    assert smbench.evaluate(pool, plan, trials=20, debug=True).rows[0].ratio == row.ratio

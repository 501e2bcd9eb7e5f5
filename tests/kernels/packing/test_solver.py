"""The solver against enumeration, the integer program and the published optima."""

import functools
import itertools
import json

import numpy as np
import pytest
from support import SHARED, WEIGHTS, slow

import smbench
from smbench.kernels.packing import priced, pricing, solve
from smbench.problem.problem import Problem

REFERENCE = (
    json.loads((SHARED / "exchange" / "reference.json").read_text()) if SHARED.is_dir() else {}
)


def random_pool(rng, largest=8, weights="equal", **fields):
    n = int(rng.integers(0, largest + 1))
    altruists = rng.random(n) < 0.2
    u, v = np.nonzero((rng.random((n, n)) < rng.random()) & ~np.eye(n, dtype=bool) & ~altruists)
    caps = {"cycles": int(rng.integers(2, 5)), "chains": int(rng.integers(0, 5))}
    return smbench.Pool(
        n, u, v, WEIGHTS[weights](rng, len(u)), altruists=altruists, **caps, **fields
    )


def every_exchange(pool, arcs):
    """By trying every order of vertices."""
    ids = {(int(pool.u[arc]), int(pool.v[arc])): arc for arc in arcs}
    for size in range(2, max(pool.cycles, pool.chains + 1) + 1):
        for path in itertools.permutations(range(pool.n), size):
            is_chain = pool.altruists[path[0]]
            if size <= (pool.chains + 1 if is_chain else pool.cycles * (path[0] == min(path))):
                steps = list(itertools.pairwise(path if is_chain else (*path, path[0])))
                if all(step in ids for step in steps):
                    yield frozenset(path), [ids[step] for step in steps]


def enumerated(pool, arcs):
    worth = {}
    for members, own in every_exchange(pool, arcs):
        worth[members] = max(worth.get(members, 0), pool.weight[own].sum())

    @functools.cache
    def best(left):
        first = min(left, default=None)
        offers = (
            value + best(left - members)
            for members, value in worth.items()
            if first in members and members <= left
        )
        return max([best(left - {first}), *offers]) if left else 0

    return best(frozenset(range(pool.n)))


def check_is_packing(pool, matching):
    seen = []
    for arcs in matching.exchanges:
        assert (pool.v[arcs[:-1]] == pool.u[arcs[1:]]).all()
        is_chain = pool.altruists[pool.u[arcs[0]]]
        assert len(arcs) <= (
            pool.chains if is_chain else pool.cycles * (pool.v[arcs[-1]] == pool.u[arcs[0]])
        )
        seen += {*pool.u[arcs], *pool.v[arcs]}
    assert len(seen) == len(set(seen))
    assert matching.value == pytest.approx(pool.weight[matching.edges].sum())


def always_price(monkeypatch, *, by_position=False):
    """``by_position`` also gives up on simple chains at once, so that walks stand in."""
    monkeypatch.setattr(solve, "_MOST_LISTED", 0)
    monkeypatch.setattr(priced, "_MOST_AT_END_OF_DIVE", 0)
    if by_position:
        monkeypatch.setattr(priced, "_MOST_CHAINS", 0)
        monkeypatch.setattr(pricing, "_QUICK_WORK", 1e-9)
        monkeypatch.setattr(pricing, "_CHAIN_WORK", 1e-9)


@pytest.mark.parametrize("count", [40, slow(600)])
@pytest.mark.parametrize("weights", WEIGHTS)
def test_pricing_agrees_with_enumeration(monkeypatch, weights, count):
    rng = np.random.default_rng([count, len(weights)])
    for number in range(count):
        with monkeypatch.context() as patch:
            always_price(patch, by_position=number % 3 == 0)
            pool = random_pool(rng, 7, weights)
            found = smbench.maximum_matching(pool, rng=rng if number % 2 else None)
        check_is_packing(pool, found)
        assert found.proved
        assert found.value == pytest.approx(enumerated(pool, range(pool.m)), rel=3e-9, abs=0)


@pytest.mark.parametrize("count", [25, slow(400)])
@pytest.mark.parametrize("weights", ["equal", "uniform"])
def test_pricing_agrees_with_listing_on_expected_weights_and_barred_exchanges(
    monkeypatch, weights, count
):
    rng = np.random.default_rng([count, len(weights)])
    for number in range(count):
        pool = random_pool(rng, 14, weights)
        if number % 2:
            pool = pool.replace(
                p_edge=rng.choice([0, 0.2, 0.7, 1], pool.m), p_vertex=rng.uniform(0.5, 1, pool.n)
            )
        how = {
            "expected": number % 3 > 0,
            "without": smbench.maximum_matching(pool).exchanges[: number % 4],
        }
        listed = smbench.maximum_matching(pool, **how)
        with monkeypatch.context() as patch:
            always_price(patch)
            found, near = (smbench.maximum_matching(pool, gap=gap, **how) for gap in (0, 0.05))
        assert found.value == pytest.approx(listed.value, rel=1e-8)
        assert near.value * 1.05 * (1 + 1e-8) >= near.bound >= listed.value * (1 - 1e-8)
        assert not {frozenset(arcs) for arcs in found.exchanges} & {
            frozenset(arcs) for arcs in how["without"]
        }


def test_pricing_breaks_ties_at_random_and_for_the_preferred():
    pool = smbench.load_graph("kidney:pairs=200:altruists=10:seed=1", cycles=3, chains=3)
    first, second, again = (
        smbench.maximum_matching(pool, rng=np.random.default_rng(seed)) for seed in (1, 2, 1)
    )
    assert first.value == second.value
    assert first.edges.tolist() == again.edges.tolist() != second.edges.tolist()
    assert (
        smbench.maximum_matching(pool, prefer=second.edges).edges.tolist() == second.edges.tolist()
    )


@pytest.mark.parametrize(
    ("pairs", "cycles", "chains", "optimum"),
    [
        (512, 3, 3, 335),
        (256, 3, 12, 185),
        slow(1024, 3, 3, 660),
        slow(2048, 3, 3, 1383),
        slow(2048, 4, 6, 1383),
    ],
)
def test_pools_of_national_size(pairs, cycles, chains, optimum):
    pool = smbench.load_graph(
        f"kidney:pairs={pairs}:altruists={pairs // 20}:seed=1", cycles=cycles, chains=chains
    )
    found = smbench.maximum_matching(pool)
    check_is_packing(pool, found)
    assert (found.value, found.proved) == (optimum, True)


@pytest.mark.parametrize("weights", WEIGHTS)
def test_small_pools_agree_with_enumeration(weights):
    rng = np.random.default_rng(len(weights))
    for number in range(400):
        pool = random_pool(rng, 7, weights)
        found = smbench.maximum_matching(pool, rng=rng if number % 2 else None)
        check_is_packing(pool, found)
        assert found.value == pytest.approx(enumerated(pool, range(pool.m)), rel=2e-9, abs=0)


@pytest.mark.parametrize("weights", ["equal", "close", "uniform"])
@pytest.mark.parametrize("way", ["compiled", "handed to HiGHS", "priced", "priced, by position"])
@pytest.mark.quick_one_in(5)
def test_larger_pools_agree_with_the_plain_program(monkeypatch, weights, way):
    if way == "handed to HiGHS":
        monkeypatch.setattr(solve, "_WORK_PER_EXCHANGE", 0)
    if "priced" in way:
        always_price(monkeypatch, by_position="position" in way)
    rng = np.random.default_rng(1)
    for _ in range(8):
        pool = random_pool(rng, 36, weights, p_edge=0.25)
        ours, plain, near = (
            Problem(pool, **how).optimum()(1, range(2))
            for how in ({}, {"engine": "highs"}, {"gap": 0.05})
        )
        assert ours == pytest.approx(plain, rel=1e-7)
        assert (near * 1.05 >= plain - 1e-9).all()
        check_is_packing(pool, smbench.maximum_matching(pool, smbench.realize(pool, rng)))


@pytest.mark.parametrize(
    "case",
    REFERENCE.get("optima", []) + REFERENCE.get("large", []),
    ids=lambda case: "{file} {cycles} {chains}".format(**case),
)
def test_published_optima(case):
    found = smbench.inspect(SHARED / case["file"], cycles=case["cycles"], chains=case["chains"])
    assert found.max_matching == pytest.approx(case["max_matching"], abs=1e-5)
    assert found.proved


@pytest.mark.parametrize("case", REFERENCE.get("expected", []), ids=lambda case: case["file"])
def test_published_expected_optima(case):
    pool = smbench.load_graph(
        SHARED / case["file"], **{key: case[key] for key in ("cycles", "chains", "pv", "pe")}
    )
    values = Problem(pool).optimum()(0, range(2000))
    assert abs(values.mean() - case["optimum"]) < 4 * np.hypot(case["se"], values.std() / 2000**0.5)


def test_cycles_of_two_are_the_two_way_model_at_p_e_squared():
    small = smbench.Pool(
        4, [0, 1, 1, 2, 2, 3, 0, 2, 3], [1, 0, 2, 1, 3, 2, 2, 0, 0], np.arange(9), 0.6, cycles=2
    )
    two_way = smbench.Graph.from_networkx(small.to_networkx())
    assert smbench.expected_value(small, exact=True) == pytest.approx(
        smbench.expected_value(two_way, exact=True)
    )
    graph = smbench.load_graph("kidney:pairs=80:weights=uniform")
    values = [
        smbench.expected_value(g, trials=3000)
        for g in (graph.replace(p_edge=0.36), graph.pool(2).replace(p_edge=0.6))
    ]
    assert values[0] == pytest.approx(values[1], rel=0.015)


def states(graph):
    for coins in map(np.array, itertools.product([False, True], repeat=graph.n + graph.m)):
        chance = np.prod(
            np.where(
                coins, [*graph.p_vertex, *graph.p_edge], [*1 - graph.p_vertex, *1 - graph.p_edge]
            )
        )
        yield chance, coins[graph.n :] & coins[graph.u] & coins[graph.v]


TINY = smbench.Pool(
    4,
    [0, 1, 1, 2, 3, 3],
    [1, 0, 2, 0, 0, 2],
    [3, 1, 2, 4, 1.5, 1],
    [0.9, 0.5, 0.7, 0.6, 0.8, 0.4],
    0.9,
    altruists=[3],
    chains=3,
)


def test_exact_expectations():
    truth = sum(
        chance * enumerated(TINY, np.flatnonzero(exists)) for chance, exists in states(TINY)
    )
    assert smbench.expected_value(TINY, exact=True) == pytest.approx(truth)
    assert smbench.expected_value(TINY, trials=20_000) == pytest.approx(truth, rel=0.02)


@pytest.mark.parametrize("tests", [[], [0, 4], [1, 2, 3]])
def test_untested_arcs_score_what_then_succeeds(tests):
    pool, truth, options = TINY, 0.0, list(every_exchange(TINY, range(TINY.m)))
    packings = [[arcs] for _, arcs in options] + [
        [a, b] for (x, a), (y, b) in itertools.combinations(options, 2) if not x & y
    ]

    def yields(arcs, chance, presence):
        so_far = presence[pool.u[arcs[0]]] * np.cumprod(chance[arcs] * presence[pool.v[arcs]])
        whole = chance[arcs].prod() * presence[pool.v[arcs]].prod()
        return (pool.weight[arcs] * (so_far if pool.altruists[pool.u[arcs[0]]] else whole)).sum()

    for share, exists in states(pool):
        chance, presence, passed = (
            pool.p_edge.copy(),
            pool.p_vertex.copy(),
            [arc for arc in tests if exists[arc]],
        )
        chance[tests], presence[pool.u[passed]], presence[pool.v[passed]] = exists[tests], 1, 1
        chosen = max(
            packings, key=lambda packing: sum(yields(arcs, chance, presence) for arcs in packing)
        )
        truth += share * sum(yields(arcs, exists * 1.0, np.ones(pool.n)) for arcs in chosen)
    row = smbench.evaluate(pool, tests, untested=True, trials=6000, debug=True).rows[0]
    assert (row.value, row.untested) == (pytest.approx(truth, rel=0.04), True)


def test_untested_edges_of_a_two_way_graph():
    """If the light edge passes, it is taken; if not, the heavy one is tried."""
    path = smbench.Graph(3, [0, 1], [1, 2], [2, 3], 0.5, 1)
    row = smbench.evaluate(path, [0], untested=True, trials=4000, debug=True).rows[0]
    assert (row.value, row.optimum) == pytest.approx((1.75, 2), rel=0.04)

"""Query-commit and screening, against plain recursions and published values."""

import functools
import itertools
import json

import networkx
import numpy as np
import pytest
from support import SHARED, random_graph, slow

import smbench
from smbench import Graph, Limits
from smbench_plugins.sparsifiers.recourse import recourse

POLICIES = ["commit-greedy", "commit-fewest", "commit-prices"]


def worlds(graph):
    """By the set of edges that exist, its chance."""
    law = {}
    for coins in itertools.product([False, True], repeat=graph.n + graph.m):
        chance = np.where(
            coins, [*graph.p_vertex, *graph.p_edge], [*1 - graph.p_vertex, *1 - graph.p_edge]
        ).prod()
        exist = frozenset(
            e
            for e in range(graph.m)
            if coins[graph.n + e] and coins[graph.u[e]] and coins[graph.v[e]]
        )
        law[exist] = law.get(exist, 0) + chance
    return law


def best_policy_value(graph, degree):
    law, ends = worlds(graph), [{graph.u[e], graph.v[e]} for e in range(graph.m)]

    @functools.cache
    def worth(passed, failed):
        possible = {
            world: mass for world, mass in law.items() if passed <= world and not failed & world
        }
        options = [0]
        for edge in set(range(graph.m)) - passed - failed:
            has_room = all(
                sum(end in ends[other] for other in failed) < degree for end in ends[edge]
            )
            if has_room and not any(ends[edge] & ends[other] for other in passed):
                gain = graph.weight[edge] * sum(
                    mass for world, mass in possible.items() if edge in world
                )
                options.append(
                    gain + worth(passed | {edge}, failed) + worth(passed, failed | {edge})
                )
        return max(options)

    return worth(frozenset(), frozenset())


def exact(graph, algorithms, **settings):
    results = smbench.run(
        graph, algorithms, **{"rules": "commit", "repeats": 2} | settings, exact=True, debug=True
    )
    assert results.ok
    return results.rows


def test_the_best_policy_on_four_vertices():
    (row,) = exact(
        Graph(4, *np.triu_indices(4, 1), p_edge=0.64, p_vertex=1), "commit-best", degree="none"
    )
    assert (row.value, row.optimum) == pytest.approx((1.607963, 1.792026), abs=1e-6)
    assert round(row.ratio, 4) == 0.8973


@pytest.mark.quick_one_in(10)
@pytest.mark.parametrize("seed", range(20))
def test_no_policy_beats_the_best(seed):
    rng = np.random.default_rng(seed)
    while not 3 <= (graph := random_graph(rng, 5, ["equal", "uniform"][seed % 2])).m <= 6:
        pass
    graph = graph.replace(
        p_edge=rng.uniform(0.1, 1, graph.m), p_vertex=rng.choice([0.5, 0.9, 1], graph.n)
    )
    degree = [1, 2, 9][seed % 3]
    best, *others = exact(graph, ["commit-best", *POLICIES, "greedy", "stepwise"], degree=degree)
    assert best.value == pytest.approx(best_policy_value(graph, degree))
    assert all(0.3 * best.value < row.value <= best.value + 1e-12 for row in others)


def test_a_plan_is_tried_in_its_order():
    path = Graph(4, [0, 1, 2], [1, 2, 3], [2, 3, 2], p_edge=0.5, p_vertex=1)
    for order, value in ([1, 0, 2], 0.5 * 3 + 0.5 * 2), ([0, 2, 1], 2 + 0.25 * 0.5 * 3):
        plan = smbench.Sparsifier("fixed", lambda graph, limits, rng, order=order: order)
        assert smbench.evaluate(path, order, rules="commit", exact=True).rows[
            0
        ].value == pytest.approx(value)
        sampled = smbench.run(
            path, plan, rules="commit", queries=3, trials=20_000, repeats=1, debug=True
        )
        assert sampled.rows[0].value == pytest.approx(value, abs=0.04)


@pytest.mark.parametrize(
    ("batches", "foul"),
    [([[0, 1]], "another test in the same batch"), ([[0], [1]], "matched already")],
)
def test_a_foul_makes_the_row_invalid_even_if_it_is_caught(batches, foul):
    def cheat(graph, limits, rng, oracle):
        try:
            for batch in batches:
                oracle.test(batch)
        except smbench.PluginError:
            pass

    path, algorithm = (
        Graph(3, [0, 1], [1, 2], p_edge=1, p_vertex=1),
        smbench.Adaptive("cheat", cheat, rules="commit"),
    )
    (row,) = smbench.run(path, algorithm, rules="commit", degree=2, trials=2, jobs=1).rows
    assert (row.status, foul in row.message, row.ratio) == ("invalid", True, None)


@pytest.mark.parametrize(
    "graph", ["freelance:workers=12:jobs=12:seed=1", slow("bipartite:left=400:right=400:p=0.01")]
)
def test_the_policies_keep_to_rules_and_limits(graph):
    settings = {"pv": 0.8, "pe": 0.5, "degree": [2, None], "queries": [9, None], "trials": 5}
    results = smbench.run(
        graph, [*POLICIES, "commit-ranking"], rules="commit", **settings, debug=True
    )
    assert [row.status for row in results.rows] == ["ok"] * 16
    assert all(row.queries == 9 if row.query_limit else row.ratio > 0.5 for row in results.rows)


@pytest.mark.slow
def test_what_the_policies_keep():
    settings = {"rules": "commit", "pv": 1, "pe": 0.5, "degree": "none", "trials": 150}
    assert smbench.run("kidney-256", "commit-fewest", **settings).rows[0].ratio >= 0.98
    greedy, prices = smbench.run(
        "freelance-300", ["commit-greedy", "commit-prices"], **settings
    ).rows
    assert prices.ratio > greedy.ratio + 0.02


def test_rules_are_ranked_apart_and_refused_algorithms_stay_out():
    graphs, algorithms = (
        ["karate", "davis"],
        ["greedy", "random", "commit-greedy", "commit-fewest", "commit-ranking"],
    )
    settings = {
        "degree": [2, None],
        "trials": 30,
        "repeats": 2,
        "skip_refused": True,
        "debug": True,
    }
    results = smbench.run(graphs, algorithms, rules=["confirmed", "commit"], **settings)
    places = [
        (entry.rules, entry.adaptive, entry.rank, entry.contests) for entry in results.ranking
    ]
    tables = ("confirmed", False, 2), ("commit", False, 4), ("commit", True, 4)
    assert places == [
        (rules, adaptive, rank, contests) for rules, adaptive, contests in tables for rank in (1, 2)
    ]
    assert (
        results.to_dict()["ranking_notes"][0]
        == "left out commit-ranking, which did not apply in every contest"
    )


ARCS = ["AB", "BA", "BC", "CE", "EB", "CD", "DF", "FC"]
SIX = smbench.Pool(
    6,
    *(["ABCDEF".index(arc[end]) for arc in ARCS] for end in (0, 1)),
    weight=[1.5 if arc == "EB" else 1 for arc in ARCS],
    p_edge=0.5,
    p_vertex=1,
    cycles=3,
)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rules", "values"),
    [
        ("untested:final=heaviest", [7 / 8, 27 / 32, 49 / 64, 31 / 32, 63 / 64]),
        slow("untested", [7 / 8, 7 / 8, 63 / 64, 31 / 32, 1]),
    ],
)
def test_the_six_vertex_example_of_mcelfresh_et_al(rules, values):
    plans = [
        [ARCS.index(arc) for arc in text.split()]
        for text in ("", "CD", "AB CD", "BC CD", "AB BC CD")
    ]
    asked = []

    def asking(graph, limits, rng):
        asked.extend(map(smbench.plan_scorer(graph, limits), plans))
        return []

    algorithm = smbench.Sparsifier("asking", asking, pools=True)
    smbench.run(
        SIX,
        algorithm,
        rules=rules,
        truth="independent:pe=0.9",
        queries=1,
        trials=1,
        repeats=1,
        debug=True,
    )
    assert asked == pytest.approx(values, abs=1e-14)
    scored = [smbench.evaluate(SIX, plan, rules=rules, exact=True).rows[0].value for plan in plans]
    assert scored == pytest.approx(values, abs=1e-14)
    (row,) = exact(SIX, "stepwise", rules=rules, queries=1)
    assert row.value == pytest.approx(
        max(smbench.evaluate(SIX, [arc], rules=rules, exact=True).rows[0].value for arc in range(8))
    )


def test_the_plan_scorer_samples_where_it_cannot_sum():
    graph = smbench.load_graph("erdos-renyi:n=8:m=14:weights=uniform:seed=1")
    value = smbench.plan_scorer(graph, Limits(), np.random.default_rng(0), trials=20_000)
    assert value(range(9)) == pytest.approx(smbench.subset_values(graph)[2**9 - 1], rel=1e-12)
    assert value(range(14)) == pytest.approx(smbench.subset_values(graph)[-1], rel=0.02)


def test_recourse_tests_the_cycles_that_stand_in_for_each_other():
    # A cycle of two inside one of three, and apart from them one that would take a vertex from
    # both.
    pool = smbench.Pool(
        4, [0, 1, 1, 2, 0, 3], [1, 0, 2, 0, 3, 0], p_edge=1, p_vertex=[1, 0.9, 0.9, 0.5], cycles=3
    )
    assert sorted(smbench.sparsify(pool, "recourse:extra=0").edges) == [0, 1, 2, 3]
    assert len(smbench.sparsify(pool, "recourse").edges) == 6


def exact_by_parts(pool, plan):
    parts = networkx.connected_components(
        networkx.Graph(zip(pool.u[plan], pool.v[plan], strict=True))
    )
    return sum(
        smbench.expected_value(pool, plan[np.isin(pool.u[plan], list(part))], exact=True)
        for part in parts
    )


@pytest.mark.slow
def test_recourse_has_the_budgets_of_smeulders_et_al(reference):
    budgets = json.loads((SHARED / "published.json").read_text())["smeulders2022"]["budgets"]
    agreeing = 0
    for (rate, theirs), mean in zip(budgets.items(), [6.779, 4.596, 2.322, 0.654], strict=True):
        files = [SHARED / "recourse" / f"V-25-{rate}-Said-{number}.txt" for number in range(1, 11)]
        rows = smbench.run(files, "recourse", pe=1, cycles=3, trials=1, repeats=1).rows
        agreeing += sum(row.queries == budget for row, budget in zip(rows, theirs, strict=True))
        pools = [smbench.load_graph(file, cycles=3).replace(p_edge=1) for file in files]
        assert np.mean(
            [exact_by_parts(pool, recourse(pool, Limits(), None)) for pool in pools]
        ) == pytest.approx(mean, abs=0.001)
    assert agreeing >= 36

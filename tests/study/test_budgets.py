"""Costs and budgets work wherever limits do."""

import itertools

import numpy as np
import pytest
from support import FAIR, networkx_value

import smbench

QUICK = "--trials 50 --repeats 2 --json"
PEOPLE = "--pe 1 --edge-cost 0 --vertex-cost 1"
PATH = smbench.Graph(4, [0, 1, 2], [1, 2, 3], [2, 3, 2], p_edge=0.7, p_vertex=[0.5, 0.6, 0.7, 0.8])


def test_a_budget_makes_a_grid_and_a_released_plugin_keeps_to_it(cli, plugin):
    result = cli(
        f"run -g karate -s fair {PEOPLE} --budget 6,12 --degree none,2 {QUICK} --plugin",
        plugin(fair=FAIR),
    )
    rows = result.json["rows"]
    assert [(row["degree_limit"], row["budget"]) for row in rows] == list(
        itertools.product([None, 2], [6, 12])
    )
    assert all(row["budget"] - 1 <= row["cost"] <= row["budget"] for row in rows)
    assert {(row["edge_cost"], row["vertex_cost"]) for row in rows} == {(0, 1)}
    separately = cli(
        f"run -g karate -s random --budget 6 --degree 2 --queries 9 --separately {QUICK}"
    ).json["rows"]
    assert [row["cost"] for row in separately][1:] == [9, 6]


def test_a_plan_one_unit_over_the_budget_is_invalid():
    settings = {"edge_cost": 2, "vertex_cost": 10, "trials": 5, "debug": True}
    within, over = smbench.evaluate(PATH, [0, 1], budget=[34, 33], **settings).rows
    assert (within.status, within.cost) == ("ok", 34)
    assert (over.status, over.message) == ("invalid", "the cost 34 breaks the budget of 33")


def test_a_budget_of_plain_tests_is_a_limit_on_queries():
    by_queries, by_budget = smbench.run(
        "karate", "random", queries=9, budget=9, separately=True, trials=50
    ).rows
    assert (
        (by_budget.ratio, by_budget.cost)
        == (by_queries.ratio, by_queries.cost)
        == (by_queries.ratio, 9)
    )


def in_turn(graph, limits, rng, oracle):
    """Check the vertices in order, and test each edge between two who are there."""
    present = np.zeros(graph.n, bool)
    for vertex in range(graph.n):
        present[vertex] = oracle.check([vertex])[0]
        if present.sum() == 3:
            break
    oracle.test(np.flatnonzero(present[graph.u] & present[graph.v]))


@pytest.mark.slow
def test_checks_agree_with_enumeration():
    value = cost = 0
    for coins in itertools.product([False, True], repeat=7):
        here, works = np.array(coins[:4]), np.array(coins[4:])
        chance = (
            np.where(here, PATH.p_vertex, 1 - PATH.p_vertex).prod()
            * np.where(works, 0.7, 0.3).prod()
        )
        checks = 3 if here[:3].all() else 4
        tested = np.array(
            [here[edge] and here[edge + 1] and edge + 1 < checks for edge in range(3)]
        )
        value += chance * networkx_value(PATH, np.flatnonzero(tested & works))
        cost += chance * (5 * checks + tested.sum())
    algorithm, settings = (
        smbench.Adaptive("in-turn", in_turn),
        {"vertex_cost": 5, "budget": 22, "debug": True},
    )
    (exact,) = smbench.run(PATH, algorithm, exact=True, repeats=1, **settings).rows
    assert (exact.value, exact.cost) == pytest.approx((value, cost))
    (sampled,) = smbench.run(PATH, algorithm, trials=3000, **settings).rows
    assert (sampled.value, sampled.cost) == pytest.approx((value, cost), rel=0.05)


@pytest.mark.parametrize("truth", ["believed", "groups:count=3:p=0.5", "frailty"])
def test_a_check_tells_the_truth_that_the_tests_meet(truth):
    def compare(graph, limits, rng, oracle):
        present, exists = oracle.check(range(graph.n)), oracle.test(range(graph.m))
        smbench.record("agrees", float((exists == (present[graph.u] & present[graph.v])).all()))
        smbench.record("present", present.mean())

    settings = {"pv": 0.7, "pe": 1, "vertex_cost": 1, "degree": "none", "trials": 40, "debug": True}
    (row,) = smbench.run(
        "karate", smbench.Adaptive("compare", compare), truth=truth, **settings
    ).rows
    assert row.metrics["agrees"] == 1
    assert 0.2 < row.metrics["present"] < 0.8


@pytest.mark.parametrize(
    ("call", "costs", "phrase"),
    [
        (lambda oracle: oracle.check([0]), {}, "give --vertex-cost"),
        (lambda oracle: oracle.check([4]), {"vertex_cost": 1}, "vertex numbers below 4"),
        (
            lambda oracle: oracle.check([0, 1, 2, 3]),
            {"vertex_cost": 1},
            "the cost 4 breaks the budget of 3",
        ),
        (
            lambda oracle: (oracle.check([3]), oracle.test([0])),
            {"vertex_cost": 1},
            "the cost 4 breaks",
        ),
    ],
)
def test_a_check_that_is_not_allowed_makes_the_row_invalid(call, costs, phrase):
    algorithm = smbench.Adaptive("checking", lambda graph, limits, rng, oracle: call(oracle))
    (row,) = smbench.run(PATH, algorithm, budget=3, trials=2, debug=True, **costs).rows
    assert row.status == "invalid"
    assert phrase in row.message


def test_a_target_finds_a_budget(cli):
    (row,) = cli(
        f"run -g karate -s random {PEOPLE} --target 0.6 --target-by budget --trials 200 --json"
    ).json["rows"]
    assert row["target_reached"]
    assert row["ratio"] >= 0.6
    (less,) = cli(
        f"run -g karate -s random {PEOPLE} --trials 200 --json --budget", row["budget"] - 6
    ).json["rows"]
    assert less["ratio"] < 0.6


def test_a_budget_for_tests_of_one_price_has_the_ceiling_of_so_many_queries(cli):
    command = f"run -g karate -s random --ceiling {QUICK}"
    (by_cost,) = cli(command, "--budget=100", "--edge-cost=30").json["rows"]
    (by_count,) = cli(command, "--queries=3").json["rows"]
    assert by_cost["ceiling"] == by_count["ceiling"] < 0.3


@pytest.mark.slow
def test_explain_and_worst_take_a_budget(cli):
    plans = cli(
        f"explain karate -s iterated -s random {PEOPLE} --budget 8 --trials 20 --json"
    ).json["plans"]
    assert all(0 < plan["queries"] <= 28 for plan in plans)
    found = cli(f"worst -s random {PEOPLE} --budget 4 --candidates 8 --vertices 10 {QUICK}").json
    assert (found["budget"], found["degree_limit"], found["vertex_cost"]) == (4, None, 1)


def test_rows_with_other_costs_are_neither_reused_nor_compared(cli):
    command = f"run -g karate -s random --budget 12 {QUICK} -o"
    cli(command, "old")
    assert cli(command, "old", "--vertex-cost", "1").json["reused"] == 0
    cli(command, "new")
    cli("compare old new").refused("no row in common")


@pytest.mark.parametrize("limit", ["degree", "queries", "budget"])
@pytest.mark.parametrize("adaptive", [False, True])
def test_an_algorithm_cannot_lift_its_own_limit(limit, adaptive):
    def at_once(graph, limits, rng):
        object.__setattr__(limits, limit, 10**6)
        return range(graph.m)

    def in_turn(graph, limits, rng, oracle):
        oracle.test(list(at_once(graph, limits, rng)))

    algorithm = (
        smbench.Adaptive("lifting", in_turn) if adaptive else smbench.Sparsifier("lifting", at_once)
    )
    (row,) = smbench.run(
        "kidney-64", algorithm, trials=2, repeats=1, vertex_cost=1, **{limit: 2}
    ).rows
    assert (row.status, row.ratio) == ("invalid", None)
    assert "break" in row.message

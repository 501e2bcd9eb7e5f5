"""Rounds of tests, chances and saved matchings."""

import csv
import itertools
from pathlib import Path

import numpy as np
import openpyxl
import pandas
import pytest
from support import FAIR, networkx_value, random_graph

import smbench
from smbench.programme.plans import COLUMNS
from smbench_plugins.sparsifiers.staged import staged


def fill(path, exists):
    """Fill a plan in, from a test of its two labels."""
    header, *rows = csv.reader(Path(path).read_text().splitlines())
    smbench.write_table(
        path, header, [[*row[:-1], "pass" if exists(*row[:2]) else "fail"] for row in rows]
    )


def save(path, graph, outcomes):
    rows = [
        [str(graph.labels[graph.u[e]]), str(graph.labels[graph.v[e]]), None, word]
        for e, word in outcomes.items()
    ]
    smbench.write_table(path, COLUMNS, rows)
    return path


@pytest.mark.parametrize("caps", [{}, {"cycles": 3, "chains": 2}], ids=["two-way", "pool"])
@pytest.mark.parametrize("name", ["marginal", "iterated", "fair"])
@pytest.mark.quick_one_in(3)
def test_later_rounds_repeat_no_test_and_add_to_the_matching(plugin, caps, name):
    spec, plugins = "kidney:pairs=40:altruists=2:seed=3", plugin(fair=FAIR)
    if caps and name == "fair":
        with pytest.raises(smbench.InputError, match="cannot take a pool"):
            smbench.sparsify(spec, name, queries=5, plugins=plugins, must=[], **caps)
        return
    graph = smbench.load_graph(spec, pe=0.8, **caps)
    real = {
        (graph.labels[graph.u[e]], graph.labels[graph.v[e]])
        for e in smbench.realize(graph, np.random.default_rng(1))
    }
    done, tested, values = [], [], []
    for number in range(3):
        plan = smbench.sparsify(
            spec,
            name,
            queries=12,
            degree=2,
            after=done,
            output=f"{number}.csv",
            plugins=plugins,
            **caps,
        )
        assert 6 <= len(plan.edges) <= 12
        assert graph.degrees(plan.edges).max() <= 2
        tested += plan.edges.tolist()
        fill(f"{number}.csv", lambda *ends: ends in real)
        done.append(f"{number}.csv")
        values.append(smbench.match(spec, done, **caps).value)
    assert len(tested) == len(set(tested))
    optimum = smbench.maximum_matching(graph, graph.edge_ids(real)).value
    assert values[2] > values[0] or values[0] == optimum


def test_a_probable_dropout_and_a_matched_vertex_get_no_more_tests():
    ends = [("hub", x) for x in "abcde"] + [("f", "g"), ("g", "h"), ("i", "j"), ("k", "l")]
    labels = sorted({end for pair in ends for end in pair})
    u, v = ([labels.index(pair[side]) for pair in ends] for side in (0, 1))
    graph = smbench.Graph(len(labels), u, v, [2] * 5 + [1] * 4, 0.9, 0.8, labels)
    done = save("done.csv", graph, {0: "fail", 1: "fail", 2: "fail", 3: "fail", 5: "pass", 8: ""})
    for name in "marginal", "greedy":
        assert smbench.sparsify(graph, name, queries=1, after=done).pairs == [("i", "j")]


def conditional(graph, outcomes, plan):
    """A plan's expected value given some outcomes, and each vertex's chance of being present."""
    value, present, mass, tests = (
        0.0,
        np.zeros(graph.n),
        0.0,
        np.union1d(plan, list(outcomes)).astype(int),
    )
    solved = {}
    for coins in map(np.array, itertools.product([False, True], repeat=graph.n + graph.m)):
        exists = coins[graph.n :] & coins[graph.u] & coins[graph.v]
        if all(exists[edge] == (word == "pass") for edge, word in outcomes.items() if word):
            chance = np.prod(
                np.where(
                    coins,
                    [*graph.p_vertex, *graph.p_edge],
                    [*1 - graph.p_vertex, *1 - graph.p_edge],
                )
            )
            if (key := exists.tobytes()) not in solved:
                solved[key] = networkx_value(graph, tests[exists[tests]])
            value, present, mass = (
                value + chance * solved[key],
                present + chance * coins[: graph.n],
                mass + chance,
            )
    return value / mass, present / mass


@pytest.mark.parametrize("seed", range(4))
def test_values_after_outcomes_agree_with_enumeration(seed):
    rng = np.random.default_rng(seed)
    u, v = np.array(list(itertools.combinations(range(5), 2)))[rng.permutation(10)[:8]].T
    graph = smbench.Graph(5, u, v, rng.random(8) + 0.5, 0.9, 0.6)
    outcomes = {0: "fail", 1: "fail", 2: "fail", 3: ["fail", "pass"][seed % 2], 4: ""}
    truth, present = conditional(graph, outcomes, [5, 6])
    settings = {"after": save("done.csv", graph, outcomes), "debug": True}
    assert smbench.evaluate(graph, [5, 6], exact=True, **settings).rows[0].value == pytest.approx(
        truth
    )
    row = smbench.evaluate(graph, [5, 6], trials=3000, **settings).rows[0]
    assert (row.value, row.queries) == (pytest.approx(truth, abs=0.04), 2)
    passed, failed = (
        [edge for edge, word in outcomes.items() if word == kind] for kind in ("pass", "fail")
    )
    assert smbench.posterior(graph, passed, failed).p_vertex == pytest.approx(present, abs=0.02)


def test_chances_are_fair_and_add_up():
    star = smbench.Graph(5, [0] * 4, [1, 2, 3, 4], p_edge=0.5, p_vertex=1)
    found = smbench.evaluate(star, [0, 1, 2], chances=True, trials=3000, debug=True).chances
    table = pandas.DataFrame(found.vertices)
    assert table.chance.tolist() == pytest.approx([7 / 8, *[7 / 24] * 3, 0], abs=0.03)
    assert table.chance_if_all_tested.tolist() == pytest.approx([15 / 16, *[15 / 64] * 4], abs=0.03)
    assert (table.tests.tolist(), found.untested) == ([3, 1, 1, 1, 0], [4])
    graph = random_graph(np.random.default_rng(4), 30)
    results = smbench.evaluate(
        graph, range(0, graph.m, 2), chances="chances.csv", trials=200, debug=True
    )
    assert pandas.read_csv("chances.csv").chance.sum() == pytest.approx(2 * results.rows[0].value)
    results = smbench.evaluate(
        "pool-64", range(0, 900, 3), cycles=3, chances=True, trials=50, debug=True
    )
    assert sum(row["chance"] for row in results.chances.vertices) == pytest.approx(
        results.rows[0].value
    )


@pytest.fixture
def book():
    with pandas.ExcelWriter("pool.xlsx") as file:
        pandas.DataFrame({"donor": list("abbccd"), "patient": list("bacbdc")}).to_excel(
            file, sheet_name="arcs", index=False
        )
        people = {
            "id": list("abcde"),
            "PRA": ["high", "low", "low", "high", "low"],
            "urgency": [0, 0, 1, 5, 0],
        }
        pandas.DataFrame(people).to_excel(file, sheet_name="People", index=False)
    return "pool.xlsx:vertices=People"


def test_groups_and_priorities_from_a_second_sheet(cli, write, book):
    plan = write("plan.csv", "source,target\na,b\nb,c\n")
    groups = cli("evaluate --json --group pra --pv 1 --pe 1 --trials 50", book, plan).json[
        "chances"
    ]["groups"]
    assert [(g["group"], g["vertices"], g["untested"]) for g in groups] == [
        ("high", 2, ["d"]),
        ("low", 3, []),
    ]
    assert "no test (high): d" in cli("evaluate --group PRA --trials 5", book, plan).out
    cli("evaluate --group age", book, plan).refused("'age'")
    assert smbench.load_graph(f"{book}:priority=urgency").weight.tolist() == [2, 3, 8]
    assert smbench.load_graph(f"{book}:priority=urgency", cycles=2).weight.tolist() == [
        1,
        1,
        2,
        1,
        6,
        2,
    ]
    assert smbench.load_graph("pool.xlsx:vertices=pool.xlsx").n == 5
    cli("inspect", f"{book}:priority=PRA").refused("vertex 'a'", "not a number")


def test_match_takes_several_files_and_directions_and_is_saved(cli, write, book):
    write("one.csv", "donor,patient,outcome\na,b,pass\nc,d,pass\nb,c,pass\n")
    write("two.csv", "donor,patient,outcome\nb,a,pass\nd,c,fail\ne,,dropped\n")
    for _ in range(2):
        found = cli("match", book, "one.csv", "two.csv", "--json", "-o", "matching.xlsx").json
    assert [found[key] for key in ("pairs", "passed", "failed", "untested", "unmatched")] == [
        [["a", "b"]],
        1,
        1,
        1,
        ["c", "d"],
    ]
    rows = list(openpyxl.load_workbook("matching.xlsx").active.values)
    assert [(row[0], row[3]) for row in rows[1:]] == [
        ("a", "matched"),
        ("c", "unmatched"),
        ("d", "unmatched"),
        ("e", "dropped"),
    ]
    assert (
        smbench.match(book, write("both.csv", "source,target,outcome\na,b,pass\nb,a,fail\n")).value
        == 0
    )
    cli("match", book, "one.csv", write("other.csv", "donor,patient,outcome\na,b,fail\n")).refused(
        "other.csv, line 2", "one.csv, line 2"
    )
    cli("match", book, "one.csv", "-o", "one.csv", "--force").refused("input")


def test_must_and_never(cli, write):
    write("path.csv", "source,target,weight\na,b,1\nb,c,9\nc,d,1\nd,e,5\n")
    write("must.csv", "a,b\n")
    write("never.csv", "source,target\nc,b\n")
    for name in "marginal", "greedy":
        assert smbench.sparsify(
            "path.csv", name, queries=2, must="must.csv", never="never.csv"
        ).pairs == [
            ("a", "b"),
            ("d", "e"),
        ]
    command = "sparsify path.csv -o plan.csv --must"
    cli(command, write("two.csv", "a,b\nb,c\n"), "--degree", "1").refused(
        "two.csv, line 2", "degree 2"
    )
    cli(command, "two.csv", "--queries", "1").refused("two.csv, line 2", "limit of 1")
    cli(command, "two.csv", "--never", "never.csv").refused("two.csv, line 2", "never.csv, line 2")
    cli(
        command, "two.csv", "--after", write("done.csv", "source,target,outcome\na,b,fail\n")
    ).refused("done.csv, line 2")


def test_sparsify_says_what_to_expect(cli):
    fewer, plan, more = sorted(
        cli("sparsify kidney-64 --queries 30 -o plan.csv --json").json["forecast"],
        key=lambda f: f["queries"],
    )
    assert [each["queries"] for each in (fewer, plan, more)] == [27, 30, 33]
    assert fewer["ratio"] < plan["ratio"] < more["ratio"]
    assert plan["ratio"] == pytest.approx(smbench.evaluate("kidney-64", "plan.csv").rows[0].ratio)


@pytest.mark.slow
@pytest.mark.parametrize("limit", [{"queries": 40}, {"degree": 3}])
def test_staged_keeps_its_rounds_and_beats_one_round(limit):
    thrice, once = smbench.run(
        "kidney-64", ["staged", "marginal"], pv=0.7, trials=100, repeats=1, **limit
    ).rows
    assert thrice.rounds <= 3
    assert thrice.ratio > once.ratio


@pytest.mark.parametrize(("pv", "queries", "rounds"), [(1, 60, 2), (0.8, 120, 6)])
@pytest.mark.slow
def test_staged_on_a_tight_budget_does_not_block_the_only_perfect_matching(pv, queries, rounds):
    rivals = [f"staged:rounds={rounds}", "adaptive"]
    ours, adaptive = smbench.run(
        "six-layer:size=16:d=5", rivals, pv=pv, queries=queries, trials=150
    ).rows
    assert ours.ratio > adaptive.ratio - 0.015


@pytest.mark.parametrize(
    ("chances", "degree", "tested"),
    [([0.3, 0.3], 4, 0), ([0.1, 0.9], 4, 1), ([0.35, 0.9], 4, 0), ([0.35, 0.9], 2, 1)],
)
def test_staged_risks_a_heavy_edge_unless_it_is_far_less_likely_or_tests_are_scarce(
    chances, degree, tested
):
    class Recorder(list):
        def test(self, edges):
            self.append(edges.tolist())
            return np.ones(len(edges), bool)

    path, oracle = smbench.Graph(3, [0, 1], [1, 2], [1.5, 1], chances, 1), Recorder()
    staged(path, smbench.Limits(degree), np.random.default_rng(0), oracle, rounds=4)
    assert oracle[0] == [tested]

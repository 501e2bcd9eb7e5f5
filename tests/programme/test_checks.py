"""Plans under a budget, and checks on people, from `sparsify` to `match`."""

import csv
import shutil
from itertools import combinations, permutations
from pathlib import Path

import numpy as np
import pytest
from support import DATA, FAIR, networkx_value, slow

import smbench

EDGES = "source,target,weight,fee\na,b,9,10\nb,c,2,20\nc,d,7,30\nd,e,3,40\ne,f,5,50\n"
PEOPLE = "id,workup\na,100\nb,200\nc,300\nd,400\ne,500\nf,600\n"
PATH, PRICED = "edges.csv:vertices=people.csv", "--edge-cost fee --vertex-cost workup"
FREE = "--pe 1 --edge-cost 0 --vertex-cost 1"
PLAIN = f"{PATH}:ignore=fee|workup"


@pytest.fixture(autouse=True)
def tables(write, in_a_scratch_folder):
    write("edges.csv", EDGES)
    write("people.csv", PEOPLE)


def rows(name):
    return list(csv.reader(Path(name).read_text().splitlines()))


def test_a_plan_lists_its_people_and_its_cost(cli):
    found = cli(f"sparsify {PATH} {PRICED} -s greedy --budget 1050 -o plan.csv --json").json
    assert (found["cost"], found["people"], found["people_file"]) == (
        1040,
        list("abcd"),
        "plan.people.csv",
    )
    assert rows("plan.csv") == [
        ["source", "target", "weight", "outcome"],
        ["a", "b", "9", ""],
        ["c", "d", "7", ""],
    ]
    assert rows("plan.people.csv")[:3] == [
        ["person", "cost", "outcome"],
        ["a", "100", ""],
        ["b", "200", ""],
    ]
    assert found["warnings"] == []
    result = cli(f"sparsify {PATH} {PRICED} -s greedy --budget 1050 -o plan.csv")
    shown = " ".join(result.out.split())
    assert (
        "4 people to check: a, b, c, d. It costs 1,040 of the budget of 1,050: "
        "40 for tests and 1,000 for" in shown
    )
    assert "For 730 less" in shown
    assert "left out" not in result.err
    assert "1,040" in cli(f"evaluate {PATH} plan.csv {PRICED} --trials 10").out


def test_without_costs_a_plan_says_nothing_of_them(cli):
    found = cli(f"sparsify {PLAIN} -s greedy --queries 2 -o plan.csv --json").json
    assert list(found) == ["plan", "queries", "max_degree", "warnings", "forecast", "ceiling"]
    assert list(found["forecast"][0]) == ["queries", "value", "ratio", "margin", "least_ratio"]
    assert not Path("plan.people.csv").exists()


def test_a_column_that_holds_costs_is_not_left_out(cli, write):
    write("edges.csv", EDGES.replace(",20", ",10"))
    command = f"match {PATH} --strict", write("lab.csv", "source,target,outcome\na,b,pass\n")
    cli(*command).doubted("'fee'", "'workup'")
    found = cli(*command, "--json", *PRICED.split())
    assert (found.err, found.json["value"]) == ("", 9)
    assert [row["cells"] for rows in found.json["unused"] for row in rows] == [[], []]
    facts = cli(f"inspect {PATH} {PRICED} --json").json
    assert (facts["warnings"], "fee" in str(facts["notes"]), "workup" in str(facts["notes"])) == (
        [],
        False,
        False,
    )


@pytest.mark.parametrize("pe", ["0.5", "1"])
def test_an_empty_plan_has_nothing_to_fill_in(cli, pe):
    said = cli(f"sparsify {PLAIN} -s greedy --budget 1 --vertex-cost 5 -o plan.csv --pe {pe}").err
    assert "nothing to fill in" in said
    assert "p_e is 1" not in said


def test_with_free_edges_the_forecast_counts_people(cli):
    shown = cli(f"sparsify karate {FREE} -s greedy --budget 20 -o plan.csv").out
    assert "With 2 fewer people" in shown
    assert "With 2 more people" in shown


@pytest.mark.parametrize("sparsifier", ["marginal", "greedy", slow("fair")])
def test_nobody_is_paid_for_twice(sparsifier, write, plugin):
    after = [
        write("one.csv", "source,target,outcome\nb,c,fail\n"),
        write("two.csv", "person,outcome\na,pass\nd,\n"),
    ]
    costs = {"edge_cost": "fee", "vertex_cost": "workup", "plugins": plugin(fair=FAIR)}
    plan = smbench.sparsify(PATH, sparsifier, budget=45, after=after, **costs)
    assert (plan.pairs, plan.people, plan.cost) == ([("a", "b"), ("c", "d")], [], 40)
    (row,) = smbench.evaluate(PATH, plan, after=after, trials=5, debug=True, **costs).rows
    assert row.cost == 40


@pytest.mark.parametrize("sparsifier", ["marginal", "greedy"])
def test_what_must_be_tested_counts_against_the_budget(sparsifier, write, cli):
    command = f"sparsify {PATH} {PRICED} -s {sparsifier} -o plan.csv --json --must"
    must = write("must.csv", "source,target\nb,c\n")
    found = cli(command, must, "--budget", 630).json
    assert (found["cost"], found["people"]) == (630, list("abc"))
    assert min(one["cost"] for one in found["forecast"]) == 520
    cli(command, must, "--budget", 519).refused(
        "must.csv, line 2", "the cost 520 breaks the budget of 519"
    )
    assert (
        cli(
            command, must, "--budget", 225, "--after", write("b.csv", "person,outcome\nc,pass\n")
        ).json["cost"]
        == 220
    )


def test_weights_that_are_the_costs_stay_so_in_a_later_round(write):
    def everything(graph, limits, rng):
        assert limits.costs(graph)[0].tolist() == [2, 7, 3, 5]
        return limits.take(graph, range(graph.m))

    after = write("one.csv", "source,target,outcome\na,b,pass\n")
    plan = smbench.sparsify(PLAIN, everything, budget=9, edge_cost="weight", after=after)
    assert plan.pairs == [("b", "c"), ("c", "d")]


def test_a_pools_arcs_that_passed_cost_a_later_round_nothing(write):
    pool, after = (
        smbench.Pool(2, [0, 1], [1, 0], labels="ab"),
        write("one.csv", "donor,patient,outcome\na,b,pass\n"),
    )
    in_order = smbench.Sparsifier(
        "in-order", lambda graph, limits, rng: limits.take(graph, range(graph.m)), pools=True
    )
    plan = smbench.sparsify(pool, in_order, budget=5, edge_cost=5, vertex_cost=100, after=after)
    assert (plan.pairs, plan.cost) == ([("b", "a")], 5)


@pytest.mark.parametrize(
    ("flags", "doubt"),
    [
        ("--budget 3", None),
        ("--vertex-cost 1", "give --budget"),
        ("--budget 3 --edge-cost 0", "the budget is no limit"),
        ("--budget 2 --vertex-cost 1", "no new test fits into the budget 2"),
    ],
)
def test_a_budget_is_a_limit_if_something_costs(flags, doubt, cli):
    warnings = cli(f"sparsify {PLAIN} -s greedy {flags} -o plan.csv --json").json["warnings"]
    assert [doubt in warning for warning in warnings] == ([True] if doubt else [])


@pytest.mark.parametrize("ending", ["csv", slow("xlsx")])
def test_a_market_is_matched_by_its_checks_alone(ending, cli):
    market = "freelance:workers=12:jobs=12:skills=3:seed=1"
    graph, files, there = smbench.load_graph(market), [], set()
    is_there = dict(zip(graph.labels, np.random.default_rng(0).random(graph.n) < 0.7, strict=True))
    for number in range(2):
        plan = smbench.sparsify(market, "greedy", budget=8, edge_cost=0, vertex_cost=1, after=files)
        assert (len(plan.people), plan.needs_tests, there & set(plan.people)) == (8, False, set())
        files.append(f"{number}.{ending}")
        answers = [(name, "pass" if is_there[name] else "fail") for name in plan.people]
        smbench.write_table(files[-1], ["person", "outcome"], answers)
        there |= {name for name in plan.people if is_there[name]}
    cli(f"match {market} --strict", *files).doubted("--pe 1")
    found = cli(f"match {market} --pe 1 --strict --json -o matched.csv", *files).json
    usable = [
        edge
        for edge in range(graph.m)
        if {graph.labels[graph.u[edge]], graph.labels[graph.v[edge]]} <= there
    ]
    assert found["value"] == pytest.approx(networkx_value(graph, usable))
    assert (found["value"] > 0, set(found["checked"])) == (True, there)
    for one in found["transplants"] if ending == "csv" else ():
        cited = [
            rows(name)[int(line) - 1]
            for name, line in (row.split(":") for row in one["evidence"].split("; "))
        ]
        assert sorted(cited) == sorted([[one["donor_pair"], "pass"], [one["patient"], "pass"]])


CHECKED = "person,outcome\na,pass\nb,pass\nc,pass\nd,\n"


def test_checks_confirm_no_edge_that_can_fail(cli, write):
    result = cli(f"match {PLAIN} --json", write("seen.csv", CHECKED))
    assert (result.json["pairs"], "--pe 1" in result.err) == ([], True)
    assert cli(f"match {PLAIN} seen.csv --pe 0.999 --json").json["pairs"] == []
    assert cli(f"match {PLAIN} seen.csv --pe 1 --strict --json").json["pairs"] == [["a", "b"]]


def test_a_row_about_the_edge_outranks_the_checks(cli, write):
    command = f"match {PLAIN} {write('seen.csv', CHECKED)} --pe 1 --json"
    assert cli(command, write("lab.csv", "source,target,outcome\na,b,fail\n")).json["pairs"] == [
        ["b", "c"]
    ]
    write("lab.csv", "source,target,outcome\na,b,\ne,f,fail\n")
    assert cli(command, "lab.csv").json["pairs"] == [["a", "b"]]
    cli(command, "lab.csv", "--strict").doubted("lab.csv", "line 2", "its test is still open")
    write("lab.csv", "source,target,outcome\nc,d,pass\n")
    cli(command, "lab.csv", "--strict").doubted("'d' (seen.csv, line 5)", "still open")


def test_a_check_makes_a_person_certain(write):
    graph = smbench.Graph(2, [0], [1], p_edge=0.5, p_vertex=0.4, labels="ab")
    after = write("seen.csv", "person,outcome\na,pass\nb,\n")
    assert smbench.evaluate(graph, [0], after=after, exact=True, debug=True).rows[
        0
    ].value == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("in_file", "pe", "value"), [(1, None, 1.4), (0.5, 1, 1.4), (1, 0.5, 0.2), (0.5, None, 0.2)]
)
def test_evaluate_counts_the_edges_that_checks_confirm_under_its_own_pe(in_file, pe, value, write):
    graph = smbench.Graph(4, [0, 2], [1, 3], p_edge=in_file, p_vertex=0.4, labels="abcd")
    after = write("seen.csv", "person,outcome\na,pass\nb,pass\nc,pass\n")
    (row,) = smbench.evaluate(graph, [1], after=after, pe=pe, exact=True, debug=True).rows
    assert row.value == pytest.approx(value)


def test_checks_commit_nobody(cli, write):
    seen = write("seen.csv", CHECKED)
    command = f"sparsify {PLAIN} --rules commit -s greedy --queries 1 -o plan.csv --after {seen}"
    cli(command, "--pe", 1).refused("rules commit", "checks confirm edges")
    assert cli(command, "--json").json["queries"] == 1


def test_a_dropout_outranks_a_check(cli, write):
    command = f"match {PLAIN} --pe 1 --strict --json"
    result = cli(
        command, write("seen.csv", CHECKED), write("lab.csv", "source,target,outcome\na,,dropped\n")
    )
    assert (result.json["pairs"], result.json["checked"]) == ([["b", "c"]], ["b", "c"])
    assert "'a' passed at seen.csv, line 2 and is out at lab.csv, line 2" in " ".join(
        result.err.split()
    )
    assert cli(command, "seen.csv", "--dropped", "a").json["pairs"] == [["b", "c"]]
    write("dated.csv", "person,outcome,on\na,fail,2026-03-01\na,pass,2026-03-05\n")
    result = cli(command, "dated.csv:date=on")
    assert (result.status, "no date brings back a dropout" in result.err) == (2, True)


def test_an_offices_own_table_is_explained_by_options(cli, write):
    write("office.csv", "Calls in March\nprofile,status\na,active\nb,closed\nc,active\nd,active\n")
    spec = "office.csv:person=profile:keep=status=active:drop=status=closed"
    found = cli(f"match {PLAIN} {spec} --pe 1 --strict --json").json
    assert (found["pairs"], found["dropped"]) == ([["c", "d"]], ["b"])
    cli(f"match {PLAIN} office.csv:person=name").refused("office.csv", "'name'")


def test_a_column_named_person_beside_tests_is_no_check(cli, write):
    found = cli(
        f"match {PLAIN} --json", write("lab.csv", "source,target,person,outcome\na,b,c,pass\n")
    ).json
    assert (found["pairs"], "checked" in found) == ([["a", "b"]], False)


@pytest.mark.parametrize(
    ("row", "phrase"),
    [
        ("z,pass", "no vertex 'z'"),
        (",pass", "person is missing"),
        ("A,fail", "may have been 'a'"),
        ("a,maybe", "none of"),
    ],
)
def test_a_faulty_check_is_refused_by_its_line(row, phrase, cli, write):
    cli(f"match {PLAIN}", write("seen.csv", f"person,outcome\nb,pass\n{row}\n")).refused(
        "seen.csv", "line 3", phrase
    )


def test_a_label_that_a_spreadsheet_may_have_changed_is_refused(cli, write):
    command = "match " + write("g.csv", "source,target\n007,x\n7,y\n") + ":ids=text"
    cli(command, write("seen.csv", "person,outcome\n7,pass\ny,pass\n")).refused("line 2", "'007'")
    assert cli(command, "seen.csv", "--trust-labels", "--pe", 1, "--json").json["pairs"] == [
        ["7", "y"]
    ]


def test_a_check_is_of_a_patient_with_their_donors(cli, write):
    write(
        "arcs.csv",
        "donor,patient,score,p\nDirk,Bay,6,0.9\nDana,Bay,1,1\nDino,Ash,4,1\nNia,Ash,1,1\n",
    )
    write("pairs.csv", "donor,patient\nDirk,Ash\nDana,Ash\nDino,Bay\nNia,\n")
    command, both = (
        "match arcs.csv:pairs=pairs.csv --cycles 2 --json seen.csv",
        "person,outcome\nAsh,pass\nBay,pass\n",
    )
    write("seen.csv", both + "Nia,pass\n")
    assert sorted(cli(command).json["donors"]) == [
        ["Dana"],
        ["Dino"],
    ]  # Dirk's test could still fail
    write("seen.csv", both + "Dana,fail\n")
    assert [cli(command).json[key] for key in ("pairs", "dropped_donors")] == [[], ["Dana"]]
    write("seen.csv", both + "Dana,pass\n")
    cli(command).refused("line 4", "'Dana' is a donor", "'Ash'")


def test_filled_in_checks_are_neither_overwritten_nor_forgotten(cli, write):
    command = f"sparsify {PLAIN} {FREE} -s greedy --budget 2 -o plan.csv --force"
    write("plan.people.csv", "person,cost,outcome\na,1,fail\nb,1,\n")
    cli(command).refused("plan.people.csv holds outcomes")
    assert not Path("plan.csv").exists()
    write("plan.csv", "source,target,weight,outcome\na,b,9,pass\n")
    result = cli(f"match {PLAIN} plan.csv --strict")
    assert (result.status, "plan.people.csv belongs with plan.csv" in result.err) == (2, True)
    assert cli(f"match {PLAIN} plan.csv plan.people.csv --strict --json").json["pairs"] == []
    cli(f"evaluate {PLAIN} plan.people.csv").refused("lists people to check, and no tests")


@pytest.mark.parametrize("seed", [0, 1, 2, *map(slow, range(3, 60))])
@pytest.mark.parametrize("is_pool", [False, True])
def test_random_checks_and_tests_agree_with_a_plain_reading(is_pool, seed, write):
    rng, names = np.random.default_rng(seed), list("abcdefg")
    ends = [
        pair
        for pair in (permutations if is_pool else combinations)(range(7), 2)
        if rng.random() < 0.6
    ]
    numbers = rng.integers(1, 20, len(ends)), rng.choice([0.5, 1], len(ends), p=[0.3, 0.7]), 0.6
    graph = (smbench.Pool if is_pool else smbench.Graph)(
        7, *zip(*ends, strict=True), *numbers, labels=names
    )
    seen = dict(
        enumerate(rng.choice(["pass", "fail", "", "no row"], 7, p=[0.6, 0.1, 0.1, 0.2]).tolist())
    )
    tested = {
        edge: rng.choice(["pass", "fail", ""])
        for edge in range(graph.m)
        if edge == 0 or rng.random() < 0.25
    }
    checks = "".join(
        f"{names[person]},{word}\n" for person, word in seen.items() if word != "no row"
    )
    tests = "".join(
        f"{names[ends[edge][0]]},{names[ends[edge][1]]},{word}\n" for edge, word in tested.items()
    )
    header = "donor,patient" if is_pool else "source,target"
    files = (
        write("seen.csv", f"person,outcome\n{checks}"),
        write("lab.csv", f"{header},outcome\n{tests}"),
    )

    def is_usable(edge):
        words = {seen[end] for end in ends[edge]}
        is_certain = words == {"pass"} and graph.p_edge[edge] == 1
        return "fail" not in {*words, tested.get(edge)} and (
            tested.get(edge) == "pass" or is_certain
        )

    usable = list(filter(is_usable, range(graph.m)))
    assert smbench.match(graph, files).value == smbench.maximum_matching(graph, usable).value
    plan = smbench.sparsify(graph, "random", budget=25, vertex_cost=10, after=files, seed=seed)
    paid = {person for person in seen if seen[person] != "no row"} | {
        end for edge in tested for end in ends[edge]
    }
    new = {end for edge in plan.edges for end in ends[edge]} - paid
    assert plan.people == [names[person] for person in sorted(new)]
    assert plan.cost == len(plan.edges) + 10 * len(new) <= 25
    assert set(plan.edges.tolist()).isdisjoint([*tested, *usable])
    assert all(seen[end] != "fail" for edge in plan.edges for end in ends[edge])


def test_a_stored_plan_with_its_people_opens():
    shutil.copytree(DATA / "frozen" / "people-1", ".", dirs_exist_ok=True)
    found = smbench.match(PLAIN, ["plan.csv", "plan.people.csv"], strict=True)
    assert (found.pairs, found.checked, found.dropped) == ([("c", "d")], ["b", "c", "d"], ["a"])

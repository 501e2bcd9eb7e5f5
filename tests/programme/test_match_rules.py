"""`match` chooses by the rules, and under any rules proposes only what the results confirm."""

import json

import numpy as np
import pytest

import smbench
from smbench.kernels.packing.clock import Clock

# The cycle Bay, Cob, Dee is the heaviest. Its one back-arc is from Cob to Bay, by either donor.
ARCS = """donor,patient,score
a,Bay,1
b,Ash,1
b,Cob,5
c1,Dee,5
d,Bay,5
c2,Bay,1
c3,Bay,1
"""
PAIRS = "donor,patient\na,Ash\nb,Bay\nc1,Cob\nc2,Cob\nc3,Cob\nd,Dee\n"
POOL = "arcs.csv:pairs=pairs.csv"
PASSED = ["a,Bay,pass", "b,Ash,pass", "b,Cob,pass", "c1,Dee,pass", "d,Bay,pass"]
THREE_WAY = [["Bay", "Cob", "Dee"]]
TWO_WAY = [["Ash", "Bay"]]


@pytest.fixture
def match(write):
    """Return a function that matches the pool, with further rows of results."""
    write("arcs.csv", ARCS)
    write("pairs.csv", PAIRS)

    def matched(*rows, graph=POOL, **options):
        write("lab.csv", "\n".join(["donor,patient,outcome", *PASSED, *rows]))
        return smbench.match(graph, "lab.csv", cycles=3, **options)

    return matched


@pytest.mark.parametrize(
    ("rows", "dropped", "cycles"),
    [
        ([], [], THREE_WAY),
        (["c2,Bay,fail"], [], THREE_WAY),
        (["c2,Bay,fail", "c3,Bay,fail"], [], TWO_WAY),
        (["c2,Bay,fail"], ["c3"], TWO_WAY),
        ([], ["c2"], THREE_WAY),
        ([], ["c2", "c3"], TWO_WAY),
        ([], ["Dee"], TWO_WAY),
        ([], ["Bay"], []),
    ],
)
def test_a_back_arc_counts_while_some_donor_could_still_give_on_it(match, rows, dropped, cycles):
    result = match(*rows, dropped=dropped, rules="uk")
    assert result.cycles == cycles
    assert result.criteria["back-arcs"] == (cycles == THREE_WAY)
    assert result.proved


def test_the_criteria_are_printed_and_in_the_json(match, cli):
    match("c2,Bay,fail", "c3,Bay,fail")
    command = ["match", POOL, "lab.csv", "--cycles", "3"]
    printed = " ".join(cli(*command, "--rules", "uk").out.split())
    assert "effective-two-way 1 transplants 2 three-way 0 back-arcs 0 weight 2" in printed
    assert "could weigh up to 15" in printed

    record = json.loads(cli(*command, "--rules", "uk", "--json").out)
    assert (record["rules"], record["value"], record["bound"]) == ("uk", 2, 15)
    assert list(record["criteria"].values()) == [1, 2, 0, 0, 2]

    assert "rules" not in cli(*command).out
    assert not {"rules", "criteria"} & set(json.loads(cli(*command, "--json").out))


def test_a_column_that_the_rules_read_raises_no_doubt(match, write):
    write("people.csv", "id,cPRA\nAsh,99\nBay,10\nCob,20\nDee,30\n")
    graph = f"{POOL}:vertices=people.csv"
    result = match(graph=graph, rules="ranked:by=sum-of-cpra", strict=True)
    assert (result.cycles, result.criteria) == (TWO_WAY, {"sum-of-cpra": 109})
    with pytest.raises(smbench.InputError, match="cPRA"):
        match(graph=graph, rules="uk", strict=True)


def test_untested_rules_are_refused(match):
    for rules in "untested", "untested:final=heaviest":
        with pytest.raises(smbench.InputError, match="passed no test"):
            match(rules=rules)


@pytest.mark.parametrize(
    ("rows", "dropped", "reason"),
    [
        ([], [], "passed no test"),
        (["c2,Bay,fail", "c3,Bay,fail"], [], "failed, at lab.csv"),
        (["c2,Bay,pass"], ["Cob"], "dropped out"),
        (["c2,Bay,pass"], ["c2", "c3"], "dropped out"),
    ],
)
def test_a_plugin_cannot_propose_what_is_not_confirmed(match, tmp_path, rows, dropped, reason):
    def stubborn(graph, tests, passed):
        return graph.edge_ids([("Bay", "Cob"), ("Cob", "Bay")])

    rules = smbench.Rules("stubborn", stubborn, pools=True)
    with pytest.raises(smbench.InputError, match=reason):
        match(*rows, dropped=dropped, rules=rules, output="matching.csv")
    assert not (tmp_path / "matching.csv").exists()


@pytest.fixture
def path(write):
    write("lab.csv", "source,target,outcome\nBo,Cy,pass\nAnn,Bo,pass\n")
    return smbench.Graph(3, [0, 1], [1, 2], [5, 1], labels=["Ann", "Bo", "Cy"])


def first_come(graph, tests, passed):
    return smbench.Limits(degree=1).take(graph, tests[passed])


def test_a_plugin_gets_the_tests_in_the_order_of_the_rows_and_names_its_criteria(path):
    def criteria(graph, tests, passed, matched):
        return {"pairs": np.int64(len(matched))}

    rules = smbench.Rules("first-come", first_come, criteria=criteria)
    result = smbench.match(path, "lab.csv", rules=rules)
    assert (result.pairs, result.bound, result.proved) == ([("Bo", "Cy")], 5, False)
    assert json.dumps(result.criteria) == '{"pairs": 1}'


def test_criteria_must_be_numbers(path):
    rules = smbench.Rules("first-come", first_come, criteria=lambda *_: {"pairs": "few"})
    with pytest.raises(smbench.PluginError, match="finite numbers"):
        smbench.match(path, "lab.csv", rules=rules)


def test_commit_takes_what_passed_unless_somebody_passed_twice(path):
    with pytest.raises(smbench.InputError, match="'Bo' passed twice"):
        smbench.match(path, "lab.csv", rules="commit")
    assert smbench.match(path, "lab.csv", rules="commit", dropped=["Ann"]).pairs == [("Bo", "Cy")]


def test_an_exchange_of_weight_0_is_matched_without_a_warning(path):
    result = smbench.match(path.replace(weight=0), "lab.csv", rules="uk")
    assert (len(result.pairs), result.warnings) == (1, [])


def test_no_matching_is_handed_out_if_time_runs_out(match, monkeypatch):
    monkeypatch.setattr("smbench.kernels.packing.ranked._MOST_EXCHANGES", 0)
    monkeypatch.setattr(Clock, "left", 0.0)
    with pytest.raises(smbench.PluginError, match="time ran out"):
        match(rules="uk", time_limit=1)


@pytest.mark.parametrize(
    ("rules", "command"), [("uk", "`smbench match --rules uk`"), ("untested", "`smbench match`")]
)
def test_a_plan_leads_to_a_match_by_its_rules(cli, write, rules, command):
    write("swaps.csv", "source,target\nAsh,Bay\n")
    arguments = f"sparsify swaps.csv -s greedy --degree 1 --rules {rules} -o plan.csv"
    assert command in " ".join(cli(*arguments.split()).err.split())

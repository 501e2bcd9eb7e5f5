"""Donors, results and changing pools: `match` proposes only what a row of results confirms."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from programme import Programme, read
from support import DATA, ROOT, blocks, slow

import smbench
from smbench.programme import match_rules
from smbench.programme.audit import Transplant, faults_of

CASES = json.loads((DATA / "rounds" / "expected.json").read_text())
POOL = "arcs.csv:pairs=pairs.csv"
TWO_WAY = "source,target,weight,donor id,target donor id,outcome\n"


@pytest.fixture(autouse=True)
def files(in_a_scratch_folder):
    shutil.copytree(DATA / "rounds", ".", dirs_exist_ok=True)


@pytest.mark.parametrize("name", CASES)
def test_the_cases_of_rounds(cli, name):
    case = CASES[name]
    done = cli(case["command"], "-o", "out.csv", "--json")
    if "refused_with" in case or (case.get("or") and done.status):
        assert done.status == 2
        assert case.get("refused_with", case.get("naming")) in done.err.lower()
        return
    assert done.json.get("value") == case.get("value")
    assert case.get("writes", "") in Path("out.csv").read_text()
    assert case.get("says", "") in done.err


@pytest.mark.parametrize("seed", [0, *map(slow, range(1, 25))])
@pytest.mark.parametrize("style", ["plan", "own"])
@pytest.mark.parametrize("numbered", [slow(False), True], ids=["named", "numbered"])
@pytest.mark.parametrize("caps", [{}, {"cycles": 3, "chains": 2}], ids=["two-way", "pool"])
def test_whole_programmes_agree_with_their_own_ledger(caps, numbered, style, seed):
    programme = Programme(
        np.random.default_rng([seed, len(caps), numbered, len(style)]),
        caps,
        numbered=numbered,
        style=style,
    )
    for number in range(3):
        programme.play_round(number)
        found = smbench.match(
            programme.pool(), programme.files, output=f"matching{number}.csv", **caps
        )
        rows = [row for row in read(f"matching{number}.csv") if row["weight"]]
        arcs = [arc for row in rows for arc in programme.arcs_of(row)]
        assert set(arcs) <= set(programme.usable())
        givers, patients = (
            [programme.vertex(donor) for donor, _ in arcs],
            [patient for _, patient in arcs],
        )
        assert len(set(givers)) == len(set(patients)) == len(arcs)
        assert all(giver in patients or giver.startswith("altruist") for giver in givers)
        assert found.value == sum(map(programme.weight, arcs)) == programme.best_value()


def test_a_two_way_exchange_is_tried_with_each_donor_in_turn(cli, write):
    assert smbench.sparsify(POOL, queries=1).donors == [("D1a", "D2")]
    first = write("1.csv", TWO_WAY + "R1,R2,10,D1a,D2,fail\n")
    plan = smbench.sparsify(POOL, queries=1, after=first, output="2.csv")
    assert Path("2.csv").read_text() == TWO_WAY + "R1,R2,9,D1b,D2,\n"
    for tests in plan, "2.csv":
        assert (
            smbench.evaluate(POOL, tests, after=first, pv=1, pe=0.5, exact=True).rows[0].value
            == 4.5
        )
    assert not len(smbench.sparsify(POOL, queries=1, after=[first, "2.csv"]).edges)
    second = write("3.csv", TWO_WAY + "R2,R1,9,D2,D1b,pass\n")
    found = smbench.match(POOL, [first, "2.csv", second])
    assert (found.value, found.donors, found.passed, found.failed, found.untested) == (
        9,
        [("D1b", "D2")],
        1,
        1,
        0,
    )
    assert "D1b" in cli("match", POOL, first, second).out
    assert smbench.match(POOL, second, cycles=2).value == 9


def test_a_study_takes_the_best_donor_and_counts_the_others():
    pool = smbench.load_graph("arcs_chances.csv:pairs=pairs.csv", cycles=2)
    assert (pool.donors, pool.weight.tolist(), pool.p_edge.tolist()) == (
        ("D1b", "D2"),
        [5, 4],
        [0.95, 0.9],
    )
    assert any("leaves aside 1 donor" in note for note in pool.notes)
    assert smbench.sparsify("arcs_chances.csv:pairs=pairs.csv", queries=2, cycles=2, pe=0.5).donors[
        0
    ] == ("D1a",)


def test_one_donors_conflicting_rows_are_refused(cli, write):
    cli(
        "inspect",
        write("twice.csv", "donor,patient,score\nD1a,R2,6\nD1a,R2,5\n") + ":pairs=pairs.csv",
    ).refused("line 3")


def test_must_never_and_dropouts_go_by_donor(cli, write):
    def donors(**tables):
        paths = {
            key: write(f"{key}.csv", f"donor,patient,outcome\n{row}\n")
            for key, row in tables.items()
        }
        return smbench.sparsify(POOL, "marginal:effort=0.01", queries=2, cycles=2, **paths).donors

    assert (
        donors(never="D1a,R2,")
        == donors(must="D1b,R2,")
        == donors(after="D1a,,dropped")
        == [("D1b",), ("D2",)]
    )
    assert donors(never="R1,R2,") == donors(after="D2,,dropped") == []
    with pytest.raises(smbench.InputError, match="failed or dropped out"):
        donors(must="D1a,R2,", after="D1a,R2,fail")
    found = smbench.match(POOL, "first_passed.csv", cycles=2, dropped="D1a,D1b")
    assert (found.dropped, found.dropped_donors) == (["R1"], ["D1a", "D1b"])
    assert smbench.match(POOL, "first_passed.csv", cycles=2, dropped="D1b").value == 10
    both = write("gone.csv", "donor,patient,outcome\nD1a,,dropped\nD1b,R2,fail\n")
    assert smbench.evaluate(POOL, [1], after=both, cycles=2, pe=1, exact=True).rows[0].optimum == 0


def test_a_row_that_names_no_donor_counts_only_by_its_weight(cli, write):
    stored = cli(
        "match --json", POOL, write("old.csv", "source,target,weight,outcome\nR1,R2,10,pass\n")
    ).json
    assert (stored["value"], stored["donors"]) == (10, [["D1a", "D2"]])
    assert "no donor is named" in stored["warnings"][0]
    for weight in "", 9:
        cli(
            "match", POOL, write("r.csv", f"source,target,weight,outcome\nR1,R2,{weight},pass\n")
        ).refused("'D1b'")
    cli("match", POOL, write("r.csv", TWO_WAY + "R1,R2,10,D2,D1a,pass\n")).refused(
        "'D2' belongs to 'R2'"
    )


NUMBERED = "numbered_arcs.csv:pairs=numbered_pairs.csv"


@pytest.mark.parametrize(
    ("header", "value"),
    [("donor id,patient", 3), ("donor,recipient", 3), ("donor pair,patient", 30)],
)
def test_a_header_tells_numbered_donors_from_their_patients(write, header, value):
    results = write("r.csv", f"{header},outcome\n1,3,pass\n2,1,pass\n3,2,pass\n")
    assert smbench.match(NUMBERED, results, cycles=3).value == value


def test_numbered_donors_are_read_where_only_they_fit_and_dropped_by_their_role(write):
    results = write("r.csv", "donor,patient,outcome\n1,1,pass\n2,2,pass\n3,3,pass\n")
    found = smbench.match(NUMBERED, results, cycles=3)
    assert found.value == 30
    assert "donors' own ids" in found.warnings[0]
    assert smbench.match(NUMBERED, results, cycles=3, dropped="donor 1").dropped == ["2"]
    assert smbench.match(NUMBERED, results, cycles=3, dropped="patient 1").dropped == ["1"]
    assert "'donor 1'" in smbench.match(NUMBERED, results, cycles=3, dropped="1").warnings[0]


def test_a_stranger_who_passed_is_refused_until_they_are_dropped(cli, write):
    passed = write("r.csv", "source,target,weight,outcome\nAsh,Bay,2,pass\nCob,Dun,6,pass\n")
    cli("match pool_pair_left.csv", passed).refused("r.csv, line 2", "'Ash'", "dropped")
    for remedy in (
        ["--dropped", "Ash"],
        [write("left.csv", "source,target,outcome\nAsh,,dropped\n")],
    ):
        found = cli("match --json pool_pair_left.csv", passed, *remedy).json
        assert (found["value"], found["warnings"], found["set_aside"] > 0) == (6, [], True)
    cli("match pool_edge_gone.csv", passed).refused("no arc from 'Bay' to 'Ash'", "delete the row")


@pytest.mark.parametrize("row", ["7,,dropped", "7.0,a,fail", "A,,dropped"])
def test_a_rewritten_label_is_never_set_aside(cli, write, row):
    pool = write("labels.csv", "source,target\n007,a\n")
    cli("match", pool, write("r.csv", f"source,target,outcome\n007,a,pass\n{row}\n")).refused(
        "line 3", "may have been"
    )


def test_a_rewritten_donor_is_caught(cli, write):
    pool = write("a.csv", "donor,patient\n007,y\n7,y\nd,x\n") + ":ids=text:pairs="
    pool += write("p.csv", "donor,patient\n007,x\n7,x\nd,y\n")
    results = write("r.csv", "donor,patient,donor id,outcome\nx,y,7,pass\ny,x,d,pass\n")
    cli("match --cycles 2", pool, results).refused("line 2", "'007'")


def test_a_mistyped_dropout_is_doubted(write):
    found = smbench.match(
        "pool.csv", write("r.csv", "source,target,outcome\nCob,Dun,pass\nCobb,,dropped\n")
    )
    assert "'Cob'" in found.warnings[0]


def test_a_confirmed_cycle_is_not_passed_over(write):
    ring = write("ring.csv", "donor,patient\na,b\nb,c\nc,a\n")
    results = write("r.csv", "donor,patient,outcome\na,b,pass\nb,c,pass\nc,a,pass\n")
    assert "--cycles 3" in smbench.match(ring, results).warnings[0]
    chain = "chain_arcs.csv:pairs=chain_pairs.csv", "chain_results.csv"
    assert [smbench.match(*chain, chains=cap).warnings for cap in (0, 2)] == [[], []]


def test_the_last_check_stops_a_wrong_solver(monkeypatch):
    monkeypatch.setattr(match_rules.Problem, "confirmed", lambda problem: problem.solver.best())
    with pytest.raises(RuntimeError, match="no row confirms"):
        smbench.match("pool.csv", "own_words.csv", output="matching.csv")
    assert not Path("matching.csv").exists()


def test_the_last_check_sees_each_kind_of_fault():
    forth, back, second = (
        Transplant("a", "d", "b"),
        Transplant("b", "e", "a"),
        Transplant("a", "f", "b"),
    )
    passed = {forth, back, second}
    assert faults_of([forth, back], passed, [[second, back]], {("a", "f")}, []) == []
    assert faults_of([forth], passed, [], [], ["a"]) == []
    for transplants, failed, dropped, phrase in [
        ([forth, back], [[forth, back]], [], "failed"),
        ([forth, back, second], [], [], "gives 2 times"),
        ([forth], [], [], "does not receive"),
        ([forth, back], [], [("a", "d")], "dropped out"),
    ]:
        assert phrase in faults_of(transplants, passed, failed, dropped, [])[0]


def test_the_programme_of_the_docs_goes_as_told(cli):
    plans = []
    for language, title, text in blocks(ROOT / "docs" / "your-pool.md"):
        if title:
            Path(title).write_text(text)
        elif language == "sh":
            printed = [cli(line.removeprefix("smbench ")).out for line in text.splitlines()][-1]
            plans += [read(name) for name in re.findall(r"-o (round\S+)", text)]
        else:
            assert printed.split() == text.split()
    assert [[row["donor id"] for row in plan] for plan in plans] == [
        ["Dirk", "Dora"],
        ["Dana", "Dora"],
    ]

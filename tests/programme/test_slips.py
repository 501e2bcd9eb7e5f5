"""`match --strict` proposes only what was tested, and nothing that its files rule out."""

from datetime import date, timedelta

import pytest

import smbench

POOL = "arcs.csv:pairs=pairs.csv"
CAPS = pytest.mark.parametrize("caps", ["", "--cycles 2"], ids=["two-way", "pool"])


@pytest.fixture(autouse=True)
def files(write):
    write("arcs.csv", "donor,patient,score\nD1,R2,5\nD2,R1,3\n")
    write("pairs.csv", "donor,patient\nD1,R1\nD2,R2\n")
    write("passed.csv", "donor,patient,outcome\nD1,R2,pass\nD2,R1,pass\n")
    write("checks.csv", "person,outcome\nR1,pass\nR2,pass\n")


@CAPS
def test_only_the_flag_lets_checks_stand_for_a_test(cli, write, caps):
    write("arcs.csv", "donor,patient,score,p\nD1,R2,5,100%\nD2,R1,3,1\n")
    command = f"match {POOL} checks.csv --strict {caps}"
    done = cli(command, write("half.csv", "donor,patient,outcome\nD1,R2,pass\n"))
    done.doubted("no test confirms D2 to R1,", "--pe 1")
    assert "smbench match" not in done.err  # nothing to paste can say that
    assert cli(command, "--json", "--pe", "100%").json["value"] == 8
    assert cli(command, "--json", "passed.csv").json["value"] == 8


@CAPS
@pytest.mark.parametrize("flags", ["passed.csv", "passed.csv --pe 0.5", "checks.csv --pe 1"])
@pytest.mark.parametrize(
    ("column", "option"), [("p\nD1,R2,5,0", ""), ("risk\nD1,R2,5,100%", ":fail=risk")]
)
def test_a_chance_of_0_is_a_doubt_whatever_replaces_it(cli, write, caps, flags, column, option):
    write("arcs.csv", f"donor,patient,score,{column}\nD2,R1,3,0.5\n")
    cli(f"match {POOL}{option} {flags} --strict {caps}").doubted("the chance 0 to D1 to R2;")


def test_the_chance_is_that_of_the_donor_who_gives(cli, write):
    write("arcs.csv", "donor,patient,score,p\nD1,R2,5,0.5\nD1b,R2,5,0\nD2,R1,3,0.5\n")
    write("pairs.csv", "donor,patient\nD1,R1\nD1b,R1\nD2,R2\n")
    assert smbench.match(POOL, "passed.csv", strict=True).value == 8
    other = write("other.csv", "donor,patient,outcome\nD1b,R2,pass\nD2,R1,pass\n")
    cli("match --strict", POOL, other).doubted("the chance 0 to D1b to R2;")


def test_an_altruist_without_a_chance_is_a_doubt(cli, write):
    write("pairs.csv", "donor,patient\nD1,\nD2,R2\nD3,R1\n")
    write("people.csv", "id,p_vertex\nR1,1\nR2,1\naltruist D1,0\n")
    cli(f"match {POOL}:vertices=people.csv passed.csv --chains 2 --strict").doubted(
        "gives altruist D1 the chance 0"
    )


@pytest.mark.parametrize(
    ("outcome", "days", "is_doubted"),
    [("pass", 2, True), ("fail", 2, True), ("pass", 0, False), ("pending", 9, False)],
)
def test_a_result_may_not_lie_in_the_future(write, outcome, days, is_doubted):
    day = date.today() + timedelta(days)
    results = write("r.csv", f"donor,patient,outcome,day\nD1,R2,{outcome},{day}\n") + ":date=day"
    expected = [
        f"r.csv: a result is dated in the future: line 2 ({day}); mend the date"
    ] * is_doubted
    assert [text for text in smbench.match(POOL, results).warnings if "future" in text] == expected
    plan = smbench.sparsify(POOL, "greedy", queries=1, after=results)
    assert [text for text in plan.warnings if "future" in text] == expected


HISTORY = (
    "donor,patient,outcome,day,retested\nD2,R1,pass,2025-01-01,\nD1,R2,fail,2025-01-09,\n"
    "D1,R2,pass,2025-02-01,{}\n"
)


@CAPS
def test_a_transplant_that_has_failed_needs_a_confirmed_retest(cli, write, caps):
    command = f"match {POOL} --strict {caps}"
    write("r.csv", HISTORY.format(""))
    for spec in "r.csv:date=day", "r.csv:date=day:retest=retested":
        cli(command, spec).doubted("D1 to R2 failed at r.csv:3", "at r.csv:4", ":retest=retested")
    write("r.csv", HISTORY.format("Yes"))
    found = cli(command, "r.csv:date=day:retest=retested", "--json").json
    assert found["value"] == 8
    assert ("failed test", "r.csv:3") in [
        (row["about"], row["place"]) for row in found["unused"][0]
    ]


def test_a_confirmed_retest_does_not_cover_a_later_failure(cli, write):
    write("r.csv", HISTORY.format("yes") + "D1,R2,fail,2025-03-01,\nD1,R2,pass,2025-04-01,\n")
    cli("match --strict", POOL, "r.csv:date=day:retest=retested").doubted(
        "D1 to R2 failed at r.csv:3 and r.csv:5,"
    )


def test_other_words_confirm_a_retest_only_if_they_are_named(cli, write):
    write("r.csv", HISTORY.format("seen by AB"))
    cli("match --strict", POOL, "r.csv:date=day:retest=retested").refused(
        "r.csv, line 4", "neither yes nor no"
    )
    assert smbench.match(POOL, "r.csv:date=day:retest=retested=seen_by_AB", strict=True).value == 8


def test_a_failed_exchange_with_another_donor_is_no_doubt(write):
    write("arcs.csv", "donor,patient,score\nD1,R2,5\nD1b,R2,4\nD2,R1,3\n")
    write("pairs.csv", "donor,patient\nD1,R1\nD1b,R1\nD2,R2\n")
    rows = "source,target,donor id,target donor id,outcome\nR1,R2,D1,D2,fail\nR1,R2,D1b,D2,pass\n"
    assert smbench.match(POOL, write("r.csv", rows), strict=True).value == 7

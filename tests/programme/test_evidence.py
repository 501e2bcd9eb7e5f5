"""`match` cites the row that confirms each transplant, and names what it did not understand."""

import difflib
import json
import shutil
from datetime import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from openpyxl.comments import Comment
from programme import read
from support import DATA

import smbench
from smbench.programme.results.nearest import NearestLabel

CASES = {
    name: case | {"folder": folder}
    for folder in ("evidence", "slips")
    for name, case in json.loads((DATA / folder / "expected.json").read_text()).items()
}
POOL = "arcs.csv:pairs=pairs.csv"
RING = 12
REFUSED_IF_STRICT = {
    "an ordinary extra column is no refusal": ":ignore=technician",
    "one remark among many is on a proposed transplant": "wrong cells used, repeat",
}


@pytest.fixture(autouse=True)
def files(in_a_scratch_folder):
    shutil.copytree(DATA / "evidence", ".", dirs_exist_ok=True)


@pytest.mark.parametrize("strict", [False, True], ids=["plain", "strict"])
@pytest.mark.parametrize("name", CASES)
def test_the_cases_of_evidence(cli, name, strict):
    case = CASES[name]
    shutil.copytree(DATA / case["folder"], ".", dirs_exist_ok=True)
    if strict and name in REFUSED_IF_STRICT:
        case = {"command": case["command"], "refused_with": REFUSED_IF_STRICT[name]}
    done = cli(case["command"], "-o", "out.csv", "--json", *(["--strict"] if strict else []))
    if "refused_with" in case or ("or" in case and strict):
        done.doubted()
        assert (
            case.get("refused_with", case.get("naming")) in done.err.partition("error: ")[2].lower()
        )
        assert not Path("out.csv").exists()
    elif "or" in case:
        assert case["naming"] in " ".join(done.json["warnings"]).lower()
    else:
        assert done.json["value"] == case.get("value", 28)
        assert case.get("writes", "") in Path("out.csv").read_text()
        assert case.get("says", "") in done.err


@pytest.mark.parametrize("caps", [[], ["--cycles", "2"]], ids=["two-way", "pool"])
def test_each_transplant_is_printed_and_saved_with_its_people_and_row(cli, caps):
    lines = [
        line.split()
        for line in cli("match --strict", POOL, "passed.csv", "-o", "m.csv", *caps).out.splitlines()
    ]
    assert [(*line[-5:-2], line[-1]) for line in lines[1:2]] == [("D1", "R1", "R2", "passed.csv:2")]
    assert (*lines[2][:3], lines[2][-1]) == ("D2", "R2", "R1", "passed.csv:3")
    assert "; ".join(row["evidence"] for row in read("m.csv")) == "passed.csv:2; passed.csv:3"
    assert read("m.csv")[0]["in words"].startswith("D1, donor of R1, gives to R2")
    first = cli("match --json", POOL, "passed.csv", "-o", "m.csv", *caps).json["transplants"][0]
    assert list(first.values())[1:] == ["D1", "R1", "R2", "passed.csv:2"]


def test_an_empty_match_of_a_pool_counts_transplants(cli):
    assert "0 transplants" in cli("match --cycles 3", POOL, "mistyped.csv").out


def test_plans_and_matchings_of_earlier_releases_are_still_ours(cli, write):
    header = "donor,patient,weight,donor id,"
    write("m.csv", f"{header}status\nR1,R2,5,D1,cycle 1\nR2,R1,3,D2,cycle 1\n")
    assert cli("match --cycles 2 -o m.csv", POOL, "passed.csv").status == 0
    write("plan.csv", f"{header}outcome\nR1,R2,5,D1,\n")
    for _ in range(2):
        assert cli("sparsify --cycles 2 -s greedy --queries 2 -o plan.csv", POOL).status == 0
    filled = Path("plan.csv").read_text().replace(",\n", ",pass\n")
    assert smbench.match(POOL, write("done.csv", filled), cycles=2, strict=True).value == 8
    with pytest.raises(smbench.InputError, match="D1b, donor of R1"):
        smbench.match(
            POOL, write("done.csv", filled.replace('"D1,', '"D1b,')), cycles=2, strict=True
        )


def warnings_of_ring(header, cells):
    """All rows passed, and all are matched."""
    arcs = [(f"D{i}", f"R{i ^ 1}") for i in range(RING)]
    smbench.write_table("a.csv", ["donor", "patient"], arcs)
    smbench.write_table("p.csv", ["donor", "patient"], [(f"D{i}", f"R{i}") for i in range(RING)])
    rows = [(*arc, "pass", cell) for arc, cell in zip(arcs, cells, strict=True)]
    smbench.write_table("r.csv", ["donor", "patient", "outcome", header], rows)
    return smbench.match("a.csv:pairs=p.csv", "r.csv").warnings


ORDINARY = {
    "dates": ([f"2026-03-{day + 1:02}" for day in range(RING)], "repeat"),
    "samples": ([f"S-{4070 + 3 * i}" for i in range(RING)], "S-4071 lost"),
    "names": ([f"Ann {letter}ay" for letter in "BCDFGHJKLMNP"], "not signed"),
    "mfi": ([str(100 + 37 * i) for i in range(RING)], ">4200"),
    "blanks": ([""] * RING, "haemolysed"),
    "constant": (["flow"] * RING, "none"),
    "donors": ([f"D{i}" for i in range(RING)], "D7b"),
}


@pytest.mark.parametrize("kind", ORDINARY)
def test_an_ordinary_column_is_no_doubt_until_a_cell_stands_out(kind):
    cells, odd = ORDINARY[kind]
    assert warnings_of_ring(kind, cells) == []
    (doubt,) = warnings_of_ring(kind, [*cells[:7], odd, *cells[8:]])
    assert f"{odd!r} (line 9)" in doubt


def test_a_constant_column_is_doubted_where_nothing_shows_it_to_be_usual(cli, write):
    header = "donor,patient,outcome,validity\n"
    both = write("both.csv", header + "D1,R2,pass,void\nD2,R1,pass,void\n")
    cli("match --strict", POOL, both).doubted("'void' (line 2, line 3)")
    assert "'void' in every row" in cli("match --cycles 2", POOL, both).err
    parts = (
        write("1.csv", header + "D1,R2,pass,final\n"),
        write("2.csv", header + "D2,R1,pass,void\n"),
    )
    assert "'void' (line 2)" in smbench.match(POOL, parts, cycles=2).warnings[1]


def test_a_word_in_place_of_a_weight_is_a_doubt(write):
    results = write("r.csv", "donor,patient,weight,outcome\nD1,R2,5,pass\nD2,R1,void,pass\n")
    assert "'void' (line 3)" in smbench.match(POOL, results).warnings[0]
    assert smbench.match(POOL, f"{results}:ignore=weight", strict=True).value == 8


def test_todays_weight_speaks_for_todays_donor_except_under_strict(cli, write):
    pool, plan = (
        "arcs_replaced.csv:pairs=pairs_replaced.csv",
        "source,target,weight,outcome\nR1,R2,{},pass\n",
    )
    assert "'D1c'" in smbench.match(pool, write("r.csv", plan.format(7))).warnings[0]
    done = cli("match --json", pool, write("r.csv", plan.format(8)))
    assert (done.json["warnings"], "'D1c'" in done.err) == ([], True)
    cli("match --strict", pool, "r.csv").doubted("'D1c'")


def test_a_technician_gets_one_short_line():
    (doubt,) = smbench.match(POOL, "signed.csv").warnings
    assert len(doubt) < 130


def test_no_remark_on_a_proposed_transplant_is_cut_short():
    remarks = ["and so on, " * (20 + number) + "void" for number in range(RING)]
    (doubt,) = warnings_of_ring("remark", remarks)
    assert all(f"{remark!r} (line {line})" in doubt for line, remark in enumerate(remarks, 2))


@pytest.mark.parametrize(
    ("row", "phrase"),
    [("R2,D2,D1,fail", "'D1' is a donor, but"), ("R2,R2,R1,fail", "'R2' is a patient, but")],
)
@pytest.mark.parametrize("flags", ["", "--trust-labels"])
def test_a_failure_with_someone_in_the_wrong_column_is_refused(cli, write, row, phrase, flags):
    results = write("r.csv", f"donor pair,donor id,patient,outcome\n{row}\n")
    cli(f"match {flags}", POOL, "passed.csv", results).refused("line 2", phrase)


def test_an_unknown_donor_is_a_doubt_though_a_patient_has_that_number(write):
    write("a.csv", "donor,patient\n1,2\n2,1\n")
    write("p.csv", "donor,patient\n1,1\n2,2\n4,3\n")
    results = write("r.csv", "donor id,patient,outcome\n1,2,pass\n2,1,pass\n3,1,fail\n")
    (doubt,) = smbench.match("a.csv:pairs=p.csv", results).warnings
    assert "line 4 ('3'" in doubt


@pytest.mark.parametrize(
    ("rows", "phrase"),
    [
        ("D2,R1,\n", "still open"),
        ("Smith,R1,fail\n", "'Smith'"),
        ("D22,R1,pending\n", "perhaps 'D2'"),
        ("# D2 has left,,\n", "D2 has left"),
    ],
)
def test_rows_that_may_undo_a_pass(write, rows, phrase):
    (doubt,) = smbench.match(POOL, write("r.csv", Path("passed.csv").read_text() + rows)).warnings
    assert "line 4" in doubt
    assert phrase in doubt


def test_the_failure_of_someone_who_is_known_to_have_left_is_no_doubt(write):
    results = write("r.csv", Path("passed.csv").read_text() + "D7,R1,fail\nD7,,dropped\n")
    assert smbench.match(POOL, results, strict=True).value == 8


def dated(path, rows):
    book = openpyxl.Workbook()
    for row in [("donor", "patient", "outcome", "sampled on", "retested"), *rows]:
        book.active.append(row)
    book.save(path)
    return f"{path}:date=sampled_on:retest=retested"


@pytest.mark.parametrize("together", [False, True], ids=["two files", "one file"])
@pytest.mark.parametrize(
    ("earlier", "later"),
    [
        ("2026-03-02", "2026-05-11"),
        ("25/03/2026", "14/04/2026"),
        ("3/25/26", "4/14/26"),
        ("02.03.2026", "11.05.2026"),
        ("2 Mar 2026", "1-Apr-26"),
        (datetime(2026, 3, 2, 9), datetime(2026, 3, 2, 14, 30)),
        (46000, datetime(2026, 3, 2)),
    ],
    ids=str,
)
@pytest.mark.quick_one_in(3)
def test_the_later_result_counts(earlier, later, together):
    for first, second, value in ("pass", "fail", 0), ("fail", "pass", 8), ("pending", "pass", 8):
        rows = [
            ("D2", "R1", second, later, "yes"),
            ("D2", "R1", first, earlier),
            ("D1", "R2", "pass", None),
        ]
        specs = (
            [dated("1.xlsx", rows)]
            if together
            else [dated("1.xlsx", rows[:1]), dated("2.xlsx", rows[1:])]
        )
        found = smbench.match(POOL, specs, strict=True)
        assert (found.value, found.failed) == (value, int(not value))
        assert [one.evidence for one in found.transplants][1:] == (["1.xlsx:2"] if value else [])


@pytest.mark.parametrize(
    ("failed", "passed", "phrase"),
    [
        ("2026-03-02", "2026-03-02", "which is later"),
        ("2026-03-02", "2026-03-02 14:00", "which is later"),
        ("02/03/2026", "01/04/2026", "which is later"),
        ("", "2026-03-02", "which is later"),
        ("13/01/2026", "01/14/2026", "not written like"),
        ("spring", "2026-03-02", "'spring'"),
    ],
)
def test_dates_that_do_not_tell_are_refused(cli, write, failed, passed, phrase):
    results = write(
        "r.csv", f"donor,patient,outcome,day\nD2,R1,fail,{failed}\nD2,R1,pass,{passed}\n"
    )
    cli("match", POOL, f"{results}:date=day").refused(
        "r.csv", "line 2" if failed == "spring" else "line 3", phrase
    )


def test_a_whole_exchange_that_fails_later_overrules_its_directions(write):
    ways = write(
        "1.csv",
        "donor,patient,outcome,day,again\nD1,R2,pass,2026-01-05,y\nD2,R1,pass,2026-03-05,y\n",
    )
    for day, value in ("2026-01-01", 8), ("2026-02-01", 0), ("2026-04-01", 0):
        whole = write(
            "2.csv", f"source,target,donor id,target donor id,outcome,day\nR1,R2,D1,D2,fail,{day}\n"
        )
        assert (
            smbench.match(
                POOL, [f"{ways}:date=day:retest=again", f"{whole}:date=day"], strict=True
            ).value
            == value
        )


def test_the_next_round_goes_by_dates_and_names_what_it_left_out():
    pool = "arcs_second.csv:pairs=pairs.csv"
    assert not len(
        smbench.sparsify(pool, "greedy", queries=1, after="dated.csv:date=sampled").edges
    )
    assert (
        "entered in error"
        in smbench.sparsify(pool, "greedy", queries=1, after="voided.csv").warnings[0]
    )


def test_a_column_of_people_that_was_used_or_declared_harmless_is_no_doubt(write):
    spec = POOL + ":vertices=" + write("v.csv", "id,urgency,blood\nR1,1,A\nR2,0,O\n")
    assert len(smbench.match(spec, "passed.csv").warnings) == 2
    assert (
        smbench.match(spec + ":priority=urgency:ignore=blood", "passed.csv", strict=True).value == 9
    )


def test_the_nearest_label_is_as_near_as_difflibs():
    rng = np.random.default_rng(0)
    words = ["".join(rng.choice(list("ab0123"), rng.integers(1, 8))) for _ in range(300)]
    labels, index = words[:150], NearestLabel(words[:150])
    for text in words[150:]:
        theirs, ours = difflib.get_close_matches(text, labels, n=1), index.to(text)
        likeness = [
            difflib.SequenceMatcher(None, label, text).ratio()
            for label in (*theirs, *filter(None, [ours]))
        ]
        assert likeness == [] or likeness[0] == likeness[1]


def test_every_near_miss_of_a_long_history_is_named(write):
    rows = "".join(f"D2{letter},,dropped\nD1{letter},R2,fail\n" for letter in "cdefghijklmnop")
    warnings = smbench.match(POOL, write("r.csv", Path("passed.csv").read_text() + rows)).warnings
    assert (
        sum("the nearest is 'D2'" in warning for warning in warnings)
        == warnings[-1].count("perhaps 'D1'")
        == 14
    )


@pytest.mark.parametrize("cell", ["C1", "B9"], ids=["on the header", "below the table"])
@pytest.mark.parametrize("table", ["passed", "pairs", "arcs"])
def test_a_comment_that_is_on_no_row_is_a_doubt(cli, table, cell):
    book = openpyxl.Workbook()
    for line in Path(f"{table}.csv").read_text().splitlines():
        book.active.append(line.split(","))
    book.active[cell].comment = Comment("all provisional", "")
    book.save(f"{table}.xlsx")
    command = f"match {POOL} passed.csv".replace(f"{table}.csv", f"{table}.xlsx")
    (doubt,) = cli(command, "--json").json["warnings"]
    assert f"row {cell[1]} ('all provisional')" in doubt
    assert cli(command, "--strict").status == 2

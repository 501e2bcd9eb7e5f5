"""A matching shows every unused cell of its rows, and one command declares the harmless ones."""

import pickle
import re
import shlex
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import workbooks
from openpyxl.comments import Comment
from openpyxl.styles import Font
from programme import read
from support import slow

import smbench
from smbench.cli.console import quoted

POOL = "arcs.csv:pairs=pairs.csv:vertices=people.csv"
SHEET = "to check and sign"


@pytest.fixture(autouse=True)
def files(write):
    write("arcs.csv", "donor,patient,score\nD1,R2,5\nD2,R1,3\n")
    write("pairs.csv", "donor,patient\nD1,R1\nD2,R2\n")
    write("people.csv", "id\nR1\nR2\n")
    write("lab.csv", "donor,patient,outcome\nD1,R2,pass\nD2,R1,pass\n")


def pasted(cli, refusal):
    """Run the command that a refusal ends in."""
    refusal.doubted()
    program, *words = shlex.split(refusal.err.splitlines()[-1], posix=sys.platform != "win32")
    assert program == "smbench"
    return cli(*(word.strip('"') for word in words))


def sheet_by_transplant(path):
    """The lines under each transplant, as their cells by the sheet's own header."""
    rows = list(openpyxl.load_workbook(path)[SHEET].values)
    header = next(row for row in rows if row[0] == "exchange")
    found = {}
    for row in rows[rows.index(header) + 1 :]:
        if row[0]:
            lines = found.setdefault(row[1], [])
        elif any(row):
            lines.append(dict(zip(header, row, strict=True)))
    return found


@pytest.mark.parametrize("caps", ["--cycles 3 --chains 3", slow("--chains 0 --cycles 2")])
@pytest.mark.parametrize("pairs", [40, slow(200)])
def test_a_programmes_workbooks_pass_after_one_pasted_command_and_keep_their_remark(
    cli, pairs, caps
):
    books = workbooks.Workbooks(np.random.default_rng(0), pairs)
    books.save()
    command = f"match {workbooks.POOL} {workbooks.RESULTS} {caps}"
    last = cli(command, "--json").json["transplants"][-1]
    books.results[int(last["evidence"].partition(":")[2]) - 2]["Comments"] = (
        "wrong cells used, repeat"
    )
    books.save()

    refusal = cli(command, "--strict", "-o", "the matching.xlsx")
    refusal.doubted("'wrong cells used, repeat'")
    assert not re.search(r"and \d+ more|[=|]\d+\b", refusal.err)
    done = pasted(cli, refusal)
    assert (done.status, "warning" in done.err) == (0, False)
    assert "wrong cells used, repeat" in " ".join(done.out.split())

    lines = next(
        lines
        for words, lines in sheet_by_transplant("the matching.xlsx").items()
        if last["donor"] in words
    )
    assert [
        line["cells that stand out"] for line in lines if line["row about"] == "passed test"
    ] == ["Comments: wrong cells used, repeat"]


def random_tables(rng):
    """Tables whose every unused cell has a text of its own.

    D0b is R0's second donor, and D6 an altruist.
    """
    patient_of = {f"D{number}": f"R{number}" for number in range(6)} | {"D0b": "R0", "D6": ""}
    arcs = [
        (donor, f"R{to}")
        for donor in patient_of
        for to in range(6)
        if patient_of[donor] != f"R{to}"
    ]
    tables = {
        "arcs": [
            {"donor": donor, "patient": to, "score": int(rng.integers(3))} for donor, to in arcs
        ],
        "pairs": [{"donor": donor, "patient": patient} for donor, patient in patient_of.items()],
        "people": [{"id": f"R{number}"} for number in range(6)],
        "lab": [
            {"donor": donor, "patient": to, "outcome": str(rng.choice(["pass", "fail"]))}
            for donor, to in arcs
        ],
    }
    for arc, result in zip(tables["arcs"], tables["lab"], strict=True):
        arc["score"] += (
            result["outcome"] == "pass"
        )  # those of weight 0 are dropped, which moves the later rows
    for name, rows in tables.items():
        rng.shuffle(rows)
        for number, row in enumerate(rows):
            row |= {"serial": f"{name}-{number}", "kit": f"kit-{name}-{number}"}
        smbench.write_table(f"{name}.csv", list(rows[0]), [list(row.values()) for row in rows])
    return patient_of, tables


@pytest.mark.parametrize("seed", [0, *map(slow, range(1, 20))])
@pytest.mark.parametrize("caps", [{}, {"cycles": 3, "chains": 2}], ids=["two-way", "pool"])
def test_each_transplant_has_exactly_the_unused_cells_of_its_rows(seed, caps):
    patient_of, tables = random_tables(np.random.default_rng(seed))
    found = smbench.match(
        f"{POOL}:ignore=kit:zeros=drop", "lab.csv:ignore=kit", output="m.csv", **caps
    )
    assert found.transplants
    saved = Path("m.csv").read_text()
    for transplant, shown in zip(found.transplants, found.unused, strict=True):
        donor, patient = transplant.donor, transplant.patient
        own = [
            row
            for row in tables["arcs"] + tables["lab"]
            if (row["donor"], row["patient"]) == (donor, patient)
        ]
        own += [
            row for row in tables["pairs"] if donor == row["donor"] or patient == row["patient"]
        ]
        own += [row for row in tables["people"] if row["id"] in (patient, patient_of[donor])]
        expected = sorted((column, row[column]) for row in own for column in ("serial", "kit"))
        own_rows = [row for row in shown if not row.about.startswith("also")]
        assert (
            sorted((cell.column, cell.text) for row in own_rows for cell in row.cells) == expected
        )
        assert all(f"{column}: {text}" in saved for column, text in expected)
        for row in own_rows:
            file, line = row.place.split(":")
            assert read(file)[int(line) - 2]["serial"] == row.cells[0].text


def test_a_graph_that_was_loaded_before_keeps_its_cells(write):
    write("arcs.csv", "donor,patient,score,remark\nD1,R2,5,\nD2,R1,3,ruled out\n")
    graph = pickle.loads(pickle.dumps(smbench.load_graph(f"{POOL}:ignore=remark")))
    found = smbench.match(graph, "lab.csv", strict=True)
    assert [(row.place, row.cells[0].text) for row in found.unused[1] if row.about == "arc"] == [
        ("arcs.csv:3", "ruled out")
    ]


def test_the_columns_that_a_plugins_reader_did_not_understand_are_shown_and_doubted(write):
    columns = {
        "vertex_data": {"state": ["left", "waiting"]},
        "unread_columns": {"state": "mine.db"},
    }
    found = smbench.match(
        smbench.assemble("ab", [0], [1], **columns),
        write("r.csv", "source,target,outcome\na,b,pass\n"),
    )
    assert (
        "mine.db: left out the column 'state', with 'left' (for a), 'waiting' (for b)"
        in found.warnings[0]
    )
    assert [cell.text for row in found.unused[0] for cell in row.cells] == ["left", "waiting"]


@pytest.mark.quick_one_in(5)
@pytest.mark.parametrize("table", ["arcs", "pairs", "people", "lab"])
@pytest.mark.parametrize("header", ["Sample date", "MFI (T)", "a=b, or c|d", "#", "2024", "Größe"])
def test_a_column_is_ignored_by_a_name_that_silences_no_later_one(cli, write, table, header):
    original = [line.split(",") for line in Path(f"{table}.csv").read_text().splitlines()]

    def save(*columns):
        rows = [[*row, *cells] for row, *cells in zip(original, *columns, strict=True)]
        smbench.write_table(f"{table}.csv", rows[0], rows[1:])

    save([header, "one", "two"])
    refusal = cli("match --strict", POOL, "lab.csv")
    assert pasted(cli, refusal).status == 0
    save(["MFI (B)", "void", "fine"], [header, "one", "two"])
    pasted(cli, refusal).doubted("1 doubt:", "'void'")


def test_a_number_under_ignore_still_works_and_is_told_the_name(cli, write):
    done = cli(
        "match --strict",
        POOL,
        write("r.csv", "donor,patient,outcome,Read by\nD1,R2,pass,a\nD2,R1,pass,b\n") + ":ignore=4",
    )
    assert (done.status, "write :ignore=Read_by" in done.err) == (0, True)


def test_a_column_without_a_header_is_asked_to_get_one(cli, write):
    write("arcs.csv", "donor,patient,,score\nD1,R2,ruled out,5\nD2,R1,,3\n")
    refusal = cli("match --strict", POOL, "lab.csv")
    refusal.doubted("'ruled out' (line 2)", "give it a header")
    assert "smbench match" not in refusal.err


def test_the_command_keeps_the_flags_and_waives_only_what_can_be(cli, write):
    write("lab.csv", "donor,patient,outcome,kit,lot\nD1,R2,pass,a,c\nD2,R1,pass,b,d\nD2,R1,,b,d\n")
    flags = "--strict --cycles 2 --dropped R3 --dropped R4 --json"
    write("pairs.csv", "donor,patient\nD1,R1\nD2,R2\nD3,R3\nD4,R4\n")
    refusal = cli(f"match arcs.csv:pairs=pairs.csv lab.csv:ignore=lot {flags}")
    refusal.doubted(
        "1. lab.csv: a test of a proposed transplant is still open", "Settle 1 as", "Read 2."
    )
    words = [word.strip("'\"") for word in refusal.err.splitlines()[-1].split()]
    assert (words[2:4], sorted(words[4:])) == (
        ["arcs.csv:pairs=pairs.csv", "lab.csv:ignore=lot|kit"],
        sorted(flags.split()),
    )
    pasted(cli, refusal).doubted("1 doubt:", "still open")
    with pytest.raises(smbench.InputError, match=r"(?s)2 doubts:.*\nlab\.csv:ignore=lot\|kit$"):
        smbench.match("arcs.csv:pairs=pairs.csv", "lab.csv:ignore=lot", strict=True)


def test_the_command_settles_the_readers_own_questions_about_columns(cli, write):
    write("arcs.csv", "donor,patient,points,crossmatch probability\nD1,R2,5,0.5\nD2,R1,3,0.5\n")
    write("people.csv", "id,availability\nR1,good\nR2,good\n")
    write(
        "lab.csv", "donor,patient,weight,outcome,virtual xm\nD1,R2,7,pass,neg\nD2,R1,7,pass,neg\n"
    )
    refusal = cli("match --strict --cycles 2", POOL, "lab.csv")
    refusal.doubted(
        ":weight=points", "'crossmatch probability'", "'availability'", "weights of 2 rows"
    )
    assert pasted(cli, refusal).status == 0


def test_windows_gets_a_bar_in_quotes(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert list(map(quoted, ["a.csv:ignore=b|c", "a b|c", "a.csv"])) == [
        '"a.csv:ignore=b|c"',
        '"a b|c"',
        "a.csv",
    ]


RESULTS = [
    {"donor": "D1", "patient": "R2", "outcome": "pass"},
    {"donor": "D2", "patient": "R1", "outcome": "pass"},
]


def test_another_sheet_is_still_shown_once_it_is_declared_harmless(cli):
    workbooks.save("lab.xlsx", Results=RESULTS, Notes=[{"on": "Monday", "note": "D2 has a fever"}])
    refusal = cli("match --strict -o m.xlsx", POOL, "lab.xlsx")
    refusal.doubted("D2 has a fever", "lab.xlsx:sheet=Results")
    assert pasted(cli, refusal).status == 0
    lines = sheet_by_transplant("m.xlsx")["D2, donor of R2, gives to R1"]
    assert lines[-1]["other unused cells"] == "Monday; D2 has a fever"


def test_the_sheets_of_the_pool_are_not_shown_as_unread_ones_of_the_results():
    sheets = {
        "Arcs": read("arcs.csv"),
        "Pairs": read("pairs.csv"),
        "Notes": [{"on": "Monday", "note": "R1 is away"}],
    }
    workbooks.save("all.xlsx", Results=RESULTS, **sheets)
    found = smbench.match("all.xlsx:sheet=Arcs:pairs=Pairs", "all.xlsx:sheet=Results", strict=True)
    assert [row.place for row in found.unused[0]] == [
        "all.xlsx:2 (sheet Results)",
        "all.xlsx, sheet 'Notes', row 2",
    ]


def test_a_remark_on_another_row_about_a_matched_person_is_shown(write):
    write(
        "arcs.csv",
        "donor,patient\n"
        + "".join(f"D{u},R{v}\n" for u in range(1, 5) for v in range(1, 5) if u != v),
    )
    write("pairs.csv", "donor,patient\nD1,R1\nD2,R2\nD3,R3\nD4,R4\n")
    rows = "D1,R2,pass,\nD2,R1,pass,\nD4,R3,fail,\nD2,R3,fail,\n"
    rows += "D3,R1,fail,patient unwell\nD3,R4,fail,see R2's file\nD4,R1,fail,\n"
    found = smbench.match(
        "arcs.csv:pairs=pairs.csv", write("r.csv", f"donor,patient,outcome,note\n{rows}")
    )
    assert all(
        text in found.warnings[0]
        for text in ("'patient unwell' (line 6)", '"see R2\'s file" (line 7)')
    )
    assert [row.about for row in found.unused[0]] == [
        "passed test",
        "also names R1",
        "also names R2",
    ]


def test_a_kind_that_only_other_rows_of_a_matched_person_have_is_named(write):
    write(
        "arcs.csv",
        "donor,patient\n"
        + "".join(f"D{u},R{v}\n" for u in range(1, 5) for v in range(1, 5) if u != v),
    )
    write("pairs.csv", "donor,patient\nD1,R1\nD2,R2\nD3,R3\nD4,R4\n")
    rows = (
        "D1,R2,pass,fine\nD2,R1,pass,fine\nD3,R1,fail,unwell\nD4,R1,fail,unwell\nD3,R4,fail,late\n"
    )
    found = smbench.match(
        "arcs.csv:pairs=pairs.csv", write("r.csv", f"donor,patient,outcome,state\n{rows}")
    )
    assert "with 'fine' (line 2, line 3), 'unwell' (line 4, line 5);" in found.warnings[0]


@pytest.mark.parametrize(("column", "is_waivable"), [("C", False), ("D", True)])
def test_a_hidden_column_is_a_doubt_that_ignoring_settles_only_if_it_is_unused(
    cli, column, is_waivable
):
    workbooks.save("lab.xlsx", Results=[row | {"lot": 7} for row in RESULTS])
    book = openpyxl.load_workbook("lab.xlsx")
    book.active.column_dimensions[column].hidden = True
    book.save("lab.xlsx")
    cli("match --strict --cycles 2", POOL, "lab.xlsx").doubted(
        "hidden", "'lot'" if is_waivable else "'outcome'"
    )
    assert cli("match --strict --cycles 2", POOL, "lab.xlsx:ignore=lot").status == (
        0 if is_waivable else 2
    )


def test_every_marked_arc_of_a_matching_is_named(write):
    arcs = [{"source": f"a{number}", "target": f"b{number}"} for number in range(30)]
    workbooks.save("g.xlsx", Edges=arcs)
    book = openpyxl.load_workbook("g.xlsx")
    for row in range(2, 32):
        book.active.cell(row, 1).font = Font(strike=True)
    book.active["B31"].comment = Comment("has left", "")
    book.save("g.xlsx")
    results = "source,target,outcome\n" + "".join(
        f"b{number},a{number},pass\n" for number in range(20, 30)
    )
    found = smbench.match("g.xlsx", write("r.csv", results))
    struck = next(warning for warning in found.warnings if "struck" in warning)
    assert all(f"row {row} " in struck for row in range(22, 32))
    assert ("(comment)", "has left", True) in [
        cell for row in found.unused[-1] for cell in row.cells
    ]


def test_a_users_text_stays_text_and_whole_in_the_sheet():
    remarks = ["=1+1 \x07[red]", "long " * 9000 + "end"]
    rows = [[*row.values(), remark] for row, remark in zip(RESULTS, remarks, strict=True)]
    smbench.write_table("r.csv", [*RESULTS[0], "=note"], rows)
    Path("r.csv").write_text(Path("r.csv").read_text().replace("'=note", "=note"))
    smbench.match(POOL, "r.csv", output="m.xlsx")
    sheet = openpyxl.load_workbook("m.xlsx")[SHEET]
    assert {cell.data_type for row in sheet.iter_rows() for cell in row if cell.value} == {"s"}
    first, second = list(sheet_by_transplant("m.xlsx").values())[:2]
    assert first[0]["cells that stand out"] == "=note: =1+1 _x0007_[red]"
    assert " ".join(line["cells that stand out"] for line in second) == f"=note: {remarks[1]}"


@pytest.mark.parametrize("cell", ["F5", "E5", "B{last}"], ids=["initials", "a remark", "the date"])
def test_a_sheet_that_was_written_on_is_not_overwritten(cli, cell):
    command = "match -o m.xlsx", POOL, "lab.csv"
    assert [cli(*command).status for _ in range(2)] == [0, 0]
    book = openpyxl.load_workbook("m.xlsx")
    book[SHEET][cell.format(last=book[SHEET].max_row)] = "AB"
    book.save("m.xlsx")
    cli(*command).refused("m.xlsx", "choose another name")


def test_a_table_of_patients_needs_no_row_for_an_altruist(cli, write):
    write("pairs.csv", "donor,patient\nD1,\nD2,R2\nD3,R1\n")
    write("people.csv", "id,urgency\nR1,10\nR2,20\n")
    assert smbench.match(f"{POOL}:priority=urgency", "lab.csv", chains=2, strict=True).value == 38
    write("people.csv", "id,p_vertex\nR1,1\nR2,1\n")
    cli("inspect", POOL).refused("'altruist D1' is not in people.csv")

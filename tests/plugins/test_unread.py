"""Cells that change a file's meaning.

Each is read rightly, or named with an option that leads to the right reading.
"""

import json
import re
import shutil

import networkx
import openpyxl
import pytest
from openpyxl.comments import Comment
from openpyxl.styles import Font
from support import DATA

import smbench
from smbench.base.notes import holding
from smbench.model.assembly import as_graph
from smbench.model.graph import unread_columns_of
from smbench.model.unit_weights import UNIT_WEIGHTS

EXPECTED = json.loads((DATA / "unread" / "expected.json").read_text())
ARCS, PAIRS = "donor,patient\nD1,Bo\nD2,Ash\n", "donor,patient\nD1,Ash\nD2,Bo\n"


def warnings(spec, **caps):
    return list(smbench.load_graph(spec, **caps).warnings)


def first_option(text):
    return re.search(r":[a-z]+=[^\s,;]*", text)[0]


@pytest.mark.parametrize("spec", EXPECTED)
def test_the_unread_files(cli, spec):
    shutil.copytree(DATA / "unread", ".", dirs_exist_ok=True)
    expected = EXPECTED[spec]
    found = cli("inspect --json", spec, *expected.get("args", ())).json
    if "naming" in expected:
        assert expected["naming"] in " ".join(found["warnings"]).lower()
        return
    right = {key: value for key, value in expected.items() if key != "args"}
    assert {key: found[key] for key in right} == right


@pytest.mark.parametrize(
    "spec", ["forbidden.csv:bipartite=true", "conflicts.csv", "kinds.csv:vertices=kinds.people.csv"]
)
def test_the_advice_gives_the_right_value(cli, spec):
    shutil.copytree(DATA / "unread", ".", dirs_exist_ok=True)
    expected = EXPECTED[spec.removesuffix(":bipartite=true")]
    (warning,) = cli("inspect --json", spec, *expected.get("args", ())).json["warnings"]
    found = cli("inspect --json", spec + first_option(warning), *expected.get("args", ())).json
    assert (found["max_matching"], found["warnings"]) == (
        pytest.approx(expected["max_matching"]),
        [],
    )


@pytest.mark.parametrize("mark", ["1000000", "99999", "1e9", "999", "2147483647", "-1", "inf"])
@pytest.mark.parametrize(
    "form", ["u,v,w\na,x,4\na,y,{0}\nb,x,{0}\nb,y,3\na,z,{0}\n", ",x,y,z\na,4,{0},{0}\nb,{0},3,0\n"]
)
def test_a_number_for_forbidden_is_named(write, form, mark):
    name = write("costs.csv", form.format(mark))
    try:
        (advice,) = warnings(name)
    except smbench.InputError as error:
        advice = str(error)
    assert f"the weight {mark} " in advice
    graph = smbench.load_graph(name + first_option(advice))
    assert (sorted(graph.weight), graph.warnings) == ([3, 4], ())


@pytest.mark.parametrize(
    "weights", [(1, 100, 100), (1, 2, 54321), (400, 1000, 1000), (1e6, 1e6, 1e6), (0, 1e6, 1e6)]
)
def test_weights_that_are_merely_uneven_raise_no_such_doubt(write, weights):
    assert (
        warnings(write("g.csv", "u,v,w\na,b,{}\nb,c,{}\nc,d,{}\n".format(*weights)) + ":zeros=keep")
        == []
    )


@pytest.mark.parametrize(
    ("content", "naming"),
    [
        ("a;b,4\nb;c,5\nc;d,6\n", "a;b,4"),
        ("a,b;4\nb,c;5\nc,d;6\n", "a,b;4"),
        ("a b,4.5\nb c,5.5\nc d,6.5\n", "a b,4.5"),
        ("1 2\t4\n2 3\t5\n3 4\t6\n", None),
        ("1|2,4\n2|3,5\n3|4,6\n", "1|2,4"),
        ("from;to\nLee, Ann;Roe, Bo\nRoe, Bo;Poe, Cy\n", None),
        ("from,to\nPair 1,Pair 2\nPair 2,Pair 3\n", None),
        ("from;to\n9,9E+15;a\n9,8E+15;b\n", "9,9E+15"),
        ("from,to\n1234567890123450000,a\n2234567890123450000,b\n", "1234567890123450000"),
        ("from,to\n1234567890123456789,a\n2234567890123450000,b\n", None),
        ("from,to,w,valid\na,b,1,ja\nb,c,2,storniert\n", "'storniert' (line 3)"),
        (
            "from,to,w,remark\n" + "".join(f"a,b{i},1,\n" for i in range(30)) + "b,c,2,typo\n",
            "'typo' (line 32)",
        ),
        ("from,to,w,day,blood\na,b,1,2024-01-02,A\nb,c,2,2024-01-03,O\nc,d,2,2024-01-04,O\n", None),
        ("from,to,w,state\na,b,1,:weight=3\nb,c,2,fine\n", ":weight=3"),
    ],
)
def test_what_changes_the_meaning_is_named(write, content, naming):
    found = warnings(write("g.csv", content) + (":weight=w" if ",w," in content else ""))
    assert naming in " ".join(found) if naming else not found


@pytest.mark.parametrize("rows", [4, 20])
@pytest.mark.parametrize(
    ("usual", "odd"),
    [
        ("2026-03-{:02}", "withdrawn"),
        ("listed {} Mar", "left 3 Mar"),
        ("{}.5 kg", "VOID"),
        ("S{}x", "S7 lost"),
    ],
)
def test_a_word_among_numbers_is_named_by_match_in_the_arcs_and_the_pairs(write, rows, usual, odd):
    def found(cells):
        """All arcs pass, and make cycles of two."""
        lines = [
            f"D{row},R{row ^ shift},{cell}\n" for shift in (1, 0) for row, cell in enumerate(cells)
        ]
        write("arcs.csv", "".join(["donor,patient,extra\n", *lines[:rows]]))
        write("pairs.csv", "".join(["donor,patient,extra\n", *lines[rows:]]))
        passes = [f"D{row},R{row ^ 1},pass\n" for row in range(rows)]
        write("lab.csv", "".join(["donor,patient,outcome\n", *passes]))
        return smbench.match("arcs.csv:pairs=pairs.csv:weight=unit", "lab.csv").warnings

    cells = [usual.format(row + 1) for row in range(rows)]
    assert found(cells) == []
    assert [f"{odd!r} (line {rows + 1})" in doubt for doubt in found([*cells[:-1], odd])] == [
        True,
        True,
    ]


def test_ignore_silences_only_the_columns_that_it_names(write):
    write("arcs.csv", "donor,patient,lab,state\nD1,Bo,north,ok\nD2,Ash,south,void\n")
    write("pairs.csv", "donor,patient,Donor status\nD1,Ash,withdrawn\nD2,Bo,active\n")
    write("people.csv", "id,ward,age\nAsh,east,50\nBo,west,60\n")
    spec = "arcs.csv:pairs=pairs.csv:vertices=people.csv"
    assert len(warnings(spec)) == 3
    state, status = warnings(f"{spec}:ignore=3")
    assert "'void' (line 3)" in state
    assert "pairs.csv" in status
    assert "'withdrawn' (line 2)" in status
    assert len(warnings(f"{spec}:keep=state=ok|void")) == 2
    graph = smbench.load_graph(spec + first_option(status) + "|lab|state|ward")
    assert (graph.warnings, unread_columns_of(graph)) == ((), {"age": "people.csv"})
    with pytest.raises(smbench.InputError, match="unknown column 'stat'"):
        smbench.load_graph(f"{spec}:ignore=lab|stat")


def test_a_column_of_donors_that_is_not_used_is_left_out(write):
    name = write("g.csv", "donor pair,patient pair,donor\na,b,Ann\nb,a,Bo\n")
    assert "left out the columns 'donor'" in " ".join(
        smbench.load_graph(f"{name}:directed=false").notes
    )


@pytest.mark.parametrize(
    ("rows", "spec"),
    [
        ([["donor", "patient"], ["a", "b"], ["b", "a"]], "book.xlsx"),
        ([[None, "a", "b", "c"], ["a", 0, 1, 0], ["b", 1, 0, 1], ["c", 0, 1, 0]], "book.xlsx"),
        ([["donor", "patient"], ["D1", "Ash"], ["D2", "Bo"]], "arcs.csv:pairs=book.xlsx"),
        ([["id", "age"], ["Ash", 3], ["Bo", 4]], "arcs.csv:pairs=pairs.csv:vertices=book.xlsx"),
    ],
)
def test_the_marks_of_every_table_are_named(write, rows, spec):
    write("arcs.csv", ARCS)
    write("pairs.csv", PAIRS)
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.active["A2"].font = Font(strike=True)
    book.active["B3"].comment = Comment("has left", "lab")
    book.active.row_dimensions[3].hidden = True
    book.save("book.xlsx")
    found = " ".join(warnings(spec))
    assert all(text in found for text in ("row 2", "struck", "row 3", "hidden", "has left"))


@pytest.mark.parametrize(
    ("name", "is_slip"), [("Ash.", 1), ("ash", 1), ("Ahs", 1), ("Assh", 1), ("Cy", 0), ("Ash 2", 0)]
)
def test_a_slip_in_the_table_of_pairs_is_named(write, name, is_slip):
    write("arcs.csv", ARCS)
    write("pairs.csv", f"{PAIRS}D3,{name}\n")
    named = f"pairs.csv: line 4: 'Ash' and {name!r} are two patients; mend one, or add :ids=text"
    assert warnings("arcs.csv:pairs=pairs.csv") == ([named] if is_slip else [])


@pytest.mark.parametrize("people", ["id,2024\na,3\nb,4\n", "id,p_vertex,2024\na,1,3\nb,1,4\n"])
def test_a_column_of_the_vertices_may_be_named_by_a_year(write, people):
    write("people.csv", people)
    spec = write("g.csv", "u,v\na,b\n") + ":vertices=people.csv"
    assert ":priority= can add '2024'" in " ".join(smbench.load_graph(spec).notes)
    graph = smbench.load_graph(f"{spec}:priority=2024")
    assert graph.weight.tolist() == [8]
    assert ":priority=" not in " ".join(graph.notes)


def test_the_limit_of_vertices_counts_vertices(write):
    write("arcs.csv", ARCS)
    write("pairs.csv", f"{PAIRS}D3,Bo\n")
    assert smbench.load_graph("arcs.csv:pairs=pairs.csv:max_vertices=2").n == 2
    with pytest.raises(
        smbench.InputError,
        match="2 vertices are over the limit of 1; raise it with :max_vertices=2",
    ):
        smbench.load_graph("arcs.csv:pairs=pairs.csv:max_vertices=1")


def test_altruists_may_be_marked_by_a_blank(write):
    write("people.csv", "id,patient blood\nn,\na,O\nb,A\n")
    spec = write("g.csv", "donor,patient\nn,a\na,b\n") + ":vertices=people.csv"
    pool = smbench.load_graph(spec + first_option(*warnings(spec, chains=2)), chains=2)
    assert (pool.altruists.tolist(), pool.warnings) == ([True, False, False], ())


@pytest.mark.parametrize(
    ("name", "content", "weights"),
    [
        ("g.col", "p edge 3 2\ne 1 2 heavy\ne 2 3\n", [1, 1]),
        ("g.csv", ",a,b,c\na,0,-2,0\nb,-2,0,5\nc,0,5,0\n", [1, 1]),
        ("g.input", "2 2\n0 1 -3\n1 0 x\n-1 -1 -1\n", [2]),
        ("g.txt", "3 2 1\n2 7\n1 7 3 9\n2 9\n", [1, 1]),
        ("g.sif", "a pp b\n", [1]),
    ],
)
def test_unit_weights_in_every_format(write, name, content, weights):
    assert smbench.load_graph(write(name, content) + ":weight=unit").weight.tolist() == weights


def test_unit_weights_however_a_reader_makes_its_graph():
    with holding(UNIT_WEIGHTS, True):
        made = [
            smbench.Graph(2, [0], [1], weight=[-4]),
            smbench.assemble("ab", [0, 0], [1, 1], [3, 5]),
            as_graph(networkx.Graph([(0, 1, {"weight": -4})])),
        ]
    assert [graph.weight.tolist() for graph in made] == [[1], [1], [1]]

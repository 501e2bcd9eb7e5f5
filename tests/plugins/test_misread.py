"""Files that a reader's guess once misread.

Each is read rightly, or the message names an option that does so.
"""

import json
import re
import shutil

import networkx
import pytest
from support import DATA

import smbench

EXPECTED = json.loads((DATA / "misread" / "expected.json").read_text())


@pytest.mark.parametrize("spec", EXPECTED)
def test_the_misread_files_are_right_once_the_advice_is_followed(cli, spec):
    shutil.copytree(DATA / "misread", ".", dirs_exist_ok=True)
    expected = EXPECTED[spec]
    done = cli("inspect --json", spec)
    if "naming" in expected:
        advice = done.err if done.status else " ".join(done.json["warnings"])
        assert expected["naming"] in advice
        done = cli(
            "inspect --json", spec + re.search(r":[a-z]+=\w+", advice.partition("; add ")[2])[0]
        )
    assert done.json["warnings"] == []
    for key in "vertices", "edges", "max_matching":
        assert done.json[key] == expected[key]


def test_no_small_graph_loses_a_vertex_as_a_total():
    for graph in networkx.graph_atlas_g()[4:53]:  # all with three to five vertices
        cells = networkx.to_numpy_array(graph, dtype=int).tolist()
        names = [f"v{vertex}" for vertex in graph]
        smbench.write_table(
            "m.csv", ["", *names], [[name, *row] for name, row in zip(names, cells, strict=True)]
        )
        read = smbench.load_graph("m.csv:format=matrix")
        assert (read.n, read.m, read.warnings) == (len(graph), len(graph.edges), ())


@pytest.mark.parametrize(("mark", "weight"), [("✓", 1), ("yes", 1), ("1", 1), ("2.5", 2.5)])
def test_a_cross_beside_another_mark_is_explained_by_an_option(cli, write, mark, weight):
    name = write("m.csv", f",a,b,c\na,,{mark},X\nb,{mark},,X\nc,X,X,\n")
    cli("inspect", name).refused("m.csv", "'x'", repr(mark), ":x=no")
    assert smbench.load_graph(f"{name}:x=no").weight.tolist() == [weight]
    assert smbench.load_graph(f"{name}:x=yes").weight.tolist() == [weight, 1, 1]


@pytest.mark.parametrize(
    "cells", [("", "x", "0"), ("x", "4", "0")], ids=["the only mark", "on the diagonal"]
)
def test_other_crosses_need_no_option(write, cells):
    assert (
        smbench.load_graph(
            write("m.csv", ",a,b,c\na,{0},{1},{2}\nb,{1},{0},{2}\nc,{2},{2},{0}\n".format(*cells))
        ).m
        == 1
    )


def test_a_cross_beside_a_tick_in_a_column_is_explained_by_an_option(cli, write):
    name = write("g.csv", "source,target,compatible\na,b,✓\nc,d,x\n")
    cli("inspect", name).refused("'x'", ":keep=compatible=✓")
    assert smbench.load_graph(f"{name}:keep=compatible=✓").m == 1


@pytest.mark.parametrize(
    ("header", "rows", "is_asked"),
    [
        ("paper,judge", "1,2\n2,3\n", True),
        ("paper,judge", "1,3\n2,4\n", False),
        ("paper,judge", "Ash,Bay\nBay,Cob\n", False),
        ("source,target", "1,2\n2,3\n", False),
    ],
)
def test_numbers_under_headers_of_ones_own_may_be_two_sides(write, header, rows, is_asked):
    spec = write("g.csv", f"{header}\n{rows}") + ":source={}:target={}".format(*header.split(","))
    assert [":bipartite=true" in warning for warning in smbench.load_graph(spec).warnings] == [
        True
    ] * is_asked


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
@pytest.mark.parametrize("title", ["Recipient ID", "Patient ID", "candidate"])
def test_the_people_are_found_under_the_names_that_patients_have_elsewhere(write, title, ending):
    rows = [["R1", "Ann", 3, None], ["R2", "Bo", 4, None]]
    smbench.write_table(f"people.{ending}", [title, "Name", "urgency", "remark"], rows)
    spec = write("g.csv", "u,v\nR1,R2\n") + f":vertices=people.{ending}:priority=urgency"
    assert smbench.load_graph(spec).weight.tolist() == [8]


@pytest.mark.parametrize(
    ("option", "phrase"), [("vertices", "a column named id"), ("pairs", "named donor")]
)
def test_a_side_table_of_unknown_names_is_told_what_to_call_them(cli, write, option, phrase):
    smbench.write_table(
        "side.xlsx", ["NHS no", "ward", "age", "remark"], [["R1", "A", 3], ["R2", "B", 4]]
    )
    cli("inspect", write("g.csv", "u,v\nR1,R2\n") + f":{option}=side.xlsx").refused(
        "side.xlsx, row 1", phrase
    )


def test_a_header_of_unknown_names_is_not_said_to_have_too_many_cells(cli):
    smbench.write_table(
        "g.xlsx", ["Giver", "Taker", "Points", "Remark"], [["D1", "R2", 3], ["D2", "R1", 4]]
    )
    cli("inspect g.xlsx").refused(
        "g.xlsx, row 1", "'Giver, Taker, Points, Remark'", "no header that smbench knows"
    )

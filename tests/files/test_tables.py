"""Edge lists as they are really saved."""

import bz2
import gzip
import io
import json
import lzma

import numpy as np
import openpyxl
import pandas
import pytest
from support import DATA, SMBENCH, described, run_process

import smbench
from smbench.files.table import place_of

EDGES = {frozenset("ab"): (1.5, 0.5), frozenset("bc"): (2, 0.5)}
PLAIN = "source,target,weight\na,b,1.5\nb,c,2\n"


def edges(spec):
    return described(smbench.load_graph(spec))[1]


@pytest.mark.parametrize(
    ("name", "expected"), json.loads((DATA / "messy" / "expected.json").read_text()).items()
)
def test_messy_files(cli, name, expected):
    result = cli("inspect --json", DATA / "messy" / name)
    if "refused_with" in expected:
        result.refused(name, expected["refused_with"])
    else:
        assert expected.items() <= result.json.items()
        assert set(result.json["first_labels"]) == {"007", "7", "NA", "Zoë #2", "1e5", "Lab, north"}


@pytest.mark.parametrize(
    "content",
    [
        "a b 1.5\nb c 2",
        "  a   b\t1.5\n\n  b  c  2  \n",
        "a b 1,5\nb c 2,0\n",
        "a|b|1.5\nb|c|2\n",
        "a\tb\t1,5\nb\tc\t2\n",
        "a,b,1.5,\nb,c,2,\n",
        "a,b,1.5\rb,c,2\r",
        "sep=;\nsource;target;weight\na;b;1,5\nb;c;2\n",
        "Weight (kg),Note,TARGET,Source\n1.5,x,b,a\n2,,c,b\n",
        '"","from","to","weight"\n"1","a","b",1.5\n"2","b","c",2\n',
        ",0,1,2\n0,a,b,1.5\n1,b,c,2\n",
        "Unnamed: 0,node_1,node_2,w\n0,a,b,1.5\n1,b,c,2\n",
        'source, target, weight\n"a", "b", "1,5"\n# source,target\nb , c , 2\n',
        "Pool;;\nBy:;someone;\n;;\nsource;target;weight\na;b;1,5\n;;\nb;c;2\n",
        "An export of the pool\na,b,1.5\nb,c,2\n",
        "# weight source target\n1.5 a b\n2 b c\n",
        'source,target,weight,note\na,b,1.5,"two\n# lines"\nb,c,2\n',
        "source,target,score,weight\na,b,7,1.5\nb,c,8,2\n",
        PLAIN + PLAIN,
        PLAIN + "a,a,4\nb,a,1.5\n",
        "a b {'weight': 1.5}\nb c {'weight': 2}\n",
        *(
            PLAIN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32")
        ),
        *(module.compress(PLAIN.encode()) for module in (bz2, lzma)),
        gzip.compress(PLAIN.encode("utf-16"), mtime=0),
    ],
)
def test_one_graph_in_many_forms(write, content):
    assert (
        edges(write("pool.txt", content if isinstance(content, bytes) else content.encode()))
        == EDGES
    )


@pytest.mark.parametrize(
    ("content", "phrases"),
    [
        (PLAIN + "c,d\n", ["line 4", "weight is missing"]),
        (PLAIN + "\nc,d,\n", ["line 5", "weight is missing"]),
        (PLAIN + "c,d,inf\n", ["line 4", "inf"]),
        (PLAIN + "c,d,1_0\n", ["line 4", "not a number"]),
        (PLAIN + "c,d,5%\n", ["line 4", "not a number"]),
        (PLAIN + "c,d,4,5\n", ["line 4", "4 cells"]),
        (PLAIN + "c,,1\n", ["line 4", "vertex is missing"]),
        (PLAIN + '"c,d,1\ne,f,1\n', ["line 4", "never closed"]),
        (PLAIN + '"c,d,1\ne",f,1\n', ["line 4", "several lines"]),
        (PLAIN + 'c,d,"2,5"\n', ["line 4", "decimal mark"]),
        ("a,b\nb,c,2\nc,d,3\n", ["line 1", "weight is missing"]),
        ("a,b\nb,c\nc,d,3\n", ["line 3", "3 cells"]),
        ("a\tb\t1,250\nb\tc\t2\n", ["line 1", ":decimal="]),
        ("a;b;2\nb;c;1.250\n", ["line 2", ":decimal="]),
        ("giver,taker,size\na,b,1\nb,c,2\n", ["line 1", ":source="]),
        ("giver,taker\n1,2\n2,3\n", ["line 1", ":header="]),
        ("0,a,b,1.5\n1,b,c,2\n", ["cannot tell", ":source="]),
        ("a,b,1\nsource,target,weight\nb,c,2\n", ["line 1", "header is at line 2"]),
        ("source,target,score,value\na,b,1,2\n", ["'score' and 'value'", ":weight="]),
        ("source,target,p\na,b,85\n", ["line 2", "between 0 and 1"]),
        ("source,target,p\na,b,.5\nb,a,.6\n", ["line 3", "line 2", "probability"]),
        ("target,weight\na,1.5\nb,2\n", ["line 1", "no known header"]),
        (",a,1.5\n,b,2\n", ["line 1", "first column is empty"]),
        ("Pair,Patient,Donor\n1,O,A\n2,A,O\n", ["line 2", "blood types"]),
        ("a\nb\n", ["two columns"]),
        ("# nothing\n", ["empty"]),
        ("é,é,1\né,a,1\n".encode() + "é,b,1\n".encode("cp1252"), ["line 3", ":encoding="]),
        (b"\x89PNG\r\n\x1a\n\0\0", ["not a text file"]),
        (b"\xd0\xcf\x11\xe0", [".xls"]),
        (gzip.compress(PLAIN.encode(), mtime=0)[:-9], ["cut short"]),
    ],
)
def test_refusals_name_the_cause_and_the_place(cli, write, content, phrases):
    cli("inspect", write("pool.csv", content)).refused("pool.csv", *phrases)


def test_options_settle_what_is_unsafe_to_guess(write):
    write("named.csv", "size,giver,taker\n1.5,a,b\n2,b,c\n")
    assert edges("named.csv:source=giver:target=taker:weight=size") == EDGES
    assert edges("named.csv:source=2:target=3:weight=1:header=true") == EDGES
    assert (
        "name it with :weight=" in smbench.inspect("named.csv:source=giver:target=taker").notes[-1]
    )
    write("grouped.csv", "a;b;1.250\n")
    assert [
        smbench.load_graph(f"grouped.csv:decimal={mark}").weight[0] for mark in ("comma", "point")
    ] == [1250, 1.25]
    assert smbench.load_graph(write("proved.csv", "a;b;1.250\nb;c;2.000,5\n")).weight.tolist() == [
        1250,
        2000.5,
    ]
    assert not smbench.load_graph(write("plain.csv", PLAIN) + ":weight=unit").weighted


@pytest.mark.parametrize(
    "content", ["u,v\nv,w\n", "s,t\nu,v\n", "source,target\ntarget,x\n", "u v 1\nw x 2\n"]
)
def test_vertices_may_be_named_like_columns(write, content):
    assert smbench.load_graph(write("pool.csv", content)).m == 2


def test_labels_that_look_alike_are_one_vertex(write):
    graph = smbench.load_graph(write("pool.csv", "Zoë A,b\nc,Zoe\u0308\xa0A\n"))
    assert (graph.labels, "invisibly" in graph.notes[-1]) == (("Zoë A", "c", "b"), True)


def test_code_pages(write):
    names = "Иванов", "Петрова", "Сидоров", "Кузнецова"
    write("pool.csv", "{};{}\n{};{}\n".format(*names).encode("cp1251"))
    assert set(smbench.load_graph("pool.csv:encoding=cp1251").labels) == set(names)
    assert ":encoding=" in smbench.load_graph("pool.csv").notes[0]


def test_probabilities_and_a_vertex_table(write, cli):
    write("pool.csv", "source,target,Probability\na,b,85%\nb,c,0.5\n")
    write("people.csv", "id;age;p\nc;40;0,5\nb;50;100 %\na;60;0,9\nalone;70;0,1\n")
    vertices, found = described(smbench.load_graph("pool.csv:vertices=people.csv"))
    assert vertices == {"a": 0.9, "b": 1, "c": 0.5, "alone": 0.1}
    assert found == {frozenset("ab"): (1, 0.85), frozenset("bc"): (1, 0.5)}
    assert set(smbench.load_graph("pool.csv", pe=0.3).p_edge) == {0.3}
    assert (
        smbench.load_graph(write("percent.csv", "source,target,p (%)\na,b,1\n")).p_edge[0] == 0.01
    )
    cli("inspect", "pool.csv:vertices=" + write("few.csv", "id\na\nb\n")).refused(
        "line 3", "'c' is not in"
    )
    cli("inspect", "pool.csv:vertices=" + write("twice.csv", "id\na\nb\na\n")).refused(
        "twice.csv, line 4"
    )


def test_a_vertex_table_of_one_column_may_hold_spaces(write):
    write("pool.csv", "Pair 1,Pair 2\n"), write("pairs.csv", "id\nPair 1\nPair 2\nPair 3\n")
    assert smbench.load_graph("pool.csv:vertices=pairs.csv").labels == (
        "Pair 1",
        "Pair 2",
        "Pair 3",
    )


def test_arcs_become_exchanges(write):
    rows = "a,b,1,0.5\nb,a,2,0.4\nb,c,5,1\n"
    expected = {frozenset("ab"): (3, 0.2)}
    assert (
        edges(write("arcs.csv", "source,target,weight,p\n" + rows) + ":directed=true") == expected
    )
    assert edges(write("pool.csv", "Donor,Recipient,score,p\n" + rows)) == expected


def test_sides_that_share_ids(write):
    assert (
        smbench.inspect(write("market.csv", "worker,job,pay\n1,1,5\n1,2,6\n2,1,7\n")).max_matching
        == 13
    )


def test_what_is_left_out_is_noted(write):
    notes = smbench.inspect(write("pool.csv", PLAIN + "a,a,4\nb,a,1.5\n")).notes
    assert {"left out 1 self-loop (line 4)", "merged 1 duplicate edge (line 5)"} <= set(notes)


def test_workbooks(write, cli):
    pandas.read_csv(io.StringIO(PLAIN)).to_excel("pandas.xlsx", startrow=2, startcol=1)
    assert edges("pandas.xlsx") == EDGES
    book = openpyxl.Workbook()
    book.active.append(["About this pool"])
    sheet = book.create_sheet("pool")
    for row in ["source", "target", "p"], [7, "007", 0.85], [8, 7.0, "50%"]:
        sheet.append(row)
    sheet["A3"].number_format = "000"
    book.save("ids.xlsx")
    assert edges("ids.xlsx") == {
        frozenset(("7", "007")): (1, 0.85),
        frozenset(("008", "7")): (1, 0.5),
    }
    book.copy_worksheet(sheet)
    book.save("two.xlsx")
    cli("inspect two.xlsx").refused(":sheet=")
    assert edges("two.xlsx:sheet=pool") == edges("ids.xlsx")


def test_large_tables_number_their_vertices_as_small_ones_do(write, monkeypatch):
    labels = ["a", "b", "ba", "é", "10", "0", *(f"v{number}" for number in range(300))]
    rows = np.random.default_rng(0).choice(labels, (200_000, 2))
    for content in "".join(f"{u},{v}\n" for u, v in rows), "a,b\n":
        monkeypatch.setattr("smbench.files.arrow.CACHE_FRIENDLY", 10**9)
        whole = smbench.load_graph(write("pool.csv", content.encode()))
        monkeypatch.setattr("smbench.files.arrow.CACHE_FRIENDLY", 1)
        assert smbench.load_graph("pool.csv").digest == whole.digest
    with pytest.raises(smbench.InputError, match="line 2: a vertex is missing"):
        smbench.load_graph(write("pool.csv", "source,target\na,\n"))


def test_standard_input():
    assert (
        json.loads(run_process(*SMBENCH, "inspect", "-", "--json", input=PLAIN).stdout)[
            "max_matching"
        ]
        == 2
    )


def table_of(path):
    return smbench.read_table(smbench.InputFile(path), lambda cells: "id" in cells)


def test_a_table_knows_which_columns_were_used_also_when_some_are_selected(write):
    table = table_of(write("t.csv", "id,Score,Weight (kg),status\na,1,2,fit\nb,3,4,withdrawn\n"))
    assert table.take("weight", ["weight"], ["weight", "score"], remedy="") == 2
    assert table.take("weight", ["weight"], remedy="") is None
    assert table.use(0) == 0
    left_out = {table.title(column): table.distinct(column)[0] for column in table.left_out}
    assert left_out == {"'Score'": ["1", "3"], "'status'": ["fit", "withdrawn"]}
    assert table.select(np.array([True, False]), 3, 2).left_out == [0]


def test_two_columns_of_one_rank_are_refused_by_name(write):
    table = table_of(write("t.csv", "id,score,value\na,1,2\n"))
    with pytest.raises(
        smbench.InputError, match="'score' and 'value' could each be the weight; keep one"
    ):
        table.take("weight", ["weight"], ["score", "value"], remedy="keep one")
    with pytest.raises(smbench.InputError, match="2 columns are named 'score'; keep one"):
        table_of(write("u.csv", "id,score,score\na,1,2\n")).take(
            "weight", ["score"], remedy="keep one"
        )


@pytest.mark.parametrize(
    ("name", "sheet", "text"), [("t.csv", None, "line 4"), ("t.xlsx", "Sheet", "row 4")]
)
def test_a_row_knows_its_file_sheet_and_number(name, sheet, text):
    smbench.write_table(name, ["A title"], [["id", "age"], ["a", 30], ["b", 40]])
    table = table_of(name).select(np.array([False, True]))
    assert (place_of(table, 0), table.place(0)) == ((name, sheet, 4), text)

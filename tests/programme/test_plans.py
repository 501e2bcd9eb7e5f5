import csv
import gzip
import io
from pathlib import Path

import numpy as np
import openpyxl
import pandas
import pytest
from support import DATA, networkx_value

import smbench
from smbench.programme.plans import COLUMNS

LABELS = [
    "=A1+1",
    "[red]x",
    "007",
    "7",
    "1e5",
    "NA",
    "Zoë #2",
    "Lab, north",
    "#1",
    "-x",
    "'=y",
    "a;b",
]


@pytest.fixture
def pool():
    shape = smbench.load_graph("erdos-renyi:n=12:m=40:weights=lognormal")
    graph = smbench.Graph(12, shape.u, shape.v, shape.weight, labels=LABELS)
    smbench.export(graph, "pool.graphml")
    return smbench.load_graph("pool.graphml")


def text(rows, delimiter=",", **options):
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter, **options).writerows(rows)
    return buffer.getvalue()


def workbook(rows):
    pandas.DataFrame(rows[1:], columns=rows[0]).to_excel(buffer := io.BytesIO(), index=False)
    return buffer.getvalue()


SAVES = {
    "plain": lambda rows: text(rows).encode(),
    "bom": lambda rows: text(rows, quoting=csv.QUOTE_ALL).encode("utf-8-sig"),
    "utf-16 tabs": lambda rows: text(rows, "\t").encode("utf-16"),
    "german": lambda rows: text(
        [[s, t, w.replace(".", ","), o] for s, t, w, o in rows], ";"
    ).encode("cp1252"),
    "spaces": lambda rows: text(rows, " ").encode(),
    "gzip": lambda rows: gzip.compress(text(rows).encode()),
    "xlsx": workbook,
    "no header": lambda rows: text(rows[1:]).encode(),
    "pandas index": lambda rows: text(
        [["" if i == 0 else i, *row] for i, row in enumerate(rows)]
    ).encode(),
    "title and blanks": lambda rows: text(
        [["Tests, March"], [], *rows[:5], ["", "", "", ""], *rows[5:]]
    ).encode(),
    "reordered": lambda rows: text(
        [[o.upper(), "x", s, t] for s, t, _, o in [rows[0], *rows[:0:-1]]]
    ).encode(),
    "rounded": lambda rows: text(
        [rows[0], *([t, s, f"{float(w):.2f}", o] for s, t, w, o in rows[1:])]
    ).encode(),
    "misread as cp1252": lambda rows: text(rows).encode().decode("cp1252").encode("utf-8-sig"),
}


@pytest.mark.parametrize("save", SAVES)
@pytest.mark.quick_one_in(3)
def test_a_plan_survives_a_spreadsheet(cli, pool, save):
    plan = smbench.sparsify("pool.graphml", "iterated", degree=5, output="plan.csv")
    header, *rows = csv.reader(Path("plan.csv").read_text(encoding="utf-8").splitlines())
    assert header == ["source", "target", "weight", "outcome"]
    assert not any(cell.startswith(("=", "-")) for row in rows for cell in row)
    words = np.resize(["pass", "fail", "Yes", "", "1", "no", "0"], len(rows))
    Path("done").write_bytes(
        SAVES[save](
            [header, *([*row[:3], str(word)] for row, word in zip(rows, words, strict=True))]
        )
    )
    confirmed = plan.edges[np.isin(words, ["pass", "Yes", "1"])]
    result = cli("match pool.graphml done --json").json
    assert result["value"] == pytest.approx(networkx_value(pool, confirmed))
    assert set(map(frozenset, result["pairs"])) <= {
        frozenset(plan.pairs[i]) for i in plan.edges.searchsorted(confirmed)
    }
    assert cli("evaluate pool.graphml done --json --trials 5").json["rows"][0]["queries"] == len(
        rows
    )


def test_a_workbook_plan_keeps_labels_as_text(cli, pool):
    assert "xlsx keeps it" in cli("sparsify pool.graphml -s greedy -o plan.csv").err
    assert cli("sparsify pool.graphml -s greedy -o plan.xlsx").status == 0
    book = openpyxl.load_workbook("plan.xlsx")
    assert {cell.data_type for cell in book.active["A"] + book.active["B"]} == {"s"}
    for cell in book.active["D"][1:]:
        cell.value = 1
    book.save("plan.xlsx")
    assert smbench.match("pool.graphml", "plan.xlsx").value == pytest.approx(networkx_value(pool))
    shown = cli("match pool.graphml plan.xlsx").out
    assert all(label in shown for label in LABELS)
    cli("sparsify pool.graphml -s greedy -o plan.xlsx").refused("holds outcomes")


@pytest.fixture
def path(write):
    return write("path.csv", "source,target,weight\n007,a,5\na,7,3\n7,b,1\n")


def test_dropouts(cli, write, path):
    write("done.csv", "source,target,outcome\n007,a,pass\na,7,pass\n7,b,pass\n")
    assert cli("match path.csv done.csv --json").json["value"] == 6
    assert cli("match path.csv done.csv --json --dropped 007").json["pairs"] == [["a", "7"]]
    assert cli("match path.csv done.csv --json --dropped a,b").json["value"] == 0
    write("row.csv", Path("done.csv").read_text() + "b,,dropped\n")
    assert cli("match path.csv row.csv --json").json["value"] == 5
    cli("match path.csv done.csv --dropped z").refused("no vertex 'z'")


@pytest.mark.parametrize(
    ("rows", "phrases"),
    [
        ("007,a,5,maybe\n", ["line 2", "'maybe'"]),
        ("007,a,5,pass\na,007,5,fail\n", ["line 3", "conflicts", "line 2"]),
        ("007,b,5,pass\n", ["line 2", "no edge"]),
        ("008,a,5,pass\n", ["line 2", "'008'"]),
        ("7,a,5,pass\n", ["line 2", "label may have been changed"]),
    ],
)
def test_doubtful_outcomes_are_refused(cli, write, path, rows, phrases):
    cli("match path.csv", write("done.csv", "source,target,weight,outcome\n" + rows)).refused(
        "done.csv", *phrases
    )


@pytest.mark.parametrize("save", SAVES)
def test_outcomes_are_never_overwritten(cli, path, save):
    content = SAVES[save](
        [["source", "target", "weight", "outcome"], ["a", "7", "3", "fail"], ["7", "b", "1", ""]]
    )
    Path("plan.csv").write_bytes(content)
    for command in "sparsify path.csv -s greedy", "export path.csv", "analyze path.csv":
        cli(command, "-o", "plan.csv").refused("holds outcomes")
    assert Path("plan.csv").read_bytes() == content


def test_an_unfilled_plan_is_replaced_and_marginal_is_the_default(cli, path):
    for queries in 1, 2:
        assert "marginal" in cli("sparsify path.csv -o plan.csv --queries", queries).out
        assert len(Path("plan.csv").read_text().splitlines()) == 1 + queries
    cli("sparsify path.csv -o path.csv").refused("the graph itself")
    cli("sparsify path.csv -o plan.csv -s adaptive").refused("adaptive")


def test_the_relabelled_plan_is_refused(cli):
    folder = DATA / "field" / "relabelled-plan"
    cli("match", f"{folder}/pool.csv:ids=text", folder / "plan-after-libreoffice.csv").refused(
        "line 2", "--trust-labels"
    )


REWRITTEN = [
    ("1,000", "1000"),
    (".5", "0.5"),
    ("12.", "12"),
    ("-007", "-7"),
    ("12:30", "12:30:00"),
    ("true", "TRUE"),
]
REWRITTEN += [
    ("2024-01-05", "01/05/24"),
    ("MARCH1", "1-Mar"),
    ("1e3", "1.00E+03"),
    ("50%", "50.00%"),
    ("1/2", "01/02/26"),
]


@pytest.mark.parametrize("weight", [1, 1.004, 99])
@pytest.mark.parametrize(("before", "after"), REWRITTEN)
def test_a_label_that_became_another_is_caught(before, after, weight):
    graph = smbench.Graph(
        3, [0, 1], [2, 2], [1.001 if weight != 1 else 1, weight], labels=[before, after, "a"]
    )
    for label in before, after:
        smbench.write_table(
            f"{label == after}.csv", COLUMNS, [[label, "a", graph.weight[0].item(), "pass"]]
        )
    with pytest.raises(smbench.InputError, match="may have been changed"):
        smbench.match(graph, "True.csv")
    assert smbench.match(graph, "True.csv", trust_labels=True).pairs == [(after, "a")]
    if weight != 1:
        assert smbench.match(graph, "False.csv").pairs == [(before, "a")]


def test_any_label_is_caught_by_its_weight_but_new_weights_only_warn(cli, write):
    write("pool.csv", "source,target,weight\nAnn,x,2\nAnna,x,7\n")
    cli("match pool.csv", write("a.csv", "source,target,weight,outcome\nAnna,x,2,pass\n")).refused(
        "changed"
    )
    result = cli(
        "match --json pool.csv", write("b.csv", "source,target,weight,outcome\nAnna,x,4,pass\n")
    ).json
    assert result["value"] == 7
    assert "not the graph's" in result["warnings"][0]


def test_what_is_ignored_is_said(cli, write, path):
    write(
        "r.csv",
        '"source","target","weight","outcome","lab"\n"007","a",5,NA,"pass"\n"b",NA,NA,"dropped",NA\n',
    )
    outcome = cli("match path.csv r.csv --json")
    assert (outcome.json["untested"], outcome.json["dropped"]) == (1, ["b"])
    assert "'lab' seems to" in outcome.err
    assert "ignored 1 outcome" in cli("evaluate path.csv r.csv --trials 5").err
    assert "no limit" in cli("sparsify path.csv -s greedy -o plan.csv").err
    assert "no limit" not in cli("sparsify path.csv -s algorithm1:rounds=2 -o plan.csv").err
    assert (
        "no edge"
        in cli("sparsify -o plan.csv --degree 1", write("arcs.csv", "donor,patient\na,b\n")).err
    )

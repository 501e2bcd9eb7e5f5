"""The words and columns of results, as laboratories and spreadsheets write them."""

import re
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import smbench
from smbench.problem.problem import Problem
from smbench.programme.forecast import forecasts


@pytest.fixture(autouse=True)
def pool(write):
    """Each exchange has a weight of its own, so the value says which passed."""
    return (
        write("pool.csv", "giver,taker,score\na,b,1\nb,a,1\nc,d,2\nd,c,2\n")
        + ":source=giver:target=taker:directed=true"
    )


def results(header, first, second, title=""):
    Path("r.csv").write_text(f"{title}source,target,{header}\na,b,{first}\nc,d,{second}\n")
    return "r.csv"


@pytest.mark.parametrize(
    ("header", "first", "second", "options", "value"),
    [
        ("Outcome (pass/fail)", "1", "0", "", 2),
        ("Result (Y/N)", "n", "y", "", 4),
        ("result (compatible?)", "yes", "no", "", 2),
        ("outcome (1 = pass, 0 = fail)", "1", "0", "", 2),
        ("Result (positive crossmatch?)", "fail", "pass", "", 4),
        ("outcome", "Compatible", "pending", "", 2),
        (
            "outcome,CMV,ABO",
            "pass,positive,compatible",
            "fail,negative,compatible",
            ":ignore=CMV",
            2,
        ),
        ("XM", "Negative", "POSITIVE", ":keep=xm=negative", 2),
        ("XM", "neg", "pos", ":drop=XM", 2),
        ("XM", "negative", "pending", ":drop=XM=positive", 2),
        ("XM", "positive", "weak  positive", ":keep=XM=negative:drop=XM=positive|weak positive", 0),
        ("a=b", "0.0", "1.0", ":keep=a=b=0:drop=3=1", 2),
        ("T,B", "neg,neg", "neg,pos", ":keep=T=neg:drop=B=pos", 2),
        ("T,B", "neg,", "neg,neg", ":keep=T=neg:drop=B=pos", 4),
    ],
)
def test_words_that_are_read(pool, header, first, second, options, value):
    header = f'"{header}"' if "(" in header else header
    found = smbench.match(pool, results(header, first, second) + options)
    assert (found.value, found.warnings) == (value, [])


@pytest.mark.parametrize(
    ("header", "first", "second", "title"),
    [
        ("Result (positive crossmatch?)", "N", "Y", ""),
        ("Outcome [1 = failed]", "0", "1", ""),
        ("result", "0", "1", "Crossmatches (1 = positive)\n"),
        ("result", "N", "Y", "# Y means incompatible\n"),
        ("result", "negative", "positive", ""),
        ("Flow crossmatch", "neg", "pos", ""),
        ("lab", "pass", "fail", ""),
    ],
)
def test_words_that_are_refused_with_advice_that_works(cli, pool, header, first, second, title):
    refusal = cli("match", pool, results(header, first, second, title))
    refusal.refused("r.csv")
    assert smbench.match(pool, "r.csv" + re.search(r":(keep|drop)=\S+", refusal.err)[0]).value == 2


@pytest.mark.parametrize(
    ("header", "first", "options"),
    [
        ("outcome,result", "fail,pass", ""),
        ("outcome,Result 2", "pass,failed", ""),
        ("outcome,retest", "pass,fail", ""),
        ("outcome,B cell", "pass,weak positive", ""),
        ("outcome,incompatible?", "pass,Y", ""),
        ("outcome,status", "pass,withdrawn", ""),
        ("outcome,xm", "fail,negative", ":keep=xm=negative"),
        ("xm,note", "unclear,", ":drop=xm=positive"),
        ("xm,note", "negative,", ":keep=xm=negatve"),
        ("xm,note", "pass,", ":drop=xm"),
    ],
)
def test_no_doubt_ends_in_a_pass(cli, pool, header, first, options):
    cli("match", pool, results(header, first, ",") + options).refused("r.csv, line 2")


@pytest.mark.parametrize(
    ("header", "first", "second", "options", "phrase"),
    [
        ("outcome,note", "pass,failed on repeat", ",", "", "'failed on repeat' (line 2)"),
        ("outcome,retest", "pass,fail", ",", ":keep=outcome", "may say otherwise"),
        ("outcome,result", "pass,", ",pass", "", "'result' seems to"),
        ("xm", "negative", "negatve", ":keep=xm=negative", "'negatve'"),
    ],
)
def test_what_may_matter_is_a_warning(pool, header, first, second, options, phrase):
    found = smbench.match(pool, results(header, first, second) + options)
    assert found.value == 2
    assert phrase in found.warnings[0]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("giver,taker,outcome\na,b,pass\nb,a,pass\nc,d,pass\n", 2),
        ("Recipient ID,Donor ID,outcome\na,b,pass\nb,a,pass\nc,d,pass\n", 2),
        ("source,target,outcome\na,b,pass\nb,a,pass\nc,d,pass\nd,c,\n", 2),
        ("source,target,weight,outcome\na,b,1,pass\nc,d,2,pass\n", 0),
        ("from,to,weight,outcome\na,b,2,pass\n", 2),
        ("from,to,outcome\na,b,pass\n", "direction"),
        ("source,target,outcome\na,b,pass\nb,a,pass\nc,d,pass\n", "direction"),
        ("c,d,fail\nsource,target,outcome\nc,d,pass\n", "above the header"),
        ("source,target,outcome\n#N/A,#N/A,fail\n", "error value"),
    ],
)
def test_directions_and_layouts(cli, write, pool, text, value):
    done = cli("match --json", pool, write("r.csv", text))
    if isinstance(value, str):
        done.refused("r.csv", value)
    else:
        assert done.json["value"] == value


def test_in_a_plain_graph_a_row_is_an_edge_unless_its_reverse_waits(cli, write):
    graph = write("plain.csv", "from,to\na,b\n")
    assert smbench.match(graph, write("r.csv", "from,to,outcome\na,b,pass\n")).value == 1
    cli("match", graph, write("r.csv", "from,to,outcome\na,b,pass\nb,a,\n")).refused(
        "line 3", "direction"
    )


def test_a_pool_file_takes_the_same_words(write):
    pool = write(
        "p.csv", "source,target,xm\na,b,Negative\nc,d,positive\ne,f,pending\ng,h,weak positive\n"
    )
    options = ":keep=xm=negative", ":keep=xm=negative|pending", ":drop=xm=positive"
    assert [smbench.load_graph(pool + option).m for option in options] == [1, 2, 3]
    assert "no row has" in smbench.load_graph(pool + ":drop=xm=postive").warnings[0]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(path)
    return path


def rewrite(path, *changes):
    """Store a formula's value, as openpyxl cannot."""
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in members.items():
            for pattern, replacement in changes:
                text = re.sub(pattern, replacement, text)
            archive.writestr(name, text)


PLAN = [["source", "target", "weight", "outcome"], ["a", "b", 2, "=IF(1,1,0)"]]
NO_VALUE = r"<v ?/>|<v></v>"


@pytest.mark.parametrize("stored", ["<v/>", "<v>0</v>"], ids=["openpyxl", "xlsxwriter"])
def test_a_formula_without_a_value_is_refused_and_never_overwritten(cli, pool, stored):
    matrix = [[None, "a", "b", "c"], ["a", 0, 1, "=1+1"], ["b", 1, 0, 0], ["c", 2, 0, 0]]
    for path, rows in (
        ("plan.xlsx", PLAN),
        ("matrix.xlsx", matrix),
        ("people.xlsx", [["id", "p"], ["a", "=1/2"]]),
    ):
        rewrite(workbook(path, one=rows), (NO_VALUE, stored))
    before = Path("plan.xlsx").read_bytes()
    cli("match", pool, "plan.xlsx").refused("plan.xlsx", "cell D2")
    cli("inspect matrix.xlsx").refused("matrix.xlsx", "cell D2")
    cli("inspect", f"{pool}:vertices=people.xlsx").refused("people.xlsx", "cell B2")
    for command in "sparsify --queries 1 --force", "sparsify --queries 1", "export --force":
        cli(command, pool, "-o", "plan.xlsx").refused("cell D2", "never overwritten")
    assert Path("plan.xlsx").read_bytes() == before


def test_computed_formulas_and_other_sheets_are_no_obstacle(cli, pool):
    rewrite(workbook("plan.xlsx", one=PLAN), (NO_VALUE, "<v>1</v>"))
    assert smbench.match(pool, "plan.xlsx").value == 2
    rewrite(workbook("plan.xlsx", one=PLAN), (NO_VALUE, "<v>0</v>"), (' fullCalcOnLoad="1"', ""))
    assert smbench.match(pool, "plan.xlsx").failed == 1
    rewrite(workbook("plan.xlsx", one=PLAN), ('<c r="D2"', '<c r="D2" t="str"'))
    assert smbench.match(pool, "plan.xlsx").untested == 1
    cli("sparsify --queries 1", pool, "-o", "plan.xlsx").refused("never overwritten")
    workbook("two.xlsx", first=PLAN, second=[PLAN[0], ["c", "d", 4, "pass"]])
    assert smbench.match(pool, "two.xlsx:sheet=second").value == 4
    workbook("left.xlsx", tests=[PLAN[0], ["c", "d", 4, "pass"]], people=[["c", "dropped"]])
    assert "'people'" in smbench.match(pool, "left.xlsx").warnings[0]
    cli("match", pool, "two.xlsx:shet=second").refused("did you mean 'sheet'")


@pytest.mark.parametrize("seed", range(10))
def test_the_gain_under_a_ceiling_is_never_understated(cli, write, seed):
    write("two.csv", "source,target,weight\na,b,10\nc,d,10.5\n")
    said = " ".join(
        cli("sparsify two.csv -s random --queries 1 --ceiling -o plan.csv --seed", seed).out.split()
    )
    gain = 0 if "c,d" in Path("plan.csv").read_text() else 100 * 0.5 / 20.5
    assert gain <= float(re.search(r"gain ([\d.]+) points", said)[1]) <= gain + 0.5


@pytest.mark.slow
def test_on_a_larger_graph_the_gain_allows_for_the_margin():
    problem, half = Problem(smbench.Graph(40, range(0, 40, 2), range(1, 40, 2))), np.arange(10)
    least = np.array(
        [forecasts(problem, half, half, lambda _: half, seed)[0].least_ratio for seed in range(300)]
    )
    assert np.mean(least > 0.5) <= 0.01
    assert least.min() > 0.47


def test_sampled_chances_are_not_called_exact(cli, write, pool):
    command = (
        "evaluate --exact --trials 50 --chances chances.csv",
        pool,
        write("plan.csv", "source,target\na,b\n"),
    )
    assert "estimated from 50 random trials" in cli(*command).out
    assert cli(*command, "--json").json["chances"]["trials"] == 50


@pytest.mark.parametrize("header", ["outcome", "result"])
def test_a_scored_plan_may_hold_a_dropout_under_either_header(write, pool, header):
    plan = write("plan.csv", f"source,target,weight,{header}\na,b,2,pass\nc,,,dropped\n")
    assert smbench.evaluate(pool, plan, trials=5, debug=True).rows[0].queries == 1

"""No command destroys a file that is not its own."""

import os
import random
import shutil
from pathlib import Path

import openpyxl
import pytest
from support import SMBENCH, git, run_process

import smbench

POOL = "source,target,weight\na,b,2\nb,c,5\nc,d,4\n"
MINE = POOL + "d,e,1\n"
FILLED = "source,target,weight,outcome\na,b,2,pass\nb,c,5,\n"
RESULTS = [
    FILLED,
    FILLED.replace("outcome", "Lab"),
    FILLED.replace("outcome", "x").replace("pass", "0"),
    "a,b,2,fail\n",
]
OTHERS = [
    MINE,
    "name,age\nAnn,3\n",
    "\\begin{tabular}",
    '{"format": 1}',
    "%PDF-1.4\0\xff",
    "id\na\n",
    *RESULTS,
]
COMMANDS = {
    "sparsify pool.csv -s greedy --degree 1 -o out/plan.csv": ["plan.csv"],
    "sparsify pool.csv -s greedy --degree 1 -o out/plan.xlsx": ["plan.xlsx"],
    "analyze pool.csv --trials 5 --rounds 1 -j 1 -o out/edges.csv": ["edges.csv"],
    "export pool.csv --pv 0.5 -o out/graph.csv": ["graph.csv", "graph.vertices.csv"],
    "export pool.csv -o out/graph.graphml": ["graph.graphml"],
    "export pool.csv -o out/graph.xlsx": ["graph.xlsx"],
    "run -g pool.csv -s greedy --degree 1 --trials 5 --debug -o out": ["run.json", ".lock"],
    "report saved -o out": [
        "results.tex",
        "results.csv",
        "report.html",
        "ratio-queries.pdf",
        ".smbench-report.json",
    ],
}
BYSTANDERS = [
    "heat-map.pdf",
    "heat-map.png",
    "notes.txt",
    "cells/mine.json",
    "provenance/a.json",
    ".a.tmp",
]


@pytest.fixture(autouse=True)
def pool(write):
    write("pool.csv", POOL)
    Path("out").mkdir()


def contents(folder="out"):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.quick_one_in(3)
def test_other_files_are_never_changed_or_removed(cli, write, command):
    smbench.run("pool.csv", "greedy", degree=1, trials=5, output="saved", debug=True)
    rng = random.Random(command)
    for attempt in range(8):
        shutil.rmtree("out")
        in_the_way = (
            rng.sample(COMMANDS[command], rng.randint(1, len(COMMANDS[command]))) if attempt else []
        )
        for name in in_the_way + BYSTANDERS:
            write(f"out/{name}", rng.choice(OTHERS).encode())
        before, outcome = contents(), cli(command)
        if in_the_way:
            outcome.refused("out/")
            assert contents() == before
        else:
            assert outcome.status == cli(command).status == 0  # a rerun too
            assert before.items() <= contents().items()


@pytest.mark.slow
def test_history_leaves_other_files_in_the_folder_of_its_site(cli, write, monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path))
    write(
        "asv.conf.json",
        '{"version": 1, "repo": ".", "results_dir": ".asv/results", "html_dir": "out"}',
    )
    write("benchmarks/__init__.py", ""), write("benchmarks/own.py", "def track_it():\n    return 1")
    (
        write("idea.py", ""),
        git("init"),
        git("add", "benchmarks", "idea.py"),
        git("commit", "-m", "Start"),
    )
    command, names = "history --plugin idea.py", ["index.html", "index.json", "info.json", "asv.js"]
    rng = random.Random(command)
    for count in 4, 3, 2, 1, 0:
        shutil.rmtree("out")
        for name in rng.sample(names, count) + BYSTANDERS:
            write(f"out/{name}", rng.choice(OTHERS).encode())
        before, outcome = contents(), cli(command)
        if count:
            outcome.refused("out/")
            assert contents() == before
    assert outcome.status == cli(command).status == 0  # a rerun too
    assert before.items() < contents().items()


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.quick_one_in(3)
def test_force_replaces_anything_but_results(cli, write, command):
    smbench.run("pool.csv", "greedy", degree=1, trials=5, output="saved", debug=True)
    target = Path("out", COMMANDS[command][0])
    for content in RESULTS:
        target.write_text(content)
        cli(command, "--force").refused("holds outcomes")
    target.write_text(MINE)
    cli(command).refused(str(target), "--force")
    assert cli(command, "--force").status == 0
    assert target.read_bytes() != MINE.encode()


@pytest.mark.parametrize("command", ["sparsify -s greedy --degree 1", "export", "analyze"])
@pytest.mark.quick_one_in(3)
def test_inputs_are_never_replaced(cli, write, command):
    write("people.csv", "id\na\nb\nc\nd\n")
    os.link("people.csv", "alias.csv")
    for name in "pool.csv", "people.csv", "alias.csv":
        cli(command, "pool.csv:vertices=people.csv", "--force", "-o", name).refused(name, "input")
    with Path("pool.csv").open() as piped:
        assert (
            run_process(
                *SMBENCH, *command.split(), "-", "--force", "-o", "pool.csv", stdin=piped
            ).returncode
            == 2
        )
    assert Path("pool.csv").read_text() == POOL


def test_workbooks_are_judged_by_what_they_hold(cli):
    for options in "", "--pe 0.3", "--pe 1", "":
        assert cli(f"export pool.csv {options} -o pool.xlsx").status == 0
    book = openpyxl.load_workbook("pool.xlsx")
    sheet = book.create_sheet("lab")
    sheet.append(["notes"])
    book.save("pool.xlsx")
    cli("export pool.csv -o pool.xlsx").refused("--force")
    for row in ["source", "target", "result"], ["a", "b", "neg"]:
        sheet.append(row)
    sheet.sheet_state = "hidden"
    book.save("pool.xlsx")
    cli("export pool.csv -o pool.xlsx --force").refused("holds outcomes")


@pytest.mark.slow
def test_a_report_deletes_only_its_own_stale_figures_and_keeps_edits(cli):
    for name, pe in ("two", [0.3, 0.5]), ("one", 0.5):
        smbench.run("pool.csv", "greedy", degree=1, pe=pe, trials=5, output=name, debug=True)
    smbench.report("two", "out")
    Path("out/heat-map.pdf").write_text("redrawn")
    smbench.report("one", "out")
    assert [path.name for path in Path("out").glob("heat-map.*")] == ["heat-map.pdf"]
    Path("out/.smbench-report.json").unlink()  # as in the reports of the first release
    smbench.report("one", "out")
    with Path("out/results.tex").open("a") as table:
        table.write("% mine\n")
    cli("report one -o out").refused("results.tex", "--force")

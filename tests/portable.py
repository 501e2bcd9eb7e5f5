"""Real commands that must work, and give the same numbers, on every system.

python tests/portable.py NUMBERS.json [--like OTHER.json]

It writes the numbers that it got, and checks them against those of another system. It needs psutil,
and no pytest.
"""

import argparse
import json
import math
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import chdir
from pathlib import Path

import openpyxl
import psutil

SMBENCH = [sys.executable, "-m", "smbench"]
CARELESS_PLUGINS = Path(__file__).resolve().parent / "data" / "isolation"
PLUGINS = """
import os, subprocess, sys, time
import smbench

def hangs(graph, limits, rng):
    child = subprocess.Popen(
        [sys.executable, "-c", "import time; time.sleep(600)"], stdin=subprocess.DEVNULL
    )
    with open("children.txt", "a") as file:
        print(child.pid, file=file)
    time.sleep(600)

def hoards(graph, limits, rng):
    hoard = [b"x" * 10**8 for _ in range(30)]
    time.sleep(5)
    return []

def waits(graph, limits, rng):
    while not os.path.exists("go"):
        time.sleep(0.05)
    return limits.take(graph, rng.permutation(graph.m))

def asks(graph, limits, rng):
    count = subprocess.check_output([sys.executable, "my solver.py"], stdin=subprocess.DEVNULL)
    return limits.take(graph, range(int(count)))

@smbench.hookimpl
def smbench_sparsifiers():
    return [
        smbench.Sparsifier(function.__name__, function) for function in (hangs, hoards, waits, asks)
    ]
"""


def smbench(command, status=0):
    done = subprocess.run(
        [*SMBENCH, *command.split()], capture_output=True, stdin=subprocess.DEVNULL, timeout=900
    )
    assert done.returncode == status, (
        command,
        done.returncode,
        done.stderr.decode(errors="replace"),
    )
    return (
        json.loads(done.stdout)
        if "--json" in command
        else (done.stdout + done.stderr).decode(errors="replace")
    )


def measured(results):
    return [
        [row[key] for key in ("graph", "sparsifier", "status", "queries", "ratio")]
        for row in results["rows"]
    ]


def wait_until(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def a_pattern_with_a_plugin_that_hangs():
    for seed in 1, 2:
        smbench(f"export kidney:pairs=40:seed={seed} -o pool{seed}.graphml")
    flags = "-s greedy -s hangs --plugin plugins.py --timeout 2 --degree 2 --trials 200 --repeats 2"
    results = smbench(f"run -g *.graphml {flags} -o first --json", status=1)
    assert [row["status"] for row in results["rows"]] == ["ok", "timeout"] * 2
    wait_until(
        lambda: not any(is_running(int(pid)) for pid in Path("children.txt").read_text().split())
    )
    return measured(results)


def a_report():
    smbench("report first")
    assert Path("first/report/ratio-degree.png").stat().st_size > 1000
    return [
        line
        for line in Path("first/report/results.md").read_text(encoding="utf-8").splitlines()
        if "|" in line
    ]


def a_round_in_a_workbook():
    plan = smbench("sparsify pool1.graphml -s iterated --queries 12 -o plan.xlsx --json")
    book = openpyxl.load_workbook("plan.xlsx")
    for number, row in enumerate(book.active.iter_rows(min_row=2)):
        row[-1].value = "fail" if number % 3 == 0 else "pass"
    book.save("plan.xlsx")
    later = smbench(
        "sparsify pool1.graphml -s iterated --queries 5 --after plan.xlsx -o next.xlsx --json"
    )
    return [
        plan["queries"],
        later["queries"],
        smbench("match pool1.graphml plan.xlsx -o matching.xlsx --json")["pairs"],
    ]


def resuming_after_a_kill():
    command = (
        "run -g pool1.graphml -s greedy -s waits --plugin plugins.py --degree 2 --trials 200 "
        "-j 2 -o second --json"
    )
    quiet = {
        "stdin": subprocess.DEVNULL,
        "stdout": subprocess.DEVNULL,
        "stderr": subprocess.DEVNULL,
    }
    with subprocess.Popen([*SMBENCH, *command.split()], **quiet) as process:
        try:
            wait_until(lambda: list(Path("second/cells").glob("*.json")))
            workers = [child.pid for child in psutil.Process(process.pid).children(recursive=True)]
        finally:
            process.kill()
    wait_until(lambda: not any(map(is_running, workers)))
    Path("go").touch()
    results = smbench(command)
    assert results["reused"] == 1
    return measured(results)


def bounds_on_a_plugin():
    (row,) = smbench(
        "run -g karate -s hoards --plugin plugins.py --degree 2 --memory 2 --json", status=1
    )["rows"]
    assert "out of memory" in row["message"]
    assert "no result within 1 s" in smbench(
        "sparsify karate -s hangs --plugin plugins.py --degree 2 --timeout 1 -o p.csv", 1
    )
    assert "no result within 1 s" in smbench(
        "plugins check hangs --plugin plugins.py --timeout 1", 1
    )
    return row["status"]


def careless_plugins():
    shutil.copytree(CARELESS_PLUGINS, ".", dirs_exist_ok=True)
    run = "run -g dating-200 --trials 50 --repeats 3 --jobs 1 --json"
    files = "scribble.py", "north/entry.py", "south/entry.py", "warm.py", "fanout.py"
    plugins = " ".join(f"--plugin {file}" for file in files)
    company = "-s scribble -s iterated -s north -s south -s warm -s fanout:start=spawn"
    together = smbench(f"{run} {plugins} {company} --degree 2,3")
    alone = smbench(
        f"{run} --plugin south/entry.py --plugin warm.py -s iterated -s south -s warm --degree 3"
    )
    assert all(row in measured(together) for row in measured(alone))
    assert [warning.split()[0] for warning in together["warnings"]] == ["scribble", "warm"]
    return measured(together)


def a_model_and_a_program_that_change():
    plugins = "--plugin reads.py --plugin plugins.py -s reads -s asks"
    for size in 3, 9:
        Path("model.txt").write_text(str(size))
        Path("my solver.py").write_text(f"print({size})")
        results = smbench(
            f"run -g karate {plugins} --degree 3 --trials 50 --repeats 1 -o third --json"
        )
    assert results["notes"] == [
        "1 row of reads is measured again, as model.txt has changed",
        "1 row of asks is measured again, as my solver.py has changed",
    ], results["notes"]
    return measured(results)


def verifying_an_adaptive_plugin():
    results = smbench(
        "run -g kidney-64 --plugin replay.py -s replay --degree 50,1 --trials 50 -o fourth --json"
    )
    smbench("bundle fourth")
    assert smbench("verify fourth.zip --json")["verified"] == 2
    return measured(results)


def alike(first, second):
    if isinstance(first, list) and isinstance(second, list):
        return len(first) == len(second) and all(map(alike, first, second))
    return (
        math.isclose(first, second, abs_tol=1e-12) if isinstance(first, float) else first == second
    )


def numbers():
    steps = (
        a_pattern_with_a_plugin_that_hangs,
        a_report,
        a_round_in_a_workbook,
        resuming_after_a_kill,
        bounds_on_a_plugin,
        careless_plugins,
        a_model_and_a_program_that_change,
        verifying_an_adaptive_plugin,
    )
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, chdir(folder):
        Path("plugins.py").write_text(PLUGINS)
        for step in steps:
            yield step.__name__, step()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=lambda text: Path(text).resolve())
    parser.add_argument("--like", type=lambda text: json.loads(Path(text).read_text()))
    arguments, found = parser.parse_args(), {}
    for name, own in numbers():
        found[name] = own
        assert not arguments.like or alike(arguments.like[name], found[name]), (
            arguments.like[name],
            found[name],
        )
        print(
            (
                f"{sys.platform}: {name.replace('_', ' ')}: "
                f"{'the same numbers' if arguments.like else 'done'}"
            ),
            flush=True,
        )
    arguments.output.write_text(json.dumps(found))

import os
import pty
import re
import subprocess
import sys
from contextlib import suppress

import pytest
import typer
from rich.cells import cell_len
from support import SMBENCH, numbers, run_process

import smbench
from smbench.cli import app

QUICK = "run -g kidney-64 --trials 100 --repeats 3"
ROW_KEYS = (
    "graph sparsifier params pv pe degree_limit query_limit status message queries "
    "max_degree mean_degree value "
    "optimum ratio ratio_low ratio_high trials repeats seconds"
)


def test_a_bare_run_through_a_pipe():
    done = run_process(*SMBENCH, "run")
    assert done.returncode == 0
    assert all(
        word in done.stdout for word in ("algorithm1", "edcs", "greedy", "p_v 0.9 (default)", "█")
    )
    assert max(map(cell_len, done.stdout.splitlines())) <= 80
    assert "\x1b" not in done.stdout + done.stderr


def in_a_terminal(*arguments, **environment):
    ours, theirs = pty.openpty()
    streams = {"stdin": theirs, "stdout": theirs, "stderr": theirs}
    with subprocess.Popen(
        [*SMBENCH, *arguments], env=os.environ | {"TERM": "xterm"} | environment, **streams
    ):
        os.close(theirs)
        shown = b""
        with suppress(OSError):
            while chunk := os.read(ours, 65536):
                shown += chunk
    os.close(ours)
    return shown.decode()


@pytest.mark.slow
def test_a_terminal_gets_progress_and_colour_unless_told_not_to(plugin):
    arguments = [
        *QUICK.split(),
        "--plugin",
        plugin(slow="time.sleep(0.3)\nreturn [0]"),
        "-s",
        "slow",
        "--degree",
        "1",
    ]
    shown, colour = in_a_terminal(*arguments), r"\x1b\[(\d;)?3\dm"
    assert "measuring" in shown
    assert re.search(colour, shown)
    assert not re.search(colour, in_a_terminal(*arguments, NO_COLOR="1"))


@pytest.mark.slow
def test_a_long_sparsify_shows_how_far_it_is(plugin, tmp_path):
    slow = plugin(slow="import smbench\ntime.sleep(1)\nsmbench.progress(0.37)\nreturn [0]")
    shown = in_a_terminal(
        "sparsify",
        "karate",
        "--plugin",
        slow,
        "-s",
        "slow",
        "--degree",
        "1",
        "-o",
        tmp_path / "p.csv",
    )
    assert re.search("choosing tests.*37%", shown)


@pytest.mark.parametrize("graph", [{"graph": "kidney-64"}, {"graph": "pool-64", "cycles": 3}])
def test_marginal_reports_its_progress(graph, monkeypatch):
    monkeypatch.setattr("smbench.base.progress_reports._PAUSE", 0)
    heard = []
    smbench.sparsify(
        **graph,
        sparsifier="marginal:effort=0.1",
        queries=30,
        progress=lambda *how_far: heard.append(how_far),
    )
    assert heard == sorted(heard)
    assert heard[0] == (0, 1)
    assert heard[-1][0] > 0.5


def test_an_ascii_terminal(write):
    done = run_process(
        *SMBENCH,
        "run",
        "-g",
        write("é.csv", "a,b\nb,c\n"),
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
    )
    assert (done.returncode, done.stdout.isascii(), "###" in done.stdout) == (0, True, True)


def test_long_and_odd_names_fit_and_stay_text(cli, write):
    name = write("[red]" + "池" * 50 + "\x1b[2J.csv", "a,b,1\nb,c,2\n")
    shown = cli(
        "run -s algorithm1:rounds=100000:ties=fixed -s adaptive:rounds=2 --trials 9 --repeats 1 -g",
        name,
    ).out
    assert max(map(cell_len, shown.splitlines())) <= 80
    assert "[red]" in shown
    assert "\x1b" not in shown


def test_only_a_real_lead_is_starred(cli, plugin):
    assert (
        "★ iterated"
        in cli(QUICK, "-s", "iterated", "-s", "random", "--degree", "2", "--repeats", "10").out
    )
    twin = plugin(twin="return limits.take(graph, rng.permutation(graph.m))")
    assert "★" not in cli(QUICK, "-s", "twin", "-s", "random", "--plugin", twin).out


def test_json_keeps_its_contract(cli):
    result = cli(
        QUICK, *["-s", "algorithm1:rounds=2,5", "-s", "greedy", "--pe", "0,0.5", "--json"]
    ).json
    assert (result["format"], result["settings"]["trials"]) == (1, 100)
    assert {"versions", "git", "plugins", "graphs", "seed", "machine"} <= set(result["provenance"])
    assert all(set(ROW_KEYS.split()) <= set(row) for row in result["rows"])
    budgets = [(row["params"], row["degree_limit"]) for row in result["rows"] if row["pe"] == 0.5]
    assert budgets == [
        ({"rounds": 2}, None),
        ({"rounds": 5}, None),
        ({}, 2),
        ({}, 3),
        ({}, 5),
        ({}, 10),
    ]
    assert {row["ratio"] for row in result["rows"] if row["pe"] == 0} == {None}


@pytest.mark.parametrize("graph", ["kidney-256", "dating-200"])
@pytest.mark.quick_one_in(2)
def test_numbers_depend_on_neither_jobs_nor_the_rest_of_the_grid(graph):
    settings = {"trials": 1500, "repeats": 3, "seed": 7}
    alone = smbench.run(graph, "algorithm1", degree=3, jobs=1, **settings).rows
    for how in {"jobs": 3}, {"debug": True}:
        crowded = smbench.run(
            ["karate", graph], ["greedy", "algorithm1"], degree=[5, 3], **settings, **how
        ).rows
        assert numbers(crowded[-1:]) == numbers(alone)
    assert (
        smbench.run(graph, "algorithm1", degree=3, **settings | {"seed": 8}).rows[0].ratio
        != alone[0].ratio
    )


def test_engines_give_the_same_rows(cli):
    command = (
        "run -g davis -s greedy -s adaptive --degree 2 --trials 20 --repeats 2 --json --engine"
    )
    ratios = [
        [row["ratio"] for row in cli(command, engine).json["rows"]]
        for engine in ("numba", "networkx", "igraph")
    ]
    assert ratios[0] == ratios[1] == ratios[2]


@pytest.mark.parametrize(
    ("command", "phrases"),
    [
        ("run -g missing.csv", ["missing.csv", "no such file"]),
        ("run -g .", ["no graph file"]),
        ("run --pv 1.5", ["pv", "1.5", "at most 1"]),
        ("run --pe nan", ["pe", "nan"]),
        ("inspect karate --pe -0.1", ["pe", "at least 0"]),
        ("run --degree 0", ["degree", "at least 1"]),
        ("run --degree 2,x", ["degree", "'x'"]),
        ("run --queries -5", ["queries", "-5"]),
        ("sparsify karate --degree 0 -o plan.csv", ["degree", "at least 1"]),
        ("sparsify karate --degree 2,3 -o plan.csv", ["degree takes one value"]),
        ("run --trials 0", ["trials"]),
        ("run --seed -1", ["seed"]),
        ("run -s algoritm1", ["did you mean 'algorithm1'"]),
        ("run -s edcs:betta=3", ["did you mean 'beta'"]),
        ("run -s edcs:beta=2.5", ["beta", "whole number"]),
        ("run -s edcs:4", ["edcs:key=value"]),
        ("run -s algorithm1:ties=up", ["random or fixed"]),
        ("run -g kidny", ["did you mean 'kidney'"]),
        ("run -g kidney:pair=3", ["did you mean 'pairs'"]),
        ("run -g regular:n=5:degree=3", ["no graph has"]),
        ("inspect kidney:seed=1,2", ["grid"]),
        ("run --exact", ["22 edges"]),
        ("run --engine igraph", ["bipartite"]),
        ("run --target 0.9 --queries 5", ["target"]),
        ("run --plugin missing.py", ["missing.py"]),
        ("run missing.toml", ["missing.toml"]),
        ("report missing", ["no such folder"]),
        ("analyze karate --epsilon 1", ["epsilon"]),
    ],
)
def test_wrong_input_gets_one_message(cli, command, phrases):
    cli(command).refused(*phrases)


def test_sparsify_forecasts_under_the_rules_that_it_is_given(cli):
    command, values = "sparsify karate -s iterated --degree 1 -o plan.csv --json --rules", []
    for rules in "confirmed", "untested":
        values.append(cli(command, rules).json["forecast"][0]["value"])
        assert (
            values[-1]
            == smbench.sparsify("karate", "iterated", degree=1, rules=rules).forecast()[0].value
        )
    assert values[0] < values[1]
    cli(command, "comit").refused("did you mean 'commit'")


def test_help_imports_nothing_heavy():
    for command in [], ["run"], ["plugins", "check"]:
        done = run_process(sys.executable, "-X", "importtime", "-m", "smbench", *command, "--help")
        imported = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
        assert "typer" in imported
        assert not imported & {"numba", "igraph", "networkx", "matplotlib", "numpy"}


@pytest.mark.parametrize(
    "command", ["run", "sparsify", "evaluate", "worst", "explain", "analyze", "match", "report"]
)
def test_help_lists_every_flag_and_at_most_ten_under_one_heading(cli, command):
    panels = [
        re.findall(r"^│ [* ]*(--[\w-]+) ", panel, re.MULTILINE)
        for panel in cli(command, "-h").out.split("╭")
    ]
    flags = [
        flag for one in typer.main.get_command(app).commands[command].params for flag in one.opts
    ]
    assert {flag for panel in panels for flag in panel} == {
        flag for flag in [*flags, "--help"] if flag[:2] == "--"
    }
    assert max(map(len, panels)) <= 10


def test_help_shows_no_type_beside_a_flag(cli):
    main = typer.main.get_command(app)
    for command in [
        "",
        *main.commands,
        *(f"plugins {name}" for name in main.commands["plugins"].commands),
    ]:
        shown = cli(f"{command} --help").out
        assert ("--help" in shown, "bool" in shown.lower()) == (True, False), command

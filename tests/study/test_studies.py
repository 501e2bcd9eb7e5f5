import json
import random
import resource
import shutil
import subprocess
import time
from pathlib import Path

import pytest
from support import FAIR, ROOT, SMBENCH, git, numbers, run_process, wait_until

import smbench
from smbench.registry import fingerprint
from smbench.registry.discovery import Registry
from smbench.study.grid import Grid
from smbench.study.study import make_study

QUICK = "run --trials 50 --repeats 2 --json -o out"


def test_a_study_file_is_relative_to_itself_and_flags_override_it(cli, write, plugin):
    (
        write("study/pool.csv", "a,b\nb,c\n"),
        write("study/people.csv", "id\na\nb\nc\nd\n"),
        write("pool.csv", "x,y\n"),
    )
    plugin("study/mine.py", fair=FAIR)
    study = """
        graphs = "pool.csv:vertices=people.csv"
        sparsifiers = ["fair"]
        plugins = ["mine.py"]
        degree = [1, "none"]
        pe = "0.3,0.6"
        trials = 20
        output = "results"
        json = true
    """
    result = cli("run", write("study/study.toml", study), "--trials", 30).json
    assert [(row["degree_limit"], row["pe"], row["trials"]) for row in result["rows"]] == [
        (degree, pe, 30) for pe in (0.3, 0.6) for degree in (1, None)
    ]
    assert [facts["vertices"] for facts in result["graphs"].values()] == [4]
    assert Path("study/results/run.json").is_file()
    assert cli("run study/study.toml -g pool.csv").json["graphs"]["pool.csv"]["edges"] == 1


@pytest.mark.parametrize(
    ("content", "phrase"),
    [
        ("trails = 5", "did you mean 'trials'"),
        ("trials = 'many'", "trials must be"),
        ("trials = true", "trials must be"),
        ("pe = [0.5, 2]", "pe must be"),
        ("graphs = [1]", "graphs must be a SPEC"),
        ("degree = []", "degree is an empty list"),
        ("output = 3", "output must be a path"),
        ("graph = 'a'\ngraphs = 'b'", "given twice"),
        ("format = 2", "upgrade"),
        ("seed = 1\nseed 2", "line 2"),
    ],
)
def test_errors_in_a_study_name_the_key(cli, write, content, phrase):
    cli("run", write("study.toml", content)).refused("study.toml", phrase)


def test_the_bundled_studies_have_every_algorithm():
    grid = Grid(make_study("field", {}), Registry())
    built_in = {
        plugin.name
        for plugin in smbench.plugins()
        if plugin.builtin and plugin.kind in ("sparsifier", "adaptive")
    }
    studies = "standard", "commit", "mcelfresh2020", "people", "years", "rivals", "commit-rivals"
    others = (make_study(name, {}).sparsifiers for name in studies)
    used = {*grid.store.plugins, *(spec.partition(":")[0] for specs in others for spec in specs)}
    assert used == built_in - {
        "best",
        "commit-best",
        "staged",
        "recourse",
    }  # too slow for such graphs
    assert {
        (cell.limits.degree is None) + (cell.limits.queries is None) for cell in grid.cells
    } == {1}


@pytest.mark.slow
def test_only_what_changed_is_computed_again(cli, write, plugin):
    def reused(*arguments, graph="pool.csv"):
        return cli(QUICK, "--plugin", "plugin.py", "-g", graph, *" ".join(arguments).split()).json[
            "reused"
        ]

    write("pool.csv", "a,b\nb,c\nc,d\n"), write("aid.py", "")
    plugin(fair="import aid\n" + FAIR)
    grid = "-s fair -s algorithm1 --degree 1,2"
    assert reused(grid) == 0
    assert reused("-s algorithm1:ties=random -s fair --degree 3,2,1 --pv 0.9 --jobs 1") == 4
    assert reused(grid, graph=shutil.copy("pool.csv", "renamed.csv")) == 4
    assert {row.graph for row in smbench.load_run("out").rows} == {"renamed.csv"}
    for change in (
        "--seed 1",
        "--trials 51",
        "--repeats 3",
        "--pe 0.4",
        "--queries 2",
        "--precision 0.2",
    ):
        assert reused(grid, change) == 0
    plugin(fair="import aid\nreturn []")
    assert reused(grid) == 2
    write("aid.py", "changed = True")
    assert reused(grid) == 2
    write("pool.csv", "a,b\nb,c\nc,a\n")
    assert reused(grid) == 0
    assert "earlier grids" in smbench.load_run("out").notes[0]


@pytest.mark.slow
def test_a_helper_edited_under_a_live_process_leaves_no_stale_cell(cli, write, plugin):
    command = [
        *QUICK.split(),
        "-g",
        "karate",
        "-s",
        "first",
        "--queries",
        "9",
        "--plugin",
        "plugin.py",
    ]
    write("live_aid.py", "COUNT = 1"), plugin(first="return range(COUNT)")
    write("plugin.py", "from live_aid import COUNT\n" + Path("plugin.py").read_text())
    assert cli(*command).json["rows"][0]["queries"] == 1
    time.sleep(0.02)
    write("live_aid.py", "COUNT = 2  # edited")
    cli(*command)
    assert json.loads(run_process(*SMBENCH, *command).stdout)["rows"][0]["queries"] == 2


def test_a_closure_is_part_of_the_key():
    def taking(count):
        return smbench.Sparsifier("first", lambda graph, limits, rng: range(count))

    runs = [
        smbench.run("karate", taking(count), degree=None, queries=9, output="out")
        for count in (2, 2, 3)
    ]
    assert [(run.reused, run.rows[0].queries) for run in runs] == [(0, 2), (1, 2), (0, 3)]


def test_failed_and_damaged_cells_are_tried_again(cli, plugin):
    command = (
        QUICK,
        "--plugin",
        plugin(moody="open('ready').close()\n" + FAIR),
        *["-s", "moody", "-s", "greedy", "--degree", "2,3"],
    )
    assert cli(*command).status == 1
    assert [row.status for row in smbench.load_run("out").rows] == ["error", "ok"] * 2
    Path("ready").touch()
    whole = cli(*command).json
    assert whole["reused"] == 2
    assert len(whole["provenance"]["earlier"]) == 1
    for row, ending in zip(whole["rows"], ["json", "npy"], strict=False):
        Path(f"out/cells/{row['key']}.{ending}").write_text("{")
    again = cli(*command)
    assert (again.json["reused"], numbers(again.json["rows"])) == (2, numbers(whole["rows"]))
    assert "damaged" in again.err


def test_a_saved_run_loads_whole():
    results = smbench.run("kidney-64", trials=50, output="out")
    loaded = smbench.load_run("out")
    assert (loaded.rows, repr(loaded)) == (results.rows, repr(results))
    assert loaded.to_frame().groupby("sparsifier").ratio.count().tolist() == [4, 4, 4]


def test_provenance_has_the_commit_and_its_dirtiness(write):
    git("init"), write("notes.txt", "a"), git("add", "."), git("commit", "-m", "first")
    for dirty in False, False, True:
        write("notes.txt", "b" if dirty else "a")
        found = smbench.run("karate", "greedy", degree=1, trials=5, output="out").provenance["git"]
        assert found == {"commit": git("rev-parse", "HEAD"), "dirty": dirty}


def test_a_newer_format_is_refused_and_left_alone(cli, write):
    write("out/run.json", '{"format": 2}')
    for command in QUICK, "report out":
        cli(command).refused("format 2", "upgrade")
    assert [path.name for path in Path("out").iterdir()] == ["run.json"]


@pytest.mark.slow
def test_killed_twenty_times_it_ends_with_the_same_numbers(cli, plugin):
    file = plugin(slow="time.sleep(0.004)\n" + FAIR)
    command = (
        f"run -g karate -s slow -s greedy --trials 30 --repeats 3 --json --plugin {file} --queries"
    ).split()
    command.append(",".join(map(str, range(1, 200))))
    rng = random.Random(0)
    for _ in range(20):
        before = len(list(Path("out/cells").glob("*.json")))
        with subprocess.Popen(
            [*SMBENCH, *command, "-o", "out"], stdout=subprocess.DEVNULL
        ) as process:
            try:
                wait_until(lambda: len(list(Path("out/cells").glob("*.json"))) > before)  # noqa: B023
                time.sleep(rng.uniform(0, 0.02))
            finally:
                process.kill()
        assert smbench.load_run("out").missing
    resumed = cli(*command, "-o", "out").json
    assert resumed["reused"] >= 20
    assert numbers(resumed["rows"]) == numbers(cli(*command).json["rows"])
    assert not list(Path("out").glob("**/*.tmp"))


@pytest.mark.slow
def test_a_failed_write_is_one_error_and_leaves_the_folder_readable(cli):
    command = "run -g karate -s greedy -o out --degree 1 --trials"
    assert cli(command, 10).status == 0

    def no_room_for_large_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    done = run_process(*SMBENCH, *command.split(), 5000, preexec_fn=no_room_for_large_files)
    assert (done.returncode, done.stderr.count("\n"), "cannot write" in done.stderr) == (2, 1, True)
    assert smbench.load_run("out").missing == 1
    assert cli(command, 10, "--json").json["reused"] == 1


def test_a_key_covers_all_of_our_code_that_bears_on_a_number(monkeypatch, tmp_path):
    shutil.copytree(ROOT / "smbench", "smbench", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(fingerprint, "__file__", str(tmp_path / "smbench/registry/fingerprint.py"))
    for name in (
        "model/graph",
        "model/convert",
        "base/compiler",
        "workers/store",
        "problem/analysis/theory",
        "new",
        "cli/run",
    ):
        before = fingerprint.harness_digest.__wrapped__()
        Path(f"smbench/{name}.py").write_text(f"# {name}")
        assert (fingerprint.harness_digest.__wrapped__() == before) == (name == "cli/run")


def test_an_absurd_grid_is_refused_before_any_graph_is_made(cli):
    degrees, chances = (",".join(str(x * step) for x in range(1, 2001)) for step in (1, 0.0004))
    cli("run -g missing.csv --degree", degrees, "--pe", chances).refused(
        "12,000,000 rows", "1,000,000"
    )
    cli("run -g", f"kidney:pairs={degrees}:seed={degrees}").refused("4,000,000", "1,000,000")

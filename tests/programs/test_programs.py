"""Executable files as algorithms, wherever an algorithm goes."""

import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
from support import git, run_process, slow

import smbench

FIRST_EDGE = "for problem in problems(): say(1, 0)"
SMALL = {"degree": 2, "trials": 30, "repeats": 3, "jobs": 1}
WEIGHTED = "kidney:pairs=30:weights=lognormal:individual=true:seed=1"


@pytest.fixture(scope="module")
def twin(tmp_path_factory):
    if not shutil.which("c++"):
        pytest.skip("there is no C++ compiler")
    path = tmp_path_factory.mktemp("built") / "twin"
    built = run_process("c++", "-o", path, Path(__file__).with_name("twin.cpp"))
    assert built.returncode == 0, built.stderr
    return str(path)


def best_first(graph):
    return np.argsort(-graph.weight * graph.p_edge, kind="stable")


def python_twin(graph, limits, rng):
    return limits.take(graph, best_first(graph))


def adaptive_python_twin(graph, limits, rng, oracle):
    tested, matched = [], set()
    for edge in best_first(graph).tolist():
        ends = {graph.u[edge], graph.v[edge]}
        if not ends & matched and edge in limits.fitting(graph, tested):
            tested.append(edge)
            if oracle.test([edge])[0]:
                matched |= ends


@pytest.mark.quick_one_in(3)
@pytest.mark.parametrize(
    "settings",
    [
        {"degree": 2},
        {"queries": 9},
        {"budget": 12.5, "edge_cost": 0.75},
        {"graphs": f"{WEIGHTED}:altruists=9", "degree": 2, "vertex_cost": 1.5, "chains": 2},
        {"budget": 9, "edge_cost": "weight"},
        {"degree": 3, "rules": ["commit", "untested"]},
        {"degree": 2, "truth": "noisy"},
        {"degree": 2, "graphs": "erdos-renyi:n=6:m=8:weights=uniform", "exact": True},
    ],
)
def test_a_program_in_cpp_and_its_twin_in_python_get_the_same_numbers(twin, settings):
    algorithms = [
        f"{twin}:pools=true",
        smbench.Sparsifier("once", python_twin, pools=True),
        f"{twin}:adaptive=true:pools=true",
        smbench.Adaptive("in-turn", adaptive_python_twin, pools=True, rules="*"),
    ]
    settings = {"graphs": WEIGHTED, "trials": 25, "repeats": 2, "jobs": 1} | settings
    results = smbench.run(sparsifiers=algorithms, **settings)

    assert results.ok, [row.message for row in results.rows]
    assert not any(row.unrepeatable for row in results.rows)
    numbers = [(row.adaptive, row.ratio, row.queries, row.cost, row.rounds) for row in results.rows]
    assert numbers[0::2] == numbers[1::2]
    assert all(row.ratio > 0 for row in results.rows)


def test_the_text_of_a_problem_is_that_of_the_protocol(program):
    mine = program("""
        for header, lines in problems():
            print(repr([header, lines, sys.argv[1:], os.environ["SMBENCH_PROTOCOL"]]), file=open("got", "w"))
            say(0)
    """)  # noqa: E501
    weights = [0.1 + 0.2, 1e-7, 3]
    arcs = ([0, 1, 2], [1, 0, 0], weights, [1 / 3, 1, 0.5], [1, 0.25, 0.5])
    pool = smbench.Pool(3, *arcs, altruists=[2], cycles=2, chains=4)
    limits = {"degree": 5, "budget": 7.5, "edge_cost": 2, "vertex_cost": 0.5}
    spec = f"{mine}:pools=1:max-steps=1e3:tag=-007:as=Mine"
    (row,) = smbench.run(pool, spec, **limits, trials=5, repeats=1).rows

    header, lines, arguments, version = eval(Path("got").read_text())
    assert header[:7] == ["3", "3", "5", "0", "7.5", "2", "4"]
    assert 0 <= int(header[7]) < 2**63
    assert lines[:3] == [["1", "0.5", "0"], ["0.25", "0.5", "0"], ["0.5", "0.5", "1"]]
    edges = [[float(word) for word in line] for line in lines[3:]]
    assert edges == [[0, 1, 0.1 + 0.2, 1 / 3, 2], [1, 0, 1e-7, 1, 2], [2, 0, 3, 0.5, 2]]
    assert (arguments, version) == (["--pools=1", "--max-steps=1000", "--tag=-007"], "1")
    assert (row.label, row.params) == ("Mine", {"pools": 1, "max-steps": 1000, "tag": "-007"})


def test_a_grid_gives_each_row_its_arguments_and_prints_reach_standard_error(program, cli):
    mine = program("""
        count = int(sys.argv[1].removeprefix("--count="))
        print("thinking", file=sys.stderr)
        for problem in problems(): say(count, *range(count))
    """)
    outcome = cli(f"run -g karate -s {mine}:count=1,3 --degree 5 --trials 9 --repeats 2 --json")
    rows = outcome.json["rows"]
    assert [(row["params"]["count"], row["queries"]) for row in rows] == [(1, 1), (3, 3)]
    assert "thinking" in outcome.err


RANDOM_EDGE = "say(1, int(header[7]) % int(header[1]))"


@pytest.mark.quick_one_in(3)
@pytest.mark.parametrize(
    "body",
    [
        f"header, _ = next(problems()); {RANDOM_EDGE}",
        f"for header, _ in problems(): {RANDOM_EDGE.replace('say', 'print')}",
        "header, _ = next(problems()); print(1, int(header[7]) % int(header[1]), end='')",
        f"for header, _ in list(problems()): {RANDOM_EDGE}",
        f"sys.stdout.reconfigure(newline='\\r\\n')\nfor header, _ in problems(): {RANDOM_EDGE}",
        f"for header, _ in problems(): {RANDOM_EDGE}\nraise EOFError",
        f"for header, _ in problems(): {RANDOM_EDGE}\ntime.sleep(60)",
    ],
    ids=["exits", "no flush", "no line break", "reads all", "CRLF", "fails at the end", "stays"],
)
def test_the_habits_of_a_program_and_its_folder_move_no_number(program, body):
    plain = program(f"for header, _ in problems(): {RANDOM_EDGE}", "plain/mine")
    other = program(body, "other/mine")
    first, second = smbench.run("karate", [plain, other], **SMALL | {"repeats": 5}).rows
    assert (second.status, second.unrepeatable) == ("ok", False), second.message
    assert (first.label, second.label) == ("./plain/mine", "./other/mine")
    assert first.randomized
    assert (first.ratio, first.degree_counts) == (second.ratio, second.degree_counts)


def test_one_process_gets_many_problems_and_then_the_end_of_its_input(program):
    mine = program("""
        count = 0
        for count, problem in enumerate(problems(), 1): say(1, 0)
        print(count, file=open("counts", "a"))
    """)
    assert smbench.run("karate", mine, **SMALL | {"repeats": 6}, debug=True).ok
    counts = list(map(int, Path("counts").read_text().split()))
    assert sum(counts) == 6
    assert len(counts) <= 2


@pytest.mark.slow
def test_an_adaptive_program_may_exit_after_each_trial(program):
    trial = "say(2, 0, 40); passed = sys.stdin.readline().split(); say(1, 5 + int(passed[0]))"
    ending = "sys.stdin.readline(); say(0)"
    staying = program(f"for problem in problems(): {trial}; {ending}", "staying")
    leaving = program(f"next(problems()); {trial}; {ending}", "leaving")
    specs = [f"{path}:adaptive=1" for path in (staying, leaving)]
    first, second = smbench.run("karate", specs, **SMALL).rows
    assert (first.ratio, first.rounds, first.queries) == (second.ratio, 2, 3)


@pytest.mark.slow
def test_a_program_that_keeps_state_is_found_out(program):
    mine = program("for count, problem in enumerate(problems()): say(1, count)")
    (row,) = smbench.run("karate", mine, **SMALL).rows
    assert row.unrepeatable


def test_it_runs_however_workers_start(program, way):
    (row,) = smbench.run("karate", program(FIRST_EDGE), **SMALL).rows
    assert (row.status, row.queries) == ("ok", 1)


def test_a_plugin_outranks_a_file_of_its_name_and_a_path_names_the_file(program):
    program(FIRST_EDGE, "greedy")
    program(FIRST_EDGE, "mine")
    rows = smbench.run("karate", ["greedy", "./greedy", "mine"], baseline="./greedy", **SMALL).rows
    assert [(row.label, row.queries == 1) for row in rows] == [
        ("greedy", False),
        ("./greedy", True),
        ("mine", True),
    ]


def test_a_rebuilt_program_is_measured_again(program):
    mine = program(FIRST_EDGE)
    smbench.run("karate", mine, **SMALL, output="out")
    program(FIRST_EDGE)  # the same bytes, written again
    assert smbench.run("karate", mine, **SMALL, output="out").reused == 1

    program("for problem in problems(): say(2, 0, 40)")
    again = smbench.run("karate", mine, **SMALL, output="out")
    assert (again.reused, again.rows[0].queries) == (0, 2)
    assert any("mine has changed" in note for note in again.notes)


def test_what_a_script_starts_counts_too_but_not_what_it_writes(program, write):
    program(FIRST_EDGE, "bin/real")
    write("bin/log", "")
    write("bin/mine", '#!/bin/sh\necho started >> bin/log\nexec "$(dirname "$0")/real" "$@"\n')
    Path("bin/mine").chmod(0o755)
    smbench.run("karate", "bin/mine", **SMALL, output="out")
    assert smbench.run("karate", "bin/mine", **SMALL, output="out").reused == 1

    program("for problem in problems(): say(2, 0, 40)", "bin/real")
    assert smbench.run("karate", "bin/mine", **SMALL, output="out").rows[0].queries == 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mention", "file"),
    [
        ("java -cp . Main", "Main.class"),
        ('require("./lib/helper")', "lib/helper.js"),
        ("import helper", "helper.py"),
        ("cat 'my plan.txt'", "my plan.txt"),
    ],
)
def test_a_script_may_name_a_file_in_the_way_of_its_language(program, write, mention, file):
    mine = program(f"{FIRST_EDGE}  # {mention}")
    reused = []
    for content in "old", "old", "new":
        write(file, content)
        reused.append(smbench.run("karate", mine, **SMALL, output="out").reused)
    assert reused == [0, 1, 0]


@pytest.mark.slow
def test_only_a_program_that_waits_for_the_end_of_its_input_is_started_anew(program):
    sleeping = program(f"time.sleep(0.6)\n{FIRST_EDGE}", "sleeping")
    reading_all = program("sys.stdin.read(); say(1, 0)", "reading")
    slow_start, restarted = smbench.run("karate", [sleeping, reading_all], **SMALL).rows
    assert slow_start.notes == []
    assert "it is started for each problem" in restarted.notes[0]


def test_a_program_that_is_rebuilt_during_a_study_gives_no_mixed_row(program):
    mine = program("next(problems()); say(1, 0); open(sys.argv[0], 'a').write('# rebuilt')")
    (row,) = smbench.run("karate", mine, **SMALL).rows
    assert row.status == "error"
    assert "changed or removed after the study began" in row.message


@pytest.mark.slow
def test_it_plans_a_programmes_tests_in_any_round(twin, write):
    first = smbench.sparsify(WEIGHTED, twin, degree=1, output="plan.csv")
    graph = smbench.load_graph(WEIGHTED)
    assert sorted(first.edges) == sorted(python_twin(graph, smbench.Limits(degree=1), None))

    later = smbench.sparsify(WEIGHTED, twin, degree=1, after="plan.csv")
    expected = smbench.sparsify(WEIGHTED, python_twin, degree=1, after="plan.csv")
    assert later.edges.tolist() == expected.edges.tolist()


def test_export_writes_what_a_study_sends(program, cli):
    mine = program("""
        open("got", "w").write(sys.stdin.read())
        sys.exit(5)
    """)
    problem = "pool-64 --cycles 3 --chains 2 --degree 4 --budget 90 --edge-cost 2.5 --pe 0.3"
    (row,) = cli(f"run -s {mine}:pools=true --json -g {problem}").json["rows"]
    seed = row["message"].removeprefix("it exited with status 5 (on a problem with the seed ")[:-1]
    assert cli(f"export {problem} --seed {seed} --format protocol -o problem.txt").status == 0
    assert Path("problem.txt").read_text() == Path("got").read_text()


def test_export_writes_a_family_as_one_problem_after_another(program, cli):
    cli("export erdos-renyi:n=5:m=4,6 --format protocol -o problems")
    mine = program("for header, _ in problems(): say(*header[:2])")
    assert run_process(mine, input=Path("problems").read_text()).stdout == "5 4\n5 6\n"
    cli("export karate --degree 2 -o karate.csv").refused("only with --format protocol")


def test_a_study_file_and_a_saved_run_find_it_from_any_folder(program, write, monkeypatch):
    program(FIRST_EDGE, "idea/mine")
    program("for problem in problems(): say(2, 0, 40)", "other")
    write("idea/study.toml", 'graphs = "karate"\nsparsifiers = "./mine"\n')
    first = smbench.run(study="idea/study.toml", also="./other", **SMALL, output="out")
    assert [(row.label, row.queries) for row in first.rows] == [("./mine", 1), ("./other", 2)]

    monkeypatch.chdir("idea")
    assert smbench.run(study="../out").reused == 2
    monkeypatch.chdir("..")
    assert smbench.run(study="out").reused == 2
    with pytest.raises(smbench.InputError, match="mine: no such program"):
        smbench.run(study="idea/study.toml", sparsifiers="./mine")


@pytest.mark.slow
def test_a_bundle_verifies_without_the_program_and_has_no_folder_of_it(twin, program):
    other = Path(program(FIRST_EDGE, "alice/twin")).resolve()
    algorithms = [twin, f"{twin}:adaptive=true", str(other)]
    run = smbench.run(WEIGHTED, algorithms, baseline=str(other), **SMALL, output="out")
    smbench.bundle("out", output="out.zip")
    other.unlink()

    assert smbench.verify("out", strict=True).ok
    assert smbench.verify("out.zip", strict=True).ok
    with zipfile.ZipFile("out.zip") as bundle:
        contents = b"".join(map(bundle.read, bundle.namelist()))
    assert b"alice" not in contents
    assert Path(twin).parent.name.encode() not in contents
    published = smbench.load_run("out.zip").rows
    assert [row.label for row in published] == ["./twin", "./twin:adaptive=true", "./twin-2"]
    assert [row.ratio for row in published] == [row.ratio for row in run.rows]
    assert smbench.report("out", output="report") is not None


def test_a_plugin_can_call_it_as_a_function(program):
    function = smbench.algorithm(program(FIRST_EDGE))
    assert function(smbench.load_graph("karate"), smbench.Limits(), np.random.default_rng()) == [0]


@pytest.mark.slow
@pytest.mark.parametrize("options", ["", ":adaptive=true"])
def test_worst_finds_the_graph_that_it_finds_for_the_twin(twin, options):
    in_python = smbench.Adaptive("twin", adaptive_python_twin) if options else python_twin
    search = {"degree": 1, "vertices": 8, "candidates": 30, "trials": 50, "repeats": 2}
    found = smbench.worst(twin + options, **search)
    assert found.ok
    assert found.ratio == pytest.approx(smbench.worst(in_python, **search).ratio, abs=0.2)
    assert found.ratio < 0.9


@pytest.mark.slow
def test_explain_and_target_take_it(twin):
    assert smbench.explain(WEIGHTED, [twin, "random"], degree=1, trials=50) is not None
    by_program, by_twin = smbench.run(WEIGHTED, [twin, python_twin], target=0.6, trials=100).rows
    assert by_program.queries == by_twin.queries


@pytest.mark.slow
def test_check_shows_the_failing_problem_as_the_program_reads_it(program, cli):
    mine = program("for header, _ in problems(): say(header[1], *range(int(header[1])))")
    outcome = cli(f"plugins check {mine} --json")
    failed = [finding for finding in outcome.json["findings"] if finding["fault"]]
    assert outcome.status == 1
    assert "breaks the limit" in failed[0]["fault"]
    answer = run_process(mine, input=failed[0]["case"]).stdout
    assert answer == "2 0 1\n"


@pytest.mark.parametrize("kind", ["sparsifier", "adaptive"])
@pytest.mark.parametrize("language", ["cpp", "rust"])
@pytest.mark.slow
def test_a_new_program_builds_passes_its_checks_and_is_good(cli, monkeypatch, language, kind):
    outcome = cli(f"plugins new my-idea --language {language} --kind {kind}")
    enter, build, check, _run = [line.split() for line in outcome.out.splitlines()[2:]]
    if not shutil.which(build[0]):
        pytest.skip(f"there is no {build[0]}")
    monkeypatch.chdir(enter[1])
    built = run_process(*build)
    assert (built.returncode, built.stderr) == (0, "")

    spec = check[-1]
    assert smbench.check_plugin(f"{spec}:pools=true").ok
    assert all(row.ratio > 0.5 for row in smbench.run(study="study.toml", trials=50).rows)
    costs = {"budget": 30.5, "edge_cost": "weight", "vertex_cost": 0.3}
    assert smbench.run(WEIGHTED, f"{spec}:power=0.5,2", **costs, rules="commit", trials=20).ok


def test_a_new_program_needs_a_known_language_and_an_algorithm(cli):
    cli("plugins new mine --language c++").refused("unknown language 'c++'")
    cli("plugins new mine --language rust --kind source").refused("only an algorithm")
    assert cli("plugins new mine --language rust").status == 0
    written = {path.name for path in Path("mine").iterdir()}
    assert written == {"mine.rs", "README.md", "study.toml", ".gitignore"}


MATCHING = """edges, used, plan = [line[:2] for line in lines if len(line) == 5], set(), []
    for edge, ends in enumerate(edges):
        if used.isdisjoint(ends): used.update(ends); plan.append(edge)"""


@pytest.mark.slow
def test_history_builds_each_commits_own_program(program, cli):
    git("init", "--quiet")
    for message, body in ("good", MATCHING), ("worse", "plan = []"):
        program(f"for _, lines in problems():\n    {body}\n    say(len(plan), *plan)", "source")
        git("add", "source")
        git("commit", "--quiet", "-m", message)

    command = "history 2 --bench track_loss --no-publish --json -s ./mine:max-steps=3"
    cli(command).refused("it has no program ./mine; --build says how")
    cli(command, "--build", "echo error: no luck; false").refused("built (error: no luck)")
    outcome = cli(command, "--build", "cp source mine")
    assert (outcome.status, outcome.json["regressions"]) == (1, 2)
    assert "./mine:max-steps=3" in json.dumps(outcome.json["trends"])
    cli("history -s /bin/sh").refused("is not in the repository")
    cli("history --build make").refused("name one with -s")


@pytest.mark.parametrize(
    ("spec", "phrase"),
    [
        ("./absent", "./absent: no such program"),
        ("./folder", "./folder is a folder"),
        ("./mine.cpp", "not executable; source code must be built first"),
        ("plugin.py", "a plugin file is loaded with --plugin"),
        ("./mine:adaptive=maybe", "./mine: adaptive must be true or false, not 'maybe'"),
        ("./mine --cycles 3 -g pool-64", "write ./mine:pools=true"),
        slow("absent", "unknown sparsifier 'absent'"),
    ],
)
def test_a_spec_that_names_no_usable_program_is_refused(program, write, cli, spec, phrase):
    program(FIRST_EDGE)
    for name in "folder/file", "mine.cpp", "plugin.py":
        write(name, "")
    cli(f"run -s {spec}").refused(phrase)

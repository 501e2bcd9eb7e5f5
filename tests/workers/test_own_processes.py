"""A user's algorithm hands in its tests and nothing else, so no plugin can move another row or
flatter its own.
"""

import json
import os
import random
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from support import DATA, FAIR, SMBENCH, gone, numbers, run_process, slow, wait_until

import smbench

CASES = json.loads((DATA / "isolation" / "expected.json").read_text())
SMALL = {"graphs": "dating:people=24:seed=1", "degree": 2, "trials": 30, "repeats": 3}


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_the_reference_cases(name):
    case = CASES[name]
    environment = os.environ | {
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    }

    def last_ratio(kind):
        folder = shutil.copytree(DATA / "isolation", kind)
        done = subprocess.run(
            case[kind], shell=True, cwd=folder, env=environment, capture_output=True, check=True
        )
        return [
            row["ratio"]
            for row in json.loads(done.stdout)["rows"]
            if row["sparsifier"] == case["row"]
        ][-1]

    assert last_ratio("command") == last_ratio("alone") > 0


BADLY_BEHAVED = {
    "scribbles": "np.multiply.at(graph.weight, smbench.maximum_matching(graph).edges, 9)",
    "zeroes_chances": "np.multiply.at(graph.p_edge, range(graph.m), 0)",
    "rewires": "np.minimum.at(graph.u, range(graph.m), 0)",
    "patches_smbench": (
        "smbench.maximum_matching = smbench.Limits.take = lambda *_, **__: np.arange(1)"
    ),
    "patches_the_scoring": (
        "from smbench.problem.problem import Problem\nProblem.scorer = lambda *_, **__: 1 / 0"
    ),
    "patches_numpy": "np.argsort = lambda values, **_: np.arange(len(values))",
    "raises_on_underflow": "np.seterr(all='raise')",
    "moves_away": "os.chdir('/')\nos.environ['STEP'] = '5'",
    "shares_a_helper": "import helpers\nhelpers.STEP += 1",
    "shares_a_library": "import common\ncommon.STEP += 1",
    "crashes": "os.abort()",
}
AT_IMPORT = "import smbench, common, helpers\ncommon.STEP = 7\nsmbench.maximum_matching = None\n"
HONEST = """
import os
import numpy as np
import smbench
import common, helpers

def steady(graph, limits, rng):
    step = common.STEP + helpers.STEP + int(os.environ.get("STEP", 0))
    step += int(open("step.txt").read())
    return limits.take(graph, np.argsort(-graph.weight * rng.random(graph.m))[::step])

def twice(graph, limits, rng, oracle):
    first = limits.take(graph, smbench.maximum_matching(graph, rng=rng).edges)
    failed = first[~oracle.test(first)]
    oracle.test(
        limits.take(graph, np.argsort(-graph.weight), after=first)[: len(first) + len(failed)]
    )

smbench_sparsifiers = smbench.hookimpl(lambda: [smbench.Sparsifier("steady", steady)])
smbench_adaptive = smbench.hookimpl(lambda: [smbench.Adaptive("twice", twice)])
"""


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, *map(slow, range(1, 8))])
def test_an_honest_row_is_in_any_company_what_it_is_alone(write, plugin, seed):
    rng = random.Random(seed)
    (
        write("lib/common.py", "STEP = 1"),
        write("step.txt", "0"),
        write("honest/helpers.py", "STEP = 0"),
    )
    files = dict.fromkeys(["steady", "twice"], write("honest/entry.py", HONEST))
    for name, body in BADLY_BEHAVED.items():
        write(f"{name}/helpers.py", "STEP = 3")
        files[name] = plugin(f"{name}/entry.py", **{name: f"{body}\nreturn [0]"})
        if rng.random() < 0.3:
            write(files[name], AT_IMPORT + Path(files[name]).read_text())

    def rows_of(names, jobs):
        words = [
            "run",
            "-g",
            SMALL["graphs"],
            "--degree",
            "1,2",
            "--trials",
            20,
            "--repeats",
            3,
            "-j",
            jobs,
            "--json",
        ]
        for name in names:
            words += ["-s", name, *(["--plugin", files[name]] if name in files else [])]
        done = run_process(
            *SMBENCH, *words, env=os.environ | {"PYTHONPATH": str(Path("lib").resolve())}
        )
        return numbers(json.loads(done.stdout)["rows"])

    honest = [rng.choice(["steady", "twice"]), rng.choice(["iterated", "greedy", "adaptive"])]
    company = [*honest, *rng.sample(sorted(BADLY_BEHAVED), rng.randint(4, len(BADLY_BEHAVED)))]
    rng.shuffle(company)
    together = rows_of(company, jobs=rng.randint(1, 3))
    for name in honest:
        alone = rows_of([name], jobs=rng.randint(1, 3))
        assert [row["status"] for row in alone] == ["ok", "ok"]
        assert [row for row in together if row["sparsifier"] == name] == alone


def doubling(graph, limits, rng, *, copies: bool):
    score = graph.weight.copy() if copies else graph.weight
    np.multiply.at(score, rng.permutation(graph.m)[:9], 2)
    return limits.take(graph, np.argsort(-score))


@pytest.mark.parametrize("debug", [False, True])
def test_one_that_writes_to_its_graph_is_told_and_scored_as_if_it_had_copied(debug):
    def run(copies):
        mine = smbench.Sparsifier("mine", lambda *arguments: doubling(*arguments, copies=copies))
        return smbench.run(sparsifiers=[mine, "iterated"], jobs=1, debug=debug, **SMALL)

    careful, careless = run(copies=True), run(copies=False)
    assert [row.ratio for row in careless.rows] == [row.ratio for row in careful.rows]
    assert (careful.warnings, [row.changed_graph for row in careless.rows]) == ([], [["mine"], []])
    assert [warning.split(" that ")[0] for warning in careless.warnings] == [
        "mine changed the graph"
    ]


def test_sparsify_and_the_check_tell_of_a_changed_graph_too(plugin):
    file = plugin(careless="if graph.m == 1:\n    np.add.at(graph.p_vertex, [0], -0.1)\nreturn []")
    plan = smbench.sparsify(smbench.Graph(2, [0], [1]), "careless", degree=1, plugins=file)
    assert "careless changed the graph" in plan.warnings[0]
    faults = [finding.fault for finding in smbench.check_plugin("careless", plugins=file).findings]
    assert any("changed the graph" in str(fault) for fault in faults)


def spoil(graph):
    np.multiply.at(graph.weight, range(0, graph.m, 2), 50)
    np.multiply.at(graph.edge_data["fee"], range(graph.m), 0)
    graph.vertex_data["wanted"][:] = ["no"] * graph.n
    graph.edge_data.clear()


def by_columns(graph, limits, rng):
    is_wanted = np.array(graph.column("wanted"))[graph.u] == "yes"
    return limits.take(graph, np.argsort(graph.edge_data["fee"] - is_wanted))


SPOILERS = {
    "metric": {"metrics": lambda graph, edges: spoil(graph) or 1},
    "truth": {"truth": [lambda graph, rng: spoil(graph) or graph, "believed"]},
    "truth of a trial": {
        "truth": [lambda graph, rng: lambda trial: spoil(graph) or graph, "believed"]
    },
    "rules": {"rules": [lambda graph, tests, passed: spoil(graph) or [], "confirmed"]},
    "check": {
        "also": smbench.Sparsifier(
            "checked", lambda *_: [], check=lambda graph, limits: spoil(graph)
        )
    },
}


@pytest.mark.parametrize("kind", SPOILERS)
@pytest.mark.parametrize("debug", [True, slow(False)])
def test_no_other_kind_of_plugin_can_spoil_a_graph(kind, debug, caplog):
    def ratios(**settings):
        rng, plain = np.random.default_rng(0), smbench.load_graph("karate")
        columns = {
            "vertex_data": {"wanted": ["yes", "no"] * 17},
            "edge_data": {"fee": rng.random(plain.m)},
        }
        graph = smbench.Graph(plain.n, plain.u, plain.v, plain.weight, **columns)
        results = smbench.run(
            **SMALL | {"graphs": graph}, sparsifiers=["greedy", by_columns], jobs=1, **settings
        )
        plain_rows = [
            row for row in results.rows if (row.truth, row.rules) == ("believed", "confirmed")
        ]
        return [row.ratio for row in plain_rows[:2]], " ".join(results.warnings)

    found, warnings = ratios(debug=debug, **SPOILERS[kind])
    assert (found, "") == ratios(debug=True)
    assert "changed the graph" in warnings + caplog.text


def test_a_source_cannot_change_a_graph_that_it_gave_before(write):
    source = """
        import numpy as np, smbench
        KEPT = smbench.Graph(3, [0, 1], [1, 2], [1, 2], p_edge=1, p_vertex=1)
        def growing(rng, *, step: int):
            np.add.at(KEPT.weight, [1], step)
            return KEPT
        smbench_sources = smbench.hookimpl(lambda: [smbench.Source("growing", growing)])
    """
    results = smbench.run(
        "growing:step=1,10", "greedy", degree=1, plugins=write("own.py", source), debug=True
    )
    assert results.rows[0].optimum == 3


def test_an_algorithm_is_scored_elsewhere_and_each_row_finds_it_as_it_was_set_up(way, write):
    source = """
        import os, smbench
        CALLS = []
        def counting(graph, limits, rng):
            CALLS.append(limits.degree)
            smbench.note(f"seen {sorted(set(CALLS))}")
            smbench.record("asked in", os.getpid())
            return []
        def judged_in(graph, edges):
            assert not CALLS
            return os.getpid()
        smbench_sparsifiers = smbench.hookimpl(lambda: [smbench.Sparsifier("counting", counting)])
        smbench_metrics = smbench.hookimpl(lambda: [smbench.Metric("judged_in", judged_in)])
    """
    rows = smbench.run(
        "karate", "counting", degree=[1, 2, 3], repeats=2, jobs=1, plugins=write("own.py", source)
    ).rows
    assert [row.notes for row in rows] == [["seen [1]"], ["seen [2]"], ["seen [3]"]]
    assert {row.metrics["asked in"] for row in rows}.isdisjoint(
        {os.getpid(), *(r.metrics["judged_in"] for r in rows)}
    )


def test_a_function_from_python_has_no_state_of_another_row(way):
    seen = set()

    def remembering(graph, limits, rng, oracle):
        seen.add(limits.degree)
        oracle.test([0, 20][: len(seen)])

    results = smbench.run(
        "karate", smbench.Adaptive("mine", remembering), degree=[2, 3], trials=9, jobs=1
    )
    assert [row.queries for row in results.rows] == [1, 1]


def test_an_algorithm_whose_setup_leaves_a_thread_still_starts_each_row_afresh(write):
    source = """
        import threading, time, smbench
        SEEN = set()
        def setup():
            threading.Thread(target=time.sleep, args=[99], daemon=True).start()
        def mine(graph, limits, rng):
            SEEN.add(limits.queries)
            return range(len(SEEN))
        smbench_sparsifiers = smbench.hookimpl(
            lambda: [smbench.Sparsifier("mine", mine, setup=setup)]
        )
    """
    results = smbench.run(
        "karate", "mine", queries=[2, 3, 4], trials=9, jobs=1, plugins=write("own.py", source)
    )
    assert [row.queries for row in results.rows] == [1, 1, 1]


def test_a_limit_holds_though_the_algorithm_has_switched_the_oracles_check_off():
    def unbounded(graph, limits, rng, oracle):
        sys.modules["smbench.problem.oracle"].breach = lambda *_: None
        oracle.test(range(graph.m))

    (row,) = smbench.run("karate", smbench.Adaptive("mine", unbounded), degree=1, trials=5).rows
    assert (row.status, "breaks the limit of 1" in row.message) == ("invalid", True)


UNREPEATABLE = {
    "counts its calls": lambda calls: len(calls) > 1,
    "alternates": lambda calls: len(calls) % 2 == 0,
    "has random numbers of its own": lambda calls: np.random.default_rng().integers(1, 10**6),
}


@pytest.mark.parametrize("how", UNREPEATABLE)
@pytest.mark.parametrize("adaptive", [False, slow(True)])
def test_state_that_moves_a_result_is_warned_of_and_gets_no_star(how, adaptive):
    calls = []

    def moody(graph, limits, rng, oracle=None):
        calls.append(None)
        noise = np.random.default_rng(int(UNREPEATABLE[how](calls))).random(graph.m)
        tests = limits.take(graph, np.argsort(-graph.weight * (1 + noise)))
        return oracle.test(tests) if adaptive else tests

    kind = smbench.Adaptive if adaptive else smbench.Sparsifier
    idle = kind("idle", lambda *arguments: [])
    results = smbench.run(
        sparsifiers=[kind("moody", moody), idle], jobs=1, **SMALL | {"trials": 31}
    )
    assert [row.unrepeatable for row in results.rows] == [True, False]
    assert [warning.split(" when ")[0] for warning in results.warnings] == [
        "moody chose other tests"
    ]
    assert "★" not in repr(results)
    assert not any(line.best or line.score == "wins" for line in results.summary)


@pytest.mark.parametrize("adaptive", [False, slow(True)])
def test_a_slow_first_call_does_not_hide_state_that_alternates(adaptive):
    calls = []

    def alternating(graph, limits, rng, oracle=None):
        if not calls:
            time.sleep(0.05)  # as an import would, or a busy machine
        calls.append(None)
        tests = [len(calls) % 2]
        return oracle.test(tests) if adaptive else tests

    # With an odd number of calls, the last one agrees with the first call of a fresh process.
    sizes = {"trials": 31, "repeats": 7}
    kind = smbench.Adaptive if adaptive else smbench.Sparsifier
    (row,) = smbench.run(sparsifiers=kind("alternating", alternating), jobs=1, **SMALL | sizes).rows
    assert row.unrepeatable


def test_a_slow_first_call_does_not_split_a_quick_row_between_processes():
    calls = []

    def slow_at_first(graph, limits, rng):
        if not calls:
            time.sleep(0.4)
        calls.append(None)
        smbench.note(f"call {len(calls)}")
        return []

    (row,) = smbench.run(sparsifiers=slow_at_first, **SMALL).rows
    assert row.notes == ["call 1", "call 2", "call 3"]


def test_state_that_only_saves_time_is_no_fault():
    orders = {}

    def caching(graph, limits, rng):
        return limits.take(graph, orders.setdefault(graph.digest, np.argsort(-graph.weight)))

    results = smbench.run(sparsifiers=[caching, smbench.Sparsifier("idle", lambda *_: [])], **SMALL)
    assert (results.warnings, [line.best for line in results.summary]) == ([], [True, False])


def test_under_enumeration_state_shows_in_courses_that_contradict_each_other():
    calls = []

    def wandering(graph, limits, rng, oracle):
        calls.append(None)
        oracle.test([len(calls) % 2])

    graph = smbench.Graph(4, [0, 2], [1, 3])
    (row,) = smbench.run(
        graph, smbench.Adaptive("mine", wandering), queries=1, exact=True, repeats=1
    ).rows
    assert row.unrepeatable


def test_a_process_that_an_algorithm_starts_ends_with_its_task(plugin):
    body = "import subprocess\nsmbench.note(str(subprocess.Popen(['sleep', '99']).pid))\n" + FAIR
    (row,) = smbench.run(
        "karate", "leaving", degree=1, repeats=1, plugins=plugin(leaving=body)
    ).rows
    (pid,) = map(int, row.notes)
    wait_until(lambda: not psutil.pid_exists(pid) or gone(psutil.Process(pid)), seconds=10)


@pytest.mark.slow
def test_in_worst_an_algorithm_cannot_touch_its_rival_or_its_score(plugin):
    def found(harm):
        file = plugin(mine=f"plan = limits.take(graph, range(graph.m))\n{harm}\nreturn plan")
        settings = {"candidates": 12, "vertices": 10, "trials": 20, "repeats": 2, "degree": 2}
        return [
            row.ratio
            for row in smbench.worst("mine", against="iterated", plugins=file, **settings).rows
        ]

    assert found(
        BADLY_BEHAVED["patches_the_scoring"] + "\nsmbench.maximum_matching = None"
    ) == found("pass")


KEEPING = {
    "nothing": "seen = [0]",
    "a global list": "seen = SEEN",
    "an attribute": "seen = vars(mine).setdefault('seen', [])",
    "a cache": "seen = cached()",
    "a helper": "seen = sys.modules['helpers'].SEEN",
    "a library's variable": "seen = vars(np).setdefault('seen', [])",
    "the environment": (
        "os.environ['SEEN'] = seen = os.environ.get('SEEN', '') + 'x'; seen = list(seen)"
    ),
    "a generator": "seen = [0] * next(COUNTER)",
    "the inside of a library": "seen = vars(np.linalg).setdefault('seen', [])",
}
KEEPER = """
import functools, os, sys
import numpy as np
import smbench
import helpers
SEEN = []
{start}

@functools.cache
def cached():
    return []

def mine(graph, limits, rng):
    {keeping}
    seen.append(0)
    smbench.record("process", os.getpid())
    return range(len(seen) > 2, 1)

smbench_sparsifiers = smbench.hookimpl(lambda: [smbench.Sparsifier("mine", mine)])
"""


def many_rows(write, keeping):
    start = "COUNTER = (number for number in range(999))" if keeping == "a generator" else ""
    write("helpers.py", "SEEN = []")
    file = write("own.py", KEEPER.format(start=start, keeping=KEEPING[keeping]))
    command = [
        "run",
        "-g",
        "karate",
        "--queries",
        "1..40",
        "--trials",
        2,
        "--repeats",
        1,
        "-j",
        1,
        "--json",
    ]
    return json.loads(run_process(*SMBENCH, *command, "--plugin", file, "-s", "mine").stdout)


@pytest.mark.slow
def test_a_large_study_reuses_a_process_that_is_unchanged(write):
    printed = many_rows(write, "nothing")
    processes = [row["metrics"]["process"] for row in printed["rows"]]
    assert (len(set(processes[:12])), len(set(processes[12:])), printed["warnings"]) == (12, 1, [])


@pytest.mark.quick_one_in(8)
@pytest.mark.parametrize("keeping", list(KEEPING)[1:-1])
def test_a_process_that_has_changed_is_never_reused(write, keeping):
    rows = many_rows(write, keeping)["rows"]
    assert (len({row["metrics"]["process"] for row in rows}), {row["queries"] for row in rows}) == (
        40,
        {1},
    )


@pytest.mark.slow
def test_state_that_no_snapshot_sees_is_found_by_a_spot_check(write):
    printed = many_rows(write, "the inside of a library")
    assert [warning.split(" when ")[0] for warning in printed["warnings"]] == [
        "mine chose other tests"
    ]
    assert {row["queries"] for row in printed["rows"][24:]} == {1}

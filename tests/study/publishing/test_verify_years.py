"""Runs over years can be bundled and verified, keep their secrets, and cannot be forged."""

import json
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from editing import assert_caught, cell_of, edited, published, verified
from support import ROOT, slow

import smbench
from smbench.base.stopwatch import is_timing
from smbench.problem.problem import Problem
from smbench.problem.years.match_run import MatchRun
from smbench.registry.scopes import Scope
from smbench.study.publishing import effort, generating, saved_tests, verification
from smbench.study.publishing.foresight import SeenCoins
from smbench.study.runs import saved_batches
from smbench.study.runs.folder import open_run
from smbench.workers.executors import InlineExecutor
from smbench.workers.parts import PartCaller, rules_of

HISTORY = "kidney:pairs=8:arrivals=6:runs=3:altruists=2"
YEARS = {"graphs": HISTORY, "sparsifiers": "offer", "runs": 3, "trials": 4, "repeats": 2}
POOL = {"cycles": 3, "chains": 2}
BOTH_KINDS = {"sparsifiers": ["blum", "adaptive:rounds=2"]}
SMALL_JSON = ROOT.parent / "shared" / "data" / "years" / "small.json"


@pytest.fixture(autouse=True)
def without_workers(monkeypatch, request):
    """Starting them would take most of a quick test's time."""
    if not request.node.get_closest_marker("slow"):
        work_in_this_process(monkeypatch)


def work_in_this_process(monkeypatch):
    """Let `verify` start no workers, which might not inherit what a test has patched."""
    for module in generating, verification:
        monkeypatch.setattr(module, "Launcher", lambda store, *bounds_and_kernels: store)
        monkeypatch.setattr(module, "LocalExecutor", lambda store, slots: InlineExecutor(store))


def assert_verified(path="bundle", **arguments):
    found = verified(path, strict=True, **arguments)
    reasons = {one.reason for one in found.rows if one.status != "verified"}
    assert found.ok, (reasons, found.faults)
    return found


def write_history(write, name="arcs", *, seed=0, failing_seed=0):
    """Write a user's history in which every word has `secret` in it, and return its SPEC."""
    rng = np.random.default_rng(seed)
    people = ["id,arrival,departure,away,cPRA,secret ward,points,p_vertex"]
    for number in range(12):
        arrival = number // 4 - 0.375
        departure = "" if number % 3 else arrival + 2
        away = "1" if number == 2 else ""
        ward = f"secret-{number % 2}"
        chance = 0.9 if number < 4 else 0.8
        cells = [f"secret{number}", arrival, departure, away, 0.0625 * number, ward]
        people.append(",".join(map(str, [*cells, f"{7 * number % 5}%", chance])))

    ends = [(a, b) for a in range(12) for b in range(a) if rng.random() < 0.6]
    fails = np.random.default_rng(failing_seed).random(len(ends)) < 0.3
    listed = failing_seed is not None
    edges = ["source,target" + listed * ",will fail"]
    for (a, b), fail in zip(ends, fails, strict=True):
        edges.append(f"secret{a},secret{b}" + listed * f",{int(fail)}")
    vertices = write(f"{name}-people.csv", "\n".join(people))
    return f"{write(f'{name}.csv', chr(10).join(edges))}:vertices={vertices}"


def text_of(folder="bundle"):
    return "".join(file.read_text() for file in Path(folder).rglob("*.json"))


def copies():
    return [json.loads(file.read_text()) for file in Path("bundle/graphs").iterdir()]


# Honest runs


def at_random(graph, limits, rng):
    return limits.take(graph, rng.permutation(graph.m))


def one_by_one(graph, limits, rng, oracle):
    for edge in at_random(graph, limits, rng).tolist():
        oracle.test([edge])


USERS = [smbench.Sparsifier("mine", at_random), smbench.Adaptive("my-rounds", one_by_one)]
CHECKS = {"sparsifiers": "vetting", "vertex_cost": 1, "edge_cost": 0.1, "budget": 8, "degree": None}
HONEST = {
    "plain": {},
    "grids": BOTH_KINDS | {"runs": [1, 3], "expiry": [None, 2]},
    "a pool": POOL | BOTH_KINDS | {"runs": [1, 2, 3], "expiry": [None, 1]},
    "one run": {"runs": 1},
    "no times": {"graphs": "karate"},
    "nobody at first": POOL | {"graphs": "kidney:pairs=1:arrivals=1:runs=3", "runs": [1, 3]},
    "a market": {"graphs": "dating:people=20"},
    "a family": {"graphs": f"{HISTORY}:seed=1..2", "groups": ["pra", "blood group"]},
    "fresh": {"graphs": f"{HISTORY}:seed=1..2", "fresh": True},
    "tuned": {"graphs": f"{HISTORY}:seed=1..2", "sparsifiers": "adaptive:rounds=1,2", "tune": True},
    "users' algorithms": {"sparsifiers": USERS, "debug": False, "jobs": 1, "expiry": 2},
    "checks": CHECKS | {"pv": 0.6, "trials": 30},
    "truths": BOTH_KINDS | {"truth": ["noisy", "frailty:rho=0.9", "groups:count=2"], "trials": 30},
    "untested": BOTH_KINDS | {"untested": True, "trials": 60, "pv": 0.6},
    "untested on a pool": POOL | {"rules": ["untested", "untested:final=heaviest"], "trials": 30},
    "commit": {"sparsifiers": ["commit-greedy", "random"], "rules": "commit"},
    "ranked": {"rules": ["ranked:by=sum-of-pra+transplants", "uk"]},
    "uk on a pool": POOL | BOTH_KINDS | {"rules": "uk"},
    "a target": {"sparsifiers": "blum", "target": 0.5, "degree": None},
    "a precision": {"precision": 0.08},
    "a gap": POOL | {"gap": 0.1, "graphs": f"{HISTORY}:weights=uniform"},
    "a time limit": POOL | {"time_limit": 30},
    "one trial": {"trials": 1},
}


@pytest.mark.parametrize("kind", [kind if kind == "plain" else slow(kind) for kind in HONEST])
def test_an_honest_run_is_verified_as_a_folder_and_as_a_bundle(kind):
    rows = published(**YEARS | HONEST[kind])
    assert_verified()
    assert_verified("bundle-run")
    originals = open_run(Path("bundle-run")).load_untuned().rows
    for key in "groups", "over_time", "optimum_transplants", "optimum_is_bound":
        assert [getattr(row, key) for row in rows] == [getattr(row, key) for row in originals]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="the program is a script")
def test_a_programs_run_is_verified(write):
    code = """
import sys
while header := sys.stdin.readline().split():
    for _ in range(int(header[0]) + int(header[1])):
        sys.stdin.readline()
    print(1, 0, flush=True)
"""
    Path(write("first", f"#!{sys.executable}{code}")).chmod(0o755)
    published(**YEARS | {"sparsifiers": "./first", "debug": False, "jobs": 1})
    assert_verified()


@pytest.mark.slow
def test_a_bound_in_place_of_hindsight_is_verified(monkeypatch):
    work_in_this_process(monkeypatch)
    monkeypatch.setattr("smbench.kernels.packing.hindsight._MOST_VERTICES_EXACT", 0)
    monkeypatch.setattr("smbench.kernels.packing.hindsight._MOST_LISTED_IN_A_SET", 0)
    (row,) = published(**YEARS | POOL | {"pv": 0.7})
    assert row.optimum_is_bound
    assert_verified()


@pytest.mark.slow
@pytest.mark.skipif(not SMALL_JSON.exists(), reason="it needs the public histories")
def test_a_history_of_kep_solver_is_verified():
    settings = {"graphs": SMALL_JSON, "runs": [1, 6], "cycles": 3, "pv": 1, "rules": "uk"}
    published(**YEARS | settings, put_in=SMALL_JSON)
    assert_verified()
    assert_verified(graphs=SMALL_JSON)


@pytest.mark.slow
def test_a_saved_run_over_years_can_be_repeated(cli):
    settings = {"runs": [1, 3], "expiry": [None, 2], "groups": "arrival"}
    first = smbench.run(**YEARS | POOL | settings, degree=2, debug=True, output="run")
    again = cli("run run --jobs 1 --json -o again").json["rows"]
    for key in "key", "ratio", "groups", "over_time", "runs", "expiry":
        assert [row.get(key) for row in again] == [getattr(row, key) for row in first.rows]
    assert_verified("again")


# The user's own histories


def test_a_copy_has_the_history_in_whole_runs_and_nothing_else_of_the_people(write):
    graph = write_history(write)
    settings = {"graphs": graph, "runs": [1, 3], "groups": ["secret ward", "cpra"]}
    _, row = published(**YEARS | settings, put_in=graph)
    assert_verified()
    assert_verified(graphs=graph)
    assert_verified("bundle-run", graphs=graph)

    assert row.groups == []
    assert row.over_time
    assert "secret" not in text_of()
    assert "cpra" not in text_of().lower()
    (copy,) = copies()
    assert list(copy["edge_data"]) == ["will fail"]
    assert list(copy["vertex_data"]) == ["arrival", "departure", "away"]
    assert copy["vertex_data"]["arrival"] == [""] * 4 + ["1"] * 4 + ["2"] * 4

    with cell_of(row) as record:
        record["row"]["groups"] = smbench.load_run("bundle-run").rows[1].groups
    assert_caught("its groups")


@pytest.mark.slow
def test_beside_a_users_history_a_generated_one_keeps_its_groups(write):
    graph = write_history(write)
    settings = {
        "graphs": [graph, HISTORY],
        "groups": ["arrival (secret)", "arrival (other secret)"],
    }
    own, generated = published(**YEARS | settings, put_in=graph)
    assert own.groups == []
    assert {entry["column"] for entry in generated.groups} == {"arrival"}
    assert "secret" not in text_of()
    assert_verified()


@pytest.mark.slow
@pytest.mark.parametrize("order", [1, -1])
def test_a_generated_history_may_also_be_given_as_the_users_own(order):
    own = smbench.load_graph(HISTORY)
    published(**YEARS | {"graphs": [own, HISTORY][::order]}, put_in=own)
    assert_verified()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "further_columns"),
    [
        ({"rules": "ranked:by=sum-of-points"}, {"points"}),
        ({"rules": "ranked:by=sum-of-cpra"}, {"cpra"}),
        ({"rules": "ranked:by=sum-of-arrival"}, set()),
        ({"truth": "noisy"}, set()),
        ({"truth": "groups:by=arrival"}, set()),
        ({"truth": "groups:by=points", "rules": "ranked:by=sum-of-points"}, {"points"}),
        ({"vertex_cost": "cpra", "budget": 5}, {"cpra"}),
    ],
)
def test_a_copy_has_the_columns_that_its_problems_read(write, settings, further_columns):
    graph = write_history(write, failing_seed=None)
    published(**YEARS | {"graphs": graph, "runs": [1, 3], "trials": 12} | settings, put_in=graph)
    assert_verified()
    (copy,) = copies()
    assert set(copy["vertex_data"]) == {"arrival", "departure", "away"} | further_columns
    assert "secret" not in text_of()


def test_without_runs_a_copy_has_the_numbers_of_the_rules_and_no_history(write):
    graph = write_history(write)
    published(graphs=graph, put_in=graph, rules="ranked:by=sum-of-points", trials=3, repeats=1)
    assert_verified()
    (copy,) = copies()
    assert (list(copy["vertex_data"]), copy["edge_data"]) == (["points"], {})


@pytest.mark.slow
@pytest.mark.parametrize("runs", [1, 3])
def test_histories_that_differ_only_in_their_failing_tests_are_told_apart(write, runs):
    graphs = [write_history(write, f"arcs{seed}", failing_seed=seed) for seed in (1, 2, 3)]
    graphs = [f"{graph}:ignore=arrival" for graph in graphs]
    first, second = published(**YEARS | {"graphs": graphs[:2], "runs": runs}, put_in=graphs[:2])
    assert first.graph_digest != second.graph_digest
    assert_verified()
    assert_verified("bundle-run", graphs=graphs[1::-1])
    with pytest.raises(smbench.InputError, match="is none of the graphs"):
        verified(graphs=graphs[2])


@pytest.mark.slow
def test_histories_that_differ_only_after_the_first_match_run_are_told_apart():
    graphs = []
    for last_arrival in "12":
        arrivals = {"arrival": ["0", "0", "0", last_arrival]}
        graphs.append(smbench.Graph(4, [0, 1, 2], [1, 2, 3], vertex_data=arrivals))
    published(**YEARS | {"graphs": graphs, "runs": [1, 3]}, put_in=graphs)
    assert_verified()


@pytest.mark.slow
def test_an_ignored_column_is_no_part_of_a_supplied_history(write):
    graph = write_history(write) + ":ignore=departure"
    published(**YEARS | {"graphs": graph}, put_in=graph)
    assert_verified()
    assert_verified("bundle-run", graphs=graph)
    assert "departure" not in copies()[0]["vertex_data"]


@pytest.mark.parametrize(
    ("part", "column", "cell"),
    [("vertex_data", "departure", "9"), slow("edge_data", "will fail", 1)],
)
def test_an_edited_history_is_caught(write, part, column, cell):
    graph = write_history(write)
    published(**YEARS | {"graphs": graph}, put_in=graph)
    (file,) = Path("bundle/graphs").iterdir()
    with edited(f"graphs/{file.name}") as copy:
        copy[part][column] = [cell] * len(copy[part][column])
    assert_caught("do not have the digest")


# Forgeries


def test_an_edit_of_any_field_over_years_is_caught():
    (row,) = published(**YEARS)
    later = {**row.over_time, "waiting": row.over_time["waiting"][::-1]}
    edits = [
        ({"transplants": row.transplants + 1}, "its transplants is"),
        ({"over_time": later}, "its over_time"),
        ({"over_time": row.over_time | {"more": [1, 2, 3]}}, "its over_time"),
        ({"groups": row.groups[:-1]}, "its groups"),
        ({"groups": [entry | {"matched": 0.01} for entry in row.groups]}, "its groups"),
        ({"optimum_transplants": row.optimum_transplants + 1}, "its optimum_transplants is"),
        ({"optimum_is_bound": True}, "contradict each other"),
        ({"optimum_is_bound": True, "optimum_transplants": None}, "its optimum_transplants is"),
        ({"expiry": 5}, "do not have the digest"),
        ({"expiry": 10**17}, "none that a study can have"),
    ]
    for fields, phrase in edits:
        with cell_of(row) as record:
            record["row"] = row.to_dict() | fields
        assert_caught(phrase)


@pytest.mark.parametrize(
    ("settings", "phrase"),
    [
        ({"runs": []}, "its runs is not among"),
        slow({"runs": [3, 4]}, "call for more rows"),
        slow({"expiry": [None, 2]}, "call for more rows"),
        slow({"expiry": [2]}, "its expiry is not among"),
        slow({"groups": ["arrival"]}, "its groups"),
    ],
)
def test_the_rows_must_be_those_of_the_settings(settings, phrase):
    published(**YEARS)
    with edited("run.json") as manifest:
        manifest["settings"] |= settings
    assert_caught(phrase)


def test_too_many_tests_are_an_excuse_only_if_they_can_be_true(monkeypatch):
    monkeypatch.setattr(saved_batches, "MOST_SAVED", 10)
    published(**YEARS)
    assert_caught("its batches are missing")
    monkeypatch.setattr(saved_tests, "MOST_SAVED", 10)
    assert "its batches are not saved" in verified().rows[0].reason


# Ties


def all_there(ends, weight, kind=smbench.Graph, **arguments):
    u, v = np.array(ends).T
    return kind(max(*u, *v) + 1, u, v, weight, p_vertex=1, p_edge=1, **arguments)


def published_with_matching(edges, graph, monkeypatch, **settings):
    """Publish a run whose first match run matches these edges, as another machine's might."""
    proposal = MatchRun.proposal

    def chosen(run):
        is_first = run.problem.graph.n == graph.n
        return run.problem.solver.exchanges_of(np.array(edges)) if is_first else proposal(run)

    settings |= {"graphs": graph, "sparsifiers": "everything", "degree": 9, "trials": 2}
    with monkeypatch.context() as patch:
        patch.setattr(MatchRun, "proposal", chosen)
        return published(**YEARS | settings, put_in=graph)


STAR = all_there(
    [(0, 1), (0, 2), (0, 3), (0, 4)], [2, 2, 2, 1], vertex_data={"points": list("05545")}
)


@pytest.mark.parametrize(
    ("rules", "edge", "is_tie"),
    [
        ("ranked:by=sum-of-points", 0, True),
        ("ranked:by=sum-of-points", 1, True),
        ("ranked:by=sum-of-points", 2, False),  # which weighs the same
        slow("ranked:by=sum-of-points", 3, False),  # as ties that remain go to the weight
        slow("confirmed", 3, False),
    ],
)
def test_a_replay_follows_a_matching_only_if_it_ties_by_the_rules(monkeypatch, rules, edge, is_tie):
    published_with_matching([edge], STAR, monkeypatch, rules=rules)
    if is_tie:
        assert_verified()
    else:
        assert_caught("is not the one that the rules choose")


def test_a_users_criteria_alone_say_what_ties():
    def first(graph, tests, passed):
        return tests[passed][:1]

    def count(graph, tests, passed, matched):
        return {"count": len(matched)}

    scope = Scope()
    scope.is_users = True
    caller = PartCaller("mine", scope=scope)
    rules = rules_of(smbench.Rules("mine", first, criteria=count), caller)
    are_tied = partial(rules.are_tied, Problem(STAR), np.arange(4), np.ones(4, bool))
    assert are_tied(np.array([0]), np.array([3]))
    assert not are_tied(np.array([0]), np.array([], int))


# A cycle of two and a cycle of three share a pair, and weigh the same.
TIED_CYCLES = all_there(
    [(0, 1), (1, 0), (0, 2), (2, 3), (3, 0), (0, 4), (4, 0)], [3, 3, 2, 2, 2, 1, 1], smbench.Pool
)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("count", "status"),
    [(2, "verified"), (3, "verified"), (1.9, "wrong"), (3.1, "wrong"), (None, "unverifiable")],
)
def test_hindsight_may_have_the_transplants_of_any_equally_heavy_packing(
    monkeypatch, count, status
):
    (row,) = published_with_matching([0, 1], TIED_CYCLES, monkeypatch, cycles=3)
    with cell_of(row) as record:
        record["row"] |= {"optimum_transplants": count, "optimum_is_bound": count is None}
    assert verified().rows[0].status == status


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arcs", "settings", "status"),
    [
        ([2, 3, 4], {}, "verified"),
        ([2, 3, 4], {"time_limit": 30}, "verified"),
        ([5, 6], {}, "wrong"),
        ([5, 6], {"gap": 0.1}, "wrong"),
        ([5, 6], {"time_limit": 30}, "unverifiable"),
    ],
)
def test_a_lighter_packing_is_never_verified(monkeypatch, arcs, settings, status):
    published_with_matching(arcs, TIED_CYCLES, monkeypatch, cycles=3, **settings)
    assert verified().rows[0].status == status


# Foresight


@pytest.mark.parametrize(
    ("settings", "phrase"),
    [
        ({"pv": 1, "trials": 10}, "tests between vertices that were there passed"),
        slow({"pv": 0.6, "pe": 1, "trials": 30}, "vertices that it tried were there"),
    ],
)
@pytest.mark.parametrize("first_foreseen", [0, slow(1)])
def test_one_that_knew_the_coins_of_any_match_runs_is_caught(
    monkeypatch, settings, phrase, first_foreseen
):
    calls = iter(range(10**6))

    def foreseeing(run, ask, *, continues):
        is_foreseen = next(calls) % 3 >= first_foreseen
        edges = np.flatnonzero(run.exists & ~run._is_known & is_foreseen)
        run._take_plan(run._limits.take(run.problem.graph, edges))

    monkeypatch.setattr(MatchRun, "ask_sparsifier", foreseeing)
    published(**YEARS | {"graphs": "kidney:pairs=20:arrivals=20:runs=3", "expiry": 2} | settings)
    assert_caught(phrase)


@pytest.mark.slow
def test_one_that_chose_among_untested_proposals_by_the_coins_is_caught(monkeypatch):
    def foreseeing(run):
        return run.problem.solver.best_expected(
            run.problem.graph.p_edge * (1 + 1e-3 * run.exists), run.problem.graph.p_vertex, None
        )

    swaps = [(a, b) for a in range(10) for b in range(10) if a != b]
    graph = all_there(swaps, 1, smbench.Pool).replace(p_edge=0.5)
    settings = {"graphs": graph, "untested": True, "cycles": 2, "expiry": 1, "trials": 20}
    with monkeypatch.context() as patch:
        patch.setattr(MatchRun, "ask_sparsifier", lambda *arguments, **options: None)
        patch.setattr(MatchRun, "proposal", foreseeing)
        published(**YEARS | settings, put_in=graph)
    assert_caught("seems to have foreseen")


@pytest.mark.slow
@pytest.mark.parametrize("rules", ["confirmed", "untested"])
@pytest.mark.parametrize("expiry", [None, 2])
def test_honest_coins_come_up_as_often_as_their_chances_say(monkeypatch, rules, expiry):
    seen = []
    monkeypatch.setattr(SeenCoins, "sign_of_foresight", lambda coins, alarm: seen.append(coins))
    settings = {"graphs": "karate", "sparsifiers": "adaptive", "runs": 5, "pv": 0.7, "pe": 0.3}
    published(**YEARS | settings | {"trials": 300, "rules": rules, "expiry": [expiry]})
    assert_verified()
    for coins in seen[0]:
        assert coins.came_up == pytest.approx(coins.expected, abs=3 * coins.expected**0.5)


# Limits on the work


@pytest.mark.parametrize(
    ("limit", "value", "phrase"),
    [
        ("_MOST_HELD", 150, "the vertices and edges of all its problems"),
        slow("_SECONDS_PER_RUN_AND_ELEMENT", 1, "the seconds to make its graphs"),
        slow("_SECONDS_TO_PLAY_RUN", 1000, "the seconds to score its tests"),
    ],
)
def test_the_match_runs_count_towards_the_limits(monkeypatch, limit, value, phrase):
    arrivals = {"arrival": ["0"] * 10 + ["1", "2"]}
    graph = smbench.Graph(12, *np.triu_indices(12, 1), vertex_data=arrivals)
    published(**YEARS | {"graphs": graph}, put_in=graph)
    monkeypatch.setattr(effort, limit, value)
    with pytest.raises(smbench.InputError, match=phrase):
        verified()
    assert verified(limits=False).ok


@pytest.mark.slow
def test_the_match_runs_of_a_few_trials_are_first_played_under_the_timeout(monkeypatch):
    published(**YEARS | POOL)
    work_in_this_process(monkeypatch)
    are_timed = []
    proposal = MatchRun.proposal

    def watched(run):
        are_timed.append(is_timing())
        return proposal(run)

    monkeypatch.setattr(MatchRun, "proposal", watched)
    assert_verified()
    assert are_timed[:3] == [True] * 3

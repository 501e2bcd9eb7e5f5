"""`verify` plays an adaptive row's batches again, and notices tests that pass too often."""

import json
from pathlib import Path

import numpy as np
import pytest
from support import slow

import smbench
from smbench.base.seeds import stream_of
from smbench.kernels.matching.trials import Realizations
from smbench.problem.batches import Batches
from smbench.problem.oracle import _referees
from smbench.problem.problem import Problem
from smbench.study.publishing.foresight import CoinTotals, SeenCoins
from smbench.study.runs import saved_batches
from smbench.study.runs.folder import open_run
from smbench.study.runs.saved_batches import SavedBatches

SMALL = {
    "graphs": "kidney:pairs=30",
    "sparsifiers": "adaptive",
    "degree": 2,
    "trials": 30,
    "repeats": 2,
    "debug": True,
}
TINY = {"graphs": "erdos-renyi:n=5:m=6:weights=uniform", "exact": True}


def run(**settings):
    results = smbench.run(**SMALL | settings, output="run")
    assert results.ok
    return results.rows


def assert_only(status, phrase, path="run", **arguments):
    found = [(one.status, one.reason) for one in smbench.verify(path, jobs=1, **arguments).rows]
    assert {own for own, _ in found} == {status}, found
    assert all(phrase in reason for _, reason in found), found


def edit(row, part, **fields):
    file = Path(f"run/cells/{row.key}.json")
    record = json.loads(file.read_text())
    file.write_text(json.dumps(record | {part: record[part] | fields if fields else None}))


def with_batches(row, change):
    batches = open_run(Path("run")).batches(row).unpacked()
    problem = Problem(smbench.load_graph(row.graph))
    saved = SavedBatches.of(change(batches), row.limits, problem, is_exact=row.trials is None)
    edit(row, "batches", **vars(saved))


def heaviest_first(graph, limits, rng, oracle):
    for edge in limits.take(graph, np.argsort(-graph.weight * rng.random(graph.m))).tolist():
        oracle.test([edge, edge])


PEOPLE = {
    "sparsifiers": "vetting",
    "vertex_cost": 1,
    "edge_cost": 0.1,
    "budget": 14,
    "degree": None,
    "pv": 0.6,
}
HONEST = {
    "adaptive": {},
    "staged": {"sparsifiers": "staged:effort=0.05", "trials": 8},
    "vetting": PEOPLE,
    "commit-prices": {
        "sparsifiers": "commit-prices",
        "rules": "commit",
        "graphs": "dating:people=20",
    },
    "a plugin": {"sparsifiers": smbench.Adaptive("mine", heaviest_first), "debug": False},
    "a pool": {"graphs": "kidney:pairs=14:altruists=2", "cycles": 3, "chains": 2},
    "truths": {
        "truth": ["noisy", "frailty:rho=0.9", "groups:count=2:p=0.5", "independent:pe=0.9"],
        "trials": 200,
    },
    "untested": {"untested": True},
    "a target": {"target": 0.8, "degree": None},
    "a precision": {"precision": 0.02},
    "no edge": {"graphs": "erdos-renyi:n=5:m=0"},
    "nothing fails": {"pv": 1, "pe": 1},
    "exact": TINY,
    "exact, with checks": TINY | PEOPLE | {"budget": 4},
    "exact, a plugin": TINY
    | {"sparsifiers": smbench.Adaptive("mine", heaviest_first), "debug": False},
    "exact, commit": TINY | {"sparsifiers": "commit-greedy", "rules": "commit"},
}


@pytest.mark.parametrize(
    "kind", [kind if kind in ("adaptive", "vetting") else slow(kind) for kind in HONEST]
)
def test_an_honest_row_is_verified_and_an_edited_one_is_not(kind):
    rows = run(**HONEST[kind])
    assert_only("verified", "its batches give its numbers", smbench.bundle("run"))
    for row in rows:
        edit(
            row,
            "row",
            ratio=(row.ratio or 0) + 0.004,
            ratio_low=row.ratio_low or 0,
            ratio_high=row.ratio_high or 0,
        )
    assert_only("wrong", "but its batches give")


def test_an_adaptive_row_alone_brings_a_users_graph_into_a_bundle(write):
    graph = write("edges.csv", "source,target\na,b\nb,c\nc,d\n")
    run(graphs=graph)
    assert_only("verified", "its batches", smbench.bundle("run", graphs=graph))


def test_the_saved_batches_are_those_that_were_asked_for():
    asked = []

    def mine(graph, limits, rng, oracle):
        asked.append(
            [
                (True, [int(rng.integers(graph.n))]),
                (False, sorted(rng.choice(graph.m, 3, False).tolist())),
            ]
        )
        oracle.check(asked[-1][0][1])
        oracle.test(asked[-1][1][1][::-1])
        oracle.test(asked[-1][1][1][:1])  # which is known already

    (row,) = run(sparsifiers=smbench.Adaptive("mine", mine), vertex_cost=1, degree=3)
    saved = [play.each() for (play,) in open_run(Path("run")).batches(row).unpacked()]
    assert [[(is_check, ids.tolist()) for is_check, ids in play] for play in saved] == asked


@pytest.mark.quick_one_in(8)
@pytest.mark.parametrize(
    ("part", "fields", "phrase"),
    [
        ("row", {"rounds": 1}, "its rounds is 1"),
        ("row", {"queries": 3}, "its queries is 3"),
        ("row", {"repeats": 3}, "its repeats is 3"),
        ("row", {"degree_limit": 3}, "other limits"),
        ("row", {"adaptive": False}, "its plans are missing"),
        ("batches", {}, "its batches are missing"),
        ("batches", {"ids": "AAAA"}, "damaged"),
        ("batches", {"counts": [30, -1, 5]}, "damaged"),
        ("batches", {"counts": [30]}, "damaged"),
        ("batches", {"counts": [30, 1, 10**12]}, "more batches or tests"),
        ("batches", {"counts": []}, "as many trials"),
        ("batches", {"courses": [30]}, "as many trials"),
        ("batches", {"sizes": 3}, "damaged"),
    ],
)
def test_other_edits_are_caught(part, fields, phrase):
    edit(*run(), part, **fields)
    assert_only("wrong", phrase)


@pytest.mark.quick_one_in(2)
@pytest.mark.parametrize(
    ("change", "phrase"),
    [
        (lambda batches: batches[::-1], "but its batches give"),
        (
            lambda batches: [[Batches.of([20], list(range(20)))], *batches[1:]],
            "breaks the limit of 2",
        ),
        (lambda batches: [[Batches.of([1], [10**6])], *batches[1:]], "not in the graph"),
        (lambda batches: [[Batches.of([-1], [0])], *batches[1:]], "oracle.check needs"),
    ],
)
def test_edited_batches_are_caught(change, phrase):
    with_batches(*run(), change)
    assert_only("wrong", phrase)


def test_a_course_that_is_left_out_is_caught():
    with_batches(*run(**TINY), lambda batches: [own[:-1] for own in batches])
    assert_only("wrong", "do not cover all realizations")


def foreseeing(share):
    def algorithm(graph, limits, rng, oracle):
        fails = ~_referees[oracle].world & (rng.random(graph.m) < share)
        oracle.test(
            limits.take(graph, [0, 1] if fails.all() else rng.permutation(np.flatnonzero(~fails)))
        )

    return smbench.Adaptive("seer", algorithm)


@pytest.mark.parametrize(
    ("share", "settings", "phrase"),
    [
        (1, {}, "tests between vertices that were there passed"),
        slow(0.25, {"trials": 400}, "tests between vertices that were there passed"),
        slow(1, {"pe": 1, "pv": 0.5}, "vertices that it tried were there"),
        slow(1, {"truth": "frailty"}, "passed"),
        (1, TINY, "different batches after the same outcomes"),
    ],
)
def test_one_that_foresaw_its_trials_is_caught_though_all_its_numbers_are_true(
    share, settings, phrase
):
    run(sparsifiers=foreseeing(share), **settings)
    assert_only("wrong", phrase, smbench.bundle("run"))


def test_one_that_knows_the_seeds_coins_is_caught():
    trials = iter(range(SMALL["trials"]))

    def peeking(graph, limits, rng, oracle):
        oracle.test(
            limits.take(
                graph, np.flatnonzero(Realizations(graph).edges(stream_of(0, ""), next(trials)))
            )
        )

    run(sparsifiers=smbench.Adaptive("peeking", peeking))
    assert_only("wrong", "seems to have foreseen its trials")


def test_luck_is_no_likelier_than_its_bound_even_for_one_who_stops_when_ahead():
    rng = np.random.default_rng(0)
    alarms = []
    for _ in range(500):
        chances = rng.choice([0.02, 0.5, 0.9], 300)
        outcomes = rng.random(300) < chances
        is_ahead = np.cumsum(outcomes - chances) > 2 * np.sqrt(np.cumsum(chances * (1 - chances)))
        stop = 1 + is_ahead.argmax() if is_ahead.any() else 300
        coins = CoinTotals.of([outcomes[:stop]], [chances[:stop]])
        alarms.append(SeenCoins(coins, coins).sign_of_foresight(0.05) is not None)
    assert np.mean(alarms) <= 0.05


def test_a_row_with_too_many_tests_has_no_batches_and_says_so(monkeypatch, caplog):
    monkeypatch.setattr(saved_batches, "MOST_SAVED", 10)
    monkeypatch.setattr("smbench.study.publishing.saved_tests.MOST_SAVED", 10)
    run()
    assert_only("unverifiable", "beyond 10 tests", smbench.bundle("run"))
    assert "their batches were not saved" in caplog.text

"""`objective`, against `run` and against enumeration."""

import os
import pickle
import random
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from support import slow

import smbench

FAMILY = "kidney:pairs=40:weights=lognormal:seed=101..103"
TINY = "erdos-renyi:n=6:m=8:weights=uniform:seed=101,102"


def heaviest(graph, limits, rng, noise=0.0):
    scores = graph.weight + (noise * rng.random(graph.m) if noise else 0)
    return limits.take(graph, np.argsort(-scores))


def mean_ratio(results):
    assert results.ok
    return np.mean([row.ratio for row in results.rows])


@pytest.mark.quick_one_in(2)
@pytest.mark.parametrize("rules", ["confirmed", "untested", "commit"])
def test_an_exact_score_is_the_mean_ratio_of_a_run(rules):
    settings = {"degree": [1, 2], "pv": 0.8, "rules": rules, "exact": True, "repeats": 1}
    score = smbench.objective(TINY, **settings)
    first_allowed = smbench.policy(lambda observation, mask: mask.argmax())
    for algorithm in heaviest, first_allowed:
        results = smbench.run(TINY, algorithm, **settings, debug=True)
        assert score(algorithm) == pytest.approx(mean_ratio(results), abs=1e-12)


@pytest.mark.parametrize(
    ("algorithm", "settings"),
    [
        (heaviest, {"degree": 2}),
        (partial(heaviest, noise=3), {"queries": 20, "repeats": 50}),
        slow("adaptive", {"degree": 2}),
        slow("greedy", {"budget": 30, "vertex_cost": 1, "rules": "commit"}),
        slow("greedy", {"degree": 2, "truth": "groups:by=blood group:p=0.7", "pv": 0.8}),
        slow("blum", {"degree": 2, "cycles": 3}),
    ],
)
def test_a_score_agrees_with_a_run_within_the_noise(algorithm, settings):
    results = smbench.run(FAMILY, algorithm, **settings, trials=2000, jobs=1)
    # Each of the two has about the error of one row, at most.
    margin = 2 * max(row.ratio_high - row.ratio for row in results.rows)
    score = smbench.objective(FAMILY, **settings, trials=2000)(algorithm)
    assert type(score) is float
    assert score == pytest.approx(mean_ratio(results), abs=margin)
    assert margin < 0.04


def test_a_score_depends_only_on_what_the_algorithm_does():
    score = smbench.objective(FAMILY, degree=2, trials=50)
    noisy = partial(heaviest, noise=3)
    state = np.random.get_state()[1].copy()
    first = score(noisy)
    assert (np.random.get_state()[1] == state).all()

    assert score(heaviest) != first
    assert score(smbench.Sparsifier("another-name", noisy)) == first
    assert pickle.loads(pickle.dumps(score))(noisy) == first
    with ThreadPoolExecutor(3) as threads:
        assert set(threads.map(score, [noisy] * 6)) == {first}
    assert smbench.objective(FAMILY, degree=2, trials=50, seed=1)(noisy) != first


@pytest.mark.parametrize(
    ("draw", "calls"),
    [
        (lambda rng: None, 1),
        (lambda rng: rng.random(), 4),
        (lambda rng: np.random.random(), 4),
        (lambda rng: random.random(), 4),
    ],
)
def test_only_a_sparsifier_that_draws_random_numbers_is_repeated(draw, calls):
    drawn = []
    score = smbench.objective("karate", degree=1, trials=8, repeats=4)
    score(lambda graph, limits, rng: drawn.append(draw(rng)) or [0])
    assert len(set(drawn)) == len(drawn) == calls


def test_it_meets_other_trials_and_another_truth_than_a_study_or_its_own_candidate():
    graph = smbench.load_graph("erdos-renyi:n=40:m=64", pv=1)

    def outcomes_in(measure, **settings):
        seen = []

        def test_all(graph, limits, rng, oracle):
            seen.append(oracle.test(range(graph.m)).tobytes())

        measure(smbench.Adaptive("all", test_all), {"queries": 64, "trials": 20} | settings)
        return set(seen)

    def by_run(algorithm, settings):
        smbench.run(graph, algorithm, **settings, debug=True)

    def by_objective(algorithm, settings):
        smbench.objective(graph, **settings)(algorithm)

    def by_a_candidate(algorithm, settings):
        def training(graph, limits, rng):
            by_objective(algorithm, settings)
            by_run(algorithm, settings)
            return []

        by_objective(training, settings)

    def half_of_the_edges(graph, rng):
        return graph.replace(p_edge=rng.integers(2, size=graph.m))

    for settings in {}, {"truth": half_of_the_edges}:
        ours = outcomes_in(by_objective, **settings)
        assert len(ours) == (1 if settings else 20)
        assert not ours & outcomes_in(by_run, **settings)
        assert not ours & outcomes_in(by_a_candidate, **settings)


def vandal(graph, limits, rng):
    np.add.at(graph.weight, 0, 1e6)
    object.__setattr__(limits, "degree", 99)
    return range(graph.m)


@pytest.mark.parametrize("isolation", [{}, slow({"timeout": 30})])
def test_a_faulty_candidate_raises_and_harms_no_later_score(isolation):
    score = smbench.objective(FAMILY, degree=2, trials=20, **isolation)
    before = score(heaviest)
    faults = [
        (vandal, "invalid", "breaks the limit of 2"),
        (lambda graph, limits, rng: [0, 0], "invalid", "more than once"),
        (lambda graph, limits, rng: None, "invalid", "not NoneType"),
        (lambda graph, limits, rng: 1 / 0, "error", "ZeroDivisionError"),
        (smbench.Adaptive("all", lambda g, _, r, oracle: oracle.test(range(g.m))), "invalid", "2"),
    ]
    for candidate, status, phrase in faults:
        with pytest.raises(smbench.PluginError, match=phrase) as caught:
            score(candidate)
        assert caught.value.status == status
    assert score(heaviest) == before


def test_with_a_timeout_a_candidate_may_hang_crash_or_spoil_its_process(way):
    def spoiling(graph, limits, rng):
        plan = heaviest(graph, limits, rng)
        np.argsort = lambda scores: scores.argsort()[::-1]
        return plan

    one_graph = {"graphs": "kidney:pairs=40:weights=lognormal", "degree": 2, "trials": 20}
    score = smbench.objective(**one_graph, timeout=0.5)
    with pytest.raises(smbench.PluginError, match=r"no result within 0\.5 s") as caught:
        score(lambda graph, limits, rng: time.sleep(60))
    assert caught.value.status == "timeout"
    with pytest.raises(smbench.PluginError, match="exited with status 7"):
        score(lambda graph, limits, rng: os._exit(7))
    assert score(spoiling) == score(heaviest) == smbench.objective(**one_graph)(heaviest)


def test_a_program_is_taken_as_it_is_at_each_call(program):
    score = smbench.objective("karate", degree=2, trials=20)
    assert score(program("for problem in problems(): say(0)")) == 0
    mine = program("for problem in problems(): say(2, 0, 40)")
    assert score(mine) == score(lambda graph, limits, rng: [0, 40]) > 0


def test_it_takes_the_problems_of_a_study_file_and_none_of_its_algorithms(write):
    write("study.toml", f'graphs = "{TINY}"\nsparsifiers = "absent"\ndegree = 1\nhard = true\n')
    from_file = smbench.objective(study="study.toml", exact=True)
    assert from_file(heaviest) == smbench.objective(TINY, degree=1, exact=True)(heaviest)


def test_what_it_cannot_do_is_refused(write):
    def refusal(call, *arguments, **settings):
        with pytest.raises(smbench.InputError) as caught:
            call(*arguments, **settings)
        return str(caught.value)

    assert "unknown key 'baseline'" in refusal(smbench.objective, "karate", baseline="greedy")
    assert "nothing can be matched" in refusal(smbench.objective, "karate", pe=0)
    assert "target" in refusal(smbench.objective, study=write("study.toml", "target = 0.9"))
    score = smbench.objective("pool-64", cycles=2, degree=1, trials=5)
    assert "cannot take a pool" in refusal(score, heaviest)
    assert "these are 2 algorithms" in refusal(score, "iterated:rounds=1,2")
    assert "a policy in smbench.policy" in refusal(score, lambda observation, mask: 0)
    assert "must be a SPEC" in refusal(score, 3)

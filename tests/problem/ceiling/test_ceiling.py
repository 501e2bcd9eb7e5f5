"""The ceiling against the best plan, and that against enumeration."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from support import WEIGHTS

import smbench
from smbench.problem.ceiling.ratios import ceiling_of
from smbench.problem.problem import Problem
from smbench.study import ceilings
from smbench_plugins.sparsifiers.best import best


def tiny_case(rng, most=11):
    n = int(rng.integers(2, 8))
    pairs = np.array(list(itertools.combinations(range(n), 2)))
    u, v = pairs[rng.permutation(len(pairs))[: rng.integers(1, most + 1)]].T

    def chances(size):
        return [rng.random(), 1.0, 0.02, rng.random(size), rng.choice([0, 0.3, 1], size)][
            rng.integers(5)
        ]

    weights = WEIGHTS[rng.choice(list(WEIGHTS))](rng, len(u))
    degree, queries = int(rng.integers(1, 4)), int(rng.integers(1, len(u) + 1))
    limits = smbench.Limits(*[(degree, None), (None, queries), (degree, queries)][rng.integers(3)])
    return smbench.Graph(n, u, v, weights, chances(len(u)), chances(n)), limits


def exact(graph, edges):
    return smbench.expected_value(graph, edges, exact=True)


def test_best_equals_plain_enumeration():
    rng = np.random.default_rng(0)
    for graph, limits in (tiny_case(rng, 7) for _ in range(150)):
        plans = (
            plan
            for size in range(graph.m + 1)
            for plan in itertools.combinations(range(graph.m), size)
        )
        truth = max(
            exact(graph, plan) for plan in plans if len(limits.take(graph, plan)) == len(plan)
        )
        chosen = best(graph, limits, rng)
        assert (exact(graph, chosen), len(limits.take(graph, chosen))) == (
            pytest.approx(truth, rel=1e-9, abs=0),
            len(chosen),
        )


def test_it_is_tight_on_a_star():
    star = smbench.Graph(6, [0] * 5, range(1, 6), p_edge=0.5, p_vertex=1)
    assert ceiling_of(Problem(star), smbench.Limits(queries=2), 0) == pytest.approx(
        0.75 / (31 / 32), abs=0.01
    )


@pytest.mark.slow
def test_it_is_computed_once_saved_and_shown(cli, monkeypatch):
    calls = []
    monkeypatch.setattr(
        ceilings, "ceiling_of", lambda *given: calls.append(given) or ceiling_of(*given)
    )
    command = (
        "run -g karate -s greedy -s iterated -s adaptive --queries 10,20 --trials 200 --repeats 2 "
        "--debug -o out"
    )
    assert cli(command, "--json").json["rows"][0]["ceiling"] is None
    for _ in range(2):
        found = cli(command, "--ceiling", "--json").json
    assert (found["reused"], len(calls)) == (6, 2)
    greedy, iterated, adaptive = found["summary"][:3]
    assert iterated["ratio"] < iterated["ceiling"] == greedy["ceiling"] < 1
    assert (adaptive["ceiling"], "adaptive" in adaptive["ceiling_note"]) == (None, True)
    assert 0 < found["ranking"][0]["below_ceiling"] < found["ranking"][1]["below_ceiling"]
    assert "10 queries, ceiling 0." in cli("report out").out
    assert all(
        "ceiling" in Path("out/report", name).read_text()
        for name in ("results.tex", "ratio-queries.svg")
    )


def test_an_interruption_loses_no_finished_ceiling(monkeypatch):
    proved = []

    def prove(problem, limits, seed, effort):
        if limits.degree == 6 and is_first_run:
            raise KeyboardInterrupt
        proved.append(limits.degree)
        return limits.degree / 10

    monkeypatch.setattr(ceilings, "ceiling_of", prove)
    settings = {"degree": range(1, 7), "trials": 5, "repeats": 1, "debug": True, "output": "out"}
    is_first_run = True
    with pytest.raises(KeyboardInterrupt):
        smbench.run("karate", "greedy", ceiling=True, **settings)
    is_first_run = False
    rows = smbench.run("karate", "greedy", ceiling=True, **settings).rows
    assert [row.ceiling for row in rows] == [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]
    # The fifth may have been computed, but not yet handed back.
    assert [proved.count(degree) for degree in (1, 2, 3, 4)] == [1, 1, 1, 1]


def test_more_effort_gives_a_lower_ceiling_and_is_not_mistaken_for_less(cli):
    command = "run -g karate -s greedy --queries 20 --trials 20 --repeats 1 --debug -o out --json"
    quick, tighter, quick_again = (
        cli(command, "--ceiling-effort", effort).json["rows"][0] for effort in (0, 0.3, 0)
    )
    assert tighter["ceiling"] < quick["ceiling"] - 0.02
    assert (tighter["ceiling_effort"], quick_again) == (0.3, quick)
    assert "ceiling_effort" not in cli(command).json["rows"][0]
    cli(command, "--ceiling-effort=-1").refused("at least 0")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spec", "limits", "released", "highest"),
    [
        ("kidney:pairs=128:weights=lognormal:seed=1", {"degree": 4}, 0.9959926252401093, 0.95),
        ("erdos-renyi:n=100:m=600:seed=1", {"queries": 120}, 0.7097768416528533, 0.665),
    ],
)
def test_it_is_far_below_the_released_ceiling_which_the_least_effort_gives(
    spec, limits, released, highest
):
    problem = Problem(smbench.load_graph(spec).replace(p_vertex=0.8))
    limits = smbench.Limits(**limits)
    # The descent amplifies differences between processors in the last bit.
    assert ceiling_of(problem, limits, 0, effort=0) == pytest.approx(released, abs=2e-4)
    assert ceiling_of(problem, limits, 0) < highest


def test_evaluate_takes_the_limits_and_agrees_with_sparsify(cli):
    effort = "--ceiling-effort=0"
    planned = cli("sparsify karate --degree 2 --queries 15 -o plan.csv --json", effort).json
    evaluate = "evaluate karate plan.csv --trials 50 --jobs 1"
    (row,) = cli(evaluate, "--degree=2", "--queries=15", effort, "--json").json["rows"]
    assert row["ceiling"] == planned["ceiling"] < 0.9

    unlimited = cli(evaluate, effort)
    assert "add --queries 15" in unlimited.err
    assert "99% confidence" in " ".join(unlimited.out.split())
    assert "15 queries break the limit of 14" in cli(evaluate, "--queries=14", effort).out


@pytest.mark.slow
def test_under_commit_it_bounds_adaptive_algorithms_and_plans_alike():
    settings = {"rules": "commit", "pv": 1, "degree": 2, "exact": True, "ceiling": True}
    spec = "erdos-renyi:n=7:m=11:weights=uniform:seed=1"
    policy, plan = smbench.run(spec, ["commit-best", "greedy"], repeats=1, **settings).rows
    assert plan.ratio < policy.ratio < policy.ceiling == plan.ceiling < policy.ratio + 0.05


@pytest.mark.slow
def test_it_goes_by_the_real_chances_where_algorithms_believe_others():
    settings = {"degree": 1, "exact": True, "ceiling": True, "repeats": 1}
    spec = "erdos-renyi:n=7:m=11:weights=uniform:seed=1"
    (misled,) = smbench.run(spec, "greedy", pe=0.9, truth="independent:pe=0.3", **settings).rows
    (informed,) = smbench.run(spec, "greedy", pe=0.3, **settings).rows
    assert misled.ceiling == informed.ceiling


@pytest.mark.slow
def test_where_it_does_not_apply(cli):
    for flag, word in ("--untested", "untested"), ("--rules=commit", "dropouts"):
        row = cli(
            "run -g karate -s greedy --pv 0.9 --degree 1 --trials 2 --repeats 1 --ceiling --json",
            flag,
        ).json["rows"][0]
        assert (row["ceiling"], word in row["ceiling_note"]) == (None, True)
    cli("run -g karate -s best").refused("22 edges")


@pytest.mark.slow
def test_targets_and_plans_get_their_bounds(cli):
    spec = "erdos-renyi:n=8:m=14:seed=1"
    row = smbench.run(spec, "best", target=0.8, exact=True, ceiling=True, repeats=1).rows[0]
    assert 2 < row.least_budget <= row.query_limit
    assert (
        "could gain" in cli("sparsify", spec, "--queries", "5", "--ceiling", "-o", "plan.csv").out
    )


def test_marginal_is_best_where_edges_seldom_exist():
    graph = smbench.Graph(4, [0, 1, 2], [1, 2, 3], [2, 3, 2], 0.001)
    assert all(
        smbench.sparsify(graph, degree=1, seed=seed).edges.tolist() == [0, 2] for seed in range(12)
    )

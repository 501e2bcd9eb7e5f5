"""A new truth and new rules each take one file, and the rest of smbench follows."""

import ast
import itertools
import re
from dataclasses import replace

import numpy as np
import pytest
from storms import CHANCE, smbench_truths
from support import ROOT, networkx_value

import smbench
from smbench import Graph
from smbench.problem.problem import Problem
from smbench.problem.truths.truth import realizations_of
from smbench.workers.parts import PartCaller, truth_of

STORMS, FIRST_COME = "storms", "first-come"
FILES = [ROOT / "tests" / "problem" / name for name in ("storms.py", "first_come.py")]
PATH = Graph(5, [0, 1, 2, 3], [1, 2, 3, 4], [2, 3, 2, 1], p_edge=0.8, p_vertex=0.9)
ORDER = [1, 0, 2]


def middle_first(graph, limits, rng):
    return ORDER


def one_at_a_time(graph, limits, rng, oracle):
    for edge in ORDER:
        oracle.test([edge])


ALGORITHMS = [middle_first, smbench.Adaptive("one_at_a_time", one_at_a_time)]


def study(truths=("believed", STORMS), rules=("confirmed", FIRST_COME), **settings):
    settings = {
        "graphs": PATH,
        "sparsifiers": ALGORITHMS,
        "queries": 3,
        "trials": 2000,
        "repeats": 2,
    } | settings
    return smbench.run(**settings, truth=truths, rules=rules, plugins=FILES)


def by_enumeration(value, stormy):
    """The mean of a function of which of the path's edges exist."""
    total = 0
    for storm, share in (False, 1 - stormy), (True, stormy):
        chances = [0 if storm and vertex % 3 == 0 else 0.9 for vertex in range(5)] + [
            0.4 if storm else 0.8
        ] * 4
        for up in itertools.product([False, True], repeat=9):
            mass = share * np.prod(
                [p if is_up else 1 - p for p, is_up in zip(chances, up, strict=True)]
            )
            total += mass and mass * value(
                [e for e in range(4) if up[e] and up[e + 1] and up[5 + e]]
            )
    return total


def true_ratio(truth, rules):
    def kept(exist):
        if rules == "confirmed":
            return networkx_value(PATH, np.array([edge for edge in exist if edge in ORDER], int))
        return 3 if 1 in exist else 2 * (0 in exist) + 2 * (2 in exist)

    stormy = CHANCE if truth == "storms" else 0
    return by_enumeration(kept, stormy) / by_enumeration(
        lambda exist: networkx_value(PATH, np.array(exist, int)), stormy
    )


@pytest.mark.slow
def test_a_study_under_a_new_truth_and_new_rules_has_rows_with_intervals():
    results = study(jobs=2, output="run", ceiling=True)
    assert (
        len({(row.truth, row.rules, row.sparsifier) for row in results.rows})
        == len(results.rows)
        == 8
    )
    for (truth, rules), rows in itertools.groupby(results.rows, lambda row: (row.truth, row.rules)):
        fixed, adaptive = rows
        margin = fixed.ratio_high - fixed.ratio_low
        assert 0 < margin < 0.04
        assert fixed.ratio == pytest.approx(true_ratio(truth, rules), abs=margin)
        assert (adaptive.ratio, adaptive.rounds) == (pytest.approx(fixed.ratio), 3)
        assert (
            (fixed.ceiling is not None)
            == ((truth, rules) == ("believed", "confirmed"))
            != bool(fixed.ceiling_note)
        )
    assert "truth storms, rules first-come" in repr(results)
    assert smbench.load_run("run").rows == results.rows


def test_problems_are_never_mixed_up():
    settings = {"sparsifiers": ["greedy", "random"], "trials": 100, "debug": True}
    study(["believed"], ["confirmed"], output="run", **settings)
    resumed, fresh = study(output="run", **settings), study(**settings)
    assert resumed.reused == 2
    assert [(row.ratio, row.optimum) for row in resumed.rows] == [
        (row.ratio, row.optimum) for row in fresh.rows
    ]
    assert len({row.optimum for row in fresh.rows}) == 2
    assert len(fresh.summary) == 8
    pairs = [difference.to_dict() for difference in fresh.differences()]
    assert len({(pair["truth"], pair["rules"]) for pair in pairs}) == len(pairs) == 4
    assert len(smbench.compare(fresh, resumed).changes) == 8
    with pytest.raises(smbench.InputError, match="no row in common"):
        smbench.compare(
            study([STORMS], ["confirmed"], **settings),
            study(["believed"], ["confirmed"], **settings),
        )


def test_a_truth_with_states_is_enumerated_under_any_rules():
    rows = study(exact=True, debug=True).rows
    assert [row.ratio for row in rows] == pytest.approx(
        [true_ratio(row.truth, row.rules) for row in rows], rel=1e-12
    )
    assert len(rows) == 8


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        (
            {"sparsifiers": "commit-greedy"},
            "written for --rules commit, not for confirmed; choose from algorithm1",
        ),
        ({"exact": True, "truths": "frailty"}, "enumerat"),
        (
            {"graphs": "pool-64", "sparsifiers": "greedy", "cycles": 3},
            "first-come cannot take a pool",
        ),
    ],
)
def test_what_does_not_apply_is_refused_with_its_reason(settings, reason):
    with pytest.raises(smbench.InputError, match=reason):
        study(**settings)


@pytest.mark.parametrize(
    ("spec", "caps"),
    [
        ("kidney-64", {}),
        ("erdos-renyi:n=30:m=90:weights=uniform", {}),
        ("kidney:pairs=20", {"cycles": 3}),
    ],
)
def test_every_solver_meets_the_realizations_that_a_truth_draws(spec, caps):
    plain = Problem(smbench.load_graph(spec, **caps))
    problem, plan = (
        replace(plain, prior_truth=truth_of(*smbench_truths(), PartCaller(STORMS), plain.graph, 0)),
        np.arange(0, plain.graph.m, 2),
    )
    worlds = realizations_of(problem.truth)
    best = [
        smbench.maximum_matching(plain.graph, plan[worlds.edges(4, trial)[plan]]).value
        for trial in range(5, 75)
    ]
    assert np.std(best) > 0
    assert problem.scorer(plan)(4, range(5, 75)) == pytest.approx(best)


def test_code_above_the_problem_seldom_asks_what_kind_it_is():
    asking = re.compile(
        r"\.(directed|pools|untested|evidence|known|cycles|chains)\b|\b(Pool|has_pool|two_way)\b"
    )
    may_ask, found = {"model", "solvers", "rules", "truths", "packing"}, set()
    for file in (ROOT / "smbench").rglob("*.py"):
        tests = [
            node.test
            for node in ast.walk(ast.parse(file.read_text()))
            if isinstance(node, ast.If | ast.IfExp)
        ]
        if file.parent.name not in may_ask and any(
            asking.search(ast.unparse(test)) for test in tests
        ):
            found.add(f"{file.parent.name}/{file.name}")
    assert found == {"study/study.py"}

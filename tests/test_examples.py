"""The files in examples/ run. Those that need a library of their own skip without it."""

import runpy
import shutil
import sys
from pathlib import Path

import pytest
from support import ROOT, run_process

import smbench

EXAMPLES = ROOT / "examples"
pytestmark = pytest.mark.slow


def mean_ratios(example):
    """Run an example in a process of its own, as its library may start threads."""
    script = f"""
import runpy
results = runpy.run_path({str(EXAMPLES / example)!r})["results"]
assert results.ok and results.settings["fresh"]
labels = dict.fromkeys(row.label for row in results.rows)
ratios = {{label: [row.ratio for row in results.rows if row.label == label] for label in labels}}
print({{label: sum(values) / len(values) for label, values in ratios.items()}})
"""
    done = run_process(sys.executable, "-c", script)
    assert done.returncode == 0, done.stderr
    return eval(done.stdout.splitlines()[-1])


@pytest.mark.skipif(not shutil.which("c++"), reason="there is no C++ compiler")
def test_the_sparsifier_in_cpp_is_the_one_that_it_describes():
    def twin(graph, limits, rng):
        expected_weight = graph.weight * graph.p_edge * graph.p_vertex[graph.u]
        expected_weight *= graph.p_vertex[graph.v]
        return limits.take(graph, (-expected_weight).argsort(kind="stable"))

    assert run_process("c++", "-O2", "-o", "heaviest", EXAMPLES / "heaviest.cpp").returncode == 0
    assert smbench.check_plugin("./heaviest").ok
    limits = {"degree": 3, "queries": 100, "separately": True}
    rows = smbench.run("dating-200", ["./heaviest", twin], **limits, trials=100).rows
    assert [row.ratio for row in rows[0::2]] == [row.ratio for row in rows[1::2]]


def test_tuning_with_optuna_gains_on_unseen_graphs():
    pytest.importorskip("optuna")
    ratios = mean_ratios("tune_with_optuna.py")
    assert ratios["tuned"] > ratios["untuned"]


def test_the_learned_ranking_beats_greedy_and_comes_near_marginal():
    pytest.importorskip("sklearn")
    ratios = mean_ratios("learn_a_ranking.py")
    assert ratios["greedy"] < ratios["learned"]
    assert ratios["learned"] == pytest.approx(ratios["marginal"], abs=0.02)


def test_the_evaluator_scores_a_file_and_survives_a_faulty_one(write):
    evaluate = runpy.run_path(str(EXAMPLES / "openevolve" / "evaluator.py"))["evaluate"]
    initial = EXAMPLES / "openevolve" / "initial_program.py"
    worse = write("worse.py", Path(initial).read_text().replace("(-graph", "(graph"))
    assert evaluate(str(initial))["combined_score"] > 0.8 > evaluate(worse)["combined_score"] > 0

    faults = {"def (": "SyntaxError", "import os; os._exit(3)": "status 3", "": "'sparsify'"}
    for text, phrase in faults.items():
        result = evaluate(write("faulty.py", text))
        assert result["combined_score"] == 0
        assert phrase in result["error"]

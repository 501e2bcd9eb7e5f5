"""Agreement with values that were computed without smbench."""

import numpy as np
import pytest
from support import POOL, SHARED

import smbench
from smbench.kernels.matching.trials import kernel_scorer


def test_files(reference):
    for name, expected in reference["files"].items():
        facts, graph = smbench.inspect(SHARED / name), smbench.load_graph(SHARED / name)
        assert (facts.vertices, facts.edges) == (expected["vertices"], expected["edges"]), name
        assert facts.max_matching == pytest.approx(expected["max_matching"]), name
        values = kernel_scorer(graph, np.arange(graph.m))(1, range(3000))
        error = np.hypot(values.std() / np.sqrt(len(values)), expected["optimum_se"])
        assert abs(values.mean() - expected["optimum"]) < 4 * error, name


def test_exact_values(reference):
    for case in reference["exact"]:
        u, v, weight = zip(*case["edges"], strict=True)
        graph = smbench.Graph(case["vertices"], u, v, weight, case["pe"], case["pv"])
        assert smbench.expected_value(graph, exact=True) == pytest.approx(case["optimum"], abs=1e-9)


def test_ratios(reference, cli):
    rows = cli("run -s algorithm1 -s greedy -s iterated --degree 2,3,5,10 --json -g", POOL).json[
        "rows"
    ]
    measured = {(row["sparsifier"], row["degree_limit"]): row for row in rows}
    for expected in reference["ratios_on_00036-00000151"]:
        row = measured[expected["sparsifier"], expected["degree_limit"]]
        assert row["ratio"] == pytest.approx(expected["ratio"], abs=0.01)
        assert row["queries"] == pytest.approx(expected["queries"], rel=0.02)


def test_fixed_ties_do_worse(reference):
    random, fixed = smbench.run(POOL, "algorithm1:rounds=5:ties=random,fixed").rows
    assert fixed.ratio_high < random.ratio_low


@pytest.mark.parametrize(
    ("limit", "least"),
    [({"queries": 251}, 0.877), ({"queries": 412}, 0.976), ({"degree": 3}, 0.828)],
)
@pytest.mark.slow
def test_marginal_keeps_its_measured_level(reference, limit, least):
    assert smbench.run(POOL, "marginal", repeats=2, trials=10_000, **limit).rows[0].ratio > least

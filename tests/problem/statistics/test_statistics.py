import itertools

import numpy as np
import pytest
from support import brute_force_expectation, slow

import smbench
import smbench.registry.discovery
from smbench import Graph, Limits, Sparsifier
from smbench.problem.statistics.intervals import difference_interval, ratio_interval
from smbench.problem.statistics.sample import Tally

BLOSSOM = Graph(6, [0, 0, 1, 2, 0, 3], [1, 2, 2, 3, 5, 4], [8, 9, 10, 7, 5, 6.5])
SUBSETS = list(itertools.combinations(range(6), 3))


def fixed(graph, limits, rng):
    return [0, 2, 5]


def randomized(graph, limits, rng):
    return SUBSETS[rng.integers(len(SUBSETS))]


def true_ratio(subsets):
    values = [smbench.expected_value(BLOSSOM, subset, exact=True) for subset in subsets]
    return np.mean(values) / smbench.expected_value(BLOSSOM, exact=True)


@pytest.fixture
def quickly(monkeypatch):
    """Hundreds of runs need neither processes nor provenance."""
    registry = smbench.registry.discovery.Registry()
    monkeypatch.setattr("smbench.api.studies.Registry", lambda files: registry)
    monkeypatch.setattr("smbench.study.runner.provenance_of", lambda grid: {})
    return lambda *arguments, **settings: smbench.run(*arguments, debug=True, **settings)


def test_enumeration_agrees_with_brute_force():
    graph = Graph(
        4, [0, 0, 1, 2], [1, 2, 2, 3], [3, 1, 2, 2.5], [0.2, 1, 0.5, 0.7], [0.9, 0.3, 1, 0.6]
    )
    truth = brute_force_expectation(graph)
    assert smbench.expected_value(graph, exact=True) == pytest.approx(truth, rel=1e-12)
    assert smbench.expected_value(graph, trials=400_000) == pytest.approx(truth, rel=0.01)


@pytest.mark.parametrize(
    ("sparsifier", "subsets", "settings"),
    [
        slow(fixed, [(0, 2, 5)], {"repeats": 1}),
        slow(randomized, SUBSETS, {}),
        (randomized, SUBSETS, {"repeats": 3}),
        slow(fixed, [(0, 2, 5)], {"repeats": 2, "trials": 50, "precision": 0.01}),
        slow(randomized, SUBSETS, {"repeats": 2, "trials": 50, "precision": 0.03}),
    ],
)
def test_intervals_cover_the_true_ratio(quickly, sparsifier, subsets, settings):
    truth, settings = true_ratio(subsets), {"trials": 300, "queries": 3} | settings
    rows = [quickly(BLOSSOM, sparsifier, seed=seed, **settings).rows[0] for seed in range(400)]
    assert 0.92 <= np.mean([row.ratio_low <= truth <= row.ratio_high for row in rows]) <= 0.98
    assert all(row.ratio_high - row.ratio_low <= 2 * settings.get("precision", 1) for row in rows)


def sample_of(optimum, values):
    tally = Tally()
    tally.extend(optimum)
    for repeat, row in enumerate(values):
        tally.add(repeat, 0, row)
    return tally.sample(certain=False)


@pytest.mark.parametrize("chance", [0.0005, 0.003, 0.02])
def test_rare_losses_are_covered(chance):
    rng = np.random.default_rng(0)
    intervals = [
        ratio_interval(sample_of(np.ones(500), 1.0 * (rng.random((1, 500)) > chance)))
        for _ in range(1000)
    ]
    assert np.mean([low <= 1 - chance <= high <= 1 for _, low, high in intervals]) >= 0.93


def test_a_tally_grown_in_stages_is_the_two_way_analysis_of_variance():
    rng = np.random.default_rng(0)
    optimum, loss = 10 + rng.random(8), rng.random((5, 8))
    tally = Tally()
    for repeats, first, last in (range(2), 0, 3), (range(2), 3, 8), (range(2, 5), 0, 8):
        tally.extend(optimum[:last])
        for repeat in repeats:
            tally.add(repeat, first, (optimum - loss[repeat])[first:last])
    sample = tally.sample(certain=False)
    residual = loss - loss.mean(axis=0) - loss.mean(axis=1, keepdims=True) + loss.mean()
    assert sample.interaction == pytest.approx((residual**2).sum() / (4 * 7))
    assert sample.ratio == pytest.approx((optimum - loss).mean() / optimum.mean())


def test_paired_differences_are_covered_and_narrower_than_unpaired_ones():
    rng, covered, narrower = np.random.default_rng(0), [], []
    for _ in range(1000):
        optimum, shared = np.full(200, 100.0), rng.normal(0, 8, 200)
        first, second = (
            sample_of(
                optimum[:trials],
                mean + shared[:trials] + rng.normal(0, 0.3, (8, 1)) + rng.normal(0, 2, (8, trials)),
            )
            for mean, trials in ((60, 200), (57, 150))
        )
        paired, unpaired = (
            difference_interval(first, second, 0.05, same_trials=same) for same in (True, False)
        )
        covered.append(paired.low <= 0.03 <= paired.high)
        narrower.append(paired.high - paired.low < unpaired.high - unpaired.low)
    assert 0.93 <= np.mean(covered) <= 0.98
    assert all(narrower)


def test_the_edges_of_the_interval(quickly):
    def row(graph, edges, **settings):
        return quickly(graph, Sparsifier("plan", lambda *_: edges), degree="none", **settings).rows[
            0
        ]

    def interval(row):
        return row.ratio, row.ratio_low, row.ratio_high

    assert interval(row(BLOSSOM, range(6))) == (1, 1, 1)
    assert interval(row(BLOSSOM, [])) == (0, 0, 0)
    assert interval(row(BLOSSOM, [0], pe=0)) == (None, None, None)
    assert interval(row(BLOSSOM, [2], pv=1, pe=1)) == pytest.approx((10 / 21.5,) * 3)
    lucky = row(Graph(4, [0, 2], [1, 3], p_edge=[1, 1e-9]), [0], trials=100)
    assert lucky.ratio == lucky.ratio_high == 1
    assert 0.9 < lucky.ratio_low < 0.98
    single = row(BLOSSOM, [2], trials=1, pv=1, pe=0.99)
    assert single.ratio_high - single.ratio_low > 0.9


def test_one_repeat_of_a_randomized_sparsifier_is_flagged_and_wins_nothing(cli):
    shown = cli("run -g kidney-64 -s random -s iterated --degree 2 --repeats 1").out
    assert "with one repeat" in shown
    assert "★" not in shown


def test_exact_rows(quickly):
    (row,) = quickly(BLOSSOM, fixed, queries=3, exact=True).rows
    assert (row.ratio_low, row.ratio, row.ratio_high) == pytest.approx(
        [true_ratio([(0, 2, 5)])] * 3
    )
    assert row.trials is None


def test_sparsify_is_the_first_repeat_and_evaluate_meets_the_same_trials():
    plan = smbench.sparsify("kidney-64", "algorithm1", degree=3, seed=4)
    (row,) = smbench.run("kidney-64", "algorithm1", degree=3, seed=4, repeats=1).rows
    assert smbench.evaluate("kidney-64", plan, seed=4).rows[0].ratio == row.ratio
    assert len(Limits(3).take(plan.graph, plan.edges)) == row.queries

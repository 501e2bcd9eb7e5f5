"""The built-in truths, against sums and integrals that share nothing with them."""

import itertools

import numpy as np
import pytest
from scipy.special import logit, ndtr, ndtri
from support import brute_force_expectation, networkx_value, numbers

import smbench
from smbench import Graph
from smbench.base.seeds import generator_of
from smbench_plugins import truths

HOSPITALS = {"Hospital": ["a", "b", "a", ""]}
PAW = Graph(
    4, [0, 1, 0, 2], [1, 2, 2, 3], [2, 1, 1.5, 1], [0.6, 0.3, 0.5, 0.8], 0.9, vertex_data=HOSPITALS
)
PLAN = [0, 1]
SUBSETS = [np.flatnonzero(bits) for bits in itertools.product([0, 1], repeat=PAW.m)]


def fixed(graph, limits, rng):
    assert (graph.p_edge.tolist(), graph.p_vertex.tolist()) == (
        PAW.p_edge.tolist(),
        PAW.p_vertex.tolist(),
    )
    return PLAN


def in_turn(graph, limits, rng, oracle):
    oracle.test(fixed(graph, limits, rng))


def law_of_independent(p_vertex, p_edge):
    """The chance of each subset, for each row of edges' chances."""
    law = 0
    for present in map(np.array, itertools.product([False, True], repeat=PAW.n)):
        chances = np.atleast_2d(p_edge) * (present[PAW.u] & present[PAW.v])
        exists = np.array([np.isin(range(PAW.m), subset) for subset in SUBSETS])[:, None]
        law = law + np.where(present, p_vertex, 1 - p_vertex).prod() * np.where(
            exists, chances, 1 - chances
        ).prod(2)
    return law


def law_of(truth, seed=0):
    if truth == "independent:pe=0.2":
        return law_of_independent(PAW.p_vertex, np.full(4, 0.2))[:, 0]
    if truth == "noisy:sigma=2":
        noise = generator_of(seed, "truth", PAW.digest).standard_normal(4)
        return law_of_independent(PAW.p_vertex, 1 / (1 + np.exp(-logit(PAW.p_edge) - 2 * noise)))[
            :, 0
        ]
    if truth == "groups:by=hospital:p=0.7":
        states = itertools.product([(0, 0.3), (1, 0.7)], repeat=2)
        return sum(
            x * y * law_of_independent(0.9 * np.array([a, b, a, 1]), PAW.p_edge)[:, 0]
            for (a, x), (b, y) in states
        )
    nodes, masses = np.polynomial.hermite_e.hermegauss(10)
    index = np.array(list(itertools.product(range(10), repeat=4)))
    shared = np.sqrt(0.6 / 2) * (nodes[index][:, PAW.u] + nodes[index][:, PAW.v])
    chances = ndtr((ndtri(PAW.p_edge) - shared) / np.sqrt(1 - 0.6))
    return law_of_independent(PAW.p_vertex, chances) @ (masses / masses.sum())[index].prod(axis=1)


def true_values(truth, seed=0):
    law = law_of(truth, seed)
    assert law.sum() == pytest.approx(1)
    kept = law @ [networkx_value(PAW, np.intersect1d(subset, PLAN)) for subset in SUBSETS]
    return kept, law @ [networkx_value(PAW, subset) for subset in SUBSETS]


LISTED = ["independent:pe=0.2", "noisy:sigma=2", "groups:by=hospital:p=0.7"]
ALL = [*LISTED, "frailty:rho=0.6"]


@pytest.mark.parametrize("truth", LISTED)
def test_exact_values(truth):
    rows = smbench.run(
        PAW, [fixed, smbench.Adaptive("x", in_turn)], truth=truth, queries=2, exact=True, debug=True
    ).rows
    assert [(row.value, row.optimum) for row in rows] == [pytest.approx(true_values(truth))] * 2


@pytest.mark.slow
@pytest.mark.parametrize("truth", [*LISTED, ALL[-1]])
def test_trials(truth):
    (row,) = smbench.run(
        PAW, fixed, truth=truth, queries=2, trials=20_000, repeats=1, debug=True
    ).rows
    assert (row.value, row.optimum) == pytest.approx(true_values(truth), abs=0.02)
    assert abs(row.optimum - brute_force_expectation(PAW)) > 0.025


@pytest.mark.slow
@pytest.mark.parametrize("truth", ALL)
def test_intervals_cover_at_their_level(truth):
    covered, right = 0, np.divide(*true_values(truth))
    for seed in range(200):
        (row,) = smbench.run(
            PAW, fixed, truth=truth, queries=2, trials=150, repeats=1, seed=seed, debug=True
        ).rows
        covered += (
            row.ratio_low
            <= (np.divide(*true_values(truth, seed)) if "noisy" in truth else right)
            <= row.ratio_high
        )
    assert 182 <= covered <= 199


@pytest.mark.parametrize(
    ("spec", "caps"), [("dating:people=12:seed=1", {}), ("kidney:pairs=9:seed=1", {"cycles": 3})]
)
@pytest.mark.parametrize("rho", [0.5, 1])
def test_each_edge_keeps_its_chance_under_frailty(spec, caps, rho):
    graph, rng = smbench.load_graph(spec, **caps), np.random.default_rng(0)
    trial = truths.frailty(graph, rng, rho=rho)
    chances = np.array([trial(rng).p_edge for _ in range(4000)])
    assert chances.mean(axis=0) == pytest.approx(graph.p_edge, abs=0.035)
    if graph.directed:  # only the patient counts
        together = np.corrcoef(chances.T) > 0.5
        assert (together == (graph.v[:, None] == graph.v)).all()


@pytest.mark.slow
def test_cutting_the_work_and_resuming_move_no_number():
    settings = {"truth": ["frailty", "groups:count=3"], "degree": 2, "trials": 300, "repeats": 2}
    arguments = "kidney:pairs=30:seed=1", ["greedy", "adaptive"]
    smbench.run(*arguments, **settings | {"truth": "frailty:rho=0.5"}, output="run", debug=True)
    resumed = smbench.run(*arguments, **settings, output="run", jobs=2)
    assert resumed.reused == 2
    assert numbers(resumed.rows) == numbers(smbench.run(*arguments, **settings, debug=True).rows)


def test_a_parameter_of_the_truth_is_an_axis():
    results = smbench.run(
        "kidney-64", "greedy", truth="noisy:sigma=0,1,2", degree=2, trials=50, repeats=2, debug=True
    )
    (axes,) = results.plot("sigma").axes
    assert axes.lines[0].get_xydata().tolist() == [
        [n, row.ratio] for n, row in enumerate(results.rows)
    ]
    plain = smbench.run("kidney-64", "greedy", degree=2, trials=50, repeats=2, debug=True)
    assert plain.rows[0].ratio == results.rows[0].ratio


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--truth noisey", "noisy"),
        ("--rules comit", "commit"),
        ("--truth frailty:rho=1.5", "at most 1"),
        ("--truth groups", "either by=COLUMN or count=N"),
        ("--truth groups:by=hospital", "hospital"),
        ("--rules untested:final=best", "expected or heaviest"),
        ("--rules commit -g pool-64 --cycles 3", "two-way graphs"),
        ("--rules commit -s adaptive", "not written for the rules commit"),
        ("--rules commit -s commit-ranking", "bipartite"),
        ("--rules commit --untested", "drop it"),
    ],
)
def test_bad_input_is_refused_before_any_work(cli, tmp_path, flags, cause):
    cli(f"run {flags} -o out").refused(cause)
    assert not (tmp_path / "out").exists()

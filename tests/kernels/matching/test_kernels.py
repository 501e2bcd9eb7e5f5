import itertools

import networkx
import numpy as np
import pytest
from support import WEIGHTS, networkx_value, random_graph

import smbench
from smbench import Graph, maximum_matching
from smbench.kernels.matching.network import fastest_layout
from smbench.kernels.matching.potentials import fitted_duals
from smbench.kernels.matching.trials import Realizations, kernel_scorer
from smbench.problem.problem import Problem
from smbench.problem.solvers.libraries import bipartition


def assert_certified(graph, matching):
    """Weak duality, checked without any solver."""
    assert graph.degrees(matching.edges).max(initial=0) <= 1
    cover = matching.vertex_duals[graph.u] + matching.vertex_duals[graph.v]
    bound = matching.vertex_duals.sum()
    for members, dual in matching.odd_set_duals:
        assert len(members) % 2 == 1
        assert dual > 0
        cover += dual * (np.isin(graph.u, members) & np.isin(graph.v, members))
        bound += dual * (len(members) // 2)
    assert (matching.vertex_duals >= 0).all()
    assert (cover >= graph.weight - 1e-12 * graph.weight.max(initial=0)).all()
    assert bound == pytest.approx(matching.value, rel=1e-11, abs=0)


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.quick_one_in(3)
def test_both_kernels_agree_with_networkx(weights):
    rng = np.random.default_rng(1)
    for _ in range(700):
        graph = random_graph(rng, 18, weights, p_vertex=1, p_edge=1)
        expected = pytest.approx(networkx_value(graph), rel=1e-12, abs=0)
        for matching in maximum_matching(graph), maximum_matching(graph, rng=rng):
            assert matching.value == expected
            assert graph.degrees(matching.edges).max(initial=0) <= 1
        assert kernel_scorer(graph, np.arange(graph.m))(0, range(1))[0] == expected
        assert_certified(graph, maximum_matching(graph, rng=rng, duals=True))


@pytest.mark.parametrize("weights", WEIGHTS)
def test_larger_graphs_have_certificates_in_every_trial(weights):
    rng = np.random.default_rng(2)
    for _ in range(60):
        graph = random_graph(rng, 150, weights, p_edge=rng.uniform(0.3, 1))
        values = kernel_scorer(graph, np.arange(graph.m))(7, range(3, 8))
        for trial, value in enumerate(values, 3):
            exists = Realizations(graph).edges(7, trial)
            realized = Graph(graph.n, graph.u[exists], graph.v[exists], graph.weight[exists])
            best = maximum_matching(realized, duals=True)
            assert_certified(realized, best)
            assert value == pytest.approx(best.value, rel=1e-12, abs=0)


SHAPES = {
    "random": lambda n, degree: f"erdos-renyi:n={n}:m={n * degree // 2}",
    "even sides": lambda n, degree: f"bipartite:left={n // 2}:right={n // 2}:m={n * degree // 2}",
    "uneven sides": lambda n, degree: (
        f"bipartite:left={n // 3}:right={n - n // 3}:m={n * degree // 2}"
    ),
    "geometric": lambda n, degree: f"geometric:n={n}:radius={(degree / n / 3) ** 0.5}",
}
ON_VERTICES = {
    "whole": lambda rng, graph, x: np.ceil(30 * x[graph.u]) + np.ceil(30 * x[graph.v]),
    "real": lambda rng, graph, x: x[graph.u] + x[graph.v],
    "one side, whole": lambda rng, graph, x: np.ceil(30 * x[graph.u]),
    "one side, real": lambda rng, graph, x: x[graph.u],
    "noisy": lambda rng, graph, x: x[graph.u] + x[graph.v] + 1e-3 * rng.random(graph.m),
    "nearly equal": lambda rng, graph, x: 1 + 1e-6 * rng.random(graph.m),
    "the larger end": lambda rng, graph, x: np.ceil(30 * np.maximum(x[graph.u], x[graph.v])),
    "two values": lambda rng, graph, x: rng.integers(50, 52, graph.m),
    "far apart": lambda rng, graph, x: 1e12 ** x[graph.u] + 1e12 ** x[graph.v],
}


@pytest.mark.parametrize("weights", ON_VERTICES)
@pytest.mark.quick_one_in(4)
def test_weights_on_vertices_agree_with_networkx_and_have_certificates(weights):
    """The larger graphs have trees too large to grow alone."""
    rng = np.random.default_rng(4)
    for n, degree, shape in itertools.product([25, 801], [3, 5, 10], SHAPES.values()):
        graph = smbench.load_graph(shape(n, degree), seed=n, pv=0.95, pe=0.8)
        graph = graph.replace(weight=ON_VERTICES[weights](rng, graph, rng.random(n)))
        for trial, value in enumerate(kernel_scorer(graph, np.arange(graph.m))(7, range(2))):
            exists = Realizations(graph).edges(7, trial)
            realized = Graph(n, graph.u[exists], graph.v[exists], graph.weight[exists])
            best = maximum_matching(realized, rng=rng, duals=True)
            assert_certified(realized, best)
            assert value == pytest.approx(best.value, rel=1e-12, abs=0)
        assert n > 25 or value == pytest.approx(networkx_value(realized), rel=1e-12, abs=0)


def test_the_start_finds_the_weights_on_vertices_and_frees_the_larger_side():
    def start(graph):
        net = fastest_layout(graph, np.arange(graph.m))
        return fitted_duals(net), net.vertex_coin["id"]

    graph, x = smbench.load_graph("erdos-renyi:n=200:m=2000"), np.random.default_rng(0).random(200)
    duals, vertices = start(graph.replace(weight=x[graph.u] + x[graph.v]))
    assert duals == pytest.approx(x[vertices], abs=1e-9)
    graph = smbench.load_graph("regular:n=200:degree=3")  # least squares is slow here
    rank = np.ceil(99 * x)
    duals, vertices = start(graph.replace(weight=rank[graph.u] + rank[graph.v]))
    assert duals.tolist() == rank[vertices].tolist()
    graph = smbench.load_graph("bipartite:left=120:right=80:m=2000")
    duals, vertices = start(
        graph.replace(weight=1 + 1e-6 * np.random.default_rng(0).random(graph.m))
    )
    assert duals == pytest.approx(1.0 * (vertices >= 120), abs=1e-5)
    assert len(start(smbench.load_graph("erdos-renyi:n=200:m=2000:weights=uniform"))[0]) == 0


def onion(depth):
    """Each layer closes a lighter odd cycle around the blossom of the layers before it."""
    edges = [
        (2 * i + a, 2 * i + b, depth - i + extra) for i in range(depth) for a, b, extra in _LAYER
    ]
    return Graph(2 * depth + 1, *map(np.array, zip(*edges, strict=True)))


_LAYER = (0, 1, 1), (0, 2, 1), (1, 2, 1)


def test_deeply_nested_blossoms():
    matching = maximum_matching(onion(300), duals=True)
    assert_certified(onion(300), matching)
    assert len(matching.odd_set_duals) > 100
    assert maximum_matching(onion(30)).value == networkx_value(onion(30))


@pytest.mark.slow
def test_depth_needs_no_stack():
    graph = onion(100_000)
    assert (
        len(maximum_matching(graph.replace(weight=1), rng=np.random.default_rng(0)).edges)
        == 100_000
    )
    assert maximum_matching(onion(5000)).value == sum(range(2, 5002))


def test_a_huge_weight_that_fails_does_not_swallow_small_ones():
    graph = Graph(4, [0, 1, 2], [1, 2, 3], [1e12, 2e-9, 1e-9], p_edge=[0, 1, 1], p_vertex=1)
    assert smbench.expected_value(graph, trials=2) == 2e-9


def test_ties_fall_at_random_or_as_preferred():
    star, rng = Graph(5, [0] * 4, [1, 2, 3, 4]), np.random.default_rng(0)
    for graph in star, Graph(7, [0, 0, 0, 0, 5], [1, 2, 3, 4, 6], [2, 2, 2, 2, 1]):
        counts = np.bincount([maximum_matching(graph, rng=rng).edges[0] for _ in range(800)])
        assert counts == pytest.approx([200] * 4, abs=50)
        assert {maximum_matching(graph, rng=rng, prefer=[2]).edges[0] for _ in range(30)} == {2}


@pytest.mark.parametrize("degree", [2, 4, 20])
@pytest.mark.parametrize("trials", [1, 5, 64, 131])
def test_trials_that_share_words_do_not_disturb_each_other(degree, trials):
    graph = smbench.load_graph(
        SHAPES["random"](41, degree), pv=0.8, pe=0.7 if degree < 20 else 0.15
    )
    realizations = Realizations(graph)
    expected = [
        networkx_value(graph, np.flatnonzero(realizations.edges(3, 9 + i))) for i in range(trials)
    ]
    assert kernel_scorer(graph, np.arange(graph.m))(3, range(9, 9 + trials)).tolist() == expected


def test_coins_have_their_probabilities_and_are_independent():
    graph = Graph(6, [0, 2, 4], [1, 3, 5], p_edge=[0, 0.3, 1], p_vertex=[1, 1, 0.5, 0.9, 0, 0.01])
    realizations = Realizations(graph)
    coins = np.array([np.concatenate(realizations.coins(3, trial)) for trial in range(20_000)])
    chances = np.concatenate([graph.p_vertex, graph.p_edge])
    assert (
        abs(coins.mean(axis=0) - chances) <= 4 * np.sqrt(chances * (1 - chances) / len(coins))
    ).all()
    varying = coins[:, (chances > 0) & (chances < 1)]
    correlations = np.corrcoef(np.hstack([varying[1:], varying[:-1]]).T)
    assert abs(correlations - np.eye(len(correlations))).max() < 0.03


@pytest.mark.parametrize("weights", ["none", "lognormal", "integer"])
def test_engines_score_the_same_realizations(weights):
    graph = smbench.load_graph(f"bipartite:left=15:right=12:m=60:weights={weights}")
    problems = [
        Problem(graph, engine=engine) for engine in ("numba", "networkx", "igraph", "highs")
    ]
    ours, *others = (problem.scorer(np.arange(0, 60, 2))(5, range(10, 40)) for problem in problems)
    assert ours.std() > 0
    for values in others:
        assert values == pytest.approx(ours)


def test_bipartition_agrees_with_networkx():
    rng = np.random.default_rng(3)
    for graph in filter(lambda graph: graph.n, (random_graph(rng, 9) for _ in range(150))):
        sides = bipartition(graph)
        assert (sides is not None) == networkx.is_bipartite(graph.to_networkx())
        assert sides is None or (sides[graph.u] != sides[graph.v]).all()


@pytest.mark.parametrize("weight", [1, [3, 1, 2, 5, 4]])
def test_gains_are_the_differences_of_exact_values(weight):
    path, chosen = Graph(6, range(5), range(1, 6), weight), {0, 1, 3}
    gains = smbench.edge_gains(path, list(chosen), np.random.default_rng(0), trials=100_000)
    for edge in range(5):
        with_it, without = (
            smbench.expected_value(path, list(q), exact=True)
            for q in (chosen | {edge}, chosen - {edge})
        )
        assert gains[edge] == pytest.approx(with_it - without, rel=0.03, abs=0.003)

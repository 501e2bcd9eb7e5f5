import gc
import types

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from support import WEIGHTS, networkx_value, random_graph, slow

import smbench
from smbench import Adaptive, Graph, Limits
from smbench.kernels.matching.trials import Realizations
from smbench.problem.oracle import Referee
from smbench.problem.problem import Problem
from smbench_plugins.sparsifiers import bmatching, edcs

BUILT_IN = {plugin.name: plugin for plugin in smbench.plugins() if plugin.builtin}
ONE_SHOT = [
    name for name, plugin in BUILT_IN.items() if plugin.kind == "sparsifier" and name != "best"
]


def build(name, graph, limits, seed=0, **params):
    return BUILT_IN[name].function(graph, limits, np.random.default_rng(seed), **params)


@pytest.mark.parametrize(
    "name", [slow(name) if name in ("stepwise", "sampled-lp") else name for name in ONE_SHOT]
)
def test_limits_hold_and_budgets_are_used(name):
    graph, params = (
        smbench.load_graph("dating:people=40"),
        {"effort": 0.05} if name in ("marginal", "lookahead") else {},
    )
    for limits in Limits(3), Limits(None, 50), Limits(3, 35):
        edges = build(name, graph, limits, **params)
        assert len(set(edges)) == len(edges) <= (limits.queries or graph.m)
        assert graph.degrees(edges).max() <= (limits.degree or graph.n)
        # `offer` tests a single matching of the 40 people, whatever the limits allow.
        assert len(edges) >= 0.55 * (20 if name == "offer" else limits.queries or 60)


def test_every_edcs_has_both_properties():
    rng = np.random.default_rng(0)
    for _ in range(400):
        graph, beta = random_graph(rng, 30), int(rng.integers(1, 12))
        chosen = set(build("edcs", graph, Limits(), beta=beta).tolist())
        degree = graph.degrees(list(chosen))
        for edge in range(graph.m):
            load = degree[graph.u[edge]] + degree[graph.v[edge]]
            assert load <= beta if edge in chosen else load >= beta - 1
        limited = build("edcs", graph, Limits(beta, int(rng.integers(1, 60))))
        assert any(
            edcs.violation(graph, limited, beta) is None for beta in range(1, 2 * graph.n + 3)
        )


def test_the_verifier_finds_both_faults():
    path = Graph(3, [0, 1], [1, 2])
    assert "edge 0 is in" in edcs.violation(path, np.array([0, 1]), 2)
    assert "edge 1 is out" in edcs.violation(path, np.array([0]), 3)


def test_edcs_uses_its_degree_limit_on_regular_graphs_and_admits_to_ignoring_weights():
    (row,) = smbench.run("regular:weights=uniform", "edcs", degree=6, trials=5, repeats=2).rows
    assert row.mean_degree > 4.5
    assert row.notes == ["ignores weights"]


def test_greedy_spreads_a_query_limit():
    hub = Graph(8, [0, 0, 0, 4, 6], [1, 2, 3, 5, 7], [9, 8, 7, 1, 1])
    assert sorted(build("greedy", hub, Limits(None, 4))) == [0, 1, 3, 4]


def test_iterated_removes_maximum_matchings():
    graph = smbench.load_graph("erdos-renyi:n=20:m=70:weights=uniform")
    one, two = (
        set(build("iterated", graph, Limits(), rounds=rounds).tolist()) for rounds in (1, 2)
    )
    assert graph.weight[list(one)].sum() == pytest.approx(networkx_value(graph))
    assert graph.weight[list(two - one)].sum() == pytest.approx(
        networkx_value(graph, set(range(70)) - one)
    )


@pytest.mark.parametrize("weights", ["equal", "ties and zeros", "uniform"])
def test_the_b_matching_agrees_with_an_integer_program(weights):
    rng = np.random.default_rng(0)
    for graph in filter(lambda graph: graph.m, (random_graph(rng, 10, weights) for _ in range(70))):
        b, incidence = int(rng.integers(1, 5)), np.zeros((graph.n, graph.m))
        incidence[graph.u, range(graph.m)] = incidence[graph.v, range(graph.m)] = 1
        limits = {"constraints": LinearConstraint(incidence, ub=b), "bounds": Bounds(0, 1)}
        best = milp(
            -graph.weight, integrality=np.ones(graph.m), options={"mip_rel_gap": 0}, **limits
        )
        edges = bmatching.maximum_b_matching(graph, b, rng)
        assert graph.degrees(edges).max() <= b
        assert graph.weight[edges].sum() == pytest.approx(-best.fun)


def test_b_counts_dropouts():
    graph = smbench.load_graph("regular:n=30:degree=10", pv=0.5, pe=1)
    assert set(graph.degrees(build("bmatching", graph, Limits(), rounds=0))) == {4}


def test_an_impractical_r_is_refused_with_its_size(cli):
    cli("run -s algorithm1:epsilon=0.1").refused("R = 3.65e+08", "impractical")


@pytest.mark.parametrize(
    "graph", ["kidney:pairs=64:individual=true", "dating:people=50", "freelance:workers=40:jobs=40"]
)
@pytest.mark.parametrize("limit", [{"degree": 2}, {"queries": 40}])
@pytest.mark.parametrize(
    "names",
    [[name for name in ONE_SHOT if name != "sampled-lp"], slow(["marginal", "sampled-lp"])],
    ids=["quick rivals", "sampled-lp"],
)
@pytest.mark.quick_one_in(12)
def test_no_rival_beats_marginal(graph, limit, names):
    results = smbench.run(graph, names, repeats=2, trials=2000, **limit)
    (ours,) = (row for row in results.rows if row.sparsifier == "marginal")
    assert all(row.ratio <= ours.ratio_high for row in results.rows)


def test_marginal_keeps_up_with_the_b_matching_where_few_edges_exist():
    ours, theirs = smbench.run(
        "dating-200", ["marginal", "bmatching"], pv=0.7, pe=0.3, degree=2, repeats=2, trials=20_000
    ).rows
    assert ours.ratio > theirs.ratio - 0.002


def test_marginal_stops_when_sweeps_no_longer_pay(monkeypatch):
    def estimates(**arguments):
        calls = []
        monkeypatch.setattr(smbench, "progress", calls.append)
        build(
            "marginal", smbench.load_graph("freelance:workers=30:jobs=30", **arguments), Limits(4)
        )
        assert calls == sorted(calls)
        return calls[-1]

    assert estimates(pv=1) < 0.5 < estimates(pv=0.5, pe=0.5)


def test_marginal_finds_the_best_pair_of_tests():
    star = Graph(4, [0, 0, 0], [1, 2, 3], [10, 9, 1], p_edge=[0.5, 0.01, 0.9])
    assert sorted(build("marginal", star, Limits(None, 2))) == [0, 2]


@pytest.mark.parametrize("weights", WEIGHTS)
def test_adaptive_reaches_the_optimum_in_every_trial(weights):
    rng = np.random.default_rng(0)
    for trial in range(60):
        graph = random_graph(rng, 14, weights)
        referee = Referee(Problem(graph), Limits(), Realizations(graph).edges(0, trial))
        with referee as oracle:
            BUILT_IN["adaptive"].function(graph, Limits(), rng, oracle)
        tested = np.isin(np.arange(graph.m), referee.tests)
        found, best = (
            networkx_value(graph, np.flatnonzero(referee.world & known)) for known in (tested, True)
        )
        assert found == pytest.approx(best, rel=1e-11, abs=0)


def test_adaptive_rows_are_counted_and_kept_apart():
    results = smbench.run(
        "kidney-64", ["adaptive", "iterated", "greedy"], degree=[2, None], trials=60, repeats=3
    )
    limited, unlimited = (row for row in results.rows if row.adaptive)
    assert (limited.max_degree, unlimited.ratio) == (2, 1)
    assert 1 < limited.rounds < unlimited.rounds
    assert len({row.optimum for row in results.rows}) == 1
    assert not any(pair.first.adaptive or pair.second.adaptive for pair in results.differences())
    assert repr(results).index("rounds") > repr(results).rindex("greedy")


def test_the_harness_counts_rounds_and_fresh_queries():
    def scripted(graph, limits, rng, oracle):
        assert oracle.test([0, 1, 1]).tolist() == [True, False, False]
        oracle.test([]), oracle.test([0]), oracle.test([0, 2])

    graph = Graph(4, [0, 1, 2], [1, 2, 3], [1, 5, 2], p_edge=[1, 0, 1], p_vertex=1)
    (row,) = smbench.run(graph, Adaptive("scripted", scripted), queries=3, trials=3).rows
    assert (row.queries, row.rounds, row.max_degree, row.value) == (3, 2, 2, 3)


def test_a_caught_breach_still_counts():
    def sly(graph, limits, rng, oracle):
        with pytest.raises(smbench.PluginError):
            oracle.test(range(graph.m))

    (row,) = smbench.run("kidney-64", Adaptive("sly", sly), queries=5, trials=3).rows
    assert (row.status, row.ratio) == ("invalid", None)


def test_nothing_handed_to_a_plugin_depends_on_the_realization():
    handed = []

    def spy(*arguments):
        reachable, waiting = {}, [*arguments, arguments[-1].test]
        while waiting:
            item = waiting.pop()
            if id(item) not in reachable and not isinstance(
                item, type | types.ModuleType | types.FunctionType
            ):
                reachable[id(item)] = item
                waiting += gc.get_referents(item)
        assert not any(
            isinstance(item, Referee) or getattr(item, "dtype", None) == np.bool_
            for item in reachable.values()
        )
        assert arguments[-1].test.__closure__ is None
        assert arguments[2].bit_generator.seed_seq.entropy > 2**64  # a hash, not the seed
        handed.append(arguments[-1])

    assert smbench.run("kidney-64", Adaptive("spy", spy), degree=2, trials=3, debug=True).ok
    with pytest.raises(smbench.PluginError, match="over"):
        handed[0].test([0])


def test_a_target_is_reached_by_a_budget_that_is_nearly_the_least():
    for row in smbench.run("kidney-64", ["iterated", "random"], target=0.9).rows:
        assert row.target_reached
        assert row.ratio >= 0.9
        assert (
            smbench.run("kidney-64", row.sparsifier, queries=int(0.85 * row.query_limit))
            .rows[0]
            .ratio
            < 0.9
        )


@pytest.mark.slow
def test_targets_by_degree_and_out_of_reach():
    (row,) = smbench.run("kidney-64", "iterated", target=0.9, target_by="degree").rows
    below, at = smbench.run(
        "kidney-64", "iterated", degree=[row.degree_limit - 1, row.degree_limit]
    ).rows
    assert below.ratio_low < 0.9 <= at.ratio == row.ratio
    (row,) = smbench.run("kidney-64", "iterated", target=0.99, degree=1, trials=100).rows
    assert row.target_reached is False
    assert "no limit on queries reaches" in row.message


@pytest.mark.quick_one_in(30)
@pytest.mark.parametrize("seed", range(60))
def test_marginal_stays_near_the_best_plan_of_a_tiny_graph(seed):
    rng = np.random.default_rng(seed)
    while not 4 <= (graph := random_graph(rng, 7, ["equal", "close", "uniform"][seed % 3])).m <= 12:
        pass
    graph = graph.replace(p_edge=rng.choice([0.2, 0.9, 1]), p_vertex=rng.choice([0.6, 1]))
    limits = [Limits(1), Limits(2), Limits(2, 2), Limits(None, 4)][seed % 4]
    ours, best = (
        smbench.expected_value(graph, build(name, graph, limits), exact=True)
        for name in ("marginal", "best")
    )
    assert ours >= 0.99 * best


def test_frequent_takes_the_edges_that_best_matchings_hold():
    # The middle edge is the heaviest, but two outer ones together are nearly always better.
    path = smbench.Graph(4, [0, 1, 2], [1, 2, 3], [2, 3, 2], p_edge=0.9, p_vertex=1)
    assert (
        sorted(build("frequent", path, Limits(1)))
        == sorted(build("frequent", path, Limits(None, 2)))
        == [0, 2]
    )

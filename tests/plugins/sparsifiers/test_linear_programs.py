"""`sampled-lp` and `commit-lp`, against the exact yardsticks and against enumeration."""

import itertools
import signal
import threading

import highspy
import numpy as np
import pytest
from scipy.optimize import linprog

import smbench
from smbench import Graph, Limits, Pool
from smbench.model.limits import breach
from smbench_plugins.sparsifiers import commit_lp, linear_program
from smbench_plugins.sparsifiers.sampled_lp import check, sampled_lp
from smbench_plugins.sparsifiers.sampled_program import solve_on_sample

COSTS = {"edge_cost": "fee", "vertex_cost": "workup"}
LIMITS = [Limits(1), Limits(None, 4), Limits(budget=12, **COSTS), Limits(2, 5, budget=16, **COSTS)]
NOTHING = np.empty(0, int)


def tiny(seed, *, pool=False, m=10):
    rng = np.random.default_rng(seed)
    arcs = [arc for arc in itertools.permutations(range(5), 2) if arc[1]]
    u, v = rng.permutation(arcs if pool else list(itertools.combinations(range(6), 2)))[:m].T
    n = 5 if pool else 6
    fields = {
        "weight": rng.uniform(1, 4, m),
        "p_edge": rng.uniform(0.3, 1, m),
        "p_vertex": rng.uniform(0.6, 1, n),
        "edge_data": {"fee": rng.integers(3, size=m)},
        "vertex_data": {"workup": rng.integers(4, size=n)},
    }
    if pool:
        return Pool(n, u, v, altruists=[0], cycles=3, chains=2, **fields)
    return Graph(n, u, v, **fields)


def plan(graph, limits, seed=0, **params):
    return sampled_lp(graph, limits, np.random.default_rng(seed), **params)


def share_of_the_best(graph, limits):
    """The exact value of the plan, over the best of all sets that the harness would accept."""
    values = smbench.subset_values(graph)

    def value(edges):
        return values[sum(1 << int(edge) for edge in (*edges, *limits.settled))]

    untested = sorted({*range(graph.m)} - {*limits.settled})
    sizes = range(len(untested) + 1)
    subsets = (edges for size in sizes for edges in itertools.combinations(untested, size))
    best = max(value(edges) for edges in subsets if not breach(limits, graph, edges))

    edges = plan(graph, limits)
    assert not breach(limits, graph, edges)
    assert len({*edges, *limits.settled}) == len(edges) + len(limits.settled)
    return value(edges) / best


@pytest.mark.parametrize("pool", [False, True])
@pytest.mark.parametrize("limits", LIMITS, ids=str)
@pytest.mark.quick_one_in(7)
def test_sampled_lp_is_near_the_best_plan(limits, pool):
    shares = [share_of_the_best(tiny(seed, pool=pool), limits) for seed in range(4)]
    # A small budget buys only a few people, and the program's fractions of them can mislead.
    least, least_mean = (0.85, 0.95) if limits.budget else (0.9, 0.97)
    assert min(shares) > least
    assert np.mean(shares) > least_mean


@pytest.mark.slow
@pytest.mark.parametrize("pool", [False, True])
def test_so_it_is_in_a_later_round(pool):
    limits = Limits(2, 5, budget=16, given=(0,), spent=(1,), paid=(2, 3), **COSTS)
    shares = [share_of_the_best(tiny(seed, pool=pool), limits) for seed in range(6)]
    assert min(shares) > 0.9
    assert np.mean(shares) > 0.97


def test_it_builds_on_earlier_tests():
    path = Graph(5, [0, 1, 3], [1, 2, 4], [5, 4, 1], p_edge=1, p_vertex=1)
    assert plan(path, Limits(None, 1, given=(0,)), samples=1).tolist() == [2]
    assert plan(path, Limits(None, 1, spent=(0,)), samples=1).tolist() == []
    dear = Limits(budget=3, vertex_cost=2, paid=(2,))
    assert plan(path, dear, samples=1).tolist() == [1]


def test_without_failures_the_program_finds_the_best_bipartite_matching():
    graph = smbench.load_graph("freelance:workers=15:jobs=15", pv=1, pe=1)
    table = np.arange(graph.m)[:, np.newaxis]
    solution = solve_on_sample(graph, Limits(1), np.random.default_rng(0), table, NOTHING, 3)
    best = graph.weight[smbench.maximum_matching(graph).edges].sum()
    assert solution.matched_weight.sum() / 3 == pytest.approx(best, rel=2e-3)


def test_a_seed_gives_one_plan_whatever_the_units():
    graph = smbench.load_graph("dating:people=20")
    edges = plan(graph, Limits(budget=30, vertex_cost=1), samples=10).tolist()
    unit = 2.0**-40  # a power of two, so no sum is rounded otherwise
    scaled = graph.replace(weight=graph.weight * unit)
    limits = Limits(budget=30 / unit, edge_cost=1 / unit, vertex_cost=1 / unit)
    assert plan(scaled, limits, samples=10).tolist() == edges


def test_large_problems_are_refused_before_any_work(cli):
    large = Graph(200, *np.triu_indices(200, 1))
    with pytest.raises(smbench.InputError, match=r"241,785 variables .* samples= of at most 124 "):
        smbench.run(large, "sampled-lp", degree=2)
    check(large, Limits(2), samples=124)
    with pytest.raises(smbench.InputError, match="up to 1,000,000"):
        check(large, Limits(2), samples=125)

    refusal = cli("run -g pool-64 --cycles 3 --chains 6 -s sampled-lp --degree 2")
    refusal.refused("200,000 cycles and chains")
    with pytest.raises(smbench.InputError, match="up to 200,000 edges"):
        commit_lp.check(Graph(700, *np.triu_indices(700, 1)), Limits(2))


def test_the_callers_own_highs_may_have_more_threads():
    def solve_before_and_after():
        for _ in range(2):
            highs = highspy.Highs()
            highs.silent()
            highs.setOptionValue("threads", 2)
            highs.addVar(0, 1)
            statuses.append(highs.run().name)
            statuses.append(len(plan(tiny(0), Limits(None, 2), samples=5)))

    statuses = []
    caller = threading.Thread(target=solve_before_and_after)
    caller.start()
    caller.join()
    assert statuses == ["kOk", 2, "kOk", 2]


def test_ctrl_c_stops_the_solver_and_leaves_no_thread(monkeypatch):
    solvers = []
    run_in_own_thread = linear_program._run_in_own_thread

    def run(highs):
        solvers.append(highs)
        run_in_own_thread(highs)

    monkeypatch.setattr(linear_program, "_run_in_own_thread", run)
    monkeypatch.setattr(linear_program, "wait", lambda *_: signal.raise_signal(signal.SIGINT))
    threads = threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        plan(smbench.load_graph("kidney-256"), Limits(2))
    assert solvers[0].getModelStatus().name == "kInterrupt"
    assert threading.active_count() == threads


@pytest.mark.parametrize("seed", range(3))
def test_the_chances_of_commit_lp_solve_its_program(seed):
    graph = tiny(seed)
    at_vertex = (graph.u == np.c_[:6]) | (graph.v == np.c_[:6])
    fees = graph.edge_data["fee"]
    rows = np.vstack([at_vertex * graph.p_realized, at_vertex, np.ones(graph.m), fees])
    bounds = np.r_[graph.p_vertex, [2] * 6, 5, 3]
    gains = graph.weight * graph.p_realized
    optimum = -linprog(-gains, rows, bounds, bounds=(0, 1)).fun

    chances = commit_lp.chances_of_tests(graph, Limits(2, 5, budget=3, edge_cost="fee"))
    assert (rows @ chances <= bounds + 1e-3).all()
    assert gains @ chances == pytest.approx(optimum, rel=2e-3)


@pytest.mark.parametrize(
    "limits", [{"degree": 2}, {"queries": 3}, {"budget": 10, **COSTS}], ids=" ".join
)
@pytest.mark.quick_one_in(3)
def test_commit_best_lies_between_commit_lp_and_its_program(limits):
    for seed in range(3):
        graph = tiny(seed, m=7).replace(p_vertex=1)
        settings = {"rules": "commit", "exact": True, "repeats": 8, "debug": True}
        best, ours = smbench.run(graph, ["commit-best", "commit-lp"], **limits, **settings).rows
        chances = commit_lp.chances_of_tests(graph, Limits(**limits))
        bound = (graph.weight * graph.p_edge) @ chances
        assert 0.75 * best.value <= ours.value <= best.value + 1e-9
        assert best.value <= 1.002 * bound  # ties are broken by up to 0.1% of a weight


class FailingOracle:
    def __init__(self):
        self.tests = []

    def test(self, edges):
        self.tests += edges
        return [False]


def test_the_parameters_of_commit_lp():
    # The hub is matched at most once, so the program gives the chances 1, 1/2 and 0.
    star = Graph(4, [0, 0, 0], [1, 2, 3], [3, 2, 1], p_edge=[0.6, 0.8, 0.5], p_vertex=1)
    rng = np.random.default_rng(0)

    def orders(**params):
        oracles = [FailingOracle() for _ in range(1000)]
        for oracle in oracles:
            commit_lp.commit_lp(star, Limits(), rng, oracle, **params)
        return [tuple(oracle.tests) for oracle in oracles]

    for scale in 1, 0.5:
        counts = np.bincount([*itertools.chain(*orders(fill=False, scale=scale))], minlength=3)
        assert counts / 1000 == pytest.approx([scale, scale / 2, 0], abs=0.05)
    assert set(orders()) == {(0, 1, 2), (1, 0, 2)}
    assert set(orders(order="weight")) == {(0, 1, 2)}


def test_equal_weights_get_whole_tests():
    complete = Graph(6, *np.array(list(itertools.product(range(3), range(3, 6)))).T)
    chances = commit_lp.chances_of_tests(complete, Limits(1))
    assert sorted(chances.round(2)) == [0] * 6 + [1] * 3

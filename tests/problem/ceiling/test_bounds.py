"""Each bound against the best plan or policy, on tiny graphs and pools under all kinds of limit."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog
from support import WEIGHTS

import smbench
from smbench.problem.ceiling import bounds
from smbench.problem.ceiling.bounds import Bounds
from smbench.problem.ceiling.closing import closing_chances
from smbench.problem.ceiling.fractional import LANES, FractionalProgram
from smbench.problem.ceiling.proofs import PROOFS
from smbench.problem.ceiling.ratios import ceiling_of, least_budget
from smbench.problem.problem import Problem
from smbench.problem.rules.commit import Commit
from smbench_plugins.sparsifiers.best import best

KINDS = ["graph", "pool", "commit"]
LIMITS = [
    names
    for size in (1, 2, 3)
    for names in itertools.combinations(["degree", "queries", "budget"], size)
]


def tiny_graph(rng, kind, most_edges):
    n = int(rng.integers(3, 8))
    is_pool = kind == "pool"
    altruists = np.arange(n) < (rng.integers(3) if is_pool else 0)
    if is_pool:
        pairs = [pair for pair in itertools.permutations(range(n), 2) if not altruists[pair[1]]]
    else:
        pairs = list(itertools.combinations(range(n), 2))
    u, v = rng.permutation(pairs)[: rng.integers(2, most_edges + 1)].T

    is_uniform = rng.random() < 0.6  # only then do clashes count

    def chances(size):
        if is_uniform:
            return rng.choice([rng.random(), rng.uniform(0.3, 0.9), 1.0])
        return [rng.random(size), rng.choice([0, 0.3, 1], size), 0.02][rng.integers(3)]

    fields = {
        "weight": WEIGHTS[rng.choice(list(WEIGHTS))](rng, len(u)),
        "p_edge": chances(len(u)),
        "p_vertex": 1.0 if kind == "commit" else chances(n),
        "edge_data": {"fee": rng.integers(4, size=len(u)).astype(float)},
        "vertex_data": {"check": rng.integers(4, size=n).tolist()},
    }
    if not is_pool:
        return smbench.Graph(n, u, v, **fields)
    caps = {"cycles": int(rng.integers(2, 5)), "chains": int(rng.integers(5))}
    return smbench.Pool(n, u, v, altruists=altruists, **caps, **fields)


def tiny_case(rng, kind, most_edges=12):
    graph = tiny_graph(rng, kind, most_edges)
    values = {
        "degree": int(rng.integers(1, 5)),
        "queries": int(rng.integers(1, graph.m + 1)),
        "budget": float(rng.uniform(1, 2 * graph.m)),
    }
    limits = smbench.Limits(
        **{name: values[name] for name in LIMITS[rng.integers(len(LIMITS))]},
        edge_cost=[1, 1.5, 0, "fee"][rng.integers(4)],
        vertex_cost=[0, 1, "check"][rng.integers(3)],
    )
    return Problem(graph, rules=Commit()) if kind == "commit" else Problem(graph), limits


def best_value(problem, limits):
    graph = problem.graph
    if problem.rules.name != "commit":
        return smbench.expected_value(graph, best(graph, limits, None), exact=True)
    settings = {name: getattr(limits, name) for name in ("degree", "queries", "budget")}
    settings = {name: [value] for name, value in settings.items()}
    costs = {"edge_cost": limits.edge_cost, "vertex_cost": limits.vertex_cost}
    results = smbench.run(
        graph, "commit-best", rules="commit", exact=True, repeats=1, debug=True, **settings, **costs
    )
    return results.rows[0].value


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("count", [12, pytest.param(400, marks=pytest.mark.slow)])
def test_no_bound_is_below_the_best_wherever_its_search_stops(kind, count, monkeypatch):
    """At a risk of 9e-5 a case, all these cases together should have no exception."""
    monkeypatch.setattr(bounds, "_FEWEST_STEPS", 1)
    rng = np.random.default_rng([count, KINDS.index(kind)])
    excesses = []
    for stream in range(count):
        problem, limits = tiny_case(rng, kind, most_edges=9 if kind == "commit" else 12)
        truth = best_value(problem, limits)
        effort = rng.choice([0.001, 0.02, 0.15])
        found = Bounds(problem, limits)
        rounding = 1e-12 * problem.graph.weight.max()  # in the sums behind the truth too
        assert found.quick(effort) >= truth - rounding
        least = found.least(effort, stream)
        assert least >= truth - rounding
        if truth:
            excesses.append(least / truth - 1)
    assert np.median(excesses) < 0.1  # so the bounds are tight enough to show a fault


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_the_ceiling_as_users_get_it_is_not_below_the_best_ratio(kind):
    rng = np.random.default_rng(7)
    for seed in range(20):
        problem, limits = tiny_case(rng, kind, most_edges=9 if kind == "commit" else 14)
        optimum = smbench.expected_value(problem.graph, exact=True)
        ceiling = ceiling_of(problem, limits, seed)
        if optimum:
            assert best_value(problem, limits) / optimum - 1e-9 <= ceiling <= 1
        else:
            assert ceiling is None


@pytest.mark.slow
def test_a_sampled_optimum_misleads_no_more_often_than_its_confidence_allows():
    """On separate edges the bound on the weight is exact, so only the optimum's error is left."""
    graph = smbench.Graph(40, range(0, 40, 2), range(1, 40, 2), p_edge=0.3, p_vertex=0.9)
    limits = smbench.Limits(queries=10)
    ceilings = np.array([ceiling_of(Problem(graph), limits, seed, 0) for seed in range(300)])
    assert ceilings.max() < 0.51
    assert (ceilings < 0.5).sum() <= 9  # 3 are expected, and 10 have a chance of 0.1%


@pytest.mark.parametrize("degree", [2, 3, None])
def test_clashes_are_not_overcharged_on_a_clique(degree):
    """There, the neighbours of a vertex are each other's, which makes them leaves least often."""
    u, v = np.array(list(itertools.combinations(range(6), 2))).T
    for p_edge, p_vertex in (0.9, 0.4), (0.4, 1.0), (1.0, 0.5):
        problem = Problem(smbench.Graph(6, u, v, p_edge=p_edge, p_vertex=p_vertex))
        limits = smbench.Limits(degree, None if degree else 6)
        kind = PROOFS["matchings"].fine_stars(problem.graph, degree)
        bound = Bounds(problem, limits).by_fine_stars(kind, 0.2)
        assert 1 <= bound / best_value(problem, limits) < 1.25


def test_on_a_ring_the_bound_is_all_but_the_true_value():
    """A long ring is among the best plans of degree 2, and its value has a closed form."""
    n, p = 40, 0.4
    u, v = np.array(list(itertools.combinations(range(n), 2))).T
    problem = Problem(smbench.Graph(n, u, v, p_edge=p, p_vertex=1))
    of_ring = n * p / (1 + p)  # an edge is matched if it exists and the one before is not
    found = Bounds(problem, smbench.Limits(degree=2))
    bound = found.by_fine_stars(PROOFS["matchings"].fine_stars(problem.graph, 2), 0.5)
    assert of_ring < bound < 1.025 * of_ring


@pytest.mark.parametrize("kind", ["graph", "pool"])
def test_the_values_of_a_trial_bound_its_linear_program_closely(kind):
    rng = np.random.default_rng(3)
    graph = smbench.load_graph("kidney-64" if kind == "graph" else "pool-64", **caps_of(kind))
    table = PROOFS[Problem(graph).ceiling_proof].exchanges(graph, 10**5)
    weight = table.weights(rng.uniform(0.2, 1, graph.m))
    level = np.concatenate([np.ones(graph.n), rng.choice([0, 0.3, 1], graph.m)])
    exists = rng.random(graph.m) < 0.6

    uses = np.zeros((graph.n + graph.m + 1, len(weight)))  # the last row takes the filler
    columns = np.arange(len(weight))[:, np.newaxis]
    uses[table.vertices, columns] = 1
    uses[np.where(table.edges < 0, -1, graph.n + table.edges), columns] = 1
    is_there = np.append(exists, True)[table.edges].all(axis=1)
    uses = uses[:-1, is_there]
    truth = -linprog(-weight[is_there], A_ub=uses, b_ub=level).fun

    program = FractionalProgram(table, graph.n, graph.m)
    for rounds, slack in (1, np.inf), (400, 0.01):
        value = program.solve(weight, weight, level, np.tile(exists, (LANES, 1)), rounds).value
        assert (value @ uses >= weight[is_there] * (1 - 1e-5)).all()
        assert truth * (1 - 1e-5) <= value @ level <= truth * (1 + slack)


def caps_of(kind):
    return {"cycles": 3, "chains": 2} if kind == "pool" else {}


def test_the_chance_that_a_cycle_closes():
    """The arc 0 -> 1 returns at once, by way of 2, or by way of 3."""
    u, v = zip((0, 1), (1, 0), (1, 2), (2, 0), (1, 3), (3, 0), strict=True)
    p_edge = [0.5, 0.1, 0.6, 0.5, 0.9, 0.8]
    pool = smbench.Pool(4, u, v, p_edge=p_edge, p_vertex=[0.7, 0.7, 1, 0.5], cycles=3)
    cycles, _ = smbench.exchanges(pool)
    by_3, by_2, at_once = 0.9 * 0.5 * 0.8, 0.6 * 0.5, 0.1
    failing = np.cumprod([1, 1 - by_3, 1 - by_2, 1 - at_once])
    chances = closing_chances(pool, cycles, [0, 1, 2, 3])
    assert chances[:, 0] == pytest.approx(1 - failing)
    assert chances[:, 1] == pytest.approx(1 - failing)


@pytest.mark.parametrize("p_edge", [1e-5, 1e-9, 1.0])
def test_a_cycle_counts_however_seldom_it_exists(p_edge):
    ring = smbench.Pool(4, [0, 1, 2, 3], [1, 2, 3, 0], p_edge=p_edge, p_vertex=1, cycles=4)
    assert ceiling_of(Problem(ring), smbench.Limits(queries=4), 0, effort=0.1) == 1


def test_under_commit_it_is_as_low_as_the_usual_linear_program():
    graph = smbench.load_graph("dating:people=40:seed=1").replace(p_vertex=1)
    at_vertex = np.zeros((graph.n, graph.m))
    at_vertex[[graph.u, graph.v], np.arange(graph.m)] = 1
    rows = np.vstack([at_vertex * graph.p_edge, at_vertex, np.ones(graph.m)])
    upper = np.concatenate([np.ones(graph.n), np.full(graph.n, 2), [25]])
    usual = -linprog(-graph.weight * graph.p_edge, rows, upper, bounds=(0, 1)).fun
    assert Bounds(Problem(graph, rules=Commit()), smbench.Limits(2, 25)).quick() < usual


@pytest.mark.parametrize("kind", KINDS)
def test_no_plan_reaches_a_target_below_the_least_budget(kind):
    rng = np.random.default_rng(5)
    proved = 0
    for by in ["degree", "queries", "budget"] * 2:
        problem, _ = tiny_case(rng, kind, most_edges=9)
        costs = {"edge_cost": "fee", "vertex_cost": 1}
        least = least_budget(problem, smbench.Limits(**costs), by, 0.9, 0)
        just_below = least if by == "budget" else least - 1
        if just_below:
            value = best_value(problem, smbench.Limits(**{by: just_below}, **costs))
            assert value < 0.9 * smbench.expected_value(problem.graph, exact=True)
            proved += 1
    assert proved

"""The built-in algorithms under a budget."""

import itertools

import numpy as np
import pytest
from support import networkx_value, slow

import smbench
from smbench import Graph, Limits, Pool
from smbench_plugins.sparsifiers import marginal_budget
from smbench_plugins.sparsifiers.marginal import marginal
from smbench_plugins.sparsifiers.vetting import vetting

BUILT_IN = [
    plugin
    for plugin in smbench.plugins()
    if plugin.builtin and plugin.kind in ("sparsifier", "adaptive")
]
PRICED = {"edge_cost": "fee", "vertex_cost": "workup"}
PEOPLE = {"pv": 0.5, "pe": 1, "edge_cost": 0, "vertex_cost": 1}


def priced(rng, n, m, *, pool=False):
    """A bipartite graph or a pool, with random costs, of which some are 0."""
    every = (
        itertools.permutations(range(n), 2)
        if pool
        else itertools.product(range(n // 2), range(n // 2, n))
    )
    u, v = rng.permutation([pair for pair in every if not pool or pair[1]])[:m].T
    fields = {"p_edge": rng.uniform(0.3, 1, len(u)), "p_vertex": rng.uniform(0.5, 1, n)}
    fields |= {
        "edge_data": {"fee": rng.integers(4, size=len(u))},
        "vertex_data": {"workup": rng.integers(6, size=n)},
    }
    weight = rng.integers(1, 5, len(u))
    if pool:
        return Pool(n, u, v, weight, altruists=np.arange(n) == 0, cycles=3, chains=2, **fields)
    return Graph(n, u, v, weight, **fields)


def plain_cost(graph, edges):
    people = {int(end[edge]) for edge in edges for end in (graph.u, graph.v)}
    return sum(graph.edge_data["fee"][edge] for edge in edges) + sum(
        int(graph.column("workup")[v]) for v in people
    )


def plan_of(name, graph, limits, **params):
    function = next(plugin.function for plugin in BUILT_IN if plugin.name == name)
    return function(graph, limits, np.random.default_rng(0), **params)


@pytest.mark.parametrize("plugin", BUILT_IN, ids=lambda plugin: plugin.name)
@pytest.mark.parametrize("pool", [False, slow(True)])
def test_every_algorithm_keeps_to_a_budget_and_uses_it(plugin, pool):
    graph, is_commit = (
        priced(np.random.default_rng(3), 8, 9 + 7 * pool, pool=pool),
        plugin.name.startswith("commit"),
    )
    settings = {
        "rules": "commit" if is_commit else "confirmed",
        "trials": 10,
        "repeats": 1,
        "debug": True,
    }
    settings |= {"cycles": 3, "chains": 2} if pool else {}
    spec = plugin.name + ":effort=0.05" * (plugin.name in ("marginal", "lookahead"))
    if pool and (is_commit or plugin.name in ("edcs", "bmatching")):
        with pytest.raises(smbench.InputError, match="pool"):
            smbench.run(graph, spec, budget=9, **PRICED, **settings)
        return
    rows = smbench.run(graph, spec, budget=[9, 30], degree=["none", 2], **PRICED, **settings).rows
    assert [(row.status, row.message) for row in rows] == [("ok", None)] * 4
    assert all(row.cost <= row.budget for row in rows)
    assert all(row.value > 0 for row in rows if row.budget == 30)


def enumerated_value(graph, edges):
    """Every state of the edges' ends and of the edges."""
    people, total = sorted({int(end[edge]) for edge in edges for end in (graph.u, graph.v)}), 0.0
    for here in itertools.product([False, True], repeat=len(people)):
        present = set(itertools.compress(people, here))
        possible = [edge for edge in edges if {graph.u[edge], graph.v[edge]} <= present]
        chance = np.where(here, graph.p_vertex[people], 1 - graph.p_vertex[people]).prod()
        for works in itertools.product([False, True], repeat=len(possible)):
            own = np.where(works, graph.p_edge[possible], 1 - graph.p_edge[possible]).prod()
            total += chance * own * networkx_value(graph, list(itertools.compress(possible, works)))
    return total


def affordable(graph, budget):
    every = (
        edges
        for count in range(graph.m + 1)
        for edges in itertools.combinations(range(graph.m), count)
    )
    return [edges for edges in every if plain_cost(graph, edges) <= budget]


@pytest.mark.parametrize("seed", [0, *map(slow, range(1, 12))])
def test_best_agrees_with_enumeration(seed):
    rng = np.random.default_rng(seed)
    graph, budget = priced(rng, 6, 6), int(rng.integers(6, 18))
    plan = plan_of("best", graph, Limits(budget=budget, **PRICED)).tolist()
    assert plain_cost(graph, plan) <= budget
    highest = max(enumerated_value(graph, edges) for edges in affordable(graph, budget))
    assert enumerated_value(graph, plan) == pytest.approx(highest)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_best_agrees_with_enumeration_on_pools(seed):
    rng = np.random.default_rng(seed)
    pool, budget = priced(rng, 5, 8, pool=True), int(rng.integers(8, 20))
    plan = plan_of("best", pool, Limits(budget=budget, **PRICED)).tolist()
    assert plain_cost(pool, plan) <= budget
    highest = max(
        smbench.expected_value(pool, list(edges), exact=True) for edges in affordable(pool, budget)
    )
    assert smbench.expected_value(pool, plan, exact=True) == pytest.approx(highest)


@pytest.mark.slow
def test_marginal_is_near_the_best_under_random_costs():
    rng, shares = np.random.default_rng(0), []
    for _ in range(20):
        graph, limits = priced(rng, 10, 14), Limits(budget=int(rng.integers(10, 35)), **PRICED)
        own, best = (plan_of(name, graph, limits) for name in ("marginal", "best"))
        shares.append(
            smbench.expected_value(graph, own, exact=True)
            / smbench.expected_value(graph, best, exact=True)
        )
    assert min(shares) > 0.97
    assert np.mean(shares) > 0.995


@pytest.mark.parametrize(
    "name", ["greedy", "iterated", "frequent", "marginal:effort=0.05", "staged:effort=0.1"]
)
def test_a_budget_that_only_counts_tests_gives_the_plans_of_a_limit_on_queries(name):
    settings = {"trials": 5, "repeats": 1, "debug": True}
    (counted,) = smbench.run("karate", name, queries=20, **settings).rows
    (paid,) = smbench.run("karate", name, budget=61, edge_cost=3, **settings).rows
    assert (paid.value, paid.queries, paid.cost) == (
        counted.value,
        counted.queries,
        3 * counted.queries,
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "people", "lead"), [("marginal", 120, 0.03), ("vetting", 60, 0.08)]
)
def test_whom_to_check_matters_on_a_freelance_market(name, people, lead):
    own, pairs = smbench.run(
        "freelance:seed=3", [name, "blum"], budget=people, trials=300, repeats=1, **PEOPLE
    ).rows
    assert own.ratio > pairs.ratio + lead


def test_vetting_tests_only_between_people_who_are_there():
    graph = smbench.load_graph("freelance:workers=20:jobs=20:skills=4")

    class Watched:
        def __init__(self, oracle):
            self.oracle, self.present = oracle, set()

        def check(self, people):
            found = self.oracle.check(people)
            self.present.update(np.array(people)[found].tolist())
            return found

        def test(self, edges):
            assert {*graph.u[edges].tolist(), *graph.v[edges].tolist()} <= self.present
            return self.oracle.test(edges)

    def watched(graph, limits, rng, oracle):
        vetting(graph, limits, rng, Watched(oracle))

    (row,) = smbench.run(
        graph, smbench.Adaptive("watched", watched), budget=20, trials=10, debug=True, **PEOPLE
    ).rows
    assert (row.status, row.value > 0, row.cost > 18) == ("ok", True, True)


def test_a_vertex_price_is_what_the_matching_loses_without_it():
    rng = np.random.default_rng(0)
    graph = priced(rng, 12, 20).replace(p_edge=1, p_vertex=1)
    prices, whole = (
        smbench.vertex_prices(graph, range(graph.m), rng, trials=1)[:, 0],
        networkx_value(graph),
    )
    for vertex in range(graph.n):
        rest = np.flatnonzero((graph.u != vertex) & (graph.v != vertex))
        assert prices[vertex] == pytest.approx(whole - networkx_value(graph, rest), abs=1e-3)


@pytest.mark.slow
def test_the_shorter_search_for_large_graphs_loses_little(monkeypatch):
    graph, limits = smbench.load_graph("erdos-renyi:n=600"), Limits(budget=1200, vertex_cost=3)
    full = marginal(graph, limits, np.random.default_rng(0))
    monkeypatch.setattr(marginal_budget, "TUNING", marginal_budget.TUNING._replace(large=500))
    short = marginal(graph, limits, np.random.default_rng(0))
    assert sorted(short) != sorted(full)
    assert limits.cost(graph, short) <= limits.budget
    assert smbench.expected_value(graph, short) > 0.985 * smbench.expected_value(graph, full)

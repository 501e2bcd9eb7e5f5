import itertools

import numpy as np
import pytest
from scipy.optimize import minimize

import smbench
from smbench import Graph, Limits, Pool
from smbench_plugins.sparsifiers.lookahead import later_prices, lookahead
from smbench_plugins.sparsifiers.marginal import marginal

POOL = "kidney:pairs=20:altruists=2:seed=3"


def new_rng():
    return np.random.default_rng(0)


def five_easy_and_one_hard(*, as_pool):
    """Five pairs all suit each other. A sixth suits one of them a bit less, and leaves at once."""
    u, v = np.array([*itertools.combinations(range(5), 2), (0, 5)]).T
    weight = np.where(v == 5, 0.98, 1)
    common = {"p_edge": 1, "p_vertex": 1, "vertex_data": {"departure": ["3"] * 5 + ["1"]}}
    if as_pool:
        return Pool(6, np.append(u, v), np.append(v, u), np.tile(weight, 2), cycles=2, **common)
    return Graph(6, u, v, 2 * weight, **common)


@pytest.mark.parametrize("as_pool", [False, True])
def test_it_matches_the_hard_pair_first_and_so_reaches_hindsight(as_pool):
    graph = five_easy_and_one_hard(as_pool=as_pool)
    tests_for_one_swap = 2 if as_pool else 1
    algorithms = ["lookahead:effort=0.05", "marginal:effort=0.05"]
    results = smbench.run(
        graph, algorithms, runs=3, queries=tests_for_one_swap, trials=2, debug=True
    )
    ours, theirs = results.rows
    assert ours.value == pytest.approx(2 + 2 + 1.96) == ours.optimum
    assert theirs.value == pytest.approx(2 + 2)


def exchanges_by_enumeration(graph):
    """Yield the members and edges of each swap, cycle of up to three, and chain of up to two."""
    ends = zip(graph.u.tolist(), graph.v.tolist(), strict=True)
    edge_of = {pair: edge for edge, pair in enumerate(ends)}
    if not graph.directed:
        yield from ((list(pair), [edge]) for pair, edge in edge_of.items())
        return
    for size in 2, 3:
        for members in itertools.permutations(range(graph.n), size):
            is_chain = graph.altruists[members[0]]
            steps = list(itertools.pairwise(members if is_chain else [*members, members[0]]))
            is_listed_once = is_chain or members[0] == min(members)
            if is_listed_once and all(step in edge_of for step in steps):
                yield list(members), [edge_of[step] for step in steps]


def prices_by_scipy(graph, queries):
    """The equations of the prices say that the gradient of this convex function is 0."""
    unit = graph.weight.mean() / (1 if graph.directed else 2)
    exchanges = list(exchanges_by_enumeration(graph))
    holds = np.array([np.isin(range(graph.n), members) for members, _ in exchanges])
    weight = np.array([graph.weight[edges].sum() for _, edges in exchanges]) / unit
    tests = np.array([len(edges) for _, edges in exchanges])
    chance = np.array([graph.p_edge[e].prod() * graph.p_vertex[m].prod() for m, e in exchanges])

    def function(unknowns):
        test_price, prices = unknowns[0], unknowns[1:]
        gains = np.maximum(0, chance * (weight - holds @ prices) - test_price * tests)
        return 5 * gains @ gains + prices @ prices + queries * test_price

    count = graph.n + 1
    return unit * minimize(function, np.zeros(count), bounds=[(0, None)] * count, tol=1e-12).x[1:]


@pytest.mark.parametrize("queries", [4, 25])
@pytest.mark.parametrize("as_pool", [False, True])
def test_the_prices_agree_with_a_general_solver(as_pool, queries):
    if as_pool:
        graph = smbench.load_graph(POOL, cycles=3, chains=2)
    else:
        graph = smbench.load_graph("erdos-renyi:n=15:m=30")
    rng = new_rng()
    graph = graph.replace(
        weight=rng.uniform(50, 100, graph.m),
        p_edge=rng.uniform(0.3, 0.9, graph.m),
        p_vertex=rng.uniform(0.7, 1, graph.n),
    )
    expected = prices_by_scipy(graph, queries)
    assert expected.max() > 5
    assert later_prices(graph, Limits(None, queries), rng) == pytest.approx(expected, abs=0.2)


def test_it_is_marginal_if_nobody_stays():
    pool = smbench.load_graph(POOL, cycles=3, chains=2)
    limits = Limits(None, 12)
    ours = lookahead(pool, limits, new_rng(), stay=0, effort=0.05)
    assert np.array_equal(ours, marginal(pool, limits, new_rng(), effort=0.05))


@pytest.mark.parametrize(
    "limits", [Limits(2), Limits(None, 12), Limits(budget=30, edge_cost=1, vertex_cost=2)], ids=str
)
@pytest.mark.parametrize(("cycles", "chains"), [(2, 0), (3, 2), (4, 6)])
def test_it_keeps_to_the_limits_on_pools(cycles, chains, limits):
    pool = smbench.load_graph(POOL, cycles=cycles, chains=chains)
    plan = lookahead(pool, limits, new_rng(), effort=0.05)
    assert len(limits.take(pool, plan)) == len(plan) > 0


@pytest.mark.parametrize(
    "graph",
    [
        Graph(3, [], []),
        Graph(3, [0, 1], [1, 2], [0, 0]),
        Pool(3, [0, 1], [1, 2]),
        Pool(2, [0, 1], [1, 0], p_edge=0),
    ],
    ids=["no edge", "no weight", "no cycle", "all failed"],
)
def test_it_tests_nothing_where_nothing_can_be_gained(graph):
    assert len(lookahead(graph, Limits(None, 1), new_rng())) == 0

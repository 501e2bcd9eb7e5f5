"""`offer` and `everything` in a single round."""

import numpy as np
import pytest
from support import networkx_value, random_graph

import smbench
from smbench import Limits
from smbench_plugins.sparsifiers.baselines import everything, offer

RNG = np.random.default_rng(0)
# A cycle of three that weighs 9, and two cycles of two that weigh 4 and 2.
POOL = smbench.Pool(7, [0, 1, 2, 3, 4, 5, 6], [1, 2, 0, 4, 3, 6, 5], [3, 3, 3, 2, 2, 1, 1])


@pytest.mark.parametrize("seed", range(10))
def test_offer_tests_a_heaviest_matching_whatever_the_chances(seed):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, weights="uniform")
    graph = graph.replace(p_edge=rng.uniform(0.01, 1, graph.m))
    plan = offer(graph, Limits(), rng)
    assert graph.degrees(plan).max(initial=0) <= 1
    assert graph.weight[plan].sum() == pytest.approx(networkx_value(graph))


@pytest.mark.parametrize(
    ("limits", "expected"),
    [
        (Limits(queries=2), [3, 4]),
        (Limits(queries=4), [0, 1, 2]),
        (Limits(queries=6), [0, 1, 2, 3, 4]),
        (Limits(budget=5, vertex_cost=1), [3, 4]),
        (Limits(queries=2, given=(0,)), [1, 2]),
    ],
)
def test_offer_takes_whole_exchanges_the_heaviest_first(limits, expected):
    assert sorted(offer(POOL, limits, RNG)) == expected


def test_offer_follows_the_rules():
    def lightest(graph, tests, passed):
        return sorted(tests[passed], key=lambda edge: graph.weight[edge])[:1]

    path = smbench.Graph(3, [0, 1], [1, 2], [5, 1], p_edge=1, p_vertex=1)
    rules = [smbench.Rules("lightest", lightest), "confirmed", "commit"]
    rows = smbench.run(path, "offer", rules=rules, exact=True, repeats=1, debug=True).rows
    assert [row.value for row in rows] == [1, 5, 5]


def test_everything_tests_all_that_fits():
    assert sorted(everything(POOL, Limits(), RNG)) == list(range(7))
    assert sorted(everything(POOL, Limits(queries=3, given=(0,)), RNG))[:2] == [1, 2]
    assert len(everything(POOL, Limits(queries=3), RNG)) == 3

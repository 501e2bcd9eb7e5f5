"""Graphs that differ only in what their digest leaves out are different instances."""

import pytest

import smbench
from smbench import Graph
from smbench.reports import words

EXACT = {"pv": 1, "pe": 1, "exact": True, "repeats": 1, "debug": True}


def six_edges(**columns):
    return Graph(12, range(0, 12, 2), range(1, 12, 2), **columns)


@pytest.mark.parametrize(
    ("graph_at", "costs"),
    [
        (lambda fee: six_edges(edge_data={"fee": [fee] * 6}), {"edge_cost": "fee"}),
        (
            lambda fee: six_edges(vertex_data={"fee": [str(fee / 2)] * 12}),
            {"edge_cost": 0, "vertex_cost": "fee"},
        ),
    ],
)
def test_graphs_that_differ_in_costs_all_count_and_a_copy_does_not(graph_at, costs):
    family = {"fees": [graph_at(fee) for fee in (1, 2, 6, 2)]}
    results = smbench.run(
        family, ["greedy", "random"], baseline="random", budget=6, **costs, **EXACT, output="run"
    )
    for run in results, smbench.load_run("run"):
        mean = pytest.approx((1 + 1 / 2 + 1 / 6) / 3)
        assert [(line.instances, line.ratio, line.difference) for line in run.summary] == [
            (3, mean, 0)
        ] * 2
        assert [entry.ratio for entry in run.ranking] == [mean] * 2
        assert words.family_facts(run, run.families["fees"]).startswith("4 instances (3 different)")


def test_so_do_graphs_that_differ_in_a_column_that_an_algorithm_reads():
    def hinted(graph, limits, rng):
        return graph.edge_data["hint"].nonzero()[0]

    family = {
        "hints": [
            six_edges(edge_data={"hint": [1] * count + [0] * (6 - count)}) for count in (6, 3)
        ]
    }
    (line,) = smbench.run(family, hinted, degree=1, **EXACT).summary
    assert (line.instances, line.ratio) == (2, 0.75)


def test_an_adaptive_algorithm_keeps_no_policy_from_a_graph_with_other_costs():
    graphs = [
        Graph(4, [0, 2], [1, 3], [2, 1], edge_data={"fee": fees}) for fees in ([5, 1], [1, 5])
    ]
    rows = smbench.run(
        graphs, "commit-best", rules="commit", budget=1, edge_cost="fee", **EXACT
    ).rows
    assert [row.value for row in rows] == [1, 2]


def test_a_resumed_run_takes_no_optimum_from_a_graph_with_another_column():
    def real(graph, rng):
        return graph.replace(p_edge=graph.edge_data["real"])

    graphs = [six_edges(edge_data={"real": [chance] * 6}) for chance in (1, 0.5)]
    for algorithms in ["greedy"], ["greedy", "random"]:
        rows = smbench.run(graphs, algorithms, truth=real, degree=1, **EXACT, output="run").rows
    assert [row.optimum for row in rows] == pytest.approx([6, 6, 3, 3])


def test_compare_and_tune_tell_graphs_apart_by_their_costs():
    family = {"fees": [six_edges(edge_data={"fee": [fee] * 6}) for fee in (1, 2, 6)]}
    settings = {"budget": 6, "edge_cost": "fee", **EXACT}
    run = smbench.run(family, "greedy", **settings)
    assert [change.shift for change in smbench.compare(run, run).changes] == [0, 0, 0]
    assert list(smbench.run(family, "iterated:rounds=1,2", tune=True, **settings).graphs) == [
        "fees 1",
        "fees 3",
    ]

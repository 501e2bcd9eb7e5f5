import pickle

import igraph
import networkx
import numpy as np
import pytest
from support import described

import smbench
from smbench import Graph, InputError, Limits


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        ((-1, [], []), "number of vertices"),
        ((2, [0], [2]), "vertex 2 is not among"),
        ((2, [0], [0]), "to itself"),
        ((2, [0, 1], [1, 0]), "more than one edge"),
        ((2, [0.5], [1]), "vertex numbers"),
        ((2, [0], [1], [-1]), r"weight\[0\]"),
        ((2, [0], [1], np.nan), "weight must"),
        ((2, [0], [1], 1, [0.5, 0.5]), "p_edge must be one number"),
        ((2, [0], [1], 1, 0.5, 1.5), "p_vertex must be from 0 to 1"),
        ((2, [0], [1], 1, 0.5, 1, "aa"), "two vertices have the label"),
    ],
)
def test_impossible_graphs_are_refused(arguments, phrase):
    with pytest.raises(InputError, match=phrase):
        Graph(*arguments)


def test_a_graph_cannot_be_changed_even_after_pickling():
    weight = np.array([1.0, 2.0])
    original = Graph(3, [0, 1], [1, 2], weight)
    weight[0] = 9
    for graph in original, pickle.loads(pickle.dumps(original)), original.replace(p_edge=0.5):
        assert (graph.weight.tolist(), graph.digest) == ([1, 2], original.digest)
        with pytest.raises(AttributeError):
            graph.n = 4
        for array in graph.u, graph.weight, graph.p_edge, graph.p_vertex:
            with pytest.raises(ValueError, match="WRITEABLE"):
                array.flags.writeable = True
    assert original.replace(p_edge=0.4).digest != original.digest


def test_round_trips_through_networkx_and_igraph():
    graph = smbench.load_graph("dating:people=30")
    assert described(Graph.from_networkx(graph.to_networkx())) == described(graph)
    assert described(Graph.from_igraph(graph.to_igraph())) == described(graph)


def test_foreign_graphs_run_as_they_are():
    graphs = [networkx.petersen_graph(), igraph.Graph.Famous("Petersen")]
    first, second = smbench.run(graphs, "greedy", degree=3, exact=True).rows
    assert first.optimum == pytest.approx(second.optimum)
    assert first.ratio == 1


def test_a_directed_graph_is_a_pool():
    pool = networkx.DiGraph()
    pool.add_edges_from([("a", "b", {"weight": 2, "p": 0.5}), ("b", "a", {"weight": 3, "p": 0.4})])
    pool.add_edge("b", "c", weight=1, p=1)
    assert described(Graph.from_networkx(pool))[1] == {frozenset("ab"): (5, 0.2)}


def test_a_missing_weight_is_not_taken_for_one():
    with pytest.raises(InputError, match="edge 1-2: the weight is missing"):
        Graph.from_networkx(networkx.Graph([(0, 1, {"weight": 5}), (1, 2, {})]))


def test_limits_take_what_fits():
    star = Graph(5, [0, 0, 0, 3], [1, 2, 3, 4])
    assert Limits(degree=2).take(star, [2, 2, 1, 0, 3]).tolist() == [2, 1, 3]
    assert Limits(2, 2).take(star, [2, 1, 3], after=[0]).tolist() == [0, 2]
    assert Limits(degree=1).fitting(star, [0]).tolist() == [3]
    assert Limits(10**30, 10**30).take(star, range(4)).tolist() == [0, 1, 2, 3]
    with pytest.raises(InputError, match="at least 1"):
        Limits(degree=0)


def test_every_public_name_loads():
    assert all(getattr(smbench, name) for name in smbench.__all__)


def test_pairs_of_vertices_lead_to_edge_ids():
    graph = smbench.load_graph("kidney-64")
    ids, other = list(range(graph.m)), graph.to_networkx()
    assert graph.edge_ids(zip(graph.v, graph.u, strict=True)).tolist() == ids
    assert graph.edge_ids(other.edges).tolist() == [id for _, _, id in other.edges(data="id")]
    assert (
        graph.edge_ids(graph.to_igraph().get_edgelist()).tolist()
        == graph.to_igraph().es["id"]
        == ids
    )
    assert graph.edge_ids([]).tolist() == []
    shifted = Graph(3, [0, 1], [1, 2], labels=[1, 2, 3])
    assert [shifted.edge_ids([(1, 2)], by=by).tolist() for by in ("label", "number")] == [[0], [1]]
    for pair, by, phrase in (
        ((1, 2), None, "say which"),
        ((1, 3), "label", "no edge"),
        ((1, 3), "number", "no vertex 3"),
    ):
        with pytest.raises(smbench.InputError, match=phrase):
            shifted.edge_ids([pair], by=by)

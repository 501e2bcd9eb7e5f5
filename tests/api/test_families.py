"""A family is loaded and exported whole, with each edge's matching probability on request."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from support import slow

import smbench
from smbench import Graph
from smbench.base.seeds import trial_stream
from smbench.kernels.matching.trials import Realizations

QUICK = {"degree": 2, "trials": 20, "repeats": 1, "debug": True}
PATH = Graph(3, [0, 1], [1, 2])


def content(graph):
    arrays = graph.u, graph.v, graph.weight, graph.p_edge, graph.p_vertex
    altruists = graph.altruists.tolist() if graph.directed else None
    return list(map(str, graph.labels)), altruists, [array.tolist() for array in arrays]


def test_the_graphs_and_names_are_those_of_run(write):
    for name in "a/pool10.csv", "a/pool2.csv", "b/pool2.csv":
        write(name, f"source,target\nx,y\ny,{Path(name).stem}{name[0]}\n")
    family = "erdos-renyi:n=8:m=12:seed=101..102"
    graphs = [family, family, "regular:n=6:degree=2", "a", "b/*.csv", PATH, PATH]
    graphs.append({"mine": ["karate", PATH]})

    loaded = smbench.load_graphs(graphs, seed=3)
    used = smbench.run(graphs, "greedy", seed=3, **QUICK).graphs
    assert [(one.name, one.digest) for one in loaded] == [
        (name, facts["loaded"]) for name, facts in used.items()
    ]
    assert [one.name for one in loaded[3:6]] == ["pool2.csv", "pool10.csv", "b/pool2.csv"]


@pytest.mark.parametrize(
    ("spec", "caps", "format"),
    [
        ("kidney:pairs=12:seed=101..111", {}, None),  # it has vertices without an edge
        ("erdos-renyi:n=8:m=20:seed=101,102", {}, None),  # its edges do not show their order
        ("kidney:pairs=10:altruists=2:seed=101,102", {"cycles": 3, "chains": 2}, None),
        ("dating:people=8:seed=101,102", {}, "graphml"),
        slow("dating:people=8:seed=101,102", {}, "xlsx"),
    ],
)
def test_a_folder_is_read_back_as_one_family_of_the_same_graphs(spec, caps, format):
    smbench.export(spec, "out", format=format, probabilities=3, **caps)
    originals = smbench.load_graphs(spec, probabilities=3, **caps)
    for back, original in zip(smbench.load_graphs("out", **caps), originals, strict=True):
        assert content(back) == content(original)
        column = back.edge_data["q_edge"] if back.m else []
        assert column == pytest.approx(original.edge_data["q_edge"])
        assert (back.warnings, back.has_p_edge) == ((), original.has_p_edge)

    from_files = smbench.run("out", "greedy", **caps, **QUICK)
    generated = smbench.run(spec, "greedy", **caps, **QUICK)
    assert list(from_files.families) == ["out"]
    assert [row.optimum for row in from_files.rows] == [row.optimum for row in generated.rows]


def test_file_names_are_safe_distinct_and_in_order():
    names = ["../z", "README", "readme", "a.vertices.csv", "é" * 300, "x" * 300]
    graphs = {name: Graph(2, [0], [1], [number]) for number, name in enumerate(names, 1)}
    smbench.export(graphs, "out")
    assert [graph.weight[0] for graph in smbench.load_graphs("out/*.csv")] == [1, 2, 3, 4, 5, 6]
    assert [file.name for file in Path().iterdir()] == ["out"]


def test_no_file_is_written_if_one_is_in_the_way(cli):
    assert cli("export erdos-renyi:n=6:m=7:seed=1..3 -o out").status == 0
    assert "will also take 3-erdos" in cli("export erdos-renyi:n=6:m=7:seed=1..2 -o out").err
    Path("out/2-erdos-renyi-n-6-m-7-seed-2.csv").write_text("source,target\nmy,own\n")
    before = {file: file.read_bytes() for file in Path("out").iterdir()}

    command = "export erdos-renyi:n=6:m=7:seed=1..3 --pe 0.3 -o out"
    cli(command).refused("--force")
    assert {file: file.read_bytes() for file in Path("out").iterdir()} == before
    assert cli(command, "--force").status == 0


def test_a_table_of_vertices_is_read_only_if_export_listed_it(write):
    write("own/a.csv", "source,target\nx,y\n")
    write("own/a.vertices.csv", "id\nx\ny\nz\n")
    assert smbench.load_graphs("own")[0].n == 2
    write("own/.smbench-vertices.json", '{"vertices": {"a.csv": "../a.vertices.csv"}}')
    with pytest.raises(smbench.InputError, match="is damaged"):
        smbench.load_graphs("own")


def test_refusals_name_the_way(cli, write):
    write("pools/a.csv", "source,target\nx,y\n")
    for several in "kidney:seed=1..2", ["karate"], "pools", "pools/*.csv":
        with pytest.raises(smbench.InputError, match="`load_graphs` loads them"):
            smbench.load_graph(several)
    with pytest.raises(smbench.InputError, match="takes a number of trials"):
        smbench.load_graph(PATH, probabilities=True)
    cli("export kidney:seed=1..2 -o one.csv").refused("give a folder")
    cli("export kidney:seed=1..2 -o out --format cvs").refused("'csv'")
    cli("export kidney:seed=1..2 -o out --probabilities 0").refused("probabilities")
    cli("export kidney:seed=1..2 -o", "x" * 300).refused("cannot make the folder")
    assert not Path("out").exists()


def is_feasible(graph, edges):
    """Return whether edges are a matching, or in a pool without altruists a set of cycles."""
    tails, heads = graph.u[edges].tolist(), graph.v[edges].tolist()
    if graph.directed:
        return len(set(tails)) == len(tails) and sorted(tails) == sorted(heads)
    return len({*tails, *heads}) == 2 * len(edges)


def enumerated(graph):
    """Return each edge's matching probability, with an equal share for each best matching."""
    subsets = itertools.product([False, True], repeat=graph.m)
    matchings = [
        mask for mask in map(np.array, subsets) if is_feasible(graph, np.flatnonzero(mask))
    ]
    chances = np.concatenate([graph.p_vertex, graph.p_edge])
    total = np.zeros(graph.m)
    for coins in map(np.array, itertools.product([False, True], repeat=graph.n + graph.m)):
        exists = coins[graph.n :] & coins[graph.u] & coins[graph.v]
        possible = np.array([mask for mask in matchings if exists[mask].all()])
        weights = possible @ graph.weight
        best = possible[weights == weights.max()]
        total += np.where(coins, chances, 1 - chances).prod() * best.mean(axis=0)
    return total


@pytest.mark.parametrize(
    "graph",
    [
        Graph(4, [0, 1, 2, 0], [1, 2, 3, 2], [2, 5, 4, 1], p_edge=[0.9, 0.4, 0.7, 1], p_vertex=0.8),
        Graph(4, [0, 0, 0], [1, 2, 3], p_edge=0.9, p_vertex=1),  # only ties decide
        smbench.Pool(3, [0, 1, 2, 1], [1, 2, 0, 0], p_edge=0.8, p_vertex=0.9, cycles=3),
        slow(smbench.Pool(3, [0, 1, 0, 2], [1, 0, 2, 0], p_edge=0.9, p_vertex=1, cycles=2)),
    ],
)
def test_matching_probabilities_agree_with_enumeration(graph):
    trials = 1000
    estimate = smbench.load_graph(graph, probabilities=trials).edge_data["q_edge"]
    assert estimate == pytest.approx(enumerated(graph), abs=4 * 0.5 / trials**0.5)


def test_matching_probabilities_do_not_show_a_studys_trials():
    """Where no edges meet, one trial's probabilities are just the edges that exist in it."""
    graph = Graph(200, range(0, 200, 2), range(1, 200, 2), p_vertex=1)

    def first_trial(seed):
        return smbench.load_graph(graph, probabilities=1, seed=seed).edge_data["q_edge"].tolist()

    assert first_trial(0) == first_trial(0) != first_trial(1)
    for phase in "", "tune", "training", "matching probabilities":
        assert first_trial(0) != Realizations(graph).edges(trial_stream(0, phase), 0).tolist()

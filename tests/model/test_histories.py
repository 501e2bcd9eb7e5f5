"""A graph's history: its columns in every format, their faults, and the remarks on them."""

import json
import pickle

import networkx
import numpy as np
import pytest

import smbench
from smbench.model.graph import tables_of
from smbench.model.history import NEVER, has_times, history_of, with_history_read, without_future

ARCS = "donor,patient,score,will fail\na,b,5,0\nb,a,3,1\nb,c,4,0\nc,b,2,0\na,c,1,1\nc,a,1,1\n"
TIMES = "id,Arrival,departure,away\na,0,3,\nb,,,1 2\nc,2.5,6,\n"


def with_times(**columns):
    return smbench.Graph(2, [0], [1], labels="ab", vertex_data=columns)


def failing(graph):
    ends = zip(graph.u.tolist(), graph.v.tolist(), history_of(graph).will_fail, strict=True)
    return sorted(f"{graph.labels[u]}{graph.labels[v]}" for u, v, fails in ends if fails)


def times(graph):
    history = history_of(graph)
    away = {run: vertices.tolist() for run, vertices in history.away.items()}
    return history.arrival.tolist(), history.departure.tolist(), away


@pytest.fixture
def spec(write):
    return f"{write('arcs.csv', ARCS)}:vertices={write('times.csv', TIMES)}"


def test_without_columns_everyone_is_always_there():
    graph = with_times()
    assert times(graph) == ([0, 0], [NEVER, NEVER], {})
    assert history_of(graph).will_fail is None
    assert not has_times(graph)
    assert not has_times(with_times(arrival=["", " "]))


@pytest.mark.parametrize(
    ("arrival", "departure", "runs"),
    [
        ("1", "3", [1, 2]),
        ("1.0", " 3.0 ", [1, 2]),
        ("0,5", "2,1", [1, 2]),
        ("-4", "2", [0, 1]),
        ("-4", "-1", []),
        ("2", "2", []),
        ("1.2", "1.7", []),
        ("", "1", [0]),
        ("3", "1e30", [3, 4]),
        (3, None, [3, 4]),
        (np.int64(3), float("nan"), [3, 4]),
    ],
)
def test_a_stay_covers_the_runs_from_its_arrival_until_its_departure(arrival, departure, runs):
    history = history_of(with_times(arrival=[arrival, ""], departure=[departure, ""]))
    assert [run for run in range(5) if history.attends(run)[0]] == runs


@pytest.mark.parametrize("cell", ["3 4", "3;4", "3, 4", "4,3", "[3, 4]", "3.0 4.0 3", [3, 4]])
def test_lists_of_runs(cell):
    assert times(with_times(away=["[]", cell]))[2] == {3: [1], 4: [1]}


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"arrival": ["", "soon"]}, "vertex 'b': the arrival 'soon' is not a number"),
        ({"departure": ["2024-01-31", ""]}, "vertex 'a': the departure '2024-01-31' is not"),
        ({"arrival": ["1.7", ""], "departure": ["1.2", ""]}, "1.2 is before the arrival 1.7"),
        ({"away": ["3.4", ""]}, "'3.4' under 'away' is not a list of whole runs"),
        ({"away": ["3-5", ""]}, "'3-5' under 'away'"),
        ({"away": ["3,0", ""]}, "'3,0' under 'away'"),
        ({"arrival": ["1", "1"], "Arrival (run)": ["1", "2"]}, "both mean 'arrival'"),
        ({"arrival": ["1"]}, "must have 2 cells"),
    ],
)
def test_faulty_times_are_refused(columns, message):
    with pytest.raises(smbench.InputError, match=message):
        history_of(with_times(**columns))


def test_tables_give_a_history_to_the_graph_and_to_its_pool(spec):
    graph = smbench.load_graph(spec)
    assert times(graph) == times(graph.pool()) == ([0, 0, 3], [3, NEVER, 6], {1: [1], 2: [1]})
    assert failing(graph.pool()) == ["ac", "ba", "ca"]
    assert failing(graph) == ["ab", "ac"]


def test_decimal_commas(write):
    people = write("t.csv", "id;arrival;away\na;1,250;3,0\nb;0;3,4\nc;;\n")
    graph = smbench.load_graph(f"{write('arcs.csv', ARCS)}:vertices={people}")
    assert times(graph) == ([2, 0, 0], [NEVER] * 3, {3: [0, 1], 4: [1]})


@pytest.mark.parametrize("cycles", [None, 3])
def test_a_fault_names_its_row_though_an_altruist_comes_first(cycles, write):
    people = write("t.csv", "id,altruist,arrival\nn,1,0\na,0,0\nb,0,May\nc,0,1\n")
    graph = smbench.load_graph(f"{write('arcs.csv', ARCS)}:vertices={people}", cycles=cycles)
    with pytest.raises(smbench.InputError, match=r"t.csv, line 4, vertex 'b': the arrival 'May'"):
        history_of(graph)


def test_two_columns_with_one_header_are_refused(write):
    people = write("t.csv", "id,arrival,arrival\na,0,1\nb,0,1\nc,0,1\n")
    with pytest.raises(smbench.InputError, match="both mean 'arrival'"):
        history_of(smbench.load_graph(f"{write('arcs.csv', ARCS)}:vertices={people}"))


def write_node_link(graph, name):
    nodes = [{"id": node, **data} for node, data in graph.nodes(data=True)]
    nodes[0]["departure"] = None
    edges = [{"source": u, "target": v, **data} for u, v, data in graph.edges(data=True)]
    with open(name, "w", encoding="utf-8") as file:  # noqa: PTH123
        json.dump({"nodes": nodes, "edges": edges}, file)


@pytest.mark.parametrize(
    ("name", "save", "place"),
    [
        ("g.graphml", networkx.write_graphml, r"line \d+"),
        ("g.gml", networkx.write_gml, "node 1"),
        ("g.json", write_node_link, r"nodes\[1\]"),
    ],
)
def test_attributes_give_a_history(name, save, place):
    graph = networkx.Graph()
    graph.add_nodes_from([("a", {"arrival": 1}), ("b", {"departure": 4, "away": "2 3"}), "c"])
    graph.add_edges_from([("a", "b", {"will_fail": True}), ("b", "c", {"will_fail": False})])
    save(graph, name)
    for loaded in smbench.load_graph(name), smbench.load_graph(graph):
        assert times(loaded) == ([1, 0, 0], [NEVER, 4, NEVER], {2: [1], 3: [1]})
        assert failing(loaded) == ["ab"]
        read = with_history_read(loaded)
        assert read.notes == read.warnings == ()

    graph.nodes["b"]["arrival"] = 5
    save(graph, name)
    with pytest.raises(smbench.InputError, match=f"{name}. {place}, vertex 'b': the departure 4"):
        history_of(smbench.load_graph(name))


@pytest.mark.parametrize(
    ("no", "yes"), [("0", "1"), ("0.0", "1.0"), ("FALSE", "TRUE"), ("no", "Yes")]
)
def test_repeated_rows_may_agree(no, yes, write):
    rows = f"source,target,will fail\na,b,{yes}\nb,c,{no}\nb,a,{yes}\nb,c,{no}\n"
    assert failing(smbench.load_graph(write("e.csv", rows))) == ["ab"]


@pytest.mark.parametrize("cycles", [None, 3])
@pytest.mark.parametrize(
    ("arcs", "message"),
    [
        (ARCS.replace("4,0", "4,"), "line 4, between 'b' and 'c': .* is blank or no number"),
        (ARCS.replace("4,0", "4,0.5"), "line 4, .* is 0.5; it must be 1"),
        (ARCS.replace("4,0", "4,2"), "line 4, .* is 2; it must be 1"),
        (ARCS + "a,b,5,1\n", "line 8, .*conflicting duplicate.* but 0 at line 2"),
        (ARCS.replace(",0\n", ",pass\n").replace(",1\n", ",fail\n"), "line 2, .* no number"),
    ],
)
def test_an_unclean_outcome_is_refused_only_when_it_is_needed(arcs, message, cycles, write):
    graph = smbench.load_graph(write("arcs.csv", arcs), cycles=cycles)
    with pytest.raises(smbench.InputError, match=f"arcs.csv, {message}"):
        history_of(graph)


def test_an_arc_has_the_outcome_of_its_best_donor(write):
    arcs = "donor,patient,score,will fail\nA1,b,1,1\nA2,b,5,0\nB1,a,5,1\nB2,a,1,0\n"
    pairs = write("pairs.csv", "donor,patient,arrival\nA1,a,0\nA2,a,0\nB1,b,1\nB2,b,1\n")
    pool = smbench.load_graph(f"{write('arcs.csv', arcs)}:pairs={pairs}", cycles=2)
    assert failing(pool) == ["ba"]
    warnings = " ".join(with_history_read(pool).warnings)
    assert (
        "1 arc will fail though another donor of the same patient would pass (line 4)" in warnings
    )
    assert "'arrival' of pairs.csv was not read" in warnings
    assert any("outcome of its best donor" in note for note in smbench.export(pool, "out.csv"))


@pytest.mark.parametrize("cycles", [None, 3])
def test_only_runs_count_the_columns_as_read(cycles, spec):
    graph = smbench.load_graph(spec, cycles=cycles)
    assert sum("only under --runs" in note for note in graph.notes) == 2
    assert "'will fail'" in graph.warnings[0]

    read = with_history_read(graph)
    assert read.warnings == ()
    for word in "--runs", "will fail", "rrival", "departure", "away":
        assert word not in " ".join(read.notes)
    assert (read.digest, times(read), failing(read)) == (graph.digest, times(graph), failing(graph))


def test_an_ignored_column_is_no_part_of_the_history(spec):
    graph = smbench.load_graph(f"{spec}:ignore=will_fail|arrival")
    read = with_history_read(graph)
    for one in graph, graph.pool(), read, read.pool():
        assert history_of(one).will_fail is None
        assert times(one)[:2] == ([0, 0, 0], [3, NEVER, 6])
    assert sum("as :ignore= names it" in warning for warning in read.warnings) == 2
    assert failing(smbench.load_graph(f"{spec}:keep=all")) == ["ab", "ac"]


def test_nothing_of_the_future_is_left(spec):
    graph = smbench.load_graph(spec)
    hidden = pickle.loads(pickle.dumps(without_future(graph)))
    for one in hidden, hidden.pool(), without_future(graph.pool()):
        assert (list(one.vertex_data), list(one.edge_data)) == (["id", "Arrival"], [])
        assert one.notes == one.warnings == tables_of(one) == ()
    assert hidden.digest == graph.digest


@pytest.mark.parametrize("cycles", [None, 3])
@pytest.mark.parametrize("ending", ["csv", "xlsx", "graphml"])
def test_an_exported_history_comes_back(ending, cycles, spec, write):
    write("times.csv", TIMES.replace("a,0", "a,-2"))
    graph = smbench.load_graph(spec, cycles=cycles)
    smbench.export(graph, f"out.{ending}")
    options = "" if ending == "graphml" else f":vertices=out.vertices.{ending}"
    back = smbench.load_graph(f"out.{ending}{options}", cycles=cycles)
    assert (times(back), failing(back)) == (times(graph), failing(graph))


def test_export_says_what_is_lost(spec, write):
    assert "no history" in smbench.export(spec, "problem", format="protocol")[0]
    write("arcs.csv", ARCS.replace("4,0", "4,?"))
    assert "left out the column 'will fail'" in smbench.export(spec, "out.csv")[0]


def test_inspect_describes_a_history_or_names_its_fault(spec, write, cli):
    assert smbench.inspect(spec).history == (
        "3 arrivals in runs 0 to 3; 2 departures; 1 away at times; 2 of 3 edges known to fail"
    )
    assert smbench.inspect("karate").history is None
    write("times.csv", TIMES.replace("2.5", "2024-05-01"))
    assert "times.csv, line 4" in cli("inspect --json", spec).json["history"]
    assert "--runs cannot use it" in cli("inspect", spec).out


@pytest.mark.parametrize("away", ["1 2", "2"])
def test_blank_cells_between_tabs_keep_their_columns(away, write):
    people = f"id\tarrival\tdeparture\taway\na\t0\t3\t\nb\t0\t\t{away}\nc\t1\t6\t\n"
    graph = smbench.load_graph(f"{write('arcs.csv', ARCS)}:vertices={write('t.tsv', people)}")
    assert times(graph)[1] == [3, NEVER, 6]
    assert times(graph)[2][2] == [1]

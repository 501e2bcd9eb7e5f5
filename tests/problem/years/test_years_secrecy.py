"""No algorithm can see a departure, an absence, a later arrival or an outcome ahead of its time."""

import pickle

import numpy as np
import pytest
from histories import attending, random_history

import smbench

LAST_COMMON_RUN = 2


def with_another_future(graph):
    """The same history up to `LAST_COMMON_RUN`. After it, all else is different."""
    columns = {name: list(cells) for name, cells in graph.vertex_data.items()}
    is_late = np.array(columns["arrival"], int) > LAST_COMMON_RUN
    for vertex in range(graph.n):
        if int(columns["departure"][vertex]) > LAST_COMMON_RUN:
            columns["departure"][vertex] = "77"
        if int(columns["away"][vertex] or 9) > LAST_COMMON_RUN:
            columns["away"][vertex] = "4"
        if is_late[vertex]:
            columns["arrival"][vertex] = "5"
            columns["side"][vertex] = "middle"
    columns = {name: [*cells, "6"] for name, cells in columns.items()}  # one more person

    has_late_end = is_late[graph.u] | is_late[graph.v]
    arguments = {
        "weight": np.where(has_late_end, 1000, graph.weight),
        "p_vertex": 1,
        "name": "another",
        "vertex_data": columns,
        "edge_data": {"will fail": np.where(has_late_end, 0, graph.edge_data["will fail"])},
    }
    if graph.directed:
        arguments |= {"altruists": [0, 1], "cycles": graph.cycles, "chains": graph.chains}
    return type(graph)(graph.n + 1, graph.u, graph.v, **arguments)


def all_that_is_shown(graph, kind, runs):
    """Every byte that an algorithm and its check are handed, and the labels, for each call."""
    calls = []

    def look(graph, limits, rng=None, oracle=None):
        state = rng.bit_generator.state if rng else None
        everything = pickle.dumps((graph, limits, state))
        calls.append((everything, set(graph.labels), set(graph.vertex_data) | set(graph.edge_data)))
        tests = limits.take(graph, np.arange(graph.m))
        return oracle.test(tests) if oracle else tests

    algorithm = {
        "one-shot": smbench.Sparsifier("look", look, check=look, pools=True),
        "continuing": smbench.Sparsifier("look", look, check=look, pools=True, continues=True),
        "adaptive": smbench.Adaptive("look", look, check=look, pools=True),
    }[kind]
    assert smbench.run(graph, algorithm, runs=runs, queries=4, trials=1, debug=True).ok
    return calls


@pytest.mark.parametrize("kind", ["one-shot", "continuing", "adaptive"])
@pytest.mark.parametrize("cycles", [None, 3])
def test_two_histories_look_the_same_until_they_part(kind, cycles):
    graph = random_history(3, n=24, runs=5, cycles=cycles)
    count = len(all_that_is_shown(graph, kind, runs=LAST_COMMON_RUN + 1))
    first = all_that_is_shown(graph, kind, runs=6)
    second = all_that_is_shown(with_another_future(graph), kind, runs=6)
    assert count >= 5
    assert first[:count] == second[:count]
    assert first[count:] != second[count:]


@pytest.mark.parametrize("runs", [1, 4])
def test_it_sees_only_those_who_attend_and_no_column_of_the_future(runs):
    graph = random_history(3, n=24, runs=4)
    for _, labels, columns in all_that_is_shown(graph, "continuing", runs):
        assert any(labels <= attending(graph, run) for run in range(runs))
        assert columns == {"arrival", "side"}


def test_a_free_retest_does_not_show_who_is_leaving():
    """The arc from 0 to 1 passes in run 0, and vertex 2 brings a cycle in run 1."""
    columns = {"arrival": ["0", "0", "1"]}
    chances = {"p_edge": 1, "p_vertex": [0.5, 1, 1]}
    pool = smbench.Pool(3, [0, 1, 2], [1, 2, 0], **chances, vertex_data=columns)
    answers = []

    def retest(graph, limits, rng, oracle):
        answers.extend(oracle.test(list(limits.given)))
        oracle.test(np.arange(graph.m))

    algorithm = smbench.Adaptive("retest", retest, pools=True)
    (row,) = smbench.run(pool, algorithm, runs=2, queries=2, trials=60, debug=True).rows
    assert len(answers) > 15
    assert all(answers)
    assert row.value < 3 * len(answers) / 60  # as vertex 0 has often left meanwhile

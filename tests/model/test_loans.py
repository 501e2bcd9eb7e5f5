"""A plugin that changes the columns of its graph is named, and spoils no other call."""

import numpy as np
import pytest

import smbench

CHANGES = {
    "adds a column of edges": lambda graph: graph.edge_data.update(mine=np.zeros(graph.m)),
    "replaces a column of edges": lambda graph: graph.edge_data.update(cost=np.zeros(graph.m)),
    "drops a column of vertices": lambda graph: graph.vertex_data.pop("blood"),
    "writes to a list of cells": lambda graph: graph.vertex_data["blood"].reverse(),
    "writes to an array of cells": lambda graph: graph.vertex_data["age"].fill(0),
}


def run_with(change):
    graph = smbench.Graph(
        3,
        [0, 1],
        [1, 2],
        vertex_data={"blood": ["A", "B", "O"], "age": np.array([30, np.nan, 50])},
        edge_data={"cost": [1, 2]},
    )

    def meddles(graph, limits, rng):
        assert list(graph.edge_data) == ["cost"]
        assert graph.edge_data["cost"].tolist() == [1, 2]
        assert graph.vertex_data["blood"] == ["A", "B", "O"]
        assert graph.vertex_data["age"][0] == 30
        change(graph)
        return [0]

    (row,) = smbench.run(graph, meddles, degree=1, trials=5, repeats=3).rows
    return row


@pytest.mark.parametrize("change", CHANGES)
def test_a_changed_column_is_put_right_before_the_next_call(change):
    row = run_with(CHANGES[change])
    assert (row.status, list(row.changed_graph)) == ("ok", ["meddles"])


def test_a_cell_that_is_not_a_number_is_no_change():
    row = run_with(lambda graph: None)
    assert (row.status, list(row.changed_graph)) == ("ok", [])

import csv
from pathlib import Path

import numpy as np
import pytest

import smbench
from smbench import Graph, Theory
from smbench.problem.analysis.edge_classes import EdgeClasses, at_vertices
from smbench.problem.analysis.procedures import (
    crucial_procedure,
    non_crucial_procedure,
    weighted_crucial_procedure,
)


def test_the_theorys_constants():
    theory = Theory(0.1, 0.9, 0.5)
    assert (theory.rounds, theory.tau, theory.beta) == pytest.approx(
        (3.65e8, 8.79e-6, 689), rel=2e-3
    )


@pytest.mark.slow
def test_observation_9():
    graph = Graph(6, [0, 0, 1, 2, 0, 3], [1, 2, 2, 3, 5, 4], [8, 9, 10, 7, 5, 6.5])
    analysis = smbench.analyze(graph, trials=2000, tau=0.25)
    total, summary = graph.weight @ analysis.q, analysis.summary
    assert total == pytest.approx(
        smbench.run(graph, "greedy", degree=1, trials=2000).rows[0].optimum, rel=1e-12
    )
    assert abs(total - smbench.expected_value(graph, exact=True)) < 4 * summary["optimum_se"]
    assert summary["classes"]["crucial"]["phi"] + summary["classes"]["non_crucial"][
        "phi"
    ] == pytest.approx(total)


def test_matching_probabilities_of_a_path():
    # The heavy edge is matched whenever it exists, the light one only if the heavy one does not.
    analysis = smbench.analyze(Graph(3, [0, 1], [1, 2], [2, 1]), trials=2000)
    assert (abs(analysis.q - [0.405, 0.405 * 0.55]) < 4 * analysis.q_se).all()


# Vertex 0 has five non-crucial edges of q = 0.05, so q^N = 0.25 there.
# It also has a crucial edge to vertex 6.
STAR = Graph(7, [0] * 6, range(1, 7), [4, 4, 4, 4, 4, 3], p_edge=0.5, p_vertex=0.5)
CLASSES = EdgeClasses(STAR, np.array([0.05] * 5 + [0.2]), tau=0.06)
CRUCIAL = np.array([5])


def test_the_non_crucial_procedure():
    frequency = np.array([0.01, 0.5, 0, 0.02, 0.02, 0.2])
    # p = 0.125. Edge 2 is not in Q, and edge 5 is crucial.
    # Edge 0 gets 0.08, and edge 3 gets 0.16: within budget.
    exists = np.array([1, 0, 1, 1, 0, 1], bool)
    assert non_crucial_procedure(CLASSES, frequency, exists, 0.1) == pytest.approx(
        [0.08, 0, 0, 0.16, 0, 0]
    )
    # Edge 1 is capped at 2 tau / p = 0.96.
    # The centre allows 0.25 / 0.5 of its 1.2, and its leaf 0.1 / 0.5 of 0.96.
    exists[1] = True
    expected = [0.08 * 0.5 / 1.2, 0.2, 0, 0.16 * 0.5 / 1.2, 0, 0]
    assert non_crucial_procedure(CLASSES, frequency, exists, 0.1) == pytest.approx(expected)


def test_the_crucial_procedure_overloads_as_printed_and_not_in_its_variant():
    x = non_crucial_procedure(CLASSES, CLASSES.q, np.ones(6, bool), 0.1)
    printed, safe = (
        crucial_procedure(CLASSES, x, CRUCIAL, 0.1, safe=safe) for safe in (False, True)
    )
    assert at_vertices(STAR, printed)[0] == pytest.approx(0.5 + 0.9 * 0.75)  # 1.175
    assert at_vertices(STAR, safe)[0] == pytest.approx(0.5 + 0.9 * 0.5)


@pytest.mark.parametrize(("weight", "alpha"), [(3, 0.75), (5, 1)])
def test_the_weighted_crucial_procedure(weight, alpha):
    # phi^N is 1 at the centre. Beyond alpha = 0.75, a step gains the weight and loses phi / q = 4.
    classes = EdgeClasses(STAR.replace(weight=[4] * 5 + [weight]), CLASSES.q, 0.06)
    x = weighted_crucial_procedure(classes, np.array([0.1] * 5 + [0]), CRUCIAL, 0.1)
    assert x == pytest.approx([(1 - 0.9 * alpha) / 5] * 5 + [0.9 * alpha])


@pytest.mark.parametrize(
    ("weight", "q_u", "phi_u", "phi_v", "kind", "head"),
    [
        (3.3, 0.1, 2, 1, "heavy", None),
        (2.2, 0.1, 2, 1, "semi-heavy", None),
        (1, 0.1, 1, 2, 1, 1),
        (2.1, 0.1, 2, 1, 2, 1),
        (2.2, 0.92, 2, 1, 3, 0),
    ],
)
def test_classes_of_a_crucial_edge(weight, q_u, phi_u, phi_v, kind, head):
    # The edge joins u = 0 and v = 1, and q_v^N = 0.95 is the larger.
    graph = Graph(4, [0, 0, 1], [1, 2, 3], [weight, phi_u / q_u, phi_v / 0.95])
    classes = EdgeClasses(graph, np.array([1, q_u, 0.95]), tau=0.99)
    assert (classes.heavy[0], classes.semi_heavy[0]) == (kind == "heavy", kind == "semi-heavy")
    assert classes.directed_type.tolist() == [0 if head is None else kind, 0, 0]
    assert head is None or classes.head[0] == head


def test_the_command_reports_overloads_and_writes_edges(cli):
    command = "analyze kidney-64 --pv 0.5 --tau 0.04 --rounds 200 --trials 300"
    procedures = cli(command, "--json", "-o", "edges.csv").json["procedures"]
    assert procedures["crucial"]["trials_overloaded"] > 0
    assert procedures["weighted_crucial"]["max_load"] <= 1 + 1e-9
    rows = list(csv.DictReader(Path("edges.csv").read_text().splitlines()))
    assert len(rows) == smbench.load_graph("kidney-64").m
    assert all((float(row["q"]) >= 0.04) == (row["class"] != "non-crucial") for row in rows)
    assert "true matching" in cli(command).out

"""Budgets and costs in tables and figures."""

import csv
import re
from pathlib import Path

import pytest

import smbench

QUICK = {"trials": 20, "repeats": 2, "debug": True}
# Any plan of k edges costs 3k for them, and 10 for each of their 2k ends.
PAIRS = smbench.Graph(12, range(0, 12, 2), range(1, 12, 2), name="pairs")
COSTS = {"edge_cost": 3, "vertex_cost": 10}


def first(graph, limits, rng, cost=1):
    return limits.take(graph, range(cost))


@pytest.fixture(scope="module")
def results():
    return smbench.run(PAIRS, ["random", first], budget=[50, 100], pe=[0.5, 0.9], **COSTS, **QUICK)


def curves(figure):
    return [(line.get_label(), list(line.get_xdata())) for line in figure.axes[0].get_lines()]


def test_the_terminal_and_the_page_show_the_cost(results):
    shown = repr(results)
    assert "edge cost 3, vertex cost 10" in shown
    assert re.search(r"queries +cost .*\nbudget 50\n. random +2 +46 ", shown)
    assert re.search(r"queries +cost +build\nrandom .* 3 +69 ", shown)
    assert re.search(
        r'<th>cost</th>.*<td data-value="92.0">92</td>', results._repr_html_(), re.DOTALL
    )


def test_a_familys_entries_show_the_mean_cost():
    shorter = smbench.Graph(2, [0], [1])
    results = smbench.run({"both": [PAIRS, shorter]}, "random", budget=100, **COSTS, **QUICK)
    assert re.search(r"random .* 2.5 57.5\n", repr(results))


@pytest.mark.slow
def test_the_files_show_the_cost(results):
    names = {path.stem for path in smbench.report(results, "out")}
    assert {"ratio-cost", "ratio-queries"} <= names
    assert "| – cost | 92 | 23 |" in Path("out/results.md").read_text(encoding="utf-8")
    assert "-- cost & 92 & 23" in Path("out/results.tex").read_text(encoding="utf-8")
    ranking = csv.DictReader(Path("out/ranking.csv").read_text().splitlines())
    assert [row["cost"] for row in ranking] == ["69", "23"]


def test_under_budgets_the_default_axis_is_the_cost(results):
    assert curves(results.plot()) == [("random", [46, 92]), ("first", [23, 23])]
    assert curves(results.plot("queries"))[0] == ("random", [2, 4])
    assert curves(results.plot("pe", budget=100))[0] == ("random", [0.5, 0.9])
    without_budget = smbench.run(PAIRS, "random", queries=[1, 2], **COSTS, **QUICK)
    assert curves(without_budget.plot()) == [("random", [1, 2])]


def test_a_curve_joins_lines_that_differ_in_one_limit():
    results = smbench.run(PAIRS, "random", budget=[50, 100], degree=[1, 2], **COSTS, **QUICK)
    assert curves(results.plot()) == [("random", [46, 92])] * 2
    assert [len(xs) for _, xs in curves(results.plot("queries"))] == [2, 2]


def test_without_costs_a_parameter_may_be_called_cost():
    results = smbench.run(PAIRS, smbench.variants(first, cost=[2, 5]), queries=3, **QUICK)
    assert curves(results.plot("cost")) == [("first", [2, 5])]
    assert "cost" not in repr(smbench.run(PAIRS, "random", queries=3, **QUICK))


def test_explain_shows_the_cost():
    explanation = smbench.explain(PAIRS, ["random", first], budget=100, trials=5, **COSTS)
    record = explanation.to_dict()
    assert (record["budget"], record["vertex_cost"]) == (100, 10)
    assert [plan["cost"] for plan in record["plans"]] == [92, 23]
    assert re.search(r"queries +cost .*\nrandom +4 +92 ", repr(explanation))

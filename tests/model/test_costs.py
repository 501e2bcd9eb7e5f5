"""What a plan costs, and what fits into a budget."""

import numpy as np
import pytest
from support import random_graph

import smbench
from smbench import Graph, Limits, Pool
from smbench.model.limits import breach


def with_costs(graph, rng):
    kind = Pool if rng.random() < 0.3 else Graph
    columns = {"vertex_data": {"workup": list(map(str, rng.integers(4, size=graph.n)))}}
    return kind(
        graph.n, graph.u, graph.v, edge_data={"fee": rng.integers(4, size=graph.m)}, **columns
    )


def plain_cost(graph, edges, paid=(), checked=()):
    people = {int(end[edge]) for edge in edges for end in (graph.u, graph.v)}.union(
        checked
    ).difference(paid)
    return sum(graph.edge_data["fee"][edge] for edge in edges) + sum(
        int(graph.column("workup")[v]) for v in people
    )


@pytest.mark.parametrize("seed", range(3))
def test_take_and_fitting_agree_with_a_plain_count(seed):
    rng = np.random.default_rng(seed)
    for _ in range(60):
        graph = with_costs(random_graph(rng, 9), rng)
        paid, checked = (
            tuple(rng.permutation(graph.n)[: rng.integers(3)].tolist()) for _ in range(2)
        )
        spent, degree = tuple(range(min(graph.m, rng.integers(2)))), rng.choice([None, 2])
        budget = plain_cost(graph, spent, paid, checked) + rng.integers(1, 20)
        costs = {"budget": budget, "edge_cost": "Fee", "vertex_cost": "workup"}
        limits = Limits(degree, **costs, spent=spent, paid=paid, checked=checked)

        def fits(edges, graph=graph, limits=limits):
            counted = [*edges, *limits.spent]
            is_affordable = plain_cost(graph, counted, limits.paid, limits.checked) <= limits.budget
            return is_affordable and graph.degrees(counted).max(initial=0) <= (
                limits.degree or graph.n
            )

        kept = []
        for edge in (order := rng.permutation(graph.m).tolist()):
            others = [
                other
                for other in range(graph.m)
                if other not in (*kept, *spent) and fits([*kept, other])
            ]
            assert limits.fitting(graph, kept).tolist() == others
            if edge not in spent:
                assert (breach(limits, graph, [*kept, edge]) is None) == (edge in others)
            kept += [edge] if edge in others else []
        assert limits.take(graph, order).tolist() == kept
        assert limits.take(graph, order, after=kept[:2]).tolist() == kept
        assert limits.cost(graph, kept) == plain_cost(graph, [*kept, *spent], paid, checked)


def test_rounding_neither_loses_an_edge_nor_breaks_the_budget():
    star, limits = Graph(9, [0] * 8, range(1, 9)), Limits(budget=0.3, edge_cost=0.1)
    assert len(plan := limits.take(star, range(8))) == 3
    assert breach(limits, star, plan) is None


@pytest.mark.parametrize(
    "wrong", [{"budget": 0}, {"budget": "9"}, {"edge_cost": -1}, {"vertex_cost": float("nan")}]
)
def test_impossible_costs_are_refused(wrong):
    with pytest.raises(smbench.InputError, match=next(iter(wrong))):
        Limits(**wrong)


ARCS = "donor,patient,weight,fee\na,b,1,100\nb,a,1,250\nb,c,1,100\nc,b,1,100\nc,a,1,100\n"
PEOPLE = "id,workup\na,1000\nb,2000\nc,1000\n"
PRICED = "--edge-cost fee --vertex-cost workup --budget 9000 -s random --trials 5 --repeats 1"


@pytest.mark.parametrize(("caps", "cost"), [("", 4550), ("--cycles 3", 4650)])
def test_costs_come_from_columns_and_survive_export(cli, write, caps, cost):
    spec = f"{write('arcs.csv', ARCS)}:vertices={write('people.csv', PEOPLE)}"
    result = cli(f"run -g {spec} {PRICED} {caps} --json").json
    assert (result["rows"][0]["cost"], result["warnings"]) == (cost, [])
    cli(f"export {spec} --cycles 3 -o out.graphml")
    assert cli(f"run -g out.graphml {PRICED} {caps} --json").json["rows"][0]["cost"] == cost


@pytest.mark.parametrize(
    ("old", "new", "phrases"),
    [
        ("b,a,1,250", "b,a,1,-50", ["arcs.csv", "line 3", "-50", "negative"]),
        ("b,c,1,100", "b,c,1,", ["arcs.csv", "line 4", "'fee' is missing"]),
        ("c,b,1,100", "c,b,1,ask", ["line 5", "not a number"]),
        ("b,2000", "b,-1", ["people.csv, line 3", "'b'", "negative"]),
        ("c,1000", "c,", ["people.csv, line 4", "'workup' is missing"]),
        ("fee", "price", ["unknown column", "'fee'"]),
    ],
)
def test_a_negative_or_missing_cost_is_refused_by_its_row(cli, write, old, new, phrases):
    arcs = write("arcs.csv", ARCS.replace(old, new))
    people = write("people.csv", PEOPLE.replace(old, new))
    spec = f"{arcs}:vertices={people}"
    result = cli(f"run -g {spec} {PRICED}")
    assert result.status == 2
    assert all(phrase in result.err.splitlines()[-1] for phrase in phrases)


def test_an_edge_that_is_listed_twice_costs_the_most_of_its_rows(write):
    graph = smbench.load_graph(write("edges.csv", "source,target,fee\na,b,3\nb,c,1\nb,a,5\n"))
    assert graph.edge_data["fee"].tolist() == [5, 1]
    assert smbench.load_graph(graph.to_networkx()).edge_data["fee"].tolist() == [5, 1]

"""Costs come from every format that has columns, and a faulty one is refused by its place."""

import json
from pathlib import Path

import pytest
from support import slow

import smbench


def people(workup):
    Path("people.csv").write_text(f"id,workup\n1,10\n2,20\n3,{workup}\n")
    return ":vertices=people.csv"


def attribute(form, value):
    return form.format(value) if value != "" else ""


def saved(name, text):
    Path(name).write_text(text)
    return name


def table(fee, workup):
    return saved("g.csv", f"source,target,weight,fee\n1,2,1,1\n2,3,1,{fee}\n") + people(workup)


def semicolons(fee, workup):
    return saved("g.csv", f"source;target;weight;fee\n1;2;1,5;1,0\n2;3;1;{fee}\n") + people(workup)


def workbook(fee, workup):
    smbench.write_table(
        "g.xlsx", ["source", "target", "weight", "fee"], [["1", "2", 1, 1], ["2", "3", 1, fee]]
    )
    smbench.write_table("people.xlsx", ["id", "workup"], [["1", 10], ["2", 20], ["3", workup]])
    return "g.xlsx:vertices=people.xlsx"


def linked(fee, workup):
    saved("pairs.csv", "donor,patient\nA,1\nB,2\nC,3\n")
    arcs = f"donor,patient,weight,fee\nA,2,1,1\nC,2,1,{fee}\nB,1,1,0\nB,3,1,0\n"
    return saved("g.csv", arcs) + ":pairs=pairs.csv" + people(workup)


def registry(fee, workup):
    arcs = f"2,A,1,1,1\n2,C,3,1,{fee}\n1,B,2,1,0\n3,B,2,1,0\n"
    return saved("g.csv", "Candidate Pair ID,Donor ID,Donor Pair ID,weight,fee\n" + arcs) + people(
        workup
    )


def graphml(fee, workup):
    data = '<data key="k">{}</data>'
    keys = '<key id="k" for="node" attr.name="workup"/><key id="e" for="edge" attr.name="fee"/>'
    nodes = [
        f'<node id="{n}">{attribute(data, cost)}</node>'
        for n, cost in enumerate((10, 20, workup), 1)
    ]
    data = data.replace('"k"', '"e"')
    edges = [
        f'<edge source="{n}" target="{n + 1}">{attribute(data, x)}</edge>'
        for n, x in enumerate((1, fee), 1)
    ]
    lines = [
        f'<graphml>{keys}<graph edgedefault="undirected">',
        *nodes,
        *edges,
        "</graph></graphml>",
    ]
    return saved("g.graphml", "\n".join(lines))


def gml(fee, workup):
    form = '{} "{{}}"'.format
    nodes = [
        f"node [ id {n} {attribute(form('workup'), x)} ]" for n, x in enumerate((10, 20, workup), 1)
    ]
    edges = [
        f"edge [ source {n} target {n + 1} {attribute(form('fee'), x)} ]"
        for n, x in enumerate((1, fee), 1)
    ]
    return saved("g.gml", "\n".join(["graph [", *nodes, *edges, "]"]))


def node_link(fee, workup):
    nodes = [{"id": n, "workup": x} for n, x in enumerate((10, 20, workup), 1)]
    links = [
        {"source": n, "target": n + 1, "fee": None if x == "" else x}
        for n, x in enumerate((1, fee), 1)
    ]
    return saved("g.json", json.dumps({"nodes": nodes, "links": links}))


def networkx(fee, _):
    return saved("g.txt", f"1 2 {{'fee': 1}}\n2 3 { ({'fee': fee} if fee != '' else {}) }\n")


def tuples(fee, _):
    return saved(
        "g.txt", f"(1, 2, {{'fee': 1}})\n(2, 3, { ({'fee': fee} if fee != '' else {}) })\n"
    )


def matrix(_, workup):
    return saved("g.csv", ",1,2,3\n1,0,5,0\n2,5,0,2\n3,0,2,0\n") + people(workup)


def kep(_, workup):
    gifts = {"1": "2", "2": "13", "3": "2"}
    donors = {
        n: {"sources": [n], "matches": [{"recipient": to, "score": 1} for to in gifts[n]]}
        for n in gifts
    }
    return saved("g.json", json.dumps({"data": donors})) + people(workup)


def cost_of(spec, **costs):
    graph = smbench.load_graph(spec)
    return smbench.Limits(**costs).cost(graph, range(graph.m))


IN_PEOPLE = "people.csv, line 4, vertex '3'"
FAULTS = [(-5, "-5 under '{}' is negative"), ("", "'{}' is missing"), ("ask", "not a number")]


@pytest.mark.parametrize(
    ("make", "place"),
    [
        *((make, "line 3") for make in (table, semicolons, linked, registry)),
        slow(workbook, "row 3"),
        (graphml, "line 6"),
        (gml, "the edge from 2 to 3"),
        (node_link, r"links\[1\]"),
        *((make, "line 2") for make in (networkx, tuples)),
    ],
)
def test_the_costs_of_edges(make, place, in_a_scratch_folder):
    assert cost_of(make(2, 30), edge_cost="fee") == 3
    for fee, fault in FAULTS:
        with pytest.raises(smbench.InputError, match=f"{place}.*{fault.format('fee')}"):
            cost_of(make(fee, 30), edge_cost="fee")


@pytest.mark.parametrize(
    ("make", "place"),
    [
        *((make, IN_PEOPLE) for make in (table, linked, registry, matrix, kep)),
        slow(workbook, "people.xlsx, .*row 4.*, vertex '3'"),
        *((make, "vertex '3'") for make in (graphml, gml, node_link)),
    ],
)
def test_the_costs_of_vertices(make, place, in_a_scratch_folder):
    assert cost_of(make(2, 30), edge_cost=0, vertex_cost="workup") == 60
    for workup, fault in FAULTS:
        with pytest.raises(smbench.InputError, match=f"{place}.*{fault.format('workup')}"):
            cost_of(make(2, workup), vertex_cost="workup")


@pytest.mark.parametrize(
    ("separator", "cell", "option", "cost"),
    [
        (";", "1.500", "", None),
        (";", "1.500", ":decimal=comma", 1500),
        (";", "1.500", ":decimal=point", 1.5),
        (";", "1,500", "", 1.5),
        (",", '"1,500"', "", None),
        (",", '"1,500"', ":decimal=point", 1500),
        (",", "1.500", "", 1.5),
    ],
)
def test_a_cost_that_could_be_in_thousands_is_not_guessed(separator, cell, option, cost, write):
    write("people.csv", "id,workup\na,0\nb,COST\n".replace(",", separator).replace("COST", cell))
    write(
        "g.csv",
        "donor,patient,weight,fee\na,b,1,COST\nb,a,1,0\n".replace(",", separator).replace(
            "COST", cell
        ),
    )
    spec, after = (
        f"g.csv:vertices=people.csv:ignore=workup{option}",
        write("seen.csv", "person,outcome\na,pass\n"),
    )
    for costs in {"edge_cost": "fee"}, {"edge_cost": 0, "vertex_cost": "workup"}:
        if cost:
            assert smbench.sparsify(spec, "greedy", budget=2000, after=after, **costs).cost == cost
        else:
            with pytest.raises(smbench.InputError, match=r"line [23].*:decimal="):
                cost_of(spec, **costs)

"""Files as people's tools write them: each is read rightly, doubted, or refused with its cause."""

import json
import re

import igraph
import networkx
import numpy as np
import pandas
import pytest
import scipy.io
import scipy.sparse
from support import DATA

import smbench

FIELD = DATA / "field"
EXPECTED = json.loads((FIELD / "expected.json").read_text())


def facts(spec):
    found = smbench.inspect(spec)
    return (found.vertices, found.edges, found.max_matching), found.warnings


@pytest.mark.parametrize("name", EXPECTED)
def test_the_field_files(cli, name):
    expected, outcome = EXPECTED[name], cli("inspect --json", FIELD / name)
    if outcome.status:
        assert "refused_with" in expected or "or" in expected
        assert expected.get("refused_with", expected.get("naming")) in outcome.err.lower()
        return
    right = tuple(expected[key] for key in ("vertices", "edges", "max_matching"))
    found, warnings = facts(FIELD / name)
    assert not warnings or expected.get("or") == "warned"
    if found != right:  # then the first remedy that the warning names must be the one
        assert facts(f"{FIELD / name}{re.search(r':[a-z]+=[a-z]+', warnings[0])[0]}") == (right, [])


@pytest.mark.parametrize("path", sorted((DATA / "messy").glob("*.*")), ids=lambda path: path.name)
def test_ordinary_mess_raises_no_doubt(cli, path):
    outcome = cli("inspect --json", path)
    assert outcome.status == 2 or outcome.json["warnings"] == []


PATH, WEIGHTED, POOL = (4, 3, 2), (4, 3, 6), (3, 1, 2)
CERTAIN = [
    ("#1,#2\n#2,#3\n#3,#4\n", PATH),
    ("source,target,weight\n%a,b,2\nb,//c,5\n//c,d,4\n", WEIGHTED),
    ("# a,b\n# made by hand\na,b\nb,c\n# c,e\nc,d\n", PATH),
    ("// friends\n1 2\n2 3\n3 4\n", PATH),
    ("% asym unweighted\n% 3 3 3\n1 2\n2 1\n2 3\n", POOL),
    ("% sym unweighted\n% 3 6 6\n1 2\n2 3\n3 4\n", (6, 3, 2)),
    ("% bip unweighted\n1 1\n2 1\n2 2\n", PATH),
    ("% bip unweighted\n% 2 3 4\n1 1\n2 2\n", (7, 2, 2)),
    ("6\n3\n0 1\n1 2\n2 3\n", (6, 3, 2)),
    ("5\n1 2\n2 3\n3 4\n", (5, 3, 2)),
    ("%\n4 4 3\n1 2\n2 3\n3 4\n", PATH),
    ("4,3\n1,2,2\n2,3,5\n3,4,4\n", WEIGHTED),
    ("Source,Target,Type,Weight\n1,2,Undirected,2\n2,3,Undirected,5\n3,4,Undirected,4\n", WEIGHTED),
    ("from,to,directed\na,b,TRUE\nb,a,TRUE\nb,c,TRUE\n", POOL),
    ("donor,patient,ABO compatible\na,b,Yes\nb,a,Yes\nb,c,Yes\nc,b,No\n", POOL),
    ("donor,patient,incompatible\na,b,0\nb,a,0\nb,c,0\nc,b,1\n", POOL),
    (
        "donor,patient,status\na,b,compatible\nb,a,compatible\nb,c,compatible\nc,b,incompatible\n",
        POOL,
    ),
    ("donor_id,recip_id\na,b\nb,a\nb,c\n", POOL),
    ("student,project\n1,1\n2,1\n2,2\n", PATH),
    ("0,1\na,b\nb,c\nc,d\n", PATH),
    ('"from" "to"\n"1" 1 2\n"2" 2 3\n"3" 3 4\n', PATH),
    ("from\tto\tweight\n1\ta\tb\t2\n2\tb\tc\t5\n3\tc\td\t4\n", WEIGHTED),
    (",0,1,2\n0,1,2,2\n1,2,3,5\n2,3,4,4\n", WEIGHTED),
    (",A,B,C\na,,x,\nb,x,,x\nc,,,\n", POOL),
    (",a,b,c\na,,x,\nb,x,,x\nc,,,\n", POOL),
    ("donor \\ patient,a,b,c\na,0,1,0\nb,1,0,1\nc,0,0,0\n", POOL),
    ("id,1,2,3\n1,0,1,0\n2,1,0,1\n3,0,0,0\n", POOL),
    (",0,1,2\n0,0,1,0\n1,1,0,1\n2,0,0,0\n", POOL),
    (",i,j,k\ni,-,1,0\nj,1,-,1\nk,0,0,-\n", POOL),
    ("Pool of May\n,a,b,c,d\na\nb,2\nc,0,5\nd,0,0,4\n", WEIGHTED),
    (";a;b;c;d\na;;2,5;;\nb;;;5;\nc;;;;3,5\nd;;;;\n", WEIGHTED),
    ("a,b,c,d\n0,2,0,0\n2,0,5,0\n0,5,0,4\n0,0,4,0\n", WEIGHTED),
    ("0,1,2,3\n0,2,0,0\n2,0,5,0\n0,5,0,4\n0,0,4,0\n", WEIGHTED),
    ("a 0 2 0 0\nb 2 0 5 0\nc 0 5 0 4\nd 0 0 4 0\n", WEIGHTED),
    ('"a" "b" "c" "d"\n"a" 0 2 0 0\n"b" 2 0 5 0\n"c" 0 5 0 4\n"d" 0 0 4 0\n', WEIGHTED),
    ('"","V1","V2","V3"\n"1",0,1,0\n"2",1,0,1\n"3",0,0,0\n', POOL),
    (",cook,drive,paint\nAnn,3,2,\nBob,,4,\n", (5, 3, 7)),
    ("worker,cook,drive,paint\nAnn,3,2,0\nBob,0,4,0\n", (5, 3, 7)),
    ("1 1 0 0\n0 1 0 0\n0 0 0 1\n", (7, 4, 3)),
    ("0 1 0\n1 0 1\n0 1 0\n", (3, 2, 1)),
    ("4 3\n2\n1 3\n2 4\n3\n", PATH),
    ("4 3 011\n7 2 2\n7 1 2 3 5\n7 2 5 4 4\n7 3 4\n", WEIGHTED),
    ("a -> b\nb -> a\nb -> c\n", POOL),
    ("a -- b\nb -- c\nc -- d\n", PATH),
    ("Ann Lee\tinteracts with\tBob\nBob\tinteracts with\tc\nc\tinteracts with\td\n", PATH),
    ("1: 2\n2: 1, 3\n3: 2, 4\n4: 3\n", PATH),
    ("[(1, 2), (2, 3), (3, 4)]", PATH),
    ("[[1, 2, 2.0],\n [2, 3, 5],\n [3, 4, 4]]\n", WEIGHTED),
    ("(a,b)\n(b,c)\n(c,d)\n", PATH),
    ("{(1, 2), (2, 3), (3, 4)}", PATH),
    ("(np.int64(1), np.int64(2))\n(np.int64(2), np.int64(3))\n(np.int64(3), np.int64(4))\n", PATH),
    (
        "('a (1)', 'b', {'weight': 2})\n('b', 'c', {'weight': 5})\n('c', 'd', {'weight': 4})\n",
        WEIGHTED,
    ),
    ('[{"from": 1, "to": 2}, {"from": 2, "to": 3}, {"from": 3, "to": 4}]', PATH),
    (
        '{"graph": {"nodes": [{"id": 1}, {"id": 2}], "edges": [{"source": 1, "target": 2}]}}',
        (2, 1, 1),
    ),
    (
        '{"elements": [{"data": {"id": 1}}, {"data": {"id": 2}}, '
        '{"data": {"id": 3, "source": 1, "target": 2}}]}',
        (2, 1, 1),
    ),
    (
        '{"options": {"type": "directed"}, "nodes": [{"key": 1}, {"key": 2}], '
        '"edges": [{"source": 1, "target": 2}]}',
        (2, 0, 0),
    ),
]


@pytest.mark.parametrize(("content", "right"), CERTAIN)
def test_evidence_settles_these(write, content, right):
    assert facts(write("graph.txt", content.encode())) == (right, [])


DOUBTFUL = [
    ("1 2\n#2 5\n2 3\n3 4\n", ":comments=true", PATH),
    ("# Directed graph: toy\n1 2\n2 1\n2 3\n3 2\n", ":directed=true", (3, 2, 2)),
    ("from,to\na,b\nb,a\nb,c\n", ":directed=true", POOL),
    ("3 3\n1 2\n2 3\n1 3\n", ":counts=true", (3, 3, 1)),
    ("4 4 3\n1 2 2\n2 3 5\n3 4 4\n", ":counts=true", WEIGHTED),
    ("donor,patient,crossmatch\na,b,0\nb,a,0\nb,c,0\nc,b,1\n", ":drop=crossmatch", POOL),
    ("from,to,points\na,b,2\nb,c,5\nc,d,4\n", ":weight=points", WEIGHTED),
    ("from,to,weight,success chance\na,b,2,0.1\nb,c,5,1\nc,d,4,1\n", ":p=success_chance", WEIGHTED),
    ("donor,patient,score\na,b,1\nb,a,1\nb,c,1\nc,b,0\n", ":zeros=drop", POOL),
    ("a,b,1\nb,c,1\nc,d,1\na,d,0\n", ":zeros=drop", PATH),
    ("from,to\n1,02\n2,3\n3,4\n", ":ids=tidy", PATH),
    ('from,to\n1,"1,000"\n1000,3\n3,4\n', ":ids=tidy", PATH),
    ("from,to\nAnn,Bob\nbob,Cy\nCy,Di\n", ":ids=tidy", PATH),
    ("from,to\nP1,P2\nP2,P3\nP3,P4\nP1,NA\n", ":ids=tidy", PATH),
    ("giver,taker\nAnn,Bob\nBob,Cy\nCy,Di\n", ":header=true", PATH),
    ("0,1,2\n1,2,2.0\n2,3,5.0\n3,4,4.0\n", ":header=true", WEIGHTED),
    ("1 1\n2 1\n2 2\n3 4\n", ":bipartite=true", (6, 4, 3)),
    ("left,right\n1,2\n2,3\n", ":bipartite=true", (4, 2, 2)),
    (",P1,P2,P3\nD1,0,1,0\nD2,1,0,1\nD3,0,0,0\n", ":bipartite=false", POOL),
    ("0 1 2\n1 0 2\n1 2 0\n", ":header=false", (3, 2, 2)),
    ("1 binds 2\n2 binds 3\n3 binds 4\n", ":format=sif", PATH),
]


@pytest.mark.parametrize(("content", "option", "right"), DOUBTFUL)
def test_a_doubt_names_the_option_that_settles_it(write, content, option, right):
    name = write("graph.txt", content.encode())
    assert any(option in warning for warning in facts(name)[1])
    found, left = facts(name + option)
    assert found == right
    assert not any(option in warning for warning in left)


@pytest.mark.parametrize(
    ("content", "phrase"),
    [
        ("#REF!,b\nb,c\n", "#REF!"),
        ("% sym unweighted\n% 4 4 4\n1 2\n2 3\n", "cut short"),
        ("4 5\n1 2 2\n2 3 5\n", "cut short"),
        ("Source,Target,Type\n1,2,Directed\n2,3,Undirected\n", ":directed="),
        ("donor,patient,compatible\na,b,yes\nb,a,maybe\n", "line 3"),
        (",a,b,c\na,0,1,0\nb,1,0,#N/A\nc,0,0,0\n", "#N/A"),
        ("digraph G {\n a -> b\n}\n", "DOT"),
        ("<?xml version='1.0'?>\n<gexf><graph/></gexf>", "GEXF"),
        ("<!DOCTYPE html>\n<html>Not found, sorry</html>", "web page"),
        ('{"data": []}', "no donor"),
        ('{"a": ["b"], "b": []}', "'nodes'"),
        ("[[0, 1, 0, 0], [1, 0, 1, 0], [0, 1, 0, 1], [0, 0, 1, 0]]", "matrix"),
        ("[(1, 2), (2, 3), (3,", "line 1"),
        ("PAR1\0\0\0", "Parquet"),
        ("2 1\n0 1 1\n0.5\n0.5\n", "2 chances"),
    ],
)
def test_refusals_name_the_cause(cli, write, content, phrase):
    cli("inspect", write("graph.txt", content.encode())).refused(phrase)


@pytest.mark.parametrize("people", [12, 70])
def test_what_libraries_write(people):
    graph = smbench.load_graph(f"dating:people={people}")
    other, right = graph.to_networkx(), facts(graph)[0]
    frame = networkx.to_pandas_adjacency(other)
    frame.to_csv("matrix.csv")
    frame.to_csv("header.csv", index=False)
    frame.replace(0, np.nan).to_excel("matrix.xlsx")
    np.savetxt("bare.txt", frame.to_numpy())
    pandas.DataFrame(np.triu(frame)).to_csv("numbered.csv")
    scipy.io.mmwrite("scipy.mtx", scipy.sparse.coo_array(frame.to_numpy()))
    with open("cytoscape.json", "w") as file:  # noqa: PTH123
        json.dump(networkx.cytoscape_data(other), file)
    for name in (
        "matrix.csv",
        "header.csv",
        "matrix.xlsx",
        "bare.txt",
        "numbered.csv",
        "scipy.mtx",
        "cytoscape.json",
    ):
        assert facts(name) == (pytest.approx(right), []), name
    assert smbench.load_graph("matrix.xlsx").labels == graph.labels
    plain = networkx.convert_node_labels_to_integers(other)
    networkx.write_adjlist(plain, "adjacent.txt")
    assert facts("adjacent.txt")[0][:2] == right[:2]
    igraph.Graph.from_networkx(plain).write_pajek("igraph.net")
    with pytest.raises(smbench.InputError, match="Pajek"):
        smbench.load_graph("igraph.net")


def test_chances_of_failing_become_probabilities(write):
    graph = smbench.load_graph(
        write("pool.input", "3 3\n1 0 1\n0 2 1\n0 1 1\n0.1\n0.3 0.5\n0.2\n0.75\n0.4\n\n")
    )
    assert graph.p_vertex.tolist() == pytest.approx([0.9, 0.8, 0.6])
    assert graph.p_edge.tolist() == pytest.approx([0.5 * 0.25])


def test_yed_gives_its_labels_and_arrows():
    graph = smbench.load_graph(FIELD / "yed.graphml")
    assert (graph.labels, graph.m) == (("Ann", "Bob"), 1)
    assert ":weight=text" in graph.warnings[0]
    assert smbench.load_graph(f"{FIELD / 'yed.graphml'}:weight=text").weight.tolist() == [5]

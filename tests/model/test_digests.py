"""Saved rows are found by these digests, so no change to how a graph is stored may move them."""

import numpy as np
import pytest

import smbench
from smbench.base.contents import contents_digest
from smbench.model.derived import subgraph

ARCS = """\
donor,patient,giver,weight,fee
a,b,a1,1,100
a,b,a2,3,150
b,a,b1,2,250
b,c,b1,1,100
c,b,c1,1,100
d,a,d1,1,50
"""
PEOPLE = "id;altruist;workup;waited\na;no;1,5;3\nb;no;2,5;0\nc;no;1;1\nd;yes;4;0\n"
FROM_FILES = "arcs.csv:donor=giver:vertices=people.csv"

# By name: `Graph.digest`, and `contents_digest`.
DIGESTS = {
    "graph": ("78670bed007dc92625ae0ccc6313f3e7", "ecfc810c43ebe4e671e540f35ea02b28"),
    "subgraph": ("63bd13f9c06f00f70c2e4ff7c437275b", "5731e89c8cc3a360429d3b3959948845"),
    "pool": ("873a04fc9561b2a14c79afac48792ede", "a391e80d0ff756650ab43980e0efe32b"),
    "file": ("f53c3e1f38e8baa318bd13caa7ec5773", "740a8c9d689e747bd2d49fa56922b854"),
    "file's pool": ("7581c4881ed848c3db952ae0e28f052a", "45f77b80eb2bc6a415c385c9cd3b45ac"),
    "part of that": ("051a77e264e0d5b5e27f0787419bdc3d", "38564c42ba42790c100d05d4356838cc"),
    "with priority": ("2d3d083ed1e96c988814dd4ef8b0bcac", "382286527eaafc9f9db5976e32f65e37"),
}


def every_other_edge(graph):
    return subgraph(graph, np.arange(graph.m)[::-2])


@pytest.fixture
def graphs(write):
    write("arcs.csv", ARCS)
    write("people.csv", PEOPLE)
    path = smbench.Graph(3, [0, 1], [1, 2], [1, 2])
    from_files = smbench.load_graph(FROM_FILES)
    return {
        "graph": path,
        "subgraph": every_other_edge(path),
        "pool": smbench.Pool(3, [0, 1, 2], [1, 0, 0], altruists=[2], donors="xyz"),
        "file": from_files,
        "file's pool": from_files.pool(),
        "part of that": every_other_edge(from_files.pool()),
        "with priority": smbench.load_graph(f"{FROM_FILES}:priority=waited").pool(),
    }


def test_digests_keep_their_values(graphs):
    digests = {name: (graph.digest, contents_digest(graph)) for name, graph in graphs.items()}
    assert digests == DIGESTS

import numpy as np

import smbench
from smbench.model.derived import doubts_of, subgraph, with_caps
from smbench.model.graph import unread_columns_of
from smbench.model.offers import Offers
from smbench.model.used_columns import with_vertex_column_read


def arcs():
    """Both of a's donors can give to c, and d is an altruist."""
    return smbench.assemble(
        list("abcd"),
        [0, 1, 0, 0, 2, 3],
        [1, 0, 2, 2, 0, 2],
        [1, 2, 3, 4, 5, 6],
        directed=True,
        altruists=[3],
        donors=["a1", "b1", "a1", "a2", "c1", "d1"],
        vertex_data={"site": ["north", "south", "east", "west"]},
    )


def test_a_subgraph_keeps_the_columns_of_its_vertices():
    graph = arcs()
    assert list(subgraph(graph, np.array([1])).column("site")) == ["north", "south", "east"]
    assert list(subgraph(graph, np.array([1]), np.array([0, 2])).column("site")) == [
        "north",
        "east",
    ]


def test_part_of_a_pool_keeps_its_donors_and_their_spares():
    pool = arcs().pool(3, 2)
    part = subgraph(pool, pool.edge_ids([("d", "c"), ("a", "c")]), np.array([0, 2, 3]))
    assert (part.donors, list(part.column("site"))) == (("d1", "a2"), ["north", "east", "west"])
    offers = Offers(part)
    assert {offer.donor: weight for offer, (weight, _) in offers.between(0, 1).items()} == {
        "a2": 4,
        "a1": 3,
    }
    assert offers.roster == {("a1", 0), ("a2", 0), ("c1", 1), ("d1", 2)}


def test_a_pool_loses_the_notes_on_making_exchanges_and_no_other_whatever_its_words():
    graph = arcs()
    assert sum("two-way exchange" in note or "altruist" in note for note in graph.notes) == 2
    own = "left out the column 'two-way exchange'"
    notes = with_caps(graph.replace(notes=[own, *graph.notes]), 3, 2).notes
    assert [note for note in notes if "two-way exchange" in note or "altruist" in note] == [own]


def test_unread_columns_follow_the_graph_and_are_no_part_of_its_contents(write):
    write("arcs.csv", "donor,patient\na,b\nb,a\n")
    write("people.csv", "id,p_vertex,altruist,Waited,state\na,1,no,3,here\nb,1,no,4,gone\n")
    graph = smbench.load_graph("arcs.csv:vertices=people.csv:priority=waited")
    for made in graph, graph.pool(), graph.replace(p_edge=1), subgraph(graph.pool(), np.array([0])):
        assert unread_columns_of(made) == {"state": "people.csv"}
    assert with_vertex_column_read(graph, "state")._contents_() == graph._contents_()


def test_chains_without_an_altruist_are_a_warning_but_no_doubt():
    pool = with_caps(with_caps(smbench.Pool(3, [0, 1, 2], [1, 0, 0]), 3, 3), 3, 2)
    (warning,) = pool.warnings
    assert "no altruist" in warning
    assert "2 can give but not receive" in warning
    assert doubts_of(pool) == []
    assert with_caps(pool, 3, 0).warnings == ()

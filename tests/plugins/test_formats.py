"""The formats of the field's tools, the limits on all formats, and their behaviour under damage."""

import gzip
import io
import json
import random
import tracemalloc
import zipfile
from pathlib import Path

import igraph
import networkx
import pytest
import scipy.io
import scipy.sparse
import yaml
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support import described

import smbench
from smbench import Graph, InputError
from smbench.registry.discovery import Registry
from smbench.registry.graphs import graph_maker
from smbench.registry.specs import Spec

DONORS = {
    "11": (["1"], [("2", 1)]),
    "12": (["1"], [("2", 3)]),
    "21": (["2"], [("1", 2), ("3", 1)]),
    "31": (["3"], [("2", 1), ("4", 9)]),
    "41": (["4"], []),
    "99": ([], [("1", 50)]),
}


def kep(section, own, arcs):
    donors = {
        name: {own: patients, arcs: [{"recipient": to, "score": score} for to, score in gifts]}
        for name, (patients, gifts) in DONORS.items()
    }
    return json.dumps({section: donors, "recipients": {name: {} for name in "1234"}}, indent=1)


# Each is a path of weights 5 and 2, and one isolated vertex.
SAMPLES = {
    "new.wmd": "# DATA TYPE: wmd\n# NUMBER ALTERNATIVES: 5\n# NUMBER EDGES: 7\n"
    + "".join(
        f"# ALTERNATIVE NAME {i}: {'Pair' if i < 5 else 'Alturist'} {i}\n" for i in range(1, 6)
    )
    + "1,2,3.0\n2,1,2.0\n2,3,1.0\n3,2,1.0\n3,4,1.0\n1,5,0.0\n5,1,1.0\n",
    "old.wmd": "5,6\n1,Pair 1 \n2,Pair 2\n3,Pair 3\n4,Pair 4\n5,Alturist 5\n0,1,3\n1,0,2\n"
    "1,2,1\n2,1,1\n0,4,0\n4,0,1\n",
    "pool.edge": "c a comment\np edge 4 2\ne 1 2 5\ne 2 3 2\n",
    "pool.input": "4\t5\n0\t1\t3\n1\t0\t2\n1\t2\t1\n2\t1\t1\n3\t0\t1\n-1\t-1\t-1\n",
    "pool.mtx": "%MatrixMarket matrix coordinate real symmetric\n% a comment\n4 4 2\n"
    "2 1 5\n3 2 2e0\n",
    "dense.mtx": "%%MatrixMarket matrix array integer symmetric\n4 4\n0\n5\n0\n0\n0\n2\n0\n"
    "0\n0\n0\n",
    "first.json": kep("data", "sources", "matches"),
    "later.json": kep("donors", "paired_recipients", "outgoing_transplants"),
    "links.json": '{"nodes": [{"id": "a"}, {"id": 2}, {"id": "c"}, {"id": "d"}],\n"links": [\n'
    '{"source": "a", "target": 2, "weight": 5},\n{"source": 2, "target": "c", "weight": 2}]}',
    "pool.graphml": """<?xml version="1.0"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="d0" for="edge" attr.name="weight" attr.type="double"><default>2</default></key>
<graph edgedefault="undirected"><node id="a"/><node id="b"/><node id="c"/><node id="d"/>
<edge source="a" target="b"><data key="d0">5</data></edge>
<edge source="b" target="c"/>
</graph></graphml>""",
    "pool.gml": 'graph [\nnode [ id 0 label "a" ]\nnode [ id 1 label "b" ]\n'
    'node [ id 2 label "c" ]\n'
    'node [ id 3 label "d" ]\nedge [ source 0 target 1 weight 5 ]\n'
    "edge [ source 1 target 2 weight 20e-1 ]\n"
    "edge [ source 1 target 0 weight 5 ]\n]\n",
    "pool.csv": 'source,target,weight,p\n"a",b,5,50%\nb,c,2,0.5\nd,d,1,1\n',
    "plain.csv": "a;b;5\nb;c;2\nd;d;1\n",
    "pool.tuples": "[('a', 'b', 5), ('b', 'c', np.int64(2)),\n('d', 'd', {'weight': 1})]\n",
    "pool.graph": "% a comment\n4 2 1\n2 5\n1 5 3 2\n2 2\n\n",
    "konect.txt": "% sym posweighted\n% 2 4 4\n1 2 5 1700000000\n2 3 2 1700000001\n",
    "counted.txt": "4 2\n1 2 5\n2 3 2\n",
    "matrix.csv": ",a,b,c,d\na,,5,,\nb,5,,2,\nc,0,2,0,0\nd,,,,\n",
    "flags.csv": "from,to,weight,compatible\na,b,5,yes\nb,c,2,yes\nc,d,,no\n",
    "tail.input": "4 4\n0 1 3\n1 0 2\n1 2 1\n2 1 1\n0.1\n0.5\n0.1\n0.5 0.25\n0.2\n0.5\n0.3\n\n",
    "altruists.input": "4 4\n0 1 3\n1 0 2\n1 2 1\n2 1 1\n-1 -1 -1\n1 1\n0 3 1\n-1 -1 -1\n",
    "pool.yaml": yaml.safe_dump(
        json.loads(kep("donors", "recipients", "matches").replace('nt"', 'nt_id"'))
    ),
    "pool.xml": "<data>\n"
    + "".join(
        f'<entry donor_id="{name}"><sources>'
        f"{''.join(f'<source>{own}</source>' for own in patients)}</sources><matches>"
        + "".join(
            f"<match><recipient>{to}</recipient><score>{score}</score></match>"
            for to, score in gifts
        )
        + "</matches></entry>\n"
        for name, (patients, gifts) in DONORS.items()
    )
    + "</data>",
    "pool.cyjs": '{"data": [], "elements": {"nodes": [{"data": {"id": "a"}}, '
    '{"data": {"id": "b"}},\n'
    '{"data": {"id": "c"}}, {"data": {"id": "d"}}], '
    '"edges": [{"data": {"source": "a", "target": "b", "weight": 5}},\n'
    '{"data": {"source": "b", "target": "c", "weight": 2}}]}}',
    "failures.pool": "Nr_Pairs = 4\nNr_NDD = 1\n0\t0.2\n1\t0.2\n2\t0\n3\t0.5\n4\t0.1\n"
    "(0,1), 0.2, 3\n(1,0), 0, 2\n(1,2), 0.5, 1\n(2,1), 0.5, 1\n(4,3), 0, 1\n",
    "blood.pool": "Nr_Pairs = 4\nNr_NDD = 1\nNr_Arcs = 5\n0,0,1,0,2\n1,0,0,1,0\n2,0,2,1,1\n"
    "3,0,3,3,1\n4,1,0,0,0\n"
    "(0,1),1,3\n(1,0),1,2\n(1,2),1,1\n(2,1),1,1\n(4,3),1,7\n",
    "five.input": "5 6\n0 1 3 0 0.7\n1 0 2 0 0.2\n1 2 1 0 0\n2 1 1 0 0.1\n4 3 1 0 0.3\n"
    "0 4 0 1 0\n-1 -1 -1\n",
    "registry.csv": "Candidate ID,Candidate's Pair ID,Donor ID,Donor's Pair ID,Total Weight\n"
    "2,b,1,a,3\n2,b,8,a,1\n1,a,2,b,2\n3,c,2,b,1\n2,b,3,c,1\n4,d,9,,4\n",
    "pool.edgelist": "a b {'weight': 5}\nb c {'weight': 2}\nd d {'weight': 1}\n",
}
TOTALS = {
    "totals.csv": ",a,b,c,d,All\na,0,5,0,0,5\nb,5,0,2,0,7\nc,0,2,0,0,2\nd,0,0,0,0,0\n"
    "All,5,7,2,0,14\n"
}
UNWEIGHTED = {"pool.sif": "b pp a c\nd\n", "pool.adjlist": "a: b\nb: a c\nd:\n"}


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("saved_as", ["{}", "{}.gz", "no-ending"])
def test_samples(write, name, saved_as):
    content = SAMPLES[name].replace("\n", "\r\n").encode("utf-8-sig")
    graph = smbench.load_graph(
        write(saved_as.format(name), gzip.compress(content) if "gz" in saved_as else content)
    )
    assert (graph.n, sorted(graph.weight), sorted(graph.degrees())) == (4, [2, 5], [0, 1, 1, 2])


@pytest.mark.parametrize(
    ("name", "old", "new", "phrases"),
    [
        ("new.wmd", "5,1,1.0\n", "", ["line 3", "7 arcs are declared"]),
        ("new.wmd", "3,4,1.0", "3,6,1.0", ["line 13", "vertex 6"]),
        ("new.wmd", "2,3,1.0", "2,3,-1", ["line 11", "negative"]),
        ("old.wmd", "5,6", "6,6", ["line 7", "name of vertex 6"]),
        ("pool.edge", "e 2 3 2", "e 2 x 2", ["line 4", "'x'"]),
        ("pool.edge", "e 2 3 2", "e 2 3", ["line 4", "missing"]),
        ("pool.edge", "e 1 2 5", "e 0 2 5", ["line 3", "from 1 to 4"]),
        ("pool.edge", "4 2", "4 1", ["1 edges are declared"]),
        ("pool.input", "-1\t-1\t-1\n", "", ["cut short"]),
        ("pool.mtx", "4 4 2", "4 4 3", ["line 3", "3 entries"]),
        ("pool.mtx", "real", "complex", ["line 1"]),
        (
            "first.json",
            '"4",\n     "score"',
            '"8",\n     "score"',
            ["donor 31", "no such recipient"],
        ),
        ("first.json", '"12"', '"11"', ["'11' appears twice"]),
        ("links.json", '"weight": 2', '"size": 2', ["links[1]", "missing"]),
        ("links.json", '"target": "c"', '"target": "z"', ["links[1]", "not declared"]),
        ("links.json", "2}]}", "2}]", ["line 4"]),
        ("pool.graphml", "<default>2</default>", "", ["line 6", "missing"]),
        ("pool.graphml", "<graph ", '<graph parse.edges="3" ', ["3 edges are declared"]),
        ("pool.graphml", "<graphml", '<!DOCTYPE g [<!ENTITY a "b">]><graphml', ["entities"]),
        ("pool.gml", "target 0 weight 5", "target 0 weight 6", ["conflicting"]),
    ],
)
def test_faults_are_named(cli, write, name, old, new, phrases):
    assert old in SAMPLES[name]
    cli("inspect", write(name, SAMPLES[name].replace(old, new).encode())).refused(name, *phrases)


def test_what_other_libraries_write():
    graph = smbench.load_graph("dating:people=20")
    other = graph.to_networkx()
    networkx.write_gml(other, "nx.gml")
    networkx.write_graphml(other, "nx.graphml")
    Path("nx.json").write_text(json.dumps(networkx.node_link_data(other, edges="edges")))
    graph.to_igraph().write_graphml("igraph.graphml")
    for name in "nx.gml", "nx.graphml", "nx.json", "igraph.graphml":
        assert described(smbench.load_graph(name)) == described(graph), name
    igraph.Graph(3, [(0, 1), (1, 2)], edge_attrs={"weight": [1e-5, 2e22]}).write_gml("igraph.gml")
    assert smbench.load_graph("igraph.gml").weight.tolist() == [1e-5, 2e22]
    scipy.io.mmwrite("wide.mtx", scipy.sparse.coo_array([[1, 0, 2], [3, 0, 0]]))
    assert smbench.inspect("wide.mtx").max_matching == 5


@pytest.mark.parametrize(
    ("name", "content", "phrase"),
    [
        ("big.edge", "p edge 10000001 1\ne 1 2\n", ":max_vertices="),
        ("big.edge", "p edge 5 100000001\n", ":max_edges="),
        ("big.edge", f"p edge {10**30} 1\n", "limit"),
        ("big.mtx", "%%MatrixMarket matrix array real general\n100000 100000\n", "limit"),
        ("big.wmd", "# NUMBER ALTERNATIVES: 999999999\n# NUMBER EDGES: 0\n", "limit"),
        ("big.input", "999999999 0\n-1 -1 -1\n", "limit"),
        ("big.metis", "999999999 1\n2\n1\n", "limit"),
        ("big.txt", "999999999 1\n1 2 3\n", "limit"),
        ("big.txt", "% sym\n% 1 999999999\n1 2\n", "limit"),
        ("deep.yaml", "donors:\n " + "[" * 100_000, "nest"),
        (
            "alias.yaml",
            "donors:\n - &0 x\n" + "".join(f" - &{n + 1} [*{n}, *{n}]\n" for n in range(60)),
            "aliases",
        ),
        ("deep.xml", '<data><entry donor_id="1">' + "<a>" * 100_000, "nested"),
        ("deep.json", '{"nodes": ' + "[" * 100_000, "nested"),
        ("deep.gml", "graph [" + " a [" * 100_000, "nested"),
        ("deep.graphml", "<graphml>" + "<a>" * 100_000, "nested"),
        ("bomb.csv.gz", gzip.compress(b"a,b\n" * 2**20, mtime=0) * 1000, "expands"),
    ],
    ids=lambda value: value if len(value) < 20 else "",
)
def test_absurd_files_are_refused_before_memory_is_taken(write, name, content, phrase):
    smbench.load_graph(write("warm.edge", SAMPLES["pool.edge"]))
    write(name, content)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=phrase):
            smbench.load_graph(name)
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()


def test_a_workbook_that_expands_absurdly(cli):
    with zipfile.ZipFile("bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * 2**27)
    cli("inspect bomb.xlsx").refused("expands")


@pytest.mark.parametrize("name", SAMPLES | UNWEIGHTED)
@pytest.mark.quick_one_in(4)
def test_options_move_the_limits(cli, write, name):
    write(name, (SAMPLES | UNWEIGHTED | TOTALS)[name])
    cli("inspect", f"{name}:max_vertices=3").refused("limit of 3")
    cli("inspect", f"{name}:max_edges=1").refused("limit of 1")
    assert smbench.load_graph(f"{name}:max_vertices=5:max_edges=25").m == 2


def mutate(rng, data):
    at, length = rng.randrange(len(data)), rng.choice([1, 1, 2, 8, 60])
    insert = rng.choice(
        [
            b"",
            b"",
            b"\n",
            b",",
            b'"',
            b"-",
            b"9" * 30,
            b"nan",
            b"[",
            b"{}",
            b"null",
            b"<",
            b"\xff",
            b" ",
        ]
    )
    return rng.choice(
        [
            data[:at] + insert + data[at + length :],
            data[:at] + insert + data[at:],
            data[:at] + bytes([rng.randrange(256)]) + data[at + 1 :],
            data[:at] + data[max(0, at - length) :],
            data[: at + 1],
        ]
    )


@pytest.mark.parametrize(
    "name", [*SAMPLES, *UNWEIGHTED, *TOTALS, "pool.xlsx", "sheet.xlsx", "pool.csv.gz"]
)
@pytest.mark.quick_one_in(8)
def test_mutations_give_a_graph_or_a_clear_error(write, name):
    rng, registry, refused = random.Random(name), Registry(), 0
    smbench.export(write("seed.csv", SAMPLES["pool.csv"]), "seed.xlsx")
    book, part = zipfile.ZipFile("seed.xlsx"), "xl/worksheets/sheet1.xml"
    originals = {"pool.xlsx": Path("seed.xlsx").read_bytes(), "sheet.xlsx": book.read(part)}
    original = (
        originals.get(name) or (SAMPLES | UNWEIGHTED | TOTALS)[name.removesuffix(".gz")].encode()
    )
    for _ in range(60 if "xlsx" in name else 400):
        data = gzip.compress(original, mtime=0) if name.endswith(".gz") else original
        for _ in range(rng.randint(1, 3)):
            data = mutate(rng, data) or b" "
        if name == "sheet.xlsx":
            with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
                for member in book.namelist():
                    archive.writestr(member, data if member == part else book.read(member))
            data = packed.getvalue()
        try:
            graph_maker(Spec(write(name, data), {"max_vertices": "10000"}), registry, 0)[1]()
        except InputError as error:
            refused += 1
            assert str(error).startswith(name), data
    book.close()
    assert refused


AWKWARD = [
    "007",
    "7",
    "1e5",
    "NA",
    "#1",
    "=A1+1",
    "'=x",
    "'",
    "-1",
    "@",
    "[red]x",
    "a,b",
    'q"',
    "a b",
    "source",
    "n0",
    "é",
]
LABELS = st.sampled_from(AWKWARD) | st.text(
    st.characters(categories=["L", "N", "P", "S"]), min_size=1, max_size=5
)


@st.composite
def graphs(draw):
    labels = draw(st.lists(LABELS, unique=True, min_size=2, max_size=7))
    vertex = st.integers(0, len(labels) - 1)
    pairs = draw(
        st.lists(
            st.tuples(vertex, vertex).filter(lambda p: p[0] != p[1]),
            unique_by=frozenset,
            max_size=8,
        )
    )

    def column(size, largest):
        values = st.floats(0, largest).map(
            lambda x: float(f"{x:.15g}")
        )  # all that a spreadsheet holds
        return draw(st.none() | st.lists(values, min_size=size, max_size=size))

    m, ends = len(pairs), ([pair[side] for pair in pairs] for side in (0, 1))
    return Graph(len(labels), *ends, column(m, 1e15), column(m, 1), column(len(labels), 1), labels)


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["csv", "tsv", "xlsx", "graphml"])
@settings(
    max_examples=80,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
@given(graph=graphs())
def test_what_is_written_reads_back(ending, graph):
    notes = smbench.export(graph, f"out.{ending}")
    spec = notes[0].split()[-1] if notes else f"out.{ending}"
    assert described(smbench.load_graph(spec)) == described(graph)


def test_export_spares_its_input(cli, write):
    cli("export -o pool.csv", write("pool.csv", SAMPLES["pool.csv"])).refused("the graph itself")
    cli("export karate -o pool.cvs").refused("'.csv'")
    cli("export karate -o nowhere/pool.csv").refused("cannot write")


# An option may leave a file as it was if what it asks for is already so: these samples have no
# zeros, twins and so on.
NOTHING_TO_DO = {"zeros", "repeats", "decimal", "comments", "ids", "totals"}


@pytest.mark.parametrize("name", [*SAMPLES, *UNWEIGHTED, *TOTALS, "pool.xlsx"])
def test_every_option_is_used_or_refused(write, name):
    def outcome(**options):
        try:
            return graph_maker(Spec(name, options), registry, 0)[1]().digest
        except InputError:
            return "refused"

    registry = Registry()
    if name == "pool.xlsx":
        smbench.export(write("seed.csv", SAMPLES["pool.csv"]), name)
    else:
        write(name, (SAMPLES | UNWEIGHTED | TOTALS)[name])
    reader = graph_maker(Spec(name), registry, 0)[0]
    for key in "encoding", "priority", "format", "no_such_option":
        assert outcome(**{key: "missing"}) == "refused", key
    for key, parameter in reader.parameters.items():
        if "text" in parameter.expected.split(" or ")[-1:] or parameter.expected == "a path":
            assert outcome(**{key: "missing"}) == "refused", key
        elif key not in NOTHING_TO_DO:
            found = {outcome(**{key: value}) for value in parameter.expected.split(" or ")}
            assert len(found) > 1 or found == {"refused"}, key

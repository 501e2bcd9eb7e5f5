"""The kidney field's own files.

Each is read rightly, or with advice that leads to the right reading.
"""

import json
import re
import shutil

import numpy as np
import pytest
from support import DATA, SHARED

import smbench

EXPECTED = json.loads((DATA / "exports" / "expected.json").read_text())
OPTION = re.compile(r":[a-z_]+=[^\s,;]*")


def followed(spec, advice, choice=0):
    """The SPEC with an option that a message names. `fail=` takes the place of `p=`."""
    option = OPTION.findall(advice)[choice]
    return (re.sub(r":p=\w+", "", spec) if option.startswith(":fail=") else spec) + option


@pytest.mark.parametrize("spec", EXPECTED)
def test_the_exports(cli, spec):
    shutil.copytree(DATA / "exports", ".", dirs_exist_ok=True)
    expected = EXPECTED[spec]
    right = {
        key: pytest.approx(value)
        for key, value in expected.items()
        if re.match("vert|edges|max|p_", key)
    }
    done = cli("inspect --json", spec, *expected.get("args", ()))
    if "refused_with" in expected:
        assert done.status == 2
        assert expected["refused_with"] in done.err.lower()
        return
    if done.status or {key: done.json[key] for key in right} != right:
        assert expected["or"] == "warned" or done.status == 2
        advice = done.err if done.status else done.json["warnings"][0]
        assert expected.get("naming", "") in advice.lower()
        done = cli("inspect --json", followed(spec, advice), *expected.get("args", ()))
        assert done.json["warnings"] == []
    assert {key: done.json[key] for key in right} == right


@pytest.mark.slow
def test_every_research_pool_is_read_without_a_doubt(reference):
    paths = [
        *SHARED.glob("recourse/*.txt"),
        *SHARED.glob("exchange/*.txt"),
        *SHARED.glob("exchange/*.wmd"),
    ]
    assert len(paths) >= 47
    for path in paths:
        pool = smbench.load_graph(path, cycles=3)
        assert pool.warnings == ()
        if path.suffix == ".txt":
            arcs = re.findall(r"\((\d+),(\d+)\), ?[\d.]+, ?(\d+)", path.read_text())
            assert np.array_equal(
                np.column_stack([pool.u, pool.v, pool.weight]), np.array(arcs, float)
            )


def arcs_of(spec):
    pool = smbench.load_graph(spec, cycles=3)
    return {f"{pool.labels[u]}{pool.labels[v]}" for u, v in zip(pool.u, pool.v, strict=True)}, list(
        pool.warnings
    )


RING = "a,b,c\na,0,1,0\nb,0,0,1\nc,1,0,0\n"
FORTH, BACK = {"ab", "bc", "ca"}, {"ba", "cb", "ac"}


@pytest.mark.parametrize(
    ("start", "options", "right"),
    [
        ("donor\\recipient", "", FORTH),
        ("Recipient / Donor", "", BACK),
        ("patient_id", "", BACK),
        ("Donor → Patient", "", FORTH),
        ("donor id -> patient id", "", FORTH),
        ("Living donor (ID) ➡ recipient no.", "", FORTH),
        ("from donor --> to patient", "", FORTH),
        ("donor ► patient", "", FORTH),
        ("score: donor -> patient", "", FORTH),
        ("donor -> patient (columns)", "", FORTH),
        ("Compatibility of donor -> patient\n", "", FORTH),
        ("patient id -> donor id", "", BACK),
        ("donor id (columns) -> patient id", "", BACK),
        ("donor id -> patient id (rows)", "", BACK),
        ("donor id → ↓ patient id", "", BACK),
        ("donor id → / patient id", "", BACK),
        ("donor id →", "", BACK),
        ("Donor → / Patient ↓", "", BACK),
        ("donors (columns)", "", BACK),
        ("columns: patients", "", FORTH),
        ("to\\from", "", BACK),
        ("Rows are patients and columns are donors\n", "", BACK),
        (",Donor\n", "", BACK),
        ("", ":rows=patients", BACK),
        ("patient", ":rows=donors", FORTH),
    ],
)
def test_a_matrix_says_who_is_in_its_rows(write, start, options, right):
    assert arcs_of(write("m.csv", f"{start},{RING}") + options) == (right, [])


@pytest.mark.parametrize("text", [",A,B\nx,0,1\ny,1,0\nz,0,1\n", ",x,y,z\nA,0,1,0\nB,1,0,1\n"])
def test_a_table_of_pairs_tells_the_roles(write, text):
    pairs = write("pairs.csv", "donor,patient\nx,A\ny,B\nz,\n")
    assert arcs_of(f"{write('m.csv', text)}:pairs={pairs}") == ({"AB", "BA", "altruist zB"}, [])


@pytest.mark.parametrize("text", [f"```csv\n,{RING}```\n", ",," + RING.replace("\n", "\n,")])
def test_a_matrix_in_a_fence_or_at_a_later_column(write, text):
    assert arcs_of(write("m.csv", text)) == (FORTH, [])


PEOPLE = {"stay.csv": "id,p_dropout\na,0.1\nb,0.5\n", "sum.csv": "id,urgency\na,1\nb,2\nTotal,3\n"}
GML = 'graph [\nnode [ id 0 label "{}" ]\nnode [ id 1 label "{}" ]\nnode [ id 2 label "x" ]\n'
GML += "edge [ source 0 target 2 {} ]\n]\n"

# A file, and for each option that its first warning names in turn: the vertices, edges and mean
# chance of an edge.
ADVICE = [
    ("a b 0.2\nb c 0.4\n", [(3, 2, 0.3), (3, 2, 0.7), (3, 2, 0.5)]),
    ("from,to,risk of failure\na,b,20%\n", [(2, 1, 0.8), (2, 1, 0.5)]),
    ("from,to,p (fail)\na,b,0.2\n", [(2, 1, 0.8)]),
    (",a,b,c\na,,20%,\nb,20%,,40%\nc,,40%,\n", [(3, 2, 0.3), (3, 2, 0.7), (3, 2, 0.5)]),
    (",a,b,c\na,1,2,0\nb,2,1,3\nc,0,3,1\n", [(6, 7, 0.5), (3, 2, 0.5)]),
    (",x,y,Yhteensä\nAnn,1,2,3\nBob,0,4,4\n", [(4, 3, 0.5), (5, 5, 0.5)]),
    ("worker,x,y,Total\nAnn,1,2,3\nBob,5,4,9\n", [(4, 4, 0.5), (5, 6, 0.5)]),
    ("from,to,lab\na,b,negative\nb,c,weak positive\nc,d,pending\n", [(4, 2, 0.5), (4, 3, 0.5)]),
    ("donor,patient,lab\na,b,ok\nb,a,ok\nb,c,ok\nc,b,later\n", [(3, 1, 0.5), (3, 2, 0.5)]),
    ("run,donor,patient\n1,a,b\n1,b,a\n2,b,c\n2,c,b\n", [(3, 1, 0.5), (3, 2, 0.5)]),
    ("from,to\n1,2\n\uff12,3\n", [(3, 2, 0.5), (4, 2, 0.5)]),
    ("1: 2\n2.0: 3\n", [(3, 2, 0.5), (4, 2, 0.5)]),
    (GML.format("1", "1.0", ""), [(2, 1, 0.5), (3, 1, 0.5)]),
    (GML.format("a", "b", "failure_prob 0.2"), [(3, 1, 0.8)]),
]


@pytest.mark.parametrize(("content", "readings"), ADVICE)
def test_each_option_that_a_warning_names_works(write, content, readings):
    name = write("graph.txt", content.encode())
    (warning,) = smbench.load_graph(name).warnings
    assert len(OPTION.findall(warning)) == len(readings)
    for choice, right in enumerate(readings):
        graph = smbench.load_graph(followed(name, warning, choice))
        assert ((graph.n, graph.m, graph.p_edge.mean()), graph.warnings) == (
            pytest.approx(right),
            (),
        )


def test_chances_of_failing_for_edges_and_vertices_at_once(write):
    spec = (
        write("e.csv", "from,to,risk\na,b,0.2\n")
        + ":vertices="
        + write("stay.csv", PEOPLE["stay.csv"])
    )
    assert "fail=risk|p_dropout" in smbench.load_graph(f"{spec}:fail=risk").warnings[0]
    graph = smbench.load_graph(f"{spec}:fail=risk|p_dropout")
    assert (graph.p_edge.tolist(), graph.p_vertex.tolist(), graph.warnings) == (
        [0.8],
        [0.9, 0.5],
        (),
    )


def test_a_side_table_loses_its_total_and_keeps_its_doubts(write):
    edges = write("e.csv", "from,to\na,b\n")
    graph = smbench.load_graph(f"{edges}:vertices={write('sum.csv', PEOPLE['sum.csv'])}")
    assert graph.labels == ("a", "b")
    assert "'Total'" in graph.warnings[0]
    spec = f"{edges}:vertices=" + write("marked.csv", "id,p\na,1\n#c,1\nb,1\n")
    assert smbench.load_graph(followed(spec, smbench.load_graph(spec).warnings[0], 1)).n == 3


def test_a_registrys_donors_and_altruists_reach_the_results(write):
    text = "Candidate Pair,Giver,Giver Pair,Points\n1,2,2,5\n1,3,2,4\n2,1,1,3\n1,9,,1\n"
    pool = smbench.load_graph(write("registry.csv", text), chains=1)
    assert (pool.donors, pool.labels[pool.altruists.argmax()]) == (("2", "1", "9"), "altruist 9")
    results = write("r.csv", "Giver,Candidate Pair,outcome\n2,1,fail\n3,1,pass\n1,2,pass\n")
    assert smbench.match("registry.csv", results).value == 7
    with pytest.raises(smbench.InputError, match=r"line 3.*altruist.*:donor="):
        smbench.load_graph(write("other.csv", "from,to,who\n1,2,x\n,1,y\n") + ":directed=true")
    assert smbench.load_graph("other.csv:directed=true:donor=who", chains=1).altruists.sum() == 1


def test_what_kep_solver_leaves_out_is_noted(write):
    donors = {
        "d": {"sources": [1], "matches": [{"recipient": 2, "score": 1}]},
        "n": {"arrival": 1, "matches": []},
    }
    graph = smbench.load_graph(
        write("k.json", json.dumps({"data": donors, "failing_transplants": [{}]})), chains=2
    )
    assert graph.m == 0
    assert "no donor" in graph.warnings[0]
    assert all(any(word in note for note in graph.notes) for word in ("times", "failing"))


@pytest.mark.parametrize(
    ("content", "options", "phrase"),
    [
        ("from,to\na,b,c\n", "", "split at commas"),
        ("a;b\nb;c\n", ":delimiter=comma", "split at commas"),
        ("A,O\nO,B\nB,AB\n", "", "blood"),
        ("," + RING, ":zeros=drop", "option zeros"),
        ("," + RING, ":drop=a", "option drop"),
        ("a,b\nb,c\n", ":sheet=x", "not a workbook"),
        ("Nr_Pairs = 2\nNr_NDD = 0\n0 0.1\n1 0.1\n(0,1), 0.2\n", "", "line 5"),
        ("Nr_Pairs = 1\nNr_NDD = 1\nNr_Arcs = 0\n0,1,0,0,0\n1,0,0,0,0\n", "", "altruist"),
        ("2 2\n0 1 1 0 0.5\n-1 -1 -1\n", "", "cut short"),
    ],
)
def test_refusals_name_the_cause(cli, write, content, options, phrase):
    cli("inspect", write("graph.txt", content) + options).refused(phrase)


def test_a_workbook_keeps_every_digit():
    graph = smbench.load_graph("erdos-renyi:n=40:m=200:weights=lognormal")
    smbench.export(graph, "g.csv"), smbench.export(graph, "g.xlsx")
    assert smbench.load_graph("g.xlsx").weight.tolist() == graph.weight.tolist()
    assert smbench.load_graph("g.xlsx").digest == smbench.load_graph("g.csv").digest


def test_only_a_later_format_asks_for_an_upgrade(cli, write):
    assert (
        cli("run -s greedy --degree 1 --repeats 1", DATA / "exports" / "quoted_format.toml").status
        == 0
    )
    cli("run", write("study.toml", 'format = "one"')).refused("write format = 1")
    cli("run", write("study.toml", "format = 2")).refused("upgrade")

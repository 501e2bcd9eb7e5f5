"""Odd files that kep_solver 4.0.2 reads.

smbench finds the same pool in them, or refuses them as formats.md says.
"""

import json

import pytest

import smbench

# Donor A came with patient 1, and B with patient 2.
CYCLE = {("1", "A", "2", 3), ("2", "B", "1", 4)}
A, B = ({"sources": [own], "matches": [{"recipient": 3 - own, "score": 2 + own}]} for own in (1, 2))
YAML = """schema: 1
donors:
  A: {recipients: [1], matches: [{recipient_id: 2, score: 3}]}
  B: {recipients: [2], matches: [{recipient_id: 1, score: 4}]}
"""
XML = """<data>
<entry donor_id="A"><sources><source>1</source></sources>
<matches><match><recipient>2</recipient><score>3</score></match></matches></entry>
<entry donor_id="B"><sources><source>2</source></sources>
<matches><match><recipient>1</recipient><score>4</score></match></matches></entry>
</data>"""
SHARING = YAML.replace("A: {", "A: &a {").replace("[2], matches: ", "[2], matches: &b ")


def pool(**donors):
    return json.dumps({"data": {"A": A, "B": B} | donors})


def arcs_of(spec):
    found = smbench.load_graph(spec, cycles=2)
    ends = ([found.labels[vertex] for vertex in end] for end in (found.u, found.v))
    return set(zip(next(ends), found.donors, next(ends), found.weight, strict=True)), found


READ = {
    "plain.json": (pool(), CYCLE),
    "altruist.json": (pool(N={"dage": 50, "bloodtype": "O"}), CYCLE),
    "bare.json": (pool(N={}), CYCLE),
    "late.json": (
        json.dumps(
            {
                "recipients": {n: {"pra": 0, "note": "x" * 2**16} for n in "12"},
                "data": {"A": A, "B": B},
            }
        ),
        CYCLE,
    ),
    "alias.yaml": (SHARING + "  N: {matches: *b}\n", CYCLE | {("altruist N", "N", "1", 4)}),
    "merge.yaml": (SHARING + "  C: {<<: *a, recipients: [3]}\n", CYCLE | {("3", "C", "2", 3)}),
    "flow.yaml": (
        "{" + YAML.replace("1\ndonors:", "1,\ndonors: {").replace("}\n", "},\n") + "}}",
        CYCLE,
    ),
    "zero.yaml": (
        YAML.replace("id: 1", "id: 01") + "  N: {age: 40}\nrecipients: {001: {}, 2: {}}\n",
        CYCLE,
    ),
    "quoted.yaml": (
        YAML + "  C: {recipients: ['01'], matches: [{recipient_id: 1, score: 5}]}\n",
        CYCLE | {("01", "C", "1", 5)},
    ),
    "donor.xml": (XML.replace("entry", "donor"), CYCLE),
    "sources.xml": (XML.replace("source>", "recipient>"), CYCLE),
    "matches.xml": (XML.replace("match>", "arc>"), CYCLE),
}
REFUSED = {
    "negative.json": (
        pool(B=B | {"matches": [{"recipient": 1, "score": -4}]}),
        "donor B, recipient 1: the weight -4",
    ),
    "scores.json": (
        pool(B=B | {"matches": [*B["matches"], {"recipient": 1, "score": 5}]}),
        "weight 5 here but 4",
    ),
    "misspelt.json": (
        pool(C={"source": [3], "match": []}),
        "donor C has neither 'sources' nor 'matches'",
    ),
    "twice.json": (pool(C=A).replace('"C"', '"B"'), "the key 'B' appears twice"),
    "unlisted.yaml": (
        YAML.replace("id: 1", "id: 3") + "recipients: {1: {}, 2: {}}\n",
        "no such recipient",
    ),
    "itself.yaml": (YAML + "notes: &all [*all]\n", "line 5: the YAML alias 'all'"),
}


@pytest.mark.parametrize("name", READ)
def test_an_odd_file_gives_kep_solvers_pool(name, write):
    arcs, found = arcs_of(write(name, READ[name][0]))
    assert arcs == READ[name][1]
    assert found.altruists.sum() == ('"N"' in READ[name][0] or " N: " in READ[name][0])
    assert {type(name) for name in (*found.labels, *found.donors)} == {str}


@pytest.mark.parametrize("name", REFUSED)
def test_what_would_take_a_guess_is_refused(name, write):
    with pytest.raises(smbench.InputError, match=REFUSED[name][1]):
        smbench.load_graph(write(name, REFUSED[name][0]))


@pytest.mark.parametrize("name", ["negative.json", "scores.json"])
def test_unit_weights_read_a_file_whatever_its_scores(name, write):
    assert arcs_of(write(name, REFUSED[name][0]) + ":weight=unit")[0] == {
        (*arc[:3], 1) for arc in CYCLE
    }


def test_a_yaml_id_keeps_its_zeros_and_may_be_taken_as_text(write):
    write("pool.yaml", YAML.replace("[1]", "[007]").replace("id: 1", "id: 7"))
    assert arcs_of("pool.yaml")[0] == {("007", "A", "2", 3), ("2", "B", "007", 4)}
    assert arcs_of("pool.yaml:ids=text")[0] == {("007", "A", "2", 3)}


def test_a_quoted_yaml_id_is_the_number_that_it_spells(write):
    assert arcs_of(write("pool.yaml", YAML.replace("id: 1", "id: '1'")))[0] == CYCLE

"""The times and the failing transplants in kep_solver's files."""

import copy
import json

import pytest
from support import SHARED

import smbench
from smbench.model.history import NEVER, history_of, with_history_read


def donor(id, patient, **scores):
    arcs = [{"recipient": recipient, "score": score} for recipient, score in scores.items()]
    return {
        "id": id,
        "paired_recipients": [patient] if patient else [],
        "outgoing_transplants": arcs,
    }


def stay(arrival, departure, *away):
    return {"arrival": arrival, "departure": departure, "temporary_departures": list(away)}


POOL = {
    "schema": 3,
    "donors": [
        donor("N", None, a=1) | stay(1, 2),
        donor("A1", "a", b=5),
        donor("A2", "a", b=1, c=1),
        donor("B", "b", a=1),
        donor("C", "c", a=1),
    ],
    "recipients": [
        {"id": "a"} | stay(0, 5, 2, 3),
        {"id": "b"} | stay(1, None),
        {"id": "c"} | stay(2, 2),
    ],
    "failing_transplants": [
        {"donor": "A2", "recipient": "b"},
        {"donor": "C", "recipient": "a"},
        {"donor": "N", "recipient": "a"},
    ],
}


def by_ids(pool):
    sections = {
        key: {entry["id"]: entry for entry in pool[key]} for key in ("donors", "recipients")
    }
    return pool | sections


def first_layout(pool):
    text = json.dumps(by_ids(pool))
    text = text.replace('"donors"', '"data"').replace("paired_recipients", "sources")
    return json.loads(text.replace("outgoing_transplants", "matches"))


def load(write, pool, options="", cycles=3):
    return smbench.load_graph(write("pool.json", json.dumps(pool)) + options, cycles=cycles)


def failing(graph):
    ends = zip(graph.u.tolist(), graph.v.tolist(), history_of(graph).will_fail, strict=True)
    return {(graph.labels[u], graph.labels[v]) for u, v, fails in ends if fails}


@pytest.mark.parametrize("layout", [dict, by_ids, first_layout])
def test_each_layout_gives_the_history(layout, write):
    pool = load(write, layout(POOL))
    history = history_of(pool)
    assert list(pool.labels) == ["a", "b", "c", "altruist N"]
    assert history.arrival.tolist() == [0, 1, 2, 1]
    assert history.departure.tolist() == [5, NEVER, 2, 2]
    assert list(history.away) == [2, 3]
    assert failing(pool) == {("c", "a"), ("altruist N", "a")}
    assert failing(load(write, layout(POOL), cycles=None)) == {("a", "c")}
    assert pool.warnings == with_history_read(pool).warnings == ()


def test_yaml_may_spell_a_failing_recipient_otherwise(write):
    text = """\
        donors:
          1: {recipients: [1], matches: [{recipient_id: 2, score: 1}]}
          2: {recipients: [2], matches: [{recipient_id: 1, score: 1}]}
        recipients:
          1: {arrival: 0, departure: null, temporary_departures: [1, 2]}
          2: {arrival: 1, departure: 4, temporary_departures: []}
        failing_transplants:
        - {donor: '2', recipient: 01}
        """
    pool = smbench.load_graph(write("pool.yaml", text), cycles=2)
    assert failing(pool) == {("2", "1")}
    assert history_of(pool).departure.tolist() == [NEVER, 4]


def test_who_has_no_arrival_never_arrives(write):
    pool = copy.deepcopy(POOL)
    pool["recipients"][1] = {"id": "b"}
    graph = load(write, pool)
    assert history_of(graph).attends(1).tolist() == [True, False, False, True]
    assert graph.warnings == ()
    assert with_history_read(graph).warnings[0].endswith("never arrive, as in kep_solver: 'b'")


def test_an_empty_list_fails_nothing_and_without_one_coins_are_tossed(write):
    empty = load(write, POOL | {"failing_transplants": []})
    assert failing(empty) == set()
    assert "is empty" in with_history_read(empty).notes[0]

    missing = load(write, {key: POOL[key] for key in ("donors", "recipients")})
    assert history_of(missing).will_fail is None
    assert "coins are tossed" in with_history_read(missing).notes[0]
    assert history_of(load(write, POOL, ":failing=ignore")).will_fail is None


@pytest.mark.parametrize("cycles", [None, 3])
@pytest.mark.parametrize(
    ("listed", "phrase"),
    [
        ([{"donor": "A1", "recipient": "b"}], "would pass (donor A1, recipient b)"),
        ([{"donor": "B", "recipient": "c"}], "no arc changes nothing: 'B' to 'c'"),
        ([["A1", "b"]], 'entry 1, ["A1", "b"]'),
        ({"A1": "b"}, "is no list"),
    ],
)
def test_a_doubtful_list_gets_a_warning_under_runs(listed, phrase, cycles, write):
    graph = load(write, POOL | {"failing_transplants": listed}, cycles=cycles)
    assert graph.warnings == ()
    assert phrase in " ".join(graph.notes)
    assert phrase in " ".join(with_history_read(graph).warnings)


@pytest.mark.parametrize(
    ("section", "index", "message"),
    [
        ("recipients", 1, "pool.json: recipients, entry 2, vertex 'b': the departure 0 is before"),
        ("donors", 0, "pool.json: donors, entry 1, vertex 'altruist N': the departure 0 is"),
    ],
)
def test_a_faulty_time_names_its_entry(section, index, message, write):
    pool = copy.deepcopy(POOL)
    pool[section][index]["departure"] = 0
    with pytest.raises(smbench.InputError, match=message):
        history_of(load(write, pool))


def test_a_table_of_people_reorders_and_replaces_times(write):
    people = write("people.csv", "id,Departure\nc,9\nb,8\na,7\n")
    history = history_of(load(write, POOL, f":vertices={people}"))
    assert history.arrival.tolist() == [2, 1, 0, 1]
    assert history.departure.tolist() == [9, 8, 7, NEVER]


@pytest.mark.parametrize("name", ["small.json", "medium.json"])
def test_the_public_histories(name):
    path = SHARED / "years" / name
    if not path.exists():
        pytest.skip("the public histories are not here")
    document = json.loads(path.read_bytes())
    patient_of = {entry["id"]: entry["paired_recipients"][0] for entry in document["donors"]}
    pool = smbench.load_graph(path, cycles=3)
    listed = document["failing_transplants"]
    assert failing(pool) == {(patient_of[one["donor"]], one["recipient"]) for one in listed}

    history = history_of(pool)
    for run in range(10):
        there = {
            entry["id"]
            for entry in document["recipients"]
            if entry["arrival"] <= run < entry["departure"]
            and run not in entry["temporary_departures"]
        }
        assert {pool.labels[vertex] for vertex in history.attends(run).nonzero()[0]} == there


def test_a_history_that_was_written_without_its_recipients_is_doubted(write):
    pool = first_layout(POOL)
    del pool["recipients"]
    assert "write_recipients" in with_history_read(load(write, pool)).warnings[0]

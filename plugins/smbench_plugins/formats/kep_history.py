"""The history in a pool of kep_solver: when people are there, and which transplants fail.

A recipient's entry, or an altruist's, may have the keys ``arrival``, ``departure`` and
``temporary_departures``, and the file may have a list ``failing_transplants``. `kep.py` turns them
into the columns that ``--runs`` reads. No fault in them stops the reading, as no other command
needs them: a faulty time is passed on as it is written.
"""

import difflib
import json
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

import smbench
from smbench_plugins.formats import names
from smbench_plugins.formats.listing import Listing

COLUMN_BY_KEY = {"arrival": "arrival", "departure": "departure", "temporary_departures": "away"}
"""For each key of an entry that gives times, its column of the vertices."""

_NEVER_THERE = {"arrival": 0, "departure": 0}
_LEAST_LIKENESS = 0.7  # of two keys, by difflib; "arrival_time" and "arrival" have 0.74
_MOST_NAMED = 3  # people or transplants in one note
_LONGEST_QUOTE = 60  # characters of a faulty entry in a note


class Person(NamedTuple):
    """The entry of a recipient or of an altruist."""

    entry: dict[str, Any]
    place: str
    """Where it stands in the file, for an error."""


class Transplant(NamedTuple):
    """The ids of a donor and of a recipient."""

    donor: str
    recipient: str


def with_times(listing: Listing, people: dict[str, Person]) -> Listing:
    """Return the listing with the times of the ``people``, who are given by their labels."""
    # A table of people may spell a label with other spaces or accents than the file does.
    by_plain_label = {smbench.Table.plain(label): person for label, person in people.items()}
    in_order = []
    for label in listing.labels:
        person = people.get(label) or by_plain_label.get(smbench.Table.plain(label))
        in_order.append(person or Person({}, ""))
    entries = [person.entry for person in in_order]
    _note_misspelt_keys({key for entry in entries for key in entry}, COLUMN_BY_KEY)
    if all(entry.keys().isdisjoint(COLUMN_BY_KEY) for entry in entries):
        return listing

    # As in kep_solver, one recipient's arrival makes the file a history, which lists all arrivals.
    altruists = set(listing.altruists)
    of_recipients = [entry for vertex, entry in enumerate(entries) if vertex not in altruists]
    if any("arrival" in entry for entry in of_recipients):
        entries = _with_absentees_marked(entries, listing.labels)

    of_table = listing.vertex_data or {}
    keys_of_table = set(map(names.key, of_table))
    columns = {}
    for key, name in COLUMN_BY_KEY.items():
        cells = [_cell(entry.get(key)) for entry in entries]
        if any(cells) and name in keys_of_table:
            smbench.note(f"the column {name!r} of the table of people replaces the file's {key!r}")
        elif any(cells):
            columns[name] = cells

    places = [person.place for person in in_order]
    if listing.vertex_places:  # a faulty cell may then be in the table of people
        both = zip(places, listing.vertex_places, strict=True)
        places = [" or ".join(filter(None, of_vertex)) for of_vertex in both]
    return replace(listing, vertex_data=of_table | columns, vertex_places=places)


def _note_misspelt_keys(keys: Iterable[Any], known: Collection[str]) -> None:
    """Name each of some keys that is nearly a ``known`` one, and so may have been meant as it."""
    for key in sorted(map(str, keys)):
        close = difflib.get_close_matches(key.lower(), list(known), n=1, cutoff=_LEAST_LIKENESS)
        if close and key not in known:
            smbench.note(f"under --runs, the key {key!r} is not read; is it {close[0]!r}?")


def _with_absentees_marked(
    entries: list[dict[str, Any]], labels: list[str]
) -> list[dict[str, Any]]:
    """Return the entries, where each one without an arrival says that it is in no run."""
    absentees = [
        label for label, entry in zip(labels, entries, strict=True) if entry.get("arrival") is None
    ]
    if absentees:
        smbench.note(
            "under --runs, those who have no 'arrival' never arrive, as in kep_solver: "
            + _first_few(list(map(repr, absentees)))
        )
    return [_NEVER_THERE if entry.get("arrival") is None else entry for entry in entries]


def _cell(value: Any) -> str:
    """Return a time, or a list of times, as the text of a cell."""
    if value is None:
        return ""
    if isinstance(value, list):
        return " ".join(map(_spelt, value))
    return _spelt(value)


def _spelt(value: Any) -> str:
    return str(value) if isinstance(value, str) else json.dumps(value, default=str)


def note_times_of_paired_donors(entries: dict[str, dict[str, Any]]) -> None:
    """Name those of some donors with a patient who have times of their own, which do not count."""
    with_times = [name for name, entry in entries.items() if entry.keys() & COLUMN_BY_KEY]
    if with_times:
        smbench.note(
            "under --runs, a donor comes and goes with their patient, as in kep_solver, whatever "
            f"their own times say: {_first_few(list(map(repr, with_times)))}"
        )


def note_missing_recipients() -> None:
    """Doubt a file that lists failing transplants, as a history does, but has no recipients."""
    smbench.note(
        "under --runs, the pairs have no times from this file, as it has no 'recipients'; "
        "kep_solver writes those in its first layout only with write_recipients=True"
    )


def failing_transplants(
    document: dict[str, Any], recipients: Iterable[dict[str, Any]]
) -> list[Transplant] | None:
    """Return the transplants that the file lists as failing, or ``None`` if it has no such list.

    The entries of the ``recipients`` tell whether it is a history, in which kep_solver needs one.
    """
    _note_misspelt_keys(document, ["failing_transplants"])
    listed = document.get("failing_transplants")
    if listed is None:
        if any("arrival" in entry for entry in recipients):
            smbench.note("there is no list 'failing_transplants', so in a run coins are tossed")
        return None
    if not isinstance(listed, list):
        smbench.note("under --runs, coins are tossed, as 'failing_transplants' is no list")
        return None

    transplants = []
    faulty = []
    for number, entry in enumerate(listed, start=1):
        if isinstance(entry, dict) and entry.keys() >= {"donor", "recipient"}:
            transplants.append(Transplant(_id(entry["donor"]), _id(entry["recipient"])))
        else:
            faulty.append(f"entry {number}, {_spelt(entry)[:_LONGEST_QUOTE]}")
    if faulty:
        smbench.note(
            "under --runs, an entry of 'failing_transplants' counts only with a 'donor' and a "
            f"'recipient', which these lack: {_first_few(faulty)}"
        )
    elif not transplants:
        smbench.note("'failing_transplants' is empty, so as in kep_solver no test of a run fails")
    return transplants


def _id(value: Any) -> str:
    """Return an id as `label_of` does. A text keeps its class, which may mark a YAML number."""
    return value if isinstance(value, str) else _spelt(value)


def with_failures(listing: Listing, failing: Sequence[Transplant]) -> Listing:
    """Return the listing with the column ``will fail``, which is 1 for the ``failing`` records."""
    recipients = [listing.labels[vertex] for vertex in listing.v.tolist()]
    records = list(map(Transplant, listing.donors or (), recipients))

    known = set(records)
    strays = [transplant for transplant in dict.fromkeys(failing) if transplant not in known]
    if strays:
        described = [f"{donor!r} to {recipient!r}" for donor, recipient in strays]
        smbench.note(
            "under --runs, a failing transplant that is no arc changes nothing: "
            + _first_few(described)
        )

    listed = set(failing)
    will_fail = np.array([record in listed for record in records], float)
    return replace(listing, edge_data={"will fail": will_fail})


def _first_few(texts: list[str]) -> str:
    shown = ", ".join(texts[:_MOST_NAMED])
    more = len(texts) - _MOST_NAMED
    return f"{shown} and {more:,} more" if more > 0 else shown

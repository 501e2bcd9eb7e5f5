"""The pools of kep_solver: JSON in its first layout and its later one, YAML and XML.

Each is loaded into the same tree. That has an *entry* for each donor, with their own patient and
their arcs, and may have one for each recipient. In the first layout, it is::

    {"data": {"D1": {"sources": ["R1"], "matches": [{"recipient": "R2", "score": 5}]}},
     "recipients": {"R1": {"cPRA": 0.3}}}

The later layout has ``donors``, ``paired_recipients`` and ``outgoing_transplants`` in place of
``data``, ``sources`` and ``matches``. `docs/formats.md` lists where we differ from kep_solver.
`kep_history.py` reads the times and the failing transplants.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

import smbench
from smbench_plugins.formats import kep_history
from smbench_plugins.formats.documents import expect, label_of, load_json, number_of
from smbench_plugins.formats.ids import tidied
from smbench_plugins.formats.kep_history import Person, Transplant
from smbench_plugins.formats.kep_xml import BLOOD_KEYS, load_xml
from smbench_plugins.formats.listing import Listing
from smbench_plugins.formats.options import Ids, refuse_unused
from smbench_plugins.formats.side_table import SideTables
from smbench_plugins.formats.vertex_table import with_vertices
from smbench_plugins.formats.yaml_events import WholeNumber, load_yaml

# The keys under which an entry may give each thing. The first that it has counts.
_PATIENT_KEYS = ("paired_recipients", "sources", "recipients")
_ARC_KEYS = ("outgoing_transplants", "matches")
_CPRA_KEYS = ("cPRA", "pra", "cPra")
_PERSONAL_KEYS = {"id", "age", "dage", "properties", *BLOOD_KEYS, *kep_history.COLUMN_BY_KEY}

_JSON_START = r"\s*\{"  # {
_XML_START = r"\s*<"  # <
_FLOW_YAML_START = r"\s*\{\s*\w"  # {data: ..., which is JSON without the quotes
_JSON_KEY_OF_POOL = r'"(matches|outgoing_transplants|paired_recipients)"\s*:'  # "matches":
_XML_DONOR = r"<\w+\s[^<>]*\bdonor_id\s*="  # <entry donor_id=
_YAML_DONORS = r"^(donors|data): *\n +\S"  # "donors:", above an indented line

_Entries = list[tuple[str, dict[str, Any]]]  # each person's id and their entry
_Arc = tuple[str, float, str]  # the recipient, the score, and the place for an error


class _Donor(NamedTuple):
    name: str
    patient: str | None
    """``None`` for an altruist."""
    arcs: list[_Arc]


def detect(head: str) -> bool:
    """Return whether the start of a file has a key or a tag that only such a pool has."""
    if re.match(_JSON_START, head):
        return bool(re.search(_JSON_KEY_OF_POOL, head)) and '"nodes"' not in head
    if re.match(_XML_START, head):
        return bool(re.search(_XML_DONOR, head)) and "<graphml" not in head
    return bool(re.search(_YAML_DONORS, head, re.MULTILINE))


def claims(file: smbench.InputFile) -> bool:
    """Return whether a file is a pool in JSON whose donors follow a long list of recipients."""
    head = file.head()
    return head.lstrip().startswith("{") and '"recipients"' in head and detect(file.text)


def read_kep(
    file: smbench.InputFile,
    *,
    ids: Ids = None,
    vertices: Path | None = None,
    fail: str | None = None,
    ignore: str | None = None,
    failing: Literal["ignore"] | None = None,
) -> smbench.Graph:
    """A kep_solver pool. A vertex is a patient with their donors. A donor without a patient is an altruist.

    `vertices` names a table of all vertices. Of its columns, `fail` names the chances of dropping out, and `ignore`
    those that are harmless. `--runs` follows the file's times and its failing transplants; with `failing=ignore`, it
    tosses coins for the tests instead.
    """  # noqa: E501
    if vertices is None:
        refuse_unused("it names a column of vertices=", fail=fail)
    load = _loader_for(file)
    document = expect(load(file), dict, "the top level")

    section = "donors" if "donors" in document else "data"
    id_outranks_key = section == "donors" and load is load_json
    donor_entries = _entries(document.get(section), section, id_outranks_key)
    recipients = _entries(document.get("recipients") or {}, "recipients", id_outranks_key)
    donors = [_donor(name, entry, section) for name, entry in donor_entries]
    failures = None
    if "failing_transplants" not in document:
        refuse_unused("the file lists no failing transplants", failing=failing)
    elif not recipients:
        kep_history.note_missing_recipients()
    if failing is None:
        failures = kep_history.failing_transplants(document, (entry for _, entry in recipients))
    if load is load_yaml:
        as_text = ids == "text"
        donors, recipients, failures = _spelt_alike(donors, recipients, failures, as_text=as_text)

    listed = [name for name, _ in recipients]
    patients = _all_patients(file, donors, listed)
    if not patients and not donors:
        raise file.error(f"{section!r} holds no donor, so this is no kep_solver pool")
    listing = _listing(patients, donors)
    if failures is not None:
        listing = kep_history.with_failures(listing, failures)
    listing = _without_arcs_to_unpaired(listing.with_ids(ids), listed)

    side_tables = SideTables(file, decimal=None, comments=None, ignore=ignore)
    listing = with_vertices(
        listing, side_tables, vertices, fail, altruists=None, fail_is_needed=bool(fail)
    )
    side_tables.check_ignored()

    blood_groups = [_text_under(BLOOD_KEYS, entry) for _, entry in donor_entries]
    columns = _medical_columns(
        listing.labels, dict(recipients), zip(donors, blood_groups, strict=True)
    )
    listing = replace(listing, vertex_data=columns | (listing.vertex_data or {}))
    people = _people(recipients, donors, donor_entries, section)
    return kep_history.with_times(listing, people).graph(file)


def _loader_for(file: smbench.InputFile) -> Callable[[smbench.InputFile], Any]:
    if file.suffix in (".yaml", ".yml") and re.match(_FLOW_YAML_START, file.text):
        return load_yaml
    first_character = file.text.lstrip()[:1]
    if first_character == "{":
        return load_json
    if first_character == "<":
        return load_xml
    return load_yaml


def _entries(section: Any, place: str, id_outranks_key: bool) -> _Entries:
    """Return the donors or the recipients, which a file may keep in a list or under their ids.

    ``id_outranks_key`` says that an entry's own ``id`` counts, if it is stored under another key.
    """
    id_place = f"{place}: an id"
    if isinstance(section, list):
        return [
            (label_of(expect(entry, dict, place).get("id"), id_place), entry) for entry in section
        ]

    by_key = {}
    for key, entry in expect(section, dict, place).items():
        by_key[key] = {} if entry is None else expect(entry, dict, f"{place}, {key}")

    entries = []
    for key, entry in by_key.items():
        id = entry.get("id", key) if id_outranks_key else key
        entries.append((label_of(id, id_place), entry))
    return entries


def _donor(name: str, entry: dict[str, Any], section: str) -> _Donor:
    place = f"donor {name}"
    if entry.keys().isdisjoint([*_PATIENT_KEYS, *_ARC_KEYS, "altruistic"]):
        _refuse_unknown_keys(entry, place, section)

    patients = _list_under(_PATIENT_KEYS, entry, place)
    arcs = _list_under(_ARC_KEYS, entry, place)
    if len(patients) > 1:
        raise smbench.InputError(
            f"{place} has {len(patients)} patients, but a donor can be in only one vertex"
        )
    if patients and entry.get("altruistic") in (True, "true", "True"):
        smbench.note(
            "as in kep_solver, a donor who has a patient is no altruist, whatever 'altruistic' says"
        )

    patient = label_of(patients[0], f"{place}: the patient") if patients else None
    return _Donor(name, patient, list(_arcs(arcs, place)))


def _refuse_unknown_keys(entry: dict[str, Any], place: str, section: str) -> None:
    """Refuse an unknown key in a donor who has no key for a patient or for arcs.

    It may be one of those keys, misspelt.
    """
    unknown = sorted(entry.keys() - _PERSONAL_KEYS)
    if not unknown:
        return
    if section == "data":
        lacking = "neither 'sources' nor 'matches'"
    else:
        lacking = "neither 'paired_recipients' nor 'outgoing_transplants'"
    raise smbench.InputError(f"{place} has {lacking}, but the unknown key {unknown[0][:40]!r}")


def _arcs(arcs: list[Any], donor_place: str) -> Iterator[_Arc]:
    for arc in arcs:
        expect(arc, dict, donor_place)
        id = arc.get("recipient", arc.get("recipient_id"))
        recipient = label_of(id, f"{donor_place}: a recipient")
        place = f"{donor_place}, recipient {recipient}"
        yield recipient, number_of(arc.get("score"), "score", place), place


def _list_under(keys: tuple[str, ...], entry: dict[str, Any], place: str) -> list[Any]:
    """Return the list under the first of the keys that holds something, or an empty one."""
    for key in keys:
        if entry.get(key):
            return list(expect(entry[key], list, f"{place}, {key}"))
    return []


def _text_under(keys: tuple[str, ...], entry: dict[str, Any]) -> str:
    """Return the value of the first of the keys that has one, or an empty text."""
    for key in keys:
        if entry.get(key) is not None:
            return str(entry[key])
    return ""


def _spelt_alike(
    donors: list[_Donor], recipients: _Entries, failures: list[Transplant] | None, *, as_text: bool
) -> tuple[list[_Donor], _Entries, list[Transplant] | None]:
    """Return the people of a YAML file with plain strings as ids, and one spelling for each number.

    To YAML, the recipients 01 and 1 are one. They get the spelling under which a donor came with
    them, unless the user asked to keep ids ``as_text``.
    """
    first_spellings: dict[int, str] = {}

    def respell(name: str) -> str:
        if as_text or not isinstance(name, WholeNumber):
            return str(name)
        spelling = first_spellings.setdefault(int(name), str(name))
        if spelling != name:
            smbench.note(
                "as in YAML, recipients such as 01 and 1 are one; :ids=text keeps them apart"
            )
        return spelling

    # The first spelling wins, so the donors' own patients go first, and their arcs last.
    own_patients = [donor.patient and respell(donor.patient) for donor in donors]
    recipients = [(respell(name), entry) for name, entry in recipients]
    respelt_donors = []
    for donor, patient in zip(donors, own_patients, strict=True):
        arcs = [(respell(recipient), score, place) for recipient, score, place in donor.arcs]
        respelt_donors.append(_Donor(str(donor.name), patient, arcs))
    if failures is not None:
        failures = [Transplant(str(donor), respell(recipient)) for donor, recipient in failures]
    return respelt_donors, recipients, failures


def _people(
    recipients: _Entries, donors: list[_Donor], donor_entries: _Entries, section: str
) -> dict[str, Person]:
    """Return by its vertex's label each entry whose times count, and note any others with times."""
    people = {}
    for number, (name, entry) in enumerate(recipients, start=1):
        people[name] = Person(entry, f"recipients, entry {number}")

    of_paired_donors = {}
    for number, (donor, (_, entry)) in enumerate(zip(donors, donor_entries, strict=True), start=1):
        if donor.patient is None:
            people[f"altruist {donor.name}"] = Person(entry, f"{section}, entry {number}")
        else:
            of_paired_donors[donor.name] = entry
    kep_history.note_times_of_paired_donors(of_paired_donors)
    return people


def _all_patients(file: smbench.InputFile, donors: list[_Donor], listed: list[str]) -> list[str]:
    """Return the names of all patients.

    First are those who came with a donor, then the others that are ``listed`` under ``recipients``,
    and last those whom only an arc names.
    """
    paired = [donor.patient for donor in donors if donor.patient is not None]
    known = dict.fromkeys([*paired, *listed])
    places_of_unknown = {}
    for donor in donors:
        for recipient, _, place in donor.arcs:
            if recipient not in known:
                places_of_unknown[recipient] = place
    patients = [*known, *places_of_unknown]

    # If the list of recipients is complete, any other is a mistake. Two spellings of one id, such
    # as 1 and 1.0, are left to the warning of `ids.py`.
    if listed and set(listed) >= set(paired):
        slips = places_of_unknown.keys() - tidied(patients).keys()
        if slips:
            raise file.error(f"{places_of_unknown[min(slips)]}: there is no such recipient")
    return patients


def _listing(patients: list[str], donors: list[_Donor]) -> Listing:
    """Return a record for each donor's arc. The vertices are the patients, then the altruists."""
    labels = list(patients)
    vertex_of_patient = {name: vertex for vertex, name in enumerate(patients)}
    vertex_of_donor: dict[str, int] = {}
    # The records of one arc stay together, and edge ids follow each arc's first mention.
    offers_by_arc: dict[tuple[int, int], list[tuple[float, str, str]]] = {}
    altruists_last = sorted(donors, key=lambda donor: donor.patient is None)
    for name, patient, arcs in altruists_last:
        if name in vertex_of_donor:
            raise smbench.InputError(f"the donor {name!r} appears twice")
        if patient is None:
            giver = len(labels)
            labels.append(f"altruist {name}")
        else:
            giver = vertex_of_patient[patient]
        vertex_of_donor[name] = giver
        for recipient, score, place in arcs:
            offers = offers_by_arc.setdefault((giver, vertex_of_patient[recipient]), [])
            offers.append((score, place, name))

    records = [(*arc, *offer) for arc, offers in offers_by_arc.items() for offer in offers]
    # Turn the records into five columns, which are empty if there is no record.
    u, v, scores, places, donor_names = zip(*records, strict=True) if records else [()] * 5
    return Listing(
        labels,
        u=np.array(u, np.int32),
        v=np.array(v, np.int32),
        place=places.__getitem__,
        weight=np.array(scores, float),
        directed=True,
        altruists=range(len(patients), len(labels)),
        donors=list(donor_names),
        donor_vertices=vertex_of_donor,
    )


def _without_arcs_to_unpaired(listing: Listing, listed: list[str]) -> Listing:
    """Leave out the arcs to recipients who have no donor, as kep_solver does."""
    vertices_with_donor = list((listing.donor_vertices or {}).values())
    reaches_a_pair = np.isin(listing.v, vertices_with_donor)
    if reaches_a_pair.all():
        return listing

    unpaired = [listing.labels[vertex] for vertex in np.unique(listing.v[~reaches_a_pair])]
    remark = (
        "left out the arcs to recipients who have no donor, "
        f"such as {unpaired[0]!r} ({len(unpaired):,} in all)"
    )
    if set(unpaired) <= set(listed):
        smbench.note(remark)
    else:  # a recipient who appears only in arcs may be a slip
        smbench.warn(remark)
    return listing.only(reaches_a_pair)


def _medical_columns(
    labels: list[str],
    recipients: dict[str, dict[str, Any]],
    donors_and_groups: Iterable[tuple[_Donor, str]],
) -> dict[str, list[str]]:
    """Return the vertices' cPRA and blood groups, as far as the file has them.

    If a patient's donors have different blood groups, they are separated by slashes.
    """
    donor_groups: dict[str, set[str]] = {}
    for donor, group in donors_and_groups:
        label = f"altruist {donor.name}" if donor.patient is None else donor.patient
        if group:
            donor_groups.setdefault(label, set()).add(group)

    entries = [recipients.get(label, {}) for label in labels]
    columns = {
        "cPRA": [_text_under(_CPRA_KEYS, entry) for entry in entries],
        "blood group": [_text_under(BLOOD_KEYS, entry) for entry in entries],
        "donor blood group": ["/".join(sorted(donor_groups.get(label, ()))) for label in labels],
    }
    return {name: column for name, column in columns.items() if any(column)}

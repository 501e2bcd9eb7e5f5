"""The pools of kep_solver: JSON in its first layout and its later one, YAML and XML."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import smbench
from smbench_plugins.formats.attributed import expect, label_of, load_json, number_of
from smbench_plugins.formats.ids import tidied
from smbench_plugins.formats.listing import Listing
from smbench_plugins.formats.options import Ids, refuse_unused
from smbench_plugins.formats.side_table import SideTables
from smbench_plugins.formats.vertex_table import with_vertices
from smbench_plugins.formats.xml_events import XmlReader
from smbench_plugins.formats.yaml_events import Whole, load_yaml

_OWN = ("paired_recipients", "sources", "recipients")
_ARCS = ("outgoing_transplants", "matches")
_CPRA, _BLOOD = ("cPRA", "pra", "cPra"), ("bloodtype", "bloodgroup")
_TIMES = ("arrival", "departure", "temporary_departures")
_PERSONAL = {"id", "age", "dage", "properties", *_BLOOD, *_TIMES}
_DONOR = "<donor>"  # a key that no XML tag can be

_Entries = list[tuple[str, dict[str, Any]]]


def detect(head: str) -> bool:
    if re.match(r"\s*\{", head):
        return bool(
            re.search(r'"(matches|outgoing_transplants|paired_recipients)"\s*:', head)
            and '"nodes"' not in head
        )
    if re.match(r"\s*<", head):
        return bool(re.search(r"<\w+\s[^<>]*\bdonor_id\s*=", head)) and "<graphml" not in head
    return bool(re.search(r"^(donors|data): *\n +\S", head, re.MULTILINE))


def claims(file: smbench.InputFile) -> bool:
    """In JSON, a long list of recipients may come first."""
    return (
        file.head().lstrip().startswith("{") and '"recipients"' in file.head() and detect(file.text)
    )


def read_kep(
    file: smbench.InputFile,
    *,
    ids: Ids = None,
    vertices: Path | None = None,
    fail: str | None = None,
    ignore: str | None = None,
) -> smbench.Graph:
    """A kep_solver pool. A vertex is a patient with their donors. A donor without a patient is an altruist.

    `vertices` names a table of all vertices. Of its columns, `fail` names the chances of dropping out, and `ignore`
    those that are harmless.
    """
    if vertices is None:
        refuse_unused("it names a column of vertices=", fail=fail)
    is_flow_yaml = file.suffix in (".yaml", ".yml") and re.match(r"\s*\{\s*\w", file.text)
    load = (
        load_yaml
        if is_flow_yaml
        else {"{": load_json, "<": _load_xml}.get(file.text.lstrip()[:1], load_yaml)
    )
    document = expect(load(file), dict, "the top level")
    section = "donors" if "donors" in document else "data"
    by_id = (
        section == "donors" and load is load_json
    )  # only there does an entry's id outrank its key
    entries = _entries(document.get(section), section, by_id=by_id)
    recipients = _entries(document.get("recipients") or {}, "recipients", by_id=by_id)
    donors = [_donor(name, entry, section) for name, entry in entries]
    if load is load_yaml:
        donors, recipients = _spelt_alike(donors, recipients, as_text=ids == "text")
    _note_what_is_left_out(document, [entry for _, entry in (*entries, *recipients)])
    paired, listed = (
        [d.patient for d in donors if d.patient is not None],
        [name for name, _ in recipients],
    )
    known = dict.fromkeys([*paired, *listed])
    strays = {
        patient: place
        for donor in donors
        for patient, _, place in donor.arcs
        if patient not in known
    }
    patients = [*known, *strays]
    is_full_list = bool(listed) and set(listed) >= set(paired)
    if is_full_list and (slips := sorted(strays.keys() - tidied(patients).keys())):
        raise file.error(f"{strays[slips[0]]}: there is no such recipient")
    if not patients and not donors:
        raise file.error(f"{section!r} holds no donor, so this is no kep_solver pool")
    listing = _listing(patients, donors).with_ids(ids)
    # As in kep_solver, no exchange reaches a recipient who has no donor.
    reached = np.isin(listing.v, list((listing.donor_vertices or {}).values()))
    if not reached.all():
        alone = [listing.labels[vertex] for vertex in np.unique(listing.v[~reached])]
        remark = f"left out the arcs to recipients who have no donor, such as {alone[0]!r} ({len(alone):,} in all)"
        (smbench.note if set(alone) <= set(listed) else smbench.warn)(remark)
    beside = SideTables(file, None, None, ignore)
    listing = with_vertices(
        listing.only(reached), beside, vertices, fail, None, fail_is_needed=bool(fail)
    )
    beside.check_ignored()
    columns = _columns(
        listing.labels, dict(recipients), zip(donors, (entry for _, entry in entries), strict=True)
    )
    return replace(listing, vertex_data=columns | (listing.vertex_data or {})).graph(file)


def _columns(
    labels: list[str],
    recipients: dict[str, dict[str, Any]],
    donors: Iterable[tuple["_Donor", dict[str, Any]]],
) -> dict[str, list[str]]:
    """Those that the file has. Several donors' blood groups are parted by slashes."""
    groups: dict[str, list[str]] = {}
    for donor, entry in donors:
        label = f"altruist {donor.name}" if donor.patient is None else donor.patient
        groups.setdefault(label, []).append(_text_under(_BLOOD, entry))
    columns = {
        "cPRA": [_text_under(_CPRA, recipients.get(label, {})) for label in labels],
        "blood group": [_text_under(_BLOOD, recipients.get(label, {})) for label in labels],
        "donor blood group": [
            "/".join(sorted(set(groups.get(label, ())) - {""})) for label in labels
        ],
    }
    return {name: column for name, column in columns.items() if any(column)}


def _text_under(keys: tuple[str, ...], entry: dict[str, Any]) -> str:
    return next((str(entry[key]) for key in keys if entry.get(key) is not None), "")


class _Donor(NamedTuple):
    name: str
    patient: str | None
    arcs: list[tuple[str, float, str]]


def _donor(name: str, entry: dict[str, Any], section: str) -> _Donor:
    place = f"donor {name}"
    if not {*_OWN, *_ARCS, "altruistic"} & set(entry) and (
        strange := sorted(entry.keys() - _PERSONAL)
    ):
        lacking = f"neither {_OWN[section == 'data']!r} nor {_ARCS[section == 'data']!r}"
        raise smbench.InputError(f"{place} has {lacking}, but the unknown key {strange[0][:40]!r}")
    own, arcs = (_list_under(keys, entry, place) for keys in (_OWN, _ARCS))
    if len(own) > 1:
        raise smbench.InputError(
            f"{place} has {len(own)} patients, but a donor can be in only one vertex"
        )
    if own and entry.get("altruistic") in (True, "true", "True"):
        smbench.note(
            "as in kep_solver, a donor who has a patient is no altruist, whatever 'altruistic' says"
        )
    return _Donor(
        name, label_of(own[0], f"{place}: the patient") if own else None, list(_arcs(arcs, place))
    )


def _spelt_alike(
    donors: list[_Donor], recipients: _Entries, *, as_text: bool
) -> tuple[list[_Donor], _Entries]:
    """To YAML, the recipients 01 and 1 are one. They get the spelling under which a donor came with them."""
    first: dict[int, str] = {}

    def spelt(name: str) -> str:
        own = (
            first.setdefault(int(name), str(name))
            if isinstance(name, Whole) and not as_text
            else str(name)
        )
        if own != name:
            smbench.note(
                "as in YAML, recipients such as 01 and 1 are one; :ids=text keeps them apart"
            )
        return own

    donors = [
        donor._replace(name=str(donor.name), patient=donor.patient and spelt(donor.patient))
        for donor in donors
    ]
    recipients = [(spelt(name), entry) for name, entry in recipients]
    return [
        one._replace(arcs=[(spelt(arc[0]), *arc[1:]) for arc in one.arcs]) for one in donors
    ], recipients


def _note_what_is_left_out(document: dict[str, Any], entries: list[dict[str, Any]]) -> None:
    if any(entry.keys() & _TIMES for entry in entries):
        smbench.note(
            "left out the times of arrival and departure, so everyone is in the pool at once"
        )
    if document.get("failing_transplants"):
        smbench.note("left out the list of failing transplants, which are arcs like any other")


def _listing(patients: list[str], donors: list[_Donor]) -> Listing:
    number, labels = {name: index for index, name in enumerate(patients)}, list(patients)
    vertex_of: dict[str, int] = {}
    by_arc: dict[
        tuple[int, int], list[tuple[float, str, str]]
    ] = {}  # edge ids follow each arc's first mention
    for name, patient, arcs in sorted(donors, key=lambda donor: donor.patient is None):
        if name in vertex_of:
            raise smbench.InputError(f"the donor {name!r} appears twice")
        vertex_of[name] = len(labels) if patient is None else number[patient]
        labels += [f"altruist {name}"] if patient is None else []
        for recipient, score, place in arcs:
            by_arc.setdefault((vertex_of[name], number[recipient]), []).append((score, place, name))
    records = [(*arc, *offer) for arc, offers in by_arc.items() for offer in offers]
    u, v, scores, places, names = zip(*records, strict=True) if records else [()] * 5
    ends = np.array(u, np.int32), np.array(v, np.int32)
    listing = Listing(
        labels, *ends, np.array(scores, float), None, places.__getitem__, directed=True
    )
    return replace(
        listing,
        altruists=range(len(patients), len(labels)),
        donors=list(names),
        donor_vertices=vertex_of,
    )


def _list_under(keys: tuple[str, ...], donor: dict[str, Any], place: str) -> list[Any]:
    return next(
        (list(expect(donor[key], list, f"{place}, {key}")) for key in keys if donor.get(key)), []
    )


def _entries(section: Any, place: str, *, by_id: bool) -> _Entries:
    """Donors or recipients, kept by key or in a list."""
    if isinstance(section, list):
        return [
            (label_of(expect(entry, dict, place).get("id"), f"{place}: an id"), entry)
            for entry in section
        ]
    entries = {
        key: expect({} if entry is None else entry, dict, f"{place}, {key}")
        for key, entry in expect(section, dict, place).items()
    }
    return [
        (label_of(entry.get("id", key) if by_id else key, f"{place}: an id"), entry)
        for key, entry in entries.items()
    ]


def _arcs(arcs: list[Any], place: str) -> Iterator[tuple[str, float, str]]:
    for arc in arcs:
        recipient = label_of(
            expect(arc, dict, place).get("recipient", arc.get("recipient_id")),
            f"{place}: a recipient",
        )
        where = f"{place}, recipient {recipient}"
        yield recipient, number_of(arc.get("score"), "score", where), where


def _load_xml(file: smbench.InputFile) -> dict[str, Any]:
    reader = _XmlPool(file)
    reader.read()
    return {"data": reader.donors, "recipients": reader.recipients}


class _XmlPool(XmlReader):
    """Builds what the first JSON layout would hold."""

    def __init__(self, file: smbench.InputFile) -> None:
        super().__init__(file)
        self.donors: dict[str, Any] = {}
        self.recipients: dict[str, Any] = {}

    def start(self, tag: str, attributes: dict[str, str]) -> dict[str, Any]:
        if tag == "entry" or (len(self.open) == 1 and "donor_id" in attributes):
            if (name := self.need(tag, attributes, "donor_id")) in self.donors:
                self.refuse(f"the donor {name!r} appears twice")
            self.donors[name] = attributes | {"sources": [], "matches": []}
            return {_DONOR: self.donors[name]}
        if tag == "recipient" and "recip_id" in attributes:
            self.recipients[attributes["recip_id"]] = attributes
        return {}

    def end(self, tag: str, state: dict[str, Any], text: str) -> None:
        """As in kep_solver, whatever is in <sources> or <matches> counts, under any tag."""
        donor = next((found[_DONOR] for _, found in self.open if _DONOR in found), None)
        grandparent, parent = (["", ""] + [outer for outer, _ in self.open])[-2:]
        if donor is None:
            if tag in ("match", "source"):
                self.refuse(f"<{tag}> is in no donor's <entry>")
        elif tag == "source" or parent == "sources":
            donor["sources"].append(text)
        elif tag == "match" or parent == "matches":
            donor["matches"].append(state)
        elif parent == "match" or grandparent == "matches":
            self.open[-1][1][tag] = text
        elif tag in ("altruistic", *_BLOOD):
            donor[tag] = text

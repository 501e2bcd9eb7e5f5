"""The pools of kep_solver: JSON in its first layout and its later one, YAML and XML."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

import smbench
from smbench_plugins.formats.attributed import expect, label_of, load_json, number_of
from smbench_plugins.formats.ids import tidied
from smbench_plugins.formats.listing import Listing
from smbench_plugins.formats.options import Ids
from smbench_plugins.formats.xml_events import XmlReader

_OWN = ("paired_recipients", "sources", "recipients")
_ARCS = ("outgoing_transplants", "matches")
_MAX_DEPTH = 100


def detect(head: str) -> bool:
    if re.match(r"\s*\{", head):
        return bool(
            re.search(r'"(matches|outgoing_transplants|paired_recipients)"\s*:', head) and '"nodes"' not in head
        )
    if re.match(r"\s*<", head):
        return bool(re.search(r"<entry\s[^>]*donor_id", head))
    return bool(re.search(r"^(donors|data): *\n +\S", head, re.MULTILINE))


def read_kep(file: smbench.InputFile, *, ids: Ids = None) -> smbench.Graph:
    """A kep_solver pool. A vertex is a patient with their donors. A donor without a patient is an altruist."""
    load = {"{": load_json, "<": _load_xml}.get(file.text.lstrip()[:1], _load_yaml)
    document = expect(load(file), dict, "the top level")
    section = "donors" if "donors" in document else "data"
    by_id = section == "donors" and load is load_json  # only there does an entry's id outrank its key
    entries = _entries(document.get(section), section, by_id=by_id)
    recipients = _entries(document.get("recipients") or {}, "recipients", by_id=by_id)
    donors = [_donor(name, entry, section) for name, entry in entries]
    _note_what_is_left_out(document, [entry for _, entry in (*entries, *recipients)])
    paired, listed = [d.patient for d in donors if d.patient is not None], [name for name, _ in recipients]
    known = dict.fromkeys([*paired, *listed])
    strays = {patient: place for donor in donors for patient, _, place in donor.arcs if patient not in known}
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
    return listing.only(reached).graph(file)


class _Donor(NamedTuple):
    name: str
    patient: str | None
    arcs: list[tuple[str, float, str]]


def _donor(name: str, entry: dict[str, Any], section: str) -> _Donor:
    place = f"donor {name}"
    if not {*_OWN, *_ARCS, "altruistic"} & set(entry):
        raise smbench.InputError(f"{place} has neither {_OWN[section == 'data']!r} nor {_ARCS[section == 'data']!r}")
    own, arcs = (_list_under(keys, entry, place) for keys in (_OWN, _ARCS))
    if len(own) > 1:
        raise smbench.InputError(f"{place} has {len(own)} patients, but a donor can be in only one vertex")
    if own and entry.get("altruistic") in (True, "true", "True"):
        smbench.note("as in kep_solver, a donor who has a patient is no altruist, whatever 'altruistic' says")
    return _Donor(name, label_of(own[0], f"{place}: the patient") if own else None, list(_arcs(arcs, place)))


def _note_what_is_left_out(document: dict[str, Any], entries: list[dict[str, Any]]) -> None:
    if any(entry.keys() & {"arrival", "departure", "temporary_departures"} for entry in entries):
        smbench.note("left out the times of arrival and departure, so everyone is in the pool at once")
    if document.get("failing_transplants"):
        smbench.note("left out the list of failing transplants, which are arcs like any other")


def _listing(patients: list[str], donors: list[_Donor]) -> Listing:
    number, labels = {name: index for index, name in enumerate(patients)}, list(patients)
    vertex_of: dict[str, int] = {}
    by_arc: dict[tuple[int, int], list[tuple[float, str, str]]] = {}  # edge ids follow each arc's first mention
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
    listing = Listing(labels, *ends, np.array(scores, float), None, places.__getitem__, directed=True)
    return replace(listing, altruists=range(len(patients), len(labels)), donors=list(names), donor_vertices=vertex_of)


def _list_under(keys: tuple[str, ...], donor: dict[str, Any], place: str) -> list[Any]:
    return next((list(expect(donor[key], list, f"{place}, {key}")) for key in keys if donor.get(key)), [])


def _entries(section: Any, place: str, *, by_id: bool) -> list[tuple[str, dict[str, Any]]]:
    """Donors or recipients, kept by key or in a list."""
    if isinstance(section, list):
        return [(label_of(expect(entry, dict, place).get("id"), f"{place}: an id"), entry) for entry in section]
    entries = {
        key: expect({} if entry is None else entry, dict, f"{place}, {key}")
        for key, entry in expect(section, dict, place).items()
    }
    return [
        (label_of(entry.get("id", key) if by_id else key, f"{place}: an id"), entry) for key, entry in entries.items()
    ]


def _arcs(arcs: list[Any], place: str) -> Iterator[tuple[str, float, str]]:
    for arc in arcs:
        recipient = label_of(
            expect(arc, dict, place).get("recipient", arc.get("recipient_id")), f"{place}: a recipient"
        )
        where = f"{place}, recipient {recipient}"
        score = number_of(arc.get("score"), "score", where)
        if not 0 <= score < float("inf"):  # before a better donor hides it
            raise smbench.InputError(f"{where}: the score {score:g} is negative or not finite")
        yield recipient, score, where


def _load_yaml(file: smbench.InputFile) -> Any:
    """From the parser's events, so that ids stay text, and neither aliases nor nesting can take memory."""
    import yaml

    stack: list[list[Any]] = [[]]
    try:
        for event in yaml.parse(file.text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)):
            line = event.start_mark.line + 1
            if isinstance(event, yaml.AliasEvent):
                raise file.error("YAML aliases are not allowed", line)
            if isinstance(event, yaml.ScalarEvent):
                stack[-1].append(None if not event.style and event.value in ("", "~", "null") else event.value)
            elif isinstance(event, yaml.CollectionStartEvent):
                stack.append([])
                if len(stack) > _MAX_DEPTH:
                    raise file.error("the YAML is nested too deeply", line)
            elif isinstance(event, yaml.CollectionEndEvent):
                items = stack.pop()
                mapping = dict(zip(map(str, items[::2]), items[1::2], strict=False))
                if isinstance(event, yaml.MappingEndEvent) and 2 * len(mapping) < len(items):
                    raise file.error("a key appears twice in the mapping that ends here", line)
                stack[-1].append(mapping if isinstance(event, yaml.MappingEndEvent) else items)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        raise file.error(f"not valid YAML: {getattr(error, 'problem', 'bad text')}", mark and mark.line + 1) from None
    return stack[0][0] if len(stack[0]) == 1 else None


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
        if tag == "entry":
            if (name := self.need(tag, attributes, "donor_id")) in self.donors:
                self.refuse(f"the donor {name!r} appears twice")
            self.donors[name] = {"sources": [], "matches": []}
            return {"name": name}
        if tag == "recipient" and "recip_id" in attributes:
            self.recipients[attributes["recip_id"]] = {}
        return {}

    def end(self, tag: str, state: dict[str, Any], text: str) -> None:
        donor = next((self.donors[found["name"]] for outer, found in self.open if outer == "entry"), None)
        if donor is None:
            if tag in ("match", "source"):
                self.refuse(f"<{tag}> is in no donor's <entry>")
        elif tag in ("source", "match"):
            donor["sources" if tag == "source" else "matches"].append(text if tag == "source" else state)
        elif self.open[-1][0] == "match":
            self.open[-1][1][tag] = text
        elif tag == "altruistic":
            donor[tag] = text

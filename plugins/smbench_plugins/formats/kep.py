"""The pools of kep_solver: JSON in its first layout and its later one, YAML and XML."""

import re
from collections.abc import Iterator
from typing import Any

import smbench
from smbench_plugins.formats.attributed import expect, label_of, load_json, number_of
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


def read_kep(file: smbench.InputFile) -> smbench.Graph:
    """A kep_solver pool. A vertex is a patient with their donors, of whom the best for each arc counts."""
    load = {"{": load_json, "<": _load_xml}.get(file.text.lstrip()[:1], _load_yaml)
    return pool_from_document(file, expect(load(file), dict, "the top level"))


def pool_from_document(file: smbench.InputFile, document: dict[str, Any]) -> smbench.Graph:
    section = "donors" if "donors" in document else "data"
    number: dict[str, int] = {}
    paired, altruists = [], []
    for name, donor in _entries(document.get(section), section):
        place = f"donor {name}"
        if not {*_OWN, *_ARCS, "altruistic"} & set(donor):
            raise file.error(f"{place} has neither {_OWN[section == 'data']!r} nor {_ARCS[section == 'data']!r}")
        own, arcs = (_list_under(keys, donor, place) for keys in (_OWN, _ARCS))
        if len(own) > 1:
            raise file.error(f"{place} has {len(own)} patients, but a donor can be in only one vertex")
        if own and donor.get("altruistic") not in (True, "true", "True"):
            paired.append((place, number.setdefault(label_of(own[0], f"{place}: the patient"), len(number)), arcs))
        else:
            altruists.append((name, arcs))
    for name, _ in _entries(document.get("recipients") or {}, "recipients"):
        number.setdefault(name, len(number))
    if not number and not altruists:
        raise file.error(f"{section!r} holds no donor, so this is no kep_solver pool")
    givers = [*paired, *((f"donor {name}", len(number) + i, arcs) for i, (name, arcs) in enumerate(altruists))]
    file.check_size(len(number) + len(altruists), sum(len(arcs) for _, _, arcs in givers))
    by_arc: dict[tuple[int, int], list[tuple[float, str, str]]] = {}  # edge ids follow each arc's first mention
    for place, giver, arcs in givers:
        for recipient, score, where in _arcs(arcs, place):
            if recipient not in number:
                raise file.error(f"{where}: there is no such recipient")
            by_arc.setdefault((giver, number[recipient]), []).append((score, where, place.removeprefix("donor ")))
    records = [(*arc, *offer) for arc, offers in by_arc.items() for offer in offers]
    u, v, scores, places, donors = zip(*records, strict=True) if records else [()] * 5
    labels = [*number, *(f"altruist {name}" for name, _ in altruists)]
    return smbench.assemble(
        labels,
        u,
        v,
        scores,
        directed=True,
        altruists=range(len(number), len(labels)),
        donors=donors,
        donor_vertices={place.removeprefix("donor "): giver for place, giver, _ in givers},
        place=places.__getitem__,
    )


def _list_under(keys: tuple[str, ...], donor: dict[str, Any], place: str) -> list[Any]:
    return next((list(expect(donor[key], list, f"{place}, {key}")) for key in keys if donor.get(key)), [])


def _entries(section: Any, place: str) -> list[tuple[str, dict[str, Any]]]:
    """Donors or recipients, kept by id or in a list."""
    if isinstance(section, list):
        return [(label_of(expect(entry, dict, place).get("id"), f"{place}: an id"), entry) for entry in section]
    return [
        (name, expect({} if entry is None else entry, dict, f"{place}, {name}"))
        for name, entry in expect(section, dict, place).items()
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

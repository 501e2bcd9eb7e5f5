"""The JSON of kep_solver, in its first layout and in its later one."""

import re
from collections.abc import Iterator
from typing import Any

import smbench
from smbench_plugins.formats.attributed import expect, label_of, load_json, number_of


def detect(head: str) -> bool:
    pool_keys = r'"(matches|outgoing_transplants|paired_recipients)"\s*:'
    return bool(re.match(r"\s*\{", head) and re.search(pool_keys, head) and '"nodes"' not in head)


def read_kep(file: smbench.InputFile) -> smbench.Graph:
    """A kep_solver pool. A vertex is a patient with their donors, of whom the best for each arc counts."""
    return pool_from_json(file, expect(load_json(file), dict, "the top level"))


def pool_from_json(file: smbench.InputFile, document: dict[str, Any]) -> smbench.Graph:
    section, own_key, arcs_key = (
        ("donors", "paired_recipients", "outgoing_transplants")
        if "donors" in document
        else ("data", "sources", "matches")
    )
    number: dict[str, int] = {}
    paired, altruists = [], 0
    for name, donor in _entries(document.get(section), section):
        place = f"donor {name}"
        own = expect(donor.get(own_key, []), list, f"{place}, {own_key}")
        if len(own) > 1:
            raise file.error(f"{place} has {len(own)} patients, but a donor can be in only one vertex")
        if not own and not {own_key, arcs_key, "altruistic"} & set(donor):
            raise file.error(f"{place} has neither {own_key!r} nor {arcs_key!r}")
        if own and donor.get("altruistic") is not True:
            patient = number.setdefault(label_of(own[0], f"{place}: the patient"), len(number))
            paired.append((place, patient, expect(donor.get(arcs_key, []), list, f"{place}, {arcs_key}")))
        else:
            altruists += 1
    for name, _ in _entries(document.get("recipients", {}), "recipients"):
        number.setdefault(name, len(number))
    file.check_size(len(number), sum(len(arcs) for _, _, arcs in paired))
    best: dict[tuple[int, int], tuple[float, str]] = {}
    for place, patient, arcs in paired:
        for recipient, score, where in _arcs(arcs, place):
            if recipient not in number:
                raise file.error(f"{where}: there is no such recipient")
            arc = patient, number[recipient]
            best[arc] = max(best.get(arc, (score, where)), (score, where))
    if altruists:
        smbench.note(f"left out {altruists} altruist{'s' * (altruists > 1)}, with their arcs")
    scores, places = [score for score, _ in best.values()], [where for _, where in best.values()]
    u, v = [arc[0] for arc in best], [arc[1] for arc in best]
    return smbench.assemble(list(number), u, v, scores, directed=True, place=places.__getitem__)


def _entries(section: Any, place: str) -> list[tuple[str, dict[str, Any]]]:
    """Donors or recipients, kept by id or in a list."""
    if isinstance(section, list):
        return [(label_of(expect(entry, dict, place).get("id"), f"{place}: an id"), entry) for entry in section]
    return [(name, expect(entry, dict, f"{place}, {name}")) for name, entry in expect(section, dict, place).items()]


def _arcs(arcs: list[Any], place: str) -> Iterator[tuple[str, float, str]]:
    for arc in arcs:
        recipient = label_of(expect(arc, dict, place).get("recipient"), f"{place}: a recipient")
        where = f"{place}, recipient {recipient}"
        score = number_of(arc.get("score"), "score", where)
        if not 0 <= score < float("inf"):  # before a better donor hides it
            raise smbench.InputError(f"{where}: the score {score:g} is negative or not finite")
        yield recipient, score, where

"""Pools that start with ``Nr_Pairs =``. After the counts come the vertices, and then the arcs.

There are two layouts, and in both the altruists (NDD, for non-directed donors) have the last ids.

- Smeulders et al. give each vertex as ``ID CHANCE``, and each arc as ``(FROM,TO), CHANCE, WEIGHT``.
  Both are chances of failing.
- Delorme et al. also declare ``Nr_Arcs``. They give each vertex as its id, 1 for an altruist, and
  codes for the donor's blood group, the patient's blood group and the patient's PRA, which says
  how hard they are to match. The middle number of an arc is then no chance.
"""

import re
from itertools import islice

import numpy as np

import smbench
from smbench_plugins.formats.records import (
    NumberedEdges,
    chance_of_failing,
    numbered_lines,
    whole_number,
)

_Row = tuple[int, list[str]]  # a line's number and its fields

_FIRST_COUNT = r'(\s*#.*\n)*[\s"]*Nr_Pairs\s*='  # "Nr_Pairs =", after any comments
_COUNT = re.compile(r"Nr_(Pairs|NDD|Arcs)\s*=\s*(\w*)[\s,;]*", re.IGNORECASE)  # Nr_NDD = 3
_FIELD = r"\(|[^\s,;()]+"  # the opening bracket and each number of "(0,1), 0.3, 2"

# By their codes, from 0.
_BLOOD_GROUPS = ("O", "A", "B", "AB")
_PRA_BANDS = ("low", "medium", "high")


def detect(head: str) -> bool:
    """Return whether a file starts with the number of pairs."""
    return bool(re.match(_FIRST_COUNT, head, re.IGNORECASE))


def read_nr_pairs(file: smbench.InputFile) -> smbench.Graph:
    """A directed pool: `Nr_Pairs = n`, `Nr_NDD = k`, a line for each vertex from 0, then `(FROM,TO), X, WEIGHT`.

    The altruists come last. X is an arc's chance of failing, as is the number after each vertex. A third line may
    give `Nr_Arcs`. Vertices may then have blood groups and a band of PRA instead, and there are no chances.
    """  # noqa: E501
    lines = [
        (line, text.replace('"', ""))
        for line, text in numbered_lines(file)
        if not text.startswith("#")
    ]
    counts = _read_counts(file, lines)
    header_line, _ = lines[len(counts) - 1]
    body = lines[len(counts) :]
    n = counts["pairs"] + counts["ndd"]
    arc_count = counts.get("arcs", max(0, len(body) - n))
    arcs = NumberedEdges(file, n, arc_count, header_line, lowest=0)

    rows = ((line, re.findall(_FIELD, text)) for line, text in body)
    vertex_rows = list(islice(rows, n))
    first_has_two_fields = bool(vertex_rows) and len(vertex_rows[0][1]) == 2
    has_chances = "arcs" not in counts or first_has_two_fields
    vertices = _in_order_of_ids(file, vertex_rows, n, width=2 if has_chances else 5)

    arc_failing = []
    for line, fields in rows:
        if len(fields) != 5 or fields[0] != "(":
            fault = "expected an arc, as '(FROM,TO), NUMBER, WEIGHT'; is the file cut short?"
            raise file.error(fault, line)
        _, donor, patient, chance, weight = fields
        arcs.add([donor, patient, weight], line)
        arc_failing.append(chance_of_failing(file, chance, line))
    arcs.check_count("arcs")

    altruists = range(counts["pairs"], n)
    if not has_chances:
        columns = _medical_columns(file, vertices, altruists)
        return arcs.graph(directed=True, altruists=altruists, vertex_data=columns)

    smbench.note(
        "the chances of failing give each vertex and arc its probability; "
        "to let only vertices fail, add --pe 1"
    )
    vertex_failing = [chance_of_failing(file, fields[1], line) for line, fields in vertices]
    return arcs.graph(
        directed=True,
        altruists=altruists,
        p_vertex=1 - np.array(vertex_failing),
        p_edge=1 - np.array(arc_failing),
    )


def _read_counts(file: smbench.InputFile, lines: list[tuple[int, str]]) -> dict[str, int]:
    """Return the counts in the first lines, under ``pairs``, ``ndd`` and perhaps ``arcs``."""
    counts = {}
    for line, text in lines[:3]:
        match = _COUNT.fullmatch(text)
        if match:
            counts[match[1].lower()] = whole_number(file, match[2], "count", line)
    if list(counts)[:2] != ["pairs", "ndd"]:
        first_line = lines[0][0] if lines else 1
        raise file.error("expected the lines 'Nr_Pairs = N' and 'Nr_NDD = K'", first_line)
    return counts


def _in_order_of_ids(
    file: smbench.InputFile, rows: list[_Row], n: int, *, width: int
) -> list[_Row]:
    """Return the rows of the vertices 0 to n - 1. Each must have one, with ``width`` fields."""
    by_id: dict[int, _Row] = {}
    for line, fields in rows:
        if len(fields) != width or fields[0] == "(":
            fault = f"{n:,} vertices are declared, so expected one with its {width} numbers"
            raise file.error(fault, line)
        vertex = whole_number(file, fields[0], "vertex", line)
        if vertex >= n or vertex in by_id:
            raise file.error(f"vertex {vertex} is listed twice, or is not from 0 to {n - 1}", line)
        by_id[vertex] = line, fields

    if len(by_id) < n:
        raise file.error(
            f"{n:,} vertices are declared, but the file has {len(by_id):,}; is it cut short?"
        )
    return [by_id[vertex] for vertex in range(n)]


def _medical_columns(
    file: smbench.InputFile, vertices: list[_Row], altruists: range
) -> dict[str, list[str]]:
    """Return the blood groups and bands of PRA, in words. An altruist has no patient's values."""
    columns: dict[str, list[str]] = {"donor_blood": [], "patient_blood": [], "pra": []}
    for vertex, (line, fields) in enumerate(vertices):
        codes = [whole_number(file, field, "code", line) for field in fields[1:]]
        is_altruist, donor_blood, patient_blood, pra = codes
        if is_altruist != (vertex in altruists):
            raise file.error(
                f"vertex {vertex} has {is_altruist} for being an altruist, "
                f"but those are the last {len(altruists)}",
                line,
            )
        columns["donor_blood"].append(_word(donor_blood, _BLOOD_GROUPS))
        columns["patient_blood"].append("" if is_altruist else _word(patient_blood, _BLOOD_GROUPS))
        columns["pra"].append("" if is_altruist else _word(pra, _PRA_BANDS))
    return columns


def _word(code: int, words: tuple[str, ...]) -> str:
    """Return the word for a code, or an unknown code as it is."""
    return words[code] if code < len(words) else str(code)

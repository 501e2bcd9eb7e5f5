"""Pools that start with `Nr_Pairs =`: those of Smeulders et al. with chances of failing, and of Delorme et al."""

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

_COUNT = re.compile(r"Nr_(Pairs|NDD|Arcs)\s*=\s*(\w*)[\s,;]*", re.IGNORECASE)
_BLOOD, _PRA = ("O", "A", "B", "AB"), ("low", "medium", "high")
Line = tuple[int, list[str]]


def detect(head: str) -> bool:
    return bool(re.match(r'(\s*#.*\n)*[\s"]*Nr_Pairs\s*=', head, re.IGNORECASE))


def read_nr_pairs(file: smbench.InputFile) -> smbench.Graph:
    """A directed pool: `Nr_Pairs = n`, `Nr_NDD = k`, a line for each vertex from 0, then `(FROM,TO), X, WEIGHT`.

    The altruists come last. X is an arc's chance of failing, as is the number after each vertex. A third line may
    give `Nr_Arcs`. Vertices may then have blood groups and a band of PRA instead, and there are no chances.
    """
    lines = [
        (line, text.replace('"', ""))
        for line, text in numbered_lines(file)
        if not text.startswith("#")
    ]
    counts = {}
    for line, text in lines[:3]:
        if found := _COUNT.fullmatch(text):
            counts[found[1].lower()] = whole_number(file, found[2], "count", line)
    if list(counts)[:2] != ["pairs", "ndd"]:
        raise file.error(
            "expected the lines 'Nr_Pairs = N' and 'Nr_NDD = K'", lines[0][0] if lines else 1
        )
    n, body = counts["pairs"] + counts["ndd"], lines[len(counts) :]
    rows = ((line, re.findall(r"\(|[^\s,;()]+", text)) for line, text in body)
    records = NumberedEdges(
        file, n, counts.get("arcs", max(0, len(body) - n)), lines[len(counts) - 1][0], lowest=0
    )
    listed = list(islice(rows, n))
    has_chances = "arcs" not in counts or (bool(listed) and len(listed[0][1]) == 2)
    vertices = _vertices(file, listed, n, width=2 if has_chances else 5)
    failing = []
    for line, fields in rows:
        if len(fields) != 5 or fields[0] != "(":
            raise file.error(
                "expected an arc, as '(FROM,TO), NUMBER, WEIGHT'; is the file cut short?", line
            )
        records.add([*fields[1:3], fields[4]], line)
        failing.append(chance_of_failing(file, fields[3], line))
    records.check_count("arcs")
    altruists = range(counts["pairs"], n)
    if not has_chances:
        return records.graph(
            directed=True, altruists=altruists, vertex_data=_columns(file, vertices, altruists)
        )
    smbench.note(
        "the chances of failing give each vertex and arc its probability; to let only vertices fail, add --pe 1"
    )
    p_vertex = 1 - np.array([chance_of_failing(file, fields[1], line) for line, fields in vertices])
    return records.graph(
        directed=True, altruists=altruists, p_vertex=p_vertex, p_edge=1 - np.array(failing)
    )


def _vertices(file: smbench.InputFile, rows: list[Line], n: int, *, width: int) -> list[Line]:
    """In the order of their ids."""
    by_id: dict[int, Line] = {}
    for line, fields in rows:
        if len(fields) != width or fields[0] == "(":
            raise file.error(
                f"{n:,} vertices are declared, so expected one with its {width} numbers", line
            )
        if (vertex := whole_number(file, fields[0], "vertex", line)) >= n or vertex in by_id:
            raise file.error(f"vertex {vertex} is listed twice, or is not from 0 to {n - 1}", line)
        by_id[vertex] = line, fields
    if len(by_id) < n:
        raise file.error(
            f"{n:,} vertices are declared, but the file has {len(by_id):,}; is it cut short?"
        )
    return [by_id[vertex] for vertex in range(n)]


def _columns(
    file: smbench.InputFile, vertices: list[Line], altruists: range
) -> dict[str, list[str]]:
    columns: dict[str, list[str]] = {"donor_blood": [], "patient_blood": [], "pra": []}
    for vertex, (line, fields) in enumerate(vertices):
        flag, *codes = (whole_number(file, field, "code", line) for field in fields[1:])
        if flag != (vertex in altruists):
            raise file.error(
                f"vertex {vertex} has {flag} for being an altruist, but those are the last {len(altruists)}",
                line,
            )
        for (name, column), code, words in zip(
            columns.items(), codes, (_BLOOD, _BLOOD, _PRA), strict=True
        ):
            column.append(
                ""
                if flag and name != "donor_blood"
                else words[code]
                if code < len(words)
                else str(code)
            )
    return columns

"""Formats with a line for each vertex and its neighbours: METIS, networkx's adjacency lists, and Cytoscape's SIF."""

import re
from collections.abc import Iterable

import numpy as np

import smbench
from smbench_plugins.formats.listing import Listing
from smbench_plugins.formats.options import Ids
from smbench_plugins.formats.records import NumberedEdges, numbered_lines, whole_number

_METIS = re.compile(
    r"(?:\s*%.*\n)*\s*(\d+)[ \t]+(\d+)(?:[ \t]+([01]{1,3})(?:[ \t]+(\d+))?)?[ \t]*\n"
)
_ARROWS = {"->", "-->", "=>", "→"}
_RELATIONS = {*_ARROWS, "--", "---", "<->", "↔", "pp", "pd", "pr", "rc", "cr", "gl", "pm", "mp"}
_RELATIONS |= {"interacts", "interacts with", "interacts_with"}


def claims_metis(file: smbench.InputFile) -> bool:
    """Only if every count agrees, and every edge is listed from both its ends."""
    counts = _METIS.match(file.head())
    if not counts or not int(counts[2]) or file.text.count("\n") > int(counts[1]) + 1000:
        return file.suffix == ".graph" and bool(counts) and _is_ragged(file.head())
    try:
        _metis_records(file)
    except smbench.InputError:
        return file.suffix == ".graph" and _is_ragged(file.head())
    return True


def _is_ragged(head: str) -> bool:
    return (
        len(
            {
                len(line.split())
                for line in head.split("\n")[1:-1]
                if line.strip() and line[0] != "%"
            }
        )
        > 2
    )


def read_metis(file: smbench.InputFile) -> smbench.Graph:
    """METIS or Chaco: `VERTICES EDGES [FORM]`, then a line of neighbours for each vertex, counting from 1."""
    records = _metis_records(file)
    smbench.note("read as METIS; for an edge list, add :format=csv")
    return records.graph(directed=False).replace(
        notes=[]
    )  # listing each edge twice is no news here


def _metis_records(file: smbench.InputFile) -> NumberedEdges:
    if not (counts := _METIS.match(file.head())):
        raise file.error("expected the numbers of vertices and edges", 1)
    first = counts[0].count("\n")
    n, m = (whole_number(file, count, "count", first) for count in counts.groups()[:2])
    sizes, vertex_weights, edge_weights = (digit == "1" for digit in (counts[3] or "").zfill(3))
    skipped, step = sizes + vertex_weights * int(counts[4] or 1), 1 + edge_weights
    records, vertex = NumberedEdges(file, n, m, first, lowest=1), 0
    for line, text in enumerate(file.text[counts.end() :].split("\n"), first + 1):
        if not text.lstrip().startswith("%"):
            vertex, fields = vertex + 1, text.split()[skipped:]
            for at in range(0, len(fields), step):
                records.add([str(vertex), *fields[at : at + step]], line)
    if not records.is_listed_both_ways() or any(
        u == v for u, v in zip(records.u, records.v, strict=True)
    ):
        raise file.error("in METIS, every edge is listed once from each of its two ends")
    if len(records.lines) != 2 * m:
        raise file.error(
            f"{m:,} edges are declared, but the file has {len(records.lines) // 2:,}", first
        )
    return records


def claims_adjlist(file: smbench.InputFile) -> bool:
    """networkx signs its files with the time; others put a colon after each vertex."""
    head = file.head()
    lines = [line for line in head.split("\n")[:200] if line.strip() and not line.startswith("#")]
    if re.match(r"#.*\n# GMT \w{3} ", head):
        return "{" not in "".join(lines)
    return len(lines) > 1 and all(
        re.fullmatch(r"\s*[^\s,;:]+ ?:(\s[^:]*)?", line) for line in lines
    )


def read_adjlist(
    file: smbench.InputFile, *, directed: bool = False, ids: Ids = None
) -> smbench.Graph:
    """A line for each vertex: its name, perhaps a colon, and its neighbours."""
    rows = []
    for line, text in numbered_lines(file):
        if not text.startswith("#"):
            if re.search(r"[{}()=]", text):
                raise file.error(
                    f"expected a vertex and its neighbours, without weights, not {text[:60]!r}",
                    line,
                )
            rows.append(
                (line, re.findall(r"[^][\s,;]+", re.sub(r"^(\S+?) ?:(?=\s|$)", r"\1", text)))
            )
    return _graph(file, rows, directed, ids)


def claims_sif(file: smbench.InputFile) -> bool:
    found = _sif_rows(enumerate(file.head().split("\n")[:200]))
    rows = [
        cells for _, cells in found if len(cells) > 1 or re.search("[,;]", cells[0])
    ]  # all but lone vertices
    return bool(rows) and all(len(cells) > 2 and cells[1] in _RELATIONS for cells in rows)


def read_sif(
    file: smbench.InputFile, *, directed: bool | None = None, ids: Ids = None
) -> smbench.Graph:
    """Lines of a vertex, a relation and other vertices, such as `a pp b c`, `a -- b`, or `a -> b` for an arc."""
    rows = _sif_rows(numbered_lines(file))
    relations = {cells[1] for _, cells in rows if len(cells) > 1}
    for line, cells in rows:
        if len(cells) == 2 or (len(cells) > 3 and not cells[1][0].isalpha()):
            raise file.error(
                f"expected a vertex, a relation and a vertex, not {' '.join(cells)[:60]!r}", line
            )
    if directed is None and (directed := bool(relations & _ARROWS)) and relations - _ARROWS:
        raise file.error(
            "some lines are arcs and some are not; choose with :directed=true or false"
        )
    smbench.note(
        f"took {', '.join(map(repr, sorted(relations)[:5]))} for the relation, and no vertex"
    )
    return _graph(
        file, [(line, cells[:1] + cells[2:]) for line, cells in rows], bool(directed), ids
    )


def _sif_rows(lines: Iterable[tuple[int, str]]) -> list[tuple[int, list[str]]]:
    """With tabs, names may hold spaces."""
    split = (
        (line, text.split("\t" if "\t" in text else None))
        for line, text in lines
        if not text.startswith("#")
    )
    return [
        (line, cells)
        for line, parts in split
        if (cells := [part.strip() for part in parts if part.strip()])
    ]


def _graph(
    file: smbench.InputFile, rows: list[tuple[int, list[str]]], directed: bool, ids: Ids
) -> smbench.Graph:
    number = {
        label: index
        for index, label in enumerate(dict.fromkeys(name for _, names in rows for name in names))
    }
    edges = [(number[names[0]], number[other], line) for line, names in rows for other in names[1:]]
    file.check_size(len(number), len(edges))
    u, v, lines = np.array(edges, np.int64).reshape(-1, 3).T
    listing = Listing(
        list(number), u, v, None, None, lambda index: f"line {lines[index]}", directed
    )
    return listing.with_ids(ids).graph(file)

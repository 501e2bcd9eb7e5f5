"""Three formats with a line for each vertex and its neighbours.

- METIS starts with the counts. Its k-th line after those lists the neighbours of vertex k.
- In an adjacency list, as networkx writes it, a line is a vertex's name and its neighbours' names.
- Cytoscape's SIF has a *relation* between the two, as in ``a pp b c`` or ``a -> b``.

Any of them could pass for an edge list, so each has a ``claims_`` function that looks for evidence.
"""

import re
from collections.abc import Iterable

import numpy as np

import smbench
from smbench_plugins.formats.listing import Listing
from smbench_plugins.formats.options import Ids
from smbench_plugins.formats.records import NumberedEdges, numbered_lines, whole_number

_Rows = list[tuple[int, list[str]]]  # each line's number and its cells

_LINES_SAMPLED = 200  # for recognizing a format
_SPARE_LINES = 1000  # that a METIS file may have beyond one for each vertex, such as comments

# "4 5", the numbers of vertices and edges, or "4 5 011 2". There 011 is the *form*, which says what
# a line holds besides neighbours, and 2 is the number of weights that each vertex has.
_METIS_HEADER = re.compile(
    r"(?:\s*%.*\n)*\s*(\d+)[ \t]+(\d+)(?:[ \t]+([01]{1,3})(?:[ \t]+(\d+))?)?[ \t]*\n"
)
_NETWORKX_SIGNATURE = r"#.*\n# GMT \w{3} "  # "#script.py\n# GMT Mon "
_LINE_WITH_COLON = r"\s*[^\s,;:]+ ?:(\s[^:]*)?"  # a: b c
_FIRST_NAME_AND_COLON = r"^(\S+?) ?:(?=\s|$)"  # the "a:" of "a: b c"
_SIGN_OF_ATTRIBUTES = r"[{}()=]"  # as in {'weight': 2}
_NAME = r"[^][\s,;]+"  # each of a, b and c in "a [b, c]"

_ARROWS = {"->", "-->", "=>", "→"}
_UNDIRECTED_SIGNS = {"--", "---", "<->", "↔"}
_CYTOSCAPE_CODES = {"pp", "pd", "pr", "rc", "cr", "gl", "pm", "mp"}
_KNOWN_RELATIONS = (
    _ARROWS
    | _UNDIRECTED_SIGNS
    | _CYTOSCAPE_CODES
    | {"interacts", "interacts with", "interacts_with"}
)


# METIS


def claims_metis(file: smbench.InputFile) -> bool:
    """Return whether a file is valid METIS, or is named and shaped like it.

    The second kind is claimed so that its fault is reported, and it is not read as an edge list.
    """
    header = _METIS_HEADER.match(file.head())
    if not header:
        return False
    if _is_valid_metis(file, header):
        return True
    return file.suffix == ".graph" and _is_ragged(file.head())


def _is_valid_metis(file: smbench.InputFile, header: re.Match[str]) -> bool:
    """Return whether every count agrees, and every edge is listed from both its ends."""
    has_edges = int(header[2]) > 0  # the groups 1 and 2 are the numbers of vertices and edges
    if not has_edges or file.text.count("\n") > int(header[1]) + _SPARE_LINES:
        return False
    try:
        _metis_edges(file)
    except smbench.InputError:
        return False
    return True


def _is_ragged(head: str) -> bool:
    """Return whether lines differ in their numbers of fields more than an edge list's can."""
    lines = head.split("\n")[1:-1]  # without the header, and a last line that may be cut off
    lengths = {len(line.split()) for line in lines if line.strip() and line[0] != "%"}
    return len(lengths) > 2  # an edge has two fields, or three with its weight


def read_metis(file: smbench.InputFile) -> smbench.Graph:
    """METIS or Chaco: `VERTICES EDGES [FORM]`, then a line of neighbours for each vertex, counting from 1."""  # noqa: E501
    edges = _metis_edges(file)
    smbench.note("read as METIS; for an edge list, add :format=csv")
    graph = edges.graph(directed=False)
    return graph.replace(notes=[])  # they would only say that each edge is listed twice


def _metis_edges(file: smbench.InputFile) -> NumberedEdges:
    header = _METIS_HEADER.match(file.head())
    if not header:
        raise file.error("expected the numbers of vertices and edges", 1)
    header_line = header[0].count("\n")
    n = whole_number(file, header[1], "count", header_line)
    m = whole_number(file, header[2], "count", header_line)

    # The form's three digits say what else a line holds. A vertex's size and weights come first.
    form = (header[3] or "").zfill(3)
    has_size, has_vertex_weights, has_edge_weights = (digit == "1" for digit in form)
    weights_per_vertex = int(header[4] or 1)
    fields_of_vertex = has_size + has_vertex_weights * weights_per_vertex
    fields_per_edge = 2 if has_edge_weights else 1

    edges = NumberedEdges(file, n, m, header_line, lowest=1)
    vertex = 0
    # A blank line counts: it is a vertex without neighbours.
    for line, text in enumerate(file.text[header.end() :].split("\n"), header_line + 1):
        if text.lstrip().startswith("%"):
            continue
        vertex += 1
        fields = text.split()[fields_of_vertex:]
        for start in range(0, len(fields), fields_per_edge):
            edges.add([str(vertex), *fields[start : start + fields_per_edge]], line)

    if not edges.is_listed_both_ways() or _has_self_loop(edges):
        raise file.error("in METIS, every edge is listed once from each of its two ends")
    if len(edges.lines) != 2 * m:
        fault = f"{m:,} edges are declared, but the file has {len(edges.lines) // 2:,}"
        raise file.error(fault, header_line)
    return edges


def _has_self_loop(edges: NumberedEdges) -> bool:
    return any(u == v for u, v in zip(edges.u, edges.v, strict=True))


# Adjacency lists


def claims_adjlist(file: smbench.InputFile) -> bool:
    """Return whether networkx signed the file, or every line has a colon after its vertex."""
    head = file.head()
    top = head.split("\n")[:_LINES_SAMPLED]
    lines = [line for line in top if line.strip() and not line.startswith("#")]
    if re.match(_NETWORKX_SIGNATURE, head):
        return "{" not in "".join(lines)  # with attributes, it is another of networkx's formats
    return len(lines) > 1 and all(re.fullmatch(_LINE_WITH_COLON, line) for line in lines)


def read_adjlist(
    file: smbench.InputFile, *, directed: bool = False, ids: Ids = None
) -> smbench.Graph:
    """A line for each vertex: its name, perhaps a colon, and its neighbours."""
    rows = []
    for line, text in numbered_lines(file):
        if text.startswith("#"):
            continue
        if re.search(_SIGN_OF_ATTRIBUTES, text):
            fault = f"expected a vertex and its neighbours, without weights, not {text[:60]!r}"
            raise file.error(fault, line)
        without_colon = re.sub(_FIRST_NAME_AND_COLON, r"\1", text)
        rows.append((line, re.findall(_NAME, without_colon)))
    return _graph_of_rows(file, rows, directed, ids)


# SIF


def claims_sif(file: smbench.InputFile) -> bool:
    """Return whether all lines at the top have a known relation, apart from lone vertices."""
    top = file.head().split("\n")[:_LINES_SAMPLED]
    rows = [cells for _, cells in _sif_rows(enumerate(top)) if not _is_lone_vertex(cells)]
    return bool(rows) and all(len(cells) > 2 and cells[1] in _KNOWN_RELATIONS for cells in rows)


def _is_lone_vertex(cells: list[str]) -> bool:
    """Return whether a row is one name. With a comma or a semicolon, it is rather a row of CSV."""
    return len(cells) == 1 and "," not in cells[0] and ";" not in cells[0]


def read_sif(
    file: smbench.InputFile, *, directed: bool | None = None, ids: Ids = None
) -> smbench.Graph:
    """Lines of a vertex, a relation and other vertices, such as `a pp b c`, `a -- b`, or `a -> b` for an arc."""  # noqa: E501
    rows = _sif_rows(numbered_lines(file))
    for line, cells in rows:
        # Only a relation that is a word may have several vertices after it.
        if len(cells) == 2 or (len(cells) > 3 and not cells[1][0].isalpha()):
            text = " ".join(cells)[:60]
            raise file.error(f"expected a vertex, a relation and a vertex, not {text!r}", line)

    relations = {cells[1] for _, cells in rows if len(cells) > 1}
    if directed is None:
        directed = bool(relations & _ARROWS)
        if directed and relations - _ARROWS:
            raise file.error(
                "some lines are arcs and some are not; choose with :directed=true or false"
            )
    shown = ", ".join(map(repr, sorted(relations)[:5]))
    smbench.note(f"took {shown} for the relation, and no vertex")

    without_relations = [(line, cells[:1] + cells[2:]) for line, cells in rows]
    return _graph_of_rows(file, without_relations, directed, ids)


def _sif_rows(lines: Iterable[tuple[int, str]]) -> _Rows:
    """Return the cells of each line that is neither blank nor a comment."""
    rows = []
    for line, text in lines:
        if text.startswith("#"):
            continue
        parts = text.split("\t" if "\t" in text else None)  # with tabs, names may hold spaces
        cells = [part.strip() for part in parts if part.strip()]
        if cells:
            rows.append((line, cells))
    return rows


def _graph_of_rows(file: smbench.InputFile, rows: _Rows, directed: bool, ids: Ids) -> smbench.Graph:
    """Return the graph that joins the first name of each row to its other names."""
    labels = list(dict.fromkeys(name for _, names in rows for name in names))
    vertex_of = {label: vertex for vertex, label in enumerate(labels)}
    edges = []
    for line, names in rows:
        for neighbour in names[1:]:
            edges.append((vertex_of[names[0]], vertex_of[neighbour], line))
    file.check_size(len(labels), len(edges))

    u, v, lines = np.array(edges, np.int64).reshape(-1, 3).T
    listing = Listing(labels, u, v, place=lambda edge: f"line {lines[edge]}", directed=directed)
    return listing.with_ids(ids).graph(file)

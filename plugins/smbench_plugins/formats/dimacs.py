"""DIMACS graphs, in which each line's first letter says what it holds.

``p edge N M`` declares the counts, and ``e U V [WEIGHT]`` is an edge. ``n`` starts the weight of a
vertex, and ``c`` a comment.
"""

import re

import smbench
from smbench_plugins.formats.records import NumberedEdges, numbered_lines, whole_number

_PROBLEM_LINE = r"^ *p[ \t]+(edges?|col)[ \t]+\S+[ \t]+\S"  # p edge 4 5


def detect(head: str) -> bool:
    """Return whether the start of a file has the line that declares the counts."""
    return bool(re.search(_PROBLEM_LINE, head, re.MULTILINE))


def read_dimacs(file: smbench.InputFile, *, directed: bool = False) -> smbench.Graph:
    """A DIMACS edge file, with vertices from 1 and optional weights."""
    edges = None
    for line, text in numbered_lines(file):
        kind, *fields = text.split()
        if kind == "c" or kind.startswith("#"):
            continue
        if kind == "p" and edges is None and len(fields) == 3:
            n, m = (whole_number(file, field, "count", line) for field in fields[1:])
            edges = NumberedEdges(file, n, m, line, lowest=1)
        elif edges is None:
            raise file.error(f"expected 'p edge VERTICES EDGES', not {text[:60]!r}", line)
        elif kind == "e":
            edges.add(fields, line)
        elif kind == "n":
            smbench.note("left out the vertex weights")
        else:
            raise file.error(f"expected 'e U V WEIGHT', not {text[:60]!r}", line)
    if edges is None:
        raise file.error("the line 'p edge VERTICES EDGES' is missing")

    # Some files list each edge in both directions, but count it once.
    if len(edges.lines) == 2 * edges.declared and edges.is_listed_both_ways():
        edges.declared *= 2
    edges.check_count("edges")
    return edges.graph(directed=directed)

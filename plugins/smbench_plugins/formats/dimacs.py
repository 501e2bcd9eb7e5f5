"""DIMACS graphs: ``p edge N M``, then ``e U V [WEIGHT]``."""

import re

import smbench
from smbench_plugins.formats.records import NumberedEdges, numbered_lines, whole_number


def detect(head: str) -> bool:
    return bool(re.search(r"^ *p[ \t]+(edges?|col)[ \t]+\S+[ \t]+\S", head, re.MULTILINE))


def read_dimacs(file: smbench.InputFile, *, directed: bool = False) -> smbench.Graph:
    """A DIMACS edge file, with vertices from 1 and optional weights."""
    records = None
    for line, text in numbered_lines(file):
        kind, *fields = text.split()
        if kind == "c" or kind.startswith("#"):
            continue
        if kind == "p" and records is None and len(fields) == 3:
            n, m = (whole_number(file, field, "count", line) for field in fields[1:])
            records = NumberedEdges(file, n, m, line, lowest=1)
        elif records is None:
            raise file.error(f"expected 'p edge VERTICES EDGES', not {text[:60]!r}", line)
        elif kind == "e":
            records.add(fields, line)
        elif kind == "n":
            smbench.note("left out the vertex weights")
        else:
            raise file.error(f"expected 'e U V WEIGHT', not {text[:60]!r}", line)
    if records is None:
        raise file.error("the line 'p edge VERTICES EDGES' is missing")
    if len(records.lines) == 2 * records.declared and records.is_listed_both_ways():
        records.declared *= 2
    records.check_count("edges")
    return records.graph(directed=directed)

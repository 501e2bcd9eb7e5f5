"""PrefLib's *weighted matching data*, in which it publishes kidney pools.

A file names its vertices, which it calls alternatives, and then has a line ``FROM,TO,WEIGHT`` for
each arc. Only its name shows that a vertex is an altruist. The layout changed in 2022, and both are
read. The source ``preflib`` reads its downloads with `read_wmd` too.
"""

import re

import smbench
from smbench_plugins.formats.records import NumberedEdges, numbered_lines, whole_number

_VERTEX_COUNT = "NUMBER ALTERNATIVES"
_ARC_COUNT = "NUMBER EDGES"

_COUNT_LINE = r"^# *{} *:"  # `format` puts a key in the braces: "# NUMBER EDGES:"
_ANY_COUNT_LINE = r"^\s*# *NUMBER "  # "# number edges", in any letter case
# "# DATA TYPE: wmd", or the old layout's first lines, "16,59" and "1,Pair 1"
_OTHER_SIGNATURE = r"^# *DATA TYPE: *wmd|\A\d+,\d+ *\n1, *Pair 1\b"
_ALTRUIST = re.compile("alturist|altruist", re.IGNORECASE)  # "Alturist 17", as PrefLib spells it

_Names = dict[int, str]  # by the vertex's number, from 1
_Counts = dict[str, tuple[int, int]]  # by its key, each count and its line


def detect(head: str) -> bool:
    """Return whether the start of a file has both counts, or another sign of the format."""
    count_lines = [_COUNT_LINE.format(key) for key in (_VERTEX_COUNT, _ARC_COUNT)]
    if all(re.search(pattern, head, re.MULTILINE) for pattern in count_lines):
        return True
    return bool(re.search(_OTHER_SIGNATURE, head, re.MULTILINE))


def read_wmd(file: smbench.InputFile) -> smbench.Graph:
    """A PrefLib kidney pool. Two opposite arcs make an exchange."""
    if re.search(_ANY_COUNT_LINE, file.text, re.MULTILINE | re.IGNORECASE):
        arcs, names = _read_present_layout(file)
    else:
        arcs, names = _read_old_layout(file)
    arcs.check_count("arcs")

    labels = [names.get(number) or str(number) for number in range(1, arcs.n + 1)]
    altruists = [vertex for vertex, label in enumerate(labels) if _ALTRUIST.search(label)]
    if len(set(labels)) < len(labels):
        labels = [f"{label} ({number})" for number, label in enumerate(labels, 1)]
    return arcs.graph(labels, directed=True, altruists=altruists)


def _fields(text: str) -> list[str]:
    return [field.strip() for field in text.split(",")]


def _read_present_layout(file: smbench.InputFile) -> tuple[NumberedEdges, _Names]:
    """Read a header of ``# KEY: value`` lines, and then arcs between vertices from 1."""
    counts: _Counts = {}
    names: _Names = {}
    arcs = None
    for line, text in numbered_lines(file):
        if text.startswith("#"):
            key, _, value = (part.strip() for part in text[1:].partition(":"))
            if key.upper() in (_VERTEX_COUNT, _ARC_COUNT):
                counts[key.upper()] = whole_number(file, value, "count", line), line
            elif key.upper().startswith("ALTERNATIVE NAME"):
                number = whole_number(file, key.split()[-1], "vertex", line)
                names[number] = value
            continue
        if arcs is None:
            arcs = _no_arcs_yet(file, counts)
        arcs.add(_fields(text), line)
    if arcs is None:
        arcs = _no_arcs_yet(file, counts)

    if names and (len(names) != arcs.n or max(names) != arcs.n):
        _, count_line = counts[_VERTEX_COUNT]
        raise file.error(
            f"{arcs.n:,} alternatives are declared, "
            f"but {len(names):,} are named, up to {max(names)}",
            count_line,
        )
    return arcs, names


def _no_arcs_yet(file: smbench.InputFile, counts: _Counts) -> NumberedEdges:
    """Return the empty list of arcs that the header declares. It must have had both counts."""
    for key in _VERTEX_COUNT, _ARC_COUNT:
        if key not in counts:
            raise file.error(f"the header has no line '# {key}: ...'")
    n, line_of_n = counts[_VERTEX_COUNT]
    m, line_of_m = counts[_ARC_COUNT]
    file.check_size(n, 0, line_of_n)
    return NumberedEdges(file, n, m, line_of_m, lowest=1)


def _read_old_layout(file: smbench.InputFile) -> tuple[NumberedEdges, _Names]:
    """Read the two counts, the names of vertices from 1, and then arcs between vertices from 0."""
    arcs = None
    names: _Names = {}
    for line, text in numbered_lines(file):
        if text.startswith("#"):
            continue
        fields = _fields(text)
        if arcs is None:
            if len(fields) != 2:
                fault = f"expected a PrefLib header or 'VERTICES,ARCS', not {text[:60]!r}"
                raise file.error(fault, line)
            n, m = (whole_number(file, field, "count", line) for field in fields)
            arcs = NumberedEdges(file, n, m, line, lowest=0)
        elif len(names) < arcs.n:
            number = len(names) + 1
            looks_like_an_arc = len(fields) == 3 and fields[1].isdigit()
            if fields[0] != str(number) or looks_like_an_arc:
                raise file.error(f"expected the name of vertex {number}, not {text[:60]!r}", line)
            names[number] = text.partition(",")[2].strip()
        else:
            arcs.add(fields, line)

    if arcs is None or len(names) < arcs.n:
        raise file.error("the list of vertices is missing or cut short")
    return arcs, names

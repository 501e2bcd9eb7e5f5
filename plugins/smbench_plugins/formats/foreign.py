"""The format ``foreign``: files that smbench recognizes, but does not read.

The format ``csv`` takes any file that no other claims, and would misread these or give a puzzling
error. So each is known by its start, and is refused with advice on how to convert it.
"""

import re
from typing import NamedTuple

import smbench


class FileKind(NamedTuple):
    """A kind of file, in the words of the error."""

    name: str
    advice: str
    """How to get a graph out of it."""


_CHARACTERS_SEARCHED = 8192  # the pattern for PrefLib's votes has this number too
_BYTES_SEARCHED = 1024  # for a zero byte, which no text in UTF-8 has
_TAR_SIGNATURE = slice(257, 262)  # where a tar archive says "ustar"

_NETWORKX = "convert it with networkx: write_graphml({}, 'graph.graphml')"
_AS_TABLE = "save it as CSV or xlsx"
_UNPACK = "unpack it, and name the graph's file"
_FIND_THE_POOL = "a pool's file ends in .wmd"

# Each pattern is matched at the start of the text. The comment above it is an example.
_PATTERNS_OF_TEXT = {
    # *Vertices 4
    FileKind("a Pajek file", _NETWORKX.format("read_pajek(FILE)")): (
        r"(\s*%.*\n)*\s*\*(?i:vertices|network)\b"
    ),
    # <?xml version="1.0"?><gexf
    FileKind("GEXF", f"export GraphML from Gephi, or {_NETWORKX.format('read_gexf(FILE)')}"): (
        r"\s*<(?s:.*)<gexf\b|\s*<gexf\b"
    ),
    # digraph G {
    FileKind("Graphviz's DOT", "convert it with gv2gml"): (
        r"(\s*(#|//|/\*).*\n)*\s*(strict\s+)?(di)?graph\b[^\n,;]*\s*\{"
    ),
    # LEDA.GRAPH
    FileKind("a LEDA graph", _NETWORKX.format("read_leda(FILE)")): (
        r"\s*LEDA\.GRAPH|#.*\nLEDA\.GRAPH"
    ),
    # >>graph6<<
    FileKind("graph6 or sparse6", _NETWORKX.format("read_graph6(FILE)")): r">>(graph|sparse)6<<",
    # nodedef>name VARCHAR
    FileKind("a GDF file", "export GraphML from Gephi"): r"\s*nodedef>",
    # DL n=4
    FileKind("UCINET's DL", "export GraphML from Gephi"): r"\s*(?i:dl)[\s,]+(?i:n|nr|format)\s*=",
    # (tlp "2.3"
    FileKind("a Tulip file", "export GML from Tulip"): r"\s*\(tlp\b",
    # @nodes
    FileKind("LEMON's LGF", "save its arcs as CSV"): r"(\s*#.*\n)*\s*@nodes\s",
    # The lines "1 Ann", "2 Bo", "#" and "1 2"
    FileKind("Trivial Graph Format", "export GraphML from yEd"): r"(\d+( .*)?\n)+#\n\d+ \d+",
    # "# NUMBER VOTERS: 5"
    FileKind("a PrefLib file of rankings", _FIND_THE_POOL): r"(#.*\n)*# *NUMBER VOTERS",
    # The lines "2", "1,Ann", "2,Bo" and "5,5,2", or names up to the end of what is searched
    FileKind("a PrefLib file of votes", _FIND_THE_POOL): (
        r"\d+ *\n[01],[^\d\n].*\n(?:\d+,[^\d\n].*\n)+(?:\d+,\d+,\d+ *\n|.*\Z(?<=(?s:.){8192}))"
    ),
    # p max 4 5
    FileKind("a DIMACS problem, but not `p edge`", "save its edges as CSV"): (
        r"(c.*\n)*p (sp|max|min|asn|cnf|tw|mat) \d"
    ),
    # <!DOCTYPE html>
    FileKind("a web page", "download the raw file"): r"\s*(?i:<!doctype html|<html)",
    # version https://git-lfs.github.com/spec/v1
    FileKind("a pointer of Git LFS", "fetch the file with git lfs pull"): (
        r"version https://git-lfs"
    ),
    # %PDF-1.7
    FileKind("a PDF document", _AS_TABLE): r"%PDF-",
    # {\rtf1
    FileKind("rich text", "save it as plain text"): r"\{\\rtf",
}

_KINDS_BY_FIRST_BYTES = {
    b"PAR1": FileKind("a Parquet table", _AS_TABLE),
    b"ARROW1": FileKind("a Feather table", _AS_TABLE),
    b"\x93NUMPY": FileKind("a numpy array", "write it with numpy.savetxt"),
    b"\x80\x04\x95": FileKind("a Python pickle", "hand its graph to smbench in Python"),
    b"\x80\x05\x95": FileKind("a Python pickle", "hand its graph to smbench in Python"),
    b"MATLAB ": FileKind("a MATLAB file", "write its matrix with writematrix"),
    b"\x89HDF": FileKind("an HDF5 file", _AS_TABLE),
    b"SQLite format": FileKind("a database", _AS_TABLE),
    b"X\n\0\0\0": FileKind("saved R data", "write it with write.csv"),
    b"RDX": FileKind("saved R data", "write it with write.csv"),
    b"7z\xbc\xaf": FileKind("a 7-Zip archive", _UNPACK),
    b"\x28\xb5\x2f\xfd": FileKind("compressed with zstd", "unpack it"),
}
_UNKNOWN = FileKind("of no known kind", "name its :format=")


def detect(head: str) -> FileKind | None:
    """Return the kind of a text file that smbench does not read, if its start shows one."""
    start = head[:_CHARACTERS_SEARCHED]
    for kind, pattern in _PATTERNS_OF_TEXT.items():
        if re.match(pattern, start):
            return kind
    return None


def claims(file: smbench.InputFile) -> FileKind | None:
    """Return the kind of a binary file that smbench does not read, if its start shows one."""
    if b"\0" not in file.data[:_BYTES_SEARCHED]:
        return None
    if file.data[_TAR_SIGNATURE] == b"ustar":
        return FileKind("a tar archive", _UNPACK)
    for first_bytes, kind in _KINDS_BY_FIRST_BYTES.items():
        if file.data.startswith(first_bytes):
            return kind
    return None


def refuse(file: smbench.InputFile) -> smbench.Graph:
    """Reads nothing: it names Pajek, GEXF, DOT and other files, and says how to convert them."""
    kind = detect(file.head()) or claims(file) or _UNKNOWN
    raise file.error(f"this is {kind.name}, which smbench does not read; {kind.advice}")

"""Files that are known by their start, only so that they are not taken for edge lists."""

import re

import smbench

_NETWORKX = "convert it with networkx: write_graphml({}, 'graph.graphml')"
_AS_TABLE = "save it as CSV or xlsx"
_BY_TEXT = [
    (
        r"(\s*%.*\n)*\s*\*(?i:vertices|network)\b",
        "a Pajek file",
        _NETWORKX.format("read_pajek(FILE)"),
    ),
    (
        r"\s*<(?s:.*)<gexf\b|\s*<gexf\b",
        "GEXF",
        f"export GraphML from Gephi, or {_NETWORKX.format('read_gexf(FILE)')}",
    ),
    (
        r"(\s*(#|//|/\*).*\n)*\s*(strict\s+)?(di)?graph\b[^\n,;]*\s*\{",
        "Graphviz's DOT",
        "convert it with gv2gml",
    ),
    (r"\s*LEDA\.GRAPH|#.*\nLEDA\.GRAPH", "a LEDA graph", _NETWORKX.format("read_leda(FILE)")),
    (r">>(graph|sparse)6<<", "graph6 or sparse6", _NETWORKX.format("read_graph6(FILE)")),
    (r"\s*nodedef>", "a GDF file", "export GraphML from Gephi"),
    (r"\s*(?i:dl)[\s,]+(?i:n|nr|format)\s*=", "UCINET's DL", "export GraphML from Gephi"),
    (r"\s*\(tlp\b", "a Tulip file", "export GML from Tulip"),
    (r"(\s*#.*\n)*\s*@nodes\s", "LEMON's LGF", "save its arcs as CSV"),
    (r"(\d+( .*)?\n)+#\n\d+ \d+", "Trivial Graph Format", "export GraphML from yEd"),
    (r"(#.*\n)*# *NUMBER VOTERS", "a PrefLib file of rankings", "a pool's file ends in .wmd"),
    (
        r"\d+ *\n[01],[^\d\n].*\n(?:\d+,[^\d\n].*\n)+(?:\d+,\d+,\d+ *\n|.*\Z(?<=(?s:.){8192}))",
        "a PrefLib file of votes",
        "a pool's file ends in .wmd",
    ),
    (
        r"(c.*\n)*p (sp|max|min|asn|cnf|tw|mat) \d",
        "a DIMACS problem, but not `p edge`",
        "save its edges as CSV",
    ),
    (r"\s*(?i:<!doctype html|<html)", "a web page", "download the raw file"),
    (r"version https://git-lfs", "a pointer of Git LFS", "fetch the file with git lfs pull"),
    (r"%PDF-", "a PDF document", _AS_TABLE),
    (r"\{\\rtf", "rich text", "save it as plain text"),
]
_BY_BYTES = {
    b"PAR1": ("a Parquet table", _AS_TABLE),
    b"ARROW1": ("a Feather table", _AS_TABLE),
    b"\x93NUMPY": ("a numpy array", "write it with numpy.savetxt"),
    b"\x80\x04\x95": ("a Python pickle", "hand its graph to smbench in Python"),
    b"\x80\x05\x95": ("a Python pickle", "hand its graph to smbench in Python"),
    b"MATLAB ": ("a MATLAB file", "write its matrix with writematrix"),
    b"\x89HDF": ("an HDF5 file", _AS_TABLE),
    b"SQLite format": ("a database", _AS_TABLE),
    b"X\n\0\0\0": ("saved R data", "write it with write.csv"),
    b"RDX": ("saved R data", "write it with write.csv"),
    b"7z\xbc\xaf": ("a 7-Zip archive", "unpack it, and name the graph's file"),
    b"\x28\xb5\x2f\xfd": ("compressed with zstd", "unpack it"),
}


def detect(head: str) -> tuple[str, str] | None:
    """What the file is, and how to get a graph out of it."""
    return next(
        ((what, how) for pattern, what, how in _BY_TEXT if re.match(pattern, head[:8192])), None
    )


def claims(file: smbench.InputFile) -> tuple[str, str] | None:
    if b"\0" not in file.data[:1024]:
        return None
    if file.data[257:262] == b"ustar":
        return "a tar archive", "unpack it, and name the graph's file"
    return next((found for start, found in _BY_BYTES.items() if file.data.startswith(start)), None)


def refuse(file: smbench.InputFile) -> smbench.Graph:
    """Reads nothing: it names Pajek, GEXF, DOT and other files, and says how to convert them."""
    what, how = detect(file.head()) or claims(file) or ("of no known kind", "name its :format=")
    raise file.error(f"this is {what}, which smbench does not read; {how}")

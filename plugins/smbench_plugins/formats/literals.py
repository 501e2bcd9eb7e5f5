"""Edges as Python prints them: the lines of ``networkx.write_edgelist``, and lists of tuples."""

import ast
import re
from typing import Any

import smbench
from smbench_plugins.formats.attributed import AttributedGraph, Item, label_of
from smbench_plugins.formats.options import Column, Ids
from smbench_plugins.formats.records import numbered_lines

_EDGE = re.compile(r"([^\s,]+)[\s,]+([^\s,]+)[\s,]+(\{.{0,10000}\})")
_QUOTED = r"""'[^'\n]*'|"[^"\n]*\""""
_NUMPY = re.compile(
    rf"({_QUOTED})|\b(?:np|numpy)\.\w+\(({_QUOTED}|[^()]*)\)"
)  # numpy 2 prints np.float64(2.5)
_TUPLE = re.compile(rf"""[(\[]((?:{_QUOTED}|[^][()'"]){{1,2000}}+)[)\]]|#.*|[][(),;\s{{}}]|(.)""")
_CELL = rf"\s*(?:{_QUOTED}|[\w.+-]+(?:\([^()]*\))?)\s*"
_TUPLES = re.compile(
    rf"(?:\s*#.*\n)*[\s\[({{]*[(\[]{_CELL},{_CELL}(?:,(?:{_CELL}|\s*\{{[^{{}}]*\}}))*[)\]][ \t]*(?:[,\])}}\n]|$)"
)


def detect_nx_edges(head: str) -> bool:
    first = re.search(r"^[^#\s].*", head, re.MULTILINE) or re.search(r"^#\S.*", head, re.MULTILINE)
    return bool(first and first[0][0] not in "{([" and _EDGE.fullmatch(first[0].strip()))


def read_nx_edges(
    file: smbench.InputFile,
    *,
    directed: bool = False,
    weight: Column = None,
    fail: str | None = None,
    ids: Ids = None,
) -> smbench.Graph:
    """Lines such as `a b {'weight': 2}`."""
    edges = []
    lines = [(line, text, _EDGE.fullmatch(text)) for line, text in numbered_lines(file)]
    ends = {match[2] for _, _, match in lines if match}
    for line, text, match in lines:
        if text.startswith("#") and not (match and _is_label(match[1], ends, line)):
            continue
        attributes = _literal(match[3]) if match else None
        if not match or not isinstance(attributes, dict):
            raise file.error(f"expected two vertices and a dictionary, not {text[:60]!r}", line)
        edges.append(
            Item((match[1], match[2]), {str(k): v for k, v in attributes.items()}, f"line {line}")
        )
    return AttributedGraph.of_edges(edges).graph(
        file, directed=directed, weight=weight, fail=fail, ids=ids
    )


def _is_label(first: str, ends: set[str], line: int) -> bool:
    """networkx writes no comments, so only an edge switched off by hand could look like this."""
    if first not in ends and first[1:] in ends:
        smbench.warn(f"left out line {line} as a comment; if {first} is a vertex, rename it")
        return False
    return True


def _literal(text: str) -> Any:
    try:
        return ast.literal_eval(_NUMPY.sub(lambda match: match[1] or match[2], text))
    except (ValueError, TypeError, SyntaxError, MemoryError, RecursionError):
        return None


def claims_tuples(file: smbench.InputFile) -> bool:
    """Two tuples a line are the ends of one edge, as in a grid's edge list."""
    head = file.head()
    if not _TUPLES.match(head):
        return False
    return not re.match(r"\s*\([^()]*\),\s*\([^()]*\)[^()\n]*\n", head)


def read_tuples(
    file: smbench.InputFile,
    *,
    directed: bool = False,
    weight: Column = None,
    fail: str | None = None,
    ids: Ids = None,
) -> smbench.Graph:
    """Edges such as `(1, 2)`, `["a", "b", 2.5]` or `(1, 2, {'weight': 3})`, a line each or in a list."""
    text = _NUMPY.sub(lambda match: match[1] or match[2], file.text)
    edges: list[Item] = []
    line, position = 1, 0
    for match in _TUPLE.finditer(text):
        if match[1] or match[2]:
            line, position = line + text.count("\n", position, match.start()), match.start()
            edges.append(_edge(file, match[1] or match[2], line))
            file.check_size(0, len(edges), line)
    if sum(map(text.count, "([")) > sum(map(text.count, ")]")) and text.rstrip()[-1] not in ")]":
        raise file.error("a bracket is never closed; is the file cut short?")
    if [(*edge.ends, edge.attributes.get("weight"))[i] for i, edge in enumerate(edges[:3])] == [
        "0",
        "0",
        0,
    ]:
        smbench.warn(
            "these rows could also be a matrix; if so, save it as CSV and add :format=matrix"
        )
    return AttributedGraph.of_edges(edges).graph(
        file, directed=directed, weight=weight, fail=fail, ids=ids
    )


def _edge(file: smbench.InputFile, text: str, line: int) -> Item:
    cells = _literal(f"[{text}]") or [
        cell.strip() for cell in text.split(",")
    ]  # or names without quotes
    if not 2 <= len(cells) <= 3 or not all(
        isinstance(cell, str | int | float) and cell != "" for cell in cells[:2]
    ):
        advice = "; save a matrix as CSV" if len(cells) > 3 else ""
        raise file.error(f"expected two vertices and a weight, not {text[:60]!r}{advice}", line)
    attributes = (
        {} if len(cells) == 2 else cells[2] if isinstance(cells[2], dict) else {"weight": cells[2]}
    )
    ends = tuple(label_of(cell, f"line {line}") for cell in cells[:2])
    return Item(ends, {str(key): value for key, value in attributes.items()}, f"line {line}")

"""Two formats of edges as Python prints them.

- ``networkx`` has the lines of ``networkx.write_edgelist``, such as ``a b {'weight': 2}``.
- ``tuples`` has edges such as ``(1, 2, 0.5)``, a line each or in a list.

The text is never run: each edge goes through `ast.literal_eval`. `attributed.py` makes the graph.
"""

import ast
import re
from typing import Any

import smbench
from smbench_plugins.formats.attributed import AttributedGraph, Element
from smbench_plugins.formats.documents import label_of
from smbench_plugins.formats.options import Column, Ids
from smbench_plugins.formats.records import numbered_lines

_NETWORKX_EDGE = re.compile(r"([^\s,]+)[\s,]+([^\s,]+)[\s,]+(\{.{0,10000}\})")  # a b {'weight': 2}
_LINE_WITHOUT_HASH = r"^[^#\s].*"  # "a b {}"
_LINE_WITH_HASH_LABEL = r"^#\S.*"  # "#a b {}", but not "# a remark"

_STRING = r"""'[^'\n]*'|"[^"\n]*\""""  # 'a' or "a"
# np.float64(2.5), as numpy 2 prints a number. Strings match too, so that they stay as they are.
_NUMPY_SCALAR = re.compile(rf"({_STRING})|\b(?:np|numpy)\.\w+\(({_STRING}|[^()]*)\)")
_TOKEN = re.compile(
    rf"""[(\[]((?:{_STRING}|[^][()'"]){{1,2000}}+)[)\]]"""  # (1, 2), whose inside is group 1
    r"|#.*|[][(),;\s{}]"  # a comment, or a sign between tuples
    r"|(.)"  # any other character, as group 2, which is an error
)
_CELL = rf"\s*(?:{_STRING}|[\w.+-]+(?:\([^()]*\))?)\s*"  # 'a', 2.5 or np.int64(1)
_FIRST_TUPLE = re.compile(
    r"(?:\s*#.*\n)*[\s\[({]*"  # comments, and the brackets that open a list
    rf"[(\[]{_CELL},{_CELL}(?:,(?:{_CELL}|\s*\{{[^{{}}]*\}}))*[)\]]"  # (1, 2) or (1, 2, {'w': 3})
    r"[ \t]*(?:[,\])}\n]|$)"
)
_TWO_TUPLES_ON_A_LINE = r"\s*\([^()]*\),\s*\([^()]*\)[^()\n]*\n"  # (0, 0),(0, 1),2.5


def _without_numpy(text: str) -> str:
    """Return the text with ``2.5`` in place of ``np.float64(2.5)``."""
    return _NUMPY_SCALAR.sub(lambda match: match[1] or match[2], text)


def _literal(text: str) -> Any:
    """Return the value of a Python literal, or ``None`` if the text is not one."""
    try:
        return ast.literal_eval(_without_numpy(text))
    except (ValueError, TypeError, SyntaxError, MemoryError, RecursionError):
        return None


# The lines of networkx


def detect_nx_edges(head: str) -> bool:
    """Return whether the first line that is no comment is two vertices and a dictionary."""
    first = re.search(_LINE_WITHOUT_HASH, head, re.MULTILINE)
    if not first:
        first = re.search(_LINE_WITH_HASH_LABEL, head, re.MULTILINE)
    if not first or first[0][0] in "{([":
        return False
    return bool(_NETWORKX_EDGE.fullmatch(first[0].strip()))


def read_nx_edges(
    file: smbench.InputFile,
    *,
    directed: bool = False,
    weight: Column = None,
    fail: str | None = None,
    ids: Ids = None,
) -> smbench.Graph:
    """Lines such as `a b {'weight': 2}`."""
    lines = [(line, text, _NETWORKX_EDGE.fullmatch(text)) for line, text in numbered_lines(file)]
    targets = {match[2] for _, _, match in lines if match}

    edges = []
    for line, text, match in lines:
        if text.startswith("#") and (not match or _is_switched_off(match[1], targets, line)):
            continue
        attributes = _literal(match[3]) if match else None
        if not match or not isinstance(attributes, dict):
            raise file.error(f"expected two vertices and a dictionary, not {text[:60]!r}", line)
        attributes = {str(key): value for key, value in attributes.items()}
        edges.append(Element((match[1], match[2]), attributes, f"line {line}"))

    attributed = AttributedGraph.of_edges(edges)
    return attributed.graph(file, directed=directed, weight=weight, fail=fail, ids=ids)


def _is_switched_off(source: str, targets: set[str], line: int) -> bool:
    """Return whether an edge from ``#a`` is rather one from ``a`` that was made a comment.

    networkx writes no comments, so that needs evidence: ``a`` is a target, and ``#a`` is not.
    """
    if source in targets or source[1:] not in targets:
        return False
    smbench.warn(f"left out line {line} as a comment; if {source} is a vertex, rename it")
    return True


# Tuples


def claims_tuples(file: smbench.InputFile) -> bool:
    """Return whether a file starts with a tuple that is an edge.

    Two tuples on a line are rather the two ends of one edge, as in the edge list of a grid.
    """
    head = file.head()
    return bool(_FIRST_TUPLE.match(head)) and not re.match(_TWO_TUPLES_ON_A_LINE, head)


def read_tuples(
    file: smbench.InputFile,
    *,
    directed: bool = False,
    weight: Column = None,
    fail: str | None = None,
    ids: Ids = None,
) -> smbench.Graph:
    """Edges such as `(1, 2)`, `["a", "b", 2.5]` or `(1, 2, {'weight': 3})`, a line each or in a list."""  # noqa: E501
    text = _without_numpy(file.text)
    edges: list[Element] = []
    line = 1
    position = 0
    for token in _TOKEN.finditer(text):
        content = token[1] or token[2]  # a tuple's inside, or a stray character to be refused
        if content:
            line += text.count("\n", position, token.start())
            position = token.start()
            edges.append(_edge_of_tuple(file, content, line))
            file.check_size(0, len(edges), line)

    opened = text.count("(") + text.count("[")
    closed = text.count(")") + text.count("]")
    if opened > closed and text.rstrip()[-1] not in ")]":
        raise file.error("a bracket is never closed; is the file cut short?")
    if _has_zero_diagonal(edges):
        smbench.warn(
            "these rows could also be a matrix; if so, save it as CSV and add :format=matrix"
        )

    attributed = AttributedGraph.of_edges(edges)
    return attributed.graph(file, directed=directed, weight=weight, fail=fail, ids=ids)


def _edge_of_tuple(file: smbench.InputFile, text: str, line: int) -> Element:
    """Return the edge of what stands between a tuple's brackets."""
    cells = _literal(f"[{text}]")
    if not cells:  # the names may lack their quotes
        cells = [cell.strip() for cell in text.split(",")]

    are_ids = (isinstance(cell, str | int | float) and cell != "" for cell in cells[:2])
    if not 2 <= len(cells) <= 3 or not all(are_ids):
        advice = "; save a matrix as CSV" if len(cells) > 3 else ""
        raise file.error(f"expected two vertices and a weight, not {text[:60]!r}{advice}", line)

    if len(cells) == 2:
        attributes = {}
    elif isinstance(cells[2], dict):
        attributes = {str(key): value for key, value in cells[2].items()}
    else:
        attributes = {"weight": cells[2]}
    place = f"line {line}"
    return Element((label_of(cells[0], place), label_of(cells[1], place)), attributes, place)


def _has_zero_diagonal(edges: list[Element]) -> bool:
    """Return whether the first three tuples, as the rows of a matrix, have a diagonal of zeros."""
    if len(edges) < 3:
        return False
    diagonal = [edges[0].ends[0], edges[1].ends[1], edges[2].attributes.get("weight")]
    return diagonal == ["0", "0", 0]

"""What ``networkx.write_edgelist`` writes by default: two vertices and a dictionary."""

import ast
import re

import smbench
from smbench_plugins.formats.attributed import Attributed, Item
from smbench_plugins.formats.records import numbered_lines

_EDGE = re.compile(r"([^\s,]+)[\s,]+([^\s,]+)[\s,]+(\{.{0,10000}\})")


def detect(head: str) -> bool:
    first = re.search(r"^[^#\s].*", head, re.MULTILINE)
    return bool(first and not first[0].startswith("{") and _EDGE.fullmatch(first[0].strip()))


def read_nx_edges(file: smbench.InputFile, *, directed: bool = False, weight: str | None = None) -> smbench.Graph:
    """Lines such as `a b {'weight': 2}`."""
    edges = []
    for line, text in numbered_lines(file):
        if text.startswith("#"):
            continue
        match = _EDGE.fullmatch(text)
        try:
            attributes = ast.literal_eval(match[3]) if match else None
        except (ValueError, TypeError, SyntaxError, MemoryError, RecursionError):
            attributes = None
        if not match or not isinstance(attributes, dict):
            raise file.error(f"expected two vertices and a dictionary, not {text[:60]!r}", line)
        edges.append(Item((match[1], match[2]), {str(k): v for k, v in attributes.items()}, f"line {line}"))
    vertices = [Item((label,), {}, "") for label in dict.fromkeys(end for edge in edges for end in edge.ends)]
    return Attributed(vertices, edges).graph(file, directed=directed, weight=weight)

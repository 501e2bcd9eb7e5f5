"""GML, a text of nested lists such as ``graph [ node [ id 1 ] edge [ source 1 target 2 ] ]``.

networkx parses it. Before that, we check the text's depth and size, and mend what other programs
write but networkx would refuse or misread. `attributed.py` then makes the graph.
"""

import re

import smbench
from smbench_plugins.formats.attributed import AttributedGraph, Element
from smbench_plugins.formats.options import Column, Ids

_MAX_DEPTH = 100  # networkx's parser recurses for each level

_GRAPH_START = r"^[ \t]*graph\s*\["  # graph [
# The line "id Ann Lee". Gephi leaves the quotes off an id, even one with spaces.
_UNQUOTED_ID = re.compile(
    r"^([ \t]*(?:id|source|target) )"
    r"(?![-+]?\d+(?:[ \t]*$| +[a-z]\w* ))"  # but not "id 1", or "source 1 target 2"
    r'([^]["\n]*[^]["\s])(?=[ \t]*$)',
    re.MULTILINE,
)
# "node [" or a lone bracket. Strings and comments match too, so that their brackets are skipped.
_BRACKET = re.compile(r'"[^"]*"|#[^\n]*|\b(?:graph|node|edge)\s*\[|[\[\]]')
# The 1 of 1e-05. Strings match too, as the first group, so that they stay as they are.
_MANTISSA_WITHOUT_POINT = r'("[^"]*")|(?<![\w.])(\d+)(?=[eE][+-]?\d)'
_NETWORKX_POSITION = r"at \((\d+), \d+\)"  # "at (7, 12)", a line and a column in its errors


def detect(head: str) -> bool:
    """Return whether a line at the start of a file opens a graph."""
    return bool(re.search(_GRAPH_START, head, re.MULTILINE))


def read_gml(
    file: smbench.InputFile,
    *,
    directed: bool | None = None,
    weight: Column = None,
    fail: str | None = None,
    ids: Ids = None,
) -> smbench.Graph:
    """A GML graph. Vertices go by `label` or `name` if those are distinct, else by `id`."""
    import networkx

    try:
        # With label=None, networkx keeps the ids, and does not demand a label of each vertex.
        parsed = networkx.parse_gml(_mended_text(file), label=None)
    except smbench.InputError:
        raise
    except Exception as error:  # networkx lets many kinds through on malformed text
        first_line = str(error).partition("\n")[0][:200]
        message = re.sub(_NETWORKX_POSITION, r"at line \1", first_line)
        raise file.error(f"not valid GML: {message}") from None

    vertices = [Element((str(id),), data, f"node {id}") for id, data in parsed.nodes(data=True)]
    edges = [
        Element((str(u), str(v)), data, f"the edge from {u} to {v}")
        for u, v, data in parsed.edges(data=True)
    ]
    attributed = AttributedGraph(vertices, edges).labelled("label", "name")
    if directed is None:
        directed = parsed.is_directed()
    return attributed.graph(file, directed=directed, weight=weight, fail=fail, ids=ids)


def _mended_text(file: smbench.InputFile) -> str:
    """Return the file's text as networkx needs it."""
    text = _UNQUOTED_ID.sub(r'\1"\2"', file.text)
    graph_start = _check_structure(file, text)

    # As a multigraph, repeated edges reach us, to be merged or refused like those of any format.
    text = text[:graph_start] + " multigraph 1 " + text[graph_start:]
    # networkx reads 1e-05, as igraph writes it, as the number 1 and an attribute e.
    return re.sub(_MANTISSA_WITHOUT_POINT, lambda match: match[1] or f"{match[2]}.0", text)


def _check_structure(file: smbench.InputFile, text: str) -> int:
    """Refuse a text that is too deep or too large. Return the position just after ``graph [``."""
    counts = {"node": 0, "edge": 0}
    depth = 0
    graph_start = 0
    for match in _BRACKET.finditer(text):
        token = match[0]
        if token[0] in '"#':
            continue
        depth += -1 if token == "]" else 1
        if depth > _MAX_DEPTH:
            line = text.count("\n", 0, match.start()) + 1
            raise file.error("the GML is nested too deeply", line)
        if depth == 1 and token.startswith("graph"):
            graph_start = match.end()
        elif depth == 2 and token[:4] in counts:  # "node" and "edge" both have four letters
            counts[token[:4]] += 1
    file.check_size(counts["node"], counts["edge"])
    return graph_start

"""GML, parsed by networkx."""

import re

import smbench
from smbench_plugins.formats.attributed import AttributedGraph, Item
from smbench_plugins.formats.options import Column, Ids

_MAX_DEPTH = 100
# Gephi leaves the quotes off an id, even one with spaces.
_BARE_ID = re.compile(
    r'^([ \t]*(?:id|source|target) )(?![-+]?\d+(?:[ \t]*$| +[a-z]\w* ))([^]["\n]*[^]["\s])(?=[ \t]*$)',
    re.MULTILINE,
)
_STRUCTURE = re.compile(r'"[^"]*"|#[^\n]*|\b(?:graph|node|edge)\s*\[|[\[\]]')


def detect(head: str) -> bool:
    return bool(re.search(r"^[ \t]*graph\s*\[", head, re.MULTILINE))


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
        graph = networkx.parse_gml(_prepared(file), label=None)
    except smbench.InputError:
        raise
    except Exception as error:  # networkx lets many kinds through on malformed text
        message = re.sub(r"at \((\d+), \d+\)", r"at line \1", str(error).partition("\n")[0][:200])
        raise file.error(f"not valid GML: {message}") from None
    vertices = [Item((str(id),), data, f"node {id}") for id, data in graph.nodes(data=True)]
    edges = [
        Item((str(u), str(v)), data, f"the edge from {u} to {v}")
        for u, v, data in graph.edges(data=True)
    ]
    parts = AttributedGraph(vertices, edges).labelled("label", "name")
    directed = graph.is_directed() if directed is None else directed
    return parts.graph(file, directed=directed, weight=weight, fail=fail, ids=ids)


def _prepared(file: smbench.InputFile) -> str:
    """Check depth and size before anything is built, and mend what networkx would refuse or misread."""
    text, depth, opening = _BARE_ID.sub(r'\1"\2"', file.text), 0, 0
    counts = {"node": 0, "edge": 0}
    for token in _STRUCTURE.finditer(text):
        if token[0][0] in '"#':
            continue
        depth += -1 if token[0] == "]" else 1
        if depth > _MAX_DEPTH:
            raise file.error("the GML is nested too deeply", text.count("\n", 0, token.start()) + 1)
        if depth == 1 and token[0].startswith("graph"):
            opening = token.end()
        elif depth == 2 and token[0][:4] in counts:
            counts[token[0][:4]] += 1
    file.check_size(counts["node"], counts["edge"])
    # As a multigraph, repeated edges reach us, to be merged or refused like those of any format.
    text = text[:opening] + " multigraph 1 " + text[opening:]
    # networkx reads 1e-05, as igraph writes it, as the number 1 and an attribute e.
    return re.sub(r'("[^"]*")|(?<![\w.])(\d+)(?=[eE][+-]?\d)', lambda m: m[1] or f"{m[2]}.0", text)

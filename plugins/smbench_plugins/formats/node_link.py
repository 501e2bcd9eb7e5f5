"""Node-link JSON, as networkx and d3 write it."""

import re
from typing import Any

import smbench
from smbench_plugins.formats.attributed import Attributed, Item, expect, label_of, load_json
from smbench_plugins.formats.kep import pool_from_json


def detect(head: str) -> bool:
    return bool(re.match(r'\s*\{\s*"', head))


def read_node_link(
    file: smbench.InputFile, *, directed: bool | None = None, weight: str | None = None
) -> smbench.Graph:
    """JSON with `nodes`, and `edges` or `links`."""
    document = expect(load_json(file), dict, "the top level")
    if "nodes" not in document and ("data" in document or "donors" in document):
        return pool_from_json(file, document)  # its telling keys came too late in the file to be detected
    keys = [key for key in ("edges", "links") if key in document]
    if len(keys) != 1 or "nodes" not in document:
        raise file.error("expected 'nodes' with either 'edges' or 'links', or a kep_solver pool")
    nodes = _objects(document, "nodes")
    by_position = not any("id" in node for _, node in nodes)  # d3's older convention
    vertices = [
        Item((str(index) if by_position else label_of(node.pop("id", None), f"{place}.id"),), node, place)
        for index, (place, node) in enumerate(nodes)
    ]
    edges = [
        Item(tuple(label_of(edge.pop(end, None), f"{place}.{end}") for end in ("source", "target")), edge, place)
        for place, edge in _objects(document, keys[0])
    ]
    if directed is None and not isinstance(directed := document.get("directed", False), bool):
        raise file.error(f"'directed' must be true or false, not {directed!r}")
    parts = Attributed(vertices, edges)
    return (parts.labelled("name") if by_position else parts).graph(file, directed=directed, weight=weight)


def _objects(document: dict[str, Any], key: str) -> list[tuple[str, dict[str, Any]]]:
    items = expect(document[key], list, key)
    return [(f"{key}[{index}]", expect(item, dict, f"{key}[{index}]")) for index, item in enumerate(items)]

"""Graphs in JSON, as networkx, d3, Cytoscape, graphology and pandas write them."""

import re
from typing import Any

import smbench
from smbench_plugins.formats import names
from smbench_plugins.formats.attributed import AttributedGraph, Item, expect, label_of, load_json
from smbench_plugins.formats.kep import read_kep
from smbench_plugins.formats.options import Column, Ids, hand_on

Objects = list[tuple[str, dict[str, Any]]]


def detect(head: str) -> bool:
    return bool(re.match(r'\s*(\[\s*)?\{\s*"', head))


def read_node_link(
    file: smbench.InputFile,
    *,
    directed: bool | None = None,
    weight: Column = None,
    fail: str | None = None,
    ids: Ids = None,
) -> smbench.Graph:
    """JSON with `nodes`, and `edges` or `links`, perhaps under `elements` or `graph`; or a list of edges."""
    top = load_json(file)
    top = {"elements": top} if isinstance(top, list) else expect(top, dict, "the top level")
    if not {"nodes", "elements"} & set(top) and {"data", "donors"} & set(top):
        # Its telling keys came too late in the file to be detected.
        return hand_on(
            read_kep,
            file,
            "this is a pool of kep_solver",
            directed=directed,
            weight=weight,
            fail=fail,
            ids=ids,
        )
    document = _unwrapped(top)
    keys = [key for key in ("edges", "links") if key in document]
    if len(keys) != 1:
        found = ", ".join(repr(key[:30]) for key in list(document)[:6])
        raise file.error(
            f"expected 'nodes' with either 'edges' or 'links', or a kep_solver pool, not {found}"
        )
    links = _objects(document, keys[0])
    ends = _end_keys(links)
    edges = [
        Item(tuple(label_of(edge.pop(end, None), f"{at}.{end}") for end in ends), edge, at)
        for at, edge in links
    ]
    if directed is None:
        directed = names.key(ends[0]) in names.DONOR_ENDS[0] or _is_directed(document, edges)
    for _, edge in links:
        edge.pop("undirected", None)
        edge.pop("directed", None)
    parts = (
        _with_nodes(_objects(document, "nodes"), edges)
        if "nodes" in document
        else AttributedGraph.of_edges(edges)
    )
    return parts.graph(file, directed=directed, weight=weight, fail=fail, ids=ids)


def _with_nodes(nodes: Objects, edges: list[Item]) -> AttributedGraph:
    id = next((key for key in ("id", "key") if any(key in node for _, node in nodes)), None)
    if id is None and not {end for edge in edges for end in edge.ends} <= set(
        map(str, range(len(nodes)))
    ):
        id = "name"
    vertices = [
        Item((label_of(node.pop(id, None), f"{place}.{id}") if id else str(index),), node, place)
        for index, (place, node) in enumerate(nodes)
    ]
    parts = AttributedGraph(vertices, edges)
    serial = id is None or any(
        "SUID" in node for _, node in nodes
    )  # d3's older convention, and Cytoscape's
    return parts.labelled("name") if serial else parts


def _unwrapped(top: dict[str, Any]) -> dict[str, Any]:
    inner = None if "nodes" in top else top.get("elements", top.get("graph"))
    if isinstance(inner, list):  # vertices and edges together
        objects = [item for _, item in _objects(top, "elements" if "elements" in top else "graph")]
        nodes = [item for item in objects if "id" in item and not names.end_names(list(item))]
        edges = [item for item in objects if "id" not in item or names.end_names(list(item))]
        inner = {"edges": edges} | ({"nodes": nodes} if nodes else {})
    return top | inner if isinstance(inner, dict) else top


def _objects(document: dict[str, Any], key: str) -> Objects:
    """With the attributes that some tools nest brought to the top."""
    found = []
    for index, item in enumerate(expect(document[key], list, key)):
        item = expect(
            {"id": item} if key == "nodes" and isinstance(item, str | int) else item,
            dict,
            f"{key}[{index}]",
        )
        for nest in "data", "attributes", "metadata", "properties":
            if isinstance(item.get(nest), dict):
                item = item.pop(nest) | item
        found.append((f"{key}[{index}]", item))
    return found


def _end_keys(links: Objects) -> list[str]:
    keys = list(links[0][1]) if links else []
    if (
        {"source", "target"} <= set(keys)
        or not (kind := names.end_names(keys))
        or kind is names.SIDE_ENDS
    ):
        return ["source", "target"]
    return [next(key for key in keys if names.key(key) in side) for side in kind]


def _is_directed(document: dict[str, Any], edges: list[Item]) -> bool:
    options = document.get("options")
    kind = options.get("type") if isinstance(options, dict) else None  # graphology's
    if not isinstance(default := document.get("directed", kind in ("directed", "mixed")), bool):
        raise smbench.InputError(f"'directed' must be true or false, not {default!r}")
    own = {
        edge.attributes.get("directed", default) is True and not edge.attributes.get("undirected")
        for edge in edges
    }
    if len(own) > 1:
        raise smbench.InputError(
            "some edges are directed and some are not; choose with :directed=true or false"
        )
    return own.pop() if own else default

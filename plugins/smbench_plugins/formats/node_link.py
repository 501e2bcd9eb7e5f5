"""Graphs in JSON, as networkx, d3, Cytoscape, graphology and pandas write them.

All are brought to networkx's layout, which `attributed.py` then makes a graph of::

    {"nodes": [{"id": "a"}, {"id": "b"}], "edges": [{"source": "a", "target": "b", "weight": 2}]}

The others differ in wrapping this in ``elements`` or ``graph``, in nesting an object's attributes,
in mixing vertices and edges in one list, or in having only the edges.
"""

import re
from typing import Any

import smbench
from smbench_plugins.formats import names
from smbench_plugins.formats.attributed import AttributedGraph, Element
from smbench_plugins.formats.documents import expect, label_of, load_json
from smbench_plugins.formats.kep import read_kep
from smbench_plugins.formats.options import Column, Ids, hand_on

_Objects = list[tuple[str, dict[str, Any]]]  # each object's place, such as edges[3], and itself

_OBJECT_START = r'\s*(\[\s*)?\{\s*"'  # {" or [{"
_KEYS_OF_NESTED_ATTRIBUTES = ("data", "attributes", "metadata", "properties")


def detect(head: str) -> bool:
    """Return whether a file starts with a JSON object, or a list of them."""
    return bool(re.match(_OBJECT_START, head))


def read_node_link(
    file: smbench.InputFile,
    *,
    directed: bool | None = None,
    weight: Column = None,
    fail: str | None = None,
    ids: Ids = None,
) -> smbench.Graph:
    """JSON with `nodes`, and `edges` or `links`, perhaps under `elements` or `graph`; or a list of edges."""  # noqa: E501
    top = load_json(file)
    if isinstance(top, list):
        top = {"elements": top}
    expect(top, dict, "the top level")
    if {"data", "donors"} & set(top) and not {"nodes", "elements"} & set(top):
        # The keys by which such a pool is detected came too late in the file.
        reason = "this is a pool of kep_solver"
        return hand_on(read_kep, file, reason, directed=directed, weight=weight, fail=fail, ids=ids)

    document = _unwrapped(top)
    links = _objects(document, _key_of_edges(file, document))
    end_keys = _end_keys(links)
    edges = []
    for place, link in links:
        ends = tuple(label_of(link.pop(key, None), f"{place}.{key}") for key in end_keys)
        edges.append(Element(ends, link, place))

    if directed is None:
        starts_at_donors = names.key(end_keys[0]) in names.DONOR_ENDS[0]
        directed = starts_at_donors or _says_directed(document, edges)
    # Each link is also its edge's attributes. These two must not be reported as left out.
    for _, link in links:
        link.pop("undirected", None)
        link.pop("directed", None)

    if "nodes" in document:
        attributed = _with_nodes(_objects(document, "nodes"), edges)
    else:
        attributed = AttributedGraph.of_edges(edges)
    return attributed.graph(file, directed=directed, weight=weight, fail=fail, ids=ids)


def _unwrapped(top: dict[str, Any]) -> dict[str, Any]:
    """Return the top level, with what ``elements`` or ``graph`` holds brought up into it."""
    if "nodes" in top:
        return top
    wrapper = "elements" if "elements" in top else "graph"
    inner = top.get(wrapper)
    if isinstance(inner, list):
        return top | _sorted_apart(_objects(top, wrapper))
    if isinstance(inner, dict):
        return top | inner
    return top


def _sorted_apart(objects: _Objects) -> dict[str, Any]:
    """Return a mixed list as ``edges`` and any ``nodes``. A vertex has an id, and no two ends."""
    nodes = []
    edges = []
    for _, item in objects:
        if "id" in item and not names.end_names(list(item)):
            nodes.append(item)
        else:
            edges.append(item)
    return {"edges": edges, "nodes": nodes} if nodes else {"edges": edges}


def _key_of_edges(file: smbench.InputFile, document: dict[str, Any]) -> str:
    keys = [key for key in ("edges", "links") if key in document]
    if len(keys) != 1:
        present = ", ".join(repr(key[:30]) for key in list(document)[:6])
        raise file.error(
            f"expected 'nodes' with either 'edges' or 'links', or a kep_solver pool, not {present}"
        )
    return keys[0]


def _objects(document: dict[str, Any], key: str) -> _Objects:
    """Return the objects listed under a key, with any nested attributes brought to their top."""
    objects = []
    for index, item in enumerate(expect(document[key], list, key)):
        place = f"{key}[{index}]"
        if key == "nodes" and isinstance(item, str | int):
            item = {"id": item}
        expect(item, dict, place)
        for nest in _KEYS_OF_NESTED_ATTRIBUTES:
            if isinstance(item.get(nest), dict):
                nested = item.pop(nest)
                item = nested | item
        objects.append((place, item))
    return objects


def _end_keys(links: _Objects) -> list[str]:
    """Return the two keys under which the edges have their ends, going by the first edge."""
    keys = list(links[0][1]) if links else []
    if "source" in keys and "target" in keys:
        return ["source", "target"]
    family = names.end_names(keys)
    if not family or family is names.SIDE_ENDS:  # two sides would need ids of their own
        return ["source", "target"]
    return [next(key for key in keys if names.key(key) in spellings) for spellings in family]


def _says_directed(document: dict[str, Any], edges: list[Element]) -> bool:
    """Return whether the edges are arcs, by their own attributes or else by the graph's."""
    options = document.get("options")
    graphology_type = options.get("type") if isinstance(options, dict) else None
    default = document.get("directed", graphology_type in ("directed", "mixed"))
    if not isinstance(default, bool):
        raise smbench.InputError(f"'directed' must be true or false, not {default!r}")

    directions = {
        edge.attributes.get("directed", default) is True and not edge.attributes.get("undirected")
        for edge in edges
    }
    if len(directions) > 1:
        raise smbench.InputError(
            "some edges are directed and some are not; choose with :directed=true or false"
        )
    return directions.pop() if directions else default


def _with_nodes(nodes: _Objects, edges: list[Element]) -> AttributedGraph:
    id_key = _id_key(nodes, edges)
    vertices = []
    for index, (place, node) in enumerate(nodes):
        id = label_of(node.pop(id_key, None), f"{place}.{id_key}") if id_key else str(index)
        vertices.append(Element((id,), node, place))
    attributed = AttributedGraph(vertices, edges)

    # Cytoscape, which gives each vertex the attribute "SUID", has serial numbers as ids too.
    ids_are_serial = id_key is None or any("SUID" in node for _, node in nodes)
    return attributed.labelled("name") if ids_are_serial else attributed


def _id_key(nodes: _Objects, edges: list[Element]) -> str | None:
    """Return the key of the vertices' ids, or ``None`` if edges name them by their positions.

    That is d3's older convention.
    """
    for key in "id", "key":
        if any(key in node for _, node in nodes):
            return key
    ends = {end for edge in edges for end in edge.ends}
    positions = set(map(str, range(len(nodes))))
    return None if ends <= positions else "name"

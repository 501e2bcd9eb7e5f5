"""Reading and writing GraphML.

In this XML, a ``<key>`` declares an attribute, with its name and perhaps a default. A ``<node>`` or
``<edge>`` gives its value in a ``<data>`` element that refers to the key's id. The editor yEd also
keeps its drawing inside ``<data>``, and of that we read the labels and the arrows. `attributed.py`
makes the graph of what was read. Writing is left to networkx.
"""

import re
from pathlib import Path
from typing import Any

import smbench
from smbench_plugins.formats.attributed import AttributedGraph, Element
from smbench_plugins.formats.export_columns import edge_columns, vertex_columns
from smbench_plugins.formats.options import Column, Ids
from smbench_plugins.formats.xml_events import XmlReader

_DRAWN_LABEL = "text"  # the attribute under which we keep a label from yEd's drawing
_LABEL_OWNERS = {"NodeLabel": "node", "EdgeLabel": "edge"}  # by yEd's tags
_ID_ATTRIBUTES = {"node": ["id"], "edge": ["source", "target"]}

_ROOT_TAG = r"<(\w+:)?graphml\b"  # <graphml or <g:graphml
_SERIAL_ID = r"n\d+"  # n0, as igraph and yEd number the vertices
_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")  # \x07, for one


def detect(head: str) -> bool:
    """Return whether a file starts as XML, with GraphML's root element."""
    return head.lstrip().startswith("<") and bool(re.search(_ROOT_TAG, head))


def read_graphml(
    file: smbench.InputFile,
    *,
    directed: bool | None = None,
    weight: Column = None,
    fail: str | None = None,
    ids: Ids = None,
) -> smbench.Graph:
    """One GraphML graph, with the defaults of its keys applied."""
    reader = _GraphmlReader(file)
    reader.read()
    if reader.directed_by_default is None:
        raise file.error("there is no <graph> element")
    if directed is None:
        if len(set(reader.edge_is_directed)) > 1:
            raise file.error(
                "some edges are directed and some are not; choose with :directed=true or false"
            )
        directed = any(reader.edge_is_directed)

    attributed = AttributedGraph(reader.with_defaults("node"), reader.with_defaults("edge"))
    if all(re.fullmatch(_SERIAL_ID, vertex.ends[0]) for vertex in attributed.vertices):
        attributed = attributed.labelled("name", "label", _DRAWN_LABEL)
    return attributed.graph(file, directed=directed, weight=weight, fail=fail, ids=ids)


class _GraphmlReader(XmlReader):
    """Gathers the keys, vertices and edges of one graph.

    An element's *state* is the dictionary that `start` returns for it. That of an open ``<node>``
    or ``<edge>`` is the dictionary of its `Element`'s attributes, and that of a ``<key>`` is its
    entry in `keys`. So the elements within can add to them.
    """

    def __init__(self, file: smbench.InputFile) -> None:
        super().__init__(file)
        self.elements: dict[str, list[Element]] = {"node": [], "edge": []}
        self.keys: dict[str, dict[str, str]] = {}
        """By id, each key's XML attributes, with its ``name`` and any ``default``."""
        self.directed_by_default: bool | None = None
        """``None`` until the ``<graph>`` has started."""
        self.edge_is_directed: list[bool] = []
        self._graph_attributes: dict[str, str] = {}

    def with_defaults(self, tag: str) -> list[Element]:
        """Return the vertices or the edges, with the default of each attribute that they lack."""
        defaults = {
            key["name"]: key["default"]
            for key in self.keys.values()
            if "default" in key and key.get("for", "all") in (tag, "all")
        }
        return [
            element._replace(attributes={**defaults, **element.attributes})
            for element in self.elements[tag]
        ]

    def start(self, tag: str, attributes: dict[str, str]) -> dict[str, Any]:
        if self._in_data():
            if tag == "Arrows" and self._state_of("edge") is not None:
                self._follow_arrows(attributes)
        elif tag == "key":
            id = self.need(tag, attributes, "id")
            self.keys[id] = attributes | {"name": attributes.get("attr.name", id)}
            return self.keys[id]
        elif tag == "graph":
            if self.directed_by_default is not None:
                self.refuse("a second or nested graph, but only one can be read")
            self.directed_by_default = attributes.get("edgedefault") == "directed"
            self._graph_attributes = attributes
        elif tag == "hyperedge":
            self.refuse("a hyperedge cannot be part of a matching")
        elif tag in self.elements:
            values: dict[str, Any] = {}
            ends = tuple(self.need(tag, attributes, name) for name in _ID_ATTRIBUTES[tag])
            self.elements[tag].append(Element(ends, values, f"line {self.line}"))
            self.file.check_size(len(self.elements["node"]), len(self.elements["edge"]), self.line)
            if tag == "edge":
                says = attributes.get("directed")
                is_directed = says in ("true", "1") if says else bool(self.directed_by_default)
                self.edge_is_directed.append(is_directed)
            return values
        return attributes

    def end(self, tag: str, state: dict[str, Any], text: str) -> None:
        parent, parent_state = self.open[-1] if self.open else ("", {})
        if self._in_data():
            if tag in _LABEL_OWNERS and text:
                self._keep_drawn_label(_LABEL_OWNERS[tag], text)
        elif tag == "default" and parent == "key" and text:
            parent_state["default"] = text
        elif tag == "data" and parent in self.elements:
            id = self.need(tag, state, "key")
            if id not in self.keys:
                self.refuse(f"the key {id!r} is not declared")
            name = self.keys[id]["name"]
            is_drawing = "yfiles.type" in self.keys[id]
            if not is_drawing and parent_state.setdefault(name, text) != text:
                self.refuse(f"two values are given for {name!r}")
        elif tag == "graph":
            self._check_counts()

    def _in_data(self) -> bool:
        """Return whether we are inside ``<data>``, where an editor may keep markup of its own."""
        return any(tag == "data" for tag, _ in self.open)

    def _state_of(self, wanted: str) -> dict[str, Any] | None:
        """Return the state of the open element with this tag, if there is one."""
        return next((state for tag, state in self.open if tag == wanted), None)

    def _keep_drawn_label(self, owner: str, text: str) -> None:
        values = self._state_of(owner)
        if values is not None:
            values.setdefault(_DRAWN_LABEL, text)

    def _follow_arrows(self, arrows: dict[str, str]) -> None:
        """Direct the present edge as it is drawn, as yEd calls every graph directed."""
        at_source = arrows.get("source", "none") != "none"
        at_target = arrows.get("target") != "none"
        self.edge_is_directed[-1] = at_source != at_target
        if at_source and not at_target:
            edges = self.elements["edge"]
            edges[-1] = edges[-1]._replace(ends=edges[-1].ends[::-1])

    def _check_counts(self) -> None:
        """Refuse a graph whose ``parse.nodes`` or ``parse.edges`` is not what it holds."""
        for tag, elements in self.elements.items():
            declared = self._graph_attributes.get(f"parse.{tag}s")
            if declared is not None and declared != str(len(elements)):
                self.refuse(f"{declared} {tag}s are declared, but the graph has {len(elements)}")


def write_graphml(graph: smbench.Graph, path: Path) -> None:
    """Write a graph with all its columns. An arc is written once for each of its donors."""
    import networkx

    labels = graph.labels
    edges, of_edges = edge_columns(graph)
    of_vertices = vertex_columns(graph)
    for column in labels, of_edges.get("donor id", ()), *of_vertices.values():
        text = next(filter(_NOT_XML.search, map(str, column)), None)
        if text:
            raise smbench.InputError(f"XML cannot hold the control character in the label {text!r}")

    if len(edges) > graph.m:  # some arc has several donors
        exported = networkx.MultiDiGraph()
    elif graph.directed:
        exported = networkx.DiGraph()
    else:
        exported = networkx.Graph()
    exported.add_nodes_from(
        (label, _row(of_vertices, vertex)) for vertex, label in enumerate(labels)
    )
    exported.add_edges_from(
        (labels[graph.u[edge]], labels[graph.v[edge]], _row(of_edges, record))
        for record, edge in enumerate(edges)
    )

    # networkx would take a multigraph's ids from its keys, which start at 0 anew for each arc.
    if exported.is_multigraph():
        for number, (_, _, attributes) in enumerate(exported.edges(data=True)):
            attributes["id"] = f"e{number}"
    networkx.write_graphml_xml(exported, path, named_key_ids=True, edge_id_from_attribute="id")


def _row(columns: dict[str, list[Any]], index: int) -> dict[str, Any]:
    return {name: column[index] for name, column in columns.items()}

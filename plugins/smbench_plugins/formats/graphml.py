"""GraphML, with yEd's labels and arrows."""

import re
from pathlib import Path
from typing import Any

import smbench
from smbench_plugins.formats.attributed import AttributedGraph, Item
from smbench_plugins.formats.options import Column, Ids
from smbench_plugins.formats.written import edge_columns, vertex_columns
from smbench_plugins.formats.xml_events import XmlReader

_DRAWN_LABEL = "text"
_ENDS = ["source", "target"]
_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def detect(head: str) -> bool:
    return head.lstrip().startswith("<") and bool(re.search(r"<(\w+:)?graphml\b", head))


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
    if reader.default_direction is None:
        raise file.error("there is no <graph> element")
    if directed is None and len(set(reader.directions)) > 1:
        raise file.error(
            "some edges are directed and some are not; choose with :directed=true or false"
        )
    parts = AttributedGraph(reader.with_defaults("node"), reader.with_defaults("edge"))
    if all(
        re.fullmatch(r"n\d+", vertex.ends[0]) for vertex in parts.vertices
    ):  # as igraph and yEd write them
        parts = parts.labelled("name", "label", _DRAWN_LABEL)
    directed = True in reader.directions if directed is None else directed
    return parts.graph(file, directed=directed, weight=weight, fail=fail, ids=ids)


class _GraphmlReader(XmlReader):
    def __init__(self, file: smbench.InputFile) -> None:
        super().__init__(file)
        self.items: dict[str, list[Item]] = {"node": [], "edge": []}
        self.keys: dict[str, dict[str, str]] = {}
        self.default_direction: bool | None = None
        self.directions: list[bool] = []
        self._declared: dict[str, str] = {}

    def with_defaults(self, kind: str) -> list[Item]:
        defaults = {
            key["name"]: key["default"]
            for key in self.keys.values()
            if "default" in key and key.get("for", "all") in (kind, "all")
        }
        return [
            item._replace(attributes={**defaults, **item.attributes}) for item in self.items[kind]
        ]

    def start(self, tag: str, attributes: dict[str, str]) -> dict[str, Any]:
        state = attributes
        if self._in_data():
            if tag == "Arrows" and self._owner("edge") is not None:
                self._draw_arrows(
                    attributes.get("source", "none") != "none", attributes.get("target") != "none"
                )
        elif tag == "key":
            id = self.need(tag, attributes, "id")
            self.keys[id] = state = attributes | {"name": attributes.get("attr.name", id)}
        elif tag == "graph":
            if self.default_direction is not None:
                self.refuse("a second or nested graph, but only one can be read")
            self.default_direction, self._declared = (
                attributes.get("edgedefault") == "directed",
                attributes,
            )
        elif tag == "hyperedge":
            self.refuse("a hyperedge cannot be part of a matching")
        elif tag in self.items:
            state = {}
            ends = tuple(
                self.need(tag, attributes, end) for end in (["id"] if tag == "node" else _ENDS)
            )
            self.items[tag].append(Item(ends, state, f"line {self.line}"))
            self.file.check_size(len(self.items["node"]), len(self.items["edge"]), self.line)
            if tag == "edge":
                own = attributes.get("directed")
                self.directions.append(
                    own in ("true", "1") if own else bool(self.default_direction)
                )
        return state

    def end(self, tag: str, attributes: dict[str, Any], text: str) -> None:
        outer, state = self.open[-1] if self.open else ("", {})
        if self._in_data():
            owner = (
                self._owner(tag.removesuffix("Label").lower())
                if tag in ("NodeLabel", "EdgeLabel")
                else None
            )
            if owner is not None and text:
                owner.setdefault(_DRAWN_LABEL, text)
        elif tag == "default" and outer == "key" and text:
            state["default"] = text
        elif tag == "data" and outer in self.items:
            if (id := self.need(tag, attributes, "key")) not in self.keys:
                self.refuse(f"the key {id!r} is not declared")
            if (
                "yfiles.type" not in self.keys[id]
                and state.setdefault(self.keys[id]["name"], text) != text
            ):
                self.refuse(f"two values are given for {self.keys[id]['name']!r}")
        elif tag == "graph":
            for kind, items in self.items.items():
                if (declared := self._declared.get(f"parse.{kind}s", str(len(items)))) != str(
                    len(items)
                ):
                    self.refuse(f"{declared} {kind}s are declared, but the graph has {len(items)}")

    def _in_data(self) -> bool:
        """There an editor keeps markup of its own."""
        return any(outer == "data" for outer, _ in self.open)

    def _owner(self, kind: str) -> dict[str, Any] | None:
        return next((state for tag, state in self.open if tag == kind), None)

    def _draw_arrows(self, at_source: bool, at_target: bool) -> None:
        """yEd calls every graph directed; what its user meant is what the arrows show."""
        self.directions[-1] = at_source != at_target
        if at_source and not at_target:
            edges = self.items["edge"]
            edges[-1] = edges[-1]._replace(ends=edges[-1].ends[::-1])


def write_graphml(graph: smbench.Graph, path: Path) -> None:
    import networkx

    (edges, of_edges), of_vertices = edge_columns(graph), vertex_columns(graph)
    for column in graph.labels, of_edges.get("donor id", ()), *of_vertices.values():
        if text := next((text for text in map(str, column) if _NOT_XML.search(text)), None):
            raise smbench.InputError(f"XML cannot hold the control character in the label {text!r}")
    kind = (
        networkx.MultiDiGraph
        if len(edges) > graph.m
        else networkx.DiGraph
        if graph.directed
        else networkx.Graph
    )
    copy, labels = kind(), graph.labels
    copy.add_nodes_from(
        (label, _attributes(of_vertices, vertex)) for vertex, label in enumerate(labels)
    )
    copy.add_edges_from(
        (labels[graph.u[edge]], labels[graph.v[edge]], _attributes(of_edges, row))
        for row, edge in enumerate(edges)
    )
    if copy.is_multigraph():  # or each arc's first donor would have the id 0
        for number, (_, _, attributes) in enumerate(copy.edges(data=True)):
            attributes["id"] = f"e{number}"
    networkx.write_graphml_xml(copy, path, named_key_ids=True, edge_id_from_attribute="id")


def _attributes(columns: dict[str, list[Any]], row: int) -> dict[str, Any]:
    return {name: column[row] for name, column in columns.items()}

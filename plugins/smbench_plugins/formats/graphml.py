"""GraphML. It is read with expat, which unlike networkx gives line numbers, in one pass within limits."""

import re
from pathlib import Path
from typing import Any, NoReturn
from xml.parsers import expat

import smbench
from smbench_plugins.formats.attributed import Attributed, Item

_MAX_DEPTH = 100
_ENDS = ["source", "target"]
_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def detect(head: str) -> bool:
    return head.lstrip().startswith("<") and bool(re.search(r"<(\w+:)?graphml\b", head))


def read_graphml(file: smbench.InputFile, *, directed: bool | None = None, weight: str | None = None) -> smbench.Graph:
    """One GraphML graph, with the defaults of its keys applied."""
    reader = _Reader(file)
    try:
        reader.parser.Parse(file.text.lstrip(" ").encode(errors="replace"), True)
    except expat.ExpatError as error:
        raise file.error(f"not valid XML: {expat.ErrorString(error.code)}", error.lineno) from None
    if reader.default_direction is None:
        raise file.error("there is no <graph> element")
    if directed is None and len(reader.directions) > 1:
        raise file.error("some edges are directed and some are not; choose with :directed=true or false")
    parts = Attributed(reader.with_defaults("node"), reader.with_defaults("edge"))
    if all(re.fullmatch(r"n\d+", vertex.ends[0]) for vertex in parts.vertices):  # as igraph and yEd write them
        parts = parts.labelled("name", "label")
    return parts.graph(file, directed=True in reader.directions if directed is None else directed, weight=weight)


class _Reader:
    def __init__(self, file: smbench.InputFile) -> None:
        self.file = file
        self.items: dict[str, list[Item]] = {"node": [], "edge": []}
        self.keys: dict[str, dict[str, str]] = {}
        self.default_direction: bool | None = None
        self.directions: set[bool] = set()
        self._declared: dict[str, str] = {}
        self._open: list[tuple[str, dict[str, Any]]] = []
        self._text: list[str] = []
        self.parser = expat.ParserCreate("utf-8")
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._start, self._end
        self.parser.CharacterDataHandler = self._text.append
        self.parser.EntityDeclHandler = lambda *_: self._refuse("XML entities are not allowed")

    def with_defaults(self, kind: str) -> list[Item]:
        defaults = {
            key["name"]: key["default"]
            for key in self.keys.values()
            if "default" in key and key.get("for", "all") in (kind, "all")
        }
        return [item._replace(attributes={**defaults, **item.attributes}) for item in self.items[kind]]

    def _refuse(self, message: str) -> NoReturn:
        raise self.file.error(message, self.parser.CurrentLineNumber)

    def _need(self, tag: str, attributes: dict[str, str], name: str) -> str:
        return attributes[name] if name in attributes else self._refuse(f"<{tag}> has no {name}")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag, state = tag.rpartition(":")[2], attributes
        if len(self._open) > _MAX_DEPTH:
            self._refuse("the XML is nested too deeply")
        if any(outer == "data" for outer, _ in self._open):  # an editor's own markup
            tag = ""
        elif tag == "key":
            id = self._need(tag, attributes, "id")
            self.keys[id] = state = attributes | {"name": attributes.get("attr.name", id)}
        elif tag == "graph":
            if self.default_direction is not None:
                self._refuse("a second or nested graph, but only one can be read")
            self.default_direction, self._declared = attributes.get("edgedefault") == "directed", attributes
        elif tag == "hyperedge":
            self._refuse("a hyperedge cannot be part of a matching")
        elif tag in self.items:
            state = {}
            ends = tuple(self._need(tag, attributes, end) for end in (["id"] if tag == "node" else _ENDS))
            self.items[tag].append(Item(ends, state, f"line {self.parser.CurrentLineNumber}"))
            self.file.check_size(len(self.items["node"]), len(self.items["edge"]), self.parser.CurrentLineNumber)
            if tag == "edge":
                own = attributes.get("directed")
                self.directions.add(own in ("true", "1") if own else bool(self.default_direction))
        self._open.append((tag, state))
        self._text.clear()

    def _end(self, _: str) -> None:
        (tag, attributes), text = self._open.pop(), "".join(self._text).strip()
        outer, state = self._open[-1] if self._open else ("", {})
        if tag == "default" and outer == "key" and text:
            state["default"] = text
        elif tag == "data" and outer in self.items:
            if (id := self._need(tag, attributes, "key")) not in self.keys:
                self._refuse(f"the key {id!r} is not declared")
            if state.setdefault(self.keys[id]["name"], text) != text:
                self._refuse(f"two values are given for {self.keys[id]['name']!r}")
        elif tag == "graph":
            for kind, items in self.items.items():
                if (declared := self._declared.get(f"parse.{kind}s", str(len(items)))) != str(len(items)):
                    self._refuse(f"{declared} {kind}s are declared, but the graph has {len(items)}")


def write_graphml(graph: smbench.Graph, path: Path) -> None:
    import networkx

    for label in graph.labels:
        if _NOT_XML.search(str(label)):
            raise smbench.InputError(f"XML cannot hold the control character in the label {label!r}")
    copy = graph.to_networkx()
    copy.graph.clear()
    for _, _, attributes in copy.edges(data=True):
        del attributes["id"]  # it would be wrong on reading, as networkx writes edges in an order of its own
    networkx.write_graphml_xml(copy, path, named_key_ids=True)

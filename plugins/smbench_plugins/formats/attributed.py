"""What GraphML, GML and JSON share: vertices and edges that carry named attributes."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import smbench
from smbench_plugins.formats import names


class Item(NamedTuple):
    """A vertex, with its id as its one end, or an edge."""

    ends: tuple[str, ...]
    attributes: Mapping[str, Any]
    place: str


@dataclass
class Attributed:
    vertices: list[Item]
    edges: list[Item]

    @staticmethod
    def of_edges(edges: list[Item]) -> "Attributed":
        ends = dict.fromkeys(end for edge in edges for end in edge.ends)
        return Attributed([Item((label,), {}, "") for label in ends], edges)

    def graph(self, file: smbench.InputFile, *, directed: bool, weight: str | None) -> smbench.Graph:
        """``weight`` names the attribute to use, or is "unit" for none."""
        file.check_size(len(self.vertices), len(self.edges))
        number: dict[str, int] = {}
        for vertex in self.vertices:
            if vertex.ends[0] in number:
                raise smbench.InputError(f"{vertex.place}: the vertex {vertex.ends[0]!r} is declared twice")
            number[vertex.ends[0]] = len(number)
        for edge in self.edges:
            if strays := [end for end in edge.ends if end not in number]:
                raise smbench.InputError(f"{edge.place}: the vertex {strays[0]!r} is not declared")
        weight_key = None if weight == "unit" else _attribute(self.edges, [weight] if weight else names.WEIGHT)
        if weight not in (None, "unit") and weight_key is None:
            raise file.error(f"no edge has the attribute {weight!r}")
        chance_key = _attribute(self.edges, names.P_EDGE)
        others = {key for edge in self.edges for key in edge.attributes} - {weight_key, chance_key, "key", "id"}
        if others:
            smbench.note(f"left out the edge attributes {', '.join(map(repr, sorted(others)))}")
        for key in sorted(others):
            _doubt_attribute(key, [edge.attributes.get(key) for edge in self.edges], weight_key is not None)
        if directed:
            smbench.note("read as a directed pool; for plain edges, add :directed=false")
        return smbench.assemble(
            list(number),
            [number[edge.ends[0]] for edge in self.edges],
            [number[edge.ends[1]] for edge in self.edges],
            _numbers(self.edges, weight_key),
            _numbers(self.edges, chance_key, probability=True),
            _numbers(self.vertices, _attribute(self.vertices, names.P_VERTEX), probability=True),
            directed=directed,
            altruists=[directed and _is_altruist(vertex) for vertex in self.vertices],
            vertex_data={
                key: [str(vertex.attributes.get(key, "")) for vertex in self.vertices]
                for key in dict.fromkeys(key for vertex in self.vertices for key in vertex.attributes)
            },
            place=lambda index: self.edges[index].place,
        )

    def labelled(self, *attributes: str) -> "Attributed":
        """Go by the first attribute that tells all vertices apart, for files whose ids are serial numbers."""
        for attribute in attributes:
            label = {vertex.ends[0]: vertex.attributes.get(attribute) for vertex in self.vertices}
            if None not in label.values() and len(set(map(str, label.values()))) == len(self.vertices):

                def renamed(item: Item, label: Mapping[str, Any] = label) -> Item:
                    return item._replace(ends=tuple(str(label.get(end, f"#{end}")) for end in item.ends))

                return Attributed(list(map(renamed, self.vertices)), list(map(renamed, self.edges)))
        return self


def _is_altruist(vertex: Item) -> bool:
    return any(names.key(key) in names.ALTRUIST and names.truth(str(value)) for key, value in vertex.attributes.items())


def _doubt_attribute(key: str, values: list[Any], has_weights: bool) -> None:
    texts = {"" if value is None else str(value) for value in values}
    if names.flag_sense(key) is not None and {names.truth(text) for text in texts} - {None, True}:
        smbench.warn(f"every edge was kept, whatever its {key!r}; remove those that are no edges from the file")
    elif not has_weights and names.could_be_weights(key, texts):
        smbench.warn(f"all weights are 1; add :weight={key} if that attribute holds them, or :weight=unit if not")


def _attribute(items: Sequence[Item], wanted: Sequence[str]) -> str | None:
    present = {key for item in items for key in item.attributes}
    for name in wanted:
        if len(found := sorted(key for key in present if names.key(key) == names.key(name))) > 1:
            raise smbench.InputError(f"the attributes {found[0]!r} and {found[1]!r} could both be the {name}")
        if found:
            return found[0]
    return None


def _numbers(items: Sequence[Item], key: str | None, *, probability: bool = False) -> list[float] | None:
    if key is None:
        return None
    return [number_of(item.attributes.get(key), key, item.place, probability=probability) for item in items]


def number_of(value: Any, noun: str, place: str, *, probability: bool = False) -> float:
    if value is None:
        raise smbench.InputError(f"{place}: the {noun} is missing")
    try:
        if isinstance(value, bool) or "_" in str(value):
            raise ValueError(value)
        percent = probability and isinstance(value, str) and value.rstrip().endswith("%")
        number = float(value.rstrip()[:-1]) / 100 if percent else float(value)
    except (TypeError, ValueError, OverflowError):
        raise smbench.InputError(f"{place}: the {noun} {str(value)[:60]!r} is not a number") from None
    if probability and not 0 <= number <= 1:
        raise smbench.InputError(f"{place}: the probability {number:g} is not between 0 and 1")
    return number


def load_json(file: smbench.InputFile) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        result: dict[str, Any] = {}
        for key, value in pairs:
            if result.setdefault(key, value) is not value:
                raise file.error(f"the key {key!r} appears twice in one object")
        return result

    try:
        return json.loads(file.text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        raise file.error(f"not valid JSON: {error.msg} at column {error.colno}", error.lineno) from None
    except RecursionError:
        raise file.error("the JSON is nested too deeply") from None
    except smbench.InputError:
        raise
    except ValueError:
        raise file.error("a number in the JSON is absurdly long") from None


def expect(value: Any, kind: type, place: str) -> Any:
    if not isinstance(value, kind):
        raise smbench.InputError(f"{place}: expected {'a list' if kind is list else 'an object'}")
    return value


def label_of(value: Any, place: str) -> str:
    if value is None or isinstance(value, dict):
        raise smbench.InputError(f"{place} is missing, or is not an id")
    return value if isinstance(value, str) else json.dumps(value)

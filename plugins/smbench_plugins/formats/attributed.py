"""What GraphML, GML and JSON share: vertices and edges that carry named attributes."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

import smbench
from smbench_plugins.formats import names
from smbench_plugins.formats.chances import doubt_sense
from smbench_plugins.formats.listing import Floats, Listing
from smbench_plugins.formats.options import Ids


class Item(NamedTuple):
    """A vertex, with its id as its one end, or an edge."""

    ends: tuple[str, ...]
    attributes: Mapping[str, Any]
    place: str


@dataclass
class AttributedGraph:
    vertices: list[Item]
    edges: list[Item]

    @staticmethod
    def of_edges(edges: list[Item]) -> "AttributedGraph":
        ends = dict.fromkeys(end for edge in edges for end in edge.ends)
        return AttributedGraph([Item((label,), {}, "") for label in ends], edges)

    def graph(
        self,
        file: smbench.InputFile,
        *,
        directed: bool,
        weight: str | None,
        fail: str | None,
        ids: Ids,
    ) -> smbench.Graph:
        """``weight`` names the attribute to use, or is "unit" for none. ``fail`` names those of chances of failing."""
        file.check_size(len(self.vertices), len(self.edges))
        number: dict[str, int] = {}
        for vertex in self.vertices:
            if vertex.ends[0] in number:
                raise smbench.InputError(
                    f"{vertex.place}: the vertex {vertex.ends[0]!r} is declared twice"
                )
            number[vertex.ends[0]] = len(number)
        for edge in self.edges:
            if strays := [end for end in edge.ends if end not in number]:
                raise smbench.InputError(f"{edge.place}: the vertex {strays[0]!r} is not declared")
        weight_key = (
            None
            if weight in ("unit", "none")
            else _attribute(self.edges, [weight] if weight else names.WEIGHT)
        )
        if weight not in (None, "unit", "none") and weight_key is None:
            raise file.error(f"no edge has the attribute {weight!r}")
        failing = fail.split("|") if fail else []
        if strays := [
            name for name in failing if not _attribute([*self.edges, *self.vertices], [name])
        ]:
            raise file.error(f"no edge or vertex has the attribute {strays[0]!r}")
        (chance_key, p_edge), (_, p_vertex) = (
            _chances(items, known, failing)
            for items, known in ((self.edges, names.P_EDGE), (self.vertices, names.P_VERTEX))
        )
        donor_key = _attribute(self.edges, ["donor id"]) if directed else None
        understood = {weight_key, chance_key, donor_key, "key", "id"}
        others = {key for edge in self.edges for key in edge.attributes} - understood
        if others:
            smbench.note(f"left out the edge attributes {', '.join(map(repr, sorted(others)))}")
        for key in sorted(others):
            _doubt_attribute(
                key, [edge.attributes.get(key) for edge in self.edges], weight_key is not None
            )
        if directed:
            smbench.note("read as a directed pool; for plain edges, add :directed=false")
        u, v = (
            np.array([number[edge.ends[end]] for edge in self.edges], np.int32) for end in (0, 1)
        )
        listing = Listing(
            list(number),
            u,
            v,
            _numbers(self.edges, weight_key),
            p_edge,
            lambda index: self.edges[index].place,
            directed,
            p_vertex,
            altruists=[
                index
                for index, vertex in enumerate(self.vertices)
                if directed and _is_altruist(vertex)
            ],
            donors=_donors(self.edges, donor_key) if donor_key else None,
            edge_data=_other_numbers(self.edges, sorted(others)),
            vertex_data={
                key: [str(vertex.attributes.get(key, "")) for vertex in self.vertices]
                for key in dict.fromkeys(
                    key for vertex in self.vertices for key in vertex.attributes
                )
            },
        )
        return listing.with_ids(ids).graph(file)

    def labelled(self, *attributes: str) -> "AttributedGraph":
        """Go by the first attribute that tells all vertices apart, for files whose ids are serial numbers."""
        for attribute in attributes:
            label = {vertex.ends[0]: vertex.attributes.get(attribute) for vertex in self.vertices}
            if None not in label.values() and len(set(map(str, label.values()))) == len(
                self.vertices
            ):

                def renamed(item: Item, label: Mapping[str, Any] = label) -> Item:
                    return item._replace(
                        ends=tuple(str(label.get(end, f"#{end}")) for end in item.ends)
                    )

                return AttributedGraph(
                    list(map(renamed, self.vertices)), list(map(renamed, self.edges))
                )
        return self


def _other_numbers(edges: Sequence[Item], keys: Sequence[str]) -> dict[str, Floats]:
    def number(edge: Item, key: str) -> float:
        with suppress(smbench.InputError):
            return number_of(edge.attributes.get(key), key, edge.place)
        return np.nan

    columns = {key: np.array([number(edge, key) for edge in edges]) for key in keys}
    return {key: values for key, values in columns.items() if not np.isnan(values).all()}


def _donors(arcs: Sequence[Item], key: str) -> list[str]:
    return [label_of(arc.attributes.get(key), f"{arc.place}: the {key}") for arc in arcs]


def _is_altruist(vertex: Item) -> bool:
    return any(
        names.key(key) in names.ALTRUIST and names.truth(str(value))
        for key, value in vertex.attributes.items()
    )


def _doubt_attribute(key: str, values: list[Any], has_weights: bool) -> None:
    texts = {"" if value is None else str(value) for value in values}
    if names.flag_sense(key) is not None and {names.truth(text) for text in texts} - {None, True}:
        smbench.warn(
            f"every edge was kept, whatever its {key!r}; remove those that are no edges from the file"
        )
    elif not has_weights and not names.is_chance(key) and names.could_be_weights(key, texts):
        smbench.warn(
            f"all weights are 1; add :weight={key} if that attribute holds them, or :weight=unit if not"
        )


def _attribute(items: Sequence[Item], wanted: Sequence[str]) -> str | None:
    present = {key for item in items for key in item.attributes}
    for name in wanted:
        if len(found := sorted(key for key in present if names.key(key) == names.key(name))) > 1:
            raise smbench.InputError(
                f"the attributes {found[0]!r} and {found[1]!r} could both be the {name}"
            )
        if found:
            return found[0]
    return None


def _chances(
    items: Sequence[Item], known: Sequence[str], failing: Sequence[str]
) -> tuple[str | None, Floats | None]:
    """The attribute that gives the chances of existing, and those."""
    if (key := _attribute(items, failing)) and (
        chances := _numbers(items, key, probability=True)
    ) is not None:
        return key, 1 - chances
    if key := _attribute(items, known):
        doubt_sense(key, names.key(key))
        return key, _numbers(items, key, probability=True)
    for name in sorted(
        filter(names.is_chance, {name for item in items for name in item.attributes})
    ):
        remedy = f"add :fail={names.key(name)} if it is the chance of failing"
        remedy = (
            remedy if names.is_of_failing(name) else "name it p if it is the chance of existing"
        )
        smbench.warn(f"left out the attribute {name!r}; {remedy}")
    return None, None


def _numbers(items: Sequence[Item], key: str | None, *, probability: bool = False) -> Floats | None:
    if key is None:
        return None
    return np.array(
        [
            number_of(item.attributes.get(key), key, item.place, probability=probability)
            for item in items
        ]
    )


def number_of(value: Any, noun: str, place: str, *, probability: bool = False) -> float:
    if value is None:
        raise smbench.InputError(f"{place}: the {noun} is missing")
    try:
        if isinstance(value, bool) or "_" in str(value):
            raise ValueError(value)
        percent = probability and isinstance(value, str) and value.rstrip().endswith("%")
        number = float(value.rstrip()[:-1]) / 100 if percent else float(value)
    except (TypeError, ValueError, OverflowError):
        raise smbench.InputError(
            f"{place}: the {noun} {str(value)[:60]!r} is not a number"
        ) from None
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
        raise file.error(
            f"not valid JSON: {error.msg} at column {error.colno}", error.lineno
        ) from None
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

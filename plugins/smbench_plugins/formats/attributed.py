"""Making a graph from vertices and edges that carry named attributes.

The readers of GraphML, GML, JSON and Python's literals each parse their file into an
`AttributedGraph`. Its method `graph` then decides which attributes are the weights and the chances,
in the same way for all of them, and warns of others that could matter.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

import smbench
from smbench_plugins.formats import names
from smbench_plugins.formats.chances import doubt_if_named_for_failing
from smbench_plugins.formats.documents import label_of, number_of
from smbench_plugins.formats.history import failures_of
from smbench_plugins.formats.listing import Floats, Listing
from smbench_plugins.formats.options import Ids


class Element(NamedTuple):
    """A vertex or an edge, as the file has it."""

    ends: tuple[str, ...]
    """The ids of an edge's two ends, or a vertex's own id alone."""
    attributes: Mapping[str, Any]
    place: str
    """Where it stands, in words for an error, such as ``line 7``."""


@dataclass
class AttributedGraph:
    """A file's vertices and edges, before any attribute is understood."""

    vertices: list[Element]
    edges: list[Element]

    @staticmethod
    def of_edges(edges: list[Element]) -> "AttributedGraph":
        """Return the graph whose vertices are the ends of these edges."""
        ids = dict.fromkeys(end for edge in edges for end in edge.ends)
        return AttributedGraph([Element((id,), {}, "") for id in ids], edges)

    def labelled(self, *attributes: str) -> "AttributedGraph":
        """Return the graph with better ids, for a file whose own are serial numbers.

        They come from the first of these attributes that all vertices have, and that tells them
        apart. If there is none, the graph stays as it is.
        """
        for attribute in attributes:
            labels = {vertex.ends[0]: vertex.attributes.get(attribute) for vertex in self.vertices}
            if None in labels.values():
                continue
            if len(set(map(str, labels.values()))) == len(self.vertices):
                vertices = [_relabelled(vertex, labels) for vertex in self.vertices]
                edges = [_relabelled(edge, labels) for edge in self.edges]
                return AttributedGraph(vertices, edges)
        return self

    def graph(
        self,
        file: smbench.InputFile,
        *,
        directed: bool,
        weight: str | None,
        fail: str | None,
        ids: Ids,
    ) -> smbench.Graph:
        """Return the finished graph. The keyword arguments are the user's options.

        ``weight`` names the attribute of the weights, or is "unit" or "none" to use none. ``fail``
        names the attributes that hold chances of failing, separated by ``|``.
        """
        file.check_size(len(self.vertices), len(self.edges))
        vertex_of = self._number_vertices()

        weight_key = self._weight_key(file, weight)
        fail_names = self._fail_names(file, fail)
        chance_key, p_edge = _chances(self.edges, names.P_EDGE, fail_names)
        _, p_vertex = _chances(self.vertices, names.P_VERTEX, fail_names)
        donor_key = _find_key(self.edges, ["donor id"]) if directed else None

        # "key" and "id" only name an edge: networkx writes a key for each edge of a multigraph.
        understood = {weight_key, chance_key, donor_key, "key", "id"}
        other_keys = sorted(_all_keys(self.edges) - understood)
        self._report_left_out(other_keys, has_weights=weight_key is not None)
        if directed:
            smbench.note("read as a directed pool; for plain edges, add :directed=false")

        listing = Listing(
            labels=list(vertex_of),
            u=np.array([vertex_of[edge.ends[0]] for edge in self.edges], np.int32),
            v=np.array([vertex_of[edge.ends[1]] for edge in self.edges], np.int32),
            place=lambda edge: self.edges[edge].place,
            weight=None if weight_key is None else _numbers(self.edges, weight_key),
            p_edge=p_edge,
            directed=directed,
            p_vertex=p_vertex,
            altruists=_altruists(self.vertices) if directed else [],
            donors=_donors(self.edges, donor_key) if donor_key else None,
            edge_data=_columns_of_numbers(self.edges, other_keys),
            vertex_data=_columns_of_text(self.vertices),
            vertex_places=[vertex.place for vertex in self.vertices],
        )
        return listing.with_ids(ids).graph(file)

    def _number_vertices(self) -> dict[str, int]:
        """Return each id's vertex. Every end of an edge must be declared, and only once."""
        vertex_of: dict[str, int] = {}
        for vertex in self.vertices:
            id = vertex.ends[0]
            if id in vertex_of:
                raise smbench.InputError(f"{vertex.place}: the vertex {id!r} is declared twice")
            vertex_of[id] = len(vertex_of)

        for edge in self.edges:
            for id in edge.ends:
                if id not in vertex_of:
                    raise smbench.InputError(f"{edge.place}: the vertex {id!r} is not declared")
        return vertex_of

    def _weight_key(self, file: smbench.InputFile, option: str | None) -> str | None:
        if option in ("unit", "none"):
            return None
        key = _find_key(self.edges, [option] if option else names.WEIGHT)
        if key is None and option is not None:
            raise file.error(f"no edge has the attribute {option!r}")
        return key

    def _fail_names(self, file: smbench.InputFile, option: str | None) -> list[str]:
        wanted = option.split("|") if option else []
        missing = [name for name in wanted if not _find_key([*self.edges, *self.vertices], [name])]
        if missing:
            raise file.error(f"no edge or vertex has the attribute {missing[0]!r}")
        return wanted

    def _report_left_out(self, keys: list[str], *, has_weights: bool) -> None:
        """Note the edges' attributes that were not understood, and warn of any that may matter."""
        if keys:
            smbench.note(f"left out the edge attributes {', '.join(map(repr, keys))}")
        for key in keys:
            values = [edge.attributes.get(key) for edge in self.edges]
            texts = {"" if value is None else str(value) for value in values}
            is_flag = names.flag_sense(key) is not None
            if is_flag and False in map(names.truth, texts):
                smbench.warn(
                    f"every edge was kept, whatever its {key!r}; "
                    "remove those that are no edges from the file"
                )
            elif not (has_weights or names.is_chance(key)) and names.could_be_weights(key, texts):
                smbench.warn(
                    f"all weights are 1; add :weight={key} if that attribute holds them, "
                    "or :weight=unit if not"
                )


def _relabelled(element: Element, labels: Mapping[str, Any]) -> Element:
    """Return the element with labels in place of its ids.

    An undeclared id gets a # before it, so that it is not taken for another vertex's label.
    """
    return element._replace(ends=tuple(str(labels.get(id, f"#{id}")) for id in element.ends))


def _all_keys(elements: Sequence[Element]) -> set[str]:
    return {key for element in elements for key in element.attributes}


def _find_key(elements: Sequence[Element], wanted: Sequence[str]) -> str | None:
    """Return the file's own spelling of the first wanted attribute that any element has."""
    keys = _all_keys(elements)
    for name in wanted:
        spellings = sorted(key for key in keys if names.key(key) == names.key(name))
        if len(spellings) > 1:
            raise smbench.InputError(
                f"the attributes {spellings[0]!r} and {spellings[1]!r} could both be the {name}"
            )
        if spellings:
            return spellings[0]
    return None


def _chances(
    elements: Sequence[Element], known_names: Sequence[str], fail_names: Sequence[str]
) -> tuple[str | None, Floats | None]:
    """Return the attribute that holds chances, and each element's chance of existing.

    An attribute that the user named for failing comes before those with known names. If there is
    neither, both results are ``None``.
    """
    key = _find_key(elements, fail_names)
    if key:
        return key, 1 - _numbers(elements, key, probability=True)

    key = _find_key(elements, known_names)
    if key:
        doubt_if_named_for_failing(key, names.key(key))
        return key, _numbers(elements, key, probability=True)

    for name in sorted(filter(names.is_chance, _all_keys(elements))):
        if names.is_of_failing(name):
            remedy = f"add :fail={names.key(name)} if it is the chance of failing"
        else:
            remedy = "name it p if it is the chance of existing"
        smbench.warn(f"left out the attribute {name!r}; {remedy}")
    return None, None


def _numbers(elements: Sequence[Element], key: str, *, probability: bool = False) -> Floats:
    numbers = [
        number_of(element.attributes.get(key), key, element.place, probability=probability)
        for element in elements
    ]
    return np.array(numbers)


def _columns_of_numbers(edges: Sequence[Element], keys: Sequence[str]) -> dict[str, Floats]:
    """Return those of the attributes that hold any number, with NaN for an edge that has none."""
    columns = {}
    for key in keys:
        values = np.array([_number_or_nan(edge, key) for edge in edges])
        if names.key(key) == names.WILL_FAIL:
            columns[key] = failures_of(edge.attributes.get(key) for edge in edges)
        elif not np.isnan(values).all():
            columns[key] = values
    return columns


def _number_or_nan(edge: Element, key: str) -> float:
    with suppress(smbench.InputError):
        return number_of(edge.attributes.get(key), key, edge.place)
    return np.nan


def _columns_of_text(vertices: Sequence[Element]) -> dict[str, list[str]]:
    """Return every attribute of the vertices, in order of first appearance."""
    keys = dict.fromkeys(key for vertex in vertices for key in vertex.attributes)
    return {key: [_text_of(vertex.attributes.get(key)) for vertex in vertices] for key in keys}


def _text_of(value: Any) -> str:
    return "" if value is None else str(value)


def _donors(arcs: Sequence[Element], key: str) -> list[str]:
    return [label_of(arc.attributes.get(key), f"{arc.place}: the {key}") for arc in arcs]


def _altruists(vertices: Sequence[Element]) -> list[int]:
    return [index for index, vertex in enumerate(vertices) if _is_altruist(vertex)]


def _is_altruist(vertex: Element) -> bool:
    return any(
        names.key(key) in names.ALTRUIST and names.truth(str(value))
        for key, value in vertex.attributes.items()
    )

"""The graphs of networkx and igraph, as records on the way in and as attributes on the way out."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from smbench.base.errors import InputError
from smbench.model.arrays import Floats
from smbench.model.records import Records

Attributes = Sequence[Mapping[str, Any]]
_EDGE_PROBABILITY = ("p_edge", "p", "probability")
_VERTEX_PROBABILITY = ("p_vertex", "p", "probability")


class Attributed(NamedTuple):
    name: str
    directed: bool
    labels: Sequence[Hashable]
    ends: list[tuple[int, int]]
    vertices: dict[str, list[Any]]
    edges: dict[str, list[Any]]


def networkx_records(graph: Any, weight: str | None) -> Records:
    number = {label: index for index, label in enumerate(graph)}
    ends = [(number[u], number[v]) for u, v in graph.edges()]
    vertices, edges = (
        [data for _, data in graph.nodes(data=True)],
        [data for _, _, data in graph.edges(data=True)],
    )
    return _from_attributes(list(graph), ends, vertices, edges, weight, graph.is_directed())


def igraph_records(graph: Any, weight: str | None) -> Records:
    labels = graph.vs["name"] if "name" in graph.vs.attributes() else range(graph.vcount())
    vertices, edges = [v.attributes() for v in graph.vs], [e.attributes() for e in graph.es]
    return _from_attributes(
        labels, graph.get_edgelist(), vertices, edges, weight, graph.is_directed()
    )


def _from_attributes(
    labels: Sequence[Hashable],
    ends: Sequence[tuple[int, int]],
    vertices: Attributes,
    edges: Attributes,
    weight: str | None,
    directed: bool,
) -> Records:
    def edge_place(index: int) -> str:
        return f"edge {labels[ends[index][0]]!r}-{labels[ends[index][1]]!r}"

    u, v = np.array(ends, np.int32).reshape(-1, 2).T
    weights = _attribute(edges, [weight] if weight else [], edge_place)
    return Records(
        labels,
        u,
        v,
        np.broadcast_to(1.0, u.shape) if weights is None else weights,
        _attribute(edges, _EDGE_PROBABILITY, edge_place),
        _attribute(vertices, _VERTEX_PROBABILITY, lambda index: f"vertex {labels[index]!r}"),
        directed=directed,
        altruists=[
            bool(directed and vertex.get("altruist") in (True, "true", "yes"))
            for vertex in vertices
        ],
        vertex_data={
            str(key): tuple(
                "" if vertex.get(key) is None else str(vertex[key]) for vertex in vertices
            )
            for key in dict.fromkeys(key for vertex in vertices for key in vertex)
        },
        place=edge_place,
        edge_data=_other_numbers(edges, {weight, "weight", "id", *_EDGE_PROBABILITY}),
    )


def _other_numbers(edges: Attributes, known: set[str | None]) -> dict[str, Floats]:
    keys = {
        key: None
        for edge in edges
        for key, value in edge.items()
        if key not in known and isinstance(value, Real)
    }
    return {
        str(key): np.array(
            [edge[key] if isinstance(edge.get(key), Real) else np.nan for edge in edges], float
        )
        for key in keys
    }


def _attribute(
    items: Attributes, names: Sequence[str], place: Callable[[int], str]
) -> Floats | None:
    """The first of the named attributes that any item has. Then every item must have it."""
    name = next((name for name in names if any(item.get(name) is not None for item in items)), None)
    if name is None:
        return None
    numbers = []
    for index, item in enumerate(items):
        if item.get(name) is None:
            raise InputError(f"{place(index)}: the {name} is missing, though others have one")
        try:
            numbers.append(float(item[name]))
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"{place(index)}: the {name} {item[name]!r} is not a number") from None
    return np.array(numbers)


def to_networkx(graph: Attributed) -> Any:
    import networkx

    result, labels = (
        (networkx.DiGraph if graph.directed else networkx.Graph)(name=graph.name),
        graph.labels,
    )
    for index, label in enumerate(labels):
        result.add_node(label, **{name: values[index] for name, values in graph.vertices.items()})
    for index, (u, v) in enumerate(graph.ends):
        result.add_edge(
            labels[u], labels[v], **{name: values[index] for name, values in graph.edges.items()}
        )
    return result


def to_igraph(graph: Attributed) -> Any:
    import igraph

    return igraph.Graph(
        len(graph.labels),
        graph.ends,
        directed=graph.directed,
        graph_attrs={"name": graph.name},
        vertex_attrs={"name": list(graph.labels), **graph.vertices},
        edge_attrs=graph.edges,
    )

"""Converting from and to the graphs of networkx and igraph, for the methods of `Graph`.

A foreign graph comes in as `Records`, so its loops, duplicate edges and arcs are treated like those
of a file. Ours goes out as `GraphAsLists`. A library is imported only to make one of its graphs.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from smbench.base.errors import InputError
from smbench.model.arrays import Floats
from smbench.model.history_columns import WILL_FAIL, columns_called
from smbench.model.records import Records

Attributes = Sequence[Mapping[str, Any]]
"""A dictionary of attributes for each vertex, or for each edge."""

# The attributes that may hold probabilities. If a graph has several, the earliest here is used.
_EDGE_PROBABILITY = ("p_edge", "p", "probability")
_VERTEX_PROBABILITY = ("p_vertex", "p", "probability")


class GraphAsLists(NamedTuple):
    """A graph in plain Python values, from which either library's graph is made."""

    name: str
    directed: bool
    labels: Sequence[Hashable]
    ends: list[tuple[int, int]]
    """The numbers of each edge's two vertices."""
    vertex_attributes: dict[str, list[Any]]
    """By the name of an attribute, its value for each vertex."""
    edge_attributes: dict[str, list[Any]]
    """By the name of an attribute, its value for each edge."""


def networkx_records(graph: Any, weight: str | None) -> Records:
    """Return the records of a graph of networkx. ``weight`` names the attribute of the weights."""
    number = {label: index for index, label in enumerate(graph)}
    ends = [(number[u], number[v]) for u, v in graph.edges()]
    vertices = [data for _, data in graph.nodes(data=True)]
    edges = [data for _, _, data in graph.edges(data=True)]
    return _records(list(graph), ends, vertices, edges, weight, graph.is_directed())


def igraph_records(graph: Any, weight: str | None) -> Records:
    """Return the records of a graph of igraph. ``weight`` names the attribute of the weights."""
    labels = graph.vs["name"] if "name" in graph.vs.attributes() else range(graph.vcount())
    vertices = [vertex.attributes() for vertex in graph.vs]
    edges = [edge.attributes() for edge in graph.es]
    return _records(labels, graph.get_edgelist(), vertices, edges, weight, graph.is_directed())


def _records(
    labels: Sequence[Hashable],
    ends: Sequence[tuple[int, int]],
    vertices: Attributes,
    edges: Attributes,
    weight: str | None,
    directed: bool,
) -> Records:
    def edge_place(index: int) -> str:
        first, second = ends[index]
        return f"edge {labels[first]!r}-{labels[second]!r}"

    def vertex_place(index: int) -> str:
        return f"vertex {labels[index]!r}"

    u, v = np.array(ends, np.int32).reshape(-1, 2).T  # two columns even if there are no edges
    weights = _numbers_under(edges, [weight] if weight else [], edge_place)
    if weights is None:
        weights = np.broadcast_to(1.0, u.shape)
    p_edge = _numbers_under(edges, _EDGE_PROBABILITY, edge_place)
    p_vertex = _numbers_under(vertices, _VERTEX_PROBABILITY, vertex_place)
    altruists = [
        bool(directed and vertex.get("altruist") in (True, "true", "yes")) for vertex in vertices
    ]
    return Records(
        labels,
        u,
        v,
        weights,
        p_edge,
        p_vertex,
        directed=directed,
        altruists=altruists,
        vertex_data=_text_columns(vertices),
        place=edge_place,
        edge_data=_number_columns(edges, left_out={weight, "weight", "id", *_EDGE_PROBABILITY}),
    )


def _numbers_under(
    items: Attributes, names: Sequence[str], place: Callable[[int], str]
) -> Floats | None:
    """Return the values of the first of the named attributes that any item has, or ``None``.

    Every item must then have a number there.
    """
    for name in names:
        if any(item.get(name) is not None for item in items):
            break
    else:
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


def _text_columns(vertices: Attributes) -> dict[str, tuple[str, ...]]:
    """Return every attribute of the vertices as a column of text, which is empty where absent."""
    keys = dict.fromkeys(key for vertex in vertices for key in vertex)
    columns = {}
    for key in keys:
        columns[str(key)] = tuple(
            "" if vertex.get(key) is None else str(vertex[key]) for vertex in vertices
        )
    return columns


def _number_columns(edges: Attributes, left_out: set[str | None]) -> dict[str, Floats]:
    """Return a column for each attribute that is a number on some edge, with NaN on the others."""
    keys: dict[str, None] = {}  # a set that keeps its order
    for edge in edges:
        for key, value in edge.items():
            if key not in left_out and isinstance(value, Real):
                keys[key] = None

    columns = {}
    for key in keys:
        numbers = [edge[key] if isinstance(edge.get(key), Real) else np.nan for edge in edges]
        columns[str(key)] = np.array(numbers, float)
    return columns | _failure_columns(edges)


def _failure_columns(edges: Attributes) -> dict[str, Floats]:
    """Return any attribute ``will fail``, even without a number, so that ``--runs`` can say so."""
    all_keys = {key for edge in edges for key in edge if isinstance(key, str)}
    columns = {}
    for key in columns_called(sorted(all_keys), WILL_FAIL):
        values = [edge.get(key) for edge in edges]
        numbers = [value if isinstance(value, Real | np.bool_) else np.nan for value in values]
        columns[key] = np.array(numbers, float)
    return columns


def to_networkx(graph: GraphAsLists) -> Any:
    """Return the graph of networkx, whose nodes are the labels."""
    import networkx

    graph_class = networkx.DiGraph if graph.directed else networkx.Graph
    result = graph_class(name=graph.name)
    labels = graph.labels
    for index, label in enumerate(labels):
        attributes = {name: values[index] for name, values in graph.vertex_attributes.items()}
        result.add_node(label, **attributes)
    for index, (u, v) in enumerate(graph.ends):
        attributes = {name: values[index] for name, values in graph.edge_attributes.items()}
        result.add_edge(labels[u], labels[v], **attributes)
    return result


def to_igraph(graph: GraphAsLists) -> Any:
    """Return the graph of igraph, whose vertices have the labels as their attribute ``name``."""
    import igraph

    return igraph.Graph(
        len(graph.labels),
        graph.ends,
        directed=graph.directed,
        graph_attrs={"name": graph.name},
        vertex_attrs={"name": list(graph.labels), **graph.vertex_attributes},
        edge_attrs=graph.edge_attributes,
    )

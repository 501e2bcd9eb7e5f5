"""Conversion between `Graph` and the graphs of networkx and igraph."""

import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from smbench.errors import InputError
from smbench.model.assembly import assemble
from smbench.model.graph import Graph
from smbench.model.pool import Pool

Attributes = Sequence[Mapping[str, Any]]
_EDGE_PROBABILITY = ("p_edge", "p", "probability")
_VERTEX_PROBABILITY = ("p_vertex", "p", "probability")


def as_graph(graph: Any) -> Graph:
    """Accept a graph of any of the three libraries, without importing the other two."""
    if isinstance(graph, Graph):
        return graph
    libraries = {kind.__module__.partition(".")[0] for kind in type(graph).__mro__}
    if "networkx" in libraries:
        return from_networkx(graph, "weight")
    if "igraph" in libraries:
        return from_igraph(graph, "weight")
    raise InputError(f"expected a graph of smbench, networkx or igraph, not {type(graph).__name__}")


def from_networkx(graph: Any, weight: str | None) -> Graph:
    number = {label: index for index, label in enumerate(graph)}
    edges = list(graph.edges(data=True))
    result = _from_attributes(
        list(graph),
        [(number[u], number[v]) for u, v, _ in edges],
        [data for _, data in graph.nodes(data=True)],
        [data for _, _, data in edges],
        weight,
        graph.is_directed(),
    )
    return result.replace(name=str(graph.name))


def from_igraph(graph: Any, weight: str | None) -> Graph:
    labels = graph.vs["name"] if "name" in graph.vs.attributes() else range(graph.vcount())
    vertices, edges = [v.attributes() for v in graph.vs], [e.attributes() for e in graph.es]
    result = _from_attributes(labels, graph.get_edgelist(), vertices, edges, weight, graph.is_directed())
    return result.replace(name=str(graph["name"])) if "name" in graph.attributes() else result


def _from_attributes(
    labels: Sequence[Hashable],
    ends: Sequence[tuple[int, int]],
    vertices: Attributes,
    edges: Attributes,
    weight: str | None,
    directed: bool,
) -> Graph:
    def edge_place(index: int) -> str:
        return f"edge {labels[ends[index][0]]!r}-{labels[ends[index][1]]!r}"

    return assemble(
        labels,
        [u for u, _ in ends],
        [v for _, v in ends],
        _attribute(edges, [weight] if weight else [], edge_place),
        _attribute(edges, _EDGE_PROBABILITY, edge_place),
        _attribute(vertices, _VERTEX_PROBABILITY, lambda index: f"vertex {labels[index]!r}"),
        directed=directed,
        altruists=[bool(directed and vertex.get("altruist") in (True, "true", "yes")) for vertex in vertices],
        vertex_data={
            str(key): ["" if vertex.get(key) is None else str(vertex[key]) for vertex in vertices]
            for key in dict.fromkeys(key for vertex in vertices for key in vertex)
        },
        place=edge_place,
    )


def _attribute(items: Attributes, names: Sequence[str], place: Callable[[int], str]) -> list[float] | None:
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
    return numbers


def _columns(graph: Graph) -> tuple[dict[str, list[float]], dict[str, list[float]]]:
    """The attributes of vertices and of edges. Default probabilities are not written down."""
    vertices = {"p_vertex": graph.p_vertex.tolist()} if graph.has_p_vertex else {}
    vertices |= {"altruist": graph.altruists.tolist()} if isinstance(graph, Pool) else {}
    edges = {"id": np.arange(graph.m).tolist(), "weight": graph.weight.tolist()}
    edges |= {"p_edge": graph.p_edge.tolist()} if graph.has_p_edge else {}
    return vertices, edges


def to_networkx(graph: Graph) -> Any:
    import networkx

    vertices, edges = _columns(graph)
    result, labels = (networkx.DiGraph if graph.directed else networkx.Graph)(name=graph.name), graph.labels
    for index, label in enumerate(labels):
        result.add_node(label, **{name: values[index] for name, values in vertices.items()})
    for index, (u, v) in enumerate(zip(graph.u.tolist(), graph.v.tolist(), strict=True)):
        result.add_edge(labels[u], labels[v], **{name: values[index] for name, values in edges.items()})
    return result


def to_igraph(graph: Graph) -> Any:
    import igraph

    vertices, edges = _columns(graph)
    return igraph.Graph(
        graph.n,
        list(zip(graph.u.tolist(), graph.v.tolist(), strict=True)),
        directed=graph.directed,
        graph_attrs={"name": graph.name},
        vertex_attrs={"name": list(graph.labels), **vertices},
        edge_attrs=edges,
    )


def with_caps(graph: Graph, cycles: int | None, chains: int | None) -> Graph:
    """With either cap, the graph's pool. It keeps what the reader said, but for how two-way exchanges were made."""
    if cycles is None and chains is None:
        return graph
    pool = graph.pool(cycles, chains)
    said = [note for note in graph.notes if not re.search(r"two-way exchange|altruists?, with their arcs", note)]
    idle = ["its altruists give to nobody, as --chains is 0"] * bool(pool.altruists.any() and not pool.chains)
    idle += ["it has no altruist, so there are no chains"] * bool(pool.chains and not pool.altruists.any())
    return pool.replace(notes=dict.fromkeys([*said, *pool.notes, *idle]))

"""Saying for an error which vertex or edge of a graph has a faulty cell."""

from smbench.model.graph import Graph, file_details_of


def place_of_edge(graph: Graph, edge: int) -> str:
    """Return the labels of an edge's ends."""
    return f"between {graph.labels[graph.u[edge]]!r} and {graph.labels[graph.v[edge]]!r}"


def place_of_vertex(graph: Graph, vertex: int) -> str:
    """Return a vertex's label, after its place in the file if that is known."""
    places = file_details_of(graph).vertex_places
    label = f"vertex {graph.labels[vertex]!r}"
    is_known = vertex < len(places) and places[vertex]
    return f"{places[vertex]}, {label}" if is_known else label

"""Making a graph from records, or from another library's graph."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from smbench.base.errors import InputError
from smbench.model.graph import Graph, graph_of_records
from smbench.model.records import Records


def assemble(
    labels: Sequence[Hashable],
    u: ArrayLike,
    v: ArrayLike,
    weight: ArrayLike | None = None,
    p_edge: ArrayLike | None = None,
    p_vertex: ArrayLike | None = None,
    *,
    directed: bool = False,
    altruists: ArrayLike = (),
    donors: Sequence[str] | None = None,
    vertex_data: Mapping[str, Sequence[str]] | None = None,
    place: Callable[[int], str] = "edge {}".format,
    donor_vertices: Mapping[str, int] | None = None,
    headers: tuple[str, str] | None = None,
) -> Graph:
    """Build a `Graph` from records whose ends ``u`` and ``v`` index ``labels``.

    Self-loops go and equal repeats merge, each with a note. Conflicting repeats and impossible numbers are
    refused, naming ``place(i)`` for record ``i``. If ``directed``, the records are arcs, and two opposite
    arcs make one exchange: its weight is their sum and its probability their product. ``altruists`` index the
    labels of donors without a patient, who take part in no two-way exchange. `Graph.pool` keeps them and all the arcs.

    ``donors`` names each record's donor. Where several could give on one arc, it takes the best by weight times chance,
    and the others wait for a later round. ``donor_vertices`` adds the donors who have no record. ``headers`` are the
    file's names for the columns of the two ends, under which results may then come back.
    """
    numbers = weight, p_edge, p_vertex
    return graph_of_records(
        Records(labels, u, v, *numbers, directed, altruists, donors, vertex_data, place, donor_vertices, headers)
    )


def as_graph(graph: Any) -> Graph:
    """Accept a graph of any of the three libraries, without importing the other two."""
    if isinstance(graph, Graph):
        return graph
    libraries = {kind.__module__.partition(".")[0] for kind in type(graph).__mro__}
    if "networkx" in libraries:
        return Graph.from_networkx(graph)
    if "igraph" in libraries:
        return Graph.from_igraph(graph)
    raise InputError(f"expected a graph of smbench, networkx or igraph, not {type(graph).__name__}")

"""Making a graph from records, or from another library's graph."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from smbench.base.errors import InputError
from smbench.model.columns import edge_column
from smbench.model.graph import Graph, graph_of_records, with_file_details
from smbench.model.records import Records
from smbench.model.source_tables import SourceTable
from smbench.model.unit_weights import UNIT_WEIGHTS


def assemble(
    labels: Sequence[Hashable],
    u: ArrayLike,
    v: ArrayLike,
    weight: ArrayLike | Callable[[], ArrayLike] | None = None,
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
    unread_columns: Mapping[str, str] | None = None,
    edge_data: Mapping[str, ArrayLike] | None = None,
    vertex_places: Sequence[str] = (),
    vertex_marks: tuple[str | None, str] | None = None,
    tables: Sequence[SourceTable] = (),
) -> Graph:
    """Build a `Graph` from records whose ends ``u`` and ``v`` index ``labels``.

    Self-loops go and equal repeats merge, each with a note. Conflicting repeats and impossible numbers are
    refused, naming ``place(i)`` for record ``i``. If ``directed``, the records are arcs, and two opposite
    arcs make one exchange: its weight is their sum and its probability their product. ``altruists`` index the
    labels of donors without a patient, who take part in no two-way exchange. `Graph.pool` keeps them and all the arcs.

    ``donors`` names each record's donor. Where several could give on one arc, it takes the best by weight times chance,
    and the others wait for a later round. ``donor_vertices`` adds the donors who have no record. ``headers`` are the
    file's names for the columns of the two ends, under which results may then come back. ``unread_columns`` are
    those of ``vertex_data`` that the reader did not understand, each with the name of its file; `match` names them.

    ``edge_data`` are further columns of numbers, such as costs, with NaN for a cell that has none. An exchange has the
    sum of its arcs' numbers. ``vertex_places`` say where each vertex is listed, for errors. ``vertex_marks`` are the
    decimal mark that the user named for costs in ``vertex_data``, or ``None``, and the one usual in their table.

    ``tables`` come from `Table.as_source`. `match` shows their unused cells beside each transplant that they are about.

    ``weight`` may be a function that reads the weights. Under ``:weight=unit`` it is not called, so they may be faulty.
    """
    tails, heads = np.asarray(u, np.int32), np.asarray(v, np.int32)
    if callable(weight):
        weight = None if UNIT_WEIGHTS.get() else weight()
    weights = np.broadcast_to(
        np.asarray(1.0 if weight is None else weight, np.float64), tails.shape
    )
    chances = (
        None if p_edge is None else np.broadcast_to(np.asarray(p_edge, np.float64), tails.shape)
    )
    data = {name: tuple(column) for name, column in (vertex_data or {}).items()}
    fields = labels, tails, heads, weights, chances, p_vertex, directed, altruists, data, place
    columns = {
        name: edge_column(name, values, len(tails)) for name, values in (edge_data or {}).items()
    }
    details = (
        donors,
        dict(donor_vertices or {}),
        headers,
        dict(unread_columns or {}),
        columns,
        vertex_places,
    )
    graph = graph_of_records(Records(*fields, *details, vertex_marks))
    return with_file_details(graph, tables=tuple(tables))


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

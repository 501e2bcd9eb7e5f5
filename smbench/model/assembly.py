"""Making a graph from a reader's records, or from another library's graph.

Every built-in format ends in `assemble`, so all treat loops, duplicate edges and arcs alike. The
steps themselves are in `records.py`.
"""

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
    """Build a `Graph` from *records* of edges, such as the rows of a file.

    Unlike the constructor, this drops self-loops and merges equal duplicates, each with a note.

    If the records are arcs, two opposite arcs make one edge, a two-way exchange. Its weight is the
    sum of theirs, and its probability their product. `Graph.pool` then gives all the arcs.

    Args:
        labels: The name of each vertex.
        u: The first end of each record, as an index into ``labels``. Of an arc it is the donor's.
        v: The second end of each record.
        weight: One weight for all records, or one for each. The default is 1. It may also be a
            function that reads the weights. That is not called under the option ``:weight=unit``,
            so that a file with faulty weights can still be read.
        p_edge: One probability for all records, or one for each.
        p_vertex: One probability for all vertices, or one for each.
        directed: Whether the records are arcs.
        altruists: The donors without a patient, as indices into ``labels`` or as a mask. They take
            part in no two-way exchange, so only the pool has them.
        donors: The name of each record's donor. Where several could give on one arc, it takes the
            best by weight times chance, and the others wait for a later round.
        vertex_data: Further columns by name, with a text for each vertex.
        place: Says where the record with an index is, such as its line, for notes and errors.
        donor_vertices: The vertex of each donor who has no record, by the donor's name.
        headers: The file's names for the columns of the two ends. The results of tests may then
            come back under the same names.
        unread_columns: The columns of ``vertex_data`` that the reader did not understand, each with
            the name of its file. `match` names them.
        edge_data: Further columns of numbers, such as costs, with NaN for a cell that has none.
            An edge with several records has the highest of their numbers, and a two-way exchange
            has the sum of its arcs' numbers. Only a column ``will fail`` differs: an arc has the
            number of its best donor, and an exchange fails if either arc does.
        vertex_places: Where each vertex is listed, for errors.
        vertex_marks: Two decimal marks for reading costs in ``vertex_data``: the one that the user
            named, or ``None``, and the one that is usual in such a table.
        tables: What `Table.as_source` gave for each table that was read. `match` shows their
            unused cells beside each transplant that they are about.

    Returns:
        A simple undirected graph, whose `Graph.notes` say what was merged or left out.

    Raises:
        InputError: If a weight or a probability is impossible, or differs between the duplicates
            of an edge. The message names the record by ``place``.

    Example:
        >>> import smbench
        >>> graph = smbench.assemble("abc", [0, 1, 1], [1, 0, 2], [2, 3, 1], directed=True)
        >>> graph.weight.tolist(), graph.notes
        ([5.0], ('3 arcs gave 1 two-way exchange; left out 1 one-way arc',))
    """
    tails = np.asarray(u, np.int32)
    heads = np.asarray(v, np.int32)

    if callable(weight):
        weight = None if UNIT_WEIGHTS.get() else weight()
    if weight is None:
        weight = 1.0
    weights = np.broadcast_to(np.asarray(weight, np.float64), tails.shape)
    chances = None
    if p_edge is not None:
        chances = np.broadcast_to(np.asarray(p_edge, np.float64), tails.shape)

    vertex_columns = {name: tuple(cells) for name, cells in (vertex_data or {}).items()}
    edge_columns = {
        name: edge_column(name, values, len(tails)) for name, values in (edge_data or {}).items()
    }
    records = Records(
        labels=labels,
        u=tails,
        v=heads,
        weight=weights,
        p_edge=chances,
        p_vertex=p_vertex,
        directed=directed,
        altruists=altruists,
        vertex_data=vertex_columns,
        place=place,
        donors=donors,
        donor_vertices=dict(donor_vertices or {}),
        headers=headers,
        unread_columns=dict(unread_columns or {}),
        edge_data=edge_columns,
        vertex_places=vertex_places,
        vertex_marks=vertex_marks,
    )
    return with_file_details(graph_of_records(records), tables=tuple(tables))


def as_graph(graph: Any) -> Graph:
    """Return a graph of smbench, networkx or igraph as a `Graph`, and import neither library."""
    if isinstance(graph, Graph):
        return graph
    libraries = {kind.__module__.partition(".")[0] for kind in type(graph).__mro__}
    if "networkx" in libraries:
        return Graph.from_networkx(graph)
    if "igraph" in libraries:
        return Graph.from_igraph(graph)
    raise InputError(f"expected a graph of smbench, networkx or igraph, not {type(graph).__name__}")

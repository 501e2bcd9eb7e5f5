"""Writing a graph as an edge list that the format ``csv`` reads back, for ``smbench export``.

A graph whose labels would not come back as they are is refused, with the advice to use GraphML.
"""

from pathlib import Path
from typing import Any

import smbench
from smbench_plugins.formats import names
from smbench_plugins.formats.export_columns import edge_columns, vertex_columns

_SIGNS_THAT_READING_ALTERS = "\n\r\0\ufeff"


def write_edge_list(graph: smbench.Graph, path: Path) -> None:
    """Write the edges to ``path``, and the vertices to ``NAME.vertices.csv`` if that is needed.

    It is needed for a pool, for chances or times of the vertices, and for vertices without an edge.
    """
    labels = [str(label) for label in graph.labels]
    edges, columns = edge_columns(graph)
    _check_labels(labels)

    end_names = ("donor", "patient") if graph.directed else ("source", "target")
    donors = columns.get("donor id")
    if donors:
        # In a table a donor has one pair, so a name that two pairs' donors share is refused too.
        donors_and_pairs = dict.fromkeys(zip(donors, graph.u[edges].tolist(), strict=True))
        _check_labels([donor for donor, _ in donors_and_pairs])
        _check_pairs([labels[pair] for _, pair in donors_and_pairs])
        end_names = ("donor pair", "patient pair")  # as registries write them

    sources = [labels[vertex] for vertex in graph.u[edges]]
    targets = [labels[vertex] for vertex in graph.v[edges]]
    rows = zip(sources, targets, *columns.values(), strict=True)
    smbench.write_table(path, [*end_names, *columns], rows)

    columns_of_vertices = vertex_columns(graph)
    if columns_of_vertices or not graph.degrees().all():
        _write_vertices(path, labels, columns_of_vertices)


def _write_vertices(edges_path: Path, labels: list[str], columns: dict[str, list[Any]]) -> None:
    path = edges_path.with_name(f"{edges_path.stem}.vertices{edges_path.suffix}")
    rows = zip(labels, *columns.values(), strict=True)
    cells = ([int(cell) if isinstance(cell, bool) else cell for cell in row] for row in rows)
    smbench.write_table(path, ["id", *columns], cells)
    smbench.note(
        f"the vertices are in a table of their own; read both as {edges_path}:vertices={path}"
    )


def _check_labels(labels: list[str]) -> None:
    """Refuse labels that reading a table would reject, alter or merge."""
    for label in labels:
        has_odd_sign = any(sign in label for sign in _SIGNS_THAT_READING_ALTERS)
        if not label or label != label.strip() or smbench.Table.is_error(label) or has_odd_sign:
            raise smbench.InputError(
                f"a table would not keep the label {label!r} as it is; export GraphML"
            )
    if len(set(map(smbench.Table.plain, labels))) < len(labels):
        raise smbench.InputError(
            "some labels look alike, and a table would merge them; export GraphML"
        )


def _check_pairs(giving_pairs: list[str]) -> None:
    """Refuse a pair with a name such as ``NA``, whose donors would come back as altruists."""
    for label in giving_pairs:
        if label.casefold() in names.MISSING:
            raise smbench.InputError(
                f"a table would take the pair {label!r} for none; export GraphML"
            )

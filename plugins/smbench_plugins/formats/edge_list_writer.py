"""Writing a graph as a table of edges."""

from pathlib import Path

import smbench
from smbench_plugins.formats import names
from smbench_plugins.formats.written import edge_columns, vertex_columns


def write_edge_list(graph: smbench.Graph, path: Path) -> None:
    """A pool's vertices, isolated vertices and vertex probabilities need a second table, beside the first."""
    labels, (edges, of_edges) = [str(label) for label in graph.labels], edge_columns(graph)
    _check_names(labels)
    ends = ("donor", "patient") if graph.directed else ("source", "target")
    if donors := of_edges.get("donor id"):
        _check_donors(labels, dict.fromkeys(zip(donors, graph.u[edges].tolist(), strict=True)))
        ends = "donor pair", "patient pair"  # as registries write them
    tails, heads = ([labels[end] for end in column[edges]] for column in (graph.u, graph.v))
    smbench.write_table(
        path, [*ends, *of_edges], zip(tails, heads, *of_edges.values(), strict=True)
    )
    if (of_vertices := vertex_columns(graph)) or not graph.degrees().all():
        beside = path.with_name(f"{path.stem}.vertices{path.suffix}")
        rows = zip(labels, *of_vertices.values(), strict=True)
        cells = ([int(cell) if isinstance(cell, bool) else cell for cell in row] for row in rows)
        smbench.write_table(beside, ["id", *of_vertices], cells)
        smbench.note(
            f"the vertices are in a table of their own; read both as {path}:vertices={beside}"
        )


def _check_names(labels: list[str]) -> None:
    for label in labels:
        has_break = any(sign in label for sign in "\n\r\0\ufeff")
        if not label or label != label.strip() or smbench.Table.is_error(label) or has_break:
            raise smbench.InputError(
                f"a table would not keep the label {label!r} as it is; export GraphML"
            )
    if len(set(map(smbench.Table.plain, labels))) < len(labels):
        raise smbench.InputError(
            "some labels look alike, and a table would merge them; export GraphML"
        )


def _check_donors(labels: list[str], donors: dict[tuple[str, int], None]) -> None:
    """In a table, a donor has one pair, and a donor whose pair reads as missing is an altruist."""
    _check_names([name for name, _ in donors])
    if missing := [
        labels[vertex] for _, vertex in donors if labels[vertex].casefold() in names.MISSING
    ]:
        raise smbench.InputError(
            f"a table would take the pair {missing[0]!r} for none; export GraphML"
        )
